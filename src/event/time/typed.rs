//! Parses the times that users type in filters and options.
//!
//! A typed time names a whole span, as wide as its smallest unit: `2026-10` is a month, and `2026-10-01T14:00` a
//! minute. A relative time starts from now and applies *steps* from left to right. A step is a shift such as `-1d`, or
//! a rounding such as `/d`. Both Kibana's and Splunk's spellings are accepted, so that users can paste what they know.

use super::{
    DAY, HOUR, MINUTE, Millis, SECOND, TimeError, WrittenTime, Zone, epoch, fraction_precision,
    length::{Length, LengthUnit},
};
use crate::event::Kind;
use jiff::{Span, Timestamp, civil::Date};

/// The characters that start a step. Kibana rounds with `/`, and Splunk with `@`.
const STEP_SIGNS: [char; 4] = ['+', '-', '/', '@'];
/// The roundings whose span a plain date or time may be unable to name.
const ROUNDINGS: [&str; 8] = ["/s", "/m", "/h", "/w", "@w", "/M", "/q", "/y"];

/// An epoch number with fewer digits than this is in seconds.
const MIN_MILLISECOND_DIGITS: usize = 12;

/// How a shift by whole days is measured.
#[derive(Clone, Copy, PartialEq)]
enum DayLength {
    /// Each day is 24 hours.
    Fixed,
    /// Days are those of the calendar. A rounded time needs this, because 24 hours could step over a day that a clock
    /// change has shortened.
    Calendar,
}

/// The span of time that a user typed.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Moment {
    /// The first instant of the span.
    pub at: Millis,
    /// The first instant after the span that the text names.
    pub end: Millis,
    /// Whether it was counted from now, and so moves with the clock.
    pub is_relative: bool,
    /// Whether it names a whole day, without a clock time.
    pub is_day: bool,
}

impl Moment {
    fn spanning(at: Millis, length: Millis) -> Self {
        Self {
            at,
            end: at + length,
            is_relative: false,
            is_day: false,
        }
    }
}

impl Zone {
    /// Parses a date, a month, a date and time, epoch seconds or milliseconds, or a time counted from `now`.
    ///
    /// The error is a message for the user.
    pub fn parse(&self, text: &str, now: Millis) -> Result<Moment, String> {
        let text = text.trim();
        if let Some(moment) = self.parse_relative(text, now) {
            return Ok(Moment {
                is_relative: true,
                ..moment
            });
        }

        match self.parse_absolute(text) {
            Ok(moment) => Ok(moment),
            Err(error @ (TimeError::NotATime | TimeError::DayOrMonth)) => self
                .parse_rounded(text)
                .ok_or_else(|| self.error_message(text, error)),
            Err(error) => Err(self.error_message(text, error)),
        }
    }

    fn error_message(&self, text: &str, error: TimeError) -> String {
        match error {
            TimeError::ForeignAbbreviation(abbreviation) => format!(
                "`{text}`: the zone {} does not use {abbreviation} at that time; give an offset, or its zone with --tz",
                self.name()
            ),
            TimeError::ClockChange => format!(
                "`{text}` is in an hour that a clock change repeats or skips: give an offset"
            ),
            TimeError::NotATime | TimeError::DayOrMonth => format!(
                "`{text}` is not a time: use 2026-10-01, 2026-10-01T14:00, an epoch number, today, now+30d or an age such as 15m or 1mo"
            ),
        }
    }

    /// Returns text that parses to the same span as `moment`, no matter when it is parsed.
    pub fn absolute_text(&self, moment: Moment) -> String {
        if moment.is_day {
            return self.format(moment.at, "%Y-%m-%d");
        }
        let names_span = |rounding: &&str| {
            self.round(moment.at, rounding)
                .is_some_and(|span| (span.at, span.end) == (moment.at, moment.end))
        };
        match ROUNDINGS.into_iter().find(names_span) {
            Some(rounding) => format!("{}{rounding}", self.rfc3339(moment.at)),
            // Without the fraction, the text would name a whole second.
            None if moment.at % SECOND == 0 => {
                Self::UTC.format(moment.at, "%Y-%m-%dT%H:%M:%S.000Z")
            }
            None => self.rfc3339(moment.at),
        }
    }

