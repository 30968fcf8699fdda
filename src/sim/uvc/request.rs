//! The class's requests, and the length that each must have.

use super::bridge::RequestError;
use crate::link::SetupPacket;

/// SET_CUR, and each kind of GET.
#[derive(Clone, Copy, PartialEq)]
pub enum ClassRequest {
    Set,
    Current,
    Least,
    Most,
    Step,
    Length,
    Info,
    Default,
}

impl ClassRequest {
    pub fn of(setup: SetupPacket) -> Result<Self, RequestError> {
        Ok(match (setup.request_type, setup.request) {
            (0x21, 0x01) => Self::Set,
            (0xA1, 0x81) => Self::Current,
            (0xA1, 0x82) => Self::Least,
            (0xA1, 0x83) => Self::Most,
            (0xA1, 0x84) => Self::Step,
            (0xA1, 0x85) => Self::Length,
            (0xA1, 0x86) => Self::Info,
            (0xA1, 0x87) => Self::Default,
            _ => return Err(RequestError::NoRequest),
        })
    }

    pub fn check_length(self, data: &[u8], control_length: usize) -> Result<(), RequestError> {
        let wanted = match self {
            Self::Length => 2,
            Self::Info => 1,
            _ => control_length,
        };
        if data.len() == wanted { Ok(()) } else { Err(RequestError::NoRequest) }
    }
}
