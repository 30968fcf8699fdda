//! Collects the tables that are found in a file, and chooses among them.

use anyhow::{Error, Result, anyhow, ensure};
use indexmap::IndexMap;

use super::entry::{LineError, TableAction, TableEntry};
use super::quoted;
use crate::error::Advise;
use crate::host::text::check_decoded;

/// The limit for all of a file's tables together. Each byte of an I2C message counts as an entry.
pub const MAX_ENTRIES: usize = 200_000;
const MAX_INCLUDE_DEPTH: usize = 32;

/// The tables of one file, by name. A bad line spoils only its own table, so the others can still be chosen.
#[derive(Default)]
pub struct FoundTables {
    all: IndexMap<String, TableDraft>,
    /// The index of the table that entries are added to.
    current: usize,
    size: usize,
    /// The size of what the chosen table has included so far.
    loaded: usize,
}

/// A table that is being read. Only its first refusal is kept.
#[derive(Default)]
struct TableDraft {
    /// The line of its name.
    line: usize,
    entries: Vec<TableEntry>,
    includes: Vec<Include>,
    refusal: Option<LineError>,
}

/// A line that stands for all of another table.
struct Include {
    line: usize,
    name: String,
    /// How many of the entries come before it.
    after: usize,
}

impl FoundTables {
    /// Starts a new table. A name that is already taken gets the line number added.
    pub fn begin(&mut self, name: &str, line: usize) {
        let is_taken = self.all.contains_key(name);
        self.resume(&if is_taken { format!("{name} (line {line})") } else { name.into() });
        self.all[self.current].line = line;
    }

    /// Continues the table of this name, or starts it.
    pub fn resume(&mut self, name: &str) {
        let entry = self.all.entry(name.into());
        self.current = entry.index();
        entry.or_default();
    }

    /// Adds a line's actions to the current table, or records why the line cannot be read.
    pub fn add(&mut self, line: usize, actions: Result<impl IntoIterator<Item = TableAction>>) {
        if self.draft().refusal.is_some() {
            return;
        }
        let draft = &mut self.all[self.current];
        let actions = match actions {
            Ok(actions) => actions,
            Err(error) => {
                draft.refusal = Some(LineError { line, error });
                return;
            }
        };
        for action in actions {
            self.size += weight(&action);
            if self.size > MAX_ENTRIES {
                let error = anyhow!("a file's tables have at most {MAX_ENTRIES} entries");
                draft.refusal = Some(LineError { line, error });
                return;
            }
            draft.entries.push(TableEntry { line, action });
        }
    }

    fn draft(&mut self) -> &mut TableDraft {
        if self.all.is_empty() {
            self.resume("unnamed");
        }
        &mut self.all[self.current]
    }

    /// Adds the table `name`, which may come later in the file. It is copied only if the current one is chosen.
    pub fn include(&mut self, line: usize, name: &str) {
        let draft = self.draft();
        draft.includes.push(Include { line, name: name.into(), after: draft.entries.len() });
    }

    /// Appends the entries of the last table in `path`, and of those that it includes.
    fn expand(&mut self, path: &mut Vec<usize>, entries: &mut Vec<TableEntry>) -> Result<(), LineError> {
        let own = path[path.len() - 1];
        if let Some(refusal) = self.all[own].refusal.take() {
            return Err(refusal);
        }
        let mut done = 0;
        for at in 0..self.all[own].includes.len() {
            let Include { line, ref name, after } = self.all[own].includes[at];
            entries.extend_from_slice(&self.all[own].entries[done..after]);
            done = after;
            let refusal = |error| Err(LineError { line, error });
            let Some(inner) = self.all.get_index_of(name) else {
                return refusal(anyhow!("there is no table {}", quoted(name)));
            };
            if path.contains(&inner) {
                return refusal(anyhow!("{} loads itself", quoted(name)));
            }
            // Empty tables that load each other take time too.
            self.loaded +=
                1 + self.all[inner].entries.iter().map(|entry| weight(&entry.action)).sum::<usize>();
            if self.loaded > MAX_ENTRIES || path.len() > MAX_INCLUDE_DEPTH {
                return refusal(anyhow!(
                    "a table loads at most {MAX_ENTRIES} entries, at most {MAX_INCLUDE_DEPTH} deep"
                ));
            }
            path.push(inner);
            self.expand(path, entries)?;
            path.pop();
        }
        entries.extend_from_slice(&self.all[own].entries[done..]);
        Ok(())
    }

