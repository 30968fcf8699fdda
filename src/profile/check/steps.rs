//! Checks steps and expressions: every name in them must exist, and every constant must fit its register.

use anyhow::{Result, ensure};

use super::{Checker, at, check_is_no_fraction, unknown};
use crate::error::Advise;
use crate::notation::{
    Crop, Destination, Expr, Name, NamedValues, Path, Reference, lent_values, parse_number,
};
use crate::profile::{Direction, Located, Place, Remark, Side, Step, UnknownName};

/// The variables that bridgecam supplies, besides the crop's.
const GIVEN: [&str; 9] =
    ["link", "id", "packet", "head", "tail", "data", "width", "height", "hardware_still"];

impl Checker<'_> {
    pub(super) fn steps(&mut self, keys: &[&str], steps: &[Step]) -> Result<(), Located> {
        for (index, step) in steps.iter().enumerate() {
            let index = index.to_string();
            let keys = [keys, &[index.as_str()]].concat();
            at(&keys, || self.step(step))?;
            if let Step::If { then, otherwise, .. } = step {
                self.steps(&[&keys[..], &["then"]].concat(), then)?;
                self.steps(&[&keys[..], &["else"]].concat(), otherwise)?;
            }
        }
        Ok(())
    }

    pub(super) fn step(&mut self, step: &Step) -> Result<()> {
        match step {
            Step::Wait(_) => Ok(()),
            Step::Action(action) => self.action(action).map(|()| self.note_measurements(action)),
            Step::Until { condition, .. } | Step::If { condition, .. } => self.expr(condition, None),
            Step::Check(check) => {
                if let Some(text) = &check.or {
                    self.remark(&text.parse()?)?;
                }
                self.expr(&check.condition, None)
            }
            Step::Say(remark) | Step::Warn(remark) => self.remark(remark),
            Step::Assign(assignments) => {
                for assignment in &assignments.0 {
                    match &assignment.to {
                        Destination::Register(reference) => self.write(reference, &assignment.value)?,
                        Destination::Variable(name) => {
                            self.expr(&assignment.value, None)?;
                            self.locals.insert(name.clone());
                        }
                    }
                }
                Ok(())
            }
            Step::Do { .. } if !self.has_a_chip => Ok(()),
            Step::Do { sequence, with } => {
                let Some(called) = self.profile.sequences.get(sequence) else {
                    return Err(unknown(
                        format!("there is no sequence `{sequence}`"),
                        sequence,
                        self.profile.sequences.keys(),
                    ));
                };
                let matches =
                    with.len() == called.takes.len() && with.keys().all(|key| called.takes.contains_key(key));
                let takes: Vec<_> = called.takes.keys().map(Name::as_str).collect();
                ensure!(matches, "`{sequence}` takes {{{}}}", takes.join(", "));
                with.values().try_for_each(|argument| self.expr(argument, None))
            }
        }
    }

    pub(super) fn remark(&self, remark: &Remark) -> Result<()> {
        remark.expressions().try_for_each(|expr| self.expr(expr, None))
    }

    fn write(&self, reference: &Reference, value: &Expr) -> Result<()> {
        if self.script.is_none() {
            check_is_no_fraction(value)?;
        }
        let Some(place) = self.place(reference, Direction::Write)? else { return Ok(()) };
        if let Place::Register(target) = &place {
            target.check_allows(Direction::Write)?;
            if let Expr::Literal(constant) = value {
                target.filled_by(constant)?.encode(constant)?;
            }
        }
        self.expr(value, Some(place.named_values()))
    }

    /// Resolves a reference. `None` if it is a sensor's, and the board has no sensor yet.
    pub(super) fn place(&self, reference: &Reference, direction: Direction) -> Result<Option<Place>> {
        if !self.has_a_chip || self.board.awaits_sensor_for(&reference.path, self.side)? {
            return Ok(None);
        }
        let place = self.board.resolve(reference, self.side, direction)?;
        if let Some((word, alone)) = reference.path.word().zip(self.alone.as_ref()) {
            let is_hidden = self.board.has_named(word) && alone.is_a_bare_name(word);
            ensure!(
                !is_hidden,
                "on {}, `{word}` is {place}: put the register's name before the field's",
                self.board
            );
        }
        Ok(Some(place))
    }

    pub(super) fn optional_expr(&self, expr: Option<&Expr>) -> Result<()> {
        match expr {
            Some(expr) => self.expr(expr, None),
            None => Ok(()),
        }
    }

    /// `named` holds the named values of the field that the result is for.
    pub(super) fn expr(&self, expr: &Expr, named: Option<&NamedValues>) -> Result<()> {
        match expr {
            Expr::Variable(path) if !self.has_a_chip && path.word().is_some() => Ok(()),
            Expr::Variable(path) => self.variable(path),
            Expr::Name(path) if path.word().is_some_and(|word| self.is_constant(word, named)) => Ok(()),
            Expr::Name(path) => {
                match (self.place(&path.clone().into(), Direction::Read), path.word(), named) {
                    (_, Some(word), _) if word.looks_like_a_byte() && self.board.is_a_bare_name(word) => {
                        Err(UnknownName::error(word, format!("`{word}` could be a number or a field"))
                            .hint(format!("write 0x{word}, or put the register's name before it")))
                    }
                    (Err(_), Some(word), Some(names)) if !names.is_empty() => {
                        let names: Vec<_> = names.keys().map(Name::as_str).collect();
                        let message =
                            format!("`{word}` is not one of the named values: {}", names.join(", "));
                        Err(UnknownName::error(word, message))
                    }
                    (Err(_), Some(word), _) if word.as_str().chars().all(|c| c.is_ascii_hexdigit()) => {
                        parse_number(word.as_str()).map(drop).map_err(|error| UnknownName::error(word, error))
                    }
                    (place, ..) => place.map(drop),
                }
            }
            Expr::Binary(op, left, right) if op.is_equality() => {
                let named_values = |path: &Path| {
                    // A failed look-up is slow, since its error compares the word with every name.
                    if path.word().is_some_and(|word| !self.board.is_read_in_expressions(word, self.side)) {
                        return None;
                    }
                    Some(self.place(&path.clone().into(), Direction::Read).ok()??.named_values().clone())
                };
                let is_a_bare_field =
                    |path: &Path| path.word().is_some_and(|word| self.board.is_a_bare_name(word));
                let lent = lent_values(left, right, named_values, is_a_bare_field);
                [left, right].iter().try_for_each(|side| self.expr(side, lent.as_ref()))
            }
            _ => expr.operands().into_iter().try_for_each(|operand| self.expr(operand, named)),
        }
    }

    fn is_constant(&self, word: &Name, named: Option<&NamedValues>) -> bool {
        named.is_some_and(|names| names.contains_key(word)) || self.board.is_a_constant(word, self.side)
    }

    pub(super) fn variable(&self, path: &Path) -> Result<()> {
        let name = match path.parts() {
            [side, _] if Side::named(side).is_some() => return Ok(()),
            [name] => name,
            _ => return self.detail(path),
        };
        if self.measured.get(name) == Some(&false) {
            log::warn!(
                "${name} was a variable before {name} was measured, and stays so: give the measurement another `name`"
            );
        }
        let (values, modes) = (&self.profile.values, &self.profile.modes);
        let is_given = || GIVEN.iter().any(|&given| *name == *given) || Crop::is_variable(name);
        // The camera or its driver states these, in place of a table of modes.
        let is_the_cameras = (*name == *"format" || *name == *"size")
            && self.profile.video.as_ref().is_some_and(|video| video.has_standard_formats());
        let is_declared = values.contains_key(name) || self.locals.contains(name) || modes.has_column(name);
        if is_declared || is_the_cameras || is_given() {
            return Ok(());
        }
        let given: Vec<_> = GIVEN.into_iter().chain(Crop::VARIABLES).map(Name::from).collect();
        let declared = values.keys().chain(&modes.columns).chain(modes.choose.keys());
        let declared = declared.chain(&self.locals).chain(&given);
        Err(unknown(format!("there is no variable ${name}"), name, declared))
    }
}
