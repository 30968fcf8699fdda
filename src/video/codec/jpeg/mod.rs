//! Baseline JPEG, through zune-jpeg in its strict mode, to planes that nothing has resampled.
//!
//! JPEG has no checksum. A scan that does not end with its last block shows a lost or repeated packet, which
//! zune-jpeg lets pass, so we count the blocks beside it. A changed bit may not show.

mod huffman;
mod salvage;
mod scans;

use anyhow::{Context, Result, bail, ensure};
use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::options::DecoderOptions;

use crate::notation::Size;
use crate::video::picture::Layout;
use crate::video::{Decoded, Frame, Harm, Picture, jpeg};
use scans::Walk;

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
    let tables = if jpeg::has_quantisers(data) { Vec::new() } else { tables.collect::<Result<_>>()? };
    let file = jpeg::completed(data, &tables);
    let (picture, fault) = rayon::join(
        || planes(&file, Effort::Strict),
        || Walk::through(&file, &mut ()).and_then(|walk| walk.fault),
    );
    match picture.and_then(|picture| fault.map_or(Ok(picture), |fault| bail!(fault))) {
        Ok(picture) => {
            let blocks = salvage::blocks_of(&picture);
            frame.decoded = Some(Decoded { unit: "blocks", count: blocks, expected: blocks });
            frame.picture = Some(picture);
        }
        Err(error) => {
            frame.raw.harm(Harm::BadData.because(format!("its JPEG data is invalid: {error}")));
            if let Err(error) = take_what_there_is(&file, frame) {
                frame.obstacle = Some(format!("its JPEG headers are unusable: {error}"));
                let blocks = expected
                    .zip(expected_layout)
                    .map(|(size, layout)| salvage::blocks_of(&Picture::blank(size, layout)));
                frame.decoded = blocks.map(|expected| Decoded { unit: "blocks", count: 0, expected });
            }
        }
    }
    frame.jpeg = Some(file);
    if let Some(Picture { size, layout, .. }) = frame.picture {
        frame.size = Some(size);
        if expected_layout.is_some_and(|expected| expected != layout) {
            frame.raw.harm(Harm::BadHeader.because("its subsampling is not the one that was set up"));
        }
        if let Some(expected) = expected.filter(|&expected| expected != size) {
            frame
                .raw
                .harm(Harm::BadHeader.because(format!("it is {size}, not the {expected} that was set up")));
        }
    }
    Ok(())
}

fn take_what_there_is(file: &[u8], frame: &mut Frame) -> Result<()> {
    let mut picture = planes(file, Effort::HeadersOnly)?;
    frame.decoded = salvage::fill(&mut picture, file);
    frame.picture = Some(if frame.decoded.is_some() { picture } else { planes(file, Effort::Lenient)? });
    Ok(())
}

#[derive(Clone, Copy, PartialEq)]
enum Effort {
    Strict,
    Lenient,
    /// For a blank picture of the right shape.
    HeadersOnly,
}

fn planes(file: &[u8], effort: Effort) -> Result<Picture> {
    let strictly = effort == Effort::Strict;
    let mut decoder = JpegDecoder::new_with_options(
        ZCursor::new(file),
        DecoderOptions::default().set_strict_mode(strictly),
    );
    let said = |error: zune_jpeg::errors::DecodeErrors| {
        anyhow::anyhow!("{}", error.to_string().trim().trim_matches('"'))
    };
    decoder.decode_headers().map_err(said)?;
    let is_progressive = decoder.info().is_some_and(|info| info.sof.is_progressive());
    let mut output = decoder.raw_output();
    let (components, count) =
        output.layout().zip(output.num_components()).context("it has no frame header")?;
    let layout = match components.get(..count).unwrap_or_default() {
        [_] => Some(Layout::Grey),
        [luma, u, v] if u == v => {
            let across = luma.horizontal_sampling_factor.checked_div(u.horizontal_sampling_factor);
            across
                .zip(luma.vertical_sampling_factor.checked_div(u.vertical_sampling_factor))
                .and_then(Layout::with_subsampling)
        }
        _ => None,
    };
    let Some(layout) = layout else { bail!("it is neither grey, 4:2:0, 4:2:2 nor 4:4:4") };
    let scanned = jpeg::scanned_components(file);
    ensure!(
        !strictly || is_progressive || scanned == count,
        "its scans hold {scanned} components, not {count}"
    );

    let mut picture =
        Picture::blank(Size::new(components[0].width as i64, components[0].height as i64)?, layout);
    if effort == Effort::HeadersOnly {
        return Ok(picture);
    }
    let (strides, mut samples): (Vec<_>, Vec<_>) =
        picture.planes_mut().into_iter().map(|plane| (plane.size.width, plane.samples)).unzip();
    let decoded = output.decode_into_planes_strided(&mut samples, &strides).map_err(said);
    // Otherwise we take what there is.
    if strictly { decoded.map(|()| picture) } else { Ok(picture) }
}
