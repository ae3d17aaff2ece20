//! Times a piece of work, and summarises repeated runs.
//!
//! The machine may be a virtual one on a busy host, so figures are medians, and work that is
//! compared runs in turns.

use crate::procfs;
use std::{fs::File, io, path::Path, time::Instant};

/// The time that a piece of work takes, in seconds.
#[derive(Clone, Copy)]
pub struct Cost {
    pub wall: f64,
    /// User and system time, summed over all threads.
    pub processor: f64,
}

/// Returns the cost of `work`, which must run other processes and wait for them.
pub fn measure_children(work: impl FnOnce()) -> Cost {
    let before = procfs::children_processor_seconds();
    let wall = seconds(work);
    Cost {
        wall,
        processor: procfs::children_processor_seconds() - before,
    }
}

/// Returns the wall time of `work`.
pub fn seconds(work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64()
}

/// Returns the value nearest to `fraction` of the way through `values`, which must not be empty.
pub fn quantile(values: impl IntoIterator<Item = f64>, fraction: f64) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    let index = ((values.len() - 1) as f64 * fraction).round();
    values[index as usize]
}

/// Returns the median of `values`, which must not be empty.
pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    quantile(values, 0.5)
}

/// Calls `run` as often as `runs` says, and returns the median of its results.
pub fn median_of_runs(runs: usize, run: impl FnMut() -> f64) -> f64 {
    median(std::iter::repeat_with(run).take(runs))
}

/// Returns the median cost of each of `jobs`. They take turns, so that a busy host slows them alike.
pub fn alternating<const N: usize>(
    runs: usize,
    mut jobs: [&mut dyn FnMut() -> Cost; N],
) -> [Cost; N] {
    let mut costs_by_job: [Vec<Cost>; N] = std::array::from_fn(|_| Vec::new());
    for _ in 0..runs {
        for (job, costs) in jobs.iter_mut().zip(&mut costs_by_job) {
            costs.push(job());
        }
    }

    costs_by_job.map(|costs| Cost {
        wall: median(costs.iter().map(|cost| cost.wall)),
        processor: median(costs.iter().map(|cost| cost.processor)),
    })
}

/// Reads a file into the page cache, which a virtual machine may empty at any time.
pub fn warm_cache(path: &Path) {
    let mut file = io::BufReader::with_capacity(1 << 20, File::open(path).unwrap());
    io::copy(&mut file, &mut io::sink()).unwrap();
}
