//! What is wrong with each of a chain's sets after a run, and which of that matters to whom.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use anyhow::anyhow;

use super::inbox::{Inbox, Refusal};
use crate::format::SetName;
use crate::receive::chain::{FutureLimit, Lineage, explain_future, explain_gap};
use crate::receive::copier::Copier;
use crate::receive::report::SourceReport;
use crate::store::{Position, TotalsMismatch};
use crate::support::error::{Class, find, temporary};

/// Why one set is not in the copy.
pub struct Trouble {
    pub error: anyhow::Error,
    /// Whether the copy would be another with it.
    holds_up_copy: bool,
    /// Whether the copy is known not to be what the registry has, for want of it.
    leaves_copy_wrong: bool,
    /// Whether it waits for a verdict.
    pub holds_up_verdict: bool,
    /// Whether it was read, and the database or the set-up would not take it.
    pub needs_person: bool,
}

/// The troubles of one chain.
pub struct Troubles {
    /// By the name of the set.
    pub of_sets: BTreeMap<String, Trouble>,
    /// Why the first set that is ahead of the copy cannot follow it.
    gap: Option<String>,
    /// What this run has made doubtful.
    doubts: Vec<String>,
}

impl Troubles {
    pub fn gather(
        inbox: &mut Inbox,
        copier: &mut Copier,
        lineage: Option<&Lineage>,
        position: Option<&Position>,
    ) -> Self {
        let future_limit = FutureLimit::new(inbox.source.overrides);
        let trusted = position.filter(|copy| !future_limit.excludes(copy.as_of));
        let mut of_sets = BTreeMap::new();
        for remote in inbox.sets.values().copied().collect::<Vec<_>>() {
            let name = &remote.set.name;
            let standing = Standing::of(&remote.name, trusted);
            let trouble = Trouble::of_future(name, inbox, copier, future_limit)
                .or_else(|| Trouble::of(name, standing, inbox, copier, lineage));
            of_sets.extend(trouble.map(|trouble| (name.clone(), trouble)));
        }
        let gap =
            lineage.and_then(|lineage| lineage.first_gap(trusted)).map(|first| match trusted {
                Some(_) => format!("there is a gap: {}", explain_gap(first.header(), trusted)),
                None => format!("{} needs a full set before it, and there is none yet", first.name),
            });
        let mut doubts = Vec::new();
        if let Some(copy) = position {
            let new = copy.doubts.iter().filter(|doubt| copier.doubts.contains(doubt));
            doubts.extend(new.map(|doubt| doubt.describe(&copy.tld)));
        }
        Self { of_sets, gap, doubts }
    }

    /// Adds the reason why a set that has no other trouble waits for its verdict.
    pub fn add_unjudged(&mut self, name: &str, error: anyhow::Error) {
        self.of_sets.entry(name.to_owned()).or_insert(Trouble::new(error)).holds_up_verdict = true;
    }

    pub fn wrong(&self) -> Vec<String> {
        let wrong = self.of_sets.values().filter(|trouble| trouble.leaves_copy_wrong);
        wrong.map(|trouble| format!("{:#}", trouble.error)).collect()
    }

    /// What only a person can clear.
    pub fn unjudged(&self) -> Vec<String> {
        self.of_sets.iter().filter_map(|(name, trouble)| trouble.as_unjudged(name)).collect()
    }

    pub fn report(self, report: &mut SourceReport) {
        let mut has_cause = false;
        for (name, trouble) in &self.of_sets {
            if trouble.holds_up_copy || trouble.holds_up_verdict {
                has_cause |= trouble.holds_up_copy;
                let failure = report.fail(&trouble.error);
                if let Some(message) = trouble.as_unjudged(name) {
                    failure.message = message;
                }
            }
        }
        // A set that has failed is the cause of any gap after it.
        if let Some(gap) = self.gap.filter(|_| !has_cause) {
            report.fail(&temporary(gap));
        }
        for doubt in self.doubts {
            report.fail(&anyhow!(doubt));
        }
    }
}

impl Trouble {
    fn new(error: anyhow::Error) -> Self {
        Self {
            error,
            holds_up_copy: false,
            leaves_copy_wrong: false,
            holds_up_verdict: false,
            needs_person: false,
        }
    }

