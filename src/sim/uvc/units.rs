//! Answers the requests to a control interface's terminals and units.

use std::time::Duration;

use super::bridge::{ExtensionUnit, READABLE, RequestError, UvcBridge, WRITABLE};
use super::controls::{Control, ControlRule, StandardControls};
use super::describe::wire_guid;
use super::functions::{ControlInterface, DescribedUnit, UnitRole};
use super::quirks::{Quirk, Quirks};
use super::request::ClassRequest;

/// The standard controls and the bridge, behind the unit ids that the descriptors give them.
pub struct Units {
    pub controls: StandardControls,
    pub bridge: Box<dyn UvcBridge>,
    extensions: Vec<ExtensionUnit>,
    quirks: Quirks,
}

impl Units {
    pub fn new(interfaces: &[ControlInterface], bridge: Box<dyn UvcBridge>, quirks: Quirks) -> Self {
        let controls = StandardControls::new(|kind, bit| {
            let mut units = interfaces.iter().flat_map(|interface| &interface.units);
            units.any(|unit| {
                matches!(unit.role, UnitRole::Standard(found) if found == kind) && unit.has_bit(bit)
            })
        });
        Self { controls, extensions: bridge.units(), bridge, quirks }
    }

    /// Returns the reply, which for SET_CUR is empty.
    pub fn answer(
        &mut self,
        now: Duration,
        (unit, selector): (&DescribedUnit, u8),
        request: ClassRequest,
        data: &[u8],
    ) -> Result<Vec<u8>, RequestError> {
        match unit.role {
            UnitRole::Standard(kind) => {
                let rule = ControlRule::find(kind, selector).filter(|rule| unit.has_bit(rule.bit));
                let rule = rule.ok_or(RequestError::NoControl)?;
                let is_constant = self.quirks.has(Quirk::ConstantControl)
                    && (rule.control, request) == (Control::Brightness, ClassRequest::Current);
                self.controls.answer(rule, if is_constant { ClassRequest::Default } else { request }, data)
            }
            UnitRole::Extension(guid) if selector > 0 && unit.has_bit(selector - 1) => {
                self.answer_extension(now, (guid, selector), request, data)
            }
            UnitRole::Extension(_) => Err(RequestError::NoControl),
        }
    }

    /// A real camera's descriptors may give the bridge's unit another id, so it is found by its GUID.
    fn answer_extension(
        &mut self,
        now: Duration,
        (guid, selector): ([u8; 16], u8),
        request: ClassRequest,
        data: &[u8],
    ) -> Result<Vec<u8>, RequestError> {
        let unit = self
            .extensions
            .iter()
            .find(|unit| wire_guid(unit.guid) == guid)
            .ok_or(RequestError::NoControl)?;
        let control = unit
            .controls
            .iter()
            .find(|control| control.selector == selector)
            .ok_or(RequestError::NoControl)?;
        let length = usize::from(control.length);
        request.check_length(data, length)?;
        let mut reply = vec![0; length];
        match request {
            ClassRequest::Length => reply = control.length.to_le_bytes().into(),
            ClassRequest::Info => reply = vec![control.info],
            ClassRequest::Set if control.info & WRITABLE != 0 => {
                self.bridge.set(now, unit.id, selector, data)?;
                reply.clear();
            }
            ClassRequest::Current if control.info & READABLE != 0 => {
                self.bridge.get(now, unit.id, selector, &mut reply)?;
                if self.quirks.has(Quirk::ShortReplies) {
                    reply.truncate(1);
                }
            }
            ClassRequest::Set | ClassRequest::Current => return Err(RequestError::NoRequest),
            ClassRequest::Most => reply.fill(u8::MAX),
            ClassRequest::Step => reply = (0..length).map(|place| u8::from(place == 0)).collect(),
            ClassRequest::Least | ClassRequest::Default => {}
        }
        Ok(reply)
    }
}
