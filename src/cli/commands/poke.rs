use std::fmt::{self, Display};

use anyhow::Result;
use clap::Args;
use serde::Serialize;

use crate::camera::Camera;
use crate::cli::DeviceCommand;
use crate::cli::args::{I2cTargetArgs, WriteArgs, claim_output};
use crate::cli::printer::Printer;
use crate::cli::report::readings;
use crate::host::files::FileKind;
use crate::notation::{self, Value};
use crate::registers;
use crate::registers::RegisterOp;
use crate::session::Session;
use crate::tables::{Bound, ExportForm};

/// Write registers or controls and read them back; without `=`, only read
#[derive(Args)]
#[command(after_help = "\
Examples:
  bridgecam poke -d sim:ov511plus led=1 sensor.COMA.MIRROR=1 '0x31[3]=1'
  bridgecam poke -d sim:ov511plus CUSTOM_ID
  bridgecam poke -p ov511plus --sequence init --dry-run
  bridgecam poke --from ov511.c --table init --dry-run
  bridgecam poke -p i2c-bus --sensor ov7670 COM7.RESET=1 mirror=1 --dry-run -o start.sh")]
pub struct Poke {
    /// A register, field, bit range or control, with the value to write
    #[arg(value_name = "REG[=VALUE]", required_unless_present_any = ["sequence", "from"])]
    operations: Vec<RegisterOp>,
    /// Run a sequence of the profile (or sensor.NAME); --var gives its arguments
    #[arg(long, value_name = "NAME", conflicts_with_all = ["operations", "from", "TableArgs"])]
    sequence: Option<notation::Path>,
    #[command(flatten)]
    write: WriteArgs,
    #[command(flatten)]
    target: I2cTargetArgs,
}

impl DeviceCommand for Poke {
    /// It reads a port only when told to, and shows or stores the bytes.
    fn gives_pictures(&self) -> bool {
        true
    }

    fn run(self, session: &mut Session, printer: &mut Printer) -> Result<()> {
        session.is_a_dry_run = self.write.dry_run;
        let Some(sequence) = &self.sequence else {
            let source = self.write.source(&session.profiles, self.target.parsed())?;
            self.write.claim_output(&self.operations, printer)?;
            let prepare = |camera: &mut Camera| {
                let home = self.target.parsed().select(camera);
                registers::check_names(camera, &self.operations, home)?;
                source.iter().try_for_each(|source| registers::check_names_in(camera, source, home))?;
                Ok(home)
            };
            return session.with_prepared_camera(prepare, |camera, home| {
                self.write.poke(camera, source.as_ref(), &self.operations, home, printer)
            });
        };
        let arguments = session.profiles.variables()?;
        let exports =
            self.write.dry_run && self.write.output.as_deref().and_then(ExportForm::named_by).is_some();
        if exports {
            self.write.claim_output(&[], printer)?;
        } else if let Some(path) = &self.write.output {
            claim_output(path, FileKind::Bytes, printer)?;
        }
        session.with_camera(|camera| {
            self.target.parsed().select(camera);
            let (readings, given) = self.write.carry_out(camera, printer, |camera, options, readings| {
                registers::run_sequence(camera, sequence, &arguments, options, readings)
            });
            readings::show(printer, false, &readings);
            match (given?, &self.write.output) {
                _ if exports => {
                    let (side, step) = registers::step_for_sequence(camera, sequence, &arguments)?;
                    self.write.export(
                        camera,
                        &[Bound { line: 0, step, masked: None }],
                        side,
                        None,
                        printer,
                    )?;
                }
                (Some(Value::List(items)), Some(path)) => {
                    printer.store(path, &items.iter().map(|&item| item as u8).collect::<Vec<_>>())?;
                }
                (given, output) => {
                    if let Some(path) = output {
                        log::warn!("the sequence returned no bytes, so {} was not written", path.display());
                    }
                    if let Some(gives) = given {
                        printer.report(&SequenceResult { gives });
                    }
                }
            }
            Ok(())
        })
    }
}

#[derive(Serialize)]
struct SequenceResult {
    gives: Value,
}

impl Display for SequenceResult {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "{}", self.gives)
    }
}
