//! A video node and its sensor's I2C adapter, as Linux's `Documentation/userspace-api/media` describes them.

mod abi;
mod controls;
mod errors;
mod format;
mod graph;
mod listing;
mod sensor;
mod stream;
mod sysfs;
mod uvc;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Error, Result};

use super::i2c::I2cLink;
use super::node::DeviceNode;
use crate::error::{Advise, Failure, Status, message};
use crate::link::uvc::Query;
use crate::link::v4l2::{
    ControlInfo, ControlKind, ControlOwner, FourCc, FrameInterval, FrameIntervals, FrameSizes, NodeFormat,
    Pipeline, UnitAnswer, V4l2Port, VideoBuffer, VideoNode,
};
use crate::link::{I2cAdapter, Identity, Link, LinkFault, LinkKind, Message, MessagePort, Port};
use format::BufferType;
use graph::Graph;
pub use listing::{capture_nodes, uvc_parent};
use sensor::Upstream;
use stream::Stream;
use sysfs::NodeNumber;

/// The `Link` to a camera whose kernel driver stays bound.
pub struct V4l2Link {
    node: DeviceNode,
    number: NodeNumber,
    kind: BufferType,
    description: Arc<VideoNode>,
    media: Option<PathBuf>,
    subdevice: Option<DeviceNode>,
    /// Video needs no adapter, so a failure to open it is reported only when a message is sent.
    adapter: Result<I2cLink, Failure>,
    stream: Option<Stream>,
}

impl V4l2Link {
    /// `i2c` is the adapter that the user named, in place of the sensor's.
    pub fn open(path: &Path, i2c: Option<&Path>) -> Result<Self> {
        let mut node = DeviceNode::open(LinkKind::V4l2, path)?;
        let no_capture_node = |what: &str| {
            let hint = match uvc_parent(path).and_then(|_| listing::capture_node_before(path)) {
                Some(node) => format!("this camera's video is on -d {}", node.display()),
                None => "`bridgecam probe` lists the nodes that do".into(),
            };
            Status::NoDevice.error(format!("{} captures no video: it is {what}", path.display())).hint(hint)
        };
        let capability =
            abi::VIDIOC_QUERYCAP.send(&node, |_| ()).map_err(|_| no_capture_node("not a video node"))?;
        let kind = capability.buffer_type().map_err(no_capture_node)?;
        let number = NodeNumber::of(path)?;
        let Upstream { media, sensor, subdevice } = Upstream::of(number);

        let subdevice = subdevice.and_then(|path| {
            let opened = DeviceNode::open(LinkKind::V4l2, &path);
            opened
                .inspect_err(|error| log::warn!("the sensor's controls are left out: {}", message(error)))
                .ok()
        });
        let mut controls = controls::list(&node, ControlOwner::VideoNode);
        if let Some(subdevice) = &subdevice {
            controls.extend(controls::list(subdevice, ControlOwner::Sensor));
        }

        let sensors_adapter = sensor.as_ref().map(|sensor| PathBuf::from(format!("/dev/i2c-{}", sensor.bus)));
        let adapter_path = i2c.or(sensors_adapter.as_deref());
        let adapter = match adapter_path {
            Some(path) => DeviceNode::open(LinkKind::I2c, path).and_then(I2cLink::new),
            None => Err(no_adapter(path)),
        };
        let description = Arc::new(VideoNode {
            driver: abi::text(&capability.driver),
            card: abi::text(&capability.card),
            bus_info: abi::text(&capability.bus_info),
            is_multi_planar: kind == BufferType::MultiPlanar,
            is_media_centric: capability.is_media_centric(),
            formats: format::list(&node, kind)?,
            controls,
            sensor,
            i2c: adapter_path.map(|path| path.display().to_string()),
            usb: number.usb_parent(),
        });

        let identity = &mut node.identity;
        if let Some(i2c) = i2c {
            identity.name += &format!(",i2c={}", i2c.display());
        }
        identity.driver = Some(description.driver.clone());
        identity.descriptors =
            description.usb.as_ref().map(|usb| usb.descriptors.clone()).unwrap_or_default();
        identity.video_node = Some(description.clone());
        identity.adapter = adapter_path.map(|_| I2cAdapter::PLAIN);
        if let Ok(adapter) = &adapter {
            (identity.adapter, identity.longest) = (adapter.identity().adapter, adapter.identity().longest);
        }
        let adapter = adapter.map_err(|error| Failure::from(&error));
        Ok(Self { node, number, kind, description, media, subdevice, adapter, stream: None })
    }

    fn adapter(&mut self) -> Result<&mut I2cLink> {
        self.adapter.as_mut().map_err(|failure| failure.clone().into())
    }

    fn node_of(&self, owner: ControlOwner) -> Result<&DeviceNode> {
        match owner {
            ControlOwner::VideoNode => Ok(&self.node),
            ControlOwner::Sensor => self.subdevice.as_ref().context("the sensor has no sub-device"),
        }
    }

