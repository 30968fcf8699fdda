//! The udev rules that let users open a camera on Linux.

use crate::link::UsbId;

/// It must sort before systemd's `73-seat-late.rules`, which acts on the tag.
pub const RULES_FILE: &str = "/etc/udev/rules.d/70-bridgecam.rules";

/// Grants access to the user at the local seat, and to the `video` group for remote logins.
pub fn rule(UsbId { vendor, product }: UsbId) -> String {
    format!(
        r#"SUBSYSTEM=="usb", ATTR{{idVendor}}=="{vendor:04x}", ATTR{{idProduct}}=="{product:04x}", MODE="0660", GROUP="video", TAG+="uaccess""#
    )
}
