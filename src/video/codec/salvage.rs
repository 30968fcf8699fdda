//! Takes every block that it can from damaged baseline JPEG (ITU-T T.81, annex F), and counts them.
//!
//! A strict decoder stops at the first fault. This one goes on at each restart marker and each scan.

use std::f32::consts::{FRAC_1_SQRT_2, PI};
use std::sync::LazyLock;

use super::blocks::Block;
use crate::video::jpeg::{self, HUFFMAN_TABLES, QUANTISERS, SCAN};
use crate::video::picture::Plane;
use crate::video::{Decoded, Picture};

const BASELINE: u8 = 0xC0;
const EXTENDED: u8 = 0xC1;
const RESTART_INTERVAL: u8 = 0xDD;
const FIRST_RESTART: u8 = 0xD0;
const LAST_RESTART: u8 = 0xD7;

/// The vertical and horizontal frequency of each coefficient, in the order in which they are sent.
static ZIG_ZAG: LazyLock<[(usize, usize); 64]> = LazyLock::new(|| {
    let mut order = std::array::from_fn(|index| (index / 8, index % 8));
    order.sort_by_key(|&(v, u)| (v + u, if (v + u) % 2 == 0 { u } else { v }));
    order
});

/// The cosine of each frequency at each sample.
static BASIS: LazyLock<[[f32; 8]; 8]> = LazyLock::new(|| {
    let scale = |frequency| if frequency == 0 { FRAC_1_SQRT_2 / 2.0 } else { 0.5 };
    std::array::from_fn(|u| std::array::from_fn(|x| scale(u) * (((2 * x + 1) * u) as f32 * PI / 16.0).cos()))
});

/// `picture` is blank, and of the size and layout that `file` states. `None` if the file is not baseline.
pub fn fill(picture: &mut Picture, file: &[u8]) -> Option<Decoded> {
    let expected = blocks_of(picture);
    let mut decoder = Decoder { planes: picture.planes_mut(), ..Decoder::default() };
    for (code, segment, following) in jpeg::markers(file) {
        // A segment that makes no sense is passed over.
        let _ = decoder.see(code, segment, following);
    }
    let count = decoder.placed.min(expected);
    (!decoder.components.is_empty()).then_some(Decoded { unit: "blocks", count, expected })
}

pub fn blocks_of(picture: &Picture) -> usize {
    picture.planes().iter().map(blocks_in).map(|(across, down)| across * down).sum()
}

#[derive(Default)]
struct Decoder<'a> {
    planes: Vec<Plane<&'a mut [u8]>>,
    components: Vec<Component>,
    quantisers: [&'a [u8]; 4],
    /// For DC values, then for the others.
    codes: [[Code<'a>; 4]; 2],
    /// The coded units from one restart marker to the next, or 0.
    interval: usize,
    scan: Vec<Scanned<'a>>,
    restarts: usize,
    placed: usize,
}

struct Component {
    id: u8,
    /// Its blocks across and down in a coded unit of several components.
    factors: (usize, usize),
    quantiser: usize,
}

/// A component in the current scan.
struct Scanned<'a> {
    plane: usize,
    factors: (usize, usize),
    quantiser: &'a [u8],
    dc: Code<'a>,
    ac: Code<'a>,
}

/// A Huffman table: how many codes have each length, and what they stand for.
#[derive(Clone, Copy, Default)]
struct Code<'a> {
    counts: &'a [u8],
    symbols: &'a [u8],
}

impl<'a> Decoder<'a> {
    fn see(&mut self, code: u8, mut segment: &'a [u8], following: &[u8]) -> Option<()> {
        match code {
            QUANTISERS => loop {
                let number = usize::from(*segment.split_off_first()?);
                *self.quantisers.get_mut(number)? = segment.split_off(..64)?;
            },
            HUFFMAN_TABLES => loop {
                let (class, number) = nibbles(*segment.split_off_first()?);
                let counts = segment.split_off(..16)?;
                let symbols = segment.split_off(..counts.iter().map(|&count| usize::from(count)).sum())?;
                *self.codes.get_mut(class)?.get_mut(number)? = Code { counts, symbols };
            },
            BASELINE | EXTENDED if self.components.is_empty() => {
                let entries = segment.get(6..)?.as_chunks().0.iter().take(self.planes.len());
                self.components.extend(entries.map(|&[id, factors, quantiser]| Component {
                    id,
                    factors: nibbles(factors),
                    quantiser: quantiser.into(),
                }));
            }
            RESTART_INTERVAL => self.interval = u16::from_be_bytes(*segment.first_chunk()?).into(),
            SCAN => {
                (self.scan, self.restarts) = (self.scanned(segment).unwrap_or_default(), 0);
                self.decode_interval(following)?;
            }
            FIRST_RESTART..=LAST_RESTART if self.interval > 0 => {
                // They count to eight, which shows how many were lost.
                self.restarts += 1 + usize::from(code - FIRST_RESTART).wrapping_sub(self.restarts) % 8;
                self.decode_interval(following)?;
            }
            _ => {}
        }
        Some(())
    }

