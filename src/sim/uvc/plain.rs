//! The bridge of `bridge=none`: it has one extension unit, which no profile describes.

use std::time::Duration;

use anyhow::Result;

use super::bridge::{ExtensionControl, ExtensionUnit, READABLE, RequestError, UvcBridge, WRITABLE};
use crate::sim::state::Bank;

/// Made up.
const GUID: u128 = 0x6b1d9e52_07c4_4f3a_9d21_5e8a3c70b4f6;
const MEMORY: ExtensionControl = ExtensionControl { selector: 1, length: 4, info: READABLE | WRITABLE };
const VERSION: ExtensionControl = ExtensionControl { selector: 2, length: 2, info: READABLE };

/// Selector 1 keeps what is written, and selector 2 is a constant.
#[derive(Default)]
pub struct PlainBridge {
    memory: [u8; MEMORY.length as usize],
}

impl UvcBridge for PlainBridge {
    fn units(&self) -> Vec<ExtensionUnit> {
        vec![ExtensionUnit { id: 3, guid: GUID, controls: vec![MEMORY, VERSION] }]
    }

    fn set(&mut self, _now: Duration, _unit: u8, _selector: u8, data: &[u8]) -> Result<(), RequestError> {
        self.memory.copy_from_slice(data);
        Ok(())
    }

    fn get(&mut self, _now: Duration, _unit: u8, selector: u8, data: &mut [u8]) -> Result<(), RequestError> {
        data.copy_from_slice(if selector == MEMORY.selector { &self.memory } else { &[0x07, 0x01] });
        Ok(())
    }

    fn save(&mut self) -> [Bank; 2] {
        [Bank::difference(&self.memory, &Self::default().memory), Bank::default()]
    }

    fn restore(&mut self, [memory, _]: &[Bank; 2]) -> Result<()> {
        self.memory = memory.over(self.memory)?;
        Ok(())
    }
}
