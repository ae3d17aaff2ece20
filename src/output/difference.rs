//! Records that differ between two instants, as rows.

use super::{
    Masking,
    rows::{Cell, Form},
    state::{Heading, RecordForm, instant, masked, state_name},
    table,
};
use crate::{
    analysis::{Difference, Record},
    event::{Field, Fields},
};

const BEFORE_KEYS: [&str; 6] =
    ["before_state", "before_status", "before_verdict", "before_start", "before_end", "before_event_id"];
const HEADINGS: [Heading; 4] = [Heading::User, Heading::Purpose, Heading::Attribute, Heading::Application];

pub struct DifferenceForm(RecordForm);

impl DifferenceForm {
    pub fn new(masking: Masking) -> Self {
        Self(RecordForm { masking, headings: HEADINGS.into() })
    }

    /// The verdict and the state, with whatever else is not the same in `other`.
    fn in_words(&self, record: &Record<'_>, other: Option<&Record<'_>>) -> String {
        let [verdict, state] =
            [Heading::Verdict, Heading::State].map(|heading| heading.in_words(record, &self.0.masking));
        let differs = |field: &Field| other.is_some_and(|other| other.text(*field) != record.text(*field));
        let detail = |field: Field| {
            let value =
                record.instant(field).filter(|_| field.kind().is_time()).map(|at| record.zone().short(at));
            let value = value.or_else(|| masked(record, field, &self.0.masking).map(String::from));
            format!(", {} {}", field.spec().label, value.as_deref().unwrap_or("none"))
        };
        let is_same_answer =
            other.is_some_and(|other| (other.state(), other.status()) == (record.state(), record.status()));
        let details = [Field::PurposeVersion, Field::Start, Field::End]
            .into_iter()
            .filter(|field| is_same_answer && differs(field));
        format!("{verdict} ({state}{})", details.map(detail).collect::<String>())
    }
}

impl<'r> Form<Difference<'r>> for DifferenceForm {
    fn keys(&self) -> Vec<&'static str> {
        [self.0.keys(), BEFORE_KEYS.into()].concat()
    }

    fn cells<'a>(&'a self, difference: &'a Difference<'r>) -> Vec<Cell<'a>> {
        let (mut cells, masking) = (self.0.cells(&difference.after), &self.0.masking);
        cells.extend(match difference.before.as_deref() {
            None => BEFORE_KEYS.map(|_| Cell::Null),
            Some(before) => [
                Cell::text(state_name(before, masking)),
                Cell::Text(before.status().name().into()),
                Cell::Text(before.verdict.name().into()),
                instant(before, Field::Start, masking),
                instant(before, Field::End, masking),
                Cell::text(masked(before, Field::Id, masking)),
            ],
        });
        cells
    }

    fn warm(&self, difference: &Difference<'r>) {
        difference.after.warm();
    }

    fn titles(&self) -> Vec<&'static str> {
        [&self.0.titles()[..], &["before", "after", "since"]].concat()
    }

    fn table_row(&self, Difference { before, after }: &Difference<'r>) -> table::Row {
        let mut row = self.0.table_row(after);
        row.cells.extend([
            before.as_deref().map_or("no record".into(), |before| self.in_words(before, Some(after))),
            self.in_words(after, before.as_deref()),
            Heading::Since.cell(after, &self.0.masking),
        ]);
        row
    }
}
