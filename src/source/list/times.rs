//! A column of times in a list, such as the `sent_at` of a send log.
//!
//! A time is read as the whole span that it may mean: a date is its day, and `08:30` its minute. Whoever judges the row
//! can then tell whether the missing digits matter.

use super::{List, layout::header_key};
use crate::{
    event::{
        Field, Kind,
        json::Json,
        time::{DAY, MINUTE, Millis, SECOND, Zone},
    },
    source::dump::{
        ColumnZone, DateOrder,
        cell::{CellProblem, CellReader},
    },
    text::fold,
};
use anyhow::Context;
use std::ops::Range;

/// The years 2000 to 2099. Outside them, a number is far more likely an id or an amount than a time.
const PLAUSIBLE_TIMES: Range<Millis> = 946_684_800_000..4_102_444_800_000;

/// A column is judged by this many of its cells.
const SAMPLED_CELLS: usize = 50;

/// Plain numbers are taken for times only under a header that has one of these words.
const TIME_WORDS: &[&str] = &[
    "time",
    "timestamp",
    "date",
    "at",
    "sent",
    "when",
    "ts",
    "epoch",
];

/// The instants that a cell may mean, or why it cannot be read.
pub type ListTime = Result<Range<Millis>, &'static str>;

/// How to read a column of times.
pub struct TimeColumn<'a> {
    /// The column's header.
    pub name: &'a str,
    /// The zone of times that have no offset.
    pub zone: &'a Zone,
    pub date_order: Option<DateOrder>,
}

fn header_words(header: &str) -> Vec<String> {
    fold(header)
        .split(|char: char| !char.is_alphanumeric())
        .map(String::from)
        .collect()
}

/// Returns how long a span the written digits of a time of day leave open.
fn clock_precision(after_hour: &str) -> Millis {
    match after_hour.as_bytes() {
        [_, _, b':', _, _, b'.' | b',', digit, ..] if digit.is_ascii_digit() => 1,
        [_, _, b':', ..] => SECOND,
        _ => MINUTE,
    }
}

struct TimeReader {
    cells: CellReader,
    header_zone: Option<ColumnZone>,
    is_workbook: bool,
}

impl TimeReader {
    /// Returns the day that starts at `instant`, if one does.
    fn day_from(&self, instant: Millis) -> Option<Range<Millis>> {
        let zone = &self.cells.zone;
        let day = zone.date_of(instant)?;
        let end = day
            .tomorrow()
            .ok()
            .and_then(|next| zone.start_of(next))
            .unwrap_or(instant + DAY);
        (zone.start_of(day) == Some(instant)).then_some(instant..end)
    }

    fn span_from(&self, instant: Millis, text: &str) -> Range<Millis> {
        let is_epoch_number = text.parse::<f64>().is_ok();
        let may_be_date = !is_epoch_number && (self.is_workbook || !text.contains(':'));
        if may_be_date && let Some(day) = self.day_from(instant) {
            return day;
        }
        let precision = match text.split_once(':') {
            Some((_, after_hour)) => clock_precision(after_hour),
            None if instant % SECOND == 0 && !(is_epoch_number && text.len() > 10) => SECOND,
            None => 1,
        };
        instant..instant + precision
    }

