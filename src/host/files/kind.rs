//! Tells what an existing file holds, so that a slip such as `--trace script.yaml` costs nothing.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::Result;

use crate::error::{Advise, Status};
use crate::host::text;

/// Enough to get past the comments at the top of a text file.
const SNIFFED: u64 = 64 << 10;

/// The comment at the top of an exported C table or script, and the last heading of an exported CSV file.
pub const TABLE_MARK: &str = "A register table, exported by bridgecam.";
pub const CSV_TABLE_MARK: &str = "Comment (bridgecam)";
/// The last headings of a sweep's points.
pub const SWEEP_HEADINGS: [&str; 2] = ["effect", "remarks (bridgecam)"];
/// The camera's model in a DNG file of ours, which has it within so many bytes.
pub const DNG_MARK: &str = "bridgecam raw";
const TIFF_HEAD: usize = 4096;
/// The first attribute of a plot of ours, and the start of a lot's report.
pub const SVG_MARK: &str = "class=\"bridgecam\"";
pub const HTML_START: &str = "<!DOCTYPE html>\n<html class=\"bridgecam\" lang=\"en\">";

/// The first line of an overlay of ours that goes on with `rest`. Its checksum tells whether anybody has edited that.
pub fn overlay_heading(rest: &str) -> String {
    let mut checksum = flate2::Crc::new();
    checksum.update(rest.as_bytes());
    format!("# Found by bridgecam sweep --bits; checksum {:08X}\n", checksum.sum())
}

/// What a file holds. An output replaces only a file of its own kind.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FileKind {
    Png,
    Jpeg,
    Y4m,
    /// Only one that bridgecam wrote: a camera's own may be the only copy of a photograph.
    Dng,
    Tiff,
    /// A trace, or any other pcap or pcapng file.
    Capture,
    /// A dump, or other steps that bridgecam wrote.
    Steps,
    /// A profile, a script, or steps that somebody wrote by hand.
    Source,
    /// The findings of `sweep --bits`, as long as nobody has edited them.
    Overlay,
    /// Register tables that bridgecam exported, and that nobody has built on since.
    CTable,
    CsvTable,
    ShellTable,
    /// The list of `stream --times`.
    Times,
    /// The file of `run --csv`.
    Results,
    /// The points of `sweep`, as CSV.
    Sweep,
    Junit,
    Json,
    ManPage,
    /// A plot and a report that bridgecam wrote. Other drawings and pages are the user's own.
    Svg,
    Html,
    /// Bare planes, undecoded frames or a sequence's bytes. They have no signature.
    Bytes,
}

impl FileKind {
    /// The kind of a file that begins with `start`.
    pub(super) fn of(start: &[u8]) -> Self {
        match start {
            [0x89, b'P', b'N', b'G', ..] => Self::Png,
            [0xFF, 0xD8, 0xFF, ..] => Self::Jpeg,
            [0x0A, 0x0D, 0x0D, 0x0A, _, _, _, _, 0x4D, 0x3C, 0x2B, 0x1A, ..]
            | [0x0A, 0x0D, 0x0D, 0x0A, _, _, _, _, 0x1A, 0x2B, 0x3C, 0x4D, ..]
            | [0xD4, 0xC3, 0xB2, 0xA1, ..]
            | [0x4D, 0x3C, 0xB2, 0xA1, ..]
            | [0xA1, 0xB2, 0xC3, 0xD4, ..]
            | [0xA1, 0xB2, 0x3C, 0x4D, ..] => Self::Capture,
            [b'I', b'I', b'*', 0, ..] | [b'M', b'M', 0, b'*', ..] => {
                let head = &start[..start.len().min(TIFF_HEAD)];
                if memchr::memmem::find(head, DNG_MARK.as_bytes()).is_some() { Self::Dng } else { Self::Tiff }
            }
            _ if start.starts_with(b"YUV4MPEG2 ") => Self::Y4m,
            _ => Self::of_text(&text::decode(&start[..start.len().min(SNIFFED as usize)])),
        }
    }

    fn of_text(text: &str) -> Self {
        let has_key = |wanted| yaml_keys(text).any(|key| key == wanted);
        match text {
            _ if text.contains('\0') => Self::Bytes,
            _ if is_an_exported_array(text) => Self::CTable,
            _ if is_an_exported_script(text) => Self::ShellTable,
            _ if text.lines().next().is_some_and(|header| header.ends_with(CSV_TABLE_MARK)) => Self::CsvTable,
            _ if text.lines().next().is_some_and(|header| header.ends_with(SWEEP_HEADINGS[1])) => Self::Sweep,
            _ if text.starts_with("frame,time,state,button") => Self::Times,
            _ if text.starts_with("time,label,device,") => Self::Results,
            _ if text.strip_prefix("<svg ").is_some_and(|rest| rest.starts_with(SVG_MARK)) => Self::Svg,
            _ if text.starts_with(HTML_START) => Self::Html,
            _ if text.starts_with('<') && text.contains("<testsuite") => Self::Junit,
            _ if text.starts_with('.') && text.contains("\n.TH bridgecam") => Self::ManPage,
            _ if text.strip_prefix('{').is_some_and(|rest| rest.trim_start().starts_with('"')) => Self::Json,
            _ if text.split_once('\n').is_some_and(|(_, rest)| text.starts_with(&overlay_heading(rest))) => {
                Self::Overlay
            }
            _ if has_key("made_with") && !has_grown_into_a_script(text) => Self::Steps,
            _ if has_key("format") => Self::Source,
            _ => Self::Bytes,
        }
    }

