//! YUV4MPEG2: one header line, then a `FRAME` line and the bare planes for each picture.
//!
//! The header states one rate, and a full bus makes a chip deliver fewer frames than its mode names.
//! So the first frames are held back until the rate has been measured.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::time::Duration;

use anyhow::Result;

use crate::host::files::OutputFile;
use crate::notation::Rate;
use crate::video::picture::Layout;
use crate::video::{FieldOrder, Frame, Mosaic, Picture, Word};

const HOLD_FRAMES: usize = 10;
/// Large frames are held only until they have this many bytes, and there are two to time.
const HOLD_BYTES: usize = 32 << 20;
const HOLD_TIME: Duration = Duration::from_secs(1);
/// The rate that players assume for a file that states none.
const DEFAULT_RATE: Rate = Rate(25.0);

/// Writes one Y4M file.
pub struct Writer {
    pub file: OutputFile,
    nominal_rate: Option<Rate>,
    /// The frames that wait for the header, or that could not be written.
    held: VecDeque<Frame>,
    /// For each of those, the index that it was given with.
    indices: VecDeque<u64>,
    has_failed: bool,
}

impl Writer {
    pub fn new(file: OutputFile, nominal_rate: Option<Rate>) -> Self {
        Self { file, nominal_rate, held: VecDeque::new(), indices: VecDeque::new(), has_failed: false }
    }

    pub fn write(&mut self, index: u64, mut frame: Frame) -> Result<()> {
        frame.drop_raw_bytes();
        frame.jpeg = None;
        self.held.push_back(frame);
        self.indices.push_back(index);
        let held = self.held.make_contiguous();
        let is_large = held.len() > 1 && held.iter().map(Frame::memory).sum::<usize>() >= HOLD_BYTES;
        let enough =
            is_large || held.len() >= HOLD_FRAMES || span(held).is_some_and(|(time, _)| time >= HOLD_TIME);
        if enough || self.file.has_content() { self.release() } else { Ok(()) }
    }

    pub fn first_held(&self) -> Option<u64> {
        self.indices.front().copied()
    }

    /// Writes the frames that are held. After a failure it does nothing.
    pub fn release(&mut self) -> Result<()> {
        while !self.has_failed && !self.held.is_empty() {
            self.append_first_held().inspect_err(|_| self.has_failed = true)?;
            self.held.pop_front();
            self.indices.pop_front();
        }
        Ok(())
    }

    fn append_first_held(&mut self) -> Result<()> {
        let held = self.held.make_contiguous();
        let Some(frame @ Frame { picture: Some(picture), .. }) = held.first() else { return Ok(()) };
        let picture = &storable(picture);
        let header = match self.file.has_content() {
            true => String::new(),
            false => header(frame, picture, delivered_rate(held, self.nominal_rate)),
        };
        let mark = if frame.is_whole() { "FRAME\n" } else { "FRAME XDAMAGED\n" };
        self.file.append(&[header.as_bytes(), mark.as_bytes(), &picture.samples])
    }
}

/// Y4M has no RGB, cannot name a matrix, and has only some depths. Readers take its colour for BT.601.
fn storable(picture: &Picture) -> Cow<'_, Picture> {
    match picture.layout {
        Layout::Grey { .. } | Layout::Mosaic(_) if ![8, 10, 12, 16].contains(&picture.layout.bits()) => {
            let shift = 16 - picture.layout.bits();
            let samples = picture.levels().into_iter().flat_map(|level| (level << shift).to_le_bytes());
            let deep = Picture::new(picture.size, Layout::Grey { bits: 16 }, samples.collect());
            Cow::Owned(Picture { is_limited: picture.is_limited, ..deep })
        }
        _ => picture.to_bt601(),
    }
}

