//! Frames in a standard pixel format, from a file or a pipe. They need no profile.

use std::io::{self, Read};
use std::sync::Arc;

use anyhow::{Context, Error, Result};

use super::waiting::WaitingFrames;
use crate::error::{Advise, Status};
use crate::notation::Size;
use crate::video::codec::{FrameFormat, PixelOptions, StreamDecoder};
use crate::video::framing::{PlainFrames, StoredFrames};
use crate::video::pixel_format::FileLayout;
use crate::video::{Frame, Layout, PixelAspect, PixelFormat, RawFrame};

/// What the user says that a file holds.
pub struct PlainFile {
    /// For messages.
    pub name: String,
    /// `None` for a pipe or a compressed file, whose length shows only at its end.
    pub length: Option<u64>,
    pub format: &'static PixelFormat,
    pub size: Option<Size>,
    pub options: PixelOptions,
    /// The bytes before the first frame.
    pub offset: u64,
    /// A cut frame, or one whose samples are too large, is then damaged. Otherwise it is an error.
    pub keeps_damaged: bool,
}

/// Reads and decodes the frames of a `PlainFile`.
pub struct PlainSource<R> {
    file: PlainFile,
    format: Arc<FrameFormat>,
    decoder: StreamDecoder,
    frames: Frames<R>,
    /// The second frame, which is read before the first is given out.
    ahead: Option<RawFrame>,
    count: u64,
}

enum Frames<R> {
    Plain(PlainFrames<R>, FileLayout),
    Jpeg(StoredFrames<R>, WaitingFrames),
}

impl<R: Read> PlainSource<R> {
    pub fn new(mut input: R, file: PlainFile) -> Result<Self> {
        let format = FrameFormat::of_pixels(file.format, file.size, &file.options).status(Status::Usage)?;
        let skipped = file.reading(io::copy(&mut input.by_ref().take(file.offset), &mut io::sink()))?;
        if skipped < file.offset {
            return Err(file.ends_early(skipped));
        }
        let frames = match format.frame_bytes().zip(file.size) {
            Some((frame_bytes, size)) => {
                let stride = file.options.strides.first().copied();
                let layout = FileLayout { format: file.format, size, stride, offset: file.offset };
                if let Some(length) = file.length.filter(|_| !file.keeps_damaged) {
                    file.check_length(layout, length)?;
                }
                Frames::Plain(PlainFrames::new(input, frame_bytes), layout)
            }
            None => Frames::Jpeg(StoredFrames::of_jpeg_files(input), WaitingFrames::default()),
        };
        let decoder = StreamDecoder::new(file.length.is_some());
        Ok(Self { file, format: format.into(), decoder, frames, ahead: None, count: 0 })
    }

    /// `None` at the file's end.
    pub fn next_frame(&mut self) -> Result<Option<Frame>> {
        let Some(raw) = self.ahead.take().map_or_else(|| self.next_raw(), |raw| Ok(Some(raw)))? else {
            return if self.count == 0 { Err(self.file.ends_early(self.file.offset)) } else { Ok(None) };
        };
        // A pipe with one frame, and a wrong stride, would otherwise give a sheared picture before its error.
        if self.count == 0 && self.file.length.is_none() && matches!(self.frames, Frames::Plain(..)) {
            self.ahead = self.next_raw()?;
        }
        let decoded = self.decoder.decode(&self.format, &raw.bytes)?;
        if let Some(shift) = decoded.shift_needed.filter(|_| raw.damage.is_none() && !self.file.keeps_damaged)
        {
            return Err(self.too_deep(shift));
        }
        let mut frame = Frame {
            raw,
            number: self.count,
            format: Some(self.file.format.name.as_str().into()),
            size: self.file.size,
            pixel_aspect: PixelAspect::new(1, 1),
            labels: vec![("format", self.file.format.to_string())],
            ..Frame::default()
        };
        frame.fill(decoded);
        self.count += 1;
        Ok(Some(frame))
    }

    fn next_raw(&mut self) -> Result<Option<RawFrame>> {
        match &mut self.frames {
            Frames::Jpeg(frames, waiting) => {
                while self.decoder.has_room_beside(waiting.frames())
                    && let Some(raw) = waiting.read(|| frames.next_frame())
                {
                    self.decoder.start(|| raw.bytes.clone());
                }
                self.file.reading(waiting.next_frame())
            }
            Frames::Plain(frames, layout) => {
                let raw = self.file.reading(frames.next_frame())?;
                if raw.as_ref().is_some_and(|raw| raw.damage.is_some()) && frames.bare_bytes() > 0 {
                    self.file.check_length(*layout, self.file.offset + frames.bare_bytes())?;
                }
                Ok(raw)
            }
        }
    }

    /// A dark frame shows only the least shift that it needs, so the shifts that boards are known to use are proposed.
    fn too_deep(&self, least_shift: u32) -> Error {
        let PlainFile { name, format, .. } = &self.file;
        let bits = format.layout.map_or(16, Layout::bits);
        let known = [(16, "Jetson Xavier and Orin"), (14, "Jetson TX2")];
        let shifts: Vec<_> = known
            .into_iter()
            .filter(|&(top, _)| top >= bits + least_shift)
            .map(|(top, boards)| {
                format!(
                    "--shift {} if they lie in bits {} to {}, as on {boards}",
                    top - bits,
                    top - 1,
                    top - bits
                )
            })
            .collect();
        Status::Usage
            .error(format!(
                "frame {} of {name} has bit {} set in a word, above the {bits}-bit samples of {format}",
                self.count,
                bits + least_shift - 1
            ))
            .hint(format!("try {}; or else the format is a deeper one, or is packed", shifts.join(", or ")))
    }
}

impl PlainFile {
    fn reading<T>(&self, result: io::Result<T>) -> Result<T> {
        result.with_context(|| format!("cannot read {}", self.name)).status(Status::File)
    }

    fn ends_early(&self, length: u64) -> Error {
        let Self { name, offset, .. } = self;
        Status::File.error(format!("{name} has {length} bytes, so --offset {offset} leaves no frame"))
    }

    fn check_length(&self, layout: FileLayout, length: u64) -> Result<()> {
        match layout.misfit(&self.name, length) {
            Some(error) if self.keeps_damaged => log::warn!("{}", crate::error::message(&error)),
            Some(error) => return Err(error),
            None => {}
        }
        Ok(())
    }
}
