use std::fmt::{self, Display};

use anyhow::Result;
use clap::Args;
use serde::Serialize;

use crate::camera::Camera;
use crate::cli::DeviceCommand;
use crate::cli::printer::Printer;
use crate::cli::report::{FunctionReport, ModeList, NodeReport};
use crate::diagnose::{self, Certainty, Identification, SensorReport};
use crate::error::message;
use crate::link::v4l2::ListedNode;
use crate::link::{Descriptors, UsbId};
use crate::profile::{BusAddress, Profile};
use crate::session;
use crate::session::{OtherCamera, Session};

/// List the attached cameras; with -d, identify one's bridge and sensor
#[derive(Args)]
#[command(after_help = "\
Examples:
  bridgecam probe
  bridgecam probe -d sim:ov511plus,sensor=ov6620
  bridgecam probe -d sim:uvc
  bridgecam probe --modes -d sim:w99681cf
  bridgecam probe --check -d sim:ov511plus
  bridgecam probe --check -d sim:mipi")]
pub struct Probe {
    /// Test each stage from link to picture, and name the first that fails. Resets the camera, except on UVC and V4L2
    #[arg(long)]
    check: bool,
    /// Also list the camera's modes: size, frame rate and format
    #[arg(long, conflicts_with = "check")]
    modes: bool,
    /// The global options that a command which `--check` suggests must repeat.
    #[arg(skip)]
    device_words: Vec<String>,
}

impl Probe {
    pub fn with_device_words(self, device_words: Vec<String>) -> Self {
        Self { device_words, ..self }
    }
}

#[derive(Serialize)]
struct ProbeReport {
    devices: Vec<ProbedDevice>,
    /// Without `-d`: the other cameras, which are used only if `-d` names them.
    #[serde(skip_serializing_if = "Option::is_none")]
    video_nodes: Option<Vec<OtherCamera>>,
    #[serde(flatten)]
    modes: Option<ModeList>,
}

#[derive(Serialize)]
pub struct ProbedDevice {
    device: String,
    id: Option<UsbId>,
    profile: String,
    driver: Option<String>,
    /// On Linux, for a USB camera without a driver: the command that binds one.
    bind_with: Option<String>,
    simulated: bool,
    /// Null if it is unknown, absent, or was not looked for.
    sensor: Option<String>,
    #[serde(flatten)]
    details: Option<ProbeDetails>,
}

/// What takes an open device to find out.
#[derive(Serialize)]
struct ProbeDetails {
    sensor_address: Option<BusAddress>,
    sensor_confirmed: bool,
    /// Those of a standard USB microphone, which we never claim.
    audio_interfaces: Vec<u8>,
    /// What a device on a parallel port says of itself.
    device_id: Option<String>,
    /// What the profile has to say about the bridge.
    state: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    v4l2: Option<NodeReport>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    uvc: Vec<FunctionReport>,
    #[serde(skip)]
    bridge: String,
    #[serde(skip)]
    sensor: String,
}

impl DeviceCommand for Probe {
    fn run(self, session: &mut Session, printer: &mut Printer) -> Result<()> {
        if self.check {
            return crate::cli::report::check::run(session, &self.device_words, printer);
        }
        if session.device.is_named() || self.modes {
            return session.with_camera(|camera| {
                let identification = camera.transaction(diagnose::identify)?;
                let modes = self.modes.then(|| ModeList::of(camera, &identification.sensor)).transpose()?;
                let devices = vec![ProbedDevice::identified(camera, identification)];
                printer.report(&ProbeReport { devices, video_nodes: None, modes });
                Ok(())
            });
        }
        let bridges = session.profiles.library.bridges_or(session.profiles.bridge()?);
        let listed = session::attached_cameras(&bridges).into_iter().map(|(device, bridge)| ProbedDevice {
            device: device.name(),
            id: Some(device.id),
            profile: bridge.name.clone(),
            driver: device.driver(),
            bind_with: bind_command(&device.name(), device.driver().as_ref(), &bridge),
            simulated: false,
            sensor: None,
            details: None,
        });
        let video_nodes = Some(session::other_cameras(&bridges));
        printer.report(&ProbeReport { devices: listed.collect(), video_nodes, modes: None });
        Ok(())
    }
}

impl ProbedDevice {
    /// From what is known of the camera so far. Sends nothing.
    pub fn of(camera: &Camera) -> Self {
        let identity = camera.identity();
        Self {
            device: identity.name.clone(),
            id: Descriptors(&identity.descriptors).id(),
            profile: camera.board().bridge.name.clone(),
            driver: identity.driver.clone(),
            bind_with: bind_command(&identity.name, identity.driver.as_ref(), &camera.board().bridge),
            simulated: identity.simulated,
            sensor: camera.known_sensor().map(|sensor| sensor.name.clone()),
            details: None,
        }
    }

