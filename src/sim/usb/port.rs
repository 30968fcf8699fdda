//! A model plugged into a host: answers the standard requests for it, and injects the wire's faults.

use std::time::Duration;

use anyhow::Result;

use super::bulk::BulkEndpoint;
use super::layout::SettingEndpoint;
use super::standard::{SET_CONFIGURATION, SET_INTERFACE, StandardRequestHandler};
use super::wire::UsbWire;
use super::{
    BulkRead, BulkStatus, CameraLayout, DescriptorSet, Transport, UsbModel, VideoPacket, VideoSource,
    is_standard,
};
use crate::link::{LinkFault, SetupPacket, StandardRequest};
use crate::sim::eeprom::SimEeprom;
use crate::sim::faults::WireFaults;

use crate::sim::spec::SimSpec;
use crate::sim::state::StateFile;

/// A camera model on a USB port. The virtual link and the USB/IP server both reach a model through it.
pub struct HubPort {
    device: Box<dyn UsbModel>,
    standard: StandardRequestHandler,
    video: Vec<VideoSource>,
    control_interfaces: Vec<u8>,
    faults: WireFaults,
    dead_bits: u16,
    wire: UsbWire,
    bulk: BulkEndpoint,
    state: StateFile,
    /// It is on the model's sensor bus, which has no clock of its own.
    eeprom: Option<SimEeprom>,
}

impl HubPort {
    pub fn new(spec: &SimSpec, mut device: Box<dyn UsbModel>) -> Result<Self> {
        let CameraLayout { mut descriptors, video, control_interfaces } = device.descriptors();
        if spec.faults.wire.no_endpoint {
            for source in &video {
                descriptors.remove_endpoint(source.endpoint);
            }
        }
        Ok(Self {
            state: StateFile::open(spec, &mut *device)?,
            device,
            eeprom: spec.eeprom.clone(),
            standard: StandardRequestHandler::new(descriptors),
            video,
            control_interfaces,
            faults: spec.faults.wire,
            dead_bits: spec.faults.dead_bits,
            wire: UsbWire::new(spec.faults.wire, spec.seed),
            bulk: BulkEndpoint::default(),
        })
    }

    pub fn save_state(&mut self) -> Result<()> {
        self.state.save(&mut *self.device)
    }

    pub fn descriptors(&self) -> &DescriptorSet {
        &self.standard.descriptors
    }

    pub fn can_claim(&self, interface: u8) -> bool {
        self.control_interfaces.contains(&interface)
            || self.video.iter().any(|source| source.interface == interface)
    }

    /// The interface on which the model sends video now.
    pub fn video_interface(&self) -> Option<u8> {
        self.video_source().map(|source| source.interface)
    }

    pub fn check_plugged_in(&self) -> Result<(), LinkFault> {
        match self.faults.unplug_after_frames {
            Some(frames) if self.device.frames_sent() >= frames && !self.bulk.is_within_payload() => {
                Err(LinkFault::Unplugged)
            }
            _ => Ok(()),
        }
    }

    pub fn control(
        &mut self,
        now: Duration,
        setup: SetupPacket,
        data: &mut [u8],
    ) -> Result<usize, LinkFault> {
        self.check_plugged_in()?;
        let data = data.get_mut(..usize::from(setup.length)).ok_or(LinkFault::Stall)?;
        if let Some(request @ StandardRequest::ClearHalt { endpoint }) = StandardRequest::of(setup) {
            self.device.standard_request(request)?;
            if self.video_source().is_some_and(|source| source.endpoint == endpoint) {
                self.bulk = BulkEndpoint::default();
            }
        }
        match (setup.request_type, setup.request) {
            _ if !is_standard(setup) => self.ask_device(now, setup, data),
            SET_INTERFACE => self.select_setting(setup.index, setup.value).map(|()| 0),
            SET_CONFIGURATION => {
                let moved = self.standard.answer(setup, data)?;
                for source in self.video.clone() {
                    self.select_first_setting(source.interface);
                }
                Ok(moved)
            }
            _ => self.standard.answer(setup, data),
        }
    }

