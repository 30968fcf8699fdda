//! Dissectors, which recognise register accesses in captured traffic.
//!
//! Requests and messages give the bridge's accesses. Those in turn give the accesses on the sensor bus.

mod engine;
mod link;
mod messages;
mod pins;
mod requests;

use std::sync::Arc;

use super::{RegisterCache, usb};
use crate::link::SetupPacket;
use crate::profile::{Attribute, BusAddress, BusMaster, Direction, Profile, Register, Space};
pub use engine::EngineDissector;
pub use link::LinkDissector;
use pins::PinsDissector;
pub use requests::{CompletedAccess, MatchedStep, RequestDissector};

/// One read or write of a whole register.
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
        accesses_at(space, direction, address, cells)
    })
}

/// The accesses that move `cells` from `address` on, if the space has any such.
fn accesses_at(space: &Space, direction: Direction, address: u32, cells: Vec<u32>) -> Option<Vec<Access>> {
    let access =
        |register: Arc<Register>, cells| Access { direction, items: register.unpack(cells), register };
    if let Some(register) = whole_burst(space, address, cells.len(), direction) {
        return Some(vec![access(register, cells)]);
    }
    // Several cells are taken as consecutive addresses only if the profile shows that the chip has bursts.
    if space.width.is_none() || cells.is_empty() || cells.len() > 1 && !has_bursts(space) {
        return None;
    }
    let addresses = address..=u32::MAX;
    Some(
        addresses
            .zip(cells)
            .map(|(address, cell)| access(space.at(address, direction), vec![cell]))
            .collect(),
    )
}

fn has_bursts(space: &Space) -> bool {
    space.registers.values().any(|register| register.is(Attribute::Burst))
}

/// The burst register that starts at `address` and has exactly this many cells.
fn whole_burst(space: &Space, address: u32, cells: usize, direction: Direction) -> Option<Arc<Register>> {
    let register = space.covering(address, direction)?;
    let is_all_of_it = register.address == address && register.cells() as usize == cells;
    (register.is(Attribute::Burst) && is_all_of_it).then(|| register.clone())
}

/// One access to a device on the sensor bus.
#[derive(Clone, Copy, Debug)]
pub struct SensorBusAccess {
    pub direction: Direction,
    /// `None` if the device was selected before the capture began.
    pub device: Option<BusAddress>,
    /// `None` in a scan, which names no register.
    pub address: Option<u32>,
    /// `None` if the device did not acknowledge its address.
    pub value: Option<u32>,
    pub widths: RegisterWidths,
}

/// The part that a bridge access plays in driving the sensor bus or an engine.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum BusRole {
    Unrelated,
    /// It touches one of the bus's registers, and a cycle may or may not follow.
    Preparing,
    /// It is part of a cycle.
    Driving,
}

/// The size in bytes of a device's register addresses, and of its register values.
pub type RegisterWidths = (usize, usize);

/// Gives the widths of the device at a bus address, if they are known.
type WidthLookup<'a> = &'a dyn Fn(BusAddress) -> Option<RegisterWidths>;

/// The role of a bridge access, and the accesses on the sensor bus that it completes.
type BusStep = (BusRole, Vec<SensorBusAccess>);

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
            BusMaster::Requests(_) | BusMaster::Link => None,
        }
    }

    /// `cache` must already include `access`.
    pub fn see(&mut self, access: &Access, cache: &RegisterCache, widths_of: WidthLookup) -> BusStep {
        match self {
            Self::Engine(dissector) => dissector.see(access, cache, widths_of),
            Self::Pins(dissector) => dissector.see(access, cache, widths_of),
        }
    }

    /// The write that was under way when the capture ended, if it is complete.
    pub fn finish(&mut self) -> Vec<SensorBusAccess> {
        match self {
            Self::Engine(dissector) => dissector.finish(),
            Self::Pins(_) => Vec::new(),
        }
    }
}
