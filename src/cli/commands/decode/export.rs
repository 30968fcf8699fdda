//! `decode -o FILE.pcapng`: a smaller capture that is fit to share.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Display};
use std::path::Path;

use anyhow::{Error, Result};
use indexmap::IndexSet;
use serde::Serialize;

use super::DecodeCommand;
use crate::analysis::{
    Analysis, DeviceFilter, Observation, PrivacyFilter, SerialNumberSearch, TrackedDevice,
};
use crate::cli::printer::Printer;
use crate::error::{Advise, Status, message};
use crate::host::files::RereadableInput;
use crate::host::plural::counted;
use crate::session::ProfileChoice;
use crate::trace::{CaptureReader, Export};

impl DecodeCommand {
    pub(super) fn export(
        &self,
        reader: CaptureReader,
        source: &RereadableInput,
        output: &Path,
        profiles: &mut ProfileChoice,
        printer: &mut Printer,
    ) -> Result<()> {
        let interrupt = printer.host.interrupt.clone();
        let write = || self.write_export(reader, source, output, profiles, printer);
        // Ctrl-C is how a live capture ends, and what has come by then is still exported.
        if source.is_a_pipe() { interrupt.while_reading(write) } else { write() }
    }

    fn write_export(
        &self,
        reader: CaptureReader,
        source: &RereadableInput,
        output: &Path,
        profiles: &mut ProfileChoice,
        printer: &mut Printer,
    ) -> Result<()> {
        let mut export = Export::new(output, !self.no_video, &printer.host.files)?;
        let mut filters = self.choose_devices(source, profiles)?;
        let analysis = self.read(reader, profiles, false, |devices, index, observation| {
            if let Some(filter) = filters.get_mut(&index)
                && let Some(event) = filter.pass(observation, &devices[index])
            {
                export.add(&event, self.is_in_time(event.time))?;
            }
            Ok(true)
        })?;
        if export.transfers == 0 {
            return Err(self.nothing_to_export(&analysis));
        }
        if !self.no_video && filters.values().any(|filter| filter.has_an_unknown_stream) {
            log::warn!(
                "isochronous data is left out, since with neither descriptors nor a whole frame it may be a microphone's; \
                 start the capture first, then plug the camera in"
            );
        }
        let devices: Vec<_> =
            filters.keys().filter_map(|&index| analysis.devices.get(index)).map(describe).collect();
        let pictures =
            if export.has_pictures() { "with its pictures or other streams" } else { "without pictures" };
        printer.report(&Exported {
            records: analysis.reader.records,
            exported_transfers: export.transfers,
            files: [output.display().to_string()],
            holds: format!(
                "the traffic of {} {pictures}; strings, audio and other devices are left out",
                devices.join(" and ")
            ),
        });
        Ok(())
    }

    /// A filter for each device to export, by its index. Nothing is written before the whole input has been seen.
    fn choose_devices(
        &self,
        source: &RereadableInput,
        profiles: &ProfileChoice,
    ) -> Result<BTreeMap<usize, PrivacyFilter>> {
        let mut search = SerialNumberSearch::default();
        let Analysis { devices, .. } = self.read_ahead(source, profiles, false, |analyser, candidates| {
            analyser.run(candidates, self.span(), |devices, index, observation| {
                search.see(index, &devices[index], &observation);
                Ok(true)
            })
        })?;
        let has_a_listed_camera = devices.iter().any(TrackedDevice::has_its_profiles_id);
        let is_chosen = |device: &TrackedDevice| {
            // Beside a camera that its id identifies, a device that only behaves like one is more likely something else.
            let is_a_look_alike = self.only.is_none() && has_a_listed_camera && device.id.is_none();
            let has_left_before = self.since.is_some_and(|since| device.seen.1 < since);
            self.may_export(device) && !is_a_look_alike && !has_left_before
        };
        let chosen: Vec<_> = (0..devices.len()).filter(|&index| is_chosen(&devices[index])).collect();
        self.check_address(&chosen.iter().map(|&index| &devices[index]).collect::<Vec<_>>())?;

        let needs_frames = |index: &usize| !self.no_video && PrivacyFilter::needs_frames(&devices[*index]);
        let with_frames =
            self.find_whole_frames(source, profiles, chosen.iter().copied().filter(needs_frames).collect());
        let filter = |index: usize| {
            let findings = search.finish(index);
            if findings.first_unsearched.is_some() {
                log::warn!(
                    "the capture has too many replies to search for a serial number, so the later ones are left out"
                );
            }
            (index, PrivacyFilter::new(with_frames.contains(&index), findings))
        };
        Ok(chosen.into_iter().map(filter).collect())
    }

