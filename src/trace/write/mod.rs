//! Writes pcapng that Wireshark opens as ordinary USB traffic: our own traces, and parts of captures.

mod blocks;
mod export;
mod pcapng;
mod recorder;
mod redaction;
mod spool;

pub use export::Export;
pub use redaction::{CommandLine, TraceContents};
pub use spool::Trace;
