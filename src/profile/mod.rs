//! Turns YAML into a checked description of a chip. `docs/profiles.md` describes the language.
//!
//! Everything here is plain data. The code that acts on each kind is in `bus/`, `steps/` and `video/`.

mod board;
pub mod check;
pub mod codec;
mod engine;
mod library;
mod modes;
mod page;
mod register;
mod script;
mod sensor_bus;
mod shorthand;
mod space;
mod steps;
mod target;
mod video;
mod wiring;
mod yaml;

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, ensure};
use serde::Deserialize;
use serde::de::IgnoredAny;

pub use board::{Board, ControlPlace, Place, Side};
pub use codec::{BlockOrder, Codec, Lines};
pub use engine::{Engine, Wire};
pub use library::{Library, matching, unless_broken};
pub use modes::{Cell, Modes, Request};
pub use page::Page;
pub use register::{Direction, Field, Quality, Register, regroup};
pub use script::{MadeWith, Script};
pub use sensor_bus::{Master, Pins, SensorBus, Waveform};
pub use space::{BusAddress, I2c, Space, UsbRequest, Via};
pub use steps::{Check, Control, Definition, Parameter, Sequence, Step};
pub use target::Target;
pub use video::{CounterPlace, Format, Framing, Markers, Source, Video};
pub use wiring::{Slots, Wiring};

use crate::error::Status;
use crate::link::UsbId;
use crate::notation::{Map, Name};
use shorthand::{any_form, kind, shorthand};

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Profile {
    pub name: String,
    /// This profile's file, then those that it extends.
    #[serde(skip)]
    lineage: Vec<library::Origin>,
    /// The user gave its bus address, which may be a data sheet's 8-bit one.
    #[serde(skip)]
    pub is_at_a_given_address: bool,
    pub about: Option<String>,
    pub links: Links,
    pub spaces: Map<Space>,
    #[serde(deserialize_with = "kind::<SensorBus, _, _>")]
    pub sensor_bus: Option<SensorBus>,
    /// The sensors to look for, in order, each with the values that change when it is fitted.
    pub sensors: Map<Map<Definition>>,
    pub values: Map<Definition>,
    pub controls: Map<Control>,
    pub sequences: Map<Sequence>,
    pub modes: Modes,
    pub video: Option<Video>,
    // These two have been dealt with by now.
    #[serde(rename = "format")]
    _format: IgnoredAny,
    #[serde(rename = "extends")]
    _extends: IgnoredAny,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Links {
    pub usb: Option<UsbLink>,
    pub i2c: Option<I2cLink>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct I2cLink {}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct UsbLink {
    #[serde(deserialize_with = "any_form")]
    pub ids: Vec<UsbId>,
    #[serde(deserialize_with = "shorthand::number")]
    pub interface: u8,
    /// A pause before every request.
    #[serde(deserialize_with = "shorthand::time")]
    pub gap: Duration,
    #[serde(deserialize_with = "shorthand::time")]
    pub timeout: Duration,
}

impl Default for UsbLink {
    fn default() -> Self {
        Self { ids: Vec::new(), interface: 0, gap: Duration::ZERO, timeout: Duration::from_secs(1) }
    }
}

shorthand!(UsbId => "a USB id such as \"05a9:a511\"");

impl Profile {
    fn new(node: &yaml::Node, name: String, lineage: Vec<library::Origin>) -> Result<Arc<Self>> {
        let profile = Self { name, lineage, ..node.to()? };
        profile.checked().map_err(|Located { keys, error }| node.locate(&keys, error))
    }

    fn checked(mut self) -> Result<Arc<Self>, Located> {
        let stated = self.spaces.clone();
        for (name, space) in &mut self.spaces {
            space.reach_like_its_parent(name, &stated)?;
            space.complete(name)?;
        }
        let side = self.side();
        Located::check(vec!["spaces".into()], || {
            let on_a_bus = side == Side::Bridge || self.bus_address().is_some();
            ensure!(
                on_a_bus,
                "a bridge needs `links`, and a sensor needs a space `sensor` with `via: {{i2c: …}}`"
            );
            Ok(())
        })?;
        let profile = Arc::new(self);
        let board = match side {
            Side::Bridge => Board::new(profile.clone()),
            Side::Sensor => Board { bridge: Arc::default(), sensor: Some(profile.clone()) },
        };
        check::profile(&board, side, &profile).map(|()| profile)
    }

    /// A device on the sensor bus of which nothing is known but how to address it.
    pub fn anonymous(i2c: I2c, value_bits: u32) -> Self {
        let via = Via { i2c: Some(i2c), ..Via::default() };
        let space = Space {
            name: "sensor".into(),
            via,
            width: Some(value_bits),
            unlisted: None,
            registers: Map::new(),
        };
        let name = format!("the device at {}", i2c.address);
        Self {
            name,
            is_at_a_given_address: true,
            spaces: [(space.name.clone(), space)].into(),
            ..Self::default()
        }
    }

    /// How many profiles it extends.
    pub fn generation(&self) -> usize {
        self.lineage.len()
    }

    pub fn side(&self) -> Side {
        if self.links.usb.is_some() || self.links.i2c.is_some() { Side::Bridge } else { Side::Sensor }
    }

    /// Whether the link itself is the sensor's bus. Other devices may share that, so none is written to on a guess.
    pub fn is_a_bare_bus(&self) -> bool {
        matches!(self.sensor_bus, Some(SensorBus::Link {}))
    }

    /// Where a sensor answers.
    pub fn bus_address(&self) -> Option<BusAddress> {
        Some(self.spaces.get(&Name::from("sensor"))?.via.i2c?.address)
    }

    /// The same sensor on a board that straps it to another address.
    pub fn moved_to(&self, address: BusAddress) -> Self {
        let mut moved = Self { is_at_a_given_address: true, ..self.clone() };
        moved
            .spaces
            .values_mut()
            .filter_map(|space| space.via.i2c.as_mut())
            .for_each(|i2c| i2c.address = address);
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
