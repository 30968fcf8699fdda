//! Exports CSV: a header, and a row for each write.

use std::collections::HashSet;
use std::time::Duration;

use anyhow::Result;

use super::rows::{Line, Row, Rows};
use crate::host::escape::spreadsheet_text;
use crate::host::files::CSV_TABLE_MARK;
use crate::notation::{BitRange, Hex};
use crate::profile::Side;

pub fn write(rows: &Rows) -> Result<String> {
    let unit = rows.wait_unit();
    let wait = |time: Duration| if time.is_zero() { String::new() } else { unit.count(time).to_string() };
    let spaces: HashSet<_> = rows.writes().map(|row| &row.space.name).collect();
    let has_one_device = rows.board.bridge.is_a_bare_bus() && spaces.len() == 1;
    let mut writer = ::csv::Writer::from_writer(Vec::new());
    let waits = format!("Wait ({})", unit.name);
    writer.write_record(["Device (7-bit)", "Address", "Value", "Mask", &waits, CSV_TABLE_MARK])?;
    if !rows.first_wait.is_zero() {
        writer.write_record(["", "", "", "", &wait(rows.first_wait), ""])?;
    }
    for line in &rows.lines {
        match line {
            Line::Remark(text) => writer.write_record(["", "", "", "", "", &spreadsheet_text(text)])?,
            Line::Write(row) => {
                let hex = |number| Hex(number, row.value_bits).to_string();
                let (device, mut address) = place(row, has_one_device || rows.is_the_sensors(row));
                let (mut value, mut mask) = (row.value, row.mask);
                // On import, a mask covers one cell. This register has several cells at one address, so name its bits
                // instead.
                if let Some(bits) =
                    mask.and_then(BitRange::of_mask).filter(|_| row.value_bits > row.space.cell_bits())
                {
                    (address, value, mask) = (format!("{address}[{bits}]"), bits.get(value), None);
                }
                let (mask, comment) = (mask.map(hex).unwrap_or_default(), spreadsheet_text(&row.comment));
                writer.write_record([device, address, hex(value), mask, wait(row.wait()), comment])?;
            }
        }
    }
    Ok(String::from_utf8(writer.into_inner()?)?)
}

/// The cells for the device and the address. Beside the two chips' main spaces, an address needs its space's name.
fn place(row: &Row, is_the_sensors: bool) -> (String, String) {
    let address = Hex(row.address, row.address_bits());
    if row.is_the_bridges() {
        (Side::Bridge.name().into(), address.to_string())
    } else if is_the_sensors {
        (row.device().map_or(Side::Sensor.name().into(), |device| device.to_string()), address.to_string())
    } else {
        (String::new(), format!("{}.{address}", row.space.name))
    }
}
