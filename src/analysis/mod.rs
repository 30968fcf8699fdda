//! Reads a capture as devices, a register log, steps and frames.

mod decoder;
mod initial_state;
mod log;
mod port_frames;
mod recorded_reads;
mod registers;
mod steps;
mod streams;
mod tracker;

pub use initial_state::InitialState;
pub use log::{LogEntry, LogFolder, LogLine, LogSubject};
pub use steps::StepExporter;
pub use tracker::{CandidateProfiles, DeviceFilter, DeviceTracker, Observation, TrackedDevice};
