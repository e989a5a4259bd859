//! Where the reader of a deposit sends what it has found, and what it has had to leave out.

use std::collections::BTreeMap;
use std::fmt::Display;

use anyhow::{Result, bail};

use super::rules::SCHEMA;
use crate::format::xml::Element;
use crate::format::{Purpose, Sink};
use crate::model::{Change, LeftOut};
use crate::support::findings::Findings;
use crate::support::text::printable;

/// How many different things that are not loaded are counted apart.
const DESCRIPTIONS: usize = 100;

/// The sink and the findings, with what the purpose makes of each fault.
pub struct Output<'a, 's> {
    pub purpose: Purpose,
    pub findings: &'a Findings,
    pub sink: &'a mut Sink<'s>,
    /// What no copy takes. No rule that is switched off hides it.
    pub not_loaded: BTreeMap<String, u64>,
}

impl Output<'_, '_> {
    pub fn is_agreed(&self, namespace: &str) -> bool {
        self.findings.rules().agreed_namespaces.contains(namespace)
    }

    /// A breach that does not keep anything from being loaded, so that only a verifier is told.
    pub fn breach(
        &self,
        rule: (&'static str, &'static str),
        noun: &str,
        name: &str,
        what: impl Display,
    ) {
        if self.purpose == Purpose::Verify {
            self.findings.breach(rule, noun, name, what);
        }
    }

    /// Something that cannot be loaded. That ends a load, and is a breach of `rule` to a verifier.
    /// Without a rule, it has been reported already.
    pub fn refuse(
        &mut self,
        rule: Option<(&'static str, &'static str)>,
        noun: &str,
        left_out: &LeftOut,
    ) -> Result<()> {
        let LeftOut { name, reason, .. } = left_out;
        if self.purpose == Purpose::Load {
            let object = format!("{noun} {name}");
            bail!("{}: {reason}. `import --salvage` loads the rest", object.trim_end());
        }
        if let Some(rule) = rule {
            self.breach(rule, noun, name, reason);
        }
        (self.sink)(Change::LeftOut(left_out))
    }

    /// Counts what has no place in a registry's tables.
    pub fn count_not_loaded(&mut self, what: impl Display, count: u64) {
        let what = format!("{:.300}", printable(&what.to_string()));
        let has_room = self.not_loaded.len() < DESCRIPTIONS || self.not_loaded.contains_key(&what);
        let what = if has_room { what } else { "others".to_owned() };
        *self.not_loaded.entry(what).or_default() += count;
    }

    /// Hands a salvage the text of something that has no place in the tables. That is no fault of
    /// a copy, so nobody else is given it.
    pub fn keep_for_salvage(&mut self, left_out: impl FnOnce() -> LeftOut) -> Result<()> {
        if self.purpose == Purpose::Salvage {
            (self.sink)(Change::LeftOut(&left_out()))?;
        }
        Ok(())
    }

    /// An element of `place` that the RFCs do not have there. It is a breach unless it is agreed.
    pub fn pass_over(&mut self, element: Element, place: &str) -> Result<()> {
        if !self.is_agreed(element.namespace()) {
            self.unknown("deposit's", place, element);
        }
        self.count_not_loaded(element, 1);
        self.keep_for_salvage(|| LeftOut {
            kind: None,
            name: element.unmarked_children().next().unwrap_or(element).text().to_owned(),
            reason: format!("{element} in the deposit's {place} has no place in the tables"),
            text: element.to_xml(),
        })
    }

    pub fn unknown(&self, noun: &str, name: &str, what: impl Display) {
        let what = format_args!("{what} is not known there, and was left out");
        self.findings.breach((SCHEMA, "unknown"), noun, name, what);
    }
}
