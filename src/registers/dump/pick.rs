//! Chooses the registers of a dump: those to read from a camera, and those that patterns pick from a file.

use std::sync::Arc;

use anyhow::Result;
use wildmatch::WildMatch;

use super::{Behaviour, Dump};
use crate::camera::{Camera, DetectedSensor, SensorChoice};
use crate::error::{Advise, Status, message};
use crate::notation::Name;
use crate::profile::{Board, Direction, Place, Register, Side, Space, Target};
use crate::registers::poke::Reading;
use crate::registers::select::{
    RegisterPattern, all_of_the_bridge, can_read, is_a_space, listed, read_all, select,
};

/// Replaces each control by the registers behind it.
fn registers_of(places: Vec<Place>, behaviour: &Behaviour) -> Vec<Target> {
    let each = places.into_iter().flat_map(|place| match place {
        Place::Register(target) => vec![target],
        Place::Control(control) => behaviour.registers_behind(&control),
    });
    each.collect()
}

/// Reads what a saved dump needs. It fails rather than leave out a sensor that the patterns ask for.
pub fn read_to_save(
    camera: &mut Camera,
    patterns: &[RegisterPattern],
    home: Side,
    readings: &mut Vec<Reading>,
) -> Result<()> {
    check_sensor_is_known(camera, patterns, "nothing was saved, since the dump would lack the sensor")?;
    let places = select(camera, patterns, home)?;
    let targets = to_save(camera, places, patterns);
    if let Some(control) = targets.iter().find(|target| target.register.is_a_unit_control()) {
        return Err(Status::Usage
            .error(format!(
                "a saved dump cannot hold {control}, since nothing says what writing it back does"
            ))
            .hint("leave out --save, and redirect the output or use --json"));
    }
    read_targets(camera, targets, readings)
}

/// Fails with `refusal` if the patterns ask for a sensor that is not there. Half a camera must not pass for a whole one.
pub fn check_sensor_is_known(camera: &mut Camera, patterns: &[RegisterPattern], refusal: &str) -> Result<()> {
    let is_asked_for =
        patterns.is_empty() || patterns.iter().any(|pattern| pattern.is_all_of(&"control".into()));
    let expects_one = is_asked_for
        && !camera.board().bridge.sensors.is_empty()
        && camera.bus.master().is_ok()
        // Firmware restores its sensor by itself.
        && (!camera.firmware_runs_sensor() || camera.choice.names_a_device())
        && !matches!(camera.choice, SensorChoice::None);
    if !expects_one || all_of_the_bridge(camera).is_empty() {
        return Ok(());
    }
    let why = match camera.look_for_sensor()? {
        DetectedSensor::Known { .. } => return Ok(()),
        DetectedSensor::Unknown(address) => format!("no profile recognises the sensor at {address}"),
        DetectedSensor::Absent => camera.need_sensor().err().map(|error| message(&error)).unwrap_or_default(),
    };
    Err(Status::Device.error(format!("{refusal}: {why}")).hint(
        "`bridgecam probe --check` tests the sensor; use --sensor none for the bridge alone, or patterns such as `bridge sensor.0x00-0x7F` for a part",
    ))
}

/// The registers behind `places`. A space that is saved whole also gives its unnamed addresses, where the profile calls
/// them readable or the sensor's sequences write them.
fn to_save(camera: &Camera, places: Vec<Place>, patterns: &[RegisterPattern]) -> Vec<Target> {
    let behaviour = Behaviour::of(camera.board());
    let mut targets = registers_of(places, &behaviour);
    let mut listed = Dump::of_targets(&targets);
    let readable = camera.board().spaces().flat_map(Space::unnamed_readable);
    for register in behaviour.written_by(Side::Sensor, None).into_iter().chain(readable) {
        let is_wanted =
            patterns.is_empty() || patterns.iter().any(|pattern| pattern.is_all_of(&register.space));
        if is_wanted && !listed.has(&register) && can_read(camera, &register) {
            listed.put_unread(&register);
            targets.push(register.into());
        }
    }
    targets
}

/// Reads what `patterns` pick of another dump's registers, as far as that is safe.
///
/// Also counts what cannot be compared: the registers that were not safe to read, and those that a dump of the camera
/// would hold and `other` lacks.
pub fn read_to_compare(
    camera: &mut Camera,
    other: &Dump,
    patterns: &[RegisterPattern],
    home: Side,
) -> Result<(Dump, [usize; 2])> {
    let mut targets = other.targets(patterns, camera.board(), home)?;
    let all = targets.len();
    targets.retain(|target| can_read(camera, &target.register));
    let unread = all - targets.len();
    let mut readings = Vec::new();
    read_targets(camera, targets, &mut readings)?;

    let places = if patterns.is_empty() {
        listed(camera, camera.board().spaces(), |_| true)
    } else {
        // A pattern may well match the file alone, as one for a write-only register does.
        let each = patterns.iter().map(|pattern| select(camera, std::slice::from_ref(pattern), home));
        each.flatten().flatten().collect()
    };
    let of_the_camera = Dump::of_targets(&to_save(camera, places, patterns));
    Ok((Dump::of_readings(&readings), [unread, of_the_camera.count_missing_from(other)]))
}

