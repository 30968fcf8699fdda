//! All that the console shows of a camera.

use std::collections::VecDeque;
use std::sync::Arc;

use anyhow::Error;

use super::Entry;
use crate::capture::Outage;
use crate::error::Failure;
use crate::video::Frame;

const MAX_NOTICES: usize = 200;

/// What the main thread leaves for the screen, and the little that the screen tells it.
#[derive(Default)]
pub struct LiveState {
    /// It only grows, so an index stays valid.
    pub entries: Vec<Entry>,
    /// The entries that are on the screen. Only they are polled.
    pub visible: Vec<usize>,
    /// An entry that the user has named, for the cursor to go to.
    pub named: Option<usize>,
    /// A line is being carried out. It may move the cursor, so the keys after it wait.
    pub is_line_pending: bool,
    /// `None` without video.
    pub video: Option<VideoStatus>,
    /// The newest frame that has a picture.
    pub frame: Option<Arc<Frame>>,
    /// What differs from the start, each as `REG=VALUE`.
    pub changes: Vec<String>,
    pub is_unsaved: bool,
    pub can_undo: bool,
    /// The camera has its initial values for the moment, for a comparison.
    pub is_restored: bool,
    /// An outage of the video, and one of the bus, each with its error message.
    pub video_outage: Option<(Outage, String)>,
    pub bus_outage: Option<String>,
    pub is_unplugged: bool,
    pub is_terminal_lost: bool,
    /// For the message line, until the next key: the newest of each severity.
    pub shown: Vec<Notice>,
    /// The last few, oldest first.
    pub notices: VecDeque<Notice>,
}

/// How the video is doing.
#[derive(Clone, Default)]
pub struct VideoStatus {
    pub mode: Option<String>,
    /// The frame rate over the last few whole frames.
    pub rate: Option<f64>,
    pub whole: u64,
    pub dropped: u64,
}

/// Something that the user is told.
#[derive(Clone)]
pub struct Notice {
    pub severity: Severity,
    pub text: String,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Severity {
    /// It is only listed, and never takes the message line.
    Detail,
    Info,
    Warning,
    Error,
}

impl LiveState {
    pub fn say(&mut self, severity: Severity, text: impl Into<String>) {
        let notice = Notice { severity, text: text.into() };
        if self.notices.len() == MAX_NOTICES {
            self.notices.pop_front();
        }
        if severity != Severity::Detail {
            self.shown.retain(|earlier| earlier.severity != severity);
            self.shown.push(notice.clone());
        }
        self.notices.push_back(notice);
    }

    pub fn say_error(&mut self, error: &Error) {
        let Failure { message, hint, .. } = error.into();
        let hint = hint.map(|hint| format!("; {hint}")).unwrap_or_default();
        self.say(Severity::Error, format!("error: {message}{hint}"));
    }

    /// What has stopped, and the details.
    pub fn outage(&self) -> Option<(Outage, &str)> {
        if self.is_unplugged {
            return Some((Outage::Unplugged, ""));
        }
        let of_the_bus = self.bus_outage.as_deref().map(|words| (Outage::SilentBus, words));
        of_the_bus.or(self.video_outage.as_ref().map(|(outage, words)| (*outage, words.as_str())))
    }
}
