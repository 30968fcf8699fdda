//! A Linux video device whose driver stays bound, in plain types that a real node, a model and a replay share.
//!
//! The calls are V4L2's own, with its habits: a driver answers a request that it cannot meet with other values, and no error.

mod bus_code;
mod control;
mod format;
mod obstacle;
mod pipeline;

use std::time::Duration;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::MessagePort;
use super::uvc::{Query, Refusal};
pub use control::{ControlInfo, ControlKind, ControlOwner, MenuItem};
pub use format::{FormatInfo, FourCc, FrameInterval, FrameIntervals, FrameSizes, NodeFormat, PlaneFormat};
pub use pipeline::{Entity, Pad, PadFormat, PadLink, Pipeline};

/// A video node, with the sensor's sub-device. Its messages go to the sensor's I2C adapter, if it has one.
///
/// A driver's refusal has a [`super::LinkFault`] in its chain: `Busy`, `Invalid`, `BrokenPipeline`, `MissingLink`,
/// `StreamFailed` or `Unplugged`.
pub trait V4l2Port: MessagePort {
    /// The sizes of one pixel format. Empty if the driver does not list them.
    fn frame_sizes(&mut self, fourcc: FourCc) -> Result<Vec<FrameSizes>>;

    /// The intervals at one size. Empty if the driver does not list them.
    fn frame_intervals(&mut self, fourcc: FourCc, width: u32, height: u32) -> Result<Vec<FrameIntervals>>;

    fn format(&mut self) -> Result<NodeFormat>;

    /// What `set_format` would make of `wanted`. Changes nothing.
    fn try_format(&mut self, wanted: &NodeFormat) -> Result<NodeFormat>;

    /// Returns the format that the driver has taken.
    fn set_format(&mut self, wanted: &NodeFormat) -> Result<NodeFormat>;

    /// `None` if the driver has no such setting.
    fn frame_interval(&mut self) -> Result<Option<FrameInterval>>;

    /// Returns the interval that the driver has taken, or `None` if it has no such setting.
    fn set_frame_interval(&mut self, wanted: FrameInterval) -> Result<Option<FrameInterval>>;

    /// One of `VideoNode::controls` as it is now. Its range and flags change with the mode and with other controls.
    fn query_control(&mut self, owner: ControlOwner, id: u32) -> Result<ControlInfo>;

    fn control(&mut self, owner: ControlOwner, id: u32) -> Result<i64>;

    /// The driver may clamp or round the value without a word.
    fn set_control(&mut self, owner: ControlOwner, id: u32, value: i64) -> Result<()>;

    /// One request to an extension unit of a UVC camera. Callers use `query_unit` of the link, which explains a refusal.
    fn query_unit(&mut self, query: Query, data: &mut [u8]) -> Result<UnitAnswer>;

    /// The media graph with its present formats. `None` if the node belongs to none.
    fn pipeline(&mut self) -> Result<Option<Pipeline>>;

    /// Asks for so many buffers, queues those that the driver gives, and starts the stream. Returns their number.
    /// After a failure no buffer is held.
    fn start_stream(&mut self, buffers: u32) -> Result<u32>;

    /// The next filled buffer, or `None` if there was none within a short wait (20 ms on a real device). The buffer is
    /// copied and queued again at once.
    fn next_buffer(&mut self) -> Result<Option<VideoBuffer>>;

    /// Gives back, unread, the buffers that are filled and not taken. Returns the sequence number of the last.
    fn drop_buffers(&mut self) -> Result<Option<u32>>;

    /// Stops the stream and frees its buffers. Does nothing if there is no stream.
    fn stop_stream(&mut self) -> Result<()>;
}

/// The bytes that a request to a unit moved, or why it was refused.
pub type UnitAnswer = Result<usize, Refusal>;

/// What a video node says of itself when it is opened.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct VideoNode {
    pub driver: String,
    pub card: String,
    pub bus_info: String,
    pub is_multi_planar: bool,
    /// The driver says that the pipeline decides the format. Not every such driver says so.
    pub is_media_centric: bool,
    pub formats: Vec<FormatInfo>,
    /// Those of the node, and then those of the sensor's sub-device.
    pub controls: Vec<ControlInfo>,
    /// The sensor that the media graph or sysfs names.
    pub sensor: Option<BoundSensor>,
    /// The adapter that messages go to, such as `/dev/i2c-10`: that of `i2c=`, or else the sensor's.
    pub i2c: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub usb: Option<UsbParent>,
}

/// The USB device behind a video node.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct UsbParent {
    /// The one that the node belongs to.
    pub interface: u8,
    /// As in `Identity`.
    pub descriptors: Vec<u8>,
}

/// A capture node of this machine that has not been opened for use.
#[derive(Clone, Debug, Serialize)]
pub struct ListedNode {
    /// As `-d` takes it.
    pub device: String,
    pub name: String,
    pub driver: Option<String>,
}

/// A sensor that a kernel driver owns.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct BoundSensor {
    /// The driver's name for it, such as `imx219`.
    pub name: String,
    /// The number of its I2C adapter.
    pub bus: u32,
    /// With 7 bits.
    pub address: u8,
}

/// One dequeued buffer.
#[derive(Clone, Debug, Default)]
pub struct VideoBuffer {
    /// It wraps. A gap is the only sign of a lost frame.
    pub sequence: u32,
    /// The driver's timestamp on the link's clock; if the driver uses another clock, the time of dequeuing.
    pub time: Duration,
    /// The driver flagged its data as damaged.
    pub has_error: bool,
    /// Each plane from its `data_offset` to its `bytesused`, one after another.
    pub data: Vec<u8>,
    /// The bytes of each plane in `data`.
    pub plane_lengths: Vec<usize>,
}
