//! A template's steps for one kind of access. The same patterns build a request, check a reply and read a capture.

use std::time::Duration;

use anyhow::{Result, ensure};

use super::{ReplyBits, Shape, TemplateByte};
use crate::link::SetupPacket;
use crate::notation::Name;
use crate::profile::{Direction, Slots, regroup};

#[derive(Clone, Debug)]
pub struct Procedure {
    pub direction: Direction,
    pub shape: Shape,
    pub steps: Vec<ProcedureStep>,
}

#[derive(Clone, Debug)]
pub enum ProcedureStep {
    Exchange(Exchange),
    Wait(Duration),
}

/// One request, with its payload or its reply.
#[derive(Clone, Debug)]
pub struct Exchange {
    pub channel: Channel,
    /// The payload comes from the device.
    pub is_read: bool,
    pub length: PayloadLength,
    /// The bytes at the payload's start that mean something.
    pub needed: usize,
    pub may_be_short: bool,
    pub poll: Option<ReplyPoll>,
    /// Of a vendor request: bRequest, wValue and wIndex, as on the wire.
    pub(super) setup: Vec<TemplateByte>,
    pub(super) payload: Vec<TemplateByte>,
}

/// Where a request goes.
#[derive(Clone, Debug, PartialEq)]
pub enum Channel {
    /// A control of one of the profile's `units`.
    Control {
        unit: Name,
        selector: u8,
    },
    Vendor {
        request_type: u8,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PayloadLength {
    Fixed(usize),
    /// What GET_LEN says.
    OfControl,
}

#[derive(Clone, Copy, Debug)]
pub struct ReplyPoll {
    pub(super) until: Option<ReplyBits>,
    pub(super) failed: Option<ReplyBits>,
    pub every: Duration,
    pub within: Duration,
}

/// What a reply says of the access.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PollProgress {
    Done,
    Busy,
    Failed,
}

/// The address, device and data of one access, as far as they are known.
#[derive(Clone, Debug)]
pub struct AccessValues {
    pub address: u32,
    pub device: u32,
    /// Low byte first.
    data: Vec<u8>,
    // Masks of the bits that are known.
    known_address: u32,
    known_device: u32,
    known_data: Vec<u8>,
}

impl AccessValues {
    pub fn unknown(shape: Shape) -> Self {
        let data = vec![0; shape.length];
        Self { address: 0, device: 0, known_address: 0, known_device: 0, known_data: data.clone(), data }
    }

    /// Those of an access that is about to be made. For a read, only the length of `cells` counts.
    pub fn new(direction: Direction, device: u32, address: u32, cells: &[u32], bits: u32) -> Self {
        let mask = if direction == Direction::Write { 0xFF } else { 0 };
        let data: Vec<_> = regroup(cells, bits, 8).into_iter().map(|byte| byte as u8 & mask).collect();
        let known_data = vec![mask; data.len()];
        Self { address, device, data, known_address: u32::MAX, known_device: u32::MAX, known_data }
    }

    pub fn cells(&self, bits: u32) -> Vec<u32> {
        regroup(&self.data.iter().map(|&byte| byte.into()).collect::<Vec<_>>(), 8, bits)
    }

    fn encode(&self, pattern: &TemplateByte) -> u8 {
        match pattern {
            TemplateByte::Any => 0,
            TemplateByte::Data(index) => self.data[*index],
            TemplateByte::Wired(wiring) => {
                let data = self.cells(32).first().copied().unwrap_or_default();
                wiring.encode(Slots { address: self.address, data, device: self.device }, 8) as u8
            }
        }
    }

    /// Takes in what `byte` carries. False if it contradicts a constant, or what is known already.
    fn decode(&mut self, pattern: &TemplateByte, byte: u8) -> bool {
        let wiring = match pattern {
            TemplateByte::Any => return true,
            TemplateByte::Data(index) => return self.learn_data(*index, byte, 0xFF),
            TemplateByte::Wired(wiring) => wiring,
        };
        let (mut seen, mut carried) = (Slots::default(), Slots::default());
        wiring.mark_carried(8, &mut carried);
        let (data, masks) = (|seen: Slots| seen.data.to_le_bytes(), carried.data.to_le_bytes());
        wiring.decode(byte.into(), 8, &mut seen)
            && learn(&mut self.address, &mut self.known_address, seen.address, carried.address)
            && learn(&mut self.device, &mut self.known_device, seen.device, carried.device)
            && (0..4).all(|at| self.learn_data(at, data(seen)[at], masks[at]))
    }

    fn learn_data(&mut self, index: usize, byte: u8, mask: u8) -> bool {
        if index >= self.data.len() {
            // A field may be wider than the data.
            return byte == 0;
        }
        let agrees = (self.data[index] ^ byte) & mask & self.known_data[index] == 0;
        self.data[index] |= byte;
        self.known_data[index] |= mask;
        agrees
    }

