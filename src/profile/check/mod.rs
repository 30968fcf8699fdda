//! Finds a profile's mistakes before a byte is sent: unknown names, values that cannot fit, cycles.

mod actions;
mod frames;
mod nesting;

use anyhow::{Context, Result, bail, ensure};
use indexmap::IndexSet;

pub use actions::{is_given_variable, script};
pub(super) use frames::frames;
pub(super) use nesting::called_by;

use super::{
    Attribute, Board, BusMaster, Definition, Direction, Framing, Located, ModeCell, Piece, Place, Profile,
    Remark, Script, Side, Step, UnknownName, VideoSource,
};
use crate::error::Advise;
use crate::measure::Metric;
use crate::notation::{
    Crop, Destination, Expr, Map, Name, NamedValues, Path, Reference, UnaryOp, constant, did_you_mean,
    lent_values, parse_number,
};
use nesting::Nesting;

/// The variables that bridgecam supplies, besides the crop's.
const GIVEN: [&str; 9] =
    ["link", "id", "packet", "head", "tail", "data", "width", "height", "hardware_still"];
/// Limits memory, since every mode holds a value for each column.
const MAX_COLUMNS: usize = 32;
/// Limits time, since each sensor's profile is loaded and tried on the camera.
const MAX_SENSORS: usize = 100;

/// Checks the profile on `side` of the board. If the other side is absent, references to it are not checked.
pub fn profile(board: &Board, side: Side, profile: &Profile) -> Result<(), Located> {
    let mut checker = Checker::new(board, side, profile);
    checker.alone = board.profile(side).cloned().map(Board::of_one);
    at(&["sensors"], || {
        ensure!(profile.sensors.len() <= MAX_SENSORS, "a bridge lists at most {MAX_SENSORS} sensors");
        Ok(())
    })?;
    at(&["modes"], || {
        let columns = profile.modes.columns.len() + profile.modes.choose.len();
        ensure!(columns <= MAX_COLUMNS, "a mode has at most {MAX_COLUMNS} columns");
        Ok(())
    })?;
    checker.values(&["values"], &profile.values)?;
    for (sensor, values) in &profile.sensors {
        checker.values(&["sensors", sensor.as_str()], values)?;
    }

    checker.sequences()?;
    checker.controls()?;
    checker.loops()?;
    checker.modes()?;
    checker.video()?;
    checker.diagnosis()?;
    at(&["sensor_bus"], || BusMaster::of(board).map(drop))
}

/// Checks an expression from the command line, whose value is meant for `place`.
pub fn expression(board: &Board, side: Side, expr: &Expr, place: Option<&Place>) -> Result<()> {
    let profile = board.profile(side).unwrap_or(&board.bridge);
    if place.is_some() {
        check_is_no_fraction(expr)?;
    }
    Checker::new(board, side, profile).expr(expr, place.map(Place::named_values))
}

/// A computed real is rounded into a register. Outside a script, a plain `1.5` for one is a slip.
fn check_is_no_fraction(value: &Expr) -> Result<()> {
    match value {
        Expr::Unary(UnaryOp::Negate, inner) => check_is_no_fraction(inner),
        Expr::Literal(real) if real.is_real() => real.number().map(drop),
        _ => Ok(()),
    }
}

/// Checks the steps of a steps file or a dump.
pub fn steps_file(board: &Board, side: Side, steps: &[Step]) -> Result<(), Located> {
    Checker::new(board, side, board.profile(side).unwrap_or(&board.bridge)).steps(&["steps"], steps)
}

/// Runs `check`, and locates its error at these YAML keys.
fn at(keys: &[&str], check: impl FnOnce() -> Result<()>) -> Result<(), Located> {
    Located::check(keys.iter().map(ToString::to_string).collect(), check)
}

/// Walks steps and expressions, and looks up every name in them.
struct Checker<'a> {
    board: &'a Board,
    side: Side,
    profile: &'a Profile,
    /// The variables that the steps so far have set.
    locals: IndexSet<Name>,
    /// The measurements so far, and whether each is a variable. It is not, if its name was taken.
    measured: Map<bool>,
    /// The script that is being checked, while its steps may capture and measure.
    script: Option<&'a Script>,
    /// While a profile is being checked: a board with that alone.
    alone: Option<Board>,
    /// Otherwise the script is for a record, and only running it shows which of a chip's names that knows.
    has_a_chip: bool,
}

