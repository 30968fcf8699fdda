//! What a user may have to say about a register table, for every command that reads one.

use std::path::Path;

use anyhow::Result;
use clap::Args;

use crate::error::{Advise, Status};
use crate::session::ProfileChoice;
use crate::tables::{Columns, Radix, RegisterFile, TableOptions};

#[derive(Args)]
pub struct TableArgs {
    /// Which of the file's tables; a part of its name will do
    #[arg(long, value_name = "NAME", help_heading = "Tables")]
    table: Option<String>,
    /// How to read a CSV file's bare numbers, such as 20
    #[arg(long, ignore_case = true, help_heading = "Tables")]
    radix: Option<Radix>,
    /// What the columns are: all in order, as in address,value,mask, or some by heading, as in value=Night
    #[arg(long, value_name = "ROLES", allow_hyphen_values = true, help_heading = "Tables")]
    columns: Option<Columns>,
}

impl TableArgs {
    /// Reads each file that is given.
    pub fn load<const N: usize>(
        &self,
        paths: [Option<&Path>; N],
        profiles: &ProfileChoice,
    ) -> Result<[Option<RegisterFile>; N]> {
        let options =
            TableOptions { table: self.table.clone(), radix: self.radix, columns: self.columns.clone() };
        let mut sources = [const { None }; N];
        for (source, path) in sources.iter_mut().zip(paths) {
            *source =
                path.map(|path| RegisterFile::load(path, &profiles.library.inputs, &options)).transpose()?;
        }
        let has_options = self.table.is_some() || self.radix.is_some() || self.columns.is_some();
        if has_options && !sources.iter().any(|source| matches!(source, Some(RegisterFile::Table(_)))) {
            return Err(Status::Usage
                .error("--table, --radix and --columns are for a register table, and none is given")
                .hint("leave them out: a dump or a file of steps needs none"));
        }
        Ok(sources)
    }
}
