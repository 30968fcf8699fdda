//! Lists the USB devices of this machine, and opens one.

use std::fs::File;
use std::path::PathBuf;

use anyhow::{Context as _, Result};
use rusb::{Context, Device, DeviceHandle, UsbContext};

use super::errors::fault;
use super::host::OperatingSystem;
use super::{rebuild, sysfs};
use crate::error::{Advise, Status};
use crate::link::UsbId;
use crate::link::locks::Locks;

/// A device that is plugged in. Nothing has been sent to it.
pub struct UsbDevice {
    pub id: UsbId,
    /// Such as `1-4.2`. Unlike the address, it survives replugging.
    pub port: String,
    device: Device<Context>,
}

/// A machine with no USB bus has no devices, which is no error.
pub fn attached() -> Vec<UsbDevice> {
    // Never rusb's global context, which panics on such a machine.
    let devices = Context::new().and_then(|context| context.devices());
    let Ok(devices) = devices.inspect_err(|error| log::debug!("no USB bus: {error}")) else {
        return Vec::new();
    };
    let describe = |device: Device<Context>| {
        let descriptor = device.device_descriptor().ok()?;
        let ports: Vec<_> = device.port_numbers().ok()?.iter().map(u8::to_string).collect();
        let id = UsbId { vendor: descriptor.vendor_id(), product: descriptor.product_id() };
        // A root hub is on no port.
        (!ports.is_empty()).then(|| UsbDevice {
            id,
            port: format!("{}-{}", device.bus_number(), ports.join(".")),
            device,
        })
    };
    let mut attached: Vec<_> = devices.iter().filter_map(describe).collect();
    attached.sort_by(|a, b| a.port.cmp(&b.port));
    attached
}

impl UsbDevice {
    /// As `-d` takes it.
    pub fn name(&self) -> String {
        format!("usb:{}", self.port)
    }

    pub fn driver(&self) -> Option<String> {
        sysfs::driver(&self.port)
    }

    /// The first node that a kernel driver has made for it, such as `/dev/video0`.
    pub fn video_node(&self) -> Option<PathBuf> {
        sysfs::video_node(&self.port)
    }

    pub(super) fn open(&self) -> Result<(DeviceHandle<Context>, Locks)> {
        let opened =
            self.device.open().map_err(|error| OperatingSystem::THIS.explain_opening(error, self.id));
        let handle = opened
            .with_context(|| format!("cannot open {} ({})", self.name(), self.id))
            .status(Status::NoDevice)?;
        let node = format!("/dev/bus/usb/{:03}/{:03}", self.device.bus_number(), self.device.address());
        Ok((handle, Locks::new(File::options().read(true).write(true).open(node).ok(), self.name())))
    }

    /// The device and configuration descriptors, from the operating system's copy. The device is not opened.
    pub fn descriptors(&self) -> Result<Vec<u8>> {
        rebuild::descriptors(&self.device).map_err(fault).context("cannot read the descriptors")
    }
}
