//! The values that the replay and the findings need from every event, parsed once.
//!
//! Reading a field from the store misses the CPU cache, and the rules ask the same questions of an event many times.
//! [`Facts`] holds the answers. There are millions of them, so ids are hashed and numbers are narrowed, and anything
//! that is rarely needed is still read from the event itself.

mod read;

pub(super) use read::append_facts;
pub use read::{decode_ids, is_consent_lookup, tenant_lookup, time_range_lookup};

use super::{
    data_use::DataUse,
    hash::{Hash, ShortHash},
};
use crate::{
    event::{
        Action, Actor, Field, Fields, Outcome, State,
        time::{MINUTE, Millis, SECOND},
    },
    store::{Key, Row},
};
use std::{
    cmp::Ordering,
    num::{NonZeroU16, NonZeroU32},
};

/// Every field that the replay reads from an event, or that a record is written with.
pub const REPLAYED_FIELDS: &[Field] = &[
    Field::Time,
    Field::Id,
    Field::EventType,
    Field::IndexedAt,
    Field::TenantName,
    Field::TenantId,
    Field::Action,
    Field::Result,
    Field::ActorType,
    Field::Subject,
    Field::Username,
    Field::ConsentId,
    Field::PurposeId,
    Field::PurposeName,
    Field::Target,
    Field::PurposeVersion,
    Field::AttributeId,
    Field::AttributeName,
    Field::AccessId,
    Field::AccessName,
    Field::Application,
    Field::State,
    Field::Start,
    Field::End,
    Field::Modified,
];

/// An instant in half the space of [`Millis`], as seconds since the epoch.
#[derive(Clone, Copy)]
struct CompactInstant(NonZeroU32);

impl CompactInstant {
    /// Returns `None` if `instant` is out of range or is not a whole second.
    fn from_millis(instant: Millis) -> Option<Self> {
        if instant % SECOND != 0 {
            return None;
        }
        let seconds = u32::try_from(instant / SECOND).ok()?;
        NonZeroU32::new(seconds).map(Self)
    }

    fn to_millis(self) -> Millis {
        let Self(seconds) = self;
        Millis::from(seconds.get()) * SECOND
    }
}

/// One event, with its most used fields parsed. An `Option` is `None` if the field is missing or unreadable.
#[derive(Clone, Copy)]
pub struct Facts<'a> {
    pub event: Row<'a>,
    /// The earliest instant at which the event may have happened, or [`Key::UNTIMED`].
    pub time: Millis,
    /// How much later it may have happened, if a clock change makes its local time ambiguous.
    ambiguity_minutes: u16,
    /// Whether it is a consent event, as opposed to another type of event about the same person.
    pub is_consent: bool,
    /// Whether it describes the whole consent: it creates it, or has its purpose, state and start. Any other event is
    /// *sparse*, and inherits what it omits. This equals [`Fields::states_whole_period`].
    pub is_whole: bool,
    pub action: Option<Action>,
    pub outcome: Option<Outcome>,
    /// The consent's state after the event, from the state field or else from its `modified` list of changes.
    pub state: Option<State>,
    pub actor: Option<Actor>,
    /// The tenant that the event itself names.
    pub tenant: Option<ShortHash>,
    /// The subject's UID.
    pub subject: Option<Hash>,
    /// The consent's id.
    pub consent: Option<Hash>,
    pub usage: DataUse,
    pub(super) has_username: bool,

    // These back `cached_number`. They are not a struct of their own, since its padding would enlarge `Facts`.
    has_state_field: bool,
    cached_start: Option<CompactInstant>,
    cached_end: Option<CompactInstant>,
    cached_version: Option<NonZeroU16>,
}

impl Facts<'_> {
    /// Returns the latest instant at which the event may have happened. That is nearly always its `time`.
    pub fn latest_time(&self) -> Millis {
        self.time + Millis::from(self.ambiguity_minutes) * MINUTE
    }

    /// Returns the state's number, the start, the end or the purpose version, without reading the event.
    ///
    /// `None` does not mean that the field is missing. Its value may not fit the cache, so read it from the event.
    pub fn cached_number(&self, field: Field) -> Option<i64> {
        match field {
            Field::State if self.has_state_field => self.state.map(|state| state as i64),
            Field::Start => self.cached_start.map(CompactInstant::to_millis),
            Field::End => self.cached_end.map(CompactInstant::to_millis),
            Field::PurposeVersion => self.cached_version.map(|version| version.get().into()),
            _ => None,
        }
    }

    /// Returns the instant in the time field `field`, or `None` if it is missing or unreadable.
    pub fn instant(&self, field: Field) -> Option<Millis> {
        self.cached_number(field)
            .or_else(|| self.event.instant(field))
    }

    /// Returns whether the event has a readable time.
    pub fn has_time(&self) -> bool {
        self.time != Key::UNTIMED
    }

    /// Returns whether the result is a success. An event without a result has neither succeeded nor failed.
    pub fn has_succeeded(&self) -> bool {
        self.outcome == Some(Outcome::Success)
    }

    /// Returns whether the result is a failure.
    pub fn has_failed(&self) -> bool {
        self.outcome == Some(Outcome::Failure)
    }

    /// Returns whether the event deletes its consent, or tried to.
    pub fn is_deletion(&self) -> bool {
        self.action == Some(Action::Deleted)
    }

    /// Returns whether the event deletes or refuses consent, or tried to.
    pub fn withdraws(&self) -> bool {
        self.is_deletion() || self.state.is_some_and(State::withdraws)
    }

    /// Returns whether the event grants consent, or tried to. A deletion never does, whatever state it carries.
    pub fn grants(&self) -> bool {
        !self.is_deletion() && self.state.is_some_and(State::grants)
    }

    /// Compares events by time and then by content, so that the order of the input does not matter.
    pub fn chronological_cmp(&self, other: &Self) -> Ordering {
        self.time
            .cmp(&other.time)
            .then_with(|| compare_by_content(self.event, other.event))
    }
}

/// Compares events by id and then by their JSON. Only repeats without an id are equal.
///
/// Repeats with an id were deduplicated on loading. Any that remain therefore differ, if only in fields that were not
/// stored, and are ordered by their keys.
pub fn compare_by_content(left: Row<'_>, right: Row<'_>) -> Ordering {
    let by_json = || {
        left.stored_event()
            .json()
            .raw()
            .cmp(right.stored_event().json().raw())
    };
    let by_key = || {
        if left.text(Field::Id).is_some() {
            left.key().cmp(&right.key())
        } else {
            Ordering::Equal
        }
    };
    left.value(Field::Id)
        .cmp(&right.value(Field::Id))
        .then_with(by_json)
        .then_with(by_key)
}
