//! Register tables in C: a driver's whole source file, a header, or a few entries or calls pasted from one.
//!
//! The text is preprocessed and parsed. Then `arrays` finds the lists, `layout` decides what their columns hold,
//! `loops` and `markers` tell writes from waits and the end, and `entries` makes the table. `calls` reads functions.

mod arguments;
mod arrays;
mod calls;
mod constant;
mod entries;
mod grid;
mod layout;
mod lexer;
mod loops;
mod markers;
mod names;
mod options;
mod parse;
mod preprocess;
mod recognise;
mod token;
mod write;

use std::cell::Cell;
use std::collections::HashSet;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use indexmap::IndexMap;

pub use options::{Define, DelayUnit};
pub use recognise::{has_calls, is_a_fragment, is_source};

use super::columns::ASK_FOR_COLUMNS;
use super::entry::{LineError, TableAction, TableEntry};
use super::found::FoundTables;
use super::{TableOptions, quoted};
use crate::error::Advise;
use crate::host::inputs::Inputs;
use arrays::Array;
use calls::{ArrayEntries, CallReader};
use constant::Undefined;
use grid::CellGrid;
use layout::Likelihood;
use loops::Loops;
use markers::MarkerAddresses;
use parse::Declarations;
use parse::statement::Statement;
use preprocess::{Preprocessed, preprocess};
use token::{IfCondition, Token};

/// A parsed C file, with the options and the analysis needed to read its tables.
struct CFile<'a> {
    options: &'a TableOptions,
    code: &'a Preprocessed,
    declarations: &'a Declarations<'a>,
    loops: Loops<'a>,
    markers: MarkerAddresses,
    /// The arrays whose size the file takes, with `sizeof` or `ARRAY_SIZE`.
    counted: HashSet<&'a str>,
    /// The arrays that a function looks into by their own name.
    subscripted: HashSet<&'a str>,
    /// The table that is being read has needed `--delay-unit`.
    has_used_the_unit: Cell<bool>,
}

/// An array or a function, read as a table.
struct TableCandidate<'a> {
    name: String,
    /// Where it is declared.
    at: &'a Token,
    /// The function that it is local to.
    scope: Option<usize>,
    likelihood: Likelihood,
    entries: Result<Vec<TableEntry>, LineError>,
}

pub fn read(path: &Path, text: &str, inputs: &Inputs, options: &TableOptions) -> FoundTables {
    let mut tables = FoundTables::default();
    match preprocess(path, text, inputs, &options.defines) {
        Ok(code) => {
            let declarations = Declarations::of(&code.tokens);
            offer(CFile::new(&code, &declarations, options).candidates(), options, &mut tables);
        }
        Err(LineError { line, error }) => tables.refuse(line, error),
    }
    tables
}

/// Adds the likeliest candidates to `tables`, and the one that `--table` names in full.
fn offer(candidates: Vec<TableCandidate>, options: &TableOptions, tables: &mut FoundTables) {
    let best = candidates.iter().map(|candidate| candidate.likelihood).max().max(Some(Likelihood::Possible));
    let mut by_name = IndexMap::<_, Vec<_>>::new();
    for candidate in candidates {
        let is_wanted =
            options.table.as_ref().is_some_and(|wanted| wanted.eq_ignore_ascii_case(&candidate.name));
        if is_wanted || Some(candidate.likelihood) == best {
            by_name.entry(candidate.name.clone()).or_default().push(candidate);
        }
    }
    for (name, mut same_name) in by_name {
        // A name is declared twice in one scope only in the branches of an `#if` that the file leaves undecided.
        let rival = same_name.windows(2).find(|pair| pair[0].scope == pair[1].scope);
        if let Some(branch) = rival.and_then(|pair| pair.iter().find_map(|each| each.at.condition.0.clone()))
        {
            same_name.truncate(1);
            same_name[0].entries = Err(branch.refusal());
        }
        let is_alone = same_name.len() == 1;
        for TableCandidate { at, entries, .. } in same_name {
            let line = at.position.line_in_file();
            tables.begin(&if is_alone { name.clone() } else { format!("{name} (line {line})") }, line);
            match entries {
                Ok(entries) => {
                    for entry in entries {
                        tables.add(entry.line, Ok([entry.action]));
                    }
                }
                Err(LineError { line, error }) => tables.refuse(line, error),
            }
        }
    }
}

