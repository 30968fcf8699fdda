//! The compression of the SAA8116: bands of four lines, each a fixed number of bytes of 4x4 DCT blocks.
//!
//! Philips never described it. The syntax and all constants are known from Linux's `pwc` driver
//! (GPL-2.0-or-later), whose output this equals bit for bit on valid bands. Nothing is predicted across
//! blocks, so damage ends with its band. There is no checksum.

use std::sync::LazyLock;

use anyhow::{Result, ensure};

use crate::notation::Size;
use crate::video::mosaic::{BayerOrder, Mosaic};
use crate::video::picture::{Layout, Plane};
use crate::video::{Decoded, Harm, Picture, RawFrame};

type Block = [[u8; 4]; 4];

/// The vertical and horizontal frequency at each position after the DC value.
const SCAN: [(usize, usize); 15] = [
    (0, 1),
    (1, 0),
    (2, 0),
    (1, 1),
    (0, 2),
    (0, 3),
    (1, 2),
    (2, 1),
    (3, 0),
    (3, 1),
    (2, 2),
    (1, 3),
    (2, 3),
    (3, 2),
    (3, 3),
];

/// The cosine of each frequency at each sample.
const BASIS: [[i32; 4]; 4] =
    [[178, 178, 178, 178], [237, 98, -98, -237], [178, -178, -178, 178], [98, -237, 237, -98]];
const DC_GAIN: i32 = BASIS[0][0] * BASIS[0][0];

/// Each short code as its bits with the first lowest, its length, how far it advances, and its magnitude.
const CODES: [(u32, u32, usize, u32); 7] = [
    (0b01, 2, 1, 1),
    (0b010, 3, 1, 2),
    (0b0110, 4, 1, 3),
    (0b00011, 5, 1, 4),
    (0b1011, 4, 2, 1),
    (0b10011, 5, 2, 2),
    (0b1110, 4, 3, 1),
];

/// The shift on each diagonal, for each block class from 2 to 7.
type Shifts = [[u32; 6]; 6];
const TABLES: usize = 8;
const STRATEGIES: usize = 16;

/// By table, then luma or chroma, then strategy.
static SHIFTS: LazyLock<Vec<Shifts>> = LazyLock::new(|| {
    let shifts = |line: &str| {
        let mut digits = line.chars().filter_map(|c| c.to_digit(10));
        std::array::from_fn(|_| std::array::from_fn(|_| digits.next().unwrap_or_default()))
    };
    include_str!("band-shifts.txt").lines().filter(|line| !line.starts_with('#')).map(shifts).collect()
});

