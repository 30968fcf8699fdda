//! Reads and writes a kernel driver's controls, and those of a UVC camera that has no driver.
//!
//! A driver clamps, rounds or ignores a value without a word. So each write is checked against the control as it is
//! now, and read back.

use std::collections::{HashMap, HashSet};

use anyhow::{Context, Error, Result};

use super::Bus;
use crate::error::{Advise, Status};
use crate::link::LinkFault;
use crate::link::uvc::unless_refused;
use crate::link::v4l2::ControlInfo;
use crate::profile::{Direction, DriverValues, Ownership, Register, Space, switches_a_loop};

/// V4L2's `V4L2_CTRL_FLAG_EXECUTE_ON_WRITE`.
const EXECUTE_ON_WRITE: u32 = 0x200;

/// What this command has done that the driver's description does not show.
#[derive(Default)]
pub(super) struct DriverState {
    /// In a dry run: a write may have changed them, and there is no driver to ask.
    flags_are_unknown: bool,
    ranges_are_unknown: bool,
    /// The ids that were sent since the sensor's registers were last written directly. `None` if they never were.
    sent_since_direct_write: Option<HashSet<u32>>,
    /// By id: what was written to the controls that turned out to read back a constant.
    unreadable: HashMap<u32, i64>,
}

impl Bus {
    /// One of the driver's controls as it is now. In a dry run, as it was when the device was opened.
    pub fn query_control(&mut self, register: &Register) -> Result<ControlInfo> {
        let info = register
            .driver
            .as_deref()
            .with_context(|| format!("{register} is not a control of the kernel driver"))?;
        if self.is_dry_run() {
            return Ok(info.clone());
        }
        self.journal.describe(|| format!("ask what {register} takes"));
        let now = match self.unit_controls.get(info.id) {
            Some(control) => self.query_unit_control(control),
            None => self.link.v4l2()?.query_control(info.owner, info.id),
        };
        now.map_err(|error| self.explain(error, register, format!("ask what {register} takes")))
    }

    pub(super) fn control_value(&mut self, info: &ControlInfo) -> Result<i64> {
        match (self.driver_state.unreadable.get(&info.id), self.unit_controls.get(info.id)) {
            (Some(&written), _) => Ok(written),
            (None, Some(control)) => control.get(&mut *self.link),
            (None, None) => self.link.v4l2()?.control(info.owner, info.id),
        }
    }

    /// False for a control that has been found to read back a constant.
    pub fn reads_back(&self, register: &Register) -> bool {
        register.driver.as_ref().is_none_or(|info| !self.driver_state.unreadable.contains_key(&info.id))
    }

    pub(super) fn read_control(&mut self, register: &Register, info: &ControlInfo) -> Result<Vec<u32>> {
        self.check_reach(register, Direction::Read)?;
        if let Some(dry_run) = &self.dry_run {
            let _access = dry_run.begin(format!("read {register}"));
            if let Some(control) = self.unit_controls.get(info.id) {
                // This lists the request. What it gives means nothing.
                _ = control.get(&mut *self.link);
            }
            return Ok(register.items_of(0));
        }
        self.journal.describe(|| format!("read {register}"));
        let value = self.control_value(info);
        let items = register
            .items_of(value.map_err(|error| self.explain(error, register, format!("read {register}")))?);
        log::debug!("read  {}", register.assignment(&items));
        self.cache.note_read(register, &items);
        Ok(items)
    }

