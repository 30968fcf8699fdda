//! Follows the devices of a capture, and works out which of them are cameras.
//!
//! The USB id decides, and after it the USB Video Class. Where the capture began too late to show it, a device's traffic is held back and
//! tried on each profile, until one explains enough of it or all have failed.

use std::collections::{HashMap, VecDeque};
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Error, Result, bail};

use super::decoder::{self, CameraDecoder};
use super::log::{LogEntry, LogSubject};
use super::streams::StreamSummary;
use super::uvc;
use crate::link::descriptors::{CONFIGURATION, DEVICE};
use crate::link::uvc::streaming_interfaces;
use crate::link::{Descriptors, StandardRequest, UsbId};
use crate::profile::{self, Board, Bridges, Library, Profile};
use crate::trace::{Event, EventContent, TransferStatus, UsbAddress};
use crate::video::Frame;

/// With no vendor request left unexplained, this many finished sensor accesses are no coincidence.
const CONVINCING_SENSOR_ACCESSES: u64 = 8;
/// Transfers of one device, and bytes of all.
const MAX_HELD_BACK: usize = 1024;
const MAX_BYTES_HELD_BACK: usize = 48 << 20;
const MAX_DEVICES: usize = 10_000;

/// Something that a capture shows of one device.
pub enum Observation {
    Transfer(Event),
    Entry(LogEntry),
    Frame(Box<Frame>),
}

/// Which device is meant: `1.2` as Wireshark shows it, or an id.
#[derive(Clone, Copy, Debug)]
pub enum DeviceFilter {
    At(UsbAddress),
    Id(UsbId),
}

impl FromStr for DeviceFilter {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match (text.split_once('.').map(|(bus, address)| (bus.parse(), address.parse())), text.parse()) {
            (Some((Ok(bus), Ok(address))), _) => Ok(Self::At(UsbAddress { bus, address })),
            (_, Ok(id)) => Ok(Self::Id(id)),
            _ => bail!("`{text}` is neither BUS.ADDRESS, such as 1.2, nor an id, such as 05a9:a511"),
        }
    }
}

impl DeviceFilter {
    pub fn includes(self, device: &TrackedDevice) -> bool {
        match self {
            Self::At(address) => device.address == address,
            Self::Id(id) => device.id == Some(id),
        }
    }
}

/// A device from being plugged in to being unplugged.
#[derive(Default)]
pub struct TrackedDevice {
    pub address: UsbAddress,
    pub id: Option<UsbId>,
    /// The times of its first and last transfer.
    pub seen: (Duration, Duration),
    /// The profile that it might be, though too little showed to say so.
    pub resembles: Option<String>,
    pub streams: Vec<StreamSummary>,
    /// Only its class makes it a camera, and the user has not asked for it. It may be the machine's own webcam.
    pub is_unlisted: bool,
    configuration: Vec<u8>,
    camera: Option<CameraDecoder>,
    /// The profiles that still explain all of `held_back`. `None` before the first need to try them.
    trials: Option<Vec<CameraDecoder>>,
    held_back: VecDeque<Event>,
}

impl TrackedDevice {
    /// Its profiles. The sensor's is our best guess.
    pub fn board(&self) -> Option<&Board> {
        self.camera.as_ref().map(|camera| &camera.registers.board)
    }

    pub fn is_a_known_camera(&self) -> bool {
        self.camera.is_some() && !self.is_unlisted
    }

    fn adopt(&mut self, bridge: Arc<Profile>, profiles: &mut CandidateProfiles) -> Result<()> {
        let is_listed = bridge.links.usb.as_ref().zip(self.id).is_some_and(|(usb, id)| usb.ids.contains(&id));
        self.is_unlisted = bridge.is_for_uvc() && !is_listed && profiles.bridge.is_none();
        (self.camera, self.trials) = (Some(profiles.decoder_for(bridge, profiles.wants_frames)?), None);
        Ok(())
    }

    /// The sensor, if the capture shows which it is.
    pub fn certain_sensor(&self) -> Option<&Arc<Profile>> {
        self.board()?
            .sensor
            .as_ref()
            .filter(|_| self.camera.as_ref().is_some_and(|camera| camera.registers.sensor_is_certain))
    }
}

