//! Cuts uncompressed data into its lines.

use std::borrow::Cow;

use anyhow::{Result, ensure};

use crate::notation::Size;
use crate::video::DecodeProgress;

/// How uncompressed lines lie in a frame's data.
#[derive(Clone, Copy, PartialEq)]
pub struct LineLayout {
    /// From the start of one line to the next, if lines are padded.
    pub stride: Option<usize>,
    /// The bytes of each 16-bit word change places. Half a word at the end is then not data.
    pub swap_bytes: bool,
}

/// A frame's data, to be taken line by line.
pub struct Raster<'a> {
    data: Cow<'a, [u8]>,
    size: Size,
    stride: Option<usize>,
}

impl<'a> Raster<'a> {
    pub fn new(data: &'a [u8], size: Size, LineLayout { stride, swap_bytes }: LineLayout) -> Self {
        let data = match swap_bytes {
            true => data.as_chunks().0.iter().flat_map(|&[first, second]| [second, first]).collect(),
            false => Cow::Borrowed(data),
        };
        Self { data, size, stride }
    }

    pub fn size(&self) -> Size {
        self.size
    }

    /// Calls `take` with each line that is there in full, with its number. The lines have these `lengths` in turn.
    pub fn each_line(&self, lengths: &[usize], mut take: impl FnMut(usize, &[u8])) -> Result<DecodeProgress> {
        let (Size { width, height }, mut rest) = (self.size, &*self.data);
        if let Some((stride, &longest)) = self.stride.zip(lengths.iter().max()) {
            ensure!(
                stride >= longest,
                "a line of {width} pixels has {longest} bytes, so the stride cannot be {stride}"
            );
        }
        let lines = |count| DecodeProgress { unit: "lines", count, expected: height };
        for (y, &length) in lengths.iter().cycle().take(height).enumerate() {
            let Some(line) = rest.get(..length) else { return Ok(lines(y)) };
            take(y, line);
            rest = rest.get(self.stride.unwrap_or(length)..).unwrap_or_default();
        }
        Ok(lines(height))
    }
}
