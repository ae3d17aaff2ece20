//! The limits at which the rules raise findings. They are the keys of `[findings]` in the config file.

use crate::event::time::{HOUR, MINUTE, Millis};
use serde::{Deserialize, Deserializer, de};
use std::num::{NonZeroU32, NonZeroUsize};

const DEFAULT_WINDOW_MINUTES: NonZeroU32 = NonZeroU32::new(5).unwrap();
const DEFAULT_BURST_SUBJECTS: NonZeroUsize = NonZeroUsize::new(30).unwrap();
const DEFAULT_SPIKE_FAILURES: NonZeroUsize = NonZeroUsize::new(10).unwrap();

/// The configurable limits of the rules.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Thresholds {
    /// The length of the sliding window in which bursts and spikes are measured.
    pub window_minutes: NonZeroU32,
    /// The fewest subjects in one window that make a burst.
    pub burst_subjects: NonZeroUsize,
    /// How many times its usual count a client or an address must reach in a burst.
    pub burst_factor: f64,
    /// The fewest failures in one window that make a spike.
    pub spike_failures: NonZeroUsize,
    /// The smallest share of events, from 0 to 1, that must fail in a spike.
    #[serde(deserialize_with = "deserialize_share")]
    pub spike_share: f64,
    /// How many times the usual share of failures a spike must reach.
    pub spike_factor: f64,
    /// How long before its creation a consent may start without counting as backdated.
    pub backdated_hours: u32,
}

impl Default for Thresholds {
    fn default() -> Self {
        Self {
            window_minutes: DEFAULT_WINDOW_MINUTES,
            burst_subjects: DEFAULT_BURST_SUBJECTS,
            burst_factor: 5.0,
            spike_failures: DEFAULT_SPIKE_FAILURES,
            spike_share: 0.2,
            spike_factor: 4.0,
            backdated_hours: 24,
        }
    }
}

impl Thresholds {
    /// Returns the length of the sliding window in milliseconds.
    pub fn window(&self) -> Millis {
        Millis::from(self.window_minutes.get()) * MINUTE
    }

    /// Returns `backdated_hours` in milliseconds.
    pub(super) fn max_backdating(&self) -> Millis {
        Millis::from(self.backdated_hours) * HOUR
    }
}

fn deserialize_share<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    let share = f64::deserialize(deserializer)?;
    if (0.0..=1.0).contains(&share) {
        Ok(share)
    } else {
        Err(de::Error::custom("a share is from 0 to 1"))
    }
}
