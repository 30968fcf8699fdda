//! How the three picture commands sum their frames up.

use std::collections::BTreeMap;
use std::fmt::{self, Display};
use std::path::PathBuf;

use serde::Serialize;

use crate::capture::Mode;
use crate::host::plural::counted;
use crate::notation::Name;
use crate::video::Tally;
use crate::video::output::Written;

/// More leftover files than this are named by the first and the last.
const MAX_LISTED: usize = 8;

/// The frames of one stream: how many were whole, and why the others were dropped.
#[derive(Serialize)]
pub struct Summary {
    frames: u64,
    dropped: u64,
    width: Option<usize>,
    height: Option<usize>,
    mode: Option<String>,
    format: Option<Name>,
    measured_fps: Option<f64>,
    /// The dropped frames, by kind.
    drops: BTreeMap<&'static str, u64>,
    button_presses: u64,
    files: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    leftover_files: Vec<String>,
    #[serde(skip)]
    losses: String,
    /// What the files hold, if not all the frames that are counted.
    #[serde(skip)]
    saved: Option<&'static str>,
}

impl Summary {
    pub fn new(tally: &Tally, mode: &Mode) -> Self {
        let alike = if tally.is_mixed { &Tally::default() } else { tally };
        Self {
            frames: tally.whole,
            dropped: tally.dropped(),
            width: alike.size.map(|size| size.width),
            height: alike.size.map(|size| size.height),
            mode: alike
                .mode
                .as_ref()
                .map(Name::to_string)
                .or_else(|| mode.name(alike.size, alike.format.as_ref())),
            format: alike.format.clone(),
            measured_fps: tally.rate().map(|rate| (rate.0 * 1000.0).round() / 1000.0),
            drops: tally.lost.iter().map(|(kind, (count, _))| (kind.key(), *count)).collect(),
            button_presses: tally.button_presses,
            files: Vec::new(),
            leftover_files: Vec::new(),
            losses: tally.losses(),
            saved: None,
        }
    }

    pub fn with_files(self, written: &Written) -> Self {
        let names = |paths: &[PathBuf]| paths.iter().map(|path| path.display().to_string()).collect();
        Self { files: names(&written.files), leftover_files: names(&written.leftovers), ..self }
    }

    /// For a command that keeps only so many of the frames that it saw.
    pub fn of(self, frames: u64) -> Self {
        Self { frames, saved: (frames == 0).then_some("a damaged frame"), ..self }
    }

    /// An output that `is_single` holds one picture, however many frames it was given.
    pub fn in_one_picture(self, is_single: bool) -> Self {
        Self { saved: (is_single && self.frames > 1).then_some("the first frame"), ..self }
    }
}

impl Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}", counted(self.frames, "frame"))?;
        if let Some(mode) = &self.mode {
            write!(f, " of {mode}")?;
        }
        if let Some(rate) = self.measured_fps
            && self.frames > 1
        {
            write!(f, " at {rate:.2} frames/s")?;
        }
        write!(f, ", {} dropped", self.dropped)?;
        if self.button_presses > 0 {
            write!(f, ", button pressed {}", counted(self.button_presses, "time"))?;
        }
        let files: Vec<_> = self.files.iter().map(String::as_str).filter(|&file| file != "-").collect();
        if !files.is_empty() {
            let place = self.saved.map_or(", in".into(), |saved| format!("; {saved} is in"));
            write!(f, "{place} {}", files.join(", "))?;
        }
        writeln!(f)?;
        if self.dropped > 0 {
            writeln!(f, "dropped: {}", self.losses)?;
        }
        match &self.leftover_files[..] {
            [] => Ok(()),
            few if few.len() <= MAX_LISTED => writeln!(f, "left from an earlier run: {}", few.join(", ")),
            many => writeln!(
                f,
                "left from an earlier run: {} files, {} to {}",
                many.len(),
                many[0],
                many[many.len() - 1]
            ),
        }
    }
}

/// Says that another size would have given other frames, which would look just as whole.
#[derive(Serialize)]
pub struct SizeOnTrust {
    pub size_on_trust: bool,
}

impl Display for SizeOnTrust {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "the frames' size is taken on trust")
    }
}