    fn identified(camera: &Camera, Identification { state, sensor, node }: Identification) -> Self {
        let (sensor_address, sensor_confirmed) = match sensor {
            SensorReport::Known { address, certainty, .. } => (address, certainty == Certainty::Confirmed),
            SensorReport::Unknown(address) | SensorReport::WithoutProfile(_, address) => {
                (Some(address), false)
            }
            _ => (None, false),
        };
        let (identity, bridge) = (camera.identity(), &camera.board().bridge);
        let about = bridge.about.as_ref().map(|about| format!(": {about}")).unwrap_or_default();
        let details = ProbeDetails {
            sensor_address,
            sensor_confirmed,
            audio_interfaces: Descriptors(&identity.descriptors).audio_interfaces(),
            device_id: identity.device_id.clone(),
            state,
            v4l2: node.as_ref().map(NodeReport::new),
            uvc: FunctionReport::all_of(identity),
            bridge: format!("{}{about}", bridge.name),
            sensor: describe_sensor(&sensor),
        };
        Self { details: Some(details), ..Self::of(camera) }
    }
}

/// The command that binds a driver again. A capture that is killed leaves the camera without one.
fn bind_command(device: &str, driver: Option<&String>, bridge: &Profile) -> Option<String> {
    let port = device.strip_prefix("usb:").filter(|_| driver.is_none() && cfg!(target_os = "linux"))?;
    let interface = bridge.links.usb.as_ref()?.interface;
    Some(format!("echo {port}:1.{interface} | sudo tee /sys/bus/usb/drivers_probe"))
}

fn describe_sensor(sensor: &SensorReport) -> String {
    match sensor {
        SensorReport::Known { name, address, certainty } => {
            let at = address.map(|address| format!(" at {address}")).unwrap_or_default();
            let doubt = match certainty {
                Certainty::Confirmed => "",
                Certainty::Unconfirmed => " (unconfirmed: identified without a reset)",
                Certainty::Given => " (as given, not checked)",
                Certainty::ByDriver => " (as the driver says; --check tests it)",
            };
            format!("{name}{at}{doubt}")
        }
        SensorReport::Unknown(address) => {
            format!("unknown, at {address}; `bridgecam sccb dump` shows its registers")
        }
        SensorReport::WithoutProfile(name, address) => {
            format!("{} at {address}, as the driver says; no profile describes it", name.escape_debug())
        }
        SensorReport::NotBound => "the driver names none on I2C".into(),
        SensorReport::LeftOut => "none, as given".into(),
        SensorReport::NotLookedFor => {
            "not looked for; `bridgecam sccb scan` suggests some, and --sensor NAME confirms one".into()
        }
        SensorReport::NoAnswer => "none answers; `bridgecam sccb scan` tries every address".into(),
        SensorReport::OutOfReach(obstacle) => format!("out of reach: {}", message(obstacle)),
    }
}

impl Display for ProbeReport {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let video_nodes = self.video_nodes.as_deref().unwrap_or_default();
        if self.devices.is_empty() && video_nodes.is_empty() {
            return writeln!(f, "no camera found; {}", session::TRY_THE_SIMULATOR);
        }
        self.devices.iter().try_for_each(|device| device.fmt(f))?;
        if !video_nodes.is_empty() {
            writeln!(f, "other cameras, each used only if you name it:")?;
        }
        for OtherCamera { listed: ListedNode { device, name, driver }, profile, usb } in video_nodes {
            let driver =
                driver.as_ref().map(|driver| format!("  kernel driver {driver}")).unwrap_or_default();
            let profile = profile.as_ref().map(|profile| format!("  profile {profile}")).unwrap_or_default();
            let usb = usb.as_ref().filter(|&usb| usb != device).map(|usb| format!("  also -d {usb}"));
            writeln!(f, "  -d {device}  {name}{driver}{profile}{}", usb.unwrap_or_default())?;
        }
        match &self.modes {
            Some(modes) => modes.fmt(f),
            None => Ok(()),
        }
    }
}

impl Display for ProbedDevice {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let id = self.id.map(|id| format!("  {id}")).unwrap_or_default();
        let driver = match &self.driver {
            _ if self.simulated => "  simulated".into(),
            Some(driver) => format!("  kernel driver {driver}"),
            None if self.id.is_some() => "  no kernel driver".into(),
            None => String::new(),
        };
        match &self.details {
            None => writeln!(f, "{}{id}  {}{driver}", self.device, self.profile)?,
            Some(details) => write!(
                f,
                "device  {}{id}{driver}
{details}",
                self.device
            )?,
        }
        if let Some(command) = &self.bind_with {
            writeln!(
                f,
                "no driver is bound; once no capture runs, plug it in again, or bind one with: {command}"
            )?;
        }
        Ok(())
    }
}

impl Display for ProbeDetails {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if let Some(id) = &self.device_id {
            writeln!(f, "id      {id}")?;
        }
        if let Some(node) = &self.v4l2 {
            node.fmt(f)?;
        }
        if self.v4l2.is_none() || !self.uvc.is_empty() {
            writeln!(f, "bridge  {}", self.bridge)?;
        }
        self.uvc.iter().try_for_each(|function| function.fmt(f))?;
        for remark in &self.state {
            writeln!(f, "state   {remark}")?;
        }
        writeln!(f, "sensor  {}", self.sensor)?;
        if !self.audio_interfaces.is_empty() {
            let interfaces =
                self.audio_interfaces.iter().map(u8::to_string).collect::<Vec<_>>().join(" and ");
            writeln!(
                f,
                "audio   a microphone, as standard USB audio on interfaces {interfaces}; left to the system"
            )?;
        }
        Ok(())
    }
}