    /// A control whose value is one number.
    fn numeric_control(&self, owner: ControlOwner, id: u32) -> Result<&ControlInfo> {
        let found =
            self.description.controls.iter().find(|control| (control.owner, control.id) == (owner, id));
        found.filter(|control| control.kind != ControlKind::Compound).ok_or_else(|| LinkFault::Invalid.into())
    }

    fn running_stream(&self) -> Result<&Stream> {
        self.stream.as_ref().context("the stream has not been started")
    }
}

fn no_adapter(node: &Path) -> Error {
    Status::Usage.error(format!("the driver of {} names no sensor on I2C", node.display())).hint(format!(
        "if there is one, name its adapter and the sensor, as in -d v4l2:{},i2c=/dev/i2c-10 --sensor imx219",
        node.display()
    ))
}

impl Link for V4l2Link {
    fn identity(&self) -> &Identity {
        &self.node.identity
    }

    fn now(&self) -> Duration {
        self.node.opened.elapsed()
    }

    fn sleep(&mut self, time: Duration) {
        std::thread::sleep(time);
    }

    /// Locks the adapter too, since a process that reaches the sensor by `i2c:` knows nothing of the video node.
    fn lock(&mut self) -> Result<()> {
        self.node.locks.lock_registers()?;
        match &mut self.adapter {
            Ok(adapter) => adapter.lock().inspect_err(|_| self.node.locks.unlock_registers()),
            Err(_) => Ok(()),
        }
    }

    fn unlock(&mut self) {
        if let Ok(adapter) = &mut self.adapter {
            adapter.unlock();
        }
        self.node.locks.unlock_registers();
    }

    fn port(&mut self) -> Port<'_> {
        Port::V4l2(self)
    }

    fn close(&mut self) -> Result<()> {
        self.stop_stream()
    }
}

impl MessagePort for V4l2Link {
    fn exchange(&mut self, message: &mut Message) -> Result<()> {
        self.adapter()?.exchange(message)
    }

    fn exchange_combined(&mut self, messages: &mut [Message]) -> Result<()> {
        self.adapter()?.exchange_combined(messages)
    }

    fn lock_capture(&mut self) -> Result<()> {
        self.node.locks.lock_capture()
    }
}

impl V4l2Port for V4l2Link {
    fn frame_sizes(&mut self, fourcc: FourCc) -> Result<Vec<FrameSizes>> {
        format::sizes(&self.node, fourcc)
    }

    fn frame_intervals(&mut self, fourcc: FourCc, width: u32, height: u32) -> Result<Vec<FrameIntervals>> {
        format::intervals(&self.node, fourcc, width, height)
    }

    fn format(&mut self) -> Result<NodeFormat> {
        format::get(&self.node, self.kind)
    }

    fn try_format(&mut self, wanted: &NodeFormat) -> Result<NodeFormat> {
        format::try_out(&self.node, self.kind, wanted)
    }

    fn set_format(&mut self, wanted: &NodeFormat) -> Result<NodeFormat> {
        format::set(&self.node, self.kind, wanted)
    }

    fn frame_interval(&mut self) -> Result<Option<FrameInterval>> {
        format::interval(&self.node, self.kind)
    }

    fn set_frame_interval(&mut self, wanted: FrameInterval) -> Result<Option<FrameInterval>> {
        format::set_interval(&self.node, self.kind, wanted)
    }

    fn query_control(&mut self, owner: ControlOwner, id: u32) -> Result<ControlInfo> {
        controls::query(self.node_of(owner)?, owner, id)
    }

    fn control(&mut self, owner: ControlOwner, id: u32) -> Result<i64> {
        controls::get(self.node_of(owner)?, self.numeric_control(owner, id)?)
    }

    fn set_control(&mut self, owner: ControlOwner, id: u32, value: i64) -> Result<()> {
        controls::set(self.node_of(owner)?, self.numeric_control(owner, id)?, value)
    }

    fn query_unit(&mut self, query: Query, data: &mut [u8]) -> Result<UnitAnswer> {
        uvc::query(&self.node, query, data)
    }

    fn pipeline(&mut self) -> Result<Option<Pipeline>> {
        let Some(media) = &self.media else { return Ok(None) };
        let graph = Graph::read(media)?;
        Ok(graph.entity_of(self.number).map(|entity| graph.pipeline_with_formats(entity)))
    }

    fn start_stream(&mut self, buffers: u32) -> Result<u32> {
        self.stop_stream()?;
        Ok(self.stream.insert(Stream::start(&self.node, self.kind, buffers)?).buffer_count())
    }

    fn next_buffer(&mut self) -> Result<Option<VideoBuffer>> {
        self.running_stream()?.next(&self.node)
    }

    fn drop_buffers(&mut self) -> Result<Option<u32>> {
        self.running_stream()?.drop_filled(&self.node)
    }

    fn stop_stream(&mut self) -> Result<()> {
        self.stream.take().map_or(Ok(()), |stream| stream.stop(&self.node))
    }
}
