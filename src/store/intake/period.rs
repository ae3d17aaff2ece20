//! The range of time to which `--since` and `--until` limit a run.

use crate::event::time::Millis;

/// The times for which `since <= time < until`. A bound that is `None` does not limit them.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Period {
    pub since: Option<Millis>,
    pub until: Option<Millis>,
}

impl Period {
    /// Returns whether `time` is in the period. An event without a time is only in the period that has no bounds.
    pub fn contains(self, time: Option<Millis>) -> bool {
        let Some(time) = time else {
            return self == Self::default();
        };
        self.since.is_none_or(|since| since <= time) && self.until.is_none_or(|until| time < until)
    }
}
