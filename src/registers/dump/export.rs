//! A dump as the writes that restore it, for an export.

use anyhow::Result;

use super::Dump;
use super::restore::{RestorePlan, RestoreStage};
use crate::error::{Advise, Status};
use crate::profile::{Board, Side, Step};
use crate::registers::export::list_writes_on;
use crate::steps::Variables;
use crate::tables::{Bound, ListItem, WriteList};

impl Dump {
    /// What is not written back is named at the end.
    pub fn to_write_list(&self, board: &Board) -> Result<WriteList> {
        let RestorePlan { writes, seen } = self.restoration(board);
        let (controls, writes): (Vec<_>, Vec<_>) =
            writes.into_iter().partition(|(stage, _)| *stage == RestoreStage::Driver);
        if writes.is_empty() && !controls.is_empty() {
            return Err(Status::Usage
                .error("a driver's controls cannot be exported as register writes")
                .hint("save them in a .yaml file"));
        }
        let steps = writes.iter().map(|(_, line)| {
            Ok(Bound { line: 0, step: Step::Assign(line.assignment.parse()?), masked: None })
        });
        let steps = steps.collect::<Result<Vec<_>>>()?;
        // A control that stops an automatic loop first asks whether it runs. The dump answers.
        let mut list =
            list_writes_on(&mut self.cache(), board, &Variables::default(), Side::Bridge, &steps, None)
                .map_err(|error| {
                    Status::Usage
                        .error(format!(
                            "these registers cannot be restored by plain writes: {}",
                            error.root_cause()
                        ))
                        .hint("save them in a .yaml file")
                })?;
        let seen = seen.iter().map(|(line, why)| format!("Seen: {} ({why})", line.assignment));
        let unreadable = self.unreadable(board).into_iter();
        let unreadable = unreadable.map(|name| format!("Not saved, since it cannot be read back: {name}"));
        let controls =
            controls.iter().map(|(_, line)| format!("Seen: {} (a control of the driver)", line.assignment));
        list.items.extend(controls.chain(seen).chain(unreadable).map(ListItem::Remark));
        Ok(list)
    }
}
