mod bus_devices;
mod bus_log;
mod capture;
mod contents;
mod diff;
mod export;
mod packets;
mod picture_file;
mod plain;
mod proposals;
mod reading;
mod replay_command;

use std::io::Read;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use clap::builder::Resettable;
use clap::{Arg, Args};

use crate::analysis::DeviceFilter;
use crate::capture::{FileSource, FrameSink, Mode};
use crate::cli::args::{
    DamageArgs, I2cTargetArgs, ModeArgs, PictureArgs, PixelArgs, has_extension, standard_format,
    stored_length,
};
use crate::cli::printer::Printer;
use crate::cli::report::{FrameDisplay, SizeOnTrust, Summary};
use crate::cli::viewer::ViewerArgs;
use crate::error::{Advise, Status};
use crate::notation::parse_time;
use crate::profile::{Board, ModeRequest};
use crate::session::ProfileChoice;
use crate::trace::Input;
use crate::video::Tally;
use crate::video::input::PictureKind;
use crate::video::output::{Output, OutputFormat};

/// Turn a USB capture, I2C log, trace or raw frames into pictures or a register log
#[derive(Args)]
#[command(after_help = "\
Examples:
  bridgecam decode capture.pcapng
  bridgecam decode capture.pcapng -o video.y4m
  bridgecam decode capture.pcapng --until 2s --preview --stats
  bridgecam decode capture.pcapng --log
  bridgecam decode unknown-camera.pcap --packets
  bridgecam decode working.pcap --diff failing.pcapng
  bridgecam decode i2c.csv --address 0x36 --index-bits 16 --steps
  bridgecam decode whole-bus.pcapng --only 1.2 --no-video -o small.pcapng
  bridgecam decode dump.raw
  bridgecam decode dump.raw --format SRGGB10P --size 1920x1080 -o picture.png
  bridgecam decode frames.bin -p ov511plus -o frame-%04d.png

For raw frames of unknown layout, leave out --format and --size: decode then proposes them.")]
#[command(
    mut_arg("address", |arg| of_a_bus(arg, "In an I2C log, only the device at this 7-bit address; with --sensor, that sensor is there")),
    mut_arg("format", |arg| arg.help("The pixel format of raw frames, such as SRGGB10P, YUYV or nv12; with -p or a capture, the chip's own format")),
    mut_arg("index_bits", |arg| of_a_bus(arg, "Register address width of devices without a profile: 8 or 16")),
    mut_arg("value_bits", |arg| of_a_bus(arg, "Their value width: 8 or 16; if only one width is given, the other is 8")),
)]
pub struct DecodeCommand {
    /// A USB capture, I2C log or trace; PNG, JPEG, Y4M or bridgecam's DNG; raw frames (with --format); a chip's undecoded frames (with -p); - is stdin
    input: PathBuf,
    /// A .y4m, .yuv or undecoded .bin file, numbered frame-%04d.png or .dng files, or a trimmed .pcapng; - is Y4M on stdout [default: a summary]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// List every register access
    #[arg(long, group = "listing", conflicts_with = "output")]
    log: bool,
    /// With --log, also show the bridge's bus traffic, polls and all requests
    #[arg(long, requires = "log")]
    raw: bool,
    /// List video and other non-control packets, with their first and last bytes
    #[arg(long, group = "listing", conflicts_with = "output")]
    packets: bool,
    /// Print the writes and delays as steps for `poke --from`; -o saves them as .yaml, .c, .h, .csv or .sh
    #[arg(long, group = "listing")]
    steps: bool,
    /// Compare the initialisation with another capture's; exit status 1 if they differ
    #[arg(long, value_name = "FILE", group = "listing", conflicts_with = "output")]
    diff: Option<PathBuf>,
    /// Only this device: BUS.ADDRESS such as 1.2, or an id such as 05a9:a511
    #[arg(long, value_name = "DEVICE", help_heading = "Filters")]
    only: Option<DeviceFilter>,
    /// Only from this time in the capture, such as 1.5s
    #[arg(long, value_name = "TIME", value_parser = parse_time, help_heading = "Filters")]
    since: Option<Duration>,
    /// Only up to this time
    #[arg(long, value_name = "TIME", value_parser = parse_time, help_heading = "Filters")]
    until: Option<Duration>,
    /// Leave picture data out of a .pcapng output
    #[arg(long, requires = "output", help_heading = "Filters")]
    no_video: bool,
    #[command(flatten)]
    target: I2cTargetArgs,
    #[command(flatten)]
    mode: ModeArgs,
    #[command(flatten)]
    pixels: PixelArgs,
    #[command(flatten)]
    viewer: ViewerArgs,
    #[command(flatten)]
    picture: PictureArgs,
    #[command(flatten)]
    damage: DamageArgs,
}

/// Here the widths need no `--address`, since a capture shows which devices there are.
fn of_a_bus(arg: Arg, help: &'static str) -> Arg {
    arg.requires(Resettable::Reset).global(false).help(help)
}

