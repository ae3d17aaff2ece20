//! Formats instants in a time zone, for people and as RFC 3339.
//!
//! Formatting never fails. An instant outside the calendar's range is printed as its number of milliseconds.

use super::{LATEST, Millis, SECOND, Zone};
use jiff::{Timestamp, fmt::temporal::DateTimePrinter, tz::Offset};

/// Enough for any RFC 3339 time with milliseconds and an offset.
const MAX_RFC3339_BYTES: usize = 32;

const SECONDS_PRINTER: DateTimePrinter = DateTimePrinter::new().precision(Some(0));
const MILLISECONDS_PRINTER: DateTimePrinter = DateTimePrinter::new().precision(Some(3));

impl Zone {
    /// Formats an instant with a `strftime` pattern.
    ///
    /// The last hours of 9999, a common stand-in for "never", cannot be converted and are printed as `9999-12-31`.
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

    /// Formats an instant as `2026-10-01 14:02:11`.
    pub fn format_short(&self, at: Millis) -> String {
        self.format(at, "%Y-%m-%d %H:%M:%S")
    }

    /// Formats an instant as `2026-10-01 14:02:11.380 CEST`, without the fraction if it is zero.
    pub fn format_long(&self, at: Millis) -> String {
        if at % SECOND == 0 {
            self.format_with_zone(at)
        } else {
            self.format(at, "%Y-%m-%d %H:%M:%S%.3f %Z")
        }
    }

    /// Formats an instant as `2026-10-01 14:02:11 CEST`.
    pub fn format_with_zone(&self, at: Millis) -> String {
        self.format(at, "%Y-%m-%d %H:%M:%S %Z")
    }

    /// Formats the period between two instants. Each end names its zone, since the clocks may have changed in between.
    pub fn format_period(&self, (first, last): (Millis, Millis)) -> String {
        format!(
            "{} to {}",
            self.format_with_zone(first),
            self.format_with_zone(last)
        )
    }

    /// Formats an instant as RFC 3339, which parses back to the same instant. See [`Zone::write_rfc3339`].
    pub fn rfc3339(&self, at: Millis) -> String {
        let mut text = Vec::with_capacity(MAX_RFC3339_BYTES);
        self.write_rfc3339(&mut text, at);
        String::from_utf8(text).unwrap_or_default()
    }

    /// Appends an instant as RFC 3339, with three decimal places or none, and with `Z` for a zero offset.
    ///
    /// This runs for every time in every record that is output, so it prints straight into `out`.
    pub fn write_rfc3339(&self, out: &mut Vec<u8>, at: Millis) {
        let Ok(timestamp) = Timestamp::from_millisecond(at) else {
            out.extend_from_slice(at.to_string().as_bytes());
            return;
        };
        let printer = if at % SECOND == 0 {
            &SECONDS_PRINTER
        } else {
            &MILLISECONDS_PRINTER
        };

        let offset = self.0.to_offset(timestamp);
        // Writing to a `Vec` cannot fail.
        let _ = if offset.is_zero() || !is_whole_minutes(offset) {
            printer.print_timestamp(&timestamp, out)
        } else {
            printer.print_timestamp_with_offset(&timestamp, offset, out)
        };
    }
}

/// Returns whether RFC 3339 can express `offset`. Old local times have offsets with seconds, which it cannot.
fn is_whole_minutes(offset: Offset) -> bool {
    offset.seconds() % 60 == 0
}

#[cfg(test)]
mod tests {
    use super::*;
    use jiff::tz::TimeZone;
    use proptest::prelude::*;

    fn rfc3339(at: Millis, offset_seconds: i32) -> String {
        let offset = Offset::from_seconds(offset_seconds).unwrap();
        Zone(TimeZone::fixed(offset)).rfc3339(at)
    }

    /// Builds the expected text from the parts of the local time, without jiff's printer.
    fn expected_rfc3339(at: Millis, offset_minutes: i32) -> String {
        let offset = Offset::from_seconds(offset_minutes * 60).unwrap();
        let local = offset.to_datetime(Timestamp::from_millisecond(at).unwrap());

        let year = match local.year() {
            year @ ..0 => format!("{year:07}"),
            year => format!("{year:04}"),
        };
        let fraction = match local.millisecond() {
            0 => String::new(),
            millis => format!(".{millis:03}"),
        };
        let sign = if offset_minutes < 0 { '-' } else { '+' };
        let zone = match offset_minutes.abs() {
            0 => "Z".into(),
            minutes => format!("{sign}{:02}:{:02}", minutes / 60, minutes % 60),
        };
        format!(
            "{year}-{}{fraction}{zone}",
            local.strftime("%m-%dT%H:%M:%S")
        )
    }

    #[test]
    fn a_whole_second_has_no_fraction() {
        assert_eq!(rfc3339(1000, 0), "1970-01-01T00:00:01Z");
    }

    #[test]
    fn a_fraction_has_three_digits() {
        assert_eq!(rfc3339(500, 3600), "1970-01-01T01:00:00.500+01:00");
    }

    #[test]
    fn an_offset_with_seconds_is_replaced_by_utc() {
        assert_eq!(rfc3339(0, 3208), "1970-01-01T00:00:00Z");
    }

    #[test]
    fn an_instant_out_of_range_is_written_as_its_number() {
        assert_eq!(rfc3339(Millis::MAX, 0), "9223372036854775807");
    }

    proptest! {
        #![proptest_config(crate::trials(2000))]

        #[test]
        fn any_instant_is_written_as_its_local_time_and_offset(
            second in Timestamp::MIN.as_second() + 1..Timestamp::MAX.as_second(),
            millisecond in prop_oneof![Just(0), 0..1000_i64],
            minutes in prop_oneof![Just(0), -59..60, -1500..1500],
        ) {
            let at = second * SECOND + millisecond;
            prop_assert_eq!(rfc3339(at, minutes * 60), expected_rfc3339(at, minutes));
        }
    }
}
