//! Writes frames to files or to stdout. The name's extension picks the format.

mod encoders;
mod names;
mod png;
mod y4m;

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use anyhow::Result;

pub use encoders::{Encoders, Queued};

use super::picture::{Layout, Shape};
use super::{Frame, Picture};
use crate::error::{Advise, Status};
use crate::host::files::{FileClaims, FileKind, OutputFile, is_standard_stream};
use crate::notation::Rate;
use names::FileNames;

/// A file format for frames.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OutputFormat {
    Png,
    /// A JPEG chip's own data, not compressed again.
    Jpg,
    Y4m,
    /// Bare planes.
    Yuv,
    /// Undecoded frames, one after another.
    Bin,
}

impl OutputFormat {
    fn holds_one_frame(self) -> bool {
        matches!(self, Self::Png | Self::Jpg)
    }

    fn file_kind(self) -> FileKind {
        match self {
            Self::Png => FileKind::Png,
            Self::Jpg => FileKind::Jpeg,
            Self::Y4m => FileKind::Y4m,
            Self::Yuv | Self::Bin => FileKind::Bytes,
        }
    }

    fn of(path: &Path) -> Result<Self> {
        const CHOICES: &str =
            "name it .png (frame-%04d.png for many), .jpg, .y4m, .yuv or .bin, or use - for stdout";
        match path.extension().unwrap_or_default().to_string_lossy().to_lowercase().as_str() {
            "png" => Ok(Self::Png),
            "y4m" => Ok(Self::Y4m),
            "yuv" => Ok(Self::Yuv),
            "bin" => Ok(Self::Bin),
            "jpg" | "jpeg" => Ok(Self::Jpg),
            _ => Err(Status::Usage
                .error(format!("cannot tell a format from the name {}", path.display()))
                .hint(CHOICES)),
        }
    }
}

/// The destination of `-o`: one file, numbered files or stdout.
pub struct Output {
    pub kind: OutputFormat,
    /// The rate that the mode states. A Y4M header has the rate that was measured, if there is one.
    pub nominal_rate: Option<Rate>,
    /// Whether a PNG shows a mosaic in colour. If not, only mosaics are accepted.
    pub demosaic: bool,
    names: FileNames,
    claims: FileClaims,
    /// The file that frames are being added to, with the shape of its pictures.
    current: Option<(VideoFile, Option<Shape>)>,
    written: Vec<PathBuf>,
    frames: u64,
}

/// A file of many frames.
enum VideoFile {
    Y4m(y4m::Writer),
    Bare(OutputFile),
}

impl Output {
    /// Checks that `path` can be written, and leaves it as it is. `-` is stdout, in `kind_of_stdout`.
    pub fn new(path: &Path, kind_of_stdout: OutputFormat, claims: &FileClaims) -> Result<Self> {
        let kind = if is_standard_stream(path) { kind_of_stdout } else { OutputFormat::of(path)? };
        if is_standard_stream(path) && std::io::stdout().is_terminal() {
            return Err(Status::Usage
                .error("pictures are not written to a terminal")
                .hint("pipe them into a player, or name a file"));
        }
        let names = FileNames::new(path);
        if names.is_pattern() && !kind.holds_one_frame() {
            return Err(Status::Usage
                .error("only PNG and JPEG files are numbered with %d")
                .hint("the other formats hold many frames in one file"));
        }
        OutputFile::check(&names.get(0), kind.file_kind(), claims)?;
        Ok(Self {
            kind,
            nominal_rate: None,
            demosaic: true,
            names,
            claims: claims.clone(),
            current: None,
            written: Vec::new(),
            frames: 0,
        })
    }

    /// Whether it has room for one frame only.
    pub fn is_single(&self) -> bool {
        self.kind.holds_one_frame() && !self.names.is_pattern()
    }

    pub fn write(&mut self, frame: Frame) -> Result<()> {
        self.write_with(frame, None)
    }

