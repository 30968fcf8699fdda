//! Finds profiles by name or path, and follows `extends`.
//!
//! A name is looked up in `BRIDGECAM_PROFILES`, then in the user's configuration folder, then among
//! the profiles built into the binary.

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;
use std::{env, fs};

use anyhow::{Result, anyhow, ensure};
use include_dir::{Dir, include_dir};

use super::abridged::abridge;
use super::amendments::amend;
use super::yaml::Node;
use super::{Bridges, Profile, Side};
use crate::error::{Advise, Status, message};
use crate::host::files::FileClaims;
use crate::host::inputs::Inputs;
use crate::host::text;
use crate::notation::did_you_mean;

/// The profile of a bus with no bridge chip.
pub const BARE_BUS: &str = "i2c-bus";

static BUILT_IN: Dir = include_dir!("$CARGO_MANIFEST_DIR/profiles");
const MAX_LINEAGE: usize = 16;

/// Where a profile's text is.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum ProfileOrigin {
    File(PathBuf),
    BuiltIn(&'static include_dir::File<'static>),
}

impl ProfileOrigin {
    fn path(&self) -> &Path {
        match self {
            Self::File(path) => path,
            Self::BuiltIn(file) => file.path(),
        }
    }

    pub fn name(&self) -> String {
        self.path().file_stem().unwrap_or_default().to_string_lossy().to_lowercase()
    }

    fn is_built_in(&self) -> bool {
        matches!(self, Self::BuiltIn(_))
    }

    fn text(&self, inputs: &Inputs) -> Result<String> {
        match self {
            Self::File(path) => inputs.profile_text(path),
            Self::BuiltIn(file) => Ok(text::decode(file.contents()).into()),
        }
    }

    fn read(&self, inputs: &Inputs) -> Result<Node> {
        self.parse(&self.text(inputs)?)
    }

    fn parse(&self, text: &str) -> Result<Node> {
        let kind = if self.is_built_in() { "built-in " } else { "" };
        Node::parse(&format!("{kind}{}", self.path().display()), text)
    }
}

/// A profile that can be found by name.
pub struct Listed {
    pub name: String,
    /// `None` if it is built in.
    pub file: Option<PathBuf>,
    pub profile: Result<Arc<Profile>>,
}

/// Finds, loads and checks profiles: the user's, a trace's, and the built-in ones.
#[derive(Clone)]
pub struct Library {
    pub inputs: Inputs,
    /// Every profile that has a name, in the order in which they are searched.
    named: Vec<ProfileOrigin>,
    /// The files that came in a trace. They are untrusted, so they may not refer to a file on this machine.
    from_trace: Vec<PathBuf>,
    /// Whether built-in profiles are [amended](super::amendments) to send what release 0.1.0 sent.
    is_for_format_1: bool,
    /// A cache of the loaded profiles that are wholly built in.
    built: Rc<RefCell<Vec<Arc<Profile>>>>,
}

impl Library {
    pub fn new(claims: &FileClaims) -> Self {
        let mut folders: Vec<_> =
            env::var_os("BRIDGECAM_PROFILES").iter().flat_map(env::split_paths).collect();
        folders.extend(configuration_folder().map(|folder| folder.join("bridgecam").join("profiles")));
        let folders =
            folders.iter().flat_map(|folder| ["", "bridges", "sensors"].map(|inner| folder.join(inner)));
        Self::of(Inputs::new(claims), folders.flat_map(|folder| yaml_files(&folder)).collect())
    }

    /// A library that searches the files in `named`, and then the built-in profiles. Any file that `inputs` already
    /// holds is taken to be from a trace.
    pub fn of(inputs: Inputs, named: Vec<PathBuf>) -> Self {
        let built_in = BUILT_IN.dirs().flat_map(Dir::files).map(ProfileOrigin::BuiltIn);
        let from_trace = inputs.files().into_keys().collect();
        let named = named.into_iter().map(ProfileOrigin::File).chain(built_in).collect();
        Self { inputs, named, from_trace, is_for_format_1: false, built: Rc::default() }
    }

    /// For a trace of format 1.
    pub fn for_format_1(self) -> Self {
        Self { is_for_format_1: true, built: Rc::default(), ..self }
    }

    /// The user's files that can be found by name.
    pub fn named_files(&self) -> impl Iterator<Item = &Path> {
        self.named.iter().filter(|origin| !origin.is_built_in()).map(ProfileOrigin::path)
    }

    pub fn has(&self, name: &str) -> bool {
        self.named.iter().any(|origin| origin.name().eq_ignore_ascii_case(name))
    }

    /// Whether `name` can be loaded without opening a file on this machine that a trace chose.
    pub fn is_safe_to_load(&self, name: &str) -> bool {
        !is_a_path(name) || self.from_trace.contains(&name.into())
    }

    pub(super) fn origin(&self, name: &str) -> Result<ProfileOrigin> {
        self.find(name, Path::new(""), &[])
    }

    /// Loads and checks the profile with this name or path.
    pub fn load_any(&self, name: &str) -> Result<Arc<Profile>> {
        Ok(self.build(self.origin(name)?)?.unabridged())
    }

