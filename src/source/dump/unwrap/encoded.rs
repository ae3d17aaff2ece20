//! The JSON in a text, however a shipper has encoded it.

use crate::{
    event::json::{self, Json},
    limits,
    source::dump::repair::repair,
};
use base64::{
    Engine, alphabet,
    engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig},
};
use std::io::Read;

/// No event is shorter than this, and most other values are.
const SHORTEST: usize = 24;
/// After a brace that starts no JSON, so many more are tried.
const MAX_TRIES: usize = 8;

fn from_base64(text: &str) -> Option<Vec<u8>> {
    let engine = GeneralPurpose::new(
        &alphabet::STANDARD,
        GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent),
    );
    let text = text
        .replace('-', "+")
        .replace('_', "/")
        .replace(['\r', '\n'], "");
    // A delivery stream writes one encoded record after another, each with its own padding.
    let mut bytes = Vec::new();
    for record in text.split('=').filter(|record| !record.is_empty()) {
        engine.decode_vec(record, &mut bytes).ok()?;
    }
    Some(bytes)
}

fn from_hex(text: &str) -> Option<Vec<u8>> {
    let digits = text
        .trim_start_matches("0x")
        .trim_start_matches("\\x")
        .as_bytes();
    digits
        .chunks(2)
        .map(|pair| u8::from_str_radix(str::from_utf8(pair).ok()?, 16).ok())
        .collect()
}

/// CloudWatch and Kinesis compress what they encode.
pub fn text_of_bytes(bytes: Vec<u8>) -> Option<String> {
    let inflater: Box<dyn Read> = match bytes[..] {
        [0x1f, 0x8b, ..] => Box::new(flate2::read::MultiGzDecoder::new(&bytes[..])),
        [0x78, 0x01 | 0x5e | 0x9c | 0xda, ..] => {
            Box::new(flate2::read::ZlibDecoder::new(&bytes[..]))
        }
        _ => return String::from_utf8(bytes).ok(),
    };
    let mut text = String::new();
    inflater
        .take(limits::RECORD_BYTES as u64)
        .read_to_string(&mut text)
        .ok()
        .filter(|&length| length < limits::RECORD_BYTES)?;
    Some(text)
}

/// `text` with one layer of encoding taken off, if it has one.
pub fn decoded(text: &str) -> Option<String> {
    let text = Some(text.trim()).filter(|text| text.len() >= SHORTEST)?;
    if text.contains("&quot;") || text.contains("&#34;") {
        let entities = [
            ("&quot;", "\""),
            ("&#34;", "\""),
            ("&#39;", "'"),
            ("&apos;", "'"),
            ("&lt;", "<"),
            ("&gt;", ">"),
            ("&amp;", "&"),
        ];
        return Some(
            entities
                .iter()
                .fold(text.to_owned(), |text, (entity, letter)| {
                    text.replace(entity, letter)
                }),
        );
    } else if text.contains("%22") {
        // Forms write a space as a plus, and then a real plus as %2B.
        let spaced = if text.contains("%20") {
            text.into()
        } else {
            text.replace('+', " ")
        };
        return Some(
            percent_encoding::percent_decode_str(&spaced)
                .decode_utf8()
                .ok()?
                .into(),
        );
    } else if text.contains(['{', ' ']) {
        return None;
    }
    text_of_bytes(from_hex(text).or_else(|| from_base64(text))?)
}

/// The JSON values in `text`, which may have a logger's words around them.
pub fn values_in(text: &str) -> Vec<String> {
    if let Some(whole) = Json::parse(text) {
        return if whole.is_string() || whole.is_container() {
            vec![whole.raw().into()]
        } else {
            Vec::new()
        };
    }
    let (bytes, mut values, mut at, mut tries) = (text.as_bytes(), Vec::new(), 0, 0);
    while let Some(start) = memchr::memchr(b'{', &bytes[at..])
        .map(|found| at + found)
        .filter(|_| tries < MAX_TRIES)
    {
        // In `msg="{\"id\":…}"` it is a string.
        let start = start
            - usize::from(
                start > at && bytes[start - 1] == b'"' && bytes.get(start + 1) == Some(&b'\\'),
            );
        let valid = json::scan(bytes, start).map(|end| (bytes[start..end].to_vec(), end));
        match valid.or_else(|_| repair(bytes, start).map(|repaired| (repaired.json, repaired.end)))
        {
            Ok((value, end)) => {
                values.extend(String::from_utf8(value).ok());
                at = end;
            }
            // The objects inside a record that is cut short are no records.
            Err(json::ScanError::Incomplete) => break,
            Err(_) => (at, tries) = (start + 2.min(bytes.len() - start), tries + 1),
        }
    }
    values
}

/// The plain JSON for one of OpenTelemetry's typed values.
pub fn from_otlp(value: Json<'_>) -> Option<String> {
    let (kind, inner) = value.members().next()?;
    let items = || inner.get("values").into_iter().flat_map(Json::elements);
    let or_null = |value: Option<Json<'_>>| value.and_then(from_otlp).unwrap_or("null".into());
    Some(match &*kind.text() {
        "kvlistValue" => json::object(
            items().filter_map(|item| Some((item.get("key")?.text(), or_null(item.get("value"))))),
        ),
        "arrayValue" => json::array(items().map(|item| or_null(Some(item)))),
        "intValue" => Json::parse(&inner.text())?.raw().into(),
        "stringValue" | "boolValue" | "doubleValue" => inner.raw().into(),
        _ => return None,
    })
}
