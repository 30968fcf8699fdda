//! Captures of USB traffic, read as registers and pictures.

mod event;
mod follow;
mod read;

pub use event::{Address, Event};
pub use follow::{Device, Follower};
pub use read::{Input, Reader};

/// Starts each comment in which a trace of ours holds what never reached the wire.
const NOTE_PREFIX: &str = "bridgecam: ";
