//! Takes out of one device's traffic what identifies its owner or overhears them: serial numbers and audio.
//!
//! Where the capture does not show what some data is, it is left out.

use std::collections::HashSet;

use super::{TrackedDevice, uvc};
use crate::bus;
use crate::link::descriptors::{CONFIGURATION, DEVICE};
use crate::link::{Descriptors, SetupPacket, StandardRequest};
use crate::profile::Profile;
use crate::trace::{Event, EventContent, TransferStatus};

const GET_DESCRIPTOR: u8 = 6;
/// The device, its configuration, and both at the other speed. Strings hold the serial number, and BOS a unique id.
const PUBLIC_DESCRIPTORS: [u8; 4] = [DEVICE, CONFIGURATION, 6, 7];

// The type of a request, in bits 6 and 5 of its first byte.
const STANDARD: u8 = 0;
const CLASS: u8 = 1;

// Interface classes.
const AUDIO: u8 = 0x01;
/// What a camera's own endpoints have: none, still image, video, and the vendor's.
const CAMERA_CLASSES: [u8; 4] = [0x00, 0x06, 0x0E, 0xFF];

/// An answer of so few bytes is a register's value, and no serial number.
const MAX_PLAIN_ANSWER: usize = 2;
/// So many letters and digits in a row are text.
const MIN_TEXT: usize = 6;

/// Decides, transfer by transfer, what an export holds of one device.
#[derive(Default)]
pub struct PrivacyFilter {
    /// The profile's endpoint is known to carry video: it gave a whole frame, or the host started its interface.
    /// Without descriptors the number alone proves nothing, since related cameras have their microphone there.
    has_shown_video: bool,
    /// The endpoints on which a UVC camera without descriptors has been seen to send video.
    video_endpoints: HashSet<u8>,
    /// Isochronous data was left out, because nothing says what it is.
    pub has_an_unknown_stream: bool,
}

impl PrivacyFilter {
    pub fn new(has_a_whole_frame: bool) -> Self {
        Self { has_shown_video: has_a_whole_frame, ..Self::default() }
    }

    /// Whether only its frames can show which of this camera's endpoints is its video.
    pub fn needs_frames(device: &TrackedDevice) -> bool {
        let endpoint = device.board().and_then(|board| video_endpoint(&board.bridge));
        endpoint.is_some_and(|endpoint| Descriptors(&device.configuration).class_of(endpoint).is_none())
    }

    /// Returns the transfer as it may be shared, if at all.
    pub fn pass(&mut self, mut event: Event, device: &TrackedDevice) -> Option<Event> {
        let bridge = device.board().map(|board| &*board.bridge);
        if let EventContent::Control { setup, data } = &event.content {
            if asks_for_a_private_descriptor(*setup) {
                return None;
            }
            if let Some(StandardRequest::SetInterface { interface, setting: 1.. }) =
                StandardRequest::of(*setup)
            {
                let usb = bridge.and_then(|bridge| bridge.links.usb.as_ref());
                self.has_shown_video |=
                    device.has_its_profiles_id() && usb.is_some_and(|usb| usb.interface == interface);
            }
            if setup.is_read() && may_be_a_serial_number(*setup, data, bridge) {
                event.outcome = TransferStatus::Blanked;
            }
            return Some(event);
        }

        let class = Descriptors(&device.configuration).class_of(event.endpoint);
        let is_isochronous = matches!(event.content, EventContent::Isochronous(_));
        let video = bridge.and_then(video_endpoint);
        let is_kept = match (bridge, class) {
            (_, Some(AUDIO)) => false,
            _ if is_isochronous && video.is_some_and(|video| video != event.endpoint) => false,
            _ if video == Some(event.endpoint) && (class.is_some() || self.has_shown_video) => true,
            // The camera may be one function of a keyboard or a card reader.
            (Some(_), Some(class)) => CAMERA_CLASSES.contains(&class),
            (Some(bridge), None) if is_isochronous && bridge.is_for_uvc() => {
                self.is_uvc_video(&event, bridge)
            }
            (_, None) if is_isochronous => {
                self.has_an_unknown_stream = true;
                event.outcome = TransferStatus::Blanked;
                true
            }
            _ => true,
        };
        is_kept.then_some(event)
    }

    fn is_uvc_video(&mut self, event: &Event, bridge: &Profile) -> bool {
        if uvc::is_surely_video(event, bridge) {
            self.video_endpoints.insert(event.endpoint);
        }
        self.video_endpoints.contains(&event.endpoint)
    }
}

fn video_endpoint(bridge: &Profile) -> Option<u8> {
    bridge.video.as_ref()?.endpoint()
}

fn request_kind(setup: SetupPacket) -> u8 {
    setup.request_type >> 5 & 3
}

fn asks_for_a_private_descriptor(setup: SetupPacket) -> bool {
    let [_, kind] = setup.value.to_le_bytes();
    (request_kind(setup), setup.request) == (STANDARD, GET_DESCRIPTOR) && !PUBLIC_DESCRIPTORS.contains(&kind)
}

/// Cameras also give their serial number to requests of their own, which no profile needs.
fn may_be_a_serial_number(setup: SetupPacket, answer: &[u8], bridge: Option<&Profile>) -> bool {
    if request_kind(setup) == STANDARD || answer.len() <= MAX_PLAIN_ANSWER {
        return false;
    }
    // Of a device without a profile, any answer may be what its first profile needs.
    let is_accounted_for = bridge.is_none_or(|bridge| {
        // The high byte of the index names a unit, and the negotiation of a mode goes to none.
        let is_a_negotiation = bridge.is_for_uvc() && request_kind(setup) == CLASS && setup.index >> 8 == 0;
        let accesses = bus::recognise(bridge, setup, answer);
        is_a_negotiation
            || accesses.is_some_and(|all| all.iter().all(|access| access.register.name.is_some()))
    });
    !is_accounted_for || has_text(answer)
}

/// In ASCII or in UTF-16.
fn has_text(bytes: &[u8]) -> bool {
    let has_a_run = |bytes: &[u8]| {
        bytes.split(|byte| !byte.is_ascii_alphanumeric() && *byte != b'-').any(|run| run.len() >= MIN_TEXT)
    };
    let narrowed = |start: usize| -> Vec<u8> {
        let units = bytes[start..].chunks_exact(2);
        units.map(|unit| if unit[1] == 0 { unit[0] } else { 0 }).collect()
    };
    has_a_run(bytes) || has_a_run(&narrowed(0)) || has_a_run(&narrowed(1))
}
