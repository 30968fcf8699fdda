//! The options that describe frames in a standard pixel format.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::Result;
use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::error::{Advise, Status};
use crate::host::files::is_standard_stream;
use crate::notation::{Value, parse_number};
use crate::profile::{ModeRequest, Profile};
use crate::trace::GZIP_MAGIC;
use crate::video::codec::PixelOptions;
use crate::video::{Layout, Picture, PixelFormat, SampleRange, Word, YuvMatrix};

/// What a pixel format's name leaves open.
#[derive(Args)]
#[command(next_help_heading = "Raw frames")]
pub struct PixelArgs {
    /// Bytes per row, including padding
    #[arg(long, value_name = "BYTES", requires = "format", value_parser = count::<usize>)]
    pub stride: Option<usize>,
    /// Bytes to skip before the first frame
    #[arg(long, value_name = "BYTES", requires = "format", value_parser = count::<u64>)]
    pub offset: Option<u64>,
    /// Shift each 16-bit sample right, as for Jetson frames
    #[arg(long, value_name = "BITS", requires = "format", value_parser = count::<u32>)]
    shift: Option<u32>,
    /// YUV matrix [default: bt601]
    #[arg(long, ignore_case = true, value_parser = word::<YuvMatrix>())]
    pub matrix: Option<YuvMatrix>,
    /// Sample range, 0-255 or 16-235 [default: limited for YUV, else full]
    #[arg(long, ignore_case = true, value_parser = word::<SampleRange>())]
    pub range: Option<SampleRange>,
}

fn count<T: TryFrom<i64>>(text: &str) -> Result<T> {
    T::try_from(parse_number(text)?).map_err(|_| Status::Usage.error(format!("{text} is out of range")))
}

fn word<W: Word + Send + Sync>() -> impl TypedValueParser<Value = W> {
    PossibleValuesParser::new(W::ALL.iter().map(|&(word, _)| word))
        .try_map(|word| W::from_value(&Value::Word(word.as_str().into())))
}

impl PixelArgs {
    /// Each option, whether it was given, and whether it means anything for `format`.
    fn each(&self, format: Option<&PixelFormat>) -> [(&'static str, bool, bool); 5] {
        let layout = format.and_then(|format| format.layout);
        [
            ("--stride", self.stride.is_some(), layout.is_some()),
            ("--offset", self.offset.is_some(), format.is_some()),
            ("--shift", self.shift.is_some(), layout.is_some()),
            ("--matrix", self.matrix.is_some(), format.is_some_and(PixelFormat::is_yuv)),
            ("--range", self.range.is_some(), !matches!(layout, None | Some(Layout::Mosaic(_)))),
        ]
    }

    fn first_without_effect(&self, format: Option<&PixelFormat>) -> Option<&'static str> {
        let unused = self.each(format).into_iter().find(|&(_, is_given, has_effect)| is_given && !has_effect);
        unused.map(|(option, ..)| option)
    }

    /// For an `input` that something else describes.
    pub fn refuse_for(&self, input: &str) -> Result<()> {
        let Some(option) = self.first_without_effect(None) else { return Ok(()) };
        Err(Status::Usage
            .error(format!("{option} has no effect on {input}"))
            .hint("it is for a file of raw frames, with --format and no -p"))
    }

    pub fn options(&self) -> PixelOptions {
        PixelOptions {
            strides: self.stride.into_iter().collect(),
            shift: self.shift.unwrap_or(0),
            matrix: self.matrix.unwrap_or_default(),
            range: self.range,
        }
    }

    /// Fails if an option means nothing for frames of `format`.
    pub fn check_for(
        &self,
        format: &PixelFormat,
        ModeRequest { row, quality, crop, .. }: &ModeRequest,
    ) -> Result<()> {
        let of_a_camera =
            [("--mode", row.is_some()), ("--quality", quality.is_some()), ("--crop", crop.is_some())];
        let of_a_camera = of_a_camera.into_iter().find_map(|(option, is_given)| is_given.then_some(option));
        if let Some(option) = of_a_camera.or(self.first_without_effect(Some(format))) {
            return Err(Status::Usage
                .error(format!("{option} has no effect on frames of {format}"))
                .hint("leave it out"));
        }
        Ok(())
    }

    /// Y4M cannot name its matrix, and often leaves its range out.
    pub fn restate_colours(&self, picture: &mut Picture) -> Result<()> {
        let (matrix, range) = (self.matrix, self.range);
        let idle = match picture.layout {
            Layout::Mosaic(_) if range.is_some() => Some("--range"),
            layout => matrix.filter(|_| layout.subsampling().is_none()).map(|_| "--matrix"),
        };
        if let Some(option) = idle {
            return Err(Status::Usage
                .error(format!("{option} has no effect on a picture of {}", picture.shape()))
                .hint("leave it out"));
        }
        picture.matrix = matrix.unwrap_or(picture.matrix);
        picture.is_limited = range.map_or(picture.is_limited, |range| range == SampleRange::Limited);
        Ok(())
    }
}

/// The standard format that `--format` names. A profile's own names win.
pub fn standard_format(
    request: &ModeRequest,
    bridge: Option<&Profile>,
) -> Result<Option<&'static PixelFormat>> {
    let Some(name) = request.format.clone() else { return Ok(None) };
    if bridge.is_some_and(Profile::is_for_uvc) {
        return Ok(None);
    }
    let standard = PixelFormat::named(name.as_str());
    let Some(own) =
        bridge.and_then(|bridge| Some(&bridge.video.as_ref()?.formats)).filter(|own| !own.is_empty())
    else {
        return standard.map(Some);
    };
    if standard.is_ok() && !own.contains_key(&name) {
        let own: Vec<_> = own.keys().map(ToString::to_string).collect();
        return Err(Status::Usage
            .error(format!("the profile has no format {name}; it has {}", own.join(", ")))
            .hint(format!("for plain frames of {name}, leave out -p")));
    }
    Ok(None)
}

/// The length of an ordinary file that is not compressed.
pub fn stored_length(path: &Path) -> Option<u64> {
    if is_standard_stream(path) || !path.is_file() {
        return None;
    }
    let (file, mut start) = (File::open(path).ok()?, Vec::new());
    (&file).take(GZIP_MAGIC.len() as u64).read_to_end(&mut start).ok()?;
    Some(file.metadata().ok()?.len()).filter(|_| start != GZIP_MAGIC)
}
