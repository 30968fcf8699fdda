//! Follows which page a table has selected, and selects the one that a row asks for.

use std::sync::Arc;

use anyhow::{Result, anyhow};

use super::binder::Binder;
use crate::error::Advise;
use crate::profile::{Direction, Page, Register, Space};
use crate::tables::entry::{TableChip, TablePage};

impl<'a> Binder<'a> {
    fn selected_page(&self, main: &'a Space) -> Option<&'a Space> {
        let selected = self.board.pages_of(&main.name).find(|(space, page)| {
            let selector = self.written.get(&(main.name.clone(), page.selector.address));
            self.page.is_some_and(|asked| asked.name == space.name)
                || selector.is_some_and(|&selector| page.bits.get(selector) == page.value)
        });
        selected.map(|(space, _)| space)
    }

    /// The register at `address` on the page that the table has selected.
    pub fn register_at(&self, main: &'a Space, address: u32, direction: Direction) -> Arc<Register> {
        match self.selected_page(main) {
            // The main space's own registers are on every page.
            Some(page) if main.covering(address, Direction::Read).is_none() => page.at(address, direction),
            _ => main.at(address, direction),
        }
    }

    pub fn forget_page_after(&mut self, written: &Register) {
        if self.page.and_then(|space| space.page.as_ref()).is_some_and(|page| page.selector.overlaps(written))
        {
            self.page = None;
        }
    }

    /// A masked write may select a page, though the selector's other bits stay unknown.
    pub fn note_page_selected_by(&mut self, written: &Register, mask: u32, bits: u32) {
        let selects = |page: &Page| {
            page.selector.overlaps(written)
                && page.bits.mask() & !mask == 0
                && page.bits.get(bits) == page.value
        };
        let selected = self.board.spaces().find(|space| space.page.as_ref().is_some_and(selects));
        self.page = selected.or(self.page);
    }

    pub fn select_page(&mut self, chip: TableChip, wanted: &TablePage) -> Result<()> {
        let main = self.main_space(chip)?;
        let pages: Vec<_> = self.board.pages_of(&main.name).collect();
        let found = pages.iter().find(|(space, page)| match wanted {
            TablePage::Number(number) => page.value == *number,
            TablePage::Named(name) => space.name == *name,
        });
        let Some(&(space, page)) = found else {
            let known: Vec<_> =
                pages.iter().map(|(space, page)| format!("{} ({})", page.value, space.name)).collect();
            return Err(match &known[..] {
                [] => anyhow!("this line names a page, and no profile describes pages of {}", main.name).hint(
                    "give --sensor a profile with pages; or write the register that selects a page in rows of its \
                     own, and leave a CSV file's page column out with --columns skip=HEADING",
                ),
                _ => anyhow!("this line's page is not one of {}", known.join(", ")),
            });
        };
        if self.selected_page(main).is_none_or(|selected| selected.name != space.name) {
            let selector = main.at(page.selector.address, Direction::Write);
            self.store(&selector, page.bits.set(0, page.value), Some(page.bits.mask()))?;
            self.page = Some(space);
        }
        Ok(())
    }
}
