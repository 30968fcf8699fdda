//! From what `-d` says to an open link, real or simulated, and the bridge's profile.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Error, Result};

use crate::error::{Advise, Status};
use crate::host::files::FileClaims;
use crate::link::usb::{self, UsbDevice, UsbLink};
use crate::link::{Descriptors, Identity, Link, LinkKind, LinkSettings, UsbId};
use crate::profile::{Bridges, BusAddress, Library, Profile, Side};
use crate::sim;

pub const TRY_THE_SIMULATOR: &str = "to try bridgecam without a camera, add `-d sim:ov511plus`";
const FORMS: &str = "write usb:05a9:a511, usb:1-4.2, /dev/video0, i2c:/dev/i2c-1, parport:/dev/parport0, spi:/dev/spidev0.0, serial:/dev/ttyUSB0, sim:ov511plus or replay:FILE; `bridgecam probe` lists the cameras";
/// How a device file's name tells its link.
const NODES: [(&str, LinkKind); 5] = [
    ("/dev/i2c", LinkKind::I2c),
    ("/dev/parport", LinkKind::Parport),
    ("/dev/spidev", LinkKind::Spi),
    ("/dev/tty", LinkKind::Serial),
    ("/dev/serial", LinkKind::Serial),
];
const BARE_BUS: &str = "i2c-bus";

/// What `-d` says.
pub struct DeviceSpec<'a> {
    place: DeviceLocation<'a>,
    /// A bridge's I2C address, after an `@`.
    pub address: Option<BusAddress>,
}

