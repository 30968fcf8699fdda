//! Rebuilds frames from a trace's reads of a video port.

use std::time::Duration;

use anyhow::Result;

use crate::bus::{Access, RegisterCache};
use crate::capture::FrameReader;
use crate::error::message;
use crate::profile::Direction;
use crate::trace::TransferStatus;
use crate::video::{DamageKind, Frame, RawFrame, framing};

/// Joins consecutive reads of the port into frames.
#[derive(Default)]
pub struct PortFrames {
    /// The frame under way, and the length that it should have.
    unfinished: Option<(RawFrame, usize)>,
    /// Why some reads of the port were left out.
    pub obstacle: Option<String>,
}

impl PortFrames {
    pub fn see(
        &mut self,
        time: Duration,
        access: &Access,
        outcome: TransferStatus,
        reader: &mut FrameReader,
        cache: &RegisterCache,
    ) -> Result<Option<Frame>> {
        if access.direction != Direction::Read
            || !reader.port()?.is_some_and(|port| port.overlaps(&access.register))
        {
            // The host gave the frame up, as it does on Ctrl-C.
            self.unfinished = None;
            return Ok(None);
        }
        let (mut raw, length) = match self.unfinished.take() {
            Some(under_way) => under_way,
            None => match reader.length(&mut cache.clone()) {
                Ok(length) => (RawFrame { time: Some(time), has_head: true, ..RawFrame::default() }, length),
                // Without a known length, these bytes may be no picture at all.
                Err(error) => {
                    self.obstacle = Some(message(&error));
                    return Ok(None);
                }
            },
        };
        raw.bytes.extend(access.items.iter().map(|&item| item as u8));
        if outcome == TransferStatus::Blanked {
            raw.mark_damaged(DamageKind::CutPacket.because("the trace was recorded without its video"));
        }
        if raw.bytes.len() < length && outcome != TransferStatus::Cancelled {
            self.unfinished = Some((raw, length));
            return Ok(None);
        }
        framing::check_length(&mut raw, length);
        reader.read(raw, cache).map(Some)
    }
}
