//! Everything about one event, decoded. The detail pane, `--format detail` and reports draw this.

pub mod comparison;
pub mod sentence;
pub mod value;

use crate::{
    consent::{Diff, DiffSource},
    event::{
        Action, Event, Field, Fields, Outcome, RecordStatus, Section, State, attributes, country,
        json::Json, layout::Slot,
    },
    filter::{Selector, quote_value},
    text,
};
use sentence::sentence;
use std::io::{self, Write};
use value::{show, show_changes};

#[derive(Debug, Clone, PartialEq)]
pub enum DetailValue {
    Text(String),
    /// A word in place of a value, such as `(empty)`, or a remark of ours.
    Remark(String),
    Change {
        old: String,
        new: String,
    },
}

/// Labels and values are event text as it came, for whoever draws them to escape.
#[derive(Debug, Clone)]
pub struct DetailLine {
    pub label: String,
    pub value: DetailValue,
    pub field: Option<Field>,
    /// The filter term that keeps events with this value.
    pub term: Option<String>,
    /// What copying the line gives.
    pub plain: String,
}

#[derive(Default)]
pub struct DetailPart {
    pub title: &'static str,
    /// `None` for the fields that IBM does not document.
    pub section: Option<Section>,
    pub note: Option<String>,
    pub lines: Vec<DetailLine>,
}

pub struct Detail {
    pub sentence: String,
    pub parts: Vec<DetailPart>,
}

fn value_of(text: Option<String>) -> DetailValue {
    match text {
        None => DetailValue::Remark("(null)".into()),
        Some(text) if text.is_empty() => DetailValue::Remark("(empty)".into()),
        Some(text) => DetailValue::Text(text),
    }
}

fn remark(label: &str, text: String, term: Option<&str>) -> DetailLine {
    DetailLine {
        label: label.into(),
        value: DetailValue::Remark(text.clone()),
        field: None,
        term: term.map(String::from),
        plain: text,
    }
}

fn term(selector: &Selector, value: Json<'_>) -> String {
    match value.is_container() {
        true => format!("has:{}", selector.name),
        false => selector.term_for(
            (!value.is_null()).then(|| selector.label(value)).as_deref(),
            None,
        ),
    }
}

fn line(slot: &Slot, value: Json<'_>, event: &Event) -> DetailLine {
    let selector = slot
        .field
        .map_or_else(|| Selector::at_path(&slot.key), Selector::of);
    let is_bad_time = |field: &Field| {
        field.kind().is_time() && event.text(*field).is_some() && event.instant(*field).is_none()
    };
    let bad_time = slot
        .field
        .filter(is_bad_time)
        .map(|_| format!("{} (not a time)", value.text()));
    DetailLine {
        label: slot
            .field
            .map_or(&*slot.path, |field| field.spec().label)
            .into(),
        term: bad_time.is_none().then(|| term(&selector, value)),
        value: value_of(bad_time.or_else(|| show(slot.field, value, event.zone()))),
        field: slot.field,
        plain: value.text().into(),
    }
}

/// A string that holds JSON becomes a line for each value in that, named by its path.
fn expanded(whole: DetailLine, value: Json<'_>) -> Vec<DetailLine> {
    /// A label would soon be longer than the screen is wide.
    const DEEPEST: usize = 8;
    fn add(
        lines: &mut Vec<DetailLine>,
        whole: &DetailLine,
        label: String,
        value: Json<'_>,
        depth: usize,
    ) {
        let before = lines.len();
        value.decoded(|inner| {
            let members = inner
                .members()
                .map(|(key, value)| (text::fit(&key.text(), 80).into_owned(), value));
            let elements = inner
                .elements()
                .enumerate()
                .map(|(index, value)| ((index + 1).to_string(), value));
            for (name, value) in members.chain(elements).take_while(|_| depth < DEEPEST) {
                add(lines, whole, format!("{label}.{name}"), value, depth + 1);
            }
        });
        if lines.len() == before {
            let shown = (!value.is_null()).then(|| value.text().into_owned());
            let term = shown
                .as_deref()
                .filter(|text| !text.is_empty())
                .map(quote_value);
            lines.push(DetailLine {
                label,
                plain: value.text().into(),
                value: value_of(shown),
                field: whole.field,
                term,
            });
        }
    }
    let mut lines = Vec::new();
    if value.is_string()
        && value.decoded(|inner| inner.is_container() && inner.tokens().count() > 2)
    {
        add(&mut lines, &whole, whole.label.clone(), value, 0);
    }
    if lines.is_empty() { vec![whole] } else { lines }
}

