//! The width that a value is expected to have. Ids, times and constants keep theirs, and to confirm a width is
//! quicker than to find it, because the processor can go on to the next value meanwhile.

use fearless_simd::{prelude::*, u8x32};

/// The bytes that are looked at, which is more than the widest value that is expected.
pub const WINDOW: usize = 64;

#[derive(Clone, Copy)]
pub enum Width {
    /// A string without escapes, with its quotes.
    Text(u8),
    /// A whole number without a sign.
    Digits(u8),
    /// Any other kind of value.
    Other,
}

impl Width {
    pub fn of(value: &[u8]) -> Self {
        match value {
            [b'"', ..] if value.len() < WINDOW && !value.contains(&b'\\') => Self::Text(value.len() as u8),
            _ if value.len() < 32 && value.iter().all(u8::is_ascii_digit) => Self::Digits(value.len() as u8),
            _ => Self::Other,
        }
    }

    /// Its number of bytes, if `window` starts with a valid value of this width.
    #[inline(always)]
    pub fn confirmed<S: Simd>(self, simd: S, window: &[u8; WINDOW]) -> Option<usize> {
        let halves = window.as_chunks::<32>().0;
        let (width, is_confirmed) = match self {
            Self::Text(width) => {
                let width = usize::from(width) % WINDOW;
                let mut special = special_bytes(simd, &halves[0]);
                if width > 32 {
                    special |= special_bytes(simd, &halves[1]) << 32;
                }
                let last = width.wrapping_sub(1) % WINDOW;
                (
                    width,
                    (special >> 1).trailing_zeros() as usize + 1 == last
                        && window[0] == b'"'
                        && window[last] == b'"',
                )
            }
            Self::Digits(width) => {
                let width = usize::from(width) % WINDOW;
                let digits = (u8x32::load_array_ref(simd, &halves[0]) - b'0').simd_le(9).to_bitmask();
                let has_leading_zero = window[0] == b'0' && width > 1;
                (
                    width,
                    digits.trailing_ones() as usize == width
                        && !has_leading_zero
                        && matches!(window[width], b',' | b'}'),
                )
            }
            Self::Other => return None,
        };
        is_confirmed.then_some(width)
    }
}

/// A bit for each quote, backslash and control character.
#[inline(always)]
fn special_bytes<S: Simd>(simd: S, bytes: &[u8; 32]) -> u64 {
    let bytes = u8x32::load_array_ref(simd, bytes);
    (bytes.simd_eq(b'"') | bytes.simd_eq(b'\\') | bytes.simd_le(0x1f)).to_bitmask()
}
