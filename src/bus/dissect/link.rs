//! Recognises a bridge's register accesses in the messages on its own link: I2C, SPI, serial or parallel.

use std::sync::Arc;

use super::whole_burst;
use crate::bus::Access;
use crate::bus::messages::number;
use crate::link::{LinkKind, Message};
use crate::profile::{Attribute, Direction, Profile, Slots, Space};

/// Turns the messages of one link into accesses.
#[derive(Default)]
pub struct LinkDissector {
    /// On I2C: the address that the last write named.
    pointer: Option<u32>,
}

impl LinkDissector {
    /// The accesses that a message makes, or `None` if the profile does not explain it. A write that only sets the
    /// address makes none.
    pub fn see(&mut self, bridge: &Profile, link: LinkKind, message: &Message) -> Option<Vec<Access>> {
        let direction = if message.is_read { Direction::Read } else { Direction::Write };
        let mut spaces = bridge.spaces.values().filter(|space| space.page.is_none());
        let (space, (address, data)) =
            spaces.find_map(|space| Some((space, self.locate(space, link, direction, message)?)))?;
        let register = space.at(address, direction);
        let cells: Vec<_> = data.chunks(space.cell_bits() as usize / 8).map(number).collect();
        let register = match whole_burst(space, address, cells.len(), direction) {
            _ if cells.is_empty() && !message.is_read => return Some(Vec::new()),
            Some(burst) => burst,
            None if cells.len() == 1 && !register.is(Attribute::Port) => register,
            None => Arc::new(register.as_port(cells.len()).ok()?),
        };
        Some(vec![Access { direction, items: register.unpack(cells), register }])
    }

    /// The message's address and data, if it is for this space.
    fn locate<'m>(
        &mut self,
        space: &Space,
        link: LinkKind,
        direction: Direction,
        message: &'m Message,
    ) -> Option<(u32, &'m [u8])> {
        if let Some(command) = space.via.command(link, direction) {
            let mut slots = Slots::default();
            let fits = command.decode(message.head.into(), 8, &mut slots);
            return if fits { Some((slots.address, &message.data)) } else { None };
        }
        let i2c = space.via.i2c.filter(|i2c| link == LinkKind::I2c && i2c.address.0 == message.head)?;
        if message.is_read {
            return Some((self.pointer?, &message.data));
        }
        let (index, data) = message.data.split_at_checked(i2c.index_bits as usize / 8)?;
        let address = number(index);
        self.pointer = Some(address);
        Some((address, data))
    }
}
