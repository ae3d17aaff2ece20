//! Lengths of time as users type them: `90s`, `1h30m`, `7d`, `1mo`.

use super::{DAY, HOUR, LATEST, MINUTE, Millis, SECOND};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Unit {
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

impl Unit {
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

/// Calendar months, which vary in length, and a fixed part.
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

    /// Parses numbers with units. Months must be whole and come first, so `1H30M` is refused, not read as 30 months.
    pub fn parse(text: &str) -> Option<Self> {
        let mut months = 0;
        let mut millis = 0.0;
        let mut rest = Some(text).filter(|text| !text.is_empty())?;
        while !rest.is_empty() {
            let (number, after) =
                rest.split_at(rest.find(|char: char| !char.is_ascii_digit() && char != '.')?);
            let (name, after) = after.split_at(
                after
                    .find(|char: char| char.is_ascii_digit())
                    .unwrap_or(after.len()),
            );
            let unit = Unit::parse(name)?.length();
            if unit.months == 0 {
                millis += number.parse::<f64>().ok()? * unit.millis as f64;
            } else if millis == 0.0 {
                months += i64::from(number.parse::<u16>().ok()?) * unit.months;
            } else {
                return None;
            }
            rest = after;
        }
        (millis < LATEST as f64).then_some(Self {
            months,
            millis: millis as Millis,
        })
    }
}

/// Parses a fixed length of time such as `90s`, `15m`, `1h30m` or `7d`. Months and years have none.
pub fn parse_duration(text: &str) -> Option<Millis> {
    Length::parse(text)
        .filter(|length| length.months == 0)
        .map(|length| length.millis)
}

/// A length of time in its two largest units: `45s`, `3m 20s`, `2h`.
pub fn show_duration(length: Millis) -> String {
    let length = length.max(0);
    for (unit, name, part, part_name) in [
        (DAY, "d", HOUR, "h"),
        (HOUR, "h", MINUTE, "m"),
        (MINUTE, "m", SECOND, "s"),
    ] {
        match (length / unit, length % unit / part) {
            (0, _) => {}
            (whole, 0) => return format!("{whole}{name}"),
            (whole, rest) => return format!("{whole}{name} {rest}{part_name}"),
        }
    }
    format!("{}s", length / SECOND)
}
