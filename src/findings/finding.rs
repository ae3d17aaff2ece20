//! What a rule finds.

use super::message::{Message, Phrase};
use crate::{
    consent::identity::{
        catalog::Catalog,
        hash::{Hash, ShortHash, hash_name, id_in},
    },
    event::{Field, Fields, time::Millis},
    store::{Key, Row},
};
use std::{str::FromStr, sync::Arc};

/// In the order in which they are listed.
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
    pub const ALL: [Self; 6] = [
        Self::Burst,
        Self::FailureSpike,
        Self::FailedWithdrawal,
        Self::ConflictingId,
        Self::BadPeriod,
        Self::Regrant,
    ];

    pub fn name(self) -> &'static str {
        [
            "burst",
            "failure-spike",
            "failed-withdrawal",
            "conflicting-id",
            "bad-period",
            "regrant",
        ][self as usize]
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
            Self::Regrant => {
                "An API client or the system granted what the user had last withdrawn."
            }
        }
    }

    /// Whether it is about many events at once, and so may be the cause of other findings.
    pub fn is_of_many(self) -> bool {
        matches!(self, Self::Burst | Self::FailureSpike)
    }

    /// Whether, while it is open, a person's no does not hold.
    pub fn overrides_a_refusal(self) -> bool {
        matches!(self, Self::Regrant | Self::FailedWithdrawal)
    }
}

impl FromStr for Rule {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let known = Self::ALL
            .into_iter()
            .find(|rule| rule.name().eq_ignore_ascii_case(name.trim()));
        known.ok_or_else(|| format!("the rules are {}", Self::ALL.map(Self::name).join(", ")))
    }
}

/// What findings of one group have in common: a rule, a tenant, and the client or the purpose behind them.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Cause {
    pub rule: Rule,
    pub source: Phrase,
    /// `None` if its events count for no tenant.
    pub tenant: Option<ShortHash>,
}

#[derive(Debug, Clone)]
pub struct Finding {
    pub rule: Rule,
    pub message: Message,
    /// In time order.
    pub events: Box<[Key]>,
    /// When it was put right; `None` while it is open.
    pub resolved: Option<Millis>,
    pub cause: Cause,
    /// The same for findings with one cause.
    pub group: Arc<str>,
    /// Whom its events are about, and whether each of those is still affected.
    pub(super) people: Box<[(Option<Hash>, bool)]>,
    /// The id of the last of its events, which orders findings of one instant.
    pub(super) last_id: Option<Arc<str>>,
}

impl Finding {
    /// `source` is the client or the purpose that it has in common with others of its rule.
    pub(super) fn new<'a>(
        rule: Rule,
        source: Phrase,
        message: Vec<Phrase>,
        events: impl IntoIterator<Item = Row<'a>>,
    ) -> Self {
        let events: Vec<Row<'a>> = events.into_iter().collect();
        let person = |event: &Row<'_>| {
            id_in(event, Field::Subject).or_else(|| Some(hash_name(&event.text(Field::Username)?)))
        };
        let about = if rule.is_of_many() {
            &events[..]
        } else {
            &events[events.len().saturating_sub(1)..]
        };
        Self {
            rule,
            message: Message::of(&message),
            resolved: None,
            cause: Cause {
                rule,
                source,
                tenant: None,
            },
            group: Arc::default(),
            people: about.iter().map(|event| (person(event), true)).collect(),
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

    pub(super) fn resolved_at(mut self, resolved: Option<Millis>) -> Self {
        self.people
            .iter_mut()
            .for_each(|(_, is_affected)| *is_affected = resolved.is_none());
        Self { resolved, ..self }
    }

    pub fn is_open(&self) -> bool {
        self.resolved.is_none()
    }

    /// The event that raised it.
    pub fn last(&self) -> Key {
        self.events.last().copied().unwrap_or(Key::FIRST)
    }

    /// When it began to be one: a regrant's first event is the refusal, which may be long before.
    pub fn began(&self) -> Millis {
        if self.rule.is_of_many() {
            self.events[0].time
        } else {
            self.last().time
        }
    }
}

/// By rule and then by time. Within an instant they go by content, so that the order of the input has no say.
pub(super) fn sort(findings: &mut [Finding], catalog: &Catalog) {
    // A tenant's hash differs from run to run, and its label does not.
    let tenant = |finding: &Finding| catalog.tenant_label(finding.cause.tenant?);
    let rank = |finding: &Finding| (finding.rule, finding.last().time);
    findings.sort_by_cached_key(rank);
    for tied in findings.chunk_by_mut(|one, other| rank(one) == rank(other)) {
        tied.sort_unstable_by(|one, other| {
            (&one.last_id, &one.message)
                .cmp(&(&other.last_id, &other.message))
                .then_with(|| tenant(one).cmp(&tenant(other)))
        });
    }
}
