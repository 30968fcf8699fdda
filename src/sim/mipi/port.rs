//! The board's answers to V4L2's calls.

use anyhow::{Context, Result, ensure};

use super::MipiBoard;
use super::controls::VERTICAL_BLANKING;
use super::node::{MAX_SIZE, MIN_SIZE, SIZE_STEP};
use super::stream::{PendingFrame, Stream};
use crate::link::LinkFault;
use crate::link::uvc::{Query, Refusal};
use crate::link::v4l2::{
    ControlInfo, ControlOwner, FourCc, FrameInterval, FrameIntervals, FrameSizes, NodeFormat, Pipeline,
    UnitAnswer, V4l2Port, VideoBuffer,
};
use crate::sim::VIDEO_WAIT;

const MIN_BUFFERS: u32 = 3;
const MAX_BUFFERS: u32 = 32;

impl MipiBoard {
    fn check_has_no_buffers(&self) -> Result<()> {
        self.check_plugged_in()?;
        ensure!(self.stream.is_none() && !self.faults.busy, LinkFault::Busy);
        Ok(())
    }

    fn offers(&self, fourcc: FourCc) -> bool {
        self.formats().iter().any(|format| format.fourcc() == fourcc)
    }

    /// The frame lengths that a video-node-centric driver offers: the mode's own rate, and half of it.
    fn frame_lengths(&self, height: u32) -> [u32; 2] {
        [1, 2].map(|times| times * self.options.sensor.default_frame_length(height))
    }

    /// Drivers state whole frames a second.
    fn interval_of(&self, frame_length: u32) -> FrameInterval {
        let clocks = self.options.sensor.clocks;
        let rate = f64::from(clocks.pixel_rate) / f64::from(clocks.line_length) / f64::from(frame_length);
        FrameInterval { numerator: 1, denominator: (rate.round() as u32).max(1) }
    }

    fn own_stream(&mut self) -> Result<&mut Stream> {
        self.check_plugged_in()?;
        self.stream.as_mut().filter(|stream| stream.buffers > 0).context(LinkFault::Invalid)
    }

    fn fill(&mut self, PendingFrame { sequence, end, shot }: PendingFrame) -> VideoBuffer {
        let layout = self.layout;
        let samples =
            self.array.samples(&shot, self.driver.focus(), sequence, layout.size, layout.format.packing.bits);
        let mut data = layout.pack(&samples, self.faults.shift);
        if self.random.chance(self.frame_faults.cut) {
            data.truncate(layout.stride as usize * self.random.below(layout.size[1] as usize));
        }
        let has_another_size = shot.size.is_some_and(|size| size != layout.size);
        VideoBuffer {
            sequence: sequence as u32,
            time: end,
            has_error: self.random.chance(self.frame_faults.flagged) || has_another_size,
            plane_lengths: vec![data.len()],
            data,
        }
    }
}

impl V4l2Port for MipiBoard {
    fn frame_sizes(&mut self, fourcc: FourCc) -> Result<Vec<FrameSizes>> {
        self.check_plugged_in()?;
        Ok(if !self.offers(fourcc) {
            Vec::new()
        } else if self.options.has_fixed_pads {
            vec![FrameSizes::Stepwise { min: MIN_SIZE, max: MAX_SIZE, step: SIZE_STEP }]
        } else {
            self.options.sensor.modes.iter().copied().map(FrameSizes::Discrete).collect()
        })
    }

    fn frame_intervals(&mut self, fourcc: FourCc, width: u32, height: u32) -> Result<Vec<FrameIntervals>> {
        self.check_plugged_in()?;
        let is_a_mode = self.offers(fourcc) && self.options.sensor.modes.contains(&[width, height]);
        if !self.options.is_video_centric || !is_a_mode {
            return Ok(Vec::new());
        }
        Ok(self.frame_lengths(height).map(|lines| FrameIntervals::Discrete(self.interval_of(lines))).into())
    }

    fn format(&mut self) -> Result<NodeFormat> {
        self.check_plugged_in()?;
        Ok(self.layout.node_format())
    }