pub fn changes(event: &Event, diff: &Diff) -> DetailPart {
    let side = |text: Option<String>| {
        text.map_or("(none)".into(), |text| {
            if text.is_empty() {
                "(empty)".into()
            } else {
                text
            }
        })
    };
    let lines = show_changes(&diff.changes, event.zone())
        .into_iter()
        .map(|change| {
            let (old, new) = (side(change.old), side(change.new));
            let term = (diff.source == Some(DiffSource::Modified))
                .then(|| format!("changed={}", quote_value(&change.name)));
            DetailLine {
                label: change.label,
                plain: format!("{old} → {new}"),
                value: DetailValue::Change { old, new },
                field: change.field,
                term,
            }
        });
    let mut lines: Vec<DetailLine> = lines.collect();
    let is_empty = lines.is_empty();
    // What could not be decoded, or says nothing, still appears as it came.
    let is_told = diff.source == Some(DiffSource::Modified) && !is_empty;
    let own = event
        .values()
        .filter(|(slot, _)| slot.field == Some(Field::Modified) && !is_told);
    lines.extend(own.map(|(slot, value)| line(slot, value, event)));
    let note = match diff.source {
        Some(DiffSource::History(at)) => {
            let outcome = if is_empty { "; nothing differs" } else { "" };
            Some(format!(
                "derived from history: compared with the event of {}{outcome}",
                event.zone().short(at)
            ))
        }
        None if event.text(Field::Modified).is_some() => {
            Some("in no known layout, so shown as it came".into())
        }
        _ if is_empty && event.action() == Some(Action::Modified) => {
            Some("the event does not say, and no earlier event of this consent is loaded".into())
        }
        _ if !is_empty && event.outcome() == Some(Outcome::Failure) => {
            Some("attempted; the event failed".into())
        }
        _ => None,
    };
    DetailPart {
        title: "Changes",
        section: Some(Section::Changes),
        note,
        lines,
    }
}

fn custom_attributes(event: &Event, mut whole: Vec<DetailLine>) -> DetailPart {
    let attribute = |one: &attributes::Attribute| DetailLine {
        label: one.name.clone(),
        value: value_of(show(None, one.value(), event.zone())),
        field: Some(Field::Attributes),
        term: Some(term(
            &Selector::named(&format!("ca.{}", one.name)),
            one.value(),
        )),
        plain: one.value().text().into(),
    };
    let decoded = event.get(Field::Attributes).map(attributes::decode);
    if let Some(Some(list)) = decoded
        .as_ref()
        .filter(|list| list.as_ref().is_some_and(|list| !list.is_empty()))
    {
        whole = list
            .iter()
            .flat_map(|one| expanded(attribute(one), one.value()))
            .collect();
    }
    DetailPart {
        title: "Custom attributes",
        section: Some(Section::Attributes),
        note: matches!(decoded, Some(None))
            .then(|| "could not be decoded, so shown as it came".into()),
        lines: whole,
    }
}

/// What this one event says of consent at its own time. Only a replay can say what holds now.
fn meaning(event: &Event) -> Option<DetailLine> {
    let (start, end) = (event.instant(Field::Start), event.instant(Field::End));
    let is_unreadable = |field| event.text(field).is_some() && event.instant(field).is_none();
    let is_deleted = event.action() == Some(Action::Deleted);
    let verdict = match event
        .instant(Field::Time)
        .map(|at| RecordStatus::at(at, is_deleted, start, end))
    {
        _ if !event.is_consent() => return None,
        _ if event.outcome() == Some(Outcome::Failure) => "nothing changed: this event failed",
        Some(RecordStatus::Deleted) => "no consent: this event deletes the record",
        _ if event.resulting_state().is_some_and(State::withdraws) => {
            "no consent: this is a refusal"
        }
        _ if event.resulting_state() == Some(State::Transparency) => {
            "no consent: the purpose was only shown"
        }
        _ if event.resulting_state().is_none() => "unknown: this event gives no state",
        None => "unknown: the event has no time",
        _ if is_unreadable(Field::Start) || is_unreadable(Field::End) => {
            "unknown: its period cannot be read"
        }
        Some(RecordStatus::NotStarted) => "no consent yet: it starts later",
        Some(RecordStatus::Expired) => "no consent: it had expired by then",
        Some(RecordStatus::Active) if event.outcome().is_none() => {
            "unknown: this event gives no result"
        }
        Some(RecordStatus::Active) => "consent is given, as of this event",
    };
    Some(remark("meaning", verdict.into(), None))
}

