//! Instants: read from events and from what users type, and written in the chosen zone.

mod length;
mod typed;
mod written;

pub use length::{Length, parse_duration, show_duration};
pub use typed::Moment;
pub use written::{Abbreviation, DateOrder, TimeError, WrittenTime};

use super::{Kind, rfc3339};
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

pub fn now() -> Millis {
    Timestamp::now().as_millisecond()
}

/// Reads an epoch number, whose size tells its unit. `kind` settles the sizes that fit two: as
/// seconds they are a far-off expiry, as milliseconds a day in the last century.
fn from_epoch(text: &str, kind: Kind) -> Option<Millis> {
    let largest_seconds = if kind == Kind::Seconds { 1e12 } else { 1e11 };
    let millis = if let Ok(whole) = text.parse::<i64>() {
        match whole.unsigned_abs() as f64 {
            size if size < largest_seconds => whole * SECOND,
            size if size < 1e15 => whole,
            size if size < 1e18 => whole / 1000,
            _ => whole / 1_000_000,
        }
    } else {
        let number = text
            .parse::<f64>()
            .ok()
            .filter(|number| number.is_finite())?;
        if is_rounded(text) && !is_exact_double(text) {
            return None;
        }
        (if number.abs() < largest_seconds {
            number * 1000.0
        } else {
            number
        })
        .round() as i64
    };
    (millis.unsigned_abs() <= LATEST as u64).then_some(millis)
}

/// Whether `text` is a number as a spreadsheet shortens it, such as `1.69E+12`, with digits lost.
pub fn is_rounded(text: &str) -> bool {
    let is_of_number = |byte: &u8| matches!(byte, b'0'..=b'9' | b'.' | b',');
    let (digits, rest) = text.split_at(text.bytes().take_while(is_of_number).count());
    let Some(exponent) = rest.strip_prefix(['E', 'e']) else {
        return false;
    };
    let kept = digits.bytes().filter(u8::is_ascii_digit).count();
    let is_marked = exponent.starts_with('+') || digits.contains(['.', ',']);
    is_marked && kept > 0 && exponent.parse().is_ok_and(|n: usize| kept < n.min(10))
}

/// Whether `text` is a number as Java prints it, such as `1.7E12`. That form has every digit, and no plus sign.
pub fn is_exact_double(text: &str) -> bool {
    text.contains('.') && text.contains('E') && !text.contains('+') && text.parse::<f64>().is_ok()
}

/// Returns the length of the last digit of a fraction of a second, which is at least a millisecond.
fn fraction_precision(digits: usize) -> Millis {
    SECOND / Millis::pow(10, digits.min(3) as u32)
}

fn instant_at_offset(civil: DateTime, offset: Offset) -> Millis {
    let epoch = Date::constant(1970, 1, 1).at(0, 0, 0, 0);
    (civil.duration_since(epoch) - SignedDuration::from_secs(offset.seconds().into())).as_millis()
        as Millis
}

/// The zone for showing times, and for reading those that have no offset.
#[derive(Debug, Clone)]
pub struct Zone(TimeZone);

impl Zone {
    pub const UTC: Self = Self(TimeZone::UTC);

    pub fn system() -> Self {
        TimeZone::try_system().map_or(Self::UTC, Self)
    }

    /// An IANA name, `local`, or an offset such as `+05:30`.
    pub fn named(name: &str) -> Result<Self, String> {
        let fixed = || {
            Pieces::parse(&format!("2000-01-01T00:00{name}"))
                .ok()?
                .to_numeric_offset()
        };
        match TimeZone::get(name) {
            Ok(zone) => Ok(Self(zone)),
            Err(_) if name.eq_ignore_ascii_case("local") => Ok(Self::system()),
            Err(_) => fixed().map(|offset| Self(TimeZone::fixed(offset))).ok_or_else(|| format!("unknown time zone `{name}`: use a name such as UTC or Europe/Berlin, or an offset such as +02:00")),
        }
    }

    pub fn name(&self) -> String {
        match self.0.iana_name() {
            Some("Etc/UTC") => "UTC".into(),
            Some(name) => name.into(),
            None => self.format(now(), "%Z"),
        }
    }

    fn of_civil(&self, civil: DateTime) -> Option<Millis> {
        Some(self.0.to_timestamp(civil).ok()?.as_millisecond())
    }

    fn instant_of(&self, civil: DateTime) -> Millis {
        // The last day of 9999 is past what a zone can convert.
        self.of_civil(civil)
            .unwrap_or_else(|| instant_at_offset(civil, Offset::UTC))
    }

