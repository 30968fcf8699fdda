//! Resolves a name such as `sensor.COMA.MIRROR` to a register, a field or a control, and explains one that is unknown.

use anyhow::{Error, Result, anyhow, bail};

use super::{Board, Direction, Place, Register, Side, Space, Target, UnknownName, bare_names};
use crate::error::{Advise, Status};
use crate::link::LinkKind;
use crate::notation::{Name, Path, Reference, did_you_mean, parse_address};

impl Board {
    /// Looks a reference up: first as a control with exactly that spelling, then in the main space of `home`, then in
    /// every space, and last as a field or bit without its register.
    pub fn resolve(&self, reference: &Reference, home: Side, direction: Direction) -> Result<Place> {
        self.find(reference, home, direction)?.ok_or_else(|| self.unknown_name(reference))
    }

    /// Like `resolve`, but a control is an error.
    pub fn target(&self, reference: &Reference, home: Side, direction: Direction) -> Result<Target> {
        match self.resolve(reference, home, direction)? {
            Place::Register(target) => Ok(target),
            control => Err(Status::Usage.error(format!("{control} is a control, not a register"))),
        }
    }

    /// Like `resolve`, but an unknown name gives `None`.
    pub fn find(&self, reference: &Reference, home: Side, direction: Direction) -> Result<Option<Place>> {
        let found = self.find_path(reference.path.parts(), home, direction).and_then(|found| {
            match (found, reference.bits) {
                (Some(Place::Register(target)), Some(bits)) => {
                    Ok(Some(Place::Register(target.with_bits(bits)?)))
                }
                (Some(control), Some(_)) => bail!("{control} has no bits of its own"),
                (found, _) => Ok(found),
            }
        });
        found.map_err(UnknownName::mark).status(Status::Usage)
    }

    /// Whether the board has no sensor yet, and `path` could only be a sensor's.
    pub fn awaits_sensor_for(&self, path: &Path, home: Side) -> Result<bool> {
        let could_be_the_sensors =
            matches!(path.parts(), [first, _, ..] if *first == *"sensor" || *first == *"control");
        Ok(self.sensor.is_none()
            && could_be_the_sensors
            && self.find_path(path.parts(), home, Direction::Read)?.is_none())
    }

    fn find_path(&self, parts: &[Name], home: Side, direction: Direction) -> Result<Option<Place>> {
        let control = |name, sides: &[Side]| self.control(name, sides).map(Place::Control);
        match parts {
            [first, name] if *first == *"control" => {
                return Ok(control(name, &self.control_search_order(home)));
            }
            [side, second, name] if *second == *"control" => {
                return Ok(control(name, Side::named(side).as_slice()));
            }
            [first, rest @ ..] if !rest.is_empty() => match self.space(first) {
                Ok(space) => {
                    return match by_name(space, rest) {
                        Some(place) => Ok(Some(place)),
                        None => or_bare(by_address(space, rest, direction), rest, |name| {
                            bare_names::in_spaces(&[space], name, direction)
                        }),
                    };
                }
                Err(error) if first.is_a_device() => return Err(error),
                Err(_) => {}
            },
            _ => {}
        }
        let namesake =
            if let [name] = parts { self.control(name, &self.control_search_order(home)) } else { None };
        // A control `gain` often stands for a register GAIN, and only letter case tells them apart.
        if let Some(control) = namesake.clone().filter(|control| control.name.as_str() == parts[0].as_str()) {
            return Ok(Some(Place::Control(control)));
        }
        if let ([word], Some(driver)) = (parts, self.driver())
            && let Some(register) = driver.spelt(word)
        {
            return Ok(Some(Place::Register(register.clone().into())));
        }
        // With no bridge, a bare address is the sensor's from either side.
        let has_no_bridge = self.bridge.links.has(LinkKind::V4l2) && self.bridge.units.is_empty();
        let main = if has_no_bridge { Side::Sensor } else { home };
        let own = self.space(&main.name().into()).ok();
        if let Some(place) = own.and_then(|space| by_name(space, parts)) {
            return Ok(Some(place));
        }
        // A sensor's profile is written for any bridge, so no name of the bridge's may make one of its own ambiguous.
        let of_the_sensor =
            self.sensor.iter().filter(|_| home == Side::Sensor).flat_map(|sensor| sensor.spaces.values());
        let mut elsewhere: Vec<_> = of_the_sensor.filter_map(|space| by_name(space, parts)).collect();
        if elsewhere.is_empty() {
            elsewhere = self.spaces().filter_map(|space| by_name(space, parts)).collect();
        }
        if let [one, another, ..] = elsewhere.as_slice() {
            let message = format!("`{}` could be {one} or {another}: name the space", parts[0]);
            return Err(UnknownName::error(&parts[0], message));
        }
        let found = match (elsewhere.pop().or(namesake.map(Place::Control)), own) {
            (None, Some(own)) => by_address(own, parts, direction),
            (found, _) => Ok(found),
        };
        or_bare(found, parts, |name| self.bare_name(name, home, direction))
    }