    pub fn refuse(&mut self, line: usize, error: Error) {
        self.add(line, Err::<[TableAction; 0], _>(error));
    }

    /// The entries of the table that `wanted` names in whole or in part. Without `wanted`, there must be only one
    /// table.
    pub fn choose(mut self, file: &str, wanted: Option<&str>) -> Result<Vec<TableEntry>> {
        let is_a_choice = |draft: &TableDraft| {
            draft.refusal.is_some()
                || !draft.includes.is_empty()
                || draft.entries.iter().any(|entry| entry.action.does_something())
        };
        let choices: Vec<_> = self.all.iter().filter(|(_, draft)| is_a_choice(draft)).collect();
        if choices.is_empty() {
            let entries: Vec<_> = self.all.into_values().flat_map(|draft| draft.entries).collect();
            ensure!(!entries.is_empty(), "{file} holds no register writes");
            return Ok(entries);
        }
        let names: Vec<_> = choices.iter().map(|(name, _)| name.as_str()).collect();
        let listed = |indexes: &[usize]| {
            indexes.iter().map(|&index| format!("\n  {}", names[index])).collect::<String>()
        };
        let all: Vec<_> = (0..names.len()).collect();
        let matching = wanted.map_or_else(|| all.clone(), |wanted| matching(&names, wanted));
        if matching.is_empty() {
            // The wanted table may be one whose name could not be decoded.
            for (name, draft) in &choices {
                check_decoded(name).map_err(|error| LineError { line: draft.line, error }.in_file(file))?;
            }
        }
        let problem = match (&matching[..], wanted.map(quoted)) {
            (&[only], _) => {
                let (mut path, mut entries) =
                    (Vec::from_iter(self.all.get_index_of(names[only])), Vec::new());
                self.expand(&mut path, &mut entries).map_err(|refusal| refusal.in_file(file))?;
                return Ok(entries);
            }
            (_, None) => format!("{file} holds {} tables:{}", names.len(), listed(&all)),
            ([], Some(wanted)) => format!("{file} has no table {wanted}, only:{}", listed(&all)),
            (_, Some(wanted)) => format!("{wanted} fits several tables of {file}:{}", listed(&matching)),
        };
        Err(anyhow!(problem).hint("choose one with --table NAME; a part of the name will do"))
    }
}

/// How many entries an action counts as.
fn weight(action: &TableAction) -> usize {
    match action {
        TableAction::Message { bytes, .. } => bytes.len().max(1),
        TableAction::Burst { bytes, .. } => bytes.len(),
        _ => 1,
    }
}

/// The indexes of the names that equal `wanted`; failing that, of those that end in it; failing that, contain it.
fn matching(names: &[&str], wanted: &str) -> Vec<usize> {
    let wanted = wanted.trim().to_lowercase();
    let tests: [&dyn Fn(&str) -> bool; 3] = [
        &|name| name == wanted,
        &|name| name.strip_suffix(&wanted).is_some_and(|start| start.ends_with([' ', '\\'])),
        &|name| name.contains(&wanted),
    ];
    let passing = |test: &dyn Fn(&str) -> bool| -> Vec<_> {
        (0..names.len()).filter(|&index| test(&names[index].to_lowercase())).collect()
    };
    tests.into_iter().map(passing).find(|found| !found.is_empty()).unwrap_or_default()
}
