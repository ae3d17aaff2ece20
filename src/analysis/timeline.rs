//! How one consent stood over time.

use super::Record;
use crate::event::{Field, Fields, Status, time::Millis};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Standing {
    /// No event has told yet.
    Unknown,
    Granted,
    Refused,
    /// In force, but neither of those, as transparency is.
    Other,
    /// Deleted, expired or not started.
    NotInForce,
}

impl Standing {
    pub const LEGEND: [(Self, &str); 5] = [
        (Self::Granted, "granted"),
        (Self::Refused, "refused"),
        (Self::Other, "shown only"),
        (Self::NotInForce, "not in force"),
        (Self::Unknown, "unknown"),
    ];

    pub fn of(record: &Record<'_>, at: Millis) -> Self {
        match record.state() {
            _ if record.status_at(at) != Status::Active => Self::NotInForce,
            Some(state) if state.grants() => Self::Granted,
            Some(state) if state.withdraws() => Self::Refused,
            Some(_) => Self::Other,
            None => Self::Unknown,
        }
    }

    /// For a chart in text, which must read without colour.
    pub fn glyph(self) -> &'static str {
        ["·", "█", "░", "═", "─"][self as usize]
    }
}

/// Each standing, from the instant at which it began.
pub struct Timeline(pub Vec<(Millis, Standing)>);

impl Timeline {
    pub fn of(record: &Record<'_>) -> Self {
        let events: Vec<_> = record.events().collect();
        let (mut growing, mut turns) = (Record::new(events[0], record.at), Vec::new());
        for (index, &event) in events.iter().enumerate() {
            if index > 0 {
                growing.apply(event);
            }
            let (from, until) =
                (event.key().time, events.get(index + 1).map_or(Millis::MAX, |next| next.key().time));
            let mut instants: Vec<Millis> =
                [Field::Start, Field::End].into_iter().filter_map(|field| growing.instant(field)).collect();
            instants.retain(|&at| from < at && at < until);
            instants.push(from);
            instants.sort_unstable();
            turns.extend(instants.into_iter().map(|at| (at, Standing::of(&growing, at))));
        }
        Self(turns)
    }

    pub fn at(&self, instant: Millis) -> Standing {
        self.0[..self.0.partition_point(|&(from, _)| from <= instant)]
            .last()
            .map_or(Standing::Unknown, |&(_, standing)| standing)
    }

    /// The standing at the end of each of `count` equal parts of `from..=to`.
    pub fn sampled(&self, (from, to): (Millis, Millis), count: usize) -> impl Iterator<Item = Standing> {
        (1..=count)
            .map(move |index| self.at(from + ((to - from) as f64 * index as f64 / count as f64) as Millis))
    }
}
