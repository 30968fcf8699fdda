//! A model plugged into a host: answers the standard requests for it, and injects the wire's faults.

use std::time::Duration;

use anyhow::Result;

use super::descriptors::NO_ENDPOINT;
use super::standard::{SET_CONFIGURATION, SET_INTERFACE, Standard};
use super::{CameraDescriptors, UsbModel, VideoPacket, is_standard};
use crate::link::{LinkFault, PacketError, SetupPacket};
use crate::sim::faults::WireFaults;
use crate::sim::random::{Random, RandomStream};
use crate::sim::spec::SimSpec;
use crate::sim::state::StateFile;

const VIDEO_INTERFACE: u16 = 0;

/// After so many lost packets an empty one arrives, so that even a total loss lets time pass.
const MAX_LOST_IN_A_ROW: usize = 16;

pub struct HubPort {
    device: Box<dyn UsbModel>,
    standard: Standard,
    descriptors: CameraDescriptors,
    faults: WireFaults,
    dead_bits: u16,
    random: Random,
    losses: Random,
    mangling: Random,
    /// The last packet, if it is to come again.
    repeated: Option<Vec<u8>>,
    state: StateFile,
}

impl HubPort {
    pub fn new(spec: &SimSpec, mut device: Box<dyn UsbModel>) -> Result<Self> {
        let mut descriptors = device.descriptors();
        if spec.faults.wire.no_endpoint {
            descriptors.video_endpoint = NO_ENDPOINT;
        }
        Ok(Self {
            state: StateFile::open(spec, &mut *device)?,
            device,
            standard: Standard::new(descriptors.outline()),
            descriptors,
            faults: spec.faults.wire,
            dead_bits: spec.faults.dead_bits,
            random: Random::new(spec.seed, RandomStream::WireFaults),
            losses: Random::new(spec.seed, RandomStream::LostPackets),
            mangling: Random::new(spec.seed, RandomStream::MangledPackets),
            repeated: None,
        })
    }

    pub fn save_state(&mut self) -> Result<()> {
        self.state.save(&mut *self.device)
    }

    pub fn descriptors(&self) -> CameraDescriptors {
        self.descriptors
    }

    pub fn check_plugged_in(&self) -> Result<(), LinkFault> {
        match self.faults.unplug_after_frames {
            Some(frames) if self.device.frames_sent() >= frames => Err(LinkFault::Unplugged),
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
        match (setup.request_type, setup.request) {
            _ if !is_standard(setup) => self.ask_device(now, setup, data),
            SET_INTERFACE => self.select_setting(setup.index, setup.value).map(|()| 0),
            SET_CONFIGURATION => self.standard.answer(setup, data).inspect(|_| self.select_first_setting()),
            _ => self.standard.answer(setup, data),
        }
    }

    pub fn select_setting(&mut self, interface: u16, setting: u16) -> Result<(), LinkFault> {
        self.check_plugged_in()?;
        if interface == VIDEO_INTERFACE {
            let packet_size =
                *self.descriptors().packet_sizes.get(usize::from(setting)).ok_or(LinkFault::Stall)?;
            within(self.faults.setting_limit, packet_size.into())?;
            self.device.select_setting(setting as u8);
        }
        self.standard.select_setting(interface, setting)
    }

    /// What Linux does on releasing an interface, whatever bandwidth that setting takes.
    pub fn select_first_setting(&mut self) {
        self.standard.select_first_setting();
        self.device.select_setting(0);
    }

    pub fn packet_size(&self) -> usize {
        self.descriptors().packet_sizes[usize::from(self.standard.setting())].into()
    }

    /// Whether the host would schedule video transfers in the current setting.
    pub fn check_submit(&self) -> Result<(), LinkFault> {
        self.check_plugged_in()?;
        within(self.faults.submit_limit, self.packet_size())
    }

    /// The next packet, as it arrives in a buffer of `room` bytes.
    pub fn next_packet(&mut self, room: usize) -> Result<VideoPacket, LinkFault> {
        self.check_plugged_in()?;
        let packet = match self.repeated.take() {
            Some(again) => Ok(again),
            None => self.next_surviving_packet().map(|payload| self.mangled(payload)),
        };
        let overflows = packet.as_ref().is_ok_and(|payload| payload.len() > room);
        Ok(if self.random.chance(self.faults.packet_loss) {
            Ok(Vec::new())
        } else if self.random.chance(self.faults.packet_errors) || overflows {
            Err(PacketError::Corrupt)
        } else {
            packet
        })
    }

    pub fn idle(&mut self, time: Duration) {
        self.device.idle(time);
    }

    /// Every bridge gives a register as one byte, or as a word with its low byte first.
    fn ask_device(&mut self, now: Duration, setup: SetupPacket, data: &mut [u8]) -> Result<usize, LinkFault> {
        let moved = self.device.control(now, setup, data)?;
        if setup.is_read() {
            let dead_bits = self.dead_bits.to_le_bytes().into_iter().cycle();
            data.iter_mut().zip(dead_bits).for_each(|(byte, dead)| *byte &= !dead);
        }
        Ok(moved)
    }

    fn mangled(&mut self, mut payload: Vec<u8>) -> Vec<u8> {
        let random = &mut self.mangling;
        if random.chance(self.faults.short_packets) {
            payload.truncate(random.below(payload.len()));
        }
        if random.chance(self.faults.bit_flips) && !payload.is_empty() {
            let bit = random.below(8 * payload.len());
            payload[bit / 8] ^= 1 << (bit % 8);
        }
        self.repeated = random.chance(self.faults.repeated_packets).then(|| payload.clone());
        payload
    }

    fn next_surviving_packet(&mut self) -> VideoPacket {
        for _ in 0..MAX_LOST_IN_A_ROW {
            let packet = self.device.next_packet(self.packet_size());
            let lost = self.losses.chance(self.faults.vanished_packets)
                || (self.device.sent_marker() && self.losses.chance(self.faults.vanished_markers));
            if !lost {
                return packet;
            }
        }
        Ok(Vec::new())
    }
}

fn within(limit: Option<usize>, packet_size: usize) -> Result<(), LinkFault> {
    if limit.is_some_and(|limit| packet_size > limit) { Err(LinkFault::NoBandwidth) } else { Ok(()) }
}
