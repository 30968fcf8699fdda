//! Register access: performs it on a link, and recognises it in a capture.

mod adapter;
mod beside_driver;
mod cache;
mod cached_reads;
mod combined;
mod confirm;
mod dissect;
mod driver_controls;
mod eeprom;
mod engine;
mod explain;
mod guard;
mod live;
mod messages;
mod pins;
mod requests;
mod route;
mod transaction;
mod unit_controls;
mod units;
mod usb;

use std::time::Duration;

use anyhow::Result;

pub use cache::{CellKey, RegisterCache};
pub use cached_reads::{CachedReads, ReadCache};
pub use confirm::{DataLineLow, data_line_held_low};
pub use dissect::{
    Access, BusRole, CompletedAccess, EngineDissector, LinkDissector, MatchedStep, RegisterWidths,
    RequestDissector, SensorBusAccess, SensorBusDissector, recognise,
};

pub use adapter::EEPROM_ADDRESSES;
pub use eeprom::NotStored;
pub use engine::CycleTimeout;
pub use explain::SilentBridge;
pub use live::Bus;
pub use messages::{PortTransferEnd, number as big_endian};

use crate::profile::Register;

/// The registers that steps run on: a device's, or offline the values known from a capture or from earlier steps.
///
/// A register's value is a list of items. Most registers have just one. `None` is an unknown value.
pub trait Registers {
    fn read(&mut self, register: &Register) -> Result<Option<Vec<u32>>>;
    fn write(&mut self, register: &Register, items: Option<&[u32]>) -> Result<()>;

    /// The values that were last written or read.
    fn cache(&self) -> &RegisterCache;

    /// Whether a kernel driver may change the register at any time, so that its cached value says nothing.
    fn has_another_writer(&self, _register: &Register) -> bool {
        false
    }

    /// The device's clock, or `None` offline, where nothing changes by itself and so nothing is waited for.
    fn now(&self) -> Option<Duration> {
        None
    }

    fn sleep(&mut self, _time: Duration) {}

    fn is_interrupted(&mut self) -> bool {
        false
    }
}
