//! The values of a table's cells, as spreadsheets and SIEMs write them.

use super::ColumnZone;
use crate::{
    event::{
        Field, Kind, State,
        json::{self, Json},
        time::{self, Abbreviation, Millis, SECOND, TimeError, WrittenTime, Zone},
    },
    source::dump::settings::DateOrder,
};
use std::borrow::Cow;

/// The column of an export that holds, as JSON, whatever the other columns cannot give back.
pub const OTHER_FIELDS: &str = "other_fields";

/// In a workbook, a cell past the header's last that starts with this, a column's number and a colon holds more of
/// that column's text than one cell can.
pub const CONTINUED: &str = "continues column ";

/// Why a cell is kept as text.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum CellProblem {
    Rounded,
    DayOrMonth,
    NotATime,
    /// A local time that a clock change repeats or skips.
    ClockChange,
    /// The zone of `--tz` does not use this abbreviation at that time.
    ForeignAbbreviation(Abbreviation),
    SeveralValues,
    /// Another column for the same field has another value.
    DifferentCopy,
    /// A console has cut the value to fit its column.
    Shortened,
}

impl From<TimeError> for CellProblem {
    fn from(error: TimeError) -> Self {
        match error {
            TimeError::NotATime => Self::NotATime,
            TimeError::DayOrMonth => Self::DayOrMonth,
            TimeError::ClockChange => Self::ClockChange,
            TimeError::ForeignAbbreviation(abbreviation) => Self::ForeignAbbreviation(abbreviation),
        }
    }
}

impl CellProblem {
    /// The others are told once for a column.
    pub fn is_told_for_each_row(self) -> bool {
        self == Self::ClockChange
    }

    pub fn explain(self, column: &str) -> String {
        self.explain_in(&format!("column `{column}`"))
    }

    /// As [`CellProblem::explain`], for a field of an event in JSON.
    pub fn explain_field(self, field: Field) -> String {
        self.explain_in(&format!("`{}`", field.path()))
    }

    fn explain_in(self, place: &str) -> String {
        match self {
            Self::Rounded => format!(
                "a spreadsheet has rounded {place} to the likes of 1.69E+12, and digits are lost: export it again as text"
            ),
            Self::DayOrMonth => format!(
                "the dates in {place} may have the day or the month first: say which with --date-order dmy or mdy"
            ),
            Self::ClockChange => format!(
                "the time in {place} is in an hour that a clock change repeats or skips, so it is ambiguous: export times in UTC or with an offset"
            ),
            Self::NotATime => {
                format!(
                    "{place} has a value that cannot be read as a time: use ISO dates or epoch numbers"
                )
            }
            Self::ForeignAbbreviation(abbreviation) => format!(
                "the time in {place} is in {abbreviation}, which the zone of --tz does not use at that time: an abbreviation can mean several zones, so give the export's zone by name with --tz"
            ),
            Self::SeveralValues => {
                format!(
                    "{place} has several values that differ, or an object, where an event has one plain value"
                )
            }
            Self::DifferentCopy => {
                format!(
                    "{place} repeats another column with a different value: remove the one that is not the event's own"
                )
            }
            Self::Shortened => {
                format!(
                    "a console has shortened the values in {place} to fit the screen: export the rows as CSV or JSON"
                )
            }
        }
    }
}

/// Whether a spreadsheet could take the text for a formula, or it looks guarded already.
fn needs_guard(text: &str) -> bool {
    let text = text.trim_start_matches('\'');
    let is_number = text.strip_prefix('-').is_some_and(|digits| {
        !digits.is_empty()
            && digits
                .bytes()
                .all(|byte| byte.is_ascii_digit() || byte == b'.')
    });
    let is_formula = text
        .trim_start()
        .starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
        || text.starts_with(['\t', '\r', '\n']);
    is_formula && !is_number
}

/// The text with an apostrophe before anything that could be a formula. Reading takes it off.
pub fn guarded(text: &str) -> Cow<'_, str> {
    if needs_guard(text) {
        format!("'{text}").into()
    } else {
        text.into()
    }
}

pub fn unguarded(text: &str) -> &str {
    text.strip_prefix('\'')
        .filter(|rest| needs_guard(rest))
        .unwrap_or(text)
}

