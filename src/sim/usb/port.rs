//! A model plugged into a host: answers the standard requests for it, and injects the wire's faults.

use std::time::Duration;

use anyhow::Result;

use super::descriptors::{CONFIGURATION, CONFIGURATION_VALUE, DEVICE, STRING};
use super::{Descriptors, Device, VideoPacket};
use crate::link::{Fault, PacketError, Setup};
use crate::sim::faults::WireFaults;
use crate::sim::random::{Purpose, Random};
use crate::sim::state::StateFile;

/// The bits of bmRequestType that are 0 in a standard request.
const REQUEST_KIND: u8 = 0x60;

// Standard requests, as bmRequestType and bRequest.
const GET_DEVICE_STATUS: (u8, u8) = (0x80, 0);
const GET_INTERFACE_STATUS: (u8, u8) = (0x81, 0);
const GET_ENDPOINT_STATUS: (u8, u8) = (0x82, 0);
const CLEAR_ENDPOINT_FEATURE: (u8, u8) = (0x02, 1);
const GET_DESCRIPTOR: (u8, u8) = (0x80, 6);
const GET_CONFIGURATION: (u8, u8) = (0x80, 8);
const SET_CONFIGURATION: (u8, u8) = (0x00, 9);
const GET_INTERFACE: (u8, u8) = (0x81, 10);
const SET_INTERFACE: (u8, u8) = (0x01, 11);

const VIDEO_INTERFACE: usize = 0;

/// After so many lost packets an empty one arrives, so that even a total loss lets time pass.
const MOST_LOST_IN_A_ROW: usize = 16;

pub struct Port {
    device: Box<dyn Device>,
    configuration: u8,
    /// The alternate setting of each interface.
    settings: Vec<u8>,
    faults: WireFaults,
    random: Random,
    losses: Random,
    state: Option<StateFile>,
}

impl Port {
    pub fn new(device: Box<dyn Device>, faults: WireFaults, seed: u64) -> Self {
        let random = Random::new(seed, Purpose::WireFaults);
        let losses = Random::new(seed, Purpose::LostPackets);
        let settings = vec![0; device.descriptors().interfaces().len()];
        Self { device, configuration: CONFIGURATION_VALUE, settings, faults, random, losses, state: None }
    }

    pub fn with_state(mut self, state: StateFile) -> Result<Self> {
        // A missing file is created at once, so that a bad path fails before any work is done.
        if !state.load(|changes| self.device.restore(changes))? {
            state.save(self.device.save())?;
        }
        Ok(Self { state: Some(state), ..self })
    }

    pub fn save_state(&mut self) -> Result<()> {
        self.state.as_ref().map_or(Ok(()), |state| state.save(self.device.save()))
    }

    pub fn descriptors(&self) -> Descriptors {
        self.device.descriptors()
    }

    pub fn check_plugged_in(&self) -> Result<(), Fault> {
        match self.faults.unplug_after_frames {
            Some(frames) if self.device.frames_sent() >= frames => Err(Fault::Unplugged),
            _ => Ok(()),
        }
    }

    pub fn control(&mut self, now: Duration, setup: Setup, data: &mut [u8]) -> Result<usize, Fault> {
        self.check_plugged_in()?;
        let data = data.get_mut(..usize::from(setup.length)).ok_or(Fault::Stall)?;
        if setup.request_type & REQUEST_KIND != 0 {
            return self.device.control(now, setup, data);
        }
        let reply = self.standard_request(setup)?;
        let length = reply.len().min(data.len());
        data[..length].copy_from_slice(&reply[..length]);
        Ok(length)
    }

    pub fn select_setting(&mut self, interface: u16, setting: u16) -> Result<(), Fault> {
        self.check_plugged_in()?;
        let (interface, descriptors) = (usize::from(interface), self.descriptors());
        if descriptors.interfaces().get(interface).is_none_or(|found| usize::from(setting) >= found.settings)
        {
            return Err(Fault::Stall);
        }
        if interface == VIDEO_INTERFACE {
            within(self.faults.setting_limit, descriptors.packet_sizes[usize::from(setting)].into())?;
            self.device.select_setting(setting as u8);
        }
        self.settings[interface] = setting as u8;
        Ok(())
    }

    /// What Linux does on releasing an interface, whatever bandwidth that setting takes.
    pub fn select_first_setting(&mut self) {
        self.settings[VIDEO_INTERFACE] = 0;
        self.device.select_setting(0);
    }

    pub fn packet_size(&self) -> usize {
        self.descriptors().packet_sizes[usize::from(self.settings[VIDEO_INTERFACE])].into()
    }

    /// Whether the host would schedule video transfers in the current setting.
    pub fn check_submit(&self) -> Result<(), Fault> {
        self.check_plugged_in()?;
        within(self.faults.submit_limit, self.packet_size())
    }

    /// The next packet, as it arrives in a buffer of `room` bytes.
    pub fn next_packet(&mut self, room: usize) -> Result<VideoPacket, Fault> {
        self.check_plugged_in()?;
        let packet = self.next_surviving_packet();
        let overflows = packet.as_ref().is_ok_and(|payload| payload.len() > room);
        Ok(if self.random.chance(self.faults.packet_loss) {
            Ok(Vec::new())
        } else if self.random.chance(self.faults.packet_errors) || overflows {
            Err(PacketError::Spoilt)
        } else {
            packet
        })
    }

    pub fn idle(&mut self, time: Duration) {
        self.device.idle(time);
    }

    fn next_surviving_packet(&mut self) -> VideoPacket {
        for _ in 0..MOST_LOST_IN_A_ROW {
            let packet = self.device.next_packet(self.packet_size());
            let lost = self.losses.chance(self.faults.lost_packets)
                || (self.device.sent_marker() && self.losses.chance(self.faults.lost_markers));
            if !lost {
                return packet;
            }
        }
        Ok(Vec::new())
    }

    fn standard_request(&mut self, setup: Setup) -> Result<Vec<u8>, Fault> {
        Ok(match ((setup.request_type, setup.request), setup.value.to_be_bytes()) {
            (GET_DESCRIPTOR, [DEVICE, 0]) => self.descriptors().device(),
            (GET_DESCRIPTOR, [CONFIGURATION, 0]) => self.descriptors().configuration(),
            (GET_DESCRIPTOR, [STRING, index]) => self.descriptors().string(index).ok_or(Fault::Stall)?,
            (GET_DEVICE_STATUS | GET_INTERFACE_STATUS | GET_ENDPOINT_STATUS, _) => vec![0, 0],
            (GET_CONFIGURATION, _) => vec![self.configuration],
            (GET_INTERFACE, _) => vec![*self.settings.get(usize::from(setup.index)).ok_or(Fault::Stall)?],
            (CLEAR_ENDPOINT_FEATURE, _) => Vec::new(),
            (SET_CONFIGURATION, [0, value @ (0 | CONFIGURATION_VALUE)]) => {
                self.configuration = value;
                self.settings.fill(0);
                self.select_first_setting();
                Vec::new()
            }
            (SET_INTERFACE, _) => self.select_setting(setup.index, setup.value).map(|()| Vec::new())?,
            _ => return Err(Fault::Stall),
        })
    }
}

fn within(limit: Option<usize>, packet_size: usize) -> Result<(), Fault> {
    if limit.is_some_and(|limit| packet_size > limit) { Err(Fault::NoBandwidth) } else { Ok(()) }
}
