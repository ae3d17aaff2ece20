//! Groups the values of an event into the titled parts of the detail view.
//!
//! It also adds remarks where the values alone could mislead, such as what a missing end means.

use super::{DetailLine, DetailPart, changes::changes_part, line};
use crate::{
    consent::Diff,
    event::{
        Action, Event, Field, Fields, Outcome, RecordStatus, Section, State, attributes, country,
        json::Json, layout::Slot,
    },
};

/// The values of an event, in the order in which they are shown.
struct OrderedValues<'e> {
    event: &'e Event,
    values: Vec<(&'e Slot, Json<'e>)>,
}

impl<'e> OrderedValues<'e> {
    /// Documented fields come first, in the order of [`Field`].
    fn new(event: &'e Event) -> Self {
        let mut values: Vec<_> = event.values().collect();
        values.sort_by_key(|(slot, _)| slot.field.map_or(usize::MAX, |field| field as usize));
        Self { event, values }
    }

    /// Returns a part with the values of `section`, or with the undocumented ones for `None`.
    fn part(&self, title: &'static str, section: Option<Section>) -> DetailPart {
        let mut lines = Vec::new();
        for &(slot, value) in &self.values {
            if section_of(slot) == section {
                let whole = line::for_value(slot, value, self.event);
                lines.extend(line::expand_json(whole, value));
            }
        }
        DetailPart {
            title,
            section,
            note: None,
            lines,
        }
    }
}

fn section_of(slot: &Slot) -> Option<Section> {
    match slot.field {
        Some(field) => Some(field.spec().section),
        None if slot.key.starts_with("geoip.") => Some(Section::RequestPlace),
        None => None,
    }
}

/// Returns the parts of the view in order, without those that have nothing to show.
pub(super) fn build(event: &Event, diff: &Diff) -> Vec<DetailPart> {
    let values = OrderedValues::new(event);

    let mut request_location = values.part(
        "Location of the request (geoip)",
        Some(Section::RequestPlace),
    );
    request_location.note = country_mismatch_note(event);

    let mut envelope = values.part("Envelope", Some(Section::Envelope));
    if event.instant(Field::Time).is_none() {
        envelope.note = Some("this event has no time".into());
    }

    let mut parts = vec![
        changes_part(event, diff),
        consent_part(&values),
        attributes_part(&values),
        values.part("Subject", Some(Section::Subject)),
        values.part("Actor", Some(Section::Actor)),
        values.part(
            "Location in the consent record (data.geoip_*)",
            Some(Section::RecordPlace),
        ),
        request_location,
        envelope,
        values.part("Other fields", None),
    ];
    parts.retain(|part| !part.lines.is_empty() || part.note.is_some());
    parts
}

fn consent_part(values: &OrderedValues<'_>) -> DetailPart {
    let event = values.event;
    let is_consent = event.is_consent();
    let title = if is_consent { "Consent" } else { "Event" };
    let mut part = values.part(title, Some(Section::Consent));

    if is_consent {
        let index = part
            .lines
            .iter()
            .take_while(|line| precedes_meaning(line))
            .count();
        let remark = line::remark("meaning", meaning(event), None);
        part.lines.insert(index, remark);
    }

    if is_consent && event.get(Field::Application).is_none() && event.purpose().is_some() {
        let remark = line::remark("application", "(none: a global consent)", Some("-has:app"));
        part.lines.push(remark);
    }

    if event.get(Field::End).is_none() && event.text(Field::Start).is_some() {
        let explanation = if event.states_whole_period() {
            "(none given: no expiry)"
        } else {
            "(none given: an earlier one still holds)"
        };
        let remark = line::remark("end", explanation, Some("-has:consent_end_time"));
        part.lines.push(remark);
    }
    part
}

/// The meaning is shown directly below the fields that it explains.
fn precedes_meaning(line: &DetailLine) -> bool {
    matches!(
        line.field,
        Some(Field::Action | Field::Result | Field::State)
    )
}

/// Returns what a consent event means at its own time.
///
/// Only a replay of all the events of the consent can show what holds now.
fn meaning(event: &Event) -> &'static str {
    if event.outcome() == Some(Outcome::Failure) {
        return "nothing changed: this event failed";
    }

    let is_deleted = event.action() == Some(Action::Deleted);
    let start = event.instant(Field::Start);
    let end = event.instant(Field::End);
    let status = event
        .instant(Field::Time)
        .map(|at| RecordStatus::at(at, is_deleted, start, end));
    let has_invalid_period =
        line::is_invalid_time(event, Field::Start) || line::is_invalid_time(event, Field::End);

    match (status, event.resulting_state()) {
        (Some(RecordStatus::Deleted), _) => "no consent: this event deletes the record",
        (_, Some(state)) if state.withdraws() => "no consent: this is a refusal",
        (_, Some(State::Transparency)) => "no consent: the purpose was only shown",
        (_, None) => "unknown: this event gives no state",
        (None, _) => "unknown: the event has no time",
        (Some(_), _) if has_invalid_period => "unknown: its period cannot be read",
        (Some(RecordStatus::NotStarted), _) => "no consent yet: it starts later",
        (Some(RecordStatus::Expired), _) => "no consent: it had expired by then",
        (Some(RecordStatus::Active), _) if event.outcome().is_none() => {
            "unknown: this event gives no result"
        }
        (Some(RecordStatus::Active), _) => "consent is given, as of this event",
    }
}

/// Lists each custom attribute. The field is shown verbatim if it is empty or cannot be decoded.
fn attributes_part(values: &OrderedValues<'_>) -> DetailPart {
    let event = values.event;
    let mut part = values.part("Custom attributes", Some(Section::Attributes));
    let Some(encoded) = event.get(Field::Attributes) else {
        return part;
    };
    let Some(decoded) = attributes::decode(encoded) else {
        part.note = Some("could not be decoded, so shown as it came".into());
        return part;
    };

    if !decoded.is_empty() {
        part.lines.clear();
        for attribute in &decoded {
            let whole = line::for_attribute(attribute, event);
            part.lines
                .extend(line::expand_json(whole, attribute.value()));
        }
    }
    part
}

/// Returns a note if the request and the consent record name different countries.
fn country_mismatch_note(event: &Event) -> Option<String> {
    let record = country_code(event, [Field::RecordCountry, Field::RecordCountryName])?;
    let request = country_code(event, [Field::RequestCountry, Field::RequestCountryName])?;
    if record == request {
        return None;
    }
    Some(format!(
        "the countries differ: the request came from {}, the record says {}",
        country::name(request).unwrap_or(request),
        country::name(record).unwrap_or(record)
    ))
}

/// Returns the code of the first recognised country in `fields`.
fn country_code(event: &Event, fields: [Field; 2]) -> Option<&'static str> {
    fields
        .into_iter()
        .find_map(|field| country::code(&event.text(field)?))
}
