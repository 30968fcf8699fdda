//! Addresses and switches of the OmniVision sensors' registers.

pub const GAIN: u8 = 0x00;
pub const BLUE: u8 = 0x01;
pub const RED: u8 = 0x02;
pub const SATURATION: u8 = 0x03;
pub const CONTRAST: u8 = 0x05;
pub const BRIGHTNESS: u8 = 0x06;
pub const PRODUCT: u8 = 0x0A;
pub const PRODUCT_VERSION: u8 = 0x0B;
pub const GAMMA: u8 = 0x0E;
pub const EXPOSURE: u8 = 0x10;
pub const CLOCK: u8 = 0x11;
pub const COMA: u8 = 0x12;
pub const COMB: u8 = 0x13;
const COMC: u8 = 0x14;
pub const COMD: u8 = 0x15;
pub const HSTART: u8 = 0x17;
pub const HEND: u8 = 0x18;
pub const VSTART: u8 = 0x19;
pub const VEND: u8 = 0x1A;
pub const MAKER_HIGH: u8 = 0x1C;
pub const MAKER_LOW: u8 = 0x1D;
pub const COMH: u8 = 0x28;
pub const COMI: u8 = 0x29;
const EHSH: u8 = 0x2A;
pub const RATE_TRIM: u8 = 0x2B;
pub const COMJ: u8 = 0x2D;
pub const LUMA_GAMMA: u8 = 0x64;
pub const COMN: u8 = 0x75;
pub const COMO: u8 = 0x76;

pub const IDENTITY: [u8; 4] = [PRODUCT, PRODUCT_VERSION, MAKER_HIGH, MAKER_LOW];
pub const CLOCK_DIVIDER_MASK: u8 = 0x3F;

pub const RESET: Switch = Switch::Set(COMA, 7);
pub const RGB_OUTPUT: Switch = Switch::Set(COMA, 3);
pub const QUARTER_SIZE: Switch = Switch::Set(COMC, 5);
pub const TRIM_RATE: Switch = Switch::Set(EHSH, 7);

/// A condition on one bit, given as register and bit number. Parts differ in which ones they have.
#[derive(Clone, Copy)]
pub enum Switch {
    Set(u8, u8),
    Clear(u8, u8),
    Never,
}

/// A sensor's register file.
#[derive(Clone)]
pub struct SensorRegisters(pub [u8; 256]);

impl SensorRegisters {
    pub fn get(&self, address: u8) -> u8 {
        self.0[usize::from(address)]
    }

    pub fn set(&mut self, address: u8, value: u8) {
        self.0[usize::from(address)] = value;
    }

    pub fn is(&self, switch: Switch) -> bool {
        match switch {
            Switch::Set(address, bit) => self.get(address) & (1 << bit) != 0,
            Switch::Clear(address, bit) => self.get(address) & (1 << bit) == 0,
            Switch::Never => false,
        }
    }

    pub fn all(&self, switches: &[Switch]) -> bool {
        switches.iter().all(|&switch| self.is(switch))
    }
}
