//! From the messages on a bridge's own link to its registers.

use std::sync::Arc;

use super::whole_burst;
use crate::bus::Access;
use crate::bus::messages::number;
use crate::link::{LinkKind, Message};
use crate::profile::{Attribute, Direction, Profile, Slots, Space};

#[derive(Default)]
pub struct LinkDissector {
    /// On I2C: the address that the last write named.
    pointer: Option<u32>,
}

impl LinkDissector {
    /// `None` if the profile does not explain the message. One that only names an address makes no access.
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

    /// The address in this space that the message is for, and its data.
    fn locate<'m>(
        &mut self,
        space: &Space,
        link: LinkKind,
        direction: Direction,
        message: &'m Message,
    ) -> Option<(u32, &'m [u8])> {
        if let Some(command) = space.via.command(link, direction) {
            let mut slots = Slots::default();
            return command
                .decode(message.head.into(), 8, &mut slots)
                .then_some((slots.address, &message.data));
        }
        let i2c = space.via.i2c.filter(|i2c| link == LinkKind::I2c && i2c.address.0 == message.head)?;
        if message.is_read {
            return Some((self.pointer?, &message.data));
        }
        let (index, data) = message.data.split_at_checked(i2c.index_bits as usize / 8)?;
        Some((*self.pointer.insert(number(index)), data))
    }
}