    pub(super) fn write_control(&mut self, register: &Register, items: &[u32]) -> Result<()> {
        self.check_reach(register, Direction::Write)?;
        let (info, value) = (self.query_control(register)?, register.number(items).unwrap_or_default());
        if let Some(dry_run) = self.dry_run.clone() {
            if info.has(ControlInfo::INACTIVE) && !self.driver_state.flags_are_unknown {
                return Err(self.inactive(register));
            }
            self.check_value(register, &info, value)?;
            self.driver_state.flags_are_unknown = true;
            self.driver_state.ranges_are_unknown |= !switches_a_loop(&info);
            let action = format!("write {}", register.assignment(items));
            match self.unit_controls.get(info.id) {
                Some(control) if control.is_half_of_a_pair() => dry_run.note_unknown(action),
                Some(control) => {
                    let _access = dry_run.begin(action);
                    control.set(&mut *self.link, value)?;
                }
                None => drop(dry_run.begin(action)),
            }
            self.cache.note_write(register, items);
            return Ok(());
        }
        let holds_it = |bus: &mut Self| -> Result<bool> {
            Ok(register.allows(Direction::Read) && bus.read_control(register, &info)? == items)
        };
        if info.has(ControlInfo::GRABBED) {
            return if holds_it(self)? { Ok(()) } else { Err(locked(register)) };
        }
        if info.has(ControlInfo::INACTIVE) {
            return Err(self.inactive(register));
        }
        self.check_value(register, &info, value)?;
        // The driver skips a value that it believes the sensor to have. After a direct write it may be wrong.
        let sent = self.driver_state.sent_since_direct_write.as_mut();
        if sent.is_some_and(|sent| sent.insert(info.id))
            && holds_it(self)?
            && let Some(other) = DriverValues(&info).beside(value)
        {
            self.send_control(register, &info, other)?;
        }
        let may_read_a_constant = self.board.bridge.is_for_uvc() && register.allows(Direction::Read);
        let before =
            if may_read_a_constant { unless_refused(self.read_control(register, &info))? } else { None };
        self.send_control(register, &info, value)?;

        let is_a_command = info.has(ControlInfo::VOLATILE) && info.has(EXECUTE_ON_WRITE);
        if !register.allows(Direction::Read) || is_a_command {
            return Ok(());
        }
        let taken = self.read_control(register, &info)?;
        if taken != items && before.as_ref() == Some(&taken) {
            if self.driver_state.unreadable.insert(info.id, value).is_none() {
                log::warn!(
                    "{register} still reads {}, so only the picture can show whether the camera took {}",
                    register.show(&taken),
                    register.show(items)
                );
            }
            self.cache.note_write(register, items);
        } else if taken != items {
            let (wrote, taken) = (register.show(items), register.show(&taken));
            return Err(Status::Check.error(format!("{register} reads {taken} after {wrote} was written")))
                .hint("the driver or the camera chose that value in its place");
        }
        Ok(())
    }

    fn send_control(&mut self, register: &Register, info: &ControlInfo, value: i64) -> Result<()> {
        let action = format!("write {}", register.assignment(&register.items_of(value)));
        self.journal.describe(|| action.clone());
        let sent = match self.unit_controls.get(info.id) {
            Some(control) => control.set(&mut *self.link, value),
            None => self.link.v4l2()?.set_control(info.owner, info.id, value),
        };
        // Any other control, and any of the sensor's registers, may have followed.
        for Space { name, .. } in self.board.spaces() {
            self.cache.forget_space(name);
        }
        log::debug!("{action}");
        sent.map_err(|error| match LinkFault::of(&error) {
            Some(LinkFault::Busy) if !error.is::<Status>() => locked(register),
            Some(LinkFault::Invalid) => self
                .explain(error, register, action)
                .hint("the driver may not take that in this mode; `dmesg` may say why"),
            _ => self.explain(error, register, action),
        })
    }

    /// Fails if the control does not take this value now. Sends nothing to the sensor.
    pub fn check_range(&mut self, register: &Register, items: &[u32]) -> Result<()> {
        let info = self.query_control(register)?;
        self.check_value(register, &info, register.number(items).unwrap_or_default())
    }

    fn check_value(&self, register: &Register, info: &ControlInfo, value: i64) -> Result<()> {
        let values = DriverValues(info);
        if values.contains(value) || self.driver_state.ranges_are_unknown {
            return Ok(());
        }
        Err(Status::Usage.error(format!("{register} takes {values}, not {}", values.show(value))))
    }

    fn inactive(&self, register: &Register) -> Error {
        let error = Status::Usage.error(format!("{register} is inactive, so a write would have no effect"));
        match Ownership::of(&self.board).owner_of(&std::sync::Arc::new(register.clone()).into()) {
            Some(owner) => error.hint(format!("{owner} owns it; write {} first", owner.stop_for_poke())),
            None => error.hint(
                "switch off the automatic control that owns it; `bridgecam dump-regs --fields driver` lists them",
            ),
        }
    }

    /// Notes a write that went past the driver.
    pub(super) fn note_direct_write(&mut self) {
        self.driver_state.sent_since_direct_write = Some(HashSet::new());
    }
}

fn locked(register: &Register) -> Error {
    Error::new(LinkFault::Busy)
        .context(format!("the driver has locked {register}, as it does while a stream runs"))
        .status(Status::Device)
        .hint("write it before the stream starts, as `--set` does, and stop any other program's stream")
}
