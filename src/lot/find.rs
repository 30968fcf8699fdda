//! Finds the records below some folders, each once.

use std::collections::HashSet;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use chrono::NaiveDateTime;
use serde::Serialize;

use crate::calibration::RECORD_FILE;
use crate::error::{Advise, Status};

#[derive(Default)]
pub struct Found {
    pub records: Vec<PathBuf>,
    pub unreadable: Vec<Unreadable>,
    /// Symbolic links are not followed, since one could lead to the whole disk. These lead to nothing that was read.
    pub links: Vec<PathBuf>,
}

/// A record that cannot be used, or a folder that may hold some.
#[derive(Serialize)]
pub struct Unreadable {
    pub file: String,
    pub reason: String,
}

impl Unreadable {
    pub fn new(path: &Path, reason: impl ToString) -> Self {
        Self { file: path.display().to_string(), reason: reason.to_string() }
    }
}

/// A place may also be a record itself, under any name.
pub fn records(places: &[PathBuf]) -> Result<Found> {
    let (mut found, mut seen, mut waiting) = (Found::default(), HashSet::new(), Vec::new());
    for place in places.iter().rev() {
        let real = place.canonicalize().with_context(|| format!("cannot read {}", place.display()));
        let real = real.status(Status::File).hint("give the folder that `run -o` wrote to")?;
        if real.is_dir() {
            waiting.push((place.clone(), real));
        } else if seen.insert(real.clone()) {
            found.records.push(if place.is_symlink() { real } else { place.clone() });
        }
    }
    while let Some((folder, real)) = waiting.pop() {
        if !seen.insert(real.clone()) {
            continue;
        }
        let mut has_record = false;
        let listed: io::Result<()> = fs::read_dir(&folder).and_then(|mut entries| {
            entries.try_for_each(|entry| {
                let entry = entry?;
                let (name, kind) = (entry.file_name(), entry.file_type()?);
                if name == RECORD_FILE {
                    has_record = true;
                    if !seen.contains(&real.join(name)) {
                        found.records.push(entry.path());
                    }
                } else if kind.is_dir() {
                    waiting.push((entry.path(), real.join(name)));
                } else if kind.is_symlink() && !entry.path().is_file() {
                    found.links.push(entry.path());
                }
                Ok(())
            })
        });
        if let Err(error) = listed {
            found.unreadable.push(Unreadable::new(&folder, error));
        } else if !has_record && number_within_second(&real).is_some() {
            found.unreadable.push(Unreadable::new(&folder, "this unit's folder has no record.json"));
        }
    }
    found.links.retain(|link| !link.canonicalize().is_ok_and(|target| seen.contains(&target)));
    found.links.sort();
    found.records.sort();
    Ok(found)
}

/// `run` names a unit's folder `NAME-TIME`, and further ones in that second `NAME-TIME-2` and so on.
/// `None` for any other name.
pub fn number_within_second(folder: &Path) -> Option<u32> {
    let name = folder.file_name()?.to_str()?;
    let numbered = name.rsplit_once('-').and_then(|(stem, number)| Some((stem, number.parse().ok()?)));
    let (stem, number) = numbered.unwrap_or((name, 1));
    NaiveDateTime::parse_from_str(stem.rsplit_once('-')?.1, "%Y%m%dT%H%M%SZ").ok().map(|_| number)
}
