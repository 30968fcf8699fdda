//! The lists of MicroPython and CircuitPython drivers. The file is read, and never run.

mod expr;
mod loops;
mod rows;
mod source;
mod tokens;
mod value;

use anyhow::anyhow;

use super::entry::{LineError, TableAction, TableEntry};
use super::found::FoundTables;
use super::{TableOptions, quoted};
use crate::error::Advise;
use expr::Names;
use loops::LoopReader;
use source::{NamedList, PyLoop, PySource};
use value::{PyKind, PyValue};

/// Whether the text has a line that only Python has.
///
/// `NAME = [1, 2]` on one line is also our own notation, so it counts only with `--columns`.
pub fn is_source(text: &str, options: &TableOptions) -> bool {
    let code = || text.lines().map(|line| line.split('#').next().unwrap_or_default().trim());
    let is_a_list = |value: &str| {
        let inner = value.strip_prefix(['[', '(', '{']).map(str::trim_start);
        let is_open = !value.ends_with([']', ')', '}']) && (value.ends_with(',') || inner == Some(""));
        ["const(", "bytes(", "bytes.", "bytearray(", "b\"", "b'"].iter().any(|start| value.starts_with(start))
            || inner.is_some_and(|inner| {
                is_open || value.contains(',') && (inner.starts_with(['[', '(']) || options.columns.is_some())
            })
    };
    let is_python = |line: &str| match line.split_whitespace().collect::<Vec<_>>()[..] {
        ["import", _] | ["from", _, "import", ..] => true,
        ["def" | "class", ..] | ["for", _, ..] => line.ends_with(':') && !line.starts_with("for each"),
        _ => line.split_once('=').is_some_and(|(target, value)| {
            let name = target.split(':').next().unwrap_or_default().trim();
            name.chars().all(|c| c.is_alphanumeric() || "_.".contains(c)) && is_a_list(value.trim())
        }),
    };
    let is_c = |line: &str| line.ends_with("};") || line == "*/" || line.starts_with("/*");
    (code().any(is_python) || is_a_fragment(text)) && !code().any(is_c)
}

/// Whether the text is rows that were pasted without their list.
fn is_a_fragment(text: &str) -> bool {
    let first = text.lines().map(str::trim).find(|line| !line.is_empty() && !line.starts_with('#'));
    first.and_then(|line| line.strip_prefix(['[', '('])).is_some_and(|inner| {
        let inner = inner.trim_start_matches([' ', '[', '(']);
        inner.is_empty() || inner.to_lowercase().starts_with("0x") && inner.contains(',')
    })
}

pub fn read(text: &str, options: &TableOptions) -> FoundTables {
    let mut tables = FoundTables::default();
    let named = if is_a_fragment(text) { format!("unnamed = ({text}\n)") } else { text.into() };
    let statements = match tokens::statements(&named) {
        Ok(statements) => statements,
        Err(LineError { line, error }) => {
            tables.refuse(line, error);
            return tables;
        }
    };
    let source = PySource::new(&statements);
    for list in &source.lists {
        if let Err(error) = source.scope(Names::new()).spend(source.loops.len() + list.value.size()) {
            tables.begin(list.name, list.line);
            tables.refuse(list.line, error);
            break;
        }
        let loops = loops_over(list.name, &source);
        let is_for_another_use =
            list.is_plain_numbers && !source.loops.is_empty() && options.columns.is_none();
        let is_looked_up = loops.is_empty() && (source.indexed.contains(list.name) || is_for_another_use);
        match inner_tables(list) {
            Some(inner) => {
                for (name, value) in inner {
                    tables.begin(&name, value.line.unwrap_or(list.line));
                    add_table(
                        &NamedList { value: value.clone(), ..*list },
                        &[],
                        &source,
                        options,
                        &mut tables,
                    );
                }
            }
            // A list that code only takes single values from, or that has no number, is no table of writes.
            None if is_looked_up || !has_a_number(&list.value) => {}
            None => {
                tables.begin(list.name, list.line);
                add_table(list, &loops, &source, options, &mut tables);
            }
        }
    }
    tables
}

fn has_a_number(value: &PyValue) -> bool {
    match value.container() {
        Some(list) => list.items.iter().any(has_a_number),
        None => !matches!(value.kind, PyKind::Text(_) | PyKind::None),
    }
}

