//! `bridgecam run`: carries a script out on one unit, and keeps the record. `docs/calibration.md` is its manual.

mod folder;
mod frames;
mod job;
mod record;
pub mod report;
mod schedule;
mod script;
mod search;
mod station;
mod tune;

pub use folder::UnitFolder;
pub use job::Job;
pub use record::{Measurement, Record, UnitOutcome, sha256};
pub use schedule::side_by_side;
pub use station::Station;
