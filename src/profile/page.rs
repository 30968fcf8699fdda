//! A page: a space that takes over another's addresses while a register selects it.

use std::sync::Arc;

use anyhow::{Result, bail, ensure};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{Board, Direction, Register, Side, Space};
use crate::notation::{Assignment, Assignments, BitRange, Destination, Expr, Name};

/// A page as the profile states it.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PageText {
    /// The space whose addresses it takes over.
    pub of: Name,
    /// The assignment that selects the page, such as BANK = 1.
    select: Assignments,
}

/// A page with its names looked up. It is selected while `bits` of `selector` hold `value`.
#[derive(Clone, Debug)]
pub struct Page {
    pub of: Name,
    pub selector: Arc<Register>,
    pub bits: BitRange,
    pub value: u32,
}

impl Page {
    pub(super) fn new(PageText { of, select }: &PageText, board: &Board, side: Side) -> Result<Self> {
        let [Assignment { to: Destination::Register(reference), value: Expr::Literal(value) }] =
            &select.0[..]
        else {
            bail!("`select` gives one register or field a number, as in BANK = 1");
        };
        let target = board.target(reference, side, Direction::Write)?;
        let selector = target.register.clone();
        ensure!(
            selector.space == *of && selector.cells() == 1 && selector.allows(Direction::Read),
            "a page's selector is one readable address of the space {of}"
        );
        Ok(Self { of: of.clone(), selector, bits: target.bits(), value: target.encode(value)?[0] })
    }
}

impl Board {
    pub fn pages_of<'a>(&'a self, parent: &'a Name) -> impl Iterator<Item = (&'a Space, &'a Page)> {
        self.spaces()
            .filter_map(move |space| Some((space, space.page.as_ref().filter(|page| page.of == *parent)?)))
    }

    /// Whether a write to `register` selects a page of its space.
    pub fn is_a_page_selector(&self, register: &Register) -> bool {
        self.pages_of(&register.space).any(|(_, page)| page.selector.overlaps(register))
    }
}
