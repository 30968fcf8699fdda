//! A bridge on an open link: identifies it and its sensor, scans the sensor bus, and runs the profiles' hooks.

mod driver;
mod dry_run;
mod eeprom;
mod names;
mod overwrites;
mod power;
mod registers;
mod scan;
mod sensor;
mod target;

use std::sync::Arc;

use anyhow::Result;

pub use driver::{MIN_BUFFERS, sensor_named_by_driver};
pub use overwrites::Overwrite;
pub use power::{IdleStream, StreamOwner};
pub use scan::{ScanGuess, ScannedDevice};
pub use sensor::{DetectedSensor, SensorChoice, WrongIdentity};
pub use target::I2cTarget;

use crate::bus::{Bus, Registers};
use crate::error::{Advise, Status};
use crate::link::{Descriptors, Identity, LinkFault, UsbId};
use crate::notation::{Map, Value};
use crate::profile::{Board, Hook, Library, Profile, Side};
use crate::steps::{CheckFailed, Interpreter, RunLog, Variables, Written};

/// An open bridge and its sensor: the register bus, the profiles, and what has been found out so far.
///
/// Register operations and capture are functions of their own modules, which take a `&mut Camera`.
pub struct Camera {
    pub bus: Bus,
    pub library: Library,
    pub choice: SensorChoice,
    /// `None` until the sensor has been looked for.
    pub detected: Option<DetectedSensor>,
    /// The `$name` values that steps can read.
    pub variables: Variables,
    /// Whether the bridge's `identify` hook has run.
    pub identified: bool,
    /// Whether the sensor bus has been made usable, by the `wake` hook or by `init`.
    pub awake: bool,
    /// On V4L2 and UVC: whose stream is running.
    pub stream: StreamOwner,
    /// On UVC: how a stream is started without a kernel driver, and whether a capture has claimed the interfaces for it.
    pub idle_stream: Option<&'static dyn IdleStream>,
    pub is_claimed: bool,
    /// On V4L2 and UVC: the sensor, until its identity has been read. That takes a stream, so it waits for the first access.
    unconfirmed: Option<Arc<Profile>>,
    /// During `noting_overwrites`: the writes so far.
    overwrites: Option<Vec<Overwrite>>,
}

impl Camera {
    /// Sends nothing yet.
    pub fn new(bus: Bus, choice: SensorChoice, library: Library) -> Self {
        let identity = bus.link.identity();
        let mut variables = Variables::for_link(identity.link.name());
        if let Some(UsbId { vendor, product }) = Descriptors(&identity.descriptors).id() {
            variables.set("id", Value::Number(i64::from(vendor) << 16 | i64::from(product)));
        }
        Self {
            bus,
            library,
            choice,
            detected: None,
            variables,
            identified: false,
            awake: false,
            stream: StreamOwner::Unknown,
            idle_stream: None,
            is_claimed: false,
            unconfirmed: None,
            overwrites: None,
        }
    }

    pub fn identity(&self) -> &Identity {
        self.bus.link.identity()
    }

    /// The last call: stops a stream that ran for the registers' sake, and closes the link.
    pub fn close(&mut self) -> Result<()> {
        let stopped = self.stop_stream();
        stopped.and(self.bus.link.close())
    }

    pub fn board(&self) -> &Board {
        self.bus.board()
    }

    /// Where bare names and addresses are looked up by a command that is not about the sensor bus.
    pub fn home(&self) -> Side {
        if self.board().bridge.is_a_bare_bus() { Side::Sensor } else { Side::Bridge }
    }

    pub fn is_interrupted(&mut self) -> bool {
        self.bus.is_interrupted()
    }

    /// Runs `body` while other processes keep off the registers. Its writes on the sensor bus are confirmed at the end.
    pub fn transaction<T>(&mut self, body: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let is_outermost = !self.bus.is_in_transaction();
        let confirmed = |camera: &mut Self| {
            let value = body(camera)?;
            if is_outermost {
                camera.bus.confirm_writes()?;
            }
            Ok(value)
        };
        Bus::transaction(self, |camera| &mut camera.bus, confirmed)
    }

