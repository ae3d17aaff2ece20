//! Divides work into one share for each core.
//!
//! Most parallel work uses rayon's iterators directly, which split it into many small tasks to balance the load.
//! Where each task builds a result that is costly to merge, such as a large hash map, fewer tasks are faster.

use rayon::prelude::*;

/// Splits `items` into one share for each thread, in order.
pub fn shares<T: Sync>(items: &[T]) -> rayon::slice::Chunks<'_, T> {
    let share_size = items.len().div_ceil(rayon::current_num_threads());
    items.par_chunks(share_size.max(1))
}
