//! Undoes or redoes edits on the camera, by writing their old or their new values.

use std::collections::HashSet;
use std::sync::Arc;

use anyhow::{Error, Result};

use super::dependents::{is_auto_controlled, value_of};
use super::edit::{self, Edit, Towards, non_setting_bits};
use crate::bus::Registers;
use crate::camera::{Camera, Overwrite};
use crate::error::{Advise, Status};
use crate::link::LinkFault;
use crate::notation::Name;
use crate::profile::Register;
use crate::registers::dump::Behaviour;
use crate::registers::{PokeOptions, carry_out};

/// Goes on after a write that fails, and returns the first error. What cannot be taken back gets a warning.
pub(super) fn edits(camera: &mut Camera, edits: &[Edit], towards: Towards) -> Result<()> {
    if edits.is_empty() {
        return Ok(());
    }
    let mut edits = edit::merged(edits);
    if towards == Towards::Before {
        for sentence in edit::irreversible(&edits) {
            log::warn!("{sentence}");
        }
        edits.reverse();
        for edit in &mut edits {
            edit.writes.reverse();
        }
    }
    let options = PokeOptions { persist: edits.iter().any(|edit| edit.persist), ..PokeOptions::default() };
    let board = camera.board().clone();
    let behaviour = Behaviour::of(&board);
    let write_all = |camera: &mut Camera, _, (): &mut ()| {
        let mut failures = Failures::default();
        for edit in &edits {
            for write in &edit.writes {
                failures
                    .attempt(camera, &write.register, |camera| rewrite(camera, &behaviour, write, towards));
            }
            for (register, items) in edit.dependents.values(towards) {
                failures
                    .attempt(camera, register, |camera| write_dependent(camera, &behaviour, register, items));
            }
        }
        failures.first.map_or(Ok(()), Err)
    };
    carry_out(camera, options, write_all).result
}

#[derive(Default)]
struct Failures {
    first: Option<Error>,
    /// The spaces that get no more writes: they do not answer, or the wrong page may be selected.
    given_up: HashSet<Name>,
}

impl Failures {
    /// Tries twice, since one lost transfer must not leave a register changed.
    fn attempt(
        &mut self,
        camera: &mut Camera,
        register: &Register,
        write: impl Fn(&mut Camera) -> Result<()>,
    ) {
        if self.given_up.contains(&register.space) {
            return;
        }
        let Err(error) = write(camera).or_else(|_| write(camera)) else { return };
        let is_silent = !matches!(
            LinkFault::of(&error),
            None | Some(LinkFault::Stall | LinkFault::Invalid | LinkFault::Busy)
        );
        if is_silent || camera.board().is_a_page_selector(register) {
            self.given_up.insert(register.space.clone());
        }
        self.first.get_or_insert(error.context(format!("cannot restore {register}")));
    }
}

fn rewrite(camera: &mut Camera, behaviour: &Behaviour, write: &Overwrite, towards: Towards) -> Result<()> {
    let (register, Some(items)) = (&write.register, edit::value_to_write(write, towards)) else {
        return Ok(());
    };
    // The write failed and changed nothing. Another write to this register would probably fail or hang too.
    if write.is_in_doubt && camera.present_value(register)?.as_ref() == Some(&items) {
        return Ok(());
    }
    if register.driver.is_some() && is_auto_controlled(camera, behaviour, register)? {
        return Ok(());
    }
    write_verified(
        camera,
        behaviour,
        register,
        &items,
        write.before.as_deref().map(|before| (before, &write.after[..])),
    )
}

fn write_dependent(
    camera: &mut Camera,
    behaviour: &Behaviour,
    register: &Arc<Register>,
    items: &[u32],
) -> Result<()> {
    let now = value_of(camera, behaviour, register)?;
    if now.as_deref() == Some(items) || is_auto_controlled(camera, behaviour, register)? {
        return Ok(());
    }
    let items: Vec<_> = items.iter().map(|item| item & !non_setting_bits(register)).collect();
    write_verified(camera, behaviour, register, &items, now.as_deref().map(|now| (now, &items[..])))
}

/// Writes `items`, and reads back the steady bits in which the two values of `change` differ.
fn write_verified(
    camera: &mut Camera,
    behaviour: &Behaviour,
    register: &Arc<Register>,
    items: &[u32],
    change: Option<(&[u32], &[u32])>,
) -> Result<()> {
    camera.write(register, Some(items))?;
    let Some((one, other)) = change else { return Ok(()) };
    let mask =
        one.iter().zip(other).fold(0, |bits, (one, other)| bits | (one ^ other)) & register.steady_bits;
    // The bus reads a driver's control back itself.
    if mask == 0 || !register.is_safe_to_read() || register.driver.is_some() {
        return Ok(());
    }
    let Some(read) = camera.read(register)? else { return Ok(()) };
    if read.iter().zip(items).all(|(read, item)| (read ^ item) & mask == 0)
        || is_auto_controlled(camera, behaviour, register)?
    {
        return Ok(());
    }
    let (read, wrote) = (register.show(&read), register.show(items));
    Err(Status::Check.error(format!("it reads {read} after {wrote} was written")))
        .hint("unplug the camera and plug it in again, to be sure of its state")
}
