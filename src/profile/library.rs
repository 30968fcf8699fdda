//! Finds profiles by name or path, and follows `extends`.
//!
//! A name is looked up in `BRIDGECAM_PROFILES`, then in the user's configuration folder, then among
//! the profiles built into the binary.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{env, fs};

use anyhow::{Result, anyhow};
use include_dir::{Dir, include_dir};

use super::yaml::Node;
use super::{Profile, Side, UsbId};
use crate::error::{Advise, Status, message};
use crate::notation::did_you_mean;
use crate::text;

static BUILT_IN: Dir = include_dir!("$CARGO_MANIFEST_DIR/profiles");
const LONGEST_LINEAGE: usize = 16;
const FORMAT: &str = "1";

/// Where a profile's text is.
#[derive(Clone, Debug, PartialEq)]
enum Origin {
    File(PathBuf),
    BuiltIn(&'static include_dir::File<'static>),
}

impl Origin {
    fn path(&self) -> &Path {
        match self {
            Self::File(path) => path,
            Self::BuiltIn(file) => file.path(),
        }
    }

    fn name(&self) -> String {
        self.path().file_stem().unwrap_or_default().to_string_lossy().to_lowercase()
    }

    fn read(&self) -> Result<Node> {
        let (label, bytes) = match self {
            Self::File(path) => (path.display().to_string(), text::read_bytes(path).status(Status::Usage)?),
            Self::BuiltIn(file) => (format!("built-in {}", file.path().display()), file.contents().to_vec()),
        };
        let node = Node::parse(&label, &text::decode(&bytes))?;
        match node.text("format") {
            Some(FORMAT) => Ok(node),
            Some(other) => Err(node
                .locate(&["format"], anyhow!("this bridgecam reads profiles of format {FORMAT}, not {other}"))
                .hint("a newer bridgecam may read it")),
            None => {
                Err(node.locate(&["format"], anyhow!("no `format`")).hint("start the file with `format: 1`"))
            }
        }
    }
}

/// Every profile that has a name, in the order in which they are searched.
pub struct Library(Vec<Origin>);

impl Library {
    pub fn new() -> Self {
        let mut folders: Vec<_> =
            env::var_os("BRIDGECAM_PROFILES").iter().flat_map(env::split_paths).collect();
        folders.extend(configuration_folder().map(|folder| folder.join("bridgecam").join("profiles")));
        let folders =
            folders.iter().flat_map(|folder| ["", "bridges", "sensors"].map(|inner| folder.join(inner)));
        let mut origins: Vec<_> = folders.flat_map(|folder| yaml_files(&folder)).map(Origin::File).collect();
        origins.extend(BUILT_IN.dirs().flat_map(Dir::files).map(Origin::BuiltIn));
        Self(origins)
    }

    /// Loads and checks the profile with this name or path, which must be for `side`.
    pub fn load(&self, name: &str, side: Side) -> Result<Arc<Profile>> {
        let profile = self.build(self.find(name, Path::new(""), &[])?)?;
        if profile.side() != side {
            let wrong =
                format!("`{name}` is a {} profile, not a {} profile", profile.side().name(), side.name());
            return Err(Status::Usage
                .error(wrong)
                .hint("-p takes the bridge's profile, and --sensor the sensor's"));
        }
        Ok(profile)
    }

    /// Every bridge profile, the user's own first. A broken one is reported and left out.
    pub fn bridges(&self) -> Vec<Arc<Profile>> {
        let mut seen = std::collections::HashSet::new();
        let built_in_sensor =
            |origin: &Origin| matches!(origin, Origin::BuiltIn(file) if file.path().starts_with("sensors"));
        let origins = self.0.iter().filter(|origin| seen.insert(origin.name()) && !built_in_sensor(origin));
        let loaded = origins.filter_map(|origin| {
            let skip = |error: &_| log::warn!("a profile was left out: {}", message(error));
            self.build(origin.clone()).inspect_err(skip).ok()
        });
        loaded.filter(|profile| profile.side() == Side::Bridge).collect()
    }

    fn build(&self, origin: Origin) -> Result<Arc<Profile>> {
        let mut node = origin.read()?;
        let name = node.text("name").map_or_else(|| origin.name(), String::from);
        let (mut lineage, mut children) = (vec![origin], Vec::new());
        while let (Some(parent), Some(child)) = (node.text("extends"), lineage.last()) {
            let folder = child.path().parent().unwrap_or(Path::new(""));
            let origin = match self.find(parent, folder, &lineage) {
                _ if lineage.len() > LONGEST_LINEAGE => Err(anyhow!("`extends` goes round in a circle")),
                found => found,
            };
            let origin = origin.map_err(|error| node.locate(&["extends"], error))?;
            children.push(std::mem::replace(&mut node, origin.read()?));
            lineage.push(origin);
        }
        children.into_iter().rev().for_each(|child| node.extend(child));
        Profile::new(&node, name, lineage.iter().map(Origin::name).collect())
    }

    /// Skips `taken`, so that a user's `ov7620.yaml` can extend the built-in `ov7620`.
    fn find(&self, name: &str, folder: &Path, taken: &[Origin]) -> Result<Origin> {
        if name.contains(['/', '\\']) || is_yaml(Path::new(name)) {
            return Ok(Origin::File(folder.join(name)));
        }
        let mut named = self.0.iter().filter(|origin| origin.name().eq_ignore_ascii_case(name)).peekable();
        if named.peek().is_some() {
            let untaken = named.find(|origin| !taken.contains(origin));
            return untaken.cloned().ok_or_else(|| anyhow!("`extends` goes round in a circle"));
        }
        let names: Vec<_> = self.0.iter().map(Origin::name).collect();
        let hint = did_you_mean(name, &names)
            .unwrap_or_else(|| format!("give a file's path, or one of {}", names.join(", ")));
        Err(Status::Usage.error(format!("there is no profile `{name}`")).hint(hint))
    }
}

/// The first of `bridges` that lists this id.
pub fn matching(bridges: &[Arc<Profile>], id: UsbId) -> Option<&Arc<Profile>> {
    bridges.iter().find(|bridge| bridge.links.usb.as_ref().is_some_and(|usb| usb.ids.contains(&id)))
}

fn is_yaml(path: &Path) -> bool {
    path.extension()
        .is_some_and(|extension| ["yaml", "yml"].iter().any(|yaml| extension.eq_ignore_ascii_case(yaml)))
}

fn yaml_files(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut files: Vec<_> = entries.map(|entry| entry.path()).filter(|path| is_yaml(path)).collect();
    files.sort();
    files
}

fn configuration_folder() -> Option<PathBuf> {
    let stated = env::var_os(if cfg!(windows) { "APPDATA" } else { "XDG_CONFIG_HOME" });
    stated
        .filter(|folder| !folder.is_empty())
        .map(PathBuf::from)
        .or_else(|| Some(env::home_dir()?.join(".config")))
}
