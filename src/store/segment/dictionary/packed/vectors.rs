//! Packs and unpacks hexadecimal digits with vector instructions.
//!
//! A value fits in one vector, which limits its width. In between, its digits are one per lane: those for the high
//! halves of the packed bytes in the first 32 lanes, and those for the low halves in the last 32.

use fearless_simd::{prelude::*, u8x32, u8x64};

/// The most bytes in a value.
pub const MAX_WIDTH: usize = 64;
/// The most bytes in a packed value.
const MAX_PACKED_WIDTH: usize = MAX_WIDTH / 2;

/// Tables with an item for each position of a value, which turn its packed digits back into its text.
pub struct Unpacker {
    /// The lane of the digit that belongs at the position.
    lanes: [u8; MAX_WIDTH],
    /// All ones if the position has a digit, and otherwise zero.
    varying_mask: [u8; MAX_WIDTH],
    /// The template's byte if the position has no digit, and otherwise zero.
    fixed_bytes: [u8; MAX_WIDTH],
}

impl Unpacker {
    /// `varying` has the positions of the high and the low digit of each packed byte.
    pub fn new(template: &[u8], varying: &[[u8; 2]]) -> Self {
        let mut unpacker = Self {
            lanes: [0; MAX_WIDTH],
            varying_mask: [0; MAX_WIDTH],
            fixed_bytes: padded(template),
        };
        for (index, &[high, low]) in varying.iter().enumerate() {
            unpacker.set_digit(high.into(), index);
            unpacker.set_digit(low.into(), index + MAX_PACKED_WIDTH);
        }
        unpacker
    }

    fn set_digit(&mut self, position: usize, lane: usize) {
        self.lanes[position] = lane as u8;
        self.varying_mask[position] = u8::MAX;
        self.fixed_bytes[position] = 0;
    }

    /// Returns the value that `nibbles` starts with, followed by padding. `ten` is the digit for ten.
    #[inline(always)]
    pub fn unpack(&self, simd: impl Simd, nibbles: &[u8], ten: u8) -> [u8; MAX_WIDTH] {
        let packed = u8x32::load_array(simd, padded(nibbles));
        let numbers = (packed >> 4_u32).combine(packed & 0xf);
        let digits = numbers
            .simd_le(9)
            .select(numbers + b'0', numbers + (ten - 10));

        let arranged = digits.swizzle_dyn(u8x64::load_array_ref(simd, &self.lanes));
        let varying_bytes = arranged & u8x64::load_array_ref(simd, &self.varying_mask);
        (varying_bytes | u8x64::load_array_ref(simd, &self.fixed_bytes)).to_array()
    }
}

/// Returns the first `N` bytes, with zeros for any that are missing.
#[inline(always)]
fn padded<const N: usize>(bytes: &[u8]) -> [u8; N] {
    if let Some(&chunk) = bytes.first_chunk() {
        return chunk;
    }
    let mut chunk = [0; N];
    chunk[..bytes.len()].copy_from_slice(bytes);
    chunk
}

/// Returns the positions at which any two of the values in `text` differ. Each value has `width` bytes.
#[inline(always)]
pub fn varying_positions(simd: impl Simd, text: &[u8], width: usize) -> Vec<u8> {
    let first = u8x64::load_array(simd, padded(text));
    let mut differences = u8x64::splat(simd, 0);
    for start in (0..text.len()).step_by(width) {
        differences |= first ^ u8x64::load_array(simd, padded(&text[start..]));
    }

    let differences = differences.to_array();
    (0..width as u8)
        .filter(|&position| differences[usize::from(position)] != 0)
        .collect()
}

/// Returns the packed digits of all values in `text`. Each value has `width` bytes.
///
/// Returns `None` unless every byte at the `varying` positions is a hexadecimal digit in the case of `ten`.
#[inline(always)]
pub fn pack(
    simd: impl Simd,
    text: &[u8],
    width: usize,
    varying: &[[u8; 2]],
    ten: u8,
) -> Option<Box<[u8]>> {
    // Spare lanes repeat the first pair, so that they too hold valid digits.
    let position_for_lane = |lane: usize| {
        let pair = varying.get(lane % MAX_PACKED_WIDTH).unwrap_or(&varying[0]);
        pair[lane / MAX_PACKED_WIDTH]
    };
    let positions = u8x64::load_array(simd, std::array::from_fn(position_for_lane));

    let count = text.len() / width;
    // Each store writes a whole vector, so the last one needs room beyond the end.
    let mut nibbles = vec![0; count * varying.len() + MAX_PACKED_WIDTH];
    for entry in 0..count {
        let digits = u8x64::load_array(simd, padded(&text[entry * width..])).swizzle_dyn(positions);
        let above_zero = digits - b'0';
        let above_ten = digits - ten;
        if !(above_zero.simd_le(9) | above_ten.simd_le(5)).all_true() {
            return None;
        }

        let numbers = above_zero.simd_le(9).select(above_zero, above_ten + 10);
        let (high, low) = numbers.split();
        ((high << 4_u32) | low)
            .store_slice(&mut nibbles[entry * varying.len()..][..MAX_PACKED_WIDTH]);
    }
    Some(nibbles[..count * varying.len()].into())
}
