//! Picks the registers for a dump: by name, glob, range or space.

use std::cmp::Reverse;
use std::fmt::{self, Display};
use std::ops::RangeInclusive;
use std::str::FromStr;
use std::sync::Arc;

use anyhow::{Error, Result, ensure};
use wildmatch::WildMatch;

use super::poke::{Reading, look_for_sensor_for, read};
use crate::camera::Camera;
use crate::error::{Advise, Status, interrupted, message};
use crate::notation::{Name, Reference, parse_address};
use crate::profile::{Attribute, Board, Direction, Place, Register, Side, Space, UnknownName, unit_id_of};

const MAX_RANGE: u32 = 65_536;

/// Picks registers on the command line, such as `COMA`, `BUS_*` or `sensor.0x00-0xFF`.
#[derive(Clone, Debug)]
pub enum RegisterPattern {
    /// A register, field, control or space.
    Name(Reference),
    Glob {
        space: Option<Name>,
        glob: String,
    },
    Range {
        space: Option<Name>,
        addresses: RangeInclusive<u32>,
    },
}

impl FromStr for RegisterPattern {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let prefixed = text.split_once('.').filter(|(space, rest)| {
            let space = Name::from(*space);
            (space.is_identifier() || space.is_a_device()) && !rest.starts_with('.')
        });
        let (space, rest) = prefixed.map_or((None, text), |(space, rest)| (Some(space.into()), rest));
        // A hyphen may also be part of a name, as in SIO-0.
        let by_hyphen = rest
            .split_once('-')
            .filter(|(first, _)| parse_address(first).is_ok() || text.parse::<Reference>().is_err());
        if let Some((first, last)) = rest.split_once("..").or(by_hyphen) {
            let (first, last) = (parse_address(first.trim())?, parse_address(last.trim())?);
            ensure!(first <= last, "the range is empty: write the low address first");
            ensure!(last - first < MAX_RANGE, "a range has at most {MAX_RANGE} addresses");
            return Ok(Self::Range { space, addresses: first..=last });
        }
        if rest.contains(['*', '?']) {
            Ok(Self::Glob { space, glob: rest.into() })
        } else {
            text.parse().map(Self::Name)
        }
    }
}

impl RegisterPattern {
    /// Whether it stands for the whole of this space.
    pub(super) fn is_all_of(&self, name: &Name) -> bool {
        match self {
            Self::Name(reference) => reference.path.word() == Some(name),
            Self::Glob { space, glob } => space.as_ref() == Some(name) && glob == "*",
            Self::Range { .. } => false,
        }
    }
}

impl Display for RegisterPattern {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let prefix =
            |space: &Option<Name>| space.as_ref().map(|space| format!("{space}.")).unwrap_or_default();
        match self {
            Self::Name(reference) => reference.fmt(f),
            Self::Glob { space, glob } => write!(f, "{}{glob}", prefix(space)),
            Self::Range { space, addresses } => {
                write!(f, "{}{:#04X}-{:#04X}", prefix(space), addresses.start(), addresses.end())
            }
        }
    }
}

/// Refuses a pattern that picks nothing whichever sensor is fitted. Sends nothing.
pub fn check_patterns(camera: &Camera, patterns: &[RegisterPattern], home: Side) -> Result<()> {
    patterns
        .iter()
        .try_for_each(|pattern| camera.check_names(home, |board| check_pattern(pattern, board, home)))
}

/// Refuses a pattern that picks nothing on `board`.
pub fn check_pattern(pattern: &RegisterPattern, board: &Board, home: Side) -> Result<()> {
    match pattern {
        RegisterPattern::Name(reference)
            if reference.path.word().is_some_and(|word| is_a_space(board, word)) =>
        {
            Ok(())
        }
        RegisterPattern::Name(reference) => board.resolve(reference, home, Direction::Read).map(drop),
        RegisterPattern::Range { space: Some(space), .. }
        | RegisterPattern::Glob { space: Some(space), .. }
            if !is_a_space(board, space) =>
        {
            space_named(board, space).map(drop)
        }
        RegisterPattern::Glob { space, glob } => {
            let matcher = WildMatch::new_case_insensitive(glob);
            let registers = board.spaces().flat_map(|space| space.registers.values());
            let mut names = registers.flat_map(|register| register.name.iter().chain(&register.also));
            // A space that is out of reach has a better reason to give.
            let is_refused =
                space.iter().any(|space| board.space(space).is_ok_and(|space| space.refusal().is_some()));
            let matches = glob == "*"
                || is_refused
                || names.any(|name| matcher.matches(name.as_str()))
                || board.controls().iter().any(|control| matcher.matches(control.name.as_str()));
            if matches { Ok(()) } else { Err(no_match(board, space.as_ref(), glob)) }
        }
        RegisterPattern::Range { .. } => Ok(()),
    }
}

