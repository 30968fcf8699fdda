//! Cuts a `.bin` file into frames. It holds them end to end, with no packet boundaries left.
//!
//! Picture data can imitate one marker. So a frame ends only where an end marker is followed by the
//! next start marker or by the end of the file.

use std::io::{self, Read};

use super::LONGEST_FRAME;
use crate::profile::{Framing, Markers, Video};
use crate::video::{Harm, RawFrame};

const READ_AT_ONCE: u64 = 256 << 10;

pub struct StoredFrames<R> {
    input: R,
    markers: Markers,
    tail: usize,
    /// Markers opened packets, so within a frame they lie a multiple of this apart.
    alignment: usize,
    pending: Vec<u8>,
    /// No frame ends in `pending` with its tail before this place.
    searched: usize,
    at_end: bool,
}

impl<R: Read> StoredFrames<R> {
    pub fn new(input: R, video: &Video) -> Self {
        let Framing::Markers(markers) = video.framing.clone();
        let (tail, alignment) =
            (usize::from(video.tail).max(markers.end.length()), video.padding.map_or(1, usize::from));
        Self { input, markers, tail, alignment, pending: Vec::new(), searched: 0, at_end: false }
    }

    pub fn next_frame(&mut self) -> io::Result<Option<RawFrame>> {
        loop {
            if let Some(tail_at) = self.find_tail() {
                return Ok(Some(match self.later_start(tail_at) {
                    Some(start) => self.take(start, false),
                    None => self.take(tail_at + self.tail, true),
                }));
            }
            if self.at_end || self.pending.len() > LONGEST_FRAME {
                return Ok((!self.pending.is_empty()).then(|| self.take(self.pending.len(), false)));
            }
            self.at_end = self.input.by_ref().take(READ_AT_ONCE).read_to_end(&mut self.pending)? == 0;
        }
    }

    fn find_tail(&mut self) -> Option<usize> {
        let lookahead = self.tail + if self.at_end { 0 } else { self.markers.start.length() };
        let limit = (self.pending.len() + 1).saturating_sub(lookahead);
        let is_tail = |&at: &usize| {
            self.markers.end.opens(&self.pending[at..])
                && self.markers.start.could_open(&self.pending[at + self.tail..])
        };
        let found = (self.searched..limit).find(is_tail);
        self.searched = found.unwrap_or(limit.max(self.searched));
        found
    }

    /// Where the frame with this tail starts, if a cut one lies before it.
    fn later_start(&self, tail_at: usize) -> Option<usize> {
        let mut places = (tail_at % self.alignment..tail_at).step_by(self.alignment);
        places.find(|&at| at > 0 && self.markers.start.opens(&self.pending[at..]))
    }

    fn take(&mut self, length: usize, has_tail: bool) -> RawFrame {
        let bytes: Vec<_> = self.pending.drain(..length).collect();
        self.searched = self.searched.saturating_sub(length);
        let mut frame =
            RawFrame { has_head: self.markers.start.opens(&bytes), has_tail, bytes, ..RawFrame::default() };
        if !frame.has_head {
            frame.harm(Harm::NoStart.because("it does not begin with a start marker"));
        }
        if !has_tail {
            frame.harm(
                Harm::NoEnd.because(format!("it is cut off after {length} bytes, before its end marker")),
            );
        }
        frame
    }
}
