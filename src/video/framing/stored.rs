//! Cuts a `.bin` file into frames. It holds them end to end, with no packet boundaries left.
//!
//! The mark of a [damaged] frame ends the bare frames before it, as the end of the file would.

use std::collections::VecDeque;
use std::io::{self, BufReader, Read};

use super::{FramingRule, check_length, damaged};
use crate::video::framing::{Boundaries, BytePattern, FrameContent, HeaderRule, MarkerRule};
use crate::video::jpeg::{self, JpegEnd, MarkerParser};
use crate::video::{DamageKind, RawFrame};

const READ_AT_ONCE: u64 = 64 << 10;
const MAX_JPEG_FILE_BYTES: usize = 128 << 20;

/// Reads the raw frames of a `.bin` file, one at a time.
pub struct StoredFrames<R> {
    input: BufReader<R>,
    /// Read from `input`, and not yet known to be bare frames.
    ahead: VecDeque<u8>,
    boundaries: Boundaries,
    pending: Pending,
}

/// What has been read and not yet given out.
#[derive(Default)]
struct Pending {
    bytes: Vec<u8>,
    /// The end of the file follows, or a mark.
    at_end: bool,
    frames_taken: u64,
    /// A frame with no end is cut off after so many bytes.
    longest: usize,
    jpeg_parser: MarkerParser,
    /// The marker that ends the next frame is not before this place.
    searched: usize,
    tail: usize,
    /// A marker starts a packet, so the distance between a frame's markers is a multiple of this.
    alignment: usize,
}

impl<R: Read> StoredFrames<R> {
    pub fn new(input: R, rule: FramingRule) -> Self {
        let longest = rule.max_frame_bytes();
        let FramingRule { boundaries, envelope } = rule;
        Self {
            input: BufReader::new(input),
            ahead: VecDeque::new(),
            boundaries,
            pending: Pending {
                tail: envelope.tail,
                alignment: envelope.padding.unwrap_or(1),
                longest,
                ..Pending::default()
            },
        }
    }

    /// For JPEG files end to end, which may be larger than any that comes over USB.
    pub fn of_jpeg_files(input: R) -> Self {
        let pending = Pending { longest: MAX_JPEG_FILE_BYTES, ..Pending::default() };
        Self { input: BufReader::new(input), ahead: VecDeque::new(), boundaries: Boundaries::Jpeg, pending }
    }

    /// The length at which frames are cut, if nothing in them marks where they begin.
    pub fn length_on_trust(&self) -> Option<usize> {
        match self.boundaries {
            Boundaries::Short { length, .. }
            | Boundaries::Headers(HeaderRule { content: FrameContent::Length(length), .. }) => Some(length),
            _ => None,
        }
    }

    pub fn next_frame(&mut self) -> io::Result<Option<RawFrame>> {
        loop {
            let pending = &mut self.pending;
            let found = match &self.boundaries {
                Boundaries::Markers(markers) => pending.by_markers(markers),
                Boundaries::Short { length, .. } => pending.of_length(*length),
                Boundaries::Jpeg => pending.jpeg(),
                Boundaries::Headers(headers) => match headers.content {
                    FrameContent::Length(length) => pending.of_length(length),
                    FrameContent::Jpeg => pending.jpeg(),
                    FrameContent::ByteStream | FrameContent::Opaque => pending.unended(true),
                },
            };
            match (found, pending.at_end) {
                (Some(frame), _) => return Ok(Some(frame)),
                (None, false) => self.read_more()?,
                (None, true) if self.ahead.is_empty() => return Ok(None),
                (None, true) => return self.marked_frame().map(Some),
            }
        }
    }

    /// Adds to the pending bytes, up to the next mark.
    fn read_more(&mut self) -> io::Result<()> {
        let mut bytes = Vec::from(std::mem::take(&mut self.ahead));
        // Else a file of many short records would be read faster than it is used up.
        let wanted = READ_AT_ONCE.saturating_sub(bytes.len() as u64).max(1);
        let is_the_end = self.input.by_ref().take(wanted).read_to_end(&mut bytes)? == 0;
        let mark = memchr::memmem::find(&bytes, damaged::SIGNATURE);
        let may_begin_a_mark = |&at: &usize| !is_the_end && damaged::SIGNATURE.starts_with(&bytes[at..]);
        let last_places = bytes.len().saturating_sub(damaged::SIGNATURE.len())..bytes.len();
        let bare = mark.or_else(|| last_places.into_iter().find(may_begin_a_mark)).unwrap_or(bytes.len());
        self.pending.bytes.extend(&bytes[..bare]);
        self.pending.at_end = is_the_end || mark.is_some();
        self.ahead = bytes.into();
        self.ahead.drain(..bare);
        Ok(())
    }

    fn marked_frame(&mut self) -> io::Result<RawFrame> {
        self.ahead.drain(..damaged::SIGNATURE.len());
        self.pending.at_end = false;
        self.pending.searched = 0;
        self.pending.frames_taken += 1;
        damaged::read(&mut (&mut self.ahead).chain(&mut self.input), self.pending.longest)
    }
}

