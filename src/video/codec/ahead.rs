//! Decodes the coming frames of a file on all cores.
//!
//! A frame's format is known only in its turn, but is nearly always that of the frame before. So coming frames are
//! started in that format. A result is used only for the very same format and data, so a wrong guess costs only time.

use std::collections::VecDeque;
use std::sync::Arc;

use anyhow::Result;
use crossbeam_channel::{Receiver, bounded};

use super::{Decoded, Encoding, FrameFormat, jpeg};
use crate::video::RawFrame;

/// Limits the frames that are read ahead, with their pictures: about eight of 1080p.
const MAX_BYTES_AHEAD: usize = 64 << 20;
const FRAMES_PER_CORE: usize = 2;

/// Decodes the frames of one stream, in order.
#[derive(Default)]
pub struct StreamDecoder {
    /// Off for a camera or a pipe, whose frames must not wait for later ones.
    pub may_work_ahead: bool,
    last_format: Option<Arc<FrameFormat>>,
    /// How many frames are worth starting beyond the next.
    depth: usize,
    started: VecDeque<(Arc<Job>, Receiver<Result<Decoded>>)>,
}

struct Job {
    format: Arc<FrameFormat>,
    data: Vec<u8>,
}

impl StreamDecoder {
    pub fn new(may_work_ahead: bool) -> Self {
        Self { may_work_ahead, ..Self::default() }
    }

    /// Whether another frame may be read while these wait for their turn.
    pub fn has_room_beside<'a>(&self, waiting: impl Iterator<Item = &'a RawFrame>) -> bool {
        let (count, bytes) = waiting.fold((0, 0), |(count, bytes), raw| (count + 1, bytes + raw.bytes.len()));
        count <= self.depth && bytes < MAX_BYTES_AHEAD
    }

    /// Starts on the data that a later call of `decode` is expected to give.
    pub fn start(&mut self, data: impl FnOnce() -> Vec<u8>) {
        let Some(format) = self.last_format.clone().filter(|_| self.depth > 0) else { return };
        let job = Arc::new(Job { format, data: data() });
        // The depth was chosen for frames like the last one.
        if memory(&job.format, &job.data) > 2 * MAX_BYTES_AHEAD / self.depth {
            return;
        }
        let ((done, result), wanted) = (bounded(1), Arc::downgrade(&job));
        rayon::spawn(move || {
            if let Some(job) = wanted.upgrade() {
                drop(done.send(super::decode(&job.format, &job.data)));
            }
        });
        // Any beyond the depth were never asked for.
        self.started.drain(..self.started.len().saturating_sub(self.depth));
        self.started.push_back((job, result));
    }

    /// Gives exactly what `codec::decode` gives.
    pub fn decode(&mut self, format: &Arc<FrameFormat>, data: &[u8]) -> Result<Decoded> {
        let decoded = self.result_for(format, data).unwrap_or_else(|| super::decode(format, data))?;
        if self.may_work_ahead && decoded.picture.is_some() {
            self.depth = depth_for(format, data);
            self.last_format = Some(format.clone());
        }
        Ok(decoded)
    }

    fn result_for(&mut self, format: &Arc<FrameFormat>, data: &[u8]) -> Option<Result<Decoded>> {
        let place = self.started.iter().position(|(job, _)| job.data == data)?;
        let (job, result) = self.started.drain(..=place).next_back()?;
        if job.format == *format { result.recv().ok() } else { None }
    }
}

/// Uncompressed frames are not read ahead: they are large, and reading them takes longer than unpacking.
fn depth_for(format: &FrameFormat, data: &[u8]) -> usize {
    let is_compressed = matches!(
        format.encoding,
        Encoding::Jpeg { .. } | Encoding::BareJpeg { .. } | Encoding::Omnice { .. } | Encoding::Bands { .. }
    );
    if !is_compressed || rayon::current_num_threads() == 1 {
        return 0;
    }
    (MAX_BYTES_AHEAD / memory(format, data).max(1)).min(FRAMES_PER_CORE * rayon::current_num_threads())
}

/// The most that a frame takes while it is decoded: its picture, and the copies of its data.
fn memory(format: &FrameFormat, data: &[u8]) -> usize {
    let size = match format.encoding {
        Encoding::Jpeg { .. } => jpeg::stated_size(data, format.size),
        _ => format.size,
    };
    3 * size.map_or(0, |size| size.area()) + 4 * data.len()
}
