//! A made-up firmware. No command of a real one is public, so every id, argument and reply here is ours.

use std::time::Duration;

use super::options::Boot;
use super::picture::CaptureCommand;
use crate::sim::faults::Faults;
use crate::sim::sensor::I2cBusModel;

pub const PAGE_SIZE: usize = 0x50;

const VERSION: u16 = 0x0100;
const SENSOR_WRITE: u16 = 0x0110;
const SENSOR_POINT: u16 = 0x0111;
const SENSOR_FETCH: u16 = 0x0112;
const CAPTURE: u16 = 0x0120;

const DONE: u8 = 0;
const NAME: &[u8] = b"made-up firmware\0";
const LAST_DEVICE: u8 = 0x7F;
const LENGTH_BYTES: usize = 3;

const BOOT_TIME: Duration = Duration::from_millis(40);
const COMMAND_TIME: Duration = Duration::from_millis(1);
const FRAME_SYNC_POLL: Duration = Duration::from_millis(1);

/// Byte 0 of the reply.
#[derive(Clone, Copy)]
pub enum FirmwareError {
    UnknownCommand = 1,
    BadArguments = 2,
    NoAcknowledge = 3,
    NoPicture = 4,
}

/// What the host sees once a piece of work is done.
#[derive(Default)]
pub struct FirmwareReply {
    pub reply: Vec<u8>,
    /// For the SDRAM.
    pub picture: Option<Vec<u8>>,
    pub display: Option<Vec<u8>>,
}

enum State {
    Stopped,
    Starting { until: Duration },
    Waiting,
    Working { until: Duration, outcome: FirmwareReply },
}

/// Runs the mailbox commands, one at a time, and owns the sensor bus.
pub struct Firmware {
    state: State,
    is_hung: bool,
    garbled: bool,
    bus: I2cBusModel,
    /// The sensor is run only when it is looked at, so a long wait costs nothing.
    sensor_time: Duration,
    /// The format and size of the video, while the firmware streams over USB.
    video: Option<CaptureCommand>,
}

impl FirmwareReply {
    fn done(reply: &[u8]) -> Self {
        Self { reply: [&[DONE], reply].concat(), ..Self::default() }
    }

    fn failed(failure: FirmwareError) -> Self {
        Self { reply: vec![failure as u8], ..Self::default() }
    }
}

impl Firmware {
    pub fn new(boot: Boot, faults: &Faults, bus: I2cBusModel) -> Self {
        let state = if boot == Boot::Rom { State::Waiting } else { State::Stopped };
        Self {
            state,
            is_hung: faults.hung_firmware,
            garbled: faults.garbled,
            bus,
            sensor_time: Duration::ZERO,
            video: None,
        }
    }

    pub fn is_running(&self) -> bool {
        matches!(self.state, State::Waiting | State::Working { .. })
    }

    pub fn start(&mut self, now: Duration) {
        self.state = State::Starting { until: now.saturating_add(BOOT_TIME) };
    }

    pub fn stop(&mut self) {
        (self.state, self.video) = (State::Stopped, None);
    }

    pub fn set_video(&mut self, now: Duration, video: Option<CaptureCommand>) {
        self.bus_at(now);
        self.video = video;
    }

    /// Lets `time` pass for the video, and returns the picture of a frame that began in it, if one `is_wanted`.
    pub fn run_video(&mut self, time: Duration, is_wanted: bool) -> Option<Vec<u8>> {
        let command = self.video?;
        if !(self.run_sensor(time) && is_wanted) {
            return None;
        }
        command.take(&mut self.bus.sensor, self.garbled).ok()
    }

    pub fn restore(&mut self, is_running: bool, sensor: &[(u8, u8)]) {
        self.state = if is_running { State::Waiting } else { State::Stopped };
        self.bus.sensor.restore(sensor);
    }