/// A whole number, with the separators or the zero decimals that a spreadsheet or a database may have added.
fn whole_number(text: &str) -> Option<String> {
    const SEPARATORS: [char; 5] = [',', ' ', '\u{a0}', '\u{202f}', '.'];
    if time::is_exact_double(text) {
        let number = text
            .parse::<f64>()
            .ok()
            .filter(|number| number.fract() == 0.0 && number.abs() < 1e19)?;
        return Some(format!("{number:.0}"));
    }
    let text = without_zero_decimals(text);
    let mut groups = text.split(SEPARATORS);
    let is_grouped = groups.next()?.len() <= 3
        && groups.all(|group| group.len() == 3)
        && text.matches('.').count() != 1;
    let digits = if is_grouped {
        text.replace(SEPARATORS, "")
    } else {
        text.into()
    };
    (digits.parse::<i128>().is_ok() && Json::parse(&digits).is_some()).then_some(digits)
}

fn without_zero_decimals(text: &str) -> &str {
    let Some(index) = text.rfind(['.', ',']) else {
        return text;
    };
    let (whole, decimals) = (&text[..index], &text[index + 1..]);
    let mark = char::from(text.as_bytes()[index]);
    let is_group = whole.contains(mark) || (mark == ',' && decimals.len() == 3 && whole.len() <= 3);
    if !is_group && decimals.bytes().all(|byte| byte == b'0') {
        whole
    } else {
        text
    }
}

/// Whether the text is PostgreSQL's or MySQL's way to say that a consent has no end.
fn is_no_end(text: &str) -> bool {
    text.eq_ignore_ascii_case("infinity") || text.starts_with("0000-00-00")
}

/// Returns the boolean that a database writes as a letter, a digit or a word.
pub fn abbreviated_boolean(text: &str) -> Option<bool> {
    match text.to_ascii_lowercase().as_str() {
        "t" | "y" | "yes" | "1" | "1.0" => Some(true),
        "f" | "n" | "no" | "0" | "0.0" => Some(false),
        _ => None,
    }
}

#[derive(Clone)]
pub struct CellReader {
    pub zone: Zone,
    /// As the user gave it, or as an earlier date has shown.
    pub date_order: Option<DateOrder>,
}

impl CellReader {
    /// As [`CellReader::read`], for a column whose header may name its zone.
    pub fn read_in(
        &mut self,
        zone: Option<&ColumnZone>,
        field: Option<Field>,
        text: &str,
    ) -> (String, Option<CellProblem>) {
        match zone {
            Some(ColumnZone::Zone(zone)) => {
                let usual = std::mem::replace(&mut self.zone, zone.clone());
                let read = self.read(field, text);
                self.zone = usual;
                read
            }
            Some(ColumnZone::Abbreviation(abbreviation))
                if field.is_some_and(|field| field.kind().is_time())
                    && WrittenTime::parse(text.trim())
                        .is_some_and(|time| time.is_local() && text.contains(':')) =>
            {
                self.read(field, &format!("{} {abbreviation}", text.trim()))
            }
            _ => self.read(field, text),
        }
    }

    /// The JSON for a cell that is not empty, and any doubt about it.
    pub fn read(&mut self, field: Option<Field>, text: &str) -> (String, Option<CellProblem>) {
        let (kind, trimmed) = (field.map_or(Kind::Text, Field::kind), text.trim());
        // An id that has been a double has lost digits, however exactly that is printed.
        let is_exact =
            || (kind.is_time() || kind == Kind::Number) && time::is_exact_double(trimmed);
        let is_rounded = time::is_rounded(trimmed) && !is_exact();
        let value = match kind {
            Kind::Seconds if field == Some(Field::End) && is_no_end(trimmed) => Ok("null".into()),
            _ if is_rounded => Err(Some(CellProblem::Rounded)),
            Kind::Milliseconds | Kind::Seconds => match self.time(trimmed, kind) {
                Ok(CellTime::Json(number)) => Ok(number),
                // As text it keeps both of its readings.
                Ok(CellTime::Ambiguous(local)) => {
                    return (json::quote(&local), Some(CellProblem::ClockChange));
                }
                Err(doubt) => Err(Some(doubt)),
            },
            Kind::State => State::parse(trimmed)
                .map(|state| (state as u8).to_string())
                .or_else(|| whole_number(trimmed))
                .ok_or(None),
            Kind::Number => whole_number(trimmed).ok_or(None),
            Kind::Boolean => trimmed
                .to_ascii_lowercase()
                .parse::<bool>()
                .map(|value| value.to_string())
                .map_err(|_| None),
            _ => Err(None),
        };
        value.map_or_else(|doubt| (json::quote(text), doubt), |json| (json, None))
    }

