//! Hashes single values, so that different spellings of one value hash alike.
//!
//! A number and a string of the same digits have one hash, and so do strings that differ only in their escapes. The
//! hashes are seeded anew in each process, so they must never be stored.

use crate::{
    event::{json::Json, time::Millis},
    filter::Plainness,
    text,
};
use std::sync::LazyLock;
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// Whoever writes event text does not know it, and therefore cannot make one event pass for another.
static SEED: LazyLock<u64> =
    LazyLock::new(|| getrandom::u64().unwrap_or_else(|_| fastrand::u64(..)));

/// Returns the seed for the values of the field at `key`, which makes their hashes depend on the field.
pub fn seed_for_key(key: &str) -> u64 {
    xxh3_64_with_seed(key.as_bytes(), *SEED)
}

/// Returns the hash of an event's instant.
pub fn hash_time(time: Millis) -> u64 {
    xxh3_64_with_seed(&time.to_le_bytes(), *SEED)
}

/// Returns the hash of `token`, which is the JSON of any value.
#[inline(always)]
pub fn hash_token(token: &[u8], seed: u64) -> u64 {
    if text::any_byte(token, |byte| byte == b'\\') && Plainness::has_non_quote_escape(token) {
        hash_normalized(token, seed)
    } else {
        hash_simple_token(token, seed)
    }
}

/// Like [`hash_token`], for a token that is known to have no escape other than that of a quote.
///
/// That is how most text arrives, so it is the form in which text is hashed.
#[inline(always)]
pub fn hash_simple_token(token: &[u8], seed: u64) -> u64 {
    match token {
        [b'[' | b'{', ..] => hash_normalized(token, seed),
        [b'"', text @ .., b'"'] | text => xxh3_64_with_seed(text, seed),
    }
}

/// Hashes a container without its white space, or text with only its quotes and backslashes escaped.
fn hash_normalized(token: &[u8], seed: u64) -> u64 {
    let token = String::from_utf8_lossy(token);
    let value = Json::from_valid(&token);
    if value.is_container() {
        return xxh3_64_with_seed(value.compact().as_bytes(), seed);
    }
    let escaped = value.text().replace('\\', "\\\\").replace('"', "\\\"");
    xxh3_64_with_seed(escaped.as_bytes(), seed)
}
