//! Follows the devices of a capture, and works out which of them are cameras.
//!
//! The USB id decides, and after it the USB Video Class. If the capture shows neither, the device's traffic is held
//! back while a `ProfileTrial` looks for a profile that explains it.

use std::collections::{BTreeSet, HashMap, VecDeque};
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Error, Result, bail};

use super::CandidateProfiles;
use super::decoder::{self, CameraDecoder};
use super::log::LogEntry;
use super::streams::StreamSummary;
use super::trial::ProfileTrial;
use super::video::VideoDecoder;
use crate::link::descriptors::{CONFIGURATION, DEVICE};
use crate::link::uvc::{functions, streaming_interfaces};
use crate::link::v4l2::VideoNode;
use crate::link::{Descriptors, LinkKind, StandardRequest, UsbId};
use crate::profile::{Board, Profile};
use crate::trace::{Event, EventContent, TransferStatus, UsbAddress, V4l2Answer};
use crate::video::Frame;

/// Transfers, for each device.
const MAX_HELD_BACK: usize = 1024;
/// For all devices together.
const MAX_BYTES_HELD_BACK: usize = 48 << 20;
pub(super) const MAX_DEVICES: usize = 10_000;

/// Something that a capture shows of one device.
pub enum Observation {
    Transfer(Event),
    Entry(LogEntry),
    Frame(Box<Frame>),
    /// The frames that follow belong to a new start of the video.
    VideoStart,
    /// The next transfer's answer is a register's or a standard control's value, and holds nothing else.
    ExplainedAnswer,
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
    /// The descriptors show that it is not one of the cameras that the user's UVC profile is for.
    is_of_another_maker: bool,
    /// Those of the device and of its configuration, as far as the capture has them.
    pub(super) descriptors: Vec<u8>,
    /// How many of those bytes are the configuration's.
    configuration_bytes: usize,
    /// In a trace of a UVC camera's video node.
    node: Option<Box<VideoNode>>,
    camera: Option<CameraDecoder>,
    trial: ProfileTrial,
    /// Transfers that wait until it is known which profile decodes them.
    held_back: VecDeque<Event>,
}

impl TrackedDevice {
    /// Its profiles. The sensor's is our best guess.
    pub fn board(&self) -> Option<&Board> {
        self.camera.as_ref().map(|camera| &camera.registers.board)
    }

    /// `None` if it has frames, or is no camera.
    pub fn why_no_frames(&self) -> Option<String> {
        let is_a_camera = |bridge: &Profile| !bridge.is_a_bare_bus() || bridge.video.is_some();
        let camera = self.camera.as_ref().filter(|camera| is_a_camera(&camera.registers.board.bridge))?;
        self.streams.is_empty().then(|| camera.why_no_frames())
    }

    pub fn is_a_known_camera(&self) -> bool {
        self.camera.is_some() && !self.is_unlisted
    }

    pub fn has_its_profiles_id(&self) -> bool {
        let usb = self.board().and_then(|board| board.bridge.links.usb.as_ref());
        usb.zip(self.id).is_some_and(|(usb, id)| usb.ids.contains(&id))
    }

    /// Whether it has a profile, but an id that is not among that profile's. The one for any UVC camera fits every id.
    pub fn has_a_foreign_id(&self) -> bool {
        let Some(Board { bridge, .. }) = self.board() else { return false };
        let fits_any = bridge.is_for_uvc() && bridge.links.usb.as_ref().is_none_or(|usb| usb.ids.is_empty());
        self.is_of_another_maker || self.id.is_some() && !fits_any && !self.has_its_profiles_id()
    }

    fn video(&mut self) -> Option<&mut VideoDecoder> {
        self.camera.as_mut()?.video.as_mut()
    }

