//! A space: a set of registers, and the way in which its addresses are reached.

use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use serde::Deserialize;

use super::page::PageText;
use super::shorthand::{self, shorthand};
use super::{Direction, Located, Quality, Register, Wiring};
use crate::notation::{Hex, Map, Name};

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Space {
    #[serde(skip)]
    pub name: Name,
    pub via: Via,
    /// The bits at one address. `None`, written `any`, gives each register one address whatever its length.
    #[serde(default = "a_byte", deserialize_with = "bits_or_any")]
    pub width: Option<u32>,
    /// Why addresses that are not listed must be left alone.
    pub unlisted: Option<String>,
    #[serde(default)]
    pub registers: Map<Arc<Register>>,
}

fn eight() -> u32 {
    8
}

fn a_byte() -> Option<u32> {
    Some(8)
}

fn bits_or_any<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<Option<u32>, D::Error> {
    match String::deserialize(deserializer)?.as_str() {
        "8" => Ok(Some(8)),
        "16" => Ok(Some(16)),
        "any" => Ok(None),
        _ => Err(serde::de::Error::custom("a space's width is 8, 16 or any")),
    }
}

/// The kinds of access that reach a space. The one that the open link can serve is used.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Via {
    pub usb: Option<UsbRequests>,
    pub i2c: Option<I2c>,
    /// It is then reached as the space that it is a page of.
    pub page: Option<PageText>,
    /// Why nothing else reaches it.
    pub refuse: Option<String>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct UsbRequests {
    pub write: Option<UsbRequest>,
    pub read: Option<UsbRequest>,
}

impl UsbRequests {
    pub fn towards(&self, direction: Direction) -> Option<&UsbRequest> {
        if direction == Direction::Read { self.read.as_ref() } else { self.write.as_ref() }
    }
}

/// A control request's template. Data that no slot takes travels in the data stage.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct UsbRequest {
    #[serde(default, rename = "type", deserialize_with = "shorthand::some_number")]
    pub request_type: Option<u8>,
    pub request: Wiring,
    #[serde(default)]
    pub value: Wiring,
    #[serde(default)]
    pub index: Wiring,
}

/// A device on the sensor bus.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct I2c {
    pub address: BusAddress,
    #[serde(default = "eight", deserialize_with = "shorthand::number")]
    pub index_bits: u32,
}

/// A 7-bit address on an I2C or SCCB bus. Datasheets often print it doubled, with the direction bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize)]
pub struct BusAddress(pub u8);

impl std::str::FromStr for BusAddress {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        let address = u8::try_from(crate::notation::parse_address(text)?).ok();
        let address = address.with_context(|| format!("`{text}` is not a 7-bit bus address"))?;
        ensure!(address < 0x80, "`{text}` is an 8-bit address: its 7-bit form is {}", Self(address >> 1));
        Ok(Self(address))
    }
}

impl std::fmt::Display for BusAddress {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        Hex(self.0.into(), 8).fmt(f)
    }
}

shorthand!(BusAddress => "a 7-bit bus address");

impl Space {
    pub(super) fn reach_like_its_parent(&mut self, name: &Name, spaces: &Map<Self>) -> Result<(), Located> {
        let Some(page) = self.via.page.clone() else { return Ok(()) };
        Located::check(["spaces", name.as_str(), "via"].map(String::from).into(), || {
            let parent = spaces.get(&page.of).with_context(|| format!("there is no space {}", page.of))?;
            ensure!(parent.via.page.is_none(), "{} is a page itself", page.of);
            (self.via, self.width) = (Via { page: Some(page), ..parent.via.clone() }, parent.width);
            Ok(())
        })
    }

    pub(super) fn complete(&mut self, name: &Name) -> Result<(), Located> {
        self.name = name.clone();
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
        let at = |register: &Name| [here("registers"), vec![register.to_string()]].concat();
        for (key, register) in &mut self.registers {
            Located::check(at(key), || Arc::make_mut(register).complete(name, key, self.width))?;
        }
        for direction in [Direction::Read, Direction::Write] {
            let mut sorted: Vec<_> =
                self.registers.iter().filter(|entry| entry.1.allows(direction)).collect();
            sorted.sort_by_key(|entry| entry.1.address);
            for ((_, before), (key, after)) in sorted.iter().zip(sorted.iter().skip(1)) {
                Located::check(at(key), || {
                    ensure!(before.addresses().end <= after.address, "it shares an address with {before}");
                    Ok(())
                })?;
            }
        }
        Ok(())
    }

    pub fn cell_bits(&self) -> u32 {
        self.width.unwrap_or(8)
    }

    /// Why it cannot be reached, if nothing reaches it.
    pub fn refusal(&self) -> Option<&String> {
        self.via.refuse.as_ref().filter(|_| self.via.usb.is_none() && self.via.i2c.is_none())
    }

    /// Why `address` must be left alone, if it must.
    pub fn forbids(&self, address: u32) -> Option<&String> {
        self.unlisted.as_ref().filter(|_| self.covering(address, Direction::Read).is_none())
    }

    pub fn find(&self, name: &Name) -> Option<&Arc<Register>> {
        self.registers
            .get(name)
            .or_else(|| self.registers.values().find(|register| register.answers_to(name)))
    }

    /// The register that holds `address`. Of two, the one that allows `direction`.
    pub fn covering(&self, address: u32, direction: Direction) -> Option<&Arc<Register>> {
        let covering = self.registers.values().filter(|register| register.addresses().contains(&address));
        covering.max_by_key(|register| register.allows(direction))
    }

    /// Exactly one address, with all its bits. A piece of a longer register keeps that one's rules.
    pub fn at(&self, address: u32, direction: Direction) -> Arc<Register> {
        let (space, width) = (self.name.clone(), self.cell_bits());
        let is_at_one_address = self.width.is_none();
        let unlisted =
            Register { space, address, width, cell_bits: width, is_at_one_address, ..Register::default() };
        match self.covering(address, direction) {
            None => unlisted.into(),
            Some(register) if is_at_one_address => register.clone(),
            Some(whole) if whole.cells() > 1 || whole.count.is_some() => {
                let layout = [Quality::Signed, Quality::BigEndian, Quality::Burst];
                let is = whole.is.iter().copied().filter(|quality| !layout.contains(quality)).collect();
                Register { is, about: Some(format!("Part of {whole}")), ..unlisted }.into()
            }
            Some(narrow) if narrow.width < width => Register { width, ..Register::clone(narrow) }.into(),
            Some(register) => register.clone(),
        }
    }
}
