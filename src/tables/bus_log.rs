//! One device's writes in a bus log, as a table. They go only to a sensor that is addressed as that device was.

use std::time::Duration;

use anyhow::{Result, anyhow};

use super::entry::{TableAction, TableChip, TableEntry};
use super::found::MAX_ENTRIES;
use super::{NoSensor, Table};
use crate::error::{Advise, Status};
use crate::profile::{Board, BusAddress, Side};

/// The device whose writes were taken from a log.
#[derive(Clone, Debug, PartialEq)]
pub struct LoggedDevice {
    pub address: BusAddress,
    pub index_bits: u32,
    pub value_bits: u32,
    /// The sensor that the log shows it to be, unless the user chose the device.
    pub sensor: Option<String>,
}

impl Table {
    /// An empty table for one device of a bus log. `add_logged_write` fills it.
    pub fn of_a_log(file: String, device: LoggedDevice, line: usize) -> Self {
        Self {
            file,
            is_a_dump: false,
            format: None,
            entries: vec![TableEntry { line, action: TableAction::MadeFor(device) }],
        }
    }

    /// The device that it is for, if it comes from a log.
    pub fn logged_device(&self) -> Option<&LoggedDevice> {
        if let TableAction::MadeFor(device) = &self.entries.first()?.action { Some(device) } else { None }
    }

    pub fn add_logged_write(
        &mut self,
        line: usize,
        wait: Option<Duration>,
        device: BusAddress,
        (index, value): (u32, u32),
    ) -> Result<()> {
        if self.entries.len() >= MAX_ENTRIES {
            return Err(Status::Usage
                .error(format!("the device has more than {MAX_ENTRIES} writes and waits"))
                .hint("`bridgecam decode --steps` takes a part of a log, with --since and --until"));
        }
        let write = TableAction::write(TableChip::Device(device), index, value, None);
        let actions = wait.map(TableAction::Wait).into_iter().chain([write]);
        self.entries.extend(actions.map(|action| TableEntry { line, action }));
        Ok(())
    }
}

impl LoggedDevice {
    pub(super) fn check_is_the_sensor(&self, board: &Board) -> Result<()> {
        let Self { address, index_bits, value_bits, .. } = *self;
        let sensor = board.sensor.as_ref().ok_or(NoSensor)?;
        let space = board.space(&Side::Sensor.name().into())?;
        let i2c = space.via.i2c.ok_or(NoSensor)?;
        let problem = if i2c.address != address {
            format!("the log's writes are for the device at {address}, but the sensor is at {}", i2c.address)
        } else if (i2c.index_bits, space.cell_bits()) != (index_bits, value_bits) {
            format!(
                "the log shows a {index_bits}-bit index and {value_bits}-bit values at {address}, but {} has {} and {} bits",
                sensor.name,
                i2c.index_bits,
                space.cell_bits()
            )
        } else if let Some(logged) = self.sensor.as_ref().filter(|&logged| *logged != sensor.name) {
            format!("the log is of {logged}, but the sensor is {}", sensor.name)
        } else {
            return Ok(());
        };
        Err(anyhow!(problem).hint(format!("to send them as they are, give --address {address} --index-bits {index_bits} --value-bits {value_bits}")))
    }
}
