//! `stream --times`: a line of CSV for each frame.

use std::collections::VecDeque;
use std::path::Path;

use anyhow::Result;

use crate::host::Host;
use crate::host::files::{FileKind, OutputFile, is_closed_pipe};
use crate::host::writer_thread::WriterThread;
use crate::video::{Frame, Tally};

/// Half an hour of frames. A reader that is further behind holds the stream up.
const QUEUED_LINES: usize = 50_000;

/// The file that lists each frame's time and state.
pub struct FrameTimes {
    writer: WriterThread<TimesLine, ()>,
    /// A line waits until the output has written its frame, so that the two files agree whatever happens.
    waiting: VecDeque<TimesLine>,
    released: u64,
}

struct TimesLine {
    text: String,
    /// Its frame went to the output, or would have.
    is_kept: bool,
}

impl FrameTimes {
    pub fn open(path: &Path, host: &Host) -> Result<Self> {
        OutputFile::check(path, FileKind::Times, &host.files)?;
        let mut file = OutputFile::new(path, &host.files);
        let writer = WriterThread::start(
            host,
            Some(QUEUED_LINES),
            move |lines: &mut dyn Iterator<Item = TimesLine>| {
                let mut header = "frame,time,state,button\n";
                for TimesLine { text, is_kept } in lines {
                    let record = [std::mem::take(&mut header).as_bytes(), text.as_bytes()];
                    // An existing list is replaced only once a frame replaces the video file that it describes.
                    if is_kept { file.append(&record)? } else { file.append_without_replacing(&record)? }
                }
                file.warn_if_spared();
                Ok(())
            },
        );
        Ok(Self { writer, waiting: VecDeque::new(), released: 0 })
    }

    pub fn add(&mut self, frame: &Frame, is_kept: bool) {
        let time = frame.raw.time.map(|time| format!("{:.3}", time.as_secs_f64())).unwrap_or_default();
        let state = frame.raw.damage.as_ref().map_or("whole", |damage| damage.kind.key());
        let text = format!("{},{time},{state},{}\n", frame.number, u8::from(frame.button == Some(true)));
        self.waiting.push_back(TimesLine { text, is_kept });
    }

    /// Writes the lines of the frames that `written` counts.
    pub fn release(&mut self, written: &Tally) {
        while self.released < written.total()
            && let Some(line) = self.waiting.pop_front()
        {
            self.writer.send(line);
            self.released += 1;
        }
    }

    pub fn has_ended(&self) -> bool {
        self.writer.has_ended()
    }

    /// Writes the remaining lines. A closed pipe is not an error.
    pub fn finish(mut self, written: &Tally) -> Result<()> {
        self.release(written);
        self.writer.finish().or_else(|error| if is_closed_pipe(&error) { Ok(()) } else { Err(error) })
    }
}
