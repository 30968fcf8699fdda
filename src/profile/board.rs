//! A bridge with the sensor that is fitted to it, and their spaces and controls. `lookup` resolves names on a board.

use std::fmt;
use std::sync::Arc;

use anyhow::Result;

use super::{Control, Direction, Profile, Space, Target, UnknownName};
use crate::error::Advise;
use crate::notation::{Name, NamedValues, Path, Range};

/// The profiles of a bridge and of its sensor. Names are looked up here.
#[derive(Clone, Debug)]
pub struct Board {
    pub bridge: Arc<Profile>,
    pub sensor: Option<Arc<Profile>>,
}

/// One of the two chips of a board.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Bridge,
    Sensor,
}

impl Side {
    pub fn named(name: &Name) -> Option<Self> {
        [Self::Bridge, Self::Sensor].into_iter().find(|side| *name == *side.name())
    }

    /// Also the name of that side's main space.
    pub fn name(self) -> &'static str {
        if self == Self::Bridge { "bridge" } else { "sensor" }
    }

    pub(super) fn search_order(self) -> [Self; 2] {
        if self == Self::Bridge { [Self::Bridge, Self::Sensor] } else { [Self::Sensor, Self::Bridge] }
    }
}

/// What a `Reference` resolves to.
#[derive(Clone, Debug)]
pub enum Place {
    Register(Target),
    Control(ControlPlace),
}

/// A control, with the profile that defines it.
#[derive(Clone, Debug)]
pub struct ControlPlace {
    pub side: Side,
    pub name: Name,
    profile: Arc<Profile>,
}

impl ControlPlace {
    pub fn control(&self) -> &Control {
        &self.profile.controls[&self.name]
    }
}

impl Place {
    pub fn named_values(&self) -> &NamedValues {
        match self {
            Self::Register(target) => target.named_values(),
            Self::Control(place) => &place.control().values,
        }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Register(target) => target.fmt(f),
            Self::Control(place) => write!(f, "control.{}", place.name),
        }
    }
}

impl Board {
    pub fn new(bridge: Arc<Profile>) -> Self {
        Self { bridge, sensor: None }
    }

    /// A board with only this profile, on whichever side it belongs.
    pub fn of_one(profile: Arc<Profile>) -> Self {
        match profile.side() {
            Side::Bridge => Self::new(profile),
            Side::Sensor => Self { bridge: Arc::default(), sensor: Some(profile) },
        }
    }

    pub fn profile(&self, side: Side) -> Option<&Arc<Profile>> {
        if side == Side::Bridge { Some(&self.bridge) } else { self.sensor.as_ref() }
    }

    pub fn spaces(&self) -> impl Iterator<Item = &Space> {
        self.bridge.spaces.values().chain(self.sensor.iter().flat_map(|sensor| sensor.spaces.values()))
    }

    pub fn space(&self, name: &Name) -> Result<&Space> {
        let found = self
            .spaces()
            .find(|space| space.name == *name)
            .or_else(|| self.sensor.as_ref()?.spaces.get(name))
            .or_else(|| Space::of_device_named(name))
            .or_else(|| Space::of_unit_named(name).filter(|_| self.bridge.is_for_uvc()));
        found.ok_or_else(|| {
            let error = UnknownName::error(name, format!("there is no space `{name}`"));
            if name.is_a_device() {
                error.hint(
                    "a device is named by its 7-bit address, as in i2c@0x50 or i2c@0x3C_index16_value16",
                )
            } else {
                error
            }
        })
    }

    /// The name by which the registers of the space `name` are printed. With `--address`, `sensor` has another.
    pub fn printed_name<'a>(&'a self, name: &'a Name) -> &'a Name {
        self.space(name).map_or(name, |space| &space.name)
    }

    /// Whether `path` names a space that is the same whichever sensor is fitted: the bridge's, or another device's.
    pub fn is_beside_the_sensor(&self, path: &Path) -> bool {
        matches!(path.parts(), [space, _, ..] if space.is_a_device() || super::unit_id_of(space).is_some() || self.bridge.spaces.contains_key(space))
            || self.is_the_drivers(path)
    }

    /// Every control. A bridge's control hides the sensor's of the same name.
    pub fn controls(&self) -> Vec<ControlPlace> {
        let of_sensor = self.sensor.iter().flat_map(|sensor| sensor.controls.keys());
        let names = self
            .bridge
            .controls
            .keys()
            .chain(of_sensor.filter(|&name| !self.bridge.controls.contains_key(name)));
        names.filter_map(|name| self.control(name, &Side::Bridge.search_order())).collect()
    }

    /// The sensor's controls that a driver's hide. They still tell how the sensor's loops work.
    pub(super) fn controls_behind_a_driver(&self) -> Vec<ControlPlace> {
        let names = self.bridge.controls.keys().filter(|_| self.driver().is_some());
        names.filter_map(|name| self.control(name, &[Side::Sensor])).collect()
    }

    pub(super) fn control(&self, name: &Name, sides: &[Side]) -> Option<ControlPlace> {
        sides.iter().find_map(|&side| {
            let profile = self.profile(side)?;
            Some(ControlPlace {
                side,
                name: profile.controls.get_key_value(name)?.0.clone(),
                profile: profile.clone(),
            })
        })
    }

    /// The range that a control states, or else that of its register.
    pub fn range_of(&self, place: &ControlPlace) -> Option<Range> {
        let control = place.control();
        control.range.or_else(|| {
            Some(self.target(control.register.as_ref()?, place.side, Direction::Write).ok()?.range())
        })
    }

    pub fn range_of_place(&self, place: &Place) -> Option<Range> {
        match place {
            Place::Register(target) => {
                (target.register.count.is_none() || target.register.is_64_bit()).then(|| target.range())
            }
            Place::Control(control) => self.range_of(control),
        }
    }

    /// Whether a register or control has this name.
    pub fn has_named(&self, name: &Name) -> bool {
        self.spaces().any(|space| space.find(name).is_some())
            || self.control(name, &Side::Bridge.search_order()).is_some()
    }
}

impl fmt::Display for Board {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match &self.sensor {
            Some(sensor) if self.bridge.name.is_empty() => f.write_str(&sensor.name),
            Some(sensor) => write!(f, "{} with {}", self.bridge.name, sensor.name),
            None => f.write_str(&self.bridge.name),
        }
    }
}
