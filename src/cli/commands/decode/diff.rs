//! `decode --diff`: how two captures set a camera, or the devices on a bus, up differently.

use std::fmt::{self, Display};
use std::path::Path;

use anyhow::{Context, Result};
use serde::Serialize;

use super::DecodeCommand;
use crate::analysis::bus_log::{self, BusLog, BusOptions, DeviceDifference};
use crate::analysis::{InitialState, Observation};
use crate::cli::printer::Printer;
use crate::error::Status;
use crate::host::files::RereadableInput;
use crate::host::plural::counted;
use crate::profile::{Board, BusAddress};
use crate::registers::Difference;
use crate::session::ProfileChoice;
use crate::trace::{CaptureReader, Input};

/// One of the two captures, ready to be read from its start.
struct ComparedCapture<'a> {
    name: &'a Path,
    reader: CaptureReader,
    /// If it is a log of an I2C bus.
    bus: Option<(BusLog, BusOptions)>,
}

impl DecodeCommand {
    pub(super) fn diff(
        &self,
        reader: CaptureReader,
        source: RereadableInput,
        other: &Path,
        profiles: &ProfileChoice,
        printer: &mut Printer,
    ) -> Result<()> {
        let (Input::Capture(other_reader), other_source) = Input::open_rereadable(other, &printer.host)?
        else {
            return Err(
                Status::File.error(format!("{} is not a USB capture in a known format", other.display()))
            );
        };
        let first = self.prepare(&self.input, reader, source, profiles)?;
        let second =
            self.prepare(other, self.expecting_address(*other_reader, profiles), other_source, profiles)?;
        let (differences, compared) = match (first, second) {
            (
                ComparedCapture { reader, bus: Some((log, options)), .. },
                ComparedCapture { reader: other_reader, bus: Some((other_log, _)), .. },
            ) => {
                let devices = bus_log::compare_buses([(&log, reader), (&other_log, other_reader)], &options)?;
                (devices.into_iter().flat_map(SetupDifference::on_a_bus).collect(), Compared::Buses)
            }
            (first, second) => self.compare_cameras(first, second, profiles)?,
        };
        let count = differences.len() as u64;
        printer.report(&SetupComparison { differences, inputs: [&self.input, other], compared });
        if count == 0 {
            Ok(())
        } else {
            Err(Status::Check.error(format!("the initialisations differ in {}", counted(count, "place"))))
        }
    }

    fn prepare<'a>(
        &self,
        name: &'a Path,
        reader: CaptureReader,
        source: RereadableInput,
        profiles: &ProfileChoice,
    ) -> Result<ComparedCapture<'a>> {
        let Some(options) = self.bus_options(&source, profiles)? else {
            return Ok(ComparedCapture { name, reader, bus: None });
        };
        let log = self.survey(name, reader, &options).with_context(|| format!("in {}", name.display()))?;
        Ok(ComparedCapture {
            name,
            reader: self.reopen(&source, profiles)?,
            bus: log.map(|log| (log, options)),
        })
    }

    fn compare_cameras(
        &self,
        first: ComparedCapture,
        second: ComparedCapture,
        profiles: &ProfileChoice,
    ) -> Result<(Vec<SetupDifference>, Compared)> {
        self.check_address_is_for(first.bus.as_ref().or(second.bus.as_ref()).map(|(_, options)| options))?;
        let state_of = |capture: ComparedCapture| {
            let name = capture.name;
            self.initial_state(capture, profiles).with_context(|| format!("in {}", name.display()))
        };
        let ((first, mut board), (second, other_board)) = (state_of(first)?, state_of(second)?);
        if board.to_string() != other_board.to_string() {
            log::warn!("the captures are of different cameras: {board}, and {other_board}");
        }
        board.sensor = board.sensor.or(other_board.sensor);
        let differences = first.differences(&second, &board).into_iter();
        let rows =
            differences.map(|difference| SetupDifference { difference, bus_address: None, device: None });
        Ok((rows.collect(), if board.bridge.is_for_uvc() { Compared::UvcCameras } else { Compared::Cameras }))
    }

    fn initial_state(
        &self,
        capture: ComparedCapture,
        profiles: &ProfileChoice,
    ) -> Result<(InitialState, Board)> {
        let ComparedCapture { name, mut reader, bus } = capture;
        if let Some((log, options)) = bus {
            let device = bus_log::only_written_device(&log, &options)?;
            return Ok((
                bus_log::state_of_device(&log, &mut reader, device)?,
                options.board_of(Some(device)),
            ));
        }
        let take = |state: &mut InitialState, observation| match &observation {
            Observation::Entry(entry) if !self.is_in_time(entry.time) => {}
            Observation::Transfer(event) if !self.is_in_time(event.time) => {}
            _ => state.see(&observation),
        };
        self.read_camera(reader, name, &mut profiles.without_trace(), take)
    }
}

#[derive(Serialize)]
struct SetupComparison<'a> {
    differences: Vec<SetupDifference>,
    #[serde(skip)]
    inputs: [&'a Path; 2],
    #[serde(skip)]
    compared: Compared,
}

enum Compared {
    Cameras,
    UvcCameras,
    Buses,
}

#[derive(Serialize)]
struct SetupDifference {
    #[serde(flatten)]
    difference: Difference,
    #[serde(skip_serializing_if = "Option::is_none")]
    bus_address: Option<BusAddress>,
    /// The heading under which it is printed.
    #[serde(skip)]
    device: Option<String>,
}

impl SetupDifference {
    fn on_a_bus(DeviceDifference { device, differences }: DeviceDifference) -> impl Iterator<Item = Self> {
        differences.into_iter().map(move |difference| Self {
            difference,
            bus_address: device.as_ref().map(|device| device.address),
            device: device.as_ref().map(ToString::to_string),
        })
    }
}

impl Display for SetupComparison<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (what, when) = match self.compared {
            Compared::Buses => ("the devices", "at the end"),
            Compared::UvcCameras => ("the camera", "at the end"),
            Compared::Cameras => ("the camera", "when video began"),
        };
        if self.differences.is_empty() {
            return writeln!(f, "both set {what} up alike");
        }
        writeln!(f, "# {when}: first {}, then {}", self.inputs[0].display(), self.inputs[1].display())?;
        for of_one_device in self.differences.chunk_by(|one, next| one.bus_address == next.bus_address) {
            if let Some(device) = &of_one_device[0].device {
                writeln!(f, "# the device at {device}")?;
            }
            of_one_device.iter().try_for_each(|row| writeln!(f, "{}", row.difference))?;
        }
        Ok(())
    }
}
