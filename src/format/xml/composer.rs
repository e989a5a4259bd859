//! The tree of an object that does not come as XML, or not in the form that is to be read.

use std::cell::Cell;
use std::sync::Arc;

use super::element::{Attribute, Element, Node, Tree};

/// Puts a tree together from elements in document order. Its memory serves one tree after another.
#[derive(Default)]
pub struct Composer {
    tree: Tree,
    /// The elements that have not been closed, outermost first.
    open: Vec<usize>,
}

impl Composer {
    /// Forgets the tree before, and opens the root of the next.
    pub fn begin(&mut self, namespace: &str, name: &str) -> &mut Self {
        self.tree.text.clear();
        self.tree.nodes.clear();
        self.tree.attributes.clear();
        self.open.clear();
        self.open_in(namespace, name)
    }

    pub fn open_in(&mut self, namespace: &str, name: &str) -> &mut Self {
        let known = &mut self.tree.namespaces;
        let index = known.iter().position(|other| **other == *namespace).unwrap_or_else(|| {
            Arc::make_mut(known).push(namespace.into());
            known.len() - 1
        });
        self.push(index, name)
    }

    /// Opens an element in the namespace of the one that holds it.
    pub fn open(&mut self, name: &str) -> &mut Self {
        let namespace = self.open.last().map_or(0, |outer| self.tree.nodes[*outer].namespace);
        self.push(namespace, name)
    }

    fn push(&mut self, namespace: usize, name: &str) -> &mut Self {
        let name = self.tree.keep(name);
        let Tree { nodes, attributes, .. } = &mut self.tree;
        let attributes = attributes.len()..attributes.len();
        self.open.push(nodes.len());
        let after = nodes.len() + 1;
        nodes.push(Node { namespace, name, text: 0..0, attributes, after, read: Cell::new(false) });
        self
    }

    /// For the element just opened. An attribute with no value is left out.
    pub fn attribute(&mut self, name: &str, value: &str) -> &mut Self {
        if !value.is_empty() {
            let name = self.tree.keep(name);
            let value = self.tree.keep(value);
            self.tree.attributes.push(Attribute { name, value, read: Cell::new(false) });
            if let Some(node) = self.tree.nodes.last_mut() {
                node.attributes.end += 1;
            }
        }
        self
    }

    pub fn close(&mut self) -> &mut Self {
        self.close_with("")
    }

    /// Gives the open element its text, and closes it.
    pub fn close_with(&mut self, text: &str) -> &mut Self {
        if let Some(index) = self.open.pop() {
            self.tree.nodes[index].text = self.tree.keep(text);
            self.tree.nodes[index].after = self.tree.nodes.len();
        }
        self
    }

    /// An element that is left out where it has no text.
    pub fn leaf(&mut self, name: &str, text: &str) -> &mut Self {
        if text.is_empty() { self } else { self.open(name).close_with(text) }
    }

    /// As [`leaf`](Self::leaf), in another namespace.
    pub fn leaf_in(&mut self, namespace: &str, name: &str, text: &str) -> &mut Self {
        if text.is_empty() { self } else { self.open_in(namespace, name).close_with(text) }
    }

    /// Closes the root, and gives it.
    pub fn finish(&mut self) -> Element<'_> {
        while !self.open.is_empty() {
            self.close();
        }
        Element { tree: &self.tree, index: 0 }
    }
}
