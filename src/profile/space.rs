//! A space: a set of registers, and the way in which its addresses are reached.

use std::sync::Arc;

use anyhow::{Result, ensure};
use schemars::JsonSchema;
use serde::Deserialize;

use super::register_index::RegisterIndex;
use super::shorthand::any_form;
use super::{
    Attribute, Board, Direction, EepromGeometry, Engine, I2c, Located, Page, Register, Side, Target,
    UnknownName, Via, unit_id_of,
};
use crate::notation::{Map, Name, Range};

/// Limits the size of a dump, which reads every readable address.
const MAX_IN_RANGES: i64 = 65_536;

/// A set of registers that are reached in the same way.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Space {
    #[serde(skip)]
    pub name: Name,
    /// How its addresses are reached.
    pub via: Via,
    /// The bits at one address: 8 or 16. With `any`, each register has one address, however long it is.
    #[serde(default = "a_byte", deserialize_with = "bits_or_any")]
    pub width: Option<u32>,
    /// Makes it a 24Cxx EEPROM: every write needs `--persist`, keeps to a page, and is read back.
    pub eeprom: Option<EepromGeometry>,
    /// Why addresses that are not listed must be left alone.
    pub unlisted: Option<String>,
    /// Ranges of addresses that are safe to read, as in 0x00..0x7F. A saved dump holds them, named or not.
    #[serde(default, deserialize_with = "any_form")]
    pub readable: Vec<Range>,
    /// Ranges of addresses that are safe to read and to write with any value. `sweep --bits` flips their unnamed ones.
    #[serde(default, deserialize_with = "any_form")]
    pub writable: Vec<Range>,
    /// By name. A register may be just its address.
    #[serde(default)]
    pub registers: Map<Arc<Register>>,
    /// Ranges of addresses by name, for a chip of which only those are known.
    #[serde(default)]
    pub blocks: Map<AddressBlock>,
    #[serde(skip)]
    index: Arc<RegisterIndex>,
    /// True if `via.i2c` is the bridge's own address on the link, and not an address on the sensor bus.
    #[serde(skip)]
    is_on_the_link: bool,
    // `via.page` and `via.engine`, with their names looked up.
    #[serde(skip)]
    pub page: Option<Page>,
    #[serde(skip)]
    pub engine: Option<Arc<Engine>>,
}

/// The addresses of one part of a chip. Only `profile show` uses it.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct AddressBlock {
    /// As in 0x2000..0x2FFF.
    pub addresses: Range,
    /// What that part does.
    pub about: Option<String>,
}

fn a_byte() -> Option<u32> {
    Some(8)
}

fn bits_or_any<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<Option<u32>, D::Error> {
    match String::deserialize(deserializer)?.to_lowercase().as_str() {
        "8" => Ok(Some(8)),
        "16" => Ok(Some(16)),
        "any" => Ok(None),
        _ => Err(serde::de::Error::custom("a space's width is 8, 16 or any")),
    }
}

impl Space {
    pub fn on_a_sensor_bus(name: Name, i2c: I2c, value_bits: u32) -> Self {
        Self { name, via: Via::i2c(i2c), width: Some(value_bits), ..Self::default() }
    }

    /// The space of a kernel driver's controls, in which each has one address.
    pub(super) fn of_driver(registers: Map<Arc<Register>>) -> Self {
        Self { registers, unlisted: Some("the driver has no control with this id".into()), ..Self::default() }
    }

    /// The space of an extension unit's controls, in which an address is a selector.
    pub(super) fn of_unit(name: Name) -> Self {
        Self { name, ..Self::default() }
    }

    /// Gives a page the `via` and the width of its parent space.
    pub(super) fn inherit_via(&mut self, name: &Name, spaces: &Map<Self>) -> Result<(), Located> {
        let Some(page) = self.via.page.clone() else { return Ok(()) };
        Located::check(["spaces", name.as_str(), "via"].map(String::from).into(), || {
            let parent = spaces
                .get(&page.of)
                .ok_or_else(|| UnknownName::error(&page.of, format!("there is no space `{}`", page.of)))?;
            ensure!(parent.via.page.is_none(), "{} is a page itself", page.of);
            ensure!(parent.via.engine.is_none(), "{} is behind an engine, where there are no pages", page.of);
            (self.via, self.width) = (Via { page: Some(page), ..parent.via.clone() }, parent.width);
            Ok(())
        })
    }

