//! Chooses and lists the modes of a `ModeCatalogue`. It answers a request that it cannot meet with another mode, so each
//! answer is compared.

use anyhow::{Error, Result};
use indexmap::IndexSet;

use super::catalogue::ModeCatalogue;
use super::{ListedMode, Mode, spelt_out};
use crate::capture::buffers::{FIELD_ALTERNATE, format_name, size_of};
use crate::capture::{BufferReader, CapturePlan};
use crate::error::{Advise, Status, message};
use crate::link::v4l2::{FourCc, FrameInterval, FrameIntervals, FrameSizes, NodeFormat};
use crate::notation::{Name, Rate, Size, Value};
use crate::profile::{Board, ModeRequest, Side};
use crate::steps::Variables;
use crate::video::PixelFormat;
use crate::video::output::not_jpeg;

/// A longer list of what the driver offers is cut short in a message.
const MAX_OFFERS: usize = 12;

/// What to set on the node, as far as can be known without setting it.
pub struct NodeMode {
    pub format: NodeFormat,
    /// `None` leaves the rate as it is.
    pub interval: Option<FrameInterval>,
    /// With a mode's name taken apart.
    request: ModeRequest,
    /// Who states the modes, for messages: `driver` or `camera`.
    owner: &'static str,
}

pub fn rate_of(FrameInterval { numerator, denominator }: FrameInterval) -> Option<Rate> {
    (numerator > 0 && denominator > 0).then(|| Rate(f64::from(denominator) / f64::from(numerator)))
}

impl Mode {
    /// The mode of a node that has this format and interval.
    pub fn of_node(base: &Variables, format: &NodeFormat, interval: Option<FrameInterval>) -> Self {
        let (size, name) = (size_of(format).ok(), format_name(format.fourcc));
        let mut variables = base.clone().without_modes();
        variables.set_column(Side::Bridge, &"format".into(), Value::Word(name.clone()));
        if let Some(size) = size {
            variables.set_column(Side::Bridge, &"size".into(), Value::Size(size));
        }
        Self { variables, size, format: Some(name), rate: interval.and_then(rate_of), ..Self::default() }
    }
}

impl NodeMode {
    /// What the request leaves open stays as the node has it, if it can. Changes nothing.
    pub fn choose(board: &Board, catalogue: &mut dyn ModeCatalogue, plan: &CapturePlan) -> Result<Self> {
        // The rows of a sensor's own table are for bridges that we set up.
        let request = spelt_out(&Board::new(board.bridge.clone()), &plan.request)?;
        let owner = catalogue.owner();
        if request.quality.is_some() || request.crop.is_some() || request.row.is_some() {
            return Err(Status::Usage
                .error(format!(
                    "this {owner}'s mode is a size, a rate and a format, so {request} cannot be met"
                ))
                .hint("leave out --quality and --crop; --set reaches its controls"));
        }
        let present = catalogue.format()?;
        let mut refusal = None;
        for fourcc in fourccs(catalogue, &present, &request, plan.needs_jpeg)? {
            match Self::in_format(catalogue, &present, fourcc, &request)? {
                Ok(mode) => return Ok(mode),
                Err(why) => _ = refusal.get_or_insert(why),
            }
        }
        Err(match refusal {
            Some(why) => no_such_mode(owner, &request, &why),
            None => not_jpeg(format!("the {owner} {} in this mode", catalogue.name())),
        })
    }

    /// The inner error says what the driver offers instead.
    fn in_format(
        catalogue: &mut dyn ModeCatalogue,
        present: &NodeFormat,
        fourcc: FourCc,
        request: &ModeRequest,
    ) -> Result<Result<Self, String>> {
        let name = format_name(fourcc);
        let Some(format) = try_format(catalogue, present, fourcc, request.size)? else {
            return Ok(Err(format!("it does not take {name} at this size")));
        };
        if let Some(why) = difference(&format, fourcc, request.size) {
            let sizes = catalogue.frame_sizes(fourcc)?.into_iter().map(|sizes| match sizes {
                FrameSizes::Discrete([width, height]) => format!("{width}x{height}"),
                FrameSizes::Stepwise { min, max, step } => {
                    let [min, max, step] =
                        [min, max, step].map(|[width, height]| format!("{width}x{height}"));
                    format!("{min} to {max} in steps of {step}")
                }
            });
            return Ok(Err(format!("{why}{}", offers(&format!("in {name} it offers"), sizes))));
        }
        let Some(asked) = request.fps else {
            return Ok(Ok(Self {
                format,
                interval: None,
                request: request.clone(),
                owner: catalogue.owner(),
            }));
        };
        if !catalogue.has_a_rate()? {
            return Ok(Err(
                "it has no setting for the rate, which a sensor's vertical blanking decides".into()
            ));
        }
        let listed = catalogue.frame_intervals(&format)?;
        let Some(interval) = interval_for(asked, &listed) else {
            let lead = format!("at {}x{} in {name} its rates are", format.width, format.height);
            let rates = listed.iter().map(|listed| {
                rates_of(*listed).iter().map(Rate::to_string).collect::<Vec<_>>().join(" down to ")
            });
            return Ok(Err(format!("it would change the rate{}", offers(&lead, rates))));
        };
        Ok(Ok(Self { format, interval: Some(interval), request: request.clone(), owner: catalogue.owner() }))
    }

