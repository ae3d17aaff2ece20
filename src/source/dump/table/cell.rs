//! The values of a table's cells, as spreadsheets and SIEMs write them.

use crate::event::{
    Field, Kind, State,
    json::{self, Json},
    time::{self, SECOND, Zone},
};
use crate::source::dump::settings::DateOrder;
use std::borrow::Cow;

/// The column of an export that holds, as JSON, whatever the other columns cannot give back.
pub const OTHER_FIELDS: &str = "other_fields";

/// In a workbook, a cell past the header's last that starts with this, a column's number and a colon holds more of
/// that column's text than one cell can.
pub const CONTINUED: &str = "continues column ";

/// Why a cell is kept as text.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Doubt {
    Rounded,
    DayOrMonth,
    NotATime,
    /// A local time that a clock change repeats or skips.
    ClockChange,
}

impl Doubt {
    /// The others are told once for a column.
    pub fn is_told_for_each_row(self) -> bool {
        self == Self::ClockChange
    }

    pub fn explain(self, column: &str) -> String {
        match self {
            Self::Rounded => format!(
                "a spreadsheet has rounded column `{column}` to the likes of 1.69E+12, and digits are lost: export it again as text"
            ),
            Self::DayOrMonth => format!(
                "the dates in column `{column}` may have the day or the month first: say which with --date-order dmy or mdy"
            ),
            Self::ClockChange => format!(
                "the time in column `{column}` is in an hour that a clock change repeats or skips, so it is ambiguous: export times in UTC or with an offset"
            ),
            Self::NotATime => format!(
                "column `{column}` has a value that cannot be read as a time: use ISO dates or epoch numbers"
            ),
        }
    }
}

/// Whether a spreadsheet could take the text for a formula, or it looks guarded already.
fn needs_guard(text: &str) -> bool {
    let text = text.trim_start_matches('\'');
    let is_number = text.strip_prefix('-').is_some_and(|digits| {
        !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.')
    });
    let is_formula = text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
        || text.starts_with(['\t', '\r', '\n']);
    is_formula && !is_number
}

/// The text with an apostrophe before anything that could be a formula. Reading takes it off.
pub fn guarded(text: &str) -> Cow<'_, str> {
    if needs_guard(text) { format!("'{text}").into() } else { text.into() }
}

pub fn unguarded(text: &str) -> &str {
    text.strip_prefix('\'').filter(|rest| needs_guard(rest)).unwrap_or(text)
}

