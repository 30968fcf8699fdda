//! Captures of USB traffic: other programs' and our own, read as registers and pictures, and replayed.
//!
//! `docs/traces.md` describes what a trace of ours holds.

mod answers;
mod difference;
mod event;
mod follow;
mod log;
mod messages;
mod notes;
mod ported;
mod read;
mod registers;
mod replay;
mod set_up;
mod steps;
mod stream;
mod watched;
mod write;

pub use difference::Difference;
pub use event::{Event, EventContent, TransferStatus, UsbAddress};
pub use follow::{CandidateProfiles, DeviceFilter, DeviceTracker, Observation, TrackedDevice};
pub use log::{LogEntry, LogFolder, LogLine, LogSubject};
pub use notes::{NoteReader, Recording, TraceHeader};
pub use read::{CaptureReader, Input};
pub use replay::Replay;
pub use set_up::InitialState;
pub use steps::StepExporter;
pub use write::{Export, Trace};

/// Starts each comment in which a trace of ours holds what never reached the wire.
const NOTE_PREFIX: &str = "bridgecam: ";
