//! A trace on its way to the disk.
//!
//! Each record is written as soon as it is made, so the file is readable whenever we are killed. When
//! the disk falls behind a real camera, video is left out; control traffic never is.

use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use anyhow::Result;

use super::pcapng::Encoder;
use super::recorder::Recorder;
use crate::error::Failure;
use crate::host::Host;
use crate::host::files::{OutputFile, is_closed_pipe};
use crate::host::signals::Interrupt;
use crate::host::writer_thread::WriterThread;
use crate::link::{HostEvent, Journal, JournalBackend, Link, LinkKind, VideoTransfer};
use crate::profile::Library;
use crate::trace::host_events::RecordedEvents;
use crate::trace::notes::{FORMAT, Note};
use crate::trace::{Event, TraceHeader};

/// The bytes that may always wait for the disk: eight seconds of full-speed video.
const SMALL_BACKLOG: usize = 8 << 20;
/// Faster video may go beyond that, up to `MAX_BACKLOG`, until the disk has lagged for this long.
const MAX_LAG: Duration = Duration::from_secs(4);
const MAX_BACKLOG: usize = 128 << 20;
/// A disk that has less than this to write is keeping up.
const USUAL_BACKLOG: usize = 1 << 20;

/// The trace file that `--trace` is writing. Clones write to the same file.
#[derive(Clone)]
pub struct Trace(Arc<Mutex<Spool>>);

/// The state that the clones of a `Trace` share.
struct Spool {
    header: TraceHeader,
    interrupt: Interrupt,
    /// `None` until the header has been written.
    encoder: Option<Encoder>,
    /// `None` once the trace has ended.
    writer: Option<WriterThread<Records, ()>>,
    has_a_device: bool,
    backlog: Arc<AtomicUsize>,
    /// Since when the backlog has been more than usual.
    lagging_since: Option<Instant>,
    host_events: RecordedEvents,
    /// The comments for the next record.
    comments: Vec<String>,
    left_out: u64,
    failure: Option<anyhow::Error>,
}

struct Records {
    bytes: Vec<u8>,
    /// False for a run that never reached a device, which must not overwrite an earlier trace.
    may_replace: bool,
}

impl Trace {
    pub fn create(path: &Path, header: TraceHeader, host: &Host) -> Self {
        let (mut file, backlog) = (OutputFile::new(path, &host.files), Arc::new(AtomicUsize::new(0)));
        let written = backlog.clone();
        let writer = WriterThread::start(host, None, move |records: &mut dyn Iterator<Item = Records>| {
            for Records { bytes, may_replace } in records {
                if may_replace {
                    file.append(&[&bytes])?
                } else {
                    file.append_without_replacing(&[&bytes])?
                }
                written.fetch_sub(bytes.len(), Ordering::Relaxed);
            }
            file.warn_if_spared();
            Ok(())
        });
        let header = TraceHeader {
            format: FORMAT,
            version: env!("CARGO_PKG_VERSION").into(),
            system: system(),
            ..header
        };
        let spool = Spool {
            header,
            interrupt: host.interrupt.clone(),
            encoder: None,
            writer: Some(writer),
            has_a_device: false,
            backlog,
            lagging_since: None,
            host_events: RecordedEvents::default(),
            comments: Vec::new(),
            left_out: 0,
            failure: None,
        };
        Self(Arc::new(spool.into()))
    }

    /// Records all that passes through `link`. By now `library` has read every file that the run needs.
    pub fn record(&self, link: Box<dyn Link>, journal: &mut Journal, library: &Library) -> Box<dyn Link> {
        journal.attach(Arc::new(self.clone()));
        let identity = link.identity().clone();
        self.spool().begin(
            library,
            Some(Note::Device {
                name: identity.name,
                link: identity.link,
                simulated: identity.simulated,
                driver: identity.driver,
                device_id: identity.device_id,
                longest: identity.longest,
                adapter: identity.adapter,
            }),
        );
        Box::new(Recorder::new(link, self.clone()))
    }

    /// Ends the file with the command's error, if it had one.
    pub fn finish(self, library: &Library, error: Option<Failure>) -> Result<()> {
        let mut spool = self.spool();
        spool.mark_gap();
        spool.comments.extend(Note::End { error }.comments());
        if spool.encoder.is_some() {
            let comments = std::mem::take(&mut spool.comments);
            spool.encode(|encoder| encoder.close_with(comments));
        } else {
            // Wireshark's tools copy only the first section's comments, and this error is all there is to replay.
            spool.begin(library, None);
        }
        let written = spool.writer.take().map_or(Ok(()), WriterThread::finish);
        let written = written.or_else(|error| if is_closed_pipe(&error) { Ok(()) } else { Err(error) });
        spool.failure.take().map_or(written, Err)
    }

    pub(super) fn comment(&self, text: String) {
        self.spool().comments.push(text);
    }

