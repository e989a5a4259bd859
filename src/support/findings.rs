//! What was wrong with the data, so that nothing is repaired or dropped in silence.
//!
//! Findings are grouped by rule and counted. Memory holds the first few of each rule, and a
//! journal, where one is given, holds them all.

use std::collections::BTreeMap;
use std::fmt::{self, Display};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::durable::{Access, DurableFile};
use super::rules::{Profile, RuleSet};
use super::text::{counted, printable};

const EXAMPLES: usize = 20;
/// What stands for the rule of a finding that breaks none.
pub const REPAIR: &str = "repair";

/// Gathers the findings of one document, from any thread.
#[derive(Default)]
pub struct Findings {
    state: Mutex<State>,
    rules: RuleSet,
}

#[derive(Default)]
struct State {
    groups: BTreeMap<(&'static str, Option<&'static str>), Group>,
    journal: Option<BufWriter<DurableFile>>,
    journal_error: Option<io::Error>,
    substitutes: Substitutes,
    /// Takes the place of all else, in findings that are held back.
    held: Option<Vec<Held>>,
}

/// A finding's id, rule and line.
type Held = (Option<&'static str>, &'static str, String);

/// The list of ids that a document cannot carry. Its file is made with its first line.
#[derive(Default)]
struct Substitutes {
    path: Option<PathBuf>,
    file: Option<BufWriter<DurableFile>>,
    count: u64,
}

/// The findings under one rule: their count, and the first few.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Group {
    pub rule: String,
    /// That of the test case or section which sets the rule.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub id: Option<String>,
    pub count: u64,
    pub examples: Vec<String>,
}

/// Findings by rule, for a report.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Summary(pub Vec<Group>);

impl Findings {
    /// Also lists every finding in a file, which appears only if there is one.
    pub fn with_journal(path: &Path) -> Result<Self> {
        let journal = Some(BufWriter::new(DurableFile::create(path, Access::Owner)?));
        Ok(Self { state: Mutex::new(State { journal, ..State::default() }), ..Self::default() })
    }

    /// Follows the profile of `rules`, and passes over those that they switch off.
    pub fn under(self, rules: &RuleSet) -> Self {
        Self { rules: rules.clone(), ..self }
    }

    /// Findings under the same rules that only wait to be [released](Self::release), so that work on
    /// several threads reports in the order of its objects.
    pub fn holding(&self) -> Self {
        let state = State { held: Some(Vec::new()), ..State::default() };
        Self { state: Mutex::new(state), rules: self.rules.clone() }
    }

    /// Findings under the same rules, for work whose findings are not wanted.
    pub fn scratch(&self) -> Self {
        Self::default().under(&self.rules)
    }

    /// How many are held back.
    pub fn held(&self) -> usize {
        self.state().held.as_ref().map_or(0, Vec::len)
    }

    /// Moves those that are held back to `other`.
    pub fn release(&self, other: &Self) {
        for (id, rule, line) in self.state().held.iter_mut().flat_map(|held| held.drain(..)) {
            other.add(id, rule, &line);
        }
    }

    /// The rules that the document is held to.
    pub fn rules(&self) -> &RuleSet {
        &self.rules
    }

    /// Whether the rules that ICANN adds to the RFCs apply.
    pub fn follows_icann(&self) -> bool {
        self.rules.profile == Profile::Icann
    }

    /// Keeps at `path` which substitute each id was given, if any was.
    pub fn listing_substitutes(self, path: PathBuf) -> Self {
        self.state().substitutes.path = Some(path);
        self
    }

    /// Notes the id under which a document has an object, in place of its own.
    pub fn substitute(&self, noun: &str, own: &str, substitute: &str) -> Result<()> {
        let Substitutes { path: Some(path), file, count } = &mut self.state().substitutes else {
            return Ok(());
        };
        let file = match file {
            Some(file) => file,
            None => file.insert(BufWriter::new(DurableFile::create(path, Access::Owner)?)),
        };
        *count += 1;
        Ok(writeln!(file, "{noun}\t{substitute}\t{}", printable(own))?)
    }

    /// Something that was wrong with an object, and what was done about it.
    pub fn repair(&self, noun: &str, name: &str, what: impl Display) {
        self.note(REPAIR, noun, name, what);
    }

