//! Finds a list's header and the column that names the people.
//!
//! Taking a person for the header would drop them, and everyone above them. So a row is the header only with good
//! reason, and whatever is skipped is named in a remark.

use super::{grid::GridRow, row_numbers};
use crate::text::fold;
use anyhow::{Context, bail, ensure};

/// So many rows may stand above a table's header.
const MAX_TITLE_ROWS: usize = 10;

/// Headers of a column that names people, without their punctuation. Of several, the first here is taken.
const KNOWN_HEADERS: &[&str] = &[
    "username",
    "user",
    "login",
    "subject",
    "subjectid",
    "uid",
    "userid",
    "email",
    "emailaddress",
    "mail",
    "emailadresse",
    "emails",
    "recipient",
    "recipients",
    "recipientemail",
    "recipientaddress",
    "to",
    "toemail",
    "toaddress",
    "entry",
    "id",
];

/// Headers that show a table to be about mails, in which `subject` is a mail's subject line.
const RECIPIENT_HEADERS: &[&str] = &[
    "recipient",
    "recipients",
    "recipientemail",
    "recipientaddress",
    "to",
    "toemail",
    "toaddress",
];

/// What people write in place of an address that they do not have.
const NO_ADDRESS: &[&str] = &[
    "na",
    "none",
    "null",
    "unknown",
    "missing",
    "noaddress",
    "noemail",
    "tbd",
];

/// Where the names are.
#[derive(Clone, Copy)]
pub(super) enum NameColumn {
    At(usize),
    /// The list is no table, and each cell names someone.
    EveryCell,
}

pub(super) struct ListLayout {
    /// The index of the header among the rows.
    header: Option<usize>,
    pub names: NameColumn,
    pub remarks: Vec<String>,
}

/// The position of a cell.
#[derive(Clone, Copy)]
struct CellPosition {
    row: usize,
    column: usize,
}

/// Returns the case-folded letters and digits of a header.
pub(super) fn header_key(name: &str) -> String {
    fold(name).replace(|char: char| !char.is_alphanumeric(), "")
}

fn is_address(cell: &str) -> bool {
    cell.split_once('@')
        .is_some_and(|(name, _)| !name.is_empty() && !cell.contains(' '))
}

fn has_address(row: &GridRow) -> bool {
    row.filled_values().any(is_address)
}

fn count_addresses(rows: &[GridRow], column: usize) -> usize {
    rows.iter()
        .filter(|row| row.value(column).contains('@'))
        .count()
}

/// Returns the column with the most addresses, if any has one.
fn address_column(rows: &[GridRow]) -> Option<usize> {
    let width = rows.iter().map(GridRow::width).max()?;
    let column = (0..width)
        .rev()
        .max_by_key(|&column| count_addresses(rows, column))?;
    (count_addresses(rows, column) > 0).then_some(column)
}

fn possible_headers(rows: &[GridRow]) -> impl Iterator<Item = (usize, &GridRow)> {
    rows.iter().take(MAX_TITLE_ROWS + 1).enumerate()
}

fn find_named_header(rows: &[GridRow], name: &str) -> Option<CellPosition> {
    let key = header_key(name);
    possible_headers(rows).find_map(|(index, row)| {
        let exact = row
            .filled_columns()
            .find(|&column| row.value(column) == name);
        let column = exact.or_else(|| {
            row.filled_columns()
                .find(|&column| header_key(row.value(column)) == key)
        })?;
        Some(CellPosition { row: index, column })
    })
}

/// Returns the column of `row` whose known header fits the rows `below` best.
///
/// A mail's `subject` or a row's `id` must not win over the addresses beside them.
fn best_known_column(row: &GridRow, below: &[GridRow]) -> Option<usize> {
    let is_about_mails = row
        .filled_values()
        .any(|header| RECIPIENT_HEADERS.contains(&&*header_key(header)));
    let rank = |column: usize| {
        let key = header_key(row.value(column));
        let known = KNOWN_HEADERS.iter().position(|header| *header == key)?;
        let is_prose = below.iter().any(|row| row.value(column).contains(' '))
            && count_addresses(below, column) == 0;
        let is_vague = key == "id" && count_addresses(below, column) == 0;
        let is_subject_line = key == "subject" && is_about_mails;
        let has_better =
            (is_prose || is_vague || is_subject_line) && address_column(below).is_some();
        (!has_better).then_some(known)
    };
    row.filled_columns()
        .filter_map(|column| Some((rank(column)?, column)))
        .min()
        .map(|(_, column)| column)
}

