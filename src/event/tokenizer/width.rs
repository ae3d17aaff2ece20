//! Predicts how many bytes a value takes.
//!
//! Ids, times and constants have the same width in every event. Confirming a width is faster than searching for the
//! value's end: the next offset does not depend on the bytes being checked, so the processor can start on the next
//! value meanwhile. A wrong prediction costs only time, because the value is then scanned in the general way.

use crate::event::json;
use fearless_simd::{prelude::*, u8x32};

/// The bytes in one vector.
const LANES: usize = 32;
/// How many bytes are examined at the start of a value. Every predicted width is less than this.
pub const WINDOW: usize = 2 * LANES;

/// The kind of value that is expected, and its width in bytes.
#[derive(Clone, Copy, PartialEq)]
pub enum ValueWidth {
    /// A string without escapes. The width includes its quotes.
    Text(u8),
    /// An integer without a sign.
    Digits(u8),
    /// No prediction: the end has to be searched for.
    Any,
}

impl ValueWidth {
    /// The prediction before any value has been seen. No value matches it.
    pub const UNKNOWN: Self = Self::Text(0);

    /// Returns the prediction that the valid JSON `value` would have matched.
    pub fn measure(value: &[u8]) -> Self {
        if value.first() == Some(&b'"') && value.len() < WINDOW && !value.contains(&b'\\') {
            Self::Text(value.len() as u8)
        } else if value.len() < LANES && value.iter().all(u8::is_ascii_digit) {
            Self::Digits(value.len() as u8)
        } else {
            Self::Any
        }
    }

    /// Returns the end of the value at offset `at`. `window` must be the bytes from `at` on.
    ///
    /// Returns `None` if the value is invalid, has another width, or is of a kind that needs the general scanner.
    #[inline(always)]
    pub fn find_end<S: Simd>(
        self,
        simd: S,
        bytes: &[u8],
        at: usize,
        window: &[u8; WINDOW],
    ) -> Option<usize> {
        match self {
            Self::Text(width) => {
                let width = usize::from(width);
                is_string_of_width(simd, window, width).then_some(at + width)
            }
            Self::Digits(width) => {
                let width = usize::from(width);
                (integer_width(simd, window)? == width).then_some(at + width)
            }
            Self::Any => match window {
                [b'"', ..] => json::scan_plain_string(simd, bytes, at + 1).ok(),
                [b'n', b'u', b'l', b'l', ..] | [b't', b'r', b'u', b'e', ..] => Some(at + 4),
                [b'f', b'a', b'l', b's', b'e', ..] => Some(at + 5),
                _ => Some(at + integer_width(simd, window)?),
            },
        }
    }
}

/// Returns whether `window` starts with a string of exactly `width` bytes that has no escapes.
#[inline(always)]
fn is_string_of_width(simd: impl Simd, window: &[u8; WINDOW], width: usize) -> bool {
    let (halves, _) = window.as_chunks();
    // `%` spares a bounds check, and keeps the index valid for the width 0.
    let last = width.wrapping_sub(1) % WINDOW;

    let mut special = special_bytes(simd, &halves[0]);
    if last >= LANES {
        special |= special_bytes(simd, &halves[1]) << LANES;
    }

    // After the opening quote in bit 0, the first special byte must be the closing quote.
    let first_special = (special & !1).trailing_zeros() as usize;
    first_special + 1 == width && window[0] == b'"' && window[last] == b'"'
}

/// Returns a mask with one bit for each quote, backslash and control character.
#[inline(always)]
fn special_bytes(simd: impl Simd, bytes: &[u8; LANES]) -> u64 {
    let bytes = u8x32::load_array_ref(simd, bytes);
    (bytes.simd_eq(b'"') | bytes.simd_eq(b'\\') | bytes.simd_le(0x1f)).to_bitmask()
}

/// Returns the width of the unsigned integer that `window` starts with, if `,` or `}` follows it directly.
#[inline(always)]
fn integer_width(simd: impl Simd, window: &[u8; WINDOW]) -> Option<usize> {
    // The subtraction wraps, so only digits end up between 0 and 9.
    let is_digit = (u8x32::load_array_ref(simd, window.first_chunk()?) - b'0').simd_le(9);
    let width = (is_digit.to_bitmask() as u32).trailing_ones() as usize;

    // JSON forbids leading zeros.
    let is_number = width == 1 || (width > 1 && window[0] != b'0');
    (is_number && matches!(window[width], b',' | b'}')).then_some(width)
}
