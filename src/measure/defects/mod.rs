//! Counts the pixels that are hot in every frame, or dead in every frame, and the clusters and lines that they form.

mod detector;
mod groups;
mod scale;

use rayon::prelude::*;
use serde_json::{Map, json};

use self::detector::{Detector, Found};
use self::groups::{Group, Groups};
use self::scale::Scale;
use super::{FrameSet, Mark, Outcome, Plot, Reading, Region};

pub fn defects(set: &FrameSet, region: Region) -> Outcome {
    let scale = Scale::of(set, region);
    let Groups { pixels, lines, clusters, singles } = survey(set, region, &scale);
    let listed = lines.listed.iter().chain(&clusters.listed).chain(&singles.listed);
    Ok(reading(pixels, listed, &scale))
}

pub fn defect_clusters(set: &FrameSet, region: Region) -> Outcome {
    let scale = Scale::of(set, region);
    let Groups { clusters, .. } = survey(set, region, &scale);
    Ok(reading(clusters.count, clusters.listed.iter(), &scale))
}

pub fn defect_lines(set: &FrameSet, region: Region) -> Outcome {
    let scale = Scale::for_lines(set, region);
    let Groups { lines, .. } = survey(set, region, &scale);
    Ok(reading(lines.count, lines.listed.iter(), &scale))
}

fn survey(set: &FrameSet, region: Region, scale: &Scale) -> Groups {
    // Demosaicing would smear a defect, so each plane of a mosaic is judged alone. Red, green and blue are one pixel.
    let together = if set.planes()[0].pitch == 1 { set.planes().len() } else { 1 };
    let lasting = |first: usize| {
        let plane = &set.planes()[first];
        let mut frames = set.frames.iter().map(|planes| {
            let levels = scale.levels(&planes[first..][..together]);
            let find = |line_rule| {
                Detector { size: plane.size, levels: &levels, is_even: scale.is_even, line_rule }
                    .find(plane.within(region))
            };
            let mut found = find(scale.line_rule);
            if let Some(rule) = scale.faint_line_rule {
                found.unite(find(rule));
            }
            found
        });
        let mut found: Found = frames.next().unwrap_or_default();
        while !found.pixels.is_empty()
            && let Some(other) = frames.next()
        {
            found.intersect(&other);
        }
        (plane, found)
    };
    let found: Vec<_> = (0..set.planes().len()).into_par_iter().step_by(together).map(lasting).collect();
    Groups::of(&found, set.size)
}

fn reading<'a>(count: usize, listed: impl Iterator<Item = &'a Group> + Clone, scale: &Scale) -> Reading {
    let list = listed.clone().map(|group| {
        let Region { left, top, size } = group.bounds;
        json!({
            "kind": group.kind,
            "state": group.state(),
            "x": left,
            "y": top,
            "width": size.width,
            "height": size.height,
            "pixels": group.pixels(),
        })
    });
    let details = Map::from_iter([
        ("margin".into(), if scale.is_narrow() { "narrow" } else { "wide" }.into()),
        ("defects".into(), list.collect()),
    ]);
    let marks = listed.map(|group| Mark::around(group.bounds, format!("{} {}", group.state(), group.kind)));
    Reading { value: count as f64, details, plot: Some(Plot::Marks(marks.collect())) }
}
