//! Looks up the cells of one row by what their columns hold.
//!
//! A row either has an event's fields in its columns, or has whole events *embedded* in one cell, as SIEMs export them.
//! An embedded event is preferred, since it has not been through the export's formatting.

use crate::{
    event::{
        Field,
        json::{self, Json},
    },
    source::dump::{
        columns::header::{Header, HeaderColumn, Role},
        unwrap::Unwrapper,
    },
};
use std::borrow::Cow;

/// A shorter cell is not searched for events.
const MIN_EMBEDDED_EVENT_BYTES: usize = 21;

/// The decoded cells of a row, with the header above them. A missing value is an empty cell.
pub struct RowCells<'a> {
    pub header: &'a Header,
    pub cells: &'a [Cow<'a, str>],
}

/// A cell that is not empty.
#[derive(Clone, Copy)]
pub struct FilledCell<'a> {
    /// The index of its column.
    pub index: usize,
    pub text: &'a str,
    pub column: &'a HeaderColumn,
}

impl<'a> RowCells<'a> {
    /// Returns the cells that are not empty and have a column, from left to right.
    pub fn filled(&self) -> impl Iterator<Item = FilledCell<'a>> {
        self.cells
            .iter()
            .zip(&self.header.columns)
            .enumerate()
            .filter(|(_, (text, _))| !text.is_empty())
            .map(|(index, (text, column))| FilledCell {
                index,
                text,
                column,
            })
    }

    /// Returns the trimmed text of the first filled cell whose column has `role`.
    pub fn text_by_role(&self, role: Role) -> Option<&'a str> {
        let cell = self.filled().find(|cell| cell.column.role == role)?;
        Some(cell.text.trim())
    }

    /// Returns the trimmed text of `field`, or `None` if it has no column or its cell is empty.
    pub fn field(&self, field: Field) -> Option<&'a str> {
        self.text_by_role(Role::Field(field))
    }

    /// Returns the number of cells up to the last one that is not blank.
    pub fn width(&self) -> usize {
        let last = self.cells.iter().rposition(|cell| !cell.trim().is_empty());
        last.map_or(0, |index| index + 1)
    }

    /// Returns whether several cells are the names of their own columns.
    pub fn repeats_header(&self) -> bool {
        let names = self
            .filled()
            .filter(|cell| cell.text.eq_ignore_ascii_case(&cell.column.name));
        names.count() > 1
    }

    /// Takes the events that are embedded in a cell, and returns whether that accounts for the row.
    ///
    /// If the columns themselves describe a consent, only a column that is meant for whole events is searched. That way
    /// no value of an event can pass for another event.
    pub fn take_embedded_events(&self, unwrapper: &mut Unwrapper<'_>) -> bool {
        let describes_consent = self.field(Field::ConsentId).is_some()
            || self.text_by_role(Role::OtherFields).is_some();
        let describes_event = describes_consent || self.field(Field::Action).is_some();
        let events_before = unwrapper.event_count();

        for cell in self.filled() {
            let may_have_events = match cell.column.role {
                Role::Raw => true,
                Role::Unknown | Role::Object => !describes_consent,
                _ => false,
            };
            if !may_have_events || cell.text.len() < MIN_EMBEDDED_EVENT_BYTES {
                continue;
            }

            let is_taken = unwrapper.take(Json::from_valid(&json::quote(cell.text)));
            // A heartbeat or an empty list in one cell does not account for an event in the other columns.
            if is_taken && (!describes_event || unwrapper.event_count() > events_before) {
                return true;
            }
        }
        false
    }
}
