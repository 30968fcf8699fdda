//! Reads `CHIP[,OPTION=VALUE…]`, the description of a simulated camera.

use std::num::NonZeroU64;
use std::path::PathBuf;
use std::str::FromStr;

use anyhow::{Error, Result};

use super::faults::Faults;
use super::ov511::Variant;
use super::sensor::{DEFAULT_PART, PARTS, Part};
use crate::error::{Advise, Status};

const CHIPS: [Chip; 2] = [Chip::Ov511(Variant::Plus), Chip::Ov511(Variant::Plain)];
const OPTIONS: [&str; 6] = ["sensor=NAME", "seed=N", "scene=FILE", "state=FILE", "button=N", "fault=NAME"];

#[derive(Clone, Copy)]
pub enum Chip {
    Ov511(Variant),
}

impl Chip {
    pub fn name(self) -> &'static str {
        match self {
            Self::Ov511(Variant::Plus) => "ov511plus",
            Self::Ov511(Variant::Plain) => "ov511",
        }
    }
}

pub struct Spec {
    pub chip: Chip,
    pub sensor: &'static Part,
    pub seed: u64,
    pub scene: Option<PathBuf>,
    pub state: Option<PathBuf>,
    /// The frame during which the button is pressed, counted from 1.
    pub button: Option<NonZeroU64>,
    pub faults: Faults,
}

impl Spec {
    pub fn parse(text: &str) -> Result<Self> {
        let mut words = text.split(',');
        let mut spec = Self {
            chip: *find("chip", words.next().unwrap_or_default(), &CHIPS, |chip| chip.name())?,
            sensor: DEFAULT_PART,
            seed: 0,
            scene: None,
            state: None,
            button: None,
            faults: Faults::default(),
        };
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
        Ok(spec)
    }

    fn set(&mut self, option: &str, value: &str) -> Result<()> {
        let bad = |wanted| bad_value("option", option, value, wanted, &OPTIONS);
        let path = || if value.is_empty() { Err(bad("a file name")) } else { Ok(PathBuf::from(value)) };
        match option {
            "sensor" => self.sensor = find("sensor", value, &PARTS, |part| part.name)?,
            "seed" => self.seed = u64::from_str(value).map_err(|_| bad("a whole number"))?,
            "scene" => self.scene = Some(path()?),
            "state" => self.state = Some(path()?),
            "button" => self.button = Some(value.parse().map_err(|_| bad("a frame number from 1"))?),
            "fault" => self.faults.add(value)?,
            _ => return Err(unknown("option", option, &OPTIONS)),
        }
        Ok(())
    }
}

fn find<'a, T>(kind: &str, name: &str, known: &'a [T], name_of: fn(&T) -> &'static str) -> Result<&'a T> {
    let found = known.iter().find(|item| name_of(item).eq_ignore_ascii_case(name));
    found.ok_or_else(|| unknown(kind, name, &known.iter().map(name_of).collect::<Vec<_>>()))
}

pub fn unknown(kind: &str, name: &str, known: &[&str]) -> Error {
    usage(format!("the simulator has no {kind} `{name}`"), kind, known)
}

pub fn bad_value(kind: &str, name: &str, value: &str, wanted: &str, known: &[&str]) -> Error {
    let given = if value.is_empty() { String::new() } else { format!(", not `{value}`") };
    usage(format!("simulator {kind} `{name}` takes {wanted}{given}"), kind, known)
}

fn usage(message: String, kind: &str, known: &[&str]) -> Error {
    Status::Usage.error(message).hint(format!("the {kind}s are {}", known.join(", ")))
}
