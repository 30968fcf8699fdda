//! Decoded samples, in the chip's own subsampling.

use std::fmt::{self, Display};

use super::colour::{Matrix, NEUTRAL};
use super::mosaic::Mosaic;
use super::word::Word;
use crate::notation::Size;

/// A decoded image: planar YUV, grey or a Bayer mosaic.
#[derive(Clone, Debug, PartialEq)]
pub struct Picture {
    pub size: Size,
    pub layout: Layout,
    /// Whether luma goes from 16 to 235 and chroma from 16 to 240, as in television.
    pub is_limited: bool,
    /// Whether each chroma sample lies on the left one of its two pixels. Otherwise it lies between them.
    pub is_cosited: bool,
    /// The planes, one after another. A sample of more than 8 bits has two bytes, low first.
    pub samples: Vec<u8>,
}

/// Which planes a picture has, and how they are subsampled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    Grey,
    Mosaic(Mosaic),
    Yuv420,
    Yuv422,
    Yuv444,
}

/// What pictures must share to be averaged, or to go into one video file.
#[derive(Clone, Copy, PartialEq)]
pub struct Shape(Size, Layout, bool);

impl Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self(size, layout, is_limited) = self;
        let layout = match layout {
            Layout::Mosaic(Mosaic { order, bits }) => format!("{bits}-bit {} mosaic", order.word()),
            other => format!("{other:?}").to_lowercase(),
        };
        write!(f, "{size} ({layout}{})", if *is_limited { ", limited range" } else { "" })
    }
}

impl Layout {
    pub fn bits(self) -> u32 {
        if let Self::Mosaic(mosaic) = self { mosaic.bits } else { 8 }
    }

    pub(super) fn sample_bytes(self) -> usize {
        self.bits().div_ceil(8) as usize
    }

    /// The luma samples across and down that share one chroma sample.
    pub fn subsampling(self) -> Option<(usize, usize)> {
        match self {
            Self::Grey | Self::Mosaic(_) => None,
            Self::Yuv420 => Some((2, 2)),
            Self::Yuv422 => Some((2, 1)),
            Self::Yuv444 => Some((1, 1)),
        }
    }

    pub fn with_subsampling(wanted: (usize, usize)) -> Option<Self> {
        [Self::Yuv420, Self::Yuv422, Self::Yuv444]
            .into_iter()
            .find(|layout| layout.subsampling() == Some(wanted))
    }
}

/// One plane of a picture, borrowed.
pub struct Plane<S> {
    pub size: Size,
    pub samples: S,
}

impl Picture {
    /// Mid-grey, which is what shows wherever a decoder has no data.
    pub fn blank(size: Size, layout: Layout) -> Self {
        // So BT.601 and Y4M define 4:2:2.
        let is_cosited = layout == Layout::Yuv422;
        let mut picture = Self { size, layout, is_limited: false, is_cosited, samples: Vec::new() };
        let grey = (u16::from(NEUTRAL) << (layout.bits() - 8)).to_le_bytes();
        picture.samples = grey[..layout.sample_bytes()].repeat(picture.plane_sizes().map(Size::area).sum());
        picture
    }

    fn plane_sizes(&self) -> impl Iterator<Item = Size> + use<> {
        let Size { width, height } = self.size;
        let chroma = self
            .layout
            .subsampling()
            .map(|(across, down)| Size { width: width.div_ceil(across), height: height.div_ceil(down) });
        [Some(self.size), chroma, chroma].into_iter().flatten()
    }

    pub fn planes(&self) -> Vec<Plane<&[u8]>> {
        let (mut rest, bytes) = (self.samples.as_slice(), self.layout.sample_bytes());
        self.plane_sizes()
            .filter_map(|size| Some(Plane { size, samples: rest.split_off(..bytes * size.area())? }))
            .collect()
    }

    pub fn planes_mut(&mut self) -> Vec<Plane<&mut [u8]>> {
        let (sizes, bytes) = (self.plane_sizes(), self.layout.sample_bytes());
        let mut rest = self.samples.as_mut_slice();
        sizes
            .filter_map(|size| Some(Plane { size, samples: rest.split_off_mut(..bytes * size.area())? }))
            .collect()
    }

    pub fn shape(&self) -> Shape {
        Shape(self.size, self.layout, self.is_limited)
    }

    /// The value of each sample.
    pub fn levels(&self) -> Vec<u16> {
        match self.layout.sample_bytes() {
            1 => self.samples.iter().copied().map(u16::from).collect(),
            _ => self.samples.as_chunks().0.iter().map(|&sample| u16::from_le_bytes(sample)).collect(),
        }
    }

    /// The mean of each plane, in 8-bit levels.
    pub fn means(&self) -> Vec<f64> {
        let mut levels = self.levels().into_iter().map(u64::from);
        let mean = |area: usize| levels.by_ref().take(area).sum::<u64>() as f64 / area as f64;
        let step = f64::from(1 << (self.layout.bits() - 8));
        self.plane_sizes().map(Size::area).map(mean).map(|mean| mean / step).collect()
    }

    /// Packed RGB, or for a grey picture its levels: 8 bits each, in full range.
    pub fn to_pixels(&self) -> Vec<u8> {
        let matrix = if self.is_limited { Matrix::LIMITED } else { Matrix::FULL };
        match (&self.planes()[..], self.layout, self.layout.subsampling()) {
            ([luma, u, v], _, Some(subsampling)) => matrix.rgb([luma, u, v], subsampling, self.is_cosited),
            (_, Layout::Mosaic(mosaic), _) => mosaic.demosaic(self.size, &self.levels()),
            _ => self.samples.iter().map(|&luma| matrix.level(luma, 0)).collect(),
        }
    }
}