    fn scanned(&self, header: &[u8]) -> Option<Vec<Scanned<'a>>> {
        let (&count, entries) = header.split_first()?;
        let scanned = |&[id, tables]: &[u8; 2]| {
            let plane = self.components.iter().position(|component| component.id == id)?;
            let (component, (dc, ac)) = (&self.components[plane], nibbles(tables));
            Some(Scanned {
                plane,
                factors: if count == 1 { (1, 1) } else { component.factors },
                quantiser: self.quantisers.get(component.quantiser)?,
                dc: *self.codes[0].get(dc)?,
                ac: *self.codes[1].get(ac)?,
            })
        };
        entries.as_chunks().0.iter().take(count.into()).map(scanned).collect()
    }

    fn decode_interval(&mut self, data: &[u8]) -> Option<()> {
        let first = self.scan.first().filter(|first| first.factors.0 * first.factors.1 > 0)?;
        let (across, down) = blocks_in(&self.planes[first.plane]);
        let (across, down) = (across.div_ceil(first.factors.0), down.div_ceil(first.factors.1));
        let length = if self.interval == 0 { usize::MAX } else { self.interval };
        let (mut bits, mut predictions) = (Bits { rest: data, byte: 0, left: 0 }, vec![0; self.scan.len()]);
        for unit in (self.restarts * self.interval..across * down).take(length) {
            for (scanned, prediction) in self.scan.iter().zip(&mut predictions) {
                let (wide, high) = scanned.factors;
                for nth in 0..wide * high {
                    let block = scanned.block(&mut bits, prediction)?;
                    let at = (unit % across * wide + nth % wide, unit / across * high + nth / wide);
                    self.placed += usize::from(place(&mut self.planes[scanned.plane], at, &block));
                }
            }
        }
        Some(())
    }
}

impl Scanned<'_> {
    fn block(&self, bits: &mut Bits, prediction: &mut i16) -> Option<Block> {
        let length = bits.symbol(self.dc)?;
        *prediction = prediction.wrapping_add(bits.signed(nibbles(length).1)?);
        // Each row holds one vertical frequency, already transformed along the line.
        let mut rows = [[0.0_f32; 8]; 8];
        let mut add = |index: usize, value: i16| {
            let Some(&step) = self.quantiser.get(index) else { return };
            let ((v, u), value) = (ZIG_ZAG[index], f32::from(value) * f32::from(step));
            rows[v].iter_mut().zip(BASIS[u]).for_each(|(sum, cosine)| *sum += value * cosine);
        };
        add(0, *prediction);
        let mut index = 1;
        while index < 64 {
            let (zeros, length) = nibbles(bits.symbol(self.ac)?);
            if length == 0 && zeros < 15 {
                break;
            }
            add(index + zeros, bits.signed(length)?);
            index += zeros + 1;
        }
        let basis = &*BASIS;
        let sample = |x: usize, y: usize| (0..8).map(|v| rows[v][x] * basis[v][y]).sum::<f32>() + 128.5;
        Some(std::array::from_fn(|y| std::array::from_fn(|x| sample(x, y) as u8)))
    }
}

/// Coded data, which ends at the next marker.
struct Bits<'a> {
    rest: &'a [u8],
    byte: u8,
    left: u32,
}

impl Bits<'_> {
    fn bit(&mut self) -> Option<u8> {
        if self.left == 0 {
            (self.byte, self.rest) = match self.rest {
                [0xFF, 0x00, rest @ ..] => (0xFF, rest),
                [] | [0xFF, ..] => return None,
                [byte, rest @ ..] => (*byte, rest),
            };
            self.left = 8;
        }
        self.left -= 1;
        Some(self.byte >> self.left & 1)
    }

    fn symbol(&mut self, code: Code) -> Option<u8> {
        // Among the codes of each length in turn.
        let (mut rank, mut shorter) = (0, 0);
        for count in code.counts.iter().map(|&count| usize::from(count)) {
            rank = 2 * rank + usize::from(self.bit()?);
            if rank < count {
                return code.symbols.get(shorter + rank).copied();
            }
            (rank, shorter) = (rank - count, shorter + count);
        }
        None
    }

    fn signed(&mut self, length: usize) -> Option<i16> {
        let value = (0..length).try_fold(0, |value, _| Some(2 * value + i32::from(self.bit()?)))?;
        Some(if 2 * value < 1 << length { value + 1 - (1 << length) } else { value } as i16)
    }
}

fn nibbles(byte: u8) -> (usize, usize) {
    (usize::from(byte >> 4), usize::from(byte & 15))
}

fn blocks_in<Samples>(plane: &Plane<Samples>) -> (usize, usize) {
    (plane.size.width.div_ceil(8), plane.size.height.div_ceil(8))
}

/// False for a block that only pads a coded unit.
fn place(plane: &mut Plane<&mut [u8]>, (column, row): (usize, usize), block: &Block) -> bool {
    for (line, samples) in plane.samples.chunks_exact_mut(plane.size.width).skip(8 * row).zip(block) {
        line.iter_mut().skip(8 * column).zip(samples).for_each(|(place, &sample)| *place = sample);
    }
    let (across, down) = blocks_in(plane);
    column < across && row < down
}
