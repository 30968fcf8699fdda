//! What a USB device says about itself (USB 2.0, section 9.6).

use std::fmt::{self, Display};
use std::str::FromStr;

use anyhow::{Error, Result, bail};

pub const DEVICE: u8 = 1;
pub const CONFIGURATION: u8 = 2;
pub const INTERFACE: u8 = 4;
pub const ENDPOINT: u8 = 5;
// These follow an endpoint at SuperSpeed, and at SuperSpeedPlus.
const COMPANION: u8 = 0x30;
const ISOCHRONOUS_COMPANION: u8 = 0x31;

// Transfer types.
const ISOCHRONOUS: u8 = 1;
const BULK: u8 = 2;

/// A vendor and product id, written as `05a9:a511`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct UsbId {
    pub vendor: u16,
    pub product: u16,
}

impl FromStr for UsbId {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let hex = |digits| u16::from_str_radix(digits, 16);
        match text.split_once(':').map(|(vendor, product)| (hex(vendor), hex(product))) {
            Some((Ok(vendor), Ok(product))) => Ok(Self { vendor, product }),
            _ => bail!("`{text}` is not a USB id such as 05a9:a511"),
        }
    }
}

impl Display for UsbId {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:04x}:{:04x}", self.vendor, self.product)
    }
}

impl serde::Serialize for UsbId {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// An alternate setting, with the bytes per interval that it gives one endpoint.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct AltSetting {
    pub number: u8,
    pub packet_size: usize,
}

/// Descriptors end to end, as they come off the wire. What is cut or malformed is ignored.
#[derive(Clone, Copy)]
pub struct Descriptors<'a>(pub &'a [u8]);

impl<'a> Descriptors<'a> {
    pub fn each(self) -> impl Iterator<Item = &'a [u8]> {
        let mut rest = self.0;
        std::iter::from_fn(move || {
            rest.split_off(..usize::from(*rest.first().filter(|&&length| length >= 2)?))
        })
    }

    pub fn id(self) -> Option<UsbId> {
        self.each().find_map(|descriptor| match *descriptor {
            [_, DEVICE, _, _, _, _, _, _, v0, v1, p0, p1, ..] => {
                Some(UsbId { vendor: u16::from_le_bytes([v0, v1]), product: u16::from_le_bytes([p0, p1]) })
            }
            _ => None,
        })
    }

    pub fn audio_interfaces(self) -> Vec<u8> {
        const AUDIO: u8 = 1;
        let number = |descriptor: &[u8]| {
            if let [_, INTERFACE, number, 0, _, AUDIO, ..] = *descriptor { Some(number) } else { None }
        };
        self.each().filter_map(number).collect()
    }

    /// The class of the interface that has this endpoint.
    pub fn class_of(self, endpoint: u8) -> Option<u8> {
        let mut class = None;
        for descriptor in self.each() {
            match *descriptor {
                [_, INTERFACE, _, _, _, its_class, ..] => class = Some(its_class),
                [_, ENDPOINT, address, ..] if address == endpoint => return class,
                _ => {}
            }
        }
        None
    }

    /// The settings of `interface`. One that lacks `endpoint` gives it 0 bytes.
    pub fn settings(self, interface: u8, endpoint: u8) -> Vec<AltSetting> {
        let setting = |(number, endpoints): (u8, Vec<Endpoint>)| {
            let found = endpoints.iter().rfind(|found| found.address == endpoint);
            AltSetting { number, packet_size: found.map_or(0, |found| found.packet_size) }
        };
        self.endpoints_by_setting(interface).into_iter().map(setting).collect()
    }

    /// Whether `interface` has an isochronous endpoint, of any size, in the setting that it starts in.
    pub fn is_isochronous_in_setting_0(self, interface: u8) -> bool {
        let matches = |(number, endpoints): (u8, Vec<Endpoint>)| {
            number == 0 && endpoints.iter().any(|endpoint| endpoint.transfer_type == ISOCHRONOUS)
        };
        self.endpoints_by_setting(interface).into_iter().any(matches)
    }

    /// The bus frames from one isochronous packet to the next, in the setting with this packet size.
    pub fn bus_frames_per_packet(self, endpoint: u8, packet_size: usize) -> u32 {
        let mut endpoints = Vec::new();
        for descriptor in self.each() {
            Endpoint::add(&mut endpoints, descriptor);
        }
        let found =
            endpoints.iter().find(|found| (found.address, found.packet_size) == (endpoint, packet_size));
        found.map_or(1, |found| 1 << (found.interval.clamp(1, 16) - 1))
    }

    /// The first setting of `interface` that has this endpoint says whether it is a bulk endpoint.
    pub fn is_bulk(self, interface: u8, endpoint: u8) -> bool {
        let mut endpoints =
            self.endpoints_by_setting(interface).into_iter().flat_map(|(_, endpoints)| endpoints);
        endpoints.find(|found| found.address == endpoint).is_some_and(|found| found.transfer_type == BULK)
    }

    fn endpoints_by_setting(self, interface: u8) -> Vec<(u8, Vec<Endpoint>)> {
        let mut settings: Vec<(u8, Vec<Endpoint>)> = Vec::new();
        let mut ours = false;
        for descriptor in self.each() {
            match (descriptor, settings.last_mut()) {
                (&[_, INTERFACE, owner, number, ..], _) => {
                    ours = owner == interface;
                    if ours {
                        settings.push((number, Vec::new()));
                    }
                }
                (_, Some((_, endpoints))) if ours => Endpoint::add(endpoints, descriptor),
                _ => {}
            }
        }
        settings
    }
}

struct Endpoint {
    address: u8,
    transfer_type: u8,
    packet_size: usize,
    interval: u8,
}

impl Endpoint {
    /// Takes an endpoint's descriptor, or a companion that states what the last one carries in each interval.
    fn add(endpoints: &mut Vec<Self>, descriptor: &[u8]) {
        match (descriptor, endpoints.last_mut().filter(|last| last.transfer_type == ISOCHRONOUS)) {
            (&[_, COMPANION, _, _, low, high, ..], Some(last)) => {
                last.packet_size = u16::from_le_bytes([low, high]).into();
            }
            // No bus carries 16 MB in an interval, so the fourth byte is not read.
            (&[_, ISOCHRONOUS_COMPANION, _, _, low, middle, high, ..], Some(last)) => {
                last.packet_size = u32::from_le_bytes([low, middle, high, 0]) as usize;
            }
            _ => endpoints.extend(Self::parse(descriptor)),
        }
    }

    fn parse(descriptor: &[u8]) -> Option<Self> {
        let &[_, ENDPOINT, address, attributes, low, high, interval, ..] = descriptor else { return None };
        // At high speed, bits 12-11 count further transactions in each interval.
        let size = usize::from(u16::from_le_bytes([low, high]));
        let packet_size = (size & 0x7FF) * (1 + (size >> 11 & 3));
        Some(Self { address, transfer_type: attributes & 3, packet_size, interval })
    }
}
