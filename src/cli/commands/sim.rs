use std::fmt::{self, Display};

use anyhow::Result;
use clap::Subcommand;
use serde::Serialize;

use crate::cli::printer::Printer;
use crate::sim;

/// Serve a simulated camera to other programs, over USB/IP
#[derive(Subcommand)]
#[command(after_help = "Example:\n  bridgecam sim serve ov511plus")]
pub enum Sim {
    /// Serve a simulated camera over USB/IP, on 127.0.0.1, until Ctrl-C
    #[command(after_help = "\
Example:
  bridgecam sim serve ov511plus,sensor=ov6620 --port 3240
  sudo modprobe vhci-hcd && sudo usbip attach -r 127.0.0.1 -b 1-1")]
    Serve {
        /// The chip and its options, as after `-d sim:`
        chip: String,
        /// The TCP port; 0 picks a free one
        #[arg(long, value_name = "N", default_value_t = 3240)]
        port: u16,
    },
}

#[derive(Serialize)]
struct Serving<'a> {
    chip: &'a str,
    port: u16,
    bus_id: &'static str,
}

impl Sim {
    pub fn run(self, printer: &mut Printer) -> Result<()> {
        let Self::Serve { chip, port } = self;
        let chip = chip.strip_prefix("sim:").unwrap_or(&chip);
        printer.host.interrupt.catch_signals()?;
        let server = sim::Server::bind(chip, port)?;
        printer.report(&Serving { chip, port: server.port(), bus_id: sim::BUS_ID });
        printer.flush();
        server.run(|| printer.host.interrupt.is_raised())
    }
}

impl Display for Serving<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { chip, port, bus_id } = self;
        writeln!(
            f,
            "serving {chip} on 127.0.0.1:{port}; attach it with: usbip --tcp-port {port} attach -r 127.0.0.1 -b {bus_id}"
        )
    }
}
