//! How one consent stood over time, for charts.
//!
//! A *standing* condenses a consent's state and status into one of a few values that can each be drawn as a glyph. A
//! timeline is built from the consent's events alone. Doubts from other events are marked on it afterwards.

use crate::{
    consent::replay::{
        history::{History, HistoryWalk, moments},
        terms::Terms,
    },
    event::{RecordStatus, time::Millis},
};
use std::ops::Range;

/// How a consent stands at one instant.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Standing {
    /// No event has set its state yet.
    Unknown,
    Granted,
    Refused,
    /// In force, but neither granted nor refused, as with a transparency notice.
    Other,
    /// Deleted, expired or not started.
    NotInForce,
    /// A doubt could overturn the answer.
    Unsure,
}

impl Standing {
    /// Each standing with its label, in the order of a chart's legend.
    pub const LEGEND: [(Self, &str); 6] = [
        (Self::Granted, "granted"),
        (Self::Unsure, "unsure"),
        (Self::Refused, "refused"),
        (Self::Other, "shown only"),
        (Self::NotInForce, "not in force"),
        (Self::Unknown, "unknown"),
    ];

    fn from_terms(terms: &Terms<'_>, at: Millis) -> Self {
        if terms.has_uncertain_period(at) {
            return Self::Unsure;
        }
        if terms.status_at(at) != RecordStatus::Active {
            return Self::NotInForce;
        }
        match terms.state() {
            Some(state) if state.grants() => Self::Granted,
            Some(state) if state.withdraws() => Self::Refused,
            Some(_) => Self::Other,
            None => Self::Unknown,
        }
    }

    fn from_walk(walk: &HistoryWalk<'_>, at: Millis) -> Self {
        let depends_on_order = walk
            .alternatives
            .iter()
            .any(|alternative| alternative.terms.grants_at(at) != walk.terms.grants_at(at));
        if depends_on_order {
            Self::Unsure
        } else {
            Self::from_terms(&walk.terms, at)
        }
    }

    /// Returns the character for a text chart, which must be readable without colour.
    pub fn glyph(self) -> &'static str {
        match self {
            Self::Unknown => "·",
            Self::Granted => "█",
            Self::Refused => "░",
            Self::Other => "═",
            Self::NotInForce => "─",
            Self::Unsure => "?",
        }
    }
}

/// A span of time in which a consent's standing did not change. It lasts until the next period starts.
#[derive(Clone, Copy)]
pub struct StandingPeriod {
    pub start: Millis,
    pub standing: Standing,
}

/// How one consent stood over time.
pub struct Timeline {
    /// The periods in order. There is always at least one, and the last never ends.
    pub periods: Vec<StandingPeriod>,
}

impl Timeline {
    /// Builds a timeline with a new period at each event, and wherever the consent starts or expires between events.
    pub fn from_history(history: &History<'_>) -> Self {
        let mut walk = HistoryWalk::default();
        let mut periods = Vec::new();
        let mut moments = moments(&history.events).peekable();
        while let Some(moment) = moments.next() {
            walk.apply_moment(moment);
            let from = moment[0].time;
            let until = moments.peek().map_or(Millis::MAX, |next| next[0].time);

            let mut instants = vec![from];
            for boundary in [walk.terms.start(), walk.terms.end()].into_iter().flatten() {
                if from < boundary && boundary < until {
                    instants.push(boundary);
                }
            }
            instants.sort_unstable();

            for at in instants {
                periods.push(StandingPeriod {
                    start: at,
                    standing: Standing::from_walk(&walk, at),
                });
            }
        }
        Self { periods }
    }

    /// Returns the instant at which each period begins.
    pub(super) fn period_starts(&self) -> impl Iterator<Item = Millis> {
        self.periods.iter().map(|period| period.start)
    }

    /// Shows any grant within `span` as unsure.
    pub(super) fn mark_unsure(&mut self, span: Range<Millis>) {
        self.split_period_at(span.start);
        self.split_period_at(span.end);

        for period in &mut self.periods {
            if span.contains(&period.start) && period.standing == Standing::Granted {
                period.standing = Standing::Unsure;
            }
        }
    }

    /// Splits the period that contains `instant` in two, unless it already begins there.
    fn split_period_at(&mut self, instant: Millis) {
        let begun = self.periods_begun_by(instant);
        if let Some(&period) = begun.last()
            && period.start < instant
            && instant < Millis::MAX
        {
            let second_part = StandingPeriod {
                start: instant,
                ..period
            };
            self.periods.insert(begun.len(), second_part);
        }
    }

    /// Returns the periods that start at or before `instant`.
    fn periods_begun_by(&self, instant: Millis) -> &[StandingPeriod] {
        let count = self
            .periods
            .partition_point(|period| period.start <= instant);
        &self.periods[..count]
    }

    /// Returns the standing at `instant`, which is unknown before the first event.
    pub fn at(&self, instant: Millis) -> Standing {
        self.periods_begun_by(instant)
            .last()
            .map_or(Standing::Unknown, |period| period.standing)
    }

    /// Returns the standing at the end of each of `count` equal parts of `from..=to`.
    pub fn sampled(
        &self,
        (from, to): (Millis, Millis),
        count: usize,
    ) -> impl Iterator<Item = Standing> {
        (1..=count).map(move |part| {
            let offset = (to - from) as f64 * part as f64 / count as f64;
            self.at(from + offset as Millis)
        })
    }
}
