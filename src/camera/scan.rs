//! Finds the devices on the sensor bus. No data is written to any of them.

use anyhow::Result;
use serde::Serialize;

use super::{Camera, DetectedSensor};
use crate::error::{Advise, Status};
use crate::link::LinkFault;
use crate::profile::BusAddress;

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
        let mut found = Vec::new();
        for address in addresses.clone().map(BusAddress) {
            let owned = match self.bus.answers(address) {
                Ok(false) => continue,
                Ok(true) => false,
                Err(error) if LinkFault::of(&error) == Some(LinkFault::Owned) => true,
                Err(error) => return Err(error),
            };
            let sensor = match self.recognise_at(address)? {
                DetectedSensor::Known { profile, .. } => Some(profile.name.clone()),
                _ => None,
            };
            let guess = if self.shares_its_bus() {
                Some(ScanGuess { candidates: candidates_at(self, address)?, owned })
            } else {
                None
            };
            found.push(ScannedDevice { address, sensor, guess });
        }
        if only.is_none() && found.len() == addresses.len() {
            return Err(Status::Device
                .error("every address seems to answer, so the bus's data line is held low")
                .hint("check for a short, the pull-ups, and a device without power"));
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
