//! Findings with one cause, told as one.

use super::{
    finding::{Cause, Finding, Rule},
    message::{Message, Phrase},
};
use crate::{
    event::time::{DAY, Millis, Zone},
    store::Key,
    text::counted,
};
use foldhash::{HashMap, HashSet};
use std::{cmp::Reverse, sync::Arc};
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// After a pause this long, findings of one cause are another incident.
pub const LONGEST_PAUSE: Millis = DAY;

/// The same in every run over the same events, and free of personal data.
fn group_id(first: &Finding) -> Arc<str> {
    let id = first
        .last_id
        .as_deref()
        .filter(|_| !first.rule.is_of_many())
        .unwrap_or_default();
    let place = if let Phrase::Value(field, _) = first.cause.source {
        field as u64
    } else {
        0
    };
    format!(
        "{}-{:08x}",
        first.rule.name(),
        xxh3_64_with_seed(id.as_bytes(), first.began() as u64 ^ place << 56) as u32
    )
    .into()
}

/// Gives each finding its group. `findings` are by rule and then by time, so that bursts and spikes come first.
///
/// A finding whose event is part of a burst or a spike belongs with that. The others are grouped by their own cause.
pub(super) fn assign(findings: &mut [Finding]) {
    let mut covering = HashMap::<Key, (Cause, Arc<str>)>::default();
    let mut latest = HashMap::<Cause, (Millis, Arc<str>)>::default();
    let mut used = HashSet::default();
    let mut new_group = |first: &Finding| {
        let id = group_id(first);
        let numbered = (2..).map(|number| Arc::from(format!("{id}-{number}")));
        std::iter::once(id.clone())
            .chain(numbered)
            .find(|id| used.insert(id.clone()))
            .unwrap_or_default()
    };
    for finding in findings {
        if finding.rule.is_of_many() {
            finding.group = new_group(finding);
            for &key in &finding.events {
                covering
                    .entry(key)
                    .or_insert_with(|| (finding.cause.clone(), finding.group.clone()));
            }
        } else if let Some(wider) = covering.get(&finding.last()) {
            (finding.cause, finding.group) = wider.clone();
        } else {
            let recent = latest
                .get(&finding.cause)
                .filter(|(time, _)| finding.began().saturating_sub(*time) <= LONGEST_PAUSE);
            finding.group = recent.map_or_else(|| new_group(finding), |(_, group)| group.clone());
            latest.insert(
                finding.cause.clone(),
                (finding.began(), finding.group.clone()),
            );
        }
    }
}

#[derive(Clone)]
pub struct FindingGroup<F> {
    /// By rule and then by time, and never empty.
    pub findings: Vec<F>,
    pub people: usize,
    pub still_affected: usize,
}

/// What `count` findings of `cause` come to.
fn of_several(rule: Rule, source: &Phrase, count: usize) -> Vec<Phrase> {
    match rule {
        Rule::Regrant => vec![
            source.clone(),
            format!(
                " granted {} again that users had withdrawn",
                counted(count, "consent")
            )
            .into(),
        ],
        Rule::FailedWithdrawal => {
            vec![
                format!("{} of ", counted(count, "withdrawal")).into(),
                source.clone(),
                " failed".into(),
            ]
        }
        Rule::BadPeriod => vec![
            source.clone(),
            format!(
                " recorded {} with a period that cannot be right",
                counted(count, "consent")
            )
            .into(),
        ],
        Rule::ConflictingId => {
            vec![
                format!(
                    "{} came with more than one content",
                    counted(count, "event id")
                )
                .into(),
            ]
        }
        Rule::Burst | Rule::FailureSpike => vec![counted(count, rule.name()).into()],
    }
}

/// What `count` findings of `rule` within a burst or a spike come to.
fn among_those(rule: Rule, count: usize) -> String {
    match rule {
        Rule::Regrant => format!(
            "granted {} again that users had withdrawn",
            counted(count, "consent")
        ),
        Rule::FailedWithdrawal => format!("left {} undone", counted(count, "withdrawal")),
        _ => format!("raised {} of {}", counted(count, "finding"), rule.name()),
    }
}

impl<F: std::borrow::Borrow<Finding>> FindingGroup<F> {
    pub fn of(findings: Vec<F>) -> Self {
        let all = || findings.iter().map(F::borrow);
        let people = || all().flat_map(|finding| &finding.people);
        let distinct = |only_affected: bool| {
            people()
                .filter(|(_, is_affected)| *is_affected || !only_affected)
                .filter_map(|(who, _)| *who)
                .collect::<HashSet<_>>()
                .len()
        };

        Self {
            people: distinct(false),
            still_affected: distinct(true),
            findings,
        }
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &Finding> {
        self.findings.iter().map(F::borrow)
    }

    pub fn first(&self) -> &Finding {
        self.findings[0].borrow()
    }

    /// When the last of them was put right; `None` while any is open.
    pub fn resolved(&self) -> Option<Millis> {
        self.iter()
            .map(|finding| finding.resolved)
            .collect::<Option<Vec<_>>>()?
            .into_iter()
            .max()
    }

    pub fn message(&self, zone: &Zone) -> Message {
        let first = self.first();
        let by_rule =
            self.findings[1..].chunk_by(|one, other| one.borrow().rule == other.borrow().rule);
        if first.rule.is_of_many() || self.findings.len() == 1 {
            let others: Vec<String> = by_rule
                .map(|run| among_those(run[0].borrow().rule, run.len()))
                .collect();
            let sequel = (!others.is_empty()).then(|| format!(". This {}", others.join(", and ")));
            return first.message.followed_by(&sequel.unwrap_or_default());
        }
        let same_rule: Vec<&Finding> = self
            .iter()
            .filter(|finding| finding.rule == first.rule)
            .collect();
        // Without its burst or spike, a finding has lost the words for its own source.
        let mut message = match first.cause.rule == first.rule {
            true => of_several(first.rule, &first.cause.source, same_rule.len()),
            false => vec![
                format!(
                    "A {} {}",
                    first.cause.rule.name(),
                    among_those(first.rule, same_rule.len())
                )
                .into(),
            ],
        };
        let [from, to] = [first, same_rule[same_rule.len() - 1]].map(Finding::began);
        message.extend(
            (from != Key::UNTIMED)
                .then(|| format!(", from {} to {}", zone.short(from), zone.short(to)).into()),
        );
        Message::of(&message)
    }

    /// Lower for worse: open ones, then those that override a refusal, then those that affect more people.
    fn rank(&self) -> impl Ord + use<F> {
        let overrides = self
            .iter()
            .any(|finding| finding.is_open() && finding.rule.overrides_a_refusal());
        (
            self.resolved().is_some(),
            !overrides,
            Reverse((self.still_affected, self.people)),
            self.first().rule,
            self.first().group.clone(),
        )
    }
}

/// Worst first.
pub fn grouped<F: std::borrow::Borrow<Finding>>(
    findings: impl IntoIterator<Item = F>,
) -> Vec<FindingGroup<F>> {
    let mut members = HashMap::<Arc<str>, Vec<F>>::default();
    findings.into_iter().for_each(|finding| {
        members
            .entry(finding.borrow().group.clone())
            .or_default()
            .push(finding)
    });
    let mut groups: Vec<FindingGroup<F>> = members.into_values().map(FindingGroup::of).collect();
    groups.sort_by_cached_key(FindingGroup::rank);
    groups
}
