//! Reads and writes a camera's standard controls without a kernel driver, in the terms in which `uvcvideo` offers them.

use anyhow::{Context, Result};

use super::{Encoding, Function, Query, Refusal, Request, STANDARD_CONTROLS, StandardControl, Unit};
use crate::link::Link;
use crate::link::v4l2::{ControlInfo, ControlKind, ControlOwner, MenuItem};

// Bits of the answer to GET_INFO.
const READABLE: u8 = 1;
const WRITABLE: u8 = 2;
/// From this version of the class on, the frequency of the mains may be automatic.
const UVC_1_5: u16 = 0x0150;

/// A standard control that a function claims to have.
#[derive(Clone, Copy)]
pub struct UnitControl {
    /// V4L2's.
    pub id: u32,
    standard: &'static StandardControl,
    interface: u8,
    unit: u8,
    version: u16,
}

/// The camera's answer is of no use, although the request did not fail.
#[derive(Debug)]
struct BadAnswer;

impl std::fmt::Display for BadAnswer {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("the camera's answer is too short, or no value of this control")
    }
}

impl Unit {
    /// The standard controls that its bitmap lists.
    pub fn standard_controls(&self) -> impl Iterator<Item = &'static StandardControl> {
        STANDARD_CONTROLS.iter().filter(|control| control.unit == self.kind && self.has_bit(control.bit))
    }
}

impl Function {
    /// In the order of their ids. Of two with one id, V4L2 reaches only the first.
    pub fn unit_controls(&self) -> Vec<UnitControl> {
        let (interface, version) = (self.interface, self.version);
        let each = self.units.iter().flat_map(|unit| {
            unit.standard_controls().filter_map(move |standard| {
                Some(UnitControl { id: standard.id?, standard, interface, unit: unit.id, version })
            })
        });
        let mut controls: Vec<_> = each.collect();
        controls.sort_by_key(|control| control.id);
        controls.dedup_by_key(|control| control.id);
        controls
    }
}

impl UnitControl {
    /// The outline of every control that any camera may have, for reading a capture.
    pub fn all_outlines() -> Vec<ControlInfo> {
        let control = |standard: &'static StandardControl| {
            Some(Self { id: standard.id?, standard, interface: 0, unit: 0, version: UVC_1_5 })
        };
        STANDARD_CONTROLS.iter().filter_map(control).map(|control| control.outline()).collect()
    }

    /// Describes the control without asking the camera. The range is every value that fits its size.
    pub fn outline(&self) -> ControlInfo {
        let StandardControl { encoding, size, name, .. } = *self.standard;
        let lacks_auto = encoding == Encoding::Mains && self.version < UVC_1_5;
        let items = self.standard.menu().iter().zip(0..).take(if lacks_auto { 3 } else { 4 });
        let menu: Vec<_> =
            items.map(|(&(_, label), index)| MenuItem { index, label: label.into() }).collect();
        let half = 1_i64 << (8 * size - 1);
        let (kind, min, max) = match encoding {
            Encoding::Unsigned => (ControlKind::Integer, 0, (2 * half - 1).min(i32::MAX.into())),
            Encoding::Signed => (ControlKind::Integer, -half, half - 1),
            Encoding::Switch => (ControlKind::Boolean, 0, 1),
            Encoding::ExposureMode | Encoding::Mains => (ControlKind::Menu, 0, menu.len() as i64 - 1),
        };
        let (owner, id, name) = (ControlOwner::VideoNode, self.id, name.into());
        ControlInfo { owner, id, name, kind, min, max, step: 1, default: 0, flags: 0, menu }
    }

    /// Asks the camera what it takes. `None` if it lists the control, and knows nothing of it.
    ///
    /// Many cameras refuse some of these requests. The outline stands in for those.
    pub fn describe(&self, link: &mut dyn Link) -> Result<Option<ControlInfo>> {
        let mut info = self.outline();
        let mut abilities = [0];
        let told = unless_refused(link.query_unit(self.query(Request::GetInfo), &mut abilities))?;
        let abilities = if told == Some(1) { abilities[0] } else { 0 };
        let mut ask = |request| unless_refused(self.number(link, request));

        let (present, default) = (ask(Request::GetCur)?, ask(Request::GetDef)?);
        if present.is_none() && default.is_none() {
            return Ok(None);
        }
        if present.is_none() || abilities & (READABLE | WRITABLE) == WRITABLE {
            info.flags |= ControlInfo::WRITE_ONLY;
        } else if abilities & (READABLE | WRITABLE) == READABLE {
            info.flags |= ControlInfo::READ_ONLY;
        }
        if info.kind == ControlKind::Integer {
            if let (Some(min), Some(max)) = (ask(Request::GetMin)?, ask(Request::GetMax)?)
                && min <= max
            {
                (info.min, info.max) = (min, max.min(info.max));
            }
            info.step = ask(Request::GetRes)?.map_or(1, |step| step.max(1) as u64);
        } else if self.standard.encoding == Encoding::ExposureMode
            && let Some(modes) = ask(Request::GetRes)?.filter(|modes| modes & 0xF != 0)
        {
            info.menu.retain(|item| modes & self.standard.menu()[item.index as usize].0 != 0);
        }
        info.default = default.and_then(|number| self.standard.value_of(number)).unwrap_or(info.min);
        Ok(Some(info))
    }

    pub fn get(&self, link: &mut dyn Link) -> Result<i64> {
        self.standard.value_of(self.number(link, Request::GetCur)?).context(BadAnswer)
    }

    /// `value` is one that the control's outline takes.
    pub fn set(&self, link: &mut dyn Link, value: i64) -> Result<()> {
        let StandardControl { length, offset, size, .. } = *self.standard;
        let mut data = vec![0; length];
        // The other number of a pair must keep its value.
        if self.is_half_of_a_pair() {
            let moved = link.query_unit(self.query(Request::GetCur), &mut data)?;
            anyhow::ensure!(moved == length, BadAnswer);
        }
        let number = self.standard.menu().get(value as usize).map_or(value, |&(on_the_wire, _)| on_the_wire);
        data[offset..offset + size].copy_from_slice(&number.to_le_bytes()[..size]);
        let moved = link.query_unit(self.query(Request::SetCur), &mut data)?;
        anyhow::ensure!(moved == length, "the camera took {moved} of {length} bytes");
        Ok(())
    }

    pub fn is_half_of_a_pair(&self) -> bool {
        self.standard.size < self.standard.length
    }

    fn number(&self, link: &mut dyn Link, request: Request) -> Result<i64> {
        let mut data = vec![0; self.standard.length];
        let moved = link.query_unit(self.query(request), &mut data)?;
        self.standard.number_in(&data[..moved]).context(BadAnswer)
    }

    fn query(&self, request: Request) -> Query {
        Query { request, interface: self.interface, unit: self.unit, selector: self.standard.selector }
    }
}

/// `None` if the camera is there, and has no answer to this request.
pub fn unless_refused<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(error) if Refusal::of(&error).is_some() || error.is::<BadAnswer>() => Ok(None),
        other => other.map(Some),
    }
}
