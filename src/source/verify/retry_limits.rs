//! Decides when to give up on a request to a tenant. `docs/guarantees.md` states these limits.
//!
//! A command that ends must not hang, so it gives up. A run that continues until it is stopped never does. The delays
//! between tries come from [`crate::net::retry`].

use std::time::Duration;

/// A command that ends starts no more tries after this many.
const MAX_TRIES: usize = 8;
/// A command that ends starts no more tries after this long.
const MAX_TIME: Duration = Duration::from_secs(50);
/// This replaces [`MAX_TIME`] when the tenant has sent `Retry-After`.
const MAX_TIME_WITH_RETRY_AFTER: Duration = Duration::from_secs(120);
/// The longest delay, whatever `Retry-After` asks for.
const MAX_DELAY: Duration = Duration::from_secs(900);

/// A request whose tries have all failed so far.
pub struct FailingRequest {
    pub tries: usize,
    /// The time since the first try began.
    pub elapsed: Duration,
    /// The `Retry-After` of the latest response.
    pub retry_after: Option<Duration>,
    /// Whether the run continues until the user stops it.
    pub is_endless: bool,
}

impl FailingRequest {
    /// Returns how long to wait before the next try, or `None` to give up. `backoff` is the shortest acceptable delay.
    pub fn next_delay(&self, backoff: Duration) -> Option<Duration> {
        let delay = backoff.max(self.retry_after.unwrap_or_default());
        let max_time = match self.retry_after {
            Some(_) => MAX_TIME_WITH_RETRY_AFTER,
            None => MAX_TIME,
        };

        let is_within_limits =
            self.tries < MAX_TRIES && self.elapsed.saturating_add(delay) <= max_time;
        (self.is_endless || is_within_limits).then(|| delay.min(MAX_DELAY))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const BACKOFF: Duration = seconds(1);
    const FIRST_FAILURE: FailingRequest = FailingRequest {
        tries: 1,
        elapsed: Duration::ZERO,
        retry_after: None,
        is_endless: false,
    };

    const fn seconds(count: u64) -> Duration {
        Duration::from_secs(count)
    }

    #[test]
    fn a_command_retries_just_within_both_limits() {
        let request = FailingRequest {
            tries: 7,
            elapsed: seconds(49),
            ..FIRST_FAILURE
        };
        assert_eq!(request.next_delay(BACKOFF), Some(BACKOFF));
    }

    #[test]
    fn a_command_gives_up_after_eight_tries() {
        let request = FailingRequest {
            tries: 8,
            ..FIRST_FAILURE
        };
        assert_eq!(request.next_delay(BACKOFF), None);
    }

    #[test]
    fn a_command_gives_up_after_fifty_seconds() {
        let request = FailingRequest {
            elapsed: seconds(50),
            ..FIRST_FAILURE
        };
        assert_eq!(request.next_delay(BACKOFF), None);
    }

    #[test]
    fn a_command_obeys_retry_after_for_two_minutes() {
        let request = FailingRequest {
            retry_after: Some(seconds(120)),
            ..FIRST_FAILURE
        };
        assert_eq!(request.next_delay(BACKOFF), Some(seconds(120)));
    }

    #[test]
    fn a_command_gives_up_if_retry_after_ends_beyond_two_minutes() {
        let request = FailingRequest {
            elapsed: seconds(1),
            retry_after: Some(seconds(120)),
            ..FIRST_FAILURE
        };
        assert_eq!(request.next_delay(BACKOFF), None);
    }

    #[test]
    fn an_endless_run_never_gives_up() {
        let request = FailingRequest {
            tries: 999,
            elapsed: seconds(9999),
            is_endless: true,
            ..FIRST_FAILURE
        };
        assert_eq!(request.next_delay(BACKOFF), Some(BACKOFF));
    }

    #[test]
    fn an_endless_run_waits_at_most_fifteen_minutes() {
        let request = FailingRequest {
            retry_after: Some(seconds(9999)),
            is_endless: true,
            ..FIRST_FAILURE
        };
        assert_eq!(request.next_delay(BACKOFF), Some(seconds(900)));
    }
}
