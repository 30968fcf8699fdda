//! A sensor that has power only during a stream, and is set up anew at each start: by a V4L2 driver, or by a UVC camera's
//! firmware.

use std::time::Duration;

use anyhow::{Error, Result};

use super::{Camera, MIN_BUFFERS};
use crate::error::{Advise, Status};
use crate::link::LinkFault;
use crate::link::v4l2::{ControlInfo, ControlOwner};
use crate::profile::{BusAddress, Register};
use crate::steps::{Interpreter, Written};

/// How long a UVC camera's firmware is assumed to need to initialise its sensor. Only a frame would show that it has
/// finished, and register commands capture none.
const FIRMWARE_INIT_TIME: Duration = Duration::from_millis(500);

/// Whose stream keeps the sensor powered.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum StreamOwner {
    /// We run none, and have not looked for another.
    #[default]
    Unknown,
    Capture,
    /// We started it only to reach registers, so a write would not outlast this command.
    RegisterAccess,
    AnotherProgram,
}

/// A stream that only powers the sensor, on a link where no kernel driver can start one.
pub trait IdleStream: Sync {
    /// After a failure nothing is left running or claimed.
    fn start(&self, camera: &mut Camera) -> Result<()>;
    fn stop(&self, camera: &mut Camera) -> Result<()>;
}

impl Camera {
    pub(super) fn sensor_needs_a_stream(&self) -> bool {
        self.identity().video_node.is_some() || self.firmware_runs_sensor()
    }

    /// Call it once a stream has started.
    pub fn note_stream(&mut self, owner: StreamOwner) {
        self.stream = owner;
        if let Some(sensor) = self.board().sensor.clone() {
            // This forgets the cached registers, which have just been rewritten.
            self.bus.fit(Some(sensor));
        }
        // Firmware uses the bridge's sensor bus too, and may leave it in any state.
        self.awake &= !self.firmware_runs_sensor();
    }

    /// Ends a stream that we started, if there is one. On USB, a capture's source then stops the video itself.
    pub fn stop_stream(&mut self) -> Result<()> {
        if !matches!(self.stream, StreamOwner::Capture | StreamOwner::RegisterAccess) {
            return Ok(());
        }
        let owner = std::mem::take(&mut self.stream);
        let confirmed = self.bus.confirm_writes();
        if self.video_node().is_none() {
            let idle = self.idle_stream.filter(|_| owner == StreamOwner::RegisterAccess);
            return confirmed.and(idle.map_or(Ok(()), |idle| idle.stop(self)));
        }
        let stopped = self.bus.link.v4l2()?.stop_stream();
        confirmed.and(stopped.map_err(|error| self.explain_driver(error, "stop the stream")))
    }

    /// Sees to it that a stream runs, if the sensor bus has no power without one.
    pub fn power_sensor_bus(&mut self) -> Result<()> {
        if !self.sensor_needs_a_stream() || self.stream != StreamOwner::Unknown || self.bus.is_dry_run() {
            return Ok(());
        }
        if !self.firmware_runs_sensor() {
            return match self.video_node() {
                Some(node) if node.i2c.is_none() => Err(self.no_adapter()),
                _ => self.start_idle_stream(),
            };
        }
        // No camera is switched on for a sensor that is out of reach anyway.
        self.read_identity()?;
        if let Some(obstacle) = self.bus.sensor_bus_obstacle()? {
            return Err(obstacle);
        }
        self.start_idle_stream()?;
        if self.stream == StreamOwner::RegisterAccess {
            self.bus.link.sleep(FIRMWARE_INIT_TIME);
        }
        self.wake()
    }

