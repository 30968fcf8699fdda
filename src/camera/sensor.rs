//! Finds out which sensor is on the board.

use std::sync::Arc;

use anyhow::{Error, Result};

use super::Camera;
use crate::bus::{CachedReads, ReadCache, Registers, SilentBridge};
use crate::error::{Advise, Status, message};
use crate::link::LinkFault;
use crate::link::v4l2::VideoNode;
use crate::profile::{Attribute, BusAddress, Hook, I2c, Profile, Register, Side, Space, VideoSource};
use crate::steps::{CheckFailed, Interpreter};

/// A sensor that has just been powered may need several resets before it gives its identity.
const ROUNDS_WITH_RESET: usize = 3;

/// Error context: the device's identity is not that of the sensor that the user named.
#[derive(Debug)]
pub struct WrongIdentity;

impl std::fmt::Display for WrongIdentity {
    fn fmt(&self, _: &mut std::fmt::Formatter) -> std::fmt::Result {
        Ok(())
    }
}

/// What the user said about the sensor.
#[derive(Clone)]
pub enum SensorChoice {
    Detect,
    /// The device at this address, by name if it is a known sensor.
    At(BusAddress),
    Given(Arc<Profile>),
    /// The bridge is used alone.
    None,
}

impl SensorChoice {
    /// Whether `--sensor` or `--address` points at a device.
    pub fn names_a_device(&self) -> bool {
        matches!(self, Self::At(_) | Self::Given(_))
    }

    /// Whether it takes the place of detection.
    pub fn is_explicit(&self) -> bool {
        matches!(self, Self::Given(_) | Self::None)
    }
}

/// The result of looking for the sensor.
#[derive(Clone)]
pub enum DetectedSensor {
    /// It is `confirmed` only after a reset, since earlier writes may have changed the registers that identify it.
    Known {
        profile: Arc<Profile>,
        confirmed: bool,
    },
    /// Something answers, but no profile recognises it.
    Unknown(BusAddress),
    Absent,
}

impl Camera {
    /// Whether the camera sets its sensor up by itself, as one of the USB Video Class does. Its sensor may be any chip.
    pub fn firmware_runs_sensor(&self) -> bool {
        self.board()
            .bridge
            .video
            .as_ref()
            .is_some_and(|video| matches!(video.source, VideoSource::Uvc { .. }))
    }

    /// The V4L2 node whose driver powers the sensor and sets it up, if one does.
    pub(super) fn sensors_node(&self) -> Option<Arc<VideoNode>> {
        self.video_node().filter(|_| !self.firmware_runs_sensor())
    }

    /// Identifies the sensor, once, without resetting it.
    pub fn look_for_sensor(&mut self) -> Result<DetectedSensor> {
        if let Some(detected) = &self.detected {
            return Ok(detected.clone());
        }
        // If firmware runs the sensor, it is looked for only when the user names it. Otherwise nothing is sent.
        let is_wanted = self.choice.names_a_device() || !self.firmware_runs_sensor();
        if is_wanted && !matches!(self.choice, SensorChoice::None) {
            self.wake()?;
        }
        self.find_sensor(false)
    }

    /// The sensor that has been identified or named, if one has.
    pub fn known_sensor(&self) -> Option<&Profile> {
        if let Some(DetectedSensor::Known { profile, .. }) = &self.detected { Some(profile) } else { None }
    }

    /// Like `look_for_sensor`, for a command that cannot do without one.
    pub fn need_sensor(&mut self) -> Result<()> {
        match self.look_for_sensor()? {
            DetectedSensor::Absent => Err(self.no_sensor()),
            _ => Ok(()),
        }
    }

    /// Resets the sensor and identifies it anew.
    pub fn find_sensor_after_a_reset(&mut self) -> Result<DetectedSensor> {
        if self.video_node().is_some() || self.firmware_runs_sensor() {
            // Only the driver or the firmware resets its sensor.
            return self.look_for_sensor();
        }
        let mut detected = self.find_sensor(true)?;
        for _ in 1..ROUNDS_WITH_RESET {
            if matches!(detected, DetectedSensor::Unknown(_)) {
                detected = self.find_sensor(true)?;
            }
        }
        // A reset would end the capture that keeps a driver's sensor powered.
        if let SensorChoice::Given(sensor) = &self.choice
            && !sensor.bus_address().is_some_and(|address| self.bus.is_owned(address))
        {
            self.run(Side::Sensor, Hook::Reset)?;
        }
        Ok(detected)
    }

