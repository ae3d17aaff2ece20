//! Applies a primitive column's logical type, or its legacy converted type, to the stored values.
//!
//! A value that is not valid for its type is never guessed at. The caller keeps its bytes, and reports it.

use super::{
    bson,
    column::Physical,
    geometry,
    value::{ParquetValue, TimeBase, UUID_BYTES},
};
use crate::event::json::Json;
use num_bigint::BigInt;
use parquet::{
    basic::{ConvertedType, LogicalType, TimeUnit, TimestampType, Type as PhysicalType},
    schema::types::Type,
};

const NANOS_PER_MILLI: i64 = 1_000_000;
const NANOS_PER_MICRO: i64 = 1_000;
const NANOS_PER_DAY: i128 = 86_400_000_000_000;
/// The Julian day of 1970-01-01.
const EPOCH_JULIAN_DAY: i128 = 2_440_588;
/// The widest decimals in use have 32 bytes. Formatting takes quadratic time, so there must be a limit.
const MAX_DECIMAL_BYTES: usize = 512;

/// The unit and the base of a time or a timestamp.
#[derive(Clone, Copy)]
pub struct Ticks {
    nanos_per_tick: i64,
    base: TimeBase,
}

impl Ticks {
    fn new(annotation: &TimestampType) -> Self {
        let nanos_per_tick = match annotation.unit {
            TimeUnit::MILLIS => NANOS_PER_MILLI,
            TimeUnit::MICROS => NANOS_PER_MICRO,
            TimeUnit::NANOS => 1,
        };
        let base = if annotation.is_adjusted_to_u_t_c {
            TimeBase::Utc
        } else {
            TimeBase::Local
        };
        Self {
            nanos_per_tick,
            base,
        }
    }

    /// The legacy types are all adjusted to UTC.
    fn legacy(nanos_per_tick: i64) -> Self {
        Self {
            nanos_per_tick,
            base: TimeBase::Utc,
        }
    }

    fn nanos(self, count: i64) -> i128 {
        i128::from(count) * i128::from(self.nanos_per_tick)
    }
}

/// What the stored values of a primitive column mean.
pub enum ScalarType {
    /// A value that means just what its physical type says.
    Plain,
    /// Bytes of a fixed length, without a logical type.
    Fixed,
    Text,
    Json,
    Bson,
    Uuid,
    Unsigned,
    Decimal {
        scale: i32,
    },
    Float16,
    Date,
    Time(Ticks),
    Timestamp(Ticks),
    Interval,
    Geometry,
    AlwaysNull,
    /// A logical type that is newer than this program.
    Unrecognised,
}

impl ScalarType {
    /// Returns the type of the primitive column `field`.
    pub fn new(field: &Type) -> Self {
        let info = field.get_basic_info();
        match info.logical_type_ref() {
            Some(LogicalType::String | LogicalType::Enum) => Self::Text,
            Some(LogicalType::Json) => Self::Json,
            Some(LogicalType::Bson) => Self::Bson,
            Some(LogicalType::Uuid) => Self::Uuid,
            Some(LogicalType::Integer(integer)) if integer.is_signed => Self::Plain,
            Some(LogicalType::Integer(_)) => Self::Unsigned,
            Some(LogicalType::Decimal(decimal)) => Self::Decimal {
                scale: decimal.scale,
            },
            Some(LogicalType::Float16) => Self::Float16,
            Some(LogicalType::Date) => Self::Date,
            Some(LogicalType::Time(time)) => Self::Time(Ticks::new(time)),
            Some(LogicalType::Timestamp(timestamp)) => Self::Timestamp(Ticks::new(timestamp)),
            Some(LogicalType::Geometry(_) | LogicalType::Geography(_)) => Self::Geometry,
            // UNKNOWN means null only if there is no converted type, since some writers also use it for INTERVAL.
            Some(LogicalType::Unknown) if info.converted_type() == ConvertedType::NONE => {
                Self::AlwaysNull
            }
            Some(_) if info.converted_type() == ConvertedType::NONE => Self::Unrecognised,
            _ => Self::from_converted_type(field),
        }
    }

