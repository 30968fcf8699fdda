//! Uncompressed frames in a standard pixel format.

mod unpack;

use anyhow::{Result, bail, ensure};

use super::{Decoded, Encoding, FrameFormat, rgb565};
use crate::notation::Size;
use crate::video::pixel_format::{Component, PixelFormat, SampleRange, Storage, StoredPlane};
use crate::video::{DamageKind, DecodeProgress, Layout, Mosaic, Picture, YuvMatrix};
use unpack::Unpacker;

/// The most that a frame from V4L2 or from a file of plain frames may have. USB framing has a lower limit.
pub const MAX_PLAIN_FRAME_BYTES: usize = 512 << 20;

/// What a pixel format's name leaves open.
#[derive(Clone, Debug, Default)]
pub struct PixelOptions {
    /// For the first stored plane, or for each. If there are none, rows are not padded.
    pub strides: Vec<usize>,
    /// How far each 16-bit word is shifted right to give its sample.
    pub shift: u32,
    /// Only YUV has one.
    pub matrix: YuvMatrix,
    /// By default YUV is limited, and all else full. A mosaic and JPEG are always full.
    pub range: Option<SampleRange>,
}

/// A pixel format at one size, with its options settled.
#[derive(Clone, Debug, PartialEq)]
pub struct Plain {
    storage: &'static Storage,
    layout: Layout,
    planes: Vec<StoredPlane>,
    shift: u32,
    matrix: YuvMatrix,
    is_limited: bool,
}

impl FrameFormat {
    /// Only JPEG needs no `size`.
    pub fn of_pixels(
        format: &'static PixelFormat,
        size: Option<Size>,
        options: &PixelOptions,
    ) -> Result<Self> {
        let shift = options.shift;
        ensure!(
            shift == 0 || format.storage == Storage::Words,
            "a shift is for samples in 16-bit words, and {format} has none"
        );
        let Some(layout) = format.layout else {
            return Ok(Self { size, encoding: Encoding::Jpeg { quantisers: Vec::new(), layout: None } });
        };
        let Some(size) = size else { bail!("{format} does not state its own size") };
        let planes = format.planes(size, &options.strides);
        for &StoredPlane { row_bytes, stride, .. } in &planes {
            ensure!(
                stride >= row_bytes,
                "a row of {} pixels of {format} has {row_bytes} bytes, so the stride cannot be {stride}",
                size.width
            );
        }
        ensure!(
            format.frame_bytes(size, &options.strides) <= MAX_PLAIN_FRAME_BYTES,
            "such a frame has more than {} MiB, which is the limit",
            MAX_PLAIN_FRAME_BYTES >> 20
        );
        // A 16-bit format leaves the depth open, so there the shift settles it.
        let max_shift = if layout.bits() == 16 { 8 } else { 16 - layout.bits() };
        ensure!(shift <= max_shift, "the samples of {format} can be shifted by {max_shift} bits at most");
        let bits = layout.bits().min(16 - shift);
        let (layout, is_limited) = match layout {
            Layout::Mosaic(mosaic) => (Layout::Mosaic(Mosaic { bits, ..mosaic }), false),
            Layout::Grey { .. } => (Layout::Grey { bits }, options.range == Some(SampleRange::Limited)),
            _ => (layout, options.range.map_or(format.is_yuv(), |range| range == SampleRange::Limited)),
        };
        let matrix = if format.is_yuv() { options.matrix } else { YuvMatrix::default() };
        let plain = Plain { storage: &format.storage, layout, planes, shift, matrix, is_limited };
        Ok(Self { size: Some(size), encoding: Encoding::Plain(plain) })
    }

    /// The bytes of a frame in a standard pixel format, with its planes end to end. `None` for any other.
    pub fn frame_bytes(&self) -> Option<usize> {
        let Encoding::Plain(plain) = &self.encoding else { return None };
        Some(plain.planes.iter().map(|plane| plane.bytes()).sum())
    }
}

