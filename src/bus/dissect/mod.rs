//! Reads a profile backwards: from requests and messages to the bridge's registers, and from those to the sensor's.

mod engine;
mod link;
mod messages;
mod pins;

use std::sync::Arc;

use super::{RegisterCache, usb};
use crate::link::SetupPacket;
use crate::profile::{Attribute, BusAddress, BusMaster, Direction, Profile, Register, Space};
pub use engine::EngineDissector;
pub use link::LinkDissector;
pub use messages::I2cDissector;
use pins::PinsDissector;

/// A register that was read or written in one go.
#[derive(Clone, Debug)]
pub struct Access {
    pub direction: Direction,
    pub register: Arc<Register>,
    pub items: Vec<u32>,
}

/// The accesses that a request makes, if the profile explains it.
pub fn recognise(bridge: &Profile, setup: SetupPacket, data: &[u8]) -> Option<Vec<Access>> {
    let direction = if setup.is_read() { Direction::Read } else { Direction::Write };
    bridge.spaces.values().find_map(|space| {
        let (address, cells) = usb::recognise(
            space.via.usb.as_ref()?.towards(direction)?,
            direction,
            setup,
            data,
            space.cell_bits(),
        )?;
        let access =
            |register: Arc<Register>, cells| Access { direction, items: register.unpack(cells), register };
        match whole_burst(space, address, cells.len(), direction) {
            Some(register) => Some(vec![access(register, cells)]),
            // Only a profile that has bursts says that its chip takes them.
            None if cells.len() == 1
                || (!cells.is_empty()
                    && space.registers.values().any(|register| register.is(Attribute::Burst))) =>
            {
                let each = (address..)
                    .zip(cells)
                    .map(|(address, cell)| access(space.at(address, direction), vec![cell]));
                Some(each.collect()).filter(|_| space.width.is_some())
            }
            None => None,
        }
    })
}

fn whole_burst(space: &Space, address: u32, cells: usize, direction: Direction) -> Option<Arc<Register>> {
    let is_all_of_it =
        |register: &&Arc<Register>| register.address == address && register.cells() as usize == cells;
    space
        .covering(address, direction)
        .filter(|register| register.is(Attribute::Burst))
        .filter(is_all_of_it)
        .cloned()
}

/// What crossed the sensor bus.
#[derive(Clone, Copy, Debug)]
pub struct SensorBusAccess {
    pub direction: Direction,
    /// Unknown if it was selected before the capture began.
    pub device: Option<BusAddress>,
    /// None in a scan, which names no register.
    pub address: Option<u32>,
    /// None if nobody acknowledged.
    pub value: Option<u32>,
}

/// What a bridge access has to do with the sensor bus, or with an engine.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum BusRole {
    Unrelated,
    /// It touches one of the bus's registers, and a cycle may or may not follow.
    Preparing,
    /// It is part of a cycle.
    Driving,
}

/// The bytes in a device's register numbers, and in its registers.
pub type RegisterWidths = (usize, usize);

/// Follows a sensor bus through the bridge accesses that drive it.
pub enum SensorBusDissector {
    Engine(EngineDissector),
    Pins(PinsDissector),
}

impl SensorBusDissector {
    /// `None` if no bridge drives the bus.
    pub fn new(master: BusMaster) -> Option<Self> {
        match master {
            BusMaster::Engine(engine) => Some(Self::Engine(EngineDissector::new(engine))),
            BusMaster::Pins(pins) => Some(Self::Pins(PinsDissector::new(pins))),
            BusMaster::Link => None,
        }
    }

    /// `cache` already holds `access`. Gives also the bus accesses that are now known to be over.
    pub fn see(
        &mut self,
        access: &Access,
        cache: &RegisterCache,
        widths_of: &dyn Fn(BusAddress) -> RegisterWidths,
    ) -> (BusRole, Vec<SensorBusAccess>) {
        match self {
            Self::Engine(dissector) => {
                let (role, ended) = dissector.see(access, cache);
                (role, ended.into_iter().collect())
            }
            Self::Pins(dissector) => dissector.see(access, cache, widths_of),
        }
    }

    /// The access that was under way when the capture ended, if it is complete.
    pub fn finish(&mut self) -> Option<SensorBusAccess> {
        match self {
            Self::Engine(dissector) => dissector.finish(),
            Self::Pins(_) => None,
        }
    }
}
