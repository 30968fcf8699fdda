//! The OmniCE compressor: an 8x8 cosine transform, quantised by shifts, each block on its own.

use std::f32::consts::PI;
use std::sync::LazyLock;

use crate::sim::random::Random;

/// Eight rows of eight samples.
pub type OmniceBlock = [[u8; 8]; 8];
type DctMatrix = [[f32; 8]; 8];

const HAS_MAP: u8 = 0x80;
const BYTE_VALUES: u8 = 0x40;
/// With a run of zeros this long, a block could come to look like a marker or like padding.
const RISKY_ZERO_RUN: usize = 6;
/// An AC coefficient is dropped below this size plus its two frequencies. The real chip's rule is
/// unknown, but it must drop something: noise alone would keep VGA from its 15 frames a second.
const DEAD_ZONE: f32 = 3.0;

/// The cosine of each frequency (columns) at each sample (rows), orthonormal.
static COSINES: LazyLock<DctMatrix> = LazyLock::new(|| {
    let weight = |frequency| if frequency == 0 { 0.125f32.sqrt() } else { 0.5 };
    let cosine =
        |at: usize, frequency| weight(frequency) * (((2 * at + 1) * frequency) as f32 * PI / 16.0).cos();
    std::array::from_fn(|at| std::array::from_fn(|frequency| cosine(at, frequency)))
});

/// Vertical and horizontal frequency in the order sent: a zig-zag that starts downwards.
static SCAN: LazyLock<[(usize, usize); 64]> = LazyLock::new(|| {
    let mut places: [_; 64] = std::array::from_fn(|at| (at / 8, at % 8));
    places.sort_by_key(|&(v, u)| (v + u, if (v + u) % 2 == 1 { u } else { v }));
    places
});

/// By how many bits each coefficient is shifted down, row by row.
#[derive(Clone, Copy, PartialEq)]
pub struct OmniceQuantiser([u8; 64]);

impl OmniceQuantiser {
    /// From the table's registers, which hold two shifts each, the earlier one in the low half.
    pub fn unpack(registers: [u8; 32]) -> Self {
        Self(std::array::from_fn(|at| (registers[at / 2] >> (at % 2 * 4)) & 0x0F))
    }

    fn quantise(&self, spectrum: &DctMatrix) -> [i16; 64] {
        SCAN.map(|(v, u)| match spectrum[u][v] {
            value if v + u > 0 && value.abs() < DEAD_ZONE + (v + u) as f32 => 0,
            value => (value / f32::from(1u16 << self.0[v * 8 + u])).round() as i16,
        })
    }
}

/// Appends one compressed block. Every bit that a decoder must ignore is random.
pub fn encode(block: &OmniceBlock, quantiser: &OmniceQuantiser, random: &mut Random, out: &mut Vec<u8>) {
    let centred = block.map(|row| row.map(|sample| f32::from(sample) - 128.0));
    let coefficients = quantiser.quantise(&transform_rows(&transposed(&transform_rows(&centred))));
    let count = coefficients.iter().rposition(|&value| value != 0).map_or(1, |last| last + 1);
    let coefficients = &coefficients[..count];

    let start = out.len();
    write_block(coefficients, false, random, out);
    let middle = out.len();
    write_block(coefficients, true, random, out);
    let (plain, mapped) = out[start..].split_at(middle - start);
    let risky = plain.windows(RISKY_ZERO_RUN).any(|run| run == [0; RISKY_ZERO_RUN]);
    let unwanted = if risky || mapped.len() < plain.len() { start..middle } else { middle..out.len() };
    out.drain(unwanted);
}

fn transform_rows(matrix: &DctMatrix) -> DctMatrix {
    let cosines = &*COSINES;
    let mut spectra = DctMatrix::default();
    for (spectrum, row) in spectra.iter_mut().zip(matrix) {
        for (sample, cosines) in row.iter().zip(cosines) {
            for (sum, cosine) in spectrum.iter_mut().zip(cosines) {
                *sum += sample * cosine;
            }
        }
    }
    spectra
}

fn transposed(matrix: &DctMatrix) -> DctMatrix {
    std::array::from_fn(|row| std::array::from_fn(|column| matrix[column][row]))
}

fn write_block(coefficients: &[i16], with_map: bool, random: &mut Random, out: &mut Vec<u8>) {
    let (dc, ac) = (coefficients[0], &coefficients[1..]);
    let fit_bytes = ac.iter().all(|&value| i8::try_from(value).is_ok());
    out.push(ac.len() as u8 | if with_map { HAS_MAP } else { 0 } | if fit_bytes { BYTE_VALUES } else { 0 });

    if with_map {
        for first in (0..coefficients.len()).step_by(8) {
            let is_marked = |k| match coefficients.get(k) {
                Some(&value) if k > 0 => value != 0,
                _ => random.chance(0.5),
            };
            out.push(
                (first..first + 8).map(is_marked).fold(0, |byte, marked| (byte << 1) | u8::from(marked)),
            );
        }
    }
    write_pair(dc, None, random, out);

    let mut stored = ac.iter().copied().filter(|&value| value != 0 || !with_map);
    if fit_bytes {
        out.extend(stored.map(|value| value as u8));
    } else {
        while let Some(first) = stored.next() {
            write_pair(first, stored.next(), random, out);
        }
    }
}

/// Two values of 12 bits in three bytes, or one in two.
fn write_pair(first: i16, second: Option<i16>, random: &mut Random, out: &mut Vec<u8>) {
    let upper = second.unwrap_or_else(|| random.byte().into());
    let bytes = ((first as u32 & 0xFFF) | ((upper as u32) << 12)).to_le_bytes();
    out.extend(&bytes[..if second.is_some() { 3 } else { 2 }]);
}
