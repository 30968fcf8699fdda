//! Finds a CSV file's columns by their headings.

use anyhow::{Result, anyhow};

use super::cell::is_numeric;
use super::columns::ColumnRole;
use super::{Columns, Radix, quoted};
use crate::error::Advise;
use crate::host::text::check_decoded;

/// What is known about one column of a CSV file.
#[derive(Clone, Debug)]
pub struct Column {
    pub role: ColumnRole,
    /// The radix and the unit that the heading states, as in `Value (hex)` and `Wait (us)`.
    pub radix: Option<Radix>,
    pub unit: Option<&'static str>,
    /// The column holds a device address, and the heading does not say whether in 7 or 8 bits.
    pub has_unknown_width: bool,
}

impl From<ColumnRole> for Column {
    fn from(role: ColumnRole) -> Self {
        Self { role, radix: None, unit: None, has_unknown_width: false }
    }
}

/// The words of a heading, in lower case. `RegAddr` is two words.
fn words(heading: &str) -> Vec<String> {
    let (mut spaced, mut last) = (String::new(), ' ');
    for c in heading.chars() {
        if last.is_lowercase() && c.is_uppercase() {
            spaced.push(' ');
        }
        spaced.extend(c.to_lowercase());
        last = c;
    }
    // A Greek mu looks like the micro sign, and is what that becomes on its way through capitals.
    let spaced = spaced.replace('\u{3BC}', "µ");
    spaced.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).map(String::from).collect()
}

/// The role that a heading suggests, and its rank. Of two columns with the same role, the lower rank wins.
pub fn role_of(heading: &str) -> Option<(ColumnRole, u8)> {
    const MAX_WORDS: usize = 4;
    let words = words(heading);
    let has = |any: &[&str]| words.iter().any(|word| any.contains(&word.as_str()));
    let is = |any: &[&str]| any.contains(&words.concat().as_str());
    Some(match () {
        _ if words.len() > MAX_WORDS => return None,
        _ if has(&["default", "reset", "por", "old", "previous", "comment", "description", "note"]) => {
            return None;
        }
        _ if is(&["chip", "bus", "space", "side", "target"]) => (ColumnRole::Chip, 0),
        _ if has(&["device", "dev", "slave", "i2c", "sccb", "chip", "sid"]) && !has(&["name"]) => {
            (if has(&["8", "8bit"]) { ColumnRole::Device8 } else { ColumnRole::Device7 }, 0)
        }
        _ if has(&["mask", "bitmask"]) => (ColumnRole::Mask, 0),
        _ if has(&["delay", "wait", "sleep", "pause"]) => (ColumnRole::Wait, 0),
        _ if has(&["value", "val", "data", "regval", "wert", "valeur", "valor"]) => (ColumnRole::Value, 0),
        _ if has(&["address", "addr", "adr", "subaddress", "subaddr", "regaddr", "adresse"]) => {
            (ColumnRole::Address, 0)
        }
        _ if has(&["offset"]) => (ColumnRole::Address, 1),
        _ if has(&["name"]) => (ColumnRole::Address, 3),
        _ if has(&["register", "reg"]) => (ColumnRole::Address, 2),
        // An "index" column often only numbers the rows.
        _ if has(&["index"]) => (ColumnRole::Address, 4),
        _ if has(&["setting"]) => (ColumnRole::Value, 1),
        _ if is(&["bit", "bits", "bitrange", "bitfield"]) => (ColumnRole::Bits, 0),
        _ if is(&["rw", "op", "operation", "access"]) => (ColumnRole::Access, 0),
        _ if is(&["table"]) => (ColumnRole::Table, 0),
        _ => return None,
    })
}

/// The role that `--columns ROLE=HEADING` gives to this heading.
fn named_role(heading: &str, given: Option<&Columns>) -> Option<ColumnRole> {
    let Some(Columns::ByHeading(pairs)) = given else { return None };
    pairs.iter().find(|(_, name)| name.to_lowercase() == heading.to_lowercase()).map(|pair| pair.0)
}

/// How much a row looks like a header. The best sorts first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fitness {
    AddressAndValue,
    AddressAlone,
    Unfit,
}

