//! Decides how many events to request from a tenant at once.
//!
//! Large pages need fewer requests. But the largest that a tenant allows is not documented, and a large one may take
//! longer than a request's timeout. So pages start large, and shrink when they are refused or too slow.

use std::{
    cell::Cell,
    time::{Duration, Instant},
};

/// The API's documented default, which no tenant should refuse.
const API_DEFAULT_SIZE: usize = 50;
const MIN_SIZE: usize = 10;
/// Pages shrink steeply, because a run that is not a tail stops after a few failed requests.
const SHRINK_FACTOR: usize = 5;
/// A page that arrived within this time leaves room for one of twice the size.
const FAST_RESPONSE: Duration = Duration::from_secs(2);
/// How long pages stay small after one was too slow. Each failed try at a larger one costs a timeout.
const RECOVERY_TIME: Duration = Duration::from_secs(300);

/// What has been learned about the pages that one tenant can serve.
pub struct PageSize {
    /// When a page was last too slow.
    too_slow_at: Cell<Option<Instant>>,
    /// The largest page that is expected to arrive in time.
    max_in_time: Cell<usize>,
    /// The largest page that the tenant is expected to allow.
    max_allowed: Cell<usize>,
}

impl Default for PageSize {
    fn default() -> Self {
        Self {
            too_slow_at: Cell::new(None),
            max_in_time: Cell::new(usize::MAX),
            max_allowed: Cell::new(usize::MAX),
        }
    }
}

impl PageSize {
    /// Returns the size to request, which is at most `wanted`.
    pub fn up_to(&self, wanted: usize) -> usize {
        wanted
            .min(self.max_in_time.get())
            .min(self.max_allowed.get())
    }

    /// Shrinks pages after a request for `requested` events was too slow.
    pub fn record_too_slow(&self, requested: usize) {
        self.too_slow_at.set(Some(Instant::now()));
        self.max_in_time
            .set((requested / SHRINK_FACTOR).max(MIN_SIZE));
    }

    /// Shrinks pages after a request for `requested` events was refused, and returns whether to try the smaller size.
    ///
    /// If even the default size was refused, the size was never the cause, and the limit is lifted.
    pub fn record_refused(&self, requested: usize) -> bool {
        if requested <= API_DEFAULT_SIZE {
            self.max_allowed.set(usize::MAX);
            return false;
        }
        self.max_allowed
            .set((requested / SHRINK_FACTOR).max(API_DEFAULT_SIZE));
        true
    }

    /// Lets pages grow back after a timeout: doubles `max_in_time` if a full page arrived quickly, and no page has
    /// been too slow for a while. A size that the tenant refused is not tried again.
    pub fn record_served(&self, event_count: usize, requested_at: Instant) {
        let has_recovered = self
            .too_slow_at
            .get()
            .is_some_and(|too_slow_at| requested_at >= too_slow_at + RECOVERY_TIME);
        let was_full = event_count >= self.max_in_time.get();
        if has_recovered && was_full && requested_at.elapsed() < FAST_RESPONSE {
            self.max_in_time.set(event_count * 2);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pages_grow_back_after_the_recovery_time_but_not_past_what_was_refused() {
        let page_size = PageSize::default();
        assert!(page_size.record_refused(5000));
        page_size.record_too_slow(1000);
        page_size.record_served(200, Instant::now());

        let mut sizes = Vec::new();
        for _ in 0..5 {
            let size = page_size.up_to(5000);
            // The time that has elapsed since an instant in the future is zero, so the page counts as fast.
            page_size.record_served(size, Instant::now() + RECOVERY_TIME);
            sizes.push(size);
        }
        assert_eq!(sizes, [200, 400, 800, 1000, 1000]);
    }
}