impl<'a> Checker<'a> {
    fn new(board: &'a Board, side: Side, profile: &'a Profile) -> Self {
        Self {
            board,
            side,
            profile,
            locals: IndexSet::new(),
            measured: Map::new(),
            script: None,
            alone: None,
            has_a_chip: true,
        }
    }

    fn values(&self, keys: &[&str], values: &Map<Definition>) -> Result<(), Located> {
        let mut nesting = Nesting::of(values);
        values.iter().try_for_each(|(name, definition)| {
            at(&[keys, &[name.as_str()]].concat(), || {
                ensure!(name.is_identifier(), "`{name}` cannot name a value: use letters, digits and _");
                nesting.check(name)?;
                definition.one_of.iter().try_for_each(|choice| constant(choice).map(drop))?;
                match (&definition.value, &definition.required) {
                    (Some(expr), _) => self.expr(expr, None),
                    (None, Some(_)) => Ok(()),
                    (None, None) => bail!("give a `value`, or say what is `required`"),
                }
            })
        })
    }

    fn sequences(&mut self) -> Result<(), Located> {
        let sequences = &self.profile.sequences;
        let mut nesting = Nesting::of(sequences);
        for (name, sequence) in sequences {
            let keys = ["sequences", name.as_str()];
            self.locals = sequence.takes.keys().cloned().collect();
            self.steps(&[&keys[..], &["steps"]].concat(), &sequence.steps)?;
            at(&keys, || {
                nesting.check(name)?;
                self.optional_expr(sequence.gives.as_ref())
            })?;
        }
        Ok(())
    }

    fn controls(&mut self) -> Result<(), Located> {
        for (name, control) in &self.profile.controls {
            self.locals = ["value".into()].into();
            self.steps(&["controls", name.as_str(), "set"], &control.set)?;
            self.locals.clear();
            at(&["controls", name.as_str()], || {
                ensure!(name.is_identifier(), "`{name}` cannot name a control: use letters, digits and _");
                let is_usable = control.is_readable() || !control.set.is_empty();
                ensure!(is_usable, "a control needs a `register`, or `get` or `set`");
                if let Some(register) = &control.register {
                    self.place(register, Direction::Read)?;
                }
                self.optional_expr(control.get.as_ref())
            })?;
        }
        Ok(())
    }

    fn loops(&mut self) -> Result<(), Located> {
        for (name, auto_loop) in &self.profile.loops {
            at(&["loops", name.as_str()], || {
                for owned in &auto_loop.owns {
                    if let Some(control @ Place::Control(_)) = self.place(owned, Direction::Write)? {
                        bail!("{control} is a control: name the registers or fields that the loop sets");
                    }
                }
                self.expr(&auto_loop.condition, None)?;
                self.step(&Step::Assign(auto_loop.stop.clone()))
            })?;
        }
        Ok(())
    }

    fn modes(&self) -> Result<(), Located> {
        let modes = &self.profile.modes;
        let cell = |cell: &ModeCell| cell.expressions().iter().try_for_each(|choice| self.expr(choice, None));
        for (name, row) in &modes.rows {
            at(&["modes", "rows", name.as_str()], || {
                let columns = modes.columns.len();
                ensure!(row.len() == columns, "the row has {} cells for {columns} columns", row.len());
                row.iter().try_for_each(cell)
            })?;
        }
        for (name, choices) in &modes.choose {
            at(&["modes", "choose", name.as_str()], || cell(choices))?;
        }
        for (index, check) in modes.checks.iter().enumerate() {
            at(&["modes", "where", &index.to_string()], || self.expr(&check.condition, None))?;
        }
        for (name, check) in &modes.shows {
            at(&["modes", "shows", name.as_str()], || {
                serde_json::from_value::<Metric>(name.as_str().into()).context("this is no metric")?;
                self.expr(&check.condition, None)
            })?;
        }
        at(&["modes", "prefer"], || modes.prefer.iter().try_for_each(|prefer| self.expr(prefer, None)))
    }

    fn framing(&self, framing: &Framing) -> Result<()> {
        if let Framing::Headers(headers) = framing {
            headers.check()?;
        }
        framing.expressions().into_iter().try_for_each(|expr| self.expr(expr, None))
    }

