//! What the replay and the findings ask of every event, read once. There are millions, so each is small.

use super::{
    catalog::{ACCESS, ATTRIBUTE, Catalog, Nameable, PURPOSE},
    identity::{Hash, ShortHash, Use, hash_id, short_id, short_name, whole_number},
};
use crate::{
    event::{
        Action, Actor, Field, Fields, Outcome, State, is_consent_type,
        time::{MINUTE, Millis, SECOND},
    },
    parallel,
    store::{Decoded, Key, Row, Rows, Slice},
};
use rayon::prelude::*;
use std::{
    cmp::Ordering,
    num::{NonZeroU16, NonZeroU32},
};

const PERIOD: [Field; 2] = [Field::Start, Field::End];

#[derive(Clone, Copy)]
pub struct Facts<'a> {
    pub event: Row<'a>,
    /// The earliest instant at which it may have happened, or [`Key::UNTIMED`].
    pub time: Millis,
    /// How much later it may have happened, where a clock change makes its local time ambiguous.
    slack_minutes: u16,
    pub is_consent: bool,
    /// As [`Fields::is_whole`] has it.
    pub is_whole: bool,
    pub action: Option<Action>,
    pub outcome: Option<Outcome>,
    /// The state that it leaves.
    pub state: Option<State>,
    pub actor: Option<Actor>,
    pub tenant: Option<ShortHash>,
    pub subject: Option<Hash>,
    pub consent: Option<Hash>,
    pub usage: Use,
    /// The start and the end as epoch seconds, where they fit. To read them from the event misses the cache.
    period: [Option<NonZeroU32>; 2],
    /// Likewise.
    version: Option<NonZeroU16>,
    /// Its `state` is in its own field, and not only in `modified`.
    has_own_state: bool,
    pub has_username: bool,
}

impl<'a> Facts<'a> {
    /// As if `event` said nothing.
    fn blank(event: Row<'a>) -> Self {
        Self {
            event,
            time: Key::UNTIMED,
            slack_minutes: 0,
            is_consent: false,
            is_whole: false,
            action: None,
            outcome: None,
            state: None,
            actor: None,
            tenant: None,
            subject: None,
            consent: None,
            usage: Use::default(),
            period: [None; 2],
            version: None,
            has_own_state: false,
            has_username: false,
        }
    }
    pub fn latest_time(&self) -> Millis {
        self.time + Millis::from(self.slack_minutes) * MINUTE
    }

    /// The state, the instant or the version in `field`, if it is at hand.
    pub fn number_at_hand(&self, field: Field) -> Option<i64> {
        match field {
            Field::State => self.state.filter(|_| self.has_own_state).map(|state| state as i64),
            Field::PurposeVersion => self.version.map(|version| version.get().into()),
            _ => {
                Some(Millis::from(self.period[PERIOD.iter().position(|&own| own == field)?]?.get()) * SECOND)
            }
        }
    }

    pub fn instant(&self, field: Field) -> Option<Millis> {
        self.number_at_hand(field).or_else(|| self.event.instant(field))
    }

    pub fn has_time(&self) -> bool {
        self.time != Key::UNTIMED
    }

    pub fn has_succeeded(&self) -> bool {
        self.outcome == Some(Outcome::Success)
    }

    pub fn has_failed(&self) -> bool {
        self.outcome == Some(Outcome::Failure)
    }

    pub fn is_deletion(&self) -> bool {
        self.action == Some(Action::Deleted)
    }

    pub fn withdraws(&self) -> bool {
        self.is_deletion() || self.state.is_some_and(State::withdraws)
    }

    pub fn grants(&self) -> bool {
        !self.is_deletion() && self.state.is_some_and(State::grants)
    }

    /// By time, and then by content, so that the order of the input has no say.
    pub fn order(&self, other: &Self) -> Ordering {
        self.time.cmp(&other.time).then_with(|| by_content(self.event, other.event))
    }
}

pub fn by_content(one: Row<'_>, other: Row<'_>) -> Ordering {
    let by_json = || one.event().json().raw().cmp(other.event().json().raw());
    one.value(Field::Id).cmp(&other.value(Field::Id)).then_with(by_json)
}

/// Reads the id of a [`Nameable`], also from events that have only its name.
struct NameableReader<'a> {
    nameable: Nameable,
    id: Decoded<'a, ShortHash>,
    names: [Decoded<'a, ShortHash>; 2],
}

