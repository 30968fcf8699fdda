//! The entries that every form of table is read into.

use std::time::Duration;

use anyhow::{Error, Result, ensure};

use super::LoggedDevice;
use crate::error::{Advise, Status};
use crate::notation::{Assignment, Name, Reference};
use crate::profile::{BusAddress, Side};

const MAX_WAIT: Duration = Duration::from_secs(600);

/// One action of a table, with its line in the file.
#[derive(Clone, Debug)]
pub struct TableEntry {
    pub line: usize,
    pub action: TableAction,
}

/// What a table asks for, before it is checked against a chip.
#[derive(Clone, Debug, PartialEq)]
pub enum TableAction {
    Write(TableWrite),
    /// A raw I2C write: each byte with its mask. Only the device's profile says where the index ends.
    Message {
        device: BusAddress,
        bytes: Vec<(u8, u8)>,
    },
    /// A register whose width the table states, as `CCI_REG16` does: its bytes, from the lowest address up.
    Sized {
        chip: TableChip,
        address: u32,
        bytes: Vec<u8>,
    },
    /// What a bus log shows of the device that the following writes went to.
    MadeFor(LoggedDevice),
    /// 16-bit values for one register after another, where each byte has an address: their bytes, high one first.
    Burst {
        chip: TableChip,
        address: u32,
        bytes: Vec<u8>,
    },
    /// The widths that the file states for a device's indexes and values. The device in use must have them.
    Widths {
        chip: TableChip,
        index_bits: u32,
        value_bits: u32,
    },
    /// The page that the next write is on. It is selected unless the table has already done so.
    SelectPage {
        chip: TableChip,
        page: TablePage,
    },
    /// An assignment in our own notation.
    Assign(Assignment),
    Wait(Duration),
    /// A line that is not applied, and why.
    Skipped(String),
    /// A warning about how a line was interpreted.
    Remark(String),
}

/// A write to one register.
#[derive(Clone, Debug, PartialEq)]
pub struct TableWrite {
    pub chip: TableChip,
    pub index: Index,
    pub value: u32,
    /// The bits that change. `None` means all of them.
    pub mask: Option<u32>,
}

/// The chip that a line is for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TableChip {
    /// The file does not say, so the command decides: the bridge for `poke`, the sensor for `sccb write`.
    Unstated,
    Side(Side),
    Device(BusAddress),
}

/// How a table names a register.
#[derive(Clone, Debug, PartialEq)]
pub enum Index {
    Address(u32),
    /// A name that a C file uses and does not define.
    Symbol(String),
    Named(Reference),
}

/// A page, by the value that selects it or by its space's name.
#[derive(Clone, Debug, PartialEq)]
pub enum TablePage {
    Number(u32),
    Named(Name),
}

impl TableAction {
    pub fn write(chip: TableChip, address: u32, value: u32, mask: Option<u32>) -> Self {
        Self::Write(TableWrite { chip, index: Index::Address(address), value, mask })
    }

    pub fn wait(time: Duration) -> Result<Self> {
        ensure!(time <= MAX_WAIT, "a wait of {time:?} is longer than the limit of 10 minutes");
        Ok(Self::Wait(time))
    }

    pub fn wait_ms(milliseconds: u32) -> Result<Self> {
        Self::wait(Duration::from_millis(milliseconds.into()))
    }

    pub fn skipped(why: impl Into<String>) -> Self {
        Self::Skipped(why.into())
    }

    pub fn does_something(&self) -> bool {
        !matches!(self, Self::Skipped(_) | Self::Remark(_) | Self::Widths { .. })
    }
}

impl TableChip {
    /// The chip that a row's `device` or `device8` column names.
    pub fn at(in_7_bits: Option<u32>, in_8_bits: Option<u32>) -> Result<Self> {
        match (in_7_bits, in_8_bits) {
            (Some(address), _) => seven_bit(address).map(Self::Device),
            (_, Some(address)) => Self::at_8_bit(address),
            _ => Ok(Self::Unstated),
        }
    }

    pub fn at_8_bit(address: u32) -> Result<Self> {
        ensure!(
            address <= 0xFF && address.is_multiple_of(2),
            "{address:#04X} is not an 8-bit device address for writing, which is even and at most 0xFE"
        );
        seven_bit(address / 2).map(Self::Device)
    }
}

pub fn seven_bit(address: u32) -> Result<BusAddress> {
    ensure!(address < 0x80, "{address:#04X} is not a 7-bit device address");
    Ok(BusAddress(address as u8))
}

/// Why a line cannot be read.
#[derive(Debug)]
pub struct LineError {
    pub line: usize,
    pub error: Error,
}

impl LineError {
    pub fn in_file(self, file: &str) -> Error {
        self.error.context(format!("{file}:{}", self.line)).status(Status::Usage)
    }
}
