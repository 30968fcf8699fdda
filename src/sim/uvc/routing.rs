//! Hands each request to the interface or unit that it names, and keeps the error code.

use std::time::Duration;

use super::bridge::{READABLE, RequestError};
use super::request::ClassRequest;
use super::{Quirk, UvcCamera};
use crate::link::{LinkFault, SetupPacket};
use crate::sim::usb::Transport;

const REQUEST_KIND: u8 = 0x60;
const VENDOR_REQUEST: u8 = 0x40;

// Selectors of an interface itself.
const ERROR_CODE: u8 = 2;
const PROBE: u8 = 1;
const COMMIT: u8 = 2;
const STREAM_ERROR_CODE: u8 = 6;

const UNKNOWN_ERROR: u8 = 0xFF;

impl UvcCamera {
    /// Returns the bytes moved.
    pub(super) fn firmware_request(
        &mut self,
        now: Duration,
        setup: SetupPacket,
        data: &mut [u8],
    ) -> Result<usize, LinkFault> {
        if setup.request_type & REQUEST_KIND == VENDOR_REQUEST {
            return self.units.bridge.vendor_request(setup, data);
        }
        let answer = self.class_request(now, setup, data);
        self.refusal = answer.as_ref().err().copied();
        let reply = answer.or(Err(LinkFault::Stall))?;
        data[..reply.len()].copy_from_slice(&reply);
        Ok(if setup.is_read() { reply.len() } else { data.len() })
    }

    /// Returns the reply, which for SET_CUR is empty.
    fn class_request(
        &mut self,
        now: Duration,
        setup: SetupPacket,
        data: &[u8],
    ) -> Result<Vec<u8>, RequestError> {
        let request = ClassRequest::of(setup)?;
        let ([selector, 0], [unit, interface]) = (setup.value.to_be_bytes(), setup.index.to_be_bytes())
        else {
            return Err(RequestError::NoControl);
        };
        if let Some(place) = self.negotiation_of(interface) {
            return if unit == 0 {
                self.streaming_request(place, selector, request, data)
            } else {
                Err(RequestError::NoUnit)
            };
        }
        let control = self.control_interfaces.iter().find(|control| control.number == interface);
        let units = &control.ok_or(RequestError::NoUnit)?.units;
        match (unit, selector) {
            (0, ERROR_CODE) => {
                let is_unknown = self.quirks.has(Quirk::NoErrorCode);
                let code =
                    self.refusal.map_or(0, |refusal| if is_unknown { UNKNOWN_ERROR } else { refusal as u8 });
                report(code, request, data)
            }
            (0, _) => Err(RequestError::NoControl),
            _ => {
                let unit = units.iter().find(|found| found.id == unit).ok_or(RequestError::NoUnit)?;
                self.imager.regulate(&mut self.units.controls);
                self.units.answer(now, (unit, selector), request, data)
            }
        }
    }

    fn streaming_request(
        &mut self,
        place: usize,
        selector: u8,
        request: ClassRequest,
        data: &[u8],
    ) -> Result<Vec<u8>, RequestError> {
        if self.quirks.has(Quirk::NeedsFirstSetting) && !self.has_seen_first_setting {
            return Err(RequestError::NotReady);
        }
        let negotiation = &mut self.negotiations[place];
        match selector {
            PROBE => negotiation.probe(request, data),
            COMMIT => {
                let reply = negotiation.commit(request, data, self.stream.is_some())?;
                if request == ClassRequest::Set {
                    self.active = place;
                    if negotiation.interface.transport == Transport::Bulk {
                        self.start();
                    }
                }
                Ok(reply)
            }
            STREAM_ERROR_CODE => report(0, request, data),
            _ => Err(RequestError::NoControl),
        }
    }
}

/// Answers for a control of one byte that can only be read.
fn report(code: u8, request: ClassRequest, data: &[u8]) -> Result<Vec<u8>, RequestError> {
    request.check_length(data, 1)?;
    match request {
        ClassRequest::Current => Ok(vec![code]),
        ClassRequest::Info => Ok(vec![READABLE]),
        _ => Err(RequestError::NoRequest),
    }
}