    fn from_converted_type(field: &Type) -> Self {
        use ConvertedType as Legacy;
        match field.get_basic_info().converted_type() {
            Legacy::NONE if field.get_physical_type() == PhysicalType::FIXED_LEN_BYTE_ARRAY => {
                Self::Fixed
            }
            Legacy::NONE | Legacy::INT_8 | Legacy::INT_16 | Legacy::INT_32 | Legacy::INT_64 => {
                Self::Plain
            }
            Legacy::UINT_8 | Legacy::UINT_16 | Legacy::UINT_32 | Legacy::UINT_64 => Self::Unsigned,
            Legacy::UTF8 | Legacy::ENUM => Self::Text,
            Legacy::JSON => Self::Json,
            Legacy::BSON => Self::Bson,
            Legacy::DECIMAL => Self::Decimal {
                scale: field.get_scale(),
            },
            Legacy::DATE => Self::Date,
            Legacy::TIME_MILLIS => Self::Time(Ticks::legacy(NANOS_PER_MILLI)),
            Legacy::TIME_MICROS => Self::Time(Ticks::legacy(NANOS_PER_MICRO)),
            Legacy::TIMESTAMP_MILLIS => Self::Timestamp(Ticks::legacy(NANOS_PER_MILLI)),
            Legacy::TIMESTAMP_MICROS => Self::Timestamp(Ticks::legacy(NANOS_PER_MICRO)),
            Legacy::INTERVAL => Self::Interval,
            Legacy::LIST | Legacy::MAP | Legacy::MAP_KEY_VALUE => Self::Unrecognised,
        }
    }

    /// Returns the type's name, to follow "cannot be read as" in a message.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Text | Self::Json => "UTF-8 text",
            Self::Bson => "BSON",
            Self::Uuid => "UUID",
            Self::Unsigned => "INT",
            Self::Decimal { .. } => "DECIMAL",
            Self::Float16 => "FLOAT16",
            Self::Date => "DATE",
            Self::Time(_) => "TIME",
            // Of the plain types, only INT96 has values that cannot be read.
            Self::Timestamp(_) | Self::Plain => "TIMESTAMP",
            Self::Interval => "INTERVAL",
            Self::Geometry => "GEOMETRY or GEOGRAPHY",
            Self::Fixed | Self::AlwaysNull | Self::Unrecognised => {
                "any type that this program knows"
            }
        }
    }

    /// Converts a stored value. Returns `None` if it is not valid for the type.
    pub fn read(&self, physical: &Physical) -> Option<ParquetValue<'static>> {
        match (self, physical) {
            (Self::AlwaysNull, _) => Some(ParquetValue::Missing),
            (Self::Plain, _) => read_plain(physical),
            (_, Physical::Bytes(bytes)) => self.read_bytes(bytes.data()),
            (Self::Unsigned, Physical::Int32(number)) => {
                Some(ParquetValue::literal(number.cast_unsigned()))
            }
            (Self::Date, Physical::Int32(i32::MAX)) => Some(ParquetValue::NEVER),
            (_, Physical::Int32(number)) => self.read_integer((*number).into()),
            (_, Physical::Int64(number)) => self.read_integer(*number),
            _ => None,
        }
    }

    fn read_integer(&self, number: i64) -> Option<ParquetValue<'static>> {
        match self {
            Self::Unsigned => Some(ParquetValue::literal(number.cast_unsigned())),
            Self::Decimal { scale } => ParquetValue::from_decimal(number, *scale),
            Self::Date => ParquetValue::from_date(i128::from(number) * NANOS_PER_DAY),
            Self::Time(ticks) => ParquetValue::from_time_of_day(ticks.nanos(number), ticks.base),
            // DuckDB and PostgreSQL store `infinity` as the largest number.
            Self::Timestamp(_) if number == i64::MAX => Some(ParquetValue::NEVER),
            Self::Timestamp(ticks) => ParquetValue::from_timestamp(ticks.nanos(number), ticks.base),
            _ => None,
        }
    }

    fn read_bytes(&self, bytes: &[u8]) -> Option<ParquetValue<'static>> {
        match self {
            // Sixteen bytes of no declared type are taken for a UUID, unless they are all ASCII. No random UUID is,
            // since its ninth byte has the top bit set.
            Self::Fixed if bytes.len() == UUID_BYTES && !bytes.is_ascii() => {
                ParquetValue::from_uuid(bytes)
            }
            Self::Fixed => Some(ParquetValue::from_binary(bytes)),
            Self::Text => Some(ParquetValue::Text(str::from_utf8(bytes).ok()?.into())),
            Self::Json => Some(read_json(str::from_utf8(bytes).ok()?)),
            Self::Bson => bson::read(bytes),
            Self::Uuid => ParquetValue::from_uuid(bytes),
            Self::Decimal { scale } => read_decimal(bytes, *scale),
            Self::Float16 => Some(ParquetValue::from_float(
                half::f16::from_le_bytes(bytes.try_into().ok()?).to_f64(),
            )),
            Self::Interval => read_interval(bytes),
            Self::Geometry => geometry::to_text(bytes).map(ParquetValue::Text),
            _ => None,
        }
    }
}

