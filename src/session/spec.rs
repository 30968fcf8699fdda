//! Parses what `-d` says: `[LABEL=]DEVICE[@ADDRESS]`.

use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::error::{Advise, Failure, Status};
use crate::link::{LinkKind, UsbId};
use crate::profile::BusAddress;

/// The link of a device file, by how its path begins.
const NODES: [(&str, LinkKind); 5] = [
    ("/dev/i2c", LinkKind::I2c),
    ("/dev/parport", LinkKind::Parport),
    ("/dev/spidev", LinkKind::Spi),
    ("/dev/tty", LinkKind::Serial),
    ("/dev/serial", LinkKind::Serial),
];

/// One device as the user named it. The default is the one attached camera.
///
/// Parsing never fails. A mistake is reported when the device is used, so that a command which opens none ignores it,
/// and in a batch it is one unit's error.
#[derive(Clone)]
pub struct DeviceSpec {
    /// What a unit is called in `run`'s records.
    pub label: Option<String>,
    /// The text after the label.
    pub name: String,
    pub location: DeviceLocation,
    address: Result<Option<BusAddress>, Failure>,
}

/// Where a device is.
#[derive(Clone)]
pub enum DeviceLocation {
    Usb(UsbSelector),
    /// A device file of I2C, SPI, a parallel port or a serial line.
    Node(LinkKind, PathBuf),
    /// A video node and its options, such as `/dev/video0,i2c=/dev/i2c-10`.
    V4l2(String),
    /// A model and its options, such as `ov511plus,sensor=ov6620`.
    Simulator(String),
    Replay(PathBuf),
    /// The folder of an earlier record, which `run` judges again.
    Record(PathBuf),
    /// The name has none of the known forms.
    Unknown,
}

/// Picks among the attached USB devices.
#[derive(Clone)]
pub enum UsbSelector {
    /// Any that a profile lists by id, or that the profile of `-p` is for.
    AnyCamera,
    Id(UsbId),
    /// Such as `1-4.2`.
    Port(String),
    /// Such as `/dev/video0`. With a profile for V4L2, it is opened as `v4l2:` would be.
    VideoNode(PathBuf),
}

impl Default for DeviceSpec {
    fn default() -> Self {
        Self::parse("")
    }
}

impl DeviceSpec {
    pub fn parse(text: &str) -> Self {
        let (label, name) = split_label(text);
        let (place, address) = split_address(name);
        let location = DeviceLocation::parse(place);
        let address = address.map(|address| parse_address(address, &location, name)).transpose();
        Self {
            label: label.map(String::from),
            name: name.into(),
            location,
            address: address.map_err(|error| Failure::from(&error)),
        }
    }

    pub fn of_record(folder: &Path) -> Self {
        let (name, location) =
            (format!("record:{}", folder.display()), DeviceLocation::Record(folder.into()));
        Self { label: None, name, location, address: Ok(None) }
    }

    /// Whether the user named a device. An empty name, as from an empty `BRIDGECAM_DEVICE`, names none.
    pub fn is_named(&self) -> bool {
        !self.name.is_empty()
    }

    pub fn is_a_replay(&self) -> bool {
        matches!(self.location, DeviceLocation::Replay(_))
    }

    pub fn is_a_record(&self) -> bool {
        matches!(self.location, DeviceLocation::Record(_))
    }

    /// A bridge's I2C address, after the `@`.
    pub fn address(&self) -> Result<Option<BusAddress>> {
        Ok(self.address.clone()?)
    }
}

impl DeviceLocation {
    fn parse(text: &str) -> Self {
        let (prefix, rest) = text.split_once(':').unwrap_or_default();
        if let Some(&(_, link)) = NODES.iter().find(|(_, link)| link.name() == prefix) {
            return Self::Node(link, rest.into());
        }
        if let Some(&(_, link)) = NODES.iter().find(|(start, _)| text.starts_with(start)) {
            return Self::Node(link, text.into());
        }
        match prefix {
            _ if text.is_empty() => Self::Usb(UsbSelector::AnyCamera),
            "sim" => Self::Simulator(rest.into()),
            "v4l2" => Self::V4l2(rest.into()),
            _ if text.starts_with("/dev/v") && text.contains(',') => Self::V4l2(text.into()),
            "replay" => Self::Replay(rest.into()),
            "record" => Self::Record(rest.into()),
            "usb" => UsbSelector::parse(rest).map_or(Self::Unknown, Self::Usb),
            _ => UsbSelector::parse(text).map_or(Self::Unknown, Self::Usb),
        }
    }
}

impl UsbSelector {
    fn parse(text: &str) -> Option<Self> {
        if let Ok(id) = text.parse() {
            Some(Self::Id(id))
        } else if is_port(text) {
            Some(Self::Port(text.into()))
        } else if text.starts_with("/dev/v") {
            Some(Self::VideoNode(text.into()))
        } else {
            None
        }
    }
}

fn is_port(text: &str) -> bool {
    text.split_once('-')
        .is_some_and(|(bus, ports)| ports.split('.').chain([bus]).all(|number| number.parse::<u8>().is_ok()))
}

/// A label may hold any character, so it ends only at an `=` that a device's name follows.
fn split_label(text: &str) -> (Option<&str>, &str) {
    if !starts_a_name(text) {
        for (at, _) in text.match_indices('=') {
            let (label, name) = (&text[..at], &text[at + 1..]);
            if starts_a_name(name) {
                return ((!label.is_empty()).then_some(label), name);
            }
        }
    }
    (None, text)
}

fn starts_a_name(text: &str) -> bool {
    // A `usb:` or a `/dev/` with a mistake after it still ends a label.
    text.starts_with("usb:")
        || text.starts_with("/dev/")
        || !text.is_empty() && !matches!(DeviceLocation::parse(text), DeviceLocation::Unknown)
}

/// A file's name may hold an `@` too.
fn split_address(name: &str) -> (&str, Option<&str>) {
    match name.rsplit_once('@') {
        _ if name.starts_with("replay:") || name.starts_with("record:") => (name, None),
        Some((place, address)) if address.starts_with("0x") => (place, Some(address)),
        Some((place, address)) if place.contains("i2c") && !place.starts_with("sim:") => {
            (place, Some(address))
        }
        _ => (name, None),
    }
}

fn parse_address(text: &str, location: &DeviceLocation, name: &str) -> Result<BusAddress> {
    let address = text.parse().status(Status::Usage)?;
    match location {
        DeviceLocation::Node(LinkKind::I2c, _) | DeviceLocation::Simulator(_) => Ok(address),
        DeviceLocation::V4l2(_) => Err(Status::Usage
            .error("@ADDRESS is only for a bridge chip on I2C")
            .hint(format!("for a sensor, write --address {address}"))),
        _ => Err(Status::Usage.error(format!("only I2C has addresses, so `{name}` names no device"))),
    }
}
