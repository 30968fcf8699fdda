//! Figures of a rectangle of a picture. `docs/measurements.md` defines each.
//!
//! They are taken from the 8-bit pixels that a PNG would hold, so that anyone can work them out again.

mod histogram;
mod sharpness;

pub use histogram::{Histogram, histogram};
pub use sharpness::sharpness;

use super::Picture;
use super::picture::Layout;
use crate::notation::Size;

/// In pixels from the top left. Whatever lies outside the picture is left out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Region {
    pub left: usize,
    pub top: usize,
    pub size: Size,
}

impl Region {
    pub fn whole(size: Size) -> Self {
        Self { left: 0, top: 0, size }
    }
}

/// One level from 0 to 255 for each pixel.
pub struct Channel {
    pub name: &'static str,
    pub size: Size,
    levels: Vec<u8>,
}

impl Channel {
    pub fn rows(&self, region: Region) -> impl Iterator<Item = &[u8]> {
        let width = self.size.width;
        let (left, right) =
            (region.left.min(width), region.left.saturating_add(region.size.width).min(width));
        let rows = self.levels.chunks_exact(width).skip(region.top).take(region.size.height);
        rows.map(move |row| &row[left..right])
    }
}

pub struct Channels {
    /// Red, green and blue, unless the picture is grey.
    pub colours: Option<[Channel; 3]>,
    /// For a grey picture, its own levels.
    pub luma: Channel,
}

impl Channels {
    pub fn of(picture: &Picture) -> Self {
        let pixels = picture.to_pixels();
        let channel = |name, levels| Channel { name, size: picture.size, levels };
        if picture.layout == Layout::Grey {
            return Self { colours: None, luma: channel("grey", pixels) };
        }
        let pixels = pixels.as_chunks::<3>().0;
        let colours = [("red", 0), ("green", 1), ("blue", 2)]
            .map(|(name, index)| channel(name, pixels.iter().map(|pixel| pixel[index]).collect()));
        Self { colours: Some(colours), luma: channel("luma", pixels.iter().map(luma).collect()) }
    }

    pub fn all(&self) -> impl Iterator<Item = &Channel> {
        self.colours.iter().flatten().chain([&self.luma])
    }
}

/// By the weights of BT.601.
fn luma(&[red, green, blue]: &[u8; 3]) -> u8 {
    ((299 * u32::from(red) + 587 * u32::from(green) + 114 * u32::from(blue) + 500) / 1000) as u8
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Black on the left, and 200 from column 4.
    fn edge() -> Channel {
        let levels = [0, 0, 0, 0, 200, 200, 200, 200].repeat(6);
        Channel { name: "grey", size: Size { width: 8, height: 6 }, levels }
    }

    fn region(left: usize, top: usize, width: usize, height: usize) -> Region {
        Region { left, top, size: Size { width, height } }
    }

    #[test]
    fn only_the_region_is_measured() {
        let across = histogram(&edge(), region(3, 1, 4, 2));
        assert_eq!((across.mean(), across.clipped_low(), across.clipped_high()), (150.0, 0.25, 0.0));
        assert_eq!(sharpness(&edge(), region(4, 0, 4, 6)), 0.0);
        assert_eq!(sharpness(&edge(), region(2, 0, 4, 6)), 200.0);
    }

    #[test]
    fn a_region_ends_with_the_picture() {
        assert_eq!(histogram(&edge(), region(6, 4, 100, 100)).counts()[200], 4);
        for outside in [region(8, 0, 4, 4), region(0, 9, 4, 4)] {
            assert_eq!((histogram(&edge(), outside).mean(), sharpness(&edge(), outside)), (0.0, 0.0));
        }
    }
}
