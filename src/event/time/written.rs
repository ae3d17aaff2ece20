//! Parses dates and times as databases, SIEMs and spreadsheets write them.
//!
//! The clock time is found first. What precedes it is the date, and what follows it may hold AM or PM, a year, and a
//! zone as an offset, a name or an abbreviation. Nothing is guessed: a text that could mean two instants is an error
//! that says why.

use super::{DAY, MINUTE, Millis, SECOND, Zone, fraction_precision};
use jiff::{
    civil::{Date, DateTime, Time},
    tz::{Offset, TimeZone},
};
use regex::{Captures, Regex};
use std::{fmt, sync::LazyLock};

/// Longer text is not a time. JavaScript's form, which spells out the zone's name, is the longest.
const MAX_TIME_BYTES: usize = 100;
const MONTHS: [&str; 12] = [
    "jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec",
];
const WEEKDAYS: [&str; 7] = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];
/// A number above this in a date can only be the day.
const MAX_MONTH: i8 = 12;

/// The patterns of a clock time after a date. The second is Oracle's, which has dots for colons.
static CLOCK_PATTERNS: LazyLock<Vec<Regex>> = LazyLock::new(|| {
    let patterns = [
        r"[ Tt,@:](?<hour>[0-9]{1,2}):(?<minute>[0-9]{2})(?::(?<second>[0-9]{2})(?:[.,:](?<fraction>[0-9]+))?)?",
        r" (?<hour>[0-9]{1,2})\.(?<minute>[0-9]{2})\.(?<second>[0-9]{2})(?:[.,](?<fraction>[0-9]+))?",
    ];
    patterns
        .iter()
        .filter_map(|pattern| Regex::new(pattern).ok())
        .collect()
});

/// Which comes first in a date such as `03/04/2026`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum DateOrder {
    Dmy,
    Mdy,
}

/// A zone's abbreviation, such as `CEST`. It is stored in upper case and padded with spaces, so that it is `Copy`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ZoneAbbreviation([u8; 5]);

impl ZoneAbbreviation {
    /// Parses two to five ASCII letters.
    fn parse(word: &str) -> Option<Self> {
        if word.len() < 2 || !word.bytes().all(|byte| byte.is_ascii_alphabetic()) {
            return None;
        }
        let padded = format!("{:5}", word.to_ascii_uppercase());
        padded.as_bytes().try_into().ok().map(Self)
    }

    fn as_str(&self) -> &str {
        str::from_utf8(&self.0).unwrap_or_default().trim_end()
    }
}

impl fmt::Display for ZoneAbbreviation {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.as_str())
    }
}

/// Why a text does not identify one instant.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum TimeError {
    /// The text is not a valid date or time.
    NotATime,
    /// The order of the day and the month is unknown, as in `03/04/2026`.
    DayOrMonth,
    /// The chosen zone does not use this abbreviation at that time.
    ForeignAbbreviation(ZoneAbbreviation),
    /// The text names its zone, in which a clock change repeats or skips that time.
    ClockChange,
}

#[derive(Clone, Copy)]
enum WrittenDate {
    Complete(Date),
    /// The day and the month are both numbers, and stand before the year.
    Unordered {
        first: i8,
        second: i8,
        year: i16,
        /// Dates with dots, such as `03.04.2026`, always put the day first.
        has_dots: bool,
    },
}

enum WrittenZone {
    Absent,
    Offset(Offset),
    Named(TimeZone),
    Abbreviated(ZoneAbbreviation),
}

/// A date and a time of day that have not yet been placed in a zone.
pub struct WrittenTime {
    date: WrittenDate,
    time: Time,
    zone: WrittenZone,
    /// The length of the smallest unit in the text.
    pub precision: Millis,
}

impl WrittenTime {
    /// Parses a date with an optional clock time and zone. Returns `None` if any word is not understood.
    pub fn parse(text: &str) -> Option<Self> {
        if text.len() > MAX_TIME_BYTES || !text.contains(|char: char| char.is_ascii_digit()) {
            return None;
        }
        // Some locales put a no-break space before AM and PM.
        let text = text.trim().replace(['\u{a0}', '\u{202f}'], " ");
        let Some(clock) = CLOCK_PATTERNS
            .iter()
            .find_map(|pattern| pattern.captures(&text))
        else {
            let date = parse_date(&text, None)?;
            return Some(Self {
                date,
                time: Time::midnight(),
                zone: WrittenZone::Absent,
                precision: DAY,
            });
        };

        let span = clock.get(0)?.range();
        let suffix = ClockSuffix::parse(&text[span.end..])?;
        let precision = match (clock.name("second"), clock.name("fraction")) {
            (_, Some(fraction)) => fraction_precision(fraction.len()),
            (Some(_), None) => SECOND,
            (None, None) => MINUTE,
        };
        Some(Self {
            date: parse_date(&text[..span.start], suffix.year)?,
            time: parse_clock(&clock, suffix.half_day)?,
            zone: suffix.zone,
            precision,
        })
    }

