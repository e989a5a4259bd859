//! What is wrong with each of a chain's sets after a run, and which of that matters to whom.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use anyhow::anyhow;

use super::inbox::{Inbox, Refusal};
use super::reading::Reading;
use crate::format::SetName;
use crate::format::escrow::Obstacle;
use crate::receive::chain::{Candidate, FutureLimit, Lineage, explain_future, explain_gap, order};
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
        for (name, remote) in &inbox.sets {
            let reading = inbox.readings.get(*name);
            let at = lineage.and_then(|lineage| Some((lineage, lineage.find(name)?)));
            let chain = at.and_then(|(lineage, at)| lineage.chain(at));
            let is_loaded =
                at.is_some_and(|(lineage, at)| lineage.candidates()[at].loaded_at.is_some());
            let refused = chain.as_ref().and_then(|chain| copier.take_refusal(chain));
            let refused = refused.or_else(|| copier.unavailable.remove(*name));
            let refusal = inbox.refusals.get(*name).filter(|_| chain.is_some() && !is_loaded);
            let future = reading.and_then(Reading::examination).map(|it| &it.identity.header);
            let future = future.filter(|header| future_limit.excludes(header.as_of));
            let needs_person = refused.is_some() || matches!(refusal, Some(Refusal::Loss(_)));
            let is_mismatch = matches!(refusal, Some(Refusal::Obstacle(Obstacle::Totals(_))))
                || refused.as_ref().is_some_and(|error| find::<TotalsMismatch>(error).is_some());
            let cause = refused.or(future.map(|header| anyhow!(explain_future(header))));
            let error =
                inbox.unread.remove(*name).or_else(|| reading?.error(inbox.source.agent.is_some()));
            let error = error.or(refusal.map(|refusal| refusal.error(name)));
            let Some(error) =
                error.or(cause.map(|it| it.context(format!("{name} was not loaded"))))
            else {
                continue;
            };
            let is_lasting = Class::of(&error) != Class::Temporary;
            let is_new = inbox.fresh.contains(*name);
            let standing = Standing::of(&remote.name, trusted);
            let holds_up_copy = match standing {
                // A set from the future never falls behind. It fails until a sound one has followed.
                _ if future.is_some() => {
                    is_new
                        || reading.is_some_and(|it| !it.is_passed_over) && copier.applied.is_empty()
                }
                Standing::Ahead => true,
                Standing::Beside | Standing::Revision => is_lasting,
                Standing::Behind => is_lasting && is_new && inbox.source.agent.is_none(),
                Standing::Replaced => false,
            };
            if future.is_some() && !holds_up_copy {
                tracing::warn!("{}: {error:#}", inbox.source.label());
            }
            let leaves_copy_wrong =
                holds_up_copy && (is_mismatch || standing == Standing::Revision);
            let trouble = Trouble {
                error,
                holds_up_copy,
                leaves_copy_wrong,
                holds_up_verdict: false,
                needs_person,
            };
            of_sets.insert((*name).to_owned(), trouble);
        }
        let standing =
            position.iter().flat_map(|copy| copy.doubts.iter().map(|doubt| (doubt, &copy.tld)));
        let doubts = standing.filter(|(doubt, _)| copier.doubts.contains(doubt));
        let doubts = doubts.map(|(doubt, tld)| doubt.describe(tld)).collect();
        Self { of_sets, gap: lineage.and_then(|lineage| first_gap(lineage, trusted)), doubts }
    }

    /// Adds the reason why a set that has no other trouble waits for its verdict.
    pub fn add_unjudged(&mut self, name: &str, error: anyhow::Error) {
        let trouble = Trouble {
            error,
            holds_up_copy: false,
            leaves_copy_wrong: false,
            holds_up_verdict: true,
            needs_person: true,
        };
        self.of_sets.entry(name.to_owned()).or_insert(trouble).holds_up_verdict = true;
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

fn first_gap(lineage: &Lineage, position: Option<&Position>) -> Option<String> {
    let last = position.and_then(|copy| copy.chain.last()).map(|last| order(&last.header));
    let is_waiting = |(at, candidate): &(usize, &Candidate)| {
        let is_wanted = Some(order(candidate.header())) > last || lineage.revises_loaded(*at);
        let is_whole =
            |chain: Vec<&Candidate>| chain.iter().all(|it| it.is_present || it.loaded_at.is_some());
        candidate.is_present
            && is_wanted
            && !lineage.is_superseded(*at)
            && !lineage.chain(*at).is_some_and(is_whole)
    };
    let (_, first) = lineage.candidates().iter().enumerate().find(is_waiting)?;
    Some(match position {
        Some(_) => format!("there is a gap: {}", explain_gap(first.header(), position)),
        None => format!("{} needs a full set before it, and there is none yet", first.name),
    })
}
