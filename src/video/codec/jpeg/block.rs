//! From a block's coded data to its samples (ITU-T T.81, A.3).

use fearless_simd::i32x8;
use fearless_simd::prelude::*;

use super::headers::ScanComponent;
use super::huffman::HuffmanReader;
use crate::video::codec::blocks::Block;
use crate::video::codec::transform::{self, Wave};

/// Each frequency's cosine times √2, in 8,192ths. They are what the integer transform of the Independent JPEG
/// Group's decoder comes to, so the samples equal its samples.
const COSINES: [Wave; 8] = [
    [8192, 8192, 8192, 8192, 8192, 8192, 8192, 8192],
    [11363, 9633, 6437, 2260, -2260, -6437, -9633, -11363],
    [10703, 4433, -4433, -10703, -10703, -4433, 4433, 10703],
    [9633, -2259, -11362, -6436, 6436, 11362, 2259, -9633],
    [8192, -8192, -8192, 8192, 8192, -8192, -8192, 8192],
    [6437, -11362, 2261, 9633, -9633, -2261, 11362, -6437],
    [4433, -10704, 10704, -4433, -4433, 10704, -10704, 4433],
    [2260, -6436, 9633, -11363, 11363, -9633, 6436, -2260],
];
/// The bits that each pass drops, rounding to the nearest.
const COLUMN_SCALE: u32 = 11;
const ROW_SCALE: u32 = 18;

/// The vertical and horizontal frequency of each coefficient as two octal digits, in the order in which they are sent.
#[rustfmt::skip]
const ZIG_ZAG: [u8; 64] = [
    0o00,
    0o01, 0o10,
    0o20, 0o11, 0o02,
    0o03, 0o12, 0o21, 0o30,
    0o40, 0o31, 0o22, 0o13, 0o04,
    0o05, 0o14, 0o23, 0o32, 0o41, 0o50,
    0o60, 0o51, 0o42, 0o33, 0o24, 0o15, 0o06,
    0o07, 0o16, 0o25, 0o34, 0o43, 0o52, 0o61, 0o70,
    0o71, 0o62, 0o53, 0o44, 0o35, 0o26, 0o17,
    0o27, 0o36, 0o45, 0o54, 0o63, 0o72,
    0o73, 0o64, 0o55, 0o46, 0o37,
    0o47, 0o56, 0o65, 0o74,
    0o75, 0o66, 0o57,
    0o67, 0o76,
    0o77,
];

/// So many coefficients at the start of the zig-zag order lie in the first four columns.
const IN_FOUR_COLUMNS: usize = 14;

/// For a quantiser table: what a coefficient of 1 at each place of the zig-zag order adds to its column.
#[repr(align(32))]
pub struct Waves([Wave; 64]);

impl Waves {
    pub fn new(quantiser: &[u16; 64]) -> Self {
        let wave = |index: usize| {
            COSINES[usize::from(ZIG_ZAG[index] >> 3)].map(|cosine| cosine * i32::from(quantiser[index]))
        };
        Self(std::array::from_fn(wave))
    }
}

/// `dc` is the DC value of the component's previous block. Returns `None` if the data is invalid.
#[inline(always)]
pub fn decode<S: Simd>(
    simd: S,
    bits: &mut HuffmanReader,
    component: &ScanComponent,
    dc: &mut i16,
) -> Option<Block> {
    let mut sums = [i32x8::splat(simd, 1 << (COLUMN_SCALE - 1)); 8];
    let used = bits.block(
        component.dc,
        component.ac,
        dc,
        #[inline(always)]
        |index, value| {
            sums[usize::from(ZIG_ZAG[index] & 7)] +=
                i32x8::from_slice(simd, &component.waves.0[index]) * value;
        },
    )?;
    // Many blocks have only the lowest frequencies.
    Some(match used {
        1 => rows::<S, 1>(simd, &sums),
        2..=IN_FOUR_COLUMNS => rows::<S, 4>(simd, &sums),
        _ => rows::<S, 8>(simd, &sums),
    })
}

#[inline(always)]
fn rows<S: Simd, const COLUMNS: usize>(simd: S, sums: &[i32x8<S>; 8]) -> Block {
    let mut columns = [Wave::default(); COLUMNS];
    for (sum, column) in sums.iter().zip(&mut columns) {
        (*sum >> COLUMN_SCALE).store_slice(column);
    }
    transform::rows(simd, &columns, &COSINES, 257 << (ROW_SCALE - 1), ROW_SCALE)
}
