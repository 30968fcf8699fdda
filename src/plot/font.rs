//! Labels for pictures, in a small bitmap font, so that no font need be installed.

use std::collections::HashMap;
use std::sync::LazyLock;

use image::{Rgb, RgbImage};

/// The room for one character at scale 1, with the gaps to its neighbours.
pub const ADVANCE: u32 = 6;
pub const LINE_HEIGHT: u32 = 11;

/// Each character's rows, with `#` for ink. In `font.txt`, a line of characters stands above their drawings.
static GLYPHS: LazyLock<HashMap<char, Vec<&str>>> = LazyLock::new(|| {
    let mut glyphs = HashMap::<char, Vec<&str>>::new();
    let mut characters = Vec::new();
    for line in include_str!("font.txt").lines() {
        if characters.is_empty() || line.is_empty() {
            characters = line.split_whitespace().flat_map(str::chars).collect();
            continue;
        }
        for (&character, row) in characters.iter().zip(line.split(' ')) {
            glyphs.entry(character).or_default().push(row);
        }
    }
    glyphs
});

/// Draws one line from its top left corner. A character that the font lacks shows as `?`.
pub fn draw(image: &mut RgbImage, (left, top): (u32, u32), text: &str, scale: u32, colour: Rgb<u8>) {
    for (place, character) in (0..).zip(text.chars()).filter(|&(_, character)| character != ' ') {
        let rows = GLYPHS.get(&character).unwrap_or(&GLYPHS[&'?']);
        for (y, row) in (0..).zip(rows) {
            for (x, _) in (0..).zip(row.chars()).filter(|&(_, dot)| dot == '#') {
                let dot = RgbImage::from_pixel(scale, scale, colour);
                let (x, y) = (left + (place * ADVANCE + x) * scale, top + y * scale);
                image::imageops::replace(image, &dot, x.into(), y.into());
            }
        }
    }
}
