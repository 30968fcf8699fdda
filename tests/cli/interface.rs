//! Programs written against a release keep working. `interface.yaml` lists what they may use.
//!
//! Nothing may leave that list, and whatever is new must join it.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{BufRead, BufReader};
use std::process::Stdio;

use serde::Deserialize;
use serde_json::Value;

use crate::support::{Bench, Outcome, commands_in};

#[derive(Deserialize)]
struct Interface {
    global_options: String,
    commands: BTreeMap<String, String>,
    documents: Vec<Document>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Document {
    /// Between them, they give every key.
    from: Vec<String>,
    #[serde(default)]
    stdin: String,
    /// The keys to press, for a command that needs a terminal.
    press: Option<String>,
    /// It prints one document, and runs until it is stopped.
    #[serde(default)]
    runs_on: bool,
    keys: Value,
}

impl Document {
    /// What one of its commands prints. `None` if this system cannot run it.
    fn printed_by(&self, line: &str, bench: &Bench) -> Option<String> {
        let (command, status) = line.split_once(" -> ").unwrap_or((line, "0"));
        let (command, status) = (format!("{command} --json"), status.parse().unwrap());
        match &self.press {
            #[cfg(target_os = "linux")]
            Some(keys) => {
                let options = command.strip_prefix("console ").unwrap();
                Some(crate::console::terminal::Terminal::start(bench, options).press(keys).ends(status))
            }
            #[cfg(not(target_os = "linux"))]
            Some(_) => None,
            None if self.runs_on => {
                let mut child = bench.command(&command).stdout(Stdio::piped()).spawn().unwrap();
                let first = BufReader::new(child.stdout.take().unwrap()).lines().next();
                child.kill().unwrap();
                child.wait().unwrap();
                Some(first.unwrap().unwrap())
            }
            None => {
                Some(Outcome::of(bench.command(&command), self.stdin.clone().into()).exits(status).text())
            }
        }
    }
}

fn promised() -> Interface {
    let text = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cli/interface.yaml"));
    let mut yaml: serde_yaml::Value = serde_yaml::from_str(&text.unwrap()).unwrap();
    yaml.apply_merge().unwrap();
    serde_yaml::from_value(yaml).unwrap()
}

#[track_caller]
fn assert_kept(promised: &BTreeSet<String>, found: &BTreeSet<String>, whose: &str) {
    let (lost, new): (Vec<_>, Vec<_>) =
        (promised.difference(found).collect(), found.difference(promised).collect());
    assert!(lost.is_empty(), "{whose}: programs rely on {lost:?}, which is gone; new: {new:?}");
    assert!(new.is_empty(), "{whose}: add {new:?} to tests/cli/interface.yaml, if it is to be kept for good");
}

/// Each command's options by its `--help`, with `=` after those that take a value.
fn options_by_command(command: &str, all: &mut BTreeMap<String, BTreeSet<String>>) {
    let help = Bench::new().run(&format!("{command} --help")).succeeds().text();
    let listed = help.lines().filter(|line| line.starts_with("  -") || line.starts_with("      --"));
    let options = listed.flat_map(|line| {
        let (names, value) =
            line.trim().split("  ").next().map(|usage| (usage, usage.contains('<'))).unwrap();
        let names = names.split([',', ' ']).filter(|word| word.starts_with('-'));
        names.map(move |name| format!("{name}{}", if value { "=" } else { "" }))
    });
    all.insert(command.into(), options.collect());
    for inner in commands_in(&help) {
        options_by_command(format!("{command} {inner}").trim(), all);
    }
}

#[test]
fn every_command_and_option_is_kept() {
    let (Interface { global_options, commands, .. }, mut found) = (promised(), BTreeMap::new());
    options_by_command("", &mut found);
    assert_kept(&commands.keys().cloned().collect(), &found.keys().cloned().collect(), "bridgecam");
    for (command, options) in commands {
        let options = options.split_whitespace().chain(global_options.split_whitespace());
        assert_kept(&options.map(String::from).collect(), &found[&command], &command);
    }
}

/// The types seen at each path, such as `.units[].passed`. `leaf` names the type of a value that is not looked into.
fn types(
    value: &Value,
    path: String,
    leaf: &dyn Fn(&str, &Value) -> Option<String>,
) -> Vec<(String, String)> {
    match (leaf(&path, value), value) {
        (Some(kind), _) => vec![(path, kind)],
        (_, Value::Object(keys)) => {
            keys.iter().flat_map(|(key, value)| types(value, format!("{path}.{key}"), leaf)).collect()
        }
        (_, Value::Array(items)) => {
            items.iter().flat_map(|item| types(item, format!("{path}[]"), leaf)).collect()
        }
        _ => Vec::new(),
    }
}

fn kind_of(value: &Value) -> &'static str {
    match value {
        Value::Null => "null",
        Value::Bool(_) => "bool",
        Value::Number(_) => "number",
        Value::String(_) => "text",
        Value::Array(_) => "list",
        Value::Object(_) => "map",
    }
}

#[test]
fn every_json_key_is_kept_with_its_type() {
    let bench = Bench::new();
    bench.write("script.yaml", include_str!("../formats/script-1.yaml"));
    bench.write("golden.json", include_str!("../formats/record-1.json"));
    bench.write("margins.yaml", "format: 1\nsteps: [limit: { value: $golden.exposure, marginal_min: 1 }]");
    let store = "store: { eeprom: 24c64, fields: { version: { type: u8, value: 1 } } }";
    bench.write(
        "store.yaml",
        format!("format: 1\nmode: {{ size: 640x480 }}\nsteps: [limit: {{ value: 1, min: 0 }}, {store}]"),
    );
    bench.write("typo.yaml", "format: 1\nextends: ov7620\ncolour: blue");
    bench.write("mended.yaml", "format: 1\nextends: ov511plus");
    bench.write("table.csv", "address,value,mask,wait\n0x12,0x40,0x40,10\n");
    bench.write("plot.yaml", "format: 1\nmode: { size: 320x240 }\nsteps: [measure: { of: colour_error }]");
    for entry in promised().documents {
        let Document { from, keys, .. } = &entry;
        let printed: Option<Vec<_>> = from.iter().map(|line| entry.printed_by(line, &bench)).collect();
        let Some(printed) = printed else { continue };
        let promised: BTreeMap<_, _> =
            types(keys, String::new(), &|_, value| value.as_str().map(String::from)).into_iter().collect();
        let leaf = |path: &str, value: &Value| match (promised.get(path), kind_of(value)) {
            // Null stands in for any type, and the simulator has nothing else for some keys.
            (Some(kind), "null") => Some(kind.clone()),
            (Some(kind), _) if kind == "any" => Some(kind.clone()),
            (None, "null")
                if promised
                    .keys()
                    .any(|key| key.strip_prefix(path).is_some_and(|rest| rest.starts_with(['.', '[']))) =>
            {
                None
            }
            (None, "list" | "map") => None,
            (_, kind) => Some(kind.into()),
        };
        let mut found = Vec::new();
        for document in printed.iter().flat_map(|text| text.lines()) {
            found.extend(types(&serde_json::from_str(document).unwrap(), String::new(), &leaf));
        }
        // Any document may have these, and one entry stands for all.
        let is_common = |path: &str| path.starts_with(".warnings") || path.starts_with(".error.");
        found.retain(|(path, _)| promised.contains_key(path) || !is_common(path));
        let shown = |(path, kind)| format!("{path}: {kind}");
        assert_kept(
            &promised.into_iter().map(shown).collect(),
            &found.into_iter().map(shown).collect(),
            &from[0],
        );
    }
}
