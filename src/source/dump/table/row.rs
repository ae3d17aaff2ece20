//! What one row of a table is: an event, the holder of one, or something to set aside.

use super::{
    cell::{CellProblem, CellReader, abbreviated_boolean, unguarded},
    dialect::Dialect,
    header::{Header, HeaderColumn, Role},
};
use crate::{
    event::{
        Action, Field, Kind, Outcome, State,
        json::{self, Json},
        layout,
    },
    source::dump::{
        repair::as_json,
        unwrap::{Unwrapper, object_in},
    },
    text::fold,
};
use std::borrow::Cow;

const WORDS_FOR_TOTAL: [&str; 9] = [
    "total",
    "grand total",
    "subtotal",
    "sum",
    "summe",
    "gesamt",
    "count",
    "totaal",
    "合計",
];
const LONGEST_UNIT: usize = 40;
/// Spark's `show` cuts a value to this many characters, of which the last three are dots.
const SPARK_CELL_CHARS: usize = 20;

pub struct RowReader<'a> {
    pub header: &'a Header,
    pub dialect: &'a Dialect,
    pub cells: &'a [Cow<'a, str>],
}

impl RowReader<'_> {
    fn filled(&self) -> impl Iterator<Item = (usize, &str, &HeaderColumn)> {
        let cells = self.cells.iter().zip(&self.header.columns).enumerate();
        cells
            .map(|(index, (cell, column))| (index, &**cell, column))
            .filter(|(_, cell, _)| !cell.is_empty())
    }

    fn cell(&self, role: Role) -> Option<&str> {
        self.filled()
            .find(|(_, _, column)| column.role == role)
            .map(|(_, cell, _)| cell.trim())
    }

    /// Whether it has a time, an action, a result or a named state, as no row of totals or units does.
    fn has_sign_of_event(&self, reader: &CellReader) -> bool {
        let cell = |field| self.cell(Role::Field(field));
        let is_time = |text: &str| {
            text.len() >= 8
                && reader.clone().read(Some(Field::Time), text).1 != Some(CellProblem::NotATime)
        };
        cell(Field::Action).and_then(Action::parse).is_some()
            || cell(Field::Result).and_then(Outcome::parse).is_some()
            || cell(Field::State)
                .filter(|state| state.len() > 3)
                .and_then(State::parse)
                .is_some()
            || (cell(Field::Time).is_some_and(is_time)
                && self
                    .filled()
                    .filter(|(_, cell, _)| cell.contains(char::is_alphabetic))
                    .count()
                    > 1)
            || self.filled().any(|(_, cell, _)| cell.contains(['@', '{']))
    }

    /// What it is, if it is one of the rows that spreadsheets and query tools add to the events.
    pub fn as_decoration(&self, is_first: bool, reader: &CellReader) -> Option<&'static str> {
        let first = self
            .filled()
            .map(|(_, cell, _)| cell)
            .find(|cell| cell.contains(char::is_alphabetic))
            .map(|cell| fold(cell.trim()))
            .unwrap_or_default();
        let starts_with = |word: &&str| {
            first.strip_prefix(word).is_some_and(|rest| {
                !rest
                    .trim_start_matches('s')
                    .starts_with(char::is_alphabetic)
            })
        };
        let is_total = WORDS_FOR_TOTAL.iter().any(starts_with)
            || ["rows", "rows)", "rows affected)", "row)"]
                .iter()
                .any(|end| first.ends_with(end));
        let is_unit = |cell: &str| {
            cell.len() <= LONGEST_UNIT
                && cell.matches(|letter: char| letter.is_ascii_digit()).count() <= 4
        };
        let cell = |field| self.cell(Role::Field(field));
        let names_nothing = [Field::Id, Field::ConsentId, Field::Subject, Field::Username]
            .into_iter()
            .all(|field| cell(field).is_none());
        let may_be_units = (cell(Field::Time).is_some() || names_nothing)
            && cell(Field::State).and_then(State::parse).is_none();
        let are_units = is_first && may_be_units && self.filled().all(|(_, cell, _)| is_unit(cell));
        let what = if is_total {
            "set aside a row of totals"
        } else {
            "set aside a row of units below the header"
        };
        ((is_total || are_units) && !self.has_sign_of_event(reader)).then_some(what)
    }

    /// Takes the events that stand whole in its cells. Where the columns themselves give a consent, only a column
    /// that is known to hold events counts, so that no value of an event can pass for another event.
    pub fn take_held_events(&self, unwrapper: &mut Unwrapper<'_>) -> bool {
        let has_own = self
            .cell(Role::Field(Field::ConsentId))
            .or(self.cell(Role::OtherFields))
            .is_some();
        let may_hold = |column: &HeaderColumn| {
            column.role == Role::Raw
                || (!has_own && matches!(column.role, Role::Unknown | Role::Object))
        };
        let mut holders = self
            .filled()
            .filter(|(_, cell, column)| cell.len() > 20 && may_hold(column));
        // A heartbeat or an empty list in one cell does not account for an event in the other columns.
        let describes_event = has_own || self.cell(Role::Field(Field::Action)).is_some();
        let events_before = unwrapper.event_count();
        holders.any(|(_, cell, _)| {
            unwrapper.take(Json::scanned(&json::quote(cell)), None, false)
                && (!describes_event || unwrapper.event_count() > events_before)
        })
    }

    /// A time of day is joined with the date in another column.
    fn text_for<'c>(&self, cell: &'c str, field: Option<Field>) -> Cow<'c, str> {
        let is_clock = field == Some(Field::Time) && cell.find(':').is_some_and(|colon| colon <= 2);
        match is_clock.then(|| self.cell(Role::Date)).flatten() {
            Some(date) => format!("{} {cell}", date.trim_end_matches(" 00:00:00.000")).into(),
            None => unguarded(cell).into(),
        }
    }

    /// Returns the JSON for a cell that holds an object of the event, without the members that are null markers.
    fn object(&self, cell: &str, column: &HeaderColumn) -> String {
        let Some(object) = object_in(cell, &fold(&column.name)) else {
            return json::quote(cell);
        };
        let is_marker = |value: Json<'_>| {
            value.is_string() && self.dialect.nulls.is_marker_in_object(&value.text())
        };
        let members = || Json::scanned(&object).members();
        if !members().any(|(_, value)| is_marker(value)) {
            return object;
        }
        json::object(
            members()
                .filter(|(_, value)| !is_marker(*value))
                .map(|(key, value)| (key.text(), value.raw())),
        )
    }

    /// Returns the JSON for a cell, and any doubt about it.
    fn value(
        &self,
        cell: &str,
        column: &HeaderColumn,
        field: Option<Field>,
        reader: &mut CellReader,
    ) -> (String, Option<CellProblem>) {
        let (json, doubt) =
            reader.read_in(column.zone.as_ref(), field, &self.text_for(cell, field));
        let Some(field) = field.filter(|_| !self.header.is_own_export) else {
            return (json, doubt);
        };
        let is_shortened = cell.ends_with('…')
            || (cell.ends_with("...") && cell.chars().count() == SPARK_CELL_CHARS);
        let is_list = || cell.starts_with('[') && as_json(cell).is_some();
        let is_id = matches!(field, Field::Subject | Field::ConsentId | Field::PurposeId);
        match field.kind() {
            _ if self.dialect.is_padded && is_shortened => (json, Some(CellProblem::Shortened)),
            Kind::Text if is_id && (cell.trim().contains('\n') || is_list()) => {
                (json, Some(CellProblem::SeveralValues))
            }
            Kind::Boolean if let Some(value) = abbreviated_boolean(cell) => {
                (value.to_string(), None)
            }
            _ => (json, doubt),
        }
    }

    /// Whether it creates a consent and its cell for the state is empty. The event then gets a null, to be reported.
    fn has_lost_state(&self) -> bool {
        let cell = |field| self.cell(Role::Field(field));
        !self.header.is_own_export
            && cell(Field::State).is_none()
            && cell(Field::Action).and_then(Action::parse) == Some(Action::Created)
            && cell(Field::Result).and_then(Outcome::parse) == Some(Outcome::Success)
            && self
                .header
                .columns
                .iter()
                .any(|column| column.role == Role::Field(Field::State))
            && self.cell(Role::Object).is_none()
    }

    /// The event that its columns make. `doubted` gets each cell that is kept as text, by its column.
    pub fn event(
        &self,
        reader: &mut CellReader,
        mut doubted: impl FnMut(usize, CellProblem, &str),
    ) -> Result<String, String> {
        let mut fields = Vec::with_capacity(self.cells.len());
        let mut others = Vec::new();
        let mut doubts = Vec::new();
        let mut copies = Vec::new();
        for (index, cell, column) in self.filled() {
            let field = match column.role {
                Role::OtherFields => {
                    let object = Json::parse(cell)
                        .filter(|json| json.is_object())
                        .ok_or_else(|| format!("column `{}` is not a JSON object", column.name))?;
                    others.extend(
                        object
                            .members()
                            .map(|(key, value)| (key.text(), value.raw())),
                    );
                    continue;
                }
                Role::Object => {
                    fields.push((&*column.name, self.object(cell, column)));
                    continue;
                }
                Role::Copy(field) => {
                    copies.push((index, field));
                    continue;
                }
                Role::Field(field) => Some(field),
                Role::Raw | Role::Date | Role::Unknown => None,
            };
            let path = field.map_or(&*column.name, |field| field.path());
            let (value, doubt) = self.value(cell, column, field, reader);
            fields.push((path, value));
            doubts.extend(doubt.map(|doubt| (index, doubt, path)));
        }
        for (index, field) in copies {
            let column = &self.header.columns[index];
            let (value, doubt) = self.value(&self.cells[index], column, Some(field), reader);
            match fields.iter().find(|(path, _)| *path == field.path()) {
                Some((_, first)) if fold(first) == fold(&value) => {}
                Some(_) => {
                    fields.push((&column.name, value));
                    doubts.push((index, CellProblem::DifferentCopy, field.path()));
                }
                None => {
                    fields.push((field.path(), value));
                    doubts.extend(doubt.map(|doubt| (index, doubt, field.path())));
                }
            }
        }
        if self.has_lost_state() && fields.iter().all(|(path, _)| *path != Field::State.path()) {
            fields.push((Field::State.path(), Json::NULL.raw().into()));
        }
        let is_overridden = |path: &str| {
            others
                .iter()
                .any(|(other, _)| other.eq_ignore_ascii_case(path))
        };
        for (index, doubt, path) in doubts {
            if !is_overridden(path) {
                doubted(index, doubt, &self.cells[index]);
            }
        }
        let mut members: Vec<(&str, &str)> = fields
            .iter()
            .filter(|(path, _)| !is_overridden(path))
            .map(|(path, value)| (*path, &**value))
            .collect();
        members.extend(others.iter().map(|(path, value)| (&**path, *value)));
        Ok(layout::nest(&members))
    }
}
