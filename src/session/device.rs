//! Opens the link to the device that a [`DeviceSpec`] names, and matches it with a bridge's profile.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Error, Result};

use super::usb::no_camera;
use super::video_nodes::{V4l2Spec, is_listed_by_id};
use super::{DeviceLocation, DeviceSpec, UsbSelector, uvc};
use crate::error::{Advise, Status};
use crate::host::files::FileClaims;
use crate::link::usb::UsbLink;
use crate::link::{Descriptors, Identity, Journal, Link, LinkKind, LinkSettings};
use crate::profile::{BARE_BUS, Bridges, Library, Profile, Side};
use crate::sim;

const FORMS: &str = "write usb:05a9:a511, usb:1-4.2, /dev/video0, v4l2:/dev/video0, i2c:/dev/i2c-1, parport:/dev/parport0, spi:/dev/spidev0.0, serial:/dev/ttyUSB0, sim:ov511plus or replay:FILE; `bridgecam probe` lists the cameras";
const V4L2: &str = "v4l2";

impl DeviceSpec {
    /// Names the bus that it shares with other devices, if any. Units on one bus are tested one at a time.
    pub fn shared_bus(&self, bridges: &Bridges) -> Option<String> {
        self.address().ok()?;
        match &self.location {
            DeviceLocation::Usb(selector) => {
                let device = selector.only_match(bridges)?;
                Some(format!("usb:{}", device.port.split('-').next()?))
            }
            DeviceLocation::Node(_, path) => Some(path.canonicalize().ok()?.display().to_string()),
            DeviceLocation::V4l2(text) => {
                Some(V4l2Spec::parse(text).ok()?.node.canonicalize().ok()?.display().to_string())
            }
            DeviceLocation::Simulator(_)
            | DeviceLocation::Replay(_)
            | DeviceLocation::Record(_)
            | DeviceLocation::Unknown => None,
        }
    }

    /// The profile that the name implies, for a device that has no USB id to choose one by.
    pub fn implied_profile(&self, library: &Library) -> Option<String> {
        let address = self.address().ok()?;
        let of_a_uvc_node = |node: &Path| {
            uvc::profile_of_node(node, &library.bridges_or(None)).map(|bridge| library.name_of(&bridge))
        };
        match &self.location {
            DeviceLocation::Node(LinkKind::I2c, _) if address.is_none() => Some(BARE_BUS.into()),
            DeviceLocation::V4l2(text) => {
                V4l2Spec::parse(text).ok().and_then(|spec| of_a_uvc_node(&spec.node)).or(Some(V4L2.into()))
            }
            DeviceLocation::Usb(UsbSelector::VideoNode(node)) => of_a_uvc_node(node)
                .or_else(|| (!is_listed_by_id(node, &library.bridges_or(None))).then(|| V4L2.into())),
            DeviceLocation::Simulator(model) => {
                let chip = model.split(',').next()?.to_lowercase();
                if chip == "mipi" {
                    return Some(V4L2.into());
                }
                let name = [format!("{chip}-made-up"), chip].into_iter().find(|name| library.has(name))?;
                let goes_by_descriptors = |bridge: Arc<Profile>| {
                    bridge.is_for_uvc() || bridge.links.usb.as_ref().is_some_and(|usb| !usb.ids.is_empty())
                };
                (!library.load(&name, Side::Bridge).is_ok_and(goes_by_descriptors)).then_some(name)
            }
            _ => None,
        }
    }

