//! The summary of a capture: its devices, their transfers and their streams.

use std::collections::{BTreeMap, HashMap};
use std::fmt::{self, Display};
use std::path::Path;

use serde::Serialize;

use super::bus_devices::BusDeviceTable;
use super::replay_command::replay_command;
use crate::analysis::bus_log::BusDevice;
use crate::analysis::{Analysis, DeviceFilter, TrackedDevice};
use crate::capture::Mode;
use crate::cli::report::{Summary, one_line};
use crate::error::Failure;
use crate::host::plural::counted;
use crate::link::{LinkKind, UsbId};
use crate::trace::{Event, EventContent, Recording, TraceHeader, TransferStatus, UsbAddress, sha256};

/// Each device's transfers, by kind.
#[derive(Default)]
pub struct TransferCounts(HashMap<usize, BTreeMap<&'static str, u64>>);

/// What `decode` prints about a capture when no listing is asked for.
#[derive(Serialize)]
pub struct CaptureReport {
    records: u64,
    capture_format: String,
    devices: Vec<DeviceReport>,
    #[serde(skip_serializing_if = "Option::is_none")]
    trace: Option<TraceReport>,
}

#[derive(Serialize)]
struct DeviceReport {
    #[serde(flatten)]
    address: UsbAddress,
    id: Option<UsbId>,
    profile: Option<String>,
    sensor: Option<String>,
    #[serde(rename = "transfer_counts")]
    transfers: BTreeMap<&'static str, u64>,
    streams: Vec<StreamReport>,
    /// Why a camera has no streams.
    #[serde(skip_serializing_if = "Option::is_none")]
    no_frames: Option<String>,
    /// If this is an I2C adapter: the devices on its bus.
    #[serde(skip_serializing_if = "Option::is_none")]
    bus_devices: Option<BusDeviceTable>,
}

#[derive(Serialize)]
struct StreamReport {
    time: f64,
    #[serde(flatten)]
    summary: Summary,
}

#[derive(Serialize)]
struct TraceReport {
    #[serde(flatten)]
    header: TraceHeader,
    /// Null if the run was killed, or the file is cut.
    status: Option<u8>,
    error: Option<Failure>,
    replay: Option<String>,
    files: Vec<FileReport>,
}

/// A profile or input of the recorded run.
#[derive(Serialize)]
struct FileReport {
    name: String,
    sha256: String,
    embedded: bool,
    /// Null unless it is embedded.
    bytes: Option<usize>,
}

impl FileReport {
    fn all(recording: &Recording) -> Vec<Self> {
        let embedded = recording.embedded().iter().map(|(path, content)| Self {
            name: path.display().to_string(),
            sha256: sha256(content),
            embedded: true,
            bytes: Some(content.len()),
        });
        let withheld = recording.withheld().map(|file| Self {
            name: file.name.clone(),
            sha256: file.sha256.clone(),
            embedded: false,
            bytes: None,
        });
        embedded.chain(withheld).collect()
    }
}

impl TransferCounts {
    pub fn count(&mut self, device: usize, event: &Event) {
        let kind = match event.content {
            _ if ![TransferStatus::Done, TransferStatus::Cancelled, TransferStatus::Blanked]
                .contains(&event.outcome) =>
            {
                "failed"
            }
            EventContent::Control { .. } => "control",
            EventContent::Isochronous(_) => "isochronous",
            EventContent::Bulk(_) => "bulk",
            EventContent::Interrupt(_) => "interrupt",
            EventContent::Message(link, _) => link.name(),
            EventContent::V4l2(_) => LinkKind::V4l2.name(),
        };
        *self.0.entry(device).or_default().entry(kind).or_default() += 1;
    }

    pub fn into_report(
        mut self,
        analysis: &Analysis,
        only: Option<DeviceFilter>,
        input: &Path,
    ) -> CaptureReport {
        let chosen = analysis
            .devices
            .iter()
            .enumerate()
            .filter(|(_, device)| only.is_none_or(|only| only.includes(device)));
        let recording = &analysis.notes.recording;
        let trace = recording.header.clone().map(|header| TraceReport {
            status: recording.end.as_ref().map(|error| error.as_ref().map_or(0, |error| error.status)),
            error: recording.end.clone().flatten(),
            replay: replay_command(&header.command, input),
            files: FileReport::all(recording),
            header,
        });
        let devices = chosen
            .map(|(index, device)| DeviceReport::new(device, self.0.remove(&index).unwrap_or_default()))
            .collect();
        CaptureReport {
            records: analysis.reader.records,
            capture_format: analysis.reader.format(),
            devices,
            trace,
        }
    }
}

impl CaptureReport {
    pub fn add_bus_devices(&mut self, devices: &[&BusDevice]) {
        for adapter in &mut self.devices {
            let on_it: Vec<_> =
                devices.iter().copied().filter(|device| device.adapter == adapter.address).collect();
            if !on_it.is_empty() {
                let sensor = on_it
                    .iter()
                    .find(|device| device.is_the_sensor)
                    .and_then(|device| device.sensor.as_ref());
                adapter.sensor = sensor.map(|sensor| sensor.name.clone());
                adapter.bus_devices = Some(BusDeviceTable::new(&on_it));
            }
        }
    }
}

impl DeviceReport {
    fn new(device: &TrackedDevice, transfers: BTreeMap<&'static str, u64>) -> Self {
        let streams = device.streams.iter().map(|stream| StreamReport {
            time: stream.start.as_millis() as f64 / 1e3,
            summary: Summary::new(&stream.tally, &Mode::default()),
        });
        Self {
            address: device.address,
            id: device.id,
            profile: device.board().map(|board| board.bridge.name.clone()),
            sensor: device.certain_sensor().map(|sensor| sensor.name.clone()),
            transfers,
            streams: streams.collect(),
            no_frames: device.why_no_frames(),
            bus_devices: None,
        }
    }
}

impl Display for CaptureReport {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "{} ({})", counted(self.records, "record"), self.capture_format)?;
        if let Some(trace) = &self.trace {
            trace.fmt(f)?;
        }
        self.devices.iter().try_for_each(|device| device.fmt(f))
    }
}

