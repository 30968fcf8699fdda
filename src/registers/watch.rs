//! Reads registers again and again, and reports each change as it is found.

use std::time::{Duration, Instant};

use anyhow::Result;
use serde::Serialize;

use super::dump::Behaviour;
use super::poke::read;
use super::select::select;
use super::{Difference, Reading, RegisterPattern};
use crate::camera::Camera;
use crate::error::{Advise, Status};
use crate::link::HostEvent;
use crate::profile::{Place, Side};

/// How soon Ctrl-C and a closed pipe are noticed during a pause.
const POLL_INTERVAL: Duration = Duration::from_millis(50);
/// Even after a slow pass, other processes get a chance to lock the registers.
const MIN_PAUSE: Duration = Duration::from_millis(5);

/// When to read.
pub struct WatchOptions {
    /// From the start of one pass to the start of the next.
    pub every: Duration,
    pub duration: Option<Duration>,
    pub is_a_replay: bool,
}

/// A register or control whose value differs from that of the pass before.
#[derive(Serialize)]
pub struct Change {
    /// Seconds since the first pass began.
    pub time: f64,
    #[serde(flatten)]
    pub difference: Difference,
}

/// Where the changes go.
pub trait ChangeOutput {
    /// Returns false if the reader has gone.
    fn write(&mut self, changes: &[Change]) -> Result<bool>;

    /// Asked during pauses. The registers may never change again, so `| head -1` cannot wait for a write to fail.
    fn is_closed(&self) -> bool;
}

/// The loop of `dump-regs --watch`.
pub struct RegisterWatcher<'a> {
    camera: &'a mut Camera,
    options: WatchOptions,
    places: Vec<Place>,
    /// The last reading of each place.
    last: Vec<Reading>,
    /// On the link's clock.
    started: Duration,
    /// The same moment on the host's clock, if the link's clock must be slowed down to that.
    started_on_host: Option<Instant>,
}

impl<'a> RegisterWatcher<'a> {
    pub fn new(
        camera: &'a mut Camera,
        patterns: &[RegisterPattern],
        home: Side,
        options: WatchOptions,
    ) -> Result<Self> {
        let mut places = camera.transaction(|camera| select(camera, patterns, home))?;
        if patterns.is_empty() {
            // Our own reads of the sensor would keep changing the registers that drive its bus.
            let behaviour = Behaviour::of(camera.board());
            places.retain(
                |place| !matches!(place, Place::Register(target) if behaviour.is_traffic(&target.register)),
            );
        }
        if places.is_empty() {
            return Err(Status::Usage
                .error("there is nothing to watch")
                .hint("name a range, such as 0x00-0xFF"));
        }
        // A model's virtual time passes at once, so an endless watch of one would spin.
        let is_virtual = camera.identity().simulated && !camera.identity().real_time && !options.is_a_replay;
        let started_on_host = (is_virtual && options.duration.is_none()).then(Instant::now);
        Ok(Self {
            started: camera.bus.link.now(),
            started_on_host,
            camera,
            options,
            places,
            last: Vec::new(),
        })
    }

    /// How many registers and controls it watches.
    pub fn count(&self) -> usize {
        self.places.len()
    }

    /// Runs until the time is up, the output is closed, or the user interrupts.
    pub fn run(mut self, output: &mut impl ChangeOutput) -> Result<()> {
        loop {
            let due = self.elapsed().saturating_add(self.options.every);
            let mut changes = Vec::new();
            let is_complete = self.read_once(&mut changes);
            // After the transaction, so that a slow reader keeps nobody off the registers.
            let is_closed = !output.write(&changes)?;
            if !is_complete? || self.poll_output(is_closed) {
                return Ok(());
            }
            let due = due.max(self.elapsed() + MIN_PAUSE);
            if self.options.duration.is_some_and(|duration| due > duration) {
                return Ok(());
            }
            while self.elapsed() < due {
                self.sleep(due.saturating_sub(self.elapsed()).min(POLL_INTERVAL));
                if self.camera.is_interrupted() || self.poll_output(output.is_closed()) {
                    return Ok(());
                }
            }
        }
    }

    /// Reads every place in one transaction. Returns false if that was interrupted.
    fn read_once(&mut self, changes: &mut Vec<Change>) -> Result<bool> {
        self.camera.transaction(|camera| {
            for (index, place) in self.places.iter().enumerate() {
                if camera.is_interrupted() {
                    return Ok(false);
                }
                let reading = read(camera, place)?;
                let Some(before) = self.last.get_mut(index) else {
                    self.last.push(reading);
                    continue;
                };
                if let Some(difference) = difference(&reading, before) {
                    let time = camera.bus.link.now().saturating_sub(self.started).as_secs_f64();
                    changes.push(Change { time, difference });
                }
                *before = reading;
            }
            Ok(true)
        })
    }

    fn elapsed(&self) -> Duration {
        self.camera.bus.link.now().saturating_sub(self.started)
    }

    fn poll_output(&self, is_closed: bool) -> bool {
        self.camera.bus.journal.poll_event(HostEvent::OutputClosed, None, is_closed)
    }

    fn sleep(&mut self, time: Duration) {
        self.camera.bus.link.sleep(time);
        let Some(started) = self.started_on_host else { return };
        while let Some(left) = self.elapsed().checked_sub(started.elapsed())
            && !self.camera.bus.journal.interrupt().is_raised()
        {
            std::thread::sleep(left.min(POLL_INTERVAL));
        }
    }
}

fn difference(now: &Reading, before: &Reading) -> Option<Difference> {
    match (now, before) {
        (Reading::Register { target, items, .. }, Reading::Register { items: earlier, .. }) => {
            let both = [items.clone(), earlier.clone()];
            let [value, other] =
                both.each_ref().map(|items| items.as_ref().map(|items| target.value_in(items)));
            (value != other).then(|| Difference::of_register(target.register.clone().into(), &both))
        }
        (Reading::Control { place, value }, Reading::Control { value: other, .. }) => {
            (value != other).then(|| Difference::of_control(place, [value.clone(), other.clone()]))
        }
        _ => None,
    }
}
