//! Chooses among the devices of a bus log, and refuses where a choice would be a guess.

use std::cmp::Reverse;
use std::collections::HashSet;

use anyhow::Result;

use super::{BusDevice, BusLog, BusOptions, Evidence};
use crate::error::{Advise, Status};
use crate::host::plural::counted;
use crate::profile::BusAddress;

/// The most devices that one message lists.
const MAX_LISTED: usize = 16;

/// Gives the name `sensor` to the device that the options point at, or else to the sensor with the most writes.
pub(super) fn pick_the_sensor(on_one_adapter: &mut [BusDevice], options: &BusOptions) {
    let sensors = on_one_adapter.iter_mut().filter(|device| device.sensor.is_some());
    let rank = |device: &&mut BusDevice| {
        (Some(device.address) != options.chosen_address(), Reverse(device.accesses()[1]))
    };
    if let Some(device) = sensors.min_by_key(rank) {
        device.is_the_sensor = true;
    }
}

/// Names each option that does not fit the log.
pub(super) fn check_options(devices: &[BusDevice], options: &BusOptions) -> Result<()> {
    let is_there = |address| devices.iter().any(|device| device.address == address);
    match (options.target.address, options.sensor.as_ref().zip(options.chosen_address())) {
        (Some(address), _) if !is_there(address) => {
            let answering: Vec<_> = devices.iter().filter(|device| device.has_answered).collect();
            return Err(Status::Usage
                .error(format!(
                    "the log has no message for {address}; those that answer are: {}",
                    list(&answering)
                ))
                .hint("--address takes one of them, in its 7-bit form"));
        }
        (None, Some((sensor, address))) if !is_there(address) => {
            log::warn!("the log has no message for {address}, where {} is; --address moves it", sensor.name)
        }
        _ => {}
    }
    let has_stated_widths = |device: &BusDevice| {
        device.has_answered && device.sensor.is_none() && device.evidence == Evidence::Options
    };
    if options.target.has_widths() && !devices.iter().any(has_stated_widths) {
        log::warn!(
            "--index-bits and --value-bits fit no device that lacks a profile; use --address to apply them to one device"
        );
    }
    Ok(())
}

impl BusLog {
    /// The devices that `--address` leaves.
    pub fn chosen(&self, options: &BusOptions) -> Vec<&BusDevice> {
        let is_chosen =
            |device: &&BusDevice| options.target.address.is_none_or(|only| only == device.address);
        self.devices.iter().filter(is_chosen).collect()
    }

    /// For a result that is shown, and not sent to a device.
    pub fn warn_of_doubts(&self) {
        for doubt in
            self.devices.iter().flat_map(|device| [device.contradiction(), device.ambiguity()]).flatten()
        {
            log::warn!("{doubt}");
        }
    }

    /// The devices that were written, at `only` if it is given.
    ///
    /// Linux logs a message behind a multiplexer on two adapters, so devices with the same writes count once.
    pub(super) fn written(&self, only: Option<BusAddress>) -> Vec<&BusDevice> {
        let mut written: Vec<_> = self.devices.iter().filter(|device| device.is_written()).collect();
        let mut seen = HashSet::new();
        written.retain(|device| {
            only.is_none_or(|only| only == device.address)
                && seen.insert((device.address, device.digest_of_writes))
        });
        written
    }
}

impl BusDevice {
    /// Says so if its address may stand for several devices.
    fn ambiguity(&self) -> Option<String> {
        let (multiplexer, address) = (self.switched_by?, self.address);
        Some(format!(
            "{multiplexer} looks like a multiplexer, and {address} is written on several of its channels, so it may be several devices"
        ))
    }

    /// Fails if its writes cannot be trusted, and warns of any that are missing.
    pub(super) fn check_writes(&self) -> Result<()> {
        if let Some(contradiction) = self.contradiction() {
            return Err(Status::Usage
                .error(contradiction)
                .hint("check --sensor, --index-bits and --address"));
        }
        if let Some(ambiguity) = self.ambiguity() {
            return Err(Status::Usage
                .error(ambiguity)
                .hint("`bridgecam decode --log` shows when it switches, and --since and --until keep to one channel"));
        }
        if self.failed_writes > 0 {
            log::warn!(
                "left out, since the log shows no acknowledge: {} to {}",
                counted(self.failed_writes, "write"),
                self.address
            );
        }
        Ok(())
    }
}

/// The written devices that `--address` leaves. Fails if they are on several adapters, since steps go to one bus.
pub fn written_on_one_adapter<'a>(log: &'a BusLog, options: &BusOptions) -> Result<Vec<&'a BusDevice>> {
    let written = log.written(options.target.address);
    if written.iter().any(|device| device.adapter != written[0].adapter) {
        return Err(Status::Usage
            .error(format!("the log has writes on several adapters: {}", list(&written)))
            .hint(format!("choose one, as in --only {}, or a device with --address", written[0].adapter)));
    }
    Ok(written)
}

/// The one device whose writes are meant: the one that the options point at, or else the only one that is written.
pub fn only_written_device<'a>(log: &'a BusLog, options: &BusOptions) -> Result<&'a BusDevice> {
    let (all, address) = (log.written(None), options.chosen_address());
    let choose = "choose one with --address, or with --sensor";
    let (problem, hint) = match (&log.written(address)[..], address) {
        (&[device], _) => {
            let others: Vec<_> = all.into_iter().filter(|other| other.address != device.address).collect();
            if !others.is_empty() {
                log::warn!("only the writes to {} are taken; left out: {}", device.address, list(&others));
            }
            return Ok(device);
        }
        _ if all.is_empty() => {
            return Err(Status::Usage
                .error("the log has no write to a register")
                .hint("`bridgecam decode` sums up what it does hold"));
        }
        ([], Some(address)) => (format!("the log has no write to {address}, only"), choose.into()),
        ([first, ..], Some(address)) => (
            format!("the log has different writes to {address} on several adapters"),
            format!("`bridgecam decode --only {} --address {address} --steps` gives one's", first.adapter),
        ),
        (_, None) => ("the log has writes to several devices".into(), choose.into()),
    };
    Err(Status::Usage.error(format!("{problem}: {}", list(&all))).hint(hint))
}

/// The devices with their writes, and with their adapters if those differ.
pub(super) fn list(devices: &[&BusDevice]) -> String {
    let has_one_adapter = devices.iter().all(|device| device.adapter == devices[0].adapter);
    let describe = |device: &&BusDevice| {
        let adapter = if has_one_adapter { String::new() } else { format!(" on {}", device.adapter) };
        format!("{} to {device}{adapter}", counted(device.accesses()[1], "write"))
    };
    let mut items: Vec<_> = devices.iter().take(MAX_LISTED).map(describe).collect();
    if devices.len() > MAX_LISTED {
        items.push(format!("{} more", devices.len() - MAX_LISTED));
    }
    if items.is_empty() { "none".into() } else { items.join("; ") }
}
