//! What deserves a look. Each rule is exact, explains itself, and names its events.

mod burst;

mod inconsistencies;
mod spike;
mod withdrawals;

use super::{attribution::Owner, catalog::Catalog, facts::Facts, person::People};
use crate::{
    event::{
        Field, Fields,
        time::{HOUR, MINUTE, Millis},
    },
    store::{Key, Row, Rows},
};
use rayon::prelude::*;
use serde::Deserialize;
use std::sync::Arc;

/// In the order in which they are listed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rule {
    Burst,
    FailureSpike,
    FailedWithdrawal,
    ConflictingId,
    BadPeriod,
    Regrant,
}

impl Rule {
    pub fn name(self) -> &'static str {
        ["burst", "failure-spike", "failed-withdrawal", "conflicting-id", "bad-period", "regrant"]
            [self as usize]
    }

    /// What the rule looks for.
    pub fn meaning(self) -> &'static str {
        match self {
            Self::Burst => {
                "One client or address changed many subjects' consents, far above its own usual rate."
            }
            Self::FailureSpike => "The share of failures jumped.",
            Self::FailedWithdrawal => {
                "A deny, opt-out or deletion failed, and no later one succeeded for that consent."
            }
            Self::ConflictingId => "One event id came with two contents.",
            Self::BadPeriod => "A consent ends before it starts, or a new one is backdated.",
            Self::Regrant => "An API client or the system granted what the user had last withdrawn.",
        }
    }
}

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Thresholds {
    pub window_minutes: std::num::NonZeroU32,
    pub burst_subjects: std::num::NonZeroUsize,
    pub burst_factor: f64,
    pub spike_failures: std::num::NonZeroUsize,
    #[serde(deserialize_with = "share")]
    pub spike_share: f64,
    pub spike_factor: f64,
    pub backdated_hours: u32,
}

fn share<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    Some(f64::deserialize(deserializer)?)
        .filter(|share| (0.0..=1.0).contains(share))
        .ok_or_else(|| serde::de::Error::custom("a share is from 0 to 1"))
}

impl Default for Thresholds {
    fn default() -> Self {
        let count = |count: usize| std::num::NonZeroUsize::MIN.saturating_add(count - 1);
        Self {
            window_minutes: std::num::NonZeroU32::MIN.saturating_add(4),
            burst_subjects: count(30),
            burst_factor: 5.0,
            spike_failures: count(10),
            spike_share: 0.2,
            spike_factor: 4.0,
            backdated_hours: 24,
        }
    }
}

impl Thresholds {
    fn window(&self) -> Millis {
        Millis::from(self.window_minutes.get()) * MINUTE
    }

    fn backdated(&self) -> Millis {
        Millis::from(self.backdated_hours) * HOUR
    }
}

/// A part of a message. Values of events stay apart from our own words, so that they can be masked.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Phrase {
    Words(String),
    Value(Field, String),
}

impl<T: Into<String>> From<T> for Phrase {
    fn from(words: T) -> Self {
        Self::Words(words.into())
    }
}

impl Phrase {
    /// The first of `fields` that `event` has, or else the words of `fallback`.
    fn first_of(event: Row<'_>, fields: &[Field], fallback: &str) -> Self {
        let value = fields.iter().find_map(|&field| Some(Self::Value(field, event.text(field)?.into())));
        value.unwrap_or_else(|| fallback.into())
    }

    fn person(event: Row<'_>) -> Self {
        Self::first_of(event, &[Field::Username, Field::Subject], "An unnamed subject")
    }

    fn purpose(event: Row<'_>) -> Self {
        Self::first_of(event, &[Field::PurposeName, Field::Target, Field::PurposeId], "a consent")
    }
}

#[derive(Debug, Clone)]
pub struct Finding {
    pub rule: Rule,
    pub message: Vec<Phrase>,
    /// In time order.
    pub events: Vec<Key>,
    /// The id of the last of them, which orders findings of one instant.
    last_id: Option<Arc<str>>,
}

impl Finding {
    fn new<'a>(rule: Rule, message: Vec<Phrase>, events: impl IntoIterator<Item = Row<'a>>) -> Self {
        let events: Vec<Row<'a>> = events.into_iter().collect();
        let last_id = events.last().and_then(|last| last.text(Field::Id).map(Arc::from));
        Self { rule, message, events: events.into_iter().map(Row::key).collect(), last_id }
    }

    fn rank(&self) -> impl Ord {
        (self.rule, self.events.last().map(|key| key.time), &self.last_id, &self.message)
    }
}

/// A consent event that has a time, and whose it is.
type Timed<'f, 'a> = (Owner, &'f Facts<'a>);

fn in_time_order<'f, 'a>(people: &'f People<'a>) -> Vec<Timed<'f, 'a>> {
    let timed = people.events().filter(|(_, facts)| facts.is_consent && facts.has_time());
    let mut events: Vec<_> = timed.map(|event| (event.1.time, event)).collect();
    events.par_sort_unstable_by(|one, other| one.0.cmp(&other.0).then_with(|| one.1.1.order(other.1.1)));
    events.dedup_by(|later, earlier| later.0 == earlier.0 && later.1.1.order(earlier.1.1).is_eq());
    events.into_iter().map(|(_, event)| event).collect()
}

/// The findings among all loaded `events`, by rule and then by time. Withdrawals that had failed at `at`
/// are among them, whatever came later.
pub fn find(
    events: &Rows,
    catalog: &Catalog,
    conflicting_ids: &[String],
    thresholds: &Thresholds,
    at: Millis,
) -> Vec<Finding> {
    let people = People::of(events, catalog);
    let timed = in_time_order(&people);
    let rules: [&(dyn Fn() -> Vec<Finding> + Sync); 5] = [
        &|| people.par_iter().flat_map_iter(|person| withdrawals::find(&person, at)).collect(),
        &|| burst::find(&timed, thresholds),
        &|| spike::find(&timed, thresholds),
        &|| {
            events
                .par_slices()
                .flat_map_iter(|slice| inconsistencies::bad_periods(slice, thresholds))
                .collect()
        },
        &|| inconsistencies::conflicting_ids(events, conflicting_ids),
    ];
    let mut findings: Vec<Finding> = rules.par_iter().flat_map_iter(|rule| rule()).collect();
    findings.par_sort_unstable_by(|one, other| one.rank().cmp(&other.rank()));
    findings
}

/// Those of `all` that are in any of `findings`.
pub fn events_in(findings: &[Finding], all: &Rows) -> Rows {
    all.with_keys(&findings.iter().flat_map(|finding| &finding.events).copied().collect::<Vec<_>>())
}

/// The findings that have an event among `matching`.
pub fn concerning<'a>(findings: &'a [Finding], matching: &Rows) -> Vec<&'a Finding> {
    let present: foldhash::HashSet<Key> = events_in(findings, matching).iter().map(Row::key).collect();
    findings.iter().filter(|finding| finding.events.iter().any(|key| present.contains(key))).collect()
}
