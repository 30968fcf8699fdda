//! Registers: what they hold, and what is safe to do with them.

mod cells;
mod check;
mod field;
mod value;

use std::fmt::{self, Display};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, ensure};
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer};

use super::ListLayout;
use super::shorthand::{self, Shorthand, any_form, shorthand};
use crate::link::v4l2::ControlInfo;
use crate::notation::{BitRange, Hex, Map, Name, NamedValues, Range, parse_address};
pub use cells::regroup;
pub use field::Field;

/// What `is:` can say of a register or a field.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, serde::Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Attribute {
    ReadOnly,
    WriteOnly,
    /// The chip changes it by itself.
    Volatile,
    /// Reading it changes something, so only an explicit read does.
    ReadEffect,
    /// Dumps leave it out, because it is not always there or not always meaningful.
    OnRequest,
    /// Some devices lack it, so a stall is no error.
    Optional,
    /// All its addresses go in one request.
    Burst,
    /// Any number of bytes pass through its one address.
    Port,
    /// A shorter list may be written to its first addresses.
    Partial,
    /// A write outlasts the power.
    Persistent,
    /// A write starts something rather than storing a setting.
    Trigger,
    /// Writing anything but 0 resets the whole space.
    Resets,
    Signed,
    BigEndian,
}

/// Which way a register is accessed. A read-only and a write-only register may share an address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Direction {
    Read,
    Write,
}

impl Display for Direction {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(if *self == Self::Read { "read" } else { "write" })
    }
}

/// A named value in a space. It may span several addresses, or be a list.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, remote = "Self")]
#[schemars(rename = "Register", extend("type" = ["object", "string", "number"]))]
pub struct Register {
    #[serde(skip)]
    pub space: Name,
    /// `None` for an address that the profile does not list.
    #[serde(skip)]
    pub name: Option<Name>,
    /// For one address of a longer register: which part of that it is, as in `EXPOSURE[15:8]`.
    #[serde(skip)]
    pub part_name: Option<Name>,
    /// For a listed register that lies within a longer one: where that starts.
    #[serde(skip)]
    pub part_of: Option<u32>,
    /// The width of a cell, which is what one address of its space holds.
    #[serde(skip)]
    pub cell_bits: u32,
    /// The whole register is at one address, however long it is.
    #[serde(skip)]
    pub is_at_one_address: bool,
    /// The bits in its value, or in each item of a list.
    #[serde(skip)]
    pub width: u32,
    /// The bits that should read back as they were written.
    #[serde(skip)]
    pub steady_bits: u32,
    /// For a kernel driver's control: how the driver described it when the device was opened.
    #[serde(skip)]
    pub driver: Option<Arc<ControlInfo>>,

    /// In hex, as in 0x3D.
    #[serde(deserialize_with = "shorthand::address")]
    pub address: u32,
    /// Further names that find it: the datasheet's, as printed.
    #[serde(default, deserialize_with = "any_form")]
    pub also: Vec<Name>,
    /// What it does.
    pub about: Option<String>,
    /// What is not known about it. Users are warned when it is used.
    pub assumed: Option<String>,
    /// Why it must never be sent.
    pub refuse: Option<String>,
    /// The control or option that comes nearest to it. Users are told of that if its space refuses them.
    pub nearest: Option<String>,
    /// Its width in bits. A wide register spans addresses, low part first. 0 makes it a command with no data.
    #[serde(default, rename = "width", deserialize_with = "shorthand::some_number")]
    pub(super) stated_width: Option<u32>,
    /// Makes it a list, packed low first.
    #[serde(default, deserialize_with = "shorthand::some_number")]
    pub count: Option<u32>,
    /// Its value after a reset.
    #[serde(default, deserialize_with = "shorthand::some_number")]
    pub reset: Option<u32>,
    /// What may be written, as in 0..100.
    pub range: Option<Range>,
    /// Values by name.
    #[serde(default, deserialize_with = "shorthand::named_values")]
    pub values: NamedValues,
    /// By name. A field may be just its bits.
    #[serde(default)]
    pub fields: Map<Field>,
    /// For a list: what its items mean.
    pub layout: Option<Box<ListLayout>>,
    /// A pause after a write.
    #[serde(default, deserialize_with = "shorthand::time")]
    pub settle: Duration,
    /// A pause after a read.
    #[serde(default, deserialize_with = "shorthand::time")]
    pub read_settle: Duration,
    /// Its attributes, which dumps and verification respect.
    #[serde(default, deserialize_with = "any_form")]
    pub is: Vec<Attribute>,
}

