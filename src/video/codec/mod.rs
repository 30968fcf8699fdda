//! Turns a frame's picture data into samples.

mod blocks;
mod omnice;

use anyhow::Result;

use super::{Damage, Picture};
use crate::notation::{Expr, Size, Value};
use crate::profile::Codec;

/// What could be made of a frame's data.
pub enum Decoded {
    /// With the damage, if the data gave out part of the way.
    Picture(Picture, Option<Damage>),
    Refused(String),
}

/// `parameter` works out the codec's expressions, such as its tables.
pub fn decode(
    codec: &Codec,
    size: Size,
    data: &[u8],
    mut parameter: impl FnMut(&Expr) -> Result<Value>,
) -> Result<Decoded> {
    let (picture, damage) = match codec {
        Codec::Refuse(reason) => return Ok(Decoded::Refused(reason.clone())),
        Codec::Blocks { order } => blocks::decode(order, size, data, |data, _| blocks::plain(data)),
        Codec::Omnice { order, luma, chroma } => {
            let mut table = |expr| omnice::Shifts::new(parameter(expr)?.list()?);
            let tables = [table(luma)?, table(chroma.as_ref().unwrap_or(luma))?];
            blocks::decode(order, size, data, |data, plane| omnice::block(data, &tables[plane.min(1)]))
        }
    };
    Ok(Decoded::Picture(picture, damage))
}
