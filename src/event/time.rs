//! Instants: read from events and from what users type, and written in the chosen zone.

use super::{Kind, rfc3339};
use jiff::{
    SignedDuration, Timestamp,
    civil::{Date, DateTime},
    fmt::temporal::Pieces,
    tz::TimeZone,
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
        let number = text.parse::<f64>().ok().filter(|n| n.is_finite() && !is_rounded(text))?;
        (if number.abs() < largest_seconds { number * 1000.0 } else { number }).round() as i64
    };
    (millis.unsigned_abs() <= LATEST as u64).then_some(millis)
}

/// Whether `text` is a number as a spreadsheet shortens it, such as `1.69E+12`, with digits lost.
pub fn is_rounded(text: &str) -> bool {
    let is_of_number = |byte: &u8| matches!(byte, b'0'..=b'9' | b'.' | b',');
    let (digits, rest) = text.split_at(text.bytes().take_while(is_of_number).count());
    let Some(exponent) = rest.strip_prefix(['E', 'e']) else { return false };
    let kept = digits.bytes().filter(u8::is_ascii_digit).count();
    let is_marked = exponent.starts_with('+') || digits.contains(['.', ',']);
    is_marked && kept > 0 && exponent.parse().is_ok_and(|n: usize| kept < n.min(10))
}

/// A length of time such as `90s`, `15m`, `1h30m` or `7d`.
pub fn parse_duration(text: &str) -> Option<Millis> {
    let text = text.to_ascii_lowercase();
    let (mut rest, mut total) = (text.as_str(), None);
    while !rest.is_empty() {
        let (number, after) = rest.split_at(rest.find(|c: char| !c.is_ascii_digit() && c != '.')?);
        let (unit, after) = after.split_at(after.find(|c: char| c.is_ascii_digit()).unwrap_or(after.len()));
        let unit = match unit {
            "ms" => 1,
            "s" => SECOND,
            "m" | "min" => MINUTE,
            "h" => HOUR,
            "d" => DAY,
            "w" => 7 * DAY,
            _ => return None,
        };
        total = Some(total.unwrap_or(0.0) + number.parse::<f64>().ok()? * unit as f64);
        rest = after;
    }
    total.filter(|&millis| millis < LATEST as f64).map(|millis| millis as Millis)
}

/// A length of time in its two largest units: `45s`, `3m 20s`, `2h`.
pub fn show_duration(length: Millis) -> String {
    let length = length.max(0);
    for (unit, name, part, part_name) in
        [(DAY, "d", HOUR, "h"), (HOUR, "h", MINUTE, "m"), (MINUTE, "m", SECOND, "s")]
    {
        match (length / unit, length % unit / part) {
            (0, _) => {}
            (whole, 0) => return format!("{whole}{name}"),
            (whole, rest) => return format!("{whole}{name} {rest}{part_name}"),
        }
    }
    format!("{}s", length / SECOND)
}

/// A time that a user typed.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Moment {
    pub at: Millis,
    /// The end of the day, minute or second that the text names.
    pub end: Millis,
    /// Given as an age, so it moves with the clock.
    pub is_relative: bool,
    /// It names a day, and no time in it.
    pub is_day: bool,
}

