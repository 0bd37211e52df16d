//! Starts and joins threads without leaving a trace in the host.
//!
//! On Unix it calls pthreads itself. Each load of a library that starts one of std's threads takes a pthread key for
//! good, so that a host which reloads it aborts when the keys run out. `std::thread::scope` also leaves an allocation
//! with the calling thread, which valgrind reports.

use std::panic::{self, AssertUnwindSafe};
use std::sync::{Mutex, PoisonError};

use crate::runtime::panic_flag;

/// Runs `work` on this thread and on up to `helpers` new ones, and waits for all. A panic on any goes on from here.
///
/// If the system has no thread to give, those that did start do the work.
pub fn together(helpers: usize, work: impl Fn() + Sync) {
    let (is_quiet, panicked) = (panic_flag::is_on(), Mutex::new(None));
    on_threads(helpers, &|| {
        if let Err(panic) = panic_flag::with(is_quiet, || panic::catch_unwind(AssertUnwindSafe(&work))) {
            panicked.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(panic);
        }
    });
    if let Some(panic) = panicked.into_inner().unwrap_or_else(PoisonError::into_inner) {
        panic::resume_unwind(panic);
    }
}

/// `work` must not unwind.
#[cfg(unix)]
#[allow(unsafe_code)]
fn on_threads<F: Fn() + Sync>(helpers: usize, work: &F) {
    use std::ffi::c_void;
    use std::mem::MaybeUninit;
    use std::ptr;

    use super::cores::Cores;

    /// As for std's threads; the default of some C libraries is far less.
    const STACK_BYTES: usize = 2 << 20;

    extern "C" fn start<F: Fn()>(task: *mut c_void) -> *mut c_void {
        // SAFETY: the argument is `task`, which is `Sync` and outlives the thread.
        let (cores, work) = unsafe { &*task.cast::<(Cores, &F)>() };
        cores.adopt();
        work();
        ptr::null_mut()
    }

    let task = (Cores::allowed(), work);
    // SAFETY: the attributes are used only once initialised, and the thread only once created.
    let spawn = |elsewhere: bool| unsafe {
        let (mut attributes, mut thread) = (MaybeUninit::uninit(), MaybeUninit::uninit());
        if libc::pthread_attr_init(attributes.as_mut_ptr()) != 0 {
            return None;
        }
        let attributes = attributes.assume_init_mut();
        libc::pthread_attr_setstacksize(attributes, STACK_BYTES);
        if elsewhere {
            task.0.start_elsewhere(attributes);
        }
        let argument = ptr::from_ref(&task).cast_mut().cast();
        let failure = libc::pthread_create(thread.as_mut_ptr(), attributes, start::<F>, argument);
        libc::pthread_attr_destroy(attributes);
        (failure == 0).then(|| thread.assume_init())
    };
    let threads: Vec<_> = (0..helpers).map_while(|_| spawn(true).or_else(|| spawn(false))).collect();
    work();
    for thread in threads {
        // SAFETY: each thread is joinable, and is joined once.
        unsafe { libc::pthread_join(thread, ptr::null_mut()) };
    }
}

#[cfg(not(unix))]
fn on_threads<F: Fn() + Sync>(helpers: usize, work: &F) {
    std::thread::scope(|scope| {
        let spawn = |_| std::thread::Builder::new().spawn_scoped(scope, work).ok();
        let threads: Vec<_> = (0..helpers).map_while(spawn).collect();
        work();
        // Joining by hand waits until each thread has left the library's code, which a host may unload next.
        threads.into_iter().for_each(|thread| drop(thread.join()));
    });
}
