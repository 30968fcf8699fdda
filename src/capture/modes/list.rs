//! Lists a board's modes.

use std::cmp::Reverse;

use anyhow::{Result, ensure};
use indexmap::{IndexMap, IndexSet};
use serde::Serialize;

use super::search::ModeSearch;
use super::{MAX_WORK, Mode};
use crate::bus::RegisterCache;
use crate::notation::{Name, Size};
use crate::profile::{Board, Codec, Hook, ModeRequest, Side};
use crate::steps::{Interpreter, RunLog, Variables};

/// Sizes that no table is likely to list, and that suit any alignment. A mode that takes one has a free size.
const ODD_SIZES: [Size; 2] = [Size { width: 96, height: 64 }, Size { width: 288, height: 224 }];
/// What is listed for a mode that has no size but the one that the user asks for.
const USUAL_SIZES: [Size; 2] = [Size { width: 640, height: 480 }, Size { width: 320, height: 240 }];
/// The hooks whose assumptions are the mode's.
const INIT_HOOKS: [(Side, Hook); 5] = [
    (Side::Bridge, Hook::Init),
    (Side::Bridge, Hook::Configure),
    (Side::Sensor, Hook::Configure),
    (Side::Bridge, Hook::Start),
    (Side::Bridge, Hook::BeforeFrame),
];

/// One line of `probe --modes`.
#[derive(Serialize)]
pub struct ListedMode {
    /// As `--mode` takes it.
    pub name: String,
    pub format: Option<Name>,
    pub width: Option<usize>,
    pub height: Option<usize>,
    /// The sensor's rate, to two decimals. Null if the profile states none.
    pub fps: Option<f64>,
    /// Whether `--size` takes sizes that are not listed, at this rate and in this format.
    pub free_size: bool,
    /// What the profile assumes in setting it up or decoding it.
    pub assumed: Vec<String>,
    /// Why its frames can only be stored as `.bin`.
    pub undecodable: Option<String>,
}

impl ListedMode {
    pub(super) fn new(
        name: String,
        mode: &Mode,
        free_size: bool,
        assumed: Vec<String>,
        undecodable: Option<String>,
    ) -> Self {
        Self {
            name,
            format: mode.format.clone(),
            width: mode.size.map(|size| size.width),
            height: mode.size.map(|size| size.height),
            fps: mode.rate.map(|rate| (rate.0 * 100.0).round() / 100.0),
            free_size,
            assumed,
            undecodable,
        }
    }
}

/// Every mode that has a name of its own: by size from the largest, then by format, then by rate from the highest.
pub fn list(board: &Board, base: &Variables, packet_sizes: &[usize]) -> Result<Vec<ListedMode>> {
    let mut survey = Survey { board, base, packet_sizes, work: 0 };
    let mut found = survey.search(&ModeRequest::default())?;
    let mut requests = vec![ModeRequest::default()];
    // A cell of `any` offers a format only to those who ask for it.
    for format in board.bridge.video()?.formats.keys() {
        if !found.iter().any(|mode| mode.format.as_ref() == Some(format)) {
            let request = ModeRequest { format: Some(format.clone()), ..ModeRequest::default() };
            found.extend(survey.search(&request)?);
            requests.push(request);
        }
    }
    let needs_a_size = |mode: &Mode| mode.size.is_none() && board.bridge.modes.has_column(&"size".into());
    if found.iter().any(needs_a_size) {
        found.retain(|mode| !needs_a_size(mode));
        found.extend(survey.at_sizes(&requests, USUAL_SIZES)?);
    }
    let mut free = survey.at_sizes(&requests, ODD_SIZES)?;
    free.retain(|odd| !found.iter().any(|mode| mode.size == odd.size));
    let rate_and_format = |mode: &Mode| (mode.rate.map(|rate| rate.period()), mode.format.clone());
    let free: IndexSet<_> = free.iter().map(rate_and_format).collect();

    // Of the modes that share a name, `--mode` takes the preferred one.
    found.sort_by(|one, other| one.drawbacks.cmp(&other.drawbacks));
    let mut by_name = IndexMap::new();
    for mode in &found {
        if let Some(name) = mode.name(None, None) {
            by_name.entry(name).or_insert(mode);
        }
    }
    let formats: IndexSet<_> = found.iter().map(|mode| &mode.format).collect();
    by_name.sort_by_cached_key(|_, mode| {
        let format = formats.get_index_of(&mode.format);
        (Reverse(mode.size.map(|size| (size.area(), size.width))), format, rate_and_format(mode).0)
    });
    let mut listed = Vec::new();
    for (name, mode) in by_name {
        listed.extend(survey.describe(name, mode, free.contains(&rate_and_format(mode)))?);
    }
    Ok(listed)
}

