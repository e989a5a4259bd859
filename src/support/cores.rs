//! Leaving some of the machine's cores to other work.

use std::num::NonZero;

use anyhow::Result;

pub fn available() -> NonZero<usize> {
    std::thread::available_parallelism().unwrap_or(NonZero::<usize>::MIN)
}

/// Keeps this thread, and those that it starts from now on, to the last `count` of its cores.
#[cfg(target_os = "linux")]
pub fn restrict_to(count: NonZero<usize>) -> Result<()> {
    use anyhow::Context;
    use rustix::thread::{CpuSet, sched_getaffinity, sched_setaffinity};

    if count >= available() {
        return Ok(());
    }
    let allowed = sched_getaffinity(None)?;
    let mut kept = CpuSet::new();
    let cores = (0..CpuSet::MAX_CPU).rev().filter(|core| allowed.is_set(*core));
    for core in cores.take(count.get()) {
        kept.set(core);
    }
    sched_setaffinity(None, &kept).context("cannot keep to fewer cores")
}

/// Elsewhere, the count only limits how many threads compress.
#[cfg(not(target_os = "linux"))]
pub fn restrict_to(_: NonZero<usize>) -> Result<()> {
    Ok(())
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn threads_that_start_later_keep_to_the_same_cores() {
        let kept = std::thread::spawn(|| {
            restrict_to(NonZero::<usize>::MIN).unwrap();
            std::thread::spawn(available).join().unwrap()
        });
        assert_eq!(kept.join().unwrap().get(), 1);
    }
}
