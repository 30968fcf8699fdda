use std::fmt::{self, Display};

use anyhow::Result;
use clap::Args;
use serde::Serialize;

use crate::camera::{Camera, DetectedSensor};
use crate::cli::DeviceCommand;
use crate::cli::console::Console;
use crate::error::message;
use crate::link::{Descriptors, UsbId};
use crate::profile::{BusAddress, Profile};
use crate::session;
use crate::session::Session;

/// List the attached cameras; with -d, identify one's bridge and sensor
#[derive(Args)]
#[command(after_help = "\
Examples:
  bridgecam probe
  bridgecam probe -d sim:ov511plus,sensor=ov6620
  bridgecam probe --check -d sim:ov511plus")]
pub struct Probe {
    /// Test each stage from the link to the picture, and name the first that fails; this resets the camera
    #[arg(long)]
    check: bool,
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
    #[serde(skip)]
    bridge: String,
    #[serde(skip)]
    sensor: String,
}

impl DeviceCommand for Probe {
    fn run(self, session: &mut Session, console: &mut Console) -> Result<()> {
        if self.check {
            return crate::cli::report::check::run(session, &self.device_words, console);
        }
        if session.device.is_named() {
            return session.with_camera(|camera| {
                camera
                    .transaction(identify)
                    .map(|entry| console.report(&ProbeReport { devices: vec![entry] }))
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
        console.report(&ProbeReport { devices: listed.collect() });
        Ok(())
    }
}

impl ProbedDevice {
    /// By what is known so far.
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
}

/// A capture that is killed cannot give the driver back.
fn bind_command(device: &str, driver: Option<&String>, bridge: &Profile) -> Option<String> {
    let port = device.strip_prefix("usb:").filter(|_| driver.is_none() && cfg!(target_os = "linux"))?;
    let interface = bridge.links.usb.as_ref()?.interface;
    Some(format!("echo {port}:1.{interface} | sudo tee /sys/bus/usb/drivers_probe"))
}

fn identify(camera: &mut Camera) -> Result<ProbedDevice> {
    let state = camera.describe()?;
    camera.wake()?;
    let (mut fitted, mut was_given) = (camera.look_for_sensor()?, camera.choice.is_explicit());
    // There, naming a sensor is the only way to have it identified.
    let is_bare = camera.shares_its_bus();
    if let (true, DetectedSensor::Known { profile, confirmed }) = (is_bare, &mut fitted) {
        *confirmed = camera.confirm_sensor(profile)?;
        was_given = !*confirmed;
    }
    let (sensor, sensor_address, sensor_confirmed, story) = match &fitted {
        DetectedSensor::Known { profile, confirmed } => {
            let doubt = match (was_given, confirmed) {
                (true, _) => " (as given, not checked)",
                (_, false) => " (unconfirmed: identified without a reset)",
                _ => "",
            };
            let address = profile.bus_address();
            let at = address.map(|address| format!(" at {address}")).unwrap_or_default();
            (Some(profile.name.clone()), address, *confirmed, format!("{}{at}{doubt}", profile.name))
        }
        DetectedSensor::Unknown(address) => (
            None,
            Some(*address),
            false,
            format!("unknown, at {address}; `bridgecam sccb dump` shows its registers"),
        ),
        DetectedSensor::Absent if was_given => (None, None, false, "none, as given".into()),
        DetectedSensor::Absent if is_bare => (
            None,
            None,
            false,
            "not looked for; `bridgecam sccb scan` suggests some, and --sensor NAME confirms one".into(),
        ),
        DetectedSensor::Absent => match camera.bus.sensor_bus_obstacle()? {
            None => (None, None, false, "none answers; `bridgecam sccb scan` tries every address".into()),
            Some(obstacle) => (None, None, false, format!("out of reach: {}", message(&obstacle))),
        },
    };
    let (identity, bridge) = (camera.identity(), &camera.board().bridge);
    let about = bridge.about.as_ref().map(|about| format!(": {about}")).unwrap_or_default();
    Ok(ProbedDevice {
        sensor,
        details: Some(ProbeDetails {
            sensor_address,
            sensor_confirmed,
            audio_interfaces: Descriptors(&identity.descriptors).audio_interfaces(),
            device_id: identity.device_id.clone(),
            state,
            bridge: format!("{}{about}", bridge.name),
            sensor: story,
        }),
        ..ProbedDevice::of(camera)
    })
}

impl Display for ProbeReport {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if self.devices.is_empty() {
            return writeln!(f, "no camera found; {}", session::TRY_THE_SIMULATOR);
        }
        self.devices.iter().try_for_each(|entry| {
            let driver = match &entry.driver {
                _ if entry.simulated => Some("simulated".into()),
                Some(driver) => Some(format!("kernel driver {driver}")),
                None => entry.id.map(|_| "no kernel driver".into()),
            };
            let id: String = entry.id.iter().map(|id| format!("  {id}")).collect();
            let driver: String = driver.iter().map(|driver| format!("  {driver}")).collect();
            match &entry.details {
                None => writeln!(f, "{}{id}  {}{driver}", entry.device, entry.profile),
                Some(ProbeDetails { bridge, sensor, audio_interfaces, device_id, state, .. }) => {
                    writeln!(f, "device  {}{id}{driver}", entry.device)?;
                    device_id.iter().try_for_each(|id| writeln!(f, "id      {id}"))?;
                    writeln!(f, "bridge  {bridge}")?;
                    state.iter().try_for_each(|remark| writeln!(f, "state   {remark}"))?;
                    writeln!(f, "sensor  {sensor}")?;
                    match audio_interfaces.is_empty() {
                        true => Ok(()),
                        false => writeln!(f, "audio   a microphone, as standard USB audio on interfaces {}; left to the system", audio_interfaces.iter().map(u8::to_string).collect::<Vec<_>>().join(" and ")),
                    }
                }
            }?;
            entry.bind_with.iter().try_for_each(|command| {
                writeln!(f, "no driver is bound; once no capture runs, plug it in again, or bind one with: {command}")
            })
        })
    }
}
