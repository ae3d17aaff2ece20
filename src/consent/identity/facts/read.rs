//! Reads [`Facts`] from the store, one slice of events at a time.
//!
//! The store keeps each field as a column of distinct values. Decoding a column parses each distinct value only once,
//! after which the value for any event is a lookup by its index in the slice.

use super::{CompactInstant, Facts};
use crate::{
    consent::identity::{
        catalog::Catalog,
        data_use::DataUse,
        hash::{Hash, ShortHash, hash_id, parse_whole_number, short_id, short_name},
        nameable::{ACCESS, ATTRIBUTE, Nameable, PURPOSE},
    },
    event::{
        Action, Actor, Field, Fields, Outcome, State, is_consent_type,
        time::{MINUTE, Millis, Zone},
    },
    store::{DecodedField, Row, RowSlice},
};
use std::num::NonZeroU16;

/// Appends the facts of each event in `slice` to `out`.
pub fn append_facts<'a>(slice: &RowSlice<'a>, catalog: &Catalog, out: &mut Vec<Facts<'a>>) {
    let Some(first) = slice.rows().next() else {
        return;
    };

    let time_range_at = time_range_lookup(slice);
    let is_consent_at = is_consent_lookup(slice);
    let tenant_at = tenant_lookup(slice, catalog);
    let starts = decode_instants(slice, Field::Start, first.zone());
    let ends = decode_instants(slice, Field::End, first.zone());
    let actions = slice.decode(Field::Action, Action::parse);
    let outcomes = slice.decode(Field::Result, Outcome::parse);
    // The inner `None` is a state that is present but unreadable.
    let states = slice.decode(Field::State, |text| Some(State::parse(text)));
    let actors = slice.decode(Field::ActorType, Actor::parse);
    let subjects = decode_ids(slice, Field::Subject);
    let consents = decode_ids(slice, Field::ConsentId);
    let versions = slice.decode(Field::PurposeVersion, parse_compact_version);
    let has_username = slice.has_value(Field::Username);
    let uses = DataUseColumns::new(slice);

    out.extend(slice.rows().enumerate().map(|(index, event)| {
        let tenant = tenant_at(index);
        let usage = uses.at(index, tenant, catalog);
        let (earliest, latest) = time_range_at(index, event);
        let action = actions.at(index);
        let state_field = states.at(index);
        let start_field = starts.at(index);
        let has_terms = state_field.is_some() && start_field.is_some() && usage.purpose.is_some();
        Facts {
            event,
            time: earliest,
            ambiguity_minutes: ((latest - earliest) / MINUTE) as u16,
            is_consent: is_consent_at(index),
            is_whole: action == Some(Action::Created) || has_terms,
            action,
            outcome: outcomes.at(index),
            state: state_field.unwrap_or_else(|| event.resulting_state()),
            actor: actors.at(index),
            tenant,
            subject: subjects.at(index),
            consent: consents.at(index),
            usage,
            has_username: has_username[index],
            has_state_field: state_field.is_some(),
            cached_start: start_field.flatten(),
            cached_end: ends.at(index).flatten(),
            cached_version: versions.at(index),
        }
    }));
}

/// Returns the hashes of the ids in `field`.
pub fn decode_ids(slice: &RowSlice<'_>, field: Field) -> DecodedField<Hash> {
    slice.decode(field, |id| Some(hash_id(id)))
}

/// Returns a function from an event's index to its tenant, which is `None` if the event names no tenant.
pub fn tenant_lookup(
    slice: &RowSlice<'_>,
    catalog: &Catalog,
) -> impl Fn(usize) -> Option<ShortHash> + use<> {
    let by_name = decode_short_names(slice, Field::TenantName);
    let by_id = slice.decode(Field::TenantId, |id| {
        Some(catalog.tenant_with_id(short_id(id)))
    });
    move |index| by_name.at(index).or_else(|| by_id.at(index))
}

