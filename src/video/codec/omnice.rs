//! OmniCE, the compression of the OV511 and OV511+: an 8x8 DCT with power-of-two quantisers.
//!
//! OmniVision never described it. The block syntax, the scan order and the constants below are known
//! from `ov511-decomp` in v4l-utils (GPL-2.0), whose output this equals bit for bit. Like it, we keep
//! only the 4x4 lowest frequencies, since nobody knows where the others belong.

use anyhow::{Result, ensure};

use super::blocks::Block;

const KEPT: usize = 4;

/// The scan index of each kept coefficient, by vertical and then horizontal frequency.
const SCAN: [[usize; KEPT]; KEPT] = [[0, 2, 3, 9], [1, 4, 8, 11], [5, 7, 12, 18], [6, 13, 17, 24]];

/// The cosine of each frequency at each sample, scaled for an orthonormal transform, in 32,768ths.
const BASIS: [[i64; 8]; KEPT] = [
    [11584, 11584, 11584, 11584, 11584, 11584, 11584, 11584],
    [16068, 13624, 9104, 3196, -3196, -9104, -13624, -16068],
    [15136, 6270, -6270, -15136, -15136, -6270, 6270, 15136],
    [13624, -3196, -16068, -9104, 9104, 16068, 3196, -13624],
];

const HAS_MAP: u8 = 0x80;
const BYTE_VALUES: u8 = 0x40;
const LAST_INDEX: u8 = 0x3F;

/// A quantiser table: how far each kept coefficient was shifted right.
pub struct Shifts([[i64; KEPT]; KEPT]);

impl Shifts {
    /// `table` has 64 entries, row by row.
    pub fn new(table: &[i64]) -> Result<Self> {
        let fits = table.len() == 64 && table.iter().all(|shift| (0..16).contains(shift));
        ensure!(fits, "an OmniCE table has 64 shifts from 0 to 15");
        Ok(Self(std::array::from_fn(|v| std::array::from_fn(|u| table[8 * v + u]))))
    }
}

/// Takes one block off `data`.
pub fn block(data: &mut &[u8], shifts: &Shifts) -> Option<Block> {
    let scanned = coefficients(data)?;
    let frequencies =
        std::array::from_fn(|v| std::array::from_fn(|u| i64::from(scanned[SCAN[v][u]]) << shifts.0[v][u]));
    Some(inverse_transform(&frequencies))
}

/// A block's coefficients in scan order. It has a head byte, perhaps a map of the coefficients that
/// are stored, the DC value, and then the AC values in 8 or 12 bits.
fn coefficients(data: &mut &[u8]) -> Option<[i16; 64]> {
    let head = *data.split_off_first()?;
    let count = usize::from(head & LAST_INDEX) + 1;
    // Bit 63 stands for the DC value, and the lower ones for rising scan indices.
    let mut stored = (u64::MAX << (64 - count)) & (u64::MAX >> 1);
    if head & HAS_MAP != 0 {
        let mut map = [0; 8];
        map[..count.div_ceil(8)].copy_from_slice(data.split_off(..count.div_ceil(8))?);
        stored &= u64::from_be_bytes(map);
    }

    let mut scanned = [0; 64];
    scanned[0] = first_of_pair(data.split_off(..2)?);
    let values = stored.count_ones() as usize;
    let in_bytes = head & BYTE_VALUES != 0;
    let packed = data.split_off(..if in_bytes { values } else { (3 * values).div_ceil(2) })?;
    for value in 0..values {
        let index = stored.leading_zeros() as usize;
        stored &= u64::MAX >> 1 >> index;
        scanned[index] = match value % 2 {
            _ if in_bytes => (packed[value] as i8).into(),
            0 => first_of_pair(&packed[value / 2 * 3..]),
            _ => second_of_pair(&packed[value / 2 * 3..]),
        };
    }
    Some(scanned)
}

/// Two 12-bit values share three bytes, low bits first.
fn first_of_pair(bytes: &[u8]) -> i16 {
    i16::from_le_bytes([bytes[0], bytes[1]]) << 4 >> 4
}

fn second_of_pair(bytes: &[u8]) -> i16 {
    i16::from_le_bytes([bytes[1], bytes[2]]) >> 4
}

/// Columns first, then rows. Both passes round down, as the reference decoder does.
fn inverse_transform(frequencies: &[[i64; KEPT]; KEPT]) -> Block {
    std::array::from_fn(|y| {
        let row: [i64; KEPT] =
            std::array::from_fn(|u| (0..KEPT).map(|v| frequencies[v][u] * BASIS[v][y]).sum::<i64>() >> 15);
        std::array::from_fn(|x| {
            (128 + ((0..KEPT).map(|u| row[u] * BASIS[u][x]).sum::<i64>() >> 15)).clamp(0, 255) as u8
        })
    })
}
