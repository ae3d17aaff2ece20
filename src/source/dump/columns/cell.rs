//! Converts the text of a cell, as a spreadsheet or a SIEM writes it, to the JSON value that Verify would have written.
//!
//! A value is converted only if it has one possible meaning. Otherwise it is kept as a JSON string, with a
//! [`CellProblem`] if the user should know.

pub use super::{
    cell_problem::CellProblem,
    formula_guard::{guarded, unguarded},
};

use super::{number::parse_whole_number, zone::ColumnZone};
use crate::event::{
    Field, Kind, State, json,
    time::{self, DateOrder, Millis, SECOND, WrittenTime, Zone},
};
use std::ops::Range;

/// The column of our exports that holds, as JSON, whatever the other columns cannot reproduce.
pub const OTHER_FIELDS: &str = "other_fields";

/// Marks the overflow of a text that is too long for one cell of a workbook.
///
/// The overflow is in a cell past the header's last. It starts with this text, the column's number and a colon.
pub const CONTINUED: &str = "continues column ";

/// Spreadsheets store a date as a count of days. These are the counts from 1954 to 2173.
const SPREADSHEET_DAYS: Range<f64> = 20_000.0..100_000.0;

/// The result of converting one cell.
#[derive(Debug, PartialEq)]
pub struct ParsedCell {
    /// The cell's value as JSON text.
    pub json: String,
    /// Why the value may be wrong or unusable, or `None` if nothing is amiss.
    pub problem: Option<CellProblem>,
}

impl ParsedCell {
    /// Creates the result for a cell that has no problem.
    pub fn valid(json: String) -> Self {
        Self {
            json,
            problem: None,
        }
    }

    /// Creates the result for a cell whose value is kept in spite of `problem`.
    pub fn with_problem(json: String, problem: CellProblem) -> Self {
        Self {
            json,
            problem: Some(problem),
        }
    }
}

/// Converts cells to JSON. It learns the order of dates as it goes, so each table needs its own.
#[derive(Clone)]
pub struct CellReader {
    /// The zone of times that name none.
    pub zone: Zone,
    /// The order that the user gave, or that an earlier date has shown.
    pub date_order: Option<DateOrder>,
}

impl CellReader {
    /// Does the same as [`CellReader::read`], for a column whose header may name its zone.
    pub fn read_in_zone(
        &mut self,
        zone: Option<&ColumnZone>,
        field: Option<Field>,
        text: &str,
    ) -> ParsedCell {
        let is_time = field.is_some_and(|field| field.kind().is_time());
        match zone {
            Some(ColumnZone::Zone(zone)) => {
                let default_zone = std::mem::replace(&mut self.zone, zone.clone());
                let value = self.read(field, text);
                self.zone = default_zone;
                value
            }
            Some(ColumnZone::Abbreviation(abbreviation)) if is_time && is_local_time(text) => {
                self.read(field, &format!("{} {abbreviation}", text.trim()))
            }
            _ => self.read(field, text),
        }
    }

    /// Returns the JSON for a cell that is not empty, and any problem with it. Without a `field`, it is a string.
    pub fn read(&mut self, field: Option<Field>, text: &str) -> ParsedCell {
        let kind = field.map_or(Kind::Text, Field::kind);
        let trimmed = text.trim();
        if field == Some(Field::End) && means_no_end(trimmed) {
            return ParsedCell::valid("null".into());
        }
        if has_lost_digits(trimmed, kind) {
            return ParsedCell::with_problem(json::quote(text), CellProblem::Rounded);
        }

        let typed = match kind {
            Kind::Milliseconds | Kind::Seconds => return self.read_time(text, kind),
            Kind::State => parse_state(trimmed),
            Kind::Number => parse_whole_number(trimmed),
            Kind::Boolean => parse_boolean(trimmed),
            _ => None,
        };
        ParsedCell::valid(typed.unwrap_or_else(|| json::quote(text)))
    }

    fn read_time(&mut self, text: &str, kind: Kind) -> ParsedCell {
        match self.parse_time(text.trim(), kind) {
            Ok(CellTime::Json(json)) => ParsedCell::valid(json),
            // As text it keeps both of its possible meanings.
            Ok(CellTime::Ambiguous(local)) => {
                ParsedCell::with_problem(json::quote(&local), CellProblem::ClockChange)
            }
            Err(problem) => ParsedCell::with_problem(json::quote(text), problem),
        }
    }

    fn parse_time(&mut self, text: &str, kind: Kind) -> Result<CellTime, CellProblem> {
        // A spreadsheet's count of days would otherwise be read as some seconds into 1970.
        if let Ok(number) = text.parse::<f64>()
            && SPREADSHEET_DAYS.contains(&number)
        {
            return Err(CellProblem::NotATime);
        }
        if let Some(number) = parse_whole_number(text) {
            return Ok(CellTime::Json(number));
        }

        // The forms that are also understood in JSON, such as ISO 8601.
        if let Some(instant) = self.zone.parse_field(text, kind) {
            if self.zone.ambiguity(text).is_some() {
                return Ok(CellTime::Ambiguous(text.into()));
            }
            return Ok(CellTime::from_instant(instant, kind));
        }

        let written = WrittenTime::parse(text).ok_or(CellProblem::NotATime)?;
        let civil = written.civil_in_order(&mut self.date_order)?;
        if written.is_local()
            && text.contains(':')
            && self.zone.ambiguity(&civil.to_string()).is_some()
        {
            return Ok(CellTime::Ambiguous(civil.to_string()));
        }
        let instant = written.instant(civil, &self.zone)?;
        Ok(CellTime::from_instant(instant, kind))
    }
}

