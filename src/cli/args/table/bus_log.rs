//! A bus log where a register table is expected: the writes of one of its devices.

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result};

use crate::analysis::bus_log::{self, BusOptions, BusSurvey};
use crate::camera::I2cTarget;
use crate::error::{Advise, Status};
use crate::session::ProfileChoice;
use crate::tables::{LoggedDevice, Table};
use crate::trace::CaptureReader;

/// `None` if the file is no capture.
pub fn load(path: &Path, profiles: &ProfileChoice, target: I2cTarget) -> Result<Option<Table>> {
    let (file, inputs) = (path.display().to_string(), &profiles.library.inputs);
    let open = || {
        let stream = inputs.stream(path)?;
        CaptureReader::unless_a_table(stream).with_context(|| file.clone()).status(Status::Usage)
    };
    let Some(first) = open()? else { return Ok(None) };
    let second = open()?.with_context(|| format!("{file} changed while it was read"))?;
    let options = BusOptions::new(&profiles.library, None, profiles.sensor()?, target)?;
    read(&file, [first, second], &options).with_context(|| file.clone()).status(Status::Usage).map(Some)
}

fn read(file: &str, mut readers: [CaptureReader; 2], options: &BusOptions) -> Result<Table> {
    if let Some(address) = options.chosen_address() {
        for reader in &mut readers {
            reader.expect_address(address.0);
        }
    }
    let [first, second] = &mut readers;
    let survey = BusSurvey::new(Duration::ZERO..=Duration::MAX).read(first)?;
    let Some(survey) = survey.filter(|survey| !survey.is_empty()) else {
        return Err(Status::Usage.error("this capture is not of an I2C bus").hint(
            "`bridgecam decode FILE --steps -o steps.yaml` converts it to a file that --from accepts",
        ));
    };
    for flaw in first.flaws() {
        log::warn!("{file}: {flaw}");
    }
    if first.may_lack_events() {
        log::warn!("{file} may lack some of the writes that were made");
    }
    let log = survey.finish(options)?;
    let device = bus_log::only_written_device(&log, options)?;
    if options.chosen_address().is_none() {
        log::info!("{file} has writes to one device, {device}");
    }
    // Without widths there is no write either, only an error.
    let (index_bytes, value_bytes) = device.widths().unwrap_or_default();
    let logged = LoggedDevice {
        address: device.address,
        index_bits: index_bytes as u32 * 8,
        value_bits: value_bytes as u32 * 8,
        sensor: device
            .sensor
            .as_ref()
            .filter(|_| options.chosen_address().is_none())
            .map(|sensor| sensor.name.clone()),
    };
    let mut table = None;
    bus_log::writes_to_device(&log, second, device, |write| {
        let line = write.line as usize;
        let table = table.get_or_insert_with(|| Table::of_a_log(file.into(), logged.clone(), line));
        table.add_logged_write(line, write.wait, device.address, (write.index, write.value))
    })?;
    table.with_context(|| format!("{} acknowledged no write to a register", device.address))
}