    /// Resets and identifies the sensor, for a capture.
    pub fn reset_sensor(&mut self) -> Result<()> {
        let detected = self.find_sensor_after_a_reset()?;
        match (detected, &self.choice) {
            (DetectedSensor::Known { .. }, _) | (_, SensorChoice::None) => Ok(()),
            // The bridge's firmware looks after the sensor.
            (DetectedSensor::Absent, _) if self.bus.master().is_err() || self.firmware_runs_sensor() => Ok(()),
            (DetectedSensor::Absent, _) => Err(self.no_sensor()),
            (DetectedSensor::Unknown(address), _) => Err(Status::Device.error(format!("no profile recognises the sensor at {address}")))
                .hint("`bridgecam probe --check` tests its bus, and `sccb dump` shows its registers; use --sensor NAME to treat it as a known sensor, or to give your own profile"),
        }
    }

    fn no_sensor(&mut self) -> Error {
        if let Some(node) = self.sensors_node().filter(|_| !matches!(self.choice, SensorChoice::None)) {
            return self.no_sensor_behind(&node);
        }
        // A failure to find out is an obstacle too.
        let obstacle = self.bus.sensor_bus_obstacle().unwrap_or_else(Some);
        match (&self.choice, obstacle) {
            (SensorChoice::None, _) => Status::Usage.error("this needs a sensor, and --sensor none leaves it out"),
            (_, Some(obstacle)) => obstacle,
            _ if self.shares_its_bus() => Status::Usage
                .error("no device on this bus is written to on a guess, and even reading a register writes its number")
                .hint("name it with --sensor NAME or --address; `bridgecam sccb scan` lists the likely ones"),
            _ => Status::Device.error(format!("no sensor answers on {}", self.identity().name)).hint(
                "check the sensor's power, reset and clock, and the bus's pull-ups; `bridgecam sccb scan` tries every address, and `probe --check` says more",
            ),
        }
    }

    fn find_sensor(&mut self, reset: bool) -> Result<DetectedSensor> {
        if self.bus.is_dry_run()
            && let Some(detected) = &self.detected
        {
            return Ok(detected.clone());
        }
        let detected = match self.choice.clone() {
            SensorChoice::None => DetectedSensor::Absent,
            SensorChoice::Given(profile) if self.sensor_needs_a_stream() => {
                DetectedSensor::Known { profile: self.at_bound_address(profile), confirmed: false }
            }
            SensorChoice::Given(profile) => {
                DetectedSensor::Known { confirmed: self.identify_first(&profile)?, profile }
            }
            SensorChoice::Detect => self.detect(None, reset)?,
            SensorChoice::At(address) => self.recognise_at(address)?,
        };
        self.bus.fit(match &detected {
            DetectedSensor::Known { profile, .. } => Some(profile.clone()),
            DetectedSensor::Unknown(address) if matches!(self.choice, SensorChoice::At(_)) => {
                Some(Profile::of_device(I2c::at(*address), 8).into())
            }
            DetectedSensor::Unknown(address) => Some(Profile::anonymous(*address).into()),
            DetectedSensor::Absent => None,
        });
        if self.sensor_needs_a_stream() && !self.bus.is_dry_run() {
            self.unconfirmed = self.board().sensor.clone();
        }
        Ok(self.detected.insert(detected).clone())
    }

    /// On a shared bus the address may be another chip's, which must get nothing but what identifies the sensor.
    ///
    /// Returns whether the identity was checked.
    fn identify_first(&mut self, sensor: &Arc<Profile>) -> Result<bool> {
        if !self.shares_its_bus() || self.identity().adapter.is_none() || self.bus.is_dry_run() {
            return Ok(false);
        }
        self.bus.fit(Some(sensor.clone()));
        self.transaction(|camera| camera.confirm_sensor(sensor))
    }

    /// Identifies the device at one address. Only the profiles that expect a sensor there read from it.
    pub fn recognise_at(&mut self, address: BusAddress) -> Result<DetectedSensor> {
        Ok(match self.detect(Some(address), false)? {
            known @ DetectedSensor::Known { .. } => known,
            _ => DetectedSensor::Unknown(address),
        })
    }

    /// The sensor that the user named, or else all that the bridge looks for.
    pub fn expected_sensors(&self) -> Result<Vec<Arc<Profile>>> {
        match &self.choice {
            SensorChoice::Given(sensor) => Ok(vec![sensor.clone()]),
            _ if self.sensors_node().is_some() => Ok(self.drivers_sensor()?.into_iter().collect()),
            _ => self.library.sensors_of(&self.board().bridge).collect(),
        }
    }

