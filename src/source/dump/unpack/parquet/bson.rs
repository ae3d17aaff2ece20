//! Reads the documents in a BSON column.
//!
//! The `bson` crate would add a dozen others to the build, for a type that few writers use.

use super::value::{ParquetMember, ParquetValue, TimeBase, hex};
use crate::limits;
use bytes::Buf;

const NANOS_PER_MILLI: i128 = 1_000_000;
const DECIMAL_EXPONENT_BIAS: i32 = 6176;
const DECIMAL_COEFFICIENT_BITS: u32 = 113;
const OBJECT_ID_BYTES: usize = 12;
const UUID_SUBTYPE: u8 = 4;

/// The bytes that mark the types of elements.
mod tag {
    pub const DOUBLE: u8 = 0x01;
    pub const STRING: u8 = 0x02;
    pub const DOCUMENT: u8 = 0x03;
    pub const ARRAY: u8 = 0x04;
    pub const BINARY: u8 = 0x05;
    pub const UNDEFINED: u8 = 0x06;
    pub const OBJECT_ID: u8 = 0x07;
    pub const BOOLEAN: u8 = 0x08;
    pub const DATE_TIME: u8 = 0x09;
    pub const NULL: u8 = 0x0a;
    pub const SYMBOL: u8 = 0x0e;
    pub const INT32: u8 = 0x10;
    pub const TIMESTAMP: u8 = 0x11;
    pub const INT64: u8 = 0x12;
    pub const DECIMAL128: u8 = 0x13;
}

/// Parses one whole document.
///
/// Returns `None` if the document is damaged, or has a value that is not data, such as code or a regular expression.
pub fn read(mut bytes: &[u8]) -> Option<ParquetValue<'static>> {
    let members = read_document(&mut bytes, 0)?;
    bytes.is_empty().then_some(ParquetValue::Object(members))
}

fn read_length(bytes: &mut &[u8]) -> Option<usize> {
    bytes.try_get_i32_le().ok()?.try_into().ok()
}

fn read_document(bytes: &mut &[u8], depth: usize) -> Option<Vec<ParquetMember<'static>>> {
    if depth >= limits::MAX_NESTING_DEPTH {
        return None;
    }
    // The length counts its own four bytes and a closing zero.
    let length = read_length(bytes)?.checked_sub(4)?;
    let mut rest = bytes.split_off(..length)?.strip_suffix(&[0])?;
    let mut members = Vec::new();
    while let Some(&tag) = rest.split_off_first() {
        let key_length = memchr::memchr(0, rest)? + 1;
        let key = read_text(&mut rest, key_length)?;
        members.push((key.into(), read_element(tag, &mut rest, depth)?));
    }
    Some(members)
}

/// Reads text whose `length` counts a closing zero.
fn read_text(bytes: &mut &[u8], length: usize) -> Option<String> {
    Some(
        str::from_utf8(bytes.split_off(..length)?.strip_suffix(&[0])?)
            .ok()?
            .into(),
    )
}

fn read_element(tag: u8, bytes: &mut &[u8], depth: usize) -> Option<ParquetValue<'static>> {
    Some(match tag {
        tag::DOUBLE => ParquetValue::from_float(bytes.try_get_f64_le().ok()?),
        tag::STRING | tag::SYMBOL => {
            let length = read_length(bytes)?;
            ParquetValue::Text(read_text(bytes, length)?)
        }
        tag::DOCUMENT => ParquetValue::Object(read_document(bytes, depth + 1)?),
        tag::ARRAY => ParquetValue::List(
            read_document(bytes, depth + 1)?
                .into_iter()
                .map(|(_, value)| value)
                .collect(),
        ),
        tag::BINARY => read_binary(bytes)?,
        tag::UNDEFINED | tag::NULL => ParquetValue::Null,
        tag::OBJECT_ID => ParquetValue::Text(hex(bytes.split_off(..OBJECT_ID_BYTES)?)),
        tag::BOOLEAN => ParquetValue::literal(bytes.try_get_u8().ok()? != 0),
        tag::DATE_TIME => ParquetValue::from_timestamp(
            i128::from(bytes.try_get_i64_le().ok()?) * NANOS_PER_MILLI,
            TimeBase::Utc,
        )?,
        tag::INT32 => ParquetValue::literal(bytes.try_get_i32_le().ok()?),
        // MongoDB's internal timestamp, which is a counter rather than a time.
        tag::TIMESTAMP => ParquetValue::literal(bytes.try_get_u64_le().ok()?),
        tag::INT64 => ParquetValue::literal(bytes.try_get_i64_le().ok()?),
        tag::DECIMAL128 => read_decimal(bytes.try_get_u128_le().ok()?)?,
        _ => return None,
    })
}

fn read_binary(bytes: &mut &[u8]) -> Option<ParquetValue<'static>> {
    let length = read_length(bytes)?;
    let subtype = bytes.try_get_u8().ok()?;
    let content = bytes.split_off(..length)?;
    if subtype == UUID_SUBTYPE {
        ParquetValue::from_uuid(content)
    } else {
        Some(ParquetValue::from_binary(content))
    }
}

/// Reads an IEEE 754 decimal128: a sign, 14 bits of exponent, and the coefficient.
fn read_decimal(bits: u128) -> Option<ParquetValue<'static>> {
    let is_special = (bits >> 125) & 0b11 == 0b11;
    if is_special {
        return None;
    }
    let exponent = ((bits >> DECIMAL_COEFFICIENT_BITS) & 0x3fff) as i32 - DECIMAL_EXPONENT_BIAS;
    let coefficient = (bits & ((1 << DECIMAL_COEFFICIENT_BITS) - 1)).cast_signed();
    let is_negative = bits >> 127 == 1;
    let unscaled = if is_negative {
        -coefficient
    } else {
        coefficient
    };
    ParquetValue::from_decimal(unscaled, -exponent)
}
