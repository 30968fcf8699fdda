//! A page: a space that takes over another's addresses while a register selects it.

use std::sync::Arc;

use anyhow::{Result, bail, ensure};
use serde::Deserialize;

use super::{Board, Direction, Register, Side, Space};
use crate::notation::{Assignment, Assignments, Bits, Destination, Expr, Name};

/// As the profile states it.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PageText {
    pub of: Name,
    select: Assignments,
}

pub struct Page {
    pub selector: Arc<Register>,
    bits: Bits,
    value: u32,
}

impl Page {
    pub fn is_shown_by(&self, selector: u32) -> bool {
        self.bits.get(selector) == self.value
    }

    /// What makes the selector show this page, and keeps its other bits.
    pub fn showing(&self, selector: u32) -> u32 {
        selector & !self.bits.mask() | self.value << self.bits.low
    }
}

impl Board {
    /// How `space` is selected, if it is a page.
    pub fn page(&self, space: &Space) -> Result<Option<Page>> {
        let Some(PageText { of, select }) = &space.via.page else { return Ok(None) };
        let [Assignment { to: Destination::Register(reference), value: Expr::Literal(value) }] =
            &select.0[..]
        else {
            bail!("`select` gives one register or field a number, as in BANK = 1");
        };
        let side = if self.bridge.spaces.contains_key(of) { Side::Bridge } else { Side::Sensor };
        let target = self.target(reference, side, Direction::Write)?;
        let selector = target.register.clone();
        ensure!(
            selector.space == *of && selector.cells() == 1 && selector.allows(Direction::Read),
            "a page's selector is one readable address of the space {of}"
        );
        Ok(Some(Page { selector, bits: target.bits(), value: target.encode(value)?[0] }))
    }

    pub fn pages_of<'a>(&'a self, parent: &'a Space) -> impl Iterator<Item = (&'a Space, Page)> {
        let children =
            self.spaces().filter(|space| space.via.page.as_ref().is_some_and(|page| page.of == parent.name));
        children.filter_map(|space| Some((space, self.page(space).ok()??)))
    }
}
