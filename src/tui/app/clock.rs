//! What changes on the screen with time alone: ages, the rate, and filters such as `time>15m`.

use std::{
    collections::VecDeque,
    time::{Duration, Instant},
};

const TICK: Duration = Duration::from_secs(1);
/// The rate is that of about this many ticks, and a relative filter moves once in as many.
const TICKS_REMEMBERED: usize = 10;

pub struct Clock {
    /// How many live events there were at each of the last ticks.
    ticks: VecDeque<(Instant, usize)>,
    count: usize,
}

impl Clock {
    pub fn new() -> Self {
        Self {
            ticks: [(Instant::now(), 0)].into(),
            count: 0,
        }
    }

    pub fn next_tick(&self) -> Option<Instant> {
        self.ticks.back().map(|&(at, _)| at + TICK)
    }

    /// Gives whether relative filters should move.
    pub fn tick(&mut self, live_events: usize) -> bool {
        self.ticks.push_back((Instant::now(), live_events));
        self.ticks
            .drain(..self.ticks.len().saturating_sub(TICKS_REMEMBERED));
        self.count += 1;
        self.count.is_multiple_of(TICKS_REMEMBERED)
    }

    /// Live events a second.
    pub fn rate(&self, live_events: usize) -> f64 {
        self.ticks.front().map_or(0.0, |&(at, then)| {
            (live_events - then) as f64 / at.elapsed().max(TICK).as_secs_f64()
        })
    }
}
