//! Agrees on a mode with a UVC camera. Only SET_CUR and GET_CUR are sent, since cameras fail on the other requests.

use std::fmt::{self, Display};

use anyhow::{Error, Result};

use crate::capture::modes::uvc::UvcMode;
use crate::error::{Advise, Status};
use crate::link::uvc::{BLOCK_LENGTHS, COMMIT, PROBE, ProbeBlock, Query, Request};
use crate::link::{Link, LinkFault};

/// Cameras round an interval in their own ways. One that is nearer than this part of it counts as unchanged.
const INTERVAL_TOLERANCE: u32 = 1000;

/// Marks an error of the probe or the commit.
#[derive(Clone, Debug)]
pub enum NegotiationFailure {
    /// The camera did not take the mode of this name.
    Refused(String),
    Changed {
        asked: String,
        offered: String,
    },
}

impl Display for NegotiationFailure {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Refused(mode) => write!(f, "cannot agree on the mode {mode}"),
            Self::Changed { asked, offered } => {
                write!(f, "the camera lists the mode {asked}, but answers it with {offered}")
            }
        }
    }
}

/// A mode that the camera has accepted, with its answer.
#[derive(Clone)]
pub struct Agreement<'a> {
    /// With the camera's interval.
    pub mode: UvcMode<'a>,
    pub block: ProbeBlock,
}

pub fn query(request: Request, mode: UvcMode, selector: u8) -> Query {
    Query { request, interface: mode.interface.number, unit: 0, selector }
}

pub fn proposal(mode: UvcMode, length: usize) -> ProbeBlock {
    ProbeBlock::asking_for(length, mode.format.index, mode.frame.index, mode.interval)
}

pub fn is_a_stall(error: &Error) -> bool {
    LinkFault::of(error) == Some(LinkFault::Stall)
}

/// Proposes `mode`, and fails if the camera answers with another. Unless `is_rate_fixed`, it may choose the rate.
pub fn negotiate<'a>(
    link: &mut dyn Link,
    mode: UvcMode<'a>,
    version: u16,
    is_rate_fixed: bool,
) -> Result<Agreement<'a>> {
    let mut answer = exchange(link, mode, ProbeBlock::length_for(version));
    // Some cameras state the wrong version, and so refuse its length.
    for length in BLOCK_LENGTHS.into_iter().filter(|&length| length != ProbeBlock::length_for(version)) {
        if answer.as_ref().is_err_and(is_a_stall) {
            match exchange(link, mode, length) {
                Err(error) if is_a_stall(&error) => {}
                other => answer = other,
            }
        }
    }
    let block = with_quirks_fixed(answer.map_err(|error| refused(error, mode))?, mode);
    let has_its_rate = block.interval.abs_diff(mode.interval) <= mode.interval / INTERVAL_TOLERANCE;
    let taken = mode_in(&block, mode);
    match taken {
        Some(taken) if std::ptr::eq(taken.frame, mode.frame) && (has_its_rate || !is_rate_fixed) => {
            if !has_its_rate && mode.interval > 0 {
                log::warn!(
                    "the camera has changed the rate of {}: the mode is {}",
                    mode.name(),
                    taken.name()
                );
            }
            Ok(Agreement { mode: if has_its_rate { mode } else { taken }, block })
        }
        _ => {
            let unlisted = || format!("format {} and frame {}", block.format_index, block.frame_index);
            let offered = taken.map_or_else(unlisted, UvcMode::name);
            let error = Error::msg(NegotiationFailure::Changed { asked: mode.name(), offered });
            Err(error
                .status(Status::Device)
                .hint("ask for another mode; `bridgecam probe --modes` lists them"))
        }
    }
}

impl Agreement<'_> {
    /// On a bulk endpoint this starts the stream.
    pub fn commit(&self, link: &mut dyn Link) -> Result<()> {
        let sent = write(link, query(Request::SetCur, self.mode, COMMIT), &self.block);
        sent.map_err(|error| refused(error, self.mode))
    }
}

/// The mode that the interface of `usual` was last set to. `None` if the camera does not tell.
pub fn present_mode<'a>(
    link: &mut dyn Link,
    usual: UvcMode<'a>,
    version: u16,
) -> Result<Option<UvcMode<'a>>> {
    for selector in [COMMIT, PROBE] {
        match read(link, query(Request::GetCur, usual, selector), ProbeBlock::length_for(version)) {
            Ok(block) => {
                if let Some(mode) = mode_in(&block, usual) {
                    return Ok(Some(UvcMode {
                        interval: mode.frame.nearest_interval(mode.interval),
                        ..mode
                    }));
                }
            }
            Err(error) if is_a_stall(&error) => {}
            Err(error) => return Err(error),
        }
    }
    Ok(None)
}

/// The mode that `block` stands for, on the interface of `sibling`.
fn mode_in<'a>(block: &ProbeBlock, sibling: UvcMode<'a>) -> Option<UvcMode<'a>> {
    let (format, frame) = sibling.interface.at(block.format_index, block.frame_index)?;
    Some(UvcMode { format, frame, interval: block.interval, ..sibling })
}

fn exchange(link: &mut dyn Link, mode: UvcMode, length: usize) -> Result<ProbeBlock> {
    write(link, query(Request::SetCur, mode, PROBE), &proposal(mode, length))?;
    read(link, query(Request::GetCur, mode, PROBE), length)
}

fn read(link: &mut dyn Link, query: Query, length: usize) -> Result<ProbeBlock> {
    let mut bytes = vec![0; length];
    let received = link.query_unit(query, &mut bytes)?;
    bytes.truncate(received);
    ProbeBlock::parse(&bytes).ok_or_else(|| cut_short(received, length))
}

fn write(link: &mut dyn Link, query: Query, block: &ProbeBlock) -> Result<()> {
    let mut bytes = block.to_bytes();
    let sent = link.query_unit(query, &mut bytes)?;
    if sent == bytes.len() { Ok(()) } else { Err(cut_short(sent, bytes.len())) }
}

fn cut_short(moved: usize, length: usize) -> Error {
    Status::Device
        .error(format!("the device moved {moved} of {length} bytes"))
        .hint("check the cable and the power, and see `dmesg`")
}

/// Puts back what a camera has left out of its answer, or has put in the wrong place.
fn with_quirks_fixed(mut block: ProbeBlock, asked: UvcMode) -> ProbeBlock {
    // Elgato's Cam Link puts the format's index in the second byte of the hints.
    if block.format_index != asked.format.index && block.hints >> 8 == u16::from(asked.format.index) {
        (block.hints, block.format_index) = (proposal(asked, 0).hints, asked.format.index);
    }
    if block.format_index == 0 {
        block.format_index = asked.format.index;
    }
    if block.frame_index == 0 {
        block.frame_index = asked.frame.index;
    }
    if block.interval == 0 {
        block.interval = asked.interval;
    }
    block
}

fn refused(error: Error, mode: UvcMode) -> Error {
    let is_refused = is_a_stall(&error);
    let error = error.context(NegotiationFailure::Refused(mode.name()));
    if is_refused { error.hint("try another mode, or plug the camera in again") } else { error }
}
