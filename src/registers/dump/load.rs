//! What a file says that the registers hold: a dump's values, or those that a program leaves behind.

use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};

use super::{Dump, MaskedCell};
use crate::bus::{RegisterCache, Registers};
use crate::error::{Advise, Status};
use crate::notation::{Assignment, BitRange, Destination, Expr, Map, Value, constant};
use crate::profile::{Attribute, Board, Direction, Register, Sequence, Side, Step, StepsFile};
use crate::steps::{Interpreter, Variables, Written};
use crate::tables::{NoSensor, RegisterFile, Table};

/// Each register, with the number of the line that gives its value.
type RegisterLines = Vec<(usize, Arc<Register>)>;

/// Offline registers, where any that has not been written reads as `fill`.
struct FilledCache {
    known: RegisterCache,
    fill: u32,
    write_only: Vec<Arc<Register>>,
}

impl FilledCache {
    fn new(board: &Board, fill: u32) -> Self {
        let registers = board.spaces().flat_map(|space| space.registers.values());
        let write_only = registers.filter(|register| !register.allows(Direction::Read)).cloned().collect();
        let mut cache = Self { known: RegisterCache::default(), fill, write_only };
        cache.fill_write_only();
        cache
    }

    /// A write to a field takes a write-only register's other bits from the cache, with no read.
    fn fill_write_only(&mut self) {
        for register in &self.write_only {
            if register.count.is_none() && self.known.get(register).is_none() {
                let item = self.fill & !register.bits_with(Attribute::Resets);
                self.known.note_write(register, &[BitRange::lowest(register.width).get(item)]);
            }
        }
    }
}

impl Registers for FilledCache {
    fn read(&mut self, register: &Register) -> Result<Option<Vec<u32>>> {
        let filled =
            || vec![BitRange::lowest(register.width).get(self.fill); register.count.unwrap_or(1) as usize];
        Ok(Some(self.known.get(register).unwrap_or_else(filled)))
    }

    fn write(&mut self, register: &Register, items: Option<&[u32]>) -> Result<()> {
        self.known.write(register, items)?;
        if items.is_some_and(|items| register.is_reset_by(items)) {
            self.fill_write_only();
        }
        Ok(())
    }

    fn cache(&self) -> &RegisterCache {
        &self.known
    }
}

impl Dump {
    pub fn of_file(source: &RegisterFile, board: &Board, home: Side) -> Result<Self> {
        let mut dump = match source {
            RegisterFile::Steps(steps_file) => Self::of_steps_file(steps_file, board, home)?,
            RegisterFile::Table(table) if table.is_a_dump => Self::of_state(table, board, home)?.0,
            RegisterFile::Table(table) => {
                let steps = table.steps(board, home)?.into_iter().map(|bound| bound.step).collect();
                Self::left_by(steps, board, home).with_context(|| table.file.clone())?
            }
        };
        dump.join_parts(board);
        Ok(dump)
    }

    /// Like `of_file`, where there is no camera. A table may then give registers that cannot be written or reached.
    pub fn of_file_alone(source: &RegisterFile, board: &Board, home: Side) -> Result<Self> {
        let table = match source {
            RegisterFile::Table(table) if !table.is_a_dump => table,
            _ => return Self::of_file(source, board, home),
        };
        let (steps, seen) = table.steps_to_explain(board, home)?;
        let steps = steps.into_iter().map(|bound| bound.step).collect();
        let mut dump = Self::left_by(steps, board, home).with_context(|| table.file.clone())?;
        for (line, assignment) in &seen {
            dump.see(assignment, board, home)
                .with_context(|| format!("{}:{line}", table.file))
                .status(Status::Usage)?;
        }
        dump.join_parts(board);
        Ok(dump)
    }

    /// Reads a table that lists values, not writes. Also returns each register's line.
    pub(super) fn of_state(table: &Table, board: &Board, home: Side) -> Result<(Self, RegisterLines)> {
        let (mut dump, mut lines) = (Self::default(), Vec::new());
        for (line, register, value) in table.values(board, home)? {
            dump.put(&register, &[value], u32::MAX);
            lines.push((line, register));
        }
        dump.join_parts(board);
        Ok((dump, lines))
    }

