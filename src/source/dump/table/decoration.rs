//! Recognises the rows of totals and of units that spreadsheets and query tools add to a table of events.
//!
//! These tests are loose: a person may well be called `count`. So a row is set aside only if it also has no
//! [sign of an event](has_sign_of_event).

use super::row::RowCells;
use crate::{
    event::{Action, Field, Outcome, State},
    source::dump::columns::cell::{CellProblem, CellReader},
    text::fold,
};

/// The words that the label of a row of totals starts with.
const TOTAL_WORDS: [&str; 9] = [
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
/// The endings of a label such as `(3 rows)`.
const ROW_COUNT_ENDINGS: [&str; 4] = ["rows", "rows)", "rows affected)", "row)"];

const MAX_UNIT_BYTES: usize = 40;
/// Enough for a unit such as `ISO 8601`, but not for a time.
const MAX_UNIT_DIGITS: usize = 4;
/// A shorter cell may be a count, even where it can be parsed as a time or as a state.
const MIN_TIME_BYTES: usize = 8;
const MIN_STATE_NAME_BYTES: usize = 4;

const IDENTIFYING_FIELDS: [Field; 4] =
    [Field::Id, Field::ConsentId, Field::Subject, Field::Username];

/// Returns whether the row's first cell with letters is a label such as `Total` or `(3 rows)`.
pub fn looks_like_totals(row: &RowCells<'_>) -> bool {
    let Some(cell) = row.filled().find(|cell| has_letters(cell.text)) else {
        return false;
    };
    let label = fold(cell.text.trim());
    TOTAL_WORDS
        .iter()
        .any(|word| starts_with_word(&label, word))
        || ROW_COUNT_ENDINGS.iter().any(|end| label.ends_with(end))
}

/// Returns whether every cell could be the unit or the type of its column. Only a table's first row may be such a row.
pub fn looks_like_units(row: &RowCells<'_>) -> bool {
    let has_time_cell = row.field(Field::Time).is_some();
    let has_identity = IDENTIFYING_FIELDS
        .iter()
        .any(|&field| row.field(field).is_some());
    let has_state = row.field(Field::State).and_then(State::parse).is_some();
    (has_time_cell || !has_identity) && !has_state && row.filled().all(|cell| is_unit(cell.text))
}

/// Returns whether the row has something that no row of totals or units has.
///
/// That is an action, a result, a state's name, a time beside several words, an email address or JSON.
pub fn has_sign_of_event(row: &RowCells<'_>, reader: &CellReader) -> bool {
    row.field(Field::Action).and_then(Action::parse).is_some()
        || row.field(Field::Result).and_then(Outcome::parse).is_some()
        || row.field(Field::State).is_some_and(is_state_name)
        || has_time_and_words(row, reader)
        || row.filled().any(|cell| cell.text.contains(['@', '{']))
}

fn has_time_and_words(row: &RowCells<'_>, reader: &CellReader) -> bool {
    let Some(time) = row.field(Field::Time) else {
        return false;
    };
    if time.len() < MIN_TIME_BYTES {
        return false;
    }

    // The table's reader must not learn an order of dates from a row that may be set aside.
    let problem = reader.clone().read(Some(Field::Time), time).problem;
    let cells_with_letters = row.filled().filter(|cell| has_letters(cell.text));
    problem != Some(CellProblem::NotATime) && cells_with_letters.count() > 1
}

fn is_state_name(text: &str) -> bool {
    text.len() >= MIN_STATE_NAME_BYTES && State::parse(text).is_some()
}

fn is_unit(text: &str) -> bool {
    text.len() <= MAX_UNIT_BYTES
        && text.bytes().filter(u8::is_ascii_digit).count() <= MAX_UNIT_DIGITS
}

fn has_letters(text: &str) -> bool {
    text.contains(char::is_alphabetic)
}

/// Returns whether `text` starts with the whole of `word`, or with its plural.
fn starts_with_word(text: &str, word: &str) -> bool {
    let Some(rest) = text.strip_prefix(word) else {
        return false;
    };
    !rest
        .trim_start_matches('s')
        .starts_with(char::is_alphabetic)
}