    fn adopt(&mut self, bridge: Arc<Profile>, profiles: &mut CandidateProfiles) -> Result<()> {
        let is_listed = bridge.links.usb.as_ref().zip(self.id).is_some_and(|(usb, id)| usb.ids.contains(&id));
        self.is_unlisted = bridge.is_for_uvc() && !is_listed && profiles.bridge.is_none();
        self.camera = Some(profiles.decoder_on(self.node.as_deref(), bridge, profiles.wants_frames)?);
        if profiles.works_ahead
            && let Some(video) = self.video()
        {
            video.work_ahead();
        }
        self.trial = ProfileTrial::default();
        Ok(())
    }

    /// Keeps the longest answer, since hosts first ask for the descriptor's header alone.
    fn see_configuration(&mut self, descriptors: &[u8], profiles: &mut CandidateProfiles) -> Result<()> {
        if descriptors.len() <= self.configuration_bytes {
            return Ok(());
        }
        self.descriptors.truncate(self.descriptors.len() - self.configuration_bytes);
        self.descriptors.extend(descriptors);
        self.configuration_bytes = descriptors.len();
        self.choose_by_class(profiles)
    }

    /// Gives a UVC camera the profile that it would get live, unless it has one by its id or by the user's word.
    fn choose_by_class(&mut self, profiles: &mut CandidateProfiles) -> Result<()> {
        let descriptors = Descriptors(&self.descriptors);
        if streaming_interfaces(descriptors).is_empty() {
            return Ok(());
        }
        let own_interface = self.node.as_ref().and_then(|node| Some(node.usb.as_ref()?.interface));
        let mut functions = functions(descriptors);
        functions.retain(|function| own_interface.is_none_or(|interface| function.has_interface(interface)));
        let Some(bridge) = profiles.for_functions(self.id, &functions) else { return Ok(()) };
        let usb = bridge.links.usb.as_ref().filter(|usb| usb.picks_cameras());
        self.is_of_another_maker =
            usb.is_some_and(|usb| !functions.iter().any(|function| usb.picks(self.id, function)));
        let is_another = |board: &Board| self.is_unlisted && board.bridge.name != bridge.name;
        if self.board().is_none_or(is_another) { self.adopt(bridge, profiles) } else { Ok(()) }
    }

    /// A trace of a UVC camera's video node has the descriptors in its first record.
    fn see_node(&mut self, node: &VideoNode, profiles: &mut CandidateProfiles) -> Result<()> {
        let Some(usb) = node.usb.as_ref().filter(|_| self.camera.is_none()) else { return Ok(()) };
        self.descriptors.clone_from(&usb.descriptors);
        (self.id, self.node) = (Descriptors(&usb.descriptors).id(), Some(node.clone().into()));
        self.choose_by_class(profiles)
    }

    /// Looks for the profile of a device that has none yet, by the user's options and by `event`.
    fn recognise(&mut self, event: &Event, profiles: &mut CandidateProfiles) -> Result<()> {
        if self.camera.is_some() {
            return Ok(());
        }
        if let Some(bridge) = self.implied_bridge(event, profiles) {
            return self.adopt(bridge, profiles);
        }
        let Some(bridge) = self.trial.see(event, &self.descriptors, self.id.is_some(), profiles) else {
            return Ok(());
        };
        if profiles.bridge.is_none() {
            let lacking = if self.id.is_some() { "its descriptors are" } else { "its id is" };
            log::warn!(
                "assumed: device {} is {}, by its traffic, since {lacking} not in the capture; -p says otherwise",
                self.address,
                bridge.name
            );
        }
        self.adopt(bridge, profiles)
    }

    /// The bridge that needs no trial, because the user's options or the kind of link leave no other.
    fn implied_bridge(&self, event: &Event, profiles: &CandidateProfiles) -> Option<Arc<Profile>> {
        if profiles.bridge.is_some() && profiles.choice.is_some_and(|choice| choice.includes(self)) {
            return profiles.bridge.clone();
        }
        // These links have no ids. Without -p, the only candidate that can be meant is the bare bus.
        let link = match event.content {
            EventContent::Message(link, _) => link,
            EventContent::V4l2(_) => LinkKind::V4l2,
            _ => return None,
        };
        let fits = |bridge: &&Arc<Profile>| {
            bridge.links.has(link) && (profiles.bridge.is_some() || bridge.is_a_bare_bus())
        };
        profiles.bridges.all().find(fits).cloned()
    }

