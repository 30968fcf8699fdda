//! Register access: performs it on a link, and recognises it in a capture.

mod engine;
mod known;
mod live;
mod messages;
mod paper;
mod pins;
mod recall;
mod route;
mod turns;
mod usb;
mod watch;

use std::time::Duration;

use anyhow::Result;

pub use engine::Unfinished;
pub use known::Known;
pub use live::{Bus, SilentBridge};
pub use messages::Ending;
pub use paper::{Act, Paper, Sent};
pub use recall::{Readings, Recalling};
pub use watch::{Access, BusAccess, BusWatch, EngineWatch, Layout, LinkWatch, MessageWatch, Role, recognise};

use crate::profile::Register;

/// Registers that steps can run on: a device's, or those known from a capture or on paper.
///
/// A register's value is a list of items, of which most have one. `None` is an unknown value.
pub trait Registers {
    fn read(&mut self, register: &Register) -> Result<Option<Vec<u32>>>;
    fn write(&mut self, register: &Register, items: Option<&[u32]>) -> Result<()>;

    /// What was last written or read.
    fn known(&self) -> &Known;

    /// The device's clock. On paper there is none: nothing changes by itself, so nothing is waited for.
    fn now(&self) -> Option<Duration> {
        None
    }

    fn sleep(&mut self, _time: Duration) {}

    fn is_interrupted(&mut self) -> bool {
        false
    }
}
