//! Finds a CSV file's columns by their headings.

use anyhow::{Result, anyhow};

use crate::error::Advise;
use crate::host::text::{SAVE_AS_UTF_8, STRAY, check_decoded};
use crate::tables::cell::is_numeric;
use crate::tables::columns::ColumnRole;
use crate::tables::heading::{Heading, UnreadKind, role_of};
use crate::tables::{Columns, Radix, TableOptions, quoted};

/// What is known about one column of a CSV file.
#[derive(Clone, Debug)]
pub struct Column {
    pub role: ColumnRole,
    pub heading: String,
    /// The radix and the unit that the heading states, as in `Value (hex)` and `Wait (us)`.
    pub radix: Option<Radix>,
    pub unit: Option<&'static str>,
    /// For waits: the heading has a word that may be some other unit.
    pub may_have_a_unit: bool,
    /// For waits: they come before their rows' writes.
    pub comes_first: bool,
    /// The column holds a device address, and the heading does not say whether in 7 or 8 bits.
    pub has_unknown_width: bool,
    /// What it is taken for if it has no role.
    pub unread: UnreadKind,
    /// `--columns` chose among the columns, and did not choose this one.
    pub was_not_chosen: bool,
}

impl Column {
    /// `is_given` says that the role comes from `--columns`.
    pub fn new(role: ColumnRole, text: &str, is_given: bool) -> Self {
        let heading = Heading::new(text);
        Self {
            role,
            heading: text.into(),
            radix: heading.radix(),
            // Without its first letter, `µs` would be read as seconds.
            unit: heading.unit().filter(|_| !text.contains(STRAY)),
            may_have_a_unit: heading.may_have_a_unit(),
            comes_first: heading.says_before(),
            has_unknown_width: role == ColumnRole::Device7 && !is_given && !heading.has("7 7bit"),
            unread: if is_given || ["#", "№"].contains(&text) {
                UnreadKind::Remark
            } else {
                heading.unread()
            },
            was_not_chosen: false,
        }
    }
}

/// The role that `--columns ROLE=HEADING` gives to this heading.
fn named_role(heading: &str, given: Option<&Columns>) -> Option<ColumnRole> {
    let Some(Columns::ByHeading(pairs)) = given else { return None };
    pairs.iter().find(|(_, name)| name.to_lowercase() == heading.to_lowercase()).map(|pair| pair.0)
}

/// How much a row looks like a header. The best sorts first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum HeaderMatch {
    AddressAndValue,
    AddressAlone,
    Unfit,
}

pub fn header_match(cells: &[String], given: Option<&Columns>) -> HeaderMatch {
    let is_data = cells.iter().any(|cell| cell.starts_with(|c: char| c.is_ascii_digit()) && is_numeric(cell));
    if is_data || cells.iter().filter(|cell| !cell.is_empty()).count() < 2 {
        return HeaderMatch::Unfit;
    }
    let role = |cell: &String| named_role(cell, given).map(|role| (role, 0)).or_else(|| role_of(cell));
    let roles: Vec<_> = cells.iter().take(super::MAX_COLUMNS).filter_map(role).collect();
    if !roles.iter().any(|role| matches!(role.0, ColumnRole::Address | ColumnRole::AddressLow)) {
        HeaderMatch::Unfit
    } else if roles.iter().any(|role| role.0 == ColumnRole::Value) {
        HeaderMatch::AddressAndValue
    } else {
        HeaderMatch::AddressAlone
    }
}

pub fn columns(headings: &[String], options: &TableOptions) -> Result<Vec<Column>> {
    let given = options.columns.as_ref();
    let in_order = given.and_then(Columns::in_order);
    let roles = match in_order {
        Some(roles) => roles.to_vec(),
        // The heading that is missing may be one that could not be decoded.
        None => roles(headings, given)
            .map_err(|error| check_decoded(&headings.join(" ")).err().unwrap_or(error))?,
    };
    // The other columns are then most likely other modes' values.
    let chooses_the_value =
        headings.iter().any(|heading| named_role(heading, given) == Some(ColumnRole::Value));
    let mut columns = Vec::new();
    for index in 0..headings.len().max(roles.len()) {
        let heading = headings.get(index).map_or("", String::as_str);
        let role = roles.get(index).copied().unwrap_or(ColumnRole::Ignored);
        match role {
            ColumnRole::Ignored => {}
            ColumnRole::Wait if options.delay_unit.is_some() => {}
            ColumnRole::Wait if heading.contains(STRAY) => {
                return Err(anyhow!("the heading {} is not UTF-8", quoted(heading))
                    .hint(format!("{SAVE_AS_UTF_8}, or give the waits' unit with --delay-unit")));
            }
            _ => check_decoded(heading)?,
        }
        let is_given =
            in_order.is_some_and(|roles| index < roles.len()) || named_role(heading, given).is_some();
        let was_not_chosen = in_order.is_some() || chooses_the_value;
        columns.push(Column { was_not_chosen, ..Column::new(role, heading, is_given) });
    }
    Ok(columns)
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
            return Err(anyhow!("the {role} column is ambiguous: it could be {}", listed(&mut rivals))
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
