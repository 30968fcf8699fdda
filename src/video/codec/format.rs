//! What a decoder must be told about a frame, as plain numbers.

use super::{BareScan, BlockOrder, LineLayout, LinePatterns, Packing, Plain, SampleCoding};
use crate::notation::Size;
use crate::video::{BayerOrder, Layout};

/// How one frame's data holds a picture. It names no register and no profile, so anything can supply one.
#[derive(PartialEq)]
pub struct FrameFormat {
    /// Only JPEG can be decoded without a size. If one is given for JPEG, the data must agree.
    pub size: Option<Size>,
    pub encoding: Encoding,
}

/// A codec, with its parameters. The codec checks their ranges.
#[derive(PartialEq)]
pub enum Encoding {
    /// A standard pixel format. `FrameFormat::of_pixels` makes it.
    Plain(Plain),
    /// Plain samples, line by line.
    Packed { patterns: LinePatterns, samples: SampleCoding, lines: LineLayout },
    /// Plain samples from behind a colour filter, line by line.
    Bayer { order: BayerOrder, bits: i64, packing: Packing, lines: LineLayout },
    /// A 16-bit word of red, green and blue for each pixel, line by line.
    Rgb565 { is_bgr: bool, lines: LineLayout },
    /// Baseline JPEG.
    Jpeg {
        /// The tables that the data lacks, each in zig-zag order.
        quantisers: Vec<Vec<i64>>,
        /// The subsampling that the data must have.
        layout: Option<Layout>,
    },
    /// The coded data of baseline JPEG, with no headers.
    BareJpeg { scan: BareScan, quantisers: Vec<Vec<i64>> },
    /// Philips's bands of four lines, in 4x4 DCT blocks.
    Bands { table: i64, dc_bits: i64, band_bytes: i64, is_mosaic: bool },
    /// Plain 8x8 blocks. Those of luma alone may hold a mosaic.
    Blocks { order: BlockOrder, limited: bool, mosaic: Option<BayerOrder> },
    /// OmniVision's 8x8 blocks. Each table says how far the coefficients are shifted.
    Omnice { order: BlockOrder, luma: Vec<i64>, chroma: Vec<i64>, limited: bool },
}