impl<'a> NameableReader<'a> {
    fn new(nameable: Nameable, slice: Slice<'a>) -> Self {
        let short = |field, hash: fn(&str) -> ShortHash| slice.decode(field, |text| Some(hash(text)));
        Self {
            nameable,
            id: short(nameable.id, short_id),
            names: nameable.names.map(|name| short(name, short_name)),
        }
    }

    fn of(&self, event: Row<'_>, tenant: Option<ShortHash>, catalog: &Catalog) -> Option<ShortHash> {
        let name = || self.names.iter().find_map(|names| names.of(event));
        self.id.of(event).or_else(|| Some(catalog.id_for(self.nameable, name()?, tenant)))
    }
}

fn whole_seconds(instant: Millis) -> Option<NonZeroU32> {
    NonZeroU32::new((instant / SECOND).try_into().ok()?).filter(|_| instant % SECOND == 0)
}

/// `out` has a place for each event.
fn read_slice<'a>(slice: Slice<'a>, catalog: &Catalog, out: &mut [Facts<'a>]) {
    let Some(first) = slice.rows().next() else { return };
    let has_clock_times = slice.has_text_with(Field::Time, ":");
    let readings = has_clock_times.then(|| slice.decode(Field::Time, |text| first.zone().ambiguity(text)));
    let is_consent = slice.decode(Field::EventType, |text| Some(is_consent_type(Some(text))));
    let [start, end] = PERIOD.map(|field| {
        slice.decode(field, |text| Some(first.zone().read(text, field.kind()).and_then(whole_seconds)))
    });
    let action = slice.decode(Field::Action, Action::parse);
    let outcome = slice.decode(Field::Result, Outcome::parse);
    let state = slice.decode(Field::State, |text| Some(State::parse(text)));
    let actor = slice.decode(Field::ActorType, Actor::parse);
    let tenant_name = slice.decode(Field::TenantName, |name| Some(short_name(name)));
    let tenant_id = slice.decode(Field::TenantId, |id| Some(catalog.tenant_with_id(short_id(id))));
    let subject = slice.decode(Field::Subject, |id| Some(hash_id(id)));
    let consent = slice.decode(Field::ConsentId, |id| Some(hash_id(id)));
    let application = slice.decode(Field::Application, |name| Some(short_name(name)));
    let version =
        slice.decode(Field::PurposeVersion, |text| NonZeroU16::new(whole_number(text)?.try_into().ok()?));
    let has_username = slice.has_value(Field::Username);
    let [purpose, attribute, access] =
        [PURPOSE, ATTRIBUTE, ACCESS].map(|part| NameableReader::new(part, slice));

    let facts = |event: Row<'a>| {
        let tenant = tenant_name.of(event).or_else(|| tenant_id.of(event));
        let usage = Use {
            purpose: purpose.of(event, tenant, catalog),
            attribute: attribute.of(event, tenant, catalog),
            access: access.of(event, tenant, catalog),
            application: application.of(event),
        };
        let readings = readings.as_ref().and_then(|readings| readings.of(event));
        let (earliest, latest) = readings.unwrap_or((event.key().time, event.key().time));
        let (action, own_state) = (action.of(event), state.of(event));
        let has_terms = own_state.is_some() && start.of(event).is_some() && usage.purpose.is_some();
        Facts {
            event,
            time: earliest,
            slack_minutes: ((latest - earliest) / MINUTE) as u16,
            is_consent: is_consent.of(event).unwrap_or(true),
            is_whole: action == Some(Action::Created) || has_terms,
            action,
            outcome: outcome.of(event),
            state: own_state.unwrap_or_else(|| event.resulting_state()),
            actor: actor.of(event),
            tenant,
            subject: subject.of(event),
            consent: consent.of(event),
            usage,
            period: [start.of(event).flatten(), end.of(event).flatten()],
            version: version.of(event),
            has_own_state: own_state.is_some(),
            has_username: has_username(event),
        }
    };
    out.iter_mut().zip(slice.rows()).for_each(|(place, event)| *place = facts(event));
}

/// Segment by segment, and within each in time order.
pub fn of_all<'a>(events: &'a Rows, catalog: &Catalog) -> Vec<Facts<'a>> {
    let Some(any) = events.iter().next() else { return Vec::new() };
    // Each slice fills its own part, so that the facts are never held twice.
    let mut facts: Vec<_> = rayon::iter::repeat_n(Facts::blank(any), events.len()).collect();
    let mut rest = &mut facts[..];
    let parts = events.slices().filter_map(|slice| Some((slice, rest.split_off_mut(..slice.len())?)));
    parallel::map(parts, |(slice, out)| read_slice(slice, catalog, out));
    facts
}