    /// Checks, once, that the bridge is what its profile says.
    ///
    /// For a bridge behind a UVC extension unit, the check is put off until the first register access. So a plain
    /// capture sends the unit nothing.
    pub fn identify_bridge(&mut self) -> Result<()> {
        if self.board().bridge.units.is_empty() { self.read_identity() } else { Ok(()) }
    }

    /// Like `identify_bridge`, but never put off.
    pub fn read_identity(&mut self) -> Result<()> {
        let bridge = self.board().bridge.clone();
        let Some(identify) = bridge.hook(Hook::Identify) else { return Ok(()) };
        if self.identified {
            return Ok(());
        }
        self.identified = true;
        let identified = self.transaction(|camera| {
            camera.live(|interpreter| interpreter.call(Side::Bridge, identify, Map::new()))
        });
        let has_units = !bridge.units.is_empty();
        if has_units {
            // A caller that goes on after a failure must meet it again.
            (self.identified, self.bus.guard.is_identified) = (identified.is_ok(), identified.is_ok());
        }
        identified.map(drop).map_err(|error| match LinkFault::of(&error) {
            None if !error.is::<CheckFailed>() => error,
            Some(LinkFault::Stall) | None if has_units => error
                .context(format!("found no {}", bridge.name))
                .status(Status::NoDevice)
                .hint("use -p uvc to open it as a generic UVC camera, without register access"),
            _ if has_units => error,
            _ => error
                .context(format!("found no {}", bridge.name))
                .status(Status::NoDevice)
                .hint("check the wiring, the power, and that the profile (-p) is this chip's"),
        })
    }

    /// Whether other devices, or firmware, may share the sensor's bus, so that none is identified unless the user names it.
    pub fn shares_its_bus(&self) -> bool {
        self.board().bridge.is_a_bare_bus() || self.firmware_runs_sensor()
    }

    /// Makes the sensor bus usable, disturbing as little as it can.
    pub fn wake(&mut self) -> Result<()> {
        if !self.awake {
            self.awake = true;
            self.read_identity().inspect_err(|_| self.awake = self.board().bridge.units.is_empty())?;
            self.run(Side::Bridge, Hook::Wake)?;
        }
        Ok(())
    }

    pub fn run(&mut self, side: Side, hook: Hook) -> Result<()> {
        self.live(|interpreter| interpreter.run(side, hook))
    }

    /// Runs steps on the device.
    pub fn live<T>(&mut self, steps: impl FnOnce(&mut Interpreter) -> Result<T>) -> Result<T> {
        let (board, variables) = (self.board().clone(), self.variables.clone());
        let mut interpreter = Interpreter::new(board, self, &variables);
        let result = steps(&mut interpreter);
        interpreter.log.report();
        let value = result?;
        if !self.bus.is_in_transaction() {
            self.bus.confirm_writes()?;
        }
        Ok(value)
    }

    /// Runs steps on the device, and returns the writes that they made.
    pub fn writes_of(&mut self, steps: impl FnOnce(&mut Interpreter) -> Result<()>) -> Result<Vec<Written>> {
        self.live(|interpreter| steps(interpreter).map(|()| std::mem::take(&mut interpreter.log.written)))
    }

    /// Runs steps offline, to find what is wrong or missing before any of them is sent.
    pub fn rehearse(&self, steps: impl FnOnce(&mut Interpreter) -> Result<()>) -> Result<RunLog> {
        self.rehearse_with(&self.variables, steps)
    }

    /// Like `rehearse`, with other variables than the camera's.
    pub fn rehearse_with(
        &self,
        variables: &Variables,
        steps: impl FnOnce(&mut Interpreter) -> Result<()>,
    ) -> Result<RunLog> {
        let mut offline = self.bus.cache().clone();
        let mut interpreter = Interpreter::new(self.board().clone(), &mut offline, variables);
        steps(&mut interpreter)?;
        interpreter.log.require_nothing().map(|()| interpreter.log)
    }
}
