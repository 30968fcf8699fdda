//! `profile show NAME`: all that a user of the profile can name.

use std::fmt::{self, Display};

use anyhow::Result;
use serde::Serialize;

use super::list::ProfileHeading;
use super::registers::RegisterReference;
use super::{joined, write_table};
use crate::capture::{ModeFamily, modes};
use crate::notation::{Map, Name};
use crate::profile::{Board, Parameter, Side};
use crate::session::ProfileChoice;
use crate::steps::Variables;

#[derive(Serialize)]
pub struct ProfileReference {
    #[serde(flatten)]
    heading: ProfileHeading,
    extends: Vec<String>,
    made_up: Option<String>,
    sensors: Vec<Name>,
    #[serde(flatten)]
    registers: RegisterReference,
    /// The sensor that a bridge's modes are for.
    modes_with: Option<String>,
    modes: Vec<ModeFamily>,
    sequences: Vec<SequenceEntry>,
    /// What a profile that extends it must supply.
    required: Vec<String>,
}

#[derive(Serialize)]
struct SequenceEntry {
    name: Name,
    about: Option<String>,
    takes: Map<Parameter>,
}

/// The profile alone, or a bridge with the sensor of `--sensor`.
pub fn board(name: &str, profiles: &ProfileChoice) -> Result<Board> {
    let board = Board::of_one(profiles.library.load_any(name)?);
    Ok(Board { sensor: board.sensor.or(profiles.sensor()?), ..board })
}

impl ProfileReference {
    pub fn of(name: &str, profiles: &ProfileChoice) -> Result<Self> {
        let (profile, board) = (profiles.library.load_any(name)?, board(name, profiles)?);
        let (modes_with, modes) = if profile.side() == Side::Sensor {
            let row = |name: &Name| ModeFamily { name: name.to_string(), formats: Default::default() };
            (None, profile.modes.rows.keys().map(row).collect())
        } else if profile.video.is_some() {
            let usual = profiles.library.sensors_of(&profile).next().transpose()?;
            let with_sensor = Board { sensor: board.sensor.clone().or(usual), ..board.clone() };
            let modes = modes::names(&with_sensor, &Variables::default(), &[])?;
            (with_sensor.sensor.map(|sensor| sensor.name.clone()), modes)
        } else {
            (None, Vec::new())
        };
        let sequences = profile.sequences.iter().map(|(name, sequence)| SequenceEntry {
            name: name.clone(),
            about: sequence.about.clone(),
            takes: sequence.takes.clone(),
        });
        Ok(Self {
            heading: ProfileHeading::of(&profile),
            extends: profile.ancestors(),
            made_up: profile.made_up.clone(),
            sensors: profile.sensors.keys().cloned().collect(),
            registers: RegisterReference::all(&board),
            modes_with,
            modes,
            sequences: sequences.collect(),
            required: profile.lacks().cloned().collect(),
        })
    }
}

impl Display for ProfileReference {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let ProfileHeading { name, kind, about, .. } = &self.heading;
        writeln!(f, "{}", joined([name].into_iter().chain(about), ": "))?;
        let place = if *kind == Some(Side::Sensor.name()) { "address" } else { "links" };
        let facts = [
            (place, self.heading.place()),
            ("USB ids", self.heading.ids()),
            ("extends", self.extends.join(", ")),
            ("sensors", joined(&self.sensors, " ")),
            ("makes up", self.made_up.clone().unwrap_or_default()),
        ];
        let facts = facts.into_iter().chain(self.required.iter().map(|what| ("lacks", what.clone())));
        let facts = facts.filter(|fact| !fact.1.is_empty()).map(|(key, text)| [format!("  {key}"), text]);
        write_table(f, &facts.collect::<Vec<_>>())?;
        write!(f, "\n{}", self.registers)?;
        if !self.modes.is_empty() {
            let with =
                self.modes_with.iter().map(|sensor| format!(" with {sensor} (--sensor names another)"));
            writeln!(f, "\nModes{}", with.collect::<String>())?;
            self.modes.iter().try_for_each(|names| writeln!(f, "  {names}"))?;
        }
        if !self.sequences.is_empty() {
            writeln!(f, "\nSequences")?;
            let row = |SequenceEntry { name, about, takes }: &SequenceEntry| {
                let takes = takes.iter().map(|(name, parameter)| match parameter {
                    Parameter::Number => format!("{name}=NUMBER"),
                    Parameter::Bytes => format!("{name}=BYTES"),
                });
                [format!("  {name}"), joined(takes, " "), about.clone().unwrap_or_default()]
            };
            write_table(f, &self.sequences.iter().map(row).collect::<Vec<_>>())?;
        }
        Ok(())
    }
}