pub struct Bands {
    table: usize,
    dc_bits: u32,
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
            dc_bits: dc_bits as u32,
            band_bytes: band_bytes as usize,
            is_mosaic,
        })
    }

    /// An invalid band keeps what was decoded of it, and the rest stays grey.
    pub fn decode(&self, size: Size, data: &[u8], frame: &mut RawFrame) -> Result<(Picture, Decoded)> {
        ensure!(
            size.width.is_multiple_of(16) && size.height.is_multiple_of(4),
            "bands cannot hold a picture of {size}"
        );
        let mosaic = Layout::Mosaic(Mosaic { order: BayerOrder::GRBG, bits: 8 });
        let mut picture = Picture::blank(size, if self.is_mosaic { mosaic } else { Layout::Yuv420 });
        let mut planes = picture.planes_mut();
        let mut decoded = Decoded { unit: "bands", count: 0, expected: size.height / 4 };
        for (number, band) in data.chunks_exact(self.band_bytes).take(decoded.expected).enumerate() {
            match self.band(band, number, &mut planes) {
                Some(()) => decoded.count += 1,
                None => frame.harm(Harm::BadData.because(format!("band {number} is invalid"))),
            }
        }
        Ok((picture, decoded))
    }

    fn band(&self, bytes: &[u8], number: usize, planes: &mut [Plane<&mut [u8]>]) -> Option<()> {
        // Nobody knows what the first byte is for.
        let mut bits = Bits { bytes, position: 8 };
        let strategy = bits.take(4) as usize;
        let [luma, chroma] = [0, 1].map(|plane| &SHIFTS[(2 * self.table + plane) * STRATEGIES + strategy]);
        let width = planes[0].size.width;
        let (first_blocks, second_blocks) =
            if self.is_mosaic { (width / 8, width / 8) } else { (width / 4, width / 8) };

        for index in 0..first_blocks {
            let block = self.block(&mut bits, luma)?;
            for (y, row) in
                planes[0].samples[4 * number * width..].chunks_exact_mut(width).take(4).enumerate()
            {
                match self.is_mosaic {
                    false => row[4 * index..][..4].copy_from_slice(&block[y]),
                    true => row[8 * index + y % 2..]
                        .iter_mut()
                        .step_by(2)
                        .zip(block[y])
                        .for_each(|(place, green)| *place = green),
                }
            }
        }
        for index in 0..second_blocks {
            let (block, pair, second) = (self.block(&mut bits, chroma)?, index / 2, index % 2);
            if self.is_mosaic {
                // Red, then blue. That their samples lie in raster order is a guess.
                for (at, sample) in block.into_iter().flatten().enumerate() {
                    planes[0].samples
                        [(4 * number + second + at / 8 * 2) * width + 16 * pair + at % 8 * 2 + 1 - second] =
                        sample;
                }
            } else {
                // An area of 8x2 samples is folded into the block.
                for (y, rows) in [[0, 1], [3, 2]].into_iter().enumerate() {
                    let line =
                        &mut planes[1 + second].samples[(2 * number + y) * width / 2 + 8 * pair..][..8];
                    line.iter_mut().enumerate().for_each(|(x, place)| *place = block[rows[x % 2]][x / 2]);
                }
            }
        }
        Some(())
    }

    /// `None` if it has too many coefficients, or runs past the end of its band.
    fn block(&self, bits: &mut Bits, shifts: &Shifts) -> Option<Block> {
        let level = DC_GAIN * bits.take(self.dc_bits) as i32;
        let sample = |sum: i32| (sum >> (7 + self.dc_bits)).clamp(0, 255) as u8;
        let high_bits = bits.take(2);
        if high_bits == 0 {
            // Only a flat block is rounded.
            return bits.is_within().then(|| [[sample((level + (1 << 14)) & !(1 << 14)); 4]; 4]);
        }
        let class = (high_bits & 1) << 2 | high_bits & 2 | bits.take(1);

        let (mut sums, mut position) = ([[level; 4]; 4], 0);
        while bits.peek() & 0b11 != 0 {
            let short =
                CODES.into_iter().find(|&(code, length, ..)| bits.peek() & ((1 << length) - 1) == code);
            bits.take(short.map_or(3, |code| code.1));
            position += short.map_or_else(|| bits.take(4) as usize + 1, |code| code.2);
            let (v, u) = *SCAN.get(position - 1)?;
            let shift = shifts[class as usize - 2][v + u - 1];
            let magnitude =
                short.map_or_else(|| bits.take(class.saturating_sub(shift)), |code| code.3) as i32;
            // It wraps to eight bits.
            let coefficient =
                i32::from(((if bits.take(1) == 1 { -magnitude } else { magnitude }) << shift) as i8);
            for (row, vertical) in sums.iter_mut().zip(BASIS[v]) {
                row.iter_mut()
                    .zip(BASIS[u])
                    .for_each(|(sum, horizontal)| *sum += coefficient * vertical * horizontal);
            }
        }
        bits.take(2);
        bits.is_within().then(|| sums.map(|row| row.map(sample)))
    }
}

/// Reads each byte from its lowest bit up. Beyond the end it reads zeros.
struct Bits<'a> {
    bytes: &'a [u8],
    position: usize,
}

impl Bits<'_> {
    /// At least the next nine bits.
    fn peek(&self) -> u32 {
        let byte = |at: usize| self.bytes.get(self.position / 8 + at).copied().unwrap_or(0);
        u32::from(u16::from_le_bytes([byte(0), byte(1)])) >> (self.position % 8)
    }

    fn take(&mut self, count: u32) -> u32 {
        let value = self.peek() & ((1 << count) - 1);
        self.position += count as usize;
        value
    }

    fn is_within(&self) -> bool {
        self.position <= 8 * self.bytes.len()
    }
}
