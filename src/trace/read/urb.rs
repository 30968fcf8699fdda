//! What a container gives a dialect, and what the dialect makes of it.

use std::time::Duration;

use crate::link::{Packet, Setup};
use crate::trace::Address;
use crate::trace::event::Outcome;

/// One record of a capture file.
pub struct Record<'a> {
    pub time: Duration,
    pub interface: u32,
    pub link_type: i32,
    /// The byte order of the file, and so of the machine that wrote it.
    pub big_endian: bool,
    pub data: &'a [u8],
    /// The capturing program may have cut it to its snap length.
    pub snapped: bool,
}

/// Half of a transfer: its submission or its completion.
pub struct Urb<'a> {
    pub time: Duration,
    pub device: Address,
    /// The same in both halves, and free to be used again afterwards.
    pub id: u64,
    /// With the direction in bit 7.
    pub endpoint: u8,
    pub kind: Kind,
    /// `None` in a submission.
    pub outcome: Option<Outcome>,
    /// In a control transfer's submission.
    pub setup: Option<Setup>,
    /// What went out, in a submission; what came in, in a completion. Empty if isochronous.
    pub data: &'a [u8],
    /// In an isochronous completion.
    pub packets: Vec<Packet<'a>>,
    /// Some of the data or packets crossed the bus, but are not in the capture.
    pub cut: Option<Cut>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Control,
    Isochronous,
    Bulk,
    Interrupt,
}

/// What kept a payload out of the capture.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cut {
    SnapLength,
    /// usbmon keeps no more of a transfer than a fifth of its ring, and no more than 128 packets.
    UsbmonLimit,
}
