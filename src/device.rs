//! From what `-d` says to an open link, real or simulated, and the bridge's profile.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Error, Result};

use crate::error::{Advise, Status};
use crate::link::usb::{self, Attached, UsbLink};
use crate::link::{Descriptors, Identity, Link, LinkKind, Settings, UsbId};
use crate::profile::{self, Profile};
use crate::sim;

pub const TRY_THE_SIMULATOR: &str = "to try bridgecam without a camera, add `-d sim:ov511plus`";
const FORMS: &str = "write usb:05a9:a511, usb:1-4.2, /dev/video0, i2c:/dev/i2c-1, sim:ov511plus or replay:FILE; `bridgecam probe` lists the cameras";

/// The attached devices that one of `bridges` is for.
pub fn cameras(bridges: &[Arc<Profile>]) -> Vec<(Attached, Arc<Profile>)> {
    let with_profile =
        |device: Attached| profile::matching(bridges, device.id).cloned().map(|bridge| (device, bridge));
    usb::attached().into_iter().filter_map(with_profile).collect()
}

/// Opens `device`, or else the one attached camera that one of `bridges` is for.
/// With `force`, I2C addresses that a kernel driver owns are reached too.
pub fn open(device: Option<&str>, bridges: &[Arc<Profile>], force: bool) -> Result<Box<dyn Link>> {
    match device.map(|device| (device, device.split_once(':'))) {
        Some((_, Some(("sim", model)))) => sim::open(model, Settings::default()),
        Some((_, Some(("i2c", node)))) => open_i2c(Path::new(node), force),
        Some((node, _)) if node.starts_with("/dev/i2c") => open_i2c(Path::new(node), force),
        _ => Ok(Box::new(UsbLink::open(&find_usb(device, bridges)?)?)),
    }
}

#[cfg(target_os = "linux")]
fn open_i2c(node: &Path, force: bool) -> Result<Box<dyn Link>> {
    crate::link::linux::open(LinkKind::I2c, node, Settings::default(), force)
}

#[cfg(not(target_os = "linux"))]
fn open_i2c(_node: &Path, _force: bool) -> Result<Box<dyn Link>> {
    Err(Status::NoDevice.error("an I2C adapter can be reached only on Linux"))
}

/// The profile that lists the device's id, or that is for a bare bus.
pub fn profile_for(device: &Identity, bridges: &[Arc<Profile>]) -> Result<Arc<Profile>> {
    let id = Descriptors(&device.descriptors).id();
    let found = match device.link {
        LinkKind::Usb => id.and_then(|id| profile::matching(bridges, id)),
        _ => bridges.iter().find(|bridge| bridge.is_a_bare_bus()),
    };
    found.cloned().ok_or_else(|| {
        let id = id.map(|id| format!(" ({id})")).unwrap_or_default();
        Status::Usage
            .error(format!("no profile lists the id of {}{id}", device.name))
            .hint("if you know its chip, name the profile with -p")
    })
}

fn find_usb(device: Option<&str>, bridges: &[Arc<Profile>]) -> Result<Attached> {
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

fn only(mut found: Vec<Attached>, place: &str, bridges: &[Arc<Profile>]) -> Result<Attached> {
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

fn no_camera(place: &str, bridges: &[Arc<Profile>]) -> Error {
    let others = cameras(bridges);
    let hint = if others.is_empty() {
        TRY_THE_SIMULATOR.into()
    } else {
        choices(others.iter().map(|found| &found.0))
    };
    Status::NoDevice.error(format!("no camera found{place}")).hint(hint)
}

fn choices<'a>(devices: impl Iterator<Item = &'a Attached>) -> String {
    let options: Vec<_> = devices.map(|device| format!("-d {} ({})", device.name(), device.id)).collect();
    format!("choose with {}", options.join(" or "))
}
