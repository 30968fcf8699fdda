//! Keeps the values on the screen live, a few reads at a time. No read that has an effect is made unasked.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use crossbeam_channel::Receiver;

use super::{Entry, Explorer, Request};
use crate::bus::{RegisterCache, Registers};
use crate::camera::Camera;
use crate::capture::Outage;
use crate::error::{Advise, Status, interrupted, message};
use crate::notation::{Name, Value};
use crate::profile::{Place, Register};
use crate::registers::{self, Behaviour, Reading, RegisterPattern};
use crate::steps::Interpreter;

/// How often each value on the screen is read, if the bus is quick enough.
const POLL_INTERVAL: Duration = Duration::from_millis(250);
/// A turn begins no read after this time, on the link's clock.
const READING_TIME: Duration = Duration::from_millis(4);
const MAX_READS_A_TURN: usize = 4;
/// Each read of a silent bus may take a whole timeout.
const RETRY_INTERVAL: Duration = Duration::from_secs(2);
const MAX_ENTRIES: usize = 20_000;

#[derive(Default)]
pub struct Poller {
    /// While the bus is silent: the only entry that is read, and when it was last tried.
    silent: Option<(usize, Instant)>,
}

impl Explorer<'_, '_> {
    /// Reads the entries on the screen that are most overdue, unless a request is waiting.
    pub(super) fn poll(&mut self, requests: &Receiver<Request>) {
        let until = self.subject.camera().bus.link.now() + READING_TIME;
        for _ in 0..MAX_READS_A_TURN {
            let is_free = requests.is_empty() && self.unplugged.is_none();
            match self.most_overdue() {
                Some(index) if is_free && self.subject.camera().bus.link.now() < until => {
                    self.read_entry(index)
                }
                _ => break,
            }
        }
    }

    fn most_overdue(&self) -> Option<usize> {
        if let Some((index, tried)) = self.poller.silent {
            return (tried.elapsed() > RETRY_INTERVAL).then_some(index);
        }
        let state = self.state();
        let is_due = |&index: &usize| {
            let Entry { is_polled, problem, read, .. } = &state.entries[index];
            *is_polled && problem.is_none() && read.is_none_or(|read| read.elapsed() > POLL_INTERVAL)
        };
        state.visible.iter().copied().filter(is_due).min_by_key(|&index| state.entries[index].read)
    }

    fn read_entry(&mut self, index: usize) {
        let place = self.state().entries[index].place.clone();
        let error = match read_without_side_effects(self.subject.camera(), &place) {
            Ok(value) => {
                let mut state = self.state();
                state.entries[index].note_read(value);
                (state.bus_outage, self.poller.silent) = (None, None);
                return;
            }
            Err(error) => error,
        };
        let Some(error) = self.unless_unplugged(error) else { return };
        let mut state = self.state();
        // A register that has never been read successfully may not exist, so its silence does not blame the bus.
        if Outage::of(&error) == Some(Outage::SilentBus) && state.entries[index].value.is_some() {
            (state.bus_outage, self.poller.silent) = (Some(message(&error)), Some((index, Instant::now())));
        } else {
            state.entries[index].problem = Some(message(&error));
            (state.bus_outage, self.poller.silent) = (None, None);
        }
    }

    /// Finds out at once whether the sensor still answers, after a failure or a remedy.
    pub(super) fn check_bus(&mut self) {
        let sensor = self.subject.camera().board().sensor.clone().unwrap_or_default();
        let is_a_sensor_register = |entry: &Entry| {
            let belongs_to_sensor = |space: &Name| sensor.spaces.values().any(|own| own.name == *space);
            entry.is_polled
                && entry.value.is_some()
                && entry.register().is_some_and(|register| belongs_to_sensor(&register.space))
        };
        let sensor_register = self.state().entries.iter().position(is_a_sensor_register);
        if let Some(index) = self.poller.silent.map(|(index, _)| index).or(sensor_register) {
            self.read_entry(index);
        }
    }

    /// Reads every entry's initial value. Once a space has failed to answer, its other registers are not tried.
    pub(super) fn read_all(&mut self) -> Result<()> {
        let (count, mut silent_spaces) = (self.state().entries.len(), Vec::<(Option<Name>, String)>::new());
        for index in 0..count {
            if self.subject.camera().is_interrupted() {
                return Err(interrupted("before all registers were read"));
            }
            let (place, is_polled, space) = {
                let entry = &self.state().entries[index];
                (
                    entry.place.clone(),
                    entry.is_polled,
                    entry.register().map(|register| register.space.clone()),
                )
            };
            let camera = self.subject.camera();
            let value = match silent_spaces.iter().find(|(silent, _)| *silent == space) {
                _ if !is_polled => Ok(known_values(camera, std::slice::from_ref(&place)).remove(0)),
                Some((_, problem)) => Err(String::clone(problem)),
                None => match read_without_side_effects(camera, &place) {
                    Ok(value) => Ok(value),
                    Err(error) if Outage::of(&error) == Some(Outage::Unplugged) => return Err(error),
                    Err(error) => {
                        if Outage::of(&error).is_some() && space.is_some() {
                            silent_spaces.push((space, message(&error)));
                        }
                        Err(message(&error))
                    }
                },
            };
            let entry = &mut self.state().entries[index];
            match value {
                Ok(value) => entry.note_read(value),
                Err(problem) => entry.problem = Some(problem),
            }
        }
        Ok(())
    }

