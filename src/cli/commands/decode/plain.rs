//! `decode --format NAME` for frames in a standard pixel format.

use std::io::Read;

use anyhow::Result;

use super::DecodeCommand;
use crate::capture::{Mode, PlainFile, PlainSource};
use crate::cli::args::stored_length;
use crate::cli::printer::Printer;
use crate::error::{Advise, Status};
use crate::profile::ModeRequest;
use crate::video::PixelFormat;
use crate::video::input::PictureKind;

impl DecodeCommand {
    pub(super) fn plain_frames(
        &self,
        mut stream: impl Read,
        looks_like: Option<PictureKind>,
        format: &'static PixelFormat,
        printer: &mut Printer,
    ) -> Result<()> {
        let ModeRequest { size, fps, .. } = self.mode.request();
        self.pixels.check_for(format, &self.mode.request())?;
        if let Some(kind) = looks_like.filter(|_| format.layout.is_some() && self.pixels.offset.is_none()) {
            let kind = kind.description();
            return Err(Status::Usage
                .error(format!("{} looks like {kind}, not like frames of {format}", self.input.display()))
                .hint("leave out --format and --size; or if it does hold such frames, add --offset 0"));
        }
        if size.is_none() && format.layout.is_some() {
            let refusal = Status::Usage
                .error(format!("frames of {format} do not state their size"))
                .hint("add --size WxH");
            return self.propose(stream, Some(format), refusal, printer);
        }
        let file = PlainFile {
            name: self.input.display().to_string(),
            length: stored_length(&self.input),
            format,
            size,
            options: self.pixels.options(),
            offset: self.pixels.offset.unwrap_or(0),
            keeps_damaged: self.damage.keep_damaged,
        };
        let may_be_padded = file.length.is_some() && self.pixels.stride.is_none() && file.offset == 0;
        let mut source = match PlainSource::new(&mut stream, file) {
            // The length does not fit, and nothing has been read yet.
            Err(misfit) if may_be_padded => return self.propose(stream, Some(format), misfit, printer),
            source => source?,
        };
        let mut mode = Mode::default();
        mode.rate = fps;
        let tally = self.with_sink(&mode, printer, |sink, _| {
            while let Some(frame) = source.next_frame()?
                && sink.take_from_file(frame)
            {}
            Ok(())
        })?;
        self.damage.judge(&tally)
    }
}