    fn time(&mut self, text: &str, kind: Kind) -> Result<CellTime, CellProblem> {
        // A spreadsheet's own count of days would otherwise read as some seconds into 1970.
        if text
            .parse::<f64>()
            .is_ok_and(|number| (20_000.0..100_000.0).contains(&number))
        {
            return Err(CellProblem::NotATime);
        }
        if let Some(number) = whole_number(text) {
            return Ok(CellTime::Json(number));
        }
        if let Some(at) = self.zone.read(text, kind) {
            let is_ambiguous = self.zone.ambiguity(text).is_some();
            return Ok(if is_ambiguous {
                CellTime::Ambiguous(text.into())
            } else {
                CellTime::at(at, kind)
            });
        }
        let written = WrittenTime::parse(text).ok_or(CellProblem::NotATime)?;
        let civil = written.civil_in_order(&mut self.date_order)?;
        if written.is_local()
            && text.contains(':')
            && self.zone.ambiguity(&civil.to_string()).is_some()
        {
            return Ok(CellTime::Ambiguous(civil.to_string()));
        }
        Ok(CellTime::at(written.instant(civil, &self.zone)?, kind))
    }
}

enum CellTime {
    /// The JSON of an instant, which is an epoch number where that is unambiguous.
    Json(String),
    /// A local time that a clock change repeats or skips, in a form that needs no order of dates.
    Ambiguous(String),
}

impl CellTime {
    fn at(instant: Millis, kind: Kind) -> Self {
        let is_in_seconds = kind == Kind::Seconds && instant % SECOND == 0;
        let number = if is_in_seconds {
            instant / SECOND
        } else {
            instant
        }
        .to_string();
        // An epoch number's size tells its unit, so a small number of milliseconds would read back as seconds.
        if Zone::UTC.read(&number, kind) == Some(instant) {
            Self::Json(number)
        } else {
            Self::Json(json::quote(&Zone::UTC.rfc3339(instant)))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn time(text: &str, date_order: Option<DateOrder>) -> (String, Option<CellProblem>) {
        CellReader {
            zone: Zone::UTC,
            date_order,
        }
        .read(Some(Field::Time), text)
    }

    #[test]
    fn reads_times_as_spreadsheets_write_them() {
        let forms = "7/24/2023 1:30:19 PM|24.07.2023 13:30:19|Jul 24, 2023 @ 13:30:19.000|2023/07/24 13:30:19|24-Jul-23 13:30:19|1,690,205,419,000";
        for text in forms.split('|') {
            assert_eq!(time(text, None), ("1690205419000".into(), None), "{text}");
        }
    }

    #[test]
    fn what_is_ambiguous_stays_text() {
        assert_eq!(
            time("03/04/2026", None),
            ("\"03/04/2026\"".into(), Some(CellProblem::DayOrMonth))
        );
        assert_eq!(time("03/04/2026", Some(DateOrder::Dmy)).0, "1775174400000");
        assert_eq!(time("1.69E+12", None).1, Some(CellProblem::Rounded));
        assert_eq!(time("45131.56", None).1, Some(CellProblem::NotATime));
    }

    #[test]
    fn an_early_end_with_a_fraction_is_not_taken_for_seconds() {
        let mut reader = CellReader {
            zone: Zone::UTC,
            date_order: None,
        };
        let (token, _) = reader.read(Some(Field::End), "1999-12-31 23:59:59.999");
        assert_eq!(
            Zone::UTC.read(&Json::scanned(&token).text(), Kind::Seconds),
            Some(946_684_799_999)
        );
    }

    #[test]
    fn a_guard_comes_off_again() {
        for text in ["=1+1", " @x", "'=already", "-", "-97.8", "'plain", "\tx"] {
            assert_eq!(unguarded(&guarded(text)), text);
        }
        assert_eq!(
            ["=1", "-97.8", "-1+1"].map(guarded),
            ["'=1", "-97.8", "'-1+1"]
        );
    }
}
