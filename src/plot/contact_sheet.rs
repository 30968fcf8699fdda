//! Many small pictures in one PNG, each with a caption.

use anyhow::Result;
use image::codecs::png::PngEncoder;
use image::imageops::replace;
use image::{Rgb, RgbImage};

use super::font::{self, ADVANCE, LINE_HEIGHT};
use super::thumbnail::reduced_copy;
use crate::measure::{FrameSet, Region};

const GAP: u32 = 8;
/// Even a tiny picture needs room for its caption.
const MIN_CELL: (u32, u32) = (160, 60);
const PAPER: Rgb<u8> = Rgb([255; 3]);
const INK: Rgb<u8> = Rgb([0x22; 3]);
const OUTLINE: Rgb<u8> = Rgb([0xF0, 0xE4, 0x42]);
const NO_PICTURE: Rgb<u8> = Rgb([0xD5, 0x5E, 0x00]);

/// A picture for a contact sheet, made small as soon as it is taken.
pub struct TilePicture(RgbImage);

impl TilePicture {
    /// The first frame, for a sheet of `count` tiles, with an outline around `region`.
    pub fn new(set: &FrameSet, region: Option<Region>, count: usize) -> Self {
        let mut image = reduced_copy(set, if count <= 36 { 320 } else { 160 });
        if let Some(Region { left, top, size }) = region {
            let scaled = |first: usize, length: usize, whole: usize, shown: u32| {
                [first, first + length - 1].map(|edge| (edge * shown as usize / whole) as u32)
            };
            let across = scaled(left, size.width, set.size.width, image.width());
            let down = scaled(top, size.height, set.size.height, image.height());
            for (x, y, pixel) in image.enumerate_pixels_mut() {
                let is_within = (across[0]..=across[1]).contains(&x) && (down[0]..=down[1]).contains(&y);
                if is_within && (across.contains(&x) || down.contains(&y)) {
                    *pixel = OUTLINE;
                }
            }
        }
        Self(image)
    }
}

/// One place on a contact sheet.
pub struct Tile<'a> {
    /// Without one, the place is crossed out.
    pub picture: Option<&'a TilePicture>,
    pub caption: Vec<String>,
}

/// The tiles row by row, as a PNG file.
pub fn contact_sheet(title: &str, tiles: &[Tile], columns: usize) -> Result<Vec<u8>> {
    let sizes = tiles.iter().filter_map(|tile| Some(tile.picture?.0.dimensions()));
    let (width, height) = sizes.fold(MIN_CELL, |most, size| (most.0.max(size.0), most.1.max(size.1)));
    let lines = tiles.iter().map(|tile| tile.caption.len()).max().unwrap_or(0) as u32;
    let longest = tiles.iter().flat_map(|tile| &tile.caption).map(|line| line.chars().count()).max();
    let scale = if longest.unwrap_or(0) * 2 * ADVANCE as usize <= width as usize { 2 } else { 1 };
    let (pitch, line_height) =
        ((width + GAP, height + lines * scale * LINE_HEIGHT + 2 * GAP), scale * LINE_HEIGHT);
    let columns = columns.min(tiles.len()).max(1) as u32;
    let (rows, top_margin) = ((tiles.len() as u32).div_ceil(columns), line_height + 2 * GAP);

    let mut sheet = RgbImage::from_pixel(GAP + columns * pitch.0, top_margin + rows * pitch.1, PAPER);
    let title = shortened(title, (sheet.width() - 2 * GAP) / (scale * ADVANCE));
    font::draw(&mut sheet, (GAP, GAP), &title, scale, INK);
    let crossed_out = crossed_out(width, height);
    for (index, tile) in (0..).zip(tiles) {
        let (left, top) = (GAP + index % columns * pitch.0, top_margin + index / columns * pitch.1);
        replace(&mut sheet, tile.picture.map_or(&crossed_out, |picture| &picture.0), left.into(), top.into());
        for (row, line) in (0..).zip(&tile.caption) {
            let corner = (left, top + height + GAP / 2 + row * line_height);
            font::draw(&mut sheet, corner, &shortened(line, width / (scale * ADVANCE)), scale, INK);
        }
    }
    let mut file = Vec::new();
    sheet.write_with_encoder(PngEncoder::new(&mut file))?;
    Ok(file)
}

/// No camera's picture looks like this, as a black one might.
fn crossed_out(width: u32, height: u32) -> RgbImage {
    RgbImage::from_fn(width, height, |x, y| {
        let on_diagonal = |x: u32| (x * height).abs_diff(y * width) < width.max(height);
        let on_edge = x == 0 || y == 0 || x == width - 1 || y == height - 1;
        if on_edge || on_diagonal(x) || on_diagonal(width - 1 - x) { NO_PICTURE } else { PAPER }
    })
}

/// Keeps the end, where the value is.
fn shortened(text: &str, room: u32) -> String {
    match text.chars().count().checked_sub(room as usize) {
        Some(excess @ 1..) => std::iter::once('…').chain(text.chars().skip(excess + 1)).collect(),
        _ => text.into(),
    }
}
