//! Reads the small files that users write: profiles, steps, firmware.
//!
//! Each is remembered, so that a trace can carry it, and a replay finds it there and not on the disk.

use std::cell::RefCell;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use anyhow::{Context, Result, anyhow, ensure};
use indexmap::IndexMap;

use crate::error::{Advise, Status};
use crate::host::files::FileClaims;

const MAX_FILE_BYTES: u64 = 16 << 20;
/// Parsed, it may take a hundred times as much memory.
const MAX_TEXT_BYTES: usize = 4 << 20;
const END_OF_A_DOS_FILE: char = '\u{1A}';

/// Clones share what has been read.
#[derive(Clone, Default)]
pub struct Inputs {
    claims: FileClaims,
    read: Rc<RefCell<IndexMap<PathBuf, Vec<u8>>>>,
}

impl Inputs {
    pub fn new(claims: &FileClaims) -> Self {
        Self { claims: claims.clone(), read: Rc::default() }
    }

    /// Other inputs of the same command, which start out with `files` as if they had been read.
    pub fn holding(&self, files: IndexMap<PathBuf, Vec<u8>>) -> Self {
        Self { claims: self.claims.clone(), read: Rc::new(files.into()) }
    }

    pub fn files(&self) -> IndexMap<PathBuf, Vec<u8>> {
        self.read.borrow().clone()
    }

    pub fn bytes(&self, path: &Path) -> Result<Vec<u8>> {
        if let Some(bytes) = self.read.borrow().get(path) {
            return Ok(bytes.clone());
        }
        self.claims.claim_input(path)?;
        let read = || {
            let mut bytes = Vec::new();
            File::open(path)?.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)?;
            ensure!(bytes.len() as u64 <= MAX_FILE_BYTES, "it is larger than {} MiB", MAX_FILE_BYTES >> 20);
            Ok(bytes)
        };
        let bytes = read().with_context(|| format!("cannot read {}", path.display())).status(Status::File)?;
        self.read.borrow_mut().insert(path.into(), bytes.clone());
        Ok(bytes)
    }

    /// As if it had been saved plainly, whatever its encoding, line ends and kinds of space.
    pub fn text(&self, path: &Path) -> Result<String> {
        let text =
            decoded(&self.bytes(path)?).with_context(|| path.display().to_string()).status(Status::Usage)?;
        // A lone CR is a line end too.
        let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
        Ok(text.replace(['\u{A0}', '\u{202F}'], " ").replace(['\u{FEFF}', '\u{200B}'], ""))
    }
}

fn decoded(bytes: &[u8]) -> Result<String> {
    ensure!(bytes.len() <= MAX_TEXT_BYTES, "a text file has at most {} MiB", MAX_TEXT_BYTES >> 20);
    // `decode` heeds a byte order mark, but some programs write UTF-16 without one.
    let encoding = match bytes {
        [b'P', b'K', 3, 4, ..] | [0xD0, 0xCF, 0x11, 0xE0, ..] => {
            return Err(anyhow!("this is a workbook or an archive, not text").hint("save the sheet as CSV"));
        }
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => {
            return Err(anyhow!("UTF-32 is not read").hint("save the file as UTF-8"));
        }
        [1..=0x7F, 0, _, 0, ..] => encoding_rs::UTF_16LE,
        [0, 1..=0x7F, 0, ..] => encoding_rs::UTF_16BE,
        _ if str::from_utf8(bytes).is_ok() => encoding_rs::UTF_8,
        _ => encoding_rs::WINDOWS_1252,
    };
    let text = encoding.decode(bytes).0;
    let text = text.trim_end_matches(['\0', END_OF_A_DOS_FILE]);
    ensure!(!text.contains('\0'), "this is binary data, not text");
    Ok(text.into())
}
