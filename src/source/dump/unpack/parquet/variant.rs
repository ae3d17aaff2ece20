//! Reads VARIANT values, in which Spark, Iceberg and DuckDB store JSON.
//!
//! A variant is a binary encoding with a separate dictionary of keys, its *metadata*. A writer may also *shred* it,
//! which moves some of its parts into typed columns of their own.

use super::value::{ParquetValue, TimeBase};
use parquet_variant::Variant;

const NANOS_PER_MICRO: i128 = 1_000;

/// Decodes a variant. Returns `None` if the bytes are not a valid variant.
pub fn read(metadata: &[u8], bytes: &[u8]) -> Option<ParquetValue<'static>> {
    convert(Variant::try_new(metadata, bytes).ok()?)
}

/// Joins the part of a value that has columns of its own with the part that is encoded. Only an object has both.
pub fn merge<'s>(typed: ParquetValue<'s>, encoded: ParquetValue<'s>) -> ParquetValue<'s> {
    match (typed, encoded) {
        (ParquetValue::Object(mut members), ParquetValue::Object(others)) => {
            members.extend(others);
            ParquetValue::Object(members)
        }
        (ParquetValue::Missing, value) | (value, _) => value,
    }
}

fn from_micros(micros: i64, base: TimeBase) -> Option<ParquetValue<'static>> {
    ParquetValue::from_timestamp(i128::from(micros) * NANOS_PER_MICRO, base)
}

/// The crate has validated the variant, which limits the depth of this recursion.
fn convert(variant: Variant<'_, '_>) -> Option<ParquetValue<'static>> {
    Some(match variant {
        Variant::Null => ParquetValue::Null,
        Variant::BooleanTrue => ParquetValue::literal(true),
        Variant::BooleanFalse => ParquetValue::literal(false),
        Variant::Int8(number) => ParquetValue::literal(number),
        Variant::Int16(number) => ParquetValue::literal(number),
        Variant::Int32(number) => ParquetValue::literal(number),
        Variant::Int64(number) => ParquetValue::literal(number),
        Variant::Float(number) => ParquetValue::from_float(number),
        Variant::Double(number) => ParquetValue::from_float(number),
        Variant::Decimal4(decimal) => {
            ParquetValue::from_decimal(decimal.integer(), decimal.scale().into())?
        }
        Variant::Decimal8(decimal) => {
            ParquetValue::from_decimal(decimal.integer(), decimal.scale().into())?
        }
        Variant::Decimal16(decimal) => {
            ParquetValue::from_decimal(decimal.integer(), decimal.scale().into())?
        }
        Variant::Date(date) => ParquetValue::Date(date.to_string().parse().ok()?),
        Variant::Time(time) => ParquetValue::Text(time.to_string()),
        Variant::TimestampMicros(at) => from_micros(at.timestamp_micros(), TimeBase::Utc)?,
        Variant::TimestampNtzMicros(at) => {
            from_micros(at.and_utc().timestamp_micros(), TimeBase::Local)?
        }
        Variant::TimestampNanos(at) => {
            ParquetValue::from_timestamp(at.timestamp_nanos_opt()?.into(), TimeBase::Utc)?
        }
        Variant::TimestampNtzNanos(at) => ParquetValue::from_timestamp(
            at.and_utc().timestamp_nanos_opt()?.into(),
            TimeBase::Local,
        )?,
        Variant::Binary(bytes) => ParquetValue::from_binary(bytes),
        Variant::String(text) => ParquetValue::Text(text.into()),
        Variant::ShortString(text) => ParquetValue::Text(text.as_str().into()),
        Variant::Uuid(uuid) => ParquetValue::from_uuid(uuid.as_bytes())?,
        Variant::List(list) => ParquetValue::List(list.iter().map(convert).collect::<Option<_>>()?),
        Variant::Object(object) => {
            let mut members = Vec::new();
            for (key, value) in object.iter() {
                members.push((key.to_owned().into(), convert(value)?));
            }
            ParquetValue::Object(members)
        }
    })
}
