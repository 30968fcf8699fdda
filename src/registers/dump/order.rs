//! Orders a dump's writes so that no chip sends video while it is half restored.

use super::behaviour::{assignments_in, destination};
use crate::notation::{Assignment, Assignments, Destination, Expr};
use crate::profile::{Board, Hook, Place, Side, Step, Target};
use crate::tables::Bound;

/// One write of a restoration. Each index is that of one of the dump's own writes.
pub(super) enum Ordered {
    /// Stops a chip, by the register that this write restores.
    Stop(usize, Assignment),
    Setting(usize),
    /// This write may start its chip again.
    Start(usize),
}

/// Stops each chip before its first write, and moves the writes that may start it to the end.
///
/// `writes` holds what each write assigns. A register that is written twice is taken to be in order already.
pub(super) fn stop_first(writes: &[Vec<Target>], board: &Board) -> Vec<Ordered> {
    // The stop of the sensor waits for the bridge's writes, since the sensor is reached through the bridge.
    let mut stops = Vec::new();
    for side in [Side::Bridge, Side::Sensor] {
        let Some(profile) = board.profile(side) else { continue };
        let is_the_chips = |targets: &&Vec<Target>| {
            targets.iter().any(|target| profile.spaces.contains_key(&target.register.space))
        };
        let first = writes.iter().position(|targets| is_the_chips(&targets));
        let Some(first) = first.filter(|_| writes.iter().filter(is_the_chips).count() > 1) else { continue };
        for (switch, assignment) in stop_assignments(board, side) {
            stops.extend(sole_write_of(&switch, writes).map(|index| (first, index, assignment)));
        }
    }

    let mut ordered = Vec::new();
    for at in 0..writes.len() {
        let due = stops.iter().filter(|(before, ..)| *before == at);
        ordered.extend(due.map(|(_, index, assignment)| Ordered::Stop(*index, assignment.clone())));
        if stops.iter().all(|(_, index, _)| *index != at) {
            ordered.push(Ordered::Setting(at));
        }
    }
    let starts: indexmap::IndexSet<_> = stops.iter().rev().map(|(_, index, _)| *index).collect();
    ordered.extend(starts.into_iter().map(Ordered::Start));
    ordered
}

/// The same for the steps of a saved dump, which may be older than its profile's `stop`.
pub fn stop_first_in(steps: Vec<Bound>, board: &Board, home: Side) -> Vec<Bound> {
    let targets = |bound: &Bound| {
        let assignments = assignments_in(std::slice::from_ref(&bound.step));
        let targets =
            assignments.into_iter().filter_map(|assignment| match destination(board, home, assignment)? {
                Place::Register(target) => Some(target),
                Place::Control(_) => None,
            });
        targets.collect()
    };
    let bound = |ordered| match ordered {
        Ordered::Stop(index, assignment) => {
            Bound { line: steps[index].line, step: Step::Assign(Assignments(vec![assignment])), masked: None }
        }
        Ordered::Setting(index) | Ordered::Start(index) => steps[index].clone(),
    };
    stop_first(&steps.iter().map(targets).collect::<Vec<_>>(), board).into_iter().map(bound).collect()
}

/// The constants that a chip's `stop` hook always writes, each with its register's full name.
fn stop_assignments(board: &Board, side: Side) -> Vec<(Target, Assignment)> {
    let steps = board.profile(side).and_then(|profile| profile.hook(Hook::Stop)).map(|hook| &hook.steps);
    let assignments = steps.into_iter().flatten().flat_map(|step| match step {
        Step::Assign(assignments) => &assignments.0[..],
        _ => &[],
    });
    let constant = |assignment: &Assignment| {
        let Place::Register(target) = destination(board, side, assignment)? else { return None };
        match &assignment.value {
            Expr::Literal(_) => {}
            Expr::Name(path) if target.named_values().contains_key(path.word()?) => {}
            _ => return None,
        }
        let to = Destination::Register(target.to_string().parse().ok()?);
        Some((target, Assignment { to, value: assignment.value.clone() }))
    };
    assignments.filter_map(constant).collect()
}

/// The only write to the register of `switch`, if it writes no other register and undoes all of the stop.
fn sole_write_of(switch: &Target, writes: &[Vec<Target>]) -> Option<usize> {
    let is_its_register = |target: &Target| target.register.overlaps(&switch.register);
    let mut found = writes.iter().enumerate().filter(|(_, targets)| targets.iter().any(is_its_register));
    let (Some((index, targets)), None) = (found.next(), found.next()) else { return None };
    let bits = targets.iter().fold(0, |bits, target| bits | target.bits().mask());
    (targets.iter().all(is_its_register) && switch.bits().mask() & !bits == 0).then_some(index)
}
