//! The descriptors of a full-speed camera with one vendor-specific interface (USB 2.0, section 9.6).

pub const DEVICE: u8 = 1;
pub const CONFIGURATION: u8 = 2;
const INTERFACE: u8 = 4;
const ENDPOINT: u8 = 5;

pub const CONFIGURATION_VALUE: u8 = 1;
pub const INTERFACE_CLASS: u8 = 0xFF;
pub const VIDEO_ENDPOINT: u8 = 0x81;

const USB_VERSION: u16 = 0x0100;
const CONTROL_PACKET_SIZE: u8 = 8;
const BUS_POWERED: u8 = 0x80;
/// In units of 2 mA.
const MAX_POWER: u8 = 250;
const ISOCHRONOUS: u8 = 0x01;

#[derive(Clone, Copy)]
pub struct Descriptors {
    pub vendor: u16,
    pub product: u16,
    pub release: u16,
    /// The video endpoint's packet size in each alternate setting.
    pub packet_sizes: &'static [u16],
}

impl Descriptors {
    pub fn device(&self) -> Vec<u8> {
        let (no_class, no_strings, configurations) = ([0; 3], [0; 3], [1]);
        descriptor(
            DEVICE,
            &[
                &USB_VERSION.to_le_bytes(),
                &no_class,
                &[CONTROL_PACKET_SIZE],
                &self.vendor.to_le_bytes(),
                &self.product.to_le_bytes(),
                &self.release.to_le_bytes(),
                &no_strings,
                &configurations,
            ],
        )
    }

    /// The configuration, followed by each setting and its endpoint.
    pub fn configuration(&self) -> Vec<u8> {
        let mut settings = Vec::new();
        for (setting, size) in (0..).zip(self.packet_sizes) {
            settings.extend(descriptor(INTERFACE, &[&[0, setting, 1, INTERFACE_CLASS, 0, 0, 0]]));
            settings
                .extend(descriptor(ENDPOINT, &[&[VIDEO_ENDPOINT, ISOCHRONOUS], &size.to_le_bytes(), &[1]]));
        }
        let total_length = (9 + settings.len() as u16).to_le_bytes();
        let rest = [1, CONFIGURATION_VALUE, 0, BUS_POWERED, MAX_POWER];
        [descriptor(CONFIGURATION, &[&total_length, &rest]), settings].concat()
    }
}

fn descriptor(kind: u8, fields: &[&[u8]]) -> Vec<u8> {
    let body = fields.concat();
    [vec![2 + body.len() as u8, kind], body].concat()
}
