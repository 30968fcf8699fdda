//! Cuts uncompressed data into its lines.

use std::borrow::Cow;

use anyhow::{Context, Result, ensure};

use crate::notation::Size;
use crate::video::DecodeProgress;

pub struct Raster<'a> {
    data: Cow<'a, [u8]>,
    size: Size,
    /// From the start of one line to the next, if lines are padded.
    stride: Option<usize>,
}

impl<'a> Raster<'a> {
    /// With `swap_bytes`, half a word at the end is not data.
    pub fn new(data: &'a [u8], size: Size, swap_bytes: bool, stride: i64) -> Result<Self> {
        let stride = usize::try_from(stride).ok().with_context(|| format!("a stride cannot be {stride}"))?;
        let data = match swap_bytes {
            true => data.as_chunks().0.iter().flat_map(|&[first, second]| [second, first]).collect(),
            false => Cow::Borrowed(data),
        };
        Ok(Self { data, size, stride: (stride > 0).then_some(stride) })
    }

    pub fn size(&self) -> Size {
        self.size
    }

    /// Gives `take` each line that is there in full, with its number. The lines have these `lengths` in turn.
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
