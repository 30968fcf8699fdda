//! Exit statuses and hints, carried inside ordinary `anyhow` chains.
//!
//! The first status and the first hint that an error is given stay with it: the code nearest to
//! the cause knows best.

use std::fmt::{self, Display};

use anyhow::{Error, Result, anyhow};
use serde::{Deserialize, Serialize};

/// Why a command failed. The numbers are the exit statuses that scripts rely on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// A check, limit, read-back or comparison failed.
    Check = 1,
    /// Bad usage, profile, table or script.
    Usage = 2,
    /// No device, no permission, or in use.
    NoDevice = 3,
    /// The device failed, or cannot do this.
    Device = 4,
    /// An input or output file is unusable.
    File = 5,
}

impl Status {
    pub fn error(self, message: impl Display) -> Error {
        anyhow!("{message}").status(self)
    }
}

#[derive(Debug)]
struct Hint(String);

// A `Status` and a `Hint` are attached to an error as context, and add nothing to the message.
impl Display for Status {
    fn fmt(&self, _: &mut fmt::Formatter) -> fmt::Result {
        Ok(())
    }
}

impl Display for Hint {
    fn fmt(&self, _: &mut fmt::Formatter) -> fmt::Result {
        Ok(())
    }
}

/// Adds an exit status, or advice on what to try, to an error.
pub trait Advise {
    fn status(self, status: Status) -> Self;
    fn hint(self, hint: impl Display) -> Self;
}

impl Advise for Error {
    fn status(self, status: Status) -> Self {
        if self.is::<Status>() { self } else { self.context(status) }
    }

    fn hint(self, hint: impl Display) -> Self {
        if self.is::<Hint>() { self } else { self.context(Hint(hint.to_string())) }
    }
}

impl<T> Advise for Result<T> {
    fn status(self, status: Status) -> Self {
        self.map_err(|error| error.status(status))
    }

    fn hint(self, hint: impl Display) -> Self {
        self.map_err(|error| error.hint(hint))
    }
}

/// An error as the user sees it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Failure {
    pub message: String,
    pub hint: Option<String>,
    pub status: u8,
}

impl From<&Error> for Failure {
    fn from(error: &Error) -> Self {
        Self {
            message: message(error),
            hint: error.downcast_ref::<Hint>().map(|hint| hint.0.clone()),
            status: *error.downcast_ref().unwrap_or(&Status::Device) as u8,
        }
    }
}

impl Failure {
    /// Gives `error` this failure's status and hint.
    pub fn attach_to(self, error: Error) -> Error {
        let statuses = [Status::Check, Status::Usage, Status::NoDevice, Status::File];
        let status = statuses.into_iter().find(|&known| known as u8 == self.status).unwrap_or(Status::Device);
        self.hint.into_iter().fold(error.status(status), Advise::hint)
    }
}

/// An error that a trace recorded, raised again.
impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        let error = Self::msg(failure.message.clone());
        failure.attach_to(error)
    }
}

/// The error for a profile's `required` entries that nobody has supplied.
pub fn lacking(what: &str) -> Error {
    Status::Device
        .error(format!("the profile lacks {what}"))
        .hint("supply that in a profile that `extends` this one")
}

/// The error for Ctrl-C, in a command that does not normally end that way.
pub fn interrupted(when: &str) -> Error {
    Status::Check.error(format!("interrupted {when}"))
}

/// The whole chain on one line, outermost first.
pub fn message(error: &Error) -> String {
    let parts = error.chain().map(ToString::to_string).filter(|part| !part.is_empty());
    parts.map(|part| shortened(&part)).collect::<Vec<_>>().join(": ")
}

/// Leaves out the middle of each very long line. Such a line quotes the user's input.
fn shortened(text: &str) -> String {
    const KEPT_AT_EACH_END: usize = 400;
    let line = |line: &str| {
        let mut places = line.char_indices().map(|(at, _)| at);
        match places.nth(KEPT_AT_EACH_END).zip(places.nth_back(KEPT_AT_EACH_END)) {
            Some((head, tail)) => format!("{}…{}", &line[..head], &line[tail..]),
            None => line.into(),
        }
    };
    text.split('\n').map(line).collect::<Vec<_>>().join("\n")
}
