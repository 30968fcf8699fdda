//! Judges names before the sensor is known, since looking for it powers the bridge.

use std::sync::Arc;

use anyhow::Result;

use super::{Camera, SensorChoice};
use crate::notation::Path;
use crate::profile::{Board, BusAddress, I2c, Profile, Side, UnknownName};

impl Camera {
    /// Refuses a name that `look_up` fails on whichever sensor is fitted. Sends nothing.
    ///
    /// Any other error is left for the check that follows once the sensor is known.
    pub fn check_names(&self, home: Side, look_up: impl Fn(&Board) -> Result<()>) -> Result<()> {
        if self.detected.is_some() {
            return Ok(());
        }
        let on = |sensor| look_up(&Board { bridge: self.board().bridge.clone(), sensor });
        let result = match &self.choice {
            SensorChoice::None => return Ok(()),
            SensorChoice::Given(sensor) => on(Some(sensor.clone())),
            // The later error, that the sensor cannot be reached, is more useful than "unknown name".
            SensorChoice::Detect if !self.can_detect() => match on(None) {
                Err(error) if home == Side::Sensor || error.downcast_ref().is_some_and(is_the_sensors) => {
                    Ok(())
                }
                result => result,
            },
            SensorChoice::Detect | SensorChoice::At(_) => {
                let mut sensors = Vec::new();
                for sensor in std::iter::once(Ok(self.unknown_sensor())).chain(self.possible_sensors()) {
                    let sensor = sensor?;
                    if on(Some(sensor.clone())).is_ok() {
                        return Ok(());
                    }
                    sensors.push(sensor);
                }
                on(Some(match &sensors[..] {
                    [unknown] => unknown.clone(),
                    _ => Profile::with_names_of(&sensors[1..]).into(),
                }))
            }
        };
        result.or_else(|error| if error.is::<UnknownName>() { Err(error) } else { Ok(()) })
    }

    /// Refuses what `check` fails on whichever sensor is fitted. Sends nothing.
    pub fn check_fits_a_sensor(&self, check: impl Fn(&Board) -> Result<()>) -> Result<()> {
        let is_given = matches!(self.choice, SensorChoice::Given(_));
        if self.detected.is_some() || !is_given && !self.can_detect() {
            return Ok(());
        }
        let mut errors = Vec::new();
        for sensor in self.possible_sensors().chain((!is_given).then(|| Ok(self.unknown_sensor()))) {
            match check(&Board { bridge: self.board().bridge.clone(), sensor: Some(sensor?) }) {
                Ok(()) => return Ok(()),
                Err(error) => errors.push(error),
            }
        }
        // A sensor that lacks one of the names is not the one that was meant.
        errors.into_iter().find(|error| !error.is::<UnknownName>()).map_or(Ok(()), Err)
    }

    /// Whether `path` names a field of the bridge without its register, while a sensor that may be fitted has a
    /// register or control of that name. The sensor's would take precedence.
    pub fn sensor_may_claim(&self, path: &Path) -> bool {
        let Some(word) = path.word().filter(|word| self.board().is_a_bare_name(word)) else { return false };
        // Detection reports a profile that does not load.
        self.possible_sensors()
            .any(|sensor| sensor.map_or(true, |sensor| Board::of_one(sensor).has_named(word)))
    }

    fn can_detect(&self) -> bool {
        !self.shares_its_bus() && self.bus.master().is_ok() && !self.board().bridge.sensors.is_empty()
    }

    /// The profiles of the sensors that may be found. Each is loaded only when it is reached.
    fn possible_sensors(&self) -> Box<dyn Iterator<Item = Result<Arc<Profile>>> + '_> {
        let listed = self.library.sensors_of(&self.board().bridge);
        match &self.choice {
            SensorChoice::None => Box::new(std::iter::empty()),
            SensorChoice::Given(sensor) => Box::new(std::iter::once(Ok(sensor.clone()))),
            SensorChoice::Detect => Box::new(listed),
            SensorChoice::At(address) => Box::new(listed.filter(|sensor| {
                sensor.as_ref().map_or(true, |sensor| sensor.bus_address() == Some(*address))
            })),
        }
    }

    /// What stands for a sensor that no profile recognises.
    fn unknown_sensor(&self) -> Arc<Profile> {
        match self.choice {
            SensorChoice::At(address) => Profile::of_device(I2c::at(address), 8).into(),
            _ => Profile::anonymous(BusAddress(0)).into(),
        }
    }
}

fn is_the_sensors(unknown: &UnknownName) -> bool {
    unknown.parts.first().is_some_and(|first| *first == *Side::Sensor.name())
}
