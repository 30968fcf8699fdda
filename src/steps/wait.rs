//! Waits that give way to Ctrl-C. A short one never does, since stopping a camera may need it.

use std::time::Duration;

use anyhow::Result;

use super::Interpreter;
use crate::error::interrupted;

const UNINTERRUPTIBLE: Duration = Duration::from_secs(1);
const MAX_SLEEP: Duration = Duration::from_millis(100);

impl Interpreter<'_> {
    /// Adds `time` to a wait that has `lasted` so long.
    pub(super) fn wait(&mut self, time: Duration, lasted: Duration) -> Result<()> {
        self.budget.wait(time)?;
        if !self.is_live() {
            self.registers.sleep(time);
            return Ok(());
        }
        let mut waited = Duration::ZERO;
        while waited < time {
            if lasted + waited >= UNINTERRUPTIBLE && self.registers.is_interrupted() {
                return Err(interrupted("during a wait"));
            }
            let slice = MAX_SLEEP.min(time - waited);
            self.registers.sleep(slice);
            waited += slice;
        }
        Ok(())
    }
}
