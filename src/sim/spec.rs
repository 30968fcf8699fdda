//! Reads `CHIP[,OPTION=VALUE…]`, the description of a simulated camera.

use std::borrow::Borrow;
use std::num::NonZeroU64;
use std::path::PathBuf;
use std::str::FromStr;

use anyhow::{Error, Result};

use super::chips::*;
use super::eeprom::{self, EepromPart, Protection, SimEeprom};
use super::faults::Faults;
use super::mipi::MipiOptions;
use super::ov519::{self, Ov519Options};
use super::sensor::{DEFAULT_PART, Decoder, PARTS, STANDARDS, SensorPart, Standard};
use super::uvc::UvcOptions;
use super::w9966cf::{GreyCcd, W9966cfBoard};
use super::w99681cf::W99681cfBoard;
use super::{bare_bus, spca554a};
use crate::error::{Advise, Status};
use crate::link::UsbId;

pub const OPTIONS: [(&str, ChipSet); 44] = [
    ("sensor=NAME", CHOICE_OF_SENSORS),
    ("standard=NAME", VIDEO_DECODER),
    ("sram=KIB", OWN_SRAM),
    ("pin_outputs=BYTE", GENERAL_PINS),
    ("pin_levels=BYTE", GENERAL_PINS),
    ("id=VENDOR:PRODUCT", CHOICE_OF_IDS),
    ("seed=N", ANY_CHIP),
    ("scene=FILE", CAMERAS),
    ("flicker=PERCENT", CAMERAS),
    ("state=FILE", CAMERAS),
    ("eeprom=PART", SENSOR_BUS),
    ("protect=HOW", SENSOR_BUS),
    ("button=N", BUTTON),
    ("straps=BYTE", STRAPS),
    ("dram=KIB", STRAPS),
    ("order=NAME", STRAPS),
    ("custom_id=N", CUSTOM_ID),
    ("packets=NAME", OV519_FORMS),
    ("huffman=NAME", OV519_FORMS),
    ("long_read=NAME", OV519_FORMS),
    ("unanswered=NAME", OV519_FORMS),
    ("bridge=NAME", VIDEO_CLASS),
    ("chip=NAME", VIDEO_CLASS),
    ("power=WHEN", VIDEO_CLASS),
    ("transport=NAME", VIDEO_CLASS),
    ("descriptors=FILE", VIDEO_CLASS),
    ("version=NUMBER", VIDEO_CLASS),
    ("formats=NAMES", VIDEO_CLASS),
    ("sizes=SIZES", VIDEO_CLASS),
    ("rates=KIND", VIDEO_CLASS),
    ("balance=KIND", VIDEO_CLASS),
    ("payload=KIND", VIDEO_CLASS),
    ("jpeg=STYLE", VIDEO_CLASS),
    ("link=NAME", CHOICE_OF_LINKS),
    ("boot=SOURCE", FIRMWARE),
    ("address=NUMBER", CHOICE_OF_LINKS),
    ("sum=KIND", DATA_PORT),
    ("adapter=NAME", CHOICE_OF_ADAPTERS),
    ("driver=STATE", BARE_BUS),
    ("centric=NAME", VIDEO_NODE),
    ("planar=NAME", VIDEO_NODE),
    ("pads=NAME", VIDEO_NODE),
    ("focus=NAME", VIDEO_NODE),
    ("fault=NAME", ANY_CHIP),
];

/// The kind of part that sends the bridge its video.
#[derive(Clone, Copy, PartialEq)]
pub enum SensorKind {
    Imager,
    Decoder,
    GreyCcd,
}

/// A parsed spec. Every option and fault in it applies to its chip.
pub struct SimSpec {
    pub chip: Chip,
    id: Option<UsbId>,
    pub source: SensorKind,
    /// Which part it is, if the source is an imager.
    pub sensor: &'static SensorPart,
    pub standard: &'static Standard,
    pub bare_sensor: &'static bare_bus::BusDevice,
    pub host: bare_bus::HostSide,
    pub mipi: MipiOptions,
    pub seed: u64,
    pub scene: Option<PathBuf>,
    /// The amplitude of the lamp's ripple, as a share of its mean light.
    pub flicker: f64,
    pub state: Option<PathBuf>,
    /// The EEPROM model, built from `eeprom_part` and `protection`.
    pub eeprom: Option<SimEeprom>,
    eeprom_part: Option<&'static EepromPart>,
    protection: Option<Protection>,
    /// The frame during which the button is pressed, counted from 1.
    pub button: Option<NonZeroU64>,
    /// The levels that resistors put on the OV511's custom id pins.
    pub custom_id: u8,
    pub board: spca554a::Options,
    pub ov519: Ov519Options,
    pub uvc: UvcOptions,
    pub w9966cf: W9966cfBoard,
    pub w99681cf: W99681cfBoard,
    pub faults: Faults,
}

