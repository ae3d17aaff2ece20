//! Ticks once a second, for what changes with time alone: ages, the event rate, and filters such as `time>15m`.
//!
//! Moving such a relative filter makes every query run again, so it moves only once in several ticks.

use std::{
    collections::VecDeque,
    time::{Duration, Instant},
};

const TICK_INTERVAL: Duration = Duration::from_secs(1);
/// The event rate is averaged over about this many ticks.
const RATE_WINDOW_TICKS: usize = 10;
/// A relative filter moves once in this many ticks.
const FILTER_REFRESH_TICKS: usize = 10;

/// How many live events had arrived at one tick.
struct RateSample {
    at: Instant,
    live_events: usize,
}

/// Schedules the ticks, and measures the rate of live events.
pub struct Clock {
    /// The samples of the last ticks, oldest first.
    samples: VecDeque<RateSample>,
    tick_count: usize,
}

impl Clock {
    pub fn new() -> Self {
        let start = RateSample {
            at: Instant::now(),
            live_events: 0,
        };
        Self {
            samples: VecDeque::from([start]),
            tick_count: 0,
        }
    }

    /// Returns when the next tick is due.
    pub fn next_tick(&self) -> Option<Instant> {
        self.samples.back().map(|last| last.at + TICK_INTERVAL)
    }

    /// Records a tick. `live_events` is the number that have arrived since the start.
    pub fn tick(&mut self, live_events: usize) {
        self.samples.push_back(RateSample {
            at: Instant::now(),
            live_events,
        });
        if self.samples.len() > RATE_WINDOW_TICKS {
            self.samples.pop_front();
        }
        self.tick_count += 1;
    }

    /// Returns whether a relative filter should move at the tick that was just recorded.
    pub fn should_refresh_filter(&self) -> bool {
        self.tick_count.is_multiple_of(FILTER_REFRESH_TICKS)
    }

    /// Returns the recent rate of live events, given the number that have arrived since the start.
    pub fn events_per_second(&self, live_events: usize) -> f64 {
        let Some(oldest) = self.samples.front() else {
            return 0.0;
        };
        let new_events = live_events - oldest.live_events;
        let elapsed = oldest.at.elapsed().max(TICK_INTERVAL);
        new_events as f64 / elapsed.as_secs_f64()
    }
}