    /// The host has rung the doorbell: starts the command in `page`.
    pub fn ring(&mut self, now: Duration, page: &[u8]) {
        match &mut self.state {
            // The firmware waits for the sensor bus's clock with no time limit.
            State::Waiting if self.bus.is_blocked() && uses_sensor_bus(page) => {}
            State::Waiting if !self.is_hung => {
                let outcome = self.run_command(now, page).unwrap_or_else(FirmwareReply::failed);
                let until = now.max(self.sensor_time).saturating_add(COMMAND_TIME);
                self.state = State::Working { until, outcome };
            }
            State::Working { outcome, .. } => *outcome = FirmwareReply::failed(FirmwareError::BadArguments),
            _ => {}
        }
    }

    /// The outcome of the start or the command that has ended by `now`, if one has.
    pub fn finish(&mut self, now: Duration) -> Option<FirmwareReply> {
        let outcome = match &mut self.state {
            State::Starting { until } if *until <= now => FirmwareReply::default(),
            State::Working { until, outcome } if *until <= now => std::mem::take(outcome),
            _ => return None,
        };
        self.state = State::Waiting;
        Some(outcome)
    }

    pub fn bus_at(&mut self, now: Duration) -> &mut I2cBusModel {
        self.run_sensor(now.saturating_sub(self.sensor_time));
        &mut self.bus
    }

    fn run_command(&mut self, now: Duration, page: &[u8]) -> Result<FirmwareReply, FirmwareError> {
        let word = |at: usize| u16::from_le_bytes([page[at], page[at + 1]]);
        let (id, arguments) = (word(0), page[4..].get(..word(2).into()));
        let bus = self.bus_at(now);
        bus.run_until(now);
        let answer = match (id, arguments) {
            (VERSION, Some([])) => Some(NAME.to_vec()),
            (SENSOR_WRITE, Some(&[device @ ..=LAST_DEVICE, index, value])) => {
                bus.write(device << 1, index, Some(value)).map(|()| Vec::new())
            }
            (SENSOR_POINT, Some(&[device @ ..=LAST_DEVICE, index])) => {
                bus.write(device << 1, index, None).map(|()| Vec::new())
            }
            (SENSOR_FETCH, Some(&[device @ ..=LAST_DEVICE])) => {
                bus.read(device << 1 | 1).map(|value| vec![value])
            }
            (CAPTURE, Some(arguments)) => return self.capture(&CaptureCommand::of(arguments)?),
            (VERSION | SENSOR_WRITE | SENSOR_POINT | SENSOR_FETCH | CAPTURE, _) => {
                return Err(FirmwareError::BadArguments);
            }
            _ => return Err(FirmwareError::UnknownCommand),
        };
        answer.map(|reply| FirmwareReply::done(&reply)).ok_or(FirmwareError::NoAcknowledge)
    }

    fn capture(&mut self, command: &CaptureCommand) -> Result<FirmwareReply, FirmwareError> {
        self.bus.video_source().ok_or(FirmwareError::NoPicture)?;
        while !self.run_sensor(FRAME_SYNC_POLL) {}
        let picture = command.take(&mut self.bus.sensor, self.garbled)?;
        self.run_sensor(self.bus.sensor.frame_period());
        let done = FirmwareReply::done(&picture.len().to_le_bytes()[..LENGTH_BYTES]);
        Ok(if command.is_for_the_display() {
            FirmwareReply { display: Some(picture), ..done }
        } else {
            FirmwareReply { picture: Some(picture), ..done }
        })
    }

    /// Tells whether a frame began.
    fn run_sensor(&mut self, time: Duration) -> bool {
        self.sensor_time = self.sensor_time.saturating_add(time);
        self.bus.video_source().is_some_and(|sensor| sensor.run(time, 1))
    }
}

fn uses_sensor_bus(page: &[u8]) -> bool {
    matches!(u16::from_le_bytes([page[0], page[1]]), SENSOR_WRITE | SENSOR_POINT | SENSOR_FETCH)
}
