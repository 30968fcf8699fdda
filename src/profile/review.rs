//! Finds all of a profile's mistakes at once, for `profile check`.
//!
//! Loading stops at the first mistake. So the faulty part is cut out and the rest is loaded again, until it loads.
//! Mistakes that only follow from a cut are not reported.

use std::collections::HashSet;
use std::sync::Arc;

use anyhow::{Error, Result, anyhow};
use serde::Serialize;

use super::check::{self, called_by};
use super::yaml::{Node, Position, Pruning};
use super::{Board, Library, Located, Profile, Side, UnknownName, VideoSource};
use crate::error::{Advise, Failure, Status};
use crate::notation::{Name, did_you_mean};
use crate::profile::Hook;

const MAX_CUTS: usize = 200;

/// The result of `profile check` for one profile.
pub struct Review {
    /// Sorted by file and line.
    pub findings: Vec<ReviewFinding>,
    /// False if a mistake kept the rest from being checked.
    pub is_complete: bool,
}

/// One mistake or warning, with its place.
#[derive(Serialize)]
pub struct ReviewFinding {
    pub file: Arc<str>,
    pub line: usize,
    pub severity: Severity,
    pub message: String,
    pub hint: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// The profile loads all the same.
    Warning,
    Error,
}

impl ReviewFinding {
    /// Fails with `error` itself if that has no line.
    fn new(error: Error, severity: Severity) -> Result<Self> {
        let Some(position) = error.downcast_ref::<Position>().cloned() else { return Err(error) };
        let Failure { message, hint, .. } = Failure::from(&error);
        let message = message.strip_prefix(&format!("{position}: ")).unwrap_or(&message).into();
        Ok(Self { file: position.file, line: position.line, severity, message, hint })
    }
}

impl Library {
    pub fn review(&self, name: &str) -> Result<Review> {
        let (mut tree, name, lineage) = match self.merge(self.origin(name)?) {
            Ok(merged) => merged,
            Err(error) => {
                return Ok(Review {
                    findings: vec![ReviewFinding::new(error, Severity::Error)?],
                    is_complete: false,
                });
            }
        };
        if tree.has("steps") {
            return Err(Status::Usage
                .error(format!("{name} has `steps`, so it is a script and not a profile"))
                .hint("`bridgecam run` and `poke --from FILE --dry-run` check it against a profile"));
        }
        let (mut findings, mut cuts) = (Vec::new(), Vec::new());
        let profile = loop {
            let (Located { keys, error }, is_a_consequence) = match tree.read() {
                Err(mistake) => (mistake, false),
                Ok(read) => {
                    match self.checked(Profile { name: name.clone(), lineage: lineage.clone(), ..read }) {
                        Ok(profile) => break Some(profile),
                        Err(mistake) => {
                            let misses_a_cut_name = misses_a_name_in(&cuts, &mistake.error);
                            (mistake, misses_a_cut_name)
                        }
                    }
                }
            };
            let (error, cut) = (tree.locate(&keys, error), tree.cut(&keys));
            if !is_a_consequence && !cut.as_ref().is_some_and(Pruning::had_lost_a_child) {
                findings.push(ReviewFinding::new(error, Severity::Error)?);
            }
            match cut {
                Some(cut) if !is_essential(&cut) && cuts.len() < MAX_CUTS => cuts.push(cut),
                _ => break None,
            }
        };
        if let Some(profile) = &profile {
            for warning in unreachable(profile, &tree, &cuts) {
                findings.push(ReviewFinding::new(warning, Severity::Warning)?);
            }
        }
        findings.sort_by_key(|finding| (finding.file.clone(), finding.line));
        Ok(Review { findings, is_complete: profile.is_some() })
    }