fn read_targets(camera: &mut Camera, targets: Vec<Target>, readings: &mut Vec<Reading>) -> Result<()> {
    let mut seen = std::collections::HashSet::new();
    let distinct = targets.into_iter().filter(|target| seen.insert(target.to_string()));
    read_all(camera, &distinct.map(Place::Register).collect::<Vec<_>>(), readings)
}

impl Dump {
    /// A dump that says only which registers are meant. Its values are zeros.
    fn of_targets(targets: &[Target]) -> Self {
        let mut dump = Self::default();
        for target in targets {
            dump.put_unread(&target.register);
        }
        dump
    }

    fn put_unread(&mut self, register: &Arc<Register>) {
        self.put(register, &vec![0; register.count.unwrap_or(1) as usize], u32::MAX);
    }

    /// How many of its registers `other` knows nothing of.
    pub fn count_missing_from(&self, other: &Self) -> usize {
        self.registers().filter(|register| self.has(register) && !other.has(register)).count()
    }
    /// What `patterns` pick of it, as a camera would have given it.
    pub fn readings(&self, patterns: &[RegisterPattern], board: &Board, home: Side) -> Result<Vec<Reading>> {
        let behaviour = Behaviour::of(board);
        let each = self.places(patterns, board, home)?.into_iter().flat_map(|place| match place {
            Place::Register(target) => self.readings_of(&target),
            Place::Control(place) => {
                vec![Reading::Control { value: behaviour.value_of(&place, self), place }]
            }
        });
        Ok(each.collect())
    }

    /// The part of it that `patterns` pick.
    pub fn narrowed(&self, patterns: &[RegisterPattern], board: &Board, home: Side) -> Result<Self> {
        let targets = self.targets(patterns, board, home)?;
        Ok(Self::of_readings(&targets.iter().flat_map(|target| self.readings_of(target)).collect::<Vec<_>>()))
    }

    fn targets(&self, patterns: &[RegisterPattern], board: &Board, home: Side) -> Result<Vec<Target>> {
        Ok(registers_of(self.places(patterns, board, home)?, &Behaviour::of(board)))
    }

    fn places(&self, patterns: &[RegisterPattern], board: &Board, home: Side) -> Result<Vec<Place>> {
        if patterns.is_empty() {
            return Ok(self.listed(|_| true));
        }
        let mut all = Vec::new();
        for pattern in patterns {
            let places = self.pick(pattern, board, home)?;
            if places.is_empty() {
                return Err(Status::Usage
                    .error(format!("the file holds nothing that matches `{pattern}`"))
                    .hint("without a pattern, all that it holds is listed"));
            }
            all.extend(places);
        }
        Ok(all)
    }

    fn pick(&self, pattern: &RegisterPattern, board: &Board, home: Side) -> Result<Vec<Place>> {
        Ok(match pattern {
            RegisterPattern::Name(reference) => {
                match reference.path.word().filter(|word| is_a_space(board, word)) {
                    Some(space) => self.glob(Some(space), "*", board),
                    None => match board.resolve(reference, home, Direction::Read)? {
                        Place::Register(target) if self.readings_of(&target).is_empty() => Vec::new(),
                        place => vec![place],
                    },
                }
            }
            RegisterPattern::Glob { space, glob } => self.glob(space.as_ref(), glob, board),
            RegisterPattern::Range { space, addresses } => {
                let space = space.clone().unwrap_or_else(|| home.name().into());
                self.listed(|register| {
                    register.space == *board.printed_name(&space)
                        && register.addresses().any(|at| addresses.contains(&at))
                })
            }
        })
    }

    fn glob(&self, space: Option<&Name>, glob: &str, board: &Board) -> Vec<Place> {
        let matcher = WildMatch::new_case_insensitive(glob);
        let matches = |name: &Name| matcher.matches(name.as_str());
        let mut places = self.listed(|register| {
            space.is_none_or(|space| register.space == *board.printed_name(space))
                && (glob == "*" || register.name.iter().chain(&register.also).any(matches))
        });
        if places.is_empty() && space.is_none_or(|space| *space == *"control") {
            let behaviour = Behaviour::of(board);
            let known = board
                .controls()
                .into_iter()
                .filter(|place| matches(&place.name) && behaviour.value_of(place, self).is_known());
            places.extend(known.map(Place::Control));
        }
        places
    }

    fn listed(&self, wanted: impl Fn(&Register) -> bool) -> Vec<Place> {
        let held = self.registers().filter(|register| wanted(register) && self.has(register));
        held.map(|register| Place::Register(register.clone().into())).collect()
    }
}