fn differing_countries(event: &Event) -> Option<String> {
    let of = |fields: [Field; 2]| {
        fields
            .into_iter()
            .find_map(|field| country::code(&event.text(field)?))
    };
    let (record, request) = (
        of([Field::RecordCountry, Field::RecordCountryName])?,
        of([Field::RequestCountry, Field::RequestCountryName])?,
    );
    let name = |code| country::name(code).unwrap_or(code);
    (record != request).then(|| {
        format!(
            "the countries differ: the request came from {}, the record says {}",
            name(request),
            name(record)
        )
    })
}

impl Detail {
    pub fn of(event: &Event, diff: &Diff) -> Self {
        let mut values: Vec<_> = event.values().collect();
        values.sort_by_key(|(slot, _)| slot.field.map_or(usize::MAX, |field| field as usize));
        let section_of = |slot: &Slot| {
            slot.field.map(|field| field.spec().section).or(slot
                .key
                .starts_with("geoip.")
                .then_some(Section::RequestPlace))
        };
        let lines = |section| {
            values
                .iter()
                .filter(|(slot, _)| section_of(slot) == section)
                .flat_map(|&(slot, value)| expanded(line(slot, value, event), value))
                .collect::<Vec<_>>()
        };
        let part = |title, section| DetailPart {
            title,
            section,
            note: None,
            lines: lines(section),
        };

        let mut consent = part(
            if event.is_consent() {
                "Consent"
            } else {
                "Event"
            },
            Some(Section::Consent),
        );
        let place = consent
            .lines
            .iter()
            .take_while(|line| {
                matches!(
                    line.field,
                    Some(Field::Action | Field::Result | Field::State)
                )
            })
            .count();
        consent.lines.splice(place..place, meaning(event));
        if event.is_consent()
            && event.get(Field::Application).is_none()
            && event.purpose().is_some()
        {
            consent.lines.push(remark(
                "application",
                "(none: a global consent)".into(),
                Some("-has:app"),
            ));
        }
        if event.get(Field::End).is_none() && event.text(Field::Start).is_some() {
            let meaning = if event.is_whole() {
                "(none given: no expiry)"
            } else {
                "(none given: an earlier one still holds)"
            };
            consent
                .lines
                .push(remark("end", meaning.into(), Some("-has:consent_end_time")));
        }
        let mut parts = vec![
            changes(event, diff),
            consent,
            custom_attributes(event, lines(Some(Section::Attributes))),
            part("Subject", Some(Section::Subject)),
            part("Actor", Some(Section::Actor)),
            part(
                "Location in the consent record (data.geoip_*)",
                Some(Section::RecordPlace),
            ),
            DetailPart {
                note: differing_countries(event),
                ..part(
                    "Location of the request (geoip)",
                    Some(Section::RequestPlace),
                )
            },
            DetailPart {
                note: event
                    .instant(Field::Time)
                    .is_none()
                    .then(|| "this event has no time".into()),
                ..part("Envelope", Some(Section::Envelope))
            },
            part("Other fields", None),
        ];
        parts.retain(|part| !part.lines.is_empty() || part.note.is_some());
        Self {
            sentence: sentence(event, diff),
            parts,
        }
    }

    pub fn write_text(&self, out: &mut impl Write) -> io::Result<()> {
        writeln!(out, "{}", text::visible(&self.sentence))?;
        for part in &self.parts {
            writeln!(out, "\n{}", part.title)?;
            part.note
                .iter()
                .try_for_each(|note| writeln!(out, "  ({})", text::visible(note)))?;
            for line in &part.lines {
                let label = text::visible(&line.label);
                write!(
                    out,
                    "  {}  ",
                    text::pad(&label, text::width(&label).max(13))
                )?;
                match &line.value {
                    DetailValue::Text(value) | DetailValue::Remark(value) => {
                        writeln!(out, "{}", text::visible(value))?
                    }
                    DetailValue::Change { old, new } => {
                        writeln!(out, "- {}    + {}", text::visible(old), text::visible(new))?
                    }
                }
            }
        }
        Ok(())
    }
}
