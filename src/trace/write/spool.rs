//! A trace on its way to the disk.
//!
//! Each record is written as soon as it is made, so the file is readable whenever we are killed. When
//! the disk falls behind a real camera, video is left out; control traffic never is.

use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, SystemTime};

use anyhow::Result;

use super::pcapng::Encoder;
use super::recorder::Recorder;
use crate::error::Failure;
use crate::host::files::{OutputFile, is_closed_pipe};
use crate::host::signals;
use crate::host::writer_thread::WriterThread;
use crate::link::{IsoTransfer, Link, LinkKind, PacketError};
use crate::profile::Library;
use crate::trace::notes::{FORMAT, Note};
use crate::trace::{Event, EventContent, TraceHeader};

/// Eight seconds of full-speed video.
const MAX_BACKLOG: usize = 8 << 20;

/// Clones write to the same file.
#[derive(Clone)]
pub struct Trace(Arc<Mutex<Spool>>);

struct Spool {
    header: TraceHeader,
    /// `None` until the header has been written.
    encoder: Option<Encoder>,
    /// `None` once the trace has ended.
    writer: Option<WriterThread<Records, ()>>,
    has_a_device: bool,
    backlog: Arc<AtomicUsize>,
    /// For the next record.
    comments: Vec<String>,
    left_out: u64,
    failure: Option<anyhow::Error>,
}

struct Records {
    bytes: Vec<u8>,
    /// A run that never reached a device is not worth an earlier trace.
    may_replace: bool,
}

impl Trace {
    pub fn create(path: &Path, header: TraceHeader) -> Self {
        let (mut file, backlog) = (OutputFile::new(path), Arc::new(AtomicUsize::new(0)));
        let written = backlog.clone();
        let writer = WriterThread::start(None, move |records: &mut dyn Iterator<Item = Records>| {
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
            encoder: None,
            writer: Some(writer),
            has_a_device: false,
            backlog,
            comments: Vec::new(),
            left_out: 0,
            failure: None,
        };
        Self(Arc::new(spool.into()))
    }

    /// Records all that passes through `link`. By now `library` has read every file that the run needs.
    pub fn record(&self, link: Box<dyn Link>, library: &Library) -> Box<dyn Link> {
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

    pub(super) fn has_ended(&self) -> bool {
        self.spool().writer.as_ref().is_none_or(WriterThread::has_ended)
    }

    pub(super) fn comment(&self, text: String) {
        self.spool().comments.push(text);
    }

    pub(super) fn note(&self, note: &Note) {
        self.spool().comments.extend(note.comments());
    }

    /// Video from a `real_time` device does not wait for the disk.
    pub(super) fn write(&self, mut event: Event, began: Duration, real_time: bool) {
        let mut spool = self.spool();
        if let EventContent::Isochronous(transfer) = &mut event.content {
            while spool.is_behind() && !real_time && !signals::interrupted() {
                std::thread::sleep(Duration::from_millis(1));
            }
            if spool.is_behind() {
                spool.left_out += 1;
                return;
            }
            if spool.mark_gap() {
                *transfer = IsoTransfer::of(
                    transfer.time,
                    std::iter::once(Err(PacketError::Missed)).chain(transfer.packets()),
                );
            }
        }
        let comments = std::mem::take(&mut spool.comments);
        spool.encode(|encoder| encoder.transfer(&event, began, comments));
    }

    fn spool(&self) -> MutexGuard<'_, Spool> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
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

    /// A trace that cannot be written breaks off no register access. It fails the command at the end.
    fn encode(&mut self, add: impl FnOnce(&mut Encoder) -> Result<()>) {
        let (Some(encoder), Some(writer)) = (&mut self.encoder, &self.writer) else { return };
        if let Err(error) = add(encoder) {
            self.failure.get_or_insert(error);
        }
        let bytes = encoder.take();
        self.backlog.fetch_add(bytes.len(), Ordering::Relaxed);
        writer.send(Records { bytes, may_replace: self.has_a_device });
    }

    fn is_behind(&self) -> bool {
        self.backlog.load(Ordering::Relaxed) > MAX_BACKLOG
            && self.writer.as_ref().is_some_and(|writer| !writer.has_ended())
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