impl Display for TraceReport {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let TraceHeader { version, system, command, has_video, .. } = &self.header;
        let video = if *has_video { "" } else { ", without video" };
        writeln!(f, "recorded by bridgecam {} on {}{video}", one_line(version), one_line(system))?;
        writeln!(f, "  command  {}", one_line(&command.join(" ")))?;
        for FileReport { name, sha256, bytes, .. } in &self.files {
            match bytes {
                Some(bytes) => writeln!(
                    f,
                    "  file     {}: embedded, {}",
                    one_line(name),
                    counted(*bytes as u64, "byte")
                )?,
                None => writeln!(
                    f,
                    "  file     {}: only its digest, SHA-256 {}",
                    one_line(name),
                    one_line(sha256)
                )?,
            }
        }
        match (self.status, &self.error) {
            (None, _) => writeln!(
                f,
                "  status   none: the run was killed, or the file was cut or saved by another program"
            )?,
            (Some(status), None) => writeln!(f, "  status   {status}")?,
            (Some(status), Some(error)) => writeln!(f, "  status   {status}: {}", one_line(&error.message))?,
        }
        if let Some(replay) = &self.replay {
            writeln!(f, "  replay   {replay}")?;
        }
        Ok(())
    }
}

impl Display for DeviceReport {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let is_on_usb = self.bus_devices.is_none()
            && LinkKind::ALL.iter().all(|link| !self.transfers.contains_key(link.name()));
        let id = self
            .id
            .map(|id| format!("{id}  "))
            .or(is_on_usb.then(|| "????:????  ".into()))
            .unwrap_or_default();
        let sensor = self.sensor.as_ref().map(|sensor| format!(" with {sensor}")).unwrap_or_default();
        let transfers: Vec<_> =
            self.transfers.iter().map(|(kind, count)| format!("{count} {kind}")).collect();
        let transfers = if transfers.is_empty() { "no".into() } else { transfers.join(", ") };
        writeln!(
            f,
            "device {}  {id}{}{sensor}: {transfers} transfers",
            self.address,
            self.profile.as_deref().unwrap_or("no profile")
        )?;
        if let Some(devices) = &self.bus_devices {
            devices.fmt(f)?;
        }
        if let Some(why) = &self.no_frames {
            writeln!(f, "  no frames: {why}")?;
        }
        self.streams.iter().try_for_each(|StreamReport { time, summary }| {
            writeln!(f, "  from {time:.3} s: {}", summary.to_string().trim_end().replace('\n', "\n    "))
        })
    }
}