    /// The sensor's read-only registers that have been read, with their values.
    pub fn identity_readings<'p>(&self, sensor: &'p Profile) -> Vec<(&'p Register, Vec<u32>)> {
        let registers = sensor.spaces.values().flat_map(Space::whole_registers);
        let fixed = registers.filter(|register| register.bits_with(Attribute::ReadOnly) != 0);
        fixed.filter_map(|register| Some((&**register, self.bus.cache().get(register)?))).collect()
    }

    /// Checks the identity of the sensor from `--sensor`, since pictures and records will name it. Needs a running stream.
    pub fn confirm_given_sensor(&mut self) -> Result<()> {
        let is_in_reach = self.sensors_node().is_none_or(|node| node.i2c.is_some());
        match (&self.choice, self.board().sensor.clone()) {
            (SensorChoice::Given(_), Some(sensor)) if is_in_reach => self.confirm_sensor(&sensor).map(drop),
            _ => Ok(()),
        }
    }

    /// Checks the identity of a sensor that the user named. Returns false if its profile states none.
    pub fn confirm_sensor(&mut self, sensor: &Profile) -> Result<bool> {
        let unconfirmed = self.unconfirmed.take();
        let Err(error) = self.run(Side::Sensor, Hook::Identify) else {
            return Ok(sensor.hook(Hook::Identify).is_some());
        };
        self.unconfirmed = unconfirmed;
        if !error.is::<CheckFailed>() {
            return Err(error);
        }
        if let Some(name) = self.other_name_by_driver(sensor) {
            let wrong = format!(
                "the sensor is not {}: its identity differs, and its driver calls it {name}",
                sensor.name
            );
            return Err(Status::Check.error(wrong).hint("leave out --sensor").context(WrongIdentity));
        }
        let read = self.identity_readings(sensor).into_iter();
        let bytes: Vec<_> = read.flat_map(|(register, items)| register.bytes(&items)).collect();
        let hint = match sensor.bus_address() {
            Some(address) if self.shares_its_bus() => format!(
                "`bridgecam sccb scan` lists the sensors that it could be; --address {address} without --sensor reaches any chip"
            ),
            _ => "`bridgecam sccb scan` lists the sensors that it could be".into(),
        };
        let error = match bytes.first().filter(|&&first| bytes.iter().all(|&byte| byte == first)) {
            Some(level @ (0x00 | 0xFF)) => Status::Device
                .error(format!("the identity reads as all {level:02X}, which is usually a fault of the bus"))
                .hint("check the sensor's power, reset and clock, and the bus's pull-ups; `bridgecam sccb scan` tells if it is another sensor"),
            _ => Status::Check.error(format!("the sensor is not {}: {}", sensor.name, message(&error))).hint(hint),
        };
        Err(error.context(WrongIdentity))
    }

    /// Takes a V4L2 driver's word, or else tries the bridge's sensors in order.
    fn detect(&mut self, only_at: Option<BusAddress>, reset: bool) -> Result<DetectedSensor> {
        if let Some(profile) = self.drivers_sensor()?
            && only_at.is_none_or(|address| profile.bus_address() == Some(address))
        {
            return Ok(DetectedSensor::Known { profile, confirmed: false });
        }
        let mut found = DetectedSensor::Absent;
        if self.shares_its_bus() || self.bus.sensor_bus_obstacle()?.is_some() {
            return Ok(found);
        }
        let (mut silent, mut resets_done, mut readings) = (Vec::new(), Vec::new(), ReadCache::default());
        let (library, bridge) = (self.library.clone(), self.board().bridge.clone());
        for candidate in library.sensors_of(&bridge) {
            let candidate = candidate?;
            let address = candidate.bus_address();
            if silent.contains(&address) || only_at.is_some_and(|only| address != Some(only)) {
                continue;
            }
            // Related sensors inherit the same reset hook, which need only run once.
            let own_reset = candidate.hook(Hook::Reset).map(|sequence| (address, sequence.steps.clone()));
            let resets_now = reset && !resets_done.contains(&own_reset);
            let confirmed = reset || own_reset.is_none();
            resets_done.push(own_reset);

            self.bus.fit(Some(candidate.clone()));
            match (try_candidate(self, resets_now, &mut readings), address) {
                (Ok(()), _) => return Ok(DetectedSensor::Known { profile: candidate, confirmed }),
                (Err(error), _) if error.is::<SilentBridge>() => return Err(error),
                (Err(error), _) if LinkFault::of(&error) == Some(LinkFault::NoAcknowledge) => {
                    silent.push(address)
                }
                (Err(error), Some(address)) if error.is::<CheckFailed>() => {
                    if self.bus.is_present(address) {
                        found = DetectedSensor::Unknown(address)
                    }
                }
                (Err(error), _) => return Err(error),
            }
        }
        Ok(found)
    }
}

/// Runs the `identify` hook of the sensor on the camera's board, after its `reset` hook if asked.
///
/// Reads are cached: candidates look at much the same registers, and one read can cost over a hundred requests.
fn try_candidate(camera: &mut Camera, reset: bool, readings: &mut ReadCache) -> Result<()> {
    let board = camera.board().clone();
    let mut bus = CachedReads { bus: &mut camera.bus, readings };
    let mut interpreter = Interpreter::new(board, &mut bus, &camera.variables);
    let hooks: &[_] = if reset { &[Hook::Reset, Hook::Identify] } else { &[Hook::Identify] };
    let result = hooks.iter().try_for_each(|&hook| interpreter.run(Side::Sensor, hook));
    interpreter.log.report();
    result
}
