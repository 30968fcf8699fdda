//! Baseline JPEG, to planes that nothing has resampled.
//!
//! JPEG has no checksum. A scan that does not end with its last block shows a lost or repeated packet; a changed
//! bit may not show. The decoder is our own because the usual ones let such scans pass, and give up where we go on.

mod bare;
mod block;
mod headers;
mod huffman;
mod scans;

use std::fmt::Display;

use anyhow::{Context, Result};

use crate::notation::Size;
use crate::video::codec::Decoded;
use crate::video::picture::Layout;
use crate::video::{DamageKind, DecodeProgress, Picture, jpeg};
pub use bare::BareScan;
use headers::FrameHeader;

/// A table in zig-zag order, as a JPEG file holds it.
fn quantiser(entries: &[i64]) -> Result<[u8; 64]> {
    let bytes = entries.iter().map(|&entry| u8::try_from(entry).ok()).collect::<Option<Vec<_>>>();
    bytes
        .and_then(|bytes| bytes.try_into().ok())
        .context("a JPEG quantiser table has 64 entries from 0 to 255")
}

/// `data` has no headers, so these say all.
pub fn decode_bare(data: &[u8], size: Size, scan: &BareScan, quantisers: &[Vec<i64>]) -> Result<Decoded> {
    decode(&scan.with_headers(data, size, quantisers.len())?, Some(size), Some(scan.layout), quantisers)
}

/// The size of the picture that `decode` would make.
pub fn stated_size(data: &[u8], expected: Option<Size>) -> Option<Size> {
    FrameHeader::of(data, expected).ok().map(|header| header.size)
}

/// The data states its size and layout, which must be those expected.
pub fn decode(
    data: &[u8],
    expected: Option<Size>,
    expected_layout: Option<Layout>,
    quantisers: &[Vec<i64>],
) -> Result<Decoded> {
    let tables: Vec<_> = quantisers.iter().map(|entries| quantiser(entries)).collect::<Result<_>>()?;
    let file = jpeg::completed(data, &tables);
    let invalid = |why: &dyn Display| DamageKind::BadData.because(format!("its JPEG data is invalid: {why}"));
    let header = match FrameHeader::of(&file, expected) {
        Ok(header) => header,
        Err(error) => {
            return Ok(Decoded {
                picture: None,
                progress: expected
                    .zip(expected_layout)
                    .map(|(size, layout)| progress(0, &Picture::blank(size, layout))),
                damage: Some(invalid(&error)),
                obstacle: Some(format!("its JPEG headers are unusable: {error}")),
                jpeg: Some(file),
                ..Decoded::default()
            });
        }
    };
    let mut picture = Picture { is_cosited: false, ..Picture::blank(header.size, header.layout) };
    let outcome = scans::decode(&file, &header, &mut picture);
    let damage = match (outcome.fault, expected) {
        (Some(fault), _) => Some(invalid(&fault)),
        _ if expected_layout.is_some_and(|expected| expected != header.layout) => {
            Some(DamageKind::BadHeader.because("its subsampling is not the one that was set up"))
        }
        (_, Some(expected)) if expected != header.size => Some(
            DamageKind::BadHeader
                .because(format!("it is {}, not the {expected} that was set up", header.size)),
        ),
        _ => None,
    };
    Ok(Decoded {
        progress: Some(progress(outcome.blocks, &picture)),
        picture: Some(picture),
        damage,
        jpeg: Some(file),
        ..Decoded::default()
    })
}

fn progress(blocks: usize, picture: &Picture) -> DecodeProgress {
    let expected = picture.planes().iter().map(scans::blocks_in).map(|(across, down)| across * down).sum();
    DecodeProgress { unit: "blocks", count: blocks.min(expected), expected }
}
