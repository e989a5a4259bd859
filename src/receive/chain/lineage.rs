//! What each document builds on, back to a full one.

use anyhow::Result;

use super::candidate::{Candidate, order};
use crate::format::Continuity;
use crate::model::{SetHeader, SetType};
use crate::store::Position;

/// What is done about a document whose predecessor is missing.
#[derive(Clone, Copy, PartialEq)]
pub enum Gaps {
    /// It has no place until that comes.
    Refuse,
    /// It follows the latest one before it, whatever it names.
    Cross,
}

/// Whether the last document of a chain may be applied to what the others build.
#[derive(Clone, Copy, PartialEq)]
pub enum Admission {
    /// The registry that results is known to have the totals that it declares.
    Sound,
    /// Nothing is known against it.
    Unchecked,
    Refused,
}

/// Says whether the last document of a chain is admitted.
pub type Admit<'a> = dyn FnMut(&[&Candidate]) -> Result<Admission> + 'a;

/// The chain that leads to each candidate.
pub struct Lineage {
    candidates: Vec<Candidate>,
    /// By candidate. None where nothing that it builds on can be used.
    links: Vec<Option<Link>>,
}

#[derive(Clone)]
struct Link {
    /// The candidates from a full one up to this one.
    chain: Vec<usize>,
    /// Whether it names another than the one that it is put after.
    crosses_gap: bool,
    admission: Admission,
    /// Whether others may build on it.
    is_usable: bool,
}

impl Lineage {
    /// `admit` is asked once about each chain, and about the shorter ones first.
    pub fn resolve(
        candidates: Vec<Candidate>,
        position: Option<&Position>,
        gaps: Gaps,
        admit: &mut Admit,
    ) -> Result<Self> {
        let count = candidates.len();
        let mut resolver = Resolver {
            lineage: Self { candidates, links: vec![None; count] },
            is_visited: vec![false; count],
            is_salvaged: position.is_some_and(Position::is_salvaged),
            gaps,
            admit,
        };
        for at in 0..count {
            resolver.visit(at)?;
        }
        Ok(resolver.lineage)
    }

    pub fn candidates(&self) -> &[Candidate] {
        &self.candidates
    }

    /// The place among the candidates of the one with this name.
    pub fn find(&self, name: &str) -> Option<usize> {
        self.candidates.iter().position(|candidate| candidate.name == name)
    }

    /// From a full document up to this one. None if there is a gap before it.
    pub fn chain(&self, at: usize) -> Option<Vec<&Candidate>> {
        Some(self.members(&self.links[at].as_ref()?.chain))
    }

    fn members(&self, chain: &[usize]) -> Vec<&Candidate> {
        chain.iter().map(|at| &self.candidates[*at]).collect()
    }

    /// For each document of its chain, whether there is a gap before it that was crossed.
    pub fn crossings(&self, at: usize) -> Vec<bool> {
        let members = self.links[at].iter().flat_map(|link| &link.chain);
        members.map(|at| self.links[*at].as_ref().is_some_and(|link| link.crosses_gap)).collect()
    }

    pub fn admission(&self, at: usize) -> Option<Admission> {
        self.links[at].as_ref().map(|link| link.admission)
    }

    pub(super) fn is_usable(&self, at: usize) -> bool {
        self.links[at].as_ref().is_some_and(|link| link.is_usable)
    }

    /// Whether another issue of it can be used in its place.
    pub fn is_superseded(&self, at: usize) -> bool {
        let mut others = self.candidates.iter().enumerate();
        others.any(|(other, issue)| self.is_usable(other) && issue.supersedes(&self.candidates[at]))
    }

    /// Whether the copy would be another with it: it is newer than all that the copy has, or a new
    /// issue of one of those.
    pub fn is_wanted(&self, at: usize, position: Option<&Position>) -> bool {
        let issue = &self.candidates[at];
        let mut loaded = self.candidates.iter().filter(|other| other.loaded_at.is_some());
        is_ahead(issue.header(), position)
            || issue.loaded_at.is_none() && loaded.any(|other| issue.revises(other))
    }

    /// The first document that the copy wants, and cannot have for lack of those before it.
    pub fn first_gap(&self, position: Option<&Position>) -> Option<&Candidate> {
        let is_waiting = |at: &usize| {
            self.candidates[*at].is_present
                && self.is_wanted(*at, position)
                && !self.is_superseded(*at)
                && !self.chain(*at).is_some_and(|chain| is_at_hand(&chain))
        };
        (0..self.candidates.len()).find(is_waiting).map(|at| &self.candidates[at])
    }

    /// The last document of the chain that reaches furthest, among those that a copy can be given.
    pub fn head(&self) -> Option<usize> {
        let reach = |at: usize| {
            let chain = self.chain(at).filter(|_| self.is_usable(at) && !self.is_superseded(at))?;
            let newest = chain.iter().map(|member| member.rank()).max();
            is_at_hand(&chain).then_some((newest, chain.len(), at))
        };
        (0..self.candidates.len()).filter_map(reach).max().map(|(.., at)| at)
    }
}

/// Whether a document is newer than the last that a copy has.
pub fn is_ahead(header: &SetHeader, position: Option<&Position>) -> bool {
    let last = position.and_then(|copy| copy.chain.last());
    last.is_none_or(|last| order(header) > order(&last.header))
}

