//! Finds a profile's mistakes before a byte is sent: unknown names, values that cannot fit, cycles.

mod actions;
mod frames;
mod nesting;
mod steps;

use anyhow::{Context, Result, bail, ensure};
use indexmap::IndexSet;

pub use actions::{is_given_variable, script};
pub(super) use frames::frames;
pub(super) use nesting::called_by;

use super::{
    Attribute, Board, BusMaster, Definition, Direction, Framing, Located, ModeCell, Place, Profile, Script,
    Side, Step, UnknownName, VideoSource,
};
use crate::error::Advise;
use crate::measure::Metric;
use crate::notation::{Expr, Map, Name, UnaryOp, constant, did_you_mean};
use nesting::Nesting;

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

/// Refuses a literal such as `1.5` as a register's value. A computed real is rounded, but outside a script a literal
/// one is probably a typing mistake.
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
    /// The measurements so far. The flag is false if a variable already had the name, so that `$name` is not the
    /// measurement.
    measured: Map<bool>,
    /// The script that is being checked, while its steps may capture and measure.
    script: Option<&'a Script>,
    /// While a profile is being checked: a board with that alone.
    alone: Option<Board>,
    /// False if the script is run on a stored record. There is then no profile to check register names against.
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
                serde_json::from_value::<Metric>(name.as_str().into())
                    .context("this is not the name of a metric")?;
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
                ensure!(
                    port.register.is(Attribute::Port),
                    "{port} is not a port: give the register `is: port`"
                );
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
                "{register} is not a single value that reads back as written"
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
}

fn unknown<'n>(message: String, wrong: &Name, right: impl IntoIterator<Item = &'n Name>) -> anyhow::Error {
    let error = UnknownName::error(wrong, message);
    match did_you_mean(wrong.as_str(), right) {
        Some(hint) => error.hint(hint),
        None => error,
    }
}
