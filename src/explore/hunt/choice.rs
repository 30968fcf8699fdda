//! The bits that patterns pick, and those of them that are left out.

use std::collections::HashSet;
use std::sync::Arc;

use anyhow::Result;
use indexmap::IndexMap;
use wildmatch::WildMatch;

use super::hazards::Hazards;
use crate::camera::Camera;
use crate::notation::{BitRange, Hex, Name};
use crate::profile::{Board, Direction, Place, Register, Side, Space, Target};
use crate::registers::{RegisterPattern, check_pattern};

/// One bit of a register.
#[derive(Clone)]
pub struct Bit {
    pub register: Arc<Register>,
    pub number: u32,
}

impl Bit {
    /// The narrowest field that it lies in.
    pub fn field(&self) -> Option<&Name> {
        let mut fields = self.register.fields.iter().rev();
        fields.find(|(_, field)| field.bits.mask() >> self.number & 1 == 1).map(|(name, _)| name)
    }

    pub fn side(&self, board: &Board) -> Side {
        if board.bridge.spaces.contains_key(&self.register.space) { Side::Bridge } else { Side::Sensor }
    }
}

impl std::fmt::Display for Bit {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{}[{}]", self.register, self.number)
    }
}

/// The bits and controls that are not flipped, grouped by the reason.
#[derive(Default)]
pub struct LeftOut {
    masks: IndexMap<String, Vec<(Arc<Register>, u32)>>,
    controls: Vec<String>,
}

impl LeftOut {
    pub fn add(&mut self, reason: &str, register: &Arc<Register>, mask: u32) {
        let list = self.masks.entry(reason.into()).or_default();
        match list.last_mut() {
            Some((last, bits)) if Arc::ptr_eq(last, register) => *bits |= mask,
            _ => list.push((register.clone(), mask)),
        }
    }

    /// Each reason, with its registers and bits in the notation.
    pub fn by_reason(&self) -> Vec<(String, Vec<String>)> {
        let of_controls = (!self.controls.is_empty())
            .then(|| ("it is a control that no one register holds".into(), self.controls.clone()));
        self.masks.iter().map(|(reason, list)| (reason.clone(), names(list))).chain(of_controls).collect()
    }
}

fn names(list: &[(Arc<Register>, u32)]) -> Vec<String> {
    let is_all = |(register, mask): &(Arc<Register>, u32)| *mask == BitRange::lowest(register.width).mask();
    let is_a_bare_address = |entry: &(Arc<Register>, u32)| entry.0.name.is_none() && is_all(entry);
    let runs = list.chunk_by(|one, next| {
        is_a_bare_address(one)
            && is_a_bare_address(next)
            && one.0.space == next.0.space
            && one.0.address + 1 == next.0.address
    });
    let of_run = |run: &[(Arc<Register>, u32)]| match run {
        [(first, _), .., (last, _)] => vec![format!("{first}-{}", Hex(last.address, 8))],
        [(register, mask)] if !is_all(&run[0]) => {
            let bits: Vec<_> = (0..register.width).rev().filter(|bit| mask >> bit & 1 == 1).collect();
            let range = |bits: &[u32]| {
                format!("{register}[{}]", BitRange { high: bits[0], low: bits[bits.len() - 1] })
            };
            bits.chunk_by(|one, next| *one == next + 1).map(range).collect()
        }
        _ => run.iter().map(|(register, _)| register.to_string()).collect(),
    };
    runs.flat_map(of_run).collect()
}

/// The bits that may be flipped, each once. It reads none of them.
pub fn choose(camera: &mut Camera, patterns: &[RegisterPattern], left_out: &mut LeftOut) -> Result<Vec<Bit>> {
    camera.bus.describe_controls()?;
    camera.look_for_sensor()?;
    let (home, sensor) = (camera.home(), Name::from(Side::Sensor.name()));
    let names_the_sensor = |pattern: &RegisterPattern| match pattern {
        RegisterPattern::Name(reference) => reference.path.parts()[0] == sensor,
        RegisterPattern::Glob { space, .. } | RegisterPattern::Range { space, .. } => {
            space.as_ref() == Some(&sensor)
        }
    };
    if patterns.iter().any(names_the_sensor) {
        camera.need_sensor()?;
    }
    let (board, hazards) = (camera.board(), Hazards::of(camera));
    let (mut bits, mut taken) = (Vec::new(), HashSet::new());
    for pattern in patterns {
        check_pattern(pattern, board, home)?;
        for (register, mask) in pick(board, pattern, home, left_out)? {
            let space = board.space(&register.space)?;
            let is_new = |&bit: &u32| {
                let is_writable = register.allows(Direction::Write);
                mask >> bit & 1 == 1
                    && taken.insert((register.space.clone(), register.place_of_bit(bit), is_writable))
            };
            let of_register = hazards.of_register(space, &register);
            for number in (0..register.width).filter(is_new) {
                match of_register.as_deref().or_else(|| hazards.of_bit(space, &register, number)) {
                    Some(reason) => left_out.add(reason, &register, 1 << number),
                    None => bits.push(Bit { register: register.clone(), number }),
                }
            }
        }
    }
    Ok(bits)
}

