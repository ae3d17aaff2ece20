//! Represents a value from a Parquet file, and formats it as JSON or as a table's cell.
//!
//! Numbers are kept as text, so that decimals of any precision stay exact. Times are kept as times until they are
//! formatted, because their form depends on the field that they are in.

use super::column::Physical;
use crate::{
    event::{
        Field, Kind, json,
        time::{Millis, SECOND, Zone},
    },
    source::dump::unpack::sink::MAX_NAME_CHARS,
    text,
};
use jiff::{
    SignedDuration,
    civil::{Date, DateTime, Time},
};
use std::{borrow::Cow, fmt::Display};

const EPOCH: DateTime = Date::constant(1970, 1, 1).at(0, 0, 0, 0);
const NANOS_PER_SECOND: i128 = 1_000_000_000;
/// An epoch number's size tells its unit, and a smaller number of milliseconds could be read as seconds.
const MIN_UNAMBIGUOUS_MILLIS: Millis = 1_000_000_000_000;
/// BSON's decimals reach 6,176 places.
const MAX_SCALE: u32 = 10_000;
/// The length of a UUID in binary.
pub const UUID_BYTES: usize = 16;

/// What a stored time is relative to.
#[derive(Clone, Copy, PartialEq)]
pub enum TimeBase {
    Utc,
    /// The reading of a clock in a zone that the file does not name.
    Local,
}

/// A key of an object, and its value.
pub type ParquetMember<'s> = (Cow<'s, str>, ParquetValue<'s>);

