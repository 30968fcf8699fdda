//! Passes a stream's frames to its output, and decides what a slow output costs.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use anyhow::Result;

use super::Mode;
use crate::host::Host;
use crate::host::files::is_closed_pipe;
use crate::host::sync::lock;
use crate::host::writer_thread::WriterThread;
use crate::link::{HostEvent, Journal};
use crate::video::output::{Encoders, Output, OutputFormat, Queued, Written};
use crate::video::{DamageKind, Frame, Tally};

const QUEUED_FRAMES: usize = 16;
/// The queue is also full once its frames have this many bytes: six pictures of 1080p.
const QUEUED_BYTES: usize = 24 << 20;
/// An output takes far longer than this over frames that are so large.
const POLL_INTERVAL: Duration = Duration::from_millis(1);

/// Shows the user what a stream is doing.
pub trait FrameObserver {
    /// Sees each frame that goes to the output, or would if there were one.
    fn see(&mut self, frame: &Frame);

    /// Receives the counts after each frame from a camera.
    fn show_progress(&mut self, tally: &Tally);
}

/// Counts frames, and writes those that are kept on a thread of its own.
pub struct FrameSink<O> {
    pub observer: O,
    /// Every frame that came, whether or not the output has written it.
    pub tally: Tally,
    /// The bytes in the whole frames.
    pub whole_bytes: u64,
    /// The frames that went to the output, or would have.
    pub kept: u64,
    /// The kept frames, plus those that the output was too slow for.
    offered: u64,
    keep_damaged: bool,
    output: Option<Output>,
    wants_labels: bool,
    /// The output stores undecoded bytes. If it does not, whole frames are queued without them. Damaged frames always
    /// keep theirs, since a damaged frame's file states how many came.
    wants_raw_bytes: bool,
    /// Nobody knows how much a pipe's reader has used. So a frame counts once it is passed on, as it will in a replay.
    is_a_pipe: bool,
    encoders: Encoders,
    host: Host,
    writer: Option<WriterThread<Queued, ()>>,
    /// The memory of the frames that were last sent to the writer, the newest first.
    sent_bytes: VecDeque<usize>,
    /// Kept up to date by the writer, so it is right even if that fails or is stuck.
    written: Arc<Mutex<Written>>,
    /// For each frame that a file has not received yet, the tally as it was before that frame.
    unwritten: VecDeque<Tally>,
}

/// What a sink needs to know of the run that feeds it.
#[derive(Clone, Copy)]
pub(super) struct Feed<'a> {
    pub journal: &'a Journal,
    /// The frames cannot wait, so one that finds the output full is lost.
    pub is_real_time: bool,
    /// Another output of the same run has ended.
    pub is_closing: bool,
}

/// What became of a frame.
pub(super) struct Receipt {
    /// The frame as it was counted, without its data.
    pub counted: Frame,
    pub is_kept: bool,
}

impl<O: FrameObserver> FrameSink<O> {
    pub fn new(output: Option<Output>, keep_damaged: bool, observer: O, host: &Host) -> Self {
        Self {
            host: host.clone(),
            observer,
            tally: Tally::default(),
            whole_bytes: 0,
            kept: 0,
            offered: 0,
            keep_damaged,
            wants_labels: output.as_ref().is_some_and(|output| output.kind == OutputFormat::Png),
            wants_raw_bytes: output.as_ref().is_some_and(|output| output.kind == OutputFormat::Bin),
            is_a_pipe: output.as_ref().is_some_and(Output::is_a_pipe),
            encoders: output.as_ref().map(Encoders::of).unwrap_or_default(),
            output,
            writer: None,
            sent_bytes: VecDeque::new(),
            written: Arc::default(),
            unwritten: VecDeque::new(),
        }
    }

    /// Whether the output records a frame's labels.
    pub(super) fn wants_labels(&self) -> bool {
        self.wants_labels
    }

    /// Must come before the first frame.
    pub fn begin(&mut self, mode: &Mode) {
        if let Some(mut output) = self.output.take() {
            output.nominal_rate = mode.rate;
            let written = self.written.clone();
            self.writer = Some(WriterThread::start(
                &self.host,
                Some(QUEUED_FRAMES),
                move |mut frames: &mut dyn Iterator<Item = Queued>| {
                    let result = (&mut frames).try_for_each(|frame| {
                        output.write_queued(frame).map(|()| *lock(&written) = output.written())
                    });
                    let finished = output.finish();
                    *lock(&written) = output.written();
                    result.and(finished)
                },
            ));
        }
    }

    /// For frames from a file, which waits for a slow output. False once the output has ended.
    pub fn take_from_file(&mut self, frame: Frame) -> bool {
        let feed = Feed { journal: &Journal::default(), is_real_time: false, is_closing: false };
        self.take(frame, feed).is_some()
    }

    /// Counts a frame and passes it on. `None` once an output has ended.
    pub(super) fn take(&mut self, mut frame: Frame, feed: Feed) -> Option<Receipt> {
        let writer = self.writer.as_ref();
        let is_closed = feed.is_closing || writer.is_some_and(WriterThread::has_ended);
        if feed.journal.poll_event(HostEvent::OutputClosed, Some(self.tally.total() + 1), is_closed) {
            return None;
        }
        if frame.is_whole() {
            self.whole_bytes += frame.raw.bytes.len() as u64;
        }
        let mut receipt = Receipt { counted: frame.without_data(), is_kept: false };
        if frame.is_whole() || self.keep_damaged {
            self.offered += 1;
            let is_full = feed.is_real_time
                && writer.is_some_and(|writer| writer.is_full() || self.holds_too_much(writer));
            if feed.journal.poll_event(HostEvent::OutputFull, Some(self.offered), is_full) {
                receipt
                    .counted
                    .raw
                    .mark_damaged(DamageKind::SlowOutput.because("the output could not keep up"));
            } else {
                self.observer.see(&frame);
                if let Some(writer) = writer {
                    if frame.is_whole() && !self.wants_raw_bytes {
                        frame.drop_raw_bytes();
                    }
                    while self.holds_too_much(writer) && !writer.has_ended() {
                        thread::sleep(POLL_INTERVAL);
                    }
                    self.sent_bytes.push_front(frame.memory());
                    self.sent_bytes.truncate(QUEUED_FRAMES);
                    writer.send(self.encoders.begin(frame));
                    if !self.is_a_pipe {
                        self.unwritten.push_back(self.tally.clone());
                    }
                }
                self.kept += 1;
                receipt.is_kept = true;
            }
        }
        self.tally.count(&receipt.counted);
        self.forget_written();
        Some(receipt)
    }

    fn holds_too_much(&self, writer: &WriterThread<Queued, ()>) -> bool {
        self.sent_bytes.iter().take(writer.waiting()).sum::<usize>() >= QUEUED_BYTES
    }

    fn forget_written(&mut self) {
        let waiting = self.kept - lock(&self.written).frames;
        self.unwritten.drain(..self.unwritten.len().saturating_sub(waiting as usize));
    }

    /// The frames up to the first that the output has not written. After `finish`, that is what the files hold.
    pub fn written_tally(&self) -> &Tally {
        self.unwritten.front().unwrap_or(&self.tally)
    }

    pub fn written(&self) -> Written {
        lock(&self.written).clone()
    }

    /// Waits for the output. A reader that has gone is no error.
    pub fn finish(&mut self) -> Result<()> {
        let finished = self.writer.take().map_or(Ok(()), WriterThread::finish);
        self.forget_written();
        if finished.as_ref().is_err_and(is_closed_pipe) { Ok(()) } else { finished }
    }
}
