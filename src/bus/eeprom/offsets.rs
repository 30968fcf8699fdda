//! Finds out whether a device takes offsets of one byte or of two, in ways that leave the data of either kind as it is.
//!
//! A one-byte part takes the second byte of an offset as data, so even a read would overwrite it. A two-byte part takes
//! the first byte of data as part of the offset.

use std::time::Duration;

use anyhow::{Error, Result};

use super::write::protected;
use super::{Bus, is_refusal};
use crate::error::{Advise, Status};
use crate::profile::{BusAddress, Direction, I2c};

/// An assumption: data sheets state only the longest.
const MIN_WRITE_TIME: Duration = Duration::from_micros(1500);
/// The part that is really there is unknown, so this is twice the usual.
const MAX_WRITE_TIME: Duration = Duration::from_millis(10);
/// A busy host can make a prompt answer look late.
const TIMED_TRIES: usize = 3;
/// How many bytes are compared, on a bus that reads many at once and on any other.
const LONG_SAMPLE: usize = 64;
const SHORT_SAMPLE: usize = 8;

/// What a test has shown.
#[derive(Clone, Copy, PartialEq)]
enum OffsetWidth {
    OneByte,
    TwoBytes,
    /// Every read gave this value, as on a blank part.
    Hidden(u8),
}

fn with_one_byte(address: BusAddress) -> I2c {
    I2c { restart: true, ..I2c::at(address) }
}

/// A stop follows the offset, so that a one-byte part is busy when the read begins.
fn with_two_bytes(address: BusAddress) -> I2c {
    I2c { index_bits: 16, ..I2c::at(address) }
}

impl Bus {
    /// For a device that no profile calls an EEPROM, and that may be one all the same.
    pub(in crate::bus) fn check_index_cannot_overwrite(&mut self, i2c: I2c) -> Result<()> {
        if i2c.index_bits == 16 && i2c.address.may_be_an_eeprom() {
            Self::transaction(self, |bus| bus, |bus| bus.check_offset_width(i2c, None))?;
        }
        Ok(())
    }

    /// Fails if the device takes another width than `i2c` says. `write_time` is given only if the part may be written.
    pub(super) fn check_offset_width(&mut self, i2c: I2c, write_time: Option<Duration>) -> Result<()> {
        let (device, is_wide) = (i2c.address, i2c.index_bits == 16);
        if self.is_dry_run()
            || self.journal.replays_format_1
            || self.safe_offsets.contains(&(device, is_wide))
        {
            return Ok(());
        }
        let mut width = self.width_by_reading(device)?;
        if is_wide && width == OffsetWidth::TwoBytes {
            // A log of the bus would otherwise show only one-byte offsets before its reads, and be decoded by those.
            self.read_bytes(with_two_bytes(device), 0, 1)?;
        }
        if is_wide && let OffsetWidth::Hidden(value) = width {
            width = self.width_by_write_cycle(device, value)?;
        }
        if is_wide && let (OffsetWidth::Hidden(value), Some(time)) = (width, write_time) {
            width = self.width_by_marker(device, value, time.max(MAX_WRITE_TIME))?;
        }
        match (width, is_wide) {
            (OffsetWidth::OneByte, true) => Err(Status::Usage
                .error(format!(
                    "the device at {device} takes one-byte offsets, so two-byte ones would overwrite its data, even in a read; its data is unchanged"
                ))
                .hint("it is a 24C16 or smaller: name that part, or leave out --index-bits 16")),
            (OffsetWidth::TwoBytes, false) => Err(Status::Usage
                .error(format!("the device at {device} does not follow one-byte offsets; its data is unchanged"))
                .hint("it is probably a 24C32 or larger: name that part")),
            (OffsetWidth::Hidden(_), true) if !self.force => Err(cannot_tell(device)),
            // A write of one byte with a one-byte offset harms neither kind, and `write.rs` begins with one.
            _ => {
                self.safe_offsets.insert((device, is_wide));
                Ok(())
            }
        }
    }

