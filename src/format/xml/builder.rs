//! From tags and text to the tree of one object, within limits.

use std::borrow::Cow;
use std::cell::Cell;
use std::sync::Arc;

use anyhow::{Context, Result, anyhow, bail, ensure};
use quick_xml::XmlVersion;
use quick_xml::events::BytesStart;

use super::element::{Attribute, Binding, Node, Tree};
use super::writer::is_forbidden;
use crate::model::limits::{DEPTH, NAMESPACES, OBJECT_PARTS, VALUE_BYTES};

/// Builds the tree of the object that is being read.
#[derive(Default)]
pub struct Builder {
    pub tree: Tree,
    pub depth: usize,

    /// The last start tag was `<empty/>`, whose end is still to be reported.
    pub empty: bool,
    /// Where the text being gathered starts, and where it ends without its padding.
    pub text: std::ops::Range<usize>,
}

/// What the next tag was, or that the document has ended.
pub enum Step {
    Start,
    End,
    Finished,
}

impl Builder {
    /// Adds to the current value. White space around the whole value is no part of it.
    #[inline]
    pub fn literal(&mut self, text: &str) -> Result<()> {
        let text = if self.text.is_empty() { text.trim_ascii_start() } else { text };
        refuse_forbidden(text)?;
        let kept = text.trim_ascii_end().len();
        if kept > 0 {
            self.text.end = self.tree.text.len() + kept;
        }
        self.tree.text.push_str(text);
        Ok(())
    }

    /// Fails if anything but white space has been gathered.
    pub fn refuse_text(&self) -> Result<()> {
        let text = self.tree.text[self.text.clone()].trim_ascii();
        if !text.is_empty() {
            let shown: String = text.chars().take(40).collect();
            bail!("the text {shown:?} stands where only XML elements may");
        }
        Ok(())
    }

    pub fn start(&mut self, tag: &BytesStart) -> Result<Step> {
        while self.tree.bindings.last().is_some_and(|binding| binding.depth > self.depth) {
            Arc::make_mut(&mut self.tree.bindings).pop();
        }
        self.depth += 1;

        ensure!(self.depth <= DEPTH, "elements nest deeper than the limit of {DEPTH}");
        let first = self.tree.attributes.len();
        for attribute in tag.attributes() {
            let attribute = attribute.map_err(|error| explain(error.into()))?;
            ensure!(
                attribute.value.len() <= VALUE_BYTES,
                "an attribute is larger than the limit of 1 MiB"
            );
            let is_special =
                |byte| (byte < 0x20) | (byte == b'&') | (byte == b'<') | (byte == 0xef);
            let mut value = Cow::Borrowed(&*attribute.value);
            if value.bytes().fold(false, |any, byte| any | is_special(byte)) {
                ensure!(!value.contains('<'), "the XML is malformed: an attribute has a <");
                value = attribute.normalized_value(XmlVersion::Implicit1_0).map_err(explain)?;
                refuse_forbidden(&value)?;
            }
            match split_prefix(attribute.key.0).unwrap_or((attribute.key.0, "")) {
                ("xmlns", prefix) => self.bind(prefix, value.trim_ascii())?,
                (_, "schemaLocation" | "noNamespaceSchemaLocation") => {}
                _ => {
                    let name = self.tree.keep(attribute.key.0);
                    let value = self.tree.keep(&value);
                    self.tree.attributes.push(Attribute { name, value, read: Cell::new(false) });
                }
            }
        }
        let (prefix, name) = split_prefix(tag.name().0).unwrap_or(("", tag.name().0));
        let namespace = self
            .tree
            .resolve(prefix)
            .or(prefix.is_empty().then_some(0))
            .with_context(|| format!("the prefix {prefix} is bound to no namespace"))?;
        let name = self.tree.keep(name);
        let Tree { nodes, attributes, .. } = &mut self.tree;
        ensure!(
            nodes.len() + attributes.len() < OBJECT_PARTS,
            "one object has more elements and attributes than the limit of {OBJECT_PARTS}"
        );
        let attributes = first..attributes.len();
        let after = nodes.len() + 1;
        nodes.push(Node { namespace, name, text: 0..0, attributes, after, read: Cell::new(false) });
        Ok(Step::Start)
    }

    fn bind(&mut self, prefix: &str, namespace: &str) -> Result<()> {
        let known = &mut self.tree.namespaces;
        ensure!(
            known.len().max(self.tree.bindings.len()).max(namespace.len()) < NAMESPACES,
            "namespaces are more or longer than the limit of {NAMESPACES}"
        );
        let index = known.iter().position(|other| **other == *namespace).unwrap_or_else(|| {
            Arc::make_mut(known).push(namespace.into());
            known.len() - 1
        });
        let binding = Binding { prefix: prefix.into(), namespace: index, depth: self.depth };
        Arc::make_mut(&mut self.tree.bindings).push(binding);
        Ok(())
    }
}

/// Names are short, so a plain loop beats a search.
#[inline]
fn split_prefix(name: &str) -> Option<(&str, &str)> {
    name.bytes().position(|byte| byte == b':').map(|at| (&name[..at], &name[at + 1..]))
}

#[inline]
pub fn refuse_forbidden(text: &str) -> Result<()> {
    let suspect = text.bytes().fold(false, |any, byte| any | (byte < 0x20) | (byte == 0xef));
    match suspect.then(|| text.chars().find(|c| is_forbidden(*c))).flatten() {
        Some(c) => bail!("the character U+{:04X} is forbidden in XML", u32::from(c)),
        None => Ok(()),
    }
}

/// The parser's error in our own words.
pub fn explain(error: quick_xml::Error) -> anyhow::Error {
    use quick_xml::Error;
    match error {
        Error::Io(error) => anyhow!("{error}"),
        Error::Encoding(_) => anyhow!(
            "the text is not valid UTF-8. A document in another encoding must name it in its \
             XML declaration"
        ),
        Error::Syntax(error) => anyhow!("the XML is malformed or cut short: {error}"),
        error => anyhow!("the XML is malformed: {error}"),
    }
}