pub fn fitness(cells: &[String], given: Option<&Columns>) -> Fitness {
    let role = |cell: &String| named_role(cell, given).map(|role| (role, 0)).or_else(|| role_of(cell));
    let roles: Vec<_> = cells.iter().filter_map(role).collect();
    let is_data = cells.iter().any(|cell| cell.starts_with(|c: char| c.is_ascii_digit()) && is_numeric(cell));
    let has_an_address =
        roles.iter().any(|role| matches!(role.0, ColumnRole::Address | ColumnRole::AddressLow));
    if is_data || !has_an_address || cells.iter().filter(|cell| !cell.is_empty()).count() < 2 {
        Fitness::Unfit
    } else if roles.iter().any(|role| role.0 == ColumnRole::Value) {
        Fitness::AddressAndValue
    } else {
        Fitness::AddressAlone
    }
}

pub fn columns(headings: &[String], given: Option<&Columns>) -> Result<Vec<Column>> {
    let roles = match given.and_then(Columns::in_order) {
        Some(roles) => roles.to_vec(),
        // The heading that is missing may be one that could not be decoded.
        None => roles(headings, given)
            .map_err(|error| check_decoded(&headings.join(" ")).err().unwrap_or(error))?,
    };
    // Without its first letter, `µs` would be read as seconds.
    for (heading, &role) in headings.iter().zip(&roles) {
        if role != ColumnRole::Ignored {
            check_decoded(heading)?;
        }
    }
    let column = |(index, role): (usize, ColumnRole)| {
        let heading = headings.get(index).map_or("", String::as_str);
        let words = words(heading);
        let has = |any: &[&str]| words.iter().any(|word| any.contains(&word.as_str()));
        let radix = match (has(&["hex", "hexadecimal", "0x"]), has(&["dec", "decimal"])) {
            (true, false) => Some(Radix::Hex),
            (false, true) => Some(Radix::Decimal),
            _ => None,
        };
        let is_given = given.and_then(Columns::in_order).is_some() || named_role(heading, given).is_some();
        let has_unknown_width = role == ColumnRole::Device7 && !is_given && !has(&["7", "7bit"]);
        Column {
            role,
            radix,
            unit: ["ms", "us", "µs", "s"].into_iter().find(|unit| has(&[unit])),
            has_unknown_width,
        }
    };
    Ok(roles.into_iter().enumerate().map(column).collect())
}

/// Gives each role to the heading with the best claim to it. A tie is an error.
fn roles(headings: &[String], given: Option<&Columns>) -> Result<Vec<ColumnRole>> {
    let listed = |headings: &mut dyn Iterator<Item = &String>| {
        headings
            .filter(|heading| !heading.is_empty())
            .map(|heading| quoted(heading))
            .collect::<Vec<_>>()
            .join(", ")
    };
    if let Some(Columns::ByHeading(pairs)) = given
        && let Some((_, name)) = pairs
            .iter()
            .find(|pair| headings.iter().all(|heading| heading.to_lowercase() != pair.1.to_lowercase()))
    {
        return Err(anyhow!("no column is headed {}, only {}", quoted(name), listed(&mut headings.iter())));
    }
    // `--columns` outranks every guess from a heading.
    let claim = |heading: &String| match named_role(heading, given) {
        Some(role) => Some((role, 0)),
        None => role_of(heading).map(|(role, rank)| (role, rank + 1)),
    };
    let claims: Vec<_> = headings.iter().map(claim).collect();
    let mut roles = vec![ColumnRole::Ignored; headings.len()];
    for (index, claim) in claims.iter().enumerate() {
        let Some((role, rank)) = *claim else { continue };
        if role == ColumnRole::Ignored
            || claims.iter().flatten().any(|other| other.0 == role && other.1 < rank)
        {
            continue;
        }
        if roles.contains(&role) {
            let mut rivals =
                headings.iter().zip(&claims).filter(|pair| *pair.1 == claims[index]).map(|pair| pair.0);
            let role = role.name();
            return Err(anyhow!("there is no one clear {role} column: it could be {}", listed(&mut rivals))
                .hint(format!("choose with --columns '{role}={}'", headings[index])));
        }
        roles[index] = role;
    }
    if !roles.contains(&ColumnRole::Value) {
        return Err(anyhow!("there is no clear value column among {}", listed(&mut headings.iter()))
            .hint("choose with --columns value=HEADING"));
    }
    Ok(roles)
}
