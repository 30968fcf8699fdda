//! A USB adapter with a chip behind it: the way to put a chip that is not on USB before a real kernel.

use std::time::Duration;

use anyhow::Result;

use super::standard::StandardRequestHandler;
use super::{DeviceLayout, is_standard};
use crate::link::{LinkFault, SetupPacket};

/// What is particular to one model of an adapter. `now` is the real time since it was plugged in.
///
/// A bulk or interrupt transfer that cannot end yet is offered again after every other request, and
/// each millisecond, until the host withdraws it. Those of one endpoint keep their order.
pub trait Adapter: Send {
    fn outline(&self) -> DeviceLayout;

    /// Any request but a standard one. `data` is as long as `setup` says. Returns the bytes moved.
    fn control(&mut self, now: Duration, setup: SetupPacket, data: &mut [u8]) -> Result<usize, LinkFault>;

    /// An OUT transfer. Tells whether it is done; if not, all of it is offered again.
    fn take(&mut self, _now: Duration, _endpoint: u8, _data: &[u8]) -> bool {
        false
    }

    /// An IN transfer of at most `room` bytes, or `None` while there is nothing to send.
    fn give(&mut self, _now: Duration, _endpoint: u8, _room: usize) -> Option<Vec<u8>> {
        None
    }

    /// The last call before it is unplugged.
    fn close(&mut self) -> Result<()> {
        Ok(())
    }
}

/// An adapter plugged into a host.
pub struct AdapterPort {
    pub adapter: Box<dyn Adapter>,
    pub(super) standard: StandardRequestHandler,
}

impl AdapterPort {
    pub fn control(
        &mut self,
        now: Duration,
        setup: SetupPacket,
        data: &mut [u8],
    ) -> Result<usize, LinkFault> {
        let data = data.get_mut(..usize::from(setup.length)).ok_or(LinkFault::Stall)?;
        if is_standard(setup) {
            self.standard.answer(setup, data)
        } else {
            self.adapter.control(now, setup, data)
        }
    }

    /// Whether the current setting has it.
    pub fn has_endpoint(&self, address: u8) -> bool {
        self.standard.current_settings().any(|setting| setting.endpoint(address).is_some())
    }
}
