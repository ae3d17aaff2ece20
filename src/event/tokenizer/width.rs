//! The width that a value is expected to have. Ids, times and constants keep theirs, and to confirm a width is
//! quicker than to find it, because the processor can go on to the next value meanwhile.

use crate::event::json;
use fearless_simd::{prelude::*, u8x32};

/// The bytes that are looked at, which is more than the widest value that is expected.
pub const WINDOW: usize = 64;

#[derive(Clone, Copy, PartialEq)]
pub enum Width {
    /// A string without escapes, with its quotes.
    Text(u8),
    /// A whole number without a sign.
    Digits(u8),
    Any,
}

impl Width {
    /// Before the first value. None has it.
    pub const UNKNOWN: Self = Self::Text(0);

    pub fn of(value: &[u8]) -> Self {
        match value {
            [b'"', ..] if value.len() < WINDOW && !value.contains(&b'\\') => {
                Self::Text(value.len() as u8)
            }
            _ if value.len() < 32 && value.iter().all(u8::is_ascii_digit) => {
                Self::Digits(value.len() as u8)
            }
            _ => Self::Any,
        }
    }

    /// The end of the value at `at`, where `window` starts, if it is valid, has this width and is of a usual kind.
    #[inline(always)]
    pub fn end<S: Simd>(
        self,
        simd: S,
        bytes: &[u8],
        at: usize,
        window: &[u8; WINDOW],
    ) -> Option<usize> {
        match self {
            Self::Text(width) => {
                is_text(simd, window, width.into()).then_some(at + usize::from(width))
            }
            Self::Digits(width) => {
                (digits(simd, window)? == usize::from(width)).then_some(at + usize::from(width))
            }
            Self::Any => match window {
                [b'"', ..] => json::scan_plain_string(simd, bytes, at + 1).ok(),
                [b'n', b'u', b'l', b'l', ..] | [b't', b'r', b'u', b'e', ..] => Some(at + 4),
                [b'f', b'a', b'l', b's', b'e', ..] => Some(at + 5),
                _ => Some(at + digits(simd, window)?),
            },
        }
    }
}

#[inline(always)]
fn is_text(simd: impl Simd, window: &[u8; WINDOW], width: usize) -> bool {
    let (halves, last) = (window.as_chunks().0, width.wrapping_sub(1) % WINDOW);
    let mut special = special_bytes(simd, &halves[0]);
    if last >= 32 {
        special |= special_bytes(simd, &halves[1]) << 32;
    }
    (special & !1).trailing_zeros() as usize + 1 == width
        && window[0] == b'"'
        && window[last] == b'"'
}

/// A bit for each quote, backslash and control character.
#[inline(always)]
fn special_bytes(simd: impl Simd, bytes: &[u8; 32]) -> u64 {
    let bytes = u8x32::load_array_ref(simd, bytes);
    (bytes.simd_eq(b'"') | bytes.simd_eq(b'\\') | bytes.simd_le(0x1f)).to_bitmask()
}

/// The width of the whole number that `window` starts with, if the member or its object ends right after it.
#[inline(always)]
fn digits(simd: impl Simd, window: &[u8; WINDOW]) -> Option<usize> {
    let is_digit = (u8x32::load_array_ref(simd, window.first_chunk()?) - b'0').simd_le(9);
    let width = (is_digit.to_bitmask() as u32).trailing_ones() as usize;
    let is_number = width == 1 || (width > 1 && window[0] != b'0');
    (is_number && matches!(window[width], b',' | b'}')).then_some(width)
}