    fn read(&mut self, text: &str) -> ListTime {
        let text = text.trim();
        if text.is_empty() {
            return Err("it is blank");
        }
        // `20260303` is a date, and no number of seconds.
        if let Ok(day) = text.parse::<jiff::civil::Date>()
            && text.len() == "20260303".len()
            && let Some(span) = self
                .cells
                .zone
                .start_of(day)
                .and_then(|start| self.day_from(start))
        {
            return Ok(span);
        }
        let parsed = self
            .cells
            .read_in_zone(self.header_zone.as_ref(), Some(Field::Time), text);
        let value = Json::from_valid(&parsed.json).text();
        let span = match parsed.problem {
            None => self
                .cells
                .zone
                .parse_field(&value, Kind::Milliseconds)
                .map(|instant| self.span_from(instant, text)),
            Some(CellProblem::ClockChange) => {
                let readings = self.cells.zone.ambiguity(&value);
                readings.map(|(earlier, later)| earlier..self.span_from(later, text).end)
            }
            Some(CellProblem::DayOrMonth) => {
                return Err(
                    "it may have the day or the month first: say which with --date-order dmy or mdy",
                );
            }
            Some(CellProblem::Rounded) => return Err("a spreadsheet has rounded it"),
            Some(CellProblem::ForeignAbbreviation(_)) => {
                return Err("the zone of --tz does not use its abbreviation at that time");
            }
            Some(_) => None,
        };
        span.filter(|span| PLAUSIBLE_TIMES.contains(&span.start))
            .ok_or("it is no date or time from 2000 to 2099")
    }
}

impl List {
    fn time_reader(&self, column: usize, zone: &Zone, date_order: Option<DateOrder>) -> TimeReader {
        let header_zone = ColumnZone::from_header(&self.columns[column]);
        let zone = match &header_zone {
            Some(ColumnZone::Zone(own)) => own.clone(),
            _ => zone.clone(),
        };
        TimeReader {
            cells: CellReader { zone, date_order },
            header_zone,
            is_workbook: self.is_workbook,
        }
    }

    /// Returns the time of each row.
    pub fn times(&self, column: &TimeColumn<'_>) -> anyhow::Result<Vec<ListTime>> {
        let exact = self.columns.iter().position(|name| name == column.name);
        let similar = || {
            self.columns
                .iter()
                .position(|name| header_key(name) == header_key(column.name))
        };
        let numbered = || {
            column
                .name
                .parse::<usize>()
                .ok()?
                .checked_sub(1)
                .filter(|&index| index < self.columns.len())
        };
        let index = exact.or_else(similar).or_else(numbered).with_context(|| {
            format!(
                "the list has no column `{}`; its columns are {}",
                column.name,
                self.columns.join(", ")
            )
        })?;

        let mut reader = self.time_reader(index, column.zone, column.date_order);
        let mut times = Vec::with_capacity(self.rows.len());
        let mut shown_orders = Vec::new();
        for row in &self.rows {
            reader.cells.date_order = column.date_order;
            times.push(reader.read(&row.cells[index]));
            if let Some(order) = reader.cells.date_order
                && !shown_orders.contains(&order)
            {
                shown_orders.push(order);
            }
        }
        // Other rows may have shown whether the day or the month comes first. If they disagree, nothing is guessed.
        if let [order] = shown_orders[..] {
            reader.cells.date_order = Some(order);
            for (time, row) in times.iter_mut().zip(&self.rows) {
                if time.is_err() {
                    *time = reader.read(&row.cells[index]);
                }
            }
        }
        Ok(times)
    }

    /// Returns the names of the columns that mostly hold times.
    pub fn time_columns(&self, zone: &Zone) -> Vec<&str> {
        let indices = (0..self.columns.len()).filter(|&index| self.holds_times(index, zone));
        indices.map(|index| self.columns[index].as_str()).collect()
    }

    fn holds_times(&self, column: usize, zone: &Zone) -> bool {
        let cells = self
            .rows
            .iter()
            .map(|row| row.cells[column].trim())
            .filter(|cell| !cell.is_empty());
        let sample: Vec<&str> = cells.take(SAMPLED_CELLS).collect();
        let takes_numbers = header_words(&self.columns[column])
            .iter()
            .any(|word| TIME_WORDS.contains(&&**word));
        let is_time = |cell: &str| {
            let reads_in = |order| {
                self.time_reader(column, zone, Some(order))
                    .read(cell)
                    .is_ok()
            };
            (takes_numbers || cell.parse::<f64>().is_err())
                && (reads_in(DateOrder::Dmy) || reads_in(DateOrder::Mdy))
        };
        sample.iter().filter(|cell| is_time(cell)).count() * 2 > sample.len()
    }
}