    /// Parses `today`, the age `15m`, Kibana's `now-1d/d` or Splunk's `-1mon@mon`.
    fn parse_relative(&self, text: &str, now: Millis) -> Option<Moment> {
        let steps = to_steps(text);
        let day_length = if steps.contains(['/', '@']) {
            DayLength::Calendar
        } else {
            DayLength::Fixed
        };

        let mut moment = Moment::spanning(now, 1);
        let mut rest = steps.as_str();
        while !rest.is_empty() {
            let operand = rest.strip_prefix(STEP_SIGNS)?;
            let operand_len = operand.find(STEP_SIGNS).unwrap_or(operand.len());
            let (step, later_steps) = rest.split_at(1 + operand_len);
            moment = if step.starts_with(['/', '@']) {
                self.round(moment.at, step)?
            } else {
                Moment::spanning(self.shift(moment.at, step, day_length)?, 1)
            };
            rest = later_steps;
        }
        Some(moment)
    }

    /// Applies a step such as `-1M` to the instant `from`.
    fn shift(&self, from: Millis, step: &str, day_length: DayLength) -> Option<Millis> {
        let sign = if step.starts_with('-') { -1 } else { 1 };
        let length = Length::parse(&step[1..])?;
        let days = if day_length == DayLength::Calendar && length.millis % DAY == 0 {
            length.millis / DAY
        } else {
            0
        };

        let mut at = from;
        if length.months != 0 || days != 0 {
            let span = Span::new()
                .try_months(sign * length.months)
                .ok()?
                .try_days(sign * days)
                .ok()?;
            let civil = self.0.to_datetime(Timestamp::from_millisecond(from).ok()?);
            at = self.try_instant_of(civil.checked_add(span).ok()?)?;
        }
        at.checked_add(sign * (length.millis - days * DAY))
    }

    /// Returns the span around `at` for a step such as `/d`. Kibana's week starts on Monday, and Splunk's on Sunday.
    fn round(&self, at: Millis, step: &str) -> Option<Moment> {
        let day = self.date_of(at)?;
        let unit = if matches!(step, "@w0" | "@w1") {
            LengthUnit::Week
        } else {
            LengthUnit::parse(&step[1..])?
        };
        match unit {
            LengthUnit::Millisecond
            | LengthUnit::Second
            | LengthUnit::Minute
            | LengthUnit::Hour => {
                let length = unit.length().millis;
                let local = at + Millis::from(self.offset(at)) * SECOND;
                Some(Moment::spanning(at - local.rem_euclid(length), length))
            }
            LengthUnit::Day => Some(self.whole_day(day)),
            LengthUnit::Week => {
                let days_into_week = if step.starts_with('@') && step != "@w1" {
                    day.weekday().to_sunday_zero_offset()
                } else {
                    day.weekday().to_monday_zero_offset()
                };
                let first = day.checked_sub(Span::new().days(days_into_week)).ok()?;
                self.whole_days(first, Span::new().weeks(1))
            }
            LengthUnit::Month | LengthUnit::Quarter | LengthUnit::Year => {
                let months = unit.length().months as i8;
                let first =
                    Date::new(day.year(), day.month() - (day.month() - 1) % months, 1).ok()?;
                self.whole_days(first, Span::new().months(months))
            }
        }
    }

    fn whole_days(&self, first: Date, length: Span) -> Option<Moment> {
        let at = self.start_of(first)?;
        let end = self.start_of(first.checked_add(length).ok()?)?;
        Some(Moment::spanning(at, end - at))
    }

    fn whole_day(&self, day: Date) -> Moment {
        // The last day of 9999 has no next day to end at.
        let moment = self
            .whole_days(day, Span::new().days(1))
            .unwrap_or_else(|| Moment::spanning(self.instant_of(day.into()), DAY));
        Moment {
            is_day: true,
            ..moment
        }
    }

    /// Parses a time with a rounding after it, such as `2026-10-05/w`.
    fn parse_rounded(&self, text: &str) -> Option<Moment> {
        let (anchor, step) = text.split_at(text.rfind(['/', '@'])?);
        // Kibana writes `||` between a date and its steps.
        let anchor = self.parse_absolute(anchor.trim_end_matches('|')).ok()?;
        self.round(anchor.at, step)
    }

    fn parse_absolute(&self, text: &str) -> Result<Moment, TimeError> {
        if let Some(moment) = self.parse_day_or_month(text).or_else(|| parse_epoch(text)) {
            return Ok(moment);
        }
        if let Some(at) = self.parse_iso(text) {
            return Ok(Moment::spanning(at, iso_precision(text)));
        }

        let written = WrittenTime::parse(text).ok_or(TimeError::NotATime)?;
        let civil = written.civil().ok_or(TimeError::DayOrMonth)?;
        if written.precision == DAY {
            return Ok(self.whole_day(civil.date()));
        }
        Ok(Moment::spanning(
            written.instant(civil, self)?,
            written.precision,
        ))
    }

