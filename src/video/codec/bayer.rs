//! Plain Bayer samples: a byte each, or ten bits each in groups of eight. A line holds whole groups.

use anyhow::{Result, ensure};

use super::raster::Raster;
use crate::video::mosaic::{BayerOrder, Mosaic};
use crate::video::picture::Layout;
use crate::video::word::Word;
use crate::video::{DecodeProgress, Picture};

const GROUP_SAMPLES: usize = 8;
const GROUP_BYTES: usize = 10;

/// How eight samples of ten bits lie in five 16-bit words, each of which comes low byte first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Packing {
    /// They fill each word from bit 0 up.
    Lsb,
    /// A byte each for their high bits, then a word with their low bits, from bit 0 up.
    Split,
    /// They fill each word from bit 15 down.
    Msb,
}

impl Word for Packing {
    const WHAT: &str = "a packing";
    const ALL: &[(&str, Self)] = &[("lsb", Self::Lsb), ("split", Self::Split), ("msb", Self::Msb)];
}

pub fn decode(
    order: BayerOrder,
    bits: i64,
    packing: Packing,
    raster: &Raster,
) -> Result<(Picture, DecodeProgress)> {
    ensure!(matches!(bits, 8 | 10), "a Bayer sample has 8 or 10 bits, not {bits}");
    let mut picture = Picture::blank(raster.size(), Layout::Mosaic(Mosaic { order, bits: bits as u32 }));
    let width = picture.size.width;
    let decoded = if bits == 8 {
        raster.each_line(&[width], |y, line| picture.samples[y * width..][..width].copy_from_slice(line))
    } else {
        raster.each_line(&[width.div_ceil(GROUP_SAMPLES) * GROUP_BYTES], |y, line| {
            let row = &mut picture.samples.as_chunks_mut().0[y * width..][..width];
            for (places, group) in row.chunks_mut(GROUP_SAMPLES).zip(line.as_chunks().0) {
                for (place, level) in places.iter_mut().zip(unpack(group, packing)) {
                    *place = level.to_le_bytes();
                }
            }
        })
    }?;
    Ok((picture, decoded))
}

fn unpack(group: &[u8; GROUP_BYTES], packing: Packing) -> [u16; GROUP_SAMPLES] {
    let words = group.as_chunks().0.iter().map(|&word| u128::from(u16::from_le_bytes(word)));
    let join = |number: u128, word: u128| number << 16 | word;
    let number = match packing {
        Packing::Lsb | Packing::Split => words.rfold(0, join),
        Packing::Msb => words.fold(0, join),
    };
    let bits = |lowest: usize, count: usize| (number >> lowest) as u16 & ((1 << count) - 1);
    std::array::from_fn(|index| match packing {
        Packing::Lsb => bits(10 * index, 10),
        Packing::Split => bits(8 * index, 8) << 2 | bits(64 + 2 * index, 2),
        Packing::Msb => bits(70 - 10 * index, 10),
    })
}
