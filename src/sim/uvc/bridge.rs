//! What a maker's chip adds to the class: extension units, and the sensor behind them.

use std::time::Duration;

use anyhow::Result;

use crate::link::{LinkFault, SetupPacket};
use crate::sim::sensor::SensorEffects;
use crate::sim::state::Bank;

/// Why a request stalls: the code that the camera then reports.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RequestError {
    NotReady = 1,
    WrongState = 2,
    OutOfRange = 4,
    NoUnit = 5,
    NoControl = 6,
    NoRequest = 7,
    NotAllowed = 8,
}

/// Bits of a control's answer to GET_INFO.
pub const READABLE: u8 = 0x01;
pub const WRITABLE: u8 = 0x02;

/// An extension unit. Ids 1, 2 and 9 are taken by the terminals and the processing unit.
#[derive(Clone)]
pub struct ExtensionUnit {
    pub id: u8,
    /// As it is printed: `0x28f03370_6311_4a2e_ba2c_6890eb334016`.
    pub guid: u128,
    pub controls: Vec<ExtensionControl>,
}

/// One selector of an extension unit, with its answers to GET_LEN and GET_INFO.
#[derive(Clone, Copy)]
pub struct ExtensionControl {
    pub selector: u8,
    pub length: u16,
    pub info: u8,
}

/// A bridge chip with its firmware and sensor.
///
/// The class model answers LEN, INFO, MIN, MAX, RES and DEF. It calls `set` and `get` only for a listed
/// control that allows the request, with `data` of exactly its length.
pub trait UvcBridge: Send {
    fn units(&self) -> Vec<ExtensionUnit>;

    fn set(&mut self, now: Duration, unit: u8, selector: u8, data: &[u8]) -> Result<(), RequestError>;

    /// `data` comes filled with zeros.
    fn get(&mut self, now: Duration, unit: u8, selector: u8, data: &mut [u8]) -> Result<(), RequestError>;

    /// Returns the bytes moved.
    fn vendor_request(&mut self, _setup: SetupPacket, _data: &mut [u8]) -> Result<usize, LinkFault> {
        Err(LinkFault::Stall)
    }

    /// Tells that a stream starts or stops.
    fn set_streaming(&mut self, _is_streaming: bool) {}

    /// Asked at the start of each frame.
    fn sensor_effects(&mut self) -> SensorEffects {
        SensorEffects::NONE
    }

    /// Whether a request has written or erased the flash, or started a boot loader.
    fn has_lost_firmware(&self) -> bool {
        false
    }

    /// What differs from power-on, in the bridge and in the sensor.
    fn save(&mut self) -> [Bank; 2];

    fn restore(&mut self, banks: &[Bank; 2]) -> Result<()>;
}
