//! Writes a part of a capture to a new one, so that the rest need not be shared.

use std::path::Path;
use std::time::Duration;

use anyhow::Result;

use super::pcapng::Encoder;
use crate::error::{Advise, Status};
use crate::host::files::{FileClaims, FileKind, OutputFile};
use crate::link::{LinkKind, StandardRequest};
use crate::trace::{Event, EventContent};

/// The smaller capture that `decode -o FILE.pcapng` writes.
pub struct Export {
    pub transfers: u64,
    file: OutputFile,
    encoder: Encoder,
}

impl Export {
    pub fn new(path: &Path, with_video: bool, claims: &FileClaims) -> Result<Self> {
        OutputFile::check(path, FileKind::Capture, claims)?;
        let encoder = Encoder::new(LinkKind::Usb, Duration::ZERO, with_video, Vec::new())?;
        Ok(Self { transfers: 0, file: OutputFile::new(path, claims), encoder })
    }

    /// Outside the chosen time, only the descriptors are kept: they say which camera this is.
    pub fn add(&mut self, event: &Event, is_in_time: bool) -> Result<()> {
        if let EventContent::Message(..) = event.content {
            return Err(Status::Usage
                .error("only USB traffic can be exported")
                .hint("Wireshark's `editcap` can cut a part out of any pcap or pcapng file"));
        }
        if let EventContent::V4l2(_) = event.content {
            return Err(Status::Usage
                .error("only USB traffic can be exported, and this is a trace of a V4L2 device")
                .hint(
                    "it holds no other device; for one without pictures, record again with --trace-no-video",
                ));
        }
        let is_a_descriptor = matches!(
            event.content,
            EventContent::Control { setup, .. } if matches!(StandardRequest::of(setup), Some(StandardRequest::GetDescriptor { .. }))
        );
        if is_in_time || is_a_descriptor {
            self.transfers += 1;
            self.encoder.transfer(event, event.time, Vec::new())?;
            self.file.append(&[&self.encoder.take()])?;
        }
        Ok(())
    }

    pub fn has_pictures(&self) -> bool {
        self.encoder.has_pictures
    }
}
