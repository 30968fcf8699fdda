//! The camera as an IEEE 1284 peripheral, cycle by cycle: its modes, its device ID, and the port's faults.

use std::collections::VecDeque;
use std::time::Duration;

use anyhow::Result;

use super::W9966cf;
use crate::link::parport::{Ieee1284Mode, Negotiation};
use crate::sim::faults::PortFaults;
use crate::sim::spec::SimSpec;
use crate::sim::state::StateFile;

pub const REQUEST_DEVICE_ID: u8 = 0x04;
pub const REQUEST_ECP: u8 = 0x10;
pub const REQUEST_EPP: u8 = 0x40;

/// As the data sheet has it, with a length that is one too large.
const DEVICE_ID: &[u8] =
    b"\x00\x60MFG:Winbond;MDL:SA5459;CLS:DIGCAM;DES:Winbond's DIGCAM driver can not be found in the system;";
const PRINTER_ID: &[u8] = b"\x00\x25MFG:bridgecam;MDL:None;CLS:PRINTER;";

/// Whether a byte on the port is an address or data.
#[derive(Clone, Copy, PartialEq)]
pub enum ParportCycle {
    Address,
    Data,
}

/// The camera behind its IEEE 1284 interface. The virtual port and the USB cable both drive it.
pub struct Peripheral {
    chip: W9966cf,
    mode: Ieee1284Mode,
    unread_id: VecDeque<u8>,
    faults: PortFaults,
    data_bytes_taken: u64,
    /// No handshake is answered until the mode ends.
    is_stalled: bool,
    state: StateFile,
}

impl Peripheral {
    pub fn new(spec: &SimSpec, mut chip: W9966cf) -> Result<Self> {
        Ok(Self {
            state: StateFile::open(spec, &mut chip)?,
            chip,
            mode: Ieee1284Mode::Compatible,
            unread_id: VecDeque::new(),
            faults: spec.faults.port,
            data_bytes_taken: 0,
            is_stalled: false,
        })
    }

    pub fn save_state(&mut self) -> Result<()> {
        self.state.save(&mut self.chip)
    }

    pub fn mode(&self) -> Ieee1284Mode {
        self.mode
    }

    pub fn is_silent(&self) -> bool {
        self.faults.no_answer
    }

    pub fn negotiate(&mut self, request: u8) -> Negotiation {
        self.leave_mode();
        self.mode = match request {
            _ if self.is_silent() => return Negotiation::Silence,
            REQUEST_DEVICE_ID if !self.faults.no_id => Ieee1284Mode::DeviceId,
            REQUEST_ECP if !self.faults.no_ecp => Ieee1284Mode::Ecp,
            REQUEST_EPP => Ieee1284Mode::Epp,
            _ => return Negotiation::Refused,
        };
        self.unread_id = if self.faults.printer { PRINTER_ID } else { DEVICE_ID }.to_vec().into();
        Negotiation::Accepted
    }

    /// Returns to compatibility mode, as a reset of the interface also does. The registers keep their values.
    pub fn leave_mode(&mut self) {
        (self.mode, self.is_stalled) = (Ieee1284Mode::Compatible, false);
        self.chip.forget_address();
    }

    /// Whether the first half of a write's handshake is answered.
    pub fn begin_write(&mut self, cycle: ParportCycle) -> bool {
        let is_due =
            self.faults.stalled_write.is_some_and(|number| number.get() == self.data_bytes_taken + 1);
        if cycle == ParportCycle::Data && is_due {
            self.faults.stalled_write = None;
            self.is_stalled = true;
        }
        !(self.is_silent() || self.is_stalled || self.mode == Ieee1284Mode::DeviceId)
    }

    /// Tells whether the byte was taken.
    pub fn write(&mut self, now: Duration, cycle: ParportCycle, byte: u8) -> bool {
        if !self.begin_write(cycle) {
            return false;
        }
        match cycle {
            ParportCycle::Address => self.chip.address(byte),
            ParportCycle::Data => {
                self.data_bytes_taken += 1;
                self.chip.write(now, byte);
            }
        }
        true
    }

    /// The first half of a read's handshake. The byte is used up only by `acknowledge`.
    pub fn offer(&mut self, now: Duration) -> Option<u8> {
        match self.mode {
            Ieee1284Mode::DeviceId => self.unread_id.front().copied(),
            Ieee1284Mode::Ecp | Ieee1284Mode::Epp if !self.is_stalled => self.chip.offer(now),
            _ => None,
        }
    }

    pub fn acknowledge(&mut self) {
        match self.mode {
            Ieee1284Mode::DeviceId => drop(self.unread_id.pop_front()),
            _ => self.chip.acknowledge(),
        }
    }

    pub fn read(&mut self, now: Duration) -> Option<u8> {
        let byte = self.offer(now)?;
        self.acknowledge();
        Some(byte)
    }
}
