//! Spaces that share their addresses, of which a register picks one.

use anyhow::Result;

use super::{Bus, Registers};
use crate::profile::{Board, Direction, Register, Space};

impl Bus {
    /// Makes `register`'s addresses mean that register, within a turn.
    ///
    /// A page is only borrowed: bare addresses, and a kernel driver, still mean the one that they chose.
    pub(super) fn turn_to(&mut self, board: &Board, space: &Space, register: &Register) -> Result<()> {
        let Some(page) = board.page(space)? else {
            let selectors = board.pages_of(space).filter(|(_, page)| !page.selector.overlaps(register));
            return selectors.into_iter().try_for_each(|(_, page)| self.give_back(&page.selector));
        };
        let now = match self.known.get(&page.selector) {
            Some(items) => items[0],
            None => self.read_items(&page.selector)?[0],
        };
        if page.is_shown_by(now) {
            return Ok(());
        }
        let own = self
            .turn
            .iter()
            .flatten()
            .find(|(other, _)| other.overlaps(&page.selector))
            .map_or(now, |entry| entry.1);
        self.write(&page.selector, Some(&[page.showing(now)]))?;
        self.turn.iter_mut().for_each(|borrowed| borrowed.push((page.selector.clone(), own)));
        Ok(())
    }

    /// A write is also one to the bare address, or through that to some page.
    pub(super) fn forget_other_views(
        &mut self,
        board: &Board,
        register: &Register,
        items: &[u32],
    ) -> Result<()> {
        let space = board.space(&register.space)?;
        let parent = space.via.page.as_ref().map_or(Ok(space), |page| board.space(&page.of))?;
        let family = board.pages_of(parent).map(|(page, _)| page).chain([parent]);
        for other in family.filter(|other| other.name != space.name) {
            if register.is_reset_by(items) {
                self.known.forget_space(&other.name);
            }
            register.addresses().for_each(|address| self.known.forget(&other.at(address, Direction::Read)));
        }
        Ok(())
    }
}
