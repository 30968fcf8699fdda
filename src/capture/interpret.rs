//! Applies a profile's `video` to one frame: its checks, its size, its format and its codec.

use anyhow::{Result, bail, ensure};

use super::format;
use crate::notation::{Expr, Name, Size, UnknownValue, Value};
use crate::profile::{Codec, Format, Side, Video};
use crate::steps::Interpreter;
use crate::video::codec::StreamDecoder;
use crate::video::{DamageKind, FieldOrder, Frame, PixelAspect, RawFrame, framing};

/// What a stream's earlier frames have shown.
#[derive(Default)]
pub struct EarlierFrames {
    /// The format and headers of the last decoded one. They stand in where a damaged frame has lost its start.
    pub format: Option<Name>,
    pub jpeg_headers: Vec<u8>,
    /// A whole frame has had the length that it stated, so this camera's lengths are more than a hint.
    stated_a_true_length: bool,
}

pub fn interpret(
    interpreter: &mut Interpreter,
    video: &Video,
    earlier: &mut EarlierFrames,
    decoder: &mut StreamDecoder,
    frame: &mut Frame,
) -> Result<()> {
    let (mut data, damage) = framing::picture_data(&frame.raw, video.envelope());
    if let Some(damage) = damage {
        frame.raw.mark_damaged(damage);
    }
    if let Some(button) = &video.button {
        frame.button = interpreter.holds(Side::Bridge, button)?;
    }
    if let Some(still) = &video.still {
        frame.is_still = interpreter.holds(Side::Bridge, still)? == Some(true);
    }
    for check in &video.whole {
        if interpreter.holds(Side::Bridge, &check.condition)? == Some(false) {
            frame.raw.mark_damaged(DamageKind::BadHeader.because(check.complaint()));
        }
    }

    let length_hint = check_stated_length(interpreter, video, frame)?;

    let mut length = |stated: &Option<Expr>, of_mode: &str| match stated {
        Some(expr) => interpreter.evaluate(Side::Bridge, expr)?.number(),
        None => interpreter.variable_of(Side::Bridge, &of_mode.into())?.number(),
    };
    let lengths =
        length(&video.width, "width").and_then(|width| Ok((width, length(&video.height, "height")?)));
    let size = lengths.and_then(|(width, height)| {
        Size::new(width, height)
            .inspect_err(|error| frame.raw.mark_damaged(DamageKind::BadHeader.because(error)))
    });
    frame.size = size.as_ref().ok().copied();
    frame.pixel_aspect = pixel_aspect(interpreter, video)?;

    let (name, format) = match format_of(interpreter, video) {
        Err(error) if !frame.raw.has_head => likely_format(interpreter, video, earlier).ok_or(error)?,
        found => found?,
    };
    if !frame.raw.has_head && format.codec.has_jpeg_markers() {
        data.splice(..0, earlier.jpeg_headers.iter().copied());
    }
    frame.format = Some(name.clone());
    if let Some(assumption) = &format.assumed {
        log::warn!("assumed: {assumption}");
        frame.labels.push(("assumed", assumption.clone()));
    }
    if let Codec::Refuse(reason) = &format.codec {
        frame.refusal = Some(reason.clone());
    }
    if let Some(format) = format::frame_format(interpreter, &format.codec, size, &data)? {
        frame.fill(decoder.decode(&format.into(), &data)?);
        frame.field_order = field_order(interpreter, video)?;
        if let (Some(order), Some(picture)) = (frame.field_order, &mut frame.picture) {
            picture.weave(order);
            // The chip's JPEG has one field above the other.
            frame.jpeg = None;
        }
    }
    match (length_hint, &mut frame.raw.damage) {
        (LengthHint::Right, None) => earlier.stated_a_true_length = true,
        (LengthHint::Wrong(difference), Some(damage)) => damage.detail += &format!("; {difference}"),
        (LengthHint::Wrong(difference), None) if earlier.stated_a_true_length => {
            frame.raw.mark_damaged(DamageKind::WrongLength.because(difference));
        }
        (LengthHint::Wrong(_), None) => {
            log::warn!("a frame that was kept has another length than it states, so it may be damaged")
        }
        (LengthHint::Right, Some(_)) | (LengthHint::Absent, _) => {}
    }
    Ok(())
}

