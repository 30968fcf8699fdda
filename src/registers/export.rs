//! Turns steps into the plain writes and waits of an export.
//!
//! They run offline with no register known, so an export never holds what some camera happened to hold.

use std::sync::Arc;

use anyhow::{Context, Result, anyhow};

use crate::bus::{RegisterCache, Registers};
use crate::error::{Advise, Status};
use crate::notation::{Assignment, Assignments, BinaryOp, BitRange, Destination, Expr, Map, Value, constant};
use crate::profile::{Attribute, Board, Direction, Register, Side, Step};
use crate::steps::{Interpreter, Variables, Written};
use crate::tables::{Bound, ListItem, Masked, WriteList, WriteValue};

const TRY_STEPS: &str = "only a .yaml file of steps, written by hand, can say that; to export its effect, apply it and use `dump-regs --save`";

/// The writes and waits of `steps`, whose names are looked up from `home`. Errors name a line of `file`, if there is one.
pub fn list_writes(
    board: &Board,
    variables: &Variables,
    home: Side,
    steps: &[Bound],
    file: Option<&str>,
) -> Result<WriteList> {
    list_writes_on(&mut OwnWrites::default(), board, variables, home, steps, file)
}

/// Like `list_writes`, for steps that may read what `registers` hold.
pub(super) fn list_writes_on(
    registers: &mut dyn Registers,
    board: &Board,
    variables: &Variables,
    home: Side,
    steps: &[Bound],
    file: Option<&str>,
) -> Result<WriteList> {
    let interpreter = Interpreter::new(board.clone(), registers, variables);
    let mut lister = Lister { interpreter, board, home, locals: Map::new(), items: Vec::new() };
    for bound in steps {
        let listed = lister.add(bound).status(Status::Usage);
        match file {
            Some(file) => listed.with_context(|| format!("{file}:{}", bound.line))?,
            None => listed?,
        }
    }
    Ok(WriteList { board: board.clone(), items: lister.items })
}

/// Registers of which only the steps' own writes are known, and only where the chip leaves them alone.
#[derive(Default)]
struct OwnWrites(RegisterCache);

impl Registers for OwnWrites {
    fn read(&mut self, register: &Register) -> Result<Option<Vec<u32>>> {
        Ok(self.0.get(register).filter(|_| self.0.can_answer_for(register)))
    }

    fn write(&mut self, register: &Register, items: Option<&[u32]>) -> Result<()> {
        self.0.write(register, items)
    }

    fn cache(&self) -> &RegisterCache {
        &self.0
    }
}

struct Lister<'a> {
    interpreter: Interpreter<'a>,
    board: &'a Board,
    home: Side,
    locals: Map<Value>,
    items: Vec<ListItem>,
}

