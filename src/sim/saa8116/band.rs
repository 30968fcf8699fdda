//! The SAA8116's band encoder: a 4x4 cosine transform and run/level codes, in a fixed number of bytes.
//!
//! The format and its constants are those that Linux's `pwc-dec23.c` decodes. How the real chip
//! chooses within the format is unknown; this encoder takes the finest quantiser that fits.

use super::mode::Compression;
use crate::sim::random::Random;

/// Samples, row by row.
pub type BandSamples = [[u8; 4]; 4];

const SHIFTS: &str = include_str!("shifts.txt");
const STRATEGIES: usize = 15;
const PLANES: usize = 2;
const CLASSES: usize = 6;
const DIAGONALS: usize = 6;
const FIRST_CLASS: u32 = 2;
const LAST_CLASS: u32 = 7;

const BASIS: [[f32; 4]; 4] = [
    [178.0, 178.0, 178.0, 178.0],
    [237.0, 98.0, -98.0, -237.0],
    [178.0, -178.0, -178.0, 178.0],
    [98.0, -237.0, 237.0, -98.0],
];
/// The decoder divides by two to the power of this plus the DC's bits.
const SCALE_BITS: u32 = 7;

const POSITIONS: usize = 15;
/// The vertical and horizontal frequency of each position after the DC.
#[rustfmt::skip]
const SCAN: [(usize, usize); POSITIONS] = [
    (0, 1), (1, 0), (2, 0), (1, 1), (0, 2), (0, 3), (1, 2), (2, 1),
    (3, 0), (3, 1), (2, 2), (1, 3), (2, 3), (3, 2), (3, 3),
];

/// Bits as a number and their count. The lowest goes first.
type BandCode = (u32, u32);

/// Ends a block; straight after the DC, it makes the block flat.
const END: BandCode = (0b00, 2);
const ESCAPE: BandCode = (0b111, 3);
const RUN_BITS: u32 = 4;
const STRATEGY_BITS: u32 = 4;

/// For a magnitude that follows a run of zeros.
fn short_code(run: u32, magnitude: u32) -> Option<BandCode> {
    Some(match (run, magnitude) {
        (0, 1) => (0b01, 2),
        (0, 2) => (0b010, 3),
        (0, 3) => (0b0110, 4),
        (0, 4) => (0b00011, 5),
        (1, 1) => (0b1011, 4),
        (1, 2) => (0b10011, 5),
        (2, 1) => (0b1110, 4),
        _ => return None,
    })
}

/// For each class of block, the shift at each position.
type BandQuantiser = [[u8; POSITIONS]; CLASSES];

/// Compresses the bands of one mode.
pub struct BandEncoder {
    compression: Compression,
    /// `BASIS`, scaled so that two passes give the coefficients.
    analysis: [[f32; 4]; 4],
    /// From the finest to one that leaves every block flat, which always fits.
    attempts: Vec<Attempt>,
}

struct Attempt {
    strategy: u32,
    quantisers: [BandQuantiser; PLANES],
    /// Positions from this one on are dropped.
    positions: usize,
}

/// A transformed block.
struct Spectrum {
    dc: u32,
    /// The bits that the largest magnitude needs.
    class: u32,
    /// Magnitudes in halves, so that they can be rounded after any shift.
    halves: [u16; POSITIONS],
    /// A bit for each position.
    negative: u32,
}

impl BandEncoder {
    pub fn new(compression: Compression) -> Self {
        let scale = ((1 << (SCALE_BITS + compression.dc_bits)) as f32).sqrt();
        let analysis = BASIS.map(|wave| wave.map(|weight| weight * scale / dot(wave, wave)));

        let lines =
            SHIFTS.lines().filter(|line| !line.starts_with('#')).filter_map(|line| line.split_once(':'));
        let strategies = (0..).zip(lines.skip(compression.table * STRATEGIES).take(STRATEGIES));
        let mut attempts = Vec::new();
        for (strategy, (_, digits)) in strategies {
            let quantisers = quantisers(digits);
            let fewest = if strategy as usize == STRATEGIES - 1 { 0 } else { POSITIONS };
            attempts.extend((fewest..=POSITIONS).rev().map(|positions| Attempt {
                strategy,
                quantisers,
                positions,
            }));
        }
        Self { compression, analysis, attempts }
    }

