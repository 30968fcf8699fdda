//! One 4x4 block of a band: its codes, and its transform.

use fearless_simd::i32x16;
use fearless_simd::prelude::*;

use crate::video::codec::transform;

pub type BandBlock = [[u8; 4]; 4];

/// The shift on each diagonal, for each block class from 2 to 7.
pub type Shifts = [[u8; 6]; 6];

/// The vertical and horizontal frequency at each position after the DC value.
#[rustfmt::skip]
const SCAN: [(usize, usize); 15] = [
    (0, 1), (1, 0),
    (2, 0), (1, 1), (0, 2),
    (0, 3), (1, 2), (2, 1), (3, 0),
    (3, 1), (2, 2), (1, 3),
    (2, 3), (3, 2),
    (3, 3),
];

/// The cosine of each frequency at each sample.
const BASIS: [[i32; 4]; 4] =
    [[178, 178, 178, 178], [237, 98, -98, -237], [178, -178, -178, 178], [98, -237, 237, -98]];
const DC_GAIN: i32 = BASIS[0][0] * BASIS[0][0];

/// Each short code as its bits with the first lowest, its length, how far it advances, and its magnitude.
const SHORT_CODES: [(usize, u8, u8, u8); 7] = [
    (0b01, 2, 1, 1),
    (0b010, 3, 1, 2),
    (0b0110, 4, 1, 3),
    (0b00011, 5, 1, 4),
    (0b1011, 4, 2, 1),
    (0b10011, 5, 2, 2),
    (0b1110, 4, 3, 1),
];
/// A long code is `111` and four bits that say how many positions to skip. Its magnitude follows it.
const LONG_CODE_BITS: u8 = 7;
const END_OF_BLOCK_BITS: u32 = 2;

#[derive(Clone, Copy)]
#[repr(align(4))]
struct RunLevelCode {
    length: u8,
    advance: u8,
    /// 0 in a long code.
    magnitude: u8,
}

/// The lookup tables that decode a band's blocks.
pub struct BlockDecoder {
    dc_bits: u32,
    /// Indexed by the next seven bits.
    codes: [RunLevelCode; 1 << LONG_CODE_BITS],
    /// What a coefficient of 1 at each position adds to the samples.
    waves: [[i32; 16]; SCAN.len()],
}

impl BlockDecoder {
    pub fn new(dc_bits: u32) -> Self {
        let codes = std::array::from_fn(|bits| {
            let long = RunLevelCode { length: LONG_CODE_BITS, advance: (bits >> 3) as u8 + 1, magnitude: 0 };
            let short = SHORT_CODES.into_iter().find(|&(code, length, ..)| bits % (1 << length) == code);
            short.map_or(long, |(_, length, advance, magnitude)| RunLevelCode { length, advance, magnitude })
        });
        let waves = SCAN.map(|(v, u)| std::array::from_fn(|at| BASIS[v][at / 4] * BASIS[u][at % 4]));
        Self { dc_bits, codes, waves }
    }

    /// `None` if it has too many coefficients, or runs past the end of its band.
    #[inline(always)]
    pub fn decode<S: Simd>(&self, simd: S, bits: &mut BandReader, shifts: &Shifts) -> Option<BandBlock> {
        bits.refill();
        let level = DC_GAIN * bits.take(self.dc_bits) as i32;
        let scale = 7 + self.dc_bits;
        let high_bits = bits.take(2);
        if high_bits == 0 {
            // Only a flat block is rounded.
            let sample = (((level + (1 << 14)) & !(1 << 14)) >> scale).min(255) as u8;
            return bits.is_within().then_some([[sample; 4]; 4]);
        }
        let class = (high_bits & 1) << 2 | high_bits & 2 | bits.take(1);
        let shifts = &shifts[class as usize - 2];

        let (mut sums, mut position) = (i32x16::splat(simd, level), 0);
        while bits.peek(END_OF_BLOCK_BITS) != 0 {
            let code = self.codes[bits.peek(LONG_CODE_BITS.into()) as usize];
            bits.refill();
            bits.take(code.length.into());
            position += usize::from(code.advance);
            let (v, u) = *SCAN.get(position - 1)?;
            let shift = u32::from(shifts[v + u - 1]);
            let stated_bits = class.saturating_sub(shift) * u32::from(code.magnitude == 0);
            let magnitude = (u32::from(code.magnitude) | bits.take(stated_bits)) as i32;
            let signed = if bits.take(1) == 1 { -magnitude } else { magnitude };
            // It wraps to eight bits.
            let coefficient = i32::from((signed << shift) as i8);
            sums += i32x16::from_slice(simd, &self.waves[position - 1]) * coefficient;
        }
        bits.take(END_OF_BLOCK_BITS);
        let (upper, lower) = (sums >> scale).split();
        let ((upper, lower), mut block) = (transform::levels(upper, lower).split(), BandBlock::default());
        upper.relaxed_narrow(lower).store_slice(block.as_flattened_mut());
        bits.is_within().then_some(block)
    }
}

/// Reads each byte from its lowest bit up. Beyond the end it reads zeros.
pub struct BandReader<'a> {
    bytes: &'a [u8],
    position: usize,
    /// The bits from `position` on.
    window: u64,
}

impl<'a> BandReader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        let mut bits = Self { bytes, position: 0, window: 0 };
        bits.refill();
        bits
    }

    /// After this, 57 bits can be taken.
    #[inline(always)]
    fn refill(&mut self) {
        let rest = self.bytes.get(self.position / 8..).unwrap_or_default();
        let word = rest.first_chunk().map_or_else(|| last_word(rest), |&word| u64::from_le_bytes(word));
        self.window = word >> (self.position % 8);
    }

    #[inline(always)]
    fn peek(&self, count: u32) -> u32 {
        self.window as u32 & ((1 << count) - 1)
    }

    #[inline(always)]
    pub fn take(&mut self, count: u32) -> u32 {
        let value = self.peek(count);
        self.window >>= count;
        self.position += count as usize;
        value
    }

    fn is_within(&self) -> bool {
        self.position <= 8 * self.bytes.len()
    }
}

#[cold]
fn last_word(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte))
}
