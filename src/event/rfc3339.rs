//! Writes an instant as RFC 3339. With jiff's printer, the times were a quarter of the work of writing a record.

use jiff::{Timestamp, fmt::temporal::DateTimePrinter, tz::Offset};

fn by_jiff(stamp: Timestamp, offset: Offset) -> String {
    let printer = DateTimePrinter::new().precision(Some(if stamp.subsec_millisecond() == 0 {
        0
    } else {
        3
    }));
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
pub fn write(out: &mut Vec<u8>, stamp: Timestamp, offset: Offset) {
    // RFC 3339 has no seconds in an offset, which old local times need.
    let offset = if offset.seconds() % 60 == 0 {
        offset
    } else {
        Offset::UTC
    };
    let local = offset.to_datetime(stamp);
    if local.year() < 0 {
        return out.extend_from_slice(by_jiff(stamp, offset).as_bytes());
    }
    let mut time = *b"YYYY-MM-DDThh:mm:ss.fff";
    put(&mut time[..4], local.year());
    put(&mut time[5..7], local.month());
    put(&mut time[8..10], local.day());
    put(&mut time[11..13], local.hour());
    put(&mut time[14..16], local.minute());
    put(&mut time[17..19], local.second());
    put(&mut time[20..], local.millisecond());
    out.extend_from_slice(if local.millisecond() == 0 {
        &time[..19]
    } else {
        &time
    });
    if offset.is_zero() {
        return out.push(b'Z');
    }
    let mut zone = if offset.is_negative() {
        *b"-hh:mm"
    } else {
        *b"+hh:mm"
    };
    put(&mut zone[1..3], offset.seconds() / 3600);
    put(&mut zone[4..], offset.seconds() / 60 % 60);
    out.extend_from_slice(&zone);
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
            let mut written = Vec::new();
            write(&mut written, stamp, offset);
            prop_assert_eq!(String::from_utf8(written).unwrap(), by_jiff(stamp, offset));
        }
    }
}