/// The searches and rehearsals of one listing, which share a budget.
struct Survey<'a> {
    board: &'a Board,
    base: &'a Variables,
    packet_sizes: &'a [usize],
    work: usize,
}

impl Survey<'_> {
    fn spend(&mut self, work: usize) -> Result<()> {
        const MAX: usize = 8 * MAX_WORK;
        self.work += work;
        ensure!(self.work <= MAX, "listing the modes of {} takes more than {MAX} operations", self.board);
        Ok(())
    }

    fn search(&mut self, request: &ModeRequest) -> Result<Vec<Mode>> {
        let search = ModeSearch::run(self.board, self.base, request, self.packet_sizes)?;
        self.spend(search.cost())?;
        Ok(search.found)
    }

    fn at_sizes(&mut self, requests: &[ModeRequest], sizes: [Size; 2]) -> Result<Vec<Mode>> {
        let mut found = Vec::new();
        for request in requests {
            for size in sizes {
                found.extend(self.search(&ModeRequest { size: Some(size), ..request.clone() })?);
            }
        }
        Ok(found)
    }

    /// `None` if a check in the bridge's `configure` is sure to refuse the mode.
    fn describe(&mut self, name: String, mode: &Mode, free_size: bool) -> Result<Option<ListedMode>> {
        if self.rehearse(mode, &[(Side::Bridge, Hook::Configure)])?.failed_checks > 0 {
            return Ok(None);
        }
        let formats = &self.board.bridge.video()?.formats;
        let format = mode.format.as_ref().and_then(|name| formats.get(name));
        let mut assumed = self.rehearse(mode, &INIT_HOOKS)?.assumed;
        assumed.extend(format.and_then(|format| format.assumed.clone()));
        let undecodable = match format.map(|format| &format.codec) {
            Some(Codec::Refuse(why)) => Some(why.clone()),
            _ => None,
        };
        Ok(Some(ListedMode::new(name, mode, free_size, assumed.into_iter().collect(), undecodable)))
    }

    fn rehearse(&mut self, mode: &Mode, hooks: &[(Side, Hook)]) -> Result<RunLog> {
        let mut registers = RegisterCache::default();
        let mut interpreter = Interpreter::new(self.board.clone(), &mut registers, &mode.variables);
        for &(side, hook) in hooks {
            interpreter.run(side, hook)?;
        }
        self.spend(interpreter.work())?;
        Ok(interpreter.log)
    }
}

/// The modes that differ only in their format.
#[derive(Serialize)]
pub struct ModeFamily {
    /// A row's name, or a size and a rate.
    pub name: String,
    /// Empty if the name says it all.
    pub formats: IndexSet<Name>,
}

impl std::fmt::Display for ModeFamily {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let formats: Vec<_> = self.formats.iter().map(Name::as_str).collect();
        match formats[..] {
            [] => f.write_str(&self.name),
            [format] => write!(f, "{}-{format}", self.name),
            _ => write!(f, "{}-{{{}}}", self.name, formats.join(",")),
        }
    }
}

/// The names that the tables offer unasked, in few lines.
pub fn names(board: &Board, base: &Variables, packet_sizes: &[usize]) -> Result<Vec<ModeFamily>> {
    let mut all = IndexMap::<String, IndexSet<Name>>::new();
    for mode in ModeSearch::run(board, base, &ModeRequest::default(), packet_sizes)?.found {
        let name = Mode { format: None, ..mode.clone() }.name(None, None);
        let formats = all.entry(name.unwrap_or_else(|| "WIDTHxHEIGHT".into())).or_default();
        if mode.row.is_none()
            && let Some(format) = mode.format
        {
            formats.insert(format);
        }
    }
    Ok(all.into_iter().map(|(name, formats)| ModeFamily { name, formats }).collect())
}
