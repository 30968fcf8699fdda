//! A sensor alone on an I2C bus, beside an EEPROM. It has an identity, and otherwise only keeps what is written.

use std::collections::HashMap;
use std::time::Duration;

use anyhow::{Result, bail};

use super::spec::{find, unknown};
use crate::link::{Fault, Identity, Link, LinkKind, Message};

pub const NAME: &str = "i2c-bus";
const OPTIONS: [&str; 2] = ["sensor=NAME", "fault=NAME"];
const EEPROM: u8 = 0x50;
/// Nine clocks at 100 kHz.
pub const BYTE_TIME: Duration = Duration::from_micros(90);

struct Part {
    name: &'static str,
    address: u8,
    index_bytes: usize,
    /// The register whose lowest bit picks a bank. The identity is then in bank 1.
    bank_select: Option<u16>,
    identity: &'static [(u16, u8)],
}

#[rustfmt::skip]
const PARTS: [Part; 5] = [
    Part { name: "ov5640", address: 0x3C, index_bytes: 2, bank_select: None, identity: &[(0x300A, 0x56), (0x300B, 0x40)] },
    Part { name: "ov5647", address: 0x36, index_bytes: 2, bank_select: None, identity: &[(0x300A, 0x56), (0x300B, 0x47)] },
    Part { name: "imx219", address: 0x10, index_bytes: 2, bank_select: None, identity: &[(0x0000, 0x02), (0x0001, 0x19)] },
    Part { name: "ov7670", address: 0x21, index_bytes: 1, bank_select: None, identity: &[(0x0A, 0x76), (0x0B, 0x73), (0x1C, 0x7F), (0x1D, 0xA2)] },
    Part { name: "ov2640", address: 0x30, index_bytes: 1, bank_select: Some(0xFF), identity: &[(0x0A, 0x26), (0x0B, 0x42), (0x1C, 0x7F), (0x1D, 0xA2)] },
];

#[derive(Clone, Copy, PartialEq)]
enum Defect {
    NoSensor,
    /// The data line is held low, which looks like an acknowledge from every address.
    StuckLow,
}

const DEFECTS: [(&str, Defect); 2] = [("no-sensor", Defect::NoSensor), ("stuck-low", Defect::StuckLow)];

pub struct BareBus {
    identity: Identity,
    now: Duration,
    part: &'static Part,
    defect: Option<Defect>,
    pointer: u16,
    bank: u8,
    written: HashMap<(u8, u16), u8>,
}

impl BareBus {
    pub fn new(spec: &str) -> Result<Self> {
        let (mut part, mut defect) = (&PARTS[0], None);
        for word in spec.split(',').skip(1) {
            match word.split_once('=').unwrap_or((word, "")) {
                ("sensor", name) => part = find("sensor", name, &PARTS, |part| part.name.into())?,
                ("fault", name) => defect = Some(find("fault", name, &DEFECTS, |defect| defect.0.into())?.1),
                (option, _) => return Err(unknown("option", option, &OPTIONS)),
            }
        }
        let identity = Identity {
            name: format!("sim:{spec}"),
            link: LinkKind::I2c,
            simulated: true,
            ..Identity::default()
        };
        let (now, pointer, bank, written) = Default::default();
        Ok(Self { identity, now, part, defect, pointer, bank, written })
    }

    fn read(&self) -> u8 {
        let has_identity = self.part.bank_select.is_none() || self.bank & 1 == 1;
        match self.part.identity.iter().find(|entry| has_identity && entry.0 == self.pointer) {
            _ if self.part.bank_select == Some(self.pointer) => self.bank,
            Some(&(_, value)) => value,
            None => self.written.get(&(self.bank & 1, self.pointer)).copied().unwrap_or_default(),
        }
    }

    fn write(&mut self, bytes: &[u8]) {
        let Some((index, values)) = bytes.split_at_checked(self.part.index_bytes) else { return };
        self.pointer = index.iter().fold(0, |pointer, &byte| pointer << 8 | u16::from(byte));
        for &value in values {
            if self.part.bank_select == Some(self.pointer) {
                self.bank = value;
            } else {
                self.written.insert((self.bank & 1, self.pointer), value);
            }
            self.pointer = self.pointer.wrapping_add(1);
        }
    }
}

impl Link for BareBus {
    fn identity(&self) -> &Identity {
        &self.identity
    }

    fn now(&self) -> Duration {
        self.now
    }

    fn sleep(&mut self, time: Duration) {
        self.now += time;
    }

    fn exchange(&mut self, message: &mut Message) -> Result<()> {
        if let Some(mut preface) = message.preface() {
            self.exchange(&mut preface)?;
        }
        let Message { head: device, is_read, data, .. } = message;
        self.now += BYTE_TIME * (1 + data.len() as u32);
        let is_the_sensor = *device == self.part.address && self.defect.is_none();
        match (*is_read, self.defect == Some(Defect::StuckLow)) {
            (true, true) => data.fill(0),
            (false, true) => {}
            (true, _) if is_the_sensor => {
                for byte in data {
                    (*byte, self.pointer) = (self.read(), self.pointer.wrapping_add(1));
                }
            }
            (false, _) if is_the_sensor => self.write(data),
            // It is blank, and its write-protect pin is tied high.
            (true, _) if *device == EEPROM => data.fill(0xFF),
            (false, _) if *device == EEPROM => {}
            _ => bail!(Fault::NoAcknowledge),
        }
        Ok(())
    }
}
