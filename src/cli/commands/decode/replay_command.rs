//! The command that replays a trace.
//!
//! A stranger may have written the stored command line. So it is parsed and built anew, with our own
//! device and output names, and quoted; and it is only ever printed.

use std::path::Path;

use clap::parser::ValueSource;
use clap::{ArgMatches, CommandFactory};

use crate::cli::Cli;
use crate::cli::args::names_first;
use crate::host::escape::is_one_plain_line;
use crate::host::shell::command_line;

pub fn replay_command(stored: &[String], trace: &Path) -> Option<String> {
    let mut root = Cli::command();
    let all_matches = root.try_get_matches_from_mut(names_first(&root, stored)).ok()?;
    root.build();
    let (mut command, mut matches) = (&root, &all_matches);
    let mut words = vec!["bridgecam".into(), "-d".into(), format!("replay:{}", trace.display())];
    while let Some((name, inner)) = matches.subcommand() {
        if ["console", "decode", "sim"].contains(&name) {
            return None;
        }
        command = command.find_subcommand(name)?;
        matches = inner;
        words.push(name.into());
    }

    for argument in command.get_arguments() {
        let id = argument.get_id().as_str();
        if !matches.try_contains_id(id).unwrap_or(false)
            || matches.value_source(id) != Some(ValueSource::CommandLine)
        {
            continue;
        }
        for value in matches.get_raw(id)?.map(|value| value.to_string_lossy().into_owned()) {
            let value = match id {
                "trace" | "trace_files" | "trace_video" | "trace_no_video" => continue,
                "device" | "all" | "jobs" | "csv" | "junit" => continue,
                "output" if command.get_name() == "run" => "replay".into(),
                "save" => "replay.yaml".into(),
                "output" => own_name(&value, usual_extension(command.get_name(), matches)),
                "plot" => "replay.svg".into(),
                "times" => "replay.csv".into(),
                _ => value,
            };
            match argument.get_long() {
                // A positional value that was stored after `--` would now be taken for an option.
                None if value.starts_with('-') && value != "-" => return None,
                None => words.push(value),
                Some(long) if !argument.get_action().takes_values() => words.push(format!("--{long}")),
                Some(long) if value.starts_with('-') => words.push(format!("--{long}={value}")),
                Some(long) => words.extend([format!("--{long}"), value]),
            }
        }
    }
    words.iter().all(|word| is_one_plain_line(word)).then(|| command_line(words))
}

/// What a command writes to stdout.
fn usual_extension(command: &str, matches: &ArgMatches) -> &'static str {
    match command {
        "stream" => "y4m",
        "snapshot" => "png",
        "sweep" if matches.contains_id("bits") => "yaml",
        "sweep" => "csv",
        _ => "bin",
    }
}

/// An output of the same kind, in the current folder.
fn own_name(stored: &str, usual: &str) -> String {
    const KNOWN: [&str; 12] =
        ["png", "jpg", "dng", "y4m", "yuv", "bin", "svg", "csv", "yaml", "c", "h", "sh"];
    let known = KNOWN.into_iter().find(|known| stored.to_lowercase().ends_with(&format!(".{known}")));
    let extension = known.unwrap_or(usual);
    let is_numbered = stored.contains('%') && ["png", "jpg", "dng"].contains(&extension);
    format!("replay{}.{extension}", if is_numbered { "-%04d" } else { "" })
}
