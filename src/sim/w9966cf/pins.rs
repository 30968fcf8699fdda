//! The camera's connector: the handshakes of IEEE 1284, edge by edge, in the terms of a PC port's registers.

use std::time::Duration;

use super::Peripheral;
use super::peripheral::ParportCycle;
use crate::link::parport::Ieee1284Mode;

// The control register. A set bit is a low pin, except for nInit.
const STROBE: u8 = 0x01;
const AUTO_FEED: u8 = 0x02;
const NOT_INIT: u8 = 0x04;
const SELECT_IN: u8 = 0x08;
const DATA_RELEASED: u8 = 0x20;

// The status register. A set bit is a high pin, except for Busy.
const NOT_BUSY: u8 = 0x80;
const NOT_ACK: u8 = 0x40;
const PAPER_ERROR: u8 = 0x20;
const SELECT: u8 = 0x10;
const NOT_FAULT: u8 = 0x08;
const AT_REST: u8 = NOT_BUSY | NOT_ACK | SELECT | NOT_FAULT;
const NOTHING_CONNECTED: u8 = NOT_ACK | PAPER_ERROR | SELECT | NOT_FAULT;

const FLOATING: u8 = 0xFF;

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Idle,
    Negotiating { request: Option<u8> },
    Refused,
    Nibbles { is_high: bool },
    EcpSetUp,
    EcpForward,
    EcpReverse,
    Epp,
    Leaving,
}

/// Follows the host's control lines, and drives the status and data lines as the camera would.
pub struct Connector {
    pub camera: Peripheral,
    phase: Phase,
    control: u8,
    host_data: u8,
    /// The byte that the camera is sending.
    offered: Option<u8>,
    is_taking_a_byte: bool,
}

impl Connector {
    pub fn new(camera: Peripheral) -> Self {
        let control = NOT_INIT | SELECT_IN;
        Self { camera, phase: Phase::Idle, control, host_data: 0, offered: None, is_taking_a_byte: false }
    }

    pub fn set_data(&mut self, byte: u8) {
        self.host_data = byte;
    }

    pub fn data(&self) -> u8 {
        match (self.has(DATA_RELEASED), self.phase) {
            (false, _) => self.host_data,
            (true, Phase::Nibbles { .. }) => FLOATING,
            (true, _) => self.offered.unwrap_or(FLOATING),
        }
    }

    pub fn set_control(&mut self, now: Duration, control: u8) {
        let before = std::mem::replace(&mut self.control, control);
        let (set, cleared) = (control & !before, before & !control);
        let phase = self.next_phase(now, set, cleared);
        if std::mem::replace(&mut self.phase, phase) != phase {
            (self.offered, self.is_taking_a_byte) = (None, false);
        }
    }

    /// The camera may have a byte by now, so this also brings the data lines up to date.
    pub fn status(&mut self, now: Duration) -> u8 {
        let is_asked = match self.phase {
            Phase::Nibbles { .. } | Phase::EcpReverse => self.has(AUTO_FEED),
            Phase::Epp => self.has(AUTO_FEED) && !self.has(STROBE),
            _ => false,
        };
        if is_asked && self.offered.is_none() {
            self.offered = self.camera.offer(now);
        }
        let busy = if self.is_taking_a_byte { NOT_BUSY } else { 0 };
        match (self.phase, self.offered) {
            _ if self.camera.is_silent() => NOTHING_CONNECTED,
            (Phase::Epp, Some(_)) => AT_REST & !NOT_BUSY,
            (Phase::Idle | Phase::EcpSetUp | Phase::Epp, _) => AT_REST & !busy,
            (Phase::Negotiating { .. }, _) => AT_REST & !NOT_ACK | PAPER_ERROR,
            (Phase::Refused, _) => AT_REST & !SELECT,
            (Phase::Nibbles { is_high }, Some(byte)) => {
                let nibble = if is_high { byte >> 4 } else { byte & 0x0F };
                (nibble & 0x07) << 3 | (!nibble & 0x08) << 4
            }
            (Phase::Nibbles { .. }, None) if self.camera.offer(now).is_some() => AT_REST & !NOT_FAULT,
            (Phase::Nibbles { .. } | Phase::EcpForward, _) => AT_REST & !busy | PAPER_ERROR,
            // Busy high marks a byte as data.
            (Phase::EcpReverse, Some(_)) => AT_REST & !(NOT_BUSY | NOT_ACK),
            (Phase::EcpReverse, None) if is_asked => AT_REST,
            (Phase::EcpReverse, None) => AT_REST & !NOT_BUSY,
            (Phase::Leaving, _) => AT_REST & !NOT_ACK,
        }
    }

