//! Makes frames of a V4L2 driver's buffers, by the node's format alone. A live node and a trace both come through here.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, bail};

use super::stated_pixels::StatedPixels;
use crate::error::{Advise, Status, message};
use crate::link::v4l2::{FourCc, NodeFormat, VideoBuffer};
use crate::notation::{Name, Size};
use crate::profile::Board;
use crate::steps::Variables;
use crate::video::codec::{FrameFormat, PixelOptions, StreamDecoder};
use crate::video::pixel_format::StoredPlane;
use crate::video::{
    DamageKind, FieldOrder, Frame, PixelAspect, PixelFormat, RawFrame, SampleRange, YuvMatrix, jpeg,
};

/// No sensor is faster. A gap in the sequence numbers that implies a higher rate is a counter's jump, not lost frames.
const MAX_FRAMES_A_SECOND: f64 = 10_000.0;
/// Nearly an hour of video. Each lost frame is reported, so a trace must not be able to claim billions.
const MAX_LOST_IN_A_ROW: u32 = 100_000;
/// A buffer with less than one in so many of its bytes gets no picture, whose memory would be out of all proportion.
const MIN_DECODED_SHARE: usize = 64;

// V4L2's `enum v4l2_field`.
const FIELD_NONE: u32 = 1;
const FIELD_INTERLACED: u32 = 4;
const FIELD_SEQ_TB: u32 = 5;
const FIELD_SEQ_BT: u32 = 6;
pub(super) const FIELD_ALTERNATE: u32 = 7;
const FIELD_INTERLACED_TB: u32 = 8;
const FIELD_INTERLACED_BT: u32 = 9;

/// Reads the buffers of one stream, in order. Every frame that the driver numbered is reported once.
pub struct BufferReader {
    name: Name,
    size: Option<Size>,
    field: u32,
    /// The error is why these frames can only be stored.
    decoder: Result<Arc<FrameFormat>, String>,
    /// Empty if the format has no set length.
    planes: Vec<StoredPlane>,
    frames: u64,
    /// Those of the last JPEG picture. They stand in where a damaged frame has lost its start.
    jpeg_headers: Vec<u8>,
    /// The sequence number and time of the last frame that was reported.
    last: Option<(u32, Duration)>,
    /// The buffer that `push` gave, and how many lost frames come before it.
    pending: Option<(VideoBuffer, u32)>,
}

/// V4L2's name for a format, or else its code.
pub fn format_name(fourcc: FourCc) -> Name {
    match PixelFormat::with_fourcc(fourcc) {
        Ok(format) => format.name.as_str().into(),
        // A dash separates the parts of a mode's name.
        Err(_) => fourcc.to_string().replace('-', "_").as_str().into(),
    }
}

impl BufferReader {
    /// Fails only if `shift` does not suit the format. A format that is not decoded gives frames with a refusal.
    pub fn new(format: &NodeFormat, shift: u32) -> Result<Self> {
        let decoder = match frame_format(format, 0) {
            Ok(_) => {
                Ok(frame_format(format, shift).status(Status::Usage).hint("correct --var shift")?.into())
            }
            Err(error) => Err(message(&error)),
        };
        let size = size_of(format).ok();
        let planes = match (PixelFormat::with_fourcc(format.fourcc), size, &decoder) {
            (Ok(pixels), Some(size), Ok(_)) => pixels.planes(size, &strides(format)),
            _ => Vec::new(),
        };
        let (name, field) = (format_name(format.fourcc), format.field);
        Ok(Self {
            name,
            size,
            field,
            decoder,
            planes,
            frames: 0,
            jpeg_headers: Vec::new(),
            last: None,
            pending: None,
        })
    }

    /// As `new`, with what the board's profile and `--var` say that the pixels really are.
    pub fn on_board(board: &Board, variables: &Variables, claimed: &NodeFormat) -> Result<Self> {
        let StatedPixels { format, shift } = StatedPixels::of(board, variables, claimed)?;
        Self::new(&format, shift)
    }

    pub(super) fn is_jpeg(&self) -> bool {
        self.decoder.as_ref().is_ok_and(|format| format.frame_bytes().is_none())
    }

    /// Why frames of this format can only be stored as `.bin`.
    pub fn refusal(&self) -> Option<&str> {
        self.decoder.as_ref().err().map(String::as_str)
    }

