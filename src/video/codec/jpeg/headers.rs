//! The segments of baseline JPEG (ITU-T T.81, annex B) that say how to read its scans.

use anyhow::{Context, Result, bail, ensure};

use super::block::Waves;
use super::huffman::{HuffmanTable, nibbles};
use crate::notation::Size;
use crate::video::jpeg::{self, HUFFMAN_TABLES, QUANTISERS};
use crate::video::picture::Layout;

pub const BASELINE: u8 = 0xC0;
const EXTENDED: u8 = 0xC1;
const RESTART_INTERVAL: u8 = 0xDD;

/// The SOF segment: a picture's size, subsampling and components.
pub struct FrameHeader {
    pub size: Size,
    pub layout: Layout,
    components: Vec<Component>,
}

struct Component {
    id: u8,
    factors: (usize, usize),
    quantiser: usize,
}

impl FrameHeader {
    /// A header alone cannot claim a very large picture: that must be the `expected` size.
    pub fn of(file: &[u8], expected: Option<Size>) -> Result<Self> {
        let (code, segment, _) = jpeg::markers(file)
            .find(|&(code, ..)| jpeg::is_frame_header(code))
            .context("it has no frame header")?;
        let (&[bits, h0, h1, w0, w1, count], entries) =
            segment.split_first_chunk().context("its frame header is cut off")?;
        ensure!([BASELINE, EXTENDED].contains(&code) && bits == 8, "only baseline JPEG is decoded");
        ensure!(entries.len() == 3 * usize::from(count), "its frame header has the wrong length");
        let component = |&[id, factors, quantiser]: &[u8; 3]| Component {
            id,
            factors: nibbles(factors),
            quantiser: quantiser.into(),
        };
        let components: Vec<_> = entries.as_chunks().0.iter().map(component).collect();
        let ratio =
            |luma: usize, chroma: usize| luma.checked_div(chroma).filter(|ratio| ratio * chroma == luma);
        let layout = match &components[..] {
            [_] => Some(Layout::GREY),
            [luma, u, v] if u.factors == v.factors => ratio(luma.factors.0, u.factors.0)
                .zip(ratio(luma.factors.1, u.factors.1))
                .and_then(Layout::with_subsampling),
            _ => None,
        };
        let Some(layout) = layout else { bail!("it is neither grey, 4:2:0, 4:2:2 nor 4:4:4") };
        let (width, height) = (u16::from_be_bytes([w0, w1]), u16::from_be_bytes([h0, h1]));
        let size = match expected {
            Some(size) if (size.width, size.height) == (width.into(), height.into()) => size,
            _ => Size::new(width.into(), height.into())?,
        };
        Ok(Self { size, layout, components })
    }
}

/// What the segments so far have defined.
#[derive(Default)]
pub struct JpegTables {
    /// The MCUs from one restart marker to the next, or 0.
    pub interval: usize,
    quantisers: [Option<[u16; 64]>; 4],
    /// The DC tables, then the AC tables.
    codes: [[Option<HuffmanTable>; 4]; 2],
}

/// A component in a scan.
pub struct ScanComponent<'a> {
    pub plane: usize,
    /// Its blocks across and down in an MCU.
    pub factors: (usize, usize),
    pub waves: Waves,
    pub dc: &'a HuffmanTable,
    pub ac: &'a HuffmanTable,
}

impl JpegTables {
    /// `None` if the segment makes no sense.
    pub fn see(&mut self, code: u8, mut segment: &[u8]) -> Option<()> {
        if code == RESTART_INTERVAL {
            self.interval = u16::from_be_bytes(*segment.first_chunk()?).into();
        }
        while [QUANTISERS, HUFFMAN_TABLES].contains(&code) && !segment.is_empty() {
            let (kind, number) = nibbles(*segment.split_off_first()?);
            if code == QUANTISERS {
                let entry_bytes = 1 + kind.min(1);
                let entries = segment.split_off(..64 * entry_bytes)?;
                let entry = |index: usize| {
                    entries[index * entry_bytes..][..entry_bytes]
                        .iter()
                        .fold(0, |entry, &byte| entry << 8 | u16::from(byte))
                };
                *self.quantisers.get_mut(number)? = Some(std::array::from_fn(entry));
            } else {
                let counts = segment.split_off(..16)?;
                let symbols = segment.split_off(..counts.iter().map(|&count| usize::from(count)).sum())?;
                *self.codes.get_mut(kind)?.get_mut(number)? = Some(HuffmanTable::new(counts, symbols));
            }
        }
        Some(())
    }

    /// `None` if the scan's header names a component or a table that there is not.
    pub fn scan(&self, frame: &FrameHeader, header: &[u8]) -> Option<Vec<ScanComponent<'_>>> {
        let (&count, entries) = header.split_first()?;
        let scanned = |&[id, tables]: &[u8; 2]| {
            let plane = frame.components.iter().position(|component| component.id == id)?;
            let (component, (dc, ac)) = (&frame.components[plane], nibbles(tables));
            Some(ScanComponent {
                plane,
                factors: if count == 1 { (1, 1) } else { component.factors },
                waves: Waves::new(self.quantisers.get(component.quantiser)?.as_ref()?),
                dc: self.codes[0].get(dc)?.as_ref()?,
                ac: self.codes[1].get(ac)?.as_ref()?,
            })
        };
        let scan: Vec<_> =
            entries.as_chunks().0.get(..count.into())?.iter().map(scanned).collect::<Option<_>>()?;
        (!scan.is_empty() && scan.iter().all(|scanned| scanned.factors.0 * scanned.factors.1 > 0))
            .then_some(scan)
    }
}
