//! The command line: arguments in, results and an exit status out. Each command has a file.

mod args;
mod commands;
mod console;
mod invocation;
mod report;
mod sink;
#[cfg(test)]
mod tests;
mod times;
mod viewer;
mod watch;

use std::process::ExitCode;

use anyhow::Result;
use clap::{CommandFactory, Parser, Subcommand};

use crate::error::{Advise, Status};
use crate::host::escape::is_one_plain_line;
use console::Console;
use invocation::{GlobalArgs, Invocation};

/// Capture pictures from camera bridge chips and debug their registers
#[derive(Parser)]
#[command(
    version,
    max_term_width = 110,
    after_help = "\
Examples:
  bridgecam probe                                    list the attached cameras
  bridgecam snapshot -d sim:ov511plus -o shot.png    take a picture with a simulated one

Exit status:
  0 done   1 a check failed   2 bad usage or profile   3 no device, no permission, or in use
  4 the device failed or cannot do this   5 a file is unusable"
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
    Decode(commands::decode::Decode),
    Run(commands::run::Run),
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
    fn run(self, invocation: &mut Invocation, console: &mut Console) -> Result<()>;
}

pub fn run() -> ExitCode {
    match Cli::try_parse_from(args::names_first(&Cli::command(), std::env::args_os())) {
        Ok(Cli { command, global }) => {
            let mut console = Console::new(global.json, global.log_level());
            let result = command.run(global, &mut console);
            console.finish(result)
        }
        Err(error) => refuse(&error),
    }
}

impl Command {
    fn run(self, global: GlobalArgs, console: &mut Console) -> Result<()> {
        let (is_traced, mut invocation) =
            (global.trace.is_some(), Invocation::new(global.clone(), &console.host));
        match self {
            Self::Run(command) => return command.run(&global, console),
            Self::Probe(command) => invocation.on_device(command, console),
            Self::DumpRegs(command) => invocation.on_device(command, console),
            Self::Poke(command) => invocation.on_device(command, console),
            Self::Sccb(command) => invocation.on_device(command, console),
            Self::Stream(command) => invocation.on_device(command, console),
            Self::Snapshot(command) => invocation.on_device(command, console),
            _ if is_traced => Err(Status::Usage.error("--trace is for the commands that talk to a camera")),
            Self::Decode(command) => command.run(&mut invocation, console),
            Self::Profile(command) => command.run(&invocation, console),
            Self::Sim(command) => command.run(console),
            Self::Completions(command) => command.run(Cli::command(), console),
            Self::ManPages(command) => command.run(Cli::command(), console),
            Self::UdevRules(command) => command.run(&invocation, console),
        }
        .inspect(|()| invocation.warn_of_idle_options())
    }
}

/// Shows help or a usage error. A program that asked for JSON gets that error as JSON too.
fn refuse(error: &clap::Error) -> ExitCode {
    let json = std::env::args_os().any(|argument| argument == "--json");
    let is_plain = std::env::args_os().all(|argument| is_one_plain_line(&argument.to_string_lossy()));
    if !error.use_stderr() || is_plain && !json {
        error.exit();
    }
    let text = error.to_string();
    let first_paragraph = text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
    let message = first_paragraph.split_whitespace().collect::<Vec<_>>().join(" ");
    Console::new(json, log::LevelFilter::Off)
        .finish(Err(Status::Usage.error(message).hint("--help shows the usage")))
}
