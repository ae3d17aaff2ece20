//! The periods that `--every` counts by. They follow the local calendar, so a day may have 23 or 25 hours.

use crate::event::time::{self, DAY, HOUR, MINUTE, Millis, SECOND, Zone};
use jiff::{ToSpan, civil::Date};
use std::str::FromStr;

/// Every time zone of today is a multiple of this away from UTC.
const OFFSET_GRAIN: Millis = 15 * MINUTE;

/// The length of the periods that are counted.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Interval {
    /// A length that divides a day evenly.
    Clock(Millis),
    Day,
    /// A week that starts on Monday.
    Week,
    Month,
}

impl FromStr for Interval {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        if time::Length::parse(text) == Some(time::Length::MONTH) {
            return Ok(Self::Month);
        }
        match (&*text.to_ascii_lowercase(), time::parse_duration(text)) {
            ("month", _) => Ok(Self::Month),
            ("1w" | "week", _) => Ok(Self::Week),
            ("1d" | "day", _) | (_, Some(DAY)) => Ok(Self::Day),
            ("hour", _) => Ok(Self::Clock(HOUR)),
            (_, Some(length @ SECOND..DAY)) if DAY % length == 0 && length % SECOND == 0 => {
                Ok(Self::Clock(length))
            }
            _ => Err("give 1h, 1d, 1w or 1mo, or a part of a day such as 15m or 6h"),
        }
    }
}

fn greatest_common_divisor(a: Millis, b: Millis) -> Millis {
    if b == 0 {
        a
    } else {
        greatest_common_divisor(b, a % b)
    }
}

impl Interval {
    fn first_day(self, day: Date) -> Option<Date> {
        match self {
            Self::Week => day
                .checked_sub(day.weekday().to_monday_zero_offset().days())
                .ok(),
            Self::Month => Some(day.first_of_month()),
            Self::Clock(_) | Self::Day => Some(day),
        }
    }

    /// Returns the start of the period that contains `at`, or `None` if that is beyond the calendar.
    pub fn start(self, at: Millis, zone: &Zone) -> Option<Millis> {
        let Self::Clock(length) = self else {
            return zone.start_of(self.first_day(zone.date_of(at)?)?);
        };
        let offset = |at| Millis::from(zone.offset(at)) * SECOND;
        let start = at - (at + offset(at)).rem_euclid(length);

        // A clock change within the period moves its start, unless that would leave `at` outside.
        let moved = start + offset(at) - offset(start);
        Some(if moved <= at { moved } else { start })
    }

    /// Returns a length such that every period starts at a multiple of it, in any time zone.
    ///
    /// A server can count by this length without knowing the zone.
    pub fn grain(self) -> Millis {
        match self {
            Self::Clock(length) => greatest_common_divisor(OFFSET_GRAIN, length),
            Self::Day | Self::Week | Self::Month => OFFSET_GRAIN,
        }
    }

    /// Returns the usual length of a period. A clock change may add to it, but no period is shorter
    /// than a third of it.
    pub(super) fn length(self) -> Millis {
        match self {
            Self::Clock(length) => length,
            Self::Day => DAY,
            Self::Week => 7 * DAY,
            Self::Month => 31 * DAY,
        }
    }

    /// Returns the start of the period after the one that starts at `start`.
    pub(super) fn next(self, start: Millis, zone: &Zone) -> Option<Millis> {
        (1..=8)
            .filter_map(|thirds| self.start(start + self.length() * thirds / 3, zone))
            .find(|&next| next > start)
    }

    /// Formats the start of a period: as a time for a part of a day, and else as a date.
    pub fn label(self, start: Millis, zone: &Zone) -> String {
        match self {
            Self::Clock(_) => zone.rfc3339(start),
            Self::Day | Self::Week | Self::Month => zone.format(start, "%Y-%m-%d"),
        }
    }
}