    /// Parses `2026-10-01`, `20261001` or `2026-10`.
    fn parse_day_or_month(&self, text: &str) -> Option<Moment> {
        if text.len() == "YYYY-MM".len() {
            let first = format!("{text}-01").parse().ok()?;
            self.whole_days(first, Span::new().months(1))
        } else if text.len() <= "YYYY-MM-DD".len() {
            Some(self.whole_day(text.parse().ok()?))
        } else {
            None
        }
    }
}

/// Rewrites any form of relative time as a list of steps from now, such as `-1d/d`.
fn to_steps(text: &str) -> String {
    match text.to_ascii_lowercase().as_str() {
        "today" => "/d".into(),
        "yesterday" => "-1d/d".into(),
        "tomorrow" => "+1d/d".into(),
        lower if lower.starts_with("now") => text["now".len()..].replace(' ', ""),
        lower if lower.starts_with(['+', '-', '@']) => text.into(),
        _ => format!("-{text}"),
    }
}

fn parse_epoch(text: &str) -> Option<Moment> {
    // `2026` is the start of a date that is still being typed, not an instant in 1970.
    if text.len() == "YYYY".len() {
        return None;
    }
    let at = epoch::parse(text, Kind::Milliseconds)?;

    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    let is_in_seconds = whole.len() < MIN_MILLISECOND_DIGITS && !text.contains(['e', 'E']);
    let precision = if is_in_seconds {
        fraction_precision(fraction.len())
    } else {
        1
    };
    Some(Moment::spanning(at, precision))
}

/// Returns the length of the smallest unit in an ISO date and time, with or without colons.
fn iso_precision(text: &str) -> Millis {
    let Some((_, clock)) = text.split_once(['T', 't', ' ']) else {
        return DAY;
    };
    let clock = clock.replace(':', "");
    let count_digits = |text: &str| text.bytes().take_while(u8::is_ascii_digit).count();
    match count_digits(&clock) {
        ..=2 => HOUR,
        3..=4 => MINUTE,
        digits => {
            let fraction = clock[digits..].strip_prefix(['.', ',']);
            fraction_precision(fraction.map_or(0, count_digits))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Returns the start and the end of what `text` names in Berlin, at the local time `now`.
    fn span(text: &str, now: &str) -> [String; 2] {
        let berlin = Zone::from_name("Europe/Berlin").unwrap();
        let moment = berlin
            .parse(text, berlin.parse(now, 0).unwrap().at)
            .unwrap();
        [moment.at, moment.end].map(|at| berlin.format(at, "%Y-%m-%d %H:%M"))
    }

    #[test]
    fn a_month_before_the_31st_is_the_last_day_of_a_shorter_month() {
        let [start, _] = span("now-1M", "2026-03-31T12:00");
        assert_eq!(start, "2026-02-28 12:00");
    }

    #[test]
    fn yesterday_rounded_does_not_step_over_a_short_day() {
        assert_eq!(
            span("now-1d/d", "2026-03-30T00:30"),
            ["2026-03-29 00:00", "2026-03-30 00:00"]
        );
    }

    #[test]
    fn a_week_starts_on_monday_in_kibana() {
        assert_eq!(
            span("now/w", "2026-10-07"),
            ["2026-10-05 00:00", "2026-10-12 00:00"]
        );
    }

    #[test]
    fn a_week_starts_on_sunday_in_splunk() {
        assert_eq!(
            span("@w", "2026-10-07"),
            ["2026-10-04 00:00", "2026-10-11 00:00"]
        );
    }

    #[test]
    fn the_absolute_text_of_a_relative_time_names_the_same_span() {
        let berlin = Zone::from_name("Europe/Berlin").unwrap();
        for text in [
            "now", "15m", "now/h", "now-1d/d", "now/w", "-1w@w", "now-1M/M", "@q", "now/y", "@d+8h",
        ] {
            let moment = berlin.parse(text, 1_790_000_000_000).unwrap();
            let again = berlin.parse(&berlin.absolute_text(moment), 0).unwrap();
            assert_eq!((again.at, again.end), (moment.at, moment.end), "{text}");
        }
    }
}