    fn start_idle_stream(&mut self) -> Result<()> {
        let is_needed = |error: Error| error.context("the sensor has power only during a stream");
        let Some(node) = self.video_node() else {
            let Some(idle) = self.idle_stream else { return Ok(()) };
            idle.start(self).map_err(is_needed)?;
            self.note_stream(StreamOwner::RegisterAccess);
            return Ok(());
        };
        // A driver locks some controls during any stream, also one that goes to another node of the pipeline.
        let is_locked = |control: &ControlInfo| {
            control.owner == ControlOwner::Sensor && control.has(ControlInfo::GRABBED)
        };
        match self.start_stream(MIN_BUFFERS, StreamOwner::RegisterAccess) {
            Err(error)
                if LinkFault::of(&error) == Some(LinkFault::Busy) || node.controls.iter().any(is_locked) =>
            {
                self.stream = StreamOwner::AnotherProgram;
                Ok(())
            }
            started => started.map_err(is_needed),
        }
    }

    /// The address of the device that has this register, if it is on a sensor bus that needs a stream.
    pub(super) fn device_behind_driver(&self, register: &Register) -> Result<Option<BusAddress>> {
        if !self.sensor_needs_a_stream() || register.is_a_unit_control() {
            return Ok(None);
        }
        Ok(self.board().space(&register.space)?.on_the_sensor_bus().map(|i2c| i2c.address))
    }

    /// Makes a device on the sensor bus ready for an access. The sensor's identity is confirmed before its first.
    pub(super) fn reach_behind_driver(&mut self, device: BusAddress) -> Result<()> {
        self.power_sensor_bus()?;
        if let Some(sensor) = self.unconfirmed.clone()
            && sensor.bus_address() == Some(device)
        {
            self.confirm_sensor(&sensor).map_err(|error| self.explain_silent_sensor(error))?;
        }
        Ok(())
    }

    /// A program can hold the node's buffers without streaming, and the driver's refusal does not tell the two apart.
    fn explain_silent_sensor(&self, error: Error) -> Error {
        let is_silent =
            matches!(LinkFault::of(&error), Some(LinkFault::NoAcknowledge | LinkFault::PoweredDown));
        if !is_silent || self.stream != StreamOwner::AnotherProgram {
            return error;
        }
        Status::NoDevice
            .error(format!(
                "the sensor does not answer, and no stream can be started to power it: another program holds {}",
                self.identity().name
            ))
            .hint("let that program stream, or end it; `fuser -v /dev/video*` names it")
    }

    /// Refuses `steps` before the first is carried out, if one of their writes would be lost.
    pub fn check_writes_last(&mut self, steps: impl FnOnce(&mut Interpreter) -> Result<()>) -> Result<()> {
        if !self.sensor_needs_a_stream() {
            return Ok(());
        }
        for Written { target, .. } in self.rehearse(steps)?.written {
            if let Some(device) = self.device_behind_driver(&target.register)?
                && self.is_the_drivers_sensor(device)
            {
                self.power_sensor_bus()?;
                return self.check_write_lasts(device);
            }
        }
        Ok(())
    }

    /// If the driver names no sensor, the user's is taken for it.
    fn is_the_drivers_sensor(&self, device: BusAddress) -> bool {
        let named = self.board().sensor.as_ref().filter(|named| named.eeprom().is_none());
        let named = named.and_then(|sensor| sensor.bus_address());
        self.bound_address().or(named) == Some(device)
    }

    /// Refuses a write that would be undone before any frame could show it.
    pub(super) fn check_write_lasts(&self, device: BusAddress) -> Result<()> {
        if self.stream != StreamOwner::RegisterAccess || !self.is_the_drivers_sensor(device) {
            return Ok(());
        }
        let hint =
            "give it to `snapshot` or `stream` with --set or --from, or write while another program streams";
        let lost = |by: &str| {
            Status::Usage.error(format!(
                "no stream is running, so this write would be lost: the {by} sets the sensor up anew at each start"
            ))
        };
        match (self.firmware_runs_sensor(), self.bus.force) {
            (false, _) => Err(lost("driver").hint(hint)),
            // Not all firmware does.
            (true, true) => Ok(()),
            (true, false) => {
                Err(lost("firmware").hint(format!("{hint}, with -d /dev/videoN; -f writes anyway")))
            }
        }
    }
}
