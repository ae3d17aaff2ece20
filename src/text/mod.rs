//! Text helpers that know nothing of events.
//!
//! [`fold`](mod@fold) compares text regardless of case, [`display`] makes untrusted text safe to show and measures it,
//! [`suggest`] finds what a typo meant, and [`phrases`] formats numbers and sentences for messages.

mod display;
mod fold;
mod phrases;
mod suggest;

pub use display::{escape_hidden, fit, is_hidden, one_line, pad, width, wrap};
pub use fold::{alters_ascii, fold, folds_to, to_nfc};
pub use phrases::{capitalise, format_count, format_number, format_people, make_unique, sentence};
pub use suggest::{likely_intended, most_similar};

/// Returns whether any byte of `text` passes `test`.
///
/// This is tuned for short texts, where a plain loop would handle most bytes one by one. Chunks of a fixed size compile
/// to a few vector instructions each, and the last chunk overlaps the others so that no remainder is left.
#[inline(always)]
pub fn any_byte(text: &(impl AsRef<[u8]> + ?Sized), test: impl Fn(u8) -> bool) -> bool {
    let any_in = |chunk: &[u8]| {
        let mut found = false;
        for &byte in chunk {
            found |= test(byte);
        }
        found
    };

    let mut bytes = text.as_ref();
    if let Some(last) = bytes.last_chunk::<16>() {
        let mut found = any_in(last);
        while let Some((chunk, rest)) = bytes.split_first_chunk::<16>() {
            found |= any_in(chunk);
            bytes = rest;
        }
        found
    } else if let (Some(first), Some(last)) = (bytes.first_chunk::<8>(), bytes.last_chunk::<8>()) {
        any_in(first) | any_in(last)
    } else {
        any_in(bytes)
    }
}
