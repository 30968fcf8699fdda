//! Cameras that are reached through a V4L2 driver. One is used only when `-d` names it, since it may be the machine's own.

use std::path::{Path, PathBuf};

use anyhow::Result;

use super::usb::attached_cameras;
use crate::error::{Advise, Status};
use crate::link::Link;
use crate::link::usb::port_of_video_node;
use crate::link::v4l2::ListedNode;
use crate::profile::Bridges;

/// What follows `v4l2:`, as in `/dev/video0,i2c=/dev/i2c-10`.
#[derive(Debug, PartialEq)]
pub struct V4l2Spec {
    pub node: PathBuf,
    pub i2c: Option<PathBuf>,
}

impl V4l2Spec {
    /// A number alone stands for the device file, as in v4l2-ctl and i2c-tools.
    pub fn parse(text: &str) -> Result<Self> {
        let mistake = |what: String| {
            Status::Usage.error(what).hint("write v4l2:/dev/video0 or v4l2:/dev/video0,i2c=/dev/i2c-10")
        };
        let file = |prefix: &str, word: &str| match word.parse::<u32>() {
            Ok(number) => PathBuf::from(format!("{prefix}{number}")),
            Err(_) => word.into(),
        };
        let mut words = text.split(',').map(str::trim);
        let node = words.next().filter(|node| !node.is_empty());
        let node = file("/dev/video", node.ok_or_else(|| mistake("`v4l2:` lacks its video node".into()))?);
        let mut i2c = None;
        for option in words {
            match option.split_once('=') {
                Some(("i2c", _)) if i2c.is_some() => return Err(mistake("`i2c=` is given twice".into())),
                Some(("i2c", "")) => return Err(mistake("`i2c=` lacks its adapter".into())),
                Some(("i2c", adapter)) => i2c = Some(file("/dev/i2c-", adapter)),
                _ => return Err(mistake(format!("`{option}` is not an option of a V4L2 device"))),
            }
        }
        Ok(Self { node, i2c })
    }

    #[cfg(target_os = "linux")]
    pub fn open(&self) -> Result<Box<dyn Link>> {
        Ok(Box::new(crate::link::linux::V4l2Link::open(&self.node, self.i2c.as_deref())?))
    }

    #[cfg(not(target_os = "linux"))]
    pub fn open(&self) -> Result<Box<dyn Link>> {
        Err(Status::NoDevice.error("v4l2 devices can be reached only on Linux"))
    }
}

/// Whether the node is that of a USB camera whose id one of `bridges` lists.
pub fn is_listed_by_id(node: &Path, bridges: &Bridges) -> bool {
    port_of_video_node(node)
        .is_some_and(|port| attached_cameras(bridges).iter().any(|(camera, _)| camera.port == port))
}

/// The capture nodes of cameras that none of `bridges` lists.
#[cfg(target_os = "linux")]
pub fn other_video_nodes(bridges: &Bridges) -> Vec<ListedNode> {
    crate::link::linux::capture_nodes(|node| is_listed_by_id(node, bridges))
}

#[cfg(not(target_os = "linux"))]
pub fn other_video_nodes(_: &Bridges) -> Vec<ListedNode> {
    Vec::new()
}
