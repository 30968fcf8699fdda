//! The frames of a file that have been read ahead of their turn.

use std::collections::VecDeque;
use std::io;

use crate::video::RawFrame;

/// Keeps frames in order, and after them the file's end or its error.
#[derive(Default)]
pub struct WaitingFrames {
    frames: VecDeque<RawFrame>,
    end: Option<io::Result<()>>,
}

impl WaitingFrames {
    pub fn frames(&self) -> impl Iterator<Item = &RawFrame> {
        self.frames.iter()
    }

    /// Adds the frame that `next` gives, unless the file has ended.
    pub fn read(&mut self, next: impl FnOnce() -> io::Result<Option<RawFrame>>) -> Option<&RawFrame> {
        if self.end.is_some() {
            return None;
        }
        match next() {
            Ok(Some(raw)) => {
                self.frames.push_back(raw);
                self.frames.back()
            }
            end => {
                self.end = Some(end.map(drop));
                None
            }
        }
    }

    pub fn next_frame(&mut self) -> io::Result<Option<RawFrame>> {
        match self.frames.pop_front() {
            Some(raw) => Ok(Some(raw)),
            None => self.end.take().transpose().map(|_| None),
        }
    }
}
