//! A V4L2 driver's calls and buffers as records of a capture, in both directions. `docs/reference/trace-format.md` has the layout.
//!
//! libpcap refuses a file with two link types. So they go between the sensor's messages as I2C records of the bus's
//! state, which other programs show or pass over.

use std::time::Duration;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::{Event, EventContent, TransferStatus, messages};
use crate::error::Failure;
use crate::link::LinkFault;
use crate::link::uvc::{Query, Refusal, Request};
use crate::link::v4l2::{
    ControlInfo, ControlOwner, FourCc, FrameInterval, FrameIntervals, FrameSizes, NodeFormat, Pipeline,
    VideoBuffer, VideoNode,
};
use crate::video::codec::MAX_PLAIN_FRAME_BYTES;

/// The bus's number with its top bit set, flags that name no state, and our mark.
const OPENING: &[u8] = b"\x81\0\0\0\0bcV";
/// libpcap and Wireshark refuse a record above 256 KiB.
const MAX_PIECE: usize = (256 << 10) - 64;
/// Once parsed, JSON takes far more memory than its text does.
const MAX_JSON: usize = 1 << 20;
const MAX_LENGTH: usize = MAX_JSON + MAX_PLAIN_FRAME_BYTES;

/// One call on a [`crate::link::v4l2::V4l2Port`], with what came of it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct V4l2Exchange {
    pub call: V4l2Call,
    pub answer: V4l2Answer,
    /// A buffer's bytes, unless they were left out.
    #[serde(skip)]
    pub data: Vec<u8>,
}

/// A method of the port, with its arguments. `Open` is a trace's first record.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum V4l2Call {
    Open,
    FrameSizes { fourcc: FourCc },
    FrameIntervals { fourcc: FourCc, width: u32, height: u32 },
    Format,
    TryFormat(NodeFormat),
    SetFormat(NodeFormat),
    FrameInterval,
    SetFrameInterval(FrameInterval),
    QueryControl { owner: ControlOwner, id: u32 },
    Control { owner: ControlOwner, id: u32 },
    SetControl { owner: ControlOwner, id: u32, value: i64 },
    QueryUnit { query: Query, length: u16, sent: Vec<u8> },
    Pipeline,
    StartStream { buffers: u32 },
    NextBuffer,
    DropBuffers,
    StopStream,
}

impl V4l2Call {
    pub(super) fn query_unit(query: Query, data: &[u8]) -> Self {
        let sent = if query.request == Request::SetCur { data.into() } else { Vec::new() };
        Self::QueryUnit { query, length: data.len() as u16, sent }
    }
}

/// What a call returned.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum V4l2Answer {
    Done,
    Node(VideoNode),
    Sizes(Vec<FrameSizes>),
    Intervals(Vec<FrameIntervals>),
    Format(NodeFormat),
    Interval(Option<FrameInterval>),
    Control(ControlInfo),
    Value(i64),
    /// The bytes that went to a unit, or came from it.
    Moved(Vec<u8>),
    Refused(Refusal),
    Pipeline(Option<Pipeline>),
    Buffers(u32),
    Buffer(Option<BufferHeader>),
    Dropped(Option<u32>),
    Failed {
        fault: Option<LinkFault>,
        error: Failure,
        /// The link gave the error its status. Otherwise a caller that knows more may still give it one.
        has_status: bool,
    },
}

/// All of a `VideoBuffer` but its data.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct BufferHeader {
    pub sequence: u32,
    /// In nanoseconds from the start of the trace.
    pub time: u64,
    pub has_error: bool,
    pub plane_lengths: Vec<usize>,
}

impl BufferHeader {
    pub fn of(buffer: &VideoBuffer) -> Self {
        let VideoBuffer { sequence, time, has_error, .. } = *buffer;
        Self {
            sequence,
            time: time.as_nanos() as u64,
            has_error,
            plane_lengths: buffer.plane_lengths.clone(),
        }
    }

    pub fn length(&self) -> usize {
        self.plane_lengths.iter().fold(0, |sum, &length| sum.saturating_add(length))
    }

    pub fn with_data(&self, data: Vec<u8>) -> VideoBuffer {
        let Self { sequence, time, has_error, plane_lengths } = self.clone();
        VideoBuffer { sequence, time: Duration::from_nanos(time), has_error, data, plane_lengths }
    }
}

