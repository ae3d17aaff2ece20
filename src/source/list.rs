//! A list of people as it gets saved: one on each line, or a column of a table with a title over it.

use super::dump;
use crate::text::{self, fold};
use anyhow::{Context, bail, ensure};
use std::path::Path;

/// So many rows may stand above a table's header.
const TITLE_ROWS: usize = 10;

/// Headers of a column that names people, without their punctuation. Of several, the first here is taken.
const HEADERS: &[&str] = &[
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
    "entry",
    "id",
];

pub struct Entries {
    pub names: Vec<String>,
    /// Which column was taken, where there was a choice.
    pub remark: Option<String>,
}

/// Without spaces, invisible characters and the wrapping that mail programs add.
fn cleaned(cell: &str) -> String {
    let trim = |text: &str| {
        text.trim_matches(|letter: char| letter.is_whitespace() || text::is_hidden(letter) || letter == '"')
            .to_owned()
    };
    let cell = trim(cell);
    let bracketed = cell
        .strip_suffix('>')
        .and_then(|rest| Some(rest.rsplit_once('<')?.1))
        .filter(|inside| inside.contains('@'));
    trim(dump::cell::unguarded(bracketed.unwrap_or(&cell)).trim_start_matches("mailto:"))
}

/// The delimiter that most lines have.
fn delimiter(text: &str) -> u8 {
    let lines = || text.split(['\n', '\r']).filter(|line| !line.trim().is_empty()).take(100);
    b"|,;\t"
        .iter()
        .copied()
        .max_by_key(|&delimiter| lines().filter(|line| line.as_bytes().contains(&delimiter)).count())
        .unwrap_or(b',')
}

fn rows(text: &str) -> anyhow::Result<Vec<Vec<String>>> {
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(delimiter(text))
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let mut rows = Vec::new();
    for record in reader.records() {
        let record = record?;
        let line = record.position().map_or(0, csv::Position::line);
        let swallows_entries =
            record.iter().any(|cell| cell.lines().filter(|line| line.contains('@')).count() > 1);
        ensure!(!swallows_entries, "a quote in line {line} is never closed");
        rows.push(record.iter().map(cleaned).collect::<Vec<_>>());
    }
    rows.retain(|row| row.iter().any(|cell| !cell.is_empty()));
    Ok(rows)
}

fn letters(name: &str) -> String {
    fold(name).replace(|letter: char| !letter.is_alphanumeric(), "")
}

/// The row and the column of the header cell that `rank` puts first.
fn find_header(rows: &[Vec<String>], rank: impl Fn(&str) -> Option<usize>) -> Option<(usize, usize)> {
    rows.iter().take(TITLE_ROWS + 1).enumerate().find_map(|(number, row)| {
        Some((
            number,
            row.iter().enumerate().filter_map(|(column, cell)| Some((rank(cell)?, column))).min()?.1,
        ))
    })
}

/// The column with the most addresses, and the first row that has one there.
fn find_addresses(rows: &[Vec<String>]) -> Option<(usize, usize)> {
    let has_address =
        |row: &Vec<String>, column: usize| row.get(column).is_some_and(|cell| cell.contains('@'));
    let column = (0..rows.iter().map(Vec::len).max()?)
        .rev()
        .max_by_key(|&column| rows.iter().filter(|row| has_address(row, column)).count())?;
    Some((rows.iter().position(|row| has_address(row, column))?, column))
}

fn entries(rows: &[Vec<String>], chosen: Option<&str>) -> anyhow::Result<Entries> {
    let filled = |row: &Vec<String>| row.iter().filter(|cell| !cell.is_empty()).cloned().collect::<Vec<_>>();
    let cells = |rows: &[Vec<String>], column: usize| {
        rows.iter().filter_map(|row| row.get(column)).filter(|cell| !cell.is_empty()).cloned().collect()
    };
    let widest = rows.iter().take(TITLE_ROWS + 1).rev().map(filled).max_by_key(Vec::len).unwrap_or_default();
    let is_one_column = rows.iter().all(|row| filled(row).len() == 1);
    // Where a list has no header, someone may well be called `user` or `mail`.
    let is_header_of_one_column = |row: usize| {
        rows[..row]
            .iter()
            .flatten()
            .all(|cell| !cell.contains('@') && (cell.is_empty() || cell.contains(' ')))
    };
    let header = match chosen {
        Some(name) => Some(
            find_header(rows, |cell| (letters(cell) == letters(name)).then_some(0)).with_context(|| {
                format!(
                    "it has no column `{name}`; its columns are {}",
                    widest
                        .iter()
                        .map(|cell| if cell.contains('@') { "…" } else { cell })
                        .collect::<Vec<_>>()
                        .join(", ")
                )
            })?,
        ),
        None => find_header(rows, |cell| {
            HEADERS.iter().position(|header| *header == letters(cell) && !cell.contains('@'))
        })
        .filter(|&(row, _)| !is_one_column || is_header_of_one_column(row)),
    };
    if let Some((row, column)) = header {
        let remark = (chosen.is_none() && !is_one_column)
            .then(|| format!("took the list's column `{}`; --column names another", rows[row][column]));
        return Ok(Entries { names: cells(&rows[row + 1..], column), remark });
    }
    if is_one_column || rows.iter().flat_map(filled).all(|cell| cell.contains('@')) {
        return Ok(Entries { names: rows.iter().flat_map(filled).collect(), remark: None });
    }
    let Some((first, column)) = find_addresses(rows) else {
        bail!("it has several columns, and none is known to name people: choose one with --column")
    };
    let remark =
        format!("took column {} of the list, from its row {}; --column names another", column + 1, first + 1);
    Ok(Entries { names: cells(&rows[first..], column), remark: Some(remark) })
}

pub fn read(path: &Path, column: Option<&str>) -> anyhow::Result<Entries> {
    let attempt = || {
        let entries = entries(&rows(&dump::read_text(path)?)?, column)?;
        ensure!(!entries.names.is_empty(), "it has no entries");
        Ok(entries)
    };
    attempt().with_context(|| format!("cannot read the list {}", path.display()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_are_read_as_people_save_them() {
        for text in [
            " a@x \r\n\r\nB\u{a0}\n",
            "Autumn campaign\n\nE-Mail\na@x\nB\n",
            "Autumn campaign;\nName;E-Mail Address\n\"Ann; A.\";a@x\nBo;B",
            "who\tcontact\nAnn\tAnn <a@x>\nBo\tB\n",
            "a@x,\rB,\r",
        ] {
            assert_eq!(entries(&rows(text).unwrap(), None).unwrap().names, ["a@x", "B"], "{text:?}");
        }
        assert_eq!(entries(&rows("a@x; b@x").unwrap(), None).unwrap().names, ["a@x", "b@x"]);
        assert_eq!(entries(&rows("ann\nmail\nbo").unwrap(), None).unwrap().names, ["ann", "mail", "bo"]);
        assert_eq!(entries(&rows("email,konto\na@x,B").unwrap(), Some("Konto")).unwrap().names, ["B"]);
        assert!(entries(&rows("a,b\nc,d").unwrap(), None).is_err() && rows("\"a@x\nb@x\n").is_err());
    }
}