impl Register {
    pub const MAX_TRANSFER: usize = 16 << 20;

    /// The bits of its fields, or all its bits if it has none. What the bits between fields do is unknown.
    pub fn defined_bits(&self) -> u32 {
        let of_fields = self.fields.values().map(|field| field.bits.mask()).reduce(|all, bits| all | bits);
        of_fields.unwrap_or(BitRange::lowest(self.width).mask())
    }

    pub fn is(&self, attribute: Attribute) -> bool {
        self.is.contains(&attribute)
    }

    /// The bits that have `attribute`, through the register or through their field.
    pub fn bits_with(&self, attribute: Attribute) -> u32 {
        let fields = self.fields.values().filter(|field| field.is.contains(&attribute));
        fields.fold(if self.is(attribute) { u32::MAX } else { 0 }, |bits, field| bits | field.bits.mask())
    }

    /// The bits that start an action when they are written as 1: triggers and resets.
    pub fn action_bits(&self) -> u32 {
        self.bits_with(Attribute::Trigger) | self.bits_with(Attribute::Resets)
    }

    /// The bits that a write of only the `given` ones must take from elsewhere. A field that is a trigger needs none:
    /// its 0 does nothing.
    pub fn bits_lacking(&self, given: u32) -> u32 {
        let triggers = self.fields.values().filter(|field| field.is.contains(&Attribute::Trigger));
        triggers.fold(self.defined_bits() & !given, |bits, field| bits & !field.bits.mask())
    }

    pub fn allows(&self, direction: Direction) -> bool {
        !self.is(if direction == Direction::Read { Attribute::WriteOnly } else { Attribute::ReadOnly })
    }

    /// Whether a dump may read it without being asked to by name.
    pub fn is_safe_to_read(&self) -> bool {
        self.allows(Direction::Read)
            && self.bits_with(Attribute::ReadEffect) == 0
            && !self.is(Attribute::OnRequest)
            && !self.is(Attribute::Port)
    }

    /// The same address, taken as a port through which `length` bytes pass.
    pub fn as_port(&self, length: usize) -> Result<Self> {
        ensure!((self.width, self.cell_bits) == (8, 8), "{self} is not one byte wide");
        ensure!(
            length <= Self::MAX_TRANSFER,
            "at most {} bytes pass through a port at once",
            Self::MAX_TRANSFER
        );
        let is = [&self.is[..], &[Attribute::Port]].concat();
        Ok(Self {
            count: Some(length as u32),
            is_at_one_address: true,
            fields: Map::new(),
            is,
            ..self.clone()
        })
    }

    /// Whether writing `items` resets its whole space.
    pub fn is_reset_by(&self, items: &[u32]) -> bool {
        items.iter().any(|item| item & self.bits_with(Attribute::Resets) != 0)
    }

    /// How long to pause after `value` is written.
    pub fn settle_after(&self, value: u32) -> Duration {
        let touched = self.fields.values().filter(|field| field.bits.get(value) != 0);
        touched.map(|field| field.settle).fold(self.settle, Duration::max)
    }
}

impl Display for Register {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match &self.name {
            Some(name) => write!(f, "{}.{name}", self.space),
            None => write!(f, "{}.{}", self.space, Hex(self.address, 8)),
        }
    }
}

shorthand!(Register);

impl Shorthand for Register {
    const EXPECTING: &str = "an address, or a map with `address`";

    fn from_text(text: &str) -> Result<Self> {
        Ok(Self { address: parse_address(text)?, ..Self::default() })
    }

    fn from_map<'de, D: Deserializer<'de>>(map: D) -> Result<Self, D::Error> {
        Self::deserialize(map)
    }
}
