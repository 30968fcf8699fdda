//! A sensor's end of the two-wire bus, edge by edge, for bridges that leave the protocol to the host.

use super::bus::READ_BIT;

const DATA_BITS: u8 = 8;

/// The two wires. High means that nobody pulls the wire low.
#[derive(Clone, Copy, Default)]
pub struct Levels {
    pub clock: bool,
    pub data: bool,
}

/// A chip with 8-bit registers, as the pins see it.
pub trait Target {
    /// Whether it acknowledges these 7 address bits and the direction.
    fn is_addressed(&mut self, first_byte: u8) -> bool;
    fn select(&mut self, register: u8);
    fn write_selected(&mut self, value: u8);
    fn read_selected(&self) -> u8;
    /// Moves on after a value, and tells whether it did.
    fn select_next(&mut self) -> bool {
        false
    }
}

/// What the byte on the wires is.
#[derive(Clone, Copy)]
enum Role {
    Address,
    Register,
    Value,
    /// One byte too many for a write.
    Surplus,
    /// The sensor sends this.
    Answer(u8),
}

#[derive(Default)]
pub struct Pins {
    host: Levels,
    sensor_pulls_low: bool,
    /// `None` while the sensor waits for a start.
    role: Option<Role>,
    next_role: Option<Role>,
    /// Clock pulses since the byte began; the ninth is the acknowledge.
    pulses: u8,
    last_bits: u8,
}

impl Pins {
    pub fn driven(&self) -> Levels {
        self.host
    }

    pub fn levels(&self) -> Levels {
        Levels { data: self.host.data && !self.sensor_pulls_low, ..self.host }
    }

    /// If both wires change at once, the data counts as changing while the clock is low.
    pub fn drive(&mut self, host: Levels, target: &mut impl Target) {
        let before = self.levels();
        self.host = host;
        let now = self.levels();
        match (before.clock, now.clock) {
            (true, true) if before.data != now.data => {
                let is_start = !now.data;
                *self = Self { host, role: is_start.then_some(Role::Address), ..Self::default() };
            }
            (false, true) if self.role.is_some() => {
                self.last_bits = self.last_bits << 1 | u8::from(now.data);
                self.pulses += 1;
            }
            (true, false) => self.clock_fell(target),
            _ => {}
        }
    }

    /// Forgets the transfer under way, as a sensor without power does.
    pub fn abandon(&mut self) {
        *self = Self { host: self.host, ..Self::default() };
    }

    fn clock_fell(&mut self, target: &mut impl Target) {
        if self.pulses == DATA_BITS {
            self.next_role = self.role.and_then(|role| take_byte(role, self.last_bits, target));
        } else if self.pulses > DATA_BITS {
            let acknowledged = self.last_bits & 1 == 0;
            self.role = self.next_role.filter(|_| acknowledged);
            self.pulses = 0;
        }
        self.sensor_pulls_low = match self.role {
            Some(Role::Answer(byte)) => self.pulses < DATA_BITS && byte & (0x80 >> self.pulses) == 0,
            Some(_) => self.pulses == DATA_BITS && self.next_role.is_some(),
            None => false,
        };
    }
}

/// Acts on a whole byte, and gives the role of the next one unless this one is refused.
fn take_byte(role: Role, byte: u8, target: &mut impl Target) -> Option<Role> {
    match role {
        Role::Address if !target.is_addressed(byte) => None,
        Role::Address if byte & READ_BIT != 0 => Some(Role::Answer(target.read_selected())),
        Role::Address => Some(Role::Register),
        Role::Register => {
            target.select(byte);
            Some(Role::Value)
        }
        Role::Value => {
            target.write_selected(byte);
            Some(if target.select_next() { Role::Value } else { Role::Surplus })
        }
        Role::Surplus => None,
        Role::Answer(_) => {
            Some(if target.select_next() { Role::Answer(target.read_selected()) } else { role })
        }
    }
}
