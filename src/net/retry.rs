//! How long to wait before a failed request is tried again.
//!
//! Every client follows the same schedule: exponential backoff, with jitter so that clients which failed together do
//! not all return together. When to give up is the caller's decision, because it depends on whether the command ends.

use backon::{BackoffBuilder, ExponentialBuilder};
use std::time::Duration;

const MIN_DELAY: Duration = Duration::from_millis(200);
/// The delay stops doubling here. `docs/guarantees.md` states this figure.
pub const MAX_BASE_DELAY: Duration = Duration::from_secs(10);

/// Returns the delay before each retry, without end.
///
/// The delays double up to [`MAX_BASE_DELAY`], and jitter makes each one up to twice as long.
pub fn delays() -> impl Iterator<Item = Duration> {
    ExponentialBuilder::new()
        .with_min_delay(MIN_DELAY)
        .with_max_delay(MAX_BASE_DELAY)
        .with_jitter()
        .without_max_times()
        .build()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn first_delays_in_seconds() -> Vec<f64> {
        delays().take(50).map(|delay| delay.as_secs_f64()).collect()
    }

    #[test]
    fn delays_start_short_and_double() {
        let seconds = first_delays_in_seconds();
        assert!(seconds[0] <= 0.401, "{seconds:?}");
        assert!(seconds[3] >= 1.599, "{seconds:?}");
    }

    #[test]
    fn delays_level_off_between_ten_and_twenty_seconds() {
        for delay in &first_delays_in_seconds()[7..] {
            assert!((10.0..=20.0).contains(delay), "{delay}");
        }
    }

    #[test]
    fn delays_have_jitter() {
        let seconds = first_delays_in_seconds();
        assert_ne!(seconds[48], seconds[49]);
    }
}
