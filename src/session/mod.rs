//! From a device's name to an open camera: real, simulated or replayed, traced or not.

mod device;
mod digests;
mod profiles;
mod spec;
mod usb;
mod uvc;
mod video_nodes;

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Error, Result};

pub use device::check_suits;
pub use digests::ChangedFile;
pub use profiles::{ProfileChoice, ProfileOptions, UsedOptions, split_variable};
pub use spec::{DeviceLocation, DeviceSpec, UsbSelector};
pub use usb::{OtherCamera, TRY_THE_SIMULATOR, attached_cameras, other_cameras, usual_name};
pub use uvc::profile_of;

use crate::bus::{Bus, RegisterCache};
use crate::camera::Camera;
use crate::capture::UvcIdleStream;
use crate::error::{Advise, Failure, Status, message};
use crate::host::Host;
use crate::link::{I2cAdapter, Identity, Journal, LinkFault, LinkKind};
use crate::profile::{Board, Profile};
use crate::trace::{CommandLine, Replay, Trace, TraceContents};
use digests::RecordedFiles;

/// How a session opens and records its device.
#[derive(Clone, Default)]
pub struct SessionOptions {
    /// `-f`: open it even where that has a risk.
    pub force: bool,
    pub trace: Option<PathBuf>,
    pub trace_contents: TraceContents,
    pub command_line: CommandLine,
}

/// One command's work with one device. It holds the profiles, the journal, and any trace that is written or replayed.
///
/// The device is opened only when the command asks for the camera, which it may do once.
pub struct Session {
    pub device: DeviceSpec,
    pub profiles: ProfileChoice,
    /// In a dry run with a profile and no named device, the camera is offline.
    pub is_a_dry_run: bool,
    /// In a replay, the files that are not the recorded ones. They are known once the camera is open.
    pub changed_files: Vec<ChangedFile>,
    force: bool,
    host: Host,
    journal: Journal,
    trace: Option<Trace>,
    replay: Option<Replay>,
}

impl Session {
    /// Runs `body` in a new session. The trace is finished however `body` ends.
    pub fn run(
        device: DeviceSpec,
        mut profiles: ProfileChoice,
        options: SessionOptions,
        host: &Host,
        body: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let replay = profiles.open_replay(&device, host)?;
        if replay.is_none() {
            profiles.adopt_device(&device)?;
        }
        let (header, contents) = (profiles.trace_header(), options.trace_contents);
        let mut session = Self {
            device,
            profiles,
            is_a_dry_run: false,
            changed_files: Vec::new(),
            force: options.force,
            host: host.clone(),
            journal: Journal::new(host.interrupt.clone()),
            trace: options
                .trace
                .map(|path| Trace::create(&path, header, options.command_line, contents, host)),
            replay,
        };

        let result = body(&mut session);
        let Some(trace) = session.trace else { return result };
        let finished = trace.finish(&session.profiles.library, result.as_ref().err());
        if let (Err(_), Err(also)) = (&result, &finished) {
            log::warn!("the trace is not whole: {}", message(also));
        }
        result.and(finished)
    }

    /// Opens the camera for `body`, and closes it whatever happens.
    pub fn with_camera(&mut self, body: impl FnOnce(&mut Camera) -> Result<()>) -> Result<()> {
        self.with_prepared_camera(|_| Ok(()), |camera, ()| body(camera))
    }

    /// Like `with_camera`. `prepare` runs before anything is sent, so it can refuse a command with the device untouched.
    pub fn with_prepared_camera<T>(
        &mut self,
        prepare: impl FnOnce(&mut Camera) -> Result<T>,
        body: impl FnOnce(&mut Camera, T) -> Result<()>,
    ) -> Result<()> {
        self.with_unidentified_camera(|camera| {
            let prepared = prepare(camera)?;
            // Only a USB device says what it is. Any other is identified before anything is written to it.
            if camera.identity().link != LinkKind::Usb {
                camera.identify_bridge()?;
            }
            body(camera, prepared).map_err(with_fallback_hint)
        })
    }