/// Takes a capture's events in order, and returns what each shows.
pub struct DeviceTracker {
    pub devices: Vec<TrackedDevice>,
    at: HashMap<UsbAddress, usize>,
    pub profiles: CandidateProfiles,
    /// Frames outside this time are not counted.
    span: std::ops::RangeInclusive<Duration>,
    bytes_held_back: usize,
}

/// What the user said, and the profiles to try.
#[derive(Clone)]
pub struct CandidateProfiles {
    pub library: Library,
    pub bridge: Option<Arc<Profile>>,
    pub sensor: Option<Arc<Profile>>,
    pub choice: Option<DeviceFilter>,
    pub request: profile::ModeRequest,
    pub wants_frames: bool,
    /// Whether a camera may be recognised by its class alone.
    pub by_class: bool,
    candidates: Bridges,
    /// Those of each bridge, once they have been loaded.
    sensors: HashMap<String, Vec<Arc<Profile>>>,
}

impl CandidateProfiles {
    pub fn new(library: Library, bridge: Option<Arc<Profile>>, sensor: Option<Arc<Profile>>) -> Self {
        let candidates = library.bridges_or(bridge.clone());
        let (choice, request, sensors) = Default::default();
        Self {
            library,
            bridge,
            sensor,
            choice,
            request,
            wants_frames: true,
            by_class: true,
            candidates,
            sensors,
        }
    }

    fn for_uvc(&self) -> Option<Arc<Profile>> {
        if self.by_class { self.candidates.for_uvc().cloned() } else { None }
    }

    fn decoder_for(&mut self, bridge: Arc<Profile>, wants_frames: bool) -> Result<CameraDecoder> {
        if bridge.is_for_uvc() && self.bridge.is_none() {
            // The user's sensor and mode may be meant for another camera in the same capture.
            let decoder = |request: &_| {
                CameraDecoder::new(Board::new(bridge.clone()), Vec::new(), request, wants_frames)
            };
            return decoder(&self.request).or_else(|_| decoder(&profile::ModeRequest::default()));
        }
        let load = || self.library.sensors_of(&bridge).filter_map(profile::unless_broken).collect();
        let sensors = self.sensors.entry(bridge.name.clone()).or_insert_with(load).clone();
        CameraDecoder::new(
            Board { bridge, sensor: self.sensor.clone() },
            sensors,
            &self.request,
            wants_frames,
        )
    }
}

impl DeviceTracker {
    pub fn new(profiles: CandidateProfiles, span: std::ops::RangeInclusive<Duration>) -> Self {
        Self { devices: Vec::new(), at: HashMap::new(), profiles, span, bytes_held_back: 0 }
    }

    /// Gives what can now be said, each with the index of its device.
    pub fn see(&mut self, event: Event) -> Result<Vec<(usize, Observation)>> {
        let mut found = Vec::new();
        let (request, answer) = match &event.content {
            EventContent::Control { setup, data } if event.outcome == TransferStatus::Done => {
                (StandardRequest::of(*setup), data.as_slice())
            }
            _ => (None, &[][..]),
        };
        let id = Descriptors(answer)
            .id()
            .filter(|_| request == Some(StandardRequest::GetDescriptor { kind: DEVICE }));
        // A new device takes an address by this request, or shows by its id that it has taken one.
        let retaken = match (request, self.at.get(&event.device)) {
            (Some(StandardRequest::SetAddress(address)), _) => Some(UsbAddress { address, ..event.device }),
            (_, Some(&index)) if id.zip(self.devices[index].id).is_some_and(|(new, old)| new != old) => {
                Some(event.device)
            }
            _ => None,
        };
        if let Some(index) = retaken.and_then(|address| self.at.remove(&address)) {
            self.finish_device(index, &mut found)?;
        }
        // Every device passes through address 0.
        if event.device.address == 0 {
            return Ok(found);
        }

        let index = *self.at.entry(event.device).or_insert(self.devices.len());
        if index == self.devices.len() {
            anyhow::ensure!(index < MAX_DEVICES, "the capture has more than {MAX_DEVICES} devices");
            self.devices.push(TrackedDevice {
                address: event.device,
                seen: (event.time, event.time),
                ..TrackedDevice::default()
            });
        }
        let device = &mut self.devices[index];
        device.seen.1 = event.time;
        if request == Some(StandardRequest::GetDescriptor { kind: CONFIGURATION })
            && answer.len() > device.configuration.len()
        {
            device.configuration = answer.into();
            if device.camera.is_none()
                && !streaming_interfaces(Descriptors(answer)).is_empty()
                && let Some(bridge) = self.profiles.for_uvc()
            {
                device.adopt(bridge, &mut self.profiles)?;
            }
        }
        if let (Some(id), None) = (id, device.id) {
            self.identify(index, id)?;
        }
        self.bytes_held_back += event.size();
        self.devices[index].held_back.push_back(event);
        self.try_profiles(index)?;
        self.release(index, &mut found)?;
        Ok(found)
    }