    /// A set from the future never falls behind. It fails each run until a sound one has followed.
    fn of_future(name: &str, inbox: &Inbox, copier: &Copier, limit: FutureLimit) -> Option<Self> {
        let reading = inbox.readings.get(name)?;
        let header = &reading.examination()?.identity.header;
        if !limit.excludes(header.as_of) {
            return None;
        }
        let error = anyhow!("{name} was not loaded: {}", explain_future(header));
        let is_passed_over = reading.is_passed_over || !copier.applied.is_empty();
        let holds_up_copy = inbox.fresh.contains(name) || !is_passed_over;
        if !holds_up_copy {
            tracing::warn!("{}: {error:#}", inbox.source.label());
        }
        Some(Self { holds_up_copy, ..Self::new(error) })
    }

    /// None for a set that is loaded, or that only waits for another.
    fn of(
        name: &str,
        standing: Standing,
        inbox: &mut Inbox,
        copier: &mut Copier,
        lineage: Option<&Lineage>,
    ) -> Option<Self> {
        let is_agent = inbox.source.agent.is_some();
        let unopened =
            inbox.unread.remove(name).or_else(|| inbox.readings.get(name)?.error(is_agent));
        let mut trouble = match unopened {
            Some(error) => Self::new(error),
            None => Self::of_refused(name, inbox, copier, lineage?)?,
        };
        let is_lasting = Class::of(&trouble.error) != Class::Temporary;
        trouble.holds_up_copy = match standing {
            Standing::Ahead => true,
            Standing::Beside | Standing::Revision => is_lasting,
            // An agent hears of it by its verdict.
            Standing::Behind => is_lasting && inbox.fresh.contains(name) && !is_agent,
            Standing::Replaced => false,
        };
        let is_mismatch = find::<TotalsMismatch>(&trouble.error).is_some();
        trouble.leaves_copy_wrong =
            trouble.holds_up_copy && (is_mismatch || standing == Standing::Revision);
        Some(trouble)
    }

    /// For a set that has been read, and was kept out by its judgement or by the database.
    fn of_refused(
        name: &str,
        inbox: &Inbox,
        copier: &mut Copier,
        lineage: &Lineage,
    ) -> Option<Self> {
        let at = lineage.find(name)?;
        let is_kept_out =
            lineage.chain(at).is_some() && lineage.candidates()[at].loaded_at.is_none();
        if let Some(refusal) = inbox.refusals.get(name).filter(|_| is_kept_out) {
            let needs_person = matches!(refusal, Refusal::Loss(_));
            return Some(Self { needs_person, ..Self::new(refusal.error(name)) });
        }
        let error = copier.take_refusal(lineage, at)?.context(format!("{name} was not loaded"));
        Some(Self { needs_person: true, ..Self::new(error) })
    }

    fn as_unjudged(&self, name: &str) -> Option<String> {
        (self.holds_up_verdict && Class::of(&self.error) != Class::Temporary).then(|| {
            format!(
                "{:#}. It has no verdict yet. If the registry is at fault, run `noonday receive --reject {name}`",
                self.error
            )
        })
    }
}

/// How a set stands to a copy, as far as its name tells.
#[derive(Clone, Copy, PartialEq)]
enum Standing {
    Ahead,
    /// It is of the copy's last day, and of the other kind.
    Beside,
    /// It may be a new issue of one that the copy has.
    Revision,
    /// The copy has got past its day without it.
    Behind,
    /// The copy has a later revision of it.
    Replaced,
}

impl Standing {
    fn of(name: &SetName, position: Option<&Position>) -> Self {
        let Some(copy) = position else { return Self::Ahead };
        let mut loaded = copy.chain.iter().map(|loaded| &loaded.header);
        if loaded.clone().any(|header| name.is_revised_by(header)) {
            Self::Replaced
        } else if loaded.any(|header| (header.day, header.is_full()) == (name.date, name.is_full)) {
            Self::Revision
        } else {
            match name.date.cmp(&copy.day) {
                Ordering::Greater => Self::Ahead,
                Ordering::Equal => Self::Beside,
                Ordering::Less => Self::Behind,
            }
        }
    }
}
