//! Undoes what the writer of a table has done to its cells: padding, backslash escapes, repeats and null markers.
//!
//! No file says how it was written, so each habit is assumed only from the row that first shows it.

use super::{
    header::{Header, Role},
    nulls::Nulls,
};
use crate::{
    event::{NullMarker, json::Json},
    source::dump::{
        backslashes::{unescaped, unescaped_json},
        repeated,
    },
};
use std::borrow::Cow;

#[derive(Default)]
pub struct Dialect {
    pub nulls: Nulls,
    /// A console has padded the cells with spaces to line them up.
    pub is_padded: bool,
    /// Cells without quotes have backslash escapes, as in the text formats of PostgreSQL, MySQL and ClickHouse.
    has_escapes: bool,
}

/// Whether a cell without quotes shows that its table has escapes. `CORP\tom` does not, and `CORP\\tom` does.
fn shows_escapes(cell: &str, delimiter: u8) -> bool {
    let is_tabbed = delimiter == b'\t';
    if cell == r"\N" {
        return is_tabbed;
    }
    if cell.starts_with(['{', '[']) {
        return Json::parse(cell).is_none() && unescaped_json(cell.as_bytes()).is_some();
    }
    let has_escape = cell.contains(char::from(delimiter))
        || (is_tabbed && (cell.contains(r"\\") || cell.contains(r"\'")));
    has_escape && unescaped(cell).is_some()
}

/// Joins the cells that were split at a delimiter with a backslash before it, as Snowflake and Hive write one.
pub fn join_escaped_delimiters(
    delimiter: u8,
    cells: &mut Vec<Cow<'_, str>>,
    quoted: &mut Vec<bool>,
) {
    let ends_in_escape = |cell: &str| (cell.len() - cell.trim_end_matches('\\').len()) % 2 == 1;
    let mut is_open = false;
    for (cell, is_quoted) in std::mem::take(cells)
        .into_iter()
        .zip(std::mem::take(quoted))
    {
        let continues = !is_quoted && ends_in_escape(&cell);
        match cells.last_mut() {
            Some(last) if is_open => {
                let quote = if is_quoted { "\"" } else { "" };
                last.to_mut().extend([
                    char::from(delimiter).encode_utf8(&mut [0]),
                    quote,
                    &cell,
                    quote,
                ]);
            }
            _ => {
                cells.push(cell);
                quoted.push(is_quoted);
            }
        }
        is_open = continues;
    }
}

impl Dialect {
    /// Makes each cell the value that it stands for, and a missing one empty. Returns remarks for the user.
    pub fn restore(
        &mut self,
        header: &Header,
        cells: &mut [Cow<'_, str>],
        quoted: &[bool],
    ) -> Vec<String> {
        if self.is_padded {
            for cell in cells
                .iter_mut()
                .filter(|cell| cell.trim().len() < cell.len())
            {
                *cell = cell.trim().to_owned().into();
            }
        }
        if !header.is_own_export {
            self.unescape(header, cells, quoted);
            undo_repeats(header, cells);
        }
        self.nulls.clear(header, cells, quoted)
    }

    fn unescape(&mut self, header: &Header, cells: &mut [Cow<'_, str>], quoted: &[bool]) {
        let bare_cells = cells
            .iter_mut()
            .zip(quoted)
            .filter(|(cell, is_quoted)| !**is_quoted && cell.contains('\\'));
        let with_backslash: Vec<&mut Cow<'_, str>> = bare_cells.map(|(cell, _)| cell).collect();
        self.has_escapes = self.has_escapes
            || with_backslash
                .iter()
                .any(|cell| shows_escapes(cell, header.delimiter));
        if !self.has_escapes {
            return;
        }
        for cell in with_backslash {
            if let Some(plain) = unescaped(cell).filter(|_| NullMarker::parse(cell).is_none()) {
                *cell = plain.into();
            }
        }
    }
}

fn undo_repeats(header: &Header, cells: &mut [Cow<'_, str>]) {
    let fields = || {
        header.columns.iter().map(|column| match column.role {
            Role::Field(field) | Role::Copy(field) => Some(field),
            _ => None,
        })
    };
    let separator = cells
        .iter()
        .zip(fields())
        .find_map(|(cell, field)| repeated::separator_in(field?, cell));
    for (cell, field) in cells.iter_mut().zip(fields()) {
        let single = match field {
            Some(field) if repeated::holds_one_value(field) => {
                repeated::single_value(cell, separator)
            }
            _ => separator
                .and_then(|separator| repeated::repeated_value(cell, separator))
                .map(Into::into),
        };
        if let Some(single) = single {
            *cell = single.into();
        }
    }
}
