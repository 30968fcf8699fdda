//! Lists the nodes that capture video.

use std::path::{Path, PathBuf};

use super::abi;
use super::sysfs::{self, NodeNumber};
use crate::link::LinkKind;
use crate::link::linux::node::DeviceNode;
use crate::link::v4l2::{ListedNode, UsbParent};

/// The capture nodes, but for those that `is_left_out`.
pub fn capture_nodes(is_left_out: impl Fn(&Path) -> bool) -> Vec<ListedNode> {
    let listed = |path: PathBuf| {
        let number = NodeNumber::of(&path).ok()?;
        captures(&path, number).then(|| ListedNode {
            device: format!("v4l2:{}", path.display()),
            name: number.name().unwrap_or_default(),
            driver: number.driver(),
        })
    };
    sysfs::video_nodes().into_iter().filter(|path| !is_left_out(path)).filter_map(listed).collect()
}

/// The camera behind a node of `uvcvideo`. The node is not opened.
pub fn uvc_parent(node: &Path) -> Option<UsbParent> {
    let number = NodeNumber::of(node).ok()?;
    number.usb_parent().filter(|_| number.driver().as_deref() == Some("uvcvideo"))
}

/// The capture node that a node of metadata goes with: the same hardware's last one before it.
pub(super) fn capture_node_before(node: &Path) -> Option<PathBuf> {
    let own = NodeNumber::of(node).ok()?;
    let device = own.device()?;
    let nodes = sysfs::video_nodes().into_iter().filter_map(|path| Some((NodeNumber::of(&path).ok()?, path)));
    let before = nodes.take_while(|(number, _)| *number != own);
    let of_the_hardware = before.filter(|(number, _)| number.device().as_ref() == Some(&device));
    of_the_hardware.filter(|(number, path)| captures(path, *number)).last().map(|(_, path)| path)
}

/// Whether the node captures video, which sysfs does not say. Opening a node can wake its camera, so udev's record is
/// tried first.
fn captures(path: &Path, number: NodeNumber) -> bool {
    if let Some(capabilities) = number.udev_capabilities() {
        return capabilities.contains(":capture:");
    }
    match DeviceNode::open(LinkKind::V4l2, path) {
        Ok(node) => abi::VIDIOC_QUERYCAP.send(&node, |_| ()).is_ok_and(|answer| answer.buffer_type().is_ok()),
        // List a node that cannot be opened. Using it will then say which permission is missing.
        Err(_) => true,
    }
}