    pub fn finish(&mut self) -> Result<Vec<(usize, Observation)>> {
        let (mut found, mut open) = (Vec::new(), self.at.drain().map(|(_, index)| index).collect::<Vec<_>>());
        open.sort_unstable();
        open.into_iter().try_for_each(|index| self.finish_device(index, &mut found)).map(|()| found)
    }

    fn identify(&mut self, index: usize, id: UsbId) -> Result<()> {
        // -p may be meant for a clone that no profile lists, unless a listed camera is there.
        let may_be_a_clone =
            self.profiles.bridge.is_some() && self.devices.iter().all(|device| device.camera.is_none());
        let device = &mut self.devices[index];
        let first_kept = device.held_back.front().map_or(device.seen.1, |event| event.time);
        if matches!(self.profiles.choice, Some(DeviceFilter::Id(chosen)) if chosen == id)
            && first_kept > device.seen.0
        {
            log::warn!(
                "the id of device {0} shows too late for its first transfers; --only {0} has them",
                device.address
            );
        }
        device.id = Some(id);
        match self.profiles.candidates.with_id(id).cloned() {
            Some(bridge) if device.camera.is_none() || device.is_unlisted => {
                device.adopt(bridge, &mut self.profiles)?
            }
            None if !may_be_a_clone => device.trials = Some(Vec::new()),
            _ => {}
        }
        Ok(())
    }

    /// Tries the device's newest event on the profiles that are still in the running.
    fn try_profiles(&mut self, index: usize) -> Result<()> {
        let (device, profiles) = (&mut self.devices[index], &mut self.profiles);
        let is_chosen = profiles.choice.is_some_and(|choice| choice.includes(device));
        if let (None, Some(bridge), true) = (&device.camera, profiles.bridge.clone(), is_chosen) {
            device.adopt(bridge, profiles)?;
        }
        // These links have no ids. Without -p, the only candidate that can be meant is the bare bus.
        if let (None, Some(Event { content: EventContent::Message(link, _), .. })) =
            (&device.camera, device.held_back.back())
        {
            let fits = |bridge: &&Arc<Profile>| {
                bridge.links.has(*link) && (profiles.bridge.is_some() || bridge.is_a_bare_bus())
            };
            let bridge = profiles.candidates.all().find(fits).cloned();
            if let Some(bridge) = bridge {
                device.adopt(bridge, profiles)?;
            }
        }
        let Some(event) = device.held_back.back().filter(|_| device.camera.is_none()) else { return Ok(()) };
        // Any device may turn out to be a UVC camera, whatever its id, but only JPEG can show that.
        let uvc = if uvc::has_a_header(event) {
            profiles.for_uvc().filter(|bridge| uvc::opens_jpeg(event, bridge))
        } else {
            None
        };
        let is_telling = match &event.content {
            EventContent::Control { setup, .. } => setup.is_vendor(),
            EventContent::Isochronous(_) => true,
            // Disks and network adapters make many, so by itself one starts no trial.
            EventContent::Bulk(_) => device.trials.is_some() || profiles.bridge.is_some() || uvc.is_some(),
            _ => false,
        };
        if !is_telling {
            return Ok(());
        }
        if device.trials.is_none() {
            // A variant explains no more than the profile that it extends, which therefore comes first.
            let mut bridges: Vec<_> = profiles.candidates.all().cloned().collect();
            bridges.retain(|bridge| profiles.bridge.is_some() || !bridge.is_for_uvc());
            bridges.sort_by_key(|bridge| bridge.generation());
            device.trials = Some(
                bridges.into_iter().filter_map(|bridge| profiles.decoder_for(bridge, true).ok()).collect(),
            );
        }
        let trials = device.trials.get_or_insert_default();
        if let Some(bridge) = uvc
            && !trials.iter().any(|trial| trial.registers.board.bridge.is_for_uvc())
        {
            trials.extend(profiles.decoder_for(bridge, true).ok());
        }
        let is_explicit = profiles.bridge.is_some() && device.id.is_none();
        let mut convincing = None;
        trials.retain_mut(|trial| {
            let mut observations = Vec::new();
            let fits = trial.see(event, &device.configuration, &mut observations).is_ok()
                && (trial.unexplained == 0 || is_explicit);
            let has_a_frame = observations.iter().any(
                |observation| matches!(observation, Observation::Frame(frame) if frame.is_whole() || is_explicit),
            );
            if fits
                && (has_a_frame
                    || trial.registers.sensor_accesses >= CONVINCING_SENSOR_ACCESSES
                    || (is_explicit && trial.explained > 0))
            {
                convincing.get_or_insert_with(|| trial.registers.board.bridge.clone());
            }
            fits
        });
        if let Some(bridge) = convincing {
            if profiles.bridge.is_none() {
                let lacking = if device.id.is_some() { "its descriptors are" } else { "its id is" };
                log::warn!(
                    "assumed: device {} is {}, by its traffic, since {lacking} not in the capture; -p says otherwise",
                    device.address,
                    bridge.name
                );
            }
            device.adopt(bridge, profiles)?;
        }
        Ok(())
    }

