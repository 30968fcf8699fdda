//! Lines of `REG=VALUE` in our own notation, as `dump-regs` and `poke` print them.

use super::entry::TableAction;
use super::found::FoundTables;
use super::numbered;
use crate::host::text::check_decoded;
use crate::notation::{Assignments, Reference};

pub fn is_an_assignment(line: &str) -> bool {
    // `sep=;` is how a CSV file tells a spreadsheet its separator.
    line.split_once('=').is_some_and(|(left, _)| left.parse::<Reference>().is_ok() && left != "sep")
}

pub fn read(text: &str) -> FoundTables {
    let mut tables = FoundTables::default();
    for (number, line) in numbered(text) {
        let line = line.split('#').next().unwrap_or_default().trim();
        // `dump-regs --fields` prints `.FIELD` lines under a register, which only repeat its value.
        if !line.is_empty() && !line.starts_with('.') {
            let assignments = check_decoded(line).and_then(|()| line.parse());
            tables.add(number, assignments.map(|Assignments(all)| all.into_iter().map(TableAction::Assign)));
        }
    }
    tables
}
