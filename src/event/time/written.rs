//! Dates and times as databases, SIEMs and spreadsheets write them, with a zone by offset, name or abbreviation.
//!
//! Nothing is guessed. A text that could mean two instants is an error that says why.

use super::{DAY, MINUTE, Millis, SECOND, Zone, fraction_precision};
use jiff::{
    civil::{Date, DateTime, Time},
    tz::{Offset, TimeZone},
};
use regex::{Captures, Regex};
use std::{fmt, sync::LazyLock};

/// JavaScript's form, with the zone's name in words, is the longest.
const MAX_TIME_BYTES: usize = 100;
const MONTHS: [&str; 12] = [
    "jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec",
];
const WEEKDAYS: [&str; 7] = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];

/// A time of day after a date. The second pattern is Oracle's, which has dots for colons.
static CLOCKS: LazyLock<Vec<Regex>> = LazyLock::new(|| {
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

/// A zone's abbreviation, such as `CEST`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Abbreviation([u8; 5]);

impl Abbreviation {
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

impl fmt::Display for Abbreviation {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.as_str())
    }
}

/// Why a written time gives no instant.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum TimeError {
    NotATime,
    DayOrMonth,
    /// The reader's zone does not use this abbreviation at that time.
    ForeignAbbreviation(Abbreviation),
    /// The text names its zone, in which a clock change repeats or skips that time.
    ClockChange,
}

#[derive(Clone, Copy)]
enum WrittenDate {
    Known(Date),
    /// The day and the month are both numbers, and stand before the year.
    Unordered {
        first: i8,
        second: i8,
        year: i16,
        has_dots: bool,
    },
}

enum WrittenZone {
    Absent,
    Offset(Offset),
    Named(TimeZone),
    Abbreviated(Abbreviation),
}

/// A date and a time of day that have not yet been placed in a zone.
pub struct WrittenTime {
    date: WrittenDate,
    time: Time,
    zone: WrittenZone,
    /// The length of the smallest unit that the text gives.
    pub precision: Millis,
}

impl WrittenTime {
    pub fn parse(text: &str) -> Option<Self> {
        if text.len() > MAX_TIME_BYTES || !text.contains(|char: char| char.is_ascii_digit()) {
            return None;
        }
        let text = text.trim().replace(['\u{a0}', '\u{202f}'], " ");
        let Some(clock) = CLOCKS.iter().find_map(|pattern| pattern.captures(&text)) else {
            let date = parse_date(&text, None)?;
            return Some(Self {
                date,
                time: Time::midnight(),
                zone: WrittenZone::Absent,
                precision: DAY,
            });
        };
        let span = clock.get(0)?.range();
        let suffix = Suffix::parse(&text[span.end..])?;
        let precision = match (clock.name("second"), clock.name("fraction")) {
            (_, Some(fraction)) => fraction_precision(fraction.len()),
            (Some(_), None) => SECOND,
            (None, None) => MINUTE,
        };
        Some(Self {
            date: parse_date(&text[..span.start], suffix.year)?,
            time: time_of_day(&clock, suffix.half_day)?,
            zone: suffix.zone,
            precision,
        })
    }

    /// Returns the date and time, unless the order of day and month has to be known.
    pub fn civil(&self) -> Option<DateTime> {
        match self.date {
            WrittenDate::Known(date) => Some(date.to_datetime(self.time)),
            WrittenDate::Unordered { .. } => None,
        }
    }

    /// Returns the date and time. A date that shows the order of day and month sets `order`, if that is unknown.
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
        if order.is_none() && (first > 12 || has_dots) {
            *order = Some(DateOrder::Dmy);
        } else if order.is_none() && second > 12 {
            *order = Some(DateOrder::Mdy);
        }
        let date = match order {
            Some(DateOrder::Mdy) => Date::new(year, first, second),
            None if first != second => return Err(TimeError::DayOrMonth),
            _ => Date::new(year, second, first),
        };
        date.map(|date| date.to_datetime(self.time))
            .map_err(|_| TimeError::NotATime)
    }

    /// Whether the text says nothing of its zone.
    pub fn is_local(&self) -> bool {
        matches!(self.zone, WrittenZone::Absent)
    }

    /// Returns the instant of `civil` in the text's own zone, or else in `zone`.
    pub fn instant(&self, civil: DateTime, zone: &Zone) -> Result<Millis, TimeError> {
        match &self.zone {
            WrittenZone::Absent => Ok(zone.instant_of(civil)),
            WrittenZone::Offset(offset) => Ok(super::instant_at_offset(civil, *offset)),
            WrittenZone::Named(own) if own.to_ambiguous_timestamp(civil).is_ambiguous() => {
                Err(TimeError::ClockChange)
            }
            WrittenZone::Named(own) => Ok(Zone(own.clone()).instant_of(civil)),
            WrittenZone::Abbreviated(abbreviation) => {
                instant_with_abbreviation(civil, *abbreviation, zone)
                    .ok_or(TimeError::ForeignAbbreviation(*abbreviation))
            }
        }
    }
}

