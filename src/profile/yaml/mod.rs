//! YAML text to typed data, with a file and line for every error. Only this module names a YAML crate.
//!
//! saphyr-parser reads the text into a tree that keeps each node's line, and each scalar as it was written. That pass
//! refuses what would be silently misread: aliases, tags and repeated keys. `typed` then turns the tree into our
//! types.

mod cut;
mod typed;

use std::fmt::Display;
use std::sync::Arc;

use anyhow::{Error, Result};
use saphyr_parser::{Event, Parser, ScalarStyle};
use serde::de::DeserializeOwned;
use serde_path_to_error::Segment;

pub use cut::Pruning;
pub use typed::Typed;

use super::Located;
use crate::error::{Advise, Status};
use crate::host::text::check_decoded;
use crate::notation::{Map, Name};

/// The version of the language, which every file states.
pub const FORMAT: u32 = 1;
const MAX_DEPTH: usize = 32;
const MAX_NODES: usize = 200_000;
const MAX_KEYS: usize = 10_000;
/// Keys whose value picks a kind. A profile that picks another kind than its parent inherits nothing under that key.
const KINDS: [&str; 5] = ["via", "sensor_bus", "source", "framing", "codec"];
/// The key whose text is only a remark, so that stray bytes in it are harmless.
const REMARK: &str = "about";
const QUOTE_IT: &str = "inside [...] and {...}, quote whatever has a comma, a colon or a bracket";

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
        let mut reader =
            YamlReader { file: file.into(), events: Parser::new_from_str(text), text, line: 1, nodes: 0 };
        let mut documents: Vec<Self> = Vec::new();
        loop {
            match reader.next()? {
                Event::StreamEnd => {
                    return documents.pop().ok_or_else(|| reader.error("the file is empty"))?.of_our_format();
                }
                Event::DocumentStart(_) if !documents.is_empty() => {
                    return Err(reader.error("a second document starts here: put it in a file of its own"));
                }
                Event::StreamStart | Event::DocumentStart(_) | Event::DocumentEnd => {}
                event => documents.push(reader.node(event, 0, "")?),
            }
        }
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

/// Builds the tree from the parser's events.
struct YamlReader<'a> {
    file: Arc<str>,
    events: Parser<'a, saphyr_parser::StrInput<'a>>,
    text: &'a str,
    line: usize,
    nodes: usize,
}

impl<'a> YamlReader<'a> {
    fn next(&mut self) -> Result<Event<'a>> {
        match self.events.next() {
            None => Ok(Event::StreamEnd),
            Some(Ok((event, span))) => {
                self.line = span.start.line();
                Ok(event)
            }
            Some(Err(error)) => {
                self.line = error.marker().line();
                Err(self.syntax_error(error.info()))
            }
        }
    }

    /// The parser's complaint, with its likely cause.
    fn syntax_error(&self, complaint: &str) -> Error {
        // The parser may notice a line late.
        let near: Vec<_> = (1..).zip(self.text.lines()).skip(self.line.saturating_sub(2)).take(2).collect();
        for &(number, line) in &near {
            let code = line.split('#').next().and_then(|code| code.split(REMARK).next());
            if let Err(error) = check_decoded(code.unwrap_or_default()) {
                return at(&self.file, number, error);
            }
        }
        // It may also name the start of a value that runs on into a line indented by a tab.
        let mut later = self.text.lines().skip(self.line);
        let has_a_tab = near.iter().any(|(_, line)| line.contains('\t'))
            || later.any(|line| line.trim_start_matches(' ').starts_with('\t'));
        let hint = if self.text.lines().any(|line| line.starts_with("```")) {
            "remove Markdown's ``` lines"
        } else if has_a_tab {
            "write spaces in place of tabs"
        } else {
            QUOTE_IT
        };
        self.error(format!("not valid YAML: {complaint}")).hint(hint)
    }

    fn check_decoded(&self, scalar: &str) -> Result<()> {
        check_decoded(scalar).map_err(|error| at(&self.file, self.line, error))
    }

    /// Reads the node that `event` starts. `key` is its key in a map, or else empty.
    fn node(&mut self, event: Event, depth: usize, key: &str) -> Result<Node> {
        let line = self.line;
        self.nodes += 1;
        let content = match event {
            _ if self.nodes > MAX_NODES => {
                return Err(self.error(format!("a file has at most {MAX_NODES} values")));
            }
            _ if depth > MAX_DEPTH => {
                return Err(self.error(format!("nesting goes deeper than {MAX_DEPTH} levels")));
            }
            Event::Alias(_) => {
                return Err(self.error("aliases are not supported").hint("use `values` or `extends`"));
            }
            Event::Scalar(.., Some(_))
            | Event::SequenceStart(_, Some(_))
            | Event::MappingStart(_, Some(_)) => {
                return Err(self.error("YAML reads `!` as a tag").hint("write `not` in place of `!`"));
            }
            Event::Scalar(text, ScalarStyle::Plain, ..) if text == "~" => NodeContent::Removed,
            Event::Scalar(text, ..) => {
                if !key.eq_ignore_ascii_case(REMARK) {
                    self.check_decoded(&text)?;
                }
                NodeContent::Text(text.into_owned())
            }
            Event::SequenceStart(..) => NodeContent::List(self.items(depth)?),
            Event::MappingStart(..) => NodeContent::Map(self.entries(depth)?),
            _ => return Err(self.error("the file ends too early")),
        };
        Ok(Node { file: self.file.clone(), line, content, is_pruned: false })
    }

    fn items(&mut self, depth: usize) -> Result<Vec<Node>> {
        let mut items = Vec::new();
        loop {
            match self.next()? {
                Event::SequenceEnd => return Ok(items),
                event => items.push(self.node(event, depth + 1, "")?),
            }
        }
    }

    fn entries(&mut self, depth: usize) -> Result<Map<Node>> {
        let mut entries = Map::<Node>::new();
        loop {
            let key = match self.next()? {
                Event::MappingEnd => return Ok(entries),
                Event::Scalar(key, ..) => Name::from(&*key),
                _ => return Err(self.error("a key must be plain text").hint(QUOTE_IT)),
            };
            self.check_decoded(key.as_str())?;
            if let Some(first) = entries.get(&key) {
                return Err(self.error(format!("`{key}` is already given on line {}", first.line)));
            }
            if entries.len() == MAX_KEYS {
                return Err(self.error(format!("a map has at most {MAX_KEYS} keys")));
            }
            let (line, event) = (self.line, self.next()?);
            let node = self.node(event, depth + 1, key.as_str())?;
            entries.insert(key, Node { line, ..node });
        }
    }

    fn error(&self, message: impl Display) -> Error {
        at(&self.file, self.line, Error::msg(message.to_string()))
    }
}