    /// Fails if `path` holds something that an output of this kind must not replace.
    pub(super) fn check_may_replace(self, path: &Path) -> Result<()> {
        // Rows are added to results, whose writer checks the header. A pipe or a device holds nothing.
        if self == Self::Results || !path.is_file() {
            return Ok(());
        }
        let mut start = Vec::new();
        let is_readable =
            File::open(path).and_then(|file| file.take(SNIFFED).read_to_end(&mut start)).is_ok();
        let held = Self::of(&start);
        let is_alike = match (self, held) {
            _ if is_readable && start.is_empty() => true,
            (Self::Bytes, Self::Bytes) => self.is_named_by(path) || !is_text(&start),
            // A chip's undecoded frames may be JPEG.
            (Self::Bytes, Self::Jpeg) => true,
            // Release 0.1.0 saved steps under any name.
            (Self::CTable | Self::CsvTable | Self::ShellTable, Self::Steps) => true,
            (_, Self::Bytes) => self.is_named_by(path) && !self.shares_its_syntax_with(&text::decode(&start)),
            _ => self == held,
        };
        if is_alike {
            return Ok(());
        }
        let held = if held == Self::Bytes { "something else" } else { held.description() };
        Err(Status::Usage
            .error(format!(
                "{} holds {held}, and is not replaced with {}",
                path.display(),
                self.description()
            ))
            .hint("give the output another name, or delete that file first"))
    }

    /// Whether the extension is this kind's. That decides where the content shows nothing, as in a damaged file.
    fn is_named_by(self, path: &Path) -> bool {
        let extensions: &[&str] = match self {
            Self::Png => &["png"],
            Self::Jpeg => &["jpg", "jpeg"],
            Self::Y4m => &["y4m"],
            Self::Dng => &["dng"],
            Self::Capture => &["pcapng", "pcap"],
            Self::Steps | Self::Source | Self::Overlay => &["yaml", "yml"],
            Self::Times | Self::Results => &["csv"],
            Self::Junit => &["xml"],
            Self::Json => &["json"],
            // The user's own drivers, CSV files and scripts have the same extensions.
            Self::CTable | Self::CsvTable | Self::ShellTable | Self::ManPage | Self::Tiff => &[],
            Self::Svg | Self::Html | Self::Sweep => &[],
            Self::Bytes => &["bin", "yuv"],
        };
        path.extension().is_some_and(|given| extensions.iter().any(|own| given.eq_ignore_ascii_case(own)))
    }

    /// Whether `text` is some other YAML, CSV or XML document, of which this kind's extension says nothing.
    fn shares_its_syntax_with(self, text: &str) -> bool {
        match self {
            Self::Steps | Self::Source | Self::Overlay => text.contains([':', '=', '#', ',']),
            Self::Times | Self::Results => text.contains([',', ';', '\t']),
            Self::Junit => text.contains('<'),
            _ => false,
        }
    }

    fn description(self) -> &'static str {
        match self {
            Self::Png => "a PNG picture",
            Self::Jpeg => "a JPEG picture",
            Self::Y4m => "a Y4M video",
            Self::Dng => "a DNG picture",
            Self::Tiff => "another program's TIFF or DNG picture",
            Self::Capture => "a trace or capture",
            Self::Steps => "saved registers",
            Self::Source => "a profile, a script or steps",
            Self::Overlay => "a sweep's findings",
            Self::CTable => "an exported C table",
            Self::CsvTable => "an exported CSV table of registers",
            Self::ShellTable => "an exported i2c-tools script",
            Self::Times => "the times of frames",
            Self::Results => "the results of units",
            Self::Sweep => "a sweep's points",
            Self::Junit => "a JUnit report",
            Self::Json => "a JSON document",
            Self::ManPage => "a man page",
            Self::Svg => "a plot",
            Self::Html => "a lot's report",
            Self::Bytes => "raw data",
        }
    }
}

/// The keys at the top level. It needs no parser, so a file with a mistake in it is recognised too.
fn yaml_keys(text: &str) -> impl Iterator<Item = &str> {
    let keys = text.split(['\n', '\r']).filter_map(|line| Some(line.split_once(':')?.0));
    keys.filter(|key| !key.is_empty() && key.chars().all(|c| c.is_ascii_lowercase() || c == '_'))
}

/// Saved steps are often the start of a script, which keeps their `made_with`.
fn has_grown_into_a_script(text: &str) -> bool {
    yaml_keys(text).any(|key| !["format", "made_with", "steps", "seen"].contains(&key))
        || ["measure:", "tune:", "limit:"].iter().any(|step| text.contains(step))
}

/// An export has no parenthesis outside its comments. A driver that has grown from one has.
fn is_an_exported_array(text: &str) -> bool {
    let has_code = |line: &str| line.split("/*").next().is_some_and(|code| code.contains('('));
    text.starts_with(&format!("/* {TABLE_MARK} */")) && !text.lines().any(has_code)
}

/// Whether it has our mark, and only the commands that an export has.
fn is_an_exported_script(text: &str) -> bool {
    const STARTS: [&str; 10] =
        ["#", "set ", "bus=", "i2cset ", "i2ctransfer ", "sleep ", "update_", "old=", "new=", "}"];
    // The last line of a long file is cut short.
    let is_ours = |line: &str| {
        line.is_empty() || STARTS.iter().any(|start| line.starts_with(start) || start.starts_with(line))
    };
    text.lines().nth(1) == Some(&format!("# {TABLE_MARK}")) && text.lines().map(str::trim).all(is_ours)
}

/// Lines of text, in any encoding that has ASCII in it or a byte order mark.
fn is_text(start: &[u8]) -> bool {
    let text = text::decode(start);
    let strays = text.matches(text::STRAY).count();
    !text.chars().any(|c| c.is_ascii_control() && !c.is_ascii_whitespace()) && strays * 10 < start.len()
}
