//! Turns YAML into a checked description of a chip. `docs/reference/profiles.md` describes the language.
//!
//! Everything here is plain data. The code that acts on each kind is in `bus/`, `steps/` and `video/`.

mod abridged;
pub mod actions;
mod amendments;
mod bare_names;
mod black_level;
mod board;
mod bridges;
pub mod check;
mod checksum;
pub mod codec;
mod definitions;
mod device_space;
mod diagnosis;
mod driver;
mod eeprom;
mod engine;
mod hook;
mod layout;
mod library;
pub mod limits;
mod links;
mod lookup;
mod loops;
mod modes;
mod page;
mod remark;

pub mod prompts;
mod register;
mod register_index;
mod requests;
mod review;
mod schema;
mod script;
mod sensor_bus;
mod shorthand;
mod space;
mod steps;
mod steps_file;
pub mod store;
mod target;
#[cfg(test)]
mod tests;
mod units;
mod unknown_name;
mod via;
mod video;
mod wiring;
mod yaml;

use std::collections::HashSet;
use std::sync::Arc;

use anyhow::{Result, ensure};
use schemars::JsonSchema;
use serde::Deserialize;
use serde::de::IgnoredAny;

pub use black_level::BlackLevel;
pub use board::{Board, ControlPlace, Place, Side};
pub use bridges::Bridges;
pub use codec::Codec;
pub use diagnosis::{DataBus, Diagnosis, MemoryAccess};
pub use driver::{
    DriverValues, EXPOSURE_ABSOLUTE, EXPOSURE_AUTO, control_spelling, loop_runs, restore_rank, switch_of,
    switches_a_loop,
};
pub use eeprom::{Eeprom, EepromGeometry};
pub use engine::{Cycles, Engine, Widths, Wire};
pub use hook::Hook;
pub use layout::{ListField, ListLayout};
pub use library::{BARE_BUS, Library, Listed, unless_broken};
pub use links::{Links, UsbConfig};
pub use loops::{AutoLoop, Owner, Ownership, SWITCH_PREFIX};
pub use modes::{ModeCell, ModeRequest, Modes};
pub use page::Page;

pub use definitions::{Control, Definition, Parameter, Sequence};
pub use register::{Attribute, Direction, Field, Register, regroup};
pub use remark::{Piece, Remark};
pub use requests::{
    AccessValues, Channel, Exchange, MAX_PAYLOAD, PayloadLength, PollProgress, Procedure, ProcedureStep,
    Requests, Shape,
};
pub use review::{ReviewFinding, Severity};
pub use schema::schema;
pub use script::Script;
pub use sensor_bus::{BusMaster, Pins, SensorBus, Waveform};
pub use space::Space;
pub use steps::{Check, MAX_CALL_DEPTH, Step};
pub use steps_file::{MadeWith, StepsFile};
pub use target::Target;
pub use units::{CameraUnits, ExtensionUnit, UnitAddress, UnitRequest, unit_id_of};
pub use via::{BusAddress, I2c, UsbRequest, Via};
pub use video::{Format, Framing, Video, VideoSource};
pub use wiring::{Slots, Wiring};

use crate::error::{Advise, Status};
use crate::host::escape::is_one_plain_line;
use crate::link::LinkKind;
use crate::notation::{Expr, Map, Name, Value, did_you_mean};
use shorthand::kind;
pub use unknown_name::UnknownName;

/// Limits the size of a dump, which holds every register.
const MAX_CELLS: usize = 1 << 20;

