//! Finds a calibration script's mistakes.

use anyhow::{Context, Result, bail, ensure};

use super::{Checker, unknown};
use crate::error::Advise;
use crate::notation::{Expr, Map, Name, Path, Value};
use crate::profile::actions::{Action, Amount, Area, CaptureStep, Decimal};
use crate::profile::limits::Limits;
use crate::profile::prompts::{Prompt, Wanted};
use crate::profile::store::UNIT_VARIABLES;
use crate::profile::{Board, Direction, Located, Place, Script, Side};

/// Checks a calibration script. `assigned` holds the variables that earlier steps have set. Without a board, any name may be
/// a chip's.
pub fn script(board: Option<&Board>, script: &Script, assigned: &Map<Value>) -> Result<(), Located> {
    let empty = Board::new(Default::default());
    let (has_a_chip, board) = (board.is_some(), board.unwrap_or(&empty));
    let mut checker = Checker { has_a_chip, ..Checker::new(board, Side::Bridge, &board.bridge) };
    let given = script.values.keys().chain(script.golden_variables.keys());
    checker.locals =
        given.chain(assigned.keys()).cloned().chain(["passed".into(), "white_level".into()]).collect();
    let nulls = assigned.iter().filter(|(_, value)| !value.is_known());
    checker.measured = nulls.map(|(name, _)| (name.clone(), true)).collect();
    checker.script = Some(script);
    checker.steps(&["steps"], &script.steps)?;
    checker.script = None;
    checker.steps(&["finally"], &script.finally)
}

pub fn is_given_variable(board: &Board, name: &Name) -> bool {
    Checker::new(board, Side::Bridge, &board.bridge).has_variable(name)
}

