//! The command line: arguments in, results and an exit status out. Each command has a file.

mod console;
mod decode;
mod dump_regs;
mod options;
mod poke;
mod probe;
mod readings;
mod sccb;
mod sim;
mod sink;
mod snapshot;
mod stream;

use std::process::ExitCode;

use anyhow::Result;
use clap::{Parser, Subcommand};

use crate::error::{Advise, Status};
use console::Console;
use options::Global;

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
    global: Global,
}

#[derive(Subcommand)]
enum Command {
    Probe(probe::Probe),
    DumpRegs(dump_regs::DumpRegs),
    Poke(poke::Poke),
    Sccb(sccb::Sccb),
    Stream(stream::Stream),
    Snapshot(snapshot::Snapshot),
    Decode(decode::Decode),
    #[command(subcommand)]
    Sim(sim::Sim),
}

pub fn run() -> ExitCode {
    match Cli::try_parse() {
        Ok(Cli { command, global }) => {
            let mut console = Console::new(global.json, global.log_level());
            let result = command.run(&global, &mut console);
            console.finish(result)
        }
        Err(error) => refuse(&error),
    }
}

impl Command {
    fn run(self, global: &Global, console: &mut Console) -> Result<()> {
        match self {
            Self::Probe(command) => command.run(global, console),
            Self::DumpRegs(command) => command.run(global, console),
            Self::Poke(command) => command.run(global, console),
            Self::Sccb(command) => command.run(global, console),
            Self::Stream(command) => command.run(global, console),
            Self::Snapshot(command) => command.run(global, console),
            Self::Decode(command) => command.run(global, console),
            Self::Sim(command) => command.run(console),
        }
    }
}

/// Shows help or a usage error. A program that asked for JSON gets that error as JSON too.
fn refuse(error: &clap::Error) -> ExitCode {
    if !error.use_stderr() || !std::env::args_os().any(|argument| argument == "--json") {
        error.exit();
    }
    let text = error.to_string();
    let first_paragraph = text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
    let message = first_paragraph.split_whitespace().collect::<Vec<_>>().join(" ");
    Console::new(true, log::LevelFilter::Off)
        .finish(Err(Status::Usage.error(message).hint("--help shows the usage")))
}
