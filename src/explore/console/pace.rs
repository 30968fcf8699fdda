//! Slows a model's virtual time down to the host's, so that its video runs at the rate that it states.

use std::time::{Duration, Instant};

use crate::camera::Camera;

/// If the two clocks drift further apart, they are aligned again. So a simulated timeout does not stall the console, and a
/// slow host need not catch up.
const MAX_DRIFT: Duration = Duration::from_millis(250);

/// One moment on the link's clock and on the host's, if the link's is virtual.
pub struct Pace(Option<(Duration, Instant)>);

impl Pace {
    pub fn new(camera: &Camera) -> Self {
        Self((!camera.identity().real_time).then(|| (camera.bus.link.now(), Instant::now())))
    }

    pub fn is_virtual(&self) -> bool {
        self.0.is_some()
    }

    /// How far the link's clock is ahead.
    pub fn lead(&mut self, camera: &Camera) -> Duration {
        let Some((on_link, on_host)) = self.0 else { return Duration::ZERO };
        let (now, passed) = (camera.bus.link.now(), on_host.elapsed());
        let simulated = now.saturating_sub(on_link);
        let lead = simulated.saturating_sub(passed).min(MAX_DRIFT);
        if simulated.abs_diff(passed) > MAX_DRIFT {
            self.0 = Some((now - lead, Instant::now()));
        }
        lead
    }
}
