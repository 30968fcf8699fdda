//! The warnings that a reader needs before trusting a lot's statistics.

use std::collections::HashSet;

use indexmap::IndexMap;

use super::runs::LeftOut;
use super::{Lot, Summary};
use crate::calibration::UnitOutcome;
use crate::host::plural::counted;

const MAX_NAMED: usize = 8;

impl Lot {
    pub fn caveats(&self, summary: &Summary) -> Vec<String> {
        let mut caveats = Vec::new();
        let mut add = |count: usize, noun: &str, text: &str| {
            if count > 0 {
                caveats.push(text.replacen("{}", &counted(count as u64, noun), 1));
            }
        };
        add(summary.unreadable.len(), "record", "{} cannot be read, so the yields may be too high");
        let untested = listed(summary.untested.iter());
        add(
            summary.untested.len(),
            "unit",
            &format!("the yields leave out {{}} with only errors: {untested}"),
        );
        let links = listed(self.links.iter().map(|link| link.display()));
        add(
            self.links.len(),
            "symbolic link",
            &format!("{{}} not followed; name it to have it read: {links}"),
        );

        let unlabelled = || self.runs.counted.iter().filter(|run| run.label.is_none());
        let errors = unlabelled().filter(|run| run.outcome == UnitOutcome::Error).count();
        add(errors, "run", "the yields leave out {} with an error and no label");
        add(
            unlabelled().count() - errors,
            "run",
            "{} without a label: each counts as a unit, so retests cannot be told; use `-d SERIAL=DEVICE`",
        );
        add(
            self.units.iter().filter(|unit| unit.is_retested_after_a_pass).count(),
            "unit",
            "{} tested again after a pass; if labels name sockets and not units, the yields are wrong",
        );
        add(
            self.runs.counted.iter().filter(|run| run.rejudged.is_some()).count(),
            "verdict",
            "{} from `-d record:`, in place of the station's own",
        );

        let LeftOut { copies, replays, simulated, superseded } = summary.left_out;
        add(copies, "duplicate record", "left out: {}");
        add(replays, "replay", "left out: {}");
        add(simulated, "simulated run", "left out: {}, since the lot has real units");
        add(superseded, "record", "left out: {} whose pictures another record judges");
        caveats.extend(self.mixtures(summary));
        caveats
    }

    /// What changes within the lot.
    fn mixtures(&self, summary: &Summary) -> Vec<String> {
        let mut caveats = Vec::new();
        let verdicts = self.runs.counted.iter().filter(|run| run.outcome != UnitOutcome::Error);
        let mut tests: Vec<_> =
            HashSet::<&str>::from_iter(verdicts.map(|run| &*run.test)).into_iter().collect();
        tests.sort();
        if tests.len() > 1 {
            let names = listed(tests.iter());
            caveats.push(format!("a unit passes only if it passes each script that tested it: {names}"));
        }
        let versioned = summary.scripts.iter().filter(|script| script.sha256.is_some());
        if let Some(names) = repeated(versioned.map(|script| (script.name, ""))) {
            caveats.push(format!("the script changes within the lot: {names}"));
        }
        let series = || summary.measurements.iter();
        if let Some(names) = repeated(series().map(|series| (&*series.name, &*series.script))) {
            caveats.push(format!("limits or units change within the lot, and each has its own row: {names}"));
        }
        let varying: Vec<_> =
            series().filter(|series| series.limits_vary).map(|series| &series.name).collect();
        if !varying.is_empty() {
            caveats.push(format!("limits vary by unit, so there is no Cpk: {}", listed(varying.iter())));
        }
        caveats
    }
}

/// Lists the names that occur more than once within one group, if any do.
fn repeated<'a>(names_and_groups: impl Iterator<Item = (&'a str, &'a str)>) -> Option<String> {
    let mut counts = IndexMap::new();
    for key in names_and_groups {
        *counts.entry(key).or_insert(0) += 1;
    }
    counts.retain(|_, count| *count > 1);
    (!counts.is_empty()).then(|| listed(counts.keys().map(|(name, _)| name)))
}

pub(super) fn listed(names: impl ExactSizeIterator<Item: ToString>) -> String {
    let more = names.len().saturating_sub(MAX_NAMED);
    let named = names.take(MAX_NAMED).map(|name| name.to_string()).collect::<Vec<_>>().join(", ");
    let named = named.replace('\n', "\\n");
    if more > 0 { format!("{named} and {more} more") } else { named }
}
