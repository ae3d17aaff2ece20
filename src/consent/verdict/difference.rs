//! The records that differ between two instants.

use super::record::Record;
use crate::{
    consent::{
        identity::people::Population,
        replay::{Basis, Share, later::changes_until, records},
    },
    event::{
        Field, Fields, RecordStatus, State,
        json::Json,
        time::{Millis, Zone},
    },
    filter::{Computed, Filterable, RowKind, RowValue},
};
use std::borrow::Cow;

pub struct Difference<'a> {
    /// `None` where there was no record yet. Most differences are new records, which should take no room for it.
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
                parts.push(format!(
                    "{} {}",
                    field.spec().label,
                    describe_term(record, field)
                ));
            }
        }
    }
    format!(
        "{} ({})",
        record.verdict.name().replace('-', " "),
        parts.join(", ")
    )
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
            .map(|instant| record.zone().short_with_zone(instant))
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
            (Computed::BeforeState, Some(before)) => RowValue::state_of(before),
            (Computed::BeforeStatus, Some(before)) => before.computed(Computed::Status),
            (Computed::BeforeVerdict, Some(before)) => before.computed(Computed::Verdict),
            (Computed::BeforeStart, Some(before)) => RowValue::time_in(before, Field::Start),
            (Computed::BeforeEnd, Some(before)) => RowValue::time_in(before, Field::End),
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

/// Whether two states of one record say the same, whichever events gave them.
fn say_the_same(one: &Record<'_>, other: &Record<'_>) -> bool {
    let said = |record: &Record<'_>| {
        let terms = &record.terms;
        (
            terms.state(),
            terms.start(),
            terms.end(),
            terms.version(),
            record.status(),
            record.verdict,
        )
    };
    said(one) == said(other)
}

/// Returns the records that differ between `from` and `to.at`, as the threads have made them.
///
/// It also looks for changes after `to.at` and before `span_end`.
pub fn differences<'a>(
    people: Population<'_, 'a>,
    from: Millis,
    to: Basis<'_>,
    span_end: Millis,
) -> Vec<Share<'a, Difference<'a>>> {
    people.fold(|share: &mut Share<'a, Difference<'a>>, person| {
        let consents = person.consents();
        let earlier = if person.events[0].time <= from {
            records(person, &consents, Basis { at: from, ..to })
        } else {
            Vec::new()
        };
        let later = records(person, &consents, to);
        share
            .later_changes
            .extend(changes_until(person, &consents, &later, to, span_end));

        let mut earlier = earlier.into_iter();
        for after in later {
            let before = earlier.next().flatten();
            if let Some(after) = after
                && before
                    .as_ref()
                    .is_none_or(|before| !say_the_same(before, &after))
            {
                share.rows.push(Difference {
                    before: before.map(Box::new),
                    after,
                });
            }
        }
    })
}
