use std::fmt::{self, Display};
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::Args;
use serde::Serialize;

use super::options::{ModeOptions, open_output};
use super::sink::{DamageOptions, Sink, Summary, counted};
use super::{Console, Global};
use crate::camera::modes::{self, Mode};
use crate::camera::{FrameReader, SensorChoice};
use crate::error::{Advise, Status};
use crate::profile::{Board, Library};
use crate::trace::{Device, Follower, Input, Reader};
use crate::video::framing::StoredFrames;
use crate::video::output::Kind;

/// Turn a USB capture, or undecoded frames, into pictures
#[derive(Args)]
#[command(after_help = "\
Examples:
  bridgecam decode capture.pcapng -o film.y4m
  bridgecam decode frames.bin -p ov511plus -o frame-%04d.png")]
pub struct Decode {
    /// A usbmon capture (pcap or pcapng), or undecoded frames, which need -p; - is stdin
    input: PathBuf,
    /// film.y4m, film.yuv, frame-%04d.png, undecoded frames.bin, or - for Y4M on stdout [default: a summary]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    #[command(flatten)]
    damage: DamageOptions,
    #[command(flatten)]
    mode: ModeOptions,
}

impl Decode {
    pub fn run(self, global: &Global, console: &mut Console) -> Result<()> {
        let input = Input::open(&self.input)?;
        if self.output.as_ref().is_some_and(|output| is_same_file(output, &self.input)) {
            return Err(Status::Usage
                .error("the output is also the input")
                .hint("give the output another name"));
        }
        let output = self.output.as_ref().map(|path| open_output(path, Kind::Y4m, console)).transpose()?;
        let mut sink = Sink::new(output, None, &self.damage, console)?;
        let decoded = match input {
            Input::Capture(reader) => self.capture(*reader, global, &mut sink, console),
            Input::Other { stream, .. } => self.frames(stream, global, &mut sink),
        };
        let files = sink.finish();
        console.report(&Summary::new(&sink.tally, &decoded?, files.as_deref().unwrap_or_default()));
        files?;
        if self.output.is_some() && sink.tally.whole + sink.tally.dropped() == 0 {
            return Err(
                Status::File.error(format!("{} holds no frame of a known camera", self.input.display()))
            )
            .hint("if it began after the camera was plugged in, name the profile with -p");
        }
        self.damage.judge(&sink.tally)
    }

    fn frames(&self, stream: impl Read, global: &Global, sink: &mut Sink) -> Result<Mode> {
        let (library, name) = (Library::new(), self.input.display());
        let Some(bridge) = global.bridge(&library)? else {
            return Err(Status::File.error(format!("{name} is no USB capture of a known kind")))
                .hint("if it holds undecoded frames, name their chip, as in -p ov511plus");
        };
        let sensor =
            if let SensorChoice::Given(sensor) = global.sensor(&library)? { Some(sensor) } else { None };
        let mut frames = StoredFrames::new(stream, bridge.video()?);
        let board = Board { bridge, sensor };
        let (mode, known) = modes::on_paper(&board, &self.mode.request())?;
        let mut reader = FrameReader::new(board, mode.variables.clone());
        sink.begin(&mode);
        while let Some(raw) =
            frames.next_frame().with_context(|| format!("cannot read {name}")).status(Status::File)?
        {
            if !sink.take(reader.read(raw, &known)?, true)? {
                break;
            }
        }
        Ok(mode)
    }

    fn capture(
        &self,
        mut reader: Reader,
        global: &Global,
        sink: &mut Sink,
        console: &mut Console,
    ) -> Result<Mode> {
        let library = Library::new();
        let given = global.bridge(&library)?;
        let bridges = given.clone().map_or_else(|| library.bridges(), |bridge| vec![bridge]);
        let mut follower = Follower::new(bridges, given, self.mode.request());
        let mut camera = None;
        sink.begin(&Mode::default());
        'capture: while let Some(event) = reader.next_event().status(Status::File)? {
            for frame in follower.see(&event)? {
                if *camera.get_or_insert(event.device) != event.device {
                    log::warn!("the frames of a second camera, at {}, are left out", event.device);
                } else if !sink.take(frame, true)? {
                    break 'capture;
                }
            }
        }
        reader.flaws().iter().for_each(|why| log::warn!("{why}"));
        console.report(&Contents { records: reader.records, devices: &follower.devices });
        Ok(Mode::default())
    }
}

fn is_same_file(one: &Path, other: &Path) -> bool {
    matches!((one.canonicalize(), other.canonicalize()), (Ok(one), Ok(other)) if one == other)
}

#[derive(Serialize)]
struct Contents<'a> {
    records: u64,
    devices: &'a [Device],
}

impl Display for Contents<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "{}", counted(self.records, "record"))?;
        self.devices.iter().try_for_each(|device| {
            let id = device.id.map_or_else(|| "????:????".into(), |id| id.to_string());
            writeln!(
                f,
                "device {}  {id}  {}",
                device.address,
                device.profile.as_deref().unwrap_or("no profile")
            )
        })
    }
}
