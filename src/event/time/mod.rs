//! Instants: parsed from events and from what users type, and formatted in the chosen time zone.
//!
//! An instant is a plain number of milliseconds, [`Millis`], so that it is cheap to store and compare. A *civil* time
//! is a date and a clock time without a zone, and [`Zone`] converts between the two.
//!
//! [`epoch`] parses numbers, [`written`] parses the dates that other tools export, [`typed`] parses what users type,
//! [`length`] parses durations, and [`format`](mod@format) prints instants.

mod epoch;
mod format;
mod length;
mod typed;
mod written;

pub use epoch::{is_exact_double, is_rounded};
pub use length::{Length, format_duration, parse_duration};
pub use typed::Moment;
pub use written::{DateOrder, TimeError, WrittenTime, ZoneAbbreviation};

use super::Kind;
use jiff::{
    SignedDuration, Timestamp,
    civil::{Date, DateTime},
    fmt::temporal::Pieces,
    tz::{Offset, TimeZone},
};

/// Milliseconds since the Unix epoch.
pub type Millis = i64;

pub const SECOND: Millis = 1000;
pub const MINUTE: Millis = 60 * SECOND;
pub const HOUR: Millis = 60 * MINUTE;
pub const DAY: Millis = 24 * HOUR;

/// The last instant of the year 9999, a common stand-in for "never".
const LATEST: Millis = 253_402_300_799_999;

/// Returns the current instant, by the system clock.
pub fn now() -> Millis {
    Timestamp::now().as_millisecond()
}

/// Returns the time that the last of `digits` decimal places of a second stands for, and at least a millisecond.
fn fraction_precision(digits: usize) -> Millis {
    SECOND / Millis::pow(10, digits.min(3) as u32)
}

/// Returns the instant of a civil time at a fixed offset. Unlike a zone's conversion, this works to the end of 9999.
fn instant_at_offset(civil: DateTime, offset: Offset) -> Millis {
    let epoch = Date::constant(1970, 1, 1).at(0, 0, 0, 0);
    let offset = SignedDuration::from_secs(offset.seconds().into());
    (civil.duration_since(epoch) - offset).as_millis() as Millis
}

/// Parses an offset such as `+05:30`, by letting jiff parse a time that ends in it.
fn parse_iso_offset(text: &str) -> Option<Offset> {
    Pieces::parse(&format!("2000-01-01T00:00{text}"))
        .ok()?
        .to_numeric_offset()
}

/// Parses a date with a clock time. Returns `None` if the text names a zone or an offset.
fn parse_local_time(text: &str) -> Option<DateTime> {
    if !text.contains(':') {
        return None;
    }
    let Ok(pieces) = Pieces::parse(text.trim()) else {
        return WrittenTime::parse(text)
            .filter(WrittenTime::is_local)?
            .civil();
    };
    if pieces.offset().is_some() || pieces.time_zone_annotation().is_some() {
        return None;
    }
    Some(pieces.date().to_datetime(pieces.time()?))
}

/// The time zone for showing times, and for parsing those that have no offset.
#[derive(Debug, Clone)]
pub struct Zone(TimeZone);

impl Zone {
    pub const UTC: Self = Self(TimeZone::UTC);

    /// Returns the machine's zone, or UTC if that cannot be determined.
    pub fn system() -> Self {
        TimeZone::try_system().map_or(Self::UTC, Self)
    }

    /// Parses an IANA name, `local`, or an offset such as `+05:30`. The error is a message for the user.
    pub fn from_name(name: &str) -> Result<Self, String> {
        if let Ok(zone) = TimeZone::get(name) {
            return Ok(Self(zone));
        }
        if name.eq_ignore_ascii_case("local") {
            return Ok(Self::system());
        }
        match parse_iso_offset(name) {
            Some(offset) => Ok(Self(TimeZone::fixed(offset))),
            None => Err(format!(
                "unknown time zone `{name}`: use a name such as UTC or Europe/Berlin, or an offset such as +02:00"
            )),
        }
    }

    /// Returns the zone's IANA name, or else its current abbreviation or offset.
    pub fn name(&self) -> String {
        match self.0.iana_name() {
            Some("Etc/UTC") => "UTC".into(),
            Some(name) => name.into(),
            None => self.format(now(), "%Z"),
        }
    }

    /// Returns the instant of a civil time in this zone, or `None` if it is out of range.
    fn try_instant_of(&self, civil: DateTime) -> Option<Millis> {
        Some(self.0.to_timestamp(civil).ok()?.as_millisecond())
    }

    /// Returns the instant of a civil time in this zone.
    fn instant_of(&self, civil: DateTime) -> Millis {
        // The last day of 9999 is past what a zone can convert, so it is taken as UTC.
        self.try_instant_of(civil)
            .unwrap_or_else(|| instant_at_offset(civil, Offset::UTC))
    }

