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
pub use event::{Address, Content, Event, Outcome};
pub use follow::{Choice, Device, Finding, Follower, Profiles};
pub use log::{Entry, Folder, Line, Subject};
pub use notes::{Header, Notes, Recording};
pub use read::{Input, Reader};
pub use replay::Replay;
pub use set_up::SetUp;
pub use steps::Steps;
pub use write::{Export, Trace};

/// Starts each comment in which a trace of ours holds what never reached the wire.
const NOTE_PREFIX: &str = "bridgecam: ";
