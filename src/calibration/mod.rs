//! `bridgecam run`: carries a script out on each unit, and keeps the records. `docs/reference/calibration.md` is its manual.

mod batch;
mod diagnosis;
mod eeprom;
mod folder;
mod frames;
mod golden;
mod history;
mod image;
mod job;
mod judging;
mod measurement;
mod operator;
mod options;
mod peak;
mod peak_search;
mod record;
pub mod report;
mod schedule;
mod script;
mod search;
mod station;
mod stepped;
mod store;
mod trials;
mod tune;
mod tuned;
mod variables;
mod verdict;
pub mod visibility;

pub use batch::Batch;
pub use frames::{CapturedFrames, region_of};
pub use history::KeepFrames;
pub use job::Job;
pub use measurement::{Measurement, shown};
pub use options::BatchOptions;
pub use record::{MAX_RECORD_BYTES, RECORD_FILE, RECORD_FORMAT, Record};
pub use station::Station;
pub use trials::Recovered;
pub use verdict::UnitOutcome;

use folder::UnitFolder;
use record::sha256;