    fn video(&self) -> Result<(), Located> {
        let Some(video) = &self.profile.video else { return Ok(()) };
        for (key, expr) in [
            ("width", &video.width),
            ("height", &video.height),
            ("pixel_width", &video.pixel_width),
            ("pixel_height", &video.pixel_height),
            ("interlaced", &video.interlaced),
            ("bottom_first", &video.bottom_first),
            ("button", &video.button),
            ("still", &video.still),
            ("empty", &video.empty),
            ("stated_length", &video.stated_length.as_ref().map(|stated| stated.bytes.clone())),
            ("stated_length", &video.stated_length.as_ref().and_then(|stated| stated.hint.clone())),
            ("pixels", &video.pixels),
            ("shift", &video.shift),
        ] {
            at(&["video", key], || self.optional_expr(expr.as_ref()))?;
        }
        at(&["video", "source"], || match &video.source {
            VideoSource::Iso(iso) => self.optional_expr(iso.at_least.as_ref()),
            VideoSource::Bulk(bulk) => self.expr(&bulk.payload, None),
            VideoSource::Uvc {} | VideoSource::V4l2(_) => Ok(()),
            VideoSource::Port { register, length } => {
                let port = self.board.target(register, self.side, Direction::Read)?;
                ensure!(port.register.is(Attribute::Port), "{port} is no port");
                self.expr(length, None)
            }
        })?;
        at(&["video"], || video.check_suits_source())?;
        at(&["video", "framing"], || self.framing(&video.framing))?;
        for (index, check) in video.whole.iter().enumerate() {
            at(&["video", "whole", &index.to_string()], || self.expr(&check.condition, None))?;
        }
        for (name, format) in &video.formats {
            let mut expressions = format.when.iter().chain(format.codec.expressions());
            at(&["video", "formats", name.as_str()], || {
                format.codec.check()?;
                format.framing.iter().try_for_each(|framing| self.framing(framing))?;
                expressions.try_for_each(|expr| self.expr(expr, None))
            })?;
        }
        at(&["video", "padding"], || {
            ensure!(video.padding != Some(0), "padding comes in runs of at least one byte");
            Ok(())
        })
    }

    fn diagnosis(&mut self) -> Result<(), Located> {
        let diagnosis = &self.profile.diagnosis;
        at(&["diagnosis", "scratch"], || {
            let Some(scratch) = &diagnosis.scratch else { return Ok(()) };
            let register = self.board.target(scratch, self.side, Direction::Write)?.register;
            ensure!(
                register.steady_bits != 0 && register.count.is_none(),
                "{register} is no single value that reads back as written"
            );
            Ok(())
        })?;
        at(&["diagnosis", "memory"], || {
            let Some(memory) = &diagnosis.memory else { return Ok(()) };
            self.expr(&memory.words, None)?;
            self.expr(&memory.bits, None)?;
            for (sequence, takes) in [(&memory.write, &["address", "word"][..]), (&memory.read, &["address"])]
            {
                let with = takes.iter().map(|&name| (name.into(), Expr::Literal(false.into()))).collect();
                self.step(&Step::Do { sequence: sequence.clone(), with })?;
            }
            ensure!(self.profile.sequences[&memory.read].gives.is_some(), "`{}` gives nothing", memory.read);
            Ok(())
        })?;
        at(&["diagnosis", "set"], || self.step(&Step::Assign(diagnosis.set.clone())))
    }

    fn steps(&mut self, keys: &[&str], steps: &[Step]) -> Result<(), Located> {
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

    fn step(&mut self, step: &Step) -> Result<()> {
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

    fn remark(&self, remark: &Remark) -> Result<()> {
        remark.0.iter().try_for_each(|piece| match piece {
            Piece::Words(_) => Ok(()),
            Piece::Decimal(expr) | Piece::Hex(expr) => self.expr(expr, None),
        })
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
    fn place(&self, reference: &Reference, direction: Direction) -> Result<Option<Place>> {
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

    fn optional_expr(&self, expr: Option<&Expr>) -> Result<()> {
        match expr {
            Some(expr) => self.expr(expr, None),
            None => Ok(()),
        }
    }

    /// `named` holds the named values of the field that the result is for.
    fn expr(&self, expr: &Expr, named: Option<&NamedValues>) -> Result<()> {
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

    fn variable(&self, path: &Path) -> Result<()> {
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

fn unknown<'n>(message: String, wrong: &Name, right: impl IntoIterator<Item = &'n Name>) -> anyhow::Error {
    let error = UnknownName::error(wrong, message);
    match did_you_mean(wrong.as_str(), right) {
        Some(hint) => error.hint(hint),
        None => error,
    }
}
