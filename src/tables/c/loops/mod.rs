//! Learns from a driver's own write loop what each row of a table is for.
//!
//! Nothing is run. The loop's statements are followed with the table's constants for values, as a compiler folds
//! constants, and everything else is unknown. What reaches a write, a sleep or neither tells the rows apart.

mod calls;
mod expressions;
mod statements;
mod value;
mod windows;

use std::cell::{Cell, RefCell};
use std::collections::{HashMap, HashSet};

use anyhow::{Result, anyhow, ensure};

use super::arrays::{Array, Part};
use super::grid::CellGrid;
use super::names::{self, Callee, CellRole};
use super::options::DelayUnit;
use super::parse::types::{Declared, bits_of};
use super::parse::{Declarations, Function};
use super::token::Word;
use crate::error::Advise;
use crate::tables::quoted;
use value::{TrackedValue, Value};

/// The most expressions that are followed in one file.
const MAX_STEPS: usize = 10_000_000;

/// What a loop does with one cell.
#[derive(Clone, Default, PartialEq)]
pub struct CellUse {
    pub is_looked_at: bool,
    /// It is an argument of this function, which writes a register.
    pub written_by: Option<Word>,
    /// It goes into a buffer, or to a function that sends one byte.
    pub is_buffered: bool,
    /// It is the one argument from the table of a function whose name tells nothing.
    pub passed_to: Option<Word>,
    pub sleep: Option<Sleep>,
    /// The fixed pauses that the loop makes at this cell's row.
    pub pauses: Vec<Sleep>,
    /// Something else that the loop does here, which no table can express.
    pub unsupported: Option<String>,
    /// The loop passes over its row under a condition that the file does not settle.
    pub is_optional: bool,
    /// The loop combines it with something that is known only when the driver runs.
    pub is_adjusted: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Sleep {
    pub count: i128,
    /// The microseconds in one count, if the function's name tells.
    pub unit: Option<u64>,
    pub precedes_the_write: bool,
}

/// An argument of a write: the first and last cell that it comes from, and the role of its parameter.
#[derive(Clone, Copy, PartialEq)]
pub struct Argument {
    pub cells: (usize, usize),
    pub role: CellRole,
}

/// The result of following one function's loop over a table: what it does with each cell.
#[derive(Default)]
pub struct Walk {
    pub function: Word,
    /// By cell. It ends with the last cell that the loop looks at.
    pub uses: Vec<CellUse>,
    /// The arguments of the first write.
    pub arguments: Vec<Argument>,
    /// How many cells each round of the loop takes.
    pub stride: usize,
    /// The cell whose value stopped the loop.
    pub stopped_by: Option<usize>,
    /// A count that the file states stopped the loop.
    pub is_counted: bool,
    /// It compares cells with names that the file does not define, or has a statement that was not understood.
    pub is_incomplete: bool,
    /// The function names this table, and does not only take one of its type.
    pub is_direct: bool,
    sends: bool,
}

/// The functions of one file, indexed so that a table's loop is found without a search.
pub struct Loops<'a> {
    file: &'a Declarations<'a>,
    by_name: HashMap<&'a str, &'a Function<'a>>,
    /// For each name and type, the functions that mention it.
    mentions: HashMap<Word, Vec<usize>>,
    /// For each type, the struct members that point to it.
    members: HashMap<&'a Word, Vec<&'a Declared>>,
    /// The kinds of function that each function calls.
    called: HashMap<&'a str, HashSet<Callee>>,
    /// The write functions that select a page, or go through a window.
    pub indirect: HashSet<&'a str>,
    callees: RefCell<HashMap<Word, Callee>>,
    steps: Cell<usize>,
}

/// Follows one function with one table.
struct Walker<'a> {
    loops: &'a Loops<'a>,
    array: &'a Array<'a>,
    grid: &'a CellGrid<'a>,
    /// The members that stand for the table, if any pointer of its type does.
    typed_members: Option<&'a HashSet<&'a str>>,
    variables: HashMap<Word, TrackedValue>,
    walk: Walk,
    call_depth: usize,
    loop_depth: usize,
    /// The last cell that this round of the loop has looked at.
    seen: Option<usize>,
    /// The last cell that has been written or slept on.
    used: Option<usize>,
    /// The fixed pauses so far, each with the last cell that had been looked at.
    pauses: Vec<(usize, Sleep)>,
    /// We are in a branch that may not be taken, such as a retry.
    is_guessing: bool,
    /// We are in a write function, only to see whether it sleeps on what it is given.
    notes_only_sleeps: bool,
}