/// How far from now `now`, `now-1h`, `now+30d` or the age `15m` is.
fn distance_from_now(text: &str) -> Option<Millis> {
    let text = text.to_ascii_lowercase();
    let Some(rest) = text.strip_prefix("now") else { return parse_duration(&text).map(|age| -age) };
    match rest.trim_start().split_at_checked(1) {
        None if rest.is_empty() => Some(0),
        Some(("-", length)) => parse_duration(length.trim_start()).map(|length| -length),
        Some(("+", length)) => parse_duration(length.trim_start()),
        _ => None,
    }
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
        let fixed = || Pieces::parse(&format!("2000-01-01T00:00{name}")).ok()?.to_numeric_offset();
        match TimeZone::get(name) {
            Ok(zone) => Ok(Self(zone)),
            Err(_) if name.eq_ignore_ascii_case("local") => Ok(Self::system()),
            Err(_) => fixed().map(|offset| Self(TimeZone::fixed(offset))).ok_or_else(|| {
                format!("unknown time zone `{name}`: use a name such as UTC or Europe/Berlin, or an offset such as +02:00")
            }),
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

    /// If `text` is a local time that a clock change repeats or skips, the two instants that it may mean.
    pub fn ambiguity(&self, text: &str) -> Option<(Millis, Millis)> {
        let pieces = Pieces::parse(text.contains(':').then_some(text.trim())?).ok()?;
        let civil = pieces.date().to_datetime(pieces.time().filter(|_| pieces.offset().is_none())?);
        let readings =
            Some(self.0.to_ambiguous_timestamp(civil)).filter(|readings| readings.is_ambiguous())?;
        Some((readings.earlier().ok()?.as_millisecond(), readings.later().ok()?.as_millisecond()))
    }

    /// An ISO date, with or without a time and an offset.
    fn parse_iso(&self, text: &str) -> Option<Millis> {
        let mut text = text.to_ascii_uppercase();
        if text.contains(' ') {
            text = text.replace(" UTC", "Z").replace(" GMT", "Z").replace(" +", "+").replace(" -", "-");
        }
        let pieces = Pieces::parse(&text).ok()?;
        let civil = pieces.date().to_datetime(pieces.time().unwrap_or_default());
        let since_epoch = |offset: SignedDuration| {
            let epoch = Date::constant(1970, 1, 1).at(0, 0, 0, 0);
            (civil.duration_since(epoch) - offset).as_millis() as Millis
        };
        Some(match pieces.to_numeric_offset() {
            Some(offset) => since_epoch(SignedDuration::from_secs(offset.seconds().into())),
            // The last day of 9999 is past what a zone can convert.
            None => self.of_civil(civil).unwrap_or_else(|| since_epoch(SignedDuration::ZERO)),
        })
    }

    /// The instant in the value of a time field.
    pub fn read(&self, text: &str, kind: Kind) -> Option<Millis> {
        let text = text.trim();
        from_epoch(text, kind).or_else(|| self.parse_iso(text))
    }

    pub fn date_of(&self, at: Millis) -> Option<Date> {
        Some(self.0.to_datetime(Timestamp::from_millisecond(at).ok()?).date())
    }

    pub fn start_of(&self, day: Date) -> Option<Millis> {
        self.of_civil(day.into())
    }

    /// `2026-10-01`, `20261001`, `today`, `yesterday` or `tomorrow`.
    fn parse_day(&self, text: &str, now: Millis) -> Option<Moment> {
        let day = match &*text.to_ascii_lowercase() {
            "today" => self.date_of(now)?,
            "yesterday" => self.date_of(now)?.yesterday().ok()?,
            "tomorrow" => self.date_of(now)?.tomorrow().ok()?,
            date if date.len() <= 10 => date.parse().ok()?,
            _ => return None,
        };
        let at = self.start_of(day).or_else(|| self.parse_iso(text))?;
        let end = day.tomorrow().ok().and_then(|next| self.start_of(next)).unwrap_or(at + DAY);
        Some(Moment { at, end, is_relative: text.starts_with(char::is_alphabetic), is_day: true })
    }

    /// RFC 3339, a day, a date and time, epoch seconds or milliseconds, or a time counted from `now`.
    pub fn parse(&self, text: &str, now: Millis) -> Result<Moment, String> {
        let text = text.trim();
        if let Some(at) = distance_from_now(text).map(|distance| now + distance) {
            return Ok(Moment { at, end: at + SECOND, is_relative: true, is_day: false });
        } else if let Some(day) = self.parse_day(text, now) {
            return Ok(day);
        }
        // `2026` is a year half typed, not an instant in 1970.
        let epoch = from_epoch(text, Kind::Milliseconds).filter(|_| text.len() != 4);
        let with_two_digit_hour = || match text.split_once(' ') {
            Some((date, clock)) if clock.find(':') == Some(1) => self.parse_iso(&format!("{date} 0{clock}")),
            _ => None,
        };
        let at = epoch.or_else(|| self.parse_iso(text)).or_else(with_two_digit_hour).ok_or_else(|| {
            format!("`{text}` is not a time: use 2026-10-01, 2026-10-01T14:00, an epoch number, today, now+30d or an age such as 15m")
        })?;

        let end = match text.len() {
            12.. if epoch.is_some() => at + 1,
            _ if text.contains('.') => at + 1,
            _ if epoch.is_some() => at + SECOND,

            _ if text.as_bytes().get(16) == Some(&b':') => at + SECOND,
            _ => at + MINUTE,
        };
        Ok(Moment { at, end, is_relative: false, is_day: false })
    }

    /// Seconds east of UTC at `at`.
    pub fn offset(&self, at: Millis) -> i32 {
        Timestamp::from_millisecond(at).map_or(0, |stamp| self.0.to_offset(stamp).seconds())
    }

    pub fn format(&self, at: Millis, pattern: &str) -> String {
        match Timestamp::from_millisecond(at) {
            Ok(stamp) => stamp.to_zoned_datetime(self.0.clone()).strftime(pattern).to_string(),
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
        self.format(at, if at % SECOND == 0 { "%Y-%m-%d %H:%M:%S %Z" } else { "%Y-%m-%d %H:%M:%S%.3f %Z" })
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
            assert_eq!(berlin.read(text, Kind::Milliseconds), Some(1_690_205_419_000), "{text}");
            assert_eq!(berlin.read(text, Kind::Seconds), Some(1_690_205_419_000), "{text}");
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
        let day = Zone::named("Europe/Berlin").unwrap().parse("2026-10-25", 0).unwrap();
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
