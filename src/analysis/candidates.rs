//! The profiles that may explain a capture's devices.

use std::collections::HashMap;
use std::sync::Arc;

use anyhow::Result;

use super::DeviceFilter;
use super::decoder::CameraDecoder;
use crate::profile::{self, Board, Bridges, Library, ModeRequest, Profile};

/// The profiles to try on a capture, and the user's options that narrow them down.
#[derive(Clone)]
pub struct CandidateProfiles {
    pub library: Library,
    /// From `-p`.
    pub bridge: Option<Arc<Profile>>,
    /// From `--sensor`.
    pub sensor: Option<Arc<Profile>>,
    /// From `--only`.
    pub choice: Option<DeviceFilter>,
    pub request: ModeRequest,
    pub wants_frames: bool,
    /// Whether a camera may be recognised by its class alone.
    pub by_class: bool,
    /// The user's bridge, or else all of the library's.
    pub(super) bridges: Bridges,
    /// The sensors of each bridge, loaded on first use.
    sensors: HashMap<String, Vec<Arc<Profile>>>,
}

impl CandidateProfiles {
    pub fn new(library: Library, bridge: Option<Arc<Profile>>, sensor: Option<Arc<Profile>>) -> Self {
        Self {
            bridges: library.bridges_or(bridge.clone()),
            library,
            bridge,
            sensor,
            choice: None,
            request: ModeRequest::default(),
            wants_frames: true,
            by_class: true,
            sensors: HashMap::new(),
        }
    }

    pub(super) fn for_uvc(&self) -> Option<Arc<Profile>> {
        if self.by_class { self.bridges.for_uvc().cloned() } else { None }
    }

    pub(super) fn decoder_for(&mut self, bridge: Arc<Profile>, wants_frames: bool) -> Result<CameraDecoder> {
        if bridge.is_for_uvc() && self.bridge.is_none() {
            // The user's sensor and mode may be meant for another camera in the same capture.
            let decoder = |request: &ModeRequest| {
                CameraDecoder::new(Board::new(bridge.clone()), Vec::new(), request, wants_frames)
            };
            return decoder(&self.request).or_else(|_| decoder(&ModeRequest::default()));
        }
        let load = || self.library.sensors_of(&bridge).filter_map(profile::unless_broken).collect();
        let sensors = self.sensors.entry(bridge.name.clone()).or_insert_with(load).clone();
        CameraDecoder::new(
            Board { bridge, sensor: self.sensor.clone() },
            sensors,
            &self.request,
            wants_frames,
        )
    }
}