impl<'a> Loops<'a> {
    pub fn new(file: &'a Declarations<'a>) -> Self {
        let by_name = file.functions.iter().map(|function| (&*function.name.text, function)).collect();
        let (mentions, members, called, indirect, callees, steps) = Default::default();
        let mut loops = Self { file, by_name, mentions, members, called, indirect, callees, steps };
        for (index, function) in file.functions.iter().enumerate() {
            let types = function.parameters.iter().flatten().map(|parameter| &parameter.base);
            let words = function.body.iter().filter(|token| token.is_a_name()).map(|token| &token.text);
            for word in types.chain(words).collect::<HashSet<_>>() {
                let resolved = file.resolve(word);
                let key =
                    bits_of(resolved).map_or_else(|| resolved.clone(), |bits| format!("u{bits}").into());
                loops.mentions.entry(key).or_default().push(index);
            }
            let calls = function.body.windows(2).filter(|pair| pair[0].is_a_name() && pair[1].is("("));
            let kinds = calls.map(|pair| loops.callee(&pair[0].text)).collect();
            loops.called.insert(&function.name.text, kinds);
        }
        for function in &file.functions {
            loops.callees.borrow_mut().insert(function.name.text.clone(), loops.defined_callee(function));
            if loops.writes_through_a_window(function) {
                loops.indirect.insert(&function.name.text);
            }
        }
        for member in
            file.structs.values().flat_map(|layout| &layout.members).filter(|member| member.depth() > 0)
        {
            loops.members.entry(file.resolve(&member.base)).or_default().push(member);
        }
        loops
    }

    /// What a function of the file does. Its body and its parameters can overrule its name.
    fn defined_callee(&self, function: &Function) -> Callee {
        let name = &function.name.text;
        let uses_the_bus = self.calls(name, |callee| matches!(callee, Callee::Write | Callee::Read));
        match names::callee_of(name) {
            Callee::Unrelated | Callee::Sleep(_) if uses_the_bus => Callee::Other,
            Callee::Sleep(_) => {
                let time = function.parameters.iter().flatten().next();
                let unit = names::unit_in(name).or_else(|| names::unit_in(&time?.name));
                Callee::Sleep(unit.map(DelayUnit::microseconds))
            }
            callee => callee,
        }
    }

    pub fn function(&self, name: &str) -> Option<&'a Function<'a>> {
        self.by_name.get(name).copied()
    }

    pub fn callee(&self, name: &Word) -> Callee {
        *self.callees.borrow_mut().entry(name.clone()).or_insert_with(|| names::callee_of(name))
    }

    /// Whether the file defines this function, and it calls one that passes the `test`.
    pub fn calls(&self, name: &str, test: impl Fn(Callee) -> bool) -> bool {
        self.called.get(name).is_some_and(|kinds| kinds.iter().copied().any(test))
    }

    /// Charges `steps` to the file's budget of `MAX_STEPS`. Returns false once the budget is used up.
    pub fn spend(&self, steps: usize) -> bool {
        self.steps.set(self.steps.get() + steps);
        self.steps.get() <= MAX_STEPS
    }

    pub fn check_steps(&self) -> Result<()> {
        ensure!(self.spend(0), "the file's functions take more than {MAX_STEPS} steps to follow");
        Ok(())
    }

