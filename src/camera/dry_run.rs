//! Runs the camera's own code on paper, to list the transfers that it would make.

use anyhow::Result;

use super::{Camera, DetectedSensor, SensorChoice};
use crate::bus::{Bus, RegisterCache, Registers};
use crate::capture::CapturePlan;
use crate::link::{DryRunLog, Journal, PlannedAccess};
use crate::profile::{Hook, Side, VideoSource};

impl Camera {
    /// What `body` would send, from the state that this camera is known to be in.
    pub fn dry_run(&self, body: impl FnOnce(&mut Self) -> Result<()>) -> Result<Vec<PlannedAccess>> {
        let dry_run_clone = self.dry_run_clone(self.bus.cache().clone())?;
        Self { identified: self.identified, awake: self.awake, ..dry_run_clone }
            .list(|dry_run_clone, _| dry_run_clone.transaction(body))
    }

    /// What a capture would send, with a single frame.
    pub fn dry_capture(&mut self, plan: &CapturePlan) -> Result<Vec<PlannedAccess>> {
        self.check_can_capture(plan)?;
        if let DetectedSensor::Known { profile, .. } = self.look_for_sensor()? {
            self.warn_of_a_guessed_sensor();
            self.choice = SensorChoice::Given(profile);
        }
        self.dry_run_clone(RegisterCache::default())?.list(|dry_run_clone, paper| {
            let pipe = dry_run_clone.pipe()?;
            dry_run_clone.transaction(|dry_run_clone| dry_run_clone.set_up(plan, pipe.as_ref()))?;
            match dry_run_clone.board().bridge.video()?.source.clone() {
                VideoSource::Port { register, .. } => {
                    dry_run_clone.run(Side::Bridge, Hook::BeforeFrame)?;
                    paper.note_unknown(format!("read a frame from {register}"));
                    dry_run_clone.run(Side::Bridge, Hook::AfterFrame)?;
                }
                VideoSource::Iso(_) if pipe.is_none() => {
                    log::warn!("only a camera tells its packet sizes, so what depends on them is unknown");
                    paper.note_unknown("receive packets".into());
                }
                VideoSource::Iso(_) => {}
            }
            dry_run_clone.stop(plan, pipe.as_ref())
        })
    }

    /// The same camera on paper, where no sensor is looked for again.
    fn dry_run_clone(&self, cache: RegisterCache) -> Result<Self> {
        self.warn_of_a_guessed_sensor();
        let mut bus = Bus::offline(self.identity().clone(), self.board().clone(), cache)?;
        bus.journal = Journal::new(self.bus.journal.interrupt().clone());
        Ok(Self { fitted: self.fitted.clone(), ..Self::new(bus, self.choice.clone(), self.library.clone()) })
    }

    fn list(mut self, body: impl FnOnce(&mut Self, &DryRunLog) -> Result<()>) -> Result<Vec<PlannedAccess>> {
        let paper = self.bus.dry_run.clone().unwrap_or_default();
        body(&mut self, &paper).map(|()| paper.take())
    }

    /// On paper no check fails, so the first sensor that is tried is found.
    fn warn_of_a_guessed_sensor(&self) {
        let is_a_guess = self.bus.is_dry_run() && !self.choice.is_explicit();
        if let Some(sensor) = self.known_sensor().filter(|_| is_a_guess) {
            log::warn!("assumed: the sensor is {}; --sensor names another", sensor.name);
        }
    }
}
