//! Keeps to one camera, where a capture holds several.

use super::TrackedDevice;

/// Picks the first camera that it is asked about, and follows it when it is plugged in again.
#[derive(Default)]
pub struct CameraSelector {
    pub chosen: Option<usize>,
}

impl CameraSelector {
    /// Whether the device at `index` is the chosen one.
    pub fn accepts(&mut self, devices: &[TrackedDevice], index: usize) -> bool {
        let (current, device) = (&devices[*self.chosen.get_or_insert(index)], &devices[index]);
        if device.id == current.id && device.seen.0 > current.seen.1 {
            self.chosen = Some(index);
        } else if self.chosen != Some(index) {
            Self::leave_out(device);
        }
        self.chosen == Some(index)
    }

    pub fn leave_out(device: &TrackedDevice) {
        log::warn!("a second camera is left out; --only {} picks it", device.address);
    }
}
