//! Finds the attached USB device that a [`UsbSelector`] picks.

use std::sync::Arc;

use anyhow::{Error, Result};

use super::UsbSelector;
use crate::error::{Advise, Status};
use crate::link::usb::{self, UsbDevice};
use crate::profile::{Bridges, Profile};

pub const TRY_THE_SIMULATOR: &str = "to try bridgecam without a camera, add `-d sim:ov511plus`";

/// The attached devices whose id one of `bridges` lists, each with that profile.
pub fn attached_cameras(bridges: &Bridges) -> Vec<(UsbDevice, Arc<Profile>)> {
    let with_profile = |device: UsbDevice| bridges.with_id(device.id).cloned().map(|bridge| (device, bridge));
    usb::attached().into_iter().filter_map(with_profile).collect()
}

impl UsbSelector {
    /// Fails unless exactly one device matches. `name` is what the user wrote, for the error.
    pub fn find(&self, name: &str, bridges: &Bridges) -> Result<UsbDevice> {
        let place = if name.is_empty() { String::new() } else { format!(" at {name}") };
        match <[_; 1]>::try_from(self.matches(bridges)) {
            Ok([only]) => Ok(only),
            Err(found) if found.is_empty() => Err(no_camera(&place, bridges)),
            Err(found) => Err(Status::Usage
                .error(format!("there are {} cameras{place}", found.len()))
                .hint(choices(found.iter()))),
        }
    }

    fn matches(&self, bridges: &Bridges) -> Vec<UsbDevice> {
        let mut devices = usb::attached();
        match self {
            Self::AnyCamera => devices.retain(|device| bridges.with_id(device.id).is_some()),
            Self::Id(id) => devices.retain(|device| device.id == *id),
            Self::Port(port) => devices.retain(|device| device.port == *port),
            Self::VideoNode(path) => {
                let port = usb::port_of_video_node(path);
                devices.retain(|device| Some(&device.port) == port.as_ref());
            }
        }
        devices
    }
}

fn no_camera(place: &str, bridges: &Bridges) -> Error {
    let others = attached_cameras(bridges);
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