fn no_match(board: &Board, space: Option<&Name>, glob: &str) -> Error {
    let pattern = space.map_or(glob.into(), |space| format!("{space}.{glob}"));
    UnknownName::error(&pattern, format!("{board} has nothing readable that matches `{pattern}`"))
        .status(Status::Usage)
        .hint("`bridgecam dump-regs` lists the names, and a range such as sensor.0x00-0xFF needs none")
}

/// Reads what the patterns pick. With none, that is every named register that is safe to read.
pub fn read_matching(
    camera: &mut Camera,
    patterns: &[RegisterPattern],
    home: Side,
    readings: &mut Vec<Reading>,
) -> Result<()> {
    let is_everything = patterns.is_empty();
    if is_everything {
        camera.bus.describe_controls()?;
        // The bridge comes first, since looking for the sensor changes its bus registers.
        read_all(camera, &all_of_the_bridge(camera), readings)?;
    }
    let places = if is_everything { all_of_the_sensor(camera)? } else { select(camera, patterns, home)? };
    read_all(camera, &places, readings)
}

/// What `read_matching` would read. The sensor is looked for now, so that this changes no register between two readings.
pub(super) fn select(camera: &mut Camera, patterns: &[RegisterPattern], home: Side) -> Result<Vec<Place>> {
    if patterns.is_empty() {
        camera.bus.describe_controls()?;
        return Ok([all_of_the_bridge(camera), all_of_the_sensor(camera)?].concat());
    }
    Ok(patterns.iter().map(|pattern| pick(camera, pattern, home)).collect::<Result<Vec<_>>>()?.concat())
}

pub(super) fn all_of_the_bridge(camera: &Camera) -> Vec<Place> {
    let spaces = &camera.board().bridge.spaces;
    let places = listed(camera, spaces.values(), |_| true);
    if places.is_empty() && !spaces.is_empty() {
        log::warn!(
            "this link reaches none of the bridge's named registers; a range of addresses needs no names"
        );
    }
    places
}

fn all_of_the_sensor(camera: &mut Camera) -> Result<Vec<Place>> {
    let bridge = camera.board().bridge.clone();
    if bridge.spaces.is_empty() && !bridge.is_for_uvc() {
        camera.need_sensor()?
    } else {
        camera.look_for_sensor().map(drop)?
    }
    let sensor = camera.board().sensor.clone().unwrap_or_default();
    let places = listed(camera, sensor.spaces.values(), |_| true);
    if places.is_empty() && !bridge.sensors.is_empty() && camera.firmware_runs_sensor() {
        log::info!("the sensor's registers are left out; `bridgecam sccb scan` suggests a name for --sensor");
    } else if places.is_empty() && !bridge.sensors.is_empty() {
        log::warn!(
            "no known sensor was found, so none of its registers is shown; see `bridgecam sccb scan` and `sccb dump`"
        );
    }
    Ok(places)
}

pub(super) fn read_all(camera: &mut Camera, places: &[Place], readings: &mut Vec<Reading>) -> Result<()> {
    for place in places {
        if camera.is_interrupted() {
            return Err(interrupted("before all were read"));
        }
        readings.push(read(camera, place)?);
    }
    Ok(())
}

fn pick(camera: &mut Camera, pattern: &RegisterPattern, home: Side) -> Result<Vec<Place>> {
    match pattern {
        RegisterPattern::Name(reference) => {
            match reference.path.word().filter(|word| is_a_space(camera.board(), word)) {
                Some(space) => pick_by_glob(camera, Some(space), "*", home),
                None => {
                    look_for_sensor_for(camera, &reference.path, home)?;
                    let place = camera.board().resolve(reference, home, Direction::Read)?;
                    if let Place::Register(target) = &place {
                        camera.board().check_not_refused(&target.register)?;
                        target.check_allows(Direction::Read)?;
                    }
                    Ok(vec![place])
                }
            }
        }
        RegisterPattern::Glob { space, glob } => pick_by_glob(camera, space.as_ref(), glob, home),
        RegisterPattern::Range { space, addresses } => {
            let space = find_space(camera, space.as_ref().unwrap_or(&home.name().into()))?;
            if unit_id_of(&space.name).is_some() {
                return unit_controls(camera, &space, addresses);
            }
            let allowed = addresses.clone().filter(|&address| space.forbids(address).is_none());
            camera.bus.check_reach(
                &space.at(allowed.clone().next_back().unwrap_or(*addresses.end()), Direction::Read),
                Direction::Read,
            )?;
            let registers = allowed.map(|address| space.at(address, Direction::Read));
            Ok(registers
                .filter(|register| register.is_safe_to_read())
                .map(|register| Place::Register(register.into()))
                .collect())
        }
    }
}

