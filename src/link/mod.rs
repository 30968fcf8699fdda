//! Moves bytes to and from a device, and owns the clock.
//!
//! A link knows nothing of registers or pictures. Everything above it runs the same whether the
//! device is real or simulated.

pub mod descriptors;
mod dry_run;
mod fault;
mod journal;
#[cfg(target_os = "linux")]
pub mod linux;
mod locks;
mod message;
pub mod parport;
mod settings;
mod transfer;
pub mod usb;
pub mod uvc;
pub mod v4l2;

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::error::Status;
pub use descriptors::{AltSetting, Descriptors, UsbId};
pub use dry_run::{DryRunLog, PlannedAccess, PlannedTransfer};
pub use fault::LinkFault;
pub use journal::{Answer, HostEvent, Journal, JournalBackend, Operator};
pub use message::{I2cAdapter, Message, MessageLimits, MessageStart};
pub use settings::{LinkSettings, ParportSettings, SerialSettings, SpiSettings};
pub use transfer::{
    BulkTransfer, IsoTransfer, Packet, PacketError, SetupPacket, StandardRequest, VideoPipe, VideoTransfer,
    VideoTransferRef,
};
use v4l2::{V4l2Port, VideoNode};

/// An open device: its identity, its clock and its lock. Bytes move through the port that it offers.
///
/// One thread makes all the calls. An error that callers may act on has a [`LinkFault`] in its chain. No method of
/// this trait has a default, so that a link which wraps another cannot forget to pass one on.
pub trait Link: Send {
    fn identity(&self) -> &Identity;

    /// Time since the link was opened. Every limit and rate is measured on this clock.
    fn now(&self) -> Duration;

    fn sleep(&mut self, time: Duration);

    /// Keeps other processes off the registers during an access of several steps.
    fn lock(&mut self) -> Result<()>;

    fn unlock(&mut self);

    fn port(&mut self) -> Port<'_>;

    /// The last call: finishes whatever could fail and so cannot be left to `Drop`.
    fn close(&mut self) -> Result<()>;
}

/// The way in which a link moves bytes.
pub enum Port<'a> {
    Usb(&'a mut dyn UsbPort),
    Message(&'a mut dyn MessagePort),
    V4l2(&'a mut dyn V4l2Port),
}

/// Control requests and a video endpoint.
pub trait UsbPort {
    /// One control transfer: `data` is sent or filled, as `setup` says. Returns the bytes moved.
    fn control(&mut self, setup: SetupPacket, data: &mut [u8], timeout: Duration) -> Result<usize>;

    /// Takes an interface for capture, from the kernel's driver if need be.
    fn claim(&mut self, interface: u8) -> Result<()>;

    /// Gives up the claim. With `rebind`, a driver that was detached gets the device back.
    fn release(&mut self, interface: u8, rebind: bool) -> Result<()>;

    /// Selects an alternate setting of a claimed interface. May fail with [`LinkFault::NoBandwidth`].
    fn select_setting(&mut self, interface: u8, setting: u8) -> Result<()>;

    /// Ends a stall of a claimed endpoint, and resets its data toggle on both sides.
    fn clear_halt(&mut self, endpoint: u8) -> Result<()>;

    /// Queues transfers on a claimed endpoint. May fail with [`LinkFault::NoBandwidth`].
    fn start_video(&mut self, pipe: VideoPipe) -> Result<()>;

    /// The next completed transfer, or `None` if there was none within a short wait (20 ms on a real device).
    fn next_transfer(&mut self) -> Result<Option<VideoTransfer>>;

    /// Forgets the transfers that have completed and not been taken. Only a real device has any.
    fn drop_backlog(&mut self);

    fn stop_video(&mut self);
}

/// Messages on I2C, SPI, a parallel port or a serial line.
pub trait MessagePort {
    /// Sends one message. A read fills its data, and shortens it if the device falls silent.
    fn exchange(&mut self, message: &mut Message) -> Result<()>;

    /// On I2C: sends messages to one device as one transfer, joined by repeated starts, so that nobody comes between them.
    fn exchange_combined(&mut self, messages: &mut [Message]) -> Result<()>;

    /// Marks this process as the one that captures from the device, until the link is closed.
    fn lock_capture(&mut self) -> Result<()>;
}

impl dyn Link + '_ {
    pub fn usb(&mut self) -> Result<&mut dyn UsbPort> {
        match self.port() {
            Port::Usb(port) => Ok(port),
            Port::Message(_) | Port::V4l2(_) => Err(Status::Usage.error("the device is not on USB")),
        }
    }

    pub fn messages(&mut self) -> Result<&mut dyn MessagePort> {
        match self.port() {
            Port::Message(port) => Ok(port),
            Port::V4l2(port) => Ok(port),
            Port::Usb(_) => Err(Status::Usage.error("the device takes only USB requests")),
        }
    }

    pub fn v4l2(&mut self) -> Result<&mut dyn V4l2Port> {
        match self.port() {
            Port::V4l2(port) => Ok(port),
            Port::Usb(_) | Port::Message(_) => Err(Status::Usage.error("the device is not a V4L2 device")),
        }
    }
}

/// The kind of connection to a device.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum LinkKind {
    #[default]
    Usb,
    I2c,
    Parport,
    Spi,
    Serial,
    V4l2,
}

impl LinkKind {
    pub const ALL: [Self; 6] = [Self::Usb, Self::I2c, Self::Parport, Self::Spi, Self::Serial, Self::V4l2];

    /// Its name in `$link` and in a profile's `links`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Usb => "usb",
            Self::I2c => "i2c",
            Self::Parport => "parport",
            Self::Spi => "spi",
            Self::Serial => "serial",
            Self::V4l2 => "v4l2",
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
    /// What the host's adapter can do, on I2C. A trace of format 1 does not record it, so its replay skips the checks
    /// that depend on it.
    pub adapter: Option<I2cAdapter>,
    /// On V4L2: the driver, its formats and controls, and its sensor.
    pub video_node: Option<Arc<VideoNode>>,
}
