//! Frames from a file that holds them undecoded, end to end. It has no camera behind it, so nothing starts or stops.

use std::io::Read;

use anyhow::{Context, Result};

use super::waiting::WaitingFrames;
use crate::bus::RegisterCache;
use crate::capture::{FrameReader, Mode, UvcFormat, modes};
use crate::error::{Advise, Status};
use crate::notation::Size;
use crate::profile::{Board, ModeRequest};
use crate::video::Frame;
use crate::video::framing::StoredFrames;

/// Reads and decodes the frames of a `.bin` file.
pub struct FileSource<R> {
    pub mode: Mode,
    /// For messages.
    name: String,
    frames: StoredFrames<R>,
    waiting: WaitingFrames,
    reader: FrameReader,
    /// The registers that setting up `mode` would leave.
    registers: RegisterCache,
}

impl<R: Read> FileSource<R> {
    /// `request` supplies the parts of the mode that the frames do not state.
    pub fn new(name: String, input: R, board: Board, request: &ModeRequest) -> Result<Self> {
        if let Some(size) = request.size {
            // A chip's frames keep the lower limit, since a few bytes of them can stand for a whole picture.
            Size::new(size.width as i64, size.height as i64).status(Status::Usage)?;
        }
        let (mode, registers) = modes::offline(&board, request)?;
        let is_uvc = board.bridge.is_for_uvc();
        let mut reader = FrameReader::for_input(board, &mode, &registers);
        if is_uvc {
            let named = mode.format.as_ref().map(|name| UvcFormat::named(name, mode.size)).transpose()?;
            reader.set_uvc_format(&named.unwrap_or_else(UvcFormat::jpeg))?;
        }
        Ok(Self {
            frames: StoredFrames::new(input, reader.framing(&registers)?),
            waiting: WaitingFrames::default(),
            mode,
            name,
            reader,
            registers,
        })
    }

    /// The length at which frames are cut, if only the stated size gives it.
    pub fn length_on_trust(&self) -> Option<usize> {
        self.frames.length_on_trust()
    }

    /// Decodes on all cores. It is not for a pipe, since a frame then waits for later ones.
    pub fn work_ahead(&mut self) {
        // Cutting such a file warns at its end, which must not overtake what is said of the frames before.
        self.reader.decoder.may_work_ahead = self.length_on_trust().is_none();
    }

    /// `None` at the file's end.
    pub fn next_frame(&mut self) -> Result<Option<Frame>> {
        loop {
            while self.reader.decoder.has_room_beside(self.waiting.frames())
                && let Some(raw) = self.waiting.read(|| self.frames.next_frame())
            {
                self.reader.announce(raw);
            }
            let raw = self.waiting.next_frame().with_context(|| format!("cannot read {}", self.name));
            let Some(raw) = raw.status(Status::File)? else { return Ok(None) };
            if !self.reader.is_empty(&raw, &self.registers)? {
                return self.reader.read(raw, &self.registers).map(Some);
            }
        }
    }
}