    /// `given` is the bridge's profile if that is known, and `bridges` are the candidates. `force` is `-f`.
    pub(super) fn open(
        &self,
        given: Option<&Profile>,
        bridges: &Bridges,
        force: bool,
        claims: &FileClaims,
        journal: &mut Journal,
    ) -> Result<Box<dyn Link>> {
        let settings = given.map(|bridge| bridge.links.settings()).unwrap_or_default();
        let is_for_v4l2 = given.is_some_and(|bridge| bridge.links.has(LinkKind::V4l2));
        match &self.location {
            DeviceLocation::Usb(UsbSelector::VideoNode(node)) if is_for_v4l2 => {
                self.open_v4l2(&V4l2Spec { node: node.clone(), i2c: None }, bridges)
            }
            DeviceLocation::V4l2(text) => {
                let spec = V4l2Spec::parse(text)?;
                given.map_or(Ok(()), |bridge| check_suits(bridge, LinkKind::V4l2, false))?;
                self.open_v4l2(&spec, bridges)
            }
            DeviceLocation::Usb(selector) => {
                let device = selector.find(&self.name, bridges)?;
                let unnamed =
                    matches!(selector, UsbSelector::AnyCamera).then(|| uvc::profile_of(&device, bridges));
                match unnamed.flatten().and_then(|bridge| uvc::usual_node(&device, &bridge)) {
                    Some(node) => self.open_v4l2(&V4l2Spec { node, i2c: None }, bridges),
                    None => Ok(Box::new(UsbLink::open(&device, force)?)),
                }
            }
            DeviceLocation::Node(link, path) => {
                let bridge = given.ok_or_else(|| needs_a_profile(*link, bridges))?;
                check_suits(bridge, *link, false)?;
                open_node(*link, path, settings)
            }
            DeviceLocation::Simulator(model) => {
                for file in sim::input_files(model)? {
                    claims.claim_input(&file)?;
                }
                sim::open_with_journal(model, settings, journal)
            }
            DeviceLocation::Record(folder) => Err(Status::Usage
                .error("only `run` can use `-d record:`, since a record is not a camera")
                .hint(format!(
                    "`measure` and `decode` take its frames, which are in {}",
                    folder.join("frames").display()
                ))),
            // The session opens a replay itself, since the trace's profiles are needed before its link.
            DeviceLocation::Replay(_) | DeviceLocation::Unknown => {
                Err(Status::Usage.error(format!("`{}` does not name a device", self.name)).hint(FORMS))
            }
        }
    }

    fn open_v4l2(&self, spec: &V4l2Spec, bridges: &Bridges) -> Result<Box<dyn Link>> {
        if matches!(spec.node.try_exists(), Ok(false)) {
            return Err(no_camera(&self.name, bridges));
        }
        spec.open()
    }
}

fn needs_a_profile(link: LinkKind, bridges: &Bridges) -> Error {
    let suitable =
        bridges.all().filter(|bridge| !bridge.is_a_bare_bus() && check_suits(bridge, link, false).is_ok());
    let options: Vec<_> = suitable.map(|bridge| format!("-p {}", bridge.name)).collect();
    let for_a_sensor = if link == LinkKind::I2c { "; a sensor's address goes after --address" } else { "" };

    Status::Usage
        .error(format!("a device on {} does not say what it is", link.name()))
        .hint(format!("name its profile, as in {}{for_a_sensor}", options.join(" or ")))
}

/// Fails unless this profile may be used on such a device.
pub fn check_suits(bridge: &Profile, link: LinkKind, is_simulated: bool) -> Result<()> {
    if !is_simulated && let Some(what) = &bridge.made_up {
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

#[cfg(target_os = "linux")]
fn open_node(link: LinkKind, path: &Path, settings: LinkSettings) -> Result<Box<dyn Link>> {
    crate::link::linux::open(link, path, settings)
}

#[cfg(not(target_os = "linux"))]
fn open_node(link: LinkKind, _: &Path, _: LinkSettings) -> Result<Box<dyn Link>> {
    Err(Status::NoDevice.error(format!("{} devices can be reached only on Linux", link.name())))
}

/// The profile that lists the device's id, or else the one for such a UVC camera.
pub(super) fn profile_for(device: &Identity, bridges: &Bridges) -> Result<Arc<Profile>> {
    let id = Descriptors(&device.descriptors).id();
    let found = match device.uvc_function() {
        Some(function) => bridges.for_function(id, &function),
        None => id.and_then(|id| bridges.with_id(id)),
    };
    found.cloned().ok_or_else(|| {
        let id = id.map(|id| format!(" ({id})")).unwrap_or_default();
        Status::Usage
            .error(format!("no profile lists the id of {}{id}", device.name))
            .hint("if you know its chip, name the profile with -p")
    })
}
