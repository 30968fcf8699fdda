//! The files that this command reads and writes, so that no output lands on an input or on another output.

mod output;

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::{Error, Result};

pub use output::{OutputFile, is_closed_pipe, replace};

use super::signals::Interruptible;
use crate::error::{Advise, Status};

/// Linux follows no more.
const MAX_SYMLINKS: usize = 40;

static USES: Mutex<Vec<FileClaim>> = Mutex::new(Vec::new());

#[derive(Clone, Copy, PartialEq)]
enum ClaimKind {
    Input,
    /// It has not been written yet.
    Promised,
    Written,
}

struct FileClaim {
    role: ClaimKind,
    /// As the user gave it.
    name: PathBuf,
    path: PathBuf,
    /// Device and inode, which hard links share.
    node: Option<(u64, u64)>,
}

pub fn is_standard_stream(name: &Path) -> bool {
    name == Path::new("-")
}

/// Opens an input that may be long, or a pipe. `-` is stdin.
pub fn open_input(name: &Path) -> Result<Box<dyn Read + Send>> {
    claim_input(name)?;
    Ok(match name == Path::new("-") {
        #[cfg(unix)]
        true => Box::new(Interruptible(filedescriptor::FileDescriptor::dup(&io::stdin())?)),
        #[cfg(not(unix))]
        true => Box::new(io::stdin()),
        false => Box::new(Interruptible(File::open(name)?)),
    })
}

/// Fails if the file is an output. `-` is stdin.
pub fn claim_input(name: &Path) -> Result<()> {
    let Some(input) = FileClaim::of(name, ClaimKind::Input) else { return Ok(()) };
    let mut uses = uses();
    let clash = uses.iter().find(|other| other.role != ClaimKind::Input && other.is(&input));
    let refusal = clash.map(|output| refusal(output, &input));
    // Even then, since a trace is written whatever has gone wrong.
    if !uses.iter().any(|other| other.role == ClaimKind::Input && other.name == name) {
        uses.push(input);
    }
    refusal.map_or(Ok(()), Err)
}

/// Fails if the file has any other use. `-` is stdout.
fn claim_output(name: &Path) -> Result<()> {
    let Some(output) = FileClaim::of(name, ClaimKind::Promised) else { return Ok(()) };
    let mut uses = uses();
    let refusal = uses.iter().find(|other| other.is(&output)).map(|other| refusal(&output, other));
    // A file that is refused counts as written, so that the other output cannot write it either.
    uses.push(if refusal.is_some() { FileClaim { role: ClaimKind::Written, ..output } } else { output });
    refusal.map_or(Ok(()), Err)
}

/// The last word before a file is replaced, for names such as `frame-0007.png` that nobody could claim beforehand.
fn allow_writing(name: &Path) -> Result<()> {
    let Some(output) = FileClaim::of(name, ClaimKind::Written) else { return Ok(()) };
    let mut uses = uses();
    let is_own = |other: &FileClaim| other.role == ClaimKind::Promised && other.name == name;
    if let Some(other) = uses.iter().find(|other| other.is(&output) && !is_own(other)) {
        return Err(refusal(&output, other));
    }
    uses.iter_mut().filter(|other| is_own(other)).for_each(|own| own.role = ClaimKind::Written);
    Ok(())
}

/// Where a name leads through symbolic links, even if no file is there yet.
fn followed(name: &Path) -> PathBuf {
    let target = |link: &PathBuf| Some(link.parent()?.join(fs::read_link(link).ok()?));
    let path =
        std::iter::successors(Some(name.to_owned()), target).take(MAX_SYMLINKS).last().unwrap_or_default();
    let in_its_folder =
        || Some(Path::new(".").join(path.parent()?).canonicalize().ok()?.join(path.file_name()?));
    in_its_folder().unwrap_or(path)
}

impl FileClaim {
    /// `None` for a pipe or a device, which holds nothing that could be lost.
    fn of(name: &Path, role: ClaimKind) -> Option<Self> {
        let stream = if role == ClaimKind::Input { "/dev/stdin" } else { "/dev/stdout" };
        let place = if name == Path::new("-") { Path::new(stream) } else { name };
        let node = match fs::metadata(place) {
            Ok(metadata) if metadata.is_file() => node_of(&metadata),
            Err(_) if place == name => None,
            _ => return None,
        };
        Some(Self { role, name: name.into(), path: followed(place), node })
    }

    fn is(&self, later: &Self) -> bool {
        // The inode of a file that has been replaced may be another's by now.
        let node_now = || fs::metadata(&self.path).ok().and_then(|metadata| node_of(&metadata));
        self.path == later.path
            || (later.node.is_some() && self.node == later.node && node_now() == later.node)
    }
}

#[cfg(unix)]
fn node_of(metadata: &fs::Metadata) -> Option<(u64, u64)> {
    use std::os::unix::fs::MetadataExt;
    Some((metadata.dev(), metadata.ino()))
}

#[cfg(not(unix))]
fn node_of(_: &fs::Metadata) -> Option<(u64, u64)> {
    None
}

fn refusal(output: &FileClaim, other: &FileClaim) -> Error {
    let role = if other.role == ClaimKind::Input { "the input" } else { "another output," };
    Status::Usage
        .error(format!("the output {} is also {role} {}", output.name.display(), other.name.display()))
        .hint("give the output another name")
}

fn uses() -> MutexGuard<'static, Vec<FileClaim>> {
    USES.lock().unwrap_or_else(PoisonError::into_inner)
}
