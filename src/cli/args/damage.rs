//! What the picture commands do about damaged frames, and what they say of those that they keep.

use std::fmt::{self, Display};

use anyhow::Result;
use clap::Args;
use serde::Serialize;

use crate::cli::printer::Printer;
use crate::error::{Advise, Status};
use crate::video::{Extent, Frame, Tally};

#[derive(Args)]
pub struct DamageArgs {
    /// Write and show damaged frames too, marked as damaged
    #[arg(long, help_heading = "Damaged frames")]
    pub keep_damaged: bool,
    /// Exit with status 1 if any frame was lost
    #[arg(long, help_heading = "Damaged frames")]
    pub strict: bool,
}

impl DamageArgs {
    /// Lost frames fail the command only if none was whole, or with `--strict`.
    pub fn judge(&self, tally: &Tally) -> Result<()> {
        self.verdict(tally).hint(if self.keep_damaged {
            "the damaged frames are in the output, and marked as damaged in every format except .yuv"
        } else {
            "--keep-damaged writes the damaged frames too"
        })
    }

    /// Like `judge`, for a caller with a better hint.
    pub fn verdict(&self, tally: &Tally) -> Result<()> {
        match (tally.whole, tally.dropped()) {
            (_, 0) => Ok(()),
            (0, _) => Err(Status::Check.error(format!("no frame was whole; damaged: {}", tally.losses()))),
            _ if self.strict => Err(Status::Check.error(format!("frames were lost: {}", tally.losses()))),
            _ => Ok(()),
        }
    }
}

/// The damaged frames that were kept.
#[derive(Serialize)]
pub struct KeptDamage {
    /// Listed only for JSON, since a stream may run for days.
    damaged_frames: Option<Vec<DamagedFrame>>,
}

impl KeptDamage {
    pub fn new(options: &DamageArgs, printer: &Printer) -> Self {
        Self { damaged_frames: (printer.json && options.keep_damaged).then(Vec::new) }
    }

    /// Says nothing of a whole frame.
    pub fn tell(&mut self, frame: &Frame) {
        let Some(damage) = &frame.raw.damage else { return };
        let damaged = DamagedFrame {
            frame: frame.number,
            kind: damage.kind.key(),
            detail: damage.detail.clone(),
            extent: Extent::of(frame),
            no_picture: frame.obstacle.clone().or_else(|| frame.refusal.clone()),
        };
        log::info!("{damaged}");
        if let Some(list) = &mut self.damaged_frames {
            list.push(damaged);
        }
    }

    pub fn report(&self, printer: &mut Printer) {
        if self.damaged_frames.is_some() {
            printer.report(self);
        }
    }
}

impl Display for KeptDamage {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.damaged_frames.iter().flatten().try_for_each(|damaged| writeln!(f, "{damaged}"))
    }
}

#[derive(Serialize)]
struct DamagedFrame {
    frame: u64,
    kind: &'static str,
    detail: String,
    #[serde(flatten)]
    extent: Extent,
    /// Why nothing of it could be decoded.
    no_picture: Option<String>,
}

impl Display for DamagedFrame {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "frame {} is damaged: {} ({}: {})", self.frame, self.extent, self.kind, self.detail)?;
        self.no_picture.iter().try_for_each(|reason| write!(f, "; it has no picture, since {reason}"))
    }
}
