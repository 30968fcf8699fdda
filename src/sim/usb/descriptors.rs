//! The descriptors of a device whose work is done by one interface (USB 2.0, section 9.6).

use super::{CameraLayout, DescriptorSet, Microphone, Speed, VideoSource};
use crate::link::UsbId;

pub const DEVICE: u8 = 1;
pub const CONFIGURATION: u8 = 2;
pub const STRING: u8 = 3;
pub const INTERFACE: u8 = 4;
pub const ENDPOINT: u8 = 5;

const CONFIGURATION_VALUE: u8 = 1;
pub const VENDOR_CLASS: u8 = 0xFF;
pub const ISOCHRONOUS: u8 = 0x01;
pub const BULK: u8 = 0x02;
pub const INTERRUPT: u8 = 0x03;

const BUS_POWERED: u8 = 0x80;
const REMOTE_WAKEUP: u8 = 0x20;
/// In units of 2 mA.
const MAX_POWER: u8 = 250;
const INTERRUPT_PACKET_SIZE: u16 = 1;
const INTERRUPT_INTERVAL: u8 = 32;
/// A high-bandwidth endpoint splits a larger packet into two or three transactions.
const MAX_TRANSACTION_SIZE: u16 = 1024;

/// What the descriptors of any device are made from.
#[derive(Clone)]
pub struct DeviceLayout {
    pub usb_version: u16,
    pub speed: Speed,
    pub id: UsbId,
    pub release: u16,
    /// The main interface's class, and its endpoints in each alternate setting.
    pub class: u8,
    pub settings: Vec<Vec<EndpointLayout>>,
    pub extras: Extras,
}

/// What one endpoint descriptor is made from.
#[derive(Clone, Copy)]
pub struct EndpointLayout {
    /// With its direction in bit 7.
    pub address: u8,
    kind: u8,
    packet_size: u16,
    interval: u8,
}

/// What a camera model says of itself. The endpoints of each setting are derived from it.
#[derive(Clone, Copy)]
pub struct CameraDescriptors {
    pub usb_version: u16,
    pub speed: Speed,
    pub id: UsbId,
    pub release: u16,
    pub video_class: u8,
    pub video_endpoint: u8,
    pub transport: Transport,
    /// The video endpoint's packet size in each alternate setting. If it is isochronous, that is all it sends in one bus frame.
    pub packet_sizes: &'static [u16],
    pub extras: Extras,
}

/// The transfer type of a video endpoint.
#[derive(Clone, Copy, PartialEq)]
pub enum Transport {
    Isochronous,
    Bulk,
}

/// The strings, endpoints and interfaces that only some devices have.
#[derive(Clone, Copy, Default)]
pub struct Extras {
    pub maker_name: Option<&'static str>,
    pub product_name: Option<&'static str>,
    pub serial_number: Option<u64>,
    pub remote_wakeup: bool,
    /// The number of the interface that does the work. Those before it have no endpoints.
    pub main_interface: u8,
    /// Comes before a camera's video endpoint in each setting.
    pub interrupt_endpoint: Option<u8>,
    /// These come after it.
    pub other_endpoints: &'static [EndpointLayout],
    pub microphone: Option<Microphone>,
}

impl EndpointLayout {
    pub const fn bulk(address: u8, packet_size: u16) -> Self {
        Self { address, kind: BULK, packet_size, interval: 0 }
    }

    pub const fn interrupt(address: u8, packet_size: u16) -> Self {
        Self { address, kind: INTERRUPT, packet_size, interval: INTERRUPT_INTERVAL }
    }

    pub const fn with_interval(self, interval: u8) -> Self {
        Self { interval, ..self }
    }

    pub fn isochronous(address: u8, bytes_per_bus_frame: u16) -> Self {
        let transactions = bytes_per_bus_frame.div_ceil(MAX_TRANSACTION_SIZE).max(1);
        let packet_size = (transactions - 1) << 11 | bytes_per_bus_frame.div_ceil(transactions);
        Self { address, kind: ISOCHRONOUS, packet_size, interval: 1 }
    }

    pub fn descriptor(&self) -> Vec<u8> {
        descriptor(ENDPOINT, &[&[self.address, self.kind], &self.packet_size.to_le_bytes(), &[self.interval]])
    }
}

