//! What the replay and the findings ask of every event, read once. There are millions, so each is small.

use super::{
    catalog::{ACCESS, ATTRIBUTE, Catalog, Nameable, PURPOSE},
    hash::{DataUse, Hash, ShortHash, hash_id, short_id, short_name, whole_number},
};
use crate::{
    event::{
        Action, Actor, Field, Fields, Outcome, State, is_consent_type,
        time::{MINUTE, Millis, SECOND},
    },
    store::{DecodedField, Key, Row, Slice},
};
use std::{
    cmp::Ordering,
    num::{NonZeroU16, NonZeroU32},
};

/// All that the replay reads of an event, and that a record is written with.
pub const REPLAYED_FIELDS: &[Field] = {
    use Field::*;
    &[
        Time,
        Id,
        EventType,
        IndexedAt,
        TenantName,
        TenantId,
        Action,
        Result,
        ActorType,
        Subject,
        Username,
        ConsentId,
        PurposeId,
        PurposeName,
        Target,
        PurposeVersion,
        AttributeId,
        AttributeName,
        AccessId,
        AccessName,
        Application,
        State,
        Start,
        End,
        Modified,
    ]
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
    pub usage: DataUse,
    /// The start and the end as epoch seconds, where they fit. To read them from the event misses the cache.
    period: [Option<NonZeroU32>; 2],
    /// Likewise.
    version: Option<NonZeroU16>,
    /// Its `state` is in its own field, and not only in `modified`.
    has_own_state: bool,
    pub has_username: bool,
}

impl<'a> Facts<'a> {
    pub fn latest_time(&self) -> Millis {
        self.time + Millis::from(self.slack_minutes) * MINUTE
    }

    /// The state, the instant or the version in `field`, if it is at hand.
    pub fn number_at_hand(&self, field: Field) -> Option<i64> {
        match field {
            Field::State => self
                .state
                .filter(|_| self.has_own_state)
                .map(|state| state as i64),
            Field::PurposeVersion => self.version.map(|version| version.get().into()),
            _ => Some(
                Millis::from(self.period[PERIOD.iter().position(|&own| own == field)?]?.get())
                    * SECOND,
            ),
        }
    }

    pub fn instant(&self, field: Field) -> Option<Millis> {
        self.number_at_hand(field)
            .or_else(|| self.event.instant(field))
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
        self.time
            .cmp(&other.time)
            .then_with(|| by_content(self.event, other.event))
    }
}

/// Equal only for repeats without an id. Those with one were folded, so any that are left differ, if only in
/// fields that were not stored.
pub fn by_content(one: Row<'_>, other: Row<'_>) -> Ordering {
    let by_json = || one.event().json().raw().cmp(other.event().json().raw());
    let by_key = || {
        if one.text(Field::Id).is_some() {
            one.key().cmp(&other.key())
        } else {
            Ordering::Equal
        }
    };
    one.value(Field::Id)
        .cmp(&other.value(Field::Id))
        .then_with(by_json)
        .then_with(by_key)
}

/// Reads the id of a [`Nameable`], also from events that have only its name.
struct NameableReader {
    nameable: Nameable,
    id: DecodedField<ShortHash>,
    names: [DecodedField<ShortHash>; 2],
}

impl NameableReader {
    fn new(nameable: Nameable, slice: &Slice<'_>) -> Self {
        let short =
            |field, hash: fn(&str) -> ShortHash| slice.decode(field, |text| Some(hash(text)));
        Self {
            nameable,
            id: short(nameable.id, short_id),
            names: nameable.names.map(|name| short(name, short_name)),
        }
    }

    fn at(&self, place: usize, tenant: Option<ShortHash>, catalog: &Catalog) -> Option<ShortHash> {
        let name = || self.names.iter().find_map(|names| names.at(place));
        self.id
            .at(place)
            .or_else(|| Some(catalog.id_for(self.nameable, name()?, tenant)))
    }
}

/// The ids in `field`.
pub fn ids(slice: &Slice<'_>, field: Field) -> DecodedField<Hash> {
    slice.decode(field, |id| Some(hash_id(id)))
}

