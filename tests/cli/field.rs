//! Each folder in `tests/field` is a capture with what bridgecam must make of it. Its README says how to add one.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use sha2::{Digest, Sha256};

use crate::support::{Bench, Png};

const EXPECTED: &str = "expected.json";
/// Their wording may improve.
const PROSE: [&str; 3] = ["warnings", "message", "hint"];

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Run {
    command: String,
    status: Option<i32>,
    /// The SHA-256 of each file that it wrote, or of a PNG's pixels.
    files: BTreeMap<String, String>,
    /// Each JSON document that it printed.
    output: Vec<Value>,
}

struct Case(PathBuf);

fn cases() -> Vec<Case> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/field");
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.filter(|path| !path.ends_with("README.md")).map(Case).collect()
}

impl Case {
    fn copy(&self) -> Result<Bench> {
        let bench = Bench::new();
        for entry in fs::read_dir(&self.0).context("a case is a folder")? {
            let entry = entry?;
            fs::copy(entry.path(), bench.path("").join(entry.file_name()))?;
        }
        Ok(bench)
    }

    fn capture(&self) -> Result<String> {
        let found = self.copy()?.files().into_iter().find(|name| name.starts_with("capture."));
        found.context("it has no file named capture.*")
    }

    fn run(&self, command: &str) -> Result<Run> {
        let bench = self.copy()?;
        let given = bench.files();
        let outcome =
            bench.run(command.strip_prefix("bridgecam ").context("a command starts with bridgecam")?);
        let digest = |name: String| {
            let bytes = bench.read(&name);
            let content = if name.ends_with(".png") { Png::new(&bytes).pixels.into_raw() } else { bytes };
            (name, hex::encode(Sha256::digest(content)))
        };
        let written =
            bench.files().into_iter().filter(|name| !given.contains(name) && bench.path(name).is_file());
        let documents = serde_json::Deserializer::from_slice(&outcome.stdout).into_iter();
        Ok(Run {
            command: command.into(),
            status: outcome.status,
            files: written.map(digest).collect(),
            output: documents
                .collect::<Result<_, _>>()
                .with_context(|| format!("`{command}` needs --json"))?,
        })
    }

    fn expected(&self) -> Result<Vec<Run>> {
        let text = fs::read(self.0.join(EXPECTED))
            .with_context(|| format!("it has no {EXPECTED}; tests/field/README.md says how to make one"))?;
        Ok(serde_json::from_slice(&text)?)
    }

    fn check(&self) -> Result<()> {
        let (runs, capture) = (self.expected()?, self.capture()?);
        ensure!(runs.iter().any(|run| run.command.contains(&capture)), "no command reads {capture}");
        for expected in runs {
            let seen = self.run(&expected.command)?;
            let lacks_files = seen.files.len() != expected.files.len();
            ensure!(!lacks_files, "`{}` wrote {:?}", expected.command, seen.files.keys());
            holds(&serde_json::to_value(&seen)?, &serde_json::to_value(&expected)?, "")
                .with_context(|| format!("`{}`", expected.command))?;
        }
        Ok(())
    }

    fn usual_commands(&self) -> Result<Vec<String>> {
        let decode = format!("bridgecam decode {} --json", self.capture()?);
        let summary = self.run(&decode)?.output.pop().unwrap_or_default();
        let pictures = if summary["frames"].as_u64() > Some(0) { " -o frames.yuv" } else { "" };
        let replay = summary["trace"]["replay"].as_str().map(|line| line.replace(" --json", "") + " --json");
        Ok([format!("{decode}{pictures}"), format!("{decode} --steps")].into_iter().chain(replay).collect())
    }

    /// Keeps the commands that it has already.
    fn record(&self) -> Result<()> {
        let commands = match self.0.join(EXPECTED).exists() {
            true => self.expected()?.into_iter().map(|run| run.command).collect(),
            false => self.usual_commands()?,
        };
        let mut runs = commands.iter().map(|command| self.run(command)).collect::<Result<Vec<_>>>()?;
        runs.iter_mut().flat_map(|run| &mut run.output).for_each(drop_prose);
        Ok(fs::write(self.0.join(EXPECTED), serde_json::to_string_pretty(&runs)? + "\n")?)
    }
}

fn drop_prose(value: &mut Value) {
    match value {
        Value::Object(keys) => {
            keys.retain(|key, _| !PROSE.contains(&key.as_str()));
            keys.values_mut().for_each(drop_prose);
        }
        Value::Array(items) => items.iter_mut().for_each(drop_prose),
        _ => {}
    }
}

/// A later release may add keys, and change nothing else.
fn holds(seen: &Value, expected: &Value, place: &str) -> Result<()> {
    match (seen, expected) {
        (Value::Object(seen), Value::Object(expected)) => expected.iter().try_for_each(|(key, expected)| {
            let place = format!("{place}/{key}");
            holds(seen.get(key).with_context(|| format!("{place} is missing"))?, expected, &place)
        }),
        (Value::Array(seen), Value::Array(expected)) if seen.len() == expected.len() => (0..seen.len())
            .try_for_each(|index| holds(&seen[index], &expected[index], &format!("{place}/{index}"))),
        _ if seen == expected => Ok(()),
        _ => bail!("{place} is {seen}, not {expected}"),
    }
}

#[test]
fn each_capture_gives_what_is_expected() {
    let to_record = std::env::var_os("RECORD");
    let failure = |case: &Case| {
        let recorded = if case.0.file_name() == to_record.as_deref() { case.record() } else { Ok(()) };
        recorded.and_then(|()| case.check()).err().map(|error| format!("{}: {error:#}", case.0.display()))
    };
    let failures: Vec<_> = cases().iter().filter_map(failure).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
    assert!(cases().len() >= 2);
}

#[test]
fn a_case_fails_without_its_expectation_and_with_a_wrong_one() {
    let folder = Bench::new();
    folder.run("stream -d sim:w99681cf --size 160x120 --frames 2 -o - --trace capture.pcapng").succeeds();
    let case = Case(folder.path(""));
    let complaint = || format!("{:#}", case.check().unwrap_err());
    assert!(complaint().contains("it has no expected.json"));

    case.record().unwrap();
    case.check().unwrap();
    let right = folder.text(EXPECTED);
    for (old, new, place) in [
        ("\"frames\": 2", "\"frames\": 3", "/frames is 2, not 3"),
        ("\"frames.yuv\": \"", "\"frames.yuv\": \"0", "/files/frames.yuv is"),
        ("\"status\": 0", "\"status\": 1", "/status is 0, not 1"),
        (&right, "[]", "no command reads capture.pcapng"),
    ] {
        folder.write(EXPECTED, right.replacen(old, new, 1));
        assert!(complaint().contains(place), "{}", complaint());
    }
}
