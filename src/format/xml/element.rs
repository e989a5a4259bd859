//! One object of a document, as a small tree that remembers which of its parts were read.

use std::cell::Cell;
use std::ops::Range;
use std::sync::Arc;

use anyhow::{Context, Result, anyhow};

use super::writer::Xml;
use crate::model::{Text, Value};

/// Names and values are ranges of one string, so that a tree is reused without allocating.
#[derive(Default)]
pub struct Tree {
    pub text: String,
    pub nodes: Vec<Node>,
    pub attributes: Vec<Attribute>,
    /// Every namespace met so far. The first is the empty one. Trees share the list.
    pub namespaces: Arc<Vec<Arc<str>>>,
    /// The prefixes in scope at the last start tag, outermost first. Trees share this list too.
    pub bindings: Arc<Vec<Binding>>,
}

impl Tree {
    /// Roughly how much memory it fills.
    pub fn size(&self) -> usize {
        let parts = self.nodes.len() + self.attributes.len() + self.bindings.len();
        self.text.len() + parts * size_of::<Node>()
    }

    /// Adds a name or a value to the text, and gives its place there.
    #[inline]
    pub fn keep(&mut self, text: &str) -> Range<usize> {
        self.text.push_str(text);
        self.text.len() - text.len()..self.text.len()
    }

    /// The place of a prefix's namespace in the list.
    pub fn resolve(&self, prefix: &str) -> Option<usize> {
        self.bindings
            .iter()
            .rev()
            .find(|binding| binding.prefix == prefix)
            .map(|binding| binding.namespace)
    }
}

/// A prefix's namespace, and the depth of the element that declared it.
#[derive(Clone)]
pub struct Binding {
    pub prefix: Text,
    pub namespace: usize,
    pub depth: usize,
}

/// Nodes are in document order, so a node's descendants lie between it and `after`.
pub struct Node {
    pub namespace: usize,
    pub name: Range<usize>,
    pub text: Range<usize>,
    pub attributes: Range<usize>,
    pub after: usize,
    pub read: Cell<bool>,
}

/// An attribute, as ranges of its tree's text.
pub struct Attribute {
    pub name: Range<usize>,
    pub value: Range<usize>,
    pub read: Cell<bool>,
}

/// An element of a tree. Asking for a child or an attribute marks that as read.
#[derive(Clone, Copy)]
pub struct Element<'a> {
    pub(super) tree: &'a Tree,
    pub(super) index: usize,
}

