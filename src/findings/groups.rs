//! Groups the findings that have one cause, so that they can be reported as one.
//!
//! A finding whose event is part of a burst or a spike joins the group of that burst or spike. The others are grouped
//! by their [`Cause`], until a long pause starts a new group. Group ids are printed and scripts may store them, so the
//! way in which they are computed must not change.

use super::{
    finding::{Cause, Finding, Rule},
    message::{Message, Phrase},
};
use crate::{
    event::time::{DAY, Millis, Zone},
    store::Key,
    text::format_count,
};
use foldhash::{HashMap, HashSet};
use std::{borrow::Borrow, cmp::Reverse, sync::Arc};
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// After a longer pause than this, a finding starts a new group even if its cause is the same.
pub const MAX_PAUSE: Millis = DAY;

/// Puts the source's field in the top byte of the hash seed, which a time does not use.
const FIELD_SEED_SHIFT: u32 = 56;

/// Computes a group's id from its first finding. It is the same in every run, and holds no personal data.
fn group_id(first: &Finding) -> Arc<str> {
    let event_id = if first.rule.is_aggregate() {
        ""
    } else {
        first.last_id.as_deref().unwrap_or_default()
    };
    let field_number = match first.cause.source {
        Phrase::Value(field, _) => field as u64,
        Phrase::Words(_) => 0,
    };

    let seed = first.start_time() as u64 ^ (field_number << FIELD_SEED_SHIFT);
    let hash = xxh3_64_with_seed(event_id.as_bytes(), seed) as u32;
    format!("{}-{hash:08x}", first.rule.name()).into()
}

/// Returns an id for a new group and adds it to `used_ids`. An id that is taken gets a suffix: `-2`, `-3` and so on.
fn unique_group_id(first: &Finding, used_ids: &mut HashSet<Arc<str>>) -> Arc<str> {
    let base = group_id(first);
    let mut id = base.clone();
    let mut suffix = 1;
    while !used_ids.insert(id.clone()) {
        suffix += 1;
        id = format!("{base}-{suffix}").into();
    }
    id
}

/// The group of a burst or a spike.
struct AggregateGroup {
    id: Arc<str>,
    cause: Cause,
}

/// The most recent group of a cause.
struct LatestGroup {
    id: Arc<str>,
    last_finding_time: Millis,
}

/// Sets the group of each finding.
///
/// `findings` must be sorted by rule and then by time, so that bursts and spikes come first.
pub(super) fn assign(findings: &mut [Finding]) {
    let mut aggregate_by_event = HashMap::<Key, AggregateGroup>::default();
    let mut latest_by_cause = HashMap::<Cause, LatestGroup>::default();
    let mut used_ids = HashSet::default();

    for finding in findings {
        if finding.rule.is_aggregate() {
            finding.group = unique_group_id(finding, &mut used_ids);
            for &key in &finding.events {
                aggregate_by_event
                    .entry(key)
                    .or_insert_with(|| AggregateGroup {
                        id: finding.group.clone(),
                        cause: finding.cause.clone(),
                    });
            }
        } else if let Some(aggregate) = aggregate_by_event.get(&finding.last_event()) {
            finding.group = aggregate.id.clone();
            finding.cause = aggregate.cause.clone();
        } else {
            let time = finding.start_time();
            finding.group = match latest_by_cause.get(&finding.cause) {
                Some(latest) if time.saturating_sub(latest.last_finding_time) <= MAX_PAUSE => {
                    latest.id.clone()
                }
                _ => unique_group_id(finding, &mut used_ids),
            };
            let latest = LatestGroup {
                id: finding.group.clone(),
                last_finding_time: time,
            };
            latest_by_cause.insert(finding.cause.clone(), latest);
        }
    }
}

/// Collects findings into their groups, and returns the most severe group first.
pub fn group_by_cause<F: Borrow<Finding>>(
    findings: impl IntoIterator<Item = F>,
) -> Vec<FindingGroup<F>> {
    let mut members_by_id = HashMap::<Arc<str>, Vec<F>>::default();
    for finding in findings {
        let id = finding.borrow().group.clone();
        members_by_id.entry(id).or_default().push(finding);
    }

    let mut groups: Vec<_> = members_by_id.into_values().map(FindingGroup::new).collect();
    groups.sort_by_cached_key(FindingGroup::sort_key);
    groups
}

/// Findings that have one cause. `F` is a [`Finding`] or a reference to one.
#[derive(Clone)]
pub struct FindingGroup<F> {
    /// The findings, sorted by rule and then by time. There is at least one.
    pub findings: Vec<F>,
    /// The number of different people that the findings are about.
    pub people: usize,
    /// The number of those people for whom something is still unresolved.
    pub still_affected: usize,
}

