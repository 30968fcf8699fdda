//! Follows every device in a log of I2C messages. `docs/reference/bus-logs.md` has the rules.
//!
//! Nothing on the wire says where a register's index ends, and the evidence may come last. So a log is read twice: a
//! `BusSurvey` finds the devices and what each is, and `decode_bus` then names their accesses.

mod choice;
mod comparison;
mod decoder;
mod device;
mod identity;
mod lengths;
mod survey;
mod writes;

use anyhow::Result;

pub use choice::{only_written_device, written_on_one_adapter};
pub use comparison::{DeviceDifference, compare_buses, state_of_device};
pub use decoder::{UnsplitBytes, decode_with_driver};
pub use device::{BusDevice, BusOptions, Evidence};
pub use survey::{BusLog, BusSurvey};
pub use writes::{steps_of_bus, writes_to_device};

use decoder::decode_bus;

use crate::error::{Advise, Status};
use crate::link::{LinkKind, Message};
use crate::trace::{CaptureReader, Event, EventContent};

pub(super) fn i2c_message(event: &Event) -> Option<&Message> {
    if let EventContent::Message(LinkKind::I2c, message) = &event.content { Some(message) } else { None }
}

/// The notes in a trace of ours would pile up if nobody took them.
fn next_event(reader: &mut CaptureReader) -> Result<Option<Event>> {
    reader.take_notes();
    reader.next_event().status(Status::File)
}