/// The description of one bridge or sensor.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Profile {
    /// What messages and records call it. The default is the file's name.
    pub name: String,
    /// This profile's file, then those that it extends.
    #[serde(skip)]
    lineage: Vec<library::ProfileOrigin>,
    /// It lacks registers that no link reaches, which `unabridged` adds.
    #[serde(skip)]
    is_abridged: bool,
    /// The user gave the bus address, and so may have copied a data sheet's 8-bit one.
    #[serde(skip)]
    pub is_at_a_given_address: bool,
    /// One line for lists.
    pub about: Option<String>,
    /// Says what in the profile is invented. Such a profile is used only for a simulated device.
    pub made_up: Option<String>,
    /// The links that a bridge can be on. Without any, this is a sensor.
    pub links: Links,
    /// By name: the extension units of a UVC camera, to which `requests` go.
    pub units: Map<ExtensionUnit>,
    /// Sets of registers. A bridge's main one is `bridge`, and a sensor's is `sensor`.
    pub spaces: Map<Space>,
    /// How a bridge reaches its sensor.
    #[serde(deserialize_with = "kind::<SensorBus, _, _>")]
    pub sensor_bus: Option<SensorBus>,
    /// The sensors to look for, in order, each with the values that change when it is fitted.
    pub sensors: Map<Map<Definition>>,
    /// Named expressions, which steps use as `$name`.
    pub values: Map<Definition>,
    /// Settings that have one name on every chip, such as `exposure`.
    pub controls: Map<Control>,
    /// For a sensor behind a kernel driver: the most frames that a write takes to show. The default is 4.
    #[serde(deserialize_with = "shorthand::some_number")]
    pub control_delay: Option<u8>,
    /// For a sensor: the sample value of no light in its raw frames.
    pub black_level: Option<BlackLevel>,
    /// The chip's automatic loops, each with the registers that it owns.
    pub loops: Map<AutoLoop>,
    /// Named steps. The tool runs those named `init`, `configure`, `start`, `stop` and so on.
    pub sequences: Map<Sequence>,
    /// The table of sizes, rates and formats.
    pub modes: Modes,
    /// How frames arrive, and how they are coded.
    pub video: Option<Video>,
    /// What `probe --check` may do, and what it can conclude.
    pub diagnosis: Diagnosis,
    /// The version of the language: 1.
    #[serde(rename = "format")]
    #[schemars(with = "u32")]
    _format: IgnoredAny,
    /// The name or path of a profile to start from. Maps merge by key, and `~` removes.
    #[serde(rename = "extends")]
    #[schemars(with = "String")]
    _extends: IgnoredAny,
}

impl Profile {
    fn new(node: &yaml::Node, name: String, lineage: Vec<library::ProfileOrigin>) -> Result<Arc<Self>> {
        let profile = Self { name: name.clone(), lineage: lineage.clone(), ..node.to()? };
        let Located { keys, error } = match profile.checked() {
            Ok(profile) => return Ok(profile),
            Err(mistake) => mistake,
        };
        // A profile that removes its parent's registers has no use for the parent's loop on them.
        if keys.first().is_some_and(|key| key == "loops") && node.is_inherited(&keys) {
            let mut node = node.clone();
            if node.cut(&keys).is_some() {
                return Self::new(&node, name, lineage);
            }
        }
        Err(node.locate(&keys, error))
    }

    /// Fills in what follows from the YAML, and checks the whole profile.
    fn checked(mut self) -> Result<Arc<Self>, Located> {
        Located::check(vec!["links".into()], || self.links.check())?;
        Located::check(vec!["name".into()], || {
            ensure!(is_one_plain_line(&self.name), "a name cannot hold control characters");
            Ok(())
        })?;
        Located::check(vec!["black_level".into()], || self.black_level.map_or(Ok(()), BlackLevel::check))?;
        self.choose_a_sole_format();
        let stated = self.spaces.clone();
        for (name, space) in &mut self.spaces {
            space.inherit_via(name, &stated)?;
            space.complete(name, self.links.has(LinkKind::I2c))?;
        }
        self.check_units()?;
        let side = self.side();
        Located::check(vec!["spaces".into()], || {
            let on_a_bus = side == Side::Bridge || self.bus_address().is_some();
            ensure!(
                on_a_bus,
                "a bridge needs `links`, and a sensor needs a space `sensor` with `via: {{i2c: …}}`"
            );
            let registers = self.spaces.values().flat_map(|space| space.registers.values());
            let cells: usize = registers.map(|register| register.cells() as usize).sum();
            ensure!(cells <= MAX_CELLS, "the registers hold more than {MAX_CELLS} bytes or words in all");
            Ok(())
        })?;
        if self.spaces.values().any(Space::names_registers) {
            let board = Board::of_one(self.clone().into());
            self.spaces.values_mut().try_for_each(|space| space.look_up_names(&board, side))?;
        }
        let profile = Arc::new(self);
        check::profile(&Board::of_one(profile.clone()), side, &profile)?;
        Ok(profile)
    }