impl SimSpec {
    pub fn parse(text: &str) -> Result<Self> {
        let mut words = text.split(',');
        let name = words.next().unwrap_or_default();
        let Some(chip) = CHIPS.into_iter().find(|chip| chip.name().eq_ignore_ascii_case(name)) else {
            return Err(unknown("chip", name, &CHIPS.map(Chip::name)));
        };
        let mut spec = Self {
            chip,
            id: None,
            source: if chip == Chip::W9966cf { SensorKind::Decoder } else { SensorKind::Imager },
            sensor: DEFAULT_PART,
            standard: &STANDARDS[0],
            bare_sensor: &bare_bus::PARTS[0],
            host: bare_bus::HostSide::default(),
            mipi: MipiOptions::default(),
            seed: 0,
            scene: None,
            flicker: 0.0,
            state: None,
            eeprom: None,
            eeprom_part: (chip == Chip::Mipi).then_some(eeprom::USUAL_PART),
            protection: None,
            button: None,
            custom_id: 0,
            board: spca554a::Options::default(),
            ov519: Ov519Options::default(),
            uvc: UvcOptions::default(),
            w9966cf: W9966cfBoard::default(),
            w99681cf: W99681cfBoard::default(),
            faults: Faults::default(),
        };
        if chip == Chip::Ov519 {
            spec.fit_sensor(ov519::SENSORS[0])?;
        }
        let mut given = Vec::new();
        for word in words {
            let (option, value) = word.split_once('=').unwrap_or((word, ""));
            if option != "fault" && given.contains(&option) {
                return Err(Status::Usage
                    .error(format!("simulator option `{option}` is given twice"))
                    .hint("only `fault=` may be repeated"));
            }
            given.push(option);
            spec.set(option, value)?;
        }
        let lacks_a_standard = spec.source == SensorKind::Imager && given.contains(&"standard");
        if lacks_a_standard || (spec.source != SensorKind::Decoder && spec.faults.no_signal) {
            let what = if spec.faults.no_signal { "fault `no-signal`" } else { "option `standard`" };
            return Err(Status::Usage
                .error(format!(
                    "simulator {what} does not apply to {}: it is not a video decoder",
                    spec.sensor_name()
                ))
                .hint(format!("add sensor={}", Decoder::NAME)));
        }
        if chip == Chip::Spca554a {
            for word in text.split(',').skip(1) {
                spec.board.check_applies(word)?;
            }
        }
        if spec.faults.bus.unknown_sensor && !spec.has_an_identity() {
            return Err(Status::Usage.error(format!(
                "simulator fault `unknown-sensor` does not apply to {}: it has no identity register",
                spec.sensor_name()
            )));
        }
        if chip == Chip::Mipi {
            spec.mipi.check(&spec.faults)?;
        }
        if chip == Chip::Uvc {
            spec.uvc.check(&given, &spec.faults)?;
        }
        spec.fit_eeprom()?;
        Ok(spec)
    }

    fn fit_eeprom(&mut self) -> Result<()> {
        let problem = match self.eeprom_part {
            None if self.protection.is_some() => "option `protect` needs `eeprom=PART`",
            Some(_) if self.faults.bus.second_chip => {
                "option `eeprom` and fault `second-chip` both take 0x50"
            }
            part => {
                self.eeprom = part.map(|part| SimEeprom::new(part, self.protection));
                return Ok(());
            }
        };
        Err(Status::Usage.error(format!("simulator {problem}")))
    }

    /// Only for a chip on USB.
    pub fn usb_id(&self) -> UsbId {
        self.id.unwrap_or_else(|| self.chip.usb_ids()[0])
    }

