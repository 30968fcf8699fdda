//! OmniCE, the compression of the OV511 and OV511+: an 8x8 DCT with power-of-two quantisers.
//!
//! OmniVision never described it. The block syntax, the scan order and the constants below are known
//! from `ov511-decomp` in v4l-utils (GPL-2.0), whose output this equals bit for bit. Like it, we keep
//! only the 4x4 lowest frequencies, since nobody knows where the others belong.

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

/// For a quantiser table: what a coefficient of 1 at each scan index adds to each column of frequencies.
pub struct Waves([[Wave; KEPT]; 64]);

impl Waves {
    /// `table` has 64 entries, row by row: how far each coefficient was shifted right.
    pub fn new(table: &[i64]) -> Result<Self> {
        let fits = table.len() == 64 && table.iter().all(|shift| (0..16).contains(shift));
        ensure!(fits, "an OmniCE table has 64 shifts from 0 to 15");
        let mut waves = [[[0; 8]; KEPT]; 64];
        for (v, u) in (0..KEPT).flat_map(|v| (0..KEPT).map(move |u| (v, u))) {
            waves[SCAN[v][u]][u] = BASIS[v].map(|cosine| cosine << table[8 * v + u]);
        }
        Ok(Self(waves))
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
#[inline(always)]
fn block<S: Simd>(simd: S, data: &mut &[u8], waves: &Waves) -> Option<Block> {
    let head = *data.split_off_first()?;
    let count = usize::from(head & LAST_INDEX) + 1;
    // Bit 63 stands for the DC value, and the lower ones for rising scan indices.
    let mut stored = (u64::MAX << (64 - count)) & (u64::MAX >> 1);
    if head & HAS_MAP != 0 {
        let map = data.split_off(..count.div_ceil(8))?;
        stored &= map.iter().fold(0, |map, &byte| map << 8 | u64::from(byte)) << (64 - 8 * map.len());
    }

    let dc = first_of_pair(data.split_off(..2)?);
    if stored == 0 {
        return Some(flat(dc, waves));
    }

    let mut sums = [i32x8::splat(simd, 0); KEPT];
    add(&mut sums, dc, &waves.0[0]);
    let values = stored.count_ones() as usize;
    let in_bytes = head & BYTE_VALUES != 0;
    let packed = data.split_off(..if in_bytes { values } else { (3 * values).div_ceil(2) })?;
    for value in 0..values {
        let index = stored.leading_zeros() as usize % 64;
        stored &= u64::MAX >> 1 >> index;
        let coefficient = match value % 2 {
            _ if in_bytes => (packed[value] as i8).into(),
            0 => first_of_pair(&packed[value / 2 * 3..]),
            _ => second_of_pair(&packed[value / 2 * 3..]),
        };
        add(&mut sums, coefficient, &waves.0[index]);
    }
    Some(rows(simd, sums))
}

/// A shortcut for a block that has only a DC value. It rounds as the two passes do.
#[inline(always)]
fn flat(dc: i16, waves: &Waves) -> Block {
    let column = waves.0[0][0][0].wrapping_mul(dc.into()) >> SCALE;
    let level = (MID_GREY + BASIS[0][0] * column) >> SCALE;
    [[level.clamp(0, 255) as u8; 8]; 8]
}

/// The first pass, down the columns.
#[inline(always)]
fn add<S: Simd>(sums: &mut [i32x8<S>; KEPT], coefficient: i16, waves: &[Wave; KEPT]) {
    for (sum, wave) in sums.iter_mut().zip(waves) {
        *sum += i32x8::from_slice(sum.simd, wave) * i32::from(coefficient);
    }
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

/// Two 12-bit values share three bytes, low bits first.
fn first_of_pair(bytes: &[u8]) -> i16 {
    i16::from_le_bytes([bytes[0], bytes[1]]) << 4 >> 4
}

fn second_of_pair(bytes: &[u8]) -> i16 {
    i16::from_le_bytes([bytes[1], bytes[2]]) >> 4
}
