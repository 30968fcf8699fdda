//! A record's plots and pictures, as images for the page. The files and their names are untrusted.

use std::path::{Component, Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::host::files::SVG_MARK;
use crate::lot::stored::read_plain_file;
use crate::measure::FrameSet;
use crate::plot::{data_uri, thumbnail};
use crate::video::input::PictureFile;

const MAX_PLOT_BYTES: u64 = 1 << 20;
const MAX_PICTURE_BYTES: u64 = 128 << 20;
const MAX_PICTURE_PIXELS: u64 = 1 << 25;
/// Decoding so many takes some seconds.
const MAX_PIXELS_IN_ALL: u64 = 400_000_000;
const PICTURE_SIDE: usize = 320;

/// Returns a data URI. As an image, an SVG file can run no script, and fetch nothing.
pub fn plot(folder: &Path, name: &str) -> Result<String> {
    let file = read_plain_file(&inside(folder, name)?, MAX_PLOT_BYTES)?;
    ensure!(file.starts_with(format!("<svg {SVG_MARK}").as_bytes()), "it is not a plot that bridgecam made");
    Ok(data_uri("image/svg+xml", &file))
}

/// Reduces pictures, until that has taken long enough.
#[derive(Default)]
pub struct Thumbnails {
    pixels_read: u64,
}

impl Thumbnails {
    /// Returns a data URI.
    pub fn of(&mut self, folder: &Path, name: &str) -> Result<String> {
        ensure!(self.pixels_read < MAX_PIXELS_IN_ALL, "the page has enough pictures");
        let file = read_plain_file(&inside(folder, name)?, MAX_PICTURE_BYTES)?;
        let mut decoder = png::Decoder::new(std::io::Cursor::new(&file));
        let header = decoder.read_header_info().ok().context("it is not a PNG picture")?;
        let pixels = u64::from(header.width) * u64::from(header.height);
        ensure!(
            pixels <= MAX_PICTURE_PIXELS,
            "it has more than {} megapixels",
            MAX_PICTURE_PIXELS / 1_000_000
        );
        self.pixels_read += pixels;
        let frame = PictureFile::new("it".into(), file.as_slice())?.next_frame()?;
        let set = (frame.filter(|frame| frame.is_whole()))
            .and_then(|frame| FrameSet::new(&[frame.picture.as_ref()?], frame.is_linear, frame.black_level));
        Ok(thumbnail(&set.context("it is damaged")?, PICTURE_SIDE))
    }
}

fn inside(folder: &Path, name: &str) -> Result<PathBuf> {
    let parts: Vec<_> = Path::new(name).components().collect();
    ensure!(matches!(parts[..], [Component::Normal(_)]), "it is not in the record's own folder");
    Ok(folder.join(name))
}