enum DeviceLocation<'a> {
    /// Without a name, the one attached camera.
    Usb(Option<&'a str>),
    Node(LinkKind, &'a Path),
    Simulated(&'a str),
}

impl<'a> DeviceSpec<'a> {
    pub fn parse(text: Option<&'a str>) -> Result<Self> {
        let Some(whole) = text else { return Ok(Self { place: DeviceLocation::Usb(None), address: None }) };
        let has_an_address = |(place, address): &(&str, &str)| {
            place.contains("i2c") && !place.starts_with("sim:") || address.starts_with("0x")
        };
        let (text, address) = whole.rsplit_once('@').filter(has_an_address).unzip();
        let (text, address) =
            (text.unwrap_or(whole), address.map(str::parse).transpose().status(Status::Usage)?);
        let (prefix, rest) = text.split_once(':').unwrap_or_default();
        let by_prefix = NODES.iter().find(|node| node.1.name() == prefix).map(|node| (node.1, rest));
        let by_name = NODES.iter().find(|node| text.starts_with(node.0)).map(|node| (node.1, text));
        let place = match by_prefix.or(by_name) {
            Some((link, path)) => DeviceLocation::Node(link, Path::new(path)),
            None if prefix == "sim" => DeviceLocation::Simulated(rest),
            None => DeviceLocation::Usb(text.into()),
        };
        if address.is_some()
            && !matches!(place, DeviceLocation::Node(LinkKind::I2c, _) | DeviceLocation::Simulated(_))
        {
            return Err(Status::Usage.error(format!("only I2C has addresses, so `{whole}` names no device")));
        }
        Ok(Self { place, address })
    }

    /// What it shares with other devices, so that they must take turns.
    pub fn bus(&self, bridges: &Bridges) -> Option<String> {
        match self.place {
            DeviceLocation::Usb(name) => {
                Some(format!("usb:{}", find_usb(name, bridges).ok()?.port.split('-').next()?))
            }
            DeviceLocation::Node(_, path) => Some(path.canonicalize().ok()?.display().to_string()),
            DeviceLocation::Simulated(_) => None,
        }
    }

    /// The profile for a device that has no USB id to tell it by.
    pub fn implied_profile(&self, library: &Library) -> Option<String> {
        match self.place {
            DeviceLocation::Node(LinkKind::I2c, _) if self.address.is_none() => Some(BARE_BUS.into()),
            DeviceLocation::Simulated(model) => {
                let chip = model.split(',').next()?.to_lowercase();
                let name = [format!("{chip}-made-up"), chip].into_iter().find(|name| library.has(name))?;
                let lists_ids =
                    |bridge: Arc<Profile>| bridge.links.usb.as_ref().is_some_and(|usb| !usb.ids.is_empty());
                (!library.load(&name, Side::Bridge).is_ok_and(lists_ids)).then_some(name)
            }
            _ => None,
        }
    }

    /// `bridges` are those that it may be, unless it is `given`. `force` is `-f`.
    pub fn open(
        &self,
        given: Option<&Profile>,
        bridges: &Bridges,
        force: bool,
        claims: &FileClaims,
    ) -> Result<Box<dyn Link>> {
        let settings = given.map(|bridge| bridge.links.settings()).unwrap_or_default();
        match (&self.place, given) {
            (DeviceLocation::Simulated(model), _) => {
                for file in sim::input_files(model)? {
                    claims.claim_input(&file)?;
                }
                sim::open(model, settings)
            }
            (DeviceLocation::Usb(name), _) => Ok(Box::new(UsbLink::open(&find_usb(*name, bridges)?, force)?)),
            (&DeviceLocation::Node(link, path), Some(bridge)) => {
                check_suits(bridge, link, false).and_then(|()| open_node(link, path, settings, force))
            }
            (&DeviceLocation::Node(link, _), None) => {
                let suitable = bridges
                    .all()
                    .filter(|bridge| !bridge.is_a_bare_bus() && check_suits(bridge, link, false).is_ok());
                let options: Vec<_> = suitable.map(|bridge| format!("-p {}", bridge.name)).collect();
                let for_a_sensor =
                    if link == LinkKind::I2c { "; a sensor's address goes after --address" } else { "" };
                Err(Status::Usage
                    .error(format!("a device on {} does not say what it is", link.name()))
                    .hint(format!("name its profile, as in {}{for_a_sensor}", options.join(" or "))))
            }
        }
    }
}

/// Takes `LABEL=DEVICE` apart. A label may hold any character, so it ends only where a device's name begins.
pub fn split_label(text: &str) -> (Option<&str>, &str) {
    let names_a_device = |text: &str| {
        let prefixes = ["sim", "replay"].into_iter().chain(LinkKind::ALL.map(LinkKind::name));
        text.starts_with("/dev/")
            || is_port(text)
            || text.parse::<UsbId>().is_ok()
            || text
                .split_once(':')
                .is_some_and(|(start, _)| prefixes.into_iter().any(|prefix| prefix == start))
    };
    let split = text
        .match_indices('=')
        .map(|(at, _)| (&text[..at], &text[at + 1..]))
        .find(|(_, rest)| names_a_device(rest));
    split
        .filter(|_| !names_a_device(text))
        .map_or((None, text), |(label, device)| (Some(label).filter(|label| !label.is_empty()), device))
}

/// Fails unless this profile may be used on such a device.
pub fn check_suits(bridge: &Profile, link: LinkKind, is_simulated: bool) -> Result<()> {
    if let Some(what) = bridge.made_up.as_ref().filter(|_| !is_simulated) {
        return Err(Status::Usage
            .error(format!("{} is only for the simulator: it makes up {what}", bridge.name))
            .hint("write a profile of your own with the real values, and without `made_up`"));
    }
    if !bridge.links.has(link) {
        let links: Vec<_> = bridge.links.all().map(LinkKind::name).collect();
        return Err(Status::Usage.error(format!(
            "the profile {} is for {}, and not for {}",
            bridge.name,
            links.join(", "),
            link.name()
        )));
    }
    Ok(())
}

/// The attached devices that one of `bridges` is for.
pub fn cameras(bridges: &Bridges) -> Vec<(UsbDevice, Arc<Profile>)> {
    let with_profile = |device: UsbDevice| bridges.with_id(device.id).cloned().map(|bridge| (device, bridge));
    usb::attached().into_iter().filter_map(with_profile).collect()
}

#[cfg(target_os = "linux")]
fn open_node(link: LinkKind, path: &Path, settings: LinkSettings, force: bool) -> Result<Box<dyn Link>> {
    crate::link::linux::open(link, path, settings, force)
}

#[cfg(not(target_os = "linux"))]
fn open_node(link: LinkKind, _: &Path, _: LinkSettings, _: bool) -> Result<Box<dyn Link>> {
    Err(Status::NoDevice.error(format!("{} devices can be reached only on Linux", link.name())))
}

/// The profile that lists the device's id.
pub fn profile_for(device: &Identity, bridges: &Bridges) -> Result<Arc<Profile>> {
    let id = Descriptors(&device.descriptors).id();
    let found = id.and_then(|id| bridges.with_id(id));
    found.cloned().ok_or_else(|| {
        let id = id.map(|id| format!(" ({id})")).unwrap_or_default();
        Status::Usage
            .error(format!("no profile lists the id of {}{id}", device.name))
            .hint("if you know its chip, name the profile with -p")
    })
}

fn find_usb(device: Option<&str>, bridges: &Bridges) -> Result<UsbDevice> {
    let Some(device) = device else {
        return only(cameras(bridges).into_iter().map(|found| found.0).collect(), "", bridges);
    };
    let wanted = device.strip_prefix("usb:").unwrap_or(device);
    let (id, port) = if let Ok(id) = wanted.parse::<UsbId>() {
        (Some(id), None)
    } else if is_port(wanted) {
        (None, Some(wanted.to_owned()))
    } else if wanted.starts_with("/dev/v") {
        (None, usb::port_of_video_node(Path::new(wanted)))
    } else {
        return Err(Status::Usage.error(format!("`{device}` does not name a device")).hint(FORMS));
    };
    let found = usb::attached()
        .into_iter()
        .filter(|attached| Some(attached.id) == id || Some(&attached.port) == port.as_ref());
    only(found.collect(), &format!(" at {device}"), bridges)
}

/// Such as `1-4.2`.
fn is_port(text: &str) -> bool {
    text.split_once('-')
        .is_some_and(|(bus, ports)| ports.split('.').chain([bus]).all(|number| number.parse::<u8>().is_ok()))
}

fn only(mut found: Vec<UsbDevice>, place: &str, bridges: &Bridges) -> Result<UsbDevice> {
    match found.pop() {
        Some(device) if found.is_empty() => Ok(device),
        Some(device) => {
            found.push(device);
            Err(Status::Usage
                .error(format!("there are {} cameras{place}", found.len()))
                .hint(choices(found.iter())))
        }
        None => Err(no_camera(place, bridges)),
    }
}

fn no_camera(place: &str, bridges: &Bridges) -> Error {
    let others = cameras(bridges);
    let hint = if others.is_empty() {
        TRY_THE_SIMULATOR.into()
    } else {
        choices(others.iter().map(|found| &found.0))
    };
    Status::NoDevice.error(format!("no camera found{place}")).hint(hint)
}

fn choices<'a>(devices: impl Iterator<Item = &'a UsbDevice>) -> String {
    let options: Vec<_> = devices.map(|device| format!("-d {} ({})", device.name(), device.id)).collect();
    format!("choose with {}", options.join(" or "))
}
