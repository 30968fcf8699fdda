//! Checks the files that a replay was given against the digests in its trace.

use std::path::Path;

use anyhow::Result;

use crate::error::{Advise, Status};
use crate::profile::Library;
use crate::trace::{FileDigest, sha256};

/// Fails if the replay has read nothing in place of a file that the trace has `withheld`.
///
/// A changed file gets a warning, since replaying with one is how a fix is tried out.
pub fn check(withheld: &[FileDigest], library: &Library) -> Result<()> {
    if withheld.is_empty() {
        return Ok(());
    }
    let read: Vec<_> =
        library.inputs.files().into_iter().map(|(path, bytes)| (path, sha256(&bytes))).collect();
    let mut others: Vec<_> =
        read.iter().filter(|(_, digest)| withheld.iter().all(|file| file.sha256 != *digest)).collect();
    let mut missing = Vec::new();
    for file in withheld.iter().filter(|file| read.iter().all(|(_, digest)| file.sha256 != *digest)) {
        if others.is_empty() {
            missing.push(file.name.as_str());
            continue;
        }
        let namesake =
            others.iter().position(|(path, _)| path.file_name() == Path::new(&file.name).file_name());
        let (path, _) = others.remove(namesake.unwrap_or(0));
        log::warn!(
            "{} differs from the {} that the trace was recorded with, by its digest",
            path.display(),
            file.name
        );
    }
    if missing.is_empty() {
        return Ok(());
    }
    Err(Status::File
        .error(format!("the trace was recorded with {}, of which it holds only the digest", missing.join(", ")))
        .hint("give each file as the recorded command did (see `bridgecam decode`), or in a folder of BRIDGECAM_PROFILES; --trace-files puts them into a trace"))
}
