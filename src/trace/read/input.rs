//! Opens what the user gave to `decode`, and tells by its content what it is.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;

use anyhow::{Context, Result};

use super::{Reader, pcap};
use crate::error::{Advise, Status};

/// Enough to recognise any format, and for a parser to see a whole file header at its first read.
const SNIFFED: u64 = 4096;

pub type Stream = Box<dyn Read + Send>;

pub enum Input {
    Capture(Box<Reader>),
    /// No capture of a known kind, so perhaps undecoded frames.
    Other {
        stream: Stream,
        /// A guess such as "a JPEG picture". It is no refusal, since a camera's frames may look the same.
        looks_like: Option<&'static str>,
    },
}

impl Input {
    /// `-` is stdin.
    pub fn open(path: &Path) -> Result<Self> {
        let open = || {
            Self::recognise(if path == Path::new("-") {
                Box::new(io::stdin())
            } else {
                Box::new(File::open(path)?)
            })
        };
        open().with_context(|| format!("cannot read {}", path.display())).status(Status::File)
    }

    fn recognise(mut rest: Stream) -> Result<Self> {
        let mut start = Vec::new();
        rest.by_ref().take(SNIFFED).read_to_end(&mut start)?;
        anyhow::ensure!(!start.is_empty(), "it is empty");
        let is_capture = pcap::recognises(&start);
        let stream = Box::new(Cursor::new(start).chain(rest));
        Ok(if is_capture {
            Self::Capture(Reader::new(stream)?.into())
        } else {
            Self::Other { stream, looks_like: None }
        })
    }
}
