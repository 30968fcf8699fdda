//! What `decode` does with a capture: pictures, a summary, a log, steps, or a smaller capture.

use anyhow::Result;

use super::DecodeCommand;
use super::contents::TransferCounts;
use crate::analysis::bus_log::{BusOptions, BusSurvey};
use crate::analysis::{CameraSelector, LogEntry, LogFolder, LogLine, LogSubject, Observation, StepExporter};
use crate::capture::Mode;
use crate::cli::args::claim_export;
use crate::cli::printer::Printer;
use crate::host::files::RereadableInput;
use crate::profile::Board;
use crate::session::ProfileChoice;
use crate::tables::ExportForm;
use crate::trace::{CaptureReader, UsbAddress};

impl DecodeCommand {
    pub(super) fn capture(
        &self,
        reader: CaptureReader,
        source: RereadableInput,
        profiles: &mut ProfileChoice,
        printer: &mut Printer,
    ) -> Result<()> {
        if let Some(path) = self.output.as_ref().filter(|_| self.steps) {
            claim_export(path, printer)?;
        }
        if let Some(other) = &self.diff {
            return self.diff(reader, source, other, profiles, printer);
        }
        let bus = self.bus_options(&source, profiles)?;
        if let Some(options) = bus.as_ref().filter(|_| self.log || self.steps) {
            return self.bus_listing(reader, source, options, profiles, printer);
        }
        let is_a_summary = self.gives_pictures() && self.output.is_none();
        self.check_address_is_for(bus.as_ref().filter(|_| is_a_summary))?;
        match (&self.output, self.may_read_ahead().then_some(source)) {
            _ if self.log => self.log(reader, profiles, printer),
            _ if self.packets => self.packets(reader, profiles, printer),
            _ if self.steps => self.steps(reader, profiles, printer),
            (Some(output), Some(source)) if self.exports() => {
                self.export(reader, &source, output, profiles, printer)
            }
            (_, source) => self.pictures(reader, source, bus, profiles, printer),
        }
    }

    fn pictures(
        &self,
        reader: CaptureReader,
        mut source: Option<RereadableInput>,
        bus: Option<BusOptions>,
        profiles: &mut ProfileChoice,
        printer: &mut Printer,
    ) -> Result<()> {
        let wants_pictures = self.output.is_some() || self.viewer.is_asked_for();
        let tally = self.with_sink(&Mode::default(), printer, |sink, printer| {
            let (ahead, mut has_a_listed_camera) = (profiles.without_trace(), false);
            let (mut counts, mut camera) = (TransferCounts::default(), CameraSelector::default());
            let mut survey = BusSurvey::new(self.span());
            if bus.is_some() {
                // No frame will come to end the copying of a pipe.
                source = None;
            }
            let analysis =
                self.read(reader, profiles, true, |devices, index, observation| match observation {
                    Observation::Frame(frame) => {
                        // A camera that only its class identifies may be the machine's own webcam, so any other comes first.
                        // The first frame settles that, and ends the copying of a pipe.
                        if let Some(source) = source.take() {
                            has_a_listed_camera = !devices[index].is_unlisted
                                || self.has_a_listed_camera(&source, &ahead, &devices[index])?;
                        }
                        if devices[index].is_unlisted && has_a_listed_camera {
                            CameraSelector::leave_out(&devices[index]);
                            return Ok(true);
                        }
                        Ok(!camera.accepts(devices, index) || sink.take_from_file(*frame))
                    }
                    Observation::Transfer(event) => {
                        if self.is_in_time(event.time) {
                            counts.count(index, &event);
                        }
                        survey.see(&event).map(|()| true)
                    }
                    _ => Ok(true),
                })?;
            let mut report = counts.into_report(&analysis, self.only, &self.input);
            if let Some(options) = &bus {
                let log = survey.finish(options)?;
                log.warn_of_doubts();
                report.add_bus_devices(&log.chosen(options));
            }
            printer.report(&report);
            if wants_pictures && sink.tally.whole + sink.tally.dropped() == 0 {
                return Err(analysis.lacks_frames(&self.input, self.only));
            }
            Ok(())
        })?;
        // Damaged frames do not fail a run that only asks for the summary.
        if wants_pictures || self.damage.strict { self.damage.judge(&tally) } else { Ok(()) }
    }

    pub(super) fn log(
        &self,
        reader: CaptureReader,
        profiles: &mut ProfileChoice,
        printer: &mut Printer,
    ) -> Result<()> {
        printer.expect_lines();
        let mut folders = std::collections::BTreeMap::<usize, LogFolder>::new();
        let analysis = self.read(reader, profiles, false, |devices, index, observation| {
            let Observation::Entry(entry) = observation else { return Ok(true) };
            let entries = match &entry.subject {
                _ if self.raw => vec![(entry, 1)],
                subject if subject.is_routine() => Vec::new(),
                LogSubject::Request { setup, .. } if !setup.is_vendor() => Vec::new(),
                _ => folders.entry(index).or_default().push(entry),
            };
            Ok(self.print_entries(devices[index].address, entries, printer))
        })?;
        for (&index, folder) in &mut folders {
            self.print_entries(analysis.devices[index].address, folder.finish(), printer);
        }
        analysis.warn_of_guessed_sensors();
        Ok(())
    }

    /// Returns false once the output is closed.
    pub(super) fn print_entries(
        &self,
        device: UsbAddress,
        entries: Vec<(LogEntry, u64)>,
        printer: &mut Printer,
    ) -> bool {
        entries.iter().all(|(entry, repeats)| {
            let line = LogLine { device, entry, repeats: *repeats };
            let is_shown = self.is_in_time(entry.time) && (line.is_in_json() || !printer.json);
            !is_shown || printer.line(&line)
        })
    }

    pub(super) fn steps(
        &self,
        reader: CaptureReader,
        profiles: &mut ProfileChoice,
        printer: &mut Printer,
    ) -> Result<()> {
        let take = |steps: &mut StepExporter, observation| match observation {
            Observation::Entry(entry) if self.is_in_time(entry.time) => steps.push(entry),
            _ => {}
        };
        let (steps, board) = self.read_camera(reader, &self.input, profiles, take)?;
        self.give_steps(steps, &board, printer)
    }

    pub(super) fn give_steps(&self, steps: StepExporter, board: &Board, printer: &mut Printer) -> Result<()> {
        let file = steps.finish(board)?;
        match &self.output {
            Some(path) if ExportForm::of(path) == ExportForm::Steps => {
                printer.store(path, file.to_string().as_bytes())?
            }
            Some(path) => printer.store(path, file.list.to_text(path)?.as_bytes())?,
            None => printer.report(&file),
        }
        Ok(())
    }
}
