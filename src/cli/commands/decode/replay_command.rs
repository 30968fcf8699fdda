//! The command that replays a trace.
//!
//! A stranger may have written the stored command line. So it is parsed and built anew, with our own
//! device and output names, and quoted; and it is only ever printed.

use std::path::Path;

use clap::CommandFactory;
use clap::parser::ValueSource;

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
                "output" => own_name(&value, command.get_name()),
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

/// An output of the same kind, in the current folder.
fn own_name(stored: &str, command: &str) -> String {
    let extension = ["png", "y4m", "yuv", "bin", "jpg"]
        .into_iter()
        .find(|known| stored.to_lowercase().ends_with(&format!(".{known}")));
    let extension = extension.unwrap_or(match command {
        "stream" => "y4m",
        "snapshot" => "png",
        _ => "bin",
    });
    format!(
        "replay{}.{extension}",
        if stored.contains('%') && ["png", "jpg"].contains(&extension) { "-%04d" } else { "" }
    )
}
