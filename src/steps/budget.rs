//! Limits the work and the waiting of one run. Values and sequences can call each other so often that a short profile
//! would otherwise run for years.

use std::time::Duration;

use anyhow::Result;

use crate::error::Status;

/// A step, a call and a subexpression each count as one operation.
const MAX_WORK: usize = 2_000_000;
const ITEMS_PER_OPERATION: usize = 16;
const MAX_WAITING: Duration = Duration::from_secs(24 * 3600);

/// What a run has used so far.
#[derive(Default)]
pub struct Budget {
    pub work: usize,
    waited: Duration,
}

impl Budget {
    /// Counts one operation, and more if it handles many `items`: list items, or bytes of text.
    pub fn spend(&mut self, items: usize) -> Result<()> {
        self.work += 1 + items / ITEMS_PER_OPERATION;
        if self.work > MAX_WORK {
            return Err(Status::Usage.error(format!("the steps take more than {MAX_WORK} operations")));
        }
        Ok(())
    }

    pub fn wait(&mut self, time: Duration) -> Result<()> {
        self.waited += time;
        if self.waited > MAX_WAITING {
            let hours = MAX_WAITING.as_secs() / 3600;
            return Err(Status::Usage.error(format!("the steps wait for more than {hours} hours in all")));
        }
        Ok(())
    }
}
