//! Reads a profile backwards: from requests and messages to the bridge's registers, and from those to the sensor's.

mod engine;
mod link;
mod messages;
mod pins;

use std::sync::Arc;

use super::{Known, usb};
use crate::link::Setup;
use crate::profile::{BusAddress, Direction, Master, Profile, Quality, Register, Space};
pub use engine::EngineWatch;
pub use link::LinkWatch;
pub use messages::MessageWatch;
use pins::PinsWatch;

/// A register that was read or written in one go.
#[derive(Clone, Debug)]
pub struct Access {
    pub direction: Direction,
    pub register: Arc<Register>,
    pub items: Vec<u32>,
}

/// The accesses that a request makes, if the profile explains it.
pub fn recognise(bridge: &Profile, setup: Setup, data: &[u8]) -> Option<Vec<Access>> {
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
                    && space.registers.values().any(|register| register.is(Quality::Burst))) =>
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
        .filter(|register| register.is(Quality::Burst))
        .filter(is_all_of_it)
        .cloned()
}

/// What crossed the sensor bus.
#[derive(Clone, Copy, Debug)]
pub struct BusAccess {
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
pub enum Role {
    Unrelated,
    /// It touches one of the bus's registers, and a cycle may or may not follow.
    Preparing,
    /// It is part of a cycle.
    Driving,
}

/// The bytes in a device's register numbers, and in its registers.
pub type Layout = (usize, usize);

/// Follows a sensor bus through the bridge accesses that drive it.
pub enum BusWatch {
    Engine(EngineWatch),
    Pins(PinsWatch),
}

impl BusWatch {
    /// `None` if no bridge drives the bus.
    pub fn new(master: Master) -> Option<Self> {
        match master {
            Master::Engine(engine) => Some(Self::Engine(EngineWatch::new(engine))),
            Master::Pins(pins) => Some(Self::Pins(PinsWatch::new(pins))),
            Master::Link => None,
        }
    }

    /// `known` already holds `access`. Gives also the bus accesses that are now known to be over.
    pub fn see(
        &mut self,
        access: &Access,
        known: &Known,
        layout_of: &dyn Fn(BusAddress) -> Layout,
    ) -> (Role, Vec<BusAccess>) {
        match self {
            Self::Engine(watch) => {
                let (role, ended) = watch.see(access, known);
                (role, ended.into_iter().collect())
            }
            Self::Pins(watch) => watch.see(access, known, layout_of),
        }
    }

    /// The access that was under way when the capture ended, if it is complete.
    pub fn finish(&mut self) -> Option<BusAccess> {
        match self {
            Self::Engine(watch) => watch.finish(),
            Self::Pins(_) => None,
        }
    }
}
