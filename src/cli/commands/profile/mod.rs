//! `profile`: what can be done with profiles and no camera.

mod blocks;
mod check;
mod list;
mod reference;
mod registers;

use std::fmt::{self, Display};

use anyhow::Result;
use clap::Subcommand;
use serde::Serialize;

use crate::cli::printer::Printer;
use crate::cli::report::write_table;
use crate::profile;
use crate::registers::RegisterPattern;
use crate::session::ProfileChoice;

/// List, show and check profiles, the YAML files that describe chips
#[derive(Subcommand)]
#[command(after_help = "\
Examples:
  bridgecam profile list
  bridgecam profile show ov7620 COMA
  bridgecam profile check my-board.yaml")]
pub enum ProfileCommand {
    /// List the built-in profiles and your own
    #[command(after_help = "Example:\n  bridgecam profile list")]
    List,
    /// Show a profile's registers, controls, modes and sequences
    #[command(after_help = "\
Examples:
  bridgecam profile show ov511plus --sensor ov7640
  bridgecam profile show ov7620 COMA
  bridgecam profile show ov511plus 'BUS_*' M420
  bridgecam profile show ov7620 --yaml > my-sensor.yaml")]
    Show {
        /// The profile's name or path
        name: String,
        /// Only these: a register, field or control, an address, a glob, a range or a space
        #[arg(value_name = "REGISTER")]
        patterns: Vec<RegisterPattern>,
        /// Print the profile's YAML, for a copy to edit
        #[arg(long, conflicts_with = "patterns")]
        yaml: bool,
    },
    /// Check a profile, and list each mistake with its line
    #[command(after_help = "\
Example:
  bridgecam profile check my-board.yaml

The exit status is 2 if there is an error, and 1 if there are only warnings.")]
    Check {
        /// A profile's path or name
        #[arg(value_name = "FILE", required = true)]
        files: Vec<String>,
    },
    /// Print a JSON Schema of profiles and scripts, for completion in an editor
    #[command(after_help = "\
Example:
  bridgecam profile schema > bridgecam.schema.json

Editors that use the YAML language server then need this first line in a profile or script:
  # yaml-language-server: $schema=bridgecam.schema.json")]
    Schema,
}

impl ProfileCommand {
    pub fn run(self, profiles: &ProfileChoice, printer: &mut Printer) -> Result<()> {
        let library = &profiles.library;
        match self {
            Self::List => printer.report(&list::ProfileList::of(library)),
            Self::Show { name, yaml: true, .. } => {
                printer.report(&ProfileText { yaml: library.text(&name)? })
            }
            Self::Show { name, patterns, .. } if !patterns.is_empty() => {
                printer.report(&registers::RegisterReference::picked(
                    &reference::board(&name, profiles)?,
                    &patterns,
                )?);
            }
            Self::Show { name, .. } => printer.report(&reference::ProfileReference::of(&name, profiles)?),
            Self::Check { files } => check::run(&files, library, printer)?,
            Self::Schema => printer.report(&Schema(profile::schema())),
        }
        Ok(())
    }
}

#[derive(Serialize)]
struct ProfileText {
    yaml: String,
}

impl Display for ProfileText {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        // A tab would be printed as an escape.
        f.write_str(&self.yaml.replace('\t', " "))
    }
}

#[derive(Serialize)]
struct Schema(schemars::Schema);

impl Display for Schema {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "{:#}", self.0.as_value())
    }
}

fn joined(items: impl IntoIterator<Item = impl Display>, separator: &str) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(separator)
}
