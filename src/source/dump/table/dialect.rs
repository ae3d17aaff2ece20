//! Undoes what the writer of a table has done to its cells: padding, backslash escapes, repeats and null markers.
//!
//! No file says how it was written, so each convention is assumed only from the row that first shows it.

use super::nulls::Nulls;
use crate::{
    event::{NullMarker, json::Json},
    source::dump::{
        backslashes::{unescape, unescape_json},
        columns::header::Header,
        repeated,
    },
};
use std::borrow::Cow;

/// The conventions that a table's writer has shown so far.
#[derive(Default)]
pub struct Dialect {
    pub nulls: Nulls,
    /// Whether a console has padded the cells with spaces to line them up.
    pub is_padded: bool,
    /// Whether unquoted cells have backslash escapes, as in the text formats of PostgreSQL, MySQL and ClickHouse.
    has_escapes: bool,
}

/// Returns whether an unquoted cell shows that its table has escapes. `CORP\tom` does not, and `CORP\\tom` does.
fn shows_escapes(cell: &str, delimiter: u8) -> bool {
    let is_tab_separated = delimiter == b'\t';
    if cell == r"\N" {
        return is_tab_separated;
    }
    if cell.starts_with(['{', '[']) {
        return Json::parse(cell).is_none() && unescape_json(cell.as_bytes()).is_some();
    }
    let has_escape = cell.contains(char::from(delimiter))
        || (is_tab_separated && (cell.contains(r"\\") || cell.contains(r"\'")));
    has_escape && unescape(cell).is_some()
}

/// Joins the cells that were split at a delimiter with a backslash before it, as Snowflake and Hive write one.
pub fn join_escaped_delimiters(
    delimiter: u8,
    cells: &mut Vec<Cow<'_, str>>,
    quoted: &mut Vec<bool>,
) {
    let split_cells = std::mem::take(cells);
    let split_quoted = std::mem::take(quoted);
    let mut continues_previous = false;
    for (cell, is_quoted) in split_cells.into_iter().zip(split_quoted) {
        let is_continued = !is_quoted && ends_in_escape(&cell);
        if continues_previous && let Some(previous) = cells.last_mut() {
            // The parser has removed quotes that were really in the middle of a cell.
            let quote = if is_quoted { "\"" } else { "" };
            let joined = previous.to_mut();
            joined.push(char::from(delimiter));
            joined.extend([quote, &cell, quote]);
        } else {
            cells.push(cell);
            quoted.push(is_quoted);
        }
        continues_previous = is_continued;
    }
}

/// Returns whether `cell` ends in a backslash that is not itself escaped.
fn ends_in_escape(cell: &str) -> bool {
    let backslashes = cell.len() - cell.trim_end_matches('\\').len();
    backslashes % 2 == 1
}

impl Dialect {
    /// Replaces each cell with the value that it stands for, and empties a missing one. Returns remarks for the user.
    ///
    /// `quoted` says for each cell whether it was in quotes.
    pub fn restore(
        &mut self,
        header: &Header,
        cells: &mut [Cow<'_, str>],
        quoted: &[bool],
    ) -> Vec<String> {
        if self.is_padded {
            trim_padding(cells);
        }
        if !header.is_own_export {
            self.decode_escapes(header, cells, quoted);
            undo_repeats(header, cells);
        }
        self.nulls.clear(header, cells, quoted)
    }

    fn decode_escapes(&mut self, header: &Header, cells: &mut [Cow<'_, str>], quoted: &[bool]) {
        let candidates: Vec<&mut Cow<'_, str>> = cells
            .iter_mut()
            .zip(quoted)
            .filter(|(cell, is_quoted)| !**is_quoted && cell.contains('\\'))
            .map(|(cell, _)| cell)
            .collect();
        self.has_escapes = self.has_escapes
            || candidates
                .iter()
                .any(|cell| shows_escapes(cell, header.delimiter));
        if !self.has_escapes {
            return;
        }

        for cell in candidates {
            if let Some(plain) = unescape(cell)
                && NullMarker::parse(cell).is_none()
            {
                *cell = plain.into();
            }
        }
    }
}

fn trim_padding(cells: &mut [Cow<'_, str>]) {
    for cell in cells {
        let trimmed = cell.trim();
        if trimmed.len() < cell.len() {
            *cell = trimmed.to_owned().into();
        }
    }
}

/// Replaces each cell that has several copies of a value, or a list of one value, with that value.
fn undo_repeats(header: &Header, cells: &mut [Cow<'_, str>]) {
    let separator = cells
        .iter()
        .zip(&header.columns)
        .find_map(|(cell, column)| repeated::find_separator(column.role.field()?, cell));

    for (cell, column) in cells.iter_mut().zip(&header.columns) {
        if column.role.field().is_some_and(repeated::holds_one_value) {
            if let Some(value) = repeated::single_value(cell, separator) {
                *cell = value.into();
            }
        } else if let Some(separator) = separator
            && let Some(value) = repeated::repeated_value(cell, separator)
        {
            *cell = value.to_owned().into();
        }
    }
}