    /// The sensor, if the capture shows which it is.
    pub fn certain_sensor(&self) -> Option<&Arc<Profile>> {
        let registers = &self.camera.as_ref()?.registers;
        if registers.sensor_is_certain { registers.board.sensor.as_ref() } else { None }
    }
}

/// Takes a capture's events in order, and returns what each shows.
pub struct DeviceTracker {
    pub devices: Vec<TrackedDevice>,
    /// The index in `devices` of the device that now has each address.
    at: HashMap<UsbAddress, usize>,
    pub profiles: CandidateProfiles,
    /// Frames outside this time are not counted.
    span: std::ops::RangeInclusive<Duration>,
    bytes_held_back: usize,
    /// The indices of the devices whose frames may still be with the other cores.
    decoding: BTreeSet<usize>,
}

impl DeviceTracker {
    pub fn new(profiles: CandidateProfiles, span: std::ops::RangeInclusive<Duration>) -> Self {
        Self {
            devices: Vec::new(),
            at: HashMap::new(),
            profiles,
            span,
            bytes_held_back: 0,
            decoding: BTreeSet::new(),
        }
    }

    /// Returns the oldest frame that is still being decoded, if it must be handed on before the `next` event is seen.
    pub fn due_frame(&mut self, next: Option<&Event>) -> Result<Option<Vec<(usize, Observation)>>> {
        while let Some(&index) = self.decoding.first()
            && !next.is_some_and(|event| self.may_overtake(event, index))
        {
            let Some(video) = self.devices[index].video().filter(|video| video.has_waiting_frames()) else {
                self.decoding.remove(&index);
                continue;
            };
            let (mut observations, mut found) = (Vec::new(), Vec::new());
            video.read_waiting(&mut observations)?;
            self.pass_on(index, observations, &mut found);
            return Ok(Some(found));
        }
        Ok(None)
    }

    /// Whether `event` can neither change which devices are cameras, nor end a frame of another device than this one.
    fn may_overtake(&self, event: &Event, index: usize) -> bool {
        let has_no_video = |device: &TrackedDevice| device.camera.is_none() && !device.trial.has_candidates();
        match &event.content {
            EventContent::Control { setup, .. } if StandardRequest::of(*setup).is_some() => false,
            EventContent::Interrupt(_) => true,
            _ => self
                .at
                .get(&event.device)
                .is_some_and(|&own| own == index || has_no_video(&self.devices[own])),
        }
    }

    /// Returns the observations that `event` releases, each with the index of its device.
    pub fn see(&mut self, event: Event) -> Result<Vec<(usize, Observation)>> {
        let mut found = Vec::new();
        let (request, answer) = match &event.content {
            EventContent::Control { setup, data } if event.outcome == TransferStatus::Done => {
                (StandardRequest::of(*setup), data.as_slice())
            }
            _ => (None, &[][..]),
        };
        let id = match request {
            Some(StandardRequest::GetDescriptor { kind: DEVICE }) => Descriptors(answer).id(),
            _ => None,
        };
        if let Some(address) = self.reassigned_address(&event, request, id)
            && let Some(index) = self.at.remove(&address)
        {
            self.finish_device(index, &mut found)?;
        }
        // Every device passes through address 0.
        if event.device.address == 0 {
            return Ok(found);
        }

        let index = self.index_of(&event)?;
        self.devices[index].seen.1 = event.time;
        if request == Some(StandardRequest::GetDescriptor { kind: CONFIGURATION }) {
            self.devices[index].see_configuration(answer, &mut self.profiles)?;
        }
        if let EventContent::V4l2(exchange) = &event.content
            && let V4l2Answer::Node(node) = &exchange.answer
        {
            self.devices[index].see_node(node, &mut self.profiles)?;
        }
        if let Some(id) = id
            && self.devices[index].id.is_none()
        {
            let device_descriptor = Descriptors(answer).each().next().unwrap_or_default();
            self.devices[index].descriptors.splice(..0, device_descriptor.iter().copied());
            self.identify(index, id)?;
        }
        self.devices[index].recognise(&event, &mut self.profiles)?;
        self.bytes_held_back += event.size();
        self.devices[index].held_back.push_back(event);
        self.release(index, &mut found)?;
        Ok(found)
    }