    /// Interprets the events that need not, or cannot, be held back any longer.
    fn release(&mut self, index: usize, found: &mut Vec<(usize, Observation)>) -> Result<()> {
        let device = &mut self.devices[index];
        let is_on_trial =
            device.camera.is_none() && device.trials.as_ref().is_some_and(|trials| !trials.is_empty());
        let may_yet_be_chosen =
            matches!((self.profiles.choice, device.id), (Some(DeviceFilter::Id(_)), None))
                && self.at.get(&device.address) == Some(&index);
        let may_hold = (is_on_trial || may_yet_be_chosen) && self.bytes_held_back <= MAX_BYTES_HELD_BACK;
        let surplus = device.held_back.len().saturating_sub(if may_hold { MAX_HELD_BACK } else { 0 });
        let mut observations = Vec::new();
        for event in device.held_back.drain(..surplus) {
            self.bytes_held_back -= event.size();
            match &mut device.camera {
                Some(camera) => camera.see(&event, &device.configuration, &mut observations)?,
                None => observations.extend(decoder::unexplained(&event)),
            }
            observations.push(Observation::Transfer(event));
        }
        self.pass_on(index, observations, found);
        Ok(())
    }

    fn finish_device(&mut self, index: usize, found: &mut Vec<(usize, Observation)>) -> Result<()> {
        let device = &mut self.devices[index];
        let trials = device.trials.replace(Vec::new()).unwrap_or_default();
        device.resembles = trials
            .iter()
            .find(|trial| trial.explained > 0)
            .map(|trial| trial.registers.board.bridge.name.clone());
        self.release(index, found)?;
        let mut observations = Vec::new();
        self.devices[index].camera.iter_mut().try_for_each(|camera| camera.finish(&mut observations))?;
        self.pass_on(index, observations, found);
        Ok(())
    }

    fn pass_on(
        &mut self,
        index: usize,
        observations: Vec<Observation>,
        found: &mut Vec<(usize, Observation)>,
    ) {
        let streams = &mut self.devices[index].streams;
        for observation in observations {
            match &observation {
                Observation::Frame(frame) if !self.span.contains(&frame.raw.time.unwrap_or_default()) => {
                    continue;
                }
                Observation::Frame(frame) => StreamSummary::count(streams, frame),
                Observation::Entry(LogEntry { subject: LogSubject::Setting { .. }, .. }) => {
                    StreamSummary::end(streams)
                }
                _ => {}
            }
            found.push((index, observation));
        }
    }
}
