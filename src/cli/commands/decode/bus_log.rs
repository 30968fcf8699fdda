//! `decode --log` and `--steps` on a log of I2C messages, which is read twice.

use std::path::Path;

use anyhow::Result;

use super::DecodeCommand;
use crate::analysis::bus_log::{self, BusLog, BusOptions, BusSurvey};
use crate::analysis::{CaptureAnalyser, LogFolder};
use crate::cli::printer::Printer;
use crate::error::{Advise, Status};
use crate::host::files::RereadableInput;
use crate::link::{Descriptors, LinkKind, uvc};
use crate::session::ProfileChoice;
use crate::trace::CaptureReader;

impl DecodeCommand {
    /// How to read the input's devices, if it is a log of a bare I2C bus. A bridge on I2C is read as any camera is.
    pub(super) fn bus_options(
        &self,
        source: &RereadableInput,
        profiles: &ProfileChoice,
    ) -> Result<Option<BusOptions>> {
        let analyser = CaptureAnalyser::new(self.reopen(source, profiles)?)?;
        if !analyser.begins_with_i2c() && analyser.video_node().is_none() {
            return Ok(None);
        }
        let mut profiles = profiles.without_trace();
        profiles.adopt_what_loads(analyser.recording());
        let bridge = profiles.bridge()?;
        // A UVC camera's node is read as that camera's USB traffic is.
        let usb = analyser.video_node().and_then(|node| node.usb.as_ref());
        let is_uvc =
            usb.is_some_and(|usb| !uvc::streaming_interfaces(Descriptors(&usb.descriptors)).is_empty());
        if is_uvc && bridge.as_ref().is_none_or(|bridge| bridge.is_for_uvc()) {
            return Ok(None);
        }
        match bridge.as_ref().filter(|bridge| !bridge.is_a_bare_bus()) {
            Some(bridge) if bridge.links.has(LinkKind::I2c) => return Ok(None),
            Some(bridge) => log::warn!("-p {} has no effect on a log of an I2C bus", bridge.name),
            None => {}
        }
        let options = BusOptions::new(&profiles.library, bridge, profiles.sensor()?, self.target.parsed())?;
        match analyser.video_node() {
            Some(node) => options.behind_driver(node).map(Some),
            None => Ok(Some(options)),
        }
    }

    /// Fails if `--address` is given, and there is no `bus` on which it picks a device.
    pub(super) fn check_address_is_for(&self, bus: Option<&BusOptions>) -> Result<()> {
        if self.target.address.is_some() && bus.is_none() {
            return Err(Status::Usage
                .error("--address is for the summary, --log, --steps or --diff of an I2C log")
                .hint("--only picks a USB device"));
        }
        Ok(())
    }

    /// The first reading. Returns `None` if the capture turns out to hold other traffic too.
    pub(super) fn survey(
        &self,
        name: &Path,
        mut reader: CaptureReader,
        options: &BusOptions,
    ) -> Result<Option<BusLog>> {
        let Some(mut survey) = BusSurvey::new(self.span()).read(&mut reader)? else { return Ok(None) };
        for flaw in reader.flaws() {
            log::warn!("{}: {flaw}", name.display());
        }
        // Two logs that are compared may number their adapters differently, and one adapter needs no choice.
        if let Some(only) = self.only.filter(|_| self.diff.is_none() || survey.adapters().len() > 1) {
            survey.keep_only(only)?;
        }
        survey.finish(options).map(Some)
    }

    pub(super) fn bus_listing(
        &self,
        reader: CaptureReader,
        source: RereadableInput,
        options: &BusOptions,
        profiles: &mut ProfileChoice,
        printer: &mut Printer,
    ) -> Result<()> {
        let interrupt = printer.host.interrupt.clone();
        let list = || match (self.survey(&self.input, reader, options)?, self.reopen(&source, profiles)?) {
            (Some(log), reader) if self.log => self.bus_log(&log, reader, options, printer),
            (Some(log), reader) => self.bus_steps(&log, reader, options, printer),
            (None, reader) => {
                self.check_address_is_for(None)?;
                if self.log {
                    self.log(reader, profiles, printer)
                } else {
                    self.steps(reader, profiles, printer)
                }
            }
        };
        // Ctrl-C is how a live capture ends, and what has come by then is still listed.
        if source.is_a_pipe() { interrupt.while_reading(list) } else { list() }
    }

    fn bus_log(
        &self,
        log: &BusLog,
        mut reader: CaptureReader,
        options: &BusOptions,
        printer: &mut Printer,
    ) -> Result<()> {
        log.warn_of_doubts();
        printer.expect_lines();
        let devices = log.chosen(options);
        // One folder for all adapters keeps the lines in the order of their times.
        let (mut folder, mut adapter) = (LogFolder::default(), Default::default());
        bus_log::decode_with_driver(log, &mut reader, &devices, |index, _, entry| {
            if !self.raw && entry.subject.is_routine() {
                return Ok(true);
            }
            let its_adapter = index.map_or(crate::trace::LINK_ADDRESS, |index| devices[index].adapter);
            if adapter != its_adapter {
                self.print_entries(adapter, folder.finish(), printer);
                adapter = its_adapter;
            }
            Ok(self.print_entries(
                adapter,
                if self.raw { vec![(entry, 1)] } else { folder.push(entry) },
                printer,
            ))
        })?;
        self.print_entries(adapter, folder.finish(), printer);
        Ok(())
    }

    fn bus_steps(
        &self,
        log: &BusLog,
        mut reader: CaptureReader,
        options: &BusOptions,
        printer: &mut Printer,
    ) -> Result<()> {
        let devices = bus_log::written_on_one_adapter(log, options)?;
        if devices.is_empty() && log.control_writes == 0 {
            log::warn!("the log has no register write, so there are no steps");
        }
        let steps = bus_log::steps_of_bus(log, &mut reader, &devices)?;
        let sensor = devices.into_iter().find(|device| device.is_the_sensor);
        self.give_steps(steps, &options.board_of(sensor), printer)
    }
}
