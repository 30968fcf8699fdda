//! The udev rules that let users open a camera on Linux.

use crate::link::UsbId;

/// It must sort before systemd's `73-seat-late.rules`, which acts on the tag.
pub const RULES_FILE: &str = "/etc/udev/rules.d/70-bridgecam.rules";

/// Admits whoever sits at the machine, and from afar the group that may use `/dev/video0` too.
pub fn rule(UsbId { vendor, product }: UsbId) -> String {
    format!(
        r#"SUBSYSTEM=="usb", ATTR{{idVendor}}=="{vendor:04x}", ATTR{{idProduct}}=="{product:04x}", MODE="0660", GROUP="video", TAG+="uaccess""#
    )
}
