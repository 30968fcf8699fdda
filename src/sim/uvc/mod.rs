//! A high-speed USB Video Class camera. It is strict: what the class does not promise, it refuses.
//!
//! Its descriptors are made up or a real camera's. Either way it reads them to learn what it must be.

mod bridge;
mod bridges;
mod controls;
mod describe;
mod file;
mod formats;
mod functions;
mod imager;
mod jpeg;
mod negotiation;
mod options;
mod payloads;
mod plain;
mod quirks;
mod request;
mod routing;
mod samples;
#[cfg(test)]
mod tests;
mod units;

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;

use super::faults::FrameFaults;
use super::random::{Random, RandomStream};
use super::scene::Scene;
use super::spec::SimSpec;
use super::state::{Bank, Changes, Stateful};
use super::usb::{CameraLayout, DescriptorSet, Payload, Speed, Transport, UsbModel, VideoPacket};
use crate::link::{LinkFault, SetupPacket, StandardRequest};
use bridge::RequestError;
use controls::Control;
use describe::Describer;
use functions::{ControlInterface, Functions};
use imager::Imager;
use negotiation::{BulkPayloads, Negotiation};
use payloads::PayloadStream;
use units::Units;

pub use options::UvcOptions;
pub use quirks::{Quirk, Quirks};

const BANKS: [&str; 4] = ["controls", "bridge", "sensor", "flash"];

/// The camera. It runs one stream at a time, even if it has several streaming interfaces.
pub struct UvcCamera {
    descriptors: DescriptorSet,
    control_interfaces: Vec<ControlInterface>,
    negotiations: Vec<Negotiation>,
    /// Which of them was committed last.
    active: usize,
    units: Units,
    imager: Imager,
    stream: Option<PayloadStream>,
    /// Why the last request stalled.
    refusal: Option<RequestError>,
    quirks: Quirks,
    frame_faults: FrameFaults,
    has_seen_first_setting: bool,
    /// Its firmware is lost, so it answers only standard requests.
    is_dead: bool,
    starts: u64,
    frames_sent: u64,
    random: Random,
}

impl UvcCamera {
    pub fn new(spec: &SimSpec, scene: Arc<Scene>) -> Result<Self> {
        let (options, quirks) = (&spec.uvc, spec.faults.quirks);
        let bridge = (options.bridge.build)(spec, Arc::clone(&scene));
        let (descriptors, Functions { controls, streams }) = match &options.descriptors {
            Some(path) => {
                let descriptors = file::load(path)?;
                let functions = Functions::read(&descriptors);
                (descriptors, functions)
            }
            None => {
                let describe = |quirks| Describer { options, units: &bridge.units(), quirks }.descriptors();
                // The camera goes by what its descriptors should have said.
                let mut functions = Functions::read(&describe(quirks.only(Quirk::RepeatedSize)));
                for (offered, named) in functions.streams[0].formats.iter_mut().zip(&options.formats) {
                    offered.content = named.lie.unwrap_or(offered.content);
                }
                (describe(quirks), functions)
            }
        };
        let negotiate = |interface| Negotiation::new(interface, quirks, options.bulk_payloads);
        Ok(Self {
            descriptors,
            units: Units::new(&controls, bridge, quirks),
            control_interfaces: controls,
            negotiations: streams.into_iter().map(negotiate).collect(),
            active: 0,
            imager: Imager::new(spec, scene),
            stream: None,
            refusal: None,
            quirks,
            frame_faults: spec.faults.frames,
            has_seen_first_setting: false,
            is_dead: false,
            starts: 0,
            frames_sent: 0,
            random: Random::new(spec.seed, RandomStream::PacketTiming),
        })
    }

    fn negotiation_of(&self, interface: u8) -> Option<usize> {
        self.negotiations.iter().position(|negotiation| negotiation.interface.source.interface == interface)
    }

    fn change_setting(&mut self, place: usize, setting: u8) -> Result<(), RequestError> {
        if setting == 0 {
            self.has_seen_first_setting = true;
            if place == self.active {
                self.stop();
            }
            return Ok(());
        }
        let Negotiation { interface, committed, .. } = &self.negotiations[place];
        let mode = committed.filter(|_| place == self.active).ok_or(RequestError::WrongState)?;
        let is_enough =
            |&(number, capacity): &(u8, usize)| number == setting && capacity >= mode.payload_bytes;
        if interface.transport == Transport::Isochronous && !interface.capacities.iter().any(is_enough) {
            return Err(RequestError::OutOfRange);
        }
        self.start();
        Ok(())
    }