/// Abbreviations are not unique among zones, so only those of `zone` count. One also decides a repeated hour.
fn instant_with_abbreviation(
    civil: DateTime,
    abbreviation: Abbreviation,
    zone: &Zone,
) -> Option<Millis> {
    let readings = zone.0.to_ambiguous_timestamp(civil);
    let mut candidates = [readings.earlier().ok()?, readings.later().ok()?]
        .map(|at| at.as_millisecond())
        .to_vec();
    candidates.dedup();
    candidates.retain(|&at| {
        let offset = Offset::from_seconds(zone.offset(at)).unwrap_or(Offset::UTC);
        super::instant_at_offset(civil, offset) == at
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
struct Suffix {
    half_day: Option<HalfDay>,
    zone: WrittenZone,
    /// Java and `date` write the year last.
    year: Option<i16>,
}

impl Suffix {
    fn parse(text: &str) -> Option<Self> {
        let mut suffix = Self {
            half_day: None,
            zone: WrittenZone::Absent,
            year: None,
        };
        for word in text
            .split([' ', '[', ']', ','])
            .filter(|word| !word.is_empty())
        {
            let has_offset = matches!(suffix.zone, WrittenZone::Offset(_));
            match word.to_ascii_lowercase().replace('.', "").as_str() {
                "am" => suffix.half_day = Some(HalfDay::Am),
                "pm" => suffix.half_day = Some(HalfDay::Pm),
                _ if word.starts_with('(') && has_offset => break,
                _ if word.len() == 4 && word.bytes().all(|byte| byte.is_ascii_digit()) => {
                    suffix.year = word.parse().ok();
                }
                _ => suffix.add_zone(parse_zone(word.trim_matches(['(', ')']))?)?,
            }
        }
        Some(suffix)
    }

    /// An offset is exact, so it beats a name beside it, as in Go's `+0200 CEST`. Returns `None` for a contradiction.
    fn add_zone(&mut self, zone: WrittenZone) -> Option<()> {
        match (&self.zone, &zone) {
            (WrittenZone::Offset(known), WrittenZone::Offset(new))
                if known != new && !known.is_zero() =>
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
        .or(Abbreviation::parse(word).map(WrittenZone::Abbreviated))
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
    Offset::from_seconds(if text.starts_with('-') {
        -seconds
    } else {
        seconds
    })
    .ok()
}

fn time_of_day(clock: &Captures<'_>, half_day: Option<HalfDay>) -> Option<Time> {
    let part = |name| clock.name(name).map_or("0", |found| found.as_str());
    let hour = match (part("hour").parse::<i8>().ok()?, half_day) {
        (hour, None) | (hour @ 13.., Some(HalfDay::Pm)) => hour,
        (hour @ ..=12, Some(HalfDay::Am)) => hour % 12,
        (hour, Some(HalfDay::Pm)) => hour % 12 + 12,
        (_, Some(HalfDay::Am)) => return None,
    };
    let millis: i32 = format!("{:0<3.3}", part("fraction")).parse().ok()?;
    Time::new(
        hour,
        part("minute").parse().ok()?,
        part("second").parse().ok()?,
        millis * 1_000_000,
    )
    .ok()
}

fn month_number(word: &str) -> Option<i8> {
    let index = MONTHS.iter().position(|month| word.starts_with(month))?;
    Some(index as i8 + 1)
}

fn day_number(word: &str) -> Option<i8> {
    let digits = ["st", "nd", "rd", "th"]
        .iter()
        .find_map(|ending| word.strip_suffix(ending));
    digits.unwrap_or(word).parse().ok()
}

fn year_number(word: &str) -> Option<i16> {
    match word.len() {
        2 => word.parse::<i16>().ok().map(|year| year + 2000),
        4 => word.parse().ok(),
        _ => None,
    }
}

/// Parses a date with any punctuation. `trailing_year` is a year that stood after the time of day.
fn parse_date(text: &str, trailing_year: Option<i16>) -> Option<WrittenDate> {
    let lower = text.to_lowercase();
    let is_filler =
        |word: &str| ["", "at"].contains(&word) || WEEKDAYS.iter().any(|day| word.starts_with(day));
    let mut words: Vec<&str> = lower
        .split(|char: char| !char.is_alphanumeric())
        .filter(|word| !is_filler(word))
        .collect();
    let trailing_year = trailing_year.map(|year| year.to_string());
    words.extend(trailing_year.as_deref());
    let &[first, second, third] = &words[..] else {
        return None;
    };

    let date = if let Some(month) = month_number(first) {
        Date::new(year_number(third)?, month, day_number(second)?)
    } else if let (4, Ok(year)) = (first.len(), first.parse()) {
        Date::new(
            year,
            month_number(second).or(second.parse().ok())?,
            day_number(third)?,
        )
    } else if let Some(month) = month_number(second) {
        Date::new(year_number(third)?, month, day_number(first)?)
    } else {
        return Some(WrittenDate::Unordered {
            first: first.parse().ok()?,
            second: second.parse().ok()?,
            year: year_number(third)?,
            has_dots: text.contains('.'),
        });
    };
    date.ok().map(WrittenDate::Known)
}
