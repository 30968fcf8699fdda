//! Runs the camera's own code offline, to list the transfers that it would make.

use anyhow::Result;

use super::Camera;
use crate::bus::{Bus, RegisterCache, Registers};
use crate::link::{Journal, PlannedAccess};

impl Camera {
    /// What `body` would send, from the state that this camera is known to be in.
    pub fn dry_run(&self, body: impl FnOnce(&mut Self) -> Result<()>) -> Result<Vec<PlannedAccess>> {
        let mut offline = self.dry_run_clone(self.bus.cache().clone())?;
        (offline.identified, offline.awake) = (self.identified, self.awake);
        offline.transaction(body)?;
        Ok(offline.bus.dry_run.unwrap_or_default().take())
    }

    /// An offline copy of this camera. It keeps the sensor that was detected.
    pub fn dry_run_clone(&self, cache: RegisterCache) -> Result<Self> {
        self.warn_of_a_guessed_sensor();
        let mut bus = Bus::offline(self.identity().clone(), self.board().clone(), cache)?;
        bus.journal = Journal::new(self.bus.journal.interrupt().clone());
        Ok(Self {
            detected: self.detected.clone(),
            ..Self::new(bus, self.choice.clone(), self.library.clone())
        })
    }

    /// Offline, no check fails, so the first sensor that is tried is found.
    pub fn warn_of_a_guessed_sensor(&self) {
        let is_a_guess = self.bus.is_dry_run() && !self.choice.is_explicit();
        if is_a_guess && let Some(sensor) = self.known_sensor() {
            log::warn!("assumed: the sensor is {}; --sensor names another", sensor.name);
        }
    }
}
