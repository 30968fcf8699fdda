//! The same faults on a V4L2 device. Calls that only ask what the driver can do are not counted.

use anyhow::{Result, ensure};

use super::{FaultyLink, InjectedFault, MESSAGE_TIMEOUT, VIDEO_WAIT};
use crate::link::LinkFault;
use crate::link::uvc::{Query, Refusal};
use crate::link::v4l2::{
    ControlInfo, ControlOwner, FourCc, FrameInterval, FrameIntervals, FrameSizes, NodeFormat, Pipeline,
    UnitAnswer, V4l2Port, VideoBuffer,
};

impl FaultyLink {
    /// For a call that the kernel answers without the hardware.
    fn kernel(&mut self) -> Result<&mut dyn V4l2Port> {
        ensure!(self.schedule.lasting != Some(InjectedFault::Unplug), LinkFault::Unplugged);
        self.link.v4l2()
    }

    fn ioctl<T>(&mut self, call: impl FnOnce(&mut dyn V4l2Port) -> Result<T>) -> Result<T> {
        let fault = self.count_one();
        ensure!(fault != Some(InjectedFault::Stall), LinkFault::Invalid);
        self.apply(fault, MESSAGE_TIMEOUT, |link| call(link.v4l2()?))
    }
}

impl V4l2Port for FaultyLink {
    fn frame_sizes(&mut self, fourcc: FourCc) -> Result<Vec<FrameSizes>> {
        self.kernel()?.frame_sizes(fourcc)
    }

    fn frame_intervals(&mut self, fourcc: FourCc, width: u32, height: u32) -> Result<Vec<FrameIntervals>> {
        self.kernel()?.frame_intervals(fourcc, width, height)
    }

    fn format(&mut self) -> Result<NodeFormat> {
        self.kernel()?.format()
    }

    fn try_format(&mut self, wanted: &NodeFormat) -> Result<NodeFormat> {
        self.kernel()?.try_format(wanted)
    }

    fn set_format(&mut self, wanted: &NodeFormat) -> Result<NodeFormat> {
        self.ioctl(|port| port.set_format(wanted))
    }

    fn frame_interval(&mut self) -> Result<Option<FrameInterval>> {
        self.kernel()?.frame_interval()
    }

    fn set_frame_interval(&mut self, wanted: FrameInterval) -> Result<Option<FrameInterval>> {
        self.ioctl(|port| port.set_frame_interval(wanted))
    }

    fn query_control(&mut self, owner: ControlOwner, id: u32) -> Result<ControlInfo> {
        self.kernel()?.query_control(owner, id)
    }

    fn control(&mut self, owner: ControlOwner, id: u32) -> Result<i64> {
        self.ioctl(|port| V4l2Port::control(port, owner, id))
    }

    fn set_control(&mut self, owner: ControlOwner, id: u32, value: i64) -> Result<()> {
        self.ioctl(|port| port.set_control(owner, id, value))
    }

    fn query_unit(&mut self, query: Query, data: &mut [u8]) -> Result<UnitAnswer> {
        let fault = self.count_one();
        if fault == Some(InjectedFault::Stall) {
            return Ok(Err(Refusal::Unexplained));
        }
        self.apply(fault, MESSAGE_TIMEOUT, |link| link.v4l2()?.query_unit(query, data))
    }

    fn pipeline(&mut self) -> Result<Option<Pipeline>> {
        self.kernel()?.pipeline()
    }

    fn start_stream(&mut self, buffers: u32) -> Result<u32> {
        let mut has_started = false;
        let outcome = self.ioctl(|port| port.start_stream(buffers).inspect(|_| has_started = true));
        if has_started && outcome.is_err() {
            self.stop_stream()?;
        }
        outcome
    }

    fn next_buffer(&mut self) -> Result<Option<VideoBuffer>> {
        let fault = self.count_one();
        if fault == Some(InjectedFault::Hang) {
            self.link.sleep(VIDEO_WAIT);
            return Ok(None);
        }
        let Some(mut buffer) = self.kernel()?.next_buffer()? else { return Ok(None) };
        match fault {
            None => {}
            Some(InjectedFault::Stall) => buffer.has_error = true,
            Some(InjectedFault::Short) => {
                buffer.data.truncate(self.random.below(buffer.data.len() / 2));
                buffer.plane_lengths = vec![buffer.data.len()];
            }
            Some(_) => return Ok(None),
        }
        Ok(Some(buffer))
    }

    fn drop_buffers(&mut self) -> Result<Option<u32>> {
        self.kernel()?.drop_buffers()
    }

    fn stop_stream(&mut self) -> Result<()> {
        self.link.v4l2()?.stop_stream()
    }
}
