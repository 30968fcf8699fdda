//! Says why a known camera has no frames in a capture.

use crate::profile::{Video, VideoSource};
use crate::video::framing::PacketCounts;

/// What a capture has shown of one camera's video.
#[derive(Default)]
pub struct VideoEvidence {
    /// Also those outside the time that the user chose.
    pub frames: u64,
    pub packets: PacketCounts,
    /// An endpoint whose isochronous or bulk transfers were not taken for video.
    pub other_endpoint: Option<u8>,
    /// Why some video could not be cut into frames.
    pub unframed: Option<String>,
}

impl VideoEvidence {
    pub fn why_no_frames(&self, video: &Video) -> String {
        let PacketCounts { all, corrupt, cut, with_data, in_frames } = self.packets;
        if self.frames > 0 {
            return "none of its frames lies in the time that --since and --until choose".into();
        }
        if let Some(why) = &self.unframed {
            return why.clone();
        }
        match (&video.source, video.endpoint(), self.other_endpoint) {
            (VideoSource::Port { .. }, ..) => "the host never read a frame from its port to the end".into(),
            _ if cut > 0 && with_data == 0 => {
                "its packets were recorded without their data, as by --no-video, --trace-no-video or a snapshot length".into()
            }
            _ if in_frames > 0 => "its video stopped before a frame had ended".into(),
            _ if with_data > 0 => format!(
                "{with_data} packets have data, but none starts a frame as the profile's `framing` says; --packets lists them"
            ),
            _ if corrupt > all / 2 => format!("the host reported errors in {corrupt} of its {all} packets"),
            _ if all > 0 => "it sent only zeros or empty packets, as a bridge does when its sensor is not running".into(),
            (_, Some(wanted), Some(other)) => {
                format!("its profile has video on endpoint {wanted:#04X}, but its transfers are on {other:#04X}")
            }
            (_, None, Some(other)) => format!("its transfers on endpoint {other:#04X} are not recognised as video"),
            (.., None) => "the capture holds no video transfers: the host asked for none, or they were left out".into(),
        }
    }
}
