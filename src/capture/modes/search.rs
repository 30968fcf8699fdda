//! Walks a board's mode tables.
//!
//! Candidates are tried in order: sensor rows, packet sizes from the largest, bridge rows.

use std::time::Duration;

use anyhow::{Result, ensure};
use indexmap::IndexSet;

use super::{MAX_WORK, Mode};
use crate::bus::RegisterCache;
use crate::notation::{Expr, Name, Rate, Size, Value};
use crate::profile::{Board, ModeCell, ModeRequest, Side};
use crate::steps::{Interpreter, Variables};

/// The most modes, complete or partial, that one search may try.
const MAX_CANDIDATES: usize = 100_000;

/// A depth-first search through the sensor's and the bridge's mode tables.
pub struct ModeSearch<'a> {
    board: &'a Board,
    request: &'a ModeRequest,
    packet_sizes: &'a [usize],
    pub found: Vec<Mode>,
    pub miss: Miss,
    tried: usize,
    work: usize,
}

/// Why modes that were asked for are ruled out.
#[derive(Default)]
pub struct Miss {
    pub reasons: IndexSet<String>,
    /// How many checks those modes passed before failing. Only the nearest misses are reported.
    checks_passed: usize,
    /// The sensor's picture that the request's crop refers to.
    pub sensor_size: Option<Size>,
}

impl Miss {
    fn add(&mut self, checks_passed: usize, reason: String) {
        if checks_passed > self.checks_passed {
            self.checks_passed = checks_passed;
            self.reasons.clear();
        }
        if checks_passed == self.checks_passed {
            self.reasons.insert(reason);
        }
    }
}

impl<'a> ModeSearch<'a> {
    pub fn run(
        board: &'a Board,
        base: &Variables,
        request: &'a ModeRequest,
        packet_sizes: &'a [usize],
    ) -> Result<Self> {
        let mut search = Self {
            board,
            request,
            packet_sizes,
            found: Vec::new(),
            miss: Miss::default(),
            tried: 0,
            work: 0,
        };
        let mut start = Mode { variables: base.clone().without_modes(), ..Mode::default() };
        start.variables.crop = request.crop;
        let of_the_sensor = search.rows(Side::Sensor, &start)?;
        for draft in search.that_hold_the_crop(of_the_sensor)? {
            for draft in search.packets(draft) {
                for mode in search.rows(Side::Bridge, &draft)? {
                    search.check_and_add(mode)?;
                }
            }
        }
        Ok(search)
    }

    /// The operations and candidates that it took.
    pub fn cost(&self) -> usize {
        self.work + self.tried
    }

    /// `draft` with each way to fill in the table of one side.
    fn rows(&mut self, side: Side, draft: &Mode) -> Result<Vec<Mode>> {
        let mut filled = Vec::new();
        let Some(modes) = self.board.profile(side).map(|profile| &profile.modes) else {
            return Ok(vec![draft.clone()]);
        };
        let common: Vec<_> = modes.choose.iter().collect();
        if modes.rows.is_empty() {
            self.cells(side, &common, draft.clone(), &mut filled)?;
        }
        let asked = self.request.row.as_ref().filter(|&row| modes.rows.contains_key(row));
        for (name, row) in modes.rows.iter().filter(|(name, _)| asked.is_none_or(|asked| asked == *name)) {
            let mut draft = draft.clone();
            match side {
                Side::Sensor => draft.sensor_row = asked.and(Some(name.clone())),
                Side::Bridge => draft.row = Some(name.clone()),
            }
            let cells: Vec<_> = modes.columns.iter().zip(row).chain(common.iter().copied()).collect();
            self.cells(side, &cells, draft, &mut filled)?;
        }
        Ok(filled)
    }