impl Lister<'_> {
    fn add(&mut self, Bound { step, masked, .. }: &Bound) -> Result<()> {
        let Step::Assign(Assignments(all)) = step else { return self.run(step, None) };
        // Fields in a row stay together, since they may make up one write.
        for run in all.chunk_by(|one, next| keeps_bits(one).is_none() && keeps_bits(next).is_none()) {
            let update = self.update_in(&run[0], *masked);
            self.run(&Step::Assign(Assignments(run.into())), update)?;
        }
        Ok(())
    }

    /// The mask and the bits of `REG = REG & KEPT | BITS`.
    fn update_in(&self, assignment: &Assignment, stated: Option<Masked>) -> Option<(u32, u32)> {
        if let Some(Masked { mask, bits, .. }) = stated {
            return Some((mask, bits));
        }
        let (Destination::Register(reference), Some((kept, bits))) = (&assignment.to, keeps_bits(assignment))
        else {
            return None;
        };
        let register = self
            .board
            .target(reference, self.home, Direction::Write)
            .ok()
            .filter(|target| target.is_whole())?
            .register;
        let all = BitRange::lowest(register.width).mask();
        // Reset bits read as 0, so it makes no difference whether they are kept.
        let mask = (!kept & !register.bits_with(Attribute::Resets) | bits) & all;
        (register.count.is_none() && mask != 0 && bits & !all == 0).then_some((mask, bits))
    }

    /// Runs one step. `update` has the mask and the bits, if it is a read-modify-write.
    fn run(&mut self, step: &Step, update: Option<(u32, u32)>) -> Result<()> {
        self.interpreter.run_with_variables(self.home, &mut self.locals, std::slice::from_ref(step), None)?;
        let log = std::mem::take(&mut self.interpreter.log);
        log.require_nothing()?;
        let has_a_check = Step::with_nested([step]).iter().any(|step| matches!(step, Step::Check(_)));
        if log.needs_the_chip || has_a_check || log.open_checks + log.failed_checks > 0 {
            return Err(anyhow!(
                "this polls, checks or branches on what the chip holds, and an export only writes and waits"
            )
            .hint(TRY_STEPS));
        }
        let mut waits = log.offline_waits.into_iter().peekable();
        for (index, written) in log.written.iter().enumerate() {
            while let Some((_, time)) = waits.next_if(|(after, _)| *after == index) {
                self.items.push(ListItem::Wait(time));
            }
            self.items.push(ListItem::Write(written.target.register.clone(), value_of(written, update)?));
        }
        self.items.extend(waits.map(|(_, time)| ListItem::Wait(time)));
        self.items.extend(log.said.into_iter().chain(log.warnings).map(ListItem::Remark));
        Ok(())
    }
}

/// For `REG = REG & KEPT | BITS`, or either half of that: `KEPT` and `BITS`.
fn keeps_bits(Assignment { to, value }: &Assignment) -> Option<(u32, u32)> {
    fn split(expr: &Expr, wanted: BinaryOp, neutral: u32) -> (&Expr, u32) {
        match expr {
            Expr::Binary(operator, left, right) if *operator == wanted => {
                let number = constant(right).ok().and_then(|value| value.number().ok());
                number.map_or((expr, neutral), |number| (left, number as u32))
            }
            _ => (expr, neutral),
        }
    }
    let (rest, bits) = split(value, BinaryOp::BitOr, 0);
    let (rest, kept) = split(rest, BinaryOp::BitAnd, u32::MAX);
    let is_itself = matches!((to, rest), (Destination::Register(to), Expr::Name(from)) if to.path == *from && to.bits.is_none());
    is_itself.then_some((kept, bits))
}

fn value_of(Written { target, items, part }: &Written, update: Option<(u32, u32)>) -> Result<WriteValue> {
    let register = &target.register;
    if register.driver.is_some() {
        return Err(anyhow!(
            "{register} is a control of the kernel's driver, and cannot be exported as a register write"
        )
        .hint("keep it in a .yaml file of steps; sensor.control.NAME writes the sensor's own registers"));
    }
    let of_a_field =
        part.filter(|_| !target.is_whole()).map(|part| (target.bits().mask(), target.bits().set(0, part)));
    match (update.or(of_a_field), items) {
        (Some((mask, bits)), _) if register.allows(Direction::Read) => Ok(masked(register, mask, bits)),
        (_, Some(items)) => Ok(WriteValue::Whole(items.clone())),
        (Some(_), None) => Err(anyhow!("the other bits of {register} are unknown, as it is write-only")
            .hint(format!("write the whole register: {register}=VALUE"))),
        (None, None) => {
            Err(anyhow!("the value for {target} depends on what the camera holds").hint(TRY_STEPS))
        }
    }
}

fn masked(register: &Arc<Register>, mask: u32, bits: u32) -> WriteValue {
    let (all, triggers) = (BitRange::lowest(register.width).mask(), register.bits_with(Attribute::Trigger));
    if all & !mask & !triggers == 0 {
        return WriteValue::Whole(vec![bits]);
    }
    // A trigger that is written back would fire again, so it is cleared. A reset bit has cleared itself.
    WriteValue::Masked { mask: mask | all & triggers & !register.bits_with(Attribute::Resets), bits }
}
