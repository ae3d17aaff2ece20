//! How many events to ask a tenant for at once. Its largest page is not documented, and a large one
//! may take longer than any request is given.

use std::{
    cell::Cell,
    time::{Duration, Instant},
};

/// The documented default, which no tenant should refuse.
const DEFAULT: usize = 50;
const SMALLEST: usize = 10;
/// Steep, because a command has only a few tries.
const SHRINKING: usize = 5;
/// A page that came within this time leaves room for one of twice the size.
const QUICK: Duration = Duration::from_secs(2);

/// How long pages stay small after one was too slow: each failed try at a larger one costs a timeout.
const SLOW_SPELL: Duration = Duration::from_secs(300);

pub struct PageSize {
    too_slow_at: Cell<Option<Instant>>,
    /// The most that is thought to come in time.
    timely: Cell<usize>,
    /// The most that is thought to be allowed.
    allowed: Cell<usize>,
}

impl Default for PageSize {
    fn default() -> Self {
        Self {
            too_slow_at: Cell::new(None),
            timely: Cell::new(usize::MAX),
            allowed: Cell::new(usize::MAX),
        }
    }
}

impl PageSize {
    pub fn up_to(&self, wanted: usize) -> usize {
        wanted.min(self.timely.get()).min(self.allowed.get())
    }

    pub fn note_too_slow(&self, asked: usize) {
        self.too_slow_at.set(Some(Instant::now()));
        self.timely.set((asked / SHRINKING).max(SMALLEST));
    }

    /// Gives whether a smaller page is worth a try. If not, the size was never the cause.
    pub fn note_refused(&self, asked: usize) -> bool {
        let can_shrink = asked > DEFAULT;
        self.allowed.set(if can_shrink {
            (asked / SHRINKING).max(DEFAULT)
        } else {
            usize::MAX
        });
        can_shrink
    }

    /// Lets pages grow again after a slow spell.
    pub fn note_served(&self, events: usize, asked_at: Instant) {
        let has_recovered = self
            .too_slow_at
            .get()
            .is_some_and(|at| asked_at >= at + SLOW_SPELL);
        if has_recovered && events >= self.timely.get() && asked_at.elapsed() < QUICK {
            self.timely.set(events * 2);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pages_grow_back_after_a_slow_spell_but_not_past_what_was_refused() {
        let size = PageSize::default();
        assert!(size.note_refused(5000));
        size.note_too_slow(1000);
        size.note_served(200, Instant::now());
        let sizes = [(); 5].map(|()| {
            let asked = size.up_to(5000);
            size.note_served(asked, Instant::now() + SLOW_SPELL);
            asked
        });
        assert_eq!(sizes, [200, 400, 800, 1000, 1000]);
    }
}