/// Gives the tenant of the event at a place.
pub fn tenants(
    slice: &Slice<'_>,
    catalog: &Catalog,
) -> impl Fn(usize) -> Option<ShortHash> + use<> {
    let names = slice.decode(Field::TenantName, |name| Some(short_name(name)));
    let ids = slice.decode(Field::TenantId, |id| {
        Some(catalog.tenant_with_id(short_id(id)))
    });
    move |place| names.at(place).or_else(|| ids.at(place))
}

/// Gives the earliest and the latest instant at which the event at a place may have happened.
pub fn times(slice: &Slice<'_>) -> impl Fn(usize, Row<'_>) -> (Millis, Millis) + use<> {
    let with_clock_times = slice
        .rows()
        .next()
        .filter(|_| slice.has_text_with(Field::Time, ":"));
    let readings =
        with_clock_times.map(|any| slice.decode(Field::Time, |text| any.zone().ambiguity(text)));
    move |place, event| {
        let readings = readings.as_ref().and_then(|readings| readings.at(place));
        readings.unwrap_or((event.key().time, event.key().time))
    }
}

/// Gives whether the event at a place is a consent event.
pub fn consent_types(slice: &Slice<'_>) -> impl Fn(usize) -> bool + use<> {
    let is_consent = slice.decode(Field::EventType, |text| Some(is_consent_type(Some(text))));
    move |place| is_consent.at(place).unwrap_or(true)
}

fn whole_seconds(instant: Millis) -> Option<NonZeroU32> {
    NonZeroU32::new((instant / SECOND).try_into().ok()?).filter(|_| instant % SECOND == 0)
}

/// Adds those of each event in `slice` to `out`.
pub fn read<'a>(slice: &Slice<'a>, catalog: &Catalog, out: &mut Vec<Facts<'a>>) {
    let Some(first) = slice.rows().next() else {
        return;
    };
    let (time_at, is_consent_at, tenant_at) =
        (times(slice), consent_types(slice), tenants(slice, catalog));
    let [start, end] = PERIOD.map(|field| {
        slice.decode(field, |text| {
            Some(
                first
                    .zone()
                    .read(text, field.kind())
                    .and_then(whole_seconds),
            )
        })
    });
    let action = slice.decode(Field::Action, Action::parse);
    let outcome = slice.decode(Field::Result, Outcome::parse);
    let state = slice.decode(Field::State, |text| Some(State::parse(text)));
    let actor = slice.decode(Field::ActorType, Actor::parse);
    let [subject, consent] = [Field::Subject, Field::ConsentId].map(|field| ids(slice, field));
    let application = slice.decode(Field::Application, |name| Some(short_name(name)));
    let version = slice.decode(Field::PurposeVersion, |text| {
        NonZeroU16::new(whole_number(text)?.try_into().ok()?)
    });
    let has_username = slice.has_value(Field::Username);
    let [purpose, attribute, access] =
        [PURPOSE, ATTRIBUTE, ACCESS].map(|part| NameableReader::new(part, slice));

    let facts = |(place, event): (usize, Row<'a>)| {
        let tenant = tenant_at(place);
        let usage = DataUse {
            purpose: purpose.at(place, tenant, catalog),
            attribute: attribute.at(place, tenant, catalog),
            access: access.at(place, tenant, catalog),
            application: application.at(place),
        };
        let (earliest, latest) = time_at(place, event);
        let (action, own_state) = (action.at(place), state.at(place));
        let has_terms = own_state.is_some() && start.at(place).is_some() && usage.purpose.is_some();
        Facts {
            event,
            time: earliest,
            slack_minutes: ((latest - earliest) / MINUTE) as u16,
            is_consent: is_consent_at(place),
            is_whole: action == Some(Action::Created) || has_terms,
            action,
            outcome: outcome.at(place),
            state: own_state.unwrap_or_else(|| event.resulting_state()),
            actor: actor.at(place),
            tenant,
            subject: subject.at(place),
            consent: consent.at(place),
            usage,
            period: [start.at(place).flatten(), end.at(place).flatten()],
            version: version.at(place),
            has_own_state: own_state.is_some(),
            has_username: has_username[place],
        }
    };
    out.extend(slice.rows().enumerate().map(facts));
}
