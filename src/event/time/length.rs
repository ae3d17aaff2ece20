//! Parses and formats lengths of time as users type them: `90s`, `1h30m`, `7d`, `1mo`.
//!
//! Months vary in length, so they are kept apart from the fixed units until they are applied to a date.

use super::{DAY, HOUR, LATEST, MINUTE, Millis, SECOND};

/// A unit in a length of time, or in a rounding such as `/d`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum LengthUnit {
    Millisecond,
    Second,
    Minute,
    Hour,
    Day,
    Week,
    Month,
    Quarter,
    Year,
}

impl LengthUnit {
    /// Parses the names that Kibana and Splunk use. Letter case matters only for `M`, a month, and `m`, a minute.
    pub(super) fn parse(name: &str) -> Option<Self> {
        match name {
            "M" => return Some(Self::Month),
            "Ms" => return None,
            _ => {}
        }
        Some(match name.to_ascii_lowercase().as_str() {
            "ms" => Self::Millisecond,
            "s" | "sec" | "secs" | "second" | "seconds" => Self::Second,
            "m" | "min" | "mins" | "minute" | "minutes" => Self::Minute,
            "h" | "hr" | "hrs" | "hour" | "hours" => Self::Hour,
            "d" | "day" | "days" => Self::Day,
            "w" | "week" | "weeks" => Self::Week,
            "mo" | "mon" | "month" | "months" => Self::Month,
            "q" | "qtr" | "qtrs" | "quarter" | "quarters" => Self::Quarter,
            "y" | "yr" | "yrs" | "year" | "years" => Self::Year,
            _ => return None,
        })
    }

    /// Returns the length of one unit.
    pub(super) fn length(self) -> Length {
        let fixed = |millis| Length { months: 0, millis };
        let months = |months| Length { months, millis: 0 };
        match self {
            Self::Millisecond => fixed(1),
            Self::Second => fixed(SECOND),
            Self::Minute => fixed(MINUTE),
            Self::Hour => fixed(HOUR),
            Self::Day => fixed(DAY),
            Self::Week => fixed(7 * DAY),
            Self::Month => months(1),
            Self::Quarter => months(3),
            Self::Year => months(12),
        }
    }
}

/// A length of time: a number of calendar months, plus a fixed part.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Length {
    pub months: i64,
    pub millis: Millis,
}

impl Length {
    pub const MONTH: Self = Self {
        months: 1,
        millis: 0,
    };

    /// Parses one or more numbers, each followed by a unit.
    ///
    /// Months must be whole and come first, so `1H30M` is rejected, not read as 30 months.
    pub fn parse(text: &str) -> Option<Self> {
        if text.is_empty() {
            return None;
        }

        let mut months = 0;
        let mut millis = 0.0;
        let mut rest = text;
        while !rest.is_empty() {
            let number_len = rest.find(|char: char| !char.is_ascii_digit() && char != '.')?;
            let (number, after_number) = rest.split_at(number_len);
            let name_len = after_number
                .find(|char: char| char.is_ascii_digit())
                .unwrap_or(after_number.len());
            let (name, after_name) = after_number.split_at(name_len);

            let unit = LengthUnit::parse(name)?.length();
            if unit.months == 0 {
                millis += number.parse::<f64>().ok()? * unit.millis as f64;
            } else if millis == 0.0 {
                months += i64::from(number.parse::<u16>().ok()?) * unit.months;
            } else {
                return None;
            }
            rest = after_name;
        }

        (millis < LATEST as f64).then_some(Self {
            months,
            millis: millis as Millis,
        })
    }
}

/// Parses a fixed length of time such as `90s`, `1h30m` or `7d`. Returns `None` for months and years, which vary.
pub fn parse_duration(text: &str) -> Option<Millis> {
    Length::parse(text)
        .filter(|length| length.months == 0)
        .map(|length| length.millis)
}

/// Formats a length of time in its two largest units: `45s`, `3m 20s`, `2h`. A negative length is `0s`.
pub fn format_duration(length: Millis) -> String {
    const UNITS: [(Millis, &str); 4] = [(DAY, "d"), (HOUR, "h"), (MINUTE, "m"), (SECOND, "s")];

    let length = length.max(0);
    for (&(major, major_name), &(minor, minor_name)) in UNITS.iter().zip(&UNITS[1..]) {
        let major_count = length / major;
        if major_count == 0 {
            continue;
        }
        return match length % major / minor {
            0 => format!("{major_count}{major_name}"),
            minor_count => format!("{major_count}{major_name} {minor_count}{minor_name}"),
        };
    }
    format!("{}s", length / SECOND)
}
