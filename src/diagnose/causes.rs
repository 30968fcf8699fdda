//! The kinds of fault that `probe --check` can name, and how an error is sorted into one.

use std::fmt::{self, Display};

use anyhow::Error;
use serde::Serialize;

use crate::bus::CycleTimeout;
use crate::camera::WrongIdentity;
use crate::capture::{NegotiationFailure, Silence};
use crate::error::{Failure, Status, message};
use crate::link::LinkFault;
use crate::profile::DataBus;

/// The kind of fault that made a stage fail.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Cause {
    NoDevice,
    Unplugged,
    NoAnswer,
    WrongDescriptors,
    RegisterBits,
    MemoryBits,
    MemoryAddress,
    MemoryWords,
    ClockLow,
    DataLow,
    Unfinished,
    NoAcknowledge,
    PoweredDown,
    WrongAddress,
    SecondChip,
    Unreliable,
    UnknownSensor,
    NoBandwidth,
    NoData,
    PacketErrors,
    PacketLoss,
    Corruption,
    NoMarkers,
    WrongSize,
    Undecodable,
    Black,
    White,
    Frozen,
    SwappedBuses,
    StuckHigh,
    StuckLow,
    Shorted,
    Crossed,
    Busy,
    DisabledLink,
    PadFormat,
    NoSensorBound,
    StartRefused,
    NoFrames,
    StreamFailed,
    DroppedFrames,
    FlaggedFrames,
    CutFrames,
    BadFrames,
    Shifted,
    ModeRefused,
    ModeChanged,
    NoVideo,
    BadHeaders,
    WrongLength,
    /// There is no advice beyond the evidence.
    Other,
}

impl Cause {
    pub fn seen_in(self, evidence: impl Display) -> StageFailure {
        let (bus, bits, shift, hint, command) = Default::default();
        StageFailure { cause: self, evidence: evidence.to_string(), bus, bits, shift, hint, command }
    }

    pub fn explaining(self, error: &Error) -> StageFailure {
        self.seen_in(message(error))
    }
}

/// Why a stage failed.
#[derive(Clone, Debug)]
pub struct StageFailure {
    pub cause: Cause,
    pub evidence: String,
    /// For a data line: its bus, and the one or two bits. For a register or the memory, only the bits.
    pub bus: Option<DataBus>,
    pub bits: Vec<u32>,
    /// How far raw words must be shifted right.
    pub shift: Option<u32>,
    /// The advice that came with an error.
    pub hint: Option<String>,
    /// Another program's command to try, in place of the cause's own.
    pub command: Option<String>,
}

impl StageFailure {
    pub(super) fn of(error: &Error) -> Self {
        if let Some(failure) = error.downcast_ref::<Self>() {
            return failure.clone();
        }
        let cause = match (LinkFault::of(error), error.downcast_ref()) {
            (Some(LinkFault::Unplugged), _) => Cause::Unplugged,
            (Some(LinkFault::BusStuck), _) => Cause::ClockLow,
            (Some(LinkFault::NoBandwidth), _) => Cause::NoBandwidth,
            (Some(LinkFault::PoweredDown), _) => Cause::PoweredDown,
            (Some(LinkFault::Busy), _) => Cause::Busy,
            (Some(LinkFault::StreamFailed), _) => Cause::StreamFailed,
            _ if matches!(error.downcast_ref(), Some(NegotiationFailure::Changed { .. })) => {
                Cause::ModeChanged
            }
            (None | Some(LinkFault::Stall), _) if error.is::<NegotiationFailure>() => Cause::ModeRefused,
            (_, Some(Silence::NoBuffers)) => Cause::NoFrames,
            _ if error.is::<WrongIdentity>() => Cause::UnknownSensor,
            _ if error.downcast_ref() == Some(&Status::NoDevice) => Cause::NoDevice,
            (Some(LinkFault::NoAcknowledge), _) => Cause::NoAcknowledge,
            (Some(LinkFault::Stall | LinkFault::Timeout), _) => Cause::NoAnswer,
            _ if error.is::<CycleTimeout>() => Cause::Unfinished,
            (_, Some(Silence::NoMarker | Silence::NoEnd)) => Cause::NoMarkers,
            (_, Some(Silence::Errors)) => Cause::PacketErrors,
            (_, Some(_)) => Cause::NoData,
            _ => Cause::Other,
        };
        let Failure { message, hint, .. } = error.into();
        Self {
            hint: hint.filter(|_| matches!(cause, Cause::Other | Cause::NoDevice | Cause::UnknownSensor)),
            ..cause.seen_in(message)
        }
    }
}

impl Display for StageFailure {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.evidence)
    }
}

impl std::error::Error for StageFailure {}