/// A decoded value. The lifetime is that of the schema, from which the names of members are borrowed.
pub enum ParquetValue<'s> {
    /// A null column.
    Missing,
    /// A null that stands inside a variant or a document, where it was written on purpose.
    Null,
    /// Valid JSON other than a string: a number, a boolean, or the content of a JSON column.
    Literal(String),
    Text(String),
    Date(Date),
    Timestamp(DateTime, TimeBase),
    List(Vec<ParquetValue<'s>>),
    Object(Vec<ParquetMember<'s>>),
}

/// Formats `bytes` as lower-case hexadecimal digits.
pub fn hex(bytes: &[u8]) -> String {
    let digit = |nibble: u8| char::from(b"0123456789abcdef"[usize::from(nibble)]);
    bytes
        .iter()
        .flat_map(|byte| [digit(byte >> 4), digit(byte & 0xf)])
        .collect()
}

/// Returns the time `nanos` after 1970 began, or `None` outside the years -9999 to 9999.
fn after_epoch(nanos: i128) -> Option<DateTime> {
    let seconds = i64::try_from(nanos / NANOS_PER_SECOND).ok()?;
    EPOCH
        .checked_add(SignedDuration::new(
            seconds,
            (nanos % NANOS_PER_SECOND) as i32,
        ))
        .ok()
}

impl ParquetValue<'static> {
    /// The last instant of the year 9999, a common stand-in for "never".
    pub const NEVER: Self = Self::Timestamp(Date::MAX.at(23, 59, 59, 999_000_000), TimeBase::Utc);

    /// Returns a number or a boolean. `json` must display as valid JSON.
    pub fn literal(json: impl Display) -> Self {
        Self::Literal(json.to_string())
    }

    /// Returns a number, or a missing value for NaN and infinity, which JSON lacks. Data frames use NaN for "missing".
    pub fn from_float(number: impl Display + Copy + Into<f64>) -> Self {
        if number.into().is_finite() {
            Self::literal(number)
        } else {
            Self::Missing
        }
    }

    /// Formats the integer `unscaled`, divided by ten to the power of `scale`, exactly.
    ///
    /// Trailing zeros are left off the fraction, so that a whole number reads as one in a column of any scale.
    pub fn from_decimal(unscaled: impl Display, scale: i32) -> Option<Self> {
        if scale.unsigned_abs() > MAX_SCALE {
            return None;
        }
        let places = scale.unsigned_abs() as usize;
        let unscaled = unscaled.to_string();
        if scale == 0 || unscaled == "0" {
            return Some(Self::Literal(unscaled));
        }
        if scale < 0 {
            return Some(Self::Literal(unscaled + &"0".repeat(places)));
        }

        let (sign, digits) = unscaled.split_at(usize::from(unscaled.starts_with('-')));
        let digits = format!("{digits:0>width$}", width = places + 1);
        let (whole, fraction) = digits.split_at(digits.len() - places);
        Some(Self::Literal(match fraction.trim_end_matches('0') {
            "" => format!("{sign}{whole}"),
            fraction => format!("{sign}{whole}.{fraction}"),
        }))
    }

    /// Returns the date that starts at this time, or `None` if it is out of range.
    pub fn from_date(nanos_since_epoch: i128) -> Option<Self> {
        after_epoch(nanos_since_epoch).map(|midnight| Self::Date(midnight.date()))
    }

    /// Returns a timestamp, or `None` if it is out of range.
    pub fn from_timestamp(nanos_since_epoch: i128, base: TimeBase) -> Option<Self> {
        after_epoch(nanos_since_epoch).map(|civil| Self::Timestamp(civil, base))
    }

    /// Returns the time `nanos` after midnight as text, or `None` if that is not within the day.
    pub fn from_time_of_day(nanos: i128, base: TimeBase) -> Option<Self> {
        let time = Time::midnight()
            .checked_add(SignedDuration::from_nanos(nanos.try_into().ok()?))
            .ok()?;
        Some(Self::Text(format!("{time}{}", base.suffix())))
    }

    /// Returns a UUID as text with hyphens, or `None` if `bytes` has the wrong length.
    pub fn from_uuid(bytes: &[u8]) -> Option<Self> {
        let digits = hex(<&[u8; UUID_BYTES]>::try_from(bytes).ok()?);
        Some(Self::Text(
            [0..8, 8..12, 12..16, 16..20, 20..32]
                .map(|part| &digits[part])
                .join("-"),
        ))
    }

    /// Reads bytes that have no logical type: as text, which older writers store so; else as a UUID if there are
    /// sixteen; else as hexadecimal digits.
    pub fn from_binary(bytes: &[u8]) -> Self {
        match str::from_utf8(bytes) {
            Ok(text) if bytes.len() != UUID_BYTES || !text.contains(char::is_control) => {
                Self::Text(text.into())
            }
            _ => Self::from_uuid(bytes).unwrap_or_else(|| Self::Text(hex(bytes))),
        }
    }

    /// Returns text that no field takes for a number, a time or a state.
    pub fn from_unreadable(physical: &Physical) -> Self {
        let digits = match physical {
            Physical::Boolean(value) => hex(&[u8::from(*value)]),
            Physical::Int32(number) => hex(&number.to_be_bytes()),
            Physical::Int64(number) => hex(&number.to_be_bytes()),
            Physical::Int96(words) => words
                .data()
                .iter()
                .rev()
                .map(|word| hex(&word.to_be_bytes()))
                .collect(),
            Physical::Float(number) => hex(&number.to_be_bytes()),
            Physical::Double(number) => hex(&number.to_be_bytes()),
            Physical::Bytes(bytes) => hex(bytes.data()),
        };
        Self::Text(format!("0x{digits}"))
    }
}

impl TimeBase {
    fn suffix(self) -> &'static str {
        match self {
            Self::Utc => "Z",
            Self::Local => "",
        }
    }
}

/// Returns the unit of the documented time field that `key` names, if it names one.
fn time_kind(key: &str) -> Option<Kind> {
    Field::from_name(&text::fold(key))
        .map(Field::kind)
        .filter(|kind| kind.is_time())
}

