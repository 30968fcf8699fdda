//! Plain samples, with the planes interleaved in a pattern that repeats along each line.
//!
//! A line holds whole repeats of its pattern. SampleCoding beyond the picture's width are dropped.

use anyhow::Result;

use super::LinePatterns;
use super::raster::Raster;
use crate::video::picture::Layout;
use crate::video::{DecodeProgress, Picture};

/// How a packed format's bytes are to be interpreted.
#[derive(PartialEq)]
pub struct SampleCoding {
    pub signed_luma: bool,
    pub signed_chroma: bool,
    pub swap_uv: bool,
    pub limited: bool,
}

pub fn decode(
    lines: &LinePatterns,
    samples: &SampleCoding,
    raster: &Raster,
) -> Result<(Picture, DecodeProgress)> {
    let layout = lines.subsampling.and_then(Layout::with_subsampling).unwrap_or(Layout::GREY);
    let mut picture = Picture { is_limited: samples.limited, ..Picture::blank(raster.size(), layout) };
    let mut planes = picture.planes_mut();
    if let ([_, u, v], true) = (&mut planes[..], samples.swap_uv) {
        std::mem::swap(u, v);
    }
    let signs =
        [samples.signed_luma, samples.signed_chroma, samples.signed_chroma].map(|is| u8::from(is) << 7);
    let lengths: Vec<_> = lines
        .patterns
        .iter()
        .map(|pattern| raster.size().width.div_ceil(pattern.count(0)) * pattern.0.len())
        .collect();

    let mut filled = [0; 3];
    let decoded = raster.each_line(&lengths, |y, line| {
        let pattern = &lines.patterns[y % lines.patterns.len()];
        for (index, plane) in planes.iter_mut().enumerate().filter(|&(index, _)| pattern.count(index) > 0) {
            let Some(row) = plane.samples.chunks_exact_mut(plane.size.width).nth(filled[index]) else {
                continue;
            };
            filled[index] += 1;
            for (nth, offset) in pattern.places(index).enumerate() {
                let places = row.iter_mut().skip(nth).step_by(pattern.count(index));
                for (place, repeat) in places.zip(line.chunks_exact(pattern.0.len())) {
                    *place = repeat[offset] ^ signs[index];
                }
            }
        }
    })?;
    // At an odd height, the line with a plane's last row may never be sent.
    let is_complete = decoded.count == decoded.expected;
    for (plane, rows) in planes.iter_mut().zip(filled).filter(|&(_, rows)| rows > 0 && is_complete) {
        let width = plane.size.width;
        for row in rows..plane.size.height {
            plane.samples.copy_within((row - 1) * width..row * width, row * width);
        }
    }
    Ok((picture, decoded))
}
