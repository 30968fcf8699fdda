//! Follows a control transfer through its stages (USB 2.0, sections 8.5.3 and 8.6).

use super::packet::{Handshake, TokenKind};
use super::{Data, Transaction};
use crate::link::SetupPacket;
use crate::trace::TransferStatus;

/// A control transfer whose status stage has not come yet.
pub struct ControlTransfer {
    pub setup: SetupPacket,
    pub data: Vec<u8>,
    /// The device acknowledged the setup packet. If not, the host will send it again.
    pub was_acknowledged: bool,
    next_toggle: bool,
    /// The receiver took a packet that the sniffer could not read.
    has_a_hole: bool,
}

impl ControlTransfer {
    pub fn begin(transaction: &Transaction) -> Option<Self> {
        let Some(Ok(Data { payload, .. })) = &transaction.data else { return None };
        Some(Self {
            setup: SetupPacket::from_bytes(payload[..].try_into().ok()?),
            data: Vec::new(),
            was_acknowledged: transaction.handshake == Some(Handshake::Ack),
            next_toggle: true,
            has_a_hole: false,
        })
    }

    /// Returns the outcome if the transfer ends with this transaction.
    pub fn advance(&mut self, purpose: TokenKind, transaction: &Transaction) -> Option<TransferStatus> {
        let is_data_stage = self.setup.length > 0 && (purpose == TokenKind::In) == self.setup.is_read();
        match (transaction.handshake, &transaction.data) {
            (Some(Handshake::Stall), _) => return Some(TransferStatus::Stalled),
            (Some(Handshake::Nak), _) | (_, None) => {}
            (Some(Handshake::Ack), Some(_)) if !is_data_stage => {
                return Some(if self.has_a_hole { TransferStatus::Failed } else { TransferStatus::Done });
            }
            // A packet that is sent again keeps its toggle.
            (_, Some(Ok(data))) if is_data_stage && data.toggle == self.next_toggle => {
                self.next_toggle = !self.next_toggle;
                self.data.extend(&data.payload);
                self.data.truncate(self.setup.length.into());
            }
            (Some(Handshake::Ack), Some(Err(_))) => self.has_a_hole = true,
            _ => {}
        }
        None
    }
}