    /// Fails if the node has not taken what the user asked for.
    pub fn check_taken(&self, format: &NodeFormat, interval: Option<FrameInterval>) -> Result<()> {
        let fourcc = if self.request.format.is_some() { self.format.fourcc } else { format.fourcc };
        if let Some(why) = difference(format, fourcc, self.request.size) {
            return Err(no_such_mode(self.owner, &self.request, &why));
        }
        match (self.request.fps, interval.and_then(rate_of)) {
            (Some(asked), Some(taken)) if !asked.stands_for(taken) => {
                Err(no_such_mode(self.owner, &self.request, &format!("it would give {taken} frames/s")))
            }
            (Some(_), None) => Err(no_such_mode(self.owner, &self.request, "it does not take a rate")),
            _ => Ok(()),
        }
    }
}

fn no_such_mode(owner: &str, request: &ModeRequest, why: &str) -> Error {
    Status::Usage
        .error(format!("the {owner} has no mode with {request}: {why}"))
        .hint(format!("`bridgecam probe --modes` lists the {owner}'s modes"))
}

/// A clause to append to a message. Empty if there is nothing to list.
fn offers(lead: &str, items: impl Iterator<Item = String>) -> String {
    let mut items: Vec<_> = items.take(MAX_OFFERS + 1).collect();
    if let Some(last) = items.get_mut(MAX_OFFERS) {
        *last = "and more".into();
    }
    if items.is_empty() { String::new() } else { format!("; {lead} {}", items.join(", ")) }
}

fn difference(taken: &NodeFormat, fourcc: FourCc, size: Option<Size>) -> Option<String> {
    let is_as_asked = taken.fourcc == fourcc && size.is_none_or(|size| size_of(taken).ok() == Some(size));
    (!is_as_asked)
        .then(|| format!("it would give {}x{} {}", taken.width, taken.height, format_name(taken.fourcc)))
}

/// The formats that would do, the node's present one first.
fn fourccs(
    catalogue: &dyn ModeCatalogue,
    present: &NodeFormat,
    request: &ModeRequest,
    needs_jpeg: bool,
) -> Result<Vec<FourCc>> {
    let listed = catalogue.fourccs().into_iter();
    let mut all: IndexSet<_> = std::iter::once(present.fourcc).chain(listed.clone()).collect();
    match &request.format {
        Some(name) => {
            // `h264` will do for `H264`. Among the decoded formats, letter case tells codes apart.
            let in_capitals = name.as_str().to_uppercase().as_str().into();
            let has_it_as_typed = all.iter().any(|&fourcc| is_called(fourcc, name));
            all.retain(|&fourcc| match PixelFormat::with_fourcc(fourcc) {
                Err(_) if !has_it_as_typed => is_called(fourcc, &in_capitals),
                _ => is_called(fourcc, name),
            });
            if all.is_empty() {
                let names = offers("it offers", listed.map(|fourcc| format_name(fourcc).to_string()));
                let why = PixelFormat::named(name.as_str())
                    .map_or_else(|error| message(&error), |format| format!("it does not list {format}"));
                return Err(no_such_mode(catalogue.owner(), request, &format!("{why}{names}")));
            }
        }
        // Such a node lists all that its receiver could store, whatever the sensor sends.
        None if catalogue.is_media_centric() && !needs_jpeg => all.truncate(1),
        None => all.retain(|&fourcc| fourcc == present.fourcc || PixelFormat::with_fourcc(fourcc).is_ok()),
    }
    let is_jpeg = |fourcc| PixelFormat::with_fourcc(fourcc).is_ok_and(|format| format.layout.is_none());
    Ok(all.into_iter().filter(|&fourcc| !needs_jpeg || is_jpeg(fourcc)).collect())
}

