//! Runs the programs that check the C interface's rules, and that it never harms its host. Each holds its own checks.

use std::process::Command;

use crate::program::{Link, compile, run, shared_library, source};

fn program(name: &str, link: Link) -> Command {
    compile(&source("tests/capi/programs").join(name), link)
}

#[track_caller]
fn assert_silent(command: &mut Command) {
    assert_eq!(run(command), "");
}

#[test]
fn every_call_gives_the_closed_form() {
    assert_silent(&mut program("answers.c", Link::Shared));
}

#[test]
fn failures_follow_the_stated_rules() {
    assert_silent(&mut program("failures.c", Link::Shared));
}

#[test]
fn limits_and_cancelling_stop_a_call_and_leave_the_handles_usable() {
    assert_silent(&mut program("stopping.c", Link::Shared));
}

/// `MPMI_TEST_SEEDS` scales the effort.
#[test]
fn random_calls_with_misuse_agree_with_exact_mode() {
    let seeds = std::env::var("MPMI_TEST_SEEDS").unwrap_or_else(|_| "200".into());
    assert_silent(program("random_calls.c", Link::Shared).args(["0", &seeds]));
}

#[test]
fn concurrent_queries_give_the_same_bits_as_one_thread() {
    assert_silent(&mut program("threads.c", Link::Shared));
}

#[test]
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
fn traps_and_rounding_modes_of_the_host_change_nothing_and_are_kept() {
    assert_silent(&mut program("environment.c", Link::Shared));
}

#[test]
fn child_solves_and_queries_after_fork() {
    assert_silent(&mut program("fork.c", Link::Shared));
}

#[test]
fn library_unloads_while_a_thread_that_used_it_lives_on() {
    assert_silent(program("unload.c", Link::AtRunTime).arg(shared_library()));
}

#[test]
fn deep_models_fit_a_stack_of_256_kib() {
    assert_silent(&mut program("small_stack.c", Link::Shared));
}

#[test]
#[ignore = "needs a C++ compiler"]
fn cpp_wrapper_gives_the_closed_forms_and_throws() {
    assert_silent(&mut program("wrapper.cpp", Link::Shared));
}

#[test]
#[ignore = "needs a C++ compiler"]
fn cpp_hosts_own_overloads_win() {
    assert_silent(&mut program("overloads.cpp", Link::Shared));
}