/// A whole number, with the separators or the `.0` that a spreadsheet may have added.
fn whole_number(text: &str) -> Option<String> {
    let text = text.strip_suffix(".0").or(text.strip_suffix(".00")).unwrap_or(text);
    let mut groups = text.split([',', ' ', '\u{a0}', '\u{202f}']);
    let is_grouped = groups.next()?.len() <= 3 && groups.all(|group| group.len() == 3);
    let digits = if is_grouped { text.replace([',', ' ', '\u{a0}', '\u{202f}'], "") } else { text.into() };
    (digits.parse::<i128>().is_ok() && Json::parse(&digits).is_some()).then_some(digits)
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
        zone: Option<&Zone>,
        field: Option<Field>,
        text: &str,
    ) -> (String, Option<Doubt>) {
        let usual = zone.map(|zone| std::mem::replace(&mut self.zone, zone.clone()));
        let read = self.read(field, text);
        usual.into_iter().for_each(|usual| self.zone = usual);
        read
    }

    /// The JSON for a cell that is not empty, and any doubt about it.
    pub fn read(&mut self, field: Option<Field>, text: &str) -> (String, Option<Doubt>) {
        let (kind, trimmed) = (field.map_or(Kind::Text, Field::kind), text.trim());
        let value = match kind {
            _ if time::is_rounded(trimmed) => Err(Some(Doubt::Rounded)),
            Kind::Milliseconds | Kind::Seconds => match self.ambiguous_local_time(trimmed) {
                // As text it keeps both of its readings.
                Some(local) => return (json::quote(&local), Some(Doubt::ClockChange)),
                None => self.time(trimmed, kind).map_err(Some),
            },
            Kind::State => State::parse(trimmed)
                .map(|state| (state as u8).to_string())
                .or_else(|| whole_number(trimmed))
                .ok_or(None),
            Kind::Number => whole_number(trimmed).ok_or(None),
            Kind::Boolean => {
                trimmed.to_ascii_lowercase().parse::<bool>().map(|value| value.to_string()).map_err(|_| None)
            }
            _ => Err(None),
        };
        value.map_or_else(|doubt| (json::quote(text), doubt), |json| (json, None))
    }

    fn ambiguous_local_time(&mut self, text: &str) -> Option<String> {
        let is_iso = text.contains(':').then(|| self.zone.read(text, Kind::Milliseconds).is_some())?;
        let iso = if is_iso { text.into() } else { self.local_date(text).ok()? };
        self.zone.ambiguity(&iso).map(|_| iso)
    }

    fn time(&mut self, text: &str, kind: Kind) -> Result<String, Doubt> {
        // A spreadsheet's own count of days would otherwise read as some seconds into 1970.
        if text.parse::<f64>().is_ok_and(|number| (20_000.0..100_000.0).contains(&number)) {
            return Err(Doubt::NotATime);
        }
        if let Some(number) = whole_number(text) {
            return Ok(number);
        }
        let at = match self.zone.read(text, kind) {
            Some(at) => at,
            None => {
                self.local_date(text).and_then(|iso| self.zone.read(&iso, kind).ok_or(Doubt::NotATime))?
            }
        };
        Ok((if kind == Kind::Seconds && at % SECOND == 0 { at / SECOND } else { at }).to_string())
    }

    /// `10/1/2026 2:02 PM`, `01.10.2026 14:02:11`, `Oct 1, 2026 @ 14:02:11.380`
    /// are given in ISO form.
    fn local_date(&mut self, text: &str) -> Result<String, Doubt> {
        const MONTHS: [&str; 12] =
            ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
        let text = text.to_lowercase();
        let clock_at = text.find(':').map_or(text.len(), |colon| {
            text[..colon].trim_end_matches(|digit: char| digit.is_ascii_digit()).len()
        });
        let (date, clock) = text.split_at(clock_at);
        let parts: Vec<&str> = date
            .split(|letter: char| !letter.is_alphanumeric())
            .filter(|part| !["", "at"].contains(part))
            .collect();
        let named = |part: &str| {
            MONTHS.iter().position(|month| part.starts_with(month)).map(|index| index as u32 + 1)
        };
        let number = |part: &str| part.parse::<u32>().map_err(|_| Doubt::NotATime);
        let &[first, second, third] = &parts[..] else { return Err(Doubt::NotATime) };
        let (year, month, day) = match (named(first), named(second)) {
            (Some(month), _) => (number(third)?, month, number(second)?),
            (_, Some(month)) => (number(third)?, month, number(first)?),
            _ if first.len() == 4 => (number(first)?, number(second)?, number(third)?),
            _ => {
                let (first, second) = (number(first)?, number(second)?);
                let shown =
                    [(first > 12 || date.contains('.'), DateOrder::Dmy), (second > 12, DateOrder::Mdy)];
                self.date_order = self
                    .date_order
                    .or(shown.into_iter().find_map(|(is_shown, order)| is_shown.then_some(order)));
                match self.date_order {
                    Some(DateOrder::Mdy) => (number(third)?, first, second),
                    None if first != second => return Err(Doubt::DayOrMonth),
                    _ => (number(third)?, second, first),
                }
            }
        };
        let (hour, rest) = clock.split_once(':').unwrap_or(("0", "00"));
        let hour = match (number(hour)?, rest.contains("am"), rest.contains("pm")) {
            (hour, false, false) => hour,
            (hour, _, is_late) => hour % 12 + if is_late { 12 } else { 0 },
        };
        let (year, rest) =
            (if year < 100 { year + 2000 } else { year }, rest.replace("am", "").replace("pm", ""));
        let rest = rest.split_whitespace().collect::<Vec<_>>().join(" ");
        Ok(format!("{year:04}-{month:02}-{day:02}T{hour:02}:{rest}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn time(text: &str, date_order: Option<DateOrder>) -> (String, Option<Doubt>) {
        CellReader { zone: Zone::UTC, date_order }.read(Some(Field::Time), text)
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
        assert_eq!(time("03/04/2026", None), ("\"03/04/2026\"".into(), Some(Doubt::DayOrMonth)));
        assert_eq!(time("03/04/2026", Some(DateOrder::Dmy)).0, "1775174400000");
        assert_eq!(time("1.69E+12", None).1, Some(Doubt::Rounded));
        assert_eq!(time("45131.56", None).1, Some(Doubt::NotATime));
    }

    #[test]
    fn a_guard_comes_off_again() {
        for text in ["=1+1", " @x", "'=already", "-", "-97.8", "'plain", "\tx"] {
            assert_eq!(unguarded(&guarded(text)), text);
        }
        assert_eq!(["=1", "-97.8", "-1+1"].map(guarded), ["'=1", "-97.8", "'-1+1"]);
    }
}
