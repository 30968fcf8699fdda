//! Turns a frame's picture data into samples.

mod bands;
mod bayer;
mod blocks;
mod jpeg;
mod omnice;
mod packed;
mod raster;
mod transform;

use anyhow::Result;

use super::mosaic::BayerOrder;
use super::picture::Layout;
use super::word::Word;
use super::{Frame, Picture};
use crate::notation::{Expr, Size, Value};
use crate::profile::Codec;
use bands::Bands;
use bayer::Packing;
use raster::Raster;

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
    let mut or_zero = |expr: &Option<Expr>| expr.as_ref().map_or(Ok(0), |expr| parameter(expr)?.number());
    let (picture, decoded): (Picture, _) = match codec {
        Codec::Refuse(reason) => {
            frame.refusal = Some(reason.clone());
            return Ok(());
        }
        Codec::Jpeg { luma, chroma, sampling } => {
            let tables = luma.iter().chain(chroma).map(|expr| jpeg::quantiser(parameter(expr)?.list()?));
            let layout = sampling.and_then(|sampling| Layout::with_subsampling(sampling.subsampling()));
            return jpeg::decode(data, size.ok(), layout, tables, frame);
        }
        Codec::Packed { lines, signed, signed_chroma, swap_uv, limited, swap_bytes, stride } => {
            let signed = or_zero(signed)? != 0;
            let samples = packed::Samples {
                signed_luma: signed,
                signed_chroma: signed || or_zero(signed_chroma)? != 0,
                swap_uv: or_zero(swap_uv)? != 0,
                limited: or_zero(limited)? != 0,
            };
            let raster = Raster::new(data, size?, or_zero(swap_bytes)? != 0, or_zero(stride)?)?;
            packed::decode(lines, &samples, &raster)?
        }
        Codec::Bayer { order, bits, packing, swap_bytes, stride } => {
            let raster = Raster::new(data, size?, or_zero(swap_bytes)? != 0, or_zero(stride)?)?;
            let packing =
                packing.as_ref().map_or(Ok(Packing::Lsb), |expr| Packing::from_value(&parameter(expr)?))?;
            let order = BayerOrder::from_value(&parameter(order)?)?;
            bayer::decode(order, parameter(bits)?.number()?, packing, &raster)?
        }
        Codec::Blocks { order } => blocks::decode(order, size?, data, |data, _| blocks::plain(data)),
        Codec::Omnice { order, luma, chroma } => {
            let mut table = |expr| omnice::Waves::new(parameter(expr)?.list()?);
            let tables = [table(luma)?, table(chroma.as_ref().unwrap_or(luma))?];
            omnice::decode(order, size?, data, &tables)
        }
        Codec::Bands { table, dc_bits, band_bytes, mosaic } => {
            let is_mosaic = or_zero(mosaic)? != 0;
            let mut number = |expr| parameter(expr)?.number();
            let bands = Bands::new(number(table)?, number(dc_bits)?, number(band_bytes)?, is_mosaic)?;
            bands.decode(size?, data, &mut frame.raw)?
        }
    };
    (frame.picture, frame.decoded) = (Some(picture), Some(decoded));
    if let Some(damage) = decoded.shortfall() {
        frame.raw.mark_damaged(damage);
    }
    Ok(())
}
