//! Answers the standard requests of any simulated device (USB 2.0, section 9.4).

use std::collections::BTreeMap;

use super::descriptors::{CONFIGURATION, DEVICE, STRING};
use super::{DescriptorSet, InterfaceSetting};
use crate::link::{LinkFault, SetupPacket};

/// The bits of bmRequestType that are 0 in a standard request.
const REQUEST_KIND: u8 = 0x60;

// Standard requests, as bmRequestType and bRequest.
const GET_DEVICE_STATUS: (u8, u8) = (0x80, 0);
const GET_INTERFACE_STATUS: (u8, u8) = (0x81, 0);
const GET_ENDPOINT_STATUS: (u8, u8) = (0x82, 0);
const CLEAR_ENDPOINT_FEATURE: (u8, u8) = (0x02, 1);
const GET_DESCRIPTOR: (u8, u8) = (0x80, 6);
const GET_CONFIGURATION: (u8, u8) = (0x80, 8);
pub const SET_CONFIGURATION: (u8, u8) = (0x00, 9);
const GET_INTERFACE: (u8, u8) = (0x81, 10);
pub const SET_INTERFACE: (u8, u8) = (0x01, 11);

/// A device's descriptors, and the configuration and settings that the host has selected.
pub struct StandardRequestHandler {
    pub descriptors: DescriptorSet,
    settings: Vec<InterfaceSetting>,
    configuration: u8,
    /// The alternate setting of each interface that has been given one.
    selected: BTreeMap<u8, u8>,
}

pub fn is_standard(setup: SetupPacket) -> bool {
    setup.request_type & REQUEST_KIND == 0
}

impl StandardRequestHandler {
    pub fn new(descriptors: DescriptorSet) -> Self {
        Self {
            settings: descriptors.settings(),
            configuration: descriptors.configuration_value(),
            selected: BTreeMap::new(),
            descriptors,
        }
    }

    pub fn find_setting(&self, interface: u16, number: u16) -> Result<&InterfaceSetting, LinkFault> {
        let is_wanted = |setting: &&InterfaceSetting| {
            (setting.interface.into(), setting.number.into()) == (interface, number)
        };
        self.settings.iter().find(is_wanted).ok_or(LinkFault::Stall)
    }

    /// The selected setting of each interface.
    pub fn current_settings(&self) -> impl Iterator<Item = &InterfaceSetting> {
        let selected = |interface| self.selected.get(&interface).copied().unwrap_or(0);
        self.settings.iter().filter(move |setting| setting.number == selected(setting.interface))
    }

    pub fn current_setting(&self, interface: u16) -> Option<&InterfaceSetting> {
        self.current_settings().find(|setting| u16::from(setting.interface) == interface)
    }

    pub fn select_first_setting(&mut self, interface: u8) {
        self.selected.remove(&interface);
    }

    pub fn select_setting(&mut self, interface: u16, setting: u16) -> Result<(), LinkFault> {
        let &InterfaceSetting { interface, number, .. } = self.find_setting(interface, setting)?;
        self.selected.insert(interface, number);
        Ok(())
    }

    /// Returns the bytes moved.
    pub fn answer(&mut self, setup: SetupPacket, data: &mut [u8]) -> Result<usize, LinkFault> {
        let reply = match ((setup.request_type, setup.request), setup.value.to_be_bytes()) {
            (GET_DESCRIPTOR, [DEVICE, 0]) => self.descriptors.device.clone(),
            (GET_DESCRIPTOR, [CONFIGURATION, 0]) => self.descriptors.configuration.clone(),
            (GET_DESCRIPTOR, [STRING, index]) => self.descriptors.string(index).ok_or(LinkFault::Stall)?,
            (GET_DEVICE_STATUS | GET_INTERFACE_STATUS | GET_ENDPOINT_STATUS, _) => vec![0, 0],
            (GET_CONFIGURATION, _) => vec![self.configuration],
            (GET_INTERFACE, _) => vec![self.current_setting(setup.index).ok_or(LinkFault::Stall)?.number],
            (CLEAR_ENDPOINT_FEATURE, _) => Vec::new(),
            (SET_CONFIGURATION, [0, value])
                if [0, self.descriptors.configuration_value()].contains(&value) =>
            {
                self.configuration = value;
                self.selected.clear();
                Vec::new()
            }
            (SET_INTERFACE, _) => self.select_setting(setup.index, setup.value).map(|()| Vec::new())?,
            _ => return Err(LinkFault::Stall),
        };
        let length = reply.len().min(data.len());
        data[..length].copy_from_slice(&reply[..length]);
        Ok(length)
    }
}
