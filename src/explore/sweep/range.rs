//! `REG=FROM..TO[:STEP]` and `REG=A,B,C`: a register, and the values to give it.

use std::str::FromStr;

use anyhow::{Context, Error, Result, bail, ensure};

use crate::notation::{Name, Reference, Value, parse_number};

/// A sweep holds all its points in memory, so their number is limited. The limit allows every value of one 16-bit
/// register, or every pair of values of two 8-bit registers.
pub const MAX_POINTS: usize = 65_536;

/// One argument of `sweep`, before its name has been looked up.
#[derive(Clone, Debug)]
pub struct SweepRange {
    pub reference: Reference,
    /// Numbers, and the words of named values. There is at least one.
    pub values: Vec<Value>,
    /// Whether the user wrote hex, and so wants to read it.
    pub is_hex: bool,
}

impl FromStr for SweepRange {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (name, list) = text
            .split_once('=')
            .context("give the values too, as in exposure=8..200:8 or gain=0,16,64; --bits flips each bit")?;
        let items: Vec<_> = list.split(',').map(str::trim).collect();
        let mut values = Vec::new();
        for item in &items {
            add_values(item, &mut values)?;
        }
        let is_hex = |number: &str| {
            let number = number.trim().to_ascii_lowercase();
            parse_number(&number).is_ok() && (number.contains("0x") || number.ends_with('h'))
        };
        let is_hex = items.iter().flat_map(|item| item.split(['.', ':'])).any(is_hex);
        Ok(Self { reference: name.parse()?, values, is_hex })
    }
}

/// `item` is a number, a named value, or a range, which may run downwards.
fn add_values(item: &str, values: &mut Vec<Value>) -> Result<()> {
    ensure!(
        !item.is_empty(),
        "a value is missing; write FROM..TO[:STEP], or values with commas between them"
    );
    let Some((from, rest)) = item.split_once("..") else {
        if let Some((from, rest)) = item.split_once('-')
            && parse_number(from).is_ok()
        {
            bail!("a range of values has two dots: write {from}..{rest}");
        }
        let word = Name::from(item);
        values.push(match parse_number(item) {
            Err(_) if word.is_identifier() => Value::Word(word),
            number => Value::Number(number?),
        });
        return Ok(());
    };
    let (to, step) = rest.split_once(':').unwrap_or((rest, "1"));
    let [from, to, step] = [from, to, step].map(|number| match number.trim() {
        "" => bail!("`{item}` lacks a number; write FROM..TO[:STEP]"),
        number => parse_number(number).map(i128::from),
    });
    let (from, to, step) = (from?, to?, step?);
    ensure!(step != 0, "the step cannot be 0");
    ensure!(step > 0 || to <= from, "a negative step never leads from {from} up to {to}");
    let count = (to - from).abs() / step.abs() + 1;
    ensure!(
        values.len() as i128 + count <= MAX_POINTS as i128,
        "that is more than {MAX_POINTS} values; give a larger step, as in FROM..TO:STEP"
    );
    let step = step.abs() * (to - from).signum();
    values.extend((0..count).map(|index| Value::Number((from + index * step) as i64)));
    Ok(())
}