    /// What the loop that writes this table does with it, if the file has one.
    pub fn walk(&self, array: &Array, grid: &CellGrid) -> Result<Option<Walk>> {
        self.check_steps()?;
        let mentioning = |word: &str| self.mentions.get(word).into_iter().flatten().copied();
        let direct: Vec<_> = match array.variable.filter(|_| array.part != Part::Inner) {
            Some(variable) => {
                variable.function.map_or_else(|| mentioning(&variable.name.text).collect(), |own| vec![own])
            }
            None => Vec::new(),
        };
        let mut walks = self.follow(&direct, array, grid, None);
        if let Some(base) = array.base.as_ref().filter(|_| walks.is_empty() && grid.width > 1) {
            let members = self.members.get(base).into_iter().flatten();
            let members: HashSet<_> = members
                .filter(|member| self.is_typed_like(member, array, grid))
                .map(|member| &*member.name)
                .collect();
            let mut typed: Vec<_> = members.iter().copied().chain([&**base]).flat_map(mentioning).collect();
            self.spend(self.members.get(base).map_or(0, Vec::len) + typed.len());
            typed.sort_unstable();
            typed.dedup();
            walks = self.follow(&typed, array, grid, Some(&members));
        }
        self.check_steps()?;
        // If several loops could write this table, prefer the one that stops at its last row.
        let fit = |walk: &Walk| {
            let stops_last = walk.stopped_by.is_some_and(|cell| cell / grid.width + 1 == grid.row_count());
            (!walk.arguments.is_empty(), stops_last, walk.uses.len().div_ceil(grid.width))
        };
        let Some(best) = walks.iter().map(fit).max() else { return Ok(None) };
        walks.retain(|walk| fit(walk) == best);
        if let Some(other) = walks.iter().find(|walk| !walk.agrees_with(&walks[0], grid.width)) {
            let (one, other) = (quoted(&walks[0].function), quoted(&other.function));
            return Err(anyhow!(
                "{one} and {other} could both write this table, and they read it differently"
            )
            .hint("copy the table and the function that writes it into a file of their own"));
        }
        Ok(walks.into_iter().next())
    }

    /// The walks of those functions that write the table.
    fn follow(
        &self,
        functions: &[usize],
        array: &Array,
        grid: &CellGrid,
        typed: Option<&HashSet<&str>>,
    ) -> Vec<Walk> {
        let follow = |&index: &usize| {
            let function = &self.file.functions[index];
            let mut walker = Walker {
                loops: self,
                array,
                grid,
                typed_members: typed,
                variables: HashMap::new(),
                walk: Walk {
                    function: function.name.text.clone(),
                    is_direct: typed.is_none(),
                    ..Walk::default()
                },
                call_depth: 0,
                loop_depth: 0,
                seen: None,
                used: None,
                pauses: Vec::new(),
                is_guessing: false,
                notes_only_sleeps: false,
            };
            walker.enter(function, Vec::new());
            for (cell, pause) in std::mem::take(&mut walker.pauses) {
                walker.use_of(cell).pauses.push(pause);
            }
            let walk = walker.walk;
            let fills_a_buffer = walk.sends && walk.uses.iter().any(|cell| cell.is_buffered);
            // A loop that starts later leaves the first row to other code, so it does not tell the whole story.
            let starts_first = walk.uses.iter().take(grid.width).any(|cell| cell.is_looked_at);
            (starts_first && (!walk.arguments.is_empty() || fills_a_buffer)).then_some(walk)
        };
        functions.iter().filter_map(follow).collect()
    }

    fn is_typed_like(&self, declared: &Declared, array: &Array, grid: &CellGrid) -> bool {
        let base = self.file.resolve(&declared.base);
        array.base.as_ref() == Some(base)
            && match bits_of(base) {
                Some(_) => declared.depth() == 2 && declared.lengths.last() == Some(&Some(grid.width)),
                None => declared.depth() == 1,
            }
    }
}

impl Sleep {
    fn length(self) -> i128 {
        self.count.saturating_mul(self.unit.unwrap_or(1).into())
    }
}

impl Walk {
    fn agrees_with(&self, other: &Self, width: usize) -> bool {
        let meaning = |cell: &CellUse| (cell.written_by.is_some(), cell.sleep.map(Sleep::length));
        let columns = |each: &Argument| (each.cells.0 % width, each.cells.1 % width);
        self.arguments.iter().map(columns).eq(other.arguments.iter().map(columns))
            && self.uses.iter().zip(&other.uses).all(|(one, other)| meaning(one) == meaning(other))
    }
}

impl Walker<'_> {
    /// A pointer to the table's start.
    fn start(&self) -> TrackedValue {
        if self.grid.width == 1 { Value::Cells(0) } else { Value::Rows(0) }.into()
    }

    fn is_in_a_row(&self) -> bool {
        self.loop_depth > 0 && self.seen.is_some()
    }

    fn use_of(&mut self, cell: usize) -> &mut CellUse {
        if self.walk.uses.len() <= cell {
            self.loops.spend(cell + 1 - self.walk.uses.len());
            self.walk.uses.resize_with(cell + 1, CellUse::default);
        }
        &mut self.walk.uses[cell]
    }
}