impl Pending {
    fn by_markers(&mut self, MarkerRule { start, end, length, .. }: &MarkerRule) -> Option<RawFrame> {
        let mut frame = match end {
            Some(end) => self.between_markers(start, end),
            None => self.up_to_the_next_start(start, *length),
        }?;
        if let Some(length) = *length {
            check_length(&mut frame, length);
        }
        Some(frame)
    }

    /// Picture data can imitate the marker, so one that lies where the frame's length says is preferred.
    fn up_to_the_next_start(&mut self, start: &BytePattern, length: Option<usize>) -> Option<RawFrame> {
        let has_head = start.opens(&self.bytes);
        if let Some(length) = length {
            if !self.at_end && self.bytes.len() < length + start.length() {
                return None;
            }
            if has_head && self.bytes.get(length..).is_some_and(|next| start.could_open(next)) {
                return Some(self.take_checked(length, true, true));
            }
        }
        let from = self.searched.max(1);
        match start.find(self.bytes.get(from..)?) {
            Some(at) => Some(self.take_checked(from + at, has_head, true)),
            None if self.at_end => Some(self.take_checked(self.bytes.len(), has_head, true)),
            None => {
                self.searched = self.bytes.len().saturating_sub(start.length());
                self.unended(has_head)
            }
        }
    }

    /// Picture data can imitate one marker. So a frame ends only where an end marker is followed by the
    /// next start marker or by the end of the file.
    fn between_markers(&mut self, start: &BytePattern, end: &BytePattern) -> Option<RawFrame> {
        let (bytes, tail) = (&self.bytes, self.tail.max(end.length()));
        let lookahead = tail + if self.at_end { 0 } else { start.length() };
        let limit = (bytes.len() + 1).saturating_sub(lookahead);
        let end_from = |from: usize| Some(from + end.find(bytes.get(from..)?)?);
        let tail_at = std::iter::successors(end_from(self.searched), |at| end_from(at + 1))
            .take_while(|&at| at < limit)
            .find(|&at| start.could_open(&bytes[at + tail..]));
        self.searched = tail_at.unwrap_or(limit.max(self.searched));
        let has_head = start.opens(bytes);
        let Some(tail_at) = tail_at else { return self.unended(has_head) };

        // The frame with this tail starts later, if a cut one lies before it.
        let starts = &bytes[..bytes.len().min(tail_at + start.length())];
        let start_from = |from: usize| Some(from + start.find(starts.get(from..)?)?);
        let later_start = std::iter::successors(start_from(1), |at| start_from(at + 1))
            .find(|&at| at < tail_at && (tail_at - at).is_multiple_of(self.alignment));
        Some(self.take_checked(later_start.unwrap_or(tail_at + tail), has_head, later_start.is_none()))
    }

    fn jpeg(&mut self) -> Option<RawFrame> {
        // A chip may pad a frame with zeros.
        let padding = self.bytes.iter().take_while(|&&byte| byte == 0 && self.frames_taken > 0).count();
        self.bytes.drain(..padding);
        let has_head = self.bytes.starts_with(&jpeg::START);
        match self.jpeg_parser.find_end(&self.bytes) {
            Some(JpegEnd::Marker(length)) => Some(self.take_checked(length, has_head, true)),
            Some(JpegEnd::NextStart(length)) => Some(self.take_checked(length, has_head, false)),
            None => self.unended(has_head),
        }
    }

    fn of_length(&mut self, length: usize) -> Option<RawFrame> {
        // A file that is too short for two frames is one frame, however long.
        let is_one_frame = self.frames_taken == 0 && self.bytes.len() < 2 * length;
        let is_complete = self.at_end || (!is_one_frame && self.bytes.len() >= length);
        if !is_complete || self.bytes.is_empty() {
            return None;
        }
        if !is_one_frame && self.bytes.len() < length {
            log::warn!(
                "these frames have no markers: if bytes are missing before the file's end, every frame after them is shifted"
            );
        }
        let mut frame = RawFrame {
            has_head: true,
            ..self.take(if is_one_frame { self.bytes.len() } else { length.min(self.bytes.len()) })
        };
        check_length(&mut frame, length);
        Some(frame)
    }

    /// All that is left, once no end can come any more.
    fn unended(&mut self, has_head: bool) -> Option<RawFrame> {
        let cannot_end = self.at_end || self.bytes.len() > self.longest;
        (cannot_end && !self.bytes.is_empty()).then(|| self.take_checked(self.bytes.len(), has_head, false))
    }

    fn take_checked(&mut self, length: usize, has_head: bool, has_tail: bool) -> RawFrame {
        let mut frame = RawFrame { has_head, has_tail, ..self.take(length) };
        if !has_head {
            frame.mark_damaged(DamageKind::NoStart.because("it does not begin with a start marker"));
        }
        if !has_tail {
            frame.mark_damaged(
                DamageKind::NoEnd
                    .because(format!("it is cut off after {length} bytes, before its end marker")),
            );
        }
        frame
    }

    fn take(&mut self, length: usize) -> RawFrame {
        self.searched = self.searched.saturating_sub(length);
        self.frames_taken += 1;
        self.jpeg_parser = MarkerParser::default();
        let bytes = self.bytes[..length].to_vec();
        self.bytes.drain(..length);
        RawFrame { bytes, ..RawFrame::default() }
    }
}