fn is_at_hand(chain: &[&Candidate]) -> bool {
    chain.iter().all(|member| member.is_present || member.loaded_at.is_some())
}

struct Resolver<'a, 'b> {
    lineage: Lineage,
    is_visited: Vec<bool>,
    is_salvaged: bool,
    gaps: Gaps,
    admit: &'a mut Admit<'b>,
}

impl Resolver<'_, '_> {
    /// Documents that name each other in a circle get no chain.
    fn visit(&mut self, at: usize) -> Result<()> {
        if std::mem::replace(&mut self.is_visited[at], true) {
            return Ok(());
        }
        let mut chain = Vec::new();
        let mut crosses_gap = false;
        if !self.candidate(at).header().is_full() {
            let Some((base, is_named)) = self.base(at)? else { return Ok(()) };
            chain.extend(self.lineage.links[base].iter().flat_map(|link| &link.chain));
            crosses_gap = !is_named;
        }
        chain.push(at);
        let members = self.lineage.members(&chain);
        let admission = (self.admit)(&members)?;
        // What the copy has was admitted once, if only by a person's word.
        let is_loaded = (0..).zip(&members).all(|(place, member)| member.loaded_at == Some(place));
        let is_usable = is_loaded || admission != Admission::Refused;
        self.lineage.links[at] = Some(Link { chain, crosses_gap, admission, is_usable });
        Ok(())
    }

    fn candidate(&self, at: usize) -> &Candidate {
        &self.lineage.candidates[at]
    }

    fn others(&self, at: usize, is_wanted: impl Fn(&Candidate) -> bool) -> Vec<usize> {
        let format = &self.candidate(at).header().format;
        let is_other = |other: &usize| {
            let candidate = self.candidate(*other);
            *other != at && candidate.header().format == *format && is_wanted(candidate)
        };
        (0..self.lineage.candidates.len()).filter(is_other).collect()
    }

    /// What a document is applied to, and whether that is what it asks for.
    fn base(&mut self, at: usize) -> Result<Option<(usize, bool)>> {
        let named = self.named(at)?;
        let mut options = named.clone();
        if self.gaps == Gaps::Cross {
            let own = self.candidate(at);
            let is_cumulative = own.header().set_type == SetType::Cumulative;
            options.extend(self.others(at, |other| {
                order(other.header()) < order(own.header())
                    && !other.is_issue_of(own)
                    && (other.header().is_full() || !is_cumulative)
            }));
        }
        if let Some(base) = self.best(&options)? {
            return Ok(Some((base, named.contains(&base))));
        }
        let loaded_before = self.loaded_before(at);
        Ok(self.best(&loaded_before)?.map(|base| (base, !self.is_salvaged)))
    }

    /// The documents that one says it builds on.
    fn named(&mut self, at: usize) -> Result<Vec<usize>> {
        let own = self.candidate(at);
        let Some(chaining) = own.chaining() else { return Ok(Vec::new()) };
        let continuity = |other: &Candidate| chaining.continuity(own.header(), other.header());
        let mut named = self.others(at, |other| {
            let is_twin = other.is_issue_of(own) && other.header().id == own.header().id;
            order(other.header()) < order(own.header())
                && continuity(other) != Continuity::None
                && !is_twin
        });
        if named.is_empty() {
            named = self.others(at, |other| continuity(other) == Continuity::Direct);
        }
        if !chaining.has_content_ids() {
            let is_named = |other: &Candidate| {
                let mut named = named.iter().map(|named| self.candidate(*named));
                !other.is_issue_of(own) && named.any(|named| other.stands_for(named))
            };
            let issues = self.others(at, is_named);
            named.extend(issues);
        }
        if own.header().set_type != SetType::Cumulative {
            return Ok(named);
        }
        // It holds all that has changed since the full deposit, whichever it names.
        let mut full = Vec::new();
        for other in named {
            self.visit(other)?;
            full.extend(self.lineage.links[other].as_ref().map(|link| link.chain[0]));
        }
        Ok(full)
    }

    /// What the copy had before this document, where the one that it names is known no more. A new
    /// revision of a document that was loaded before chains were kept takes that one's place.
    fn loaded_before(&self, at: usize) -> Vec<usize> {
        let own = self.candidate(at);
        let is_revised = |other: &Candidate| other.identity.digest.is_empty() && own.revises(other);
        let revised = self.others(at, is_revised).pop();
        let place = own.loaded_at.or_else(|| self.candidate(revised?).loaded_at);
        match place.and_then(|place| place.checked_sub(1)) {
            Some(before) => self.others(at, |other| other.loaded_at == Some(before)),
            None => Vec::new(),
        }
    }

    /// The newest of the `options` that can be used, and that no other of them supersedes.
    fn best(&mut self, options: &[usize]) -> Result<Option<usize>> {
        for option in options {
            self.visit(*option)?;
        }
        let usable = || options.iter().copied().filter(|option| self.lineage.is_usable(*option));
        let is_superseded =
            |at: usize| usable().any(|other| self.candidate(other).supersedes(self.candidate(at)));
        let mut newest_first: Vec<_> = usable().collect();
        newest_first.sort_unstable_by(|one, other| other.cmp(one));
        Ok(newest_first.into_iter().find(|option| !is_superseded(*option)))
    }
}
