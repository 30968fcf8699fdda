//! Binds the lines that name a register, a field or a control.

use std::sync::Arc;

use anyhow::{Result, bail, ensure};

use super::Masked;
use super::binder::Binder;
use crate::error::Advise;
use crate::notation::{Assignment, Assignments, Destination, Reference, did_you_mean};
use crate::profile::{Attribute, Direction, Place, Register, Side, Step, UnknownName, check};
use crate::tables::cell::is_bare_hex;
use crate::tables::entry::TableChip;
use crate::tables::quoted;

/// The write of a field as a mask, if it is a plain read-modify-write of one address.
pub fn masked_field(place: &Place, value: u32) -> Option<Masked> {
    let Place::Register(target) = place else { return None };
    let (register, bits) = (&target.register, target.bits());
    let is_plain = register.cells() == 1 && register.is_safe_to_read() && !register.is(Attribute::Trigger);
    is_plain.then(|| Masked { mask: bits.mask(), bits: bits.set(0, value), may_be_banked: false })
}

impl Binder<'_> {
    pub fn place_named(&self, reference: &Reference, side: Side) -> Result<Place> {
        match (self.board.resolve(reference, side, Direction::Write), reference.path.word()) {
            (_, Some(word)) if word.looks_like_a_byte() && self.board.is_a_bare_name(word) => {
                let message = format!("{} could be an address or a field", quoted(word.as_str()));
                Err(UnknownName::error(word, message)
                    .hint("for bare hex, add --radix hex; for the field, put its register's name before it"))
            }
            (Err(_), Some(word)) if is_bare_hex(word.as_str()) => Err(UnknownName::error(
                word,
                format!("{} is not the name of a register", quoted(word.as_str())),
            )
            .hint("for bare hex, add --radix hex")),
            (place, _) => place,
        }
    }

    /// Finds the register for a C symbol. Drivers put `REG_` or the chip's name before the data sheet's name.
    pub fn register_called(&self, symbol: &str, chip: TableChip) -> Result<Arc<Register>> {
        let profile = self.board.profile(self.side(chip)?).cloned().unwrap_or_default();
        let upper = symbol.to_uppercase();
        let own_prefix = format!("{}_", profile.name.to_uppercase());
        let after_reg = upper.split_once("REG_").map(|(_, name)| name);
        let names = [Some(upper.as_str()), after_reg, upper.strip_prefix(&own_prefix)];
        let find =
            |name: &str| profile.spaces.values().find_map(|space| Some((space, space.find(&name.into())?)));
        let Some((space, register)) = names.into_iter().flatten().find_map(find) else {
            let all = profile.spaces.values().flat_map(|space| space.registers.keys());
            let hint = did_you_mean(after_reg.unwrap_or(symbol), all)
                .map_or(String::new(), |near| format!("{near} Or "));
            let message = format!(
                "{} is neither defined in this file nor a register of {}",
                quoted(symbol),
                profile.name
            );
            return Err(UnknownName::error(symbol, message)
                .hint(format!("{hint}#define it; a sensor's table goes to `sccb write --from`")));
        };
        ensure!(register.cells() == 1, "{} could be any address of {register}: #define it", quoted(symbol));
        Ok(space.at(register.address, Direction::Write))
    }

    pub fn assign(&mut self, assignment: Assignment, side: Side, masked: Option<Masked>) -> Result<()> {
        let Destination::Register(reference) = &assignment.to else {
            bail!("variables need a file of steps")
        };
        let place = self.board.resolve(reference, side, Direction::Write)?;
        check::expression(self.board, side, &assignment.value, Some(&place))?;
        if let Place::Register(target) = &place {
            self.check_not_refused(&target.register)?;
            if !target.register.allows(Direction::Write) {
                if self.only_explains {
                    self.seen.push((self.line, assignment));
                } else {
                    self.skip(&format!("{place} is read-only"));
                }
                return Ok(());
            }
            self.forget_page_after(&target.register);
            self.written.remove(&(target.register.space.clone(), target.register.address));
        }
        self.push(Step::Assign(Assignments(vec![assignment])), masked);
        Ok(())
    }
}
