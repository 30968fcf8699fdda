//! Where `stream` and `decode` put their frames, and how all three picture commands sum them up.

use std::collections::BTreeMap;
use std::fmt::{self, Display};
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use serde::Serialize;

use super::Console;
use super::options::take_stdout_for;
use crate::camera::modes::Mode;
use crate::error::{Advise, Status};
use crate::notation::Name;
use crate::video::output::{Background, Kind, Offer, Output, OutputFile, is_closed_pipe};
use crate::video::{Frame, Harm, Tally};

#[derive(Args)]
pub struct DamageOptions {
    /// Write damaged frames too, marked as such
    #[arg(long)]
    pub keep_damaged: bool,
    /// Exit with status 1 if any frame was lost
    #[arg(long)]
    strict: bool,
}

impl DamageOptions {
    /// Lost frames fail the command only if none was whole, or with `--strict`.
    pub fn judge(&self, tally: &Tally) -> Result<()> {
        let hint = if self.keep_damaged {
            "the damaged frames are marked in the output"
        } else {
            "--keep-damaged writes what there is of them"
        };
        match (tally.whole, tally.dropped()) {
            (_, 0) => Ok(()),
            (0, _) => Err(Status::Check
                .error(format!("no frame was whole; damaged: {}", tally.losses()))
                .hint(hint)),
            _ if self.strict => {
                Err(Status::Check.error(format!("frames were lost: {}", tally.losses())).hint(hint))
            }
            _ => Ok(()),
        }
    }
}

pub struct Sink {
    pub tally: Tally,
    /// The frames that went to the output, or would have.
    pub kept: u64,
    output: Option<Output>,
    writer: Option<Background>,
    times: Option<OutputFile>,
    keep_damaged: bool,
}

impl Sink {
    pub fn new(
        output: Option<Output>,
        times: Option<&PathBuf>,
        damage: &DamageOptions,
        console: &mut Console,
    ) -> Result<Self> {
        times
            .iter()
            .try_for_each(|path| take_stdout_for(path, console).and_then(|()| OutputFile::check(path)))?;
        let times = times.map(|path| OutputFile::new(path));
        Ok(Self {
            tally: Tally::default(),
            kept: 0,
            output,
            writer: None,
            times,
            keep_damaged: damage.keep_damaged,
        })
    }

    /// Whether the output records a frame's labels.
    pub fn wants_labels(&self) -> bool {
        self.output.as_ref().is_some_and(|output| output.kind == Kind::Png)
    }

    /// Must come before the first frame.
    pub fn begin(&mut self, mode: &Mode) {
        if let Some(mut output) = self.output.take() {
            output.nominal_rate = mode.rate;
            self.writer = Some(Background::start(output));
        }
    }

    /// Counts a frame and passes it on. Without `wait`, a slow output loses it. False once the output has ended.
    pub fn take(&mut self, frame: Frame, wait: bool) -> Result<bool> {
        let mut counted = frame.without_data();
        if frame.is_whole() || self.keep_damaged {
            match self.writer.as_ref().map_or(Offer::Taken, |writer| writer.offer(frame, wait)) {
                Offer::Taken => self.kept += 1,
                Offer::Declined => counted.raw.harm(Harm::SlowOutput.because("the output could not keep up")),
                Offer::Closed => return Ok(false),
            }
        }
        if let Some(times) = &mut self.times {
            let header =
                if self.tally.whole + self.tally.dropped() == 0 { "frame,time,state,button\n" } else { "" };
            let time = counted.raw.time.map(|time| format!("{:.3}", time.as_secs_f64())).unwrap_or_default();
            let state = counted.raw.damage.as_ref().map_or("whole", |damage| damage.harm.key());
            match times.append(&[format!(
                "{header}{},{time},{state},{}\n",
                counted.number,
                u8::from(counted.button)
            )
            .as_bytes()])
            {
                Err(error) if is_closed_pipe(&error) => return Ok(false),
                written => written?,
            }
        }
        self.tally.count(&counted);
        Ok(true)
    }

    /// Waits for the output, and gives its files. A reader that has gone is no error.
    pub fn finish(&mut self) -> Result<Vec<PathBuf>> {
        match self.writer.take().map_or(Ok(Vec::new()), Background::finish) {
            Err(error) if is_closed_pipe(&error) => Ok(Vec::new()),
            finished => finished,
        }
    }
}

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
    #[serde(skip)]
    losses: String,
}

impl Summary {
    pub fn new(tally: &Tally, mode: &Mode, files: &[PathBuf]) -> Self {
        Self {
            frames: tally.whole,
            dropped: tally.dropped(),
            width: tally.size.map(|size| size.width),
            height: tally.size.map(|size| size.height),
            mode: mode.name(tally.size, tally.format.as_ref()),
            format: tally.format.clone(),
            measured_fps: tally.rate().map(|rate| (rate.0 * 1000.0).round() / 1000.0),
            drops: tally.lost.iter().map(|(harm, (count, _))| (harm.key(), *count)).collect(),
            button_presses: tally.button_presses,
            files: files.iter().map(|path| path.display().to_string()).collect(),
            losses: tally.losses(),
        }
    }

    /// For a command that keeps only so many of the frames that it saw.
    pub fn of(self, frames: u64) -> Self {
        Self { frames, ..self }
    }
}

impl Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}", counted(self.frames, "frame"))?;
        self.mode.iter().try_for_each(|mode| write!(f, " of {mode}"))?;
        self.measured_fps
            .filter(|_| self.frames > 1)
            .iter()
            .try_for_each(|rate| write!(f, " at {rate:.2} frames/s"))?;
        write!(f, ", {} dropped", self.dropped)?;
        if self.button_presses > 0 {
            write!(f, ", button pressed {}", counted(self.button_presses, "time"))?;
        }
        let files: Vec<_> = self.files.iter().map(String::as_str).filter(|&file| file != "-").collect();
        if !files.is_empty() {
            write!(f, ", in {}", files.join(", "))?;
        }
        writeln!(f)?;
        if self.dropped > 0 { writeln!(f, "dropped: {}", self.losses) } else { Ok(()) }
    }
}

pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