    /// Like `with_camera`, for a caller that identifies the bridge itself.
    pub fn with_unidentified_camera(&mut self, body: impl FnOnce(&mut Camera) -> Result<()>) -> Result<()> {
        let (bridge, sensor) = (self.profiles.bridge()?, self.profiles.sensor_choice()?);
        let bus = match bridge {
            Some(bridge) if self.is_a_dry_run && !self.device.is_named() => offline_bus(bridge)?,
            bridge => self.open_bus(bridge)?,
        };
        let mut camera = Camera::new(bus, sensor, self.profiles.library.clone());
        camera.idle_stream = camera.firmware_runs_sensor().then_some(&UvcIdleStream);
        let result = body(&mut camera);
        result.and(camera.close())
    }

    /// Without a `given` profile, the device's descriptors pick one.
    fn open_bus(&mut self, given: Option<Arc<Profile>>) -> Result<Bus> {
        let library = &self.profiles.library;
        let bridges = library.bridges_or(given.clone());
        self.profiles.used.device.set(true);
        self.host.interrupt.catch_signals()?;
        let recorded = self.replay.as_ref().map(|replay| RecordedFiles::of(replay.recording()));
        let mut link = match self.replay.take() {
            Some(replay) => replay.into_link(&mut self.journal)?,
            None => self.device.open(
                given.as_deref(),
                &bridges,
                self.force,
                &self.host.files,
                &mut self.journal,
            )?,
        };
        let note_use_of = |bridge: &Profile| {
            if self.trace.is_some() || recorded.as_ref().is_some_and(|files| !files.withheld.is_empty()) {
                library.note_use_of(bridge);
            }
        };
        let bridge = match given {
            Some(given) => {
                note_use_of(&given);
                Ok(given)
            }
            None => device::profile_for(link.identity(), &bridges).and_then(|found| {
                // Even if the options do not suit it, since the error may then quote it.
                note_use_of(&found);
                self.profiles.apply_options(found)
            }),
        };
        // A device that no profile lists is recorded too.
        if let Some(trace) = &self.trace {
            link = trace.record(link, &mut self.journal, library, bridge.is_ok());
        }
        let changed = recorded.map_or(Ok(Vec::new()), |files| files.compare(&library.inputs))?;
        let (bridge, identity) = (bridge?, link.identity());
        if !changed.is_empty() {
            self.profiles.check_were_named(&changed, &bridge)?;
        }
        for file in &changed {
            log::warn!("{file}");
        }
        self.changed_files = changed;
        check_suits(&bridge, identity.link, identity.simulated)?;
        if let Some(what) = &bridge.made_up {
            log::warn!("the profile {} makes up {what}", bridge.name);
        }
        if let Some(what) = bridge.links.assumed(identity.link) {
            log::warn!("assumed: {what}");
        }
        uvc::check_is_of_the_class(&bridge, identity)?;
        let mut bus = Bus::new(link, self.journal.clone(), bridge)?;
        bus.add_controls()?;
        bus.force = self.force;
        Ok(bus)
    }
}

fn offline_bus(bridge: Arc<Profile>) -> Result<Bus> {
    let link = bridge.links.usual();
    let adapter = (link == LinkKind::I2c).then_some(I2cAdapter::PLAIN);
    let identity = Identity { name: "an offline link".into(), link, adapter, ..Identity::default() };
    Bus::offline(identity, Board::new(bridge), RegisterCache::default())
}

/// Adds general advice to a failure of the device, unless code nearer to the cause has given some.
fn with_fallback_hint(error: Error) -> Error {
    match LinkFault::of(&error) {
        _ if Failure::from(&error).status != Status::Device as u8 => error,
        // It was refused on purpose, so nothing is broken.
        None if error.is::<Status>() => error,
        Some(LinkFault::Timeout | LinkFault::Unplugged) => {
            error.hint("check the cable and the power, and see `dmesg`")
        }
        _ => {
            error.hint("check the camera's wiring and its input; `bridgecam probe --check` tests each stage")
        }
    }
}
