//! Adds the register, the device and a hint to the error of a failed access.

use anyhow::Error;

use super::Bus;
use crate::error::Advise;
use crate::link::{LinkFault, LinkKind};
use crate::profile::{BusAddress, Register};

/// Error context: it was the bridge that did not acknowledge, so nothing is known about the sensor behind it.
#[derive(Debug)]
pub struct SilentBridge;

impl std::fmt::Display for SilentBridge {
    fn fmt(&self, _: &mut std::fmt::Formatter) -> std::fmt::Result {
        Ok(())
    }
}

impl Bus {
    /// Adds what was being done, and a hint that suits the link's fault.
    pub fn explain(&self, error: Error, register: &Register, action: String) -> Error {
        let error = error.context(format!("cannot {action} on {}", self.link.identity().name));
        match LinkFault::of(&error) {
            Some(LinkFault::NoAcknowledge) => self.explain_no_acknowledge(error, register),
            Some(LinkFault::Stall) => error.hint(
                "this camera may lack the register, or refuse it in its present state; check also that the profile (-p) is this chip's",
            ),
            Some(LinkFault::Timeout | LinkFault::Unplugged) => {
                error.hint("check the cable and the power, and see `dmesg`")
            }
            _ => error,
        }
    }

    fn explain_no_acknowledge(&self, error: Error, register: &Register) -> Error {
        let is_the_bridges = self.board.bridge.spaces.contains_key(&register.space);
        let scan = if is_the_bridges && self.board.bridge.links.has(LinkKind::I2c) {
            "`bridgecam sccb scan` on the adapter, without -p,"
        } else {
            "`bridgecam sccb scan`"
        };
        let mut hint = format!("run {scan} to see which addresses answer");

        let chip = if is_the_bridges { Some(&self.board.bridge) } else { self.board.sensor.as_ref() };
        let i2c = self.board.space(&register.space).ok().and_then(|space| space.via.i2c);
        if (register.space.is_a_device() || chip.is_some_and(|chip| chip.is_at_a_given_address))
            && let Some(address) = i2c.map(|i2c| i2c.address)
            && address.0.is_multiple_of(2)
            && address.0 >= 0x10
        {
            let halved = BusAddress(address.0 / 2);
            hint += &format!("; if {address} is a data sheet's 8-bit address, use {halved}");
        }
        let error = if is_the_bridges { error.context(SilentBridge) } else { error };
        error.hint(hint)
    }
}
