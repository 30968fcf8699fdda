//! Makes a JPEG file of a bare scan. Many older bridges send only the coded data, and leave every header to the driver.

use anyhow::{Context, Result, ensure};

use super::headers::{BASELINE, JpegTables};
use crate::notation::Size;
use crate::video::Layout;
use crate::video::jpeg::{self, END, HUFFMAN_TABLES, MarkerParser, SCAN, START};

/// What the headers of a bare scan would say, its size and its quantisers aside.
#[derive(PartialEq)]
pub struct BareScan {
    /// Grey, or a subsampling of Y, Cb and Cr, which come in that order.
    pub layout: Layout,
    /// The body of a DHT segment, with tables 0 for luma and 1 for chroma. `None` for the typical tables.
    pub huffman: Option<Vec<i64>>,
    /// Whether a zero follows each FF of the data, as in a file.
    pub is_stuffed: bool,
}

impl BareScan {
    /// `data` between headers and an end marker. The first quantiser table is for luma, and the last for chroma.
    pub(super) fn with_headers(&self, data: &[u8], size: Size, quantisers: usize) -> Result<Vec<u8>> {
        ensure!(quantisers > 0, "a bare JPEG scan needs its quantisers");
        // Each component's number, its blocks across and down in an MCU, its quantiser and its Huffman tables.
        let components = match self.layout.subsampling() {
            Some((across, down)) => {
                let chroma = |id| (id, 0x11, quantisers as u8 - 1, 0x11);
                vec![(1, (across << 4 | down) as u8, 0, 0x00), chroma(2), chroma(3)]
            }
            None => vec![(1, 0x11, 0, 0x00)],
        };
        let count = components.len() as u8;
        let [height, width] = [size.height, size.width].map(|side| (side as u16).to_be_bytes());
        let mut frame = [&[8][..], &height, &width, &[count]].concat();
        let mut scan = vec![count];
        for (id, factors, quantiser, codes) in components {
            frame.extend([id, factors, quantiser]);
            scan.extend([id, codes]);
        }
        // All 64 coefficients, in one pass.
        scan.extend([0, 63, 0]);

        let mut file = START.to_vec();
        file.extend(jpeg::segment(BASELINE, &frame));
        if let Some(entries) = &self.huffman {
            file.extend(jpeg::segment(HUFFMAN_TABLES, &huffman_tables(entries)?));
        }
        file.extend(jpeg::segment(SCAN, &scan));
        if self.is_stuffed {
            file.extend(data);
        } else {
            for piece in data.split_inclusive(|&byte| byte == 0xFF) {
                file.extend(piece);
                file.extend(piece.ends_with(&[0xFF]).then_some(0));
            }
        }
        if MarkerParser::default().find_end(&file).is_none() {
            file.extend([0xFF, END]);
        }
        Ok(file)
    }
}

fn huffman_tables(entries: &[i64]) -> Result<Vec<u8>> {
    let bytes: Option<Vec<_>> = entries.iter().map(|&entry| u8::try_from(entry).ok()).collect();
    let is_valid = |bytes: &Vec<u8>| {
        (1..=jpeg::MAX_SEGMENT).contains(&bytes.len())
            && JpegTables::default().see(HUFFMAN_TABLES, bytes).is_some()
    };
    bytes.filter(is_valid).context(
        "`huffman` is no body of a DHT segment: each table is its class and number, 16 counts, and then its symbols",
    )
}
