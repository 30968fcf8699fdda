//! Prints what `dump-regs --watch` finds, a line for each change.

use std::io::{self, Write};

use anyhow::{Context, Result};

use crate::cli::printer::Printer;
use crate::error::{Advise, Status};
use crate::host::escape::escape_controls;
use crate::host::signals;
use crate::registers::{Change, ChangeOutput};

/// Writes to stdout unbuffered, so that each line appears when its change does.
pub struct ChangePrinter<'a>(pub &'a Printer);

impl ChangeOutput for ChangePrinter<'_> {
    fn write(&mut self, changes: &[Change]) -> Result<bool> {
        let Self(printer) = self;
        for change in changes {
            if !printer.host.interrupt.wait_until_writable(&io::stdout()) {
                break;
            }
            let line = if printer.json {
                serde_json::to_string(change)?
            } else {
                format!("{:9.3}  {}", change.time, change.difference.as_change())
            };
            match writeln!(io::stdout(), "{}", escape_controls(&line)) {
                Err(error) if error.kind() == io::ErrorKind::BrokenPipe => return Ok(false),
                written => written.context("cannot write stdout").status(Status::File)?,
            }
        }
        Ok(true)
    }

    fn is_closed(&self) -> bool {
        signals::is_stdout_closed()
    }
}
