//! What a command asks of a capture.

use std::time::Duration;

use anyhow::Result;

use super::UserFile;
use crate::error::{Advise, Status};
use crate::profile::ModeRequest;
use crate::registers::RegisterOp;

/// How to set a camera up.
#[derive(Default)]
pub struct CapturePlan {
    pub request: ModeRequest,
    /// Where the request leaves a choice, take the profile's mode for still pictures.
    pub still: bool,
    /// The output is a JPEG file, so only a JPEG mode will do.
    pub needs_jpeg: bool,
    /// The button will be waited for.
    pub needs_button: bool,
    /// The chip is set up to put its own stills among the frames.
    pub hardware_still: bool,
    /// Write only what starts and stops the stream.
    pub no_init: bool,
    pub keep_detached: bool,
    /// Wait so long for the bandwidth of the best mode, and take no other.
    pub wait_for_bandwidth: Option<Duration>,
    /// The file of `--from`, which is applied just before `set`.
    pub from: Option<UserFile>,
    /// The writes of `--set`, which are applied last.
    pub set: Vec<RegisterOp>,
}

impl CapturePlan {
    pub(super) fn check_no_init_has_no_mode(&self) -> Result<()> {
        if self.no_init && self.request != ModeRequest::default() {
            return Err(Status::Usage
                .error("--no-init keeps the mode that the camera is in")
                .hint(format!("leave out {}", self.request)));
        }
        Ok(())
    }

    /// Whether the kernel's driver is bound again afterwards. With `--no-init` it is not, since it would reinitialise the
    /// camera.
    pub(super) fn rebinds_driver(&self) -> bool {
        !(self.keep_detached || self.no_init)
    }
}
