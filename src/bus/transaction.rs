//! Turns on the registers, and what is borrowed during one: the selected device and the selected page.

use std::sync::Arc;

use anyhow::Result;

use super::{Bus, Registers};
use crate::notation::BitRange;
use crate::profile::{Board, BusMaster, Direction, Register, Space};

impl Bus {
    /// Runs `body` on the owner of a bus, while other processes keep off the registers. Turns nest.
    ///
    /// What was borrowed is then put back, since a kernel driver selects its sensor and its page only once.
    pub fn transaction<O, T>(
        owner: &mut O,
        bus_of: impl Fn(&mut O) -> &mut Self,
        body: impl FnOnce(&mut O) -> Result<T>,
    ) -> Result<T> {
        let bus = bus_of(owner);
        if bus.overridden.is_some() {
            return body(owner);
        }
        bus.link.lock()?;
        bus.overridden = Some(Vec::new());
        // Between turns, anyone may have selected something else.
        let selectors = bus.board.spaces().filter_map(|space| Some(&*space.page.as_ref()?.selector));
        let shared = bus.master.iter().flat_map(BusMaster::shared_registers);
        shared.chain(selectors).for_each(|register| bus.cache.forget(register));

        let result = body(owner);

        let bus = bus_of(owner);
        let mut restored = Ok(());
        // Putting one back may borrow a page for it.
        while let Some((register, original)) =
            bus.overridden.iter().flatten().next().filter(|_| restored.is_ok()).cloned()
        {
            restored = bus.write(&register, Some(&[original]));
            bus.keep_value(&register);
        }
        (bus.overridden, bus.next_access) = (None, None);
        bus.link.unlock();
        result.and_then(|value| restored.map(|()| value))
    }

    /// Makes some `bits` of a register hold `value` until the turn ends.
    pub(super) fn override_bits(
        &mut self,
        register: &Arc<Register>,
        bits: BitRange,
        value: u32,
    ) -> Result<()> {
        let now = match self.cache.get(register) {
            None if register.is_safe_to_read() => self.read(register)?.map(|items| items[0]),
            cache => cache.map(|items| items[0]),
        };
        let wanted = bits.set(now.unwrap_or_default(), value);
        if now != Some(wanted) {
            let original = self
                .original_value(register)
                .map(|(_, original)| original)
                .or(now)
                .filter(|&original| original != wanted);
            self.write(register, Some(&[wanted]))?;
            self.overridden.iter_mut().for_each(|overridden| {
                overridden.extend(original.map(|original| (register.clone(), original)))
            });
        }
        Ok(())
    }

    fn original_value(&self, register: &Register) -> Option<(Arc<Register>, u32)> {
        self.overridden.iter().flatten().find(|(other, _)| other.overlaps(register)).cloned()
    }

    /// Puts back the value that `register` had before we borrowed it, if we did.
    pub(super) fn restore(&mut self, register: &Register) -> Result<()> {
        self.original_value(register)
            .map_or(Ok(()), |(overridden, original)| self.write(&overridden, Some(&[original])))
    }

    /// What the register holds now is not undone when the turn ends.
    pub(super) fn keep_value(&mut self, register: &Register) {
        self.overridden
            .iter_mut()
            .for_each(|overridden| overridden.retain(|(other, _)| !other.overlaps(register)));
    }

    /// Makes `register`'s addresses mean that register.
    pub(super) fn select_page(&mut self, board: &Board, space: &Space, register: &Register) -> Result<()> {
        match &space.page {
            Some(page) => self.override_bits(&page.selector, page.bits, page.value),
            // The parent's own registers are on every page.
            None if space.covering(register.address, Direction::Read).is_some() => Ok(()),
            // A bare address means the page that the user chose.
            None => board.pages_of(&space.name).try_for_each(|(_, page)| self.restore(&page.selector)),
        }
    }

    /// A write is also one to the bare address, or through that to some page.
    pub(super) fn forget_other_views(
        &mut self,
        board: &Board,
        register: &Register,
        items: &[u32],
    ) -> Result<()> {
        let space = board.space(&register.space)?;
        let parent = space.page.as_ref().map_or(Ok(space), |page| board.space(&page.of))?;
        let family = board.pages_of(&parent.name).map(|(page, _)| page).chain([parent]);
        for other in family.filter(|other| other.name != space.name) {
            if register.is_reset_by(items) {
                self.cache.forget_space(&other.name);
            }
            register.addresses().for_each(|address| self.cache.forget(&other.at(address, Direction::Read)));
        }
        Ok(())
    }
}
