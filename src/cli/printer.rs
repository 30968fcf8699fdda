//! All that is printed: results on stdout, as text or one JSON document, and the rest on stderr.

use std::fmt::Display;
use std::io::{self, BufWriter, Stdout, Write};
use std::path::Path;
use std::process::ExitCode;

use anyhow::{Error, Result};
use log::LevelFilter;
use serde::Serialize;
use serde_json::{Map, Value};

use crate::error::{Advise, Failure, Status};
use crate::host::Host;
use crate::host::escape::escape_controls;
use crate::host::files::{OutputFile, is_standard_stream};
use crate::host::messages::{ActiveMessages, Messages};

/// One command's output, and the owner of its [`Host`] and its [`Messages`].
pub struct Printer {
    pub json: bool,
    /// Stdout carries pictures, so results go to stderr.
    pub stdout_is_taken: bool,
    document: Map<String, Value>,
    /// Results are printed a line at a time. With `--json`, each line is a document.
    in_lines: bool,
    stdout: BufWriter<Stdout>,
    /// The first failure to print a result.
    write_error: Option<io::Error>,
    pub messages: Messages,
    _log_route: ActiveMessages,
    /// Last, so that signals are still caught while `stdout` is dropped.
    pub host: Host,
}

impl Printer {
    pub fn new(json: bool, level: LevelFilter) -> Self {
        let host = Host::default();
        let messages = Messages::new(level, host.interrupt.clone());
        Self {
            json,
            stdout_is_taken: false,
            document: Map::new(),
            in_lines: false,
            stdout: BufWriter::new(io::stdout()),
            write_error: None,
            _log_route: messages.activate(),
            messages,
            host,
        }
    }

    /// Prints results, or adds their keys to the JSON document.
    pub fn report(&mut self, results: &(impl Serialize + Display)) {
        // As a JSON tree, a long list takes many times its own memory.
        match self.json.then(|| serde_json::to_value(results)) {
            Some(Ok(Value::Object(keys))) => self.document.extend(keys),
            _ if self.stdout_is_taken => log::info!("{}", results.to_string().trim_end()),
            _ => self.print(&results.to_string()),
        }
    }

    /// Writes a whole file, or stdout for `-`, and says so.
    pub fn store(&mut self, path: &Path, content: &[u8]) -> Result<()> {
        OutputFile::new(path, &self.host.files).append(&[content])?;
        if self.json
            && let Value::Array(files) = self.document.entry("files").or_insert(Value::Array(Vec::new()))
        {
            files.push(path.display().to_string().into());
        }
        if !is_standard_stream(path) {
            log::info!("saved in {}", path.display());
        }
        Ok(())
    }

    /// Prints what has been reported so far, for a command that goes on running.
    pub fn flush(&mut self) {
        if !self.document.is_empty() {
            let document = Value::Object(std::mem::take(&mut self.document));
            self.print(&format!("{document}\n"));
        }
    }

    pub fn expect_lines(&mut self) {
        self.in_lines = true;
    }

    /// Prints one of many lines. Returns false once nobody reads them.
    pub fn line(&mut self, line: &(impl Serialize + Display)) -> bool {
        let text =
            if self.json { serde_json::to_string(line).unwrap_or_default() + "\n" } else { line.to_string() };
        let written = self.stdout.write_all(escape_controls(&text).as_bytes());
        self.note_write(written)
    }

    fn print(&mut self, text: &str) {
        if !text.is_empty() && !self.host.interrupt.wait_until_writable(&io::stdout()) {
            self.note_write(Err(io::Error::other("interrupted while it was not read")));
            return;
        }
        let written =
            self.stdout.write_all(escape_controls(text).as_bytes()).and_then(|()| self.stdout.flush());
        self.note_write(written);
    }

    /// Returns whether the write succeeded. A closed pipe is not kept as an error.
    fn note_write(&mut self, written: io::Result<()>) -> bool {
        let Err(error) = written else { return true };
        if error.kind() != io::ErrorKind::BrokenPipe {
            self.write_error.get_or_insert(error);
        }
        false
    }

    /// Prints the JSON document and any error, and returns the exit status.
    pub fn finish(mut self, result: Result<()>) -> ExitCode {
        let mut failure = result.err().map(|error| Failure::from(&error));
        if self.json {
            let warnings = self.messages.warnings();
            if !warnings.is_empty() && !self.in_lines {
                self.document.insert("warnings".into(), warnings.into_iter().collect());
            }
            if let Some(failure) = &failure {
                self.document.insert("error".into(), serde_json::json!(failure));
            }
            self.flush();
        }
        // Only if there is something to flush: a blocked output may hold stdout's lock for ever.
        if self.in_lines {
            self.print("");
        }
        if let (None, Some(error)) = (&failure, self.write_error.take()) {
            failure =
                Some(Failure::from(&Error::new(error).context("cannot write stdout").status(Status::File)));
        }
        if let Some(Failure { message, hint, .. }) = &failure {
            self.print_to_stderr(&format!("error: {message}"));
            if let Some(hint) = hint {
                self.print_to_stderr(&format!("hint: {hint}"));
            }
        }
        if let Some(line) = self.host.last_line.get() {
            log::info!("{line}");
        }
        failure.map_or(ExitCode::SUCCESS, |failure| failure.status.into())
    }

    fn print_to_stderr(&self, line: &str) {
        if self.host.interrupt.wait_until_writable(&io::stderr()) {
            let _ = writeln!(io::stderr(), "{}", escape_controls(line));
        }
    }
}
