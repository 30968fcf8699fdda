//! An input that can be read from its start several times, even if it is a pipe.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard};

use anyhow::Result;
use tempfile::SpooledTempFile;

use super::{is_standard_stream, open_input};
use crate::error::{Advise, Status};
use crate::host::Host;
use crate::host::sync::lock;

/// A longer copy of a pipe moves to a temporary file, which has no name and so never outlives the process.
const MAX_COPY_IN_MEMORY: usize = 4 << 20;

/// Gives independent readers of one input. A file is opened again for each.
///
/// A pipe is copied as it is read, so that no reader waits for more than it asks for. The copying ends once this is
/// dropped and only one reader is left.
pub struct RereadableInput {
    pub name: PathBuf,
    host: Host,
    spool: Option<SharedSpool>,
}

impl RereadableInput {
    /// `-` is stdin.
    pub fn open(name: &Path, host: &Host) -> Result<Self> {
        let mut spool = None;
        if is_standard_stream(name) || !name.is_file() {
            let (pipe, copy) = (open_input(name, host)?, Ok(SpooledTempFile::new(MAX_COPY_IN_MEMORY)));
            spool = Some(SharedSpool(Arc::new(Mutex::new(Spool { pipe: Some(pipe), length: 0, copy }))));
        }
        Ok(Self { name: name.into(), host: host.clone(), spool })
    }

    pub fn is_a_pipe(&self) -> bool {
        self.spool.is_some()
    }

    pub fn reader(&self) -> Result<Box<dyn Read + Send>> {
        match &self.spool {
            Some(spool) => Ok(Box::new(SpoolReader { spool: spool.clone(), position: 0 })),
            None => open_input(&self.name, &self.host),
        }
    }

    /// Fails if a pipe could not be copied. Only the reader that is furthest ahead can then go on.
    pub fn check_copy(&self) -> Result<()> {
        let Some(spool) = &self.spool else { return Ok(()) };
        let Err(error) = &spool.lock().copy else { return Ok(()) };
        Err(Status::File
            .error(format!("cannot keep a copy of the pipe in {}: {error}", std::env::temp_dir().display()))
            .hint("set TMPDIR to a folder with room, or save the input as a file first"))
    }
}

/// A pipe, with all that has been read of it.
struct Spool {
    /// `None` once it has ended, so that every reader sees the same end.
    pipe: Option<Box<dyn Read + Send>>,
    length: u64,
    /// The copy of what has been read, or the error that ended the copying.
    copy: io::Result<SpooledTempFile>,
}

impl Spool {
    fn read_copy(&mut self, position: u64, buffer: &mut [u8]) -> io::Result<usize> {
        let copy = self.copy.as_mut().map_err(|error| io::Error::other(error.to_string()))?;
        copy.seek(SeekFrom::Start(position))?;
        copy.read(buffer)
    }

    fn read_pipe(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Some(pipe) = &mut self.pipe else { return Ok(0) };
        let count = pipe.read(buffer)?;
        if count == 0 && !buffer.is_empty() {
            self.pipe = None;
        }
        if let Ok(copy) = &mut self.copy
            && let Err(error) = copy.seek(SeekFrom::End(0)).and_then(|_| copy.write_all(&buffer[..count]))
        {
            self.copy = Err(error);
        }
        self.length += count as u64;
        Ok(count)
    }
}

#[derive(Clone)]
struct SharedSpool(Arc<Mutex<Spool>>);

impl SharedSpool {
    fn lock(&self) -> MutexGuard<'_, Spool> {
        lock(&self.0)
    }
}

struct SpoolReader {
    spool: SharedSpool,
    position: u64,
}

impl Read for SpoolReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut spool = self.spool.lock();
        let count = if self.position < spool.length {
            spool.read_copy(self.position, buffer)?
        } else {
            if spool.copy.is_ok() && Arc::strong_count(&self.spool.0) == 1 {
                spool.copy = Err(io::Error::other("no other reader is left"));
            }
            spool.read_pipe(buffer)?
        };
        self.position += count as u64;
        Ok(count)
    }
}
