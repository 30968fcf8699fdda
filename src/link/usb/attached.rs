//! Lists the USB devices of this machine, and opens one.

use std::path::PathBuf;

use anyhow::{Context as _, Error, Result};
use rusb::{Context, Device, DeviceHandle, UsbContext, Version};

use super::errors::fault;
use super::sysfs;
use crate::error::{Advise, Status};
use crate::link::UsbId;
use crate::link::descriptors::{CONFIGURATION, DEVICE, ENDPOINT, INTERFACE};
use crate::link::locks::Locks;

/// A device that is plugged in. Nothing has been sent to it.
pub struct Attached {
    pub id: UsbId,
    /// Such as `1-4.2`. Unlike the address, it survives replugging.
    pub port: String,
    device: Device<Context>,
}

/// A machine with no USB bus has no devices, which is no error.
pub fn attached() -> Vec<Attached> {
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
        (!ports.is_empty()).then(|| Attached {
            id,
            port: format!("{}-{}", device.bus_number(), ports.join(".")),
            device,
        })
    };
    let mut attached: Vec<_> = devices.iter().filter_map(describe).collect();
    attached.sort_by(|a, b| a.port.cmp(&b.port));
    attached
}

impl Attached {
    /// As `-d` takes it.
    pub fn name(&self) -> String {
        format!("usb:{}", self.port)
    }

    pub fn driver(&self) -> Option<String> {
        sysfs::driver(&self.port)
    }

    pub(super) fn open(&self) -> Result<(DeviceHandle<Context>, Locks)> {
        let handle = self.device.open().map_err(|error| self.explain(error).status(Status::NoDevice))?;
        let node = format!("/dev/bus/usb/{:03}/{:03}", self.device.bus_number(), self.device.address());
        Ok((handle, Locks::on(&PathBuf::from(node))))
    }

    fn explain(&self, error: rusb::Error) -> Error {
        let UsbId { vendor, product } = self.id;
        match error {
            rusb::Error::Access if cfg!(target_os = "linux") => Error::msg(format!("no permission to open {} ({})", self.name(), self.id)).hint(format!(
                "put this udev rule in /etc/udev/rules.d/70-bridgecam.rules, then plug the camera in again:\n\
                 SUBSYSTEM==\"usb\", ATTR{{idVendor}}==\"{vendor:04x}\", ATTR{{idProduct}}==\"{product:04x}\", \
                 MODE=\"0660\", GROUP=\"video\", TAG+=\"uaccess\""
            )),
            rusb::Error::NotSupported | rusb::Error::NotFound if cfg!(windows) => {
                Error::msg(format!("{} ({}) has no driver that libusb can use", self.name(), self.id))
                    .hint("install WinUSB for it")
            }
            other => fault(other).context(format!("cannot open {}", self.name())),
        }
    }

    /// The system's copy of the descriptors in wire form, so that the device need not be asked again.
    pub(super) fn descriptors(&self) -> Result<Vec<u8>> {
        // A device that the host could not power has no active configuration.
        let configuration =
            self.device.active_config_descriptor().or_else(|_| self.device.config_descriptor(0));
        let both = self.device.device_descriptor().and_then(|device| Ok((device, configuration?)));
        let (device, configuration) = both.map_err(fault).context("cannot read the descriptors")?;

        let mut body = configuration.extra().to_vec();
        for setting in configuration.interfaces().flat_map(|interface| interface.descriptors()) {
            body.extend([
                9,
                INTERFACE,
                setting.interface_number(),
                setting.setting_number(),
                setting.num_endpoints(),
            ]);
            body.extend([setting.class_code(), setting.sub_class_code(), setting.protocol_code(), 0]);
            body.extend(setting.extra());
            for endpoint in setting.endpoint_descriptors() {
                let attributes = endpoint.transfer_type() as u8 | (endpoint.sync_type() as u8) << 2;
                let [low, high] = endpoint.max_packet_size().to_le_bytes();
                body.extend([7, ENDPOINT, endpoint.address(), attributes, low, high, endpoint.interval()]);
                body.extend(endpoint.extra().unwrap_or_default());
            }
        }

        let bcd = |Version(major, minor, patch)| [(minor << 4) | patch, ((major / 10) << 4) | (major % 10)];
        let attributes =
            0x80 | u8::from(configuration.self_powered()) << 6 | u8::from(configuration.remote_wakeup()) << 5;
        let pieces: [&[u8]; 12] = [
            &[18, DEVICE],
            &bcd(device.usb_version()),
            &[device.class_code(), device.sub_class_code(), device.protocol_code(), device.max_packet_size()],
            &self.id.vendor.to_le_bytes(),
            &self.id.product.to_le_bytes(),
            &bcd(device.device_version()),
            // No strings, and so no serial number.
            &[0, 0, 0, device.num_configurations()],
            &[9, CONFIGURATION],
            &(9 + body.len() as u16).to_le_bytes(),
            &[configuration.num_interfaces(), configuration.number(), 0],
            &[attributes, (configuration.max_power() / 2) as u8],
            &body,
        ];
        Ok(pieces.concat())
    }
}
