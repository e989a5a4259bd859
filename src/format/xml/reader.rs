//! A streaming reader that walks a document's outer elements and builds a tree of each object.
//!
//! Nothing in a DTD is expanded or fetched: an entity other than XML's own five is an error.

use std::borrow::Cow;
use std::cell::Cell;
use std::io::Read;
use std::sync::Arc;

use anyhow::{Context, Result, anyhow, bail, ensure};
use quick_xml::events::{BytesStart, Event};
use quick_xml::{XmlVersion, escape::resolve_xml_entity};

use super::element::{Attribute, Element, Node, Tree};
use super::source::{Position, Source};
use super::writer::is_forbidden;
use crate::support::relay::relay;

const DEPTH_LIMIT: usize = 32;
const VALUE_LIMIT: usize = 1 << 20;
const ATTRIBUTE_LIMIT: usize = 16 << 10;
/// Of the elements and attributes of one object.
const PARTS_LIMIT: usize = 100_000;
/// Of different namespaces, and of prefixes in scope.
const NAMESPACE_LIMIT: usize = 1024;

pub struct Reader {
    events: quick_xml::Reader<Source>,
    buffer: Vec<u8>,
    builder: Builder,
    /// Where a child ended that was refused after reading had gone on.
    blamed: Option<Position>,
    /// The content of the first and the latest processing instructions addressed to noonday.
    pub instructions: Vec<String>,
    /// The document type declaration, as plain text.
    pub doctype: String,
}

#[derive(Default)]
struct Builder {
    tree: Tree,
    depth: usize,
    /// Prefix, namespace, and the depth of the element that declared it.
    bindings: Vec<(String, usize, usize)>,
    /// The last start tag was `<empty/>`, whose end is still to be reported.
    empty: bool,
    /// Where the text being gathered starts, and where it ends without its padding.
    text: std::ops::Range<usize>,
}

enum Step {
    Start,
    End,
    Finished,
}

impl Reader {
    pub fn new(input: Box<dyn Read + Send>) -> Result<Self> {
        let mut builder = Builder::default();
        builder.tree.namespaces = Arc::new(vec!["".into()]);
        let mut events = quick_xml::Reader::from_reader(Source::new(input)?);
        events.config_mut().check_comments = true;
        Ok(Self {
            events,
            buffer: Vec::new(),
            builder,
            blamed: None,
            instructions: Vec::new(),
            doctype: String::new(),
        })
    }

    pub fn position(&mut self) -> Position {
        self.blamed.unwrap_or_else(|| self.events.get_mut().position())
    }

    /// Moves into the next child of the open element, or says that the open element has ended.
    /// Before the root, its child is the root; after the root, the end is that of the document.
    pub fn enter(&mut self) -> Result<bool> {
        self.events.get_mut().mark();
        let Builder { tree, text, .. } = &mut self.builder;
        tree.text.clear();
        tree.nodes.clear();
        tree.attributes.clear();
        *text = 0..0;
        let step = self.step()?;
        self.builder.refuse_text()?;
        Ok(matches!(step, Step::Start))
    }

    /// The element just entered. It has only its attributes until [`complete`](Self::complete).
    pub fn element(&self) -> Element<'_> {
        Element { tree: &self.builder.tree, index: 0 }
    }

    /// Reads the element just entered to its end.
    pub fn complete(&mut self) -> Result<Element<'_>> {
        self.fill(0)?;
        Ok(self.element())
    }

    /// Hands over each further child of the open element, while another thread reads the next ones.
    pub fn each_child(&mut self, mut each: impl FnMut(Element) -> Result<()>) -> Result<()> {
        let mut blamed = None;
        let make = |spent: Option<(Tree, Position)>| {
            if !self.enter()? {
                return Ok(None);
            }
            self.complete()?;
            let (mut tree, own) = (spent.unwrap_or_default().0, &mut self.builder.tree);
            tree.namespaces.clone_from(&own.namespaces);
            std::mem::swap(&mut tree, own);
            let size =
                tree.text.len() + (tree.nodes.len() + tree.attributes.len()) * size_of::<Node>();
            Ok(Some(((tree, self.events.get_mut().position()), size)))
        };
        let result = relay(make, |(tree, position)| {
            each(Element { tree, index: 0 }).inspect_err(|_| blamed = Some(*position))
        });
        self.blamed = blamed;
        result
    }

    /// Recurses no deeper than [`DEPTH_LIMIT`].
    fn fill(&mut self, index: usize) -> Result<()> {
        loop {
            let next = self.builder.tree.nodes.len();
            self.builder.text = self.builder.tree.text.len()..self.builder.tree.text.len();
            let step = self.step()?;
            if matches!(step, Step::Start) || next > index + 1 {
                self.builder.refuse_text()?;
            }
            if let Step::Start = step {
                self.fill(next)?;
                continue;
            }
            ensure!(
                self.builder.text.len() <= VALUE_LIMIT,
                "a value is larger than the limit of 1 MiB"
            );
            let node = &mut self.builder.tree.nodes[index];
            (node.text, node.after) = (self.builder.text.clone(), next);
            return Ok(());
        }
    }

    /// The namespace that a prefix had in the element last read.
    pub fn namespace_of(&self, prefix: &str) -> Option<&str> {
        self.builder.resolve(prefix).map(|index| &*self.builder.tree.namespaces[index])
    }

    /// Gathers text up to the next tag.
    fn step(&mut self) -> Result<Step> {
        let builder = &mut self.builder;
        if std::mem::take(&mut builder.empty) {
            builder.depth -= 1;
            return Ok(Step::End);
        }
        loop {
            self.buffer.clear();
            match self.events.read_event_into(&mut self.buffer).map_err(explain)? {
                Event::Start(tag) => return builder.start(&tag, false),
                Event::Empty(tag) => return builder.start(&tag, true),
                Event::End(_) => {
                    builder.depth -= 1;
                    return Ok(Step::End);
                }
                Event::Text(text) => builder.literal(&text.xml10_content())?,
                Event::CData(text) => builder.literal(&text.xml10_content())?,
                Event::GeneralRef(reference) => {
                    let c = match reference.resolve_char_ref().map_err(explain)? {
                        Some(c) => c,
                        None => resolve_xml_entity(&reference).and_then(|c| c.chars().next()).with_context(
                            || format!("the entity &{}; is not one of XML's own, and noonday expands no other", &*reference),
                        )?,
                    };
                    refuse_forbidden(c.encode_utf8(&mut [0; 4]))?;
                    builder.tree.text.push(c);
                    builder.text.end = builder.tree.text.len();
                }
                Event::PI(instruction) if instruction.target() == "noonday" => {
                    self.instructions.truncate(1);
                    self.instructions.push(instruction.content().to_owned());
                }
                Event::DocType(text) => self.doctype = text.xml10_content().into_owned(),
                Event::PI(_) | Event::Decl(_) | Event::Comment(_) => {}
                Event::Eof if builder.depth == 0 => return Ok(Step::Finished),
                Event::Eof => bail!("the document is cut short: it ends inside an element"),
            }
        }
    }
}

