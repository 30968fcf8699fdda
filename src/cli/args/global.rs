//! The options that every command takes.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{ArgMatches, Args};
use log::LevelFilter;

use crate::host::files::is_standard_stream;
use crate::session::{DeviceSpec, ProfileOptions, SessionOptions, UsedOptions};
use crate::trace::{CommandLine, TraceContents};

pub const DEVICE_VARIABLE: &str = "BRIDGECAM_DEVICE";

/// The indentation keeps each line apart in the man pages too.
const DEVICE_HELP: &str = "\
The camera [default: $BRIDGECAM_DEVICE, or the one attached]:
  usb:05a9:a511, usb:1-4.2  a USB camera, by id or by port
  /dev/video0               the camera behind a video node
  v4l2:/dev/video0          through its kernel driver; add
                            ,i2c=/dev/i2c-10 for the sensor's bus
  i2c:/dev/i2c-1[@0x56]     a sensor or a bridge on an I2C adapter
  spi:/dev/spidev0.0        a bridge on SPI
  serial:/dev/ttyUSB0       a bridge on a serial port
  parport:/dev/parport0     a bridge on a parallel port
  sim:CHIP                  a simulator: ov511plus, uvc, mipi, ...
  replay:FILE               a trace that --trace recorded
  record:FOLDER             for `run`: an earlier record's frames";

#[derive(Args)]
pub struct GlobalArgs {
    #[arg(short, long, global = true, env = DEVICE_VARIABLE, hide_env = true, help = DEVICE_HELP)]
    device: Vec<String>,
    /// The bridge chip's profile, by name or path [default: by USB id]
    #[arg(short, long, global = true)]
    profile: Option<String>,
    /// The sensor's profile, by name or path, or `none` [default: detected]
    #[arg(long, global = true, value_name = "PROFILE")]
    sensor: Option<String>,
    /// Set a profile, sequence or script value: 5, pal, hex(01 02) or @FILE
    #[arg(long, global = true, value_name = "NAME=VALUE")]
    var: Vec<String>,
    /// Use an I2C address that a kernel driver or a memory module may own; on macOS, capture despite the risk of a system crash
    #[arg(short, long, global = true)]
    force: bool,
    /// Print results and errors as JSON
    #[arg(long, global = true)]
    pub json: bool,
    /// Record all traffic with the camera as pcapng, for a bug report
    #[arg(long, global = true, value_name = "FILE")]
    pub trace: Option<PathBuf>,
    /// Embed your profiles and input files [default: only names and hashes]
    #[arg(long, global = true, requires = "trace")]
    trace_files: bool,
    /// Include picture data [default: only if the command outputs pictures]
    #[arg(long, global = true, requires = "trace", conflicts_with = "trace_no_video")]
    trace_video: bool,
    /// Leave picture data out of the trace
    #[arg(long, global = true, requires = "trace")]
    trace_no_video: bool,
    /// Show every register access
    #[arg(short, long, global = true, conflicts_with = "quiet")]
    verbose: bool,
    /// Hide progress and warnings
    #[arg(short, long, global = true)]
    quiet: bool,
    /// For a trace.
    #[arg(skip)]
    command_line: CommandLine,
}

impl GlobalArgs {
    pub fn log_level(&self) -> LevelFilter {
        match (self.verbose, self.quiet) {
            (true, _) => LevelFilter::Debug,
            (_, true) => LevelFilter::Off,
            _ => LevelFilter::Info,
        }
    }

    /// One for each `-d`.
    pub fn devices(&self) -> Vec<DeviceSpec> {
        self.device.iter().map(|text| DeviceSpec::parse(text)).collect()
    }

    pub fn profile_options(&self) -> ProfileOptions {
        ProfileOptions {
            bridge: self.profile.clone(),
            sensor: self.sensor.clone(),
            variables: self.var.clone(),
        }
    }

    /// Keeps the command's words for a trace, with the values among them that may be private.
    pub fn note_command_line(&mut self, words: &[OsString], mut matches: &ArgMatches) {
        let arguments = words.iter().skip(1).map(|word| word.to_string_lossy().into_owned());
        let mut line = CommandLine {
            words: std::iter::once("bridgecam".into()).chain(arguments).collect(),
            paths: self.profile.iter().chain(&self.sensor).map(PathBuf::from).collect(),
            devices: self.device.iter().map(|text| (text.clone(), DeviceSpec::parse(text).name)).collect(),
            variables: self.var.clone(),
            ..CommandLine::default()
        };
        while let Some((command, inner)) = matches.subcommand() {
            matches = inner;
            // By their type, so that a new option cannot be forgotten.
            let paths = |id: &str| inner.try_get_many::<PathBuf>(id).into_iter().flatten().flatten().cloned();
            line.paths.extend(inner.ids().flat_map(|id| paths(id.as_str())));
            if command == "run" {
                line.folders.extend(paths("output"));
                line.is_a_dialogue = paths("script").any(|script| is_standard_stream(&script));
            }
        }
        self.command_line = line;
    }

    /// Only a command that `gives_pictures` has them in its trace unasked.
    pub fn session_options(&self, gives_pictures: bool) -> SessionOptions {
        SessionOptions {
            force: self.force,
            trace: self.trace.clone(),
            trace_contents: TraceContents {
                video: self.trace_video || (gives_pictures && !self.trace_no_video),
                files: self.trace_files,
                is_verbatim: false,
            },
            command_line: self.command_line.clone(),
        }
    }

    /// The words that make another command reach the same camera.
    pub fn device_words(&self) -> Vec<String> {
        let single =
            [("-d", self.device.first()), ("-p", self.profile.as_ref()), ("--sensor", self.sensor.as_ref())];
        let given = single.into_iter().filter_map(|(option, value)| Some((option, value?)));
        given
            .chain(self.var.iter().map(|value| ("--var", value)))
            .flat_map(|(option, value)| [option.into(), value.clone()])
            .collect()
    }

    /// Only a warning, since a script may pass the same global options to every command.
    pub fn warn_of_unused(&self, used: &UsedOptions) {
        let is_typed =
            |device: &String| !device.is_empty() && std::env::var(DEVICE_VARIABLE).as_ref() != Ok(device);
        for (option, is_given, is_used) in [
            ("-d", self.device.iter().any(is_typed), &used.device),
            ("-f", self.force, &used.device),
            ("--trace", self.trace.is_some(), &used.device),
            ("-p", self.profile.is_some(), &used.bridge),
            ("--sensor", self.sensor.is_some(), &used.sensor),
            ("--var", !self.var.is_empty(), &used.variables),
        ] {
            if is_given && !is_used.get() {
                log::warn!("{option} has no effect here");
            }
        }
    }
}
