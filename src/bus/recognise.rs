//! Reads a profile's spaces backwards: from control requests to the bridge's register accesses.

use super::{Known, usb};
use crate::link::Setup;
use crate::profile::{Board, Direction};

/// Follows one device's requests, and keeps what they show of its registers.
pub struct Recogniser {
    pub board: Board,
    pub known: Known,
}

impl Recogniser {
    /// Takes a request that succeeded.
    pub fn see(&mut self, setup: Setup, data: &[u8]) {
        let direction = if setup.is_read() { Direction::Read } else { Direction::Write };
        for space in self.board.bridge.spaces.values() {
            let template = space.via.usb.as_ref().and_then(|requests| requests.towards(direction));
            let Some(slots) =
                template.and_then(|template| usb::recognise(template, direction, setup, data, space.width))
            else {
                continue;
            };
            let register = space.at(slots.address, direction);
            match direction {
                Direction::Read => self.known.note_read(&register, &[slots.data]),
                Direction::Write => self.known.note_write(&register, &[slots.data]),
            }
        }
    }
}