/// How a frame compares with a length that it states, if that is only a hint.
enum LengthHint {
    Absent,
    Right,
    /// With the difference in words.
    Wrong(String),
}

/// Damages a frame that has another length than it states, unless that length is only a hint.
fn check_stated_length(
    interpreter: &mut Interpreter,
    video: &Video,
    frame: &mut Frame,
) -> Result<LengthHint> {
    let Some(stated) = &video.stated_length else { return Ok(LengthHint::Absent) };
    let is_a_hint = match &stated.hint {
        Some(condition) => interpreter.holds(Side::Bridge, condition)? == Some(true),
        None => false,
    };
    let bytes = match interpreter.evaluate(Side::Bridge, &stated.bytes)? {
        Value::Number(bytes) if bytes != 0 || !is_a_hint => bytes,
        _ => return Ok(LengthHint::Absent),
    };
    let RawFrame { has_head, has_tail, .. } = frame.raw;
    let envelope =
        usize::from(video.head) * usize::from(has_head) + usize::from(video.tail) * usize::from(has_tail);
    let received = frame.raw.bytes.len().saturating_sub(envelope);
    if bytes.abs_diff(received as i64) < stated.within.max(1).into() {
        return Ok(LengthHint::Right);
    }
    let difference = format!("it states {bytes} bytes of data, and has {received}");
    if is_a_hint {
        return Ok(LengthHint::Wrong(difference));
    }
    frame.raw.mark_damaged(DamageKind::WrongLength.because(difference));
    Ok(LengthHint::Absent)
}

fn field_order(interpreter: &mut Interpreter, video: &Video) -> Result<Option<FieldOrder>> {
    let mut holds = |condition: &Option<Expr>| match condition {
        Some(expr) => anyhow::Ok(interpreter.evaluate(Side::Bridge, expr)?.number()? != 0),
        None => Ok(false),
    };
    if !holds(&video.interlaced)? {
        return Ok(None);
    }
    Ok(Some(if holds(&video.bottom_first)? { FieldOrder::BottomFirst } else { FieldOrder::TopFirst }))
}

fn pixel_aspect(interpreter: &mut Interpreter, video: &Video) -> Result<Option<PixelAspect>> {
    let mut length = |stated: &Option<Expr>| {
        stated.as_ref().map_or(Ok(Value::Number(1)), |expr| interpreter.evaluate(Side::Bridge, expr))
    };
    let (width, height) = (length(&video.pixel_width)?, length(&video.pixel_height)?);
    if !width.is_known() || !height.is_known() {
        return Ok(None);
    }
    Ok(PixelAspect::new(width.number()?, height.number()?))
}

/// The format of the frame before, or else the mode's.
fn likely_format<'v>(
    interpreter: &mut Interpreter,
    video: &'v Video,
    earlier: &EarlierFrames,
) -> Option<(&'v Name, &'v Format)> {
    let likely = match &earlier.format {
        Some(name) => Value::Word(name.clone()),
        None => interpreter.variable_of(Side::Bridge, &"format".into()).ok()?,
    };
    video.formats.iter().find(|&(name, _)| likely == Value::Word(name.clone()))
}

pub fn format_of<'v>(interpreter: &mut Interpreter, video: &'v Video) -> Result<(&'v Name, &'v Format)> {
    ensure!(!video.formats.is_empty(), "the profile's video has no `formats`");
    if let Some(sole) = video.sole_format() {
        return Ok(sole);
    }
    for (name, format) in &video.formats {
        let holds = match &format.when {
            Some(condition) => interpreter.holds(Side::Bridge, condition)? == Some(true),
            None => interpreter.variable_of(Side::Bridge, &"format".into())? == Value::Word(name.clone()),
        };
        if holds {
            return Ok((name, format));
        }
    }
    bail!(UnknownValue("its format".into()))
}
