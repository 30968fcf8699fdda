//! PNG, with text chunks that say where the picture came from.

use anyhow::Result;
use png::{BitDepth, ColorType, Compression, Encoder};

use crate::video::picture::Layout;
use crate::video::{Frame, Picture};

pub fn encode(picture: &Picture, frame: &Frame) -> Result<Vec<u8>> {
    let mut file = Vec::new();
    let mut encoder = Encoder::new(&mut file, picture.size.width as u32, picture.size.height as u32);
    encoder.set_color(if picture.layout == Layout::Grey { ColorType::Grayscale } else { ColorType::Rgb });
    encoder.set_depth(BitDepth::Eight);
    encoder.set_compression(Compression::Fast);

    let software = ("Software", concat!("bridgecam ", env!("CARGO_PKG_VERSION")).to_owned());
    let damage = frame.raw.damage.as_ref().map(|damage| ("damaged", damage.to_string()));
    for (key, text) in std::iter::once(&software).chain(&frame.labels).chain(&damage) {
        // A text chunk is Latin-1, which readers garble, so all but plain ASCII is escaped.
        let plain =
            |c: char| if matches!(c, ' '..='~') { c.to_string() } else { c.escape_default().to_string() };
        encoder.add_text_chunk((*key).to_owned(), text.chars().map(plain).collect())?;
    }
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&picture.to_pixels())?;
    writer.finish()?;
    Ok(file)
}