impl V4l2Exchange {
    pub fn buffer(&self) -> Option<&BufferHeader> {
        if let V4l2Answer::Buffer(header) = &self.answer { header.as_ref() } else { None }
    }

    pub fn into_event(self, time: Duration) -> Event {
        let outcome = match (&self.answer, self.buffer()) {
            (V4l2Answer::Failed { .. }, _) => TransferStatus::Failed,
            (V4l2Answer::Refused(_), _) => TransferStatus::Stalled,
            (_, Some(header)) if header.length() != self.data.len() => TransferStatus::Blanked,
            _ => TransferStatus::Done,
        };
        Event {
            time,
            device: messages::LINK_ADDRESS,
            endpoint: 0,
            outcome,
            content: EventContent::V4l2(self.into()),
        }
    }

    /// Calls `write` with each record. A buffer's data follows its line of JSON only `with_video`.
    pub(super) fn encode(&self, with_video: bool, mut write: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let mut json = serde_json::to_vec(self)?;
        json.push(b'\n');
        let data = if with_video { &self.data[..] } else { &[] };
        let (total, mut offset) = (u32::try_from(json.len() + data.len())?, 0_u32);
        for piece in json.chunks(MAX_PIECE).chain(data.chunks(MAX_PIECE)) {
            write(&[OPENING, &total.to_be_bytes(), &offset.to_be_bytes(), piece].concat())?;
            offset += piece.len() as u32;
        }
        Ok(())
    }
}

impl Event {
    /// A query to an extension unit through the driver, as the control transfer that it is on the cable.
    pub fn as_control_transfer(&self) -> Option<Self> {
        let EventContent::V4l2(exchange) = &self.content else { return None };
        let V4l2Call::QueryUnit { query, length, sent } = &exchange.call else { return None };
        let data = if let V4l2Answer::Moved(moved) = &exchange.answer { moved } else { sent };
        let content = EventContent::Control { setup: query.setup(*length), data: data.clone() };
        Some(Self { content, ..*self })
    }
}

pub fn is_a_piece(record: &[u8]) -> bool {
    record.starts_with(OPENING)
}

/// Joins records into exchanges. It holds one at most, and only the bytes that have come.
#[derive(Default)]
pub struct V4l2Pieces {
    bytes: Vec<u8>,
    total: usize,
}

/// The record does not continue what came before it, or ends something that is no exchange.
pub struct StrayPiece;

impl V4l2Pieces {
    /// Forgets an exchange whose last piece has not come, and says whether there was one.
    pub fn abandon(&mut self) -> bool {
        !std::mem::take(&mut self.bytes).is_empty()
    }

    pub fn is_first(record: &[u8]) -> bool {
        parse(record).is_some_and(|(_, offset, _)| offset == 0)
    }

    pub fn add(&mut self, record: &[u8]) -> Result<Option<V4l2Exchange>, StrayPiece> {
        let mut bytes = std::mem::take(&mut self.bytes);
        let (total, offset, piece) = parse(record).ok_or(StrayPiece)?;
        let continues = offset == bytes.len() && (offset == 0 || total == self.total);
        if !continues || total > MAX_LENGTH || offset + piece.len() > total {
            return Err(StrayPiece);
        }
        bytes.extend_from_slice(piece);
        if bytes.len() < total {
            (self.bytes, self.total) = (bytes, total);
            return Ok(None);
        }
        let end = bytes.iter().take(MAX_JSON).position(|&byte| byte == b'\n').ok_or(StrayPiece)?;
        let exchange: V4l2Exchange = serde_json::from_slice(&bytes[..end]).map_err(|_| StrayPiece)?;
        bytes.drain(..=end);
        if !bytes.is_empty() && exchange.buffer().is_none_or(|header| header.length() != bytes.len()) {
            return Err(StrayPiece);
        }
        Ok(Some(V4l2Exchange { data: bytes, ..exchange }))
    }
}

/// The length of the whole exchange, this piece's offset in it, and its bytes.
fn parse(record: &[u8]) -> Option<(usize, usize, &[u8])> {
    let (&total, rest) = record.strip_prefix(OPENING)?.split_first_chunk()?;
    let (&offset, piece) = rest.split_first_chunk()?;
    Some((u32::from_be_bytes(total) as usize, u32::from_be_bytes(offset) as usize, piece))
}