    /// Fills in the names of the space and its registers, and checks them.
    pub(super) fn complete(&mut self, name: &Name, has_an_i2c_link: bool) -> Result<(), Located> {
        (self.name, self.is_on_the_link) = (name.clone(), has_an_i2c_link);
        let here = |key: &str| ["spaces", name.as_str(), key].map(String::from).to_vec();
        Located::check(here(""), || {
            ensure!(name.is_identifier() && *name != *"control", "`{name}` cannot name a space");
            ensure!(
                self.width.is_some() || self.via.i2c.is_none(),
                "on a sensor bus, a space's width is 8 or 16"
            );
            ensure!(
                self.via.i2c.is_none_or(|i2c| [8, 16].contains(&i2c.index_bits)),
                "index_bits is 8 or 16"
            );
            Ok(())
        })?;
        Located::check(here("eeprom"), || self.check_eeprom())?;
        Located::check(here("readable"), || self.check_ranges(&self.readable, "readable"))?;
        Located::check(here("writable"), || {
            ensure!(
                self.writable.is_empty() || self.eeprom.is_none(),
                "an EEPROM cannot have `writable` ranges, since its writes are permanent"
            );
            self.check_ranges(&self.writable, "writable")
        })?;
        for (key, AddressBlock { addresses, .. }) in &self.blocks {
            Located::check([here("blocks"), vec![key.to_string()]].concat(), || {
                ensure!(key.is_identifier(), "`{key}` cannot name a block: use letters, digits and _");
                ensure!(
                    addresses.low >= 0 && addresses.high <= u32::MAX.into(),
                    "an address is out of range"
                );
                Ok(())
            })?;
        }
        let at = |register: &Name| [here("registers"), vec![register.to_string()]].concat();
        for (key, register) in &mut self.registers {
            if self.eeprom.is_some() && !register.is(Attribute::Persistent) {
                Arc::make_mut(register).is.push(Attribute::Persistent);
            }
            Located::check(at(key), || Arc::make_mut(register).complete(name, key, self.width))?;
            for (index, field) in register.fields.keys().enumerate() {
                let keys = || [at(key), vec!["fields".into(), field.to_string()]].concat();
                register.check_field(index).map_err(|error| Located { keys: keys(), error })?;
            }
        }
        let located = |(key, error)| Located { keys: at(&key), error };
        self.index = RegisterIndex::of(&mut self.registers).map_err(located)?.into();
        Ok(())
    }

    fn check_ranges(&self, ranges: &[Range], key: &str) -> Result<()> {
        let highest = self.via.i2c.map_or(i64::from(u32::MAX) - 1, |i2c| (1 << i2c.index_bits) - 1);
        let highest = self.eeprom.map_or(highest, |eeprom| i64::from(eeprom.size) - 1);
        for range in ranges {
            ensure!(
                range.low >= 0 && range.high <= highest,
                "the addresses of this space are 0..{highest:#X}"
            );
        }
        let count: i64 = ranges.iter().map(|range| range.high - range.low + 1).sum();
        ensure!(count <= MAX_IN_RANGES, "at most {MAX_IN_RANGES} addresses are stated as {key}");
        Ok(())
    }

    /// The addresses that the profile calls safe to read, and has no register for.
    pub fn unnamed_readable(&self) -> impl Iterator<Item = Arc<Register>> {
        self.unnamed_in(&self.readable)
    }

    /// The addresses that the profile calls safe to write, and has no register for.
    pub fn unnamed_writable(&self) -> impl Iterator<Item = Arc<Register>> {
        self.unnamed_in(&self.writable)
    }

    pub fn is_writable(&self, address: u32) -> bool {
        self.unlisted.is_none() && self.writable.iter().any(|range| range.contains(address.into()))
    }

    fn unnamed_in(&self, ranges: &[Range]) -> impl Iterator<Item = Arc<Register>> {
        let addresses = ranges.iter().flat_map(|range| range.low as u32..=range.high as u32);
        addresses
            .filter(|&address| self.unlisted.is_none() && self.covering(address, Direction::Read).is_none())
            .map(|address| self.at(address, Direction::Read))
    }

    /// Whether its `via` names registers, which `look_up_names` must resolve.
    pub(super) fn names_registers(&self) -> bool {
        self.via.page.is_some() || self.via.engine.is_some()
    }

