//! `decode` of a PNG, JPEG or Y4M file, which states its own size and format.

use std::io::Read;

use anyhow::Result;

use super::DecodeCommand;
use crate::capture::Mode;
use crate::cli::printer::Printer;
use crate::error::{Advise, Status};
use crate::profile::ModeRequest;
use crate::video::input::{PictureFile, PictureKind};

impl DecodeCommand {
    pub(super) fn picture_file(
        &self,
        stream: impl Read,
        kind: PictureKind,
        printer: &mut Printer,
    ) -> Result<()> {
        let (name, request) = (self.input.display(), self.mode.request());
        if request != (ModeRequest { fps: request.fps, ..ModeRequest::default() }) {
            return Err(Status::Usage
                .error(format!("{name} is {}, which states its own size and format", kind.description()))
                .hint("leave out --size, --format, --mode, --quality and --crop"));
        }
        let mut file = PictureFile::new(name.to_string(), stream)?;
        let mut mode = Mode::default();
        mode.rate = request.fps.or(file.rate());
        let tally = self.with_sink(&mode, printer, |sink, _| {
            while let Some(mut frame) = file.next_frame()? {
                if let Some(picture) = &mut frame.picture {
                    self.pixels.restate_colours(picture)?;
                }
                if !sink.take_from_file(frame) {
                    break;
                }
            }
            Ok(())
        })?;
        self.damage.judge(&tally)
    }
}