    /// Those of the `wanted` devices that have a whole frame. It reads no further than it must.
    fn find_whole_frames(
        &self,
        source: &RereadableInput,
        profiles: &ProfileChoice,
        wanted: BTreeSet<usize>,
    ) -> BTreeSet<usize> {
        let mut found = BTreeSet::new();
        if !wanted.is_empty() {
            // Video that cannot be decoded is no reason to refuse the rest.
            let _ = self.read_ahead(source, profiles, true, |analyser, candidates| {
                analyser.run(candidates, self.span(), |_, index, observation| {
                    if wanted.contains(&index)
                        && matches!(observation, Observation::Frame(frame) if frame.is_whole())
                    {
                        found.insert(index);
                    }
                    Ok(found.len() < wanted.len())
                })
            });
        }
        found
    }

    /// Any other device must be asked for: it may be a keyboard, or the reporter's own webcam.
    fn may_export(&self, device: &TrackedDevice) -> bool {
        let is_wanted = match self.only {
            Some(only) => only.includes(device),
            None => device.is_a_known_camera() && !device.has_a_foreign_id(),
        };
        is_wanted && self.until.is_none_or(|until| device.seen.0 <= until)
    }

    /// Fails if the address in `--only` stands for several devices.
    fn check_address(&self, exported: &[&TrackedDevice]) -> Result<()> {
        let Some(DeviceFilter::At(address)) = self.only else { return Ok(()) };
        if exported.iter().all(|device| device.id == exported[0].id) {
            return Ok(());
        }
        let choice = |device: &&TrackedDevice| match device.id {
            Some(id) => format!("--only {id}"),
            None => {
                format!("--since {}ms --until {}ms", device.seen.0.as_millis(), device.seen.1.as_millis() + 1)
            }
        };
        let choices: IndexSet<_> = exported.iter().map(choice).collect();
        Err(Status::Usage
            .error(format!("several devices had the address {address} in turn"))
            .hint(format!("say which with {}", Vec::from_iter(choices).join(" or "))))
    }

    fn nothing_to_export(&self, analysis: &Analysis) -> Error {
        let error = analysis.lacks(&self.input, "transfer");
        let is_held_back = |device: &&TrackedDevice| device.is_unlisted || device.has_a_foreign_id();
        let Some(device) = analysis.devices.iter().find(is_held_back) else { return error };
        let kind = if device.is_unlisted { "a UVC camera" } else { "a device whose id is not the profile's" };
        Status::File
            .error(message(&error))
            .hint(format!("{kind} is exported only when asked for, as by --only {}", device.address))
    }
}

fn describe(device: &TrackedDevice) -> String {
    let id = device.id.map(|id| format!(" ({id})")).unwrap_or_default();
    format!("device {}{id}", device.address)
}

#[derive(Serialize)]
struct Exported {
    records: u64,
    exported_transfers: u64,
    files: [String; 1],
    holds: String,
}

impl Display for Exported {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "{}, in {}", counted(self.exported_transfers, "transfer"), self.files[0])?;
        writeln!(f, "{} holds {}", self.files[0], self.holds)
    }
}
