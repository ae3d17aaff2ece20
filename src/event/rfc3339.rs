//! Writes an instant as RFC 3339. With jiff's printer, the times were a quarter of the work of writing a record.

use jiff::{Timestamp, fmt::temporal::DateTimePrinter, tz::Offset};

fn by_jiff(stamp: Timestamp, offset: Offset) -> String {
    let printer = DateTimePrinter::new().precision(Some(if stamp.subsec_millisecond() == 0 { 0 } else { 3 }));
    if offset.is_zero() {
        printer.timestamp_to_string(&stamp)
    } else {
        printer.timestamp_with_offset_to_string(&stamp, offset)
    }
}

/// Writes the last digits of `number` over `place`.
#[inline(always)]
fn put(place: &mut [u8], number: impl Into<i32>) {
    let mut rest = number.into().unsigned_abs();
    for digit in place.iter_mut().rev() {
        (*digit, rest) = (b'0' + (rest % 10) as u8, rest / 10);
    }
}

/// To the millisecond, and without a fraction when there is none.
pub fn of(stamp: Timestamp, offset: Offset) -> String {
    // RFC 3339 has no seconds in an offset, which old local times need.
    let offset = if offset.seconds() % 60 == 0 { offset } else { Offset::UTC };
    let local = offset.to_datetime(stamp);
    if local.year() < 0 {
        return by_jiff(stamp, offset);
    }
    let (mut time, mut zone) = (*b"YYYY-MM-DDThh:mm:ss.fff", *b"+hh:mm");
    put(&mut time[..4], local.year());
    put(&mut time[5..7], local.month());
    put(&mut time[8..10], local.day());
    put(&mut time[11..13], local.hour());
    put(&mut time[14..16], local.minute());
    put(&mut time[17..19], local.second());
    put(&mut time[20..], local.millisecond());
    zone[0] = if offset.is_negative() { b'-' } else { b'+' };
    put(&mut zone[1..3], offset.seconds() / 3600);
    put(&mut zone[4..], offset.seconds() / 60 % 60);

    let time = if local.millisecond() == 0 { &time[..19] } else { &time[..] };
    let zone = if offset.is_zero() { b"Z" } else { &zone[..] };
    String::from_utf8([time, zone].concat()).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::trials(2000))]

        #[test]
        fn it_writes_what_jiff_writes(
            second in Timestamp::MIN.as_second() + 1..Timestamp::MAX.as_second(),
            millisecond in prop_oneof![Just(0), 0..1000_i64],
            minutes in prop_oneof![Just(0), -59..60, -1500..1500],
        ) {
            let stamp = Timestamp::from_millisecond(second * 1000 + millisecond).unwrap();
            let offset = Offset::from_seconds(minutes * 60).unwrap();
            prop_assert_eq!(of(stamp, offset), by_jiff(stamp, offset));
        }
    }
}