    fn try_format(&mut self, wanted: &NodeFormat) -> Result<NodeFormat> {
        self.check_plugged_in()?;
        Ok(self.adjust(wanted).node_format())
    }

    fn set_format(&mut self, wanted: &NodeFormat) -> Result<NodeFormat> {
        self.check_has_no_buffers()?;
        self.layout = self.adjust(wanted);
        self.align_pipeline();
        self.format()
    }

    fn frame_interval(&mut self) -> Result<Option<FrameInterval>> {
        self.check_plugged_in()?;
        Ok(self.options.is_video_centric.then(|| self.interval_of(self.driver.frame_length())))
    }

    fn set_frame_interval(&mut self, wanted: FrameInterval) -> Result<Option<FrameInterval>> {
        if self.options.is_video_centric {
            self.check_has_no_buffers()?;
            let rate =
                |interval: FrameInterval| f64::from(interval.denominator) / f64::from(interval.numerator);
            let miss = |lines| (rate(self.interval_of(lines)) - rate(wanted)).abs();
            let height = self.driver.size()[1];
            let [fast, slow] = self.frame_lengths(height);
            let lines = if miss(slow) < miss(fast) { slow } else { fast };
            self.driver.set(VERTICAL_BLANKING, (lines - height).into(), &mut self.bus.sensor)?;
        }
        self.frame_interval()
    }

    fn query_control(&mut self, owner: ControlOwner, id: u32) -> Result<ControlInfo> {
        self.check_plugged_in()?;
        ensure!(!self.faults.unbound, LinkFault::Invalid);
        self.driver.query(owner, id)
    }

    fn control(&mut self, owner: ControlOwner, id: u32) -> Result<i64> {
        self.query_control(owner, id)?;
        Ok(self.driver.get(id, &self.bus.sensor))
    }

    fn set_control(&mut self, owner: ControlOwner, id: u32, value: i64) -> Result<()> {
        self.query_control(owner, id)?;
        self.driver.set(id, value, &mut self.bus.sensor)?;
        self.align_pipeline();
        Ok(())
    }

    fn query_unit(&mut self, _: Query, _: &mut [u8]) -> Result<UnitAnswer> {
        self.check_plugged_in()?;
        Ok(Err(Refusal::Unlisted))
    }

    fn pipeline(&mut self) -> Result<Option<Pipeline>> {
        self.check_plugged_in()?;
        Ok(Some(self.graph()))
    }

    fn start_stream(&mut self, buffers: u32) -> Result<u32> {
        self.check_has_no_buffers()?;
        ensure!(!self.faults.disabled_link && !self.faults.unbound, LinkFault::MissingLink);
        ensure!(self.formats_agree(), LinkFault::BrokenPipeline);
        let buffers = buffers.clamp(MIN_BUFFERS, MAX_BUFFERS);
        self.start(buffers as usize);
        Ok(buffers)
    }

    fn next_buffer(&mut self) -> Result<Option<VideoBuffer>> {
        let (deadline, error_after) = (self.now + VIDEO_WAIT, self.faults.error_after_frames);
        loop {
            let stream = self.own_stream()?;
            ensure!(error_after.is_none_or(|frames| stream.delivered < frames), LinkFault::StreamFailed);
            if let Some(frame) = stream.filled.pop_front() {
                stream.delivered += 1;
                self.frames_sent += 1;
                return Ok(Some(self.fill(frame)));
            }
            let next = stream.end_of_frame().map_or(deadline, |end| end.min(deadline));
            if self.now == deadline {
                return Ok(None);
            }
            self.pass(next - self.now);
        }
    }

    fn drop_buffers(&mut self) -> Result<Option<u32>> {
        let filled = std::mem::take(&mut self.own_stream()?.filled);
        Ok(filled.back().map(|frame| frame.sequence as u32))
    }

    fn stop_stream(&mut self) -> Result<()> {
        if self.stream.take_if(|stream| stream.buffers > 0).is_some() {
            self.driver.stop(&mut self.bus.sensor);
        }
        Ok(())
    }
}