impl Plain {
    pub(super) fn decode(&self, size: Size, data: &[u8]) -> Decoded {
        let (layout, sample_bytes) = (self.layout, self.layout.sample_bytes());
        let mut samples =
            Vec::with_capacity(layout.plane_sizes(size).map(Size::area).sum::<usize>() * sample_bytes);
        let unpacker = Unpacker::new(self.storage, layout.bits());
        let (mut lines, mut bits_set) = (size.height, 0);
        for (index, Size { width, height }) in layout.plane_sizes(size).enumerate() {
            let end = samples.len() + width * height * sample_bytes;
            // Each row is made here, in the cache, so that the picture's memory is written only once.
            let mut row = vec![0; width * sample_bytes];
            let source =
                if let Storage::Bytes(components) = self.storage { components[index].plane } else { 0 };
            let mut count = 0;
            let is_of_this_plane =
                |row: usize| *self.storage != Storage::M420 || (row % 3 == 2) == (index > 0);
            let rows = self.rows(source, data).enumerate().filter(|&(row, _)| is_of_this_plane(row));
            for (_, stored) in rows.take(height) {
                match *self.storage {
                    Storage::M420 if index == 0 => row.copy_from_slice(&stored[..width]),
                    Storage::M420 => {
                        gather(Component { plane: 0, offset: index - 1, step: 2 }, stored, &mut row)
                    }
                    Storage::Bytes(ref components) => gather(components[index], stored, &mut row),
                    Storage::Words => bits_set |= self.words(stored, &mut row),
                    Storage::Rgb565 { is_big_endian } => {
                        rgb565::channel(index, is_big_endian, stored, &mut row)
                    }
                    _ => {
                        if let Some(unpacker) = &unpacker {
                            unpacker.unpack(stored, &mut row);
                        }
                    }
                }
                samples.extend_from_slice(&row);
                count += 1;
            }
            lines = lines.min(count * size.height / height);
            samples.extend(layout.mid_grey().repeat((end - samples.len()) / sample_bytes));
        }
        let picture = Picture {
            is_limited: self.is_limited,
            matrix: self.matrix,
            ..Picture::new(size, layout, samples)
        };
        let mut decoded =
            Decoded::from((picture, DecodeProgress { unit: "lines", count: lines, expected: size.height }));
        let depth = u16::BITS - bits_set.leading_zeros();
        if depth > layout.bits() {
            let (bits, shift) = (layout.bits(), self.shift + depth - layout.bits());
            decoded.shift_needed = Some(shift);
            decoded.damage.get_or_insert(DamageKind::BadData.because(format!(
                "its samples have {depth} bits, not the format's {bits}; they would fit if shifted right by {shift} or more"
            )));
        }
        decoded
    }

    /// The rows of a stored plane that `data` has in full.
    fn rows<'a>(&self, index: usize, data: &'a [u8]) -> impl Iterator<Item = &'a [u8]> {
        let StoredPlane { row_bytes, stride, rows } = self.planes[index];
        let start = self.planes[..index].iter().map(|plane| plane.bytes()).sum();
        let plane = data.get(start..).unwrap_or_default();
        plane.chunks(stride).take(rows).map_while(move |row| row.get(..row_bytes))
    }

    /// Returns every bit that is set in any sample. One that is too large is stored as white.
    fn words(&self, stored: &[u8], row: &mut [u8]) -> u16 {
        let (white, mut bits_set) = (self.layout.white(), 0);
        let samples = stored.as_chunks().0.iter().map(|&word| u16::from_le_bytes(word) >> self.shift);
        if self.layout.sample_bytes() == 1 {
            row.iter_mut().zip(samples).for_each(|(place, sample)| *place = sample as u8);
            return 0;
        }
        for (place, sample) in row.as_chunks_mut().0.iter_mut().zip(samples) {
            bits_set |= sample;
            *place = sample.min(white).to_le_bytes();
        }
        bits_set
    }
}

fn gather(Component { offset, step, .. }: Component, stored: &[u8], row: &mut [u8]) {
    // With a constant step, the compiler can use vector instructions.
    fn every<const STEP: usize>(offset: usize, stored: &[u8], row: &mut [u8]) {
        for (place, repeat) in row.iter_mut().zip(stored.as_chunks::<STEP>().0) {
            *place = repeat[offset % STEP];
        }
    }
    match step {
        1 => row.copy_from_slice(stored),
        2 => every::<2>(offset, stored, row),
        3 => every::<3>(offset, stored, row),
        _ => every::<4>(offset, stored, row),
    }
}