    fn cells(
        &mut self,
        side: Side,
        cells: &[(&Name, &ModeCell)],
        mut draft: Mode,
        filled: &mut Vec<Mode>,
    ) -> Result<()> {
        self.spend(1, 0)?;
        let Some((&(column, cell), rest)) = cells.split_first() else {
            filled.push(draft);
            return Ok(());
        };
        draft.variables.set("any", self.asked(column).unwrap_or_else(|| Value::unknown(column)));
        for value in self.choices(side, cell, &draft.variables)? {
            if side == Side::Sensor || self.was_asked_for(column, &value) {
                let mut draft = draft.clone();
                draft.variables.set_column(side, column, value);
                self.cells(side, rest, draft, filled)?;
            }
        }
        Ok(())
    }

    /// With a crop, only the sensor's modes of the largest size count. Otherwise a rate or a lack of bandwidth could
    /// select a smaller one, in which the same crop is another part of the scene.
    fn that_hold_the_crop(&mut self, drafts: Vec<Mode>) -> Result<Vec<Mode>> {
        let Some(crop) = self.request.crop else { return Ok(drafts) };
        let sensor_size: Expr = "$sensor.size".parse()?;
        let mut sized = Vec::new();
        for draft in drafts {
            match self.evaluate(Side::Bridge, &sensor_size, &draft.variables)? {
                Value::Size(size) => sized.push((Some(size), draft)),
                _ => sized.push((None, draft)),
            }
        }
        let largest = sized.iter().filter_map(|(size, _)| *size).max_by_key(|size| size.area());
        self.miss.sensor_size = largest;
        if let Some(size) = largest.filter(|&size| !crop.lies_in(size)) {
            self.miss.add(0, format!("the crop reaches outside the sensor's {size} pixels"));
            return Ok(Vec::new());
        }
        Ok(sized.into_iter().filter(|(size, _)| *size == largest).map(|(_, draft)| draft).collect())
    }

    fn spend(&mut self, candidates: usize, work: usize) -> Result<()> {
        self.tried = self.tried.saturating_add(candidates);
        self.work += work;
        let board = self.board;
        ensure!(
            self.tried <= MAX_CANDIDATES,
            "the mode tables of {board} have more than {MAX_CANDIDATES} combinations"
        );
        ensure!(self.work <= MAX_WORK, "the mode tables of {board} take more than {MAX_WORK} operations");
        Ok(())
    }

    fn evaluate(&mut self, side: Side, expr: &Expr, variables: &Variables) -> Result<Value> {
        let mut offline = RegisterCache::default();
        let mut interpreter = Interpreter::new(self.board.clone(), &mut offline, variables);
        let value = interpreter.evaluate(side, expr)?;
        self.spend(0, interpreter.work()).map(|()| value)
    }

    /// A cell's values, each once. Unknown ones are left out, unless there is no other.
    fn choices(&mut self, side: Side, cell: &ModeCell, variables: &Variables) -> Result<Vec<Value>> {
        let choices = match cell {
            ModeCell::Range(range) => {
                self.spend(range.high.abs_diff(range.low).try_into()?, 0)?;
                return Ok((range.low..=range.high).map(Value::Number).collect());
            }
            ModeCell::Each(list) => {
                return Ok(match self.evaluate(side, list, variables)? {
                    Value::List(items) => items
                        .iter()
                        .copied()
                        .collect::<IndexSet<_>>()
                        .into_iter()
                        .map(Value::Number)
                        .collect(),
                    single => vec![single],
                });
            }
            ModeCell::Choices(choices) => choices,
        };
        let (mut known, mut unknown) = (Vec::new(), None);
        for choice in choices {
            // Each is compared with those before it.
            self.spend(0, known.len())?;
            match self.evaluate(side, choice, variables)? {
                value if !value.is_known() => unknown = Some(value),
                value if !known.contains(&value) => known.push(value),
                _ => {}
            }
        }
        Ok(if known.is_empty() { unknown.into_iter().collect() } else { known })
    }

