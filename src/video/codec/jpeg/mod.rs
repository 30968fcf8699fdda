//! Baseline JPEG, to planes that nothing has resampled.
//!
//! JPEG has no checksum. A scan that does not end with its last block shows a lost or repeated packet; a changed
//! bit may not show. The decoder is our own because the usual ones let such scans pass, and give up where we go on.

mod block;
mod headers;
mod huffman;
mod scans;

use std::fmt::Display;

use anyhow::{Context, Result};

use crate::notation::Size;
use crate::video::picture::Layout;
use crate::video::{DamageKind, DecodeProgress, Frame, Picture, jpeg};
use headers::FrameHeader;

/// A table in zig-zag order, as a JPEG file holds it.
pub fn quantiser(entries: &[i64]) -> Result<[u8; 64]> {
    let bytes = entries.iter().map(|&entry| u8::try_from(entry).ok()).collect::<Option<Vec<_>>>();
    bytes
        .and_then(|bytes| bytes.try_into().ok())
        .context("a JPEG quantiser table has 64 entries from 0 to 255")
}

/// `tables` are worked out only if the data lacks its own. The data states its size and layout, which must be
/// those expected.
pub fn decode(
    data: &[u8],
    expected: Option<Size>,
    expected_layout: Option<Layout>,
    tables: impl Iterator<Item = Result<[u8; 64]>>,
    frame: &mut Frame,
) -> Result<()> {
    let has_its_own = jpeg::has_segment(data, jpeg::QUANTISERS);
    let tables = if has_its_own { Vec::new() } else { tables.collect::<Result<_>>()? };
    let file = jpeg::completed(data, &tables);
    let invalid = |why: &dyn Display| DamageKind::BadData.because(format!("its JPEG data is invalid: {why}"));
    match FrameHeader::of(&file) {
        Ok(header) => {
            let picture = frame.picture.insert(Picture::blank(header.size, header.layout));
            let outcome = scans::decode(&file, &header, picture);
            frame.decoded = Some(decoded(outcome.blocks, picture));
            if let Some(fault) = outcome.fault {
                frame.raw.mark_damaged(invalid(&fault));
            }
        }
        Err(error) => {
            frame.raw.mark_damaged(invalid(&error));
            frame.obstacle = Some(format!("its JPEG headers are unusable: {error}"));
            frame.decoded =
                expected.zip(expected_layout).map(|(size, layout)| decoded(0, &Picture::blank(size, layout)));
        }
    }
    frame.jpeg = Some(file);
    if let Some(Picture { size, layout, .. }) = frame.picture {
        frame.size = Some(size);
        if expected_layout.is_some_and(|expected| expected != layout) {
            frame.raw.mark_damaged(
                DamageKind::BadHeader.because("its subsampling is not the one that was set up"),
            );
        }
        if let Some(expected) = expected.filter(|&expected| expected != size) {
            let detail = format!("it is {size}, not the {expected} that was set up");
            frame.raw.mark_damaged(DamageKind::BadHeader.because(detail));
        }
    }
    Ok(())
}

fn decoded(blocks: usize, picture: &Picture) -> DecodeProgress {
    let expected = picture.planes().iter().map(scans::blocks_in).map(|(across, down)| across * down).sum();
    DecodeProgress { unit: "blocks", count: blocks.min(expected), expected }
}
