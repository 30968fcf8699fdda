//! Builds the tree of nodes from the YAML parser's events, within limits on its size.

use std::fmt::Display;
use std::sync::Arc;

use anyhow::{Error, Result};
use saphyr_parser::{Event, Parser, ScalarStyle};

use super::{Node, NodeContent, at};
use crate::error::Advise;
use crate::host::text::check_decoded;
use crate::notation::{Map, Name};

const MAX_DEPTH: usize = 32;
const MAX_NODES: usize = 200_000;
const MAX_KEYS: usize = 10_000;
/// The key whose text is only a remark, so that stray bytes in it are harmless.
const REMARK: &str = "about";
const QUOTE_IT: &str = "inside [...] and {...}, quote whatever has a comma, a colon or a bracket";

/// Parses `text`, which must hold exactly one document. `file` names it in errors.
pub(super) fn document(file: &str, text: &str) -> Result<Node> {
    let mut reader =
        YamlReader { file: file.into(), events: Parser::new_from_str(text), text, line: 1, nodes: 0 };
    let mut documents: Vec<Node> = Vec::new();
    loop {
        match reader.next()? {
            Event::StreamEnd => {
                return documents.pop().ok_or_else(|| reader.error("the file is empty"));
            }
            Event::DocumentStart(_) if !documents.is_empty() => {
                return Err(reader.error("a second document starts here: put it in a file of its own"));
            }
            Event::StreamStart | Event::DocumentStart(_) | Event::DocumentEnd => {}
            event => documents.push(reader.node(event, 0, "")?),
        }
    }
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
    fn syntax_error(&self, message: &str) -> Error {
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
        self.error(format!("not valid YAML: {message}")).hint(hint)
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
