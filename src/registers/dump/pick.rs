//! Chooses the registers of a dump: those to read from a camera, and those that patterns pick from a file.

use anyhow::Result;
use wildmatch::WildMatch;

use super::{Behaviour, Dump};
use crate::camera::Camera;
use crate::error::{Advise, Status};
use crate::notation::Name;
use crate::profile::{Board, Direction, Place, Register, Side, Target};
use crate::registers::poke::Reading;
use crate::registers::select::RegisterPattern;
use crate::registers::select::{read_all, select};

/// Replaces each control by the registers behind it.
fn registers_of(places: Vec<Place>, behaviour: &Behaviour) -> Vec<Target> {
    let each = places.into_iter().flat_map(|place| match place {
        Place::Register(target) => vec![target],
        Place::Control(control) => behaviour.registers_behind(&control),
    });
    each.collect()
}

/// Reads what a saved dump needs. By default that includes the unnamed addresses that the sensor's hooks write.
pub fn read_to_save(
    camera: &mut Camera,
    patterns: &[RegisterPattern],
    home: Side,
    readings: &mut Vec<Reading>,
) -> Result<()> {
    let places = select(camera, patterns, home)?;
    let behaviour = Behaviour::of(camera.board());
    let mut targets = registers_of(places, &behaviour);
    let written = if patterns.is_empty() { behaviour.written_by(Side::Sensor, None) } else { Vec::new() };
    for register in written.into_iter().filter(|register| register.is_safe_to_read()) {
        if !targets.iter().any(|target| target.register.overlaps(&register)) {
            targets.push(register.into());
        }
    }
    read_targets(camera, targets, readings)
}

/// Reads what `patterns` pick of another dump's registers, as far as that is safe.
pub fn read_to_compare(
    camera: &mut Camera,
    other: &Dump,
    patterns: &[RegisterPattern],
    home: Side,
) -> Result<Dump> {
    let mut targets = other.targets(patterns, camera.board(), home)?;
    let all = targets.len();
    targets.retain(|target| {
        target.register.is_safe_to_read() && camera.bus.check_reach(&target.register, Direction::Read).is_ok()
    });
    if targets.len() < all {
        log::warn!(
            "{} of the file's registers cannot be read safely, and are not compared",
            all - targets.len()
        );
    }
    let mut readings = Vec::new();
    read_targets(camera, targets, &mut readings).map(|()| Dump::of_readings(&readings))
}

fn read_targets(camera: &mut Camera, targets: Vec<Target>, readings: &mut Vec<Reading>) -> Result<()> {
    let mut seen = std::collections::HashSet::new();
    let distinct = targets.into_iter().filter(|target| seen.insert(target.to_string()));
    read_all(camera, &distinct.map(Place::Register).collect::<Vec<_>>(), readings)
}

impl Dump {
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
        let is_a_space =
            |word: &&Name| **word == *"control" || **word == *"sensor" || board.space(word).is_ok();
        Ok(match pattern {
            RegisterPattern::Name(reference) => match reference.path.word().filter(is_a_space) {
                Some(space) => self.glob(Some(space), "*", board),
                None => match board.resolve(reference, home, Direction::Read)? {
                    Place::Register(target) if self.readings_of(&target).is_empty() => Vec::new(),
                    place => vec![place],
                },
            },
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
        let held = self.registers().filter(|register| wanted(register) && self.get(register).is_some());
        held.map(|register| Place::Register(register.clone().into())).collect()
    }
}
