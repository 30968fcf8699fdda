//! YAML text to typed data, with a file and line for every error. Only this module names a YAML crate.
//!
//! saphyr-parser reads the text into a tree that keeps each node's line, and each scalar as it was written. That pass
//! refuses what would be silently misread: aliases, tags and repeated keys. `typed` then turns the tree into our
//! types.

mod cut;
mod reader;
mod typed;

use std::fmt::Display;
use std::sync::Arc;

use anyhow::{Error, Result};
use serde::de::DeserializeOwned;
use serde_path_to_error::Segment;

pub use cut::Pruning;
pub use typed::Typed;

use super::Located;
use crate::error::{Advise, Status};
use crate::notation::{Map, Name};

/// The version of the language, which every file states.
pub const FORMAT: u32 = 1;
/// Keys whose value picks a kind. A profile that picks another kind than its parent inherits nothing under that key.
const KINDS: [&str; 5] = ["via", "sensor_bus", "source", "framing", "codec"];
/// A YAML value, with the file and line that it came from.
#[derive(Clone, Debug)]
pub struct Node {
    file: Arc<str>,
    line: usize,
    content: NodeContent,
    /// One of its children has been cut out.
    is_pruned: bool,
}

/// The file and line of an error, carried as context in its chain.
#[derive(Clone, Debug)]
pub struct Position {
    pub file: Arc<str>,
    pub line: usize,
}

impl Display for Position {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{}:{}", self.file, self.line)
    }
}

#[derive(Clone, Debug)]
enum NodeContent {
    /// `~`, which removes what was inherited.
    Removed,
    Text(String),
    List(Vec<Node>),
    Map(Map<Node>),
}

impl Node {
    pub fn parse(file: &str, text: &str) -> Result<Self> {
        reader::document(file, text)?.of_our_format()
    }

    fn of_our_format(self) -> Result<Self> {
        let (problem, hint) = match self.text("format") {
            Some(format) if format.parse() == Ok(FORMAT) => return Ok(self),
            Some(other) => (
                format!("this bridgecam reads format {FORMAT}, not {other}"),
                "a newer bridgecam may read it",
            ),
            None => ("the file does not state its format".into(), "start it with `format: 1`"),
        };
        Err(self.locate(&["format"], Error::msg(problem)).hint(hint))
    }

    pub fn has(&self, key: &str) -> bool {
        self.child(key).is_some()
    }

    /// The text under a top-level key.
    pub fn text(&self, key: &str) -> Option<&str> {
        self.child(key)?.as_text()
    }

    pub fn as_text(&self) -> Option<&str> {
        match &self.content {
            NodeContent::Text(text) => Some(text),
            _ => None,
        }
    }

    /// The line of an item in the list under a top-level key.
    pub fn line_of_item(&self, key: &str, index: usize) -> usize {
        let list = self.child(key).unwrap_or(self);
        list.child(&index.to_string()).unwrap_or(list).line
    }

    fn child(&self, key: &str) -> Option<&Self> {
        match &self.content {
            NodeContent::Map(entries) => entries.get(&Name::from(key)),
            NodeContent::List(items) => items.get(key.parse::<usize>().ok()?),
            _ => None,
        }
    }

    /// Merges `child` over this node: maps merge by key, and everything else is replaced.
    pub fn extend(&mut self, child: Self) {
        match (&mut self.content, child.content) {
            (NodeContent::Map(inherited), NodeContent::Map(own)) => {
                (self.file, self.line) = (child.file, child.line);
                for (key, node) in own {
                    let is_kind = KINDS.iter().any(|&kind| key == *kind);
                    match inherited.get_mut(&key) {
                        Some(old) if !is_kind || old.shares_a_key_with(&node) => old.extend(node),
                        _ => {
                            inherited.insert(key, node);
                        }
                    }
                }
            }
            (_, content) => *self = Self { content, ..child },
        }
    }

    fn shares_a_key_with(&self, other: &Self) -> bool {
        matches!(&other.content, NodeContent::Map(keys) if keys.keys().any(|key| self.child(key.as_str()).is_some()))
    }

    pub fn to<T: DeserializeOwned>(&self) -> Result<T> {
        self.read().map_err(|Located { keys, error }| self.locate(&keys, error))
    }

    pub(super) fn read<T: DeserializeOwned>(&self) -> Result<T, Located> {
        serde_path_to_error::deserialize(Typed::Node(self)).map_err(|error| {
            let keys = error.path().iter().filter_map(|segment| match segment {
                Segment::Seq { index } => Some(index.to_string()),
                Segment::Map { key } | Segment::Enum { variant: key } => Some(key.clone()),
                Segment::Unknown => None,
            });
            Located { keys: keys.collect(), error: error.into_inner().into() }
        })
    }

    /// The nodes on the way to `keys`, each with its key.
    fn path_to<'k>(&self, keys: &'k [impl AsRef<str>]) -> Vec<(&'k str, &Self)> {
        let mut path: Vec<(_, &Self)> = Vec::new();
        for key in keys.iter().map(AsRef::as_ref) {
            // A shorthand leaves out a level, so a key that is not there does not end the search.
            let parent = path.last().map_or(self, |last| last.1);
            if let Some(child) = parent.child(key) {
                path.push((key, child));
            }
        }
        path
    }

    /// Whether the node at `keys` comes unchanged from a profile that this one extends.
    pub fn is_inherited(&self, keys: &[String]) -> bool {
        self.path_to(keys).last().is_some_and(|(_, node)| node.file != self.file)
    }

    /// Adds to `error` the file and line of the node at `keys`, or of its nearest ancestor.
    pub fn locate(&self, keys: &[impl AsRef<str>], error: Error) -> Error {
        let (mut node, mut named) = (self, Vec::new());
        for (key, child) in self.path_to(keys) {
            if matches!(node.content, NodeContent::Map(_)) {
                named.push(key);
            }
            node = child;
        }
        let error = if named.is_empty() { error } else { error.context(named.join(".")) };
        at(&node.file, node.line, error)
    }
}

/// Adds a position to `error`, unless the text came from no file.
fn at(file: &Arc<str>, line: usize, error: Error) -> Error {
    let error = if file.is_empty() { error } else { error.context(Position { file: file.clone(), line }) };
    error.status(Status::Usage)
}

pub fn to_text(data: &impl serde::Serialize) -> Result<String> {
    Ok(serde_yaml::to_string(data)?)
}