    /// Gives every mode the chip's only format, unless the profile says when that applies.
    fn choose_a_sole_format(&mut self) {
        let column = Name::from("format");
        if let Some((name, _)) = self.video.as_ref().and_then(Video::sole_format)
            && !self.modes.has_column(&column)
            && !self.values.contains_key(&column)
        {
            let cell = ModeCell::Choices(vec![Expr::Literal(Value::Word(name.clone()))]);
            self.modes.choose.insert(column, cell);
        }
    }

    /// A profile for a sensor that no profile recognises. It says only how to address it.
    pub fn anonymous(address: BusAddress) -> Self {
        Self::of_one_space(address, Space::on_a_sensor_bus(Side::Sensor.name().into(), I2c::at(address), 8))
    }

    /// A profile for any device that takes the sensor's place. `sensor` finds its space, which has the device's name.
    pub fn of_device(i2c: I2c, value_bits: u32) -> Self {
        Self::of_one_space(i2c.address, Space::of_device(i2c, value_bits))
    }

    fn of_one_space(address: BusAddress, space: Space) -> Self {
        Self {
            name: format!("the device at {address}"),
            is_at_a_given_address: true,
            spaces: [(Side::Sensor.name().into(), space)].into(),
            ..Self::default()
        }
    }

    /// A sensor that has the names of all `sensors`. It serves to explain a name that none of them has.
    pub fn with_names_of(sensors: &[Arc<Self>]) -> Self {
        let mut all = Self { name: "any of its sensors".into(), ..Self::anonymous(BusAddress(0)) };
        for sensor in sensors {
            for (name, space) in &sensor.spaces {
                all.spaces.entry(name.clone()).or_insert_with(|| space.clone()).add_names_of(space);
            }
            all.controls.extend(sensor.controls.clone());
        }
        all
    }

    /// A copy with some values replaced, as by `--var`. A name may also be a parameter of a sequence, here or in
    /// `sensors`, or a value that one of those leaves to the board.
    pub fn with_values(&self, values: &Map<Value>, sensors: &[Arc<Self>]) -> Result<Self> {
        let mut changed = self.clone();
        let parameters = || {
            sensors
                .iter()
                .map(|sensor| &**sensor)
                .chain([self])
                .flat_map(|profile| profile.sequences.values())
                .flat_map(|sequence| sequence.takes.keys())
        };
        let of_board =
            || sensors.iter().flat_map(|sensor| &sensor.values).filter(|(_, value)| value.of_board);
        for (name, value) in values {
            if let Some((_, definition)) =
                self.values.iter().chain(of_board()).find(|&(known, _)| known == name)
            {
                changed.values.insert(name.clone(), definition.replaced(name, value)?);
                for for_a_sensor in changed.sensors.values_mut() {
                    for_a_sensor.shift_remove(name);
                }
            } else if !parameters().any(|parameter| parameter == name) {
                let names = self.values.iter().chain(of_board()).map(|(name, _)| name);
                let mut names: Vec<_> = names.chain(parameters()).map(Name::as_str).collect();
                names.sort_unstable();
                names.dedup();
                let hint = did_you_mean(name.as_str(), &names)
                    .unwrap_or_else(|| format!("it has: {}", names.join(", ")));
                return Err(Status::Usage.error(format!("{} has no value `{name}`", self.name)).hint(hint));
            }
        }
        Ok(changed)
    }

