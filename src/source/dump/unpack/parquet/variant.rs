//! Reads VARIANT values, in which Spark, Iceberg and DuckDB store JSON.

use super::value::{TimeBase, Value};
use parquet_variant::Variant;

const NANOS_PER_MICRO: i128 = 1_000;

/// Returns `None` if the bytes are not a valid variant.
pub fn read(metadata: &[u8], bytes: &[u8]) -> Option<Value<'static>> {
    convert(Variant::try_new(metadata, bytes).ok()?)
}

/// Joins the part of a value that has columns of its own with the part that is encoded. Only an object has both.
pub fn merge<'s>(typed: Value<'s>, encoded: Value<'s>) -> Value<'s> {
    match (typed, encoded) {
        (Value::Object(mut members), Value::Object(others)) => {
            members.extend(others);
            Value::Object(members)
        }
        (Value::Missing, value) | (value, _) => value,
    }
}

fn from_micros(micros: i64, base: TimeBase) -> Option<Value<'static>> {
    Value::from_timestamp(i128::from(micros) * NANOS_PER_MICRO, base)
}

/// The crate has validated the variant, which limits the depth of this recursion.
fn convert(variant: Variant<'_, '_>) -> Option<Value<'static>> {
    Some(match variant {
        Variant::Null => Value::Null,
        Variant::BooleanTrue => Value::literal(true),
        Variant::BooleanFalse => Value::literal(false),
        Variant::Int8(number) => Value::literal(number),
        Variant::Int16(number) => Value::literal(number),
        Variant::Int32(number) => Value::literal(number),
        Variant::Int64(number) => Value::literal(number),
        Variant::Float(number) => Value::from_float(number),
        Variant::Double(number) => Value::from_float(number),
        Variant::Decimal4(decimal) => {
            Value::from_decimal(decimal.integer(), decimal.scale().into())?
        }
        Variant::Decimal8(decimal) => {
            Value::from_decimal(decimal.integer(), decimal.scale().into())?
        }
        Variant::Decimal16(decimal) => {
            Value::from_decimal(decimal.integer(), decimal.scale().into())?
        }
        Variant::Date(date) => Value::Date(date.to_string().parse().ok()?),
        Variant::Time(time) => Value::Text(time.to_string()),
        Variant::TimestampMicros(at) => from_micros(at.timestamp_micros(), TimeBase::Utc)?,
        Variant::TimestampNtzMicros(at) => {
            from_micros(at.and_utc().timestamp_micros(), TimeBase::Local)?
        }
        Variant::TimestampNanos(at) => {
            Value::from_timestamp(at.timestamp_nanos_opt()?.into(), TimeBase::Utc)?
        }
        Variant::TimestampNtzNanos(at) => {
            Value::from_timestamp(at.and_utc().timestamp_nanos_opt()?.into(), TimeBase::Local)?
        }
        Variant::Binary(bytes) => Value::from_binary(bytes),
        Variant::String(text) => Value::Text(text.into()),
        Variant::ShortString(text) => Value::Text(text.as_str().into()),
        Variant::Uuid(uuid) => Value::from_uuid(uuid.as_bytes())?,
        Variant::List(list) => Value::List(list.iter().map(convert).collect::<Option<_>>()?),
        Variant::Object(object) => {
            let mut members = Vec::new();
            for (key, value) in object.iter() {
                members.push((key.to_owned().into(), convert(value)?));
            }
            Value::Object(members)
        }
    })
}