impl From<CameraDescriptors> for CameraLayout {
    fn from(camera: CameraDescriptors) -> Self {
        let CameraDescriptors { usb_version, speed, id, release, video_class: class, extras, .. } = camera;
        let settings = camera.packet_sizes.iter().map(|&size| camera.endpoints(size)).collect();
        Self {
            descriptors: DeviceLayout { usb_version, speed, id, release, class, settings, extras }
                .descriptors(),
            video: vec![VideoSource { interface: extras.main_interface, endpoint: camera.video_endpoint }],
            control_interfaces: Vec::new(),
        }
    }
}

impl CameraDescriptors {
    /// The endpoints of the setting whose video packets have this size.
    fn endpoints(&self, packet_size: u16) -> Vec<EndpointLayout> {
        let mut endpoints = Vec::new();
        if let Some(address) = self.extras.interrupt_endpoint {
            endpoints.push(EndpointLayout::interrupt(address, INTERRUPT_PACKET_SIZE));
        }
        endpoints.push(match self.transport {
            Transport::Isochronous => EndpointLayout::isochronous(self.video_endpoint, packet_size),
            Transport::Bulk => EndpointLayout::bulk(self.video_endpoint, packet_size),
        });
        endpoints.extend(self.extras.other_endpoints);
        endpoints
    }
}

impl DeviceLayout {
    pub fn descriptors(&self) -> DescriptorSet {
        DescriptorSet {
            speed: self.speed,
            device: self.device(),
            configuration: self.configuration(),
            strings: self.strings().into_iter().flatten().collect(),
        }
    }

    fn device(&self) -> Vec<u8> {
        let (no_class, configurations) = ([0; 3], [1]);
        let mut indices = 1..;
        let strings = self.strings().map(|text| text.and_then(|_| indices.next()).unwrap_or(0));
        descriptor(
            DEVICE,
            &[
                &self.usb_version.to_le_bytes(),
                &no_class,
                &[self.speed.control_packet_size()],
                &self.id.vendor.to_le_bytes(),
                &self.id.product.to_le_bytes(),
                &self.release.to_le_bytes(),
                &strings,
                &configurations,
            ],
        )
    }

    /// The configuration, followed by each interface's settings and their endpoints.
    fn configuration(&self) -> Vec<u8> {
        let main = self.extras.main_interface;
        let mut settings: Vec<_> = (0..main).flat_map(|interface| self.setting(interface, 0, &[])).collect();
        for (number, endpoints) in (0..).zip(&self.settings) {
            settings.extend(self.setting(main, number, endpoints));
        }
        if let Some(microphone) = self.extras.microphone {
            settings.extend(microphone.descriptors(self.speed));
        }
        let total_length = (9 + settings.len() as u16).to_le_bytes();
        let attributes = BUS_POWERED | if self.extras.remote_wakeup { REMOTE_WAKEUP } else { 0 };
        let interfaces = main + 1 + self.extras.microphone.map_or(0, |_| Microphone::INTERFACES);
        let rest = [interfaces, CONFIGURATION_VALUE, 0, attributes, MAX_POWER];
        [descriptor(CONFIGURATION, &[&total_length, &rest]), settings].concat()
    }

    fn strings(&self) -> [Option<String>; 3] {
        let Extras { maker_name, product_name, serial_number, .. } = self.extras;
        let serial_number = serial_number.map(|number| format!("{number:016X}"));
        [maker_name.map(String::from), product_name.map(String::from), serial_number]
    }

    fn setting(&self, interface: u8, number: u8, endpoints: &[EndpointLayout]) -> Vec<u8> {
        let interface = [interface, number, endpoints.len() as u8, self.class, 0, 0, 0];
        [
            descriptor(INTERFACE, &[&interface]),
            endpoints.iter().flat_map(EndpointLayout::descriptor).collect(),
        ]
        .concat()
    }
}

pub fn descriptor(kind: u8, fields: &[&[u8]]) -> Vec<u8> {
    let body = fields.concat();
    [vec![2 + body.len() as u8, kind], body].concat()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::link::Descriptors;

    #[test]
    fn a_high_bandwidth_endpoint_states_its_transactions() {
        let field = |bytes| EndpointLayout::isochronous(0x81, bytes).packet_size;
        assert_eq!([0, 1023, 1024, 1600, 3060, 3072].map(field), [0, 0x03FF, 0x0400, 0x0B20, 0x13FC, 0x1400]);
        let setting = descriptor(INTERFACE, &[&[0, 0, 1, VENDOR_CLASS, 0, 0, 0]]);
        let bytes = [setting, EndpointLayout::isochronous(0x81, 3060).descriptor()].concat();
        assert_eq!(Descriptors(&bytes).settings(0, 0x81)[0].packet_size, 3060);
    }
}