    /// The names of the profiles that it extends, the nearest first.
    pub fn ancestors(&self) -> Vec<String> {
        self.lineage.iter().skip(1).map(library::ProfileOrigin::name).collect()
    }

    /// The length of its lineage: 1 for a profile that extends none.
    pub fn generation(&self) -> usize {
        self.lineage.len()
    }

    pub fn side(&self) -> Side {
        if self.links.all().next().is_some() { Side::Bridge } else { Side::Sensor }
    }

    /// Whether the link itself is the sensor's bus. Other devices may share that bus, so nothing is written on a
    /// guess.
    pub fn is_a_bare_bus(&self) -> bool {
        matches!(self.sensor_bus, Some(SensorBus::Link {}))
    }

    /// A sensor's address on its bus.
    pub fn bus_address(&self) -> Option<BusAddress> {
        Some(self.spaces.get(&Name::from("sensor"))?.via.i2c?.address)
    }

    /// The same chip on a board that straps it to another address.
    pub fn moved_to(&self, address: BusAddress) -> Self {
        let mut moved = Self { is_at_a_given_address: true, ..self.clone() };
        for space in moved.spaces.values_mut() {
            if let Some(i2c) = &mut space.via.i2c {
                i2c.address = address;
            }
        }
        moved
    }

    pub fn video(&self) -> Result<&Video> {
        self.video
            .as_ref()
            .ok_or_else(|| Status::Device.error(format!("the profile {} describes no video", self.name)))
    }

    pub fn sequence(&self, name: &str) -> Option<&Sequence> {
        self.sequences.get(&Name::from(name))
    }

    /// Whether its video is that of the USB Video Class.
    pub fn is_for_uvc(&self) -> bool {
        self.video.as_ref().is_some_and(|video| matches!(video.source, VideoSource::Uvc {}))
    }

    pub fn hook(&self, hook: Hook) -> Option<&Sequence> {
        self.sequence(hook.name())
    }

    /// Every part of these expressions, and of the values that they use.
    pub fn parts_of<'a>(&'a self, mut expressions: Vec<&'a Expr>) -> Vec<&'a Expr> {
        let (mut parts, mut seen) = (Vec::new(), HashSet::new());
        while let Some(expr) = expressions.pop() {
            for part in expr.all() {
                if let Expr::Variable(path) = part
                    && let Some(name) = path.parts().last()
                    && seen.insert(name)
                {
                    let definitions = self.sensors.values().chain([&self.values]);
                    expressions.extend(definitions.filter_map(|values| values.get(name)?.value.as_ref()));
                }
                parts.push(part);
            }
        }
        parts
    }

    /// The `required` entries that have not been supplied.
    pub fn lacks(&self) -> impl Iterator<Item = &String> {
        let values = self.values.values().filter(|definition| definition.value.is_none());
        let sequences = self.sequences.values().filter(|sequence| sequence.steps.is_empty());
        let bus = if let Some(SensorBus::Required(what)) = &self.sensor_bus { Some(what) } else { None };
        let values = values.filter_map(|definition| definition.required.as_ref());
        values.chain(sequences.filter_map(|sequence| sequence.required.as_ref())).chain(bus)
    }

    /// The values that this bridge has for `sensor`, or for the nearest profile that it extends.
    pub fn values_for(&self, sensor: &Self) -> Option<&Map<Definition>> {
        sensor.lineage.iter().find_map(|origin| self.sensors.get(&Name::from(origin.name().as_str())))
    }
}

/// A mistake, and the keys that lead to it in the YAML.
pub struct Located {
    keys: Vec<String>,
    error: anyhow::Error,
}

impl Located {
    fn check(keys: Vec<String>, check: impl FnOnce() -> Result<()>) -> Result<(), Self> {
        check().map_err(|error| Self { keys, error })
    }
}
