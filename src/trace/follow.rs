//! Follows the devices of a capture: who they are, what their registers hold, and their frames.

use std::collections::HashMap;
use std::sync::Arc;

use anyhow::Result;

use super::event::{Content, Outcome};
use super::{Address, Event};
use crate::bus::Recogniser;
use crate::camera::{FrameReader, modes};
use crate::link::{Descriptors, Request, UsbId};
use crate::profile::{self, Board, Profile, Source};
use crate::video::Frame;
use crate::video::framing::Framer;

pub struct Follower {
    pub devices: Vec<Device>,
    at: HashMap<Address, usize>,
    bridges: Vec<Arc<Profile>>,
    /// The profile for a device whose enumeration is not in the capture.
    given: Option<Arc<Profile>>,
    request: profile::Request,
}

#[derive(serde::Serialize)]
pub struct Device {
    #[serde(flatten)]
    pub address: Address,
    pub id: Option<UsbId>,
    pub profile: Option<String>,
    #[serde(skip)]
    camera: Option<Camera>,
}

struct Camera {
    registers: Recogniser,
    endpoint: u8,
    framer: Framer,
    reader: FrameReader,
}

impl Follower {
    pub fn new(bridges: Vec<Arc<Profile>>, given: Option<Arc<Profile>>, request: profile::Request) -> Self {
        Self { devices: Vec::new(), at: HashMap::new(), bridges, given, request }
    }

    /// Gives the frames that end with this event.
    pub fn see(&mut self, event: &Event) -> Result<Vec<Frame>> {
        // Every device passes through address 0.
        if event.device.address == 0 {
            return Ok(Vec::new());
        }
        let index = *self.at.entry(event.device).or_insert(self.devices.len());
        if index == self.devices.len() {
            self.devices.push(Device { address: event.device, id: None, profile: None, camera: None });
            self.devices[index].take_for(self.given.as_ref(), &self.request)?;
        }
        let device = &mut self.devices[index];
        match (&event.content, &mut device.camera) {
            (Content::Control { .. }, _) if event.outcome != Outcome::Done => {}
            (Content::Control { setup, data }, camera) => match (Request::of(*setup), camera) {
                (Some(Request::GetDescriptor), _) if device.id.is_none() => {
                    device.id = Descriptors(data).id();
                    if let Some(id) = device.id {
                        device.take_for(profile::matching(&self.bridges, id), &self.request)?;
                    }
                }
                // A frame that is under way when the stream is stopped is no loss.
                (Some(Request::SetInterface), Some(camera)) => drop(camera.framer.finish("")),
                (_, Some(camera)) => camera.registers.see(*setup, data),
                _ => {}
            },
            (Content::Isochronous(transfer), Some(camera)) if event.endpoint == camera.endpoint => {
                let frames = camera.framer.push(transfer).into_iter();
                return frames.map(|raw| camera.reader.read(raw, &camera.registers.known)).collect();
            }
            _ => {}
        }
        Ok(Vec::new())
    }
}

impl Device {
    fn take_for(&mut self, bridge: Option<&Arc<Profile>>, request: &profile::Request) -> Result<()> {
        self.profile = bridge.map(|bridge| bridge.name.clone());
        self.camera = None;
        let Some((bridge, video)) = bridge.and_then(|bridge| Some((bridge, bridge.video.as_ref()?))) else {
            return Ok(());
        };
        let board = Board::new(bridge.clone());
        let (mode, known) = modes::on_paper(&board, request)?;
        let Source::Iso { endpoint, .. } = video.source;
        let reader = FrameReader::new(board.clone(), mode.variables);
        self.camera = Some(Camera {
            registers: Recogniser { board, known },
            endpoint,
            framer: Framer::new(video),
            reader,
        });
        Ok(())
    }
}