    /// If `text` is a local time that a clock change repeats or skips, the two instants that it may mean.
    pub fn ambiguity(&self, text: &str) -> Option<(Millis, Millis)> {
        let civil = match Pieces::parse(text.contains(':').then_some(text.trim())?) {
            Ok(pieces) if pieces.offset().is_some() || pieces.time_zone_annotation().is_some() => {
                return None;
            }
            Ok(pieces) => pieces.date().to_datetime(pieces.time()?),
            Err(_) => WrittenTime::parse(text)
                .filter(WrittenTime::is_local)?
                .civil()?,
        };
        let readings = Some(self.0.to_ambiguous_timestamp(civil))
            .filter(|readings| readings.is_ambiguous())?;
        Some((
            readings.earlier().ok()?.as_millisecond(),
            readings.later().ok()?.as_millisecond(),
        ))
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

    /// The instant in the value of a time field. A date such as `03/04/2026` has none, since its order is unknown.
    pub fn read(&self, text: &str, kind: Kind) -> Option<Millis> {
        let text = text.trim();
        from_epoch(text, kind)
            .or_else(|| self.parse_iso(text))
            .or_else(|| {
                let written = WrittenTime::parse(text)?;
                written.instant(written.civil()?, self).ok()
            })
    }

    pub fn date_of(&self, at: Millis) -> Option<Date> {
        Some(
            self.0
                .to_datetime(Timestamp::from_millisecond(at).ok()?)
                .date(),
        )
    }

    pub fn start_of(&self, day: Date) -> Option<Millis> {
        self.of_civil(day.into())
    }

    /// Seconds east of UTC at `at`.
    pub fn offset(&self, at: Millis) -> i32 {
        Timestamp::from_millisecond(at).map_or(0, |stamp| self.0.to_offset(stamp).seconds())
    }

    pub fn format(&self, at: Millis, pattern: &str) -> String {
        match Timestamp::from_millisecond(at) {
            Ok(stamp) => stamp
                .to_zoned_datetime(self.0.clone())
                .strftime(pattern)
                .to_string(),
            Err(_) if at > 0 && at <= LATEST => "9999-12-31".into(),
            Err(_) => at.to_string(),
        }
    }

    /// `2026-10-01 14:02:11`
    pub fn short(&self, at: Millis) -> String {
        self.format(at, "%Y-%m-%d %H:%M:%S")
    }

    /// `2026-10-01 14:02:11.380 CEST`, without the fraction when there is none.
    pub fn long(&self, at: Millis) -> String {
        self.format(
            at,
            if at % SECOND == 0 {
                "%Y-%m-%d %H:%M:%S %Z"
            } else {
                "%Y-%m-%d %H:%M:%S%.3f %Z"
            },
        )
    }

    /// `2026-10-01 14:02:11 CEST`
    pub fn short_with_zone(&self, at: Millis) -> String {
        self.format(at, "%Y-%m-%d %H:%M:%S %Z")
    }

    /// From one instant to another. Each end names its zone, since the clocks may have changed between.
    pub fn period(&self, (first, last): (Millis, Millis)) -> String {
        format!(
            "{} to {}",
            self.format(first, "%Y-%m-%d %H:%M:%S %Z"),
            self.format(last, "%Y-%m-%d %H:%M:%S %Z")
        )
    }

    /// RFC 3339, which [`Zone::read`] reads back to the same instant.
    pub fn rfc3339(&self, at: Millis) -> String {
        let mut text = Vec::with_capacity(32);
        self.write_rfc3339(&mut text, at);
        String::from_utf8(text).unwrap_or_default()
    }

    pub fn write_rfc3339(&self, out: &mut Vec<u8>, at: Millis) {
        match Timestamp::from_millisecond(at) {
            Ok(stamp) => rfc3339::write(out, stamp, self.0.to_offset(stamp)),
            Err(_) => out.extend_from_slice(at.to_string().as_bytes()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_every_unit_and_iso_form_as_the_same_instant() {
        let berlin = Zone::named("Europe/Berlin").unwrap();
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
                berlin.read(text, Kind::Milliseconds),
                Some(1_690_205_419_000),
                "{text}"
            );
            assert_eq!(
                berlin.read(text, Kind::Seconds),
                Some(1_690_205_419_000),
                "{text}"
            );
        }
    }

    #[test]
    fn a_far_expiry_is_seconds_and_a_rounded_number_is_no_time() {
        let never = Zone::UTC.read("253402300799", Kind::Seconds).unwrap();
        assert_eq!(Zone::UTC.long(never), "9999-12-31");
        assert_eq!(Zone::UTC.read("1.69E+12", Kind::Milliseconds), None);
        assert_eq!(Zone::UTC.read("1e300", Kind::Milliseconds), None);
    }

    #[test]
    fn a_typed_date_spans_its_whole_local_day() {
        let day = Zone::named("Europe/Berlin")
            .unwrap()
            .parse("2026-10-25", 0)
            .unwrap();
        assert_eq!(Zone::UTC.rfc3339(day.at), "2026-10-24T22:00:00Z");
        assert_eq!(day.end - day.at, 25 * HOUR);
    }

    #[test]
    fn an_age_counts_back_from_now() {
        assert_eq!(Zone::UTC.parse("1h30m", DAY).unwrap().at, DAY - 90 * MINUTE);
        assert!(Zone::UTC.parse("15x", 0).is_err());
        assert_eq!(show_duration(200 * SECOND), "3m 20s");
    }
}