/// A variable in which no list was found, in case the user asks for it.
fn unreadable<'a>(variable: &parse::Variable<'a>) -> TableCandidate<'a> {
    let (at, scope, name) = (variable.name, variable.function, quoted(&variable.name.text));
    let (likelihood, error) = if variable.initialiser[1].span == 0 {
        (Likelihood::Likely, anyhow!("the braces of {name} never close"))
    } else {
        let error = anyhow!("{name} holds no list of entries that are plain numbers");
        (Likelihood::Unlikely, error.hint("write each entry as {ADDRESS, VALUE},"))
    };
    TableCandidate {
        name: at.text.to_string(),
        at,
        scope,
        likelihood,
        entries: Err(at.position.refusal(error)),
    }
}

impl<'a> CFile<'a> {
    fn new(code: &'a Preprocessed, declarations: &'a Declarations<'a>, options: &'a TableOptions) -> Self {
        let bodies = declarations.functions.iter().flat_map(|function| function.body.windows(3));
        let is_a_use =
            |three: &&[Token]| three[2].is("[") && (!three[0].is_a_name() || three[0].is("return"));
        Self {
            options,
            code,
            declarations,
            loops: Loops::new(declarations),
            markers: MarkerAddresses::new(code, declarations, &options.defines),
            counted: counted(&code.tokens),
            subscripted: bodies.filter(is_a_use).map(|three| &*three[1].text).collect(),
            has_used_the_unit: Cell::new(false),
        }
    }

