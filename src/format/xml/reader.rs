//! A streaming reader that walks a document's outer elements and builds a tree of each object.
//!
//! Nothing in a DTD is expanded or fetched: an entity other than XML's own five is an error.

use std::io::Read;
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::Event;

use super::builder::{Builder, Step, explain, refuse_forbidden};
use super::element::{Element, Node, Tree};
use super::source::{Position, Source};
use crate::model::limits::VALUE_BYTES;
use crate::support::prefetch::prefetch;

/// Reads a document one object at a time, in bounded memory.
pub struct Reader<'a> {
    events: quick_xml::Reader<Source<'a>>,
    buffer: Vec<u8>,
    builder: Builder,
    /// Where a child ended that was refused after reading had gone on.
    blamed: Option<Position>,
    /// The content of the first and the latest processing instructions addressed to noonday.
    pub instructions: Vec<String>,
    /// The document type declaration, as plain text.
    pub doctype: String,
}

impl<'a> Reader<'a> {
    pub fn new(input: Box<dyn Read + Send + 'a>) -> Result<Self> {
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
            tree.bindings.clone_from(&own.bindings);
            std::mem::swap(&mut tree, own);
            let size = tree.text.len()
                + (tree.nodes.len() + tree.attributes.len() + tree.bindings.len())
                    * size_of::<Node>();
            Ok(Some(((tree, self.events.get_mut().position()), size)))
        };
        let result = prefetch(make, |(tree, position)| {
            each(Element { tree, index: 0 }).inspect_err(|_| blamed = Some(*position))
        });
        self.blamed = blamed;
        result
    }

    /// Recurses no deeper than the builder lets elements nest.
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
                self.builder.text.len() <= VALUE_BYTES,
                "a value is larger than the limit of 1 MiB"
            );
            let node = &mut self.builder.tree.nodes[index];
            (node.text, node.after) = (self.builder.text.clone(), next);
            return Ok(());
        }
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