impl Builder {
    #[inline]
    fn literal(&mut self, text: &str) -> Result<()> {
        let text = if self.text.is_empty() { text.trim_ascii_start() } else { text };
        refuse_forbidden(text)?;
        let kept = text.trim_ascii_end().len();
        if kept > 0 {
            self.text.end = self.tree.text.len() + kept;
        }
        self.tree.text.push_str(text);
        Ok(())
    }

    fn refuse_text(&self) -> Result<()> {
        let text = self.tree.text[self.text.clone()].trim_ascii();
        if !text.is_empty() {
            let shown: String = text.chars().take(40).collect();
            bail!("the text {shown:?} stands where only XML elements may");
        }
        Ok(())
    }

    fn start(&mut self, tag: &BytesStart, empty: bool) -> Result<Step> {
        while self.bindings.pop_if(|binding| binding.2 > self.depth).is_some() {}
        self.depth += 1;
        self.empty = empty;
        ensure!(self.depth <= DEPTH_LIMIT, "elements nest deeper than the limit of {DEPTH_LIMIT}");
        let first = self.tree.attributes.len();
        for attribute in tag.attributes() {
            let attribute = attribute.map_err(|error| explain(error.into()))?;
            ensure!(
                attribute.value.len() <= ATTRIBUTE_LIMIT,
                "an attribute is larger than the limit of 16 KiB"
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
                    let (name, value) = (self.keep(attribute.key.0), self.keep(&value));
                    self.tree.attributes.push(Attribute { name, value, read: Cell::new(false) });
                }
            }
        }
        let (prefix, name) = split_prefix(tag.name().0).unwrap_or(("", tag.name().0));
        let namespace = self
            .resolve(prefix)
            .or(prefix.is_empty().then_some(0))
            .with_context(|| format!("the prefix {prefix} is bound to no namespace"))?;
        let name = self.keep(name);
        let Tree { nodes, attributes, .. } = &mut self.tree;
        ensure!(
            nodes.len() + attributes.len() < PARTS_LIMIT,
            "one object has more elements and attributes than the limit of {PARTS_LIMIT}"
        );
        let (attributes, after) = (first..attributes.len(), nodes.len() + 1);
        nodes.push(Node { namespace, name, text: 0..0, attributes, after, read: Cell::new(false) });
        Ok(Step::Start)
    }

    fn keep(&mut self, text: &str) -> std::ops::Range<usize> {
        self.tree.text.push_str(text);
        self.tree.text.len() - text.len()..self.tree.text.len()
    }

    fn bind(&mut self, prefix: &str, namespace: &str) -> Result<()> {
        let known = &mut self.tree.namespaces;
        ensure!(
            known.len().max(self.bindings.len()).max(namespace.len()) < NAMESPACE_LIMIT,
            "namespaces are more or longer than the limit of {NAMESPACE_LIMIT}"
        );
        let index = known.iter().position(|other| **other == *namespace).unwrap_or_else(|| {
            Arc::make_mut(known).push(namespace.into());
            known.len() - 1
        });
        self.bindings.push((prefix.to_owned(), index, self.depth));
        Ok(())
    }

    fn resolve(&self, prefix: &str) -> Option<usize> {
        self.bindings.iter().rev().find(|binding| binding.0 == prefix).map(|binding| binding.1)
    }
}

/// Names are short, so a plain loop beats a search.
#[inline]
fn split_prefix(name: &str) -> Option<(&str, &str)> {
    name.bytes().position(|byte| byte == b':').map(|at| (&name[..at], &name[at + 1..]))
}

#[inline]
fn refuse_forbidden(text: &str) -> Result<()> {
    let suspect = text.bytes().fold(false, |any, byte| any | (byte < 0x20) | (byte == 0xef));
    match suspect.then(|| text.chars().find(|c| is_forbidden(*c))).flatten() {
        Some(c) => bail!("the character U+{:04X} is forbidden in XML", u32::from(c)),
        None => Ok(()),
    }
}

fn explain(error: quick_xml::Error) -> anyhow::Error {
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
