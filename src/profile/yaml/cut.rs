//! Takes a faulty part out of the tree, so that the rest can be checked.

use super::{Node, NodeContent};
use crate::notation::Name;

/// A part that was cut out of the tree.
pub struct Pruning {
    /// The keys that led to it.
    pub path: Vec<Name>,
    node: Node,
}

impl Node {
    /// Takes out the node that `locate` would name, unless that is the whole tree.
    pub fn cut(&mut self, keys: &[String]) -> Option<Pruning> {
        let path: Vec<_> = self.path_to(keys).into_iter().map(|(key, _)| Name::from(key)).collect();
        let (last, above) = path.split_last()?;
        let parent = above.iter().try_fold(self, |node, key| match &mut node.content {
            NodeContent::Map(entries) => entries.get_mut(key),
            NodeContent::List(items) => items.get_mut(key.as_str().parse::<usize>().ok()?),
            _ => None,
        })?;
        parent.is_pruned = true;
        let node = match &mut parent.content {
            NodeContent::Map(entries) => entries.shift_remove(last)?,
            NodeContent::List(items) => items.remove(last.as_str().parse().ok()?),
            _ => return None,
        };
        Some(Pruning { path, node })
    }

    /// This node and all below it, each with its key. The items of a list have the list's key.
    fn all<'a>(&'a self, key: &'a Name) -> Vec<(&'a Name, &'a Self)> {
        let below: Vec<_> = match &self.content {
            NodeContent::Map(entries) => entries.iter().flat_map(|(key, node)| node.all(key)).collect(),
            NodeContent::List(items) => items.iter().flat_map(|node| node.all(key)).collect(),
            _ => Vec::new(),
        };
        [vec![(key, self)], below].concat()
    }
}

impl Pruning {
    /// Whether one of its children was cut earlier, which may be the cause of its own mistake.
    pub fn had_lost_a_child(&self) -> bool {
        self.node.is_pruned
    }

    /// Every key in it, with its text if it has one.
    pub fn entries(&self) -> impl Iterator<Item = (&Name, Option<&str>)> {
        let all = self.path.last().into_iter().flat_map(|key| self.node.all(key));
        all.map(|(key, node)| (key, node.as_text()))
    }
}
