//! Work on all cores. Each use of rayon's own adapters compiles its whole scheduler again, which made a sixth of this
//! crate's code; these functions share one copy. Results are in the order of the items.

use rayon::prelude::*;
use std::sync::{Mutex, PoisonError};

/// So many jobs for each thread, that one which is held up leaves little undone.
const JOBS_PER_THREAD: usize = 16;

fn run(jobs: usize, job: &(dyn Fn(usize) + Sync)) {
    (0..jobs).into_par_iter().for_each(job);
}

/// For items that are each worth a job.
pub fn map<T: Send, U: Send>(
    items: impl IntoIterator<Item = T>,
    work: impl Fn(T) -> U + Sync,
) -> Vec<U> {
    let jobs: Vec<Mutex<(Option<T>, Option<U>)>> = items
        .into_iter()
        .map(|item| Mutex::new((Some(item), None)))
        .collect();
    run(jobs.len(), &|number| {
        let (item, result) = &mut *jobs[number].lock().unwrap_or_else(PoisonError::into_inner);
        *result = item.take().map(&work);
    });
    jobs.into_iter()
        .filter_map(|job| job.into_inner().ok()?.1)
        .collect()
}

/// How many of `count` small items make a job.
pub fn job_size(count: usize) -> usize {
    count
        .div_ceil(rayon::current_num_threads() * JOBS_PER_THREAD)
        .max(1)
}

/// For many small items.
pub fn flat_map<'a, T: Sync, I: IntoIterator<Item: Send>>(
    items: &'a [T],
    work: impl Fn(&'a T) -> I + Sync,
) -> Vec<I::Item> {
    joined(map(items.chunks(job_size(items.len())), |items| {
        items.iter().flat_map(&work).collect()
    }))
}

pub fn joined<T>(lists: Vec<Vec<T>>) -> Vec<T> {
    let mut all = Vec::with_capacity(lists.iter().map(Vec::len).sum());
    lists.into_iter().for_each(|mut list| all.append(&mut list));
    all
}

/// Gives each thread one share of the items, for results that are costly to merge.
pub fn map_shares<'a, T: Sync, U: Send>(
    items: &'a [T],
    work: impl Fn(&'a [T]) -> U + Sync,
) -> Vec<U> {
    shares(items).map(&work).collect()
}

/// Splits `items` into one share for each thread, for work whose partial results are costly to merge.
pub fn shares<T: Sync>(items: &[T]) -> rayon::slice::Chunks<'_, T> {
    let share_size = items.len().div_ceil(rayon::current_num_threads());
    items.par_chunks(share_size.max(1))
}
