//! Shows the transfers of a dry run. As text they are comments, like all else that `poke` would not take back.

use std::fmt::{self, Display};

use anyhow::Result;
use serde::Serialize;

use crate::capture::CapturePlan;
use crate::cli::printer::Printer;
use crate::link::{Message, SetupPacket};
use crate::link::{PlannedAccess, PlannedTransfer};
use crate::profile::Direction;
use crate::session::Session;

const SHOWN_BYTES: usize = 32;
const MAX_PURPOSE: usize = 44;

/// Lists what `plan` would send, in place of a capture.
pub fn capture(plan: &CapturePlan, session: &mut Session, printer: &mut Printer) -> Result<()> {
    session.is_a_dry_run = true;
    session.with_camera(|camera| crate::capture::dry_run(camera, plan).map(|acts| report(acts, printer)))
}

pub fn report(acts: Vec<PlannedAccess>, printer: &mut Printer) {
    let row = |PlannedAccess { purpose, transfers }| DryRunRow {
        purpose,
        transfers: transfers.map(|sent: Vec<_>| sent.into_iter().map(DryRunTransfer::new).collect()),
    };
    printer.report(&DryRunReport { dry_run: acts.into_iter().map(row).collect() });
}

#[derive(Serialize)]
struct DryRunReport {
    dry_run: Vec<DryRunRow>,
}

#[derive(Serialize)]
struct DryRunRow {
    purpose: String,
    transfers: Option<Vec<DryRunTransfer>>,
}

#[derive(Serialize)]
struct DryRunTransfer {
    op: Direction,
    #[serde(flatten)]
    opening: TransferHeader,
    length: usize,
    /// Empty for a read.
    data: Vec<u8>,
}

#[derive(Serialize)]
#[serde(rename_all = "lowercase")]
enum TransferHeader {
    Setup(SetupPacket),
    Head(u8),
}

impl DryRunTransfer {
    fn new(sent: PlannedTransfer) -> Self {
        let (is_read, opening, length, data) = match sent {
            PlannedTransfer::Request(setup, data) => {
                (setup.is_read(), TransferHeader::Setup(setup), setup.length.into(), data)
            }
            PlannedTransfer::Message(Message { head, is_read, data, .. }) => {
                (is_read, TransferHeader::Head(head), data.len(), if is_read { Vec::new() } else { data })
            }
        };
        Self { op: if is_read { Direction::Read } else { Direction::Write }, opening, length, data }
    }
}

impl Display for DryRunTransfer {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { op, opening, length, data } = self;
        match opening {
            TransferHeader::Setup(setup) => write!(f, "{setup}")?,
            TransferHeader::Head(head) => write!(f, "{op} head={head:#04X} length={length}")?,
        }
        if !data.is_empty() {
            let more = if data.len() > SHOWN_BYTES { "…" } else { "" };
            write!(f, " data={}{more}", hex::encode_upper(&data[..data.len().min(SHOWN_BYTES)]))?;
        }
        Ok(())
    }
}

impl Display for DryRunReport {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let lengths = self.dry_run.iter().map(|row| row.purpose.len());
        let width = lengths.filter(|&length| length <= MAX_PURPOSE).max().unwrap_or(0);
        for DryRunRow { purpose, transfers } in &self.dry_run {
            let Some(transfers) = transfers else {
                writeln!(f, "# {purpose:width$}  depends on the camera")?;
                continue;
            };
            let mut beside = purpose.as_str();
            if transfers.is_empty() || purpose.len() > width {
                writeln!(f, "# {}", std::mem::take(&mut beside))?;
            }
            for transfer in transfers {
                writeln!(f, "# {:width$}  {transfer}", std::mem::take(&mut beside))?;
            }
        }
        Ok(())
    }
}
