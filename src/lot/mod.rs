//! `bridgecam report`: sums up the records of a lot. `docs/reference/report.md` is its manual.

mod caveats;
mod find;
pub mod page;
mod runs;
mod statistics;
mod stored;
mod summary;
mod units;

use std::path::PathBuf;

use anyhow::Result;

pub use statistics::Series;
pub use summary::{Summary, percent};

use runs::{Run, Runs};
use units::Unit;

/// The records of some folders, as units and their runs.
pub struct Lot {
    runs: Runs,
    /// Those that have a verdict, in the order of their first.
    units: Vec<Unit>,
    /// The symbolic links that lead to folders which were not read.
    links: Vec<PathBuf>,
}

impl Lot {
    pub fn read(folders: &[PathBuf]) -> Result<Self> {
        let found = find::records(folders)?;
        let runs = Runs::read(found.records, found.unreadable);
        Ok(Self { units: Unit::all_of(&runs.counted), runs, links: found.links })
    }

    fn run(&self, index: usize) -> &Run {
        &self.runs.counted[index]
    }
}