/// A time that has been parsed from a cell.
enum CellTime {
    /// The JSON of an instant, which is an epoch number where that is unambiguous.
    Json(String),
    /// A local time that a clock change repeats or skips, in a form that needs no order of dates.
    Ambiguous(String),
}

impl CellTime {
    fn from_instant(instant: Millis, kind: Kind) -> Self {
        let number = if kind == Kind::Seconds && instant % SECOND == 0 {
            (instant / SECOND).to_string()
        } else {
            instant.to_string()
        };

        // An epoch number's unit is inferred from its size, so a small number of milliseconds would be read as seconds.
        if Zone::UTC.parse_field(&number, kind) == Some(instant) {
            Self::Json(number)
        } else {
            Self::Json(json::quote(&Zone::UTC.rfc3339(instant)))
        }
    }
}

/// Returns whether `text` has a date and a time of day, but no zone.
fn is_local_time(text: &str) -> bool {
    WrittenTime::parse(text.trim()).is_some_and(|time| time.is_local() && text.contains(':'))
}

/// Returns whether `text` is PostgreSQL's or MySQL's way to say that a consent has no end.
fn means_no_end(text: &str) -> bool {
    text.eq_ignore_ascii_case("infinity") || text.starts_with("0000-00-00")
}

/// Returns whether `text` is a number in scientific notation that no longer has all of its digits.
fn has_lost_digits(text: &str, kind: Kind) -> bool {
    // An id that has been a double has lost digits, however exactly that double is printed.
    let is_numeric = kind.is_time() || kind == Kind::Number;
    time::is_rounded(text) && !(is_numeric && time::is_exact_double(text))
}

fn parse_state(text: &str) -> Option<String> {
    match State::parse(text) {
        Some(state) => Some((state as u8).to_string()),
        None => parse_whole_number(text),
    }
}

fn parse_boolean(text: &str) -> Option<String> {
    let value: bool = text.to_ascii_lowercase().parse().ok()?;
    Some(value.to_string())
}

/// Parses a boolean that a database writes as a letter, a digit, `yes` or `no`.
pub fn parse_abbreviated_boolean(text: &str) -> Option<bool> {
    match text.to_ascii_lowercase().as_str() {
        "t" | "y" | "yes" | "1" | "1.0" => Some(true),
        "f" | "n" | "no" | "0" | "0.0" => Some(false),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::event::json::Json;

    fn reader(date_order: Option<DateOrder>) -> CellReader {
        CellReader {
            zone: Zone::UTC,
            date_order,
        }
    }

    fn read_time(text: &str) -> ParsedCell {
        reader(None).read(Some(Field::Time), text)
    }

    #[test]
    fn reads_times_as_spreadsheets_write_them() {
        let forms = [
            "7/24/2023 1:30:19 PM",
            "24.07.2023 13:30:19",
            "Jul 24, 2023 @ 13:30:19.000",
            "2023/07/24 13:30:19",
            "24-Jul-23 13:30:19",
            "1,690,205,419,000",
        ];
        for text in forms {
            assert_eq!(
                read_time(text),
                ParsedCell::valid("1690205419000".into()),
                "{text}"
            );
        }
    }

    #[test]
    fn a_date_in_an_unknown_order_stays_text() {
        let ParsedCell { json, problem } = read_time("03/04/2026");
        assert_eq!(json, "\"03/04/2026\"");
        assert_eq!(problem, Some(CellProblem::DayOrMonth));
    }

    #[test]
    fn a_given_date_order_resolves_a_date() {
        let ParsedCell { json, .. } =
            reader(Some(DateOrder::Dmy)).read(Some(Field::Time), "03/04/2026");
        assert_eq!(json, "1775174400000");
    }

    #[test]
    fn a_rounded_epoch_number_is_a_problem() {
        let ParsedCell { problem, .. } = read_time("1.69E+12");
        assert_eq!(problem, Some(CellProblem::Rounded));
    }

    #[test]
    fn a_count_of_days_is_not_a_time() {
        let ParsedCell { problem, .. } = read_time("45131.56");
        assert_eq!(problem, Some(CellProblem::NotATime));
    }

    #[test]
    fn an_early_end_with_a_fraction_is_not_taken_for_seconds() {
        let ParsedCell { json, .. } =
            reader(None).read(Some(Field::End), "1999-12-31 23:59:59.999");
        assert_eq!(
            Zone::UTC.parse_field(&Json::from_valid(&json).text(), Kind::Seconds),
            Some(946_684_799_999)
        );
    }
}
