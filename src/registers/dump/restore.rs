//! Decides which of a dump's registers are written back, and in what order.

use std::sync::Arc;

use anyhow::Result;

use super::behaviour::{AutoControlled, AutoLoopState};
use super::order::{Ordered, stop_first};
use super::{Behaviour, Dump, MaskedValue};
use crate::link::v4l2::ControlInfo;
use crate::notation::{Hex, Value};
use crate::profile::{Attribute, Board, Hook, Register, Side, Step, Target, restore_rank};
use crate::tables::{Bound, Table};

/// The parts of a restoration, in their order. Within each the bridge comes first, since the sensor is reached through it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum RestoreStage {
    /// A kernel driver's controls. The driver rewrites the sensor's registers for them, so they come before those.
    Driver,
    /// Stops a chip's video. It comes just before that chip's first other write.
    Stop,
    /// Set through a control, which first stops the automatic loop that would overwrite it. `Settings` restarts the loop.
    Interrupting,
    Settings,
    /// The chip accepts these only after `Settings` has stopped their automatic loop.
    Manual,
    /// Restores what `Stop` changed, and so starts the video if it was running.
    Start,
}

/// One register of a dump, with the assignment that would restore it.
#[derive(Clone)]
pub(super) struct RestoreLine {
    pub register: Arc<Register>,
    pub held: MaskedValue,
    pub assignment: String,
}

/// The writes that restore a dump, in order, and the registers that are left out.
#[derive(Default)]
pub(super) struct RestorePlan {
    pub writes: Vec<(RestoreStage, RestoreLine)>,
    /// What is not written, or not as it was seen, and why.
    pub seen: Vec<(RestoreLine, &'static str)>,
}

impl Dump {
    /// The steps that restore another program's dump, such as `i2cdump` output. Each register left out gets a warning.
    pub fn steps_for(table: &Table, board: &Board, home: Side) -> Result<Vec<Bound>> {
        let (dump, lines) = Self::of_state(table, board, home)?;
        let line_of = |register: &Register| {
            lines.iter().find(|line| line.1.overlaps(register)).map_or(1, |line| line.0)
        };
        let RestorePlan { writes, seen } = dump.restoration(board);
        for (RestoreLine { register, assignment, .. }, why) in seen {
            log::warn!("{}:{}: skipped: {assignment}: {why}", table.file, line_of(&register));
        }
        let bound = |(_, line): (_, RestoreLine)| {
            Ok(Bound {
                line: line_of(&line.register),
                step: Step::Assign(line.assignment.parse()?),
                masked: None,
            })
        };
        writes.into_iter().map(bound).collect()
    }

    pub(super) fn restoration(&self, board: &Board) -> RestorePlan {
        let planner = Planner::new(self, board);
        let mut restoration = RestorePlan::default();
        for register in self.registers() {
            let Some(held) = self.get(register) else { continue };
            let has_action_bits = held.items.iter().any(|item| item & register.action_bits() != 0);
            let why = match planner.write(register, &held) {
                Ok(write) => {
                    restoration.writes.push(write);
                    has_action_bits.then_some("its trigger and reset bits are written as 0")
                }
                Err(why) => Some(why),
            };
            if let Some(why) = why {
                restoration.seen.push((planner.line(register, held, u32::MAX), why));
            }
        }
        let place = |register: &Register| {
            // A page selector comes first, since a bare address means the selected page.
            let selects = board.is_a_page_selector(register);
            (board.spaces().position(|space| space.name == register.space), !selects, register.address)
        };
        restoration.writes.sort_by_cached_key(|(stage, line)| {
            (*stage, line.register.driver.as_deref().map(restore_rank), place(&line.register))
        });
        restoration.writes = with_stops(&restoration.writes, board);
        restoration.seen.sort_by_cached_key(|(line, _)| place(&line.register));
        restoration.seen.retain(|(line, _)| !line.assignment.is_empty());
        restoration
    }
}

fn with_stops(writes: &[(RestoreStage, RestoreLine)], board: &Board) -> Vec<(RestoreStage, RestoreLine)> {
    let targets: Vec<_> = writes.iter().map(|(_, line)| line.held.parts(&line.register, u32::MAX)).collect();
    let staged = |ordered| match ordered {
        Ordered::Stop(index, assignment) => {
            // It is not the dump's value, so it has no fields to show.
            let held = MaskedValue { items: vec![0], known: vec![0] };
            let register = writes[index].1.register.clone();
            (RestoreStage::Stop, RestoreLine { register, held, assignment: assignment.to_string() })
        }
        Ordered::Setting(index) => writes[index].clone(),
        Ordered::Start(index) => (RestoreStage::Start, writes[index].1.clone()),
    };
    stop_first(&targets, board).into_iter().map(staged).collect()
}

/// Decides for each register of a dump how it is restored.
struct Planner<'a> {
    dump: &'a Dump,
    behaviour: Behaviour<'a>,
    /// A volatile register that `init` writes is a setting all the same, as the levels of output pins are.
    initialised: Vec<Arc<Register>>,
}

