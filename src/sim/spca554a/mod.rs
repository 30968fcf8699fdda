//! Sunplus's SPCA554A (data sheet v0.2), running a made-up firmware.
//!
//! Where the data sheet is silent or contradicts itself, `docs/reference/models/spca554a.md` says what is assumed.

mod board;
mod chip;
mod cp210x;
mod eeprom;
mod firmware;
mod link;
mod memory;
mod options;
mod picture;
mod port;
mod spi_adapter;
#[cfg(test)]
mod tests;
mod usb;

use anyhow::Result;

use super::tiny_usb::TinyUsb;
use super::usb::Plugged;
use crate::error::Status;
use crate::link::{Link, LinkSettings};
use cp210x::Cp210x;
use link::WiredLink;
use spi_adapter::SpiAdapter;

pub use board::Spca554aBoard;
pub use chip::Spca554a;
pub use options::{HostInterface, Options};
pub use usb::Spca554aUsb;

/// A link of any kind but USB, in virtual time.
pub fn open(name: String, board: Spca554aBoard, settings: LinkSettings) -> Result<Box<dyn Link>> {
    if board.options.adapter.is_some() {
        return Err(Status::Usage.error("simulator option `adapter` applies only to `sim serve`"));
    }
    Ok(Box::new(WiredLink::new(name, board, settings)))
}

/// The same link, behind a USB adapter.
pub fn offer(board: Spca554aBoard) -> Plugged {
    match board.options.wiring {
        HostInterface::Spi => Plugged::adapter(SpiAdapter::new(board)),
        HostInterface::Serial => {
            Plugged::adapter(Cp210x::new(board.options.adapter.unwrap_or_default(), board))
        }
        _ => {
            let bus = WiredLink::new(String::new(), board, LinkSettings::default());
            Plugged::adapter(TinyUsb::new(Box::new(bus)))
        }
    }
}
