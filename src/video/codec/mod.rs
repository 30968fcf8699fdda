//! Turns a frame's picture data into samples.

mod ahead;
mod bands;
mod bayer;
mod blocks;
mod format;
mod jpeg;
mod omnice;
mod order;
mod packed;
mod plain;
mod raster;
mod rgb565;
mod transform;

use anyhow::{Result, bail, ensure};

pub use ahead::StreamDecoder;
pub use bayer::Packing;
pub use format::{Encoding, FrameFormat};
pub use jpeg::BareScan;
pub use order::{BlockOrder, LinePatterns, SamplePattern};
pub use packed::SampleCoding;
pub use plain::{MAX_PLAIN_FRAME_BYTES, PixelOptions, Plain};
pub use raster::LineLayout;

use self::bands::Bands;
use self::raster::Raster;
use super::mosaic::Mosaic;
use super::{Damage, DecodeProgress, Layout, Picture};

/// All that a codec could make of a frame's data.
#[derive(Default)]
pub struct Decoded {
    /// As much of it as the data held.
    pub picture: Option<Picture>,
    pub progress: Option<DecodeProgress>,
    /// The first damage that showed in the data.
    pub damage: Option<Damage>,
    /// Why there is no picture.
    pub obstacle: Option<String>,
    /// For JPEG: the data, with the tables that a file needs.
    pub jpeg: Option<Vec<u8>>,
    /// If samples exceed the format's depth: the shift with which they would not.
    pub shift_needed: Option<u32>,
    /// See `Frame::has_8_bit_png`.
    pub has_8_bit_png: bool,
    /// See `Frame::is_linear`.
    pub is_linear: bool,
}

impl From<(Picture, DecodeProgress)> for Decoded {
    fn from((picture, progress): (Picture, DecodeProgress)) -> Self {
        Self {
            picture: Some(picture),
            progress: Some(progress),
            damage: progress.shortfall(),
            ..Self::default()
        }
    }
}

/// Decodes as far as the data goes. Damaged data is no error; a format that makes no sense is.
pub fn decode(format: &FrameFormat, data: &[u8]) -> Result<Decoded> {
    Ok(match (&format.encoding, format.size) {
        (Encoding::Jpeg { quantisers, layout }, size) => jpeg::decode(data, size, *layout, quantisers)?,
        (_, None) => bail!("only JPEG data states its own size"),
        (Encoding::BareJpeg { scan, quantisers }, Some(size)) => {
            jpeg::decode_bare(data, size, scan, quantisers)?
        }
        (Encoding::Plain(plain), Some(size)) => {
            let decoded = plain.decode(size, data);
            let layout = decoded.picture.as_ref().map(|picture| picture.layout);
            Decoded { is_linear: matches!(layout, Some(Layout::Mosaic(_) | Layout::Grey { .. })), ..decoded }
        }
        (Encoding::Packed { patterns, samples, lines }, Some(size)) => {
            packed::decode(patterns, samples, &Raster::new(data, size, *lines))?.into()
        }
        (&Encoding::Bayer { order, bits, packing, lines }, Some(size)) => {
            let decoded = bayer::decode(order, bits, packing, &Raster::new(data, size, lines))?;
            Decoded { has_8_bit_png: true, ..decoded.into() }
        }
        (&Encoding::Rgb565 { is_bgr, lines }, Some(size)) => {
            rgb565::decode(is_bgr, &Raster::new(data, size, lines))?.into()
        }
        (&Encoding::Blocks { ref order, limited, mosaic }, Some(size)) => {
            let (mut picture, progress) = blocks::decode(order, size, data, |data, _| blocks::plain(data));
            picture.is_limited = limited;
            if let Some(order) = mosaic {
                ensure!(picture.layout == Layout::GREY, "only blocks of Y alone can hold a mosaic");
                picture.layout = Layout::Mosaic(Mosaic { order, bits: 8 });
            }
            (picture, progress).into()
        }
        (Encoding::Omnice { order, luma, chroma, limited }, Some(size)) => {
            let waves = [omnice::Waves::new(luma)?, omnice::Waves::new(chroma)?];
            let (picture, progress) = omnice::decode(order, size, data, &waves);
            (Picture { is_limited: *limited, ..picture }, progress).into()
        }
        (&Encoding::Bands { table, dc_bits, band_bytes, is_mosaic }, Some(size)) => {
            Bands::new(table, dc_bits, band_bytes, is_mosaic)?.decode(size, data)?
        }
    })
}