/// The registers that `pattern` selects, each with a mask of bits. Unreadable ones are included, so that they can be reported
/// as left out.
fn pick(
    board: &Board,
    pattern: &RegisterPattern,
    home: Side,
    left_out: &mut LeftOut,
) -> Result<Vec<(Arc<Register>, u32)>> {
    let home_space = Name::from(home.name());
    // With no bridge, a bare address is the sensor's.
    let own = || board.space(&home_space).or_else(|_| board.space(&Side::Sensor.name().into()));
    let places = match pattern {
        RegisterPattern::Range { space, addresses } => {
            let space = space.as_ref().map_or_else(own, |space| board.space(space))?;
            return Ok(addresses.clone().map(|address| at(space, address)).collect());
        }
        RegisterPattern::Name(reference) => match reference.path.word() {
            Some(word) if *word == *"control" || board.space(word).is_ok() => {
                matching(board, Some(word), "*")
            }
            _ => vec![board.resolve(reference, home, Direction::Write)?],
        },
        RegisterPattern::Glob { space: Some(space), glob } => matching(board, Some(space), glob),
        RegisterPattern::Glob { space: None, glob } => {
            let at_home = own().map(|own| matching(board, Some(&own.name), glob)).unwrap_or_default();
            if at_home.is_empty() { matching(board, None, glob) } else { at_home }
        }
    };
    let mut picked = Vec::new();
    for place in places {
        let target = match &place {
            Place::Register(target) => Some(target.clone()),
            Place::Control(control) => {
                let held_in = control.control().register.as_ref();
                held_in.and_then(|name| board.target(name, control.side, Direction::Write).ok())
            }
        };
        match target {
            // One address of a longer register knows nothing of that register's fields.
            Some(target) if target.register.name.is_none() => {
                let (register, all) = at(board.space(&target.register.space)?, target.register.address);
                let is_wanted = |&bit: &u32| {
                    all >> bit & 1 == 1 && target.bits().mask() >> register.place_of_bit(bit).1 & 1 == 1
                };
                let mask = (0..register.width).filter(is_wanted).map(|bit| 1 << bit).sum();
                picked.push((register, mask));
            }
            Some(target) => picked.push((target.register.clone(), target.bits().mask())),
            None => left_out.controls.push(place.to_string()),
        }
    }
    Ok(picked)
}

/// The register that holds `address`, and its bits there.
fn at(space: &Space, address: u32) -> (Arc<Register>, u32) {
    let register = space.covering(address, Direction::Write).cloned();
    let register = register.unwrap_or_else(|| space.at(address, Direction::Write));
    let is_there = |&bit: &u32| register.count.is_some() || register.place_of_bit(bit).0 == address;
    let mask = (0..register.width).filter(is_there).map(|bit| 1 << bit).sum();
    (register, mask)
}

/// The registers and controls whose names match `glob`. `*` also selects the unnamed addresses in `writable` ranges.
fn matching(board: &Board, space: Option<&Name>, glob: &str) -> Vec<Place> {
    let matcher = WildMatch::new_case_insensitive(glob);
    let mut places = Vec::new();
    let wanted = space.map(|space| board.printed_name(space));
    for space in board.spaces().filter(|space| wanted.is_none_or(|wanted| *wanted == space.name)) {
        let is_named = |register: &&Arc<Register>| {
            // The whole has all the bits of its parts.
            (glob != "*" || register.part_of.is_none())
                && register.name.iter().chain(&register.also).any(|name| matcher.matches(name.as_str()))
        };
        let unnamed = space.unnamed_writable().filter(|_| glob == "*");
        let mut registers: Vec<_> =
            space.registers.values().filter(is_named).cloned().chain(unnamed).collect();
        registers.sort_by_key(|register| (register.address, register.part_of.is_some()));
        places.extend(registers.into_iter().map(|register| Place::Register(Target::from(register))));
    }
    if space.is_none_or(|space| *space == *"control") {
        let controls = board.controls().into_iter().filter(|control| matcher.matches(control.name.as_str()));
        places.extend(controls.map(Place::Control));
    }
    places
}
