//! Picks the registers for a dump: by name, glob, range or space.

use std::fmt::{self, Display};
use std::ops::RangeInclusive;
use std::str::FromStr;

use anyhow::{Error, Result, ensure};
use wildmatch::WildMatch;

use super::poke::Reading;
use crate::camera::Camera;
use crate::error::{Advise, Status, interrupted};
use crate::notation::{Name, Reference, parse_address};
use crate::profile::{Direction, Place, Register, Side, Space};

const MAX_RANGE: u32 = 65_536;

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
        let prefixed = text
            .split_once('.')
            .filter(|(space, rest)| Name::from(*space).is_identifier() && !rest.starts_with('.'));
        let (space, rest) = prefixed.map_or((None, text), |(space, rest)| (Some(space.into()), rest));
        if let Some((first, last)) = rest.split_once("..").or(rest.split_once('-')) {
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

impl Camera {
    /// Reads what the patterns pick. With none, that is every named register that is safe to read.
    pub fn dump(
        &mut self,
        patterns: &[RegisterPattern],
        home: Side,
        readings: &mut Vec<Reading>,
    ) -> Result<()> {
        let is_everything = patterns.is_empty();
        if is_everything {
            // The bridge comes first, since looking for the sensor changes its bus registers.
            self.read_all(&self.all_of_the_bridge(), readings)?;
        }
        let places = if is_everything { self.all_of_the_sensor()? } else { self.places(patterns, home)? };
        self.read_all(&places, readings)
    }

    /// What `dump` would read. The sensor is woken now, so that looking changes nothing between two readings.
    pub fn places(&mut self, patterns: &[RegisterPattern], home: Side) -> Result<Vec<Place>> {
        if patterns.is_empty() {
            return Ok([self.all_of_the_bridge(), self.all_of_the_sensor()?].concat());
        }
        Ok(patterns.iter().map(|pattern| self.pick(pattern, home)).collect::<Result<Vec<_>>>()?.concat())
    }

    fn all_of_the_bridge(&self) -> Vec<Place> {
        let spaces = &self.board().bridge.spaces;
        let places = self.listed(spaces.values(), |_| true);
        if places.is_empty() && !spaces.is_empty() {
            log::warn!(
                "this link reaches none of the bridge's named registers; a range of addresses needs no names"
            );
        }
        places
    }

    fn all_of_the_sensor(&mut self) -> Result<Vec<Place>> {
        let bridge = self.board().bridge.clone();
        if bridge.spaces.is_empty() {
            self.need_sensor()?
        } else {
            self.look_for_sensor().map(drop)?
        }
        let sensor = self.board().sensor.clone().unwrap_or_default();
        let places = self.listed(sensor.spaces.values(), |_| true);
        if places.is_empty() && !bridge.sensors.is_empty() {
            log::warn!(
                "no known sensor was found, so none of its registers is shown; see `bridgecam sccb scan` and `sccb dump`"
            );
        }
        Ok(places)
    }

    pub fn read_all(&mut self, places: &[Place], readings: &mut Vec<Reading>) -> Result<()> {
        for place in places {
            if self.is_interrupted() {
                return Err(interrupted("before all were read"));
            }
            readings.push(self.read(place)?);
        }
        Ok(())
    }

    fn pick(&mut self, pattern: &RegisterPattern, home: Side) -> Result<Vec<Place>> {
        match pattern {
            RegisterPattern::Name(reference) => {
                match reference.path.word().filter(|word| self.is_a_space(word)) {
                    Some(space) => self.glob(Some(space), "*", home),
                    None => {
                        self.fit_sensor_for(&reference.path, home)?;
                        let place = self.board().resolve(reference, home, Direction::Read)?;
                        if let Place::Register(target) = &place {
                            target.check_allows(Direction::Read)?;
                        }
                        Ok(vec![place])
                    }
                }
            }
            RegisterPattern::Glob { space, glob } => self.glob(space.as_ref(), glob, home),
            RegisterPattern::Range { space, addresses } => {
                let space = self.space(space.as_ref().unwrap_or(&home.name().into()))?;
                let allowed = addresses.clone().filter(|&address| space.forbids(address).is_none());
                self.bus.check_reach(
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

    /// Without a space, the command's own is searched first, and the others only if it has no match.
    fn glob(&mut self, space: Option<&Name>, glob: &str, home: Side) -> Result<Vec<Place>> {
        let matcher = WildMatch::new_case_insensitive(glob);
        let named = |register: &Register| {
            register.name.iter().chain(&register.also).any(|name| matcher.matches(name.as_str()))
        };
        let only_controls = space.is_some_and(|space| *space == *"control");
        let mut places = Vec::new();
        if !only_controls {
            let own = self.space(space.unwrap_or(&home.name().into()))?;
            if space.is_some() {
                self.bus.check_reach_of(&own)?;
            }
            places = self.listed([&own].into_iter(), named);
        }
        if places.is_empty() && (only_controls || space.is_none()) {
            self.look_for_sensor()?;
            let controls = self
                .board()
                .controls()
                .into_iter()
                .filter(|place| place.control().is_readable() && matcher.matches(place.name.as_str()));
            places.extend(controls.map(Place::Control));
            places.extend(self.listed(self.board().spaces().filter(|_| !only_controls), named));
        }
        if places.is_empty() {
            let pattern = space.map_or(glob.into(), |space| format!("{space}.{glob}"));
            return Err(Status::Usage
                .error(format!("{} has nothing readable that matches `{pattern}`", self.board())))
            .hint("`bridgecam dump-regs` lists the names, and a range such as sensor.0x00-0xFF needs none");
        }
        Ok(places)
    }

    fn listed<'s>(
        &self,
        spaces: impl Iterator<Item = &'s Space>,
        wanted: impl Fn(&Register) -> bool,
    ) -> Vec<Place> {
        let readable = |register: &Register| {
            register.is_safe_to_read() && self.bus.check_reach(register, Direction::Read).is_ok()
        };
        let in_order = |space: &Space| {
            let mut registers: Vec<_> = space
                .registers
                .values()
                .filter(|register| readable(register) && wanted(register))
                .cloned()
                .collect();
            registers.sort_by_key(|register| register.address);
            registers
        };
        spaces.flat_map(in_order).map(|register| Place::Register(register.into())).collect()
    }

    fn is_a_space(&self, name: &Name) -> bool {
        *name == *"control" || *name == *"sensor" || self.board().space(name).is_ok()
    }

    fn space(&mut self, name: &Name) -> Result<Space> {
        if self.board().space(name).is_err() {
            self.need_sensor()?;
        }
        let spaces: Vec<_> = self.board().spaces().map(|space| space.name.as_str()).collect();
        self.board()
            .space(name)
            .cloned()
            .status(Status::Usage)
            .hint(format!("the spaces are {} and control", spaces.join(", ")))
    }
}
