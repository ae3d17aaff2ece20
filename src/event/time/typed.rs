//! Times that users type. Each names a whole span: a month, a day, a minute, a second or less.

use super::{
    DAY, HOUR, MINUTE, Millis, SECOND, TimeError, WrittenTime, Zone, fraction_precision,
    from_epoch,
    length::{Length, Unit},
};
use crate::event::Kind;
use jiff::{Span, Timestamp, civil::Date};

/// Each starts a step of a relative time. Kibana rounds with a slash, and Splunk with `@`.
const STEP_SIGNS: [char; 4] = ['+', '-', '/', '@'];
/// Every rounding that gives a span which a plain date or time may be unable to name.
const ROUNDINGS: [&str; 8] = ["/s", "/m", "/h", "/w", "@w", "/M", "/q", "/y"];

/// A time that a user typed.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Moment {
    pub at: Millis,
    /// The first instant after the span that the text names.
    pub end: Millis,
    /// Given as an age, so it moves with the clock.
    pub is_relative: bool,
    /// It names a day, and no time in it.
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
            Err(TimeError::ForeignAbbreviation(abbreviation)) => Err(format!("`{text}`: the zone {} does not use {abbreviation} at that time; give an offset, or its zone with --tz", self.name())),
            Err(TimeError::ClockChange) => Err(format!("`{text}` is in an hour that a clock change repeats or skips: give an offset")),
            Err(TimeError::NotATime | TimeError::DayOrMonth) => self.parse_rounded(text).ok_or_else(|| format!("`{text}` is not a time: use 2026-10-01, 2026-10-01T14:00, an epoch number, today, now+30d or an age such as 15m or 1mo")),
        }
    }

    /// Returns a text that names the span of `moment` whenever it is parsed.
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
            None if moment.at % SECOND == 0 => {
                Self::UTC.format(moment.at, "%Y-%m-%dT%H:%M:%S.000Z")
            }
            None => self.rfc3339(moment.at),
        }
    }

    /// Parses `today`, the age `15m`, Kibana's `now-1d/d` or Splunk's `-1mon@mon`.
    fn parse_relative(&self, text: &str, now: Millis) -> Option<Moment> {
        let steps = match text.to_ascii_lowercase().as_str() {
            "today" => "/d".into(),
            "yesterday" => "-1d/d".into(),
            "tomorrow" => "+1d/d".into(),
            lower if lower.starts_with("now") => text["now".len()..].replace(' ', ""),
            _ if text.starts_with(['+', '-', '@']) => text.into(),
            _ => format!("-{text}"),
        };
        let is_rounded = steps.contains(['/', '@']);
        let mut moment = Moment::spanning(now, 1);
        let mut rest = steps.as_str();
        while !rest.is_empty() {
            let operand = rest.strip_prefix(STEP_SIGNS)?;
            let (step, after) = rest.split_at(
                operand
                    .find(STEP_SIGNS)
                    .map_or(rest.len(), |index| index + 1),
            );
            moment = if step.starts_with(['/', '@']) {
                self.round(moment.at, step)?
            } else {
                Moment::spanning(self.shift(moment.at, step, is_rounded)?, 1)
            };
            rest = after;
        }
        Some(moment)
    }

    /// Applies a step such as `-1M`. Before a rounding, whole days are those of the calendar, because 24 hours could
    /// step over a day that a clock change has shortened.
    fn shift(&self, from: Millis, step: &str, is_rounded: bool) -> Option<Millis> {
        let sign = if step.starts_with('-') { -1 } else { 1 };
        let length = Length::parse(&step[1..])?;
        let days = if is_rounded && length.millis % DAY == 0 {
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
            at = self.of_civil(civil.checked_add(span).ok()?)?;
        }
        at.checked_add(sign * (length.millis - days * DAY))
    }

    /// Returns the span around `at` for a step such as `/d`. Kibana's week starts on Monday, and Splunk's on Sunday.
    fn round(&self, at: Millis, step: &str) -> Option<Moment> {
        let day = self.date_of(at)?;
        let unit = if matches!(step, "@w0" | "@w1") {
            Unit::Week
        } else {
            Unit::parse(&step[1..])?
        };
        match unit {
            Unit::Millisecond | Unit::Second | Unit::Minute | Unit::Hour => {
                let length = unit.length().millis;
                let local = at + Millis::from(self.offset(at)) * SECOND;
                Some(Moment::spanning(at - local.rem_euclid(length), length))
            }
            Unit::Day => Some(self.whole_day(day)),
            Unit::Week => {
                let days_in = if step.starts_with('@') && step != "@w1" {
                    day.weekday().to_sunday_zero_offset()
                } else {
                    day.weekday().to_monday_zero_offset()
                };
                self.whole_days(
                    day.checked_sub(Span::new().days(days_in)).ok()?,
                    Span::new().weeks(1),
                )
            }
            Unit::Month | Unit::Quarter | Unit::Year => {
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
        let last_day = || Moment::spanning(self.instant_of(day.into()), DAY);
        Moment {
            is_day: true,
            ..self
                .whole_days(day, Span::new().days(1))
                .unwrap_or_else(last_day)
        }
    }

    /// Parses a time with a rounding after it, such as `2026-10-05/w`.
    fn parse_rounded(&self, text: &str) -> Option<Moment> {
        let (anchor, step) = text.split_at(text.rfind(['/', '@'])?);
        self.round(
            self.parse_absolute(anchor.trim_end_matches('|')).ok()?.at,
            step,
        )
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
        match text.len() {
            7 => self.whole_days(format!("{text}-01").parse().ok()?, Span::new().months(1)),
            ..=10 => Some(self.whole_day(text.parse().ok()?)),
            _ => None,
        }
    }
}

fn parse_epoch(text: &str) -> Option<Moment> {
    // `2026` is a year half typed, not an instant in 1970.
    let at = from_epoch(text, Kind::Milliseconds).filter(|_| text.len() != 4)?;
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    let is_in_seconds = whole.len() < 12 && !text.contains(['e', 'E']);
    Some(Moment::spanning(
        at,
        if is_in_seconds {
            fraction_precision(fraction.len())
        } else {
            1
        },
    ))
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
        digits => fraction_precision(
            clock[digits..]
                .strip_prefix(['.', ','])
                .map_or(0, count_digits),
        ),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Returns the start and the end of what `text` names in Berlin, at the local time `now`.
    fn span(text: &str, now: &str) -> [String; 2] {
        let berlin = Zone::named("Europe/Berlin").unwrap();
        let moment = berlin
            .parse(text, berlin.parse(now, 0).unwrap().at)
            .unwrap();
        [moment.at, moment.end].map(|at| berlin.format(at, "%Y-%m-%d %H:%M"))
    }

    #[test]
    fn a_month_before_the_31st_is_the_last_day_of_a_shorter_month() {
        assert_eq!(span("now-1M", "2026-03-31T12:00")[0], "2026-02-28 12:00");
    }

    #[test]
    fn yesterday_rounded_does_not_step_over_a_short_day() {
        assert_eq!(
            span("now-1d/d", "2026-03-30T00:30"),
            ["2026-03-29 00:00", "2026-03-30 00:00"]
        );
    }

    #[test]
    fn a_week_starts_on_monday_in_kibana_and_on_sunday_in_splunk() {
        assert_eq!(
            span("now/w", "2026-10-07"),
            ["2026-10-05 00:00", "2026-10-12 00:00"]
        );
        assert_eq!(
            span("@w", "2026-10-07"),
            ["2026-10-04 00:00", "2026-10-11 00:00"]
        );
    }

    #[test]
    fn the_absolute_text_of_a_relative_time_names_the_same_span() {
        let berlin = Zone::named("Europe/Berlin").unwrap();
        for text in [
            "now", "15m", "now/h", "now-1d/d", "now/w", "-1w@w", "now-1M/M", "@q", "now/y", "@d+8h",
        ] {
            let moment = berlin.parse(text, 1_790_000_000_000).unwrap();
            let again = berlin.parse(&berlin.absolute_text(moment), 0).unwrap();
            assert_eq!((again.at, again.end), (moment.at, moment.end), "{text}");
        }
    }
}
