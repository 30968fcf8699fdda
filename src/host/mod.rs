//! The machine that bridgecam runs on: files, text, the terminal and signals.

pub mod escape;
pub mod files;
pub mod inputs;
pub mod progress;
pub mod shell;
pub mod signals;
pub mod writer_thread;
