//! Reads registers again and again, and prints each change as it is found.

use std::io::{self, Write};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use serde::Serialize;

use super::console::counted;
use crate::camera::Camera;
use crate::error::{Advise, Status};
use crate::host::escape::escape_controls;
use crate::host::signals;
use crate::host::signals::Interrupt;
use crate::link::HostEvent;
use crate::profile::{Place, Side};
use crate::registers::{Behaviour, Difference, Reading, RegisterPattern};

/// How soon Ctrl-C and a closed pipe are noticed during a pause.
const POLL_INTERVAL: Duration = Duration::from_millis(50);
/// Even after a slow pass, other processes get their turn on the registers.
const MIN_PAUSE: Duration = Duration::from_millis(5);

pub struct RegisterWatcher {
    pub every: Duration,
    pub duration: Option<Duration>,
    pub json: bool,
    pub is_a_replay: bool,
}

#[derive(Serialize)]
struct Change {
    /// Seconds since the first pass began.
    time: f64,
    #[serde(flatten)]
    difference: Difference,
}

impl RegisterWatcher {
    pub fn run(&self, camera: &mut Camera, patterns: &[RegisterPattern], home: Side) -> Result<()> {
        let mut places = camera.transaction(|camera| camera.places(patterns, home))?;
        if patterns.is_empty() {
            // Reading the sensor is what changes them.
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
        log::info!("watching {}", counted(places.len() as u64, "value"));
        let (started, mut last) = (camera.bus.link.now(), Vec::new());
        // A model's time passes at once, so without an end it is held to the wall's.
        let is_virtual = camera.identity().simulated && !camera.identity().real_time && !self.is_a_replay;
        let wall = (is_virtual && self.duration.is_none()).then(Instant::now);
        let clock = |camera: &Camera| camera.bus.link.now().saturating_sub(started);
        loop {
            let (due, mut changes) = (clock(camera).saturating_add(self.every), Vec::new());
            let passed = camera.transaction(|camera| {
                for (index, place) in places.iter().enumerate() {
                    if camera.is_interrupted() {
                        return Ok(false);
                    }
                    let reading = camera.read(place)?;
                    let Some(before) = last.get_mut(index) else {
                        last.push(reading);
                        continue;
                    };
                    let time = clock(camera).as_secs_f64();
                    changes
                        .extend(difference(&reading, before).map(|difference| Change { time, difference }));
                    *before = reading;
                }
                Ok(true)
            });
            // Outside the turn, so that a slow reader keeps nobody off the registers.
            let is_closed = !self.print(&changes, camera.bus.journal.interrupt())?;
            if !passed? || camera.bus.journal.poll_event(HostEvent::OutputClosed, None, is_closed) {
                return Ok(());
            }
            let due = due.max(clock(camera) + MIN_PAUSE);
            if self.duration.is_some_and(|duration| due > duration) {
                return Ok(());
            }
            while let Some(left) = due.checked_sub(clock(camera)).filter(|left| !left.is_zero()) {
                camera.bus.link.sleep(left.min(POLL_INTERVAL));
                wall.into_iter()
                    .for_each(|wall| keep_pace(wall, clock(camera), camera.bus.journal.interrupt()));
                if camera.is_interrupted()
                    || camera.bus.journal.poll_event(
                        HostEvent::OutputClosed,
                        None,
                        signals::is_stdout_closed(),
                    )
                {
                    return Ok(());
                }
            }
        }
    }

    /// False once nobody reads.
    fn print(&self, changes: &[Change], interrupt: &Interrupt) -> Result<bool> {
        let line = |change: &Change| match self.json {
            true => serde_json::to_string(change).unwrap_or_default(),
            false => format!("{:9.3}  {}", change.time, change.difference.as_change()),
        };
        let mut stdout = io::stdout().lock();
        let mut printable = changes.iter().take_while(|_| interrupt.wait_until_writable(&io::stdout()));
        match printable.try_for_each(|change| writeln!(stdout, "{}", escape_controls(&line(change)))) {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(false),
            written => written.map(|()| true).context("cannot write stdout").status(Status::File),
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

fn keep_pace(started: Instant, virtual_time: Duration, interrupt: &Interrupt) {
    while let Some(left) = virtual_time.checked_sub(started.elapsed()).filter(|_| !interrupt.is_raised()) {
        std::thread::sleep(left.min(POLL_INTERVAL));
    }
}
