//! The compression of the SAA8116: bands of four lines, each a fixed number of bytes of 4x4 DCT blocks.
//!
//! Philips never described it. The syntax and all constants are known from Linux's `pwc` driver
//! (GPL-2.0-or-later), whose output this equals bit for bit on valid bands. Nothing is predicted across
//! blocks, so damage ends with its band. There is no checksum.

mod block;

use std::sync::LazyLock;

use anyhow::{Result, ensure};
use fearless_simd::{Level, Simd, dispatch};
use rayon::prelude::*;

use crate::notation::Size;
use crate::video::codec::Decoded;
use crate::video::mosaic::{BayerOrder, Mosaic};
use crate::video::picture::Layout;
use crate::video::{DamageKind, DecodeProgress, Picture};
use block::{BandReader, BlockDecoder, Shifts};

const LINES: usize = 4;
const TABLES: usize = 8;
const STRATEGIES: usize = 16;

/// By table, then luma or chroma, then strategy.
static SHIFTS: LazyLock<Vec<Shifts>> = LazyLock::new(|| {
    let shifts = |line: &str| {
        let mut digits = line.chars().filter_map(|c| c.to_digit(10));
        std::array::from_fn(|_| std::array::from_fn(|_| digits.next().unwrap_or_default() as u8))
    };
    include_str!("shifts.txt").lines().filter(|line| !line.starts_with('#')).map(shifts).collect()
});

/// The decoder for one set of band parameters.
pub struct Bands {
    table: usize,
    blocks: BlockDecoder,
    band_bytes: usize,
    is_mosaic: bool,
}

impl Bands {
    pub fn new(table: i64, dc_bits: i64, band_bytes: i64, is_mosaic: bool) -> Result<Self> {
        ensure!((0..TABLES as i64).contains(&table), "there is no band table {table}");
        ensure!((6..=8).contains(&dc_bits), "a DC value has 6 to 8 bits, not {dc_bits}");
        ensure!((2..=0xFFFF).contains(&band_bytes), "a band cannot have {band_bytes} bytes");
        Ok(Self {
            table: table as usize,
            blocks: BlockDecoder::new(dc_bits as u32),
            band_bytes: band_bytes as usize,
            is_mosaic,
        })
    }

    /// An invalid band keeps what was decoded of it, and the rest stays grey.
    pub fn decode(&self, size: Size, data: &[u8]) -> Result<Decoded> {
        ensure!(
            size.width.is_multiple_of(16) && size.height.is_multiple_of(LINES),
            "bands cannot hold a picture of {size}"
        );
        let mosaic = Layout::Mosaic(Mosaic { order: BayerOrder::GRBG, bits: 8 });
        let mut picture = Picture::blank(size, if self.is_mosaic { mosaic } else { Layout::Yuv420 });
        let (first, chroma) = picture.samples.split_at_mut(size.area());
        let (u, v) = chroma.split_at_mut(chroma.len() / 2);
        let bands = data.par_chunks_exact(self.band_bytes).zip(first.par_chunks_mut(LINES * size.width));
        let are_valid: Vec<_> = if self.is_mosaic {
            bands.map(|(bytes, lines)| self.decode_mosaic(bytes, lines)).collect()
        } else {
            let chroma = u.par_chunks_mut(size.width).zip(v.par_chunks_mut(size.width));
            bands.zip(chroma).map(|((bytes, luma), (u, v))| self.decode_yuv(bytes, luma, [u, v])).collect()
        };
        let count = are_valid.iter().flatten().count();
        let mut decoded =
            Decoded::from((picture, DecodeProgress { unit: "bands", count, expected: size.height / LINES }));
        if let Some(number) = are_valid.iter().position(Option::is_none) {
            decoded.damage = Some(DamageKind::BadData.because(format!("band {number} is invalid")));
        }
        Ok(decoded)
    }

    fn decode_yuv(&self, bytes: &[u8], luma: &mut [u8], chroma: [&mut [u8]; 2]) -> Option<()> {
        dispatch!(Level::new(), simd => yuv_band(simd, self, bytes, luma, chroma))
    }

    fn decode_mosaic(&self, bytes: &[u8], lines: &mut [u8]) -> Option<()> {
        dispatch!(Level::new(), simd => mosaic_band(simd, self, bytes, lines))
    }

    /// A band's blocks, and the shifts of its first and its second kind of block.
    fn open<'a>(&self, bytes: &'a [u8]) -> (BandReader<'a>, [&'static Shifts; 2]) {
        let mut bits = BandReader::new(bytes);
        // Nobody knows what the first byte is for.
        bits.take(8);
        let strategy = bits.take(4) as usize;
        (bits, [0, 1].map(|plane| &SHIFTS[(2 * self.table + plane) * STRATEGIES + strategy]))
    }
}

/// All luma blocks come first, then U and V blocks in turn.
#[inline(always)]
fn yuv_band(
    simd: impl Simd,
    bands: &Bands,
    bytes: &[u8],
    luma: &mut [u8],
    mut chroma: [&mut [u8]; 2],
) -> Option<()> {
    let (mut bits, [luma_shifts, chroma_shifts]) = bands.open(bytes);
    let width = luma.len() / LINES;
    for left in (0..width).step_by(4) {
        for (y, row) in bands.blocks.decode(simd, &mut bits, luma_shifts)?.iter().enumerate() {
            luma[y * width + left..][..4].copy_from_slice(row);
        }
    }
    for left in (0..width / 2).step_by(8) {
        for plane in &mut chroma {
            let block = bands.blocks.decode(simd, &mut bits, chroma_shifts)?;
            // An area of 8x2 samples is folded into the block.
            for (y, rows) in [[0, 1], [3, 2]].into_iter().enumerate() {
                let line = &mut plane[y * width / 2 + left..][..8];
                for (x, place) in line.iter_mut().enumerate() {
                    *place = block[rows[x % 2]][x / 2];
                }
            }
        }
    }
    Some(())
}

/// All green blocks come first, then red and blue blocks in turn.
#[inline(always)]
fn mosaic_band(simd: impl Simd, bands: &Bands, bytes: &[u8], lines: &mut [u8]) -> Option<()> {
    let (mut bits, [green_shifts, other_shifts]) = bands.open(bytes);
    let width = lines.len() / LINES;
    for left in (0..width).step_by(8) {
        let block = bands.blocks.decode(simd, &mut bits, green_shifts)?;
        for (at, &sample) in block.as_flattened().iter().enumerate() {
            let (x, y) = (at % 4, at / 4);
            lines[y * width + left + 2 * x + y % 2] = sample;
        }
    }
    for left in (0..width).step_by(16) {
        for (first_x, first_y) in [(1, 0), (0, 1)] {
            let block = bands.blocks.decode(simd, &mut bits, other_shifts)?;
            // That their samples lie in raster order is a guess.
            for (at, &sample) in block.as_flattened().iter().enumerate() {
                lines[(first_y + at / 8 * 2) * width + left + at % 8 * 2 + first_x] = sample;
            }
        }
    }
    Some(())
}
