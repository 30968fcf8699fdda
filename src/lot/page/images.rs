//! Chooses which of a failed unit's plots and pictures go on its page.

use std::fmt::{self, Write};
use std::path::Path;

use anyhow::Result;
use indexmap::IndexSet;

use super::attachments::{self, Thumbnails};
use crate::error::message;
use crate::lot::stored::{StoredRecord, short_message, short_name};
use crate::plot::Escaped;

const MAX_PLOTS: usize = 24;
const MAX_PICTURES: usize = 6;

/// Puts records' files on the page while there is room.
pub struct Images {
    room: usize,
    are_in_full: bool,
    thumbnails: Thumbnails,
}

impl Images {
    pub fn new(room: usize, are_in_full: bool) -> Self {
        Self { room, are_in_full, thumbnails: Thumbnails::default() }
    }

    /// Beside `table` go the plots of what failed, and the pictures. Other plots are folded away below.
    pub fn write(
        &mut self,
        html: &mut String,
        folder: &Path,
        record: &StoredRecord,
        table: &str,
    ) -> fmt::Result {
        let failed = record.measurements.iter().filter(|measurement| !measurement.ok);
        let failed_plots: IndexSet<_> = failed.filter_map(|measurement| measurement.plot.as_ref()).collect();
        writeln!(html, "<div class=\"sides\"><div>{table}</div><div>")?;
        for name in failed_plots.iter().take(MAX_PLOTS) {
            self.figure(html, name, |_| attachments::plot(folder, name))?;
        }
        writeln!(html, "<div class=\"{}\">", if self.are_in_full { "pictures" } else { "picture" })?;
        for name in pictures(record, failed_plots.first().copied()).into_iter().take(if self.are_in_full {
            MAX_PICTURES
        } else {
            1
        }) {
            self.figure(html, name, |thumbnails| thumbnails.of(folder, name))?;
        }
        writeln!(html, "</div></div></div>")?;
        let others: Vec<_> = record
            .files
            .iter()
            .filter(|name| name.ends_with(".svg") && !failed_plots.contains(name))
            .take(MAX_PLOTS)
            .collect();
        if self.are_in_full && !others.is_empty() {
            writeln!(html, "<details><summary>Other plots</summary><div>")?;
            for name in others {
                self.figure(html, name, |_| attachments::plot(folder, name))?;
            }
            writeln!(html, "</div></details>")?;
        }
        Ok(())
    }

    fn figure(
        &mut self,
        html: &mut String,
        name: &str,
        load: impl FnOnce(&mut Thumbnails) -> Result<String>,
    ) -> fmt::Result {
        let name = short_name(name);
        let name = Escaped(&name);
        let reason = match (self.room > 0).then(|| load(&mut self.thumbnails)) {
            Some(Ok(uri)) if uri.len() <= self.room => {
                self.room -= uri.len();
                return writeln!(
                    html,
                    "<figure><img alt=\"{name}\" src=\"{uri}\"/><figcaption>{name}</figcaption></figure>"
                );
            }
            Some(Err(error)) => short_message(&message(&error)),
            _ => {
                self.room = 0;
                "the page is full".into()
            }
        };
        writeln!(html, "<p class=\"note\">{name} is left out: {}.</p>", Escaped(&reason))
    }
}

/// One picture of each capture. The first is the last that was taken before `plot`, or else the last of all.
fn pictures<'a>(record: &'a StoredRecord, plot: Option<&String>) -> Vec<&'a String> {
    let (mut pictures, mut before_plot) = (Vec::<&String>::new(), None);
    for name in &record.files {
        // A burst is `NAME-0.png`, `NAME-1.png` and so on.
        let burst = pictures.last().and_then(|last| last.strip_suffix("-0.png"));
        let is_of_burst = burst.is_some() && burst == name.rsplit_once('-').map(|(stem, _)| stem);
        if Some(name) == plot {
            before_plot = pictures.len().checked_sub(1);
        } else if name.ends_with(".png") && !is_of_burst {
            pictures.push(name);
        }
    }
    if let Some(first) = before_plot.or(pictures.len().checked_sub(1)) {
        pictures[..=first].rotate_right(1);
    }
    pictures
}