    /// Leaves the values as they were unless all of `bytes` fit.
    pub(in crate::profile) fn decode_all(&mut self, patterns: &[TemplateByte], bytes: &[u8]) -> bool {
        let mut values = self.clone();
        let fits = bytes.len() >= patterns.len()
            && patterns.iter().zip(bytes).all(|(pattern, &byte)| values.decode(pattern, byte));
        if fits {
            *self = values;
        }
        fits
    }
}

fn learn(value: &mut u32, known: &mut u32, seen: u32, mask: u32) -> bool {
    let agrees = (*value ^ seen) & mask & *known == 0;
    (*value, *known) = (*value | seen, *known | mask);
    agrees
}

impl Exchange {
    /// The payload of a request that sends `length` bytes.
    pub fn encode(&self, values: &AccessValues, length: usize) -> Vec<u8> {
        let mut payload: Vec<_> = self.payload.iter().map(|pattern| values.encode(pattern)).collect();
        payload.resize(length, 0);
        payload
    }

    /// Adds what a payload or a reply carries to `values`. False, with `values` unchanged, if its constants or echoes do
    /// not fit.
    pub fn decode(&self, payload: &[u8], values: &mut AccessValues) -> bool {
        values.decode_all(&self.payload, payload)
    }

    /// The setup packet of a vendor request.
    pub fn encode_setup(&self, request_type: u8, values: &AccessValues, length: u16) -> SetupPacket {
        let byte = |at: usize| values.encode(&self.setup[at]);
        let word = |at| u16::from_le_bytes([byte(at), byte(at + 1)]);
        SetupPacket { request_type, request: byte(0), value: word(1), index: word(3), length }
    }

    /// Like `decode`, for the setup packet of a vendor request.
    pub fn decode_setup(&self, setup: SetupPacket, values: &mut AccessValues) -> bool {
        let bytes = [&[setup.request][..], &setup.value.to_le_bytes(), &setup.index.to_le_bytes()].concat();
        self.channel == Channel::Vendor { request_type: setup.request_type }
            && values.decode_all(&self.setup, &bytes)
    }

    /// A failure counts first, since a device may never report the end of an access that failed.
    pub fn progress(&self, reply: &[u8]) -> PollProgress {
        match self.poll {
            Some(ReplyPoll { failed: Some(bits), .. }) if bits.are_in(reply) => PollProgress::Failed,
            Some(ReplyPoll { until: Some(bits), .. }) if !bits.are_in(reply) => PollProgress::Busy,
            _ => PollProgress::Done,
        }
    }

    fn sent(&self) -> impl Iterator<Item = &TemplateByte> {
        self.setup.iter().chain(self.payload.iter().filter(|_| !self.is_read))
    }

    fn received(&self) -> impl Iterator<Item = &TemplateByte> {
        self.payload.iter().filter(|_| self.is_read)
    }

    fn differs_from(&self, other: &Self) -> bool {
        let conflict = |(one, another): (&TemplateByte, &TemplateByte)| {
            let ((mask, levels), (other_mask, other_levels)) = (one.constant_bits(), another.constant_bits());
            (levels ^ other_levels) & mask & other_mask != 0
        };
        (&self.channel, self.is_read) != (&other.channel, other.is_read)
            || self.sent().zip(other.sent()).any(conflict)
    }
}

impl Procedure {
    pub fn exchanges(&self) -> impl Iterator<Item = &Exchange> {
        self.steps.iter().filter_map(|step| match step {
            ProcedureStep::Exchange(exchange) => Some(exchange),
            ProcedureStep::Wait(_) => None,
        })
    }

    /// Masks of the bits that its requests send.
    pub fn carried(&self) -> Slots {
        wired_bits(self.exchanges().flat_map(Exchange::sent))
    }

    /// Fails unless a write sends, or a read brings back, all of the data. With `exactly`, there is room for no more.
    pub(super) fn check_carries_data(&self, exactly: bool) -> Result<()> {
        let sent: Vec<_> = self.exchanges().flat_map(Exchange::sent).collect();
        let carriers = match self.direction {
            Direction::Write => sent,
            Direction::Read => {
                ensure!(data_masks(&sent).is_empty(), "a read has no $data to send: put it in a `reply`");
                self.exchanges().flat_map(Exchange::received).collect()
            }
        };
        let (masks, all) = (data_masks(&carriers), vec![0xFF; self.shape.length]);
        ensure!(
            if exactly { masks == all } else { masks.starts_with(&all) },
            "`{}` cannot carry {}-bit values: le($data) and be($data) fit any length",
            self.direction,
            8 * self.shape.length
        );
        Ok(())
    }

    /// Whether the two can be told apart by their requests, before the shorter one is over.
    pub(super) fn differs_from(&self, other: &Self) -> bool {
        self.exchanges().zip(other.exchanges()).any(|(one, another)| one.differs_from(another))
    }
}

fn wired_bits<'a>(patterns: impl Iterator<Item = &'a TemplateByte>) -> Slots {
    let mut carried = Slots::default();
    for pattern in patterns {
        if let TemplateByte::Wired(wiring) = pattern {
            wiring.mark_carried(8, &mut carried);
        }
    }
    carried
}

/// For each byte of the data up to the last that `patterns` carry, a mask of the bits that they carry.
fn data_masks(patterns: &[&TemplateByte]) -> Vec<u8> {
    let mut masks = wired_bits(patterns.iter().copied()).data.to_le_bytes().to_vec();
    for pattern in patterns {
        if let TemplateByte::Data(index) = **pattern {
            masks.resize(masks.len().max(index + 1), 0);
            masks[index] = 0xFF;
        }
    }
    masks.truncate(masks.iter().rposition(|&mask| mask != 0).map_or(0, |last| last + 1));
    masks
}
