//! What a profile or `--var` says that a standard format's bytes really hold.
//!
//! Raw samples often travel as YUYV, since every host takes that. Each row then keeps its bytes, and the width follows.

use anyhow::{Context, Result, bail};

use super::buffers::{format_name, size_of};
use crate::bus::RegisterCache;
use crate::error::{Advise, Status};
use crate::link::v4l2::NodeFormat;
use crate::notation::{Expr, Size, Value};
use crate::profile::{Board, Side, Video};
use crate::steps::{Interpreter, Variables};
use crate::video::PixelFormat;

/// A stream's format, once the profile's `video.pixels` and `video.shift` are applied.
pub struct StatedPixels {
    pub format: NodeFormat,
    /// How far each 16-bit word is shifted right.
    pub shift: u32,
}

impl StatedPixels {
    /// `claimed` is what the camera or its driver says. The expressions see it as `$format` and `$size`.
    pub fn of(board: &Board, variables: &Variables, claimed: &NodeFormat) -> Result<Self> {
        let (video, mut variables) = (board.bridge.video.as_ref(), variables.clone());
        variables.set_column(Side::Bridge, &"format".into(), Value::Word(format_name(claimed.fourcc)));
        if let Ok(size) = size_of(claimed) {
            variables.set_column(Side::Bridge, &"size".into(), Value::Size(size));
        }
        let mut offline = RegisterCache::default();
        let mut interpreter = Interpreter::new(board.clone(), &mut offline, &variables);
        let mut evaluate = |expr: Option<&Expr>| {
            expr.map(|expr| interpreter.evaluate(Side::Bridge, expr)).transpose().status(Status::Usage)
        };
        let pixels = evaluate(video.and_then(|video| video.pixels.as_ref()))?;
        let bits = evaluate(video.and_then(|video| video.shift.as_ref()))?;
        let bits = bits.map_or(Ok(0), |bits| bits.number()).status(Status::Usage)?;
        let shift = u32::try_from(bits)
            .ok()
            .with_context(|| format!("a shift cannot be {bits}"))
            .status(Status::Usage)?;
        let name = match pixels {
            Some(Value::Word(name)) if name != *Video::NATIVE_PIXELS => name,
            Some(Value::Word(_)) | None => return Ok(Self { format: claimed.clone(), shift }),
            Some(other) => {
                return Err(Status::Usage
                    .error(format!("`pixels` is {other}, which is not a pixel format"))
                    .hint("name one, as in --var pixels=Y16"));
            }
        };
        let pixels = PixelFormat::named(name.as_str())?;
        let Some(row_bytes) = row_bytes(claimed) else {
            let own = format_name(claimed.fourcc);
            log::warn!("pixels={pixels} has no effect on {own}, which is compressed; --format picks another");
            return Ok(Self { format: claimed.clone(), shift: 0 });
        };
        let format = reinterpret(claimed, row_bytes, pixels);
        Ok(Self { format: format.status(Status::Usage).hint("correct --var pixels")?, shift })
    }
}

/// The bytes of a frame for each of its rows, without padding. `None` if it is compressed.
fn row_bytes(format: &NodeFormat) -> Option<usize> {
    let size = size_of(format).ok()?;
    let bytes = match PixelFormat::with_fourcc(format.fourcc) {
        Ok(pixels) => pixels.frame_bytes(size, &[]) / size.height,
        Err(_) => format.planes.first()?.stride as usize,
    };
    (bytes > 0).then_some(bytes)
}

fn reinterpret(claimed: &NodeFormat, row_bytes: usize, pixels: &PixelFormat) -> Result<NodeFormat> {
    let Some(fourcc) = pixels.fourcc else { bail!("{pixels} is only for files of raw frames") };
    let mut format = NodeFormat { fourcc, ..claimed.clone() };
    if fourcc == claimed.fourcc || pixels.layout.is_none() {
        return Ok(format);
    }
    let (size, own) = (size_of(claimed)?, format_name(claimed.fourcc));
    let bytes_at = |width| pixels.frame_bytes(Size { width, ..size }, &[]);
    // No format has more than four bytes for a pixel, or less than one. A last group that is only begun is no pixel.
    let Some(width) = (row_bytes / 4..=row_bytes).rfind(|&width| bytes_at(width) == row_bytes * size.height)
    else {
        bail!(
            "a row of {size} {own} has {row_bytes} bytes, which is not a whole number of pixels of {pixels}"
        );
    };
    format.width = width as u32;
    size_of(&format)?;
    // A driver's stride carries over only from one plain row to another.
    let is_one_plane = |pixels: &PixelFormat, width| pixels.row_bytes(width) == row_bytes;
    if !is_one_plane(pixels, width)
        || PixelFormat::with_fourcc(claimed.fourcc).is_ok_and(|own| !is_one_plane(own, size.width))
    {
        format.planes.clear();
    }
    // The range that a driver states is that of the format which it believes in.
    if !pixels.is_yuv() {
        (format.quantization, format.colorspace) = (0, 0);
    }
    Ok(format)
}