    /// Reads what the user has named, even if that has an effect, and lists it.
    pub(super) fn read_patterns(&mut self, patterns: &[RegisterPattern]) -> Result<Vec<Reading>> {
        let (home, mut readings) = (self.home, Vec::new());
        self.subject
            .camera()
            .transaction(|camera| registers::read_matching(camera, patterns, home, &mut readings))?;
        let indices = self.list(readings.iter().map(place_of))?;
        let mut state = self.state();
        for (reading, &index) in readings.iter().zip(&indices) {
            let value = match (reading, &state.entries[index].place) {
                (Reading::Register { items: Some(items), .. }, Place::Register(whole)) => {
                    whole.value_in(items)
                }
                (Reading::Control { value, .. }, _) => value.clone(),
                _ => continue,
            };
            state.entries[index].note_read(value);
        }
        state.named = indices.first().copied();
        Ok(readings)
    }

    /// Returns the index of each place's entry, and adds an entry where there is none.
    pub(super) fn list(&mut self, places: impl Iterator<Item = Place>) -> Result<Vec<usize>> {
        let board = self.subject.camera().board().clone();
        let behaviour = Behaviour::of(&board);
        let mut state = self.state();
        let mut known: HashMap<_, _> =
            state.entries.iter().enumerate().map(|(index, entry)| (entry.name.clone(), index)).collect();
        let mut indices = Vec::new();
        for place in places {
            let whole = match place {
                Place::Register(target) => Place::Register(target.register.into()),
                control => control,
            };
            let index = *known.entry(whole.to_string()).or_insert(state.entries.len());
            if index == MAX_ENTRIES {
                return Err(Status::Usage
                    .error(format!("the console lists at most {MAX_ENTRIES} registers"))
                    .hint("name a shorter range"));
            } else if index == state.entries.len() {
                state.entries.push(Entry::new(whole, &board, &behaviour));
            }
            indices.push(index);
        }
        Ok(indices)
    }

    /// Runs `write`, and brings every entry up to date with what it wrote. That takes no transfer.
    pub(super) fn noting_writes<T>(&mut self, write: impl FnOnce(&mut Self) -> T) -> T {
        let before = self.subject.camera().bus.cache().clone();
        let result = write(self);
        self.frames_since_write = 0;
        let places: Vec<_> = self.state().entries.iter().map(|entry| entry.place.clone()).collect();
        let camera = self.subject.camera();
        let (before, after) = (values_in(before, camera, &places), known_values(camera, &places));
        for (entry, (before, after)) in self.state().entries.iter_mut().zip(before.iter().zip(after)) {
            entry.note_write(before, after);
        }
        result
    }
}

fn place_of(reading: &Reading) -> Place {
    match reading {
        Reading::Register { target, .. } => Place::Register(target.clone()),
        Reading::Control { place, .. } => Place::Control(place.clone()),
    }
}

/// The values in the register cache. Sends nothing.
fn known_values(camera: &Camera, places: &[Place]) -> Vec<Value> {
    values_in(camera.bus.cache().clone(), camera, places)
}

fn values_in(mut cache: RegisterCache, camera: &Camera, places: &[Place]) -> Vec<Value> {
    let mut interpreter = Interpreter::new(camera.board().clone(), &mut cache, &camera.variables);
    places.iter().map(|place| interpreter.read(place).unwrap_or_else(|_| Value::unknown(place))).collect()
}

/// The present value, as far as it can be had without a read that has an effect.
pub(super) fn read_without_side_effects(camera: &mut Camera, place: &Place) -> Result<Value> {
    camera.transaction(|camera| {
        let (board, variables) = (camera.board().clone(), camera.variables.clone());
        Interpreter::new(board, &mut SideEffectFreeReads(camera), &variables).read(place)
    })
}

/// A control may be computed from any register, so the rule is applied to each read.
struct SideEffectFreeReads<'a>(&'a mut Camera);

impl Registers for SideEffectFreeReads<'_> {
    fn read(&mut self, register: &Register) -> Result<Option<Vec<u32>>> {
        if register.is_safe_to_read() { self.0.read(register) } else { Ok(self.cache().get(register)) }
    }

    fn write(&mut self, register: &Register, _: Option<&[u32]>) -> Result<()> {
        bail!("reading it would write {register}")
    }

    fn cache(&self) -> &RegisterCache {
        self.0.cache()
    }

    fn now(&self) -> Option<Duration> {
        self.0.now()
    }
}