    pub fn sensor_name(&self) -> &'static str {
        match self.chip {
            Chip::Saa8116 => "ccd",
            Chip::Ov534 => "ov772x",
            Chip::Uvc => self.uvc.sensor_name(),
            Chip::I2cBus => self.bare_sensor.name,
            Chip::Mipi => self.mipi.sensor.name,
            _ if self.source == SensorKind::Decoder => Decoder::NAME,
            _ if self.source == SensorKind::GreyCcd => GreyCcd::NAME,
            _ => self.sensor.name,
        }
    }

    fn has_an_identity(&self) -> bool {
        match self.chip {
            Chip::I2cBus => !self.bare_sensor.identity.is_empty(),
            Chip::Mipi => !self.mipi.sensor.identity.is_empty(),
            Chip::Uvc => bare_bus::PARTS
                .iter()
                .all(|part| part.name != self.sensor_name() || !part.identity.is_empty()),
            _ => true,
        }
    }

    fn fit_sensor(&mut self, name: &str) -> Result<()> {
        let mut parts = match self.chip {
            Chip::W9966cf => vec![(GreyCcd::NAME, SensorKind::GreyCcd, DEFAULT_PART)],
            _ => PARTS.iter().map(|part| (part.name, SensorKind::Imager, part)).collect(),
        };
        if self.chip == Chip::Ov519 {
            parts.retain(|part| ov519::SENSORS.contains(&part.0));
        }
        if self.chip.is_in(VIDEO_DECODER) {
            parts.push((Decoder::NAME, SensorKind::Decoder, DEFAULT_PART));
        }
        (_, self.source, self.sensor) = *find("sensor", name, &parts, |part| part.0.into())?;
        Ok(())
    }

    fn set(&mut self, option: &str, value: &str) -> Result<()> {
        if let Some(&(_, scope)) = OPTIONS.iter().find(|(form, _)| name_in(form) == option) {
            self.chip.check_applies("option", option, scope)?;
        }
        let known = self.chip.applicable(OPTIONS);
        let bad = |wanted| bad_value("option", option, value, wanted, &known);
        let path = || if value.is_empty() { Err(bad("a file name")) } else { Ok(PathBuf::from(value)) };
        match option {
            "sensor" if self.chip == Chip::I2cBus => {
                self.bare_sensor = find("sensor", value, &bare_bus::PARTS, |part| part.name.into())?;
            }
            "adapter" if self.chip == Chip::I2cBus => {
                self.host.adapter = find("adapter", value, &bare_bus::ADAPTERS, |entry| entry.0.into())?.1;
            }
            "sensor" | "centric" | "planar" | "pads" | "focus" if self.chip == Chip::Mipi => {
                self.mipi.set(option, value)?
            }
            "descriptors" => self.uvc.descriptors = Some(path()?),
            _ if self.chip == Chip::Uvc && UvcOptions::choices(option).is_some() => {
                self.uvc.set(option, value)?
            }
            "driver" => {
                self.host.driver =
                    Some(find("driver state", value, &bare_bus::DRIVERS, |entry| entry.0.into())?.1)
            }
            "sensor" => self.fit_sensor(value)?,
            "standard" => {
                self.standard = find("standard", value, &STANDARDS, |standard| standard.name.into())?
            }
            "sram" | "pin_outputs" | "pin_levels" => self.w9966cf.set(option, value).map_err(bad)?,
            "id" => self.id = Some(*find("id", value, self.chip.usb_ids(), UsbId::to_string)?),
            "seed" => self.seed = u64::from_str(value).map_err(|_| bad("a whole number"))?,
            "scene" => self.scene = Some(path()?),
            "flicker" => self.flicker = share(value).map_err(bad)?,
            "state" => self.state = Some(path()?),
            "eeprom" => {
                self.eeprom_part = Some(find("EEPROM", value, &eeprom::PARTS, |part| part.name.into())?)
            }
            "protect" => {
                self.protection =
                    Some(find("protection", value, &eeprom::PROTECTIONS, |entry| entry.0.into())?.1)
            }
            "button" => self.button = Some(value.parse().map_err(|_| bad("a frame number from 1"))?),
            "straps" => {
                let straps = value.strip_prefix("0x").and_then(|digits| u8::from_str_radix(digits, 16).ok());
                self.w99681cf.set_straps(straps.ok_or_else(|| bad("a byte in hex, such as 0xF0"))?)?;
            }
            "packets" | "huffman" | "long_read" | "unanswered" => self.ov519.set(option, value)?,
            "dram" => self.w99681cf.set_dram(value)?,
            "order" => self.w99681cf.set_order(value)?,
            "custom_id" => {
                let (digits, radix) = value.strip_prefix("0x").map_or((value, 10), |digits| (digits, 16));
                let number = u8::from_str_radix(digits, radix).ok();
                self.custom_id = number.ok_or_else(|| bad("a number from 0 to 255"))?;
            }
            "fault" => self.faults.add(self.chip, value)?,
            _ => self.board.set(option, value).unwrap_or_else(|| Err(unknown("option", option, &known)))?,
        }
        Ok(())
    }
}

pub fn find<'a, T>(kind: &str, name: &str, known: &'a [T], name_of: fn(&T) -> String) -> Result<&'a T> {
    let found = known.iter().find(|item| name_of(item).eq_ignore_ascii_case(name));
    found.ok_or_else(|| unknown(kind, name, &known.iter().map(name_of).collect::<Vec<_>>()))
}

/// Reads a percentage as a number from 0 to 1. The error says what was wanted.
pub fn share(percent: &str) -> Result<f64, &'static str> {
    match percent.parse::<f64>() {
        Ok(percent @ 0.0..=100.0) => Ok(percent / 100.0),
        _ => Err("a percentage from 0 to 100"),
    }
}

pub fn unknown(kind: &str, name: &str, known: &[impl Borrow<str>]) -> Error {
    usage(format!("the simulator has no {kind} `{name}`"), kind, known)
}

pub fn bad_value(kind: &str, name: &str, value: &str, wanted: &str, known: &[&str]) -> Error {
    let given = if value.is_empty() { String::new() } else { format!(", not `{value}`") };
    usage(format!("simulator {kind} `{name}` takes {wanted}{given}"), kind, known)
}

fn usage(message: String, kind: &str, known: &[impl Borrow<str>]) -> Error {
    Status::Usage.error(message).hint(format!("the {kind}s are {}", known.join(", ")))
}
