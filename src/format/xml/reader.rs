//! A streaming reader that walks a document's outer elements and builds a tree of each object.
//!
//! Nothing in a DTD is expanded or fetched: an entity other than XML's own five is an error.

use std::io::Read;
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::Event;

use super::builder::{Builder, Step, explain, refuse_forbidden};
use super::element::{Element, Tree};
use super::input::{DecodedInput, Position};
use crate::model::limits::VALUE_BYTES;
use crate::support::jobs::{self, Remaining, Threads};

const BATCH_CHILDREN: usize = 512;
const BATCH_BYTES: usize = 512 << 10;
/// The memory of a tree that is larger than this is not used again, or it would stay for ever.
const REUSED_BYTES: usize = 16 << 10;

/// Children that have been read, and wait to be handed over.
#[derive(Default)]
struct Batch {
    /// Each with the position of its end.
    children: Vec<(Tree, Position)>,
    /// How many of them are new. The rest are kept for their memory.
    length: usize,
}

/// Reads a document one object at a time, in bounded memory.
pub struct Reader<'a> {
    events: quick_xml::Reader<DecodedInput<'a>>,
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
        let mut events = quick_xml::Reader::from_reader(DecodedInput::new(input)?);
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
    /// An error in the document comes after all the children before it.
    pub fn each_child(&mut self, mut each: impl FnMut(Element) -> Result<()> + Send) -> Result<()> {
        let mut blamed = None;
        let hand_over = |batch: &mut Batch| {
            for (tree, position) in &batch.children[..batch.length] {
                each(Element { tree, index: 0 }).inspect_err(|_| blamed = Some(*position))?;
            }
            Ok(())
        };
        let read = |batch: &mut Batch| self.read_batch(batch);
        let result = jobs::in_order(Threads::Two, Batch::default, read, |_| Ok(()), hand_over);
        self.blamed = blamed;
        result
    }

    fn read_batch(&mut self, batch: &mut Batch) -> Result<Remaining> {
        let mut bytes = 0;
        batch.length = 0;
        batch.children.retain(|(tree, _)| tree.size() < REUSED_BYTES);
        while batch.length < BATCH_CHILDREN && bytes < BATCH_BYTES {
            if !self.enter()? {
                return Ok(Remaining::Nothing);
            }
            self.complete()?;
            if batch.length == batch.children.len() {
                batch.children.push(Default::default());
            }
            // The builder goes on in the spent tree, with the namespaces that are in scope.
            let (tree, position) = &mut batch.children[batch.length];
            tree.namespaces.clone_from(&self.builder.tree.namespaces);
            tree.bindings.clone_from(&self.builder.tree.bindings);
            std::mem::swap(tree, &mut self.builder.tree);
            *position = self.events.get_mut().position();
            bytes += tree.size();
            batch.length += 1;
        }
        Ok(Remaining::More)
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
            node.text = self.builder.text.clone();
            node.after = next;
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
                Event::Start(tag) => return builder.start(&tag),
                Event::Empty(tag) => {
                    builder.empty = true;
                    return builder.start(&tag);
                }
                Event::End(_) => {
                    builder.depth -= 1;
                    return Ok(Step::End);
                }
                Event::Text(text) => builder.literal(&text.xml10_content())?,
                Event::CData(text) => builder.literal(&text.xml10_content())?,
                Event::GeneralRef(reference) => {
                    let c = match reference.resolve_char_ref().map_err(explain)? {
                        Some(c) => c,
                        None => entity(&reference)?,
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

/// The character for which one of XML's own entities stands.
fn entity(name: &str) -> Result<char> {
    resolve_xml_entity(name).and_then(|text| text.chars().next()).with_context(|| {
        format!("the entity &{name}; is not one of XML's own, and noonday expands no other")
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Reads the children 0, 1, 2 and so on, each on its own line after the root's, until the
    /// document breaks or one is refused. Gives how many were taken, the error and its position.
    fn read_until(broken: usize, refused: usize) -> (usize, String, String) {
        let children: String = (0..broken).map(|number| format!("<a>{number}</a>\n")).collect();
        let document = format!("<all>\n{children}<a>&odd;</a></all>");
        let mut reader = Reader::new(Box::new(document.as_bytes())).unwrap();
        assert!(reader.enter().unwrap());
        let mut taken = 0;
        let result = reader.each_child(|child| {
            assert_eq!(child.text(), taken.to_string());
            ensure!(taken < refused, "refused");
            taken += 1;
            Ok(())
        });
        (taken, result.unwrap_err().to_string(), reader.position().to_string())
    }

    #[test]
    fn every_child_before_an_error_in_the_document_arrives_in_order() {
        let (taken, error, position) = read_until(5000, usize::MAX);
        assert_eq!((taken, position.as_str()), (5000, "line 5002, column 9"));
        assert!(error.starts_with("the entity &odd;"), "{error}");
    }

    #[test]
    fn a_refused_child_is_blamed_though_reading_has_gone_on() {
        for broken in [701, 1100, 5000] {
            let expected = (700, "refused".into(), "line 702, column 11".into());
            assert_eq!(read_until(broken, 700), expected);
        }
    }
}