/// Formats values. The time in a documented field becomes the number that Verify writes there, as it does in a table.
pub struct ValueFormatter<'z> {
    /// The zone of local times. Without one they stay ISO text.
    zone: Option<&'z Zone>,
    /// The keys whose local time is in an hour that a clock change repeats or skips.
    pub ambiguous_columns: Vec<String>,
}

impl<'z> ValueFormatter<'z> {
    /// Returns a formatter that reads local times in `zone`.
    pub fn new(zone: Option<&'z Zone>) -> Self {
        Self {
            zone,
            ambiguous_columns: Vec::new(),
        }
    }

    /// Returns the value as a table's cell holds it.
    pub fn text<'v>(&mut self, key: &str, value: &'v ParquetValue<'_>) -> Cow<'v, str> {
        match value {
            ParquetValue::Missing | ParquetValue::Null => "".into(),
            ParquetValue::Text(text) | ParquetValue::Literal(text) => text.into(),
            _ => {
                let mut json = String::new();
                self.push_json(&mut json, key, value);
                json::into_text(json).into()
            }
        }
    }

    /// Appends an object of the members that are not missing.
    pub fn push_object<'v>(
        &mut self,
        out: &mut String,
        members: impl Iterator<Item = (&'v str, &'v ParquetValue<'v>)>,
    ) {
        out.push('{');
        for (index, (key, value)) in members
            .filter(|(_, value)| !matches!(value, ParquetValue::Missing))
            .enumerate()
        {
            if index > 0 {
                out.push(',');
            }
            json::push_quoted(out, key);
            out.push(':');
            self.push_json(out, key, value);
        }
        out.push('}');
    }

    fn push_json(&mut self, out: &mut String, key: &str, value: &ParquetValue<'_>) {
        match value {
            ParquetValue::Missing | ParquetValue::Null => out.push_str("null"),
            ParquetValue::Literal(json) => out.push_str(json),
            ParquetValue::Text(text) => json::push_quoted(out, text),
            ParquetValue::Date(date) => self.push_local_time(out, key, &date.to_string()),
            ParquetValue::Timestamp(civil, TimeBase::Local) => {
                self.push_local_time(out, key, &civil.to_string());
            }
            ParquetValue::Timestamp(civil, TimeBase::Utc) => {
                let instant = civil.duration_since(EPOCH).as_millis() as Millis;
                push_instant(out, instant, time_kind(key), || format!("{civil}Z"));
            }
            ParquetValue::List(elements) => self.push_list(out, key, elements),
            ParquetValue::Object(members) => {
                self.push_object(out, members.iter().map(|(key, value)| (&**key, value)));
            }
        }
    }

    fn push_list(&mut self, out: &mut String, key: &str, elements: &[ParquetValue<'_>]) {
        out.push('[');
        for (index, element) in elements.iter().enumerate() {
            if index > 0 {
                out.push(',');
            }
            self.push_json(out, key, element);
        }
        out.push(']');
    }

    fn push_local_time(&mut self, out: &mut String, key: &str, iso: &str) {
        if let Some(zone) = self.zone
            && let Some(kind) = time_kind(key)
        {
            if zone.ambiguity(iso).is_some() {
                // As text it keeps both of its possible meanings.
                self.ambiguous_columns
                    .push(text::one_line(key, MAX_NAME_CHARS));
            } else if let Some(instant) = zone.parse_field(iso, kind) {
                push_instant(out, instant, Some(kind), || iso.into());
                return;
            }
        }
        json::push_quoted(out, iso);
    }
}

/// Appends an epoch number, or the text from `iso` if the number would be misread.
fn push_instant(
    out: &mut String,
    instant: Millis,
    kind: Option<Kind>,
    iso: impl FnOnce() -> String,
) {
    if instant < MIN_UNAMBIGUOUS_MILLIS {
        json::push_quoted(out, &iso());
    } else if kind == Some(Kind::Seconds) && instant % SECOND == 0 {
        out.push_str(&(instant / SECOND).to_string());
    } else {
        out.push_str(&instant.to_string());
    }
}
