//! The `.set` files of OmniVision's Windows driver, which are INF text: `HKR, KEY, NAME, TYPE, BYTES…`.

use anyhow::{Result, bail, ensure};

use super::cell::{c_number, hex};
use super::entry::{TableAction, TableChip};
use super::found::FoundTables;
use super::{numbered, quoted};
use crate::host::text::{STRAY, check_decoded};
use crate::profile::Side;

/// `REG_BINARY`, as an INF file states it.
const BINARY: u32 = 1;
const NOTHING_TO_SET: [u32; 3] = [0xFF, 0x00, 0xFF];

/// A comma-separated field, with its line.
type InfField<'a> = (usize, &'a str);

pub fn is_a_setting(line: &str) -> bool {
    line.split_once(',').is_some_and(|(root, _)| root.replace(STRAY, "").trim().eq_ignore_ascii_case("HKR"))
}

pub fn read(text: &str) -> FoundTables {
    let (mut tables, mut section, mut fields) = (FoundTables::default(), "", Vec::new());
    for (number, line) in numbered(text) {
        let line = line.split(';').next().unwrap_or_default().trim();
        if let Some(name) = line.strip_prefix('[').and_then(|line| line.strip_suffix(']')) {
            statement(&std::mem::take(&mut fields), section, &mut tables);
            section = name;
            continue;
        }
        if is_a_setting(line) {
            statement(&std::mem::take(&mut fields), section, &mut tables);
        }
        // Lines of bytes continue the setting above them, even if its closing `\` was lost.
        let continues = !fields.is_empty() && !line.contains('=');
        if is_a_setting(line) || continues {
            let line = line.trim_end_matches('\\').trim_end().trim_end_matches(',');
            let line = if continues { line.trim_start_matches(',') } else { line };
            if !line.is_empty() {
                fields.extend(line.split(',').map(|field| (number, field.trim().trim_matches('"'))));
            }
        }
    }
    statement(&fields, section, &mut tables);
    tables
}

/// Adds the writes of one `HKR` statement to the table that its section and key name.
fn statement(fields: &[InfField], section: &str, tables: &mut FoundTables) {
    let [(line, _), (_, key), (_, name), rest @ ..] = fields else { return };
    tables.resume(format!("{section} {key}").trim());
    let side = match name.replace(STRAY, "").trim().to_lowercase().as_str() {
        "camerasetting" => Side::Sensor,
        "usbsetting" => Side::Bridge,
        _ => {
            let why = format!("{} is a setting of the Windows driver, not a register write", quoted(name));
            return tables.add(*line, Ok([TableAction::Skipped(why)]));
        }
    };
    for &(line, field) in [(*line, section)].iter().chain(fields) {
        if let Err(error) = check_decoded(field) {
            return tables.refuse(line, error);
        }
    }
    match rest {
        [(_, kind), bytes @ ..] if c_number(kind).is_ok_and(|kind| kind == BINARY) => {
            for three in bytes.chunks(3) {
                tables.add(three[0].0, write(side, three).map(|action| [action]));
            }
        }
        _ => tables.refuse(*line, anyhow::anyhow!("{} is not of type 1, which is bytes", quoted(name))),
    }
}

fn write(side: Side, three: &[InfField]) -> Result<TableAction> {
    let bytes = three.iter().map(|(_, byte)| hex(byte)).collect::<Result<Vec<_>>>()?;
    ensure!(bytes.iter().all(|&byte| byte <= 0xFF), "a number here is wider than a byte");
    match bytes[..] {
        _ if bytes == NOTHING_TO_SET => Ok(TableAction::skipped("`ff,00,ff` stands for nothing to set")),
        [address, value, mask] => Ok(TableAction::write(TableChip::Side(side), address, value, Some(mask))),
        _ => bail!("the bytes come in threes (index, value, mask), and the last group has {}", bytes.len()),
    }
}
