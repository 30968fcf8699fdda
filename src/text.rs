//! Reads the text files that users write, however their editor saved them.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use crate::error::{Advise, Status};

const LARGEST_FILE: u64 = 16 << 20;

/// The whole of a file that is meant to be small.
pub fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let read = || {
        let mut bytes = Vec::new();
        File::open(path)?.take(LARGEST_FILE + 1).read_to_end(&mut bytes)?;
        ensure!(bytes.len() as u64 <= LARGEST_FILE, "it is larger than {} MiB", LARGEST_FILE >> 20);
        Ok(bytes)
    };
    read().with_context(|| format!("cannot read {}", path.display())).status(Status::File)
}

/// UTF-8, or UTF-16 with a byte order mark. Anything else is taken as Windows-1252.
pub fn decode(bytes: &[u8]) -> String {
    let guess = if str::from_utf8(bytes).is_ok() { encoding_rs::UTF_8 } else { encoding_rs::WINDOWS_1252 };
    guess.decode(bytes).0.into_owned()
}
