//! The three ways to ask: a line, parameters, and posted XML.

use anyhow::{Context, Result, ensure};

use super::words::Language;
use crate::format::xml::Reader;
use crate::model::DomainName;
use crate::serve::dialect::parse;
use crate::serve::dialect::web;
use crate::serve::error::QueryError;

pub const NAMESPACE: &str = "http://rxsd.domain-registry.nl/sidn-whois-drs50";

/// Whether a whole record is asked for, or only a name's state.
#[derive(Clone, Copy, PartialEq)]
pub enum Command {
    Whois,
    Is,
}

/// The forms that SIDN's answer can have.
#[derive(Clone, Copy, PartialEq)]
pub enum Format {
    Plain,
    Html,
    Xml,
}

/// A query, whichever way it was asked.
pub struct Request {
    /// `is`, and not `whois`.
    pub command: Command,
    /// A request that is wrong still says in which form to tell it so.
    pub name: Result<DomainName, QueryError>,
    pub format: Format,
    pub language: Language,
    /// Whether the texts for people, in an XML answer, are HTML.
    pub texts_in_html: bool,
}

impl Format {
    fn parse(word: &str) -> Option<Self> {
        let all = [("plain", Self::Plain), ("html", Self::Html), ("xml", Self::Xml)];
        all.into_iter().find(|(name, _)| word.eq_ignore_ascii_case(name)).map(|(_, format)| format)
    }
}

impl Request {
    fn new(command: Command, format: Format, name: Option<&str>) -> Self {
        let name =
            name.ok_or(QueryError::Invalid("The query names no domain.")).and_then(parse::name);
        Self { command, name, format, language: Language::English, texts_in_html: false }
    }

    fn set_format(&mut self, word: &str) {
        match Format::parse(word) {
            Some(format) => self.format = format,
            None if word.is_empty() => {}
            None => {
                self.name = Err(QueryError::Invalid(
                    "The format is PLAIN, HTML or XML, and the language EN or NL.",
                ));
            }
        }
    }

    /// `[whois|is] NAME [PLAIN|HTML|XML] [EN|NL]`
    pub fn from_line(line: &str) -> Self {
        let line = line.to_lowercase();
        let mut words = line.split_whitespace().peekable();
        let command = match words.next_if(|word| ["whois", "is"].contains(word)) {
            Some("is") => Command::Is,
            _ => Command::Whois,
        };
        let mut request = Self::new(command, Format::Plain, words.next());
        for word in words {
            match word.split('-').next() {
                Some("en" | "nl") => request.language = Language::parse(word),
                _ => request.set_format(word),
            }
        }
        request
    }

    pub fn from_parameters(http: &web::Request, command: Command) -> Self {
        let mut request = Self::new(command, Format::Html, http.parameter("domain").as_deref());
        request.language = Language::parse(&http.parameter("lang").unwrap_or_default());
        request.set_format(http.parameter("format").unwrap_or_default().trim());
        request
    }

    pub fn from_xml(body: &[u8], command: Command) -> Self {
        Self::read(body, command).unwrap_or_else(|_| {
            let why = if command == Command::Is {
                "The body is not a well-formed is-query."
            } else {
                "The body is not a well-formed whois-query."
            };
            Self { name: Err(QueryError::Invalid(why)), ..Self::new(command, Format::Xml, None) }
        })
    }

    /// Real clients leave out elements that the schema requires, so only the domain is.
    fn read(body: &[u8], command: Command) -> Result<Self> {
        let mut reader = Reader::new(Box::new(std::io::Cursor::new(body.to_vec())))?;
        ensure!(reader.enter()?);
        let root = reader.complete()?;
        ensure!([NAMESPACE, ""].contains(&root.namespace()));
        ensure!(root.name() == if command == Command::Is { "is-query" } else { "whois-query" });
        let text =
            |name| root.children().find(|child| child.name() == name).map(|child| child.text());
        let mut request =
            Self::new(command, Format::Xml, Some(text("domain").context("no domain")?));
        request.language = Language::parse(text("lang").unwrap_or_default());
        request.texts_in_html =
            text("usertext-format").and_then(Format::parse) == Some(Format::Html);
        request.set_format(text("output-format").unwrap_or_default());
        Ok(request)
    }
}
