//! Completes what `-d` takes.

use super::line::PartialLine;
use super::offers::{Completion, after, files, fitting};
use crate::host::files::FileClaims;
use crate::link::LinkKind;
use crate::profile::Library;
use crate::session;
use crate::session::{DeviceLocation, DeviceSpec};
use crate::sim;

/// How the device files of each link begin.
const NODES: [(LinkKind, &[&str]); 5] = [
    (LinkKind::V4l2, &["/dev/video"]),
    (LinkKind::I2c, &["/dev/i2c-"]),
    (LinkKind::Parport, &["/dev/parport"]),
    (LinkKind::Spi, &["/dev/spidev"]),
    (LinkKind::Serial, &["/dev/ttyUSB", "/dev/ttyACM", "/dev/ttyAMA", "/dev/ttyS", "/dev/serial/by-id/"]),
];

pub fn devices(_: &PartialLine, typed: &str) -> Vec<Completion> {
    // `run` takes a label before the device.
    let device = DeviceSpec::parse(typed);
    let label_length = match device.label {
        Some(_) => typed.len() - device.name.len(),
        // Too little of the name has been typed to tell where the label ends.
        None => typed
            .split_inclusive('=')
            .next()
            .filter(|start| start.ends_with('=') && !start.contains([':', '/']))
            .map_or(0, str::len),
    };
    let (label, name) = typed.split_at(label_length);
    after(label, unlabelled(name))
}

fn unlabelled(typed: &str) -> Vec<Completion> {
    if let Some((node, option)) = typed.split_once(',')
        && matches!(DeviceSpec::parse(typed).location, DeviceLocation::V4l2(_))
    {
        let adapters = after("i2c=", nodes(option.strip_prefix("i2c=").unwrap_or_default(), &["/dev/i2c-"]));
        return after(&format!("{node},"), fitting(option, adapters));
    }
    let prefix = typed.split_once(':');
    let link =
        prefix.and_then(|(prefix, path)| Some((NODES.iter().find(|link| link.0.name() == prefix)?, path)));
    match (prefix, link) {
        (Some(("sim", spec)), _) => after("sim:", simulated(spec)),
        (Some(("replay", path)), _) => after("replay:", files(path)),
        (Some(("record", path)), _) => after("record:", files(path)),
        (Some(("usb", _)), _) => fitting(typed, cameras().into_iter().chain(uvc_cameras())),
        (_, Some(((link, starts), path))) => after(&format!("{}:", link.name()), nodes(path, starts)),
        _ if typed.starts_with('/') => nodes(typed, &NODES.map(|link| link.1).concat()),
        _ => {
            let others = [
                Completion::new("sim:", Some("a simulated camera")),
                Completion::new("replay:", Some("a trace")),
            ];
            let wired = NODES.iter().filter(|link| !nodes("", link.1).is_empty());
            let wired = wired.map(|link| format!("{}:", link.0.name()).into());
            fitting(typed, cameras().into_iter().chain(others).chain(wired))
        }
    }
}

pub fn simulated(typed: &str) -> Vec<Completion> {
    let files = |path: &str| files(path).into_iter().map(|file| file.word).collect();
    fitting(
        typed,
        sim::continuations(typed, files).into_iter().map(|(spec, form)| Completion::new(spec, form)),
    )
}

fn cameras() -> Vec<Completion> {
    let cameras =
        session::attached_cameras(&Library::new(&FileClaims::default()).bridges_or(None)).into_iter();
    cameras
        .map(|(camera, bridge)| {
            Completion::new(camera.name(), Some(format!("{} {}", camera.id, bridge.name)))
        })
        .collect()
}

/// One may be the machine's own, so they are offered only after `usb:`.
fn uvc_cameras() -> Vec<Completion> {
    let mut cameras = session::other_cameras(&Library::new(&FileClaims::default()).bridges_or(None));
    cameras.dedup_by(|one, other| one.usb == other.usb);
    cameras.into_iter().filter_map(|camera| Some(Completion::new(camera.usb?, camera.profile))).collect()
}

/// The device files with a usual name, or else any file.
fn nodes(typed: &str, starts: &[&str]) -> Vec<Completion> {
    let usual = fitting(typed, starts.iter().flat_map(|start| files(start)));
    if usual.is_empty() && !typed.is_empty() { files(typed) } else { usual }
}