    /// `png` is the frame's file, if that has been encoded already.
    fn write_with(&mut self, frame: Frame, png: Option<Vec<u8>>) -> Result<()> {
        let format = frame.format.clone().unwrap_or_default();
        let demosaic = self.demosaic;
        match (self.kind, &frame.picture, &frame.jpeg, &frame.refusal) {
            (OutputFormat::Bin, ..) => self.append_to_video(frame),
            (.., Some(reason)) => Err(Status::Device
                .error(format!("cannot decode {format}: {reason}"))
                .hint("a .bin output keeps the frames undecoded")),
            (_, None, ..) => Ok(()),
            (_, Some(picture), ..) if !demosaic && !matches!(picture.layout, Layout::Mosaic(_)) => {
                Err(Status::Usage
                    .error(format!("--no-demosaic is for a Bayer mosaic, and {format} is none"))
                    .hint("leave it out, or choose a Bayer format with --format or --mode"))
            }
            (OutputFormat::Png, Some(picture), ..) => {
                self.write_single(|| png.map_or_else(|| png::encode(picture, &frame, demosaic), Ok))
            }
            (OutputFormat::Jpg, _, Some(jpeg), _) => self.write_single(|| Ok(jpeg.clone())),
            (OutputFormat::Jpg, ..) => Err(not_jpeg(format)),
            _ => self.append_to_video(frame),
        }
    }

    fn write_single(&mut self, file: impl FnOnce() -> Result<Vec<u8>>) -> Result<()> {
        if self.is_single() && self.frames > 0 {
            log::warn!(
                "the output holds one picture, so only the first was written: for all, put %04d in its name"
            );
            return Ok(());
        }
        OutputFile::new(&self.names.get(self.frames), &self.claims).append(&[&file()?])?;
        // A long stream has too many files to list, so only the pattern is recorded.
        if self.frames == 0 {
            self.written.push(self.names.as_given().into());
        }
        self.frames += 1;
        Ok(())
    }

    fn append_to_video(&mut self, frame: Frame) -> Result<()> {
        let picture = frame.picture.as_ref().filter(|_| self.kind != OutputFormat::Bin);
        let shape = picture.map(Picture::shape);
        let mut video = match self.current.take() {
            Some((video, held)) if held == shape => video,
            // What a damaged frame says of its size is no reason for a new file.
            Some(current) if !frame.is_whole() => {
                log::warn!(
                    "damaged frames of another size or layout are left out of the film; PNG files hold any"
                );
                self.current = Some(current);
                return Ok(());
            }
            Some((video, _)) => {
                video.finish()?;
                self.next_video_file(picture)?
            }
            None => self.next_video_file(None)?,
        };
        let result = match (&mut video, picture) {
            (VideoFile::Bare(file), Some(picture)) => file.append(&[&picture.samples]),
            (VideoFile::Bare(file), None) => file.append(&[&frame.raw.bytes]),
            (VideoFile::Y4m(writer), _) => writer.write(frame),
        };
        self.current = Some((video, shape));
        result
    }

    /// `changed_to` is the picture that did not fit the file before.
    fn next_video_file(&mut self, changed_to: Option<&Picture>) -> Result<VideoFile> {
        let path = self.names.get(self.written.len() as u64);
        if let Some(picture) = changed_to {
            let change = format!("the picture changed to {}", picture.shape());
            if is_standard_stream(&path) {
                return Err(Status::File.error(format!("{change}, which one stream on stdout cannot hold")));
            }
            log::warn!("{change}: going on in {}", path.display());
        }
        let file = OutputFile::new(&path, &self.claims);
        self.written.push(path);
        Ok(if self.kind == OutputFormat::Y4m {
            VideoFile::Y4m(y4m::Writer::new(file, self.nominal_rate))
        } else {
            VideoFile::Bare(file)
        })
    }

    /// Returns the files that were written. Numbered pictures are named by their pattern.
    pub fn finish(self) -> Result<Vec<PathBuf>> {
        self.current.map_or(Ok(()), |(video, _)| video.finish()).map(|()| self.written)
    }
}

pub fn not_jpeg(what: impl std::fmt::Display) -> anyhow::Error {
    Status::Device
        .error(format!("a .jpg file holds a chip's own JPEG data, and {what} has none"))
        .hint("name the output .png")
}

impl VideoFile {
    fn finish(self) -> Result<()> {
        match self {
            Self::Y4m(writer) => writer.finish(),
            Self::Bare(_) => Ok(()),
        }
    }
}
