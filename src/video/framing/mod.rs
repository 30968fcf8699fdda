//! Finds the frames in a stream of packets, or in a file that holds them end to end.

mod assembly;
mod bulk;
mod clock;
pub mod damaged;
mod framer;
mod headers;
mod jpeg;
mod markers;
mod pattern;
mod plain;
mod rule;
mod short;
mod stored;
#[cfg(test)]
mod tests;

pub use framer::{Framer, PacketCounts, PacketTransport};
pub use pattern::BytePattern;
pub use plain::PlainFrames;
pub use rule::{Boundaries, Envelope, FrameContent, FramingRule, HeaderRule, MarkerRule, PacketCounter};
pub use stored::StoredFrames;

use std::borrow::Cow;

use super::{Damage, DamageKind, Gap, RawFrame};

/// Far above any frame of these chips. It bounds our memory when a frame never ends.
pub const MAX_FRAME_BYTES: usize = 8 << 20;
/// The limit for a frame whose length is stated beforehand, as a UVC camera's uncompressed frames are.
pub const MAX_STATED_FRAME_BYTES: usize = 128 << 20;

/// The picture data of a frame: without head, tail and padding. The damage is what its length shows.
pub fn picture_data(frame: &RawFrame, envelope: Envelope) -> (Vec<u8>, Option<Damage>) {
    let tail = if frame.has_tail { envelope.tail } else { 0 };
    let bytes = with_gaps_filled(&frame.bytes, &frame.gaps);
    let body = &bytes[..bytes.len().saturating_sub(tail)];
    let head = if frame.has_head { body.len().min(envelope.head) } else { 0 };
    let Some(run) = envelope.padding else { return (body[head..].to_vec(), None) };

    // Runs are counted from the start of the head, which itself is never padding.
    let first_run = head.next_multiple_of(run).min(body.len());
    let mut data = Vec::with_capacity(body.len() + run);
    let mut copied = head;
    for (at, unit) in (first_run..).step_by(run).zip(body[first_run..].chunks(run)) {
        if is_all_zeros(unit) {
            data.extend(&body[copied..at]);
            copied = at + unit.len();
        }
    }
    data.extend(&body[copied..]);
    // The last unit of real data may have been all zeros too.
    data.resize(data.len() + run, 0);
    let damage = (!body.len().is_multiple_of(run)).then(|| {
        let detail = format!("{} bytes are not a whole number of {run}-byte units", body.len());
        DamageKind::WrongLength.because(detail)
    });
    (data, damage)
}

/// Fills the gaps with mid-grey, so that what follows a gap is in its place.
fn with_gaps_filled<'a>(bytes: &'a [u8], gaps: &[Gap]) -> Cow<'a, [u8]> {
    let mut filled = Cow::Borrowed(bytes);
    for gap in gaps.iter().rev() {
        filled.to_mut().splice(gap.at..gap.at, std::iter::repeat_n(0x80, gap.length));
    }
    filled
}

fn is_all_zeros(bytes: &[u8]) -> bool {
    // The last byte nearly always settles it.
    bytes.last().is_none_or(|&last| last == 0) && bytes.iter().fold(0, |any, byte| any | byte) == 0
}

/// Marks the frame as damaged unless it has `length` bytes. Only then are its last bytes a tail.
pub fn check_length(frame: &mut RawFrame, length: usize) {
    frame.expected_length = Some(length);
    frame.has_tail = frame.bytes.len() == length;
    if !frame.has_tail {
        frame.mark_damaged(
            DamageKind::WrongLength.because(format!("it has {} bytes, not {length}", frame.bytes.len())),
        );
    }
}