    /// `draft` with each packet size that it may have.
    fn packets(&self, draft: Mode) -> Vec<Mode> {
        if self.packet_sizes.is_empty() || self.needed_packet_size().is_some() {
            return vec![draft];
        }
        self.packet_sizes.iter().map(|&size| draft.clone().with_packet_size(size)).collect()
    }

    /// The profile's formula for the least packet size, if it has one. It then picks the alternate setting.
    fn needed_packet_size(&self) -> Option<&'a Expr> {
        self.board.bridge.video.as_ref()?.iso()?.at_least.as_ref()
    }

    fn asked(&self, column: &Name) -> Option<Value> {
        match column.as_str().to_lowercase().as_str() {
            "size" => self.request.size.map(Value::Size),
            "period" => self.request.fps.map(|rate| Value::Number(rate.period().as_nanos() as i64)),
            "format" => self.request.format.clone().map(Value::Word),
            "quality" => self.request.quality.map(Value::Number),
            _ => None,
        }
    }

    fn was_asked_for(&self, column: &Name, value: &Value) -> bool {
        match (self.request.fps.filter(|_| *column == *"period"), self.asked(column)) {
            (Some(asked), Some(exactly)) => {
                exactly == *value || rate_of(value).is_some_and(|rate| asked.stands_for(rate))
            }
            (_, asked) => asked.is_none_or(|asked| asked == *value),
        }
    }

    /// Adds a complete mode to `found`, if it fits the request and passes the profiles' checks.
    fn check_and_add(&mut self, mut mode: Mode) -> Result<()> {
        let lacks =
            |column: &Name| self.asked(column).is_some() && !self.board.bridge.modes.has_column(column);
        if ["size", "period", "format", "quality"].map(Name::from).iter().any(lacks) {
            return Ok(());
        }
        if let Some(need) = self.needed_packet_size().filter(|_| !self.packet_sizes.is_empty()) {
            let need = self.evaluate(Side::Bridge, need, &mode.variables)?.number()?;
            let Some(size) = self.packet_sizes.iter().copied().filter(|&size| size as i64 >= need).min()
            else {
                self.miss.add(0, format!("the camera has no setting for packets of {need} bytes"));
                return Ok(());
            };
            mode = mode.with_packet_size(size);
        }
        let mut offline = RegisterCache::default();
        let mut interpreter = Interpreter::new(self.board.clone(), &mut offline, &mode.variables);
        let mut checks_passed = 0;
        for side in [Side::Sensor, Side::Bridge] {
            let Some(modes) = self.board.profile(side).map(|profile| &profile.modes) else { continue };
            for check in &modes.checks {
                if interpreter.holds(side, &check.condition)? == Some(false) {
                    self.miss.add(checks_passed, check.complaint());
                    return self.spend(0, interpreter.work());
                }
                checks_passed += 1;
            }
            mode.drawbacks.resize(mode.drawbacks.len().max(modes.prefer.len()), false);
            for (drawback, prefer) in mode.drawbacks.iter_mut().zip(&modes.prefer) {
                *drawback |= interpreter.holds(side, prefer)? == Some(false);
            }
        }
        let mut column = |name: &str| interpreter.variable_of(Side::Bridge, &name.into());
        mode.rate = rate_of(&column("period")?);
        if let Value::Size(size) = column("size")? {
            mode.size = Some(size);
        }
        if let Value::Word(format) = column("format")? {
            mode.format = Some(format);
        }
        self.spend(0, interpreter.work())?;
        // With a crop, a mode is usable only if it has a size.
        if mode.size.is_some() || self.request.crop.is_none() {
            self.found.push(mode);
        }
        Ok(())
    }
}

impl Mode {
    fn with_packet_size(mut self, size: usize) -> Self {
        self.packet_size = Some(size);
        self.variables.set("packet", Value::Number(size as i64));
        self
    }
}

fn rate_of(period: &Value) -> Option<Rate> {
    Some(Rate::of_period(Duration::from_nanos(period.number().ok()?.try_into().ok()?)))
}
