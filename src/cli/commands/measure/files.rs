//! Reads stored pictures as the frames of one capture.

use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::capture::{FileSource, PlainFile, PlainSource};
use crate::cli::args::{PixelArgs, standard_format, stored_length};
use crate::error::{Advise, Status, interrupted};
use crate::host::Host;
use crate::measure::FrameSet;
use crate::profile::{Board, ModeRequest};
use crate::session::ProfileChoice;
use crate::trace::Input;
use crate::video::input::{PictureFile, PictureKind};
use crate::video::{Frame, Layout, Picture, PixelFormat};

/// The most samples that the frames of one capture may have. Each takes two bytes.
const MAX_SAMPLES: usize = 1 << 29;

type Frames = Box<dyn FnMut() -> Result<Option<Frame>>>;

/// What the options say of the files.
pub struct Reader<'a> {
    request: ModeRequest,
    format: Option<&'static PixelFormat>,
    /// The chip whose undecoded frames they may be.
    board: Option<Board>,
    pixels: &'a PixelArgs,
    is_linear: bool,
    host: Host,
}

impl<'a> Reader<'a> {
    pub fn new(
        request: ModeRequest,
        pixels: &'a PixelArgs,
        is_linear: bool,
        profiles: &ProfileChoice,
        host: &Host,
    ) -> Result<Self> {
        let bridge = profiles.bridge()?;
        let format = standard_format(&request, bridge.as_deref())?;
        let board =
            bridge.map(|bridge| profiles.sensor().map(|sensor| Board { bridge, sensor })).transpose()?;
        Ok(Self { request, format, board, ..Self::of_pictures(pixels, is_linear, host) })
    }

    /// For files that state their own size and format.
    pub fn of_pictures(pixels: &'a PixelArgs, is_linear: bool, host: &Host) -> Self {
        Self {
            request: ModeRequest::default(),
            format: None,
            board: None,
            pixels,
            is_linear,
            host: host.clone(),
        }
    }

    /// All the frames of `paths`, or the first `wanted`.
    pub fn read(&self, paths: &[PathBuf], wanted: Option<u8>) -> Result<FrameSet> {
        let (mut set, limit) = (None, wanted.map_or(usize::MAX, usize::from));
        let count = |set: &Option<FrameSet>| set.as_ref().map_or(0, |set| set.frames.len());
        for path in paths {
            if count(&set) == limit {
                log::warn!("left out: {}, which comes after the first {limit} of the frames", path.display());
                continue;
            }
            let (mut next_frame, is_picture_file) = self.open(path)?;
            while count(&set) < limit
                && let Some(mut frame) = next_frame()?
            {
                ensure!(!self.host.interrupt.is_raised(), interrupted("while reading"));
                frame.drop_raw_bytes();
                let context = format!("cannot measure frame {} of {}", frame.number, path.display());
                self.add(frame, is_picture_file, &mut set).context(context)?;
            }
        }
        let set = set.ok_or_else(|| Status::File.error(format!("{} holds no frame", paths[0].display())))?;
        if let Some(wanted) = wanted.filter(|_| set.frames.len() < limit) {
            return Err(Status::Usage
                .error(format!("--frames asks for {wanted}, and the files hold {}", set.frames.len()))
                .hint("leave it out to measure them all"));
        }
        Ok(set)
    }

    /// Also says whether the file states its own size and format.
    fn open(&self, path: &Path) -> Result<(Frames, bool)> {
        let name = path.display().to_string();
        let Input::Other { stream, looks_like } = Input::open(path, &self.host)? else {
            return Err(Status::File
                .error(format!("{name} is a capture of bus traffic"))
                .hint("store its pictures first, as with `decode FILE --no-demosaic -o frame-%d.png`"));
        };
        let is_raw =
            self.format.is_some_and(|format| format.layout.is_none() || self.pixels.offset.is_some());
        // A chip's undecoded frames may be JPEG.
        let kind = looks_like.filter(|&kind| !is_raw && (self.board.is_none() || kind != PictureKind::Jpeg));
        let frames: Frames = match (kind, self.format, &self.board) {
            (Some(kind), ..) => {
                self.check_options_for(&name, kind)?;
                let mut file = PictureFile::new(name, stream)?;
                Box::new(move || file.next_frame())
            }
            (None, Some(format), _) => self.plain_frames(path, stream, format)?,
            (None, None, Some(board)) => {
                self.pixels.refuse_for("a chip's own frames, which its profile describes")?;
                let mut source = FileSource::new(name, stream, board.clone(), &self.request)?;
                Box::new(move || source.next_frame())
            }
            (None, None, None) => {
                return Err(Status::File.error(format!("{name} is not a picture file in a known format")).hint(
                    "give --format and --size for raw frames, which `decode FILE` proposes, or -p for a chip's own",
                ));
            }
        };
        Ok((frames, kind.is_some()))
    }

