//! Finds the devices on the sensor bus. No data is written to any of them.

use anyhow::Result;
use serde::Serialize;

use super::{Camera, DetectedSensor};
use crate::bus::data_line_held_low;
use crate::error::{Advise, Status};
use crate::link::LinkFault;
use crate::profile::{BusAddress, Hook, Side};
use crate::steps::CheckFailed;

/// An address that answers.
#[derive(Serialize)]
pub struct ScannedDevice {
    pub address: BusAddress,
    /// The profile that recognises it.
    pub sensor: Option<String>,
    #[serde(flatten)]
    pub guess: Option<ScanGuess>,
}

/// What can be said of a device on a bare bus, where none is identified.
#[derive(Serialize)]
pub struct ScanGuess {
    /// The profiles whose sensor has this address.
    pub candidates: Vec<String>,
    /// A kernel driver owns the address, so it was not tried.
    pub owned: bool,
}

impl Camera {
    /// Tries every address, or `only` one.
    pub fn scan(&mut self, only: Option<BusAddress>) -> Result<Vec<ScannedDevice>> {
        // I2C reserves the addresses outside this range.
        let addresses = only.map_or(0x08..=0x77, |only| only.0..=only.0);
        self.wake()?;
        self.power_sensor_bus()?;
        if !self.bus.can_scan() {
            return self.scan_by_identity(only);
        }
        let mut found = Vec::new();
        for address in addresses.clone().map(BusAddress) {
            let owned = match self.bus.answers(address) {
                Ok(false) => continue,
                Ok(true) => false,
                Err(error) if LinkFault::of(&error) == Some(LinkFault::Owned) => true,
                Err(error) => return Err(error),
            };
            if only.is_some() && !owned {
                self.bus.check_data_line()?;
            }
            let sensor = match self.recognise_at(address)? {
                DetectedSensor::Known { profile, .. } => Some(profile.name.clone()),
                _ => None,
            };
            let guess = if self.shares_its_bus() && sensor.is_none() {
                Some(ScanGuess { candidates: candidates_at(self, address)?, owned })
            } else {
                None
            };
            found.push(ScannedDevice { address, sensor, guess });
        }
        if only.is_none()
            && (found.len() == addresses.len()
                || self.bus.went_low_during_scan(found.last().map(|device| device.address))?)
        {
            return Err(data_line_held_low());
        }
        Ok(found)
    }

    /// For a bus that cannot tell which addresses answer: reads the identity of each sensor that is expected.
    fn scan_by_identity(&mut self, only: Option<BusAddress>) -> Result<Vec<ScannedDevice>> {
        let mut expected = self.expected_sensors()?;
        // To a device with 8-bit indices, another's 16-bit index is a write.
        if self.shares_its_bus() && !self.choice.is_explicit() {
            expected.clear();
        }
        expected.retain(|sensor| {
            sensor.hook(Hook::Identify).is_some()
                && only.is_none_or(|only| sensor.bus_address() == Some(only))
        });
        if expected.is_empty() {
            return Err(Status::Device
                .error("this sensor bus cannot tell which addresses answer, and no sensor profile says which ID registers to try")
                .hint("name the sensor with --sensor, or read a register that you know with `sccb read --address`"));
        }
        let mut found: Vec<ScannedDevice> = Vec::new();
        for sensor in expected {
            let Some(address) = sensor.bus_address() else { continue };
            if found.iter().any(|device| device.address == address && device.sensor.is_some()) {
                continue;
            }
            self.bus.fit(Some(sensor.clone()));
            let name = match self.run(Side::Sensor, Hook::Identify) {
                Ok(()) => Some(sensor.name.clone()),
                Err(error) if LinkFault::of(&error) == Some(LinkFault::NoAcknowledge) => continue,
                Err(error) if !error.is::<CheckFailed>() => return Err(error),
                Err(_) if self.bus.is_present(address) => None,
                Err(_) => continue,
            };
            found.retain(|device| device.address != address);
            found.push(ScannedDevice { address, sensor: name, guess: None });
        }
        Ok(found)
    }
}

/// The names of the bridge's sensors that would answer at this address.
fn candidates_at(camera: &Camera, address: BusAddress) -> Result<Vec<String>> {
    let sensors = camera.library.sensors_of(&camera.board().bridge).collect::<Result<Vec<_>>>()?;
    let at_the_address = sensors.iter().filter(|sensor| sensor.bus_address() == Some(address));
    Ok(at_the_address.map(|sensor| sensor.name.clone()).collect())
}