    pub fn finish(&mut self) -> Result<Vec<(usize, Observation)>> {
        let mut plugged_in: Vec<_> = std::mem::take(&mut self.at).into_values().collect();
        plugged_in.sort_unstable();
        let mut found = Vec::new();
        for index in plugged_in {
            self.finish_device(index, &mut found)?;
        }
        Ok(found)
    }

    /// The address that a new device has taken, as shown by `SET_ADDRESS` or by a change of id.
    fn reassigned_address(
        &self,
        event: &Event,
        request: Option<StandardRequest>,
        id: Option<UsbId>,
    ) -> Option<UsbAddress> {
        if let Some(StandardRequest::SetAddress(address)) = request {
            return Some(UsbAddress { address, ..event.device });
        }
        let new_id = id?;
        let old_id = self.devices[*self.at.get(&event.device)?].id?;
        (new_id != old_id).then_some(event.device)
    }

    /// The index of the event's device, which is added if it is new.
    fn index_of(&mut self, event: &Event) -> Result<usize> {
        let index = *self.at.entry(event.device).or_insert(self.devices.len());
        if index == self.devices.len() {
            anyhow::ensure!(index < MAX_DEVICES, "the capture has more than {MAX_DEVICES} devices");
            self.devices.push(TrackedDevice {
                address: event.device,
                seen: (event.time, event.time),
                ..TrackedDevice::default()
            });
        }
        Ok(index)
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
        match self.profiles.bridges.with_id(id).cloned() {
            Some(bridge) if device.camera.is_none() || device.is_unlisted => {
                device.adopt(bridge, &mut self.profiles)?
            }
            None if !may_be_a_clone => device.trial = ProfileTrial::with_no_candidates(),
            _ => {}
        }
        Ok(())
    }

    /// Decodes the events that need not, or cannot, be held back any longer.
    fn release(&mut self, index: usize, found: &mut Vec<(usize, Observation)>) -> Result<()> {
        let device = &mut self.devices[index];
        let is_on_trial = device.camera.is_none() && device.trial.has_candidates();
        let may_yet_be_chosen =
            matches!((self.profiles.choice, device.id), (Some(DeviceFilter::Id(_)), None))
                && self.at.get(&device.address) == Some(&index);
        let may_hold = (is_on_trial || may_yet_be_chosen) && self.bytes_held_back <= MAX_BYTES_HELD_BACK;
        let surplus = device.held_back.len().saturating_sub(if may_hold { MAX_HELD_BACK } else { 0 });
        let mut observations = Vec::new();
        for event in device.held_back.drain(..surplus) {
            self.bytes_held_back -= event.size();
            match &mut device.camera {
                Some(camera) => camera.see(&event, &device.descriptors, &mut observations)?,
                None => observations.extend(decoder::unexplained(&event)),
            }
            observations.push(Observation::Transfer(event));
        }
        if device.video().is_some_and(|video| video.has_waiting_frames()) {
            self.decoding.insert(index);
        }
        self.pass_on(index, observations, found);
        Ok(())
    }

    fn finish_device(&mut self, index: usize, found: &mut Vec<(usize, Observation)>) -> Result<()> {
        let device = &mut self.devices[index];
        device.resembles = device.trial.best_guess();
        device.trial = ProfileTrial::with_no_candidates();
        self.release(index, found)?;
        let mut observations = Vec::new();
        if let Some(camera) = &mut self.devices[index].camera {
            camera.finish(&mut observations)?;
        }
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
                Observation::VideoStart => StreamSummary::end(streams),
                _ => {}
            }
            found.push((index, observation));
        }
    }
}