    /// Returns the earlier and the later instant that `text` may mean, if a clock change repeats or skips that time.
    ///
    /// Returns `None` for any other text, including a time that names its zone or offset.
    pub fn ambiguity(&self, text: &str) -> Option<(Millis, Millis)> {
        let candidates = self.0.to_ambiguous_timestamp(parse_local_time(text)?);
        if !candidates.is_ambiguous() {
            return None;
        }
        let earlier = candidates.earlier().ok()?;
        let later = candidates.later().ok()?;
        Some((earlier.as_millisecond(), later.as_millisecond()))
    }

    /// Parses an ISO date, with or without a time and an offset.
    fn parse_iso(&self, text: &str) -> Option<Millis> {
        let mut text = text.to_ascii_uppercase();
        if text.contains(' ') {
            text = text
                .replace(" UTC", "Z")
                .replace(" GMT", "Z")
                .replace(" +", "+")
                .replace(" -", "-");
        }

        let pieces = Pieces::parse(&text).ok()?;
        let civil = pieces.date().to_datetime(pieces.time().unwrap_or_default());
        match pieces.to_numeric_offset() {
            Some(offset) => Some(instant_at_offset(civil, offset)),
            None if pieces.time_zone_annotation().is_some() => None,
            None => Some(self.instant_of(civil)),
        }
    }

    /// Parses the value of a time field: an epoch number, an ISO time or a [`WrittenTime`].
    ///
    /// Returns `None` for a date such as `03/04/2026`, since the order of its day and month is unknown.
    pub fn parse_field(&self, text: &str, kind: Kind) -> Option<Millis> {
        let text = text.trim();
        epoch::parse(text, kind)
            .or_else(|| self.parse_iso(text))
            .or_else(|| {
                let written = WrittenTime::parse(text)?;
                written.instant(written.civil()?, self).ok()
            })
    }

    /// Returns the local date of an instant, or `None` if it is out of range.
    pub fn date_of(&self, at: Millis) -> Option<Date> {
        let timestamp = Timestamp::from_millisecond(at).ok()?;
        Some(self.0.to_datetime(timestamp).date())
    }

    /// Returns the first instant of a local day, or `None` if it is out of range.
    pub fn start_of(&self, day: Date) -> Option<Millis> {
        self.try_instant_of(day.into())
    }

    /// Returns how many seconds the zone is ahead of UTC at an instant, or 0 if that is out of range.
    pub fn offset(&self, at: Millis) -> i32 {
        Timestamp::from_millisecond(at).map_or(0, |stamp| self.0.to_offset(stamp).seconds())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_every_unit_and_iso_form_as_the_same_instant() {
        let berlin = Zone::from_name("Europe/Berlin").unwrap();
        for text in [
            "1690205419",
            "1690205419000",
            "1690205419000000",
            "1690205419.0",
            "1.690205419e12",
            "2023-07-24T13:30:19Z",
            "2023-07-24t15:30:19+02:00",
            "2023-07-24 15:30:19",
            "2023-07-24 13:30:19 UTC",
            "2023-07-24T13:30:19.000+0000",
        ] {
            assert_eq!(
                berlin.parse_field(text, Kind::Milliseconds),
                Some(1_690_205_419_000),
                "{text}"
            );
            assert_eq!(
                berlin.parse_field(text, Kind::Seconds),
                Some(1_690_205_419_000),
                "{text}"
            );
        }
    }

    #[test]
    fn a_far_expiry_is_seconds() {
        let never = Zone::UTC
            .parse_field("253402300799", Kind::Seconds)
            .unwrap();
        assert_eq!(Zone::UTC.format_long(never), "9999-12-31");
    }

    #[test]
    fn a_rounded_number_is_not_a_time() {
        assert_eq!(Zone::UTC.parse_field("1.69E+12", Kind::Milliseconds), None);
    }

    #[test]
    fn a_huge_number_is_not_a_time() {
        assert_eq!(Zone::UTC.parse_field("1e300", Kind::Milliseconds), None);
    }

    #[test]
    fn a_typed_date_spans_its_whole_local_day() {
        let day = Zone::from_name("Europe/Berlin")
            .unwrap()
            .parse("2026-10-25", 0)
            .unwrap();
        assert_eq!(Zone::UTC.rfc3339(day.at), "2026-10-24T22:00:00Z");
        assert_eq!(day.end - day.at, 25 * HOUR);
    }

    #[test]
    fn an_age_counts_back_from_now() {
        assert_eq!(Zone::UTC.parse("1h30m", DAY).unwrap().at, DAY - 90 * MINUTE);
    }

    #[test]
    fn an_age_with_an_unknown_unit_is_an_error() {
        assert!(Zone::UTC.parse("15x", 0).is_err());
    }

    #[test]
    fn a_duration_is_formatted_in_its_two_largest_units() {
        assert_eq!(format_duration(200 * SECOND), "3m 20s");
    }
}