impl Checker<'_> {
    fn has_variable(&self, name: &Name) -> bool {
        name.as_str().parse().is_ok_and(|path| self.variable(&path).is_ok())
    }

    /// Later steps may use the measurements of `action` as variables.
    pub(super) fn note_measurements(&mut self, action: &Action) {
        for name in action.names().iter().map(|name| Name::from(name.as_str())).filter(Name::is_identifier) {
            // A script that records a variable under its own name, or has it in `values`, knows what it means.
            let is_meant = self.script.is_some_and(|script| script.values.contains_key(&name))
                || matches!(action, Action::Limit(limit) if limit.value.to_string() == format!("${name}"));
            if !is_meant && !self.measured.contains_key(&name) {
                self.measured.insert(name.clone(), !self.has_variable(&name));
            }
            self.locals.insert(name);
        }
    }

    /// Checks a dotted variable such as `$sharpness.x`. Any detail of a measurement is accepted, since its details are
    /// known only once it has been made.
    pub(super) fn detail(&self, path: &Path) -> Result<()> {
        let (whole, first) = (Name::from(path.to_string().as_str()), &path.parts()[0]);
        if self.locals.contains(&whole) || self.measured.get(first) == Some(&true) {
            return Ok(());
        }
        if *first == *"golden" {
            let golden: Vec<_> =
                self.locals.iter().filter(|name| name.as_str().starts_with("golden.")).collect();
            let error = unknown(format!("no golden record has ${path}"), &whole, golden.iter().copied());
            return Err(error.hint(match golden.is_empty() {
                true => {
                    "name the record of a unit that has measured it, by --golden or the script's `golden`"
                }
                false => "run the golden unit again, with a script that measures it",
            }));
        }
        if self.locals.contains(first) {
            return Err(unknown(format!("there is no variable ${path}"), &whole, &self.locals));
        }
        bail!("a variable is $name, $sensor.name, $bridge.name or a measurement's $name.detail, not ${path}")
    }

    pub(super) fn action(&self, action: &Action) -> Result<()> {
        let script = self
            .script
            .context("only the `steps` of a script for `bridgecam run` can capture, measure, tune or save")?;
        let area = |area: &Option<Area>| match area {
            Some(Area::Named(name)) if !script.regions.contains_key(name) => {
                Err(unknown(format!("there is no region `{name}`"), name, script.regions.keys()))
            }
            _ => Ok(()),
        };
        action
            .limits()
            .iter()
            .flat_map(Limits::amounts)
            .try_for_each(|amount| self.amount(amount, script))?;
        match action {
            Action::Capture(CaptureStep { average: Some(_), frames: Some(_), .. }) => {
                bail!("give `average` or `frames`, not both")
            }
            Action::Capture(capture) => ensure!(capture.count() > 0, "a capture has at least one frame"),
            Action::Measure(measure) => {
                area(&measure.area)?;
                check_limits(&measure.limits(), measure.of.unit())?;
            }
            Action::Limit(limit) => {
                self.expr(&limit.value, None)?;
                check_limits(&limit.limits(), limit.unit.as_deref().unwrap_or_default())?;
            }
            Action::Diagnose(_) => {}
            Action::Prompt(Prompt { text, wanted }) => {
                self.remark(text)?;
                if let Wanted::Label { pattern: Some(pattern) } = wanted {
                    ensure!(
                        !pattern.is_empty() && !pattern.contains(['[', '\\', '^', '{']),
                        "`{pattern}` is not a pattern such as SN??????: ? is any one character, and * any number of them"
                    );
                }
            }
            Action::Store(store) => {
                let locals = self.locals.iter().cloned().chain(UNIT_VARIABLES.map(Name::from)).collect();
                let within =
                    Self { locals, measured: self.measured.clone(), alone: self.alone.clone(), ..*self };
                store.check(|expr| within.expr(expr, None))?;
            }
            Action::Save(references) => {
                for reference in references.iter().filter(|_| self.has_a_chip) {
                    let place = self.board.resolve(reference, self.side, Direction::Write)?;
                    self.check_writable(&place)?;
                }
            }
            Action::Tune(tunings) => {
                for tuning in tunings {
                    area(&tuning.area)?;
                    check_limits(&tuning.limits(), tuning.measure.unit())?;
                    ensure!(!tuning.moves.is_empty(), "`move` is empty: name a register or a control");
                    ensure!(
                        tuning.peak.is_some() != tuning.target.is_some(),
                        "give `target` and `tolerance`, or else `peak`"
                    );
                    ensure!(
                        tuning.peak.is_none() || (tunings.len(), tuning.moves.len()) == (1, 1),
                        "a peak is found alone: give it a `tune` of its own, with one setting to `move`"
                    );
                    ensure!(tuning.peak.is_some() || tuning.wait.is_none(), "`wait` goes with `peak`");
                    for reference in tuning.moves.iter().filter(|_| self.has_a_chip) {
                        let place = self.board.resolve(reference, self.side, Direction::Write)?;
                        self.check_writable(&place)?;
                        let range = self
                            .board
                            .range_of_place(&place)
                            .with_context(|| format!("{place} has no range to tune within"))?;
                        let within = match tuning.within {
                            Some(within) if *reference == tuning.moves[0] => within,
                            _ => range,
                        };
                        ensure!(
                            range.contains(within.low) && range.contains(within.high),
                            "{place} takes {range}, not {within}"
                        );
                    }
                }
            }
        }
        Ok(())
    }

    fn check_writable(&self, place: &Place) -> Result<()> {
        match place {
            Place::Register(target) => target.check_allows(Direction::Write),
            Place::Control(control)
                if control.control().set.is_empty() && control.control().register.is_none() =>
            {
                bail!("{place} is read-only")
            }
            Place::Control(_) => Ok(()),
        }
    }

    fn amount(&self, amount: &Amount, script: &Script) -> Result<()> {
        let Amount::Computed(expr) = amount else { return Ok(()) };
        if let Expr::Variable(path) = expr
            && let Some(Value::Word(text)) = path.word().and_then(|name| script.variable(name))
        {
            Decimal::of_value(text.as_str()).with_context(|| format!("${path}"))?;
        }
        self.expr(expr, None)
    }
}

/// Checks the limits that are constants. The others are checked when their step runs.
fn check_limits(limits: &Limits, unit: &str) -> Result<()> {
    limits.check_keys()?;
    limits.evaluate(unit, &mut |amount| Ok(amount.constant().ok())).map(drop)
}
