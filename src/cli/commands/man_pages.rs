use std::fmt::{self, Display};
use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::{Args, Command};
use clap_mangen::Man;
use clap_mangen::roff::{Roff, bold, roman};
use serde::Serialize;

use crate::cli::printer::Printer;
use crate::error::{Advise, Status};
use crate::host::files::OutputFile;

const SOURCE: &str = concat!(env!("CARGO_PKG_NAME"), " ", env!("CARGO_PKG_VERSION"));

/// Write a man page for each command
#[derive(Args)]
#[command(after_help = "Example:\n  bridgecam man-pages -o ~/.local/share/man/man1")]
pub struct ManPages {
    /// Folder for the pages, created if missing
    #[arg(short, long, value_name = "FOLDER")]
    output: PathBuf,
}

impl ManPages {
    pub fn run(self, program: Command, printer: &mut Printer) -> Result<()> {
        let made = std::fs::create_dir_all(&self.output);
        made.with_context(|| format!("cannot make the folder {}", self.output.display()))
            .status(Status::File)?;
        let mut program = program.disable_help_subcommand(true);
        program.build();
        let mut files = Vec::new();
        for command in with_descendants(&program) {
            let (name, page) = page(command)?;
            let path = self.output.join(name);
            OutputFile::new(&path, &printer.host.files).append(&[&page])?;
            files.push(path.display().to_string());
        }
        printer.report(&WrittenPages { files });
        Ok(())
    }
}

fn with_descendants(command: &Command) -> Vec<&Command> {
    std::iter::once(command).chain(command.get_subcommands().flat_map(with_descendants)).collect()
}

/// Returns the page's file name and its text.
fn page(command: &Command) -> Result<(String, Vec<u8>)> {
    // clap_mangen would run the examples together, and put the source in the place of an empty date.
    let man = Man::new(command.clone().after_help(None::<&str>)).source(SOURCE).date(" ");
    // Hyphenation would break the names of options and devices.
    let mut page = Roff::new().control("nr", ["HY", "0"]).to_roff().into_bytes();
    man.render(&mut page)?;

    let (mut ending, after_help) = (Roff::new(), command.get_after_help().map(ToString::to_string));
    for paragraph in after_help.iter().flat_map(|text| text.split("\n\n")) {
        let headed = paragraph.split_once(":\n").filter(|(heading, _)| heading.split(' ').count() <= 2);
        match headed {
            Some((heading, _)) => ending.control("SH", [heading.to_uppercase().as_str()]),
            None => ending.control("PP", []),
        };
        ending.control("nf", []);
        for line in headed.map_or(paragraph, |(_, text)| text).lines() {
            ending.text([roman(line.trim_start())]);
        }
        ending.control("fi", []);
    }
    if command.get_name() != env!("CARGO_PKG_NAME") {
        ending.control("SH", ["SEE ALSO"]).text([bold(env!("CARGO_PKG_NAME")), roman("(1)")]);
    }
    ending.to_writer(&mut page)?;
    Ok((man.get_filename(), page))
}

#[derive(Serialize)]
struct WrittenPages {
    files: Vec<String>,
}

impl Display for WrittenPages {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.files.iter().try_for_each(|file| writeln!(f, "{file}"))
    }
}
