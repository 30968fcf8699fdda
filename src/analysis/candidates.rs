//! The profiles that may explain a capture's devices.

use std::collections::HashMap;
use std::sync::Arc;

use anyhow::Result;

use super::DeviceFilter;
use super::decoder::CameraDecoder;
use crate::bus::RegisterWidths;
use crate::link::UsbId;
use crate::link::uvc::Function;
use crate::link::v4l2::VideoNode;
use crate::notation::{Map, Value};
use crate::profile::{self, Board, Bridges, Library, ModeRequest, Profile, SensorBus};

/// The profiles to try on a capture, and the user's options that narrow them down.
#[derive(Clone)]
pub struct CandidateProfiles {
    pub library: Library,
    /// From `-p`.
    pub bridge: Option<Arc<Profile>>,
    /// From `--sensor`.
    pub sensor: Option<Arc<Profile>>,
    /// From `--var` or from the trace, for a bridge that is recognised. One from `-p` has them already.
    pub values: Map<Value>,
    /// Whether a bridge must have those values. A trace may be of the very run that had them refused.
    pub values_must_fit: bool,
    /// From `--only`.
    pub choice: Option<DeviceFilter>,
    /// From `--index-bits` and `--value-bits`.
    pub widths: Option<RegisterWidths>,
    pub request: ModeRequest,
    pub wants_frames: bool,
    /// Whether frames may wait for later ones, so that all cores decode them.
    pub works_ahead: bool,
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
            values: Map::new(),
            values_must_fit: false,
            choice: None,
            widths: None,
            request: ModeRequest::default(),
            wants_frames: true,
            works_ahead: false,
            by_class: true,
            sensors: HashMap::new(),
        }
    }

    pub(super) fn for_uvc(&self) -> Option<Arc<Profile>> {
        if self.by_class { self.bridges.for_uvc().cloned() } else { None }
    }

    /// The profile of a UVC camera with these functions. One for a maker's unit comes before the one for the class.
    pub(super) fn for_functions(&self, id: Option<UsbId>, functions: &[Function]) -> Option<Arc<Profile>> {
        let of_each = functions.iter().filter_map(|function| self.bridges.for_function(id, function));
        let best = of_each.rev().max_by_key(|bridge| bridge.generation()).filter(|_| self.by_class);
        best.cloned().or_else(|| self.for_uvc())
    }

    /// Whether `values` need no profile to be named, since any UVC camera has them.
    pub fn has_only_class_values(&self) -> bool {
        self.values.keys().all(|name| self.for_uvc().is_some_and(|uvc| uvc.values.contains_key(name)))
    }

    fn with_values(&self, bridge: Arc<Profile>, sensors: &[Arc<Profile>]) -> Result<Arc<Profile>> {
        if self.values.is_empty() {
            return Ok(bridge);
        }
        let sensors: Vec<_> = self.sensor.iter().chain(sensors).cloned().collect();
        match bridge.with_values(&self.values, &sensors) {
            Err(_) if !self.values_must_fit => Ok(bridge),
            changed => changed.map(Arc::new),
        }
    }

    pub(super) fn decoder_for(&mut self, bridge: Arc<Profile>, wants_frames: bool) -> Result<CameraDecoder> {
        self.decoder_on(None, bridge, wants_frames)
    }

    /// `node` is a UVC camera's, if the capture is a trace of that.
    pub(super) fn decoder_on(
        &mut self,
        node: Option<&VideoNode>,
        bridge: Arc<Profile>,
        wants_frames: bool,
    ) -> Result<CameraDecoder> {
        let load = || self.library.sensors_of(&bridge).filter_map(profile::unless_broken).collect();
        let sensors = self.sensors.entry(bridge.name.clone()).or_insert_with(load).clone();
        let new =
            |board, request: &_| CameraDecoder::new(board, sensors.clone(), node, request, wants_frames);
        let mut decoder = if bridge.is_for_uvc() && self.bridge.is_none() {
            // The user's sensor, mode and values may be meant for another camera in the same capture.
            let mut values = self.values.clone();
            values.retain(|name, _| bridge.values.contains_key(name));
            let reaches_no_sensor = matches!(bridge.sensor_bus, None | Some(SensorBus::Refuse(_)));
            let sensor = self.sensor.clone().filter(|_| !reaches_no_sensor);
            let board = Board { bridge: bridge.with_values(&values, &[])?.into(), sensor };
            new(board.clone(), &self.request).or_else(|_| new(board, &ModeRequest::default()))?
        } else {
            let bridge = self.with_values(bridge, &sensors)?;
            new(Board { bridge, sensor: self.sensor.clone() }, &self.request)?
        };
        decoder.registers.stated_widths = self.widths;
        Ok(decoder)
    }
}
