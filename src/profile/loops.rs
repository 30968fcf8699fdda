//! A chip's automatic loops, and the registers that each writes while it runs.

use std::fmt::{self, Display};

use schemars::JsonSchema;
use serde::Deserialize;

use super::shorthand::any_form;
use super::{Board, ControlPlace, Direction, Place, Side, Step, Target};
use crate::notation::{Assignment, Assignments, Destination, Expr, Name, Reference};

/// The prefix of the controls that switch a loop, such as `auto_exposure`.
pub const SWITCH_PREFIX: &str = "auto_";

/// A part of a chip that sets registers by itself, such as automatic exposure. It undoes the host's writes to them.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct AutoLoop {
    /// The registers and fields that it sets.
    #[serde(deserialize_with = "any_form")]
    pub owns: Vec<Reference>,
    /// The condition under which it runs.
    #[serde(rename = "while")]
    pub condition: Expr,
    /// The assignments that switch it off.
    pub stop: Assignments,
}

/// A loop on a board, with the chip whose names it uses.
#[derive(Clone, Debug)]
pub struct Owner {
    pub side: Side,
    pub name: Name,
    pub auto_loop: AutoLoop,
}

/// Which loop owns which bits of a board's registers.
#[derive(Default)]
pub struct Ownership(Vec<(Target, Owner)>);

impl Ownership {
    /// The loops that the profiles state, and then those that their controls imply.
    pub fn of(board: &Board) -> Self {
        let stated = [Side::Bridge, Side::Sensor].into_iter().flat_map(|side| {
            let loops = board.profile(side).into_iter().flat_map(|profile| &profile.loops);
            loops.map(move |(name, auto_loop)| Owner {
                side,
                name: name.clone(),
                auto_loop: auto_loop.clone(),
            })
        });
        let controls = board.controls().into_iter().chain(board.controls_behind_a_driver());
        let implied = controls.filter_map(|control| Owner::implied_by(&control, board));
        let mut owned = Vec::new();
        for owner in stated.chain(implied) {
            let targets = owner.auto_loop.owns.iter();
            let targets = targets.filter_map(|name| board.target(name, owner.side, Direction::Write).ok());
            owned.extend(targets.map(|target| (target, owner.clone())));
        }
        Self(owned)
    }

    pub fn all(&self) -> impl Iterator<Item = &(Target, Owner)> {
        self.0.iter()
    }

    /// The loop that owns any bit of `target`, whether it runs or not.
    pub fn owner_of(&self, target: &Target) -> Option<&Owner> {
        self.0.iter().find(|(owned, _)| owned.overlaps(target)).map(|(_, owner)| owner)
    }
}

impl Owner {
    /// The arguments with which `poke` switches it off.
    pub fn stop_for_poke(&self) -> String {
        let stops = self.auto_loop.stop.0.iter().map(|stop| stop.to_string().replace(" = ", "="));
        stops.collect::<Vec<_>>().join(" ")
    }

    /// Infers a loop from a control whose `set` is like `control.auto_exposure = 0, EXP = $value`. That names the
    /// loop's switch, and a register that the loop owns.
    fn implied_by(control: &ControlPlace, board: &Board) -> Option<Self> {
        let assignments = control.control().set.iter().flat_map(|step| match step {
            Step::Assign(assignments) => &assignments.0[..],
            _ => &[],
        });
        let (mut switch, mut owns) = (None, Vec::new());
        for assignment in assignments {
            let Destination::Register(reference) = &assignment.to else { continue };
            match board.resolve(reference, control.side, Direction::Write).ok()? {
                Place::Register(_) if assignment.takes_the_value() => owns.push(reference.clone()),
                Place::Control(other) if !assignment.takes_the_value() => {
                    if let Some(name) = other.name.as_str().strip_prefix(SWITCH_PREFIX) {
                        // A driver switches its sensor's loop, but the sensor's registers tell whether that runs.
                        let is_hidden = board.driver().is_some() && other.side != control.side;
                        let own = || format!("{}.control.{}", control.side.name(), other.name).parse().ok();
                        let path = if is_hidden { own()? } else { reference.path.clone() };
                        switch = Some((Name::from(name), Expr::Name(path), assignment));
                    }
                }
                _ => {}
            }
        }
        let (name, condition, stop) = switch?;
        let auto_loop = AutoLoop { owns, condition, stop: Assignments(vec![stop.clone()]) };
        Some(Self { side: control.side, name, auto_loop })
    }
}

impl Assignment {
    /// Whether it uses `$value`, which in a control's `set` is the control's new value.
    pub fn takes_the_value(&self) -> bool {
        self.value
            .all()
            .iter()
            .any(|part| matches!(part, Expr::Variable(path) if path.to_string() == "value"))
    }
}

impl Display for Owner {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "the automatic {} loop", self.name.as_str().replace('_', " "))
    }
}
