//! Puts libusb's parsed descriptors back into wire form, so that the device need not be asked for them again.

use rusb::{Context, Device, Version};

use crate::link::descriptors::{CONFIGURATION, DEVICE, ENDPOINT, INTERFACE};

/// The device descriptor, followed by the whole configuration descriptor.
pub fn descriptors(device: &Device<Context>) -> rusb::Result<Vec<u8>> {
    // A device that the host could not power has no active configuration.
    let configuration = device.active_config_descriptor().or_else(|_| device.config_descriptor(0));
    let (device, configuration) = (device.device_descriptor()?, configuration?);

    let mut body = configuration.extra().to_vec();
    for setting in configuration.interfaces().flat_map(|interface| interface.descriptors()) {
        body.extend([
            9,
            INTERFACE,
            setting.interface_number(),
            setting.setting_number(),
            setting.num_endpoints(),
        ]);
        body.extend([setting.class_code(), setting.sub_class_code(), setting.protocol_code(), 0]);
        body.extend(setting.extra());
        for endpoint in setting.endpoint_descriptors() {
            let attributes = endpoint.transfer_type() as u8 | (endpoint.sync_type() as u8) << 2;
            let [low, high] = endpoint.max_packet_size().to_le_bytes();
            body.extend([7, ENDPOINT, endpoint.address(), attributes, low, high, endpoint.interval()]);
            body.extend(endpoint.extra().unwrap_or_default());
        }
    }

    let bcd = |Version(major, minor, patch)| [(minor << 4) | patch, ((major / 10) << 4) | (major % 10)];
    let attributes =
        0x80 | u8::from(configuration.self_powered()) << 6 | u8::from(configuration.remote_wakeup()) << 5;
    let pieces: [&[u8]; 12] = [
        &[18, DEVICE],
        &bcd(device.usb_version()),
        &[device.class_code(), device.sub_class_code(), device.protocol_code(), device.max_packet_size()],
        &device.vendor_id().to_le_bytes(),
        &device.product_id().to_le_bytes(),
        &bcd(device.device_version()),
        // No strings, and so no serial number.
        &[0, 0, 0, device.num_configurations()],
        &[9, CONFIGURATION],
        &(9 + body.len() as u16).to_le_bytes(),
        &[configuration.num_interfaces(), configuration.number(), 0],
        &[attributes, (configuration.max_power() / 2) as u8],
        &body,
    ];
    Ok(pieces.concat())
}
