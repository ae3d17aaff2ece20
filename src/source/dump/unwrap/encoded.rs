//! Finds the JSON in a text, however a log shipper has encoded it.
//!
//! Nothing says which encoding was used, so each is tried on any text that could be in it. A wrong guess costs only
//! time: its result contains no event.

use crate::{
    event::json::{self, Json, ScanError},
    limits,
    source::dump::repair::repair,
};
use base64::{
    Engine, alphabet,
    engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig},
};
use flate2::read::{MultiGzDecoder, ZlibDecoder};
use std::io::Read;

/// No encoded event is shorter than this, and most other values are.
const MIN_ENCODED_BYTES: usize = 24;
/// The search of a text stops after this many braces that start no JSON.
const MAX_FAILED_STARTS: usize = 8;

/// `&amp;` comes last, so that its result is not decoded a second time.
const HTML_ENTITIES: [(&str, &str); 7] = [
    ("&quot;", "\""),
    ("&#34;", "\""),
    ("&#39;", "'"),
    ("&apos;", "'"),
    ("&lt;", "<"),
    ("&gt;", ">"),
    ("&amp;", "&"),
];

/// Removes one layer of HTML entities, percent-encoding, hexadecimal or base64. Returns `None` if `text` has none.
pub fn decode_layer(text: &str) -> Option<String> {
    let text = text.trim();
    if text.len() < MIN_ENCODED_BYTES {
        return None;
    }

    // Encoded JSON shows itself by its encoded quotes.
    if text.contains("&quot;") || text.contains("&#34;") {
        Some(decode_entities(text))
    } else if text.contains("%22") {
        decode_percent(text)
    } else if text.contains(['{', ' ']) {
        None
    } else {
        decode_bytes(decode_hex(text).or_else(|| decode_base64(text))?)
    }
}

/// Decodes a list of numbers as the bytes of a text, which is how journald and Node.js write one.
pub fn decode_byte_list(list: Json<'_>) -> Option<String> {
    let bytes: Vec<u8> = list
        .elements()
        .map(|number| number.raw().parse().ok())
        .collect::<Option<_>>()?;
    if bytes.is_empty() {
        return None;
    }
    decode_bytes(bytes)
}

fn decode_entities(text: &str) -> String {
    let mut decoded = text.to_owned();
    for (entity, replacement) in HTML_ENTITIES {
        decoded = decoded.replace(entity, replacement);
    }
    decoded
}

fn decode_percent(text: &str) -> Option<String> {
    // Forms write a space as a plus, and a real plus as %2B. A text with %20 does not come from a form.
    let spaced = if text.contains("%20") {
        text.into()
    } else {
        text.replace('+', " ")
    };
    let decoded = percent_encoding::percent_decode_str(&spaced).decode_utf8();
    Some(decoded.ok()?.into())
}

/// Decodes standard or URL-safe base64, with or without padding and line breaks.
fn decode_base64(text: &str) -> Option<Vec<u8>> {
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

fn decode_hex(text: &str) -> Option<Vec<u8>> {
    let digits = text.trim_start_matches("0x").trim_start_matches("\\x");
    digits
        .as_bytes()
        .chunks(2)
        .map(|pair| u8::from_str_radix(str::from_utf8(pair).ok()?, 16).ok())
        .collect()
}

/// Decodes UTF-8, after undoing the gzip or zlib compression that CloudWatch and Kinesis apply.
///
/// Returns `None` if the decompressed text reaches the limit for a record.
fn decode_bytes(bytes: Vec<u8>) -> Option<String> {
    let decompressor: Box<dyn Read> = match bytes[..] {
        [0x1f, 0x8b, ..] => Box::new(MultiGzDecoder::new(&bytes[..])),
        [0x78, 0x01 | 0x5e | 0x9c | 0xda, ..] => Box::new(ZlibDecoder::new(&bytes[..])),
        _ => return String::from_utf8(bytes).ok(),
    };

    let mut text = String::new();
    let length = decompressor
        .take(limits::MAX_RECORD_BYTES as u64)
        .read_to_string(&mut text)
        .ok()?;
    (length < limits::MAX_RECORD_BYTES).then_some(text)
}

/// Returns the JSON values in `text` that could contain events. They may have a logger's words around them.
pub fn find_json_values(text: &str) -> Vec<String> {
    if let Some(whole) = Json::parse(text) {
        return if whole.is_string() || whole.is_container() {
            vec![whole.raw().into()]
        } else {
            Vec::new()
        };
    }

    let bytes = text.as_bytes();
    let mut values = Vec::new();
    let mut at = 0;
    let mut failed_starts = 0;
    while failed_starts < MAX_FAILED_STARTS
        && let Some(start) = find_value_start(bytes, at)
    {
        match copy_or_repair(bytes, start) {
            Ok((json, end)) => {
                if let Ok(value) = String::from_utf8(json) {
                    values.push(value);
                }
                at = end;
            }
            // The objects inside a truncated record are not records themselves.
            Err(ScanError::Incomplete) => break,
            Err(_) => {
                // Two bytes are skipped, because the brace may be the second.
                at = (start + 2).min(bytes.len());
                failed_starts += 1;
            }
        }
    }
    values
}

/// Returns the offset of the first brace from `at` on, or of the quote before it in a text like `msg="{\"id\":…}"`.
fn find_value_start(bytes: &[u8], at: usize) -> Option<usize> {
    let brace = at + memchr::memchr(b'{', &bytes[at..])?;
    let is_in_string =
        brace > at && bytes[brace - 1] == b'"' && bytes.get(brace + 1) == Some(&b'\\');
    Some(if is_in_string { brace - 1 } else { brace })
}

/// Returns the value at `start` as valid JSON, and the offset at which it ends.
fn copy_or_repair(bytes: &[u8], start: usize) -> Result<(Vec<u8>, usize), ScanError> {
    if let Ok(end) = json::scan(bytes, start) {
        return Ok((bytes[start..end].to_vec(), end));
    }
    let repaired = repair(bytes, start)?;
    Ok((repaired.json, repaired.end))
}

/// Converts one of the typed values of OTLP to plain JSON. Returns `None` for an unknown type.
pub fn from_otlp(value: Json<'_>) -> Option<String> {
    let (kind, inner) = value.members().next()?;
    let items = inner.get("values").unwrap_or(Json::NULL).elements();
    match &*kind.text() {
        "kvlistValue" => Some(json::object(items.filter_map(|item| {
            let key = item.get("key")?.text();
            Some((key, otlp_or_null(item.get("value").unwrap_or(Json::NULL))))
        }))),
        "arrayValue" => Some(json::array(items.map(otlp_or_null))),
        "intValue" => Some(Json::parse(&inner.text())?.raw().into()),
        "stringValue" | "boolValue" | "doubleValue" => Some(inner.raw().into()),
        _ => None,
    }
}

fn otlp_or_null(value: Json<'_>) -> String {
    from_otlp(value).unwrap_or_else(|| "null".into())
}
