//! What `probe` shows of a V4L2 device: its driver, its format and its pipeline.

use std::fmt::{self, Display};

use serde::Serialize;

use super::one_line;
use crate::diagnose::NodeState;
use crate::link::v4l2::{NodeFormat, PadFormat, Pipeline};

#[derive(Serialize)]
pub struct NodeReport {
    driver: String,
    card: String,
    multi_planar: bool,
    /// The adapter on which the sensor's registers are reached.
    i2c: Option<String>,
    format: FormatReport,
    /// Null if the node belongs to no media graph.
    pipeline: Option<PipelineReport>,
}

#[derive(Serialize)]
struct FormatReport {
    name: String,
    fourcc: String,
    width: u32,
    height: u32,
    strides: Vec<u32>,
    #[serde(skip)]
    text: String,
}

#[derive(Serialize)]
struct PipelineReport {
    device: String,
    /// From the sensor to the node.
    links: Vec<LinkReport>,
    /// What would keep a stream from starting in the node's present format, and the command to try.
    obstacle: Option<String>,
    command: Option<String>,
}

#[derive(Serialize)]
struct LinkReport {
    source: PadReport,
    sink: PadReport,
    enabled: bool,
}

#[derive(Serialize)]
struct PadReport {
    entity: String,
    pad: usize,
    /// These are null on a video node, and where the sub-device does not say.
    code: Option<String>,
    width: Option<u32>,
    height: Option<u32>,
    field: Option<&'static str>,
    #[serde(skip)]
    text: String,
}

impl NodeReport {
    pub fn new(NodeState { node, format, pipeline }: &NodeState) -> Self {
        Self {
            card: node.card.clone(),
            multi_planar: node.is_multi_planar,
            i2c: node.i2c.clone(),
            format: FormatReport {
                name: crate::capture::format_name(format.fourcc).to_string(),
                fourcc: format.fourcc.to_string(),
                width: format.width,
                height: format.height,
                strides: format.planes.iter().map(|plane| plane.stride).collect(),
                text: format.to_string(),
            },
            pipeline: pipeline.as_ref().map(|pipeline| PipelineReport::new(pipeline, format)),
            driver: node.driver.clone(),
        }
    }
}

impl PipelineReport {
    fn new(pipeline: &Pipeline, format: &NodeFormat) -> Self {
        let pad = |end: (usize, usize)| {
            let format = pipeline.pad_format(end);
            PadReport {
                entity: pipeline.entities[end.0].name.clone(),
                pad: end.1,
                code: format.map(PadFormat::code_name),
                width: format.map(|format| format.width),
                height: format.map(|format| format.height),
                field: format.and_then(PadFormat::field_name),
                text: pipeline.pad_name(end)
                    + &format.map(|format| format!(" [{format}]")).unwrap_or_default(),
            }
        };
        let links = pipeline.route().into_iter();
        let links = links.map(|link| LinkReport {
            source: pad(link.source),
            sink: pad(link.sink),
            enabled: link.is_enabled,
        });
        let (obstacle, command) = pipeline
            .obstacle(format)
            .map_or((None, None), |obstacle| (Some(obstacle.evidence), obstacle.command));
        Self { device: pipeline.device.clone(), links: links.collect(), obstacle, command }
    }
}

impl Display for NodeReport {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut line = |label: &str, text: String| writeln!(f, "{label:7} {}", one_line(&text));
        let planar = if self.multi_planar { ", multi-planar" } else { "" };
        line("driver", format!("{}: {}{planar}", self.driver, self.card))?;
        line("format", format!("{}, code {}", self.format.name, self.format.text))?;
        let Some(PipelineReport { device, links, obstacle, command }) = &self.pipeline else {
            return line("media", "none: the node belongs to no media graph".into());
        };
        line(
            "media",
            format!("{device}{}", if links.is_empty() { ": no sensor leads to the node" } else { "" }),
        )?;
        for LinkReport { source, sink, enabled } in links {
            line(
                "link",
                format!("{} -> {}{}", source.text, sink.text, if *enabled { "" } else { ", not enabled" }),
            )?;
        }
        if let Some(obstacle) = obstacle {
            line("warning", obstacle.clone())?;
        }
        command.as_ref().map_or(Ok(()), |command| line("try", command.clone()))
    }
}
