//! PNG, with text chunks that say where the picture came from.

use anyhow::Result;
use png::{BitDepth, ColorType, Compression, Encoder, PixelDimensions, Unit};

use crate::video::picture::Layout;
use crate::video::word::Word;
use crate::video::{Extent, Frame, Picture};

/// Without `demosaic`, a mosaic is 16-bit grey with its samples' own values.
pub fn encode(picture: &Picture, frame: &Frame, demosaic: bool) -> Result<Vec<u8>> {
    let mut labels = frame.labels.clone();
    let (colour, depth, pixels) = match picture.layout {
        Layout::Mosaic(mosaic) if !demosaic => {
            labels.extend([
                ("bayer_order", mosaic.order.word().into()),
                ("bayer_bits", mosaic.bits.to_string()),
            ]);
            (
                ColorType::Grayscale,
                BitDepth::Sixteen,
                picture.levels().into_iter().flat_map(u16::to_be_bytes).collect(),
            )
        }
        Layout::Grey => (ColorType::Grayscale, BitDepth::Eight, picture.to_pixels()),
        _ => (ColorType::Rgb, BitDepth::Eight, picture.to_pixels()),
    };
    let mut file = Vec::new();
    let mut encoder = Encoder::new(&mut file, picture.size.width as u32, picture.size.height as u32);
    encoder.set_color(colour);
    encoder.set_depth(depth);
    encoder.set_compression(Compression::Fast);

    if let Some(aspect) = frame.pixel_aspect.filter(|aspect| aspect.width != aspect.height) {
        // These are pixels per unit, so a wide pixel has the smaller number.
        encoder.set_pixel_dims(Some(PixelDimensions {
            xppu: aspect.height,
            yppu: aspect.width,
            unit: Unit::Unspecified,
        }));
    }

    let software = ("Software", concat!("bridgecam ", env!("CARGO_PKG_VERSION")).to_owned());
    if let Some(damage) = &frame.raw.damage {
        labels.push(("damaged", damage.to_string()));
        labels.extend(Extent::of(frame).labels().into_iter().filter(|(_, size)| !size.is_empty()));
    }
    for (key, text) in std::iter::once(&software).chain(&labels) {
        // A text chunk is Latin-1, which readers garble, so all but plain ASCII is escaped.
        let plain =
            |c: char| if matches!(c, ' '..='~') { c.to_string() } else { c.escape_default().to_string() };
        encoder.add_text_chunk((*key).to_owned(), text.chars().map(plain).collect())?;
    }
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&pixels)?;
    writer.finish()?;
    Ok(file)
}
