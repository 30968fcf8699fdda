//! Turns a frame's picture data into samples.

mod bands;
mod blocks;
mod jpeg;
mod omnice;
mod packed;

use anyhow::Result;

use super::picture::Layout;
use super::{Frame, Picture};
use crate::notation::{Expr, Size, Value};
use crate::profile::Codec;

/// Fills in the frame's picture, as far as its data goes, and any damage that shows in it.
///
/// `size` is an error if nothing states it. `parameter` works out the codec's expressions, such as its tables.
pub fn decode(
    codec: &Codec,
    size: Result<Size>,
    data: &[u8],
    frame: &mut Frame,
    mut parameter: impl FnMut(&Expr) -> Result<Value>,
) -> Result<()> {
    let (picture, damage): (Picture, _) = match codec {
        Codec::Refuse(reason) => {
            frame.refusal = Some(reason.clone());
            return Ok(());
        }
        Codec::Jpeg { luma, chroma, sampling } => {
            let tables = luma.iter().chain(chroma).map(|expr| jpeg::quantiser(parameter(expr)?.list()?));
            let layout = sampling.and_then(|sampling| Layout::with_subsampling(sampling.subsampling()));
            return jpeg::decode(data, size.ok(), layout, tables, frame);
        }
        Codec::Packed { lines } => packed::decode(lines, size?, data),
        Codec::Blocks { order } => blocks::decode(order, size?, data, |data, _| blocks::plain(data)),
        Codec::Omnice { order, luma, chroma } => {
            let mut table = |expr| omnice::Shifts::new(parameter(expr)?.list()?);
            let tables = [table(luma)?, table(chroma.as_ref().unwrap_or(luma))?];
            blocks::decode(order, size?, data, |data, plane| omnice::block(data, &tables[plane.min(1)]))
        }
        Codec::Bands { table, dc_bits, band_bytes, mosaic } => {
            let mut number = |expr| parameter(expr)?.number();
            let is_mosaic = mosaic.as_ref().map_or(Ok(0), &mut number)? != 0;
            bands::Bands::new(number(table)?, number(dc_bits)?, number(band_bytes)?, is_mosaic)?
                .decode(size?, data)?
        }
    };
    frame.picture = Some(picture);
    damage.into_iter().for_each(|damage| frame.raw.harm(damage));
    Ok(())
}
