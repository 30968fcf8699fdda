//! A chip's own JPEG data, with a comment if the frame is damaged.

use crate::video::jpeg::{self, COMMENT};
use crate::video::{Extent, Frame};

/// A segment holds less than 64 KiB.
const MAX_COMMENT: usize = 1000;

pub fn encode(data: &[u8], frame: &Frame) -> Vec<u8> {
    let Some(damage) = &frame.raw.damage else { return data.into() };
    let text = format!("damaged: {damage}; {}", Extent::of(frame));
    let comment: Vec<u8> =
        text.bytes().filter(|byte| matches!(byte, b' '..=b'~')).take(MAX_COMMENT).collect();
    // JFIF and Exif want their own segment right after the start marker.
    let leading =
        jpeg::markers(data).take_while(|(code, ..)| *code == jpeg::START[1] || (0xE0..=0xEF).contains(code));
    let rest = leading.last().map_or(data, |(.., rest)| rest);
    let length = (2 + comment.len() as u16).to_be_bytes();
    [&data[..data.len() - rest.len()], &[0xFF, COMMENT], &length, &comment, rest].concat()
}