    /// Sends only one-byte offsets. To a two-byte part they are incomplete, so its answers do not line up.
    fn width_by_reading(&mut self, device: BusAddress) -> Result<OffsetWidth> {
        let i2c = with_one_byte(device);
        let length = if self.longest_run(i2c, Direction::Read) > 1 { LONG_SAMPLE } else { SHORT_SAMPLE };
        let first = self.read_bytes(i2c, 0, length)?;
        let lines_up =
            self.read_bytes(i2c, 1, length - 1)? == first[1..] && self.read_bytes(i2c, 0, length)? == first;
        Ok(match (lines_up, first.iter().all(|&byte| byte == first[0])) {
            (false, _) => OffsetWidth::TwoBytes,
            (true, false) => OffsetWidth::OneByte,
            (true, true) => OffsetWidth::Hidden(first[0]),
        })
    }

    /// Reads at the two-byte offset `00 value`. A one-byte part stores the `value` that it has at 0 already, and
    /// acknowledges nothing meanwhile. A slow bus misses that.
    fn width_by_write_cycle(&mut self, device: BusAddress, value: u8) -> Result<OffsetWidth> {
        let mut width = OffsetWidth::Hidden(value);
        for _ in 0..TIMED_TRIES {
            let began = self.link.now();
            let read = self.read_bytes(with_two_bytes(device), value.into(), 1);
            let is_prompt = self.link.now().saturating_sub(began) < MIN_WRITE_TIME;
            if self.sees_acknowledges() && read.as_ref().is_ok_and(|read| is_prompt || read[0] != value) {
                return Ok(OffsetWidth::TwoBytes);
            }
            self.link.sleep(MAX_WRITE_TIME);
            match read {
                // A glitch looks the same, so a later try may yet show two bytes.
                Err(error) if is_refusal(&error) => width = OffsetWidth::OneByte,
                other => other.map(drop)?,
            }
        }
        Ok(width)
    }

    /// Writes one byte at the two-byte offset `00 value`, sees where it lands, and puts the old one back.
    fn width_by_marker(
        &mut self,
        device: BusAddress,
        value: u8,
        write_time: Duration,
    ) -> Result<OffsetWidth> {
        let (narrow, wide, index) = (with_one_byte(device), with_two_bytes(device), u32::from(value));
        let old = self.read_bytes(wide, index, 1)?[0];
        self.link.sleep(write_time);
        let marker = if old == !value { value ^ 1 } else { !value };
        let write = |bus: &mut Self, i2c, index, byte| {
            let written = bus.move_bytes(i2c, index, Direction::Write, &[byte]);
            bus.link.sleep(write_time);
            written.map(drop)
        };
        match write(self, wide, index, marker) {
            Err(error) if is_refusal(&error) => return Err(protected(device, "refuses data", "")),
            other => other?,
        }
        let find_and_undo = |bus: &mut Self| {
            if bus.read_bytes(narrow, 0, 3)? == [value, marker, value] {
                return write(bus, narrow, 1, value).map(|()| Some(OffsetWidth::OneByte));
            }
            let has_landed = bus.read_bytes(wide, index, 1)? == [marker];
            bus.link.sleep(write_time);
            if has_landed {
                write(bus, wide, index, old).map(|()| Some(OffsetWidth::TwoBytes))
            } else {
                Ok(None)
            }
        };
        let width = find_and_undo(self).map_err(|error| {
            error.context(format!("a test byte, {marker:#04X}, may be left at offset {index:#04X} or 0x01"))
        })?;
        width.ok_or_else(|| protected(device, "stores nothing", ""))
    }
}

fn cannot_tell(device: BusAddress) -> Error {
    Status::Device
        .error(format!(
            "the device at {device} looks blank, and this bus cannot tell whether it takes two-byte offsets; they would overwrite a 24C16 or smaller, even in a read"
        ))
        .hint("check the marking on the chip; if it takes two-byte offsets, -f reads it")
}
