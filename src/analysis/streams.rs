//! Groups a capture's frames into streams, for its summary.

use std::time::Duration;

use crate::video::{Frame, Tally};

/// Enough for any real capture. Beyond it, the last stream takes all further frames.
const MAX_STREAMS: usize = 1000;

/// Frames of one size and format, from one start of the video.
pub struct StreamSummary {
    pub start: Duration,
    pub tally: Tally,
    is_over: bool,
}

impl StreamSummary {
    /// Counts a frame in the last of `streams`, or in a new one.
    pub(super) fn count(streams: &mut Vec<Self>, frame: &Frame) {
        let differs = |tally: &Tally| {
            frame.is_whole() && tally.whole > 0 && (tally.size, &tally.format) != (frame.size, &frame.format)
        };
        if streams.len() < MAX_STREAMS
            && streams.last().is_none_or(|last| last.is_over || differs(&last.tally))
        {
            streams.push(Self {
                start: frame.raw.time.unwrap_or_default(),
                tally: Tally::default(),
                is_over: false,
            });
        }
        if let Some(stream) = streams.last_mut() {
            stream.tally.count(frame);
        }
    }

    pub(super) fn end(streams: &mut [Self]) {
        if let Some(stream) = streams.last_mut() {
            stream.is_over = true;
        }
    }
}