    /// Fails if nothing reaches the register's space. Check this before its direction, which is then beside the point.
    pub fn check_not_refused(&self, register: &Register) -> Result<()> {
        let Some(reason) = self.space(&register.space)?.refusal() else { return Ok(()) };
        // An abridged profile has no name for an address.
        let listed = self.unabridged().space(&register.space)?.at(register.address, Direction::Write);
        let register = if register.name.is_some() { register } else { &listed };
        let error = anyhow!("{register}: {reason}");
        Err(match &register.nearest {
            Some(nearest) => error.hint(format!("the nearest control is {nearest}")),
            None => error,
        })
    }

    fn unknown_name(&self, reference: &Reference) -> Error {
        if self.bridge.is_abridged {
            let whole = self.unabridged();
            let found = whole.target(reference, Side::Bridge, Direction::Read);
            if let Err(error) = found.and_then(|target| whole.check_not_refused(&target.register)) {
                return error.status(Status::Device);
            }
        }
        let undescribed =
            self.space(&reference.path.parts()[0]).ok().filter(|space| space.registers.is_empty());
        if let Some(reason) = undescribed.and_then(Space::refusal) {
            return Status::Device.error(reason);
        }
        if let [.., register, field] = reference.path.parts()
            && let Some(error) =
                self.spaces().find_map(|space| bare_names::ambiguous_field(space, register, field))
        {
            return error.status(Status::Usage);
        }
        let mut names: Vec<_> =
            self.controls().iter().map(|control| format!("control.{}", control.name)).collect();
        for register in self.spaces().flat_map(|space| space.registers.values()) {
            names.push(register.to_string());
            names.extend(register.also.iter().map(|also| format!("{}.{also}", register.space)));
            let fields =
                register.fields.iter().flat_map(|(name, field)| std::iter::once(name).chain(&field.also));
            names.extend(fields.map(|field| format!("{register}.{field}")));
        }
        let text = reference.path.to_string();
        let error = UnknownName::error(&text, format!("{self} has no register, field or control `{text}`"))
            .status(Status::Usage);
        if let Some(last) = reference.path.parts().last().filter(|last| last.looks_like_a_byte()) {
            return error.hint(format!("for an address in hex, write 0x{last}"));
        }
        let lacks_its_sensor = self.sensor.is_none() && !self.bridge.sensors.is_empty();
        let of_a_sensor = if lacks_its_sensor { "; a sensor's names need --sensor NAME" } else { "" };
        error.hint(
            did_you_mean(&text, names)
                .unwrap_or_else(|| format!("`bridgecam dump-regs --fields` lists the names{of_a_sensor}")),
        )
    }
}

/// `NAME`, `NAME.FIELD`, or a bit as in `P1.5`.
fn by_name(space: &Space, parts: &[Name]) -> Option<Place> {
    let whole = Target::from(space.find(&parts[0])?.clone());
    // After the data sheet's name for a register, the data sheet's name for a field comes first.
    if let [register, field] = parts
        && !space.registers.contains_key(register)
        && let Some(target) = whole.with_also(field)
    {
        return Some(Place::Register(target));
    }
    with_field(whole.clone(), &parts[1..]).or_else(|| {
        let [_, bit] = parts else { return None };
        bare_names::bits_of(whole, bit.as_str())?.ok().map(Place::Register)
    })
}

/// Tries a single name with `bare` if nothing was `found`. It may be a field such as `24M`, which is no valid address.
fn or_bare(
    found: Result<Option<Place>>,
    parts: &[Name],
    bare: impl FnOnce(&Name) -> Result<Option<Target>>,
) -> Result<Option<Place>> {
    match (parts, &found) {
        ([name], Ok(None) | Err(_)) => bare(name)?.map_or(found, |target| Ok(Some(Place::Register(target)))),
        _ => found,
    }
}

/// `0x50` or `0x50.FIELD`. Try names first, since a word such as `FFh` could be either.
fn by_address(space: &Space, parts: &[Name], direction: Direction) -> Result<Option<Place>> {
    match parse_address(parts[0].as_str()) {
        Ok(address) => Ok(with_field(space.at(address, direction).into(), &parts[1..])),
        Err(_) if parts[0].without_punctuation().is_identifier() => Ok(None),
        Err(error) => Err(error),
    }
}

fn with_field(whole: Target, rest: &[Name]) -> Option<Place> {
    match rest {
        [] => Some(Place::Register(whole)),
        [field] => whole.with_field(field).map(Place::Register),
        _ => None,
    }
}