    fn candidates(&self) -> Vec<TableCandidate<'a>> {
        let Declarations { variables, functions, .. } = self.declarations;
        if variables.is_empty() && functions.is_empty() {
            return self.pasted().into_iter().collect();
        }
        let mut found: Vec<_> =
            arrays::arrays(self.declarations).iter().filter_map(|array| self.array(array)).collect();
        let with_tables: HashSet<_> =
            found.iter().filter_map(|array| array.name.split(['[', '.']).next()).collect();
        let others = variables.iter().filter(|variable| !with_tables.contains(&*variable.name.text));
        let mut others: Vec<_> = others.map(unreadable).collect();
        found.append(&mut others);
        let tables =
            found.iter().filter(|array| array.likelihood > Likelihood::Unlikely && array.scope.is_none());
        let mut arrays = ArrayEntries::new();
        let mut rivals = HashSet::new();
        for array in tables {
            if arrays.insert(&array.name, &array.entries).is_some() {
                rivals.insert(&*array.name);
            }
        }
        arrays.retain(|name, _| !rivals.contains(name));
        let read =
            |function: &'a parse::Function<'a>| self.calls(function.name, &function.statements, &arrays);
        let mut functions: Vec<_> = functions.iter().map(read).collect();
        found.append(&mut functions);
        found
    }

    /// Entries or calls without a declaration around them.
    fn pasted(&self) -> Option<TableCandidate<'a>> {
        let tokens = &self.code.tokens[self.code.start..];
        let first = tokens.first()?;
        let candidate = if first.is_a_name() && tokens.iter().any(|token| token.is(";")) {
            self.calls(first, &Statement::parse_all(tokens), &ArrayEntries::new())
        } else {
            self.array(&Array::pasted(tokens))?
        };
        Some(TableCandidate { name: "unnamed".into(), likelihood: Likelihood::Likely, ..candidate })
    }

    fn calls(&self, at: &'a Token, statements: &[Statement], arrays: &ArrayEntries) -> TableCandidate<'a> {
        let reader = CallReader::read(self, arrays, statements, &at.condition);
        let (likelihood, entries) = (reader.likelihood(), self.noting_the_unit(reader.entries()));
        TableCandidate { name: at.text.to_string(), at, scope: None, likelihood, entries }
    }

    fn array(&self, array: &Array<'a>) -> Option<TableCandidate<'a>> {
        let at = array.tokens.first()?;
        let mut likelihood = self.likelihood_by_name(array);
        let entries = CellGrid::of(array, self.declarations).and_then(|grid| {
            let walk = self.loops.walk(array, &grid).map_err(|error| at.position.refusal(error))?;
            likelihood = self.likelihood(array, &grid, walk.as_ref());
            if likelihood == Likelihood::Unlikely && self.options.columns.is_none() {
                let error =
                    anyhow!("nothing shows that {} is a list of register writes", quoted(&array.name));
                return Err(at
                    .position
                    .refusal(error.hint(format!("if its entries are, {ASK_FOR_COLUMNS}"))));
            }
            self.entries(array, &grid, walk.as_ref())
        });
        let entries = IfCondition::within(array.tokens).map_or(entries, |branch| Err(branch.refusal()));
        let scope = array.variable.and_then(|variable| variable.function);
        Some(TableCandidate {
            name: array.name.clone(),
            at,
            scope,
            likelihood,
            entries: self.noting_the_unit(entries),
        })
    }

    /// Says so if `--delay-unit` has had no effect on the table that was just read.
    fn noting_the_unit(
        &self,
        entries: Result<Vec<TableEntry>, LineError>,
    ) -> Result<Vec<TableEntry>, LineError> {
        let is_idle = !self.has_used_the_unit.take() && self.options.delay_unit.is_some();
        let mut entries = entries?;
        if let Some(line) = entries.first().map(|first| first.line).filter(|_| is_idle) {
            let action = TableAction::Remark(
                "--delay-unit has no effect: every wait in this table states its unit".into(),
            );
            entries.push(TableEntry { line, action });
        }
        Ok(entries)
    }

    /// A wait of `count` units, unless that is 0. `unit` is in microseconds, if the file gives it.
    fn wait(&self, count: i128, unit: Option<u64>) -> Result<Option<TableAction>> {
        if count == 0 {
            return Ok(None);
        }
        self.has_used_the_unit.set(self.has_used_the_unit.get() || unit.is_none());
        let Some(unit) = unit.or(self.options.delay_unit.map(DelayUnit::microseconds)) else {
            return Err(anyhow!("the file does not say whether this wait of {count} is in µs or in ms")
                .hint("add --delay-unit us or --delay-unit ms"));
        };
        let microseconds = u64::try_from(count).ok().and_then(|count| count.checked_mul(unit));
        TableAction::wait(Duration::from_micros(microseconds.context("this wait has no usable length")?))
            .map(Some)
    }

    /// Adds to an unknown name's error where its definition may be.
    fn explained(&self, value: Result<i128>) -> Result<i128> {
        value.map_err(|error| {
            let Some(Undefined(name)) = error.downcast_ref() else { return error };
            let missing: Vec<_> =
                self.code.missing_headers.iter().take(4).map(|header| quoted(header)).collect();
            let hint = match &missing[..] {
                [] => format!("add -D {name}=VALUE, or #define it"),
                _ => format!(
                    "add -D {name}=VALUE, or put its header beside the file; not read: {}",
                    missing.join(", ")
                ),
            };
            error.hint(hint)
        })
    }
}

/// The names in `ARRAY_SIZE(name)` and `sizeof name`, unless something is subtracted from the count.
fn counted(tokens: &[Token]) -> HashSet<&str> {
    const LOOK_AHEAD: usize = 16;
    let (mut counted, mut shortened) = (HashSet::new(), HashSet::new());
    for (at, token) in tokens.iter().enumerate() {
        if matches!(
            &*token.text,
            "sizeof" | "ARRAY_SIZE" | "NUM_ELEMENTS" | "ARRAY_LEN" | "ARRAY_LENGTH" | "countof"
        ) {
            let mut rest =
                tokens[at + 1..].iter().take(LOOK_AHEAD).take_while(|token| !token.is(",") && !token.is(";"));
            if let Some(name) = rest.find(|token| !token.is("(")) {
                let names = if rest.any(|token| token.is("-")) { &mut shortened } else { &mut counted };
                names.insert(&*name.text);
            }
        }
    }
    &counted - &shortened
}
