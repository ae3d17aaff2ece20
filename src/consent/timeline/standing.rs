//! How one consent stood over time, by its own events.

use crate::{
    consent::replay::{
        history::{History, HistoryWalk, moments},
        terms::Terms,
    },
    event::{RecordStatus, time::Millis},
};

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
    /// A doubt could turn the answer.
    Unsure,
}

impl Standing {
    pub const LEGEND: [(Self, &str); 6] = [
        (Self::Granted, "granted"),
        (Self::Unsure, "unsure"),
        (Self::Refused, "refused"),
        (Self::Other, "shown only"),
        (Self::NotInForce, "not in force"),
        (Self::Unknown, "unknown"),
    ];

    fn of(terms: &Terms<'_>, at: Millis) -> Self {
        match terms.state() {
            _ if terms.uncertain_period(at).is_some() => Self::Unsure,
            _ if terms.status_at(at) != RecordStatus::Active => Self::NotInForce,
            Some(state) if state.grants() => Self::Granted,
            Some(state) if state.withdraws() => Self::Refused,
            Some(_) => Self::Other,
            None => Self::Unknown,
        }
    }

    fn of_walk(walk: &HistoryWalk<'_>, at: Millis) -> Self {
        let is_disputed = walk
            .alternatives
            .iter()
            .any(|other| other.terms.grants_at(at) != walk.terms.grants_at(at));
        if is_disputed {
            Self::Unsure
        } else {
            Self::of(&walk.terms, at)
        }
    }

    /// For a chart in text, which must read without colour.
    pub fn glyph(self) -> &'static str {
        ["·", "█", "░", "═", "─", "?"][self as usize]
    }
}

/// Each standing, from the instant at which it began.
pub struct Timeline(pub Vec<(Millis, Standing)>);

impl Timeline {
    pub fn of(history: &History<'_>) -> Self {
        let (mut walk, mut turns) = (HistoryWalk::default(), Vec::new());
        let mut moments = moments(&history.events).peekable();
        while let Some(moment) = moments.next() {
            walk.take(moment);
            let (from, until) = (
                moment[0].time,
                moments.peek().map_or(Millis::MAX, |next| next[0].time),
            );
            let mut instants: Vec<Millis> = [walk.terms.start(), walk.terms.end()]
                .into_iter()
                .flatten()
                .collect();
            instants.retain(|&at| from < at && at < until);
            instants.push(from);
            instants.sort_unstable();
            turns.extend(
                instants
                    .into_iter()
                    .map(|at| (at, Standing::of_walk(&walk, at))),
            );
        }
        Self(turns)
    }

    /// Shows a grant as unsure from `from` until `until`.
    pub fn cast_doubt(&mut self, from: Millis, until: Millis) {
        for edge in [from, until] {
            let place = self.0.partition_point(|&(at, _)| at <= edge);
            if place > 0 && self.0[place - 1].0 < edge && edge < Millis::MAX {
                self.0.insert(place, (edge, self.0[place - 1].1));
            }
        }
        for (_, standing) in self
            .0
            .iter_mut()
            .filter(|(at, standing)| (from..until).contains(at) && *standing == Standing::Granted)
        {
            *standing = Standing::Unsure;
        }
    }

    pub fn at(&self, instant: Millis) -> Standing {
        self.0[..self.0.partition_point(|&(from, _)| from <= instant)]
            .last()
            .map_or(Standing::Unknown, |&(_, standing)| standing)
    }

    /// The standing at the end of each of `count` equal parts of `from..=to`.
    pub fn sampled(
        &self,
        (from, to): (Millis, Millis),
        count: usize,
    ) -> impl Iterator<Item = Standing> {
        (1..=count).map(move |index| {
            self.at(from + ((to - from) as f64 * index as f64 / count as f64) as Millis)
        })
    }
}
