//! Finds and describes the records that differ between two instants.
//!
//! Records are compared by what they say, not by their events, so a change that was undone in between is no
//! difference. For filters and output, a difference has the fields of its later record.

use super::{
    assess::records_at, basis::Basis, later::changes_until, population::ReplayShare, record::Record,
};
use crate::{
    consent::identity::people::Population,
    event::{
        Field, Fields, RecordStatus, State,
        json::Json,
        time::{Millis, Zone},
    },
    filter::{Computed, Filterable, RowKind, RowValue},
};
use std::borrow::Cow;

/// One consent at two instants.
pub struct Difference<'a> {
    /// `None` if there was no record yet. It is boxed because most differences are new records.
    pub before: Option<Box<Record<'a>>>,
    pub after: Record<'a>,
}

/// Describes a record as `not granted (opt-out)`. If `other` has the same answer, it adds what differs from that.
///
/// A value that cannot be read is not quoted, since it might be personal.
fn describe(record: &Record<'_>, other: Option<&Record<'_>>) -> String {
    let mut parts = vec![record.state().map_or("unknown", State::name).to_owned()];
    if record.status() != RecordStatus::Active {
        parts.push(record.status().name().replace('-', " "));
    }

    let same_answer =
        other.filter(|other| other.state() == record.state() && other.status() == record.status());
    if let Some(other) = same_answer {
        for field in [Field::PurposeVersion, Field::Start, Field::End] {
            if other.text(field) != record.text(field) {
                let label = field.spec().label;
                parts.push(format!("{label} {}", describe_term(record, field)));
            }
        }
    }

    let verdict = record.verdict.name().replace('-', " ");
    format!("{verdict} ({})", parts.join(", "))
}

/// Describes the version, the start or the end of a record.
fn describe_term(record: &Record<'_>, field: Field) -> String {
    if record.text(field).is_none() {
        return "none".into();
    }
    let readable = if field == Field::PurposeVersion {
        record.terms.version().map(|version| version.to_string())
    } else {
        record
            .instant(field)
            .map(|instant| record.zone().format_with_zone(instant))
    };
    readable.unwrap_or_else(|| "unreadable".into())
}

impl Difference<'_> {
    /// Describes the earlier record, if there was one.
    pub fn describe_before(&self) -> Option<String> {
        self.before
            .as_deref()
            .map(|before| describe(before, Some(&self.after)))
    }

    /// Describes the later record.
    pub fn describe_after(&self) -> String {
        describe(&self.after, self.before.as_deref())
    }
}

impl Fields for Difference<'_> {
    fn token(&self, field: Field) -> Option<Cow<'_, str>> {
        self.after.token(field)
    }

    fn zone(&self) -> &Zone {
        self.after.zone()
    }

    fn instant(&self, field: Field) -> Option<Millis> {
        self.after.instant(field)
    }

    fn state(&self) -> Option<State> {
        self.after.state()
    }
}

impl Filterable for Difference<'_> {
    fn any_column(
        &self,
        covers: impl Fn(&str) -> bool,
        test: &mut impl FnMut(Option<Field>, Json<'_>) -> bool,
    ) -> bool {
        self.after.any_column(covers, test)
    }

    fn row_kind(&self) -> RowKind {
        RowKind::Difference
    }

    fn computed(&self, value: Computed) -> RowValue<'_> {
        match (value, self.before.as_deref()) {
            (Computed::BeforeState, Some(before)) => RowValue::from_state_field(before),
            (Computed::BeforeStatus, Some(before)) => before.computed(Computed::Status),
            (Computed::BeforeVerdict, Some(before)) => before.computed(Computed::Verdict),
            (Computed::BeforeStart, Some(before)) => {
                RowValue::from_time_field(before, Field::Start)
            }
            (Computed::BeforeEnd, Some(before)) => RowValue::from_time_field(before, Field::End),
            (Computed::BeforeEventId, Some(before)) => RowValue::text(before.text(Field::Id)),
            (Computed::Before, _) => RowValue::text(self.describe_before()),
            (Computed::After, _) => RowValue::Text(self.describe_after().into()),
            _ => self.after.computed(value),
        }
    }

    fn other_spellings(&self, value: Computed) -> Vec<String> {
        let record = match (value, self.before.as_deref()) {
            (Computed::Before, Some(before)) => before,
            (Computed::After, _) => &self.after,
            _ => return Vec::new(),
        };
        let mut parts = vec![
            record.verdict.name().to_owned(),
            record.status().name().to_owned(),
        ];
        parts.extend(record.state().map(|state| state.name().to_owned()));
        parts
    }
}

/// Returns whether two records of one consent say the same, whichever events they come from.
fn is_unchanged(before: &Record<'_>, after: &Record<'_>) -> bool {
    before.terms.state() == after.terms.state()
        && before.terms.start() == after.terms.start()
        && before.terms.end() == after.terms.end()
        && before.terms.version() == after.terms.version()
        && before.status() == after.status()
        && before.verdict == after.verdict
}

/// Returns the records that differ between `from` and `to.at`, as the threads have made them.
///
/// It also looks for changes after `to.at` and before `span_end`.
pub fn differences<'a>(
    people: Population<'_, 'a>,
    from: Millis,
    to: Basis<'_>,
    span_end: Millis,
) -> Vec<ReplayShare<'a, Difference<'a>>> {
    people.fold(|share: &mut ReplayShare<'a, Difference<'a>>, person| {
        let consents = person.consents();
        let has_events_by_then = person.events[0].time <= from;
        let earlier = if has_events_by_then {
            records_at(person, &consents, Basis { at: from, ..to })
        } else {
            Vec::new()
        };
        let later = records_at(person, &consents, to);

        let changes = changes_until(person, &consents, &later, to, span_end);
        share.later_changes.extend(changes);

        let mut earlier = earlier.into_iter();
        for after in later {
            let before = earlier.next().flatten();
            let Some(after) = after else {
                continue;
            };
            if let Some(before) = &before
                && is_unchanged(before, &after)
            {
                continue;
            }
            share.rows.push(Difference {
                before: before.map(Box::new),
                after,
            });
        }
    })
}
