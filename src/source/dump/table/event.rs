//! Builds an event's JSON from the columns of one row.
//!
//! Each cell goes under the path of its field, or under its column's name if it is not a documented field. A cell that
//! cannot be relied on is kept as text, and is returned as a problem too. The members of the column `other_fields`,
//! which our own exports write, override the other columns.

use super::{
    dialect::Dialect,
    row::{FilledCell, RowCells},
};
use crate::{
    event::{
        Action, Field, Kind, Outcome,
        json::{self, Json},
        layout,
    },
    source::dump::{
        columns::{
            cell::{CellProblem, CellReader, ParsedCell, parse_abbreviated_boolean, unguarded},
            header::Role,
        },
        repair::as_json,
        unwrap::parse_object,
    },
    text::fold,
};
use std::borrow::Cow;

/// Spark's `show` truncates a value to this many characters, of which the last three are dots.
const SPARK_CELL_CHARS: usize = 20;
/// A time of day has at most this many digits before its first colon.
const MAX_HOUR_DIGITS: usize = 2;

/// The event in a row.
pub struct RowEvent<'a> {
    pub json: String,
    pub problems: Vec<ProblemCell<'a>>,
}

/// A cell whose value cannot be relied on.
pub struct ProblemCell<'a> {
    /// The index of its column.
    pub index: usize,
    pub problem: CellProblem,
    /// The path in the event that the problem affects.
    path: &'a str,
}

/// Builds the event in `row`. Fails only if the cell for `other_fields` is not a JSON object.
pub fn build<'a>(
    row: &'a RowCells<'a>,
    dialect: &'a Dialect,
    reader: &'a mut CellReader,
) -> Result<RowEvent<'a>, String> {
    let mut builder = RowEventBuilder {
        row,
        dialect,
        reader,
        values: Vec::with_capacity(row.cells.len()),
        overrides: Vec::new(),
        problems: Vec::new(),
    };

    // A copy may be to the left of the column that it is compared with, so copies come last.
    let mut copies = Vec::new();
    for cell in row.filled() {
        match cell.column.role {
            Role::OtherFields => builder.add_overrides(cell)?,
            Role::Object => builder.add_object(cell),
            Role::Copy(field) => copies.push((cell, field)),
            Role::Field(field) => builder.add_cell(cell, Some(field)),
            Role::Raw | Role::Date | Role::Unknown => builder.add_cell(cell, None),
        }
    }
    for (cell, field) in copies {
        builder.add_copy(cell, field);
    }

    // The null is there to be reported when the event is reviewed.
    let state_path = Field::State.path();
    if has_lost_state(row) && builder.value_at(state_path).is_none() {
        builder.values.push((state_path, Json::NULL.raw().into()));
    }
    Ok(builder.finish())
}

struct RowEventBuilder<'a> {
    row: &'a RowCells<'a>,
    dialect: &'a Dialect,
    reader: &'a mut CellReader,
    /// The dotted path and the JSON of each value so far.
    values: Vec<(&'a str, String)>,
    /// The same for the members of `other_fields`.
    overrides: Vec<(Cow<'a, str>, &'a str)>,
    problems: Vec<ProblemCell<'a>>,
}

impl<'a> RowEventBuilder<'a> {
    fn add_cell(&mut self, cell: FilledCell<'a>, field: Option<Field>) {
        let path = field.map_or(cell.column.name.as_str(), |field| field.path());
        let ParsedCell { json, problem } = self.read_cell(cell, field);
        self.values.push((path, json));
        if let Some(problem) = problem {
            self.add_problem(cell, problem, path);
        }
    }

    /// Adds a further column for `field`. It supplies a missing value, and is a problem if it contradicts the first.
    fn add_copy(&mut self, cell: FilledCell<'a>, field: Field) {
        let Some(index) = self.value_at(field.path()) else {
            self.add_cell(cell, Some(field));
            return;
        };
        let json = self.read_cell(cell, Some(field)).json;
        let (_, first_json) = &self.values[index];
        if fold(first_json) != fold(&json) {
            self.values.push((&cell.column.name, json));
            self.add_problem(cell, CellProblem::DifferentCopy, field.path());
        }
    }

    /// Adds a cell that holds an object of the event, such as `data`. It stays text if it cannot be parsed.
    fn add_object(&mut self, cell: FilledCell<'a>) {
        let json = match parse_object(cell.text, &fold(&cell.column.name)) {
            Some(object) => self.remove_null_markers(object),
            None => json::quote(cell.text),
        };
        self.values.push((&cell.column.name, json));
    }

