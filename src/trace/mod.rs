//! Captures of USB traffic: other programs' and our own, read as registers and pictures, and replayed.
//!
//! `docs/reference/traces.md` describes what a trace of ours holds.

mod event;
mod host_events;
mod messages;
mod notes;
mod read;
mod replay;
mod v4l2;
mod write;

pub use event::{Event, EventContent, TransferStatus, UsbAddress};
pub use messages::LINK_ADDRESS;
pub use notes::{FileDigest, NoteReader, Recording, TraceHeader, WITHHELD, sha256};
pub use read::{CaptureReader, GZIP_MAGIC, Input};
pub use replay::Replay;
pub use v4l2::{BufferHeader, V4l2Answer, V4l2Call, V4l2Exchange};
pub use write::{CommandLine, Export, Trace, TraceContents};

/// Starts each comment in which a trace of ours holds what never reached the wire.
const NOTE_PREFIX: &str = "bridgecam: ";
