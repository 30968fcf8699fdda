//! Makes the step for a write to one address, whole or under a mask.

use anyhow::{Result, bail, ensure};

use super::Masked;
use super::binder::Binder;
use crate::notation::{Assignments, BitRange, Hex};
use crate::profile::{Attribute, Direction, Register, Step};

impl Binder<'_> {
    /// Adds the step for one write, which is a read-modify-write if `mask` keeps some bits.
    pub fn store(&mut self, register: &Register, value: u32, mask: Option<u32>) -> Result<()> {
        let all = BitRange::lowest(register.width).mask();
        for (what, number) in [("value", value), ("mask", mask.unwrap_or(0))] {
            ensure!(
                number <= all,
                "the {what} {number:#04X} is too wide for the {} bits of {register}",
                register.width
            );
        }
        let mask = mask.unwrap_or(all);
        if mask == 0 {
            self.skip(&format!("the mask for {register} is 0"));
            return Ok(());
        }
        self.check_not_refused(register)?;
        let place = format!("{}.{}", register.space, Hex(register.address, 8));
        if !register.allows(Direction::Write) {
            if self.only_explains {
                for bit in (0..register.width).filter(|bit| mask >> bit & 1 == 1) {
                    let Assignments(mut all) = format!("{place}[{bit}] = {}", value >> bit & 1).parse()?;
                    self.seen.push((self.line, all.remove(0)));
                }
            } else {
                self.skip(&format!("{register} is read-only"));
            }
            return Ok(());
        }
        ensure!(
            !register.is(Attribute::Trigger) || register.bits_lacking(mask) == 0,
            "each write to {register} is a command of its own, so the bits outside the mask {mask:#04X} are unknown"
        );
        let (key, bits) = ((register.space.clone(), register.address), value & mask);
        // Trigger bits are not kept, since writing back a 1 that was read would start the action again.
        let kept = all & !mask & !register.bits_with(Attribute::Trigger);
        let earlier = if kept == 0 { Some(0) } else { self.written.get(&key).copied() };
        let whole = earlier.map(|earlier| earlier & kept | bits);
        let can_be_read = register.allows(Direction::Read)
            && register.bits_with(Attribute::ReadEffect) | register.bits_with(Attribute::Port) == 0;
        if kept != 0 && self.only_explains && !can_be_read {
            for bit in (0..register.width).filter(|bit| mask >> bit & 1 == 1) {
                self.push(Step::Assign(format!("{place}[{bit}] = {}", value >> bit & 1).parse()?), None);
            }
        } else if kept != 0 && can_be_read {
            let masked = Masked { mask, bits, may_be_banked: self.may_be_banked(register) };
            self.push(Step::Assign(format!("{place} = {place} & {kept} | {bits}").parse()?), Some(masked));
        } else if let Some(whole) = whole {
            // A table gives bit patterns, and a signed register's range is in numbers.
            let number = register.number(&[whole]).unwrap_or(whole.into());
            self.push(Step::Assign(format!("{place} = {number}").parse()?), None);
        } else {
            bail!("{register} cannot be read, so the bits outside the mask {mask:#04X} are unknown");
        }
        self.forget_page_after(register);
        if register.is_reset_by(&[bits]) {
            self.page = None;
            self.written.clear();
        } else if let Some(whole) = whole {
            self.written.insert(key, whole);
        } else {
            self.note_page_selected_by(register, mask, bits);
        }
        Ok(())
    }

    fn may_be_banked(&self, register: &Register) -> bool {
        let has_pages = self.board.pages_of(&register.space).next().is_some();
        register.name.is_none()
            && !self.steps.is_empty()
            && (has_pages || self.is_undescribed(&register.space))
    }
}