/// Returns a function from an event and its index to the earliest and the latest instant at which it may have
/// happened. The two differ only for a local time that a clock change makes ambiguous.
pub fn time_range_lookup(
    slice: &RowSlice<'_>,
) -> impl Fn(usize, Row<'_>) -> (Millis, Millis) + use<> {
    let ambiguities = decode_ambiguous_times(slice);
    move |index, event| {
        let range = ambiguities.as_ref().and_then(|ranges| ranges.at(index));
        range.unwrap_or((event.key().time, event.key().time))
    }
}

/// Returns a function from an event's index to whether it is a consent event. An event without a type counts as one.
pub fn is_consent_lookup(slice: &RowSlice<'_>) -> impl Fn(usize) -> bool + use<> {
    let is_consent = slice.decode(Field::EventType, |text| Some(is_consent_type(Some(text))));
    move |index| is_consent.at(index).unwrap_or(true)
}

/// Returns both readings of each ambiguous time, or `None` if no event has a clock time, which could be ambiguous.
fn decode_ambiguous_times(slice: &RowSlice<'_>) -> Option<DecodedField<(Millis, Millis)>> {
    let first = slice.rows().next()?;
    if !slice.has_text_with(Field::Time, ":") {
        return None;
    }
    Some(slice.decode(Field::Time, |text| first.zone().ambiguity(text)))
}

/// Decodes a time field. The inner `None` is a value that is present, but unreadable or not compact.
fn decode_instants(
    slice: &RowSlice<'_>,
    field: Field,
    zone: &Zone,
) -> DecodedField<Option<CompactInstant>> {
    slice.decode(field, |text| {
        let instant = zone.parse_field(text, field.kind());
        Some(instant.and_then(CompactInstant::from_millis))
    })
}

fn decode_short_names(slice: &RowSlice<'_>, field: Field) -> DecodedField<ShortHash> {
    slice.decode(field, |name| Some(short_name(name)))
}

fn parse_compact_version(text: &str) -> Option<NonZeroU16> {
    let version = u16::try_from(parse_whole_number(text)?).ok()?;
    NonZeroU16::new(version)
}

/// The decoded columns that make up each event's [`DataUse`].
struct DataUseColumns {
    purposes: NameableColumns,
    attributes: NameableColumns,
    access_types: NameableColumns,
    applications: DecodedField<ShortHash>,
}

impl DataUseColumns {
    fn new(slice: &RowSlice<'_>) -> Self {
        Self {
            purposes: NameableColumns::new(PURPOSE, slice),
            attributes: NameableColumns::new(ATTRIBUTE, slice),
            access_types: NameableColumns::new(ACCESS, slice),
            applications: decode_short_names(slice, Field::Application),
        }
    }

    #[inline]
    fn at(&self, index: usize, tenant: Option<ShortHash>, catalog: &Catalog) -> DataUse {
        DataUse {
            purpose: self.purposes.id_at(index, tenant, catalog),
            attribute: self.attributes.id_at(index, tenant, catalog),
            access: self.access_types.id_at(index, tenant, catalog),
            application: self.applications.at(index),
        }
    }
}

/// The decoded id and name columns of a purpose, an attribute or an access type.
struct NameableColumns {
    nameable: Nameable,
    ids: DecodedField<ShortHash>,
    names: [DecodedField<ShortHash>; 2],
}

impl NameableColumns {
    fn new(nameable: Nameable, slice: &RowSlice<'_>) -> Self {
        Self {
            nameable,
            ids: slice.decode(nameable.id, |id| Some(short_id(id))),
            names: nameable.names.map(|field| decode_short_names(slice, field)),
        }
    }

    /// Returns the id in the event at `index`. If the event has only a name, the catalog resolves that.
    fn id_at(
        &self,
        index: usize,
        tenant: Option<ShortHash>,
        catalog: &Catalog,
    ) -> Option<ShortHash> {
        if let Some(id) = self.ids.at(index) {
            return Some(id);
        }
        let name = self.names.iter().find_map(|names| names.at(index))?;
        Some(catalog.resolve_name(self.nameable, name, tenant))
    }
}
