//! The list of rules, and the finding that a rule raises.
//!
//! A finding holds only the keys of its events, so it stays small and does not borrow from the store. It is *open*
//! until later events correct what it reports, and *resolved* from then on.

use super::message::{Message, Phrase};
use crate::{
    consent::identity::{
        catalog::Catalog,
        hash::{Hash, ShortHash, hash_id_field, hash_name},
    },
    event::{Field, Fields, time::Millis},
    store::{Key, Row},
};
use std::{str::FromStr, sync::Arc};

/// A rule that raises findings. Findings are listed in the order of these variants.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Rule {
    Burst,
    FailureSpike,
    FailedWithdrawal,
    ConflictingId,
    BadPeriod,
    Regrant,
}

impl Rule {
    /// Every rule, in listing order.
    pub const ALL: [Self; 6] = [
        Self::Burst,
        Self::FailureSpike,
        Self::FailedWithdrawal,
        Self::ConflictingId,
        Self::BadPeriod,
        Self::Regrant,
    ];

    /// Returns the name that is printed, and that users type.
    pub fn name(self) -> &'static str {
        match self {
            Self::Burst => "burst",
            Self::FailureSpike => "failure-spike",
            Self::FailedWithdrawal => "failed-withdrawal",
            Self::ConflictingId => "conflicting-id",
            Self::BadPeriod => "bad-period",
            Self::Regrant => "regrant",
        }
    }

    /// Returns a sentence that describes what the rule looks for.
    pub fn description(self) -> &'static str {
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
            Self::Regrant => {
                "An API client or the system granted what the user had last withdrawn."
            }
        }
    }

    /// Returns whether the rule is about many people's events at once, so that its finding may be the cause of others.
    pub fn is_aggregate(self) -> bool {
        matches!(self, Self::Burst | Self::FailureSpike)
    }

    /// Returns whether an open finding of this rule means that a person's refusal is not in effect.
    pub fn overrides_a_refusal(self) -> bool {
        matches!(self, Self::Regrant | Self::FailedWithdrawal)
    }
}

impl FromStr for Rule {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        Self::ALL
            .into_iter()
            .find(|rule| rule.name().eq_ignore_ascii_case(name.trim()))
            .ok_or_else(|| format!("the rules are {}", Self::ALL.map(Self::name).join(", ")))
    }
}

/// What the findings of one group have in common.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Cause {
    pub rule: Rule,
    /// The client, address or purpose behind the findings. It is empty for a rule that has none.
    pub source: Phrase,
    /// The tenant, or `None` if the events count for no tenant.
    pub tenant: Option<ShortHash>,
}

/// The person that one event of a finding is about.
#[derive(Debug, Clone, Copy)]
pub(super) struct InvolvedPerson {
    /// The hash of the subject or else of the username, or `None` if the event has neither.
    pub id: Option<Hash>,
    /// Whether the finding is still unresolved for this person.
    pub is_affected: bool,
}

impl InvolvedPerson {
    fn from_event(event: &Row<'_>) -> Self {
        let username = || event.text(Field::Username).map(|name| hash_name(&name));
        Self {
            id: hash_id_field(event, Field::Subject).or_else(username),
            is_affected: true,
        }
    }
}

/// One match of a rule.
#[derive(Debug, Clone)]
pub struct Finding {
    pub rule: Rule,
    pub message: Message,
    /// The keys of the events that make up the finding, in time order.
    pub events: Box<[Key]>,
    /// When the finding was resolved, or `None` while it is open.
    pub resolved: Option<Millis>,
    /// The cause of its group. For a finding within a burst or a spike, this is the cause of that burst or spike.
    pub cause: Cause,
    /// The id of its group.
    pub group: Arc<str>,
    /// One entry for each event of an aggregate rule. Other rules have a single entry, for their last event.
    pub(super) people: Box<[InvolvedPerson]>,
    /// The id of the last event, which orders the findings of one instant.
    pub(super) last_id: Option<Arc<str>>,
}

impl Finding {
    /// Creates an open finding that has no tenant and no group yet.
    ///
    /// `source` is the client, address or purpose by which it is grouped with other findings of its rule.
    pub(super) fn new<'a>(
        rule: Rule,
        source: Phrase,
        message: Vec<Phrase>,
        events: impl IntoIterator<Item = Row<'a>>,
    ) -> Self {
        let events: Vec<Row<'a>> = events.into_iter().collect();
        let one_per_person = if rule.is_aggregate() {
            &events[..]
        } else {
            &events[events.len().saturating_sub(1)..]
        };

        Self {
            rule,
            message: Message::from_phrases(&message),
            resolved: None,
            cause: Cause {
                rule,
                source,
                tenant: None,
            },
            group: Arc::default(),
            people: one_per_person
                .iter()
                .map(InvolvedPerson::from_event)
                .collect(),
            last_id: events
                .last()
                .and_then(|last| last.text(Field::Id).map(Arc::from)),
            events: events.into_iter().map(Row::key).collect(),
        }
    }

    pub(super) fn in_tenant(mut self, tenant: Option<ShortHash>) -> Self {
        self.cause.tenant = tenant;
        self
    }

    /// Marks the finding as resolved for all its people at once. `None` leaves it open.
    pub(super) fn resolved_at(mut self, resolved: Option<Millis>) -> Self {
        for person in &mut self.people {
            person.is_affected = resolved.is_none();
        }
        self.resolved = resolved;
        self
    }

    /// Returns whether the finding is still unresolved.
    pub fn is_open(&self) -> bool {
        self.resolved.is_none()
    }

    /// Returns the key of the last event, which is the one that raised the finding.
    pub fn last_event(&self) -> Key {
        self.events.last().copied().unwrap_or(Key::FIRST)
    }

    /// Returns when the problem began.
    ///
    /// This is the time of the first event only for aggregate rules. A regrant's first event, for example, is the
    /// refusal, which may be much earlier.
    pub fn start_time(&self) -> Millis {
        if self.rule.is_aggregate() {
            self.events[0].time
        } else {
            self.last_event().time
        }
    }
}

/// Sorts findings by rule and then by time. Ties are sorted by content, so that the order of the input does not matter.
pub(super) fn sort(findings: &mut [Finding], catalog: &Catalog) {
    let rule_and_time = |finding: &Finding| (finding.rule, finding.last_event().time);
    findings.sort_by_cached_key(rule_and_time);

    // A tenant's hash differs from run to run, but its label does not.
    let tenant_label = |finding: &Finding| catalog.tenant_label(finding.cause.tenant?);
    for tied in findings.chunk_by_mut(|a, b| rule_and_time(a) == rule_and_time(b)) {
        tied.sort_unstable_by(|a, b| {
            a.last_id
                .cmp(&b.last_id)
                .then_with(|| a.message.cmp(&b.message))
                .then_with(|| tenant_label(a).cmp(&tenant_label(b)))
        });
    }
}