    fn of_steps_file(steps_file: &StepsFile, board: &Board, home: Side) -> Result<Self> {
        steps_file.check(board, home)?;
        let mut dump = Self::left_by(steps_file.sequence.steps.clone(), board, home)
            .with_context(|| steps_file.file.clone())?;
        for (index, assignments) in steps_file.seen.iter().flatten().enumerate() {
            let seen = assignments.0.iter().try_for_each(|assignment| dump.see(assignment, board, home));
            seen.with_context(|| format!("{}:{}", steps_file.file, steps_file.line_of_seen(index)))
                .status(Status::Usage)?;
        }
        if steps_file.seen.is_some() {
            dump.sort(board);
        }
        Ok(dump)
    }

    /// Runs the steps twice, on registers of all zeros and of all ones. The bits on which the runs agree are known.
    fn left_by(steps: Vec<Step>, board: &Board, home: Side) -> Result<Self> {
        let (sequence, variables) = (Sequence { steps, ..Sequence::default() }, Variables::default());
        let run = |fill| {
            let mut offline = FilledCache::new(board, fill);
            let mut interpreter = Interpreter::new(board.clone(), &mut offline, &variables);
            interpreter.call(home, &sequence, Map::new()).status(Status::Usage)?;
            if interpreter.log.missed_the_sensor {
                return Err(anyhow::Error::new(NoSensor).status(Status::Usage));
            }
            let mut dump = Self::default();
            for write in &interpreter.log.written {
                dump.note(write, board);
            }
            Ok(dump)
        };
        let (mut dump, other) = (run(0)?, run(u32::MAX)?);
        for (cell, content) in &mut dump.cells {
            let MaskedCell { value, known } = other.cells.get(cell).copied().unwrap_or_default();
            content.known &= known & !(content.value ^ value);
        }
        Ok(dump)
    }

    fn note(&mut self, Written { target, items, .. }: &Written, board: &Board) {
        let (register, Some(items)) = (&target.register, items) else { return };
        if register.is_reset_by(items) {
            let page = board.space(&register.space).ok().and_then(|space| space.page.as_ref());
            let parent = page.map_or(&register.space, |page| &page.of);
            let family: Vec<_> = board.pages_of(parent).map(|(page, _)| &page.name).chain([parent]).collect();
            self.cells.retain(|cell, _| !family.contains(&&cell.space));
            self.registers.retain(|cell, _| !family.contains(&&cell.space));
        } else if !register.is(Attribute::Trigger) {
            self.put(register, items, u32::MAX);
        }
    }

    /// Takes a line of the `seen` section. Its value may lie outside the range that can be written.
    fn see(&mut self, Assignment { to, value }: &Assignment, board: &Board, home: Side) -> Result<()> {
        let Destination::Register(reference) = to else {
            bail!("the `seen` section can list only registers")
        };
        ensure!(!board.awaits_sensor_for(&reference.path, home)?, NoSensor);
        let target = board.target(reference, home, Direction::Read)?;
        let named = match value {
            Expr::Name(path) => path.word().and_then(|word| target.named_values().get(word)),
            _ => None,
        };
        let numbers = match named.map_or_else(|| constant(value), |&number| Ok(Value::Number(number)))? {
            Value::List(items) => items.to_vec(),
            other => vec![other.number()?],
        };
        if let (true, &[number]) = (target.register.is_64_bit(), &numbers[..]) {
            self.put(&target.register, &target.register.items_of(number), u32::MAX);
            return Ok(());
        }
        let (bits, count) = (target.bits(), target.register.count.unwrap_or(1));
        let span = 1_i64 << bits.width();
        ensure!(
            numbers.len() == count as usize
                && numbers.iter().all(|number| (-span / 2..span).contains(number)),
            "{target} cannot hold {value}"
        );
        let items: Vec<_> = numbers.iter().map(|&number| bits.set(0, number as u32)).collect();
        self.put(&target.register, &items, bits.mask());
        Ok(())
    }

    /// Sorts the registers into the order in which a camera is read.
    pub(super) fn sort(&mut self, board: &Board) {
        self.registers.sort_by_cached_key(|cell, _| {
            (board.spaces().position(|space| space.name == cell.space), cell.address)
        });
    }
}