/// Returns the first of the widest rows that have a known header. A narrower one above it is a title.
///
/// A row with an address is someone's, even if another of its cells says `user`, and ends the search.
fn find_known_header(rows: &[GridRow]) -> Option<CellPosition> {
    let mut best: Option<CellPosition> = None;
    for (index, row) in possible_headers(rows) {
        if has_address(row) {
            if best.is_some() {
                break;
            }
            continue;
        }
        let is_better =
            best.is_none_or(|best| is_title_of(&rows[best.row], row, &rows[index + 1..]));
        if is_better && let Some(column) = best_known_column(row, &rows[index + 1..]) {
            best = Some(CellPosition { row: index, column });
        }
    }
    best
}

/// Returns whether `earlier` is only a title, such as `User,admin`, above the wider `header` of some addresses.
fn is_title_of(earlier: &GridRow, header: &GridRow, below: &[GridRow]) -> bool {
    header.width() > earlier.width()
        && address_column(below).is_some_and(|column| column >= earlier.width())
}

/// Refuses to guess between two columns of addresses, such as a mail's sender and its recipient.
fn check_no_rival(rows: &[GridRow], column: usize) -> anyhow::Result<()> {
    let width = rows.iter().map(GridRow::width).max().unwrap_or(0);
    let is_rival = |&other: &usize| {
        other != column && count_addresses(rows, other) * 2 > count_addresses(rows, column)
    };
    match (0..width).find(is_rival) {
        Some(rival) => bail!(
            "columns {} and {} both hold addresses: choose one with --column, by its header or its number",
            column.min(rival) + 1,
            column.max(rival) + 1
        ),
        None => Ok(()),
    }
}

/// Returns whether `header` has only one cell, and the rows below it hold nothing but names, some of them several.
fn has_shared_lines(rows: &[GridRow], header: CellPosition) -> bool {
    let holds_only_names =
        |row: &GridRow| row.filled_columns().count() == 1 || row.filled_values().all(is_address);
    rows[header.row].filled_columns().count() == 1
        && rows[header.row + 1..].iter().all(holds_only_names)
}

/// Returns whether the cell above a column of addresses is a header that we do not know, such as `Kontakt`.
fn is_unknown_header(row: &GridRow, column: usize) -> bool {
    let cell = row.value(column);
    let key = header_key(cell);
    let is_word = cell
        .chars()
        .all(|char| char.is_alphabetic() || " -_/()".contains(char));
    let is_repeated = row
        .filled_values()
        .filter(|other| header_key(other) == key)
        .count()
        > 1;
    is_word
        && !key.is_empty()
        && !NO_ADDRESS.contains(&key.as_str())
        && !is_repeated
        && !has_address(row)
}

/// Returns the header above a column of addresses: the first of the widest rows before the first address.
fn find_header_above_addresses(rows: &[GridRow], column: usize) -> Option<usize> {
    let above = possible_headers(rows).take_while(|(_, row)| !row.value(column).contains('@'));
    let candidates: Vec<(usize, &GridRow)> = above
        .filter(|(_, row)| is_unknown_header(row, column))
        .collect();
    let widest = candidates
        .into_iter()
        .rev()
        .max_by_key(|(_, row)| row.filled_columns().count());
    widest.map(|(index, _)| index)
}

/// In a plain list of names, someone may well be called `user` or `mail`. Only titles may stand above its header.
fn has_only_titles_above(rows: &[GridRow], header: CellPosition) -> bool {
    let mut cells = rows[..header.row].iter().flat_map(GridRow::filled_values);
    cells.all(|cell| cell.contains(' ') && !is_address(cell))
}

/// Refuses a header that may be a value, as `user` is in a column of roles, since the rows above it would be lost.
fn check_header_is_certain(rows: &[GridRow], header: CellPosition) -> anyhow::Result<()> {
    let Some(above) = header.row.checked_sub(1).map(|index| &rows[index]) else {
        return Ok(());
    };
    let row = &rows[header.row];
    let looks_like_data = above.number + 1 == row.number
        && above.filled_columns().eq(row.filled_columns())
        && !above.filled_values().any(|cell| cell.ends_with(':'));
    ensure!(
        !looks_like_data || count_addresses(&rows[header.row + 1..], header.column) > 0,
        "row {} may be a header, because of `{}`, or an entry like the row above it: name the column with --column, \
         by its header or its number",
        row.number,
        row.value(header.column),
    );
    Ok(())
}

/// Names the columns for an error. A row with an address is personal data, and no header, so it is not quoted.
fn describe_columns(rows: &[GridRow]) -> String {
    let candidates = rows
        .iter()
        .take(MAX_TITLE_ROWS + 1)
        .take_while(|row| !has_address(row));
    let candidates: Vec<&GridRow> = candidates.collect();
    match candidates
        .into_iter()
        .rev()
        .max_by_key(|row| row.filled_columns().count())
    {
        Some(header) => format!(
            "its columns are {}",
            header.filled_values().collect::<Vec<_>>().join(", ")
        ),
        None => "it has no header, so give the column's number".into(),
    }
}

