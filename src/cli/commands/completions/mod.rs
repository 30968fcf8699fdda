//! Shell completion. The scripts in `completions/` only hand over the command line, and show our answer.
//!
//! clap's own scripts would not do: bash's breaks words at `:` and `=`, which most of ours have.
//! An answer comes from profiles and from the system's list of devices. No camera is opened.

mod devices;
mod line;
mod offers;
mod profiles;
mod registers;
mod syntax;

use std::fmt::{self, Display};
use std::sync::Arc;

use anyhow::Result;
use clap::{Arg, Args, Command};
use clap_complete::ArgValueCompleter;
use serde::Serialize;

use crate::cli::printer::Printer;
use crate::host::escape::is_one_plain_line;
use crate::host::messages::Messages;
use crate::profile::{Board, Side};
use line::{CURSOR, PartialLine};
use offers::Completion;
use registers::RegisterUse;
use syntax::Shell;

/// Print a shell completion script
#[derive(Args)]
#[command(after_help = "\
Examples:
  bridgecam completions bash > ~/.local/share/bash-completion/completions/bridgecam
  bridgecam completions fish > ~/.config/fish/completions/bridgecam.fish")]
pub struct Completions {
    /// The shell
    #[arg(ignore_case = true)]
    shell: Shell,
    /// What a script asks about: its line before the part that the shell will replace, that part, and the rest.
    /// Installed scripts outlive a release, so this and the answer's form must stay.
    #[arg(last = true, hide = true, num_args = 3)]
    question: Vec<String>,
}

impl Completions {
    pub fn run(self, program: Command, printer: &mut Printer) -> Result<()> {
        match &self.question[..] {
            [kept, replaced, rest] => {
                // A warning would land in the middle of the line that is being typed.
                let _silenced =
                    Messages::new(log::LevelFilter::Off, printer.host.interrupt.clone()).activate();
                printer.report(&answer(program, self.shell, kept, replaced, rest));
            }
            _ => printer.report(&CompletionScript { script: self.shell.script() }),
        }
        Ok(())
    }
}

/// For the console's line: the names and values on a board that could complete `typed`.
pub fn names_on(board: &Board, home: Side, typed: &str) -> Vec<String> {
    registers::on_a_board(board, home, typed).into_iter().map(|offer| offer.word).collect()
}

pub fn file_names(typed: &str) -> Vec<String> {
    offers::files(typed).into_iter().map(|offer| offer.word).collect()
}

fn answer(program: Command, shell: Shell, kept: &str, replaced: &str, rest: &str) -> CompletionList {
    let line =
        PartialLine::read(program.clone(), shell.split(&format!("{kept}{replaced}{CURSOR}{rest}")).words);
    let typed = shell.split(&format!("{kept}{replaced}"));
    let wants_options = typed.last().starts_with('-');
    let (at, words) = (typed.words.len() - 1, typed.words.into_iter().map(Into::into).collect());
    let (mut program, folder) = (with_completers(program, &line.into()), std::env::current_dir().ok());
    let mut found =
        clap_complete::engine::complete(&mut program, words, at, folder.as_deref()).unwrap_or_default();

    // Options would bury the names that are more likely to be wanted.
    let is_option =
        |found: &clap_complete::CompletionCandidate| found.get_value().as_encoded_bytes().starts_with(b"-");
    if !wants_options && !found.iter().all(is_option) {
        found.retain(|found| !is_option(found));
    }
    let kept = shell.split(kept);
    let offers =
        found.iter().filter_map(Completion::of).filter(|offer| is_one_plain_line(&offer.word)).map(|offer| {
            let word: String = offer.word.chars().skip(kept.last().chars().count()).collect();
            Completion { word: shell.quote(&word, kept.open_quote), ..offer }
        });
    CompletionList { offers: offers.collect() }
}

fn with_completers(command: Command, line: &Arc<PartialLine>) -> Command {
    let name = command.get_name().to_owned();
    let attach = |argument: Arg| {
        let (Some(completer), line) = (completer(&name, &argument), line.clone()) else { return argument };
        argument.add(ArgValueCompleter::new(move |typed: &std::ffi::OsStr| {
            completer(&line, &typed.to_string_lossy()).into_iter().map(Into::into).collect()
        }))
    };
    command.mut_args(attach).mut_subcommands(|inner| with_completers(inner, line))
}

/// For the arguments that clap cannot complete from their type. A positional one goes by its name in `--help`.
fn completer(command: &str, argument: &Arg) -> Option<fn(&PartialLine, &str) -> Vec<Completion>> {
    let shown = || argument.get_value_names()?.first().map(|name| name.as_str());
    Some(match (command, argument.get_long().or_else(shown)?) {
        (_, "device") => devices::devices,
        ("serve", "CHIP") => |_, typed| devices::simulated(typed),
        (_, "profile") => profiles::bridges,
        (_, "sensor") => profiles::sensors,
        ("show", "NAME") | ("check", "FILE") => profiles::any,
        ("show", "REGISTER") => registers::of_a_profile,
        (_, "var") => profiles::variables,
        (_, "sequence") => profiles::sequences,
        (_, "mode") => |line, typed| profiles::of_modes(line, typed, |mode| mode.name(None, None)),
        (_, "size") => |line, typed| profiles::of_modes(line, typed, |mode| mode.size),
        (_, "fps") => |line, typed| profiles::of_modes(line, typed, |mode| mode.rate),
        (_, "format") => |line, typed| profiles::of_modes(line, typed, |mode| mode.format),
        (_, "PATTERN" | "REG" | "bits") => |line, typed| registers::names(line, typed, RegisterUse::Read),
        (_, "set" | "REG=VALUE") => |line, typed| registers::names(line, typed, RegisterUse::Write),
        (_, "REG[=VALUE]") => |line, typed| registers::names(line, typed, RegisterUse::Either),
        ("sweep", "REG=FROM..TO[:STEP]") => |line, typed| match line.value("bits") {
            Some(_) => Vec::new(),
            None => registers::names(line, typed, RegisterUse::Write),
        },
        ("dump-regs", "diff") => {
            |_, typed| [offers::fitting(typed, ["reset".into()]), offers::files(typed)].concat()
        }
        _ => return None,
    })
}

#[derive(Serialize)]
struct CompletionScript {
    script: &'static str,
}

impl Display for CompletionScript {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.script)
    }
}

/// Two lines for each offer: the text to insert, and what it is.
#[derive(Serialize)]
struct CompletionList {
    offers: Vec<Completion>,
}

impl Display for CompletionList {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.offers.iter().try_for_each(|offer| writeln!(f, "{}\n{}", offer.word, offer.about))
    }
}
