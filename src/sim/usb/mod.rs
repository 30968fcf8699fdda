//! What all simulated USB devices share: standard requests, faults of the wire, and the link to them.

mod adapter;
mod descriptors;
mod link;
mod microphone;
mod plugged;
mod port;
mod standard;
#[cfg(test)]
pub mod testing;

use std::time::Duration;

use super::state::Stateful;
use crate::link::{LinkFault, PacketError, SetupPacket};

pub use adapter::{Adapter, AdapterPort};
pub use descriptors::{CameraDescriptors, EndpointOutline, Extras, Outline, VENDOR_CLASS};
pub use link::VirtualLink;
pub use plugged::Plugged;
pub use port::HubPort;
pub use standard::is_standard;

/// A full-speed bus carries one isochronous packet per endpoint in this time.
pub const PACKET_INTERVAL: Duration = Duration::from_millis(1);

pub type VideoPacket = Result<Vec<u8>, PacketError>;

/// What is particular to one model of a USB bridge.
///
/// Video runs on a time of its own, which only `next_packet` and `idle` advance. A slow host then
/// loses nothing, and runs repeat exactly.
pub trait UsbModel: Stateful + Send {
    fn descriptors(&self) -> CameraDescriptors;

    /// Any request but a standard one. `data` is as long as `setup` says. Gives the bytes moved.
    fn control(&mut self, now: Duration, setup: SetupPacket, data: &mut [u8]) -> Result<usize, LinkFault>;

    /// Tells of the video interface's new alternate setting.
    fn select_setting(&mut self, _setting: u8) {}

    /// The next millisecond of video, in a setting whose packets hold `max_size` bytes.
    fn next_packet(&mut self, max_size: usize) -> VideoPacket;
    /// Whether that packet marked the start or the end of a frame, on a chip that has such packets.
    fn sent_marker(&self) -> bool {
        false
    }
    /// Lets time pass in which the host asks for no video.
    fn idle(&mut self, time: Duration);
    /// How many frames have been sent to their end.
    fn frames_sent(&self) -> u64;
}
