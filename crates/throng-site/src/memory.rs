//! The memory that this process may use.

use std::path::Path;
use std::sync::LazyLock;

/// People may take this share of it. The rest is for the floor's maps, the queues and the
/// allocator's own reserve.
const SHARE: f64 = 0.5;

/// In bytes. Where the system does not say, there is no limit.
pub fn for_people() -> usize {
    static LIMIT: LazyLock<Option<u64>> = LazyLock::new(|| {
        installed()
            .into_iter()
            .chain(of_process())
            .chain(of_cgroups())
            .min()
    });
    LIMIT.map_or(usize::MAX, |bytes| (bytes as f64 * SHARE) as usize)
}

fn installed() -> Option<u64> {
    let text = std::fs::read_to_string("/proc/meminfo").ok()?;
    let kilobytes: u64 = text
        .strip_prefix("MemTotal:")?
        .split_whitespace()
        .next()?
        .parse()
        .ok()?;
    Some(kilobytes * 1024)
}

#[cfg(unix)]
fn of_process() -> Option<u64> {
    use rustix::process::{Resource, getrlimit};
    // The program itself takes its part of the address space. A page has at least 4 KiB.
    let pages = std::fs::read_to_string("/proc/self/statm")
        .ok()
        .and_then(|text| text.split(' ').next()?.parse::<u64>().ok());
    let free = getrlimit(Resource::As).current.map(|bytes| {
        bytes
            .saturating_sub(pages.unwrap_or(0) * 4096)
            .max(bytes / 4)
    });
    free.into_iter()
        .chain(getrlimit(Resource::Data).current)
        .min()
}

#[cfg(not(unix))]
fn of_process() -> Option<u64> {
    None
}

/// A container's or a service's, by version 1 or 2 of Linux's control groups. Any group above it
/// may set one too.
fn of_cgroups() -> Option<u64> {
    let groups = std::fs::read_to_string("/proc/self/cgroup").ok()?;
    let paths = groups
        .lines()
        .filter_map(|line| line.split_once(":/"))
        .flat_map(|(_, path)| Path::new(path).ancestors());
    let files = paths.flat_map(|path| {
        [
            ("/sys/fs/cgroup", "memory.max"),
            ("/sys/fs/cgroup/memory", "memory.limit_in_bytes"),
        ]
        .map(|(root, file)| Path::new(root).join(path).join(file))
    });
    files
        .filter_map(|file| std::fs::read_to_string(file).ok()?.trim().parse().ok())
        .min()
}