/// The controls that an extension unit claims to have, but for those that are refused.
fn unit_controls(camera: &Camera, space: &Space, wanted: &RangeInclusive<u32>) -> Result<Vec<Place>> {
    let (_, selectors) = camera.bus.unit_of_space(&space.name)?;
    let mut places = Vec::new();
    for selector in selectors.into_iter().map(u32::from).filter(|selector| wanted.contains(selector)) {
        let mut register = Register::clone(&space.at(selector, Direction::Read));
        // Some cameras claim every selector.
        register.is.push(Attribute::Optional);
        match camera.bus.check_reach(&register, Direction::Read) {
            Ok(()) => places.push(Place::Register(Arc::new(register).into())),
            Err(error) => log::warn!("skipped: {}", message(&error)),
        }
    }
    if places.is_empty() {
        return Err(Status::Usage
            .error(format!("{} has no control there that may be read", space.name))
            .hint("`bridgecam probe` lists each unit's selectors"));
    }
    Ok(places)
}

/// Without a space, the command's own is searched first, and the others only if it has no match.
fn pick_by_glob(camera: &mut Camera, space: Option<&Name>, glob: &str, home: Side) -> Result<Vec<Place>> {
    let matcher = WildMatch::new_case_insensitive(glob);
    let named = |register: &Register| {
        register.name.iter().chain(&register.also).any(|name| matcher.matches(name.as_str()))
    };
    let only_controls = space.is_some_and(|space| *space == *"control");
    if only_controls || space.is_none_or(|space| camera.board().space(space).is_ok_and(Space::is_the_drivers))
    {
        camera.bus.describe_controls()?;
    }
    let mut places = Vec::new();
    let drivers = listed(camera, camera.board().driver().into_iter(), named);
    // A driver's controls need no sensor.
    if space.is_none() && !drivers.is_empty() {
        camera.look_for_sensor()?;
        return Ok(listed(camera, camera.board().spaces(), named));
    }
    if !only_controls {
        let own = find_space(camera, space.unwrap_or(&home.name().into()))?;
        if unit_id_of(&own.name).is_some() && glob == "*" {
            return unit_controls(camera, &own, &(0..=u32::MAX));
        }
        if space.is_some() {
            camera.bus.check_reach_of(&own)?;
        }
        places = listed(camera, [&own].into_iter(), named);
    }
    if places.is_empty() && (only_controls || space.is_none()) {
        camera.look_for_sensor()?;
        let controls = camera
            .board()
            .controls()
            .into_iter()
            .filter(|place| place.control().is_readable() && matcher.matches(place.name.as_str()));
        places.extend(controls.map(Place::Control));
        places.extend(listed(camera, camera.board().spaces().filter(|_| !only_controls), named));
    }
    if places.is_empty() {
        return Err(no_match(camera.board(), space, glob));
    }
    Ok(places)
}

pub(super) fn listed<'s>(
    camera: &Camera,
    spaces: impl Iterator<Item = &'s Space>,
    wanted: impl Fn(&Register) -> bool,
) -> Vec<Place> {
    let in_order = |space: &Space| {
        let mut registers: Vec<_> = space
            .registers
            .values()
            .filter(|register| can_read(camera, register) && wanted(register))
            .cloned()
            .collect();
        registers.sort_by_key(|register| (register.address, Reverse(register.cells())));
        // Each address is listed once, under the longest register that is wanted.
        registers.dedup_by(|part, whole| part.overlaps(whole));
        registers
    };
    spaces.flat_map(in_order).map(|register| Place::Register(register.into())).collect()
}

pub(super) fn can_read(camera: &Camera, register: &Register) -> bool {
    register.is_safe_to_read() && camera.bus.check_reach(register, Direction::Read).is_ok()
}

pub(super) fn is_a_space(board: &Board, name: &Name) -> bool {
    *name == *"control" || *name == *"sensor" || board.space(name).is_ok()
}

fn find_space(camera: &mut Camera, name: &Name) -> Result<Space> {
    if camera.board().space(name).is_err() {
        camera.need_sensor()?;
    }
    space_named(camera.board(), name).cloned()
}

fn space_named<'b>(board: &'b Board, name: &Name) -> Result<&'b Space> {
    let spaces: Vec<_> = board.spaces().map(|space| space.name.as_str()).collect();
    board.space(name).status(Status::Usage).hint(format!("the spaces are {} and control", spaces.join(", ")))
}