impl<'a> Planner<'a> {
    fn new(dump: &'a Dump, board: &'a Board) -> Self {
        let behaviour = Behaviour::of(board);
        let initialised = behaviour.written_by(Side::Bridge, Some(Hook::Init));
        Self { dump, behaviour, initialised }
    }

    /// The write that restores a register, or why there is none.
    fn write(
        &self,
        register: &Arc<Register>,
        held: &MaskedValue,
    ) -> Result<(RestoreStage, RestoreLine), &'static str> {
        let whole = Target::from(register.clone());
        let all_are = |bits: u32| whole.bits().mask() & !bits == 0;
        let (read_only, volatile) =
            (register.bits_with(Attribute::ReadOnly), register.bits_with(Attribute::Volatile));
        let items: Vec<_> = held.items.iter().map(|item| item & !register.action_bits()).collect();
        let regulated = self.behaviour.regulator_of(register);
        if all_are(read_only) {
            return Err("read-only");
        }
        if self.behaviour.board.is_blind_write(register) {
            return Err("no profile says what a write there does");
        }
        if self.behaviour.is_traffic(register) {
            return Err("a bus works with it");
        }
        if all_are(register.action_bits()) || register.is(Attribute::ReadEffect) {
            return Err("a write starts something");
        }
        if register.bits_with(Attribute::Persistent) != 0 {
            return Err("a write outlasts the power");
        }
        if held.is_whole(register) && whole.encode(&whole.value_in(&items)).is_err() {
            return Err("outside the range that may be written");
        }
        if let Some(info) = &register.driver {
            let line = self.line(register, held.clone(), u32::MAX);
            return match self.behaviour.loop_is_off(register, self.dump) {
                Some(false) => Err("an automatic loop may own it"),
                _ if info.has(ControlInfo::INACTIVE) => Err("inactive"),
                None if volatile != 0 => Err("it changes by itself"),
                _ => Ok((RestoreStage::Driver, line)),
            };
        }
        let has_no_setting = register.defined_bits() & !(volatile | read_only) == 0 && volatile != 0;
        let mut line = self.line(
            register,
            MaskedValue { items, known: held.known.clone() },
            !(read_only | register.action_bits()),
        );
        let owner_is_off = self.behaviour.owner_is_off(register, self.dump);
        let stage = match regulated {
            _ if line.assignment.is_empty() => return Err("none of its known bits is a setting"),
            Some(regulated) => self.stage_of(regulated, has_no_setting, &mut line)?,
            None if owner_is_off == Some(false) && has_no_setting => {
                return Err("an automatic loop may own it");
            }
            None if owner_is_off.is_some() => RestoreStage::Manual,
            None if has_no_setting && !self.initialised.iter().any(|other| other.overlaps(register)) => {
                return Err("it changes by itself");
            }
            None => RestoreStage::Settings,
        };
        Ok((stage, line))
    }

    fn stage_of(
        &self,
        regulated: &AutoControlled,
        is_volatile: bool,
        line: &mut RestoreLine,
    ) -> Result<RestoreStage, &'static str> {
        let (state, whole) =
            (self.behaviour.state_of(regulated, self.dump), Target::from(line.register.clone()));
        let shows = |control| self.behaviour.value_of(control, self.dump);
        let is_the_controls_own =
            regulated.control.control().register.is_some() && line.register.name.is_some();
        if is_volatile && state == AutoLoopState::On {
            return Err("an automatic loop may own it");
        }
        if is_volatile && regulated.is_read_elsewhere() {
            let value = shows(&regulated.control);
            if let Ok(items) = whole.encode(&value) {
                *line = self.line(
                    &line.register,
                    MaskedValue { items, known: line.held.known.clone() },
                    u32::MAX,
                );
            }
        } else if !is_volatile
            && state != AutoLoopState::Off
            && is_the_controls_own
            && regulated.switch.iter().any(|switch| shows(switch).is_known())
        {
            line.assignment =
                format!("control.{} = {}", regulated.control.name, whole.value_in(&line.held.items));
            return Ok(RestoreStage::Interrupting);
        }
        Ok(RestoreStage::Manual)
    }

    /// Of a register that is known only in part, it assigns the `wanted` bits.
    fn line(&self, register: &Arc<Register>, held: MaskedValue, wanted: u32) -> RestoreLine {
        let named = register
            .name
            .as_ref()
            .and_then(|name| self.behaviour.board.space(&register.space).ok()?.find(name));
        // An address has all its bits, and a name only those that the profile knows of.
        let by_address = named.is_some_and(|named| named.width != register.width);
        let assign = |target: &Target| {
            let value = match target.value_in(&held.items) {
                value if !target.is_whole() => value.to_string(),
                value @ Value::Number(..0) if register.driver.is_none() => value.to_string(),
                _ => register.show(&held.items),
            };
            let name = target.to_string();
            let address = format!("{}.{}", register.space, Hex(register.address, 8));
            format!(
                "{} = {value}",
                if by_address { name.replacen(&register.to_string(), &address, 1) } else { name }
            )
        };
        let assignment = held.parts(register, wanted).iter().map(assign).collect::<Vec<_>>().join(", ");
        RestoreLine { register: register.clone(), held, assignment }
    }
}