    /// Checks more than loading does: a bridge's sensors must load, and its references to a sensor must fit one of
    /// them. Its checks of a frame must be decidable.
    fn checked(&self, profile: Profile) -> Result<Arc<Profile>, Located> {
        let bridge = profile.checked()?;
        let (mut first_mistake, mut suits_one, mut boards) = (None, false, Vec::new());
        for (name, sensor) in bridge.sensors.keys().zip(self.sensors_of(&bridge)) {
            let sensor =
                sensor.map_err(|error| Located { keys: vec!["sensors".into(), name.to_string()], error })?;
            let board = Board { bridge: bridge.clone(), sensor: Some(sensor) };
            boards.push(board.clone());
            match check::profile(&board, Side::Bridge, &bridge) {
                Ok(()) => suits_one = true,
                Err(mistake) => first_mistake = first_mistake.or(Some(mistake)),
            }
        }
        if boards.is_empty() {
            boards.push(Board::new(bridge.clone()));
        }
        match first_mistake {
            Some(mistake) if !suits_one => Err(mistake),
            _ => check::frames(&bridge, &boards).map(|()| bridge),
        }
    }
}

/// Whether a link or a whole space was cut. Without that, checking the rest would only give false errors.
fn is_essential(cut: &Pruning) -> bool {
    cut.path.len() <= 2 && (cut.path[0] == *"links" || cut.path[0] == *"spaces")
}

/// Whether the error is about a name that one of the cuts defined.
fn misses_a_name_in(cuts: &[Pruning], error: &Error) -> bool {
    let Some(UnknownName { parts, .. }) = error.downcast_ref() else { return false };
    parts.iter().any(|name| cuts.iter().any(|cut| defines(cut, name)))
}

/// Whether the cut part defined `name`: as a key, as an `also`, or by assigning to a variable.
fn defines(cut: &Pruning, name: &Name) -> bool {
    let sets_it = |assignment: &str| {
        let variable = assignment.split_once('=').and_then(|(left, _)| left.trim().strip_prefix('$'));
        variable.is_some_and(|variable| *name == *variable)
    };
    cut.entries().any(|(key, text)| {
        key == name
            || text.is_some_and(|text| *key == *"also" && *name == *text || text.split(',').any(sets_it))
    })
}

/// A warning for each sequence that nothing runs. The roots are hooks, controls, the memory test, and sequences with an `about`.
fn unreachable(profile: &Profile, tree: &Node, cuts: &[Pruning]) -> Vec<Error> {
    let mut hooks: Vec<_> = Hook::of(profile.side()).iter().map(|hook| hook.name()).collect();
    let has_a_port =
        profile.video.as_ref().is_some_and(|video| matches!(video.source, VideoSource::Port { .. }));
    if has_a_port {
        hooks.push(Hook::BeforeFrame.name());
    }

    let by_cuts =
        cuts.iter().flat_map(Pruning::entries).filter(|(key, _)| **key == *"do").filter_map(|(_, text)| text);
    let mut pending: Vec<_> = hooks.iter().copied().chain(by_cuts).map(Name::from).collect();
    pending.extend(profile.controls.values().flat_map(|control| called_by(&control.set)).cloned());
    pending.extend(
        profile.sequences.iter().filter(|entry| entry.1.about.is_some()).map(|entry| entry.0.clone()),
    );
    pending.extend(profile.diagnosis.memory.iter().flat_map(|memory| [&memory.write, &memory.read]).cloned());
    let mut reached = HashSet::new();
    while let Some(name) = pending.pop() {
        if let Some(sequence) = profile.sequences.get(&name)
            && !reached.contains(&name)
        {
            reached.insert(name);
            pending.extend(called_by(&sequence.steps).into_iter().cloned());
        }
    }
    let warning = |name: &Name| {
        let hint = did_you_mean(name.as_str(), &hooks).unwrap_or_else(|| {
            "run it with `do`, or if it is meant for `poke --sequence`, give it an `about`".into()
        });
        let error = anyhow!("it is unreachable: it is not a hook, and no step that runs calls it");
        tree.locate(&["sequences", name.as_str()], error.hint(hint))
    };
    profile.sequences.keys().filter(|name| !reached.contains(name)).map(warning).collect()
}
