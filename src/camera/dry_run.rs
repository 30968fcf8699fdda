//! Runs the camera's own code on paper, to list the transfers that it would make.

use anyhow::Result;

use super::{Camera, Fitted, Plan, SensorChoice};
use crate::bus::{Act, Bus, Known, Paper, Registers};
use crate::profile::{Side, Source};

impl Camera {
    /// What `body` would send, from the state that this camera is known to be in.
    pub fn dry_run(&self, body: impl FnOnce(&mut Self) -> Result<()>) -> Result<Vec<Act>> {
        let twin = self.twin(self.bus.known().clone())?;
        Self { identified: self.identified, awake: self.awake, ..twin }.list(|twin, _| twin.in_turn(body))
    }

    /// What a capture would send, with a single frame.
    pub fn dry_capture(&mut self, plan: &Plan) -> Result<Vec<Act>> {
        self.check_can_capture(plan)?;
        if let Fitted::Known { profile, .. } = self.look_for_sensor()? {
            self.warn_of_a_guessed_sensor();
            self.choice = SensorChoice::Given(profile);
        }
        self.twin(Known::default())?.list(|twin, paper| {
            let pipe = twin.pipe()?;
            twin.in_turn(|twin| twin.set_up(plan, pipe.as_ref()))?;
            match twin.board().bridge.video()?.source.clone() {
                Source::Port { register, .. } => {
                    twin.run(Side::Bridge, "before_frame")?;
                    paper.note_unknown(format!("read a frame from {register}"));
                    twin.run(Side::Bridge, "after_frame")?;
                }
                Source::Iso(_) if pipe.is_none() => {
                    log::warn!("only a camera tells its packet sizes, so what depends on them is unknown");
                    paper.note_unknown("receive packets".into());
                }
                Source::Iso(_) => {}
            }
            twin.stop(plan, pipe.as_ref())
        })
    }

    /// The same camera on paper, where no sensor is looked for again.
    fn twin(&self, known: Known) -> Result<Self> {
        self.warn_of_a_guessed_sensor();
        let bus = Bus::on_paper(self.identity().clone(), self.board().clone(), known)?;
        Ok(Self { fitted: self.fitted.clone(), ..Self::new(bus, self.choice.clone(), self.library.clone()) })
    }

    fn list(mut self, body: impl FnOnce(&mut Self, &Paper) -> Result<()>) -> Result<Vec<Act>> {
        let paper = self.bus.paper.clone().unwrap_or_default();
        body(&mut self, &paper).map(|()| paper.take())
    }

    /// On paper no check fails, so the first sensor that is tried is found.
    fn warn_of_a_guessed_sensor(&self) {
        let is_a_guess = self.bus.is_on_paper() && !self.choice.is_the_users_word();
        if let Some(sensor) = self.known_sensor().filter(|_| is_a_guess) {
            log::warn!("assumed: the sensor is {}; --sensor names another", sensor.name);
        }
    }
}
