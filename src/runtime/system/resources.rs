//! The default limits on memory and threads, from what the system lets this process use.
//!
//! Rust aborts when an allocation fails, and the kernel kills a process that outgrows its control group. So a call
//! takes only half of what there is: the library's count of its memory is an estimate, and the host needs some too.
//! The figures come from Linux's /proc and /sys. Elsewhere only the fixed ceiling applies.

use std::path::Path;
use std::sync::OnceLock;

const MOST_MEMORY: u64 = 8 << 30;
/// The address space that a thread takes with glibc: 128 MiB while its heap is set up, and as much again to work in.
const THREAD_ADDRESS_SPACE: u64 = 256 << 20;

/// Gives the text of a file, or nothing.
type Files<'a> = &'a dyn Fn(&Path) -> String;

fn read(path: &Path) -> String {
    std::fs::read_to_string(path).unwrap_or_default()
}

/// Half of the memory that this process may still take, up to 8 GiB.
pub fn memory_limit() -> usize {
    usize::try_from(half_of_memory(&read)).unwrap_or(usize::MAX / 2)
}

/// One for each core, or fewer if their heaps would use up a limited address space.
pub fn threads() -> usize {
    // Counting the cores reads several files, which takes as long as a small query.
    static CORES: OnceLock<usize> = OnceLock::new();
    let cores = *CORES.get_or_init(|| std::thread::available_parallelism().map_or(1, usize::from));
    let room = if has_address_limit() { resource_left("Max address space", "VmSize:", &read) } else { None };
    room.map_or(cores, |room| cores.min(1 + (room / 2 / THREAD_ADDRESS_SPACE) as usize))
}

/// Far cheaper than reading /proc, which matters to a call of a millisecond.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
fn has_address_limit() -> bool {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: the call only writes to `limit`.
    unsafe { libc::getrlimit(libc::RLIMIT_AS, &mut limit) != 0 || limit.rlim_cur != libc::RLIM_INFINITY }
}

#[cfg(not(target_os = "linux"))]
fn has_address_limit() -> bool {
    false
}

fn half_of_memory(files: Files) -> u64 {
    let machine = number_after("MemTotal:", "/proc/meminfo", files).map_or(u64::MAX, |kibibytes| kibibytes << 10);
    let addresses = resource_left("Max address space", "VmSize:", files).unwrap_or(u64::MAX);
    let data = resource_left("Max data size", "VmData:", files).unwrap_or(u64::MAX);
    let group = control_group_limit(files).map_or(u64::MAX, |limit| left(limit, "VmRSS:", files));
    MOST_MEMORY.min(machine.min(addresses).min(data).min(group) / 2)
}

fn number_after(label: &str, path: &str, files: Files) -> Option<u64> {
    files(Path::new(path)).lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

/// A limit, less what the process uses by one of its counters.
fn left(limit: u64, counter: &str, files: Files) -> u64 {
    limit.saturating_sub(number_after(counter, "/proc/self/status", files).unwrap_or(0) << 10)
}

/// What is left under a limit that `ulimit` sets.
fn resource_left(resource: &str, counter: &str, files: Files) -> Option<u64> {
    number_after(resource, "/proc/self/limits", files).map(|limit| left(limit, counter, files))
}

/// The least limit of the process's control group and those above it, in either version of control groups.
///
/// A container often sees its own group at the top, under a path that does not exist there.
fn control_group_limit(files: Files) -> Option<u64> {
    let limit = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(":/")?;
        let (top, file) = match controllers {
            "" => ("/sys/fs/cgroup", "memory.max"),
            _ if controllers.split(',').any(|name| name == "memory") => {
                ("/sys/fs/cgroup/memory", "memory.limit_in_bytes")
            }
            _ => return None,
        };
        let limit_of = |group: &Path| files(&Path::new(top).join(group).join(file)).trim().parse().ok();
        Path::new(group).ancestors().filter_map(limit_of).min()
    };
    files(Path::new("/proc/self/cgroup")).lines().filter_map(limit).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The default limit in MiB, on a machine of 4 GiB that has these files too.
    fn limit_with(files: &[(&str, &str)]) -> u64 {
        let status = "Name:\thost\nVmSize:\t  307200 kB\nVmRSS:\t   20480 kB\nVmData:\t  102400 kB\n";
        let machine = [("/proc/meminfo", "MemTotal:        4194304 kB\n"), ("/proc/self/status", status)];
        let find = |path: &Path| files.iter().chain(&machine).find(|file| Path::new(file.0) == path).map(|file| file.1);
        half_of_memory(&|path| find(path).unwrap_or_default().into()) >> 20
    }

    #[test]
    fn default_is_half_of_the_machine_up_to_8_gib() {
        assert_eq!(limit_with(&[]), 2048);
        assert_eq!(limit_with(&[("/proc/meminfo", "MemTotal: 67108864 kB")]), 8192);
        assert_eq!(half_of_memory(&|_| String::new()), 8 << 30);
    }

    #[test]
    fn default_is_half_of_what_ulimit_leaves() {
        let address = "Max data size    unlimited  unlimited  bytes\nMax address space  524288000  unlimited  bytes";
        assert_eq!(limit_with(&[("/proc/self/limits", address)]), (500 - 300) / 2);
        assert_eq!(limit_with(&[("/proc/self/limits", "Max data size  524288000  unlimited  bytes")]), (500 - 100) / 2);
    }

    #[test]
    fn default_is_half_of_what_the_tightest_control_group_leaves() {
        let nested = [
            ("/proc/self/cgroup", "0::/jobs/one/step\n"),
            ("/sys/fs/cgroup/jobs/one/step/memory.max", "max\n"),
            ("/sys/fs/cgroup/jobs/one/memory.max", "1073741824\n"),
            ("/sys/fs/cgroup/jobs/memory.max", "524288000\n"),
        ];
        assert_eq!(limit_with(&nested), (500 - 20) / 2);
        let container = [
            ("/proc/self/cgroup", "5:cpu,cpuacct:/docker/1f\n4:memory:/docker/1f\n0::/\n"),
            ("/sys/fs/cgroup/memory/memory.limit_in_bytes", "524288000\n"),
        ];
        assert_eq!(limit_with(&container), (500 - 20) / 2);
    }
}