    /// Takes the next buffer, once `next_frame` has given `None`. Its time becomes the frame's.
    pub fn push(&mut self, buffer: VideoBuffer) {
        let lost = self.last.map_or(0, |(sequence, time)| {
            let missing = buffer.sequence.wrapping_sub(sequence).saturating_sub(1);
            let seconds = buffer.time.saturating_sub(time).as_secs_f64().max(1.0);
            if f64::from(missing) <= seconds * MAX_FRAMES_A_SECOND {
                missing.min(MAX_LOST_IN_A_ROW)
            } else {
                0
            }
        });
        self.pending = Some((buffer, lost));
    }

    /// Notes that buffers were discarded on purpose, so that the next gap does not count as lost frames.
    pub fn skip_gap(&mut self) {
        (self.last, self.pending) = (None, None);
    }

    /// Each frame that was lost before the last buffer, and then that buffer's own.
    pub fn next_frame(&mut self) -> Result<Option<Frame>> {
        let Some((buffer, lost)) = self.pending.take() else { return Ok(None) };
        let mut frame = self.blank_frame();
        if let Some((sequence, time)) = self.last.filter(|_| lost > 0) {
            let time = time + buffer.time.saturating_sub(time) / (lost + 1);
            self.last = Some((sequence.wrapping_add(1), time));
            self.pending = Some((buffer, lost - 1));
            frame.raw.time = Some(time);
            frame.raw.mark_damaged(DamageKind::LostFrame.because("the driver's sequence numbers skip it"));
            return Ok(Some(frame));
        }
        self.last = Some((buffer.sequence, buffer.time));
        frame.raw = self.raw_frame(buffer);
        self.decode(&mut frame, &mut StreamDecoder::default())?;
        Ok(Some(frame))
    }

    /// Decodes a frame of this format that we have put together ourselves, as from a UVC camera's payloads.
    pub(super) fn read(&mut self, raw: RawFrame, decoder: &mut StreamDecoder) -> Result<Frame> {
        let mut frame = Frame { raw, ..self.blank_frame() };
        self.decode(&mut frame, decoder)?;
        Ok(frame)
    }

    fn blank_frame(&mut self) -> Frame {
        self.frames += 1;
        Frame {
            number: self.frames - 1,
            format: Some(self.name.clone()),
            size: self.size,
            ..Frame::default()
        }
    }

    /// Its bytes are the planes end to end, without what follows their last rows, as `decode --format` reads them.
    fn raw_frame(&self, buffer: VideoBuffer) -> RawFrame {
        let VideoBuffer { time, has_error, data, plane_lengths, .. } = buffer;
        let mut raw = RawFrame { bytes: data, time: Some(time), has_head: true, ..RawFrame::default() };
        if has_error {
            raw.mark_damaged(DamageKind::FlaggedFrame.because("the driver flagged it as damaged"));
        }
        let (used, expected) = (raw.bytes.len(), self.planes.iter().map(|plane| plane.bytes()).sum());
        let Some(last) = self.planes.last() else {
            if used == 0 {
                raw.mark_damaged(DamageKind::CutFrame.because("the driver's buffer is empty"));
            }
            return raw;
        };
        raw.expected_length = Some(expected);
        // For each piece of memory: the bytes that it has, those that it should have, and its last plane.
        let pieces: Vec<_> = match plane_lengths.len() == self.planes.len() {
            true => plane_lengths
                .iter()
                .zip(&self.planes)
                .map(|(&has, plane)| (has, plane.bytes(), plane))
                .collect(),
            false => vec![(used, expected, last)],
        };
        let mut start = 0;
        for (has, wanted, plane) in pieces {
            let has = has.min(raw.bytes.len() - start);
            // The last row needs no padding.
            if has + (plane.stride - plane.row_bytes).min(has) < wanted {
                raw.bytes.truncate(start + has);
                let detail = format!("the driver filled {used} of {expected} bytes");
                raw.mark_damaged(DamageKind::CutFrame.because(detail));
                return raw;
            }
            let padding = std::iter::repeat_n(0, wanted.saturating_sub(has));
            raw.bytes.splice(start + has.min(wanted)..start + has, padding);
            start += wanted;
        }
        raw.bytes.truncate(start);
        raw
    }

