//! `sweep`: what each value of a register, or each flipped bit, does to the picture.

mod bits;
mod table;
mod values;

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use crate::cli::DeviceCommand;
use crate::cli::args::{SetupArgs, metric_parser, parse_rectangle};
use crate::cli::printer::Printer;
use crate::explore::sweep::{SweepFile, SweepRange};
use crate::measure::Metric;
use crate::profile::actions::Rectangle;
use crate::registers::RegisterPattern;
use crate::session::Session;

/// Show what each value of a register, or each flipped bit, does to the picture
#[derive(Args)]
#[command(after_help = "\
Examples:
  bridgecam sweep -d sim:ov511plus exposure=8..200:8 --of luma,noise
  bridgecam sweep exposure=16..128:16 gain=0,16,32 -o grid.csv -o grid.svg -o grid.png
  bridgecam sweep --bits sensor.COMA 'sensor.0x20-0x2F' -o found.yaml

Every register is restored at the end, also after Ctrl-C.")]
#[command(mut_arg("dry_run", |arg| arg.help(
    "List what the sweep would write, without writing; with -p, needs no camera"
)))]
pub struct Sweep {
    /// A register, field or control, with a range or a comma-separated list of values; two make a grid
    #[arg(value_name = "REG=FROM..TO[:STEP]", required_unless_present = "bits")]
    ranges: Vec<SweepRange>,
    /// Flip each bit of these registers in turn: names, globs, ranges or spaces
    #[arg(long, value_name = "PATTERN", num_args = 1.., conflicts_with = "ranges")]
    bits: Vec<RegisterPattern>,
    /// Metrics, comma-separated; `measure --help` lists them [default: luma]
    #[arg(long, value_name = "METRIC", value_delimiter = ',', hide_possible_values = true, value_parser = metric_parser())]
    of: Vec<Metric>,
    /// Region: left, top, width and height, in pixels or % [default: all]
    #[arg(long = "in", value_name = "X,Y,W,H", value_parser = parse_rectangle)]
    region: Option<Rectangle>,
    /// Frames per point [default: 1, or 8 for a temporal metric]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..))]
    frames: Option<u8>,
    /// A .csv table, .svg plot or .png contact sheet; with --bits, a .yaml profile overlay; may be repeated
    #[arg(short, long, value_name = "FILE")]
    output: Vec<PathBuf>,
    #[command(flatten)]
    setup: SetupArgs,
}

impl Sweep {
    fn metrics(&self) -> Vec<Metric> {
        if self.of.is_empty() { vec![Metric::Luma] } else { self.of.clone() }
    }
}

impl DeviceCommand for Sweep {
    fn gives_pictures(&self) -> bool {
        self.output.iter().any(|path| matches!(SweepFile::named_by(path), Ok(SweepFile::ContactSheet)))
    }

    fn run(self, session: &mut Session, printer: &mut Printer) -> Result<()> {
        printer.host.stall_limit.enable();
        if self.bits.is_empty() {
            values::run(&self, session, printer)
        } else {
            bits::run(&self, session, printer)
        }
    }
}
