//! What all simulated USB devices share: standard requests, faults of the wire, and the link to them.

mod adapter;
mod bulk;
mod descriptors;
mod layout;
mod link;
mod microphone;
mod plugged;
mod port;
mod speed;
mod standard;
#[cfg(test)]
pub mod testing;
mod wire;

use std::time::Duration;

use super::state::Stateful;
use crate::link::{LinkFault, PacketError, SetupPacket, StandardRequest};

pub use adapter::{Adapter, AdapterPort};
pub use bulk::{BulkRead, BulkStatus, Payload};
pub use descriptors::{
    CameraDescriptors, DeviceLayout, EndpointLayout, Extras, Transport, VENDOR_CLASS, descriptor,
};
pub use layout::{CameraLayout, DescriptorSet, InterfaceSetting, VideoSource};
pub use link::VirtualLink;
pub use microphone::Microphone;
pub use plugged::Plugged;
pub use port::HubPort;
pub use speed::Speed;
pub use standard::is_standard;

/// A full-speed bus carries one isochronous packet per endpoint in this time.
pub const PACKET_INTERVAL: Duration = Speed::Full.bus_frame();

/// The data of one isochronous packet, or its error status.
pub type VideoPacket = Result<Vec<u8>, PacketError>;

/// What is particular to one model of a USB bridge.
///
/// Video runs on a time of its own, which only `next_packet` and `idle` advance. A slow host then
/// loses nothing, and runs repeat exactly.
pub trait UsbModel: Stateful + Send {
    fn descriptors(&self) -> CameraLayout;

    /// Any request but a standard one. `data` is as long as `setup` says. Returns the bytes moved.
    fn control(&mut self, now: Duration, setup: SetupPacket, data: &mut [u8]) -> Result<usize, LinkFault>;

    /// Sees a change of setting, or the clearing of a halt, before it takes effect, and may refuse it.
    fn standard_request(&mut self, _request: StandardRequest) -> Result<(), LinkFault> {
        Ok(())
    }
    /// Which of the layout's video sources is in use.
    fn video_source(&self) -> usize {
        0
    }
    /// Tells of the video interface's new alternate setting.
    fn select_setting(&mut self, _setting: u8) {}

    /// Isochronous video: lets one bus frame pass, and returns its packet of at most `max_size` bytes.
    fn next_packet(&mut self, _max_size: usize) -> VideoPacket {
        Ok(Vec::new())
    }
    /// Bulk video: takes the next payload, if one is ready. No time passes.
    fn next_payload(&mut self) -> Option<Payload> {
        None
    }
    /// Whether the last packet marked the start or the end of a frame, on a chip that has such packets.
    fn sent_marker(&self) -> bool {
        false
    }
    /// Lets time pass in which the host takes no video.
    fn idle(&mut self, time: Duration);
    /// How many frames have been sent to their end.
    fn frames_sent(&self) -> u64;
}
