//! The links that a bridge can be on, and how each is set up.

use std::time::Duration;

use schemars::JsonSchema;
use serde::Deserialize;

use super::Direction;
use super::shorthand::{any_form, number, shorthand, some_number, time};
use crate::link::uvc::{Function, Guid};
use crate::link::{LinkKind, LinkSettings, ParportSettings, SerialSettings, SpiSettings, UsbId};

/// The default bytes in one message of a long transfer. Between messages, progress is shown and Ctrl-C is checked.
const USUAL_CHUNK: u16 = 1024;

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Links {
    /// Control requests, and isochronous video.
    pub usb: Option<UsbConfig>,
    /// A Linux I2C adapter.
    i2c: Option<I2cConfig>,
    /// A parallel port, by IEEE 1284.
    parport: Option<ParportConfig>,
    /// A Linux spidev device.
    spi: Option<SpiConfig>,
    /// A serial line with a ninth bit.
    serial: Option<SerialConfig>,
    /// A Linux video device, whose driver stays bound.
    v4l2: Option<V4l2Config>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct UsbConfig {
    /// The devices that get this profile by themselves, such as "05a9:a511".
    #[serde(deserialize_with = "any_form")]
    pub ids: Vec<UsbId>,
    /// The UVC cameras that get it, by the GUID of one of their extension units. With `ids`, only those count.
    #[serde(deserialize_with = "any_form")]
    pub guids: Vec<Guid>,
    /// The UVC cameras that get it, by their vendor's id, such as 0x2A0B. With `ids`, only those count.
    pub vendors: Vec<VendorId>,
    /// The one that carries video.
    #[serde(deserialize_with = "number")]
    pub interface: u8,
    /// A pause before every request.
    #[serde(deserialize_with = "time")]
    pub gap: Duration,
    /// For one request. The default is 1s.
    #[serde(deserialize_with = "time")]
    pub timeout: Duration,
}

impl Default for UsbConfig {
    fn default() -> Self {
        Self {
            ids: Vec::new(),
            guids: Vec::new(),
            vendors: Vec::new(),
            interface: 0,
            gap: Duration::ZERO,
            timeout: Duration::from_secs(1),
        }
    }
}

impl UsbConfig {
    /// Whether it is for some cameras of the class, and not for all.
    pub fn picks_cameras(&self) -> bool {
        !(self.ids.is_empty() && self.guids.is_empty() && self.vendors.is_empty())
    }

    /// Whether this function of a UVC camera is one of them.
    pub fn picks(&self, id: Option<UsbId>, function: &Function) -> bool {
        id.is_some_and(|id| self.ids.contains(&id) || self.lists_the_vendor_of(id))
            || self.lists_a_unit_of(function)
    }

    /// Whether this function of a UVC camera gets the profile by one of its extension units.
    pub(super) fn lists_a_unit_of(&self, function: &Function) -> bool {
        self.ids.is_empty() && self.guids.iter().any(|&guid| function.extension(guid).is_some())
    }

    pub(super) fn lists_the_vendor_of(&self, id: UsbId) -> bool {
        self.ids.is_empty() && self.vendors.iter().any(|vendor| vendor.0 == id.vendor)
    }
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
pub struct VendorId(#[serde(deserialize_with = "number")] pub(super) u16);

shorthand!(Guid => "a GUID such as 28f03370-6311-4a2e-ba2c-6890eb334016");
shorthand!(UsbId => "a USB id such as \"05a9:a511\"");

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
struct I2cConfig {
    /// The most bytes of a port in one message. The default is 1024.
    #[serde(deserialize_with = "some_number")]
    chunk: Option<u16>,
    /// What is not known about it. Users are warned when it is used.
    assumed: Option<String>,
}

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
struct ParportConfig {
    /// The protocol to negotiate.
    mode: ParportMode,
    /// Makes the kernel work the pins, even if the port could.
    #[serde(deserialize_with = "super::shorthand::switch")]
    software: bool,
    /// For one transfer.
    #[serde(deserialize_with = "time")]
    timeout: Option<Duration>,
    /// What is not known about it. Users are warned when it is used.
    assumed: Option<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum ParportMode {
    #[default]
    Ecp,
    Epp,
}

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
struct SpiConfig {
    /// Clock polarity and phase, 0 to 3.
    #[serde(deserialize_with = "number")]
    mode: u8,
    /// In Hz. The board's own limit lowers it.
    #[serde(deserialize_with = "some_number")]
    speed: Option<u32>,
    /// The byte that is sent during a read.
    #[serde(deserialize_with = "some_number")]
    filler: Option<u8>,
    /// The most bytes of a port in one message. The default is 1024.
    #[serde(deserialize_with = "some_number")]
    chunk: Option<u16>,
    /// What is not known about it. Users are warned when it is used.
    assumed: Option<String>,
}

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
struct SerialConfig {
    /// Bits per second.
    #[serde(deserialize_with = "some_number")]
    baud: Option<u32>,
    /// A command's ninth bit. Data has the other level.
    #[serde(deserialize_with = "some_number")]
    command_bit: Option<u8>,
    /// For an answer.
    #[serde(deserialize_with = "time")]
    timeout: Option<Duration>,
    /// The most bytes of a port in one message. The default is 1024.
    #[serde(deserialize_with = "some_number")]
    chunk: Option<u16>,
    /// How many bytes one command brings back.
    #[serde(deserialize_with = "some_number")]
    read_chunk: Option<u16>,
    /// What is not known about it. Users are warned when it is used.
    assumed: Option<String>,
}

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct V4l2Config {}

impl Links {
    pub fn has(&self, link: LinkKind) -> bool {
        match link {
            LinkKind::Usb => self.usb.is_some(),
            LinkKind::I2c => self.i2c.is_some(),
            LinkKind::Parport => self.parport.is_some(),
            LinkKind::Spi => self.spi.is_some(),
            LinkKind::Serial => self.serial.is_some(),
            LinkKind::V4l2 => self.v4l2.is_some(),
        }
    }

    pub fn all(&self) -> impl Iterator<Item = LinkKind> {
        LinkKind::ALL.into_iter().filter(|&link| self.has(link))
    }

    /// The link to assume when there is no device to ask. USB comes first only if the profile lists USB ids.
    pub fn usual(&self) -> LinkKind {
        // A UVC profile lists no ids, but its main link is still USB: V4L2 is only another way to the same camera.
        let is_the_main = self.usb.as_ref().is_some_and(|usb| !usb.ids.is_empty() || self.v4l2.is_some());
        self.all().find(|&link| link != LinkKind::Usb || is_the_main).unwrap_or_default()
    }

    pub fn assumed(&self, link: LinkKind) -> Option<&String> {
        match link {
            LinkKind::Usb | LinkKind::V4l2 => None,
            LinkKind::I2c => self.i2c.as_ref()?.assumed.as_ref(),
            LinkKind::Parport => self.parport.as_ref()?.assumed.as_ref(),
            LinkKind::Spi => self.spi.as_ref()?.assumed.as_ref(),
            LinkKind::Serial => self.serial.as_ref()?.assumed.as_ref(),
        }
    }

    /// The most data that the chip is to move in one message.
    pub fn chunk(&self, link: LinkKind, direction: Direction) -> usize {
        let stated = || match link {
            LinkKind::Usb | LinkKind::Parport | LinkKind::V4l2 => None,
            LinkKind::I2c => self.i2c.as_ref()?.chunk,
            LinkKind::Spi => self.spi.as_ref()?.chunk,
            LinkKind::Serial => {
                let serial = self.serial.as_ref()?;
                serial.read_chunk.filter(|_| direction == Direction::Read).or(serial.chunk)
            }
        };
        stated().unwrap_or(USUAL_CHUNK).into()
    }

    pub fn settings(&self) -> LinkSettings {
        let usual = LinkSettings::default();
        LinkSettings {
            parport: self.parport.as_ref().map_or(usual.parport, |stated| ParportSettings {
                is_epp: stated.mode == ParportMode::Epp,
                in_software: stated.software,
                timeout: stated.timeout.unwrap_or(usual.parport.timeout),
            }),
            spi: self.spi.as_ref().map_or(usual.spi, |stated| SpiSettings {
                mode: stated.mode,
                hertz: stated.speed.unwrap_or(usual.spi.hertz),
                filler: stated.filler.unwrap_or(usual.spi.filler),
            }),
            serial: self.serial.as_ref().map_or(usual.serial, |stated| SerialSettings {
                baud: stated.baud.unwrap_or(usual.serial.baud),
                command_bit: stated.command_bit.map_or(usual.serial.command_bit, |level| level != 0),
                timeout: stated.timeout.unwrap_or(usual.serial.timeout),
            }),
        }
    }

    pub(super) fn check(&self) -> anyhow::Result<()> {
        let LinkSettings { spi, serial, .. } = self.settings();
        anyhow::ensure!(spi.mode < 4, "an SPI mode is 0, 1, 2 or 3");
        anyhow::ensure!(spi.hertz > 0 && serial.baud > 0, "a speed cannot be 0");
        let moves = |link| self.chunk(link, Direction::Read).min(self.chunk(link, Direction::Write)) > 0;
        anyhow::ensure!(self.all().all(moves), "a chunk has at least one byte");
        Ok(())
    }
}
