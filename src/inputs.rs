//! Reads the small files that users write: profiles, steps, firmware.
//!
//! Each is remembered, so that a trace can carry it, and a replay finds it there and not on the disk.

use std::cell::RefCell;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use anyhow::{Context, Result, ensure};
use indexmap::IndexMap;

use crate::error::{Advise, Status};

const LARGEST_FILE: u64 = 16 << 20;

/// Clones share what has been read.
#[derive(Clone, Default)]
pub struct Inputs(Rc<RefCell<IndexMap<PathBuf, Vec<u8>>>>);

impl Inputs {
    pub fn holding(files: IndexMap<PathBuf, Vec<u8>>) -> Self {
        Self(Rc::new(files.into()))
    }

    pub fn files(&self) -> IndexMap<PathBuf, Vec<u8>> {
        self.0.borrow().clone()
    }

    pub fn bytes(&self, path: &Path) -> Result<Vec<u8>> {
        if let Some(bytes) = self.0.borrow().get(path) {
            return Ok(bytes.clone());
        }
        let read = || {
            let mut bytes = Vec::new();
            File::open(path)?.take(LARGEST_FILE + 1).read_to_end(&mut bytes)?;
            ensure!(bytes.len() as u64 <= LARGEST_FILE, "it is larger than {} MiB", LARGEST_FILE >> 20);
            Ok(bytes)
        };
        let bytes = read().with_context(|| format!("cannot read {}", path.display())).status(Status::File)?;
        self.0.borrow_mut().insert(path.into(), bytes.clone());
        Ok(bytes)
    }

    /// However its editor saved it: UTF-8, UTF-16 with a byte order mark, or else Windows-1252.
    pub fn text(&self, path: &Path) -> Result<String> {
        let bytes = self.bytes(path)?;
        let guess =
            if str::from_utf8(&bytes).is_ok() { encoding_rs::UTF_8 } else { encoding_rs::WINDOWS_1252 };
        Ok(guess.decode(&bytes).0.into_owned())
    }
}