fn is_called(fourcc: FourCc, name: &Name) -> bool {
    match PixelFormat::with_fourcc(fourcc) {
        Ok(format) => format.is_called(name.as_str()),
        Err(_) => name.as_str().trim_end().replace('-', "_") == format_name(fourcc).as_str(),
    }
}

/// What the driver would make of the request. `None` if it refuses outright.
fn try_format(
    catalogue: &mut dyn ModeCatalogue,
    present: &NodeFormat,
    fourcc: FourCc,
    size: Option<Size>,
) -> Result<Option<NodeFormat>> {
    let (width, height) =
        size.map_or((present.width, present.height), |size| (size.width as u32, size.height as u32));
    if (fourcc, width, height) == (present.fourcc, present.width, present.height) {
        // Its strides and colours stay too.
        return Ok(Some(present.clone()));
    }
    // With any other order of fields, a buffer holds a whole picture.
    let field = if present.field == FIELD_ALTERNATE { 0 } else { present.field };
    catalogue.try_format(&NodeFormat { fourcc, width, height, field, ..NodeFormat::default() })
}

/// One rate, or the highest and the lowest of a range.
fn rates_of(intervals: FrameIntervals) -> Vec<Rate> {
    match intervals {
        FrameIntervals::Discrete(interval) => rate_of(interval).into_iter().collect(),
        FrameIntervals::Range { min, max } => [min, max].into_iter().filter_map(rate_of).collect(),
    }
}

/// The listed interval that `asked` stands for. If none is listed, the driver will have to be asked.
fn interval_for(asked: Rate, listed: &[FrameIntervals]) -> Option<FrameInterval> {
    let exact = FrameInterval { numerator: 1000, denominator: (asked.0 * 1000.0).round() as u32 };
    let nearest_in = |intervals: &FrameIntervals| match *intervals {
        FrameIntervals::Discrete(interval) => Some(interval),
        FrameIntervals::Range { min, .. } if asked.0 > rate_of(min)?.0 => Some(min),
        FrameIntervals::Range { max, .. } if asked.0 < rate_of(max)?.0 => Some(max),
        FrameIntervals::Range { .. } => Some(exact),
    };
    let with_rates =
        listed.iter().filter_map(nearest_in).filter_map(|interval| Some((interval, rate_of(interval)?)));
    let distance = |(_, rate): &(FrameInterval, Rate)| (rate.0 - asked.0).abs();
    let best = with_rates
        .filter(|&(_, rate)| asked.stands_for(rate))
        .min_by(|one, other| distance(one).total_cmp(&distance(other)));
    if listed.is_empty() { Some(exact) } else { best.map(|(interval, _)| interval) }
}

/// The modes in the catalogue's own order. A range of sizes is listed at the node's present size. Changes nothing.
pub fn list(catalogue: &mut dyn ModeCatalogue) -> Result<Vec<ListedMode>> {
    let (present, has_a_rate) = (catalogue.format()?, catalogue.has_a_rate()?);
    let (mut modes, mut names) = (Vec::new(), IndexSet::new());
    for fourcc in catalogue.fourccs() {
        let sizes = catalogue.frame_sizes(fourcc)?;
        let is_free = sizes.iter().any(|sizes| matches!(sizes, FrameSizes::Stepwise { .. }));
        let discrete = sizes.iter().filter_map(|sizes| match *sizes {
            FrameSizes::Discrete([width, height]) => Size::large(width.into(), height.into()).ok().map(Some),
            FrameSizes::Stepwise { .. } => None,
        });
        for size in discrete.chain((is_free || sizes.is_empty()).then_some(None)) {
            let tried = try_format(catalogue, &present, fourcc, size)?;
            let Some(format) = tried.filter(|format| difference(format, fourcc, size).is_none()) else {
                continue;
            };
            let listed = catalogue.frame_intervals(&format)?;
            let mut rates: Vec<_> = listed.into_iter().flat_map(rates_of).map(Some).collect();
            if rates.is_empty() || !has_a_rate {
                rates = vec![None];
            }
            let undecodable = BufferReader::new(&format, 0)?.refusal().map(String::from);
            for rate in rates {
                let mode = Mode { rate, ..Mode::of_node(&Variables::default(), &format, None) };
                let Some(name) = mode.name(None, None).filter(|name| names.insert(name.clone())) else {
                    continue;
                };
                modes.push(ListedMode::new(name, &mode, is_free, Vec::new(), undecodable.clone()));
            }
        }
    }
    Ok(modes)
}
