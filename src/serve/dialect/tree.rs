//! An answer as a tree, which is written as XML or as JSON. Names are our own constants, and
//! everything else is escaped.

use std::fmt::Display;

use serde_json::{Map, Value};

use crate::format::xml::{Attributes, Content, ElementSink, Xml};

/// An element, with its text or its children.
#[derive(Default)]
pub struct Node {
    prefix: &'static str,
    name: &'static str,
    attributes: Vec<(&'static str, Option<String>)>,
    text: Option<String>,
    children: Vec<Node>,
    /// In JSON it is an item of an array, even if it is the only one.
    repeats: bool,
}

impl Node {
    pub fn new(name: &'static str) -> Self {
        Self { name, ..Self::default() }
    }

    pub fn leaf(name: &'static str, text: impl Display) -> Self {
        Self { text: Some(text.to_string()), ..Self::new(name) }
    }

    /// The prefix of this element and those in it.
    pub fn prefixed(self, prefix: &'static str) -> Self {
        Self { prefix, ..self }
    }

    pub fn with(self, attribute: &'static str, value: impl Display) -> Self {
        self.maybe_with(attribute, Some(value))
    }

    pub fn maybe_with(mut self, attribute: &'static str, value: Option<impl Display>) -> Self {
        self.attributes.push((attribute, value.map(|value| value.to_string())));
        self
    }

    pub fn child(mut self, child: impl Into<Option<Node>>) -> Self {
        self.children.extend(child.into());
        self
    }

    /// A child with only text, or none where there is no value.
    pub fn value(self, name: &'static str, value: Option<impl Display>) -> Self {
        self.child(value.map(|value| Self::leaf(name, value)))
    }

    pub fn children(mut self, children: impl IntoIterator<Item = Node>) -> Self {
        self.children.extend(children);
        self
    }

    /// Children of a kind that repeats.
    pub fn each(self, children: impl IntoIterator<Item = Node>) -> Self {
        self.children(children.into_iter().map(|child| Self { repeats: true, ..child }))
    }

    /// Adds the children that `fill` gives to a sink.
    pub fn fill(self, fill: impl FnOnce(&mut NodeSink)) -> Self {
        let mut sink = NodeSink::default();
        fill(&mut sink);
        self.children(sink.nodes)
    }

    /// Itself, unless there is nothing in it.
    pub fn filled(self) -> Option<Self> {
        (!self.children.is_empty()).then_some(self)
    }

    pub fn document(&self) -> String {
        let mut xml = Xml::default();
        self.write(xml.markup("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"), "", 0);
        xml.into_string()
    }

    fn write(&self, xml: &mut Xml, inherited: &'static str, depth: usize) {
        let prefix = if self.prefix.is_empty() { inherited } else { self.prefix };
        let colon = if prefix.is_empty() { "" } else { ":" };
        let indent = &"                    "[..2 * depth.min(10)];
        xml.markup(indent).markup("<").markup(prefix).markup(colon).markup(self.name);
        for (name, value) in &self.attributes {
            if let Some(value) = value {
                xml.markup(" ").markup(name).markup("=\"").text(value).markup("\"");
            }
        }
        if let Some(text) = &self.text {
            xml.markup(">").text(text);
        } else if self.children.is_empty() {
            xml.markup("/>\n");
            return;
        } else {
            xml.markup(">\n");
            for child in &self.children {
                child.write(xml, prefix, depth + 1);
            }
            xml.markup(indent);
        }
        xml.markup("</").markup(prefix).markup(colon).markup(self.name).markup(">\n");
    }

    /// An element that can have attributes or children is an object, with any text as `value`.
    pub fn json(&self) -> Value {
        if let Some(text) = &self.text
            && self.attributes.is_empty()
        {
            return text.as_str().into();
        }
        let mut object = Map::new();
        if !self.prefix.is_empty() {
            object.insert("kind".into(), self.prefix.into());
        }
        for (name, value) in self.attributes.iter().filter(|(name, _)| !name.starts_with("xmlns")) {
            object.extend(value.as_deref().map(|value| (name.to_string(), value.into())));
        }
        object.extend(self.text.as_deref().map(|text| ("value".to_owned(), text.into())));
        for child in &self.children {
            let place = object.entry(child.name).or_insert(if child.repeats {
                Value::Array(Vec::new())
            } else {
                Value::Null
            });
            match place {
                Value::Array(items) => items.push(child.json()),
                _ => *place = child.json(),
            }
        }
        object.into()
    }
}

/// Gathers elements as nodes.
#[derive(Default)]
pub struct NodeSink {
    nodes: Vec<Node>,
    prefix: &'static str,
    next_repeats: bool,
}

impl NodeSink {
    fn node(&mut self, name: &'static str, attributes: Attributes) -> Node {
        let repeats = std::mem::take(&mut self.next_repeats);
        let node = Node { prefix: self.prefix, repeats, ..Node::new(name) };
        attributes.iter().fold(node, |node, (name, value)| node.maybe_with(name, *value))
    }
}

impl ElementSink for NodeSink {
    fn parent(&mut self, name: &'static str, attributes: Attributes, fill: impl FnOnce(&mut Self)) {
        let node = self.node(name, attributes).fill(fill);
        self.nodes.push(node);
    }

    fn element(
        &mut self,
        name: &'static str,
        attributes: Attributes,
        value: Option<&(impl Content + ?Sized)>,
    ) {
        let node = Node { text: value.map(ToString::to_string), ..self.node(name, attributes) };
        self.nodes.push(node);
    }

    fn prefixed(&mut self, prefix: &'static str, fill: impl FnOnce(&mut Self)) {
        let outer = std::mem::replace(&mut self.prefix, prefix);
        fill(self);
        self.prefix = outer;
    }

    fn repeating(&mut self) -> &mut Self {
        self.next_repeats = true;
        self
    }
}
