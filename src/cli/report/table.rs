//! Text in columns.

use std::fmt;

use crate::calibration::{Measurement, shown};

/// Writes rows with their columns aligned.
pub fn write_table<const N: usize>(f: &mut fmt::Formatter, rows: &[[String; N]]) -> fmt::Result {
    const WIDEST: usize = 40;
    let widths: [_; N] = std::array::from_fn(|column| {
        rows.iter().map(|row| row[column].chars().count()).filter(|&width| width <= WIDEST).max().unwrap_or(0)
    });
    rows.iter().try_for_each(|row| {
        let cells = row.iter().zip(widths).filter(|(cell, width)| *width > 0 || !cell.is_empty());
        writeln!(
            f,
            "{}",
            cells.map(|(cell, width)| format!("{cell:width$}  ")).collect::<String>().trim_end()
        )
    })
}

/// Its name, its value, and its unit or why it has no value.
pub fn measurement_cells(Measurement { name, value, unit, reason, .. }: &Measurement) -> [String; 3] {
    [name.clone(), shown(*value), reason.clone().unwrap_or_else(|| unit.clone())]
}

/// Escapes line breaks, so that text from a file or a device cannot pass for another row, or for a command to type.
pub fn one_line(text: &str) -> String {
    text.replace('\n', "\\n")
}
