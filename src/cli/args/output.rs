//! Checks and claims the files that `-o` and similar options name, before any work is done.

use std::path::Path;

use anyhow::Result;

use crate::cli::printer::Printer;
use crate::error::{Advise, Status};
use crate::host::files::{FileKind, OutputFile, is_standard_stream};
use crate::tables::ExportForm;
use crate::video::output::{Output, OutputFormat};

/// Whether `path` ends in one of `extensions`, in any case.
pub fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|given| extensions.iter().any(|known| given.eq_ignore_ascii_case(known)))
}

/// Claims `path` for a file of `kind`, or stdout for `-`.
pub fn claim_output(path: &Path, kind: FileKind, printer: &mut Printer) -> Result<()> {
    take_stdout_for(path, printer)?;
    OutputFile::check(path, kind, &printer.host.files)
}

/// Claims `path` for registers in the form that its extension asks for.
pub fn claim_export(path: &Path, printer: &mut Printer) -> Result<()> {
    claim_output(path, ExportForm::of(path).file_kind(), printer)
}

/// Prepares an output for pictures.
pub fn open_output(path: &Path, kind_of_stdout: OutputFormat, printer: &mut Printer) -> Result<Output> {
    take_stdout_for(path, printer)?;
    Output::new(path, kind_of_stdout, &printer.host.files)
}

/// If `path` is `-`, reserves stdout for it. The results then go to stderr.
pub fn take_stdout_for(path: &Path, printer: &mut Printer) -> Result<()> {
    if !is_standard_stream(path) {
        return Ok(());
    }
    if printer.json || printer.stdout_is_taken {
        return Err(Status::Usage
            .error("stdout cannot carry two outputs at once")
            .hint("only one of --json and the outputs named `-` can use it; give a file name"));
    }
    printer.stdout_is_taken = true;
    Ok(())
}