    fn check_options_for(&self, name: &str, kind: PictureKind) -> Result<()> {
        let format = self.format.and(self.request.format.clone());
        if self.request != (ModeRequest { format, ..ModeRequest::default() }) || self.pixels.stride.is_some()
        {
            return Err(Status::Usage
                .error(format!("{name} is {}, which states its own size and format", kind.description()))
                .hint(
                    "leave out --size, --stride and the options of a mode; for raw frames, add --offset 0",
                ));
        }
        Ok(())
    }

    fn plain_frames(
        &self,
        path: &Path,
        stream: impl Read + 'static,
        format: &'static PixelFormat,
    ) -> Result<Frames> {
        self.pixels.check_for(format, &self.request)?;
        if self.request.size.is_none() && format.layout.is_some() {
            return Err(Status::Usage
                .error(format!("frames of {format} do not state their size"))
                .hint("add --size WxH; `decode FILE` proposes one"));
        }
        let file = PlainFile {
            name: path.display().to_string(),
            length: stored_length(path),
            format,
            size: self.request.size,
            options: self.pixels.options(),
            offset: self.pixels.offset.unwrap_or(0),
            keeps_damaged: false,
        };
        let mut source = PlainSource::new(stream, file)?;
        Ok(Box::new(move || source.next_frame()))
    }

    fn add(&self, mut frame: Frame, is_of_a_picture_file: bool, set: &mut Option<FrameSet>) -> Result<()> {
        if let Some(damage) = &frame.raw.damage {
            return Err(Status::File
                .error(format!("it is damaged: {damage}"))
                .hint("`decode FILE -o frame-%d.png` stores only the whole frames"));
        }
        let why = frame.refusal.as_deref().unwrap_or("it has no picture");
        let picture = frame.picture.as_mut().ok_or_else(|| Status::File.error(why))?;
        if is_of_a_picture_file {
            self.pixels.restate_colours(picture)?;
            if let Some(format) = self.format {
                *picture = restated(picture, format, self.pixels.options().shift)?;
                (frame.is_linear, frame.black_level) = (true, None);
            }
        }
        let mut next = FrameSet::of_frame(&frame, self.is_linear).context("it has no picture")?;
        let Some(set) = set else {
            *set = Some(next);
            return Ok(());
        };
        if !set.is_like(&next) {
            return Err(Status::Usage
                .error(format!("it is {}, and the frames before it are {}", next.kind(), set.kind()))
                .hint("several files are the frames of one capture, so measure different pictures in separate commands"));
        }
        let samples: usize = set.planes().iter().map(|plane| plane.samples.len()).sum();
        if samples * (set.frames.len() + 1) > MAX_SAMPLES {
            return Err(Status::Usage
                .error(format!("the frames take more than {} MiB", MAX_SAMPLES >> 19))
                .hint(format!("add --frames {}, or less", set.frames.len().min(u8::MAX.into()))));
        }
        set.frames.append(&mut next.frames);
        Ok(())
    }
}

/// A grey picture's values as the samples of `format`: other programs store raw frames so.
fn restated(picture: &Picture, format: &PixelFormat, shift: u32) -> Result<Picture> {
    let is_one_plane = |layout: &Layout| matches!(layout, Layout::Grey { .. } | Layout::Mosaic(_));
    let Some(layout) = format.layout.filter(|layout| is_one_plane(layout) && is_one_plane(&picture.layout))
    else {
        return Err(Status::Usage
            .error(format!("a picture of {} cannot hold frames of {format}", picture.shape()))
            .hint("leave out --format; it can only say that a grey picture holds raw or grey samples"));
    };
    let levels: Vec<_> = picture.levels().into_iter().map(|level| level.unbounded_shr(shift)).collect();
    if let Some(highest) = levels.iter().max().filter(|&&highest| highest > layout.white()) {
        let unused_bits = picture.layout.bits().saturating_sub(layout.bits());
        return Err(Status::Usage
            .error(format!("it has a sample of {highest}, and white in {format} is {}", layout.white()))
            .hint(format!("if the samples were scaled up, add --shift {unused_bits}")));
    }
    let bytes = layout.bits().div_ceil(8) as usize;
    let samples = levels.into_iter().flat_map(|level| level.to_le_bytes().into_iter().take(bytes));
    Ok(Picture::new(picture.size, layout, samples.collect()))
}