/// Orders groups from the most severe to the least. The fields are compared from top to bottom.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct GroupSortKey {
    is_open: Reverse<bool>,
    overrides_a_refusal: Reverse<bool>,
    still_affected: Reverse<usize>,
    people: Reverse<usize>,
    rule: Rule,
    id: Arc<str>,
}

impl<F: Borrow<Finding>> FindingGroup<F> {
    pub(super) fn new(findings: Vec<F>) -> Self {
        let mut people = HashSet::default();
        let mut still_affected = HashSet::default();
        for person in findings.iter().flat_map(|finding| &finding.borrow().people) {
            let Some(id) = person.id else { continue };
            people.insert(id);
            if person.is_affected {
                still_affected.insert(id);
            }
        }

        Self {
            findings,
            people: people.len(),
            still_affected: still_affected.len(),
        }
    }

    /// Returns the findings, by rule and then by time.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &Finding> {
        self.findings.iter().map(F::borrow)
    }

    /// Returns the finding that heads the group. This is its burst or spike, if it has one.
    pub fn first(&self) -> &Finding {
        self.findings[0].borrow()
    }

    /// Returns when the last of the findings was resolved, or `None` while any is open.
    pub fn resolved(&self) -> Option<Millis> {
        let times: Option<Vec<Millis>> = self.iter().map(|finding| finding.resolved).collect();
        times?.into_iter().max()
    }

    /// Returns one message that describes the whole group.
    pub fn message(&self, zone: &Zone) -> Message {
        if self.first().rule.is_aggregate() || self.findings.len() == 1 {
            self.first_message_with_effects()
        } else {
            self.summary_message(zone)
        }
    }

    /// Returns the message of the first finding, followed by a count of the other findings of each rule.
    fn first_message_with_effects(&self) -> Message {
        let effects: Vec<String> = self.findings[1..]
            .chunk_by(|a, b| a.borrow().rule == b.borrow().rule)
            .map(|run| describe_effect(run[0].borrow().rule, run.len()))
            .collect();
        let suffix = if effects.is_empty() {
            String::new()
        } else {
            format!(". This {}", effects.join(", and "))
        };
        self.first().message.followed_by(&suffix)
    }

    /// Returns a message with the count and the period of the findings that share the first one's rule.
    fn summary_message(&self, zone: &Zone) -> Message {
        let first = self.first();
        let same_rule: Vec<&Finding> = self
            .iter()
            .filter(|finding| finding.rule == first.rule)
            .collect();
        let count = same_rule.len();

        let mut phrases = if first.cause.rule == first.rule {
            summarise(first.rule, &first.cause.source, count)
        } else {
            // These findings took on the cause of a burst or a spike that is not listed, and so lost their source.
            let effect = describe_effect(first.rule, count);
            vec![format!("A {} {effect}", first.cause.rule.name()).into()]
        };

        let from = first.start_time();
        let to = same_rule[count - 1].start_time();
        if from != Key::UNTIMED {
            phrases.push(
                format!(
                    ", from {} to {}",
                    zone.format_short(from),
                    zone.format_short(to)
                )
                .into(),
            );
        }
        Message::from_phrases(&phrases)
    }

    fn sort_key(&self) -> GroupSortKey {
        let overrides_a_refusal = self
            .iter()
            .any(|finding| finding.is_open() && finding.rule.overrides_a_refusal());
        GroupSortKey {
            is_open: Reverse(self.resolved().is_none()),
            overrides_a_refusal: Reverse(overrides_a_refusal),
            still_affected: Reverse(self.still_affected),
            people: Reverse(self.people),
            rule: self.first().rule,
            id: self.first().group.clone(),
        }
    }
}

/// Describes `count` findings of one rule that have the same `source`.
fn summarise(rule: Rule, source: &Phrase, count: usize) -> Vec<Phrase> {
    let consents = format_count(count, "consent");
    match rule {
        Rule::Regrant => vec![
            source.clone(),
            format!(" granted {consents} again that users had withdrawn").into(),
        ],
        Rule::FailedWithdrawal => vec![
            format!("{} of ", format_count(count, "withdrawal")).into(),
            source.clone(),
            " failed".into(),
        ],
        Rule::BadPeriod => vec![
            source.clone(),
            format!(" recorded {consents} with a period that cannot be right").into(),
        ],
        Rule::ConflictingId => {
            let ids = format_count(count, "event id");
            vec![format!("{ids} came with more than one content").into()]
        }
        Rule::Burst | Rule::FailureSpike => vec![format_count(count, rule.name()).into()],
    }
}

/// Describes `count` findings of `rule` as something that a burst or a spike did.
fn describe_effect(rule: Rule, count: usize) -> String {
    match rule {
        Rule::Regrant => format!(
            "granted {} again that users had withdrawn",
            format_count(count, "consent")
        ),
        Rule::FailedWithdrawal => format!("left {} undone", format_count(count, "withdrawal")),
        _ => format!(
            "raised {} of {}",
            format_count(count, "finding"),
            rule.name()
        ),
    }
}
