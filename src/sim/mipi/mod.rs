//! A board with a raw sensor on MIPI CSI-2, as Linux presents it: a video node, a media graph, and the sensor's I2C bus.

mod chip;
mod controls;
mod driver;
mod format;
mod module;
mod node;
mod options;
mod parts;
mod picture;
mod port;
mod registers;
mod stored;
mod stream;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, ensure};

use super::bare_bus::{DriverState, carry};
use super::faults::FrameFaults;
use super::random::{Random, RandomStream};
use super::scene::Scene;
use super::sensor::I2cBusModel;
use super::spec::SimSpec;
use super::state::StateFile;
use crate::link::v4l2::ControlOwner;
use crate::link::{I2cAdapter, Identity, Link, LinkFault, LinkKind, Message, MessagePort, Port};
pub use chip::SensorChip;
use driver::SensorDriver;
use format::BufferLayout;
use picture::PixelArray;
use stream::Stream;

pub use options::{MipiFaults, MipiOptions};

const INDEX_BYTES: usize = 2;
/// What a driver takes to power its sensor up and write its tables.
const START_TIME: Duration = Duration::from_millis(20);

/// The `Link` behind `sim:mipi`.
pub struct MipiBoard {
    identity: Identity,
    now: Duration,
    options: MipiOptions,
    faults: MipiFaults,
    frame_faults: FrameFaults,
    bus: I2cBusModel<SensorChip>,
    array: PixelArray,
    driver: SensorDriver,
    layout: BufferLayout,
    stream: Option<Stream>,
    /// Another program streams for as long as the link is open.
    is_used_by_another: bool,
    frames_sent: u64,
    unplug_after_frames: Option<u64>,
    random: Random,
    state: Option<StateFile>,
}

impl MipiBoard {
    pub fn new(spec: &SimSpec, scene: Arc<Scene>) -> Result<Self> {
        let (options, faults, mut frame_faults) = (spec.mipi, spec.faults.mipi, spec.faults.frames);
        if frame_faults.no_frames || spec.faults.bus.no_sensor {
            frame_faults.dropped = 1.0;
        }
        let array = PixelArray::new(spec, scene);
        let mut chip = SensorChip::new(options.sensor, spec.seed, array.mean_light());
        chip.hangs_on = faults.hang_on;
        let owner = if options.is_video_centric { ControlOwner::VideoNode } else { ControlOwner::Sensor };
        let driver = SensorDriver::new(options.sensor, owner, options.has_focus_motor);
        let format = node::formats(&options, &faults, driver.bayer_order())[0];
        let mut board = Self {
            identity: Identity::default(),
            now: Duration::ZERO,
            options,
            faults,
            frame_faults,
            bus: I2cBusModel::new(chip, spec.faults.bus, spec),
            array,
            layout: BufferLayout::new(format, driver.size(), 0),
            driver,
            stream: None,
            is_used_by_another: spec.host.driver == Some(DriverState::Streaming),
            frames_sent: 0,
            unplug_after_frames: spec.faults.wire.unplug_after_frames,
            random: Random::new(spec.seed, RandomStream::WireFaults),
            state: None,
        };
        board.state = Some(StateFile::open(spec, &mut board)?);
        if board.is_used_by_another && board.stream.is_none() {
            board.start(0);
        }
        Ok(board)
    }

    pub fn named(mut self, name: String) -> Self {
        let node = self.describe();
        self.identity = Identity {
            name,
            link: LinkKind::V4l2,
            simulated: true,
            adapter: node.i2c.is_some().then_some(I2cAdapter::PLAIN),
            video_node: Some(Arc::new(node)),
            ..Identity::default()
        };
        self
    }

    fn start(&mut self, buffers: usize) {
        self.driver.start(&mut self.bus.sensor);
        self.stream = Some(Stream::new(buffers, self.frame_faults.dropped));
        self.pass(START_TIME);
    }

    fn pass(&mut self, time: Duration) {
        self.now += time;
        if let Some(stream) = &mut self.stream {
            self.bus.sensor.mean_light = self.array.mean_light();
            stream.run(self.now, &mut self.bus.sensor, &mut self.random);
        }
    }

    fn check_plugged_in(&self) -> Result<()> {
        ensure!(
            self.unplug_after_frames.is_none_or(|frames| self.frames_sent < frames),
            LinkFault::Unplugged
        );
        Ok(())
    }

    fn carry(&mut self, message: &mut Message) -> Result<()> {
        self.check_plugged_in()?;
        self.bus.run_until(self.now);
        let (time, outcome) = carry(&mut self.bus, INDEX_BYTES, message);
        self.pass(time);
        Ok(outcome?)
    }
}

impl Link for MipiBoard {
    fn identity(&self) -> &Identity {
        &self.identity
    }

    fn now(&self) -> Duration {
        self.now
    }

    fn sleep(&mut self, time: Duration) {
        self.pass(time);
    }

    fn lock(&mut self) -> Result<()> {
        Ok(())
    }

    fn unlock(&mut self) {}

    fn port(&mut self) -> Port<'_> {
        Port::V4l2(self)
    }

    fn close(&mut self) -> Result<()> {
        self.state.take().map_or(Ok(()), |file| file.save(self))
    }
}

impl MessagePort for MipiBoard {
    fn exchange(&mut self, message: &mut Message) -> Result<()> {
        if let Some(mut preface) = message.preface() {
            self.carry(&mut preface)?;
        }
        self.carry(message)
    }

    fn exchange_combined(&mut self, messages: &mut [Message]) -> Result<()> {
        messages.iter_mut().try_for_each(|message| self.carry(message))
    }

    fn lock_capture(&mut self) -> Result<()> {
        Ok(())
    }
}
