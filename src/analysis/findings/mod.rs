//! What deserves a look. Each rule is exact, explains itself, and names its events.

mod burst;
mod facts;
mod oddities;
mod spike;
mod withdrawals;

use crate::{
    event::{
        Field, Fields,
        time::{HOUR, MINUTE, Millis},
    },
    store::{Key, Row, Rows},
};
use facts::Facts;
use rayon::prelude::*;
use serde::Deserialize;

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
#[derive(Debug, Clone)]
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
}

/// The findings among all loaded `events`, by rule and then by time.
pub fn find(events: &Rows, conflicting_ids: &[String], thresholds: &Thresholds) -> Vec<Finding> {
    let facts = facts::of_all(events);
    let rules: [&(dyn Fn() -> Vec<Finding> + Sync); 5] = [
        &|| withdrawals::find(&facts),
        &|| burst::find(&facts, thresholds),
        &|| spike::find(&facts, thresholds),
        &|| events.iter().filter_map(|event| oddities::bad_period(event, thresholds)).collect(),
        &|| oddities::conflicting_ids(events, conflicting_ids),
    ];
    let mut findings: Vec<Finding> = rules.par_iter().flat_map_iter(|rule| rule()).collect();
    findings.sort_by_key(|finding| (finding.rule, finding.events.last().copied()));
    findings
}

/// The findings that have an event among `matching`.
pub fn concerning<'a>(findings: &'a [Finding], matching: &Rows) -> Vec<&'a Finding> {
    let keys: Vec<Key> = findings.iter().flat_map(|finding| &finding.events).copied().collect();
    let present: foldhash::HashSet<Key> = matching.with_keys(&keys).iter().map(Row::key).collect();
    findings.iter().filter(|finding| finding.events.iter().any(|key| present.contains(key))).collect()
}
