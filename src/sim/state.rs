//! The file in which a simulated camera's registers last from one command to the next.
//!
//! Format 1 must stay readable for ever; `docs/reference/simulator.md` describes it.

use std::collections::BTreeMap;
use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
use serde::{Deserialize, Serialize};

use super::eeprom::{SimEeprom, StoredEeprom};
use super::spec::SimSpec;
use crate::error::{Advise, Status};
use crate::host::{files, text};

const FORMAT: u64 = 1;
const MAX_FILE_SIZE: u64 = 1 << 20;

/// The registers that differ from their values at power-on, in banks that the model names.
#[derive(Serialize, Deserialize)]
pub struct Changes(BTreeMap<String, Bank>);

impl Changes {
    pub fn new<const N: usize>(names: [&str; N], banks: [Bank; N]) -> Self {
        Self(names.map(String::from).into_iter().zip(banks).collect())
    }

    /// A missing bank has no changes. One that is not asked for is an error.
    pub fn banks<const N: usize>(&self, names: [&str; N]) -> Result<[Bank; N]> {
        if let Some(unknown) = self.0.keys().find(|name| !names.contains(&name.as_str())) {
            bail!("it has registers of a `{unknown}`; this chip's are {}", names.join(", "));
        }
        Ok(names.map(|name| self.0.get(name).cloned().unwrap_or_default()))
    }
}

/// Values by address.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Bank(BTreeMap<HexWord, HexWord>);

impl Bank {
    pub fn difference<T: Copy + PartialEq + Into<u16>>(now: &[T], power_on: &[T]) -> Self {
        let changed = (0..).zip(now).zip(power_on).filter(|((_, now), before)| now != before);
        Self(changed.map(|((address, &value), _)| (HexWord(address), HexWord(value.into()))).collect())
    }

    /// Fails if an address or a value is too large for its type.
    pub fn entries<Address: TryFrom<u16>, T: TryFrom<u16>>(&self) -> Result<Vec<(Address, T)>> {
        self.0.iter().map(|(address, value)| Ok((address.narrow()?, value.narrow()?))).collect()
    }

    /// The reverse of `difference`.
    pub fn over<T: TryFrom<u16>, const N: usize>(&self, mut values: [T; N]) -> Result<[T; N]> {
        for (address, value) in self.entries::<u8, T>()? {
            let place = values.get_mut(usize::from(address));
            *place.with_context(|| format!("there is no register {address:#04X}"))? = value;
        }
        Ok(values)
    }
}

impl FromIterator<(u16, u16)> for Bank {
    fn from_iter<T: IntoIterator<Item = (u16, u16)>>(entries: T) -> Self {
        Self(entries.into_iter().map(|(address, value)| (HexWord(address), HexWord(value))).collect())
    }
}

/// A number as datasheets print it, which JSON's own numbers cannot be.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
struct HexWord(u16);

impl HexWord {
    fn narrow<T: TryFrom<u16>>(self) -> Result<T> {
        T::try_from(self.0).map_err(|_| anyhow!("`{}` is not a number from 0x00 to 0xFF", String::from(self)))
    }
}

impl From<HexWord> for String {
    fn from(HexWord(number): HexWord) -> Self {
        if number > 0xFF { format!("{number:#06X}") } else { format!("{number:#04X}") }
    }
}

impl TryFrom<String> for HexWord {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let number = text.strip_prefix("0x").and_then(|digits| u16::from_str_radix(digits, 16).ok());
        number.map(Self).ok_or_else(|| format!("`{text}` is not a number from 0x00 to 0xFFFF"))
    }
}

/// Read first and alone, since a later format may change everything else.
#[derive(Deserialize)]
#[serde(expecting = "an object with a `format`")]
struct Version {
    format: u64,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StateContents {
    format: u64,
    chip: String,
    sensor: String,
    registers: Changes,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    eeprom: Option<StoredEeprom>,
}

/// A model whose registers can be kept.
pub trait Stateful {
    /// Finishes whatever is under way, and gives what differs from power-on.
    fn save(&mut self) -> Changes;
    fn restore(&mut self, changes: &Changes) -> Result<()>;
}

/// Loads and saves a model's registers. Without `state=` it does nothing.
pub struct StateFile {
    path: Option<PathBuf>,
    chip: &'static str,
    sensor: &'static str,
    eeprom: Option<SimEeprom>,
}

impl StateFile {
    /// Gives `model` the stored registers.
    pub fn open(spec: &SimSpec, model: &mut dyn Stateful) -> Result<Self> {
        let file = Self {
            path: spec.state.clone(),
            chip: spec.chip.name(),
            sensor: spec.sensor_name(),
            eeprom: spec.eeprom.clone(),
        };
        let Some(path) = &file.path else { return Ok(file) };
        let restored = file
            .read(path)
            .and_then(|stored| stored.map(|changes| model.restore(&changes)).transpose())
            .with_context(|| format!("cannot use {} as the simulator's state", path.display()))
            .status(Status::File)
            .hint("give `state=` the name of a new file, to start from power-on")?;
        // A missing file is created at once, so that a bad path fails before any work is done.
        if restored.is_none() {
            file.save(model)?;
        }
        Ok(file)
    }

    pub fn save(&self, model: &mut dyn Stateful) -> Result<()> {
        let Some(path) = &self.path else { return Ok(()) };
        let (chip, sensor) = (self.chip.to_owned(), self.sensor.to_owned());
        let registers = model.save();
        let eeprom = self.eeprom.as_ref().and_then(|eeprom| eeprom.chip().save());
        let contents = StateContents { format: FORMAT, chip, sensor, registers, eeprom };
        files::replace(path, &[&serde_json::to_vec_pretty(&contents)?, b"\n"])
            .map(drop)
            .with_context(|| format!("cannot write the simulator's state to {}", path.display()))
            .status(Status::File)
    }

    /// Fills the EEPROM, and returns the registers.
    fn read(&self, path: &Path) -> Result<Option<Changes>> {
        let metadata = match fs::metadata(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            other => other?,
        };
        // Saving replaces the file, which must never happen to a device such as /dev/null.
        ensure!(metadata.is_file(), "it is not a regular file");
        ensure!(metadata.len() <= MAX_FILE_SIZE, "it is too large to be a state file");
        if metadata.len() == 0 {
            return Ok(None);
        }

        let json = text::decode(&fs::read(path)?).into_owned();
        text::check_no_nul(&json).and_then(|()| text::check_decoded(&json))?;
        let Version { format } = serde_json::from_str(&json).context("it is not a state file")?;
        ensure!(format <= FORMAT, "it has format {format}, from a newer bridgecam; this one reads {FORMAT}");
        ensure!(format == FORMAT, "there is no format {format}");
        let StateContents { chip, sensor, registers, eeprom, .. } = serde_json::from_str(&json)?;
        ensure!(
            chip == self.chip && sensor == self.sensor,
            "it belongs to {chip} with sensor {sensor}, not to {} with sensor {}",
            self.chip,
            self.sensor
        );
        if let Some(stored) = eeprom {
            let fitted = self.eeprom.as_ref();
            fitted
                .with_context(|| format!("it has an EEPROM, which needs eeprom={}", stored.part))?
                .chip()
                .restore(&stored)?;
        }
        Ok(Some(registers))
    }
}