    /// Returns the date and time, or `None` if that depends on the order of the day and the month.
    pub fn civil(&self) -> Option<DateTime> {
        match self.date {
            WrittenDate::Complete(date) => Some(date.to_datetime(self.time)),
            WrittenDate::Unordered { .. } => None,
        }
    }

    /// Returns the date and time, reading the day and the month in `order`.
    ///
    /// If `order` is `None` and this date reveals it, as `25/04/2026` does, `order` is set for later dates.
    pub fn civil_in_order(&self, order: &mut Option<DateOrder>) -> Result<DateTime, TimeError> {
        let WrittenDate::Unordered {
            first,
            second,
            year,
            has_dots,
        } = self.date
        else {
            return self.civil().ok_or(TimeError::NotATime);
        };

        if order.is_none() && (first > MAX_MONTH || has_dots) {
            *order = Some(DateOrder::Dmy);
        } else if order.is_none() && second > MAX_MONTH {
            *order = Some(DateOrder::Mdy);
        }

        let date = match order {
            Some(DateOrder::Mdy) => Date::new(year, first, second),
            None if first != second => return Err(TimeError::DayOrMonth),
            Some(DateOrder::Dmy) | None => Date::new(year, second, first),
        };
        date.map(|date| date.to_datetime(self.time))
            .map_err(|_| TimeError::NotATime)
    }

    /// Returns whether the text names no zone or offset.
    pub fn is_local(&self) -> bool {
        matches!(self.zone, WrittenZone::Absent)
    }

    /// Returns the instant of `civil` in the zone that the text names, or else in `zone`.
    pub fn instant(&self, civil: DateTime, zone: &Zone) -> Result<Millis, TimeError> {
        match &self.zone {
            WrittenZone::Absent => Ok(zone.instant_of(civil)),
            WrittenZone::Offset(offset) => Ok(super::instant_at_offset(civil, *offset)),
            WrittenZone::Named(named) if named.to_ambiguous_timestamp(civil).is_ambiguous() => {
                Err(TimeError::ClockChange)
            }
            WrittenZone::Named(named) => Ok(Zone(named.clone()).instant_of(civil)),
            WrittenZone::Abbreviated(abbreviation) => {
                instant_with_abbreviation(civil, *abbreviation, zone)
                    .ok_or(TimeError::ForeignAbbreviation(*abbreviation))
            }
        }
    }
}

/// Returns the instant at which the clocks of `zone` show `civil` with this abbreviation, if there is exactly one.
///
/// Abbreviations are not unique among zones, so only those of `zone` count. They also decide a repeated hour.
fn instant_with_abbreviation(
    civil: DateTime,
    abbreviation: ZoneAbbreviation,
    zone: &Zone,
) -> Option<Millis> {
    let possible = zone.0.to_ambiguous_timestamp(civil);
    let mut candidates = vec![
        possible.earlier().ok()?.as_millisecond(),
        possible.later().ok()?.as_millisecond(),
    ];
    candidates.dedup();
    candidates.retain(|&at| {
        let offset = Offset::from_seconds(zone.offset(at)).unwrap_or(Offset::UTC);
        let shows_civil_time = super::instant_at_offset(civil, offset) == at;
        shows_civil_time
            && zone
                .format(at, "%Z")
                .eq_ignore_ascii_case(abbreviation.as_str())
    });

    match candidates[..] {
        [only] => Some(only),
        _ => None,
    }
}

#[derive(Clone, Copy)]
enum HalfDay {
    Am,
    Pm,
}

/// What follows the time of day.
struct ClockSuffix {
    half_day: Option<HalfDay>,
    zone: WrittenZone,
    /// Java and `date` write the year last.
    year: Option<i16>,
}

impl ClockSuffix {
    fn parse(text: &str) -> Option<Self> {
        let mut suffix = Self {
            half_day: None,
            zone: WrittenZone::Absent,
            year: None,
        };
        let words = text
            .split([' ', '[', ']', ','])
            .filter(|word| !word.is_empty());
        for word in words {
            let plain_word = word.to_ascii_lowercase().replace('.', "");
            if plain_word == "am" {
                suffix.half_day = Some(HalfDay::Am);
            } else if plain_word == "pm" {
                suffix.half_day = Some(HalfDay::Pm);
            } else if word.starts_with('(') && matches!(suffix.zone, WrittenZone::Offset(_)) {
                // JavaScript spells out the zone's name after the offset.
                break;
            } else if word.len() == 4 && word.bytes().all(|byte| byte.is_ascii_digit()) {
                suffix.year = word.parse().ok();
            } else {
                suffix.add_zone(parse_zone(word.trim_matches(['(', ')']))?)?;
            }
        }
        Some(suffix)
    }