    /// One band, from the blocks of its two planes. What a decoder must ignore is random.
    pub fn encode(&self, planes: &[Vec<BandSamples>; PLANES], random: &mut Random) -> Vec<u8> {
        let spectra =
            planes.each_ref().map(|blocks| blocks.iter().map(|block| self.transform(block)).collect());
        let fits = |attempt: &Attempt| {
            let mut bits = u8::BITS;
            self.write(&spectra, attempt, &mut |(_, count)| bits += count);
            bits as usize <= self.compression.budget
        };
        // A coarser attempt nearly always takes fewer bits, so bisection finds where to start.
        let first = self.attempts.partition_point(|attempt| !fits(attempt));

        let mut band = BitWriter { bytes: vec![random.nonzero_byte()], pending: 0, count: 0 };
        if let Some(attempt) = self.attempts[first..].iter().find(|attempt| fits(attempt)) {
            self.write(&spectra, attempt, &mut |code| band.push(code));
        }
        let mut bytes = band.finish();
        bytes.resize_with(2 * self.compression.budget.div_ceil(16), || random.nonzero_byte());
        bytes
    }

    fn transform(&self, block: &BandSamples) -> Spectrum {
        // The decoder rounds down, so each sample aims for the middle of its step.
        let rows = block.map(|row| row.map(|sample| f32::from(sample) + 0.5));
        let across = self.analysis.map(|wave| rows.map(|row| dot(row, wave)));
        let coefficient = |(down, right): (usize, usize)| dot(across[right], self.analysis[down]);

        let coefficients = SCAN.map(coefficient);
        let halves = coefficients.map(|value| (2.0 * value.abs()) as u16);
        let largest = halves.into_iter().max().unwrap_or(0).div_ceil(2);
        Spectrum {
            dc: ((coefficient((0, 0)) + 0.5) as u32).min((1 << self.compression.dc_bits) - 1),
            class: (u16::BITS - largest.leading_zeros()).clamp(FIRST_CLASS, LAST_CLASS),
            halves,
            negative: coefficients.iter().rev().fold(0, |bits, &value| bits << 1 | u32::from(value < 0.0)),
        }
    }

    fn write(&self, spectra: &[Vec<Spectrum>; PLANES], attempt: &Attempt, emit: &mut impl FnMut(BandCode)) {
        emit((attempt.strategy, STRATEGY_BITS));
        for (plane, quantiser) in spectra.iter().zip(&attempt.quantisers) {
            for spectrum in plane {
                emit((spectrum.dc, self.compression.dc_bits));
                let shifts = &quantiser[(spectrum.class - FIRST_CLASS) as usize];
                spectrum.write_detail(&shifts[..attempt.positions], emit);
                emit(END);
            }
        }
    }
}

impl Spectrum {
    /// Writes nothing for a block that the shifts leave flat.
    fn write_detail(&self, shifts: &[u8], emit: &mut impl FnMut(BandCode)) {
        let mut next = 0;
        for (position, (&halves, &shift)) in (0..).zip(self.halves.iter().zip(shifts)) {
            let bits = self.class.saturating_sub(shift.into());
            let magnitude = u32::from(halves >> shift).div_ceil(2).min((1 << bits) - 1);
            if magnitude == 0 {
                continue;
            }
            if next == 0 {
                // The only field that starts with its highest bit.
                emit((self.class.reverse_bits() >> (u32::BITS - 3), 3));
            }
            let run = position - next;
            match short_code(run, magnitude) {
                Some(code) => emit(code),
                None => {
                    emit(ESCAPE);
                    emit((run, RUN_BITS));
                    emit((magnitude, bits));
                }
            }
            emit((self.negative >> position & 1, 1));
            next = position + 1;
        }
    }
}

/// Spreads one line of the table, which has a shift for each diagonal, over the positions.
fn quantisers(line: &str) -> [BandQuantiser; PLANES] {
    let mut digits = line.chars().filter_map(|digit| digit.to_digit(10));
    let mut class = |_| {
        let diagonals: [u8; DIAGONALS] = std::array::from_fn(|_| digits.next().unwrap_or(0) as u8);
        SCAN.map(|(down, right)| diagonals[down + right - 1])
    };
    std::array::from_fn(|_| std::array::from_fn(&mut class))
}

fn dot(a: [f32; 4], b: [f32; 4]) -> f32 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]
}

/// Fills each byte from its lowest bit.
struct BitWriter {
    bytes: Vec<u8>,
    pending: u32,
    count: u32,
}

impl BitWriter {
    fn push(&mut self, (bits, count): BandCode) {
        self.pending |= bits << self.count;
        self.count += count;
        while self.count >= u8::BITS {
            self.bytes.push(self.pending as u8);
            self.pending >>= u8::BITS;
            self.count -= u8::BITS;
        }
    }

    fn finish(mut self) -> Vec<u8> {
        self.push((0, u8::BITS - 1));
        self.bytes
    }
}