    fn add_overrides(&mut self, cell: FilledCell<'a>) -> Result<(), String> {
        let object = Json::parse(cell.text)
            .filter(|json| json.is_object())
            .ok_or_else(|| format!("column `{}` is not a JSON object", cell.column.name))?;
        for (key, value) in object.members() {
            self.overrides.push((key.text(), value.raw()));
        }
        Ok(())
    }

    fn add_problem(&mut self, cell: FilledCell<'a>, problem: CellProblem, path: &'a str) {
        self.problems.push(ProblemCell {
            index: cell.index,
            problem,
            path,
        });
    }

    /// Returns the index in `values` of the first value at `path`.
    fn value_at(&self, path: &str) -> Option<usize> {
        self.values.iter().position(|(other, _)| *other == path)
    }

    /// Returns the JSON for a cell, and any problem with it.
    fn read_cell(&mut self, cell: FilledCell<'a>, field: Option<Field>) -> ParsedCell {
        let text = self.full_text(cell.text, field);
        let parsed = self
            .reader
            .read_in_zone(cell.column.zone.as_ref(), field, &text);
        let Some(field) = field else {
            return parsed;
        };
        if self.row.header.is_own_export {
            return parsed;
        }

        let is_id = matches!(field, Field::Subject | Field::ConsentId | Field::PurposeId);
        if self.dialect.is_padded && is_shortened(cell.text) {
            ParsedCell::with_problem(parsed.json, CellProblem::Shortened)
        } else if is_id && field.kind() == Kind::Text && has_several_values(cell.text) {
            ParsedCell::with_problem(parsed.json, CellProblem::SeveralValues)
        } else if field.kind() == Kind::Boolean
            && let Some(value) = parse_abbreviated_boolean(cell.text)
        {
            ParsedCell::valid(value.to_string())
        } else {
            parsed
        }
    }

    /// Returns a cell's text without its formula guard. A time of day is joined with the date in another column.
    fn full_text(&self, text: &'a str, field: Option<Field>) -> Cow<'a, str> {
        if field == Some(Field::Time)
            && text.find(':').is_some_and(|colon| colon <= MAX_HOUR_DIGITS)
            && let Some(date) = self.row.text_by_role(Role::Date)
        {
            // A date from a workbook comes with its midnight.
            let date = date.trim_end_matches(" 00:00:00.000");
            return format!("{date} {text}").into();
        }
        unguarded(text).into()
    }

    /// Returns the JSON `object` without the members that stand for missing values.
    fn remove_null_markers(&self, object: String) -> String {
        let nulls = &self.dialect.nulls;
        let is_marker =
            |value: Json<'_>| value.is_string() && nulls.is_marker_in_object(&value.text());
        let parsed = Json::from_valid(&object);
        if !parsed.members().any(|(_, value)| is_marker(value)) {
            return object;
        }

        let kept = parsed.members().filter(|(_, value)| !is_marker(*value));
        json::object(kept.map(|(key, value)| (key.text(), value.raw())))
    }

    fn finish(mut self) -> RowEvent<'a> {
        let overrides = &self.overrides;
        let is_overridden = |path: &str| {
            overrides
                .iter()
                .any(|(other, _)| other.eq_ignore_ascii_case(path))
        };
        self.problems.retain(|cell| !is_overridden(cell.path));

        let mut members: Vec<(&str, &str)> = self
            .values
            .iter()
            .filter(|(path, _)| !is_overridden(path))
            .map(|(path, json)| (*path, json.as_str()))
            .collect();
        members.extend(overrides.iter().map(|(path, json)| (&**path, *json)));
        RowEvent {
            json: layout::nest(&members),
            problems: self.problems,
        }
    }
}

/// Returns whether the row creates a consent, but has nothing in its column for the state.
fn has_lost_state(row: &RowCells<'_>) -> bool {
    !row.header.is_own_export
        && row.field(Field::State).is_none()
        && row.field(Field::Action).and_then(Action::parse) == Some(Action::Created)
        && row.field(Field::Result).and_then(Outcome::parse) == Some(Outcome::Success)
        && row.header.has_column(Role::Field(Field::State))
        && row.text_by_role(Role::Object).is_none()
}

/// Returns whether `text` ends as consoles end a value that does not fit its column.
fn is_shortened(text: &str) -> bool {
    text.ends_with('…') || (text.ends_with("...") && text.chars().count() == SPARK_CELL_CHARS)
}

fn has_several_values(text: &str) -> bool {
    text.trim().contains('\n') || (text.starts_with('[') && as_json(text).is_some())
}
