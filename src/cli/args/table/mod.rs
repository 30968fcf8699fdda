//! What a user may have to say about a register table, for every command that reads one.

mod bus_log;

use std::path::Path;

use anyhow::Result;
use clap::Args;

use crate::camera::I2cTarget;
use crate::error::{Advise, Status};
use crate::session::ProfileChoice;
use crate::tables::{Columns, Define, DelayUnit, Radix, RegisterFile, TableOptions};

#[derive(Args)]
pub struct TableArgs {
    /// Which table in the file, by all or part of its name
    #[arg(long, value_name = "NAME", help_heading = "Register tables")]
    table: Option<String>,
    /// Base of CSV numbers that have no prefix
    #[arg(long, ignore_case = true, help_heading = "Register tables")]
    radix: Option<Radix>,
    /// Column roles, in order (address,value,mask) or by heading (value=Night)
    #[arg(long, value_name = "ROLES", allow_hyphen_values = true, help_heading = "Register tables")]
    columns: Option<Columns>,
    /// Define a macro for a C file
    #[arg(short = 'D', long, value_name = "NAME[=VALUE]", help_heading = "Register tables")]
    define: Vec<Define>,
    /// Treat a macro in a C file as undefined
    #[arg(short = 'U', long, value_name = "NAME", value_parser = Define::undefined, help_heading = "Register tables")]
    undefine: Vec<Define>,
    /// Unit of the table's delays
    #[arg(long, value_name = "UNIT", ignore_case = true, help_heading = "Register tables")]
    delay_unit: Option<DelayUnit>,
}

impl TableArgs {
    pub fn has_options(&self) -> bool {
        self.table.is_some()
            || self.radix.is_some()
            || self.columns.is_some()
            || !self.define.is_empty()
            || !self.undefine.is_empty()
            || self.delay_unit.is_some()
    }

    /// Reads each file that is given. Of a bus log it takes the device that `target` or `--sensor` points at.
    pub fn load<const N: usize>(
        &self,
        paths: [Option<&Path>; N],
        profiles: &ProfileChoice,
        target: I2cTarget,
    ) -> Result<[Option<RegisterFile>; N]> {
        let options = TableOptions {
            table: self.table.clone(),
            radix: self.radix,
            columns: self.columns.clone(),
            defines: [&self.define[..], &self.undefine].concat(),
            delay_unit: self.delay_unit,
        };
        let mut sources = [const { None }; N];
        let mut has_a_table = false;
        for (source, path) in sources.iter_mut().zip(paths) {
            let Some(path) = path else { continue };
            *source = Some(match bus_log::load(path, profiles, target)? {
                Some(writes) => RegisterFile::Table(writes),
                None => {
                    let file = RegisterFile::load(path, &profiles.library.inputs, &options)?;
                    has_a_table |= matches!(file, RegisterFile::Table(_));
                    file
                }
            });
        }
        if self.has_options() && !has_a_table {
            return Err(Status::Usage
                .error("--table, --radix, --columns, -D, -U and --delay-unit are for a register table, and none is given")
                .hint("leave them out: a dump, a file of steps or a bus log needs none"));
        }
        options.check_used(sources.iter().flatten())?;
        Ok(sources)
    }
}
