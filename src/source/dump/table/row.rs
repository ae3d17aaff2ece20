//! What one row of a table is: an event, the holder of one, or something to set aside.

use super::{
    cell::{CellReader, Doubt, unguarded},
    header::{Header, Heading, Role},
};
use crate::{
    event::{
        Action, Field, Outcome, State,
        json::{self, Json},
        layout,
    },
    source::dump::unwrap::Unwrapper,
    text::fold,
};
use std::borrow::Cow;

const WORDS_FOR_TOTAL: [&str; 9] =
    ["total", "grand total", "subtotal", "sum", "summe", "gesamt", "count", "totaal", "合計"];
const LONGEST_UNIT: usize = 30;

pub struct Row<'a> {
    pub header: &'a Header,
    pub cells: &'a [Cow<'a, str>],
}

impl Row<'_> {
    /// Kibana writes a dash for a missing value; our own export guards a real one.
    fn filled(&self) -> impl Iterator<Item = (usize, &str, &Heading)> {
        let cells = self.cells.iter().zip(&self.header.columns).enumerate();
        cells
            .map(|(index, (cell, column))| (index, &**cell, column))
            .filter(|(_, cell, _)| !matches!(*cell, "" | "-"))
    }

    fn cell(&self, role: Role) -> Option<&str> {
        self.filled().find(|(_, _, column)| column.role == role).map(|(_, cell, _)| cell.trim())
    }

    /// Whether it has a time, an action, a result or a named state, as no row of totals or units does.
    fn has_sign_of_event(&self, reader: &CellReader) -> bool {
        let cell = |field| self.cell(Role::Field(field));
        let is_time = |text: &str| {
            text.len() >= 8 && reader.clone().read(Some(Field::Time), text).1 != Some(Doubt::NotATime)
        };
        cell(Field::Action).and_then(Action::parse).is_some()
            || cell(Field::Result).and_then(Outcome::parse).is_some()
            || cell(Field::State).filter(|state| state.len() > 3).and_then(State::parse).is_some()
            || (cell(Field::Time).is_some_and(is_time)
                && self.filled().filter(|(_, cell, _)| cell.contains(char::is_alphabetic)).count() > 1)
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
            first
                .strip_prefix(word)
                .is_some_and(|rest| !rest.trim_start_matches('s').starts_with(char::is_alphabetic))
        };
        let is_total = WORDS_FOR_TOTAL.iter().any(starts_with)
            || ["rows", "rows)", "rows affected)", "row)"].iter().any(|end| first.ends_with(end));
        let is_unit = |cell: &str| {
            cell.len() <= LONGEST_UNIT && cell.matches(|letter: char| letter.is_ascii_digit()).count() <= 4
        };
        let cell = |field| self.cell(Role::Field(field));
        let names_nothing = [Field::Id, Field::ConsentId, Field::Subject, Field::Username]
            .into_iter()
            .all(|field| cell(field).is_none());
        let may_be_units = (cell(Field::Time).is_some() || names_nothing)
            && cell(Field::State).and_then(State::parse).is_none();
        let are_units = is_first && may_be_units && self.filled().all(|(_, cell, _)| is_unit(cell));
        let what =
            if is_total { "set aside a row of totals" } else { "set aside a row of units below the header" };
        ((is_total || are_units) && !self.has_sign_of_event(reader)).then_some(what)
    }

    /// Takes the events that stand whole in its cells. Where the columns themselves give a consent, only a column
    /// that is known to hold events counts, so that no value of an event can pass for another event.
    pub fn take_held_events(&self, unwrapper: &mut Unwrapper<'_>) -> bool {
        let has_own = self.cell(Role::Field(Field::ConsentId)).or(self.cell(Role::OtherFields)).is_some();
        let may_hold = |column: &Heading| {
            column.role == Role::Raw || (!has_own && matches!(column.role, Role::Unknown | Role::Object))
        };
        let mut holders = self.filled().filter(|(_, cell, column)| cell.len() > 20 && may_hold(column));
        holders.any(|(_, cell, _)| unwrapper.take(Json::scanned(&json::quote(cell)), None, false))
    }

    /// A time of day is joined with the date in another column.
    fn text_for<'c>(&self, cell: &'c str, field: Option<Field>) -> Cow<'c, str> {
        let is_clock = field == Some(Field::Time) && cell.find(':').is_some_and(|colon| colon <= 2);
        match is_clock.then(|| self.cell(Role::Date)).flatten() {
            Some(date) => format!("{} {cell}", date.trim_end_matches(" 00:00:00.000")).into(),
            None => unguarded(cell).into(),
        }
    }

    /// The event that its columns make. `doubted` gets each cell that is kept as text, by its column.
    pub fn event(
        &self,
        reader: &mut CellReader,
        mut doubted: impl FnMut(usize, Doubt, &str),
    ) -> Result<String, String> {
        let (mut fields, mut others, mut doubts) =
            (Vec::with_capacity(self.cells.len()), Vec::new(), Vec::new());
        for (index, cell, column) in self.filled() {
            let object = || Json::parse(cell).filter(|json| json.is_object());
            match &column.role {
                Role::OtherFields => {
                    let object =
                        object().ok_or_else(|| format!("column `{}` is not a JSON object", column.name))?;
                    others.extend(object.members().map(|(key, value)| (key.text(), value.raw().to_owned())))
                }
                Role::Object => fields.push((
                    Cow::Borrowed(&*column.name),
                    object().map_or_else(|| json::quote(cell), Json::compact),
                )),
                role => {
                    let field = if let Role::Field(field) = role { Some(*field) } else { None };
                    let (path, text) =
                        (field.map_or(&*column.name, |field| field.path()), self.text_for(cell, field));
                    let (value, doubt) = reader.read_in(column.zone.as_ref(), field, &text);
                    fields.push((path.into(), value));
                    doubts.extend(doubt.map(|doubt| (index, doubt, cell, path)));
                }
            }
        }
        let is_overridden = |path: &str| others.iter().any(|(other, _)| other.eq_ignore_ascii_case(path));
        doubts
            .into_iter()
            .filter(|(.., path)| !is_overridden(path))
            .for_each(|(index, doubt, cell, _)| doubted(index, doubt, cell));
        fields.retain(|(path, _)| !is_overridden(path));
        Ok(layout::nest(
            &fields.iter().chain(&others).map(|(path, value)| (&**path, &**value)).collect::<Vec<_>>(),
        ))
    }
}