    fn decode(&mut self, frame: &mut Frame, decoder: &mut StreamDecoder) -> Result<()> {
        let format = match &self.decoder {
            Ok(format) => format,
            Err(refusal) => {
                frame.refusal = Some(refusal.clone());
                return Ok(());
            }
        };
        if format.frame_bytes().is_some_and(|length| frame.raw.bytes.len() < length / MIN_DECODED_SHARE) {
            frame.obstacle = Some("too little of it came".into());
            return Ok(());
        }
        let mut decoded = if self.is_jpeg() && !frame.raw.has_head {
            decoder.decode(format, &[&self.jpeg_headers[..], &frame.raw.bytes].concat())?
        } else {
            decoder.decode(format, &frame.raw.bytes)?
        };
        if let Some(headers) = decoded.picture.as_ref().and(decoded.jpeg.as_deref()).and_then(jpeg::headers) {
            headers.clone_into(&mut self.jpeg_headers);
        }
        if let (Some(_), Some(damage)) = (decoded.shift_needed, &mut decoded.damage) {
            damage.detail += "; --var shift=BITS says how far";
        }
        frame.fill(decoded);
        // Television's pixels are not square, and V4L2's format does not give their shape.
        frame.pixel_aspect = PixelAspect::new(1, 1).filter(|_| self.field <= FIELD_NONE);
        frame.field_order = match self.field {
            FIELD_SEQ_TB | FIELD_INTERLACED_TB => Some(FieldOrder::TopFirst),
            FIELD_SEQ_BT | FIELD_INTERLACED_BT => Some(FieldOrder::BottomFirst),
            // The order is the television standard's, and only that of 525 lines sends the bottom field first.
            FIELD_INTERLACED if self.size.is_some_and(|size| matches!(size.height, 480 | 486)) => {
                Some(FieldOrder::BottomFirst)
            }
            FIELD_INTERLACED => Some(FieldOrder::TopFirst),
            _ => None,
        };
        if let (FIELD_SEQ_TB | FIELD_SEQ_BT, Some(order), Some(picture)) =
            (self.field, frame.field_order, &mut frame.picture)
        {
            picture.weave(order);
            frame.jpeg = None;
        }
        Ok(())
    }
}

pub(super) fn size_of(format: &NodeFormat) -> Result<Size> {
    Size::large(format.width.into(), format.height.into())
}

/// Empty if the driver states none.
fn strides(format: &NodeFormat) -> Vec<usize> {
    format.planes.iter().map(|plane| plane.stride as usize).take_while(|&stride| stride > 0).collect()
}

fn frame_format(format: &NodeFormat, shift: u32) -> Result<FrameFormat> {
    let pixels = PixelFormat::with_fourcc(format.fourcc)?;
    if format.field == FIELD_ALTERNATE {
        bail!("each buffer holds one field of an interlaced picture");
    }
    let matrix = if pixels.is_yuv() { matrix(format)? } else { YuvMatrix::default() };
    let options = PixelOptions { strides: strides(format), shift, matrix, range: range(format) };
    // JPEG states its own size, which a late capture of a UVC camera does not.
    let size = if pixels.layout.is_none() && format.width == 0 { None } else { Some(size_of(format)?) };
    FrameFormat::of_pixels(pixels, size, &options)
}

/// By `enum v4l2_ycbcr_encoding`, whose default follows from `enum v4l2_colorspace`.
fn matrix(format: &NodeFormat) -> Result<YuvMatrix> {
    const DEFAULT: u32 = 0;
    const BT601: u32 = 1;
    const BT709: u32 = 2;
    const XV601: u32 = 3;
    const XV709: u32 = 4;
    const SYCC: u32 = 5;
    const SPACE_SMPTE240M: u32 = 2;
    const SPACE_REC709: u32 = 3;
    const SPACE_BT2020: u32 = 10;
    const SPACE_DCI_P3: u32 = 12;
    match (format.ycbcr_enc, format.colorspace) {
        (BT709 | XV709, _) | (DEFAULT, SPACE_REC709 | SPACE_DCI_P3) => Ok(YuvMatrix::Bt709),
        (BT601 | XV601 | SYCC, _) => Ok(YuvMatrix::Bt601),
        (DEFAULT, space) if space != SPACE_SMPTE240M && space != SPACE_BT2020 => Ok(YuvMatrix::Bt601),
        _ => bail!("its YUV matrix is neither BT.601 nor BT.709"),
    }
}

/// By `enum v4l2_quantization`. `None` leaves it to the pixel format: limited for YUV, and otherwise full.
fn range(format: &NodeFormat) -> Option<SampleRange> {
    const FULL: u32 = 1;
    const LIMITED: u32 = 2;
    const SPACE_JPEG: u32 = 7;
    match (format.quantization, format.colorspace) {
        (LIMITED, _) => Some(SampleRange::Limited),
        (FULL, _) | (_, SPACE_JPEG) => Some(SampleRange::Full),
        _ => None,
    }
}

#[cfg(test)]
mod tests;