    pub(super) fn look_up_names(&mut self, board: &Board, side: Side) -> Result<(), Located> {
        Located::check(["spaces", self.name.as_str(), "via"].map(String::from).into(), || {
            self.page = self.via.page.as_ref().map(|page| Page::new(page, board, side)).transpose()?;
            let Some(text) = &self.via.engine else { return Ok(()) };
            ensure!(side == Side::Bridge, "only a bridge has engines");
            let engine = Engine::new(text, board)?;
            for register in engine.registers() {
                ensure!(
                    board.space(&register.space)?.via.engine.is_none(),
                    "{register} is behind an engine itself"
                );
            }
            self.engine = Some(engine.into());
            Ok(())
        })
    }

    /// Its place on the sensor bus, if it is there.
    pub fn on_the_sensor_bus(&self) -> Option<I2c> {
        if self.is_on_the_link { None } else { self.via.i2c }
    }

    pub fn cell_bits(&self) -> u32 {
        self.width.unwrap_or(8)
    }

    /// Why it cannot be reached, if nothing reaches it.
    pub fn refusal(&self) -> Option<&String> {
        if self.via.reaches_nothing() { self.via.refuse.as_ref() } else { None }
    }

    /// Why `address` must be left alone, if it must.
    pub fn forbids(&self, address: u32) -> Option<&String> {
        match self.covering(address, Direction::Read) {
            Some(register) => register.refuse.as_ref(),
            None => self.unlisted.as_ref(),
        }
    }

    pub fn find(&self, name: &Name) -> Option<&Arc<Register>> {
        let name = name.without_punctuation();
        self.registers.get(&name).or_else(|| self.index.by_also.get(&name))
    }

    /// The fields that have this name, in whichever register.
    pub fn fields_named(&self, name: &Name) -> &[Target] {
        self.index.fields.get(&name.without_punctuation()).map_or(&[], Vec::as_slice)
    }

    /// Its registers, but for those that lie within a longer one.
    pub fn whole_registers(&self) -> impl Iterator<Item = &Arc<Register>> {
        self.registers.values().filter(|register| register.part_of.is_none())
    }

    /// Adds the names of `other` that it lacks. The result serves only to look names up.
    pub(super) fn add_names_of(&mut self, other: &Self) {
        for (name, register) in &other.registers {
            let own = Arc::make_mut(self.registers.entry(name.clone()).or_insert_with(|| register.clone()));
            own.also.extend(
                register.also.iter().filter(|also| !own.also.contains(also)).cloned().collect::<Vec<_>>(),
            );
            for (name, field) in &register.fields {
                own.fields.entry(name.clone()).or_insert_with(|| field.clone());
            }
        }
        self.index = RegisterIndex::of_names(&self.registers).into();
    }

    /// The longest register that holds `address`. If a read-only and a write-only one share it, `direction` chooses.
    pub fn covering(&self, address: u32, direction: Direction) -> Option<&Arc<Register>> {
        let RegisterIndex { for_reads, for_writes, .. } = &*self.index;
        let lists =
            if direction == Direction::Read { [for_reads, for_writes] } else { [for_writes, for_reads] };
        lists.into_iter().find_map(|sorted| {
            let up_to_it = &sorted[..sorted.partition_point(|register| register.address <= address)];
            up_to_it.last().filter(|register| register.addresses().contains(&address))
        })
    }

    /// A register for exactly one address, with all its bits. Part of a longer register keeps that one's attributes.
    pub fn at(&self, address: u32, direction: Direction) -> Arc<Register> {
        let (space, width) = (self.name.clone(), self.cell_bits());
        if unit_id_of(&space).is_some() {
            return Register::at_selector(space, address).into();
        }
        let is_at_one_address = self.width.is_none();
        let unlisted =
            Register { space, address, width, cell_bits: width, is_at_one_address, ..Register::default() };
        let part = self.index.parts.get(&address).filter(|part| part.allows(direction));
        match part.or(self.covering(address, direction)) {
            None if self.eeprom.is_some() => {
                Register { is: vec![Attribute::Persistent], steady_bits: 0xFF, ..unlisted }.into()
            }
            None => unlisted.into(),
            Some(register) if is_at_one_address => register.clone(),
            Some(whole) if whole.cells() > 1 || whole.count.is_some() => Register {
                is: whole.attributes_of_parts(),
                about: Some(format!("Part of {whole}")),
                steady_bits: whole.steady_bits_at(address),
                part_name: whole.name_of_part(address),
                ..unlisted
            }
            .into(),
            Some(narrow) if narrow.width < width => Register { width, ..Register::clone(narrow) }.into(),
            Some(register) => register.clone(),
        }
    }
}