    /// Writes a note that has a time, and so counts as an entry.
    pub(super) fn note(&self, note: &Note) {
        let mut spool = self.spool();
        spool.comments.extend(note.comments());
        spool.host_events.pass_entry();
    }

    pub(super) fn sleep(&self, time: Duration) {
        self.spool().host_events.sleep(time);
    }

    /// Writes a transfer that began at `began`.
    pub(super) fn write(&self, event: &Event, began: Duration) {
        let mut spool = self.spool();
        let comments = std::mem::take(&mut spool.comments);
        spool.encode(|encoder| encoder.transfer(event, began, comments));
        spool.host_events.pass_entry();
    }

    /// Returns a copy of a video transfer to write, or `None` if it is left out because the disk is behind.
    /// Only a `real_time` device cannot wait for the disk.
    pub(super) fn admit_video(&self, transfer: &VideoTransfer, real_time: bool) -> Option<VideoTransfer> {
        let mut spool = self.spool();
        while !real_time && spool.backlog() > SMALL_BACKLOG && !spool.interrupt.is_raised() {
            std::thread::sleep(Duration::from_millis(1));
        }
        if spool.is_behind() {
            spool.left_out += 1;
            spool.host_events.pass_entry();
            return None;
        }
        let mut copy = transfer.clone();
        if spool.mark_gap() {
            copy.mark_gap();
        }
        Some(copy)
    }

    fn spool(&self) -> MutexGuard<'_, Spool> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl JournalBackend for Trace {
    fn describe(&self, purpose: &str) {
        self.comment(purpose.into());
    }

    fn poll_event(&self, event: HostEvent, nth_frame: Option<u64>, happened: bool) -> bool {
        let mut spool = self.spool();
        // The trace is an output too.
        let happened = happened || (event == HostEvent::OutputClosed && spool.has_ended());
        let (counts, note) = spool.host_events.poll(event, nth_frame, happened);
        if let Some(note) = note {
            spool.comments.extend(Note::HostEvent(note).comments());
        }
        counts
    }
}

impl Spool {
    fn begin(&mut self, library: &Library, device: Option<Note>) {
        if self.encoder.is_some() {
            return;
        }
        self.has_a_device = device.is_some();
        let link = if let Some(Note::Device { link, .. }) = device { link } else { LinkKind::default() };
        let files = library.inputs.files().into_iter().map(|(path, bytes)| Note::File {
            named: library.named_files().any(|named| named == path),
            path: path.display().to_string(),
            content: bytes.into(),
        });
        let notes = std::iter::once(Note::Trace(self.header.clone())).chain(files).chain(device);
        let now = SystemTime::now().duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
        let comments = notes.flat_map(|note| note.comments()).chain(self.comments.drain(..)).collect();
        match Encoder::new(link, now, self.header.has_video, comments) {
            Ok(encoder) => self.encoder = Some(encoder),
            Err(error) => self.failure = Some(error),
        }
        self.encode(|_| Ok(()));
    }

    /// A write error must not interrupt a register access, so it is kept and fails the command at the end.
    fn encode(&mut self, add: impl FnOnce(&mut Encoder) -> Result<()>) {
        let (Some(encoder), Some(writer)) = (&mut self.encoder, &self.writer) else { return };
        if let Err(error) = add(encoder) {
            self.failure.get_or_insert(error);
        }
        let bytes = encoder.take();
        self.backlog.fetch_add(bytes.len(), Ordering::Relaxed);
        writer.send(Records { bytes, may_replace: self.has_a_device });
    }

    fn has_ended(&self) -> bool {
        self.writer.as_ref().is_none_or(WriterThread::has_ended)
    }

    /// The bytes that wait for the disk.
    fn backlog(&self) -> usize {
        if self.has_ended() { 0 } else { self.backlog.load(Ordering::Relaxed) }
    }

    fn is_behind(&mut self) -> bool {
        let backlog = self.backlog();
        if backlog <= USUAL_BACKLOG {
            self.lagging_since = None;
            return false;
        }
        let lag = self.lagging_since.get_or_insert_with(Instant::now).elapsed();
        backlog > MAX_BACKLOG || (backlog > SMALL_BACKLOG && lag > MAX_LAG)
    }

    /// Notes the video that was left out since the last that was kept, and says whether there was any.
    fn mark_gap(&mut self) -> bool {
        let transfers = std::mem::take(&mut self.left_out);
        if transfers > 0 {
            log::warn!("the trace lacks some video, because its disk is too slow");
            self.comments.extend(Note::Gap { transfers }.comments());
        }
        transfers > 0
    }
}

fn system() -> String {
    let release = std::fs::read_to_string("/proc/sys/kernel/osrelease").unwrap_or_default();
    let libusb = rusb::version();
    let words = [std::env::consts::OS, release.trim(), std::env::consts::ARCH];
    format!(
        "{}, libusb {}.{}.{}",
        words.join(" ").replace("  ", " "),
        libusb.major(),
        libusb.minor(),
        libusb.micro()
    )
}