impl<'a> Element<'a> {
    fn node(self) -> &'a Node {
        &self.tree.nodes[self.index]
    }

    fn slice(self, range: &Range<usize>) -> &'a str {
        &self.tree.text[range.clone()]
    }

    pub fn name(self) -> &'a str {
        self.slice(&self.node().name)
    }

    pub fn namespace(self) -> &'a str {
        &self.tree.namespaces[self.node().namespace]
    }

    /// The namespace of a prefix that an attribute's value uses, in an object with no children.
    pub fn namespace_of(self, prefix: &str) -> Option<&'a str> {
        self.tree.resolve(prefix).map(|index| &*self.tree.namespaces[index])
    }

    /// Without the white space that pads it, though with any that was written as a reference.
    pub fn text(self) -> &'a str {
        self.slice(&self.node().text)
    }

    fn attributes(self) -> &'a [Attribute] {
        &self.tree.attributes[self.node().attributes.clone()]
    }

    pub fn attribute(self, name: &str) -> Option<&'a str> {
        let text = self.tree.text.as_bytes();
        let found = self.attributes().iter().find(|a| text[a.name.clone()] == *name.as_bytes())?;
        found.read.set(true);
        Some(self.slice(&found.value).trim_ascii())
    }

    /// Each attribute's name and value. This marks none as read.
    pub fn all_attributes(self) -> impl Iterator<Item = (&'a str, &'a str)> {
        self.attributes()
            .iter()
            .map(move |attribute| (self.slice(&attribute.name), self.slice(&attribute.value)))
    }

    /// Its children, none of which is thereby marked as read.
    pub fn unmarked_children(self) -> impl Iterator<Item = Element<'a>> {
        let tree = self.tree;
        let end = self.node().after;
        let inside = move |index: usize| (index < end).then_some(Element { tree, index });
        std::iter::successors(inside(self.index + 1), move |child| inside(child.node().after))
    }

    /// Every element within it, in document order. This marks none as read.
    pub fn descendants(self) -> impl Iterator<Item = Element<'a>> {
        (self.index + 1..self.node().after).map(move |index| Element { tree: self.tree, index })
    }

    fn marked(self) -> Self {
        self.node().read.set(true);
        self
    }

    pub fn children(self) -> impl Iterator<Item = Element<'a>> {
        self.unmarked_children().map(Self::marked)
    }

    pub fn all_in(self, namespace: &'a str, name: &'a str) -> impl Iterator<Item = Element<'a>> {
        let text = self.tree.text.as_bytes();
        self.unmarked_children()
            .filter(move |child| text[child.node().name.clone()] == *name.as_bytes())
            .filter(move |child| child.namespace() == namespace)
            .map(Self::marked)
    }

    /// The children of that name in this element's own namespace.
    pub fn all(self, name: &'a str) -> impl Iterator<Item = Element<'a>> {
        self.all_in(self.namespace(), name)
    }

    pub fn child(self, name: &'a str) -> Option<Element<'a>> {
        self.all(name).next()
    }

    /// This element's text as a value, or none where it is empty.
    pub fn value<V: Value>(self) -> Result<Option<V>> {
        parse(self.name(), self.text())
    }

    pub fn required_value<V: Value>(self) -> Result<V> {
        self.value()?.with_context(|| format!("<{}> is empty", self.name()))
    }

    /// The value of a child that may be missing or empty.
    pub fn optional<V: Value>(self, name: &'a str) -> Result<Option<V>> {
        self.optional_in(self.namespace(), name)
    }

    pub fn optional_in<V: Value>(self, namespace: &'a str, name: &'a str) -> Result<Option<V>> {
        self.all_in(namespace, name).next().map_or(Ok(None), Self::value)
    }

    /// As [`value`](Self::value), for one that can be done without: `faults` takes what is wrong.
    pub fn lenient_value<V: Value>(self, faults: &mut Vec<String>) -> Option<V> {
        self.value().unwrap_or_else(|error| {
            faults.push(format!("{error}, and was left out"));
            None
        })
    }

    /// The value of a child. One that is not valid is left out, and noted in `faults`.
    pub fn lenient<V: Value>(self, name: &'a str, faults: &mut Vec<String>) -> Option<V> {
        self.child(name)?.lenient_value(faults)
    }

    pub fn required<V: Value>(self, name: &'a str) -> Result<V> {
        self.optional(name)?.with_context(|| format!("<{}> has no <{name}>", self.name()))
    }

    pub fn optional_attribute<V: Value>(self, name: &str) -> Result<Option<V>> {
        parse(name, self.attribute(name).unwrap_or_default())
    }

    pub fn required_attribute<V: Value>(self, name: &str) -> Result<V> {
        self.optional_attribute(name)?
            .with_context(|| format!("<{}> has no attribute {name}", self.name()))
    }

    /// This element and all within it, as a document of its own.
    pub fn to_xml(self) -> String {
        let mut xml = Xml::default();
        self.write(None, &mut xml);
        xml.into_string()
    }

    fn write(self, outer_namespace: Option<&str>, xml: &mut Xml) {
        xml.markup("<").text(self.name());
        let declaration = ("xmlns", self.namespace());
        let declaration = (outer_namespace != Some(self.namespace())).then_some(declaration);
        for (name, value) in declaration.into_iter().chain(self.all_attributes()) {
            xml.markup(" ").text(name).markup("=\"").text(value).markup("\"");
        }
        xml.markup(">").text(self.text());
        for child in self.unmarked_children() {
            child.write(Some(self.namespace()), xml);
        }
        xml.markup("</").text(self.name()).markup(">");
    }

    /// Describes each attribute and element in this one that nothing has asked for.
    pub fn unread(self, each: &mut dyn FnMut(String)) {
        for attribute in self.attributes().iter().filter(|attribute| !attribute.read.get()) {
            each(format!("the attribute {} of <{}>", self.slice(&attribute.name), self.name()));
        }
        for child in self.unmarked_children() {
            if child.node().read.get() { child.unread(each) } else { each(child.to_string()) }
        }
    }
}

impl std::fmt::Display for Element<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.namespace() {
            "" => write!(f, "<{}>", self.name()),
            namespace => write!(f, "<{}> of {namespace}", self.name()),
        }
    }
}

fn parse<V: Value>(name: &str, text: &str) -> Result<Option<V>> {
    if text.is_empty() {
        return Ok(None);
    }
    V::from_text(text).map(Some).ok_or_else(|| {
        let shown: String = text.chars().take(255).collect();
        anyhow!("{name} {shown:?} is not {}", V::EXPECTED)
    })
}