    /// The text of a profile's own file, even if it has mistakes.
    pub fn text(&self, name: &str) -> Result<String> {
        self.origin(name)?.text(&self.inputs)
    }

    /// The profiles that no earlier one of the same name hides.
    fn visible(&self) -> impl Iterator<Item = &ProfileOrigin> {
        let mut by_name = indexmap::IndexMap::new();
        for origin in &self.named {
            by_name.entry(origin.name()).or_insert(origin);
        }
        by_name.into_values()
    }

    pub fn list(&self) -> impl Iterator<Item = Listed> {
        self.visible().map(|origin| Listed {
            name: origin.name(),
            file: (!origin.is_built_in()).then(|| origin.path().into()),
            profile: self.build(origin.clone()),
        })
    }

    /// Like `load_any`, but the profile must be for `side`, and may be abridged.
    pub fn load(&self, name: &str, side: Side) -> Result<Arc<Profile>> {
        let profile = self.build(self.origin(name)?)?;
        if profile.side() != side {
            let wrong =
                format!("`{name}` is a {} profile, not a {} profile", profile.side().name(), side.name());
            return Err(Status::Usage
                .error(wrong)
                .hint("-p takes the bridge's profile, and --sensor the sensor's"));
        }
        Ok(profile)
    }

    /// The sensors that a bridge looks for.
    pub fn sensors_of(&self, bridge: &Profile) -> impl Iterator<Item = Result<Arc<Profile>>> {
        bridge.sensors.keys().map(|name| {
            if !self.is_safe_to_load(name.as_str()) {
                return Err(
                    Status::Usage.error(format!("{} lists the sensor `{name}` by its path", bridge.name))
                )
                .hint("put the file in a folder of BRIDGECAM_PROFILES, and list its name");
            }
            self.load(name.as_str(), Side::Sensor)
        })
    }

    /// The candidate bridges: the one that the user named, or else all of them.
    pub fn bridges_or(&self, given: Option<Arc<Profile>>) -> Bridges {
        // A fork, since only the profile that is finally used belongs in a trace: see `note_use_of`.
        let library = Self { inputs: self.inputs.fork(), ..self.clone() };
        let built_in_sensor = |origin: &ProfileOrigin| matches!(origin, ProfileOrigin::BuiltIn(file) if file.path().starts_with("sensors"));
        let origins = self.visible().filter(|origin| !built_in_sensor(origin));
        Bridges::new(library, given, origins.cloned())
    }

    /// Reads every file that a camera with this bridge may need, so that a trace lists them.
    pub fn note_use_of(&self, bridge: &Profile) {
        // What cannot be read is reported when it is needed.
        for origin in bridge.lineage.iter().filter(|origin| !origin.is_built_in()) {
            _ = origin.read(&self.inputs);
        }
        // Without a file of the user's, every sensor is built in, and loading them all would only cost time.
        if self.named_files().next().is_some() || !bridge.lineage.iter().all(ProfileOrigin::is_built_in) {
            for _loaded in self.sensors_of(bridge) {}
        }
    }

    /// The text of a profile, and of those that it extends.
    pub fn texts_of(&self, profile: &Profile) -> Result<Vec<String>> {
        profile.lineage.iter().map(|origin| origin.text(&self.inputs)).collect()
    }

    /// The files of a profile and of those that it extends, without the built-in ones.
    pub fn files_of(&self, profile: &Profile) -> Vec<PathBuf> {
        let files = profile.lineage.iter().filter(|origin| !origin.is_built_in());
        files.map(|origin| origin.path().into()).collect()
    }

    /// The name or path that loads this profile.
    pub fn name_of(&self, profile: &Profile) -> String {
        match profile.lineage.first() {
            Some(origin) if self.named.contains(origin) => origin.name(),
            Some(origin) => origin.path().display().to_string(),
            None => profile.name.clone(),
        }
    }

    pub(super) fn build(&self, origin: ProfileOrigin) -> Result<Arc<Profile>> {
        if let Some(profile) = self.built.borrow().iter().find(|profile| profile.lineage[0] == origin) {
            return Ok(profile.clone());
        }
        let profile = self.assemble(origin)?;
        if profile.lineage.iter().all(ProfileOrigin::is_built_in) {
            self.built.borrow_mut().push(profile.clone());
        }
        Ok(profile)
    }

    fn assemble(&self, origin: ProfileOrigin) -> Result<Arc<Profile>> {
        let text = if origin.is_built_in() { abridge(&origin.text(&self.inputs)?) } else { None };
        let Some(text) = text else { return self.assemble_whole(origin) };
        let (node, name, lineage) = self.merge_node(origin.parse(&text)?, origin)?;
        let profile = Arc::unwrap_or_clone(Profile::new(&node, name, lineage)?);
        Ok(Profile { is_abridged: true, ..profile }.into())
    }

    pub(super) fn assemble_whole(&self, origin: ProfileOrigin) -> Result<Arc<Profile>> {
        let (node, name, lineage) = self.merge(origin)?;
        Profile::new(&node, name, lineage)
    }

