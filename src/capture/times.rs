//! `stream --times`: a line of CSV for each frame.

use std::path::Path;

use anyhow::Result;

use crate::host::Host;
use crate::host::files::{FileKind, OutputFile, is_closed_pipe};
use crate::host::writer_thread::WriterThread;
use crate::video::Frame;

/// Half an hour of frames. A reader that is further behind holds the stream up.
const QUEUED_LINES: usize = 50_000;

/// The file that lists each frame's time and state.
pub struct FrameTimes(WriterThread<TimesLine, ()>);

struct TimesLine {
    text: String,
    /// Its frame went to the output, or would have.
    is_kept: bool,
}

impl FrameTimes {
    pub fn open(path: &Path, host: &Host) -> Result<Self> {
        OutputFile::check(path, FileKind::Times, &host.files)?;
        let mut file = OutputFile::new(path, &host.files);
        Ok(Self(WriterThread::start(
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
        )))
    }

    pub fn add(&self, frame: &Frame, is_kept: bool) {
        let time = frame.raw.time.map(|time| format!("{:.3}", time.as_secs_f64())).unwrap_or_default();
        let state = frame.raw.damage.as_ref().map_or("whole", |damage| damage.kind.key());
        let text = format!("{},{time},{state},{}\n", frame.number, u8::from(frame.button == Some(true)));
        self.0.send(TimesLine { text, is_kept });
    }

    pub fn has_ended(&self) -> bool {
        self.0.has_ended()
    }

    /// A reader that has gone is no error.
    pub fn finish(self) -> Result<()> {
        self.0.finish().or_else(|error| if is_closed_pipe(&error) { Ok(()) } else { Err(error) })
    }
}
