//! I2C messages in Linux's form, link type 209: a bus number, flags, the 8-bit address, and the data.

use super::urb::Record;
use crate::link::Message;
use crate::trace::event::{Content, Outcome};
use crate::trace::{Address, Event};

pub const READ: u32 = 1;
/// Our own, since the format has no way to say it.
pub const NOT_ACKNOWLEDGED: u32 = 1 << 31;
/// A bus is followed as one device.
const DEVICE: u16 = 1;

/// `None` also for a record that tells of the bus's state, which has the top bit of its bus number set.
pub fn read(record: &Record) -> Option<Event> {
    let &[bus @ ..0x80, a, b, c, d, address, ref data @ ..] = record.data else { return None };
    let flags = u32::from_be_bytes([a, b, c, d]);
    (!record.is_cut()).then(|| Event {
        time: record.time,
        device: Address { bus: bus.into(), address: DEVICE },
        endpoint: 0,
        outcome: if flags & NOT_ACKNOWLEDGED == 0 { Outcome::Done } else { Outcome::Failed },
        content: Content::I2c(Message {
            is_read: flags & READ != 0,
            ..Message::write(address >> 1, data.into())
        }),
    })
}
