//! For a dump whose layout is not stated in full: the commands that would read it in the likely ways.

use std::fmt::{self, Display};
use std::io::Read;

use anyhow::{Context, Error, Result};
use indexmap::IndexSet;
use serde::Serialize;

use super::DecodeCommand;
use crate::cli::args::stored_length;
use crate::cli::printer::Printer;
use crate::error::{Advise, Failure, Status};
use crate::host::files::is_standard_stream;
use crate::host::plural::counted;
use crate::host::shell::command_line;
use crate::video::guess::{self, MAX_SAMPLE_BYTES, Proposal, Stated};
use crate::video::{Layout, PixelFormat};

impl DecodeCommand {
    /// Reports what the data suggests, and fails with `refusal` all the same: a guess is the user's to confirm.
    pub(super) fn propose(
        &self,
        stream: impl Read,
        format: Option<&'static PixelFormat>,
        refusal: Error,
        printer: &mut Printer,
    ) -> Result<()> {
        let mut sample = Vec::new();
        let read = stream.take(MAX_SAMPLE_BYTES as u64 + 1).read_to_end(&mut sample);
        read.with_context(|| format!("cannot read {}", self.input.display())).status(Status::File)?;
        let length =
            stored_length(&self.input).or((sample.len() <= MAX_SAMPLE_BYTES).then_some(sample.len() as u64));
        let stated = Stated {
            format,
            size: self.mode.request().size,
            stride: self.pixels.stride,
            offset: self.pixels.offset.map(|offset| offset.try_into().unwrap_or(usize::MAX)),
        };
        let found = guess::propose(&sample, length, stated);
        let proposals =
            found.iter().flat_map(|found| found.formats.iter().map(|format| self.proposed(found, format)));
        let report = Proposals {
            proposals: proposals.collect(),
            cannot_tell: found.iter().flat_map(|found| found.doubts.iter().copied()).collect(),
        };
        // A player may be waiting for pictures there.
        printer.stdout_is_taken = !printer.json && self.output.as_deref().is_some_and(is_standard_stream);
        printer.report(&report);
        if found.is_empty() {
            return Err(refusal);
        }
        let failure = Failure::from(&refusal);
        let otherwise = failure.hint.as_ref().map(|hint| format!("; otherwise, {hint}")).unwrap_or_default();
        Err(Failure { hint: Some(format!("try the commands above{otherwise}")), ..failure }.into())
    }

    fn proposed(&self, proposal: &Proposal, format: &PixelFormat) -> Proposed {
        let &Proposal { size, stride, offset, shift, frames, .. } = proposal;
        let input = self.input.display().to_string();
        // A name such as -dump would be taken for an option.
        let input = if input.len() > 1 && input.starts_with('-') { format!("./{input}") } else { input };
        let mut words = vec!["bridgecam".into(), "decode".into(), input];
        let mut add = |text: String| words.extend(text.split(' ').map(String::from));
        add(format!("--format {format} --size {size} --stride {stride}"));
        if offset > 0 {
            add(format!("--offset {offset}"));
        }
        if shift > 0 {
            add(format!("--shift {shift}"));
        }
        let (options, is_raw) = (self.picture.words(), format.layout.is_some_and(Layout::is_raw));
        match &self.output {
            Some(output) => words.extend(["-o".into(), output.display().to_string()]),
            None if is_raw && options.is_empty() => add("--preview --develop".into()),
            None => add("--preview".into()),
        }
        words.extend(options);
        Proposed {
            format: format.to_string(),
            width: size.width,
            height: size.height,
            stride,
            offset,
            shift,
            frames,
            evidence: proposal.evidence.clone(),
            command: command_line(words),
        }
    }
}

#[derive(Serialize)]
struct Proposals {
    /// The likeliest comes first.
    proposals: Vec<Proposed>,
    cannot_tell: IndexSet<&'static str>,
}

#[derive(Serialize)]
struct Proposed {
    format: String,
    width: usize,
    height: usize,
    stride: usize,
    offset: usize,
    shift: u32,
    frames: Option<u64>,
    evidence: String,
    command: String,
}

impl Proposed {
    fn heading(&self) -> String {
        let Self { width, height, stride, evidence, .. } = self;
        let frames = self.frames.map_or("frames".into(), |frames| counted(frames, "frame"));
        format!("{frames} of {width}x{height}, with rows {stride} bytes apart; {evidence}")
    }
}

impl Display for Proposals {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for alike in self.proposals.chunk_by(|one, other| one.heading() == other.heading()) {
            writeln!(f, "{}:", alike[0].heading())?;
            alike.iter().try_for_each(|proposed| writeln!(f, "  {}", proposed.command))?;
        }
        self.cannot_tell.iter().try_for_each(|doubt| writeln!(f, "the data cannot tell {doubt}"))
    }
}