impl ListLayout {
    /// `chosen` is the header or the number of the column of names, if the user has given one.
    pub fn find(rows: &[GridRow], chosen: Option<&str>) -> anyhow::Result<Self> {
        let mut layout = match chosen {
            Some(chosen) => Self::with_chosen_column(rows, chosen)?,
            None => Self::guess(rows)?,
        };
        let titles: Vec<usize> = layout.title_rows(rows).map(|row| row.number).collect();
        if !titles.is_empty() {
            layout.remarks.push(format!(
                "skipped the title above the list's header ({})",
                row_numbers(&titles)
            ));
        }
        let above_header = rows[..layout.header.unwrap_or(0)].iter();
        let entries: Vec<usize> = above_header
            .filter(|row| layout.is_entry_above_header(row))
            .map(|row| row.number)
            .collect();
        if !entries.is_empty() {
            layout.remarks.push(format!(
                "also checked the address above the list's header ({})",
                row_numbers(&entries)
            ));
        }
        Ok(layout)
    }

    fn under_header(rows: &[GridRow], header: CellPosition) -> Self {
        let names = if has_shared_lines(rows, header) {
            NameColumn::EveryCell
        } else {
            NameColumn::At(header.column)
        };
        Self {
            header: Some(header.row),
            names,
            remarks: Vec::new(),
        }
    }

    fn with_chosen_column(rows: &[GridRow], chosen: &str) -> anyhow::Result<Self> {
        if let Some(header) = find_named_header(rows, chosen) {
            return Ok(Self::under_header(rows, header));
        }
        let width = rows.iter().map(GridRow::width).max().unwrap_or(0);
        let number = chosen
            .parse::<usize>()
            .ok()
            .filter(|number| (1..=width).contains(number));
        let number = number
            .with_context(|| format!("it has no column `{chosen}`; {}", describe_columns(rows)))?;
        let has_known_header = rows
            .first()
            .is_some_and(|row| KNOWN_HEADERS.contains(&&*header_key(row.value(number - 1))));
        Ok(Self {
            header: has_known_header.then_some(0),
            names: NameColumn::At(number - 1),
            remarks: Vec::new(),
        })
    }

    fn guess(rows: &[GridRow]) -> anyhow::Result<Self> {
        let has_one_column = rows.iter().all(|row| row.filled_columns().count() == 1);
        let known_header = find_known_header(rows);
        if has_one_column {
            let header = known_header.filter(|&header| has_only_titles_above(rows, header));
            return Ok(Self {
                header: header.map(|header| header.row),
                names: NameColumn::EveryCell,
                remarks: Vec::new(),
            });
        }
        if let Some(header) = known_header {
            check_header_is_certain(rows, header)?;
            let name = rows[header.row].value(header.column);
            let remark = format!("took the list's column `{name}`; --column names another");
            return Ok(Self {
                remarks: vec![remark],
                ..Self::under_header(rows, header)
            });
        }
        if rows
            .iter()
            .flat_map(GridRow::filled_values)
            .all(|cell| cell.contains('@'))
        {
            return Ok(Self {
                header: None,
                names: NameColumn::EveryCell,
                remarks: Vec::new(),
            });
        }
        let Some(column) = address_column(rows) else {
            bail!(
                "it has several columns, and none is known to name people: choose one with --column"
            )
        };
        check_no_rival(rows, column)?;
        let header = find_header_above_addresses(rows, column);
        let header_note = match header {
            Some(index) => format!("with row {} as its header", rows[index].number),
            None => "which has no header".into(),
        };
        let remark = format!(
            "took column {} of the list, {header_note}; --column names another",
            column + 1
        );
        Ok(Self {
            header,
            names: NameColumn::At(column),
            remarks: vec![remark],
        })
    }

    pub fn header<'r>(&self, rows: &'r [GridRow]) -> Option<&'r GridRow> {
        self.header.map(|index| &rows[index])
    }

    /// A row above the header is an entry after all if it has an address where the names are.
    fn is_entry_above_header(&self, row: &GridRow) -> bool {
        let is_labelled = row.filled_values().any(|cell| cell.ends_with(':'));
        match self.names {
            NameColumn::At(column) => is_address(row.value(column)) && !is_labelled,
            NameColumn::EveryCell => row.filled_values().all(is_address),
        }
    }

    fn title_rows<'r>(&self, rows: &'r [GridRow]) -> impl Iterator<Item = &'r GridRow> {
        rows[..self.header.unwrap_or(0)]
            .iter()
            .filter(|row| !self.is_entry_above_header(row))
    }

    /// Returns every row but the header and its titles.
    pub fn data_rows<'r>(&self, rows: &'r [GridRow]) -> Vec<&'r GridRow> {
        let Some(header) = self.header else {
            return rows.iter().collect();
        };
        let above = rows[..header]
            .iter()
            .filter(|row| self.is_entry_above_header(row));
        above.chain(&rows[header + 1..]).collect()
    }
}