impl DecodeCommand {
    pub fn run(self, profiles: &mut ProfileChoice, printer: &mut Printer) -> Result<()> {
        if self.since.zip(self.until).is_some_and(|(since, until)| since > until) {
            return Err(Status::Usage.error("--since is later than --until"));
        }
        if self.no_video && !self.exports() {
            return Err(Status::Usage.error("--no-video is for a .pcapng output"));
        }
        if self.viewer.is_asked_for() && !self.gives_pictures() {
            return Err(Status::Usage
                .error("--preview and --stats are for pictures")
                .hint("leave out --log, --packets, --steps, --diff and a .pcapng output"));
        }
        if self.picture.develops() && !self.gives_pictures() {
            return Err(Status::Usage
                .error("--develop and --black-level are for pictures")
                .hint("leave out --log, --packets, --steps, --diff and a .pcapng output"));
        }
        let (input, source) = Input::open_rereadable(&self.input, &printer.host)?;
        match input {
            Input::Capture(reader) => {
                self.pixels.refuse_for("a capture")?;
                self.capture(self.expecting_address(*reader, profiles), source, profiles, printer)
            }
            Input::Other { stream, looks_like } => {
                drop(source);
                self.frames(stream, looks_like, profiles, printer)
            }
        }
    }

    /// Otherwise a pipe need not be copied.
    fn may_read_ahead(&self) -> bool {
        self.exports() && !self.steps || self.gives_pictures() && self.only.is_none()
    }

    fn gives_pictures(&self) -> bool {
        !(self.log || self.packets || self.steps || self.diff.is_some() || self.exports())
    }

    fn exports(&self) -> bool {
        self.output.as_deref().is_some_and(|output| has_extension(output, &["pcapng"]))
    }

    fn frames(
        &self,
        stream: impl Read,
        looks_like: Option<PictureKind>,
        profiles: &ProfileChoice,
        printer: &mut Printer,
    ) -> Result<()> {
        let name = self.input.display();
        let picks_a_device =
            self.only.is_some() || self.target.address.is_some() || self.target.parsed().has_widths();
        let needs_a_capture = !self.gives_pictures() || picks_a_device || self.since.or(self.until).is_some();
        let bridge = profiles.bridge()?;
        if !needs_a_capture && let Some(format) = standard_format(&self.mode.request(), bridge.as_deref())? {
            return self.plain_frames(stream, looks_like, format, printer);
        }
        // A chip's undecoded frames may be JPEG.
        if let Some(kind) =
            looks_like.filter(|&kind| !needs_a_capture && (bridge.is_none() || kind != PictureKind::Jpeg))
        {
            if bridge.is_some() {
                log::warn!("the profile has no effect on {}", kind.description());
            }
            return self.picture_file(stream, kind, printer);
        }
        let Some(bridge) = bridge.filter(|_| !needs_a_capture) else {
            let instead =
                looks_like.map(|kind| format!(": it looks like {}", kind.description())).unwrap_or_default();
            let hint = match needs_a_capture {
                true => {
                    "--log, --steps, --packets, --diff and the filters need a USB capture, an I2C log or a trace"
                }
                false => {
                    "if it holds undecoded frames, name their chip, as in -p ov511plus, or give --format and --size"
                }
            };
            let refusal = Status::File
                .error(format!("{name} is not a USB capture in a known format{instead}"))
                .hint(hint);
            return if needs_a_capture { Err(refusal) } else { self.propose(stream, None, refusal, printer) };
        };
        self.pixels.refuse_for("a chip's own frames, which its profile describes")?;
        let board = Board { bridge, sensor: profiles.sensor()? };
        let mut source = FileSource::new(name.to_string(), stream, board, &self.mode.request())?;
        if stored_length(&self.input).is_some() {
            source.work_ahead();
        }
        let tally = self.with_sink(&source.mode.clone(), printer, |sink, printer| {
            if let Some(length) = source.length_on_trust() {
                log::warn!("the size is taken on trust: these frames have no markers, so the file is split every {length} bytes");
                printer.report(&SizeOnTrust { size_on_trust: true });
            }
            while let Some(frame) = source.next_frame()?
                && sink.take_from_file(frame)
            {}
            Ok(())
        })?;
        if tally.whole == 0 && self.mode.request() == ModeRequest::default() {
            let otherwise =
                if self.damage.keep_damaged { "" } else { "; --keep-damaged shows the damaged frames" };
            return self
                .damage
                .verdict(&tally)
                .hint(format!("say what the file holds with --size and --format{otherwise}"));
        }
        self.damage.judge(&tally)
    }

    /// Sends the frames that `decode` finds to the output, and sums them up.
    fn with_sink(
        &self,
        mode: &Mode,
        printer: &mut Printer,
        decode: impl FnOnce(&mut FrameSink<FrameDisplay>, &mut Printer) -> Result<()>,
    ) -> Result<Tally> {
        let output = self
            .output
            .as_ref()
            .map(|path| self.picture.open(path, OutputFormat::Y4m, printer))
            .transpose()?;
        let display =
            FrameDisplay::new(self.picture.viewer(&self.viewer, output.as_ref())?, &self.damage, printer);
        let is_single = output.as_ref().is_some_and(Output::is_single);
        let mut sink = FrameSink::new(output, self.damage.keep_damaged, display, &printer.host);
        sink.begin(mode);
        let decoded = printer.host.interrupt.clone().while_reading(|| decode(&mut sink, printer));
        let finished = sink.finish();
        sink.observer.finish(printer);
        printer.report(
            &Summary::new(sink.written_tally(), mode).with_files(&sink.written()).in_one_picture(is_single),
        );
        decoded.and(finished).map(|()| sink.tally)
    }
}
