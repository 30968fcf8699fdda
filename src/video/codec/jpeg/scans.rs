//! Walks through the blocks of baseline JPEG (ITU-T T.81, annex E), and sees whether the data fits them exactly.
//!
//! Huffman codes soon fall back into step after lost or repeated bytes, so often only the count of blocks shows
//! the damage. After a fault, the walk goes on at the next restart marker or scan.

use std::ops::Range;
use std::rc::Rc;

use super::huffman::{Bits, Code, nibbles};
use crate::video::jpeg::{self, HUFFMAN_TABLES, QUANTISERS, SCAN};

const BASELINE: u8 = 0xC0;
const EXTENDED: u8 = 0xC1;
const RESTART_INTERVAL: u8 = 0xDD;
const FIRST_RESTART: u8 = 0xD0;
const LAST_RESTART: u8 = 0xD7;

const ENDS_EARLY: &str = "a scan ends early, or has a code that cannot occur";
const GOES_ON: &str = "a scan goes on after its last block";
const OUT_OF_TURN: &str = "a restart marker is out of turn";

/// Whoever wants the blocks.
pub trait Blocks {
    /// `index` is in zig-zag order. Each block begins with index 0.
    fn coefficient(&mut self, index: usize, value: i16, quantiser: &[u8]);
    /// The block at this column and row is complete.
    fn end(&mut self, plane: usize, at: (usize, usize));
}

impl Blocks for () {
    fn coefficient(&mut self, _: usize, _: i16, _: &[u8]) {}
    fn end(&mut self, _: usize, _: (usize, usize)) {}
}

#[derive(Default)]
pub struct Walk<'a> {
    /// The first thing that was wrong with the coded data.
    pub fault: Option<&'static str>,
    size: (usize, usize),
    components: Vec<Component>,
    quantisers: [&'a [u8]; 4],
    /// For DC values, then for the others.
    codes: [[Option<Rc<Code>>; 4]; 2],
    /// The coded units from one restart marker to the next, or 0.
    interval: usize,
    scan: Vec<Scanned<'a>>,
    restarts: usize,
    units_to_come: usize,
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
    dc: Rc<Code>,
    ac: Rc<Code>,
}

impl<'a> Walk<'a> {
    /// `None` if the file is not baseline.
    pub fn through(file: &'a [u8], blocks: &mut impl Blocks) -> Option<Self> {
        let mut walk = Self::default();
        for (code, segment, following) in jpeg::markers(file) {
            if (FIRST_RESTART..=LAST_RESTART).contains(&code) {
                walk.restart(usize::from(code - FIRST_RESTART), following, blocks);
                continue;
            }
            walk.note(walk.units_to_come > 0, ENDS_EARLY);
            // A segment that makes no sense is passed over.
            let _ = walk.see(code, segment);
            if code == SCAN {
                walk.read_interval(following, blocks);
            }
        }
        (!walk.components.is_empty()).then_some(walk)
    }

    fn note(&mut self, is_so: bool, fault: &'static str) {
        self.fault = self.fault.or(is_so.then_some(fault));
    }

    fn see(&mut self, code: u8, mut segment: &'a [u8]) -> Option<()> {
        match code {
            QUANTISERS => loop {
                let number = usize::from(*segment.split_off_first()?);
                *self.quantisers.get_mut(number)? = segment.split_off(..64)?;
            },
            HUFFMAN_TABLES => loop {
                let (class, number) = nibbles(*segment.split_off_first()?);
                let counts = segment.split_off(..16)?;
                let symbols = segment.split_off(..counts.iter().map(|&count| usize::from(count)).sum())?;
                *self.codes.get_mut(class)?.get_mut(number)? = Some(Code::new(counts, symbols).into());
            },
            BASELINE | EXTENDED if self.components.is_empty() => {
                let (&[_, high, low, left, right, count], entries) = segment.split_first_chunk()?;
                self.size =
                    (u16::from_be_bytes([left, right]).into(), u16::from_be_bytes([high, low]).into());
                let entries = entries.as_chunks().0.iter().take(count.into());
                self.components.extend(entries.map(|&[id, factors, quantiser]| Component {
                    id,
                    factors: nibbles(factors),
                    quantiser: quantiser.into(),
                }));
            }
            RESTART_INTERVAL => self.interval = u16::from_be_bytes(*segment.first_chunk()?).into(),
            SCAN => (self.scan, self.restarts) = (self.scanned(segment).unwrap_or_default(), 0),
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
                dc: self.codes[0].get(dc)?.clone()?,
                ac: self.codes[1].get(ac)?.clone()?,
            })
        };
        entries.as_chunks().0.iter().take(count.into()).map(scanned).collect()
    }

    fn restart(&mut self, number: usize, data: &[u8], blocks: &mut impl Blocks) {
        // They count to eight, which shows how many were lost.
        let lost = number.wrapping_sub(self.restarts) % 8;
        self.note(lost > 0 || self.interval == 0, OUT_OF_TURN);
        if self.interval > 0 {
            self.restarts += 1 + lost;
            self.read_interval(data, blocks);
        }
    }

    /// The coded units of the scan, across and down.
    fn units(&self) -> Option<(usize, usize)> {
        let first = self.scan.first().filter(|first| first.factors.0 * first.factors.1 > 0)?;
        let (wide, high) = self.components[first.plane].factors;
        let (widest, highest) = self.components.iter().fold((1, 1), |most, component| {
            (component.factors.0.max(most.0), component.factors.1.max(most.1))
        });
        Some((
            (self.size.0 * wide).div_ceil(8 * widest * first.factors.0),
            (self.size.1 * high).div_ceil(8 * highest * first.factors.1),
        ))
    }

    fn read_interval(&mut self, data: &[u8], blocks: &mut impl Blocks) {
        let Some((across, down)) = self.units() else { return };
        let (first, all) = (self.restarts * self.interval, across * down);
        let end = if self.interval == 0 { all } else { all.min(first + self.interval) };
        self.units_to_come = all - end;

        let mut bits = Bits::new(data);
        let are_all_there = self.read_units(first..end, across, &mut bits, blocks).is_some();
        self.note(!are_all_there, ENDS_EARLY);
        // Some chips pad with zeros. In a scan of one component, zeros can be blocks.
        let is_padding = |&byte: &u8| byte == 0 && self.scan.len() > 1;
        self.note(!bits.surplus().iter().all(is_padding), GOES_ON);
    }

    fn read_units(
        &self,
        units: Range<usize>,
        across: usize,
        bits: &mut Bits,
        blocks: &mut impl Blocks,
    ) -> Option<()> {
        let mut predictions = vec![0_i16; self.scan.len()];
        for unit in units {
            for (scanned, prediction) in self.scan.iter().zip(&mut predictions) {
                let (wide, high) = scanned.factors;
                for nth in 0..wide * high {
                    bits.block(&scanned.dc, &scanned.ac, |index, mut value| {
                        if index == 0 {
                            value = prediction.wrapping_add(value);
                            *prediction = value;
                        }
                        blocks.coefficient(index, value, scanned.quantiser);
                    })?;
                    blocks.end(
                        scanned.plane,
                        (unit % across * wide + nth % wide, unit / across * high + nth / wide),
                    );
                }
            }
        }
        Some(())
    }
}
