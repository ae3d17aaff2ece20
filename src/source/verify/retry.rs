//! When to try a failed request again, and when to give up. `docs/guarantees.md` states these figures.

use std::time::Duration;

/// A command that ends starts no more tries after this many, or this long.
const MAX_TRIES: usize = 8;
const MAX_TIME: Duration = Duration::from_secs(50);
const MAX_TIME_WHEN_ASKED_TO_WAIT: Duration = Duration::from_secs(120);
const LONGEST_WAIT: Duration = Duration::from_secs(900);

/// A request that has failed so far.
pub struct Failing {
    pub tries: usize,
    pub elapsed: Duration,
    pub retry_after: Option<Duration>,
    /// The run goes on until it is stopped.
    pub is_endless: bool,
}

impl Failing {
    /// How long to wait, given the next of [`crate::net::retry::delays`]; `None` to give up.
    pub fn wait(&self, delay: Duration) -> Option<Duration> {
        let wait = self.retry_after.map_or(delay, |asked| asked.max(delay));
        let allowed = if self.retry_after.is_some() {
            MAX_TIME_WHEN_ASKED_TO_WAIT
        } else {
            MAX_TIME
        };
        let has_time = self.tries < MAX_TRIES && self.elapsed.saturating_add(wait) <= allowed;
        (self.is_endless || has_time).then(|| wait.min(LONGEST_WAIT))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_command_that_ends_gives_up() {
        let wait = |tries, elapsed, retry_after: Option<u64>, is_endless| {
            let (elapsed, retry_after) = (
                Duration::from_secs(elapsed),
                retry_after.map(Duration::from_secs),
            );
            Failing {
                tries,
                elapsed,
                retry_after,
                is_endless,
            }
            .wait(Duration::from_secs(1))
            .map(|wait| wait.as_secs())
        };
        assert_eq!(
            [
                wait(7, 49, None, false),
                wait(8, 0, None, false),
                wait(1, 50, None, false)
            ],
            [Some(1), None, None]
        );
        assert_eq!(
            [wait(1, 0, Some(120), false), wait(1, 1, Some(120), false)],
            [Some(120), None]
        );
        assert_eq!(
            [wait(999, 9999, None, true), wait(1, 0, Some(9999), true)],
            [Some(1), Some(900)]
        );
    }
}