    /// Something about an object that breaks `rule`.
    pub fn note(&self, rule: &'static str, noun: &str, name: &str, what: impl Display) {
        self.add(None, rule, &format!("{noun} {name}: {what}"));
    }

    /// The same for a rule that has an id, and may have been switched off.
    pub fn breach(
        &self,
        (id, rule): (&'static str, &'static str),
        noun: &str,
        name: &str,
        what: impl Display,
    ) {
        if !self.rules.skips(id, rule) {
            self.add(Some(id), rule, &format!("{noun} {name}: {what}"));
        }
    }

    #[cold]
    fn add(&self, id: Option<&'static str>, rule: &'static str, line: &str) {
        let mut state = self.state();
        if let Some(held) = &mut state.held {
            held.push((id, rule, line.to_owned()));
            return;
        }
        let line = printable(line);
        let group = state.groups.entry((rule, id)).or_insert_with(|| Group {
            rule: rule.to_owned(),
            id: id.map(str::to_owned),
            count: 0,
            examples: vec![],
        });
        group.count += 1;
        if group.examples.len() < EXAMPLES {
            group.examples.push(line.to_string());
        }
        let label = group.label();
        if let Some(Err(error)) = state.journal.as_mut().map(|out| writeln!(out, "{label}: {line}"))
        {
            state.journal_error = Some(error);
        }
    }

    pub fn summary(&self) -> Summary {
        Summary(self.state().groups.values().cloned().collect())
    }

    /// Keeps the journal and the list of substitutes, unless they are empty.
    pub fn close_journal(&self) -> Result<()> {
        let mut state = self.state();
        if let Some(error) = state.journal_error.take() {
            return Err(error.into());
        }
        if let Substitutes { path: Some(path), file: Some(file), count } =
            std::mem::take(&mut state.substitutes)
        {
            file.into_inner().map_err(|error| error.into_error())?.commit()?;
            tracing::warn!(
                "the deposit has a substitute for {} that EPP's schemas do not allow, and so will a \
                 registry restored from it. {} maps each one back: keep a copy with your backups",
                counted(count, "id"),
                path.display()
            );
        }
        match state.journal.take() {
            Some(journal) if !state.groups.is_empty() => {
                journal.into_inner().map_err(|error| error.into_error())?.commit()
            }
            _ => Ok(()),
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Group {
    /// Its id and its name.
    pub fn label(&self) -> String {
        self.id.as_ref().map_or_else(|| self.rule.clone(), |id| format!("{id} {}", self.rule))
    }
}

impl Summary {
    pub fn count(&self) -> u64 {
        self.0.iter().map(|group| group.count).sum()
    }

    /// Takes in the findings of `other`, under the same rules.
    pub fn absorb(&mut self, other: &Self) {
        for group in &other.0 {
            match self.0.iter_mut().find(|own| own.label() == group.label()) {
                Some(own) => {
                    own.count += group.count;
                    own.examples.extend_from_slice(&group.examples);
                    own.examples.truncate(EXAMPLES);
                }
                None => self.0.push(group.clone()),
            }
        }
    }

    /// How often each rule is broken. What was repaired breaks none.
    pub fn breaches(&self) -> BTreeMap<String, u64> {
        let broken = self.0.iter().filter(|group| group.rule != REPAIR);
        broken.map(|group| (group.label(), group.count)).collect()
    }

    /// Logs each line as a warning about `subject`.
    pub fn warn(&self, subject: &str) {
        for line in self.lines() {
            tracing::warn!("{subject}: {line}");
        }
    }

    /// Each example after its rule, and how many more there are.
    pub fn lines(&self) -> Vec<String> {
        let mut lines = Vec::new();
        for group @ Group { count, examples, .. } in &self.0 {
            let rule = group.label();
            lines.extend(examples.iter().map(|example| format!("{rule}: {example}")));
            let more = count - examples.len() as u64;
            if more > 0 {
                lines.push(format!("{rule}: {more} more, {count} in all"));
            }
        }
        lines
    }
}

impl Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for line in self.lines() {
            writeln!(f, "  {line}")?;
        }
        Ok(())
    }
}