    fn start(&mut self) {
        self.stop();
        self.starts += 1;
        if self.is_dead || (self.quirks.has(Quirk::NeedsReselect) && self.starts == 1) {
            return;
        }
        if self.quirks.has(Quirk::ForgetsExposure) {
            self.units.controls.put(Control::Exposure, [Control::Exposure.default_value() as f32; 2]);
        }
        let mode = self.negotiations[self.active].committed;
        self.stream = mode.map(|mode| PayloadStream::new(mode, self.quirks, self.frame_faults));
        self.units.bridge.set_streaming(true);
    }

    fn stop(&mut self) {
        if self.stream.take().is_some() {
            self.units.bridge.set_streaming(false);
        }
    }

    /// The next payload of a frame. The picture is drawn only now, since that costs real time.
    fn frame_payload(&mut self, room: usize) -> Option<Vec<u8>> {
        let stream = self.stream.as_mut()?;
        stream.begin_frame(&mut self.random, |mode| {
            self.imager.regulate(&mut self.units.controls);
            self.imager.take(mode, &self.units.controls, self.units.bridge.sensor_effects())
        });
        let payload = stream.next_payload(room.min(stream.mode.payload_bytes))?;
        self.frames_sent += u64::from(payload.ends_frame);
        Some(payload.data)
    }
}

impl UsbModel for UvcCamera {
    fn descriptors(&self) -> CameraLayout {
        CameraLayout {
            descriptors: self.descriptors.clone(),
            video: self.negotiations.iter().map(|negotiation| negotiation.interface.source).collect(),
            control_interfaces: self.control_interfaces.iter().map(|control| control.number).collect(),
        }
    }

    fn control(&mut self, now: Duration, setup: SetupPacket, data: &mut [u8]) -> Result<usize, LinkFault> {
        if self.is_dead {
            return Err(LinkFault::Stall);
        }
        let outcome = self.firmware_request(now, setup, data);
        if self.units.bridge.has_lost_firmware() {
            log::warn!("the simulated camera has lost its firmware");
            self.is_dead = true;
            self.stop();
        }
        outcome
    }

    fn standard_request(&mut self, request: StandardRequest) -> Result<(), LinkFault> {
        match request {
            StandardRequest::SetInterface { interface, setting } => {
                let Some(place) = self.negotiation_of(interface) else { return Ok(()) };
                self.refusal = self.change_setting(place, setting).err();
                if self.refusal.is_some() {
                    return Err(LinkFault::Stall);
                }
            }
            StandardRequest::ClearHalt { endpoint } => {
                let active = self.negotiations.get(self.active).map(|negotiation| &negotiation.interface);
                if active.is_some_and(|it| (it.source.endpoint, it.transport) == (endpoint, Transport::Bulk))
                {
                    self.stop();
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn video_source(&self) -> usize {
        self.active
    }

    fn next_packet(&mut self, max_size: usize) -> VideoPacket {
        self.idle(Speed::High.bus_frame());
        let payload = self.frame_payload(max_size);
        Ok(payload.or_else(|| self.stream.as_ref().map(PayloadStream::idle_payload)).unwrap_or_default())
    }

    fn next_payload(&mut self) -> Option<Payload> {
        let largest = self.stream.as_ref()?.mode.payload_bytes;
        let is_exact = self.negotiations[self.active].bulk_payloads == BulkPayloads::Exact;
        self.frame_payload(largest).map(|data| Payload { is_full: is_exact && data.len() == largest, data })
    }

    fn idle(&mut self, time: Duration) {
        if let Some(stream) = &mut self.stream {
            stream.advance(time);
        }
    }

    fn frames_sent(&self) -> u64 {
        self.frames_sent
    }
}

impl Stateful for UvcCamera {
    fn save(&mut self) -> Changes {
        let [bridge, sensor] = self.units.bridge.save();
        let flash = Bank::difference(&[u8::from(self.is_dead)], &[0]);
        Changes::new(BANKS, [self.units.controls.save(), bridge, sensor, flash])
    }

    fn restore(&mut self, changes: &Changes) -> Result<()> {
        let [controls, bridge, sensor, flash] = changes.banks(BANKS)?;
        self.is_dead = flash.over([0u8])? != [0];
        self.units.controls.restore(&controls)?;
        self.units.bridge.restore(&[bridge, sensor])
    }
}