    /// Merges a profile's YAML over the profiles that it extends. Returns the tree, the profile's name and its
    /// lineage.
    pub(super) fn merge(&self, origin: ProfileOrigin) -> Result<(Node, String, Vec<ProfileOrigin>)> {
        self.merge_node(self.read(&origin)?, origin)
    }

    fn read(&self, origin: &ProfileOrigin) -> Result<Node> {
        let mut node = origin.read(&self.inputs)?;
        if self.is_for_format_1 && origin.is_built_in() {
            amend(&origin.name(), &mut node)?;
        }
        Ok(node)
    }

    fn merge_node(
        &self,
        mut node: Node,
        origin: ProfileOrigin,
    ) -> Result<(Node, String, Vec<ProfileOrigin>)> {
        let name = node.text("name").map_or_else(|| origin.name(), String::from);
        let (mut lineage, mut children) = (vec![origin], Vec::new());
        while let Some(parent) = node.text("extends") {
            let origin = self.parent(parent, &lineage).map_err(|error| node.locate(&["extends"], error))?;
            children.push(std::mem::replace(&mut node, self.read(&origin)?));
            lineage.push(origin);
        }
        for child in children.into_iter().rev() {
            node.extend(child);
        }
        Ok((node, name, lineage))
    }

    fn parent(&self, name: &str, lineage: &[ProfileOrigin]) -> Result<ProfileOrigin> {
        ensure!(
            lineage.len() <= MAX_LINEAGE,
            "`extends` goes round in a circle, or through more than {MAX_LINEAGE} profiles"
        );
        // Every file that is read may go into traces, which users share. So a profile must not pull in just any file.
        ensure!(!is_a_path(name) || is_yaml(Path::new(name)), "a profile extends only a .yaml file");
        let child = lineage.last().map_or(Path::new(""), ProfileOrigin::path);
        if let Some(parent) = self.parent_in_trace(name, child, lineage) {
            return Ok(parent);
        }
        let parent = self.find(name, child.parent().unwrap_or(child), lineage)?;
        let in_trace = |path: &Path| self.from_trace.iter().any(|file| file == path);
        let leaves_the_trace =
            in_trace(child) && matches!(&parent, ProfileOrigin::File(path) if !in_trace(path));
        ensure!(!leaves_the_trace, "the trace does not hold {}", parent.path().display());
        Ok(parent)
    }

    /// The copy in a trace that `child`, another such copy, extends by the path `name`. Copies may have lost their
    /// folders, but they are in the order in which they were read, so a parent usually follows its child.
    fn parent_in_trace(&self, name: &str, child: &Path, taken: &[ProfileOrigin]) -> Option<ProfileOrigin> {
        let at = self.from_trace.iter().position(|file| file == child && is_a_path(name))?;
        let stated = child.parent()?.join(name);
        let exact = self.from_trace.iter().find(|file| **file == stated);
        let candidates = self.from_trace.get(at + 1).into_iter().chain(exact).chain(&self.from_trace);
        candidates
            .filter(|file| file.file_name() == stated.file_name())
            .map(|file| ProfileOrigin::File(file.clone()))
            .find(|origin| !taken.contains(origin))
    }

    /// Skips `taken`, so that a user's `ov7620.yaml` can extend the built-in `ov7620`.
    fn find(&self, name: &str, folder: &Path, taken: &[ProfileOrigin]) -> Result<ProfileOrigin> {
        if is_a_path(name) {
            return Ok(ProfileOrigin::File(self.inputs.resolve(&folder.join(name))));
        }
        let mut named =
            self.named.iter().filter(|origin| origin.name().eq_ignore_ascii_case(name)).peekable();
        if named.peek().is_some() {
            let untaken = named.find(|origin| !taken.contains(origin));
            return untaken.cloned().ok_or_else(|| anyhow!("`extends` goes round in a circle"));
        }
        let names: Vec<_> = self.named.iter().map(ProfileOrigin::name).collect();
        let hint = did_you_mean(name, &names)
            .unwrap_or_else(|| format!("give a file's path, or one of {}", names.join(", ")));
        Err(Status::Usage.error(format!("there is no profile `{name}`")).hint(hint))
    }
}

/// The built-in profiles that state this top-level key themselves, each read as far as `T` goes.
pub(super) fn built_in_with_key<T: serde::de::DeserializeOwned>(key: &str) -> impl Iterator<Item = T> {
    let line = format!("\n{key}:");
    let texts = BUILT_IN.dirs().flat_map(Dir::files).filter_map(include_dir::File::contents_utf8);
    texts
        .filter(move |text| text.contains(&line))
        .map(|text| Node::parse("", text).and_then(|node| node.to()).expect("a built-in profile is valid"))
}

/// Warns of a profile that fails to load, and goes on. Use it where the user did not ask for that profile by name.
pub fn unless_broken(loaded: Result<Arc<Profile>>) -> Option<Arc<Profile>> {
    loaded.inspect_err(|error| log::warn!("a profile was left out: {}", message(error))).ok()
}

fn is_a_path(name: &str) -> bool {
    name.contains(['/', '\\']) || is_yaml(Path::new(name))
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
