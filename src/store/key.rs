//! The order of events: by time, and then by arrival.
//!
//! Each event gets an *arrival* number when a run takes it in. That makes keys unique even where ids are missing or
//! reused, but it also means that a key is valid only within its run.

use crate::event::time::Millis;

/// An event's position in the order of all events, and its identity within a run.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Key {
    /// The event's time. It is [`Key::UNTIMED`] for an event without one, which therefore comes first.
    pub time: Millis,
    /// The event's arrival number. An event from the archive has its stored identity here.
    pub arrival: u64,
}

impl Key {
    /// The time in the key of an event that has none.
    pub const UNTIMED: Millis = Millis::MIN;
    /// The key that no event comes before.
    pub const FIRST: Self = Self::at(Self::UNTIMED);
    /// The key that every event comes before.
    pub const END: Self = Self {
        time: Millis::MAX,
        arrival: u64::MAX,
    };

    /// Returns the smallest key that an event at `time` can have.
    pub const fn at(time: Millis) -> Self {
        Self { time, arrival: 0 }
    }

    /// Returns the smallest key after this one. The key after [`Key::END`] is that key itself.
    pub fn next(self) -> Self {
        Self {
            arrival: self.arrival.saturating_add(1),
            ..self
        }
    }
}
