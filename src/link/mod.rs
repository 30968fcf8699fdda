//! Moves bytes to and from a device, and owns the clock.
//!
//! A link knows nothing of registers or pictures. Everything above it runs the same whether the
//! device is real or simulated.

pub mod descriptors;
mod fault;
#[cfg(target_os = "linux")]
pub mod linux;
mod locks;
mod message;
pub mod parport;
mod settings;
pub mod usb;
mod wire;

use std::time::Duration;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::error::Status;
pub use descriptors::{AltSetting, Descriptors, UsbId};
pub use fault::LinkFault;
pub use message::{Message, MessageLimits, MessageStart};
pub use settings::{LinkSettings, ParportSettings, SerialSettings, SpiSettings};
pub use wire::{IsoTransfer, Packet, PacketError, SetupPacket, StandardRequest};

/// An open device. One thread makes all the calls. Those of another kind of link fail.
///
/// An error that callers may act on has a [`LinkFault`] in its chain.
pub trait Link: Send {
    fn identity(&self) -> &Identity;

    /// Time since the link was opened. Every limit and rate is measured on this clock.
    fn now(&self) -> Duration;
    fn sleep(&mut self, time: Duration);

    /// One control transfer: `data` is sent or filled, as `setup` says. Gives the bytes moved.
    fn control(&mut self, _setup: SetupPacket, _data: &mut [u8], _timeout: Duration) -> Result<usize> {
        self.identity().is_not_usb()
    }

    /// One message, on any link but USB. A read fills its data, and shortens it if the device falls silent.
    fn exchange(&mut self, _message: &mut Message) -> Result<()> {
        Err(Status::Usage.error(format!("{} takes only USB requests", self.identity().name)))
    }

    /// Keeps other processes off the registers during an access of several steps.
    fn lock(&mut self) -> Result<()> {
        Ok(())
    }
    fn unlock(&mut self) {}

    /// Takes the device for capture: on USB an interface, from the kernel's driver if need be.
    fn claim(&mut self, _interface: u8) -> Result<()> {
        Ok(())
    }
    /// Gives up the claim. With `rebind`, a driver that was detached gets the device back.
    fn release(&mut self, _interface: u8, _rebind: bool) -> Result<()> {
        Ok(())
    }

    /// Selects an alternate setting of a claimed interface. May fail with [`LinkFault::NoBandwidth`].
    fn select_setting(&mut self, _interface: u8, _setting: u8) -> Result<()> {
        self.identity().is_not_usb()
    }

    /// Starts receiving isochronous packets. May fail with [`LinkFault::NoBandwidth`].
    fn start_video(&mut self, _endpoint: u8, _packet_size: usize) -> Result<()> {
        self.identity().is_not_usb()
    }
    /// The next completed transfer, or `None` if there was none for a moment.
    fn next_transfer(&mut self) -> Result<Option<IsoTransfer>> {
        self.identity().is_not_usb()
    }
    /// Forgets the transfers that have completed and not been taken. Only a real device has any.
    fn drop_backlog(&mut self) {}
    fn stop_video(&mut self) {}

    /// Hears what the next transfers are for. A trace shows it beside them.
    fn describe(&mut self, _purpose: &dyn Fn() -> String) {}

    /// Whether `event` counts as having happened. A trace records it, and a replay repeats it.
    fn poll_event(&mut self, _mishap: HostEvent, happened: bool) -> bool {
        happened
    }

    /// The last call: finishes whatever could fail and so cannot be left to `Drop`.
    fn close(&mut self) -> Result<()> {
        Ok(())
    }
}

/// What changes the course of a run, yet never reaches the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum HostEvent {
    Interrupted,
    OutputFull,
    OutputClosed,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum LinkKind {
    #[default]
    Usb,
    I2c,
    Parport,
    Spi,
    Serial,
}

impl LinkKind {
    pub const ALL: [Self; 5] = [Self::Usb, Self::I2c, Self::Parport, Self::Spi, Self::Serial];

    /// As `$link` and a profile's `links` have it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Usb => "usb",
            Self::I2c => "i2c",
            Self::Parport => "parport",
            Self::Spi => "spi",
            Self::Serial => "serial",
        }
    }
}

/// What is known of a device without talking to it.
#[derive(Clone, Debug, Default)]
pub struct Identity {
    /// The device as `-d` takes it.
    pub name: String,
    pub link: LinkKind,
    pub simulated: bool,
    /// Video does not wait for us, so a slow consumer costs frames.
    pub real_time: bool,
    /// The kernel driver that is bound to it.
    pub driver: Option<String>,
    /// The device descriptor, followed by the whole configuration descriptor.
    pub descriptors: Vec<u8>,
    /// What a device on a parallel port says of itself.
    pub device_id: Option<String>,
    pub longest: MessageLimits,
}

impl Identity {
    fn is_not_usb<T>(&self) -> Result<T> {
        Err(Status::Usage.error(format!("{} is not on USB", self.name)))
    }
}