    /// Records one more word about the zone. Returns `None` if it contradicts an earlier one.
    ///
    /// An offset is exact, so it overrides a name beside it, as in Go's `+0200 CEST`.
    fn add_zone(&mut self, zone: WrittenZone) -> Option<()> {
        match (&self.zone, &zone) {
            (WrittenZone::Offset(current), WrittenZone::Offset(new))
                if current != new && !current.is_zero() =>
            {
                return None;
            }
            (WrittenZone::Absent, _) | (_, WrittenZone::Offset(_)) => self.zone = zone,
            (WrittenZone::Offset(_), _) => {}
            _ => return None,
        }
        Some(())
    }
}

/// Parses a name such as `Europe/Berlin`, an offset such as `GMT+2`, or an abbreviation.
fn parse_zone(word: &str) -> Option<WrittenZone> {
    if word.contains('/') {
        return TimeZone::get(word).ok().map(WrittenZone::Named);
    }
    let upper = word.to_ascii_uppercase();
    let offset = ["UTC", "GMT", "UT", "Z"]
        .iter()
        .find_map(|name| upper.strip_prefix(name))
        .unwrap_or(&upper);
    if offset.is_empty() {
        return Some(WrittenZone::Offset(Offset::UTC));
    }
    parse_offset(offset)
        .map(WrittenZone::Offset)
        .or(ZoneAbbreviation::parse(word).map(WrittenZone::Abbreviated))
}

/// Parses `+2`, `+02`, `+0200` or `+02:00`.
fn parse_offset(text: &str) -> Option<Offset> {
    let digits = text.strip_prefix(['+', '-'])?;
    let (hours, minutes) = match digits.split_once(':') {
        Some(parts) => parts,
        None if digits.len() == 4 => digits.split_at_checked(2)?,
        None => (digits, "0"),
    };
    let minutes = minutes.parse::<u8>().ok().filter(|&minutes| minutes < 60)?;
    let seconds = i32::from(hours.parse::<u8>().ok()?) * 3600 + i32::from(minutes) * 60;
    let sign = if text.starts_with('-') { -1 } else { 1 };
    Offset::from_seconds(sign * seconds).ok()
}

fn parse_clock(clock: &Captures<'_>, half_day: Option<HalfDay>) -> Option<Time> {
    let part = |name| clock.name(name).map_or("0", |found| found.as_str());
    let hour = match (part("hour").parse::<i8>().ok()?, half_day) {
        (hour, None) | (hour @ 13.., Some(HalfDay::Pm)) => hour,
        (hour @ ..=12, Some(HalfDay::Am)) => hour % 12,
        (hour, Some(HalfDay::Pm)) => hour % 12 + 12,
        (_, Some(HalfDay::Am)) => return None,
    };
    // Pads or truncates the fraction to three digits.
    let millis: i32 = format!("{:0<3.3}", part("fraction")).parse().ok()?;
    Time::new(
        hour,
        part("minute").parse().ok()?,
        part("second").parse().ok()?,
        millis * 1_000_000,
    )
    .ok()
}

/// Parses an English month name in lower case, by its first three letters.
fn parse_month(word: &str) -> Option<i8> {
    let index = MONTHS.iter().position(|month| word.starts_with(month))?;
    Some(index as i8 + 1)
}

/// Parses a day such as `3` or `3rd`.
fn parse_day(word: &str) -> Option<i8> {
    let digits = ["st", "nd", "rd", "th"]
        .iter()
        .find_map(|ending| word.strip_suffix(ending));
    digits.unwrap_or(word).parse().ok()
}

/// Parses a year. Two digits mean a year from 2000 on.
fn parse_year(word: &str) -> Option<i16> {
    match word.len() {
        2 => word.parse::<i16>().ok().map(|year| year + 2000),
        4 => word.parse().ok(),
        _ => None,
    }
}

/// Returns whether `word` adds nothing to a date: it is empty, `at` or a weekday.
fn is_filler(word: &str) -> bool {
    word.is_empty() || word == "at" || WEEKDAYS.iter().any(|day| word.starts_with(day))
}

/// Parses a date with any punctuation. `trailing_year` is a year that stood after the time of day.
fn parse_date(text: &str, trailing_year: Option<i16>) -> Option<WrittenDate> {
    let lower = text.to_lowercase();
    let mut words: Vec<&str> = lower
        .split(|char: char| !char.is_alphanumeric())
        .filter(|word| !is_filler(word))
        .collect();
    let trailing_year = trailing_year.map(|year| year.to_string());
    if let Some(year) = &trailing_year {
        words.push(year);
    }
    let &[first, second, third] = &words[..] else {
        return None;
    };

    let date = if let Some(month) = parse_month(first) {
        Date::new(parse_year(third)?, month, parse_day(second)?)
    } else if first.len() == 4
        && let Ok(year) = first.parse()
    {
        Date::new(
            year,
            parse_month(second).or(second.parse().ok())?,
            parse_day(third)?,
        )
    } else if let Some(month) = parse_month(second) {
        Date::new(parse_year(third)?, month, parse_day(first)?)
    } else {
        return Some(WrittenDate::Unordered {
            first: first.parse().ok()?,
            second: second.parse().ok()?,
            year: parse_year(third)?,
            has_dots: text.contains('.'),
        });
    };
    date.ok().map(WrittenDate::Complete)
}
