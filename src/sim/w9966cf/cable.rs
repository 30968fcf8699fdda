//! A USB to parallel cable on the Lucent USS720, as far as Linux uses it, with the camera at its end.
//!
//! The host may work the pins itself, or have the cable make the cycles of ECP. The cable's EPP is left out.

use std::time::Duration;

use anyhow::Result;

use super::Peripheral;
use super::peripheral::ParportCycle;
use super::pins::Connector;
use crate::link::parport::Ieee1284Mode;
use crate::link::{LinkFault, SetupPacket, UsbId};
use crate::sim::usb::{Adapter, DeviceLayout, EndpointLayout, Extras, Speed, VENDOR_CLASS};

const ID: UsbId = UsbId { vendor: 0x047E, product: 0x1001 };
const DATA_OUT: u8 = 0x01;
const DATA_IN: u8 = 0x82;
const INTERRUPTS: u8 = 0x83;
const PACKET_SIZE: u16 = 64;
const MAX_READ: usize = 4096;

// Requests, as bmRequestType and bRequest.
const GET_REGISTERS: (u8, u8) = (0xC0, 3);
const SET_REGISTER: (u8, u8) = (0x40, 4);

const DATA_LINES: u8 = 0;
const CONTROL_LINES: u8 = 2;
const ECP_ADDRESS: u8 = 5;
const MODE: u8 = 6;
const OPTIONS: u8 = 7;

const MODE_BITS: u8 = 0xE0;
const FIFO_EMPTY: u8 = 0x01;

/// The cable, with its control and mode registers.
pub struct Cable {
    connector: Connector,
    control: u8,
    mode: u8,
}

impl Cable {
    pub fn new(camera: Peripheral) -> Self {
        Self { connector: Connector::new(camera), control: 0, mode: 0 }
    }

    fn camera_in_ecp(&mut self) -> Option<&mut Peripheral> {
        Some(&mut self.connector.camera).filter(|camera| camera.mode() == Ieee1284Mode::Ecp)
    }
}

impl Adapter for Cable {
    fn outline(&self) -> DeviceLayout {
        let endpoints = [
            EndpointLayout::bulk(DATA_OUT, PACKET_SIZE),
            EndpointLayout::bulk(DATA_IN, PACKET_SIZE),
            EndpointLayout::interrupt(INTERRUPTS, 4),
        ];
        let settings = (1..=endpoints.len()).map(|count| endpoints[..count].to_vec()).collect();
        let extras = Extras::default();
        DeviceLayout {
            usb_version: 0x0100,
            speed: Speed::Full,
            id: ID,
            release: 0x0100,
            class: VENDOR_CLASS,
            settings,
            extras,
        }
    }

    fn control(&mut self, now: Duration, setup: SetupPacket, data: &mut [u8]) -> Result<usize, LinkFault> {
        match ((setup.request_type, setup.request), setup.value.to_be_bytes(), &mut *data) {
            (GET_REGISTERS, _, data @ [_, _, _, _, _, _, _]) => {
                let status = self.connector.status(now);
                let mode = self.mode | FIFO_EMPTY;
                data.copy_from_slice(&[status, self.control, mode, 0, self.connector.data(), 0, 0]);
            }
            (SET_REGISTER, [DATA_LINES, byte], []) => self.connector.set_data(byte),
            (SET_REGISTER, [CONTROL_LINES, control], []) => {
                self.control = control;
                self.connector.set_control(now, control);
            }
            (SET_REGISTER, [ECP_ADDRESS, address], []) => {
                if let Some(camera) = self.camera_in_ecp() {
                    camera.write(now, ParportCycle::Address, address);
                }
            }
            (SET_REGISTER, [MODE, mode], []) => self.mode = mode & MODE_BITS,
            (SET_REGISTER, [OPTIONS, _], []) => {}
            _ => return Err(LinkFault::Stall),
        }
        Ok(data.len())
    }

    fn take(&mut self, now: Duration, _endpoint: u8, data: &[u8]) -> bool {
        self.camera_in_ecp()
            .is_some_and(|camera| data.iter().all(|&byte| camera.write(now, ParportCycle::Data, byte)))
    }

    fn give(&mut self, now: Duration, endpoint: u8, room: usize) -> Option<Vec<u8>> {
        if endpoint != DATA_IN {
            return None;
        }
        let camera = self.camera_in_ecp()?;
        let data: Vec<_> = std::iter::from_fn(|| camera.read(now)).take(room.min(MAX_READ)).collect();
        (!data.is_empty()).then_some(data)
    }

    fn close(&mut self) -> Result<()> {
        self.connector.camera.save_state()
    }
}
