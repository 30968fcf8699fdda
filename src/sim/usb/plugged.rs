//! Whatever is plugged into a USB/IP client.

use std::time::Duration;

use anyhow::Result;

use super::standard::StandardRequestHandler;
use super::{Adapter, AdapterPort, DescriptorSet, HubPort};
use crate::link::{LinkFault, SetupPacket};

/// A USB camera, or an adapter with a chip behind it.
pub enum Plugged {
    Camera(Box<HubPort>),
    Adapter(Box<AdapterPort>),
}

impl Plugged {
    pub fn adapter(adapter: impl Adapter + 'static) -> Self {
        let standard = StandardRequestHandler::new(adapter.outline().descriptors());
        Self::Adapter(Box::new(AdapterPort { adapter: Box::new(adapter), standard }))
    }

    pub fn descriptors(&self) -> &DescriptorSet {
        match self {
            Self::Camera(port) => port.descriptors(),
            Self::Adapter(port) => &port.standard.descriptors,
        }
    }

    pub fn is_there(&self) -> bool {
        !matches!(self, Self::Camera(port) if port.check_plugged_in().is_err())
    }

    pub fn control(
        &mut self,
        now: Duration,
        setup: SetupPacket,
        data: &mut [u8],
    ) -> Result<usize, LinkFault> {
        match self {
            Self::Camera(port) => port.control(now, setup, data),
            Self::Adapter(port) => port.control(now, setup, data),
        }
    }

    pub fn close(&mut self) -> Result<()> {
        match self {
            Self::Camera(port) => port.save_state(),
            Self::Adapter(port) => port.adapter.close(),
        }
    }
}
