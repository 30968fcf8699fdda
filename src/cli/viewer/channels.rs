//! A picture in the form that the preview draws.

use crate::notation::Size;
use crate::video::{Layout, Picture};

/// A level from 0 to 255 for each pixel.
pub struct Channel {
    pub size: Size,
    pub levels: Vec<u8>,
}

pub struct Channels {
    /// Red, green and blue, unless the picture is grey.
    pub colours: Option<[Channel; 3]>,
    /// Computed from the colours, or a grey picture's own levels.
    pub luma: Channel,
}

impl Channels {
    pub fn of(picture: &Picture) -> Self {
        let pixels = picture.to_pixels();
        let channel = |levels| Channel { size: picture.size, levels };
        if matches!(picture.layout, Layout::Grey { .. }) {
            return Self { colours: None, luma: channel(pixels) };
        }
        let pixels = pixels.as_chunks::<3>().0;
        let colours = [0, 1, 2].map(|index| channel(pixels.iter().map(|pixel| pixel[index]).collect()));
        Self { colours: Some(colours), luma: channel(pixels.iter().map(luma).collect()) }
    }

    /// The part of this size whose top left corner is given. It must lie within the picture.
    pub fn part(&self, left: usize, top: usize, size: Size) -> Self {
        let part = |channel: &Channel| {
            let rows = channel.levels.chunks_exact(channel.size.width).skip(top).take(size.height);
            Channel {
                size,
                levels: rows.map(|row| &row[left..left + size.width]).collect::<Vec<_>>().concat(),
            }
        };
        Self {
            colours: self.colours.as_ref().map(|colours| colours.each_ref().map(part)),
            luma: part(&self.luma),
        }
    }
}

/// By the weights of BT.601.
fn luma(&[red, green, blue]: &[u8; 3]) -> u8 {
    ((299 * u32::from(red) + 587 * u32::from(green) + 114 * u32::from(blue) + 500) / 1000) as u8
}
