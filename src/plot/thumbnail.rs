//! A reduced copy of a picture, to be shown in a plot or on a page.
//!
//! jpeg-encoder codes it. That crate is based in part on the work of the Independent JPEG Group.

use image::RgbImage;
use jpeg_encoder::{ColorType, Encoder};

use super::data_uri;
use crate::measure::{FrameSet, SamplePlane};

const QUALITY: u8 = 75;
/// A pixel of the copy is the mean of at most so many samples across and down.
const MAX_TAPS: usize = 4;

/// A reduced copy as a JPEG's data URI.
pub fn thumbnail(set: &FrameSet, side: usize) -> String {
    let (copy, mut file) = (reduced_copy(set, side), Vec::new());
    // It writes to memory, and the size fits the pixels, so nothing can fail.
    _ = Encoder::new(&mut file, QUALITY).encode(
        &copy,
        copy.width() as u16,
        copy.height() as u16,
        ColorType::Rgb,
    );
    data_uri("image/jpeg", &file)
}

/// The first frame, no larger than `side` either way. Linear samples get sRGB's curve.
pub(super) fn reduced_copy(set: &FrameSet, side: usize) -> RgbImage {
    let longest = set.size.width.max(set.size.height).max(side);
    let [width, height] = [set.size.width, set.size.height].map(|length| (length * side / longest).max(1));
    let planes = set.planes();
    let shown = [&planes[0], &planes[planes.len().min(2) - 1], &planes[planes.len() - 1]];
    let levels: Vec<_> =
        set.tone.light_table()[..=usize::from(set.tone.white)].iter().map(|&light| srgb(light)).collect();
    let mut pixels = RgbImage::new(width as u32, height as u32);
    for (channel, plane) in shown.into_iter().enumerate() {
        for (pixel, sample) in pixels.chunks_exact_mut(3).zip(reduced(plane, width, height)) {
            pixel[channel] = levels[sample.min(levels.len() - 1)];
        }
    }
    pixels
}

fn reduced(plane: &SamplePlane, width: usize, height: usize) -> Vec<usize> {
    let taps = |count: usize, all: usize| -> Vec<Vec<usize>> {
        let taps_of = |at: usize| {
            let first = at * all / count;
            let length = ((at + 1) * all / count - first).max(1);
            (first..all.min(first + length)).step_by(length.div_ceil(MAX_TAPS)).collect()
        };
        (0..count).map(taps_of).collect()
    };
    let (across, down) = (taps(width, plane.size.width), taps(height, plane.size.height));
    let mut means = Vec::with_capacity(width * height);
    for rows in &down {
        for columns in &across {
            let row_sum = |y: &usize| {
                columns.iter().map(|x| usize::from(plane.samples[y * plane.size.width + x])).sum::<usize>()
            };
            means.push(rows.iter().map(row_sum).sum::<usize>() / (rows.len() * columns.len()).max(1));
        }
    }
    means
}

fn srgb(light: f32) -> u8 {
    let level = if light <= 0.003_130_8 { 12.92 * light } else { 1.055 * light.powf(1.0 / 2.4) - 0.055 };
    (255.0 * level).round() as u8
}
