//! The W99681CF's JPEG: baseline, with one scan for each component and no tables (ITU-T T.81).
//!
//! jpeg-encoder codes the scans, and the segments around them are the chip's. That crate is based in
//! part on the work of the Independent JPEG Group.

use std::ops::Range;

use jpeg_encoder::{ColorType, Encoder, QuantizationTableType, SamplingFactor};

use super::registers::*;
use super::scaler::{ScaledPlane, Scaler};
use crate::sim::coded::{END_OF_IMAGE, MARKER, START_OF_IMAGE, START_OF_SCAN, scans};

const START_OF_FRAME: u8 = 0xC0;
const DEFINE_RESTART: u8 = 0xDD;

const SAMPLE_BITS: u8 = 8;
const SIZE_STEP: usize = 16;
/// Has no effect on tables that are given entry by entry.
const ANY_QUALITY: u8 = 50;
/// jpeg-encoder gives chroma scans of their own only in 4:1:1, so each sample goes in this many times.
const CHROMA_REPEATS: usize = 4;

/// The JPEG encoder, as the registers have set it up.
pub struct Jpeg {
    /// For luma and for chroma, row by row.
    tables: [[u16; 64]; 2],
    restart_interval: u16,
}

impl Jpeg {
    /// `None` unless the encoder is running, and set up for this picture.
    pub fn of(registers: &W99681cfRegisters, picture: &Scaler) -> Option<Self> {
        let running = registers.any(ENCODER_ON)
            && registers.any(ENCODER_CLOCK)
            && !registers.any(ENCODER_TEST)
            && !registers.any(UPSCALE);
        let size_works = [(JPEG_WIDTH, picture.width), (JPEG_HEIGHT, picture.height)].into_iter().all(
            |(address, pixels)| usize::from(registers.get(address)) == pixels && pixels % SIZE_STEP == 0,
        );
        let tables = [LUMA_TABLE, CHROMA_TABLE].map(|addresses| table(registers, addresses));
        (running && size_works && !tables.as_flattened().contains(&0))
            .then(|| Self { tables, restart_interval: registers.get(RESTART_INTERVAL) })
    }

    /// One frame, padded to whole words.
    pub fn encode(&self, [y, u, v]: &[ScaledPlane; 3]) -> Option<Vec<u8>> {
        let luma_file = self.file(&y.samples, (y.width, y.height), ColorType::Luma)?;
        let pixels: Vec<_> =
            u.samples.iter().zip(&v.samples).map(|(&u, &v)| [[0, u, v]; CHROMA_REPEATS]).collect();
        let size = (u.width * CHROMA_REPEATS, u.height);
        let chroma_file = self.file(pixels.as_flattened().as_flattened(), size, ColorType::Ycbcr)?;
        let [y_scan] = scans(&luma_file).try_into().ok()?;
        let [_, u_scan, v_scan] = scans(&chroma_file).try_into().ok()?;
        let (y_scan, u_scan, v_scan) = (&luma_file[y_scan], &chroma_file[u_scan], &chroma_file[v_scan]);

        let size = [y.height, y.width].map(|pixels| (pixels as u16).to_be_bytes());
        let luma_sampling = if u.height == y.height { 0x21 } else { 0x22 };
        // Their number, then the id, the sampling and the quantiser table of each.
        let components = [3, 1, luma_sampling, 0, 2, 0x11, 1, 3, 0x11, 1];

        let mut frame = vec![MARKER, START_OF_IMAGE];
        frame.extend(segment(START_OF_FRAME, &[&[SAMPLE_BITS], size.as_flattened(), &components].concat()));
        frame.extend(segment(DEFINE_RESTART, &self.restart_interval.to_be_bytes()));
        for (id, huffman_tables, scan) in [(1, 0x00, y_scan), (2, 0x11, u_scan), (3, 0x11, v_scan)] {
            frame.extend(segment(START_OF_SCAN, &[1, id, huffman_tables, 0, 63, 0]));
            frame.extend(scan);
        }
        frame.extend([MARKER, END_OF_IMAGE]);
        frame.resize(frame.len().next_multiple_of(2), 0);
        Some(frame)
    }

    fn file(&self, samples: &[u8], (width, height): (usize, usize), kind: ColorType) -> Option<Vec<u8>> {
        let [luma, chroma] = self.tables.map(|table| QuantizationTableType::Custom(Box::new(table)));
        let mut file = Vec::new();
        let mut encoder = Encoder::new(&mut file, ANY_QUALITY);
        encoder.set_quantization_tables(luma, chroma);
        encoder.set_restart_interval(self.restart_interval);
        encoder.set_sampling_factor(SamplingFactor::R_4_1_1);
        encoder.encode(samples, width as u16, height as u16, kind).ok()?;
        Some(file)
    }
}

/// The registers hold two entries each, low byte first, in zig-zag order.
fn table(registers: &W99681cfRegisters, addresses: Range<u8>) -> [u16; 64] {
    let mut zig_zag: [usize; 64] = std::array::from_fn(|place| place);
    zig_zag.sort_by_key(|place| {
        let (row, column) = (place / 8, place % 8);
        (row + column, if (row + column) % 2 == 1 { row } else { column })
    });
    let mut table = [0; 64];
    for (place, entry) in zig_zag.into_iter().zip(addresses.flat_map(|at| registers.get(at).to_le_bytes())) {
        table[place] = entry.into();
    }
    table
}

fn segment(kind: u8, body: &[u8]) -> Vec<u8> {
    [&[MARKER, kind], &(2 + body.len() as u16).to_be_bytes(), body].concat()
}
