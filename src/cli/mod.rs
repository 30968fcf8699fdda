//! The command line: arguments in, results and an exit status out. Each command has a file.

mod args;
mod commands;
mod printer;
mod report;

#[cfg(test)]
mod tests;
#[cfg(test)]
mod undo_tests;
mod viewer;

use std::ffi::OsString;
use std::process::ExitCode;

use anyhow::Result;
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::error::{Advise, Status};
use crate::host::escape::is_one_plain_line;
use crate::host::files::FileKind;
use crate::session::{ProfileChoice, Session};
use args::{GlobalArgs, claim_output};
use printer::Printer;
use report::changed_files::ChangedFiles;

/// Capture pictures and debug registers on bridge-chip cameras, UVC webcams and V4L2 or MIPI sensors
#[derive(Parser)]
#[command(
    version,
    max_term_width = 110,
    after_help = "\
Cameras:
  OmniVision bridges  OV511, OV511+, OV519 (EyeToy), OV534 (PlayStation Eye)
  Other bridges       Winbond W99681CF and W9966CF; Philips SAA8116; Sunplus SPCA554A
  UVC webcams         any; registers too on Sonix, Realtek and Leopard Imaging FX3 bridges
  MIPI sensors        through the V4L2 driver of a Linux board, such as a Raspberry Pi
  I2C devices         a sensor or an EEPROM on any Linux I2C adapter

Examples:
  bridgecam snapshot -d sim:ov511plus -o shot.png    take a picture with a simulated camera
  bridgecam probe                                    list your cameras, and the -d for each
  bridgecam profile list                             list the chips that have a profile
  bridgecam help snapshot                            show a command's options and examples

Exit status:
  0 done   1 a check failed   2 bad usage or profile   3 no device, no permission, or in use
  4 the device failed or cannot do this   5 a file is unusable

Manual:
  docs/README.md, in bridgecam's source, lists the guides and the reference pages."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten, next_help_heading = "Global options")]
    global: GlobalArgs,
}

#[derive(Subcommand)]
enum Command {
    Probe(commands::probe::Probe),
    DumpRegs(commands::dump_regs::DumpRegs),
    Poke(commands::poke::Poke),
    Sccb(commands::sccb::Sccb),
    Stream(commands::stream::StreamCommand),
    Snapshot(commands::snapshot::Snapshot),
    Decode(commands::decode::DecodeCommand),
    Measure(commands::measure::Measure),
    Sweep(commands::sweep::Sweep),
    Console(commands::console::ConsoleCommand),
    Run(commands::run::Run),
    Report(commands::report::Report),
    #[command(subcommand)]
    Profile(commands::profile::ProfileCommand),
    #[command(subcommand)]
    Sim(commands::sim::Sim),
    Completions(commands::completions::Completions),
    ManPages(commands::man_pages::ManPages),
    UdevRules(commands::udev_rules::UdevRules),
}

/// A command that can be traced and replayed.
trait DeviceCommand {
    fn run(self, session: &mut Session, printer: &mut Printer) -> Result<()>;

    /// Whether the user gets to see what the camera saw. If not, a trace leaves it out.
    fn gives_pictures(&self) -> bool {
        false
    }
}

pub fn run() -> ExitCode {
    let words: Vec<_> = std::env::args_os().collect();
    let parsed = Cli::command()
        .try_get_matches_from(args::names_first(&Cli::command(), &words))
        .and_then(|matches| Ok((Cli::from_arg_matches(&matches)?, matches)));
    let (Cli { command, mut global }, matches) = match parsed {
        Ok(parsed) => parsed,
        Err(error) => return refuse(&error, &words),
    };
    global.note_command_line(&words, &matches);
    let mut printer = Printer::new(global.json, global.log_level());
    let result = command.run(&global, &mut printer);
    printer.finish(result)
}

impl Command {
    fn run(self, global: &GlobalArgs, printer: &mut Printer) -> Result<()> {
        let mut profiles = ProfileChoice::new(global.profile_options(), &printer.host.files);
        let used = profiles.used.clone();
        match self {
            Self::Run(command) => return command.run(global, printer),
            Self::Probe(command) => {
                in_session(command.with_device_words(global.device_words()), global, profiles, printer)
            }
            Self::DumpRegs(command) => in_session(command, global, profiles, printer),
            Self::Poke(command) => in_session(command, global, profiles, printer),
            Self::Sccb(command) => in_session(command, global, profiles, printer),
            Self::Stream(command) => in_session(command, global, profiles, printer),
            Self::Snapshot(command) => in_session(command, global, profiles, printer),
            Self::Sweep(command) => in_session(command, global, profiles, printer),
            Self::Console(command) => in_session(command, global, profiles, printer),
            Self::Measure(command) if command.needs_a_camera() => {
                in_session(command, global, profiles, printer)
            }
            _ if global.trace.is_some() => {
                Err(Status::Usage.error("--trace is for the commands that talk to a camera"))
            }
            Self::Decode(command) => command.run(&mut profiles, printer),
            Self::Measure(command) => command.run_on_files(&profiles, printer),
            Self::Report(command) => command.run(printer),
            Self::Profile(command) => command.run(&profiles, printer),
            Self::Sim(command) => command.run(printer),
            Self::Completions(command) => command.run(Cli::command(), printer),
            Self::ManPages(command) => command.run(Cli::command(), printer),
            Self::UdevRules(command) => command.run(&profiles, printer),
        }?;
        global.warn_of_unused(&used);
        Ok(())
    }
}

fn in_session(
    command: impl DeviceCommand,
    global: &GlobalArgs,
    profiles: ProfileChoice,
    printer: &mut Printer,
) -> Result<()> {
    let mut devices = global.devices();
    if devices.len() > 1 {
        return Err(Status::Usage.error("only `run` accepts several devices").hint("give -d once"));
    }
    if let Some(path) = &global.trace {
        claim_output(path, FileKind::Capture, printer)?;
    }
    let (device, host) = (devices.pop().unwrap_or_default(), printer.host.clone());
    let options = global.session_options(command.gives_pictures());
    Session::run(device, profiles, options, &host, |session| {
        let result = command.run(session, printer);
        if !session.changed_files.is_empty() {
            printer.report(&ChangedFiles { changed_files: &session.changed_files });
        }
        result
    })
}

/// Shows help or a usage error. A program that asked for JSON or for report files gets that error there too.
fn refuse(error: &clap::Error, words: &[OsString]) -> ExitCode {
    if !error.use_stderr() {
        error.exit();
    }
    let text = error.to_string();
    let first_paragraph = text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
    let message = first_paragraph.split_whitespace().collect::<Vec<_>>().join(" ");
    let refusal = Status::Usage.error(message).hint("--help shows the usage");

    let json = words.iter().any(|argument| argument == "--json");
    let printer = Printer::new(json, log::LevelFilter::Warn);
    commands::run::report_rejection(&Cli::command(), words, &refusal, &printer.host);
    if !json && words.iter().all(|argument| is_one_plain_line(&argument.to_string_lossy())) {
        error.exit();
    }
    printer.finish(Err(refusal))
}
