//! Where `stream` and `decode` put their frames.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;

use super::args::{DamageArgs, KeptDamage, open_output};
use super::console::Console;
use super::viewer::Viewer;
use crate::capture::Mode;
use crate::host::Host;
use crate::host::files::is_closed_pipe;
use crate::host::writer_thread::WriterThread;
use crate::link::HostEvent;
use crate::video::output::{Encoders, Output, OutputFormat, Queued};
use crate::video::{DamageKind, Frame, Tally};

const QUEUED_FRAMES: usize = 16;

#[derive(Args)]
pub struct PictureArgs {
    /// Keep a Bayer mosaic as it is: a PNG is then 16-bit grey, with the samples' own values
    #[arg(long)]
    no_demosaic: bool,
}

impl PictureArgs {
    pub fn open(&self, path: &Path, kind_of_stdout: OutputFormat, console: &mut Console) -> Result<Output> {
        let mut output = open_output(path, kind_of_stdout, console)?;
        output.demosaic = !self.no_demosaic;
        Ok(output)
    }
}

pub struct Sink {
    pub tally: Tally,
    /// The frames that went to the output, or would have.
    pub kept: u64,
    /// Those, and the ones that the output was too slow for.
    offered: u64,
    pub viewer: Viewer,
    damaged: KeptDamage,
    output: Option<Output>,
    encoders: Encoders,
    writer: Option<WriterThread<Queued, Vec<PathBuf>>>,
    keep_damaged: bool,
    host: Host,
}

impl Sink {
    pub fn new(output: Option<Output>, damage: &DamageArgs, viewer: Viewer, console: &mut Console) -> Self {
        Self {
            tally: Tally::default(),
            kept: 0,
            offered: 0,
            viewer,
            damaged: KeptDamage::new(damage, console),
            encoders: output.as_ref().map(Encoders::of).unwrap_or_default(),
            output,
            writer: None,
            keep_damaged: damage.keep_damaged,
            host: console.host.clone(),
        }
    }

    /// Whether the output records a frame's labels.
    pub fn wants_labels(&self) -> bool {
        self.output.as_ref().is_some_and(|output| output.kind == OutputFormat::Png)
    }

    /// Must come before the first frame.
    pub fn begin(&mut self, mode: &Mode) {
        if let Some(mut output) = self.output.take() {
            output.nominal_rate = mode.rate;
            self.writer = Some(WriterThread::start(
                &self.host,
                Some(QUEUED_FRAMES),
                move |mut frames: &mut dyn Iterator<Item = Queued>| {
                    let written = (&mut frames).try_for_each(|frame| output.write_queued(frame));
                    written.and(output.finish())
                },
            ));
        }
    }

    /// A file waits for a slow output. False once the output has ended.
    pub fn take_from_file(&mut self, frame: Frame) -> bool {
        self.take(frame, |event, _, happened| happened && event != HostEvent::OutputFull)
    }

    /// Counts a frame and passes it on. `poll_event` says whether the output's trouble counts. False once it has ended.
    pub fn take(&mut self, frame: Frame, mut poll_event: impl FnMut(HostEvent, u64, bool) -> bool) -> bool {
        let mut counted = frame.without_data();
        let writer = self.writer.as_ref();
        if poll_event(
            HostEvent::OutputClosed,
            self.tally.total() + 1,
            writer.is_some_and(WriterThread::has_ended),
        ) {
            return false;
        }
        if frame.is_whole() || self.keep_damaged {
            self.offered += 1;
            if poll_event(HostEvent::OutputFull, self.offered, writer.is_some_and(WriterThread::is_full)) {
                counted.raw.mark_damaged(DamageKind::SlowOutput.because("the output could not keep up"));
            } else {
                self.damaged.tell(&frame);
                self.viewer.see(&frame);
                if let Some(writer) = writer {
                    writer.send(self.encoders.begin(frame));
                }
                self.kept += 1;
            }
        }
        self.tally.count(&counted);
        true
    }

    /// Waits for the output, shows what was asked for, and gives the files. A reader that has gone is no error.
    pub fn finish(&mut self, console: &mut Console) -> Result<Vec<PathBuf>> {
        let finished = self.writer.take().map_or(Ok(Vec::new()), WriterThread::finish);
        self.viewer.finish(console);
        self.damaged.report(console);
        match finished {
            Err(error) if is_closed_pipe(&error) => Ok(Vec::new()),
            finished => finished,
        }
    }
}
