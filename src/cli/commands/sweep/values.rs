use anyhow::{Result, bail};

use super::Sweep;
use crate::cli::console::Console;
use crate::session::Session;

pub fn run(_: &Sweep, _: &mut Session, _: &mut Console) -> Result<()> {
    bail!("this kind of sweep is not built yet")
}
