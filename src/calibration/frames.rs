//! The frames of one capture step, and the metrics that are measured on them.

use std::cell::OnceCell;
use std::rc::Rc;

use anyhow::{Result, ensure};

use crate::capture::{Capture, FreshFrames, Mode, Still};
use crate::error::{Advise, Status};
use crate::measure::{FrameSet, Metric, Outcome, Region, Subject, Unmeasurable};
use crate::notation::Size;
use crate::profile::actions::{CaptureStep, Length, Rectangle};
use crate::video::{DamageKind, Frame, PixelFormat, Tally};

/// The whole frames that a capture step took.
pub struct CapturedFrames {
    pub frames: Vec<Frame>,
    /// Their planes, once a metric has needed them.
    set: OnceCell<Rc<FrameSet>>,
    /// Counts the frames from the first that was fresh enough to use.
    tally: Tally,
    /// The frames that went by unused.
    pub discarded: u64,
    /// For each frame, how many the capture had lost by then.
    pub(super) drops: Vec<u64>,
    /// Whether the camera's samples are linear, and their black level, before `interpret`.
    pub(super) own_tone: (bool, Option<f64>),
}

/// A capture with no light, which later metrics refer to.
pub struct DarkFrames {
    set: Rc<FrameSet>,
    black_level: Option<f64>,
}

impl CapturedFrames {
    /// Takes the frames that `step` asks for. All are exposed after this call begins.
    pub fn take(capture: &mut Capture, step: &CaptureStep) -> Result<Self> {
        let mut unused = Tally::default();
        if step.settle {
            capture.drop_backlog()?;
            let (_, settled) = Still::default().take(capture, &mut unused);
            settled?;
        }
        let FreshFrames { frames, drops, tally, unused: stale, .. } =
            capture.fresh_frames(step.count(), step.skip.into())?;
        Ok(Self::new(frames, drops, tally, unused.total() + stale.total()))
    }

    /// Frames that a record has kept.
    pub(super) fn restored(frames: Vec<Frame>, drops: Vec<u64>, discarded: u64) -> Self {
        let mut tally = Tally::default();
        for frame in &frames {
            tally.count(frame);
        }
        tally.lost.extend(drops.last().map(|&count| (DamageKind::LostFrame, (count, String::new()))));
        Self::new(frames, drops, tally, discarded)
    }

    fn new(frames: Vec<Frame>, drops: Vec<u64>, tally: Tally, discarded: u64) -> Self {
        let own_tone = frames.first().map_or((false, None), |frame| (frame.is_linear, frame.black_level));
        Self { frames, set: OnceCell::new(), tally, discarded, drops, own_tone }
    }

    /// `mode`, with the size and the format that the frames really have. A script's writes may have changed them.
    pub fn actual_mode(&self, mode: &Mode) -> Mode {
        let mut mode = mode.clone();
        if let Some(frame) = self.frames.first() {
            mode.size = frame.size.or(mode.size);
            mode.format = frame.format.clone().or(mode.format);
        }
        mode
    }

    /// Applies what the script says of the samples, and what `dark` shows. If these frames are dark, they become `dark`.
    pub fn interpret(
        &mut self,
        (is_linear, stated_black): (bool, Option<f64>),
        are_dark: bool,
        dark: &mut Option<DarkFrames>,
    ) -> Result<()> {
        for frame in &mut self.frames {
            frame.is_linear |= is_linear;
        }
        if !are_dark && dark.is_none() && stated_black.is_none() {
            return Ok(());
        }
        let mut set = self.planes()?;
        let measured = match dark {
            _ if are_dark => set.dark_level(),
            Some(dark) if dark.set.is_like(&set) => dark.black_level,
            _ => None,
        };
        set.restate_black(stated_black.or(measured)).status(Status::Usage)?;
        for frame in &mut self.frames {
            frame.black_level = set.tone.black_level;
        }
        let set = Rc::new(set);
        if are_dark {
            *dark = Some(DarkFrames { set: set.clone(), black_level: measured });
        }
        self.set = set.into();
        Ok(())
    }

    pub fn set(&self) -> Result<&FrameSet> {
        if let Some(set) = self.set.get() {
            return Ok(set);
        }
        let set = Rc::new(self.planes()?);
        Ok(self.set.get_or_init(|| set))
    }

    /// Fails if the script asks for what no unit could give. What this unit's frames do not allow is in the `Outcome`.
    pub fn measure(
        &self,
        metric: Metric,
        rectangle: Option<Rectangle>,
        dark: Option<&DarkFrames>,
    ) -> Result<Outcome> {
        let (set, dark) = (self.set()?, dark.map(|dark| &*dark.set));
        let misuse = |Unmeasurable(why)| Status::Usage.error(why);
        // Release 0.1.0 gave these a status of their own.
        if matches!(metric, Metric::Noise | Metric::Flicker | Metric::Fps) {
            metric.check_frames(set).map_err(misuse).hint("put `capture: {frames: 8}` before it")?;
        }
        let region = region_of(rectangle, set.size).status(Status::Usage)?;
        let advice = format!("give it {} pixels or more", metric.smallest_region(set));
        metric.check_region(set, region).map_err(misuse).hint(advice)?;
        metric.check_colours(set).map_err(misuse)?;
        Ok(metric.measure(Subject { set, dark, tally: Some(&self.tally) }, region))
    }

    /// Keeps only what metrics need, and frees each frame as it goes.
    pub fn into_set(self, is_linear: bool) -> Result<(FrameSet, Tally)> {
        Ok((
            joined(self.frames.into_iter().filter_map(|frame| FrameSet::of_frame(&frame, is_linear)))?,
            self.tally,
        ))
    }

    fn planes(&self) -> Result<FrameSet> {
        joined(self.frames.iter().filter_map(|frame| FrameSet::of_frame(frame, false)))
    }
}

/// The highest level that metrics give in `mode`.
pub fn white_of(mode: &Mode) -> u16 {
    let layout = mode.format.as_ref().and_then(|name| PixelFormat::named(name.as_str()).ok()?.layout);
    layout.filter(|layout| layout.is_raw()).map_or(255, |layout| layout.white())
}

fn joined(mut sets: impl Iterator<Item = FrameSet>) -> Result<FrameSet> {
    let first = sets.next().ok_or_else(|| Status::Device.error("the capture has no picture"))?;
    sets.try_fold(first, |mut all, mut next| {
        ensure!(
            all.is_like(&next),
            Status::Device.error("the picture's size or format changed within the capture")
        );
        all.frames.append(&mut next.frames);
        Ok(all)
    })
}

pub fn region_of(rectangle: Option<Rectangle>, size: Size) -> Result<Region> {
    let Some(Rectangle { x, y, width, height }) = rectangle else { return Ok(Region::whole(size)) };
    let pixels = |length, whole: usize| match length {
        Length::Pixels(pixels) => pixels as f64,
        Length::Fraction(fraction) => fraction * whole as f64,
    };
    // Both edges are rounded, so that regions that meet as fractions meet as pixels.
    let edges = |start, length, whole| {
        [pixels(start, whole), pixels(start, whole) + pixels(length, whole)].map(|edge| edge.round() as usize)
    };
    let ([left, right], [top, bottom]) = (edges(x, width, size.width), edges(y, height, size.height));
    let inside = Size { width: right - left, height: bottom - top };
    ensure!(
        right <= size.width && bottom <= size.height && inside.area() > 0,
        "the region of {inside} at {left},{top} is empty, or not within the picture of {size}"
    );
    Ok(Region { left, top, size: inside })
}
