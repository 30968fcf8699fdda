use anyhow::Result;
use clap::Args;

use super::aim::Aim;
use super::{Console, DeviceCommand, Invocation, readings};
use crate::camera::Pattern;

/// Read registers by name, glob, range or space
#[derive(Args)]
#[command(after_help = "\
Examples:
  bridgecam dump-regs -d sim:ov511plus
  bridgecam dump-regs -d sim:ov511plus --fields 'BUS_*' 0x50-0x55 sensor.COMA
  bridgecam dump-regs -d sim:ov511plus control")]
pub struct DumpRegs {
    /// What to read [default: every named register that is safe to read]
    #[arg(value_name = "PATTERN")]
    patterns: Vec<Pattern>,
    /// Explain each register and each of its fields
    #[arg(long)]
    fields: bool,
    #[command(flatten)]
    aim: Aim,
}

impl DeviceCommand for DumpRegs {
    fn run(self, invocation: &mut Invocation, console: &mut Console) -> Result<()> {
        invocation.with_camera(|camera| {
            let home = self.aim.at(camera);
            readings::report(console, self.fields, |readings| {
                camera.in_turn(|camera| camera.dump(&self.patterns, home, readings))
            })
        })
    }
}
