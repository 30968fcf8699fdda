//! The files that a command reads and writes.
//!
//! Every file is created here. One that the user named replaces only an earlier file of its own kind.
//! One whose name we make up replaces nothing.

mod claims;
mod kind;
mod output;
mod rereadable;

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use anyhow::Result;

pub use claims::FileClaims;
pub use kind::{
    CSV_TABLE_MARK, DNG_MARK, FileKind, HTML_START, SVG_MARK, SWEEP_HEADINGS, TABLE_MARK, overlay_heading,
};
pub use output::{OutputFile, empty, folder_of, is_closed_pipe, move_folder, open_shared, replace};
pub use rereadable::RereadableInput;

use super::Host;
use super::signals::Interruptible;

pub fn is_standard_stream(name: &Path) -> bool {
    name == Path::new("-")
}

/// Claims and opens an input that may be long, or a pipe. `-` is stdin.
pub fn open_input(name: &Path, host: &Host) -> Result<Box<dyn Read + Send>> {
    host.files.claim_input(name)?;
    let input = match is_standard_stream(name) {
        // A duplicate, since `Stdin` has a buffer.
        #[cfg(unix)]
        true => std::os::fd::AsFd::as_fd(&io::stdin()).try_clone_to_owned()?.into(),
        #[cfg(not(unix))]
        true => return Ok(Box::new(io::stdin())),
        false => File::open(name)?,
    };
    Ok(Box::new(Interruptible { input, interrupt: host.interrupt.clone() }))
}

/// Whether another program reads this output as it is written.
#[cfg(unix)]
pub fn is_a_pipe(output: &Path) -> bool {
    use std::os::unix::fs::FileTypeExt;

    let path = if is_standard_stream(output) { Path::new("/dev/stdout") } else { output };
    path.metadata().is_ok_and(|metadata| metadata.file_type().is_fifo() || metadata.file_type().is_socket())
}

#[cfg(not(unix))]
pub fn is_a_pipe(output: &Path) -> bool {
    is_standard_stream(output)
}
