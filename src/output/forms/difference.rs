//! Records that differ between two instants, as rows.

use super::state::RecordColumn;
use crate::{
    consent::Difference,
    filter::{RowKind, RowValue},
    output::{
        Masking,
        format::{
            rows::{Form, printed_keys, printed_values},
            table,
        },
    },
};

/// The columns of the table that say which record a row is about.
const HEADINGS: [RecordColumn; 4] = [
    RecordColumn::User,
    RecordColumn::Purpose,
    RecordColumn::Attribute,
    RecordColumn::Application,
];

pub struct DifferenceForm {
    masking: Masking,
}

impl DifferenceForm {
    pub fn new(masking: Masking) -> Self {
        Self { masking }
    }
}

impl<'r> Form<Difference<'r>> for DifferenceForm {
    fn keys(&self) -> Vec<String> {
        printed_keys(RowKind::Difference)
    }

    fn values<'a>(&'a self, difference: &'a Difference<'r>) -> Vec<RowValue<'a>> {
        printed_values(difference, &self.masking)
    }

    fn titles(&self) -> Vec<String> {
        let titles = HEADINGS
            .map(RecordColumn::title)
            .into_iter()
            .chain(["before", "after", "since"]);
        titles.map(str::to_uppercase).collect()
    }

    fn table_row(&self, difference: &Difference<'r>) -> table::TableRow {
        let cell = |heading: RecordColumn| heading.printed_cell(&difference.after, &self.masking);
        let mut cells = Vec::from(HEADINGS.map(cell));
        cells.push(
            difference
                .describe_before()
                .unwrap_or_else(|| "no record".into()),
        );
        cells.push(difference.describe_after());
        cells.push(cell(RecordColumn::Since));
        table::TableRow {
            cells,
            remarks: Vec::new(),
        }
    }
}