    fn has(&self, bit: u8) -> bool {
        self.control & bit != 0
    }

    fn next_phase(&mut self, now: Duration, set: u8, cleared: u8) -> Phase {
        let is_acknowledged = cleared & AUTO_FEED != 0 && self.offered.take().is_some();
        match self.phase {
            phase if !self.has(NOT_INIT) && (self.has(SELECT_IN) || phase == Phase::Epp) => {
                self.leave(Phase::Idle)
            }
            Phase::Idle if self.has(AUTO_FEED) && !self.has(SELECT_IN) => {
                Phase::Negotiating { request: None }
            }
            Phase::Idle => self.follow_strobe(now, set, cleared),
            Phase::Epp => self.follow_epp(now, set, is_acknowledged),
            Phase::Leaving if self.has(AUTO_FEED) => Phase::Idle,
            Phase::Negotiating { .. } if self.has(SELECT_IN) => Phase::Idle,
            _ if self.has(SELECT_IN) => self.leave(Phase::Leaving),
            Phase::Negotiating { .. } if set & STROBE != 0 => {
                Phase::Negotiating { request: Some(self.data()) }
            }
            Phase::Negotiating { request: Some(request) } if !self.has(STROBE | AUTO_FEED) => {
                self.enter(request)
            }
            Phase::Nibbles { is_high } if is_acknowledged => {
                if is_high {
                    self.camera.acknowledge();
                }
                Phase::Nibbles { is_high: !is_high }
            }
            Phase::EcpSetUp if self.has(AUTO_FEED) => Phase::EcpForward,
            Phase::EcpForward if !self.has(NOT_INIT) => Phase::EcpReverse,
            Phase::EcpForward => self.follow_strobe(now, set, cleared),
            Phase::EcpReverse if self.has(NOT_INIT) => Phase::EcpForward,
            Phase::EcpReverse if is_acknowledged => {
                self.camera.acknowledge();
                Phase::EcpReverse
            }
            phase => phase,
        }
    }

    fn enter(&mut self, request: u8) -> Phase {
        self.camera.negotiate(request);
        match self.camera.mode() {
            Ieee1284Mode::Compatible => Phase::Refused,
            Ieee1284Mode::DeviceId => Phase::Nibbles { is_high: false },
            Ieee1284Mode::Ecp => Phase::EcpSetUp,
            Ieee1284Mode::Epp => Phase::Epp,
        }
    }

    fn leave(&mut self, next: Phase) -> Phase {
        self.camera.leave_mode();
        next
    }

    /// A write in compatibility mode or ECP, which is taken as the strobe ends.
    fn follow_strobe(&mut self, now: Duration, set: u8, cleared: u8) -> Phase {
        let cycle = if self.has(AUTO_FEED) { ParportCycle::Address } else { ParportCycle::Data };
        if set & STROBE != 0 {
            self.is_taking_a_byte = self.camera.begin_write(cycle);
        } else if cleared & STROBE != 0 && std::mem::take(&mut self.is_taking_a_byte) {
            self.camera.write(now, cycle, self.data());
        }
        self.phase
    }

    fn follow_epp(&mut self, now: Duration, set: u8, is_acknowledged: bool) -> Phase {
        if is_acknowledged {
            self.camera.acknowledge();
        }
        if !self.has(SELECT_IN | AUTO_FEED) {
            self.is_taking_a_byte = false;
        } else if set & (SELECT_IN | AUTO_FEED) != 0 && self.has(STROBE) {
            let cycle = if self.has(SELECT_IN) { ParportCycle::Address } else { ParportCycle::Data };
            self.is_taking_a_byte = self.camera.write(now, cycle, self.data());
        }
        Phase::Epp
    }
}