/// For a dictionary or a list of tables: each with its name. One that has a name of its own is left to that.
fn inner_tables<'a>(list: &'a NamedList) -> Option<Vec<(String, &'a PyValue)>> {
    let mut inner = Vec::new();
    for (at, item) in list.value.container()?.items.iter().enumerate() {
        let (key, table) = match (&list.value.kind, item.items().ok()?) {
            (PyKind::Dict(_), [key, table]) if table.items().is_ok_and(|rows| rows.len() > 1) => {
                let key = match (&key.name, &key.kind) {
                    (Some(text), _) | (_, PyKind::Text(text)) => text.to_string(),
                    _ => key.int().unwrap_or(at as i64).to_string(),
                };
                (key, table)
            }
            (PyKind::List(_), [row, ..]) if row.items().is_ok_and(|cells| cells.len() > 1) => {
                (at.to_string(), item)
            }
            _ => return None,
        };
        if table.name.is_none() {
            inner.push((format!("{}[{key}]", list.name), table));
        }
    }
    Some(inner)
}

/// The loops that name a list, or whose function it is passed to.
fn loops_over<'a, 'b>(name: &str, source: &'b PySource<'a>) -> Vec<&'b PyLoop<'a>> {
    let is_passed = |own: &PyLoop| {
        let takers = source.passed_to.get(name);
        own.parameter
            .and(own.function)
            .is_some_and(|function| takers.is_some_and(|all| all.contains(function)))
    };
    source.loops.iter().filter(|own| own.subjects.contains(name) || is_passed(own)).collect()
}

/// A list with no loop of its own may reach any function that loops over a parameter.
fn add_table<'a>(
    list: &NamedList<'a>,
    own_loops: &[&PyLoop<'a>],
    source: &PySource<'a>,
    options: &TableOptions,
    tables: &mut FoundTables,
) {
    if let Some(&line) = source.changed.get(list.name) {
        let error = anyhow!("this changes {}, and the file is never run", quoted(list.name));
        return tables.refuse(line, error.hint("write all its rows into the list itself"));
    }
    let mut loops = own_loops.to_vec();
    if loops.is_empty() {
        loops.extend(source.loops.iter().filter(|own| own.parameter.is_some()));
        // Prefer loops that write an address and a value. One that writes a whole buffer most likely sends firmware.
        if loops.iter().any(|own| own.writes_pairs) {
            loops.retain(|own| own.writes_pairs);
        }
    }
    match by_loops(list, &loops, source, options) {
        Ok(Some(entries)) => {
            if options.columns.is_some() {
                let remark = "--columns is not used, since the file's own loop says what a row holds";
                tables.add(list.line, Ok([TableAction::Remark(remark.into())]));
            }
            if own_loops.is_empty() {
                let line = loops[0].statement.line();
                let remark =
                    format!("no call passes this list to the loop at line {line}, but it is read by that");
                tables.add(list.line, Ok([TableAction::Remark(remark)]));
            }
            for TableEntry { line, action } in entries {
                tables.add(line, Ok([action]));
            }
        }
        Err(LineError { line, error }) if options.columns.is_none() => tables.refuse(line, error),
        Err(_) | Ok(None) => rows::read(&list.value, list.line, options, tables),
    }
}

/// What the loops make of a list. They must all agree.
fn by_loops<'a>(
    list: &NamedList<'a>,
    loops: &[&PyLoop<'a>],
    source: &PySource<'a>,
    options: &TableOptions,
) -> Result<Option<Vec<TableEntry>>, LineError> {
    fn effects(entries: &[TableEntry]) -> impl Iterator<Item = &TableAction> {
        entries.iter().map(|entry| &entry.action).filter(|action| action.does_something())
    }
    let mut agreed: Option<(usize, Vec<TableEntry>)> = None;
    for own in loops {
        let name = if own.subjects.contains(list.name) { None } else { own.parameter };
        let parameters = own
            .function
            .and_then(|function| source.functions.get(function))
            .into_iter()
            .flat_map(|function| &function.parameters);
        let unknown = |name| PyValue::unknown(format!("{} is a function's parameter", quoted(name)));
        let mut locals: Names = parameters.map(|&name| (name, unknown(name))).collect();
        locals.insert(name.unwrap_or(list.name), list.value.clone());
        let reader = LoopReader::new(source.scope(locals), &source.functions, options.delay_unit);
        let (line, entries) = (own.statement.line(), reader.read(own, list.line)?);
        match &agreed {
            Some((first, earlier)) if !effects(earlier).eq(effects(&entries)) => {
                let error =
                    anyhow!("the loops at lines {first} and {line} read {} differently", quoted(list.name))
                        .hint("to ignore the loops, say what a row holds, as in --columns address,value");
                return Err(LineError { line: list.line, error });
            }
            Some(_) => {}
            None => agreed = Some((line, entries)),
        }
    }
    Ok(agreed.map(|(_, entries)| entries))
}