/// Under 80 bytes for every chip, since older readers give up there.
fn header(frame: &Frame, picture: &Picture, (frames, seconds): (u32, u32)) -> String {
    let size = picture.size;
    let colour = match picture.layout {
        Layout::Grey { .. } | Layout::Mosaic(_) => match picture.layout.bits() {
            8 => "mono",
            10 => "mono10",
            12 => "mono12",
            _ => "mono16",
        },
        Layout::Yuv420 if picture.is_cosited => "420mpeg2",
        Layout::Yuv420 => "420jpeg",
        // This means co-sited chroma. The format has no word for JPEG's, which lies half a pixel to the right.
        Layout::Yuv422 => "422",
        Layout::Yuv444 | Layout::Rgb { .. } => "444",
    };
    // 0:0 is the format's word for unknown.
    let (across, down) = frame.pixel_aspect.map_or((0, 0), |aspect| (aspect.width, aspect.height));
    let scan = match frame.field_order {
        None => 'p',
        Some(FieldOrder::TopFirst) => 't',
        Some(FieldOrder::BottomFirst) => 'b',
    };
    let range = if picture.is_limited { "LIMITED" } else { "FULL" };
    // Other readers skip an X field that they do not know, and show a mosaic as grey.
    let mosaic = match frame.picture.as_ref().map(|own| own.layout) {
        Some(own @ Layout::Mosaic(Mosaic { order, .. })) if own == picture.layout => {
            format!(" XBAYER={}", order.word())
        }
        Some(Layout::Mosaic(Mosaic { order, bits })) => format!(" XBAYER={}{bits}", order.word()),
        _ => String::new(),
    };
    format!(
        "YUV4MPEG2 W{} H{} F{frames}:{seconds} I{scan} A{across}:{down} C{colour} XCOLORRANGE={range}{mosaic}\n",
        size.width, size.height
    )
}

/// The time from the first frame to the last, and how many frames the chip sent in it. Pauses are left out.
fn span(frames: &[Frame]) -> Option<(Duration, u64)> {
    let step = |pair: &[Frame]| {
        Some((pair[1].raw.time?.checked_sub(pair[0].raw.time?)?, pair[1].number.checked_sub(pair[0].number)?))
    };
    let steps: Vec<_> =
        frames.windows(2).filter_map(step).filter(|(time, count)| !time.is_zero() && *count > 0).collect();
    let period = |&(time, count): &(Duration, u64)| time.as_secs_f64() / count as f64;
    let shortest = steps.iter().map(period).reduce(f64::min)?;
    steps
        .iter()
        .filter(|step| period(step) < 4.0 * shortest)
        .copied()
        .reduce(|sum, step| (sum.0 + step.0, sum.1 + step.1))
}

/// The rate for the header, as a fraction: frames, then seconds.
fn delivered_rate(frames: &[Frame], nominal: Option<Rate>) -> (u32, u32) {
    let Some((time, count)) = span(frames) else {
        if nominal.is_none() && frames.len() > 1 {
            log::warn!(
                "assumed: {DEFAULT_RATE} frames/s, since the input has no times; --fps states the rate"
            );
        }
        return fraction(nominal.unwrap_or(DEFAULT_RATE).0);
    };
    let measured = count as f64 / time.as_secs_f64();
    // A chip that cannot keep up sends every second or third frame of its sensor.
    let every_nth = nominal.map(|nominal| nominal.0 / (nominal.0 / measured).round().max(1.0));
    // A few frames, each timed to within a packet, cannot tell 15 from 14.9.
    let mut likely = every_nth.into_iter().chain([measured.round(), (2.0 * measured).round() / 2.0]);
    let near = likely.find(|rate| (rate / measured - 1.0).abs() < 0.02);
    fraction(near.unwrap_or((100.0 * measured).round() / 100.0))
}

/// The simplest fraction that gives `value`, such as 60:11 or 30000:1001.
fn fraction(value: f64) -> (u32, u32) {
    const FINEST: u32 = 1001;
    let value = value.clamp(0.001, 10_000.0);
    let numerator = |denominator: u32| (value * f64::from(denominator)).round().max(1.0);
    let error = |denominator: u32| (numerator(denominator) / f64::from(denominator) / value - 1.0).abs();
    let within = |tolerance: f64| (1..=FINEST).find(|&denominator| error(denominator) < tolerance);
    // An exact one comes first, since 10999:367 is very near to 30000:1001.
    let denominator = within(1e-12).or_else(|| within(1e-7)).unwrap_or(FINEST);
    (numerator(denominator) as u32, denominator)
}
