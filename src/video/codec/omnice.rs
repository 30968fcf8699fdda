//! OmniCE, the compression of the OV511 and OV511+: an 8x8 DCT with power-of-two quantisers.
//!
//! OmniVision never described it. The block syntax, the scan order and the constants below are known
//! from `ov511-decomp` in v4l-utils (GPL-2.0), whose output this equals bit for bit. Like it, we keep
//! only the 4x4 lowest frequencies, since nobody knows where the others belong.

use std::array::from_fn;

use anyhow::{Result, ensure};
use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, i32x8};

use super::BlockOrder;
use super::blocks::{self, Block};
use super::transform::{self, Wave};
use crate::notation::Size;
use crate::video::{DecodeProgress, Picture};

const KEPT: usize = 4;

/// The scan index of each kept coefficient, by vertical and then horizontal frequency.
const SCAN: [[usize; KEPT]; KEPT] = [[0, 2, 3, 9], [1, 4, 8, 11], [5, 7, 12, 18], [6, 13, 17, 24]];

/// The cosine of each frequency at each sample, scaled for an orthonormal transform, in 32,768ths.
const BASIS: [Wave; KEPT] = [
    [11584, 11584, 11584, 11584, 11584, 11584, 11584, 11584],
    [16068, 13624, 9104, 3196, -3196, -9104, -13624, -16068],
    [15136, 6270, -6270, -15136, -15136, -6270, 6270, 15136],
    [13624, -3196, -16068, -9104, 9104, 16068, 3196, -13624],
];
const SCALE: u32 = 15;
const MID_GREY: i32 = 128 << SCALE;

const HAS_MAP: u8 = 0x80;
const BYTE_VALUES: u8 = 0x40;
const LAST_INDEX: u8 = 0x3F;
/// The most of a block that is looked at: its head, map and DC value, and the values up to the last kept one.
const WINDOW: usize = 64;

/// For a quantiser table: what a coefficient of 1 adds to its column, by vertical and then horizontal frequency.
pub struct Waves([[Wave; KEPT]; KEPT]);

impl Waves {
    /// `table` has 64 entries, row by row: how far each coefficient was shifted right.
    pub fn new(table: &[i64]) -> Result<Self> {
        let fits = table.len() == 64 && table.iter().all(|shift| (0..16).contains(shift));
        ensure!(fits, "an OmniCE table has 64 shifts from 0 to 15");
        let wave = |v: usize, u: usize| BASIS[v].map(|cosine| cosine << table[8 * v + u]);
        Ok(Self(from_fn(|v| from_fn(|u| wave(v, u)))))
    }
}

/// `waves` holds the luma table, then the chroma table.
pub fn decode(order: &BlockOrder, size: Size, data: &[u8], waves: &[Waves; 2]) -> (Picture, DecodeProgress) {
    dispatch!(Level::new(), simd => blocks::decode(
        order,
        size,
        data,
        #[inline(always)]
        |data, plane| block(simd, data, &waves[plane.min(1)]),
    ))
}

/// Takes one block off `data`. It has a head byte, perhaps a map of the coefficients that are stored, the DC
/// value, and then the AC values in 8 or 12 bits.
///
/// In a detailed scene no branch on a block's form can be predicted, so every kept coefficient is read, stored or not.
#[inline(always)]
fn block<S: Simd>(simd: S, data: &mut &[u8], waves: &Waves) -> Option<Block> {
    let padded;
    let bytes: &[u8; WINDOW] = match data.first_chunk() {
        Some(bytes) => bytes,
        None => {
            padded = from_fn(|at| data.get(at).copied().unwrap_or(0));
            &padded
        }
    };
    let (head, map) = (bytes[0], u64::from_be_bytes(*bytes[1..].first_chunk()?));
    let (count, has_map) = (usize::from(head & LAST_INDEX) + 1, head & HAS_MAP != 0);
    // Bit 63 stands for the DC value, and the lower ones for rising scan indices.
    let stored = (u64::MAX << (64 - count)) & (u64::MAX >> 1) & if has_map { map } else { u64::MAX };
    let dc_at = 1 + usize::from(has_map) * count.div_ceil(8);
    let width = if head & BYTE_VALUES != 0 { 8 } else { 12 };
    let (dc, values) = (value_at(&bytes[dc_at..], 0, 12), &bytes[dc_at + 2..]);
    data.split_off(..dc_at + 2 + (stored.count_ones() * width).div_ceil(8) as usize)?;
    if stored == 0 {
        return Some(flat(dc, waves));
    }

    // The first pass, down the columns.
    let mut sums = [i32x8::splat(simd, 0); KEPT];
    for (indices, waves) in SCAN.iter().zip(&waves.0) {
        for ((sum, &index), wave) in sums.iter_mut().zip(indices).zip(waves) {
            let up_to_it = stored >> (63 - index);
            let value = value_at(values, (up_to_it >> 1).count_ones() * width, width);
            let coefficient = if index == 0 { dc } else { value & -((up_to_it & 1) as i32) };
            *sum += i32x8::from_slice(simd, wave) * coefficient;
        }
    }
    Some(rows(simd, sums))
}

/// A shortcut for a block that has only a DC value. It rounds as the two passes do.
#[inline(always)]
fn flat(dc: i32, waves: &Waves) -> Block {
    let column = waves.0[0][0][0].wrapping_mul(dc) >> SCALE;
    let level = (MID_GREY + BASIS[0][0] * column) >> SCALE;
    [[level.clamp(0, 255) as u8; 8]; 8]
}

/// Both passes round down, as the reference decoder does.
#[inline(always)]
fn rows<S: Simd>(simd: S, sums: [i32x8<S>; KEPT]) -> Block {
    let mut columns = [Wave::default(); KEPT];
    for (sum, column) in sums.into_iter().zip(&mut columns) {
        (sum >> SCALE).store_slice(column);
    }
    transform::rows(simd, &columns, &BASIS, MID_GREY, SCALE)
}

/// The signed value of `width` bits that begins at this bit. Low bits come first.
#[inline(always)]
fn value_at(bytes: &[u8], bit: u32, width: u32) -> i32 {
    let at = bit as usize / 8;
    i32::from(u16::from_le_bytes([bytes[at], bytes[at + 1]])) << (32 - width - bit % 8) >> (32 - width)
}