    pub fn select_setting(&mut self, interface: u16, setting: u16) -> Result<(), LinkFault> {
        self.check_plugged_in()?;
        let wanted = self.standard.find_setting(interface, setting)?;
        if let Some(source) = self.video.iter().find(|source| source.interface == wanted.interface) {
            within(
                self.faults.setting_limit,
                wanted.endpoint(source.endpoint).map_or(0, |found| found.capacity),
            )?;
            self.tell_setting(wanted.interface, wanted.number)?;
        }
        self.standard.select_setting(interface, setting)
    }

    /// What Linux does on releasing an interface, whatever bandwidth that setting takes.
    pub fn select_first_setting(&mut self, interface: u8) {
        self.standard.select_first_setting(interface);
        // Linux ignores a refusal here.
        let _ = self.tell_setting(interface, 0);
    }

    pub fn packet_size(&self) -> usize {
        self.video_endpoint().map_or(0, |endpoint| endpoint.capacity)
    }

    pub fn has_video_endpoint(&self, address: u8, transport: Transport) -> bool {
        self.video_endpoint()
            .is_some_and(|found| (found.address, found.transport()) == (address, Some(transport)))
    }

    pub fn has_interrupt_endpoint(&self, address: u8) -> bool {
        let mut found = self.standard.current_settings().filter_map(|setting| setting.endpoint(address));
        found.any(SettingEndpoint::is_interrupt)
    }

    /// Whether the host would schedule video transfers in the current setting.
    pub fn check_submit(&self) -> Result<(), LinkFault> {
        self.check_plugged_in()?;
        within(self.faults.submit_limit, self.packet_size())
    }

    /// The next isochronous packet, as it arrives in a buffer of `room` bytes.
    pub fn next_packet(&mut self, room: usize) -> Result<VideoPacket, LinkFault> {
        self.check_plugged_in()?;
        let max_size = self.packet_size();
        Ok(self.wire.next_packet(&mut *self.device, max_size, room))
    }

    /// Fills a bulk transfer until it ends, or until `limit` has passed for the video. Returns the time that passed.
    pub fn fill_bulk(&mut self, read: &mut BulkRead, limit: Duration) -> Duration {
        let (speed, packet_size) = (self.descriptors().speed, self.packet_size());
        let mut elapsed = Duration::ZERO;
        while read.status == BulkStatus::Waiting && elapsed < limit {
            if self.check_plugged_in().is_err() {
                read.status = BulkStatus::Failed;
            } else if !self.bulk.send_packet(read, packet_size, || self.wire.next_payload(&mut *self.device))
            {
                self.device.idle(speed.bus_frame());
                self.bulk.begin_bus_frame(speed);
                elapsed += speed.bus_frame();
            }
        }
        elapsed
    }

    pub fn idle(&mut self, time: Duration) {
        self.device.idle(time);
    }

    fn video_source(&self) -> Option<VideoSource> {
        self.video.get(self.device.video_source()).copied()
    }

    /// `None` in a setting that lacks it.
    fn video_endpoint(&self) -> Option<SettingEndpoint> {
        let VideoSource { interface, endpoint } = self.video_source()?;
        self.standard.current_setting(interface.into())?.endpoint(endpoint)
    }

    fn tell_setting(&mut self, interface: u8, setting: u8) -> Result<(), LinkFault> {
        self.device.standard_request(StandardRequest::SetInterface { interface, setting })?;
        if self.video_interface() == Some(interface) {
            self.device.select_setting(setting);
            self.bulk = BulkEndpoint::default();
        }
        Ok(())
    }

    /// Passes a request to the model, and applies `fault=bridge-bit` to the reply. That works on any bridge, since each
    /// returns a register as one byte, or as a word with its low byte first.
    fn ask_device(&mut self, now: Duration, setup: SetupPacket, data: &mut [u8]) -> Result<usize, LinkFault> {
        if let Some(eeprom) = &self.eeprom {
            eeprom.chip().run_until(now);
        }
        let moved = self.device.control(now, setup, data)?;
        if setup.is_read() {
            let dead_bits = self.dead_bits.to_le_bytes().into_iter().cycle();
            for (byte, dead) in data.iter_mut().zip(dead_bits) {
                *byte &= !dead;
            }
        }
        Ok(moved)
    }
}

fn within(limit: Option<usize>, packet_size: usize) -> Result<(), LinkFault> {
    if limit.is_some_and(|limit| packet_size > limit) { Err(LinkFault::NoBandwidth) } else { Ok(()) }
}