fn read_plain(physical: &Physical) -> Option<ParquetValue<'static>> {
    Some(match physical {
        Physical::Boolean(value) => ParquetValue::literal(value),
        Physical::Int32(number) => ParquetValue::literal(number),
        Physical::Int64(number) => ParquetValue::literal(number),
        Physical::Int96(words) => return read_int96(words.data()),
        Physical::Float(number) => ParquetValue::from_float(*number),
        Physical::Double(number) => ParquetValue::from_float(*number),
        Physical::Bytes(bytes) => ParquetValue::from_binary(bytes.data()),
    })
}

/// INT96 holds the nanoseconds of a day, and the Julian day. It names no zone; Spark and Hive write it in UTC.
fn read_int96(words: &[u32]) -> Option<ParquetValue<'static>> {
    let &[low, high, day] = words else {
        return None;
    };
    let nanos = (i64::from(high.cast_signed()) << 32) | i64::from(low);
    let days = i128::from(day.cast_signed()) - EPOCH_JULIAN_DAY;
    ParquetValue::from_timestamp(days * NANOS_PER_DAY + i128::from(nanos), TimeBase::Utc)
}

/// Text that is not valid JSON stays text, which later stages repair or report if it should be an event.
fn read_json(text: &str) -> ParquetValue<'static> {
    match Json::parse(text) {
        Some(json) if json.is_null() => ParquetValue::Missing,
        Some(json) if json.is_string() => ParquetValue::Text(json.text().into()),
        Some(json) => ParquetValue::Literal(json.compact()),
        None => ParquetValue::Text(text.into()),
    }
}

/// The bytes are a big-endian integer in two's complement.
fn read_decimal(bytes: &[u8], scale: i32) -> Option<ParquetValue<'static>> {
    if bytes.is_empty() || bytes.len() > MAX_DECIMAL_BYTES {
        return None;
    }
    if bytes.len() > size_of::<i128>() {
        return ParquetValue::from_decimal(BigInt::from_signed_bytes_be(bytes), scale);
    }
    let sign = if bytes[0] >= 0x80 { -1 } else { 0 };
    let unscaled = bytes
        .iter()
        .fold(sign, |number: i128, &byte| (number << 8) | i128::from(byte));
    ParquetValue::from_decimal(unscaled, scale)
}

/// Formats months, days and milliseconds as an ISO 8601 duration.
fn read_interval(bytes: &[u8]) -> Option<ParquetValue<'static>> {
    let (&[months, days, millis], []) = bytes.as_chunks::<4>() else {
        return None;
    };
    let [months, days, millis] = [months, days, millis].map(u32::from_le_bytes);
    Some(ParquetValue::Text(format!(
        "P{months}M{days}DT{}.{:03}S",
        millis / 1000,
        millis % 1000
    )))
}
