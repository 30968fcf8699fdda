//! The three pcapng blocks that a trace is made of (draft-ietf-opsawg-pcapng, sections 4.1 to 4.3).
//!
//! All are little-endian. usbmon's numbers are in the file's byte order, so the records must be too.

use std::time::Duration;

use anyhow::{Context, Result};

const SECTION_HEADER: u32 = 0x0A0D_0D0A;
const INTERFACE_DESCRIPTION: u32 = 1;
const ENHANCED_PACKET: u32 = 6;

const END_OF_OPTIONS: BlockOption = (0, &[]);
const COMMENT: u16 = 1;
const APPLICATION: BlockOption = (4, concat!("bridgecam ", env!("CARGO_PKG_VERSION")).as_bytes());
const TIMES_IN_NANOSECONDS: BlockOption = (9, &[9]);

/// libpcap refuses a section header above 1 MiB. This leaves room for the header's own fields.
const MAX_SECTION_COMMENTS: usize = (1 << 20) - 1024;

/// An option's code and value.
type BlockOption<'a> = (u16, &'a [u8]);

/// Encoded blocks that have not been written out yet.
#[derive(Default)]
pub struct Blocks(pub Vec<u8>);

impl Blocks {
    /// Starts a section, or as many as it takes to hold the comments.
    pub fn sections(&mut self, link_type: u16, comments: &[String]) -> Result<()> {
        let (mut first, mut bytes) = (0, 0);
        for (index, comment) in comments.iter().enumerate() {
            if bytes + encoded_length(comment) > MAX_SECTION_COMMENTS {
                self.section(link_type, &comments[first..index])?;
                (first, bytes) = (index, 0);
            }
            bytes += encoded_length(comment);
        }
        self.section(link_type, &comments[first..])
    }

    /// Each has one interface, with no snap length.
    fn section(&mut self, link_type: u16, comments: &[String]) -> Result<()> {
        const BYTE_ORDER_MAGIC: [u8; 4] = 0x1A2B_3C4D_u32.to_le_bytes();
        const VERSION_1_0: [u8; 4] = [1, 0, 0, 0];
        const UNKNOWN_LENGTH: [u8; 8] = [0xFF; 8];
        let options = [vec![APPLICATION], as_options(comments)].concat();
        self.block(SECTION_HEADER, &[&BYTE_ORDER_MAGIC, &VERSION_1_0, &UNKNOWN_LENGTH], &options)?;
        let (link_type, snap_length) = (u32::from(link_type).to_le_bytes(), [0; 4]);
        self.block(INTERFACE_DESCRIPTION, &[&link_type, &snap_length], &[TIMES_IN_NANOSECONDS])
    }

    pub fn packet(&mut self, time: Duration, data: &[u8], comments: &[String]) -> Result<()> {
        let time = u64::try_from(time.as_nanos()).context("the time is beyond what pcapng can hold")?;
        let (interface, length) = (0, u32::try_from(data.len())?);
        let header = [interface, (time >> 32) as u32, time as u32, length, length].map(u32::to_le_bytes);
        self.block(ENHANCED_PACKET, &[header.as_flattened(), data], &as_options(comments))
    }

    fn block(&mut self, kind: u32, fields: &[&[u8]], options: &[BlockOption]) -> Result<()> {
        let mut body = fields.concat();
        pad(&mut body);
        if !options.is_empty() {
            for (code, value) in options.iter().chain([&END_OF_OPTIONS]) {
                let length = u16::try_from(value.len()).context("a comment is too long for pcapng")?;
                body.extend([&code.to_le_bytes()[..], &length.to_le_bytes(), value].concat());
                pad(&mut body);
            }
        }
        // The total includes the block's type, and the total itself at both ends.
        let total = u32::try_from(body.len() + 12)?.to_le_bytes();
        for part in [&kind.to_le_bytes()[..], &total, &body, &total] {
            self.0.extend_from_slice(part);
        }
        Ok(())
    }
}

pub fn fit_in_a_section<'a>(comments: impl Iterator<Item = &'a String>) -> bool {
    comments.map(|comment| encoded_length(comment)).sum::<usize>() <= MAX_SECTION_COMMENTS
}

/// With the option's code, its length and its padding.
fn encoded_length(comment: &str) -> usize {
    4 + comment.len().next_multiple_of(4)
}

fn as_options(comments: &[String]) -> Vec<BlockOption<'_>> {
    comments.iter().map(|comment| (COMMENT, comment.as_bytes())).collect()
}

fn pad(bytes: &mut Vec<u8>) {
    bytes.resize(bytes.len().next_multiple_of(4), 0);
}
