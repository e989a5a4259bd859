//! How a copy gets from the chain that it has to the one that it should have.

use super::candidate::{Candidate, chain_key, order};
use super::lineage::{Admission, Lineage};
use crate::model::SetIdentity;
use crate::store::Position;

/// What is done to a copy.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    /// All that it has still holds, and more is added.
    Extend,
    /// It is built again from a full document.
    Replay,
    /// It should be built again, and files for that are gone. Those at the chain's end are applied
    /// to what it has.
    Patch,
}

/// The documents to apply to a copy.
pub struct Plan {
    pub method: Method,
    /// What the copy is to stand for.
    pub chain: Vec<Candidate>,
    /// For each of them, whether a gap before it is crossed.
    pub crossings: Vec<bool>,
    /// For each of them, what is doubtful about its place.
    pub caveats: Vec<Option<String>>,
    /// The place of the first that is applied.
    pub start: usize,
    /// How many of them the copy has in their places.
    pub common: usize,
    /// Whether the chain is known to build the registry that its last header declares.
    pub is_sound: bool,
    /// The chain that the copy has.
    loaded: Vec<SetIdentity>,
}

impl Plan {
    /// None if there is nothing to do. A copy that `has_strayed` from its own chain is built again.
    pub fn new(lineage: &Lineage, position: Option<&Position>, has_strayed: bool) -> Option<Self> {
        let head = lineage.head()?;
        let chain: Vec<_> = lineage.chain(head)?.into_iter().cloned().collect();
        let is_in_place = |(place, member): &(usize, &Candidate)| member.loaded_at == Some(*place);
        let common = chain.iter().enumerate().take_while(is_in_place).count();
        let mut plan = Self {
            method: Method::Extend,
            crossings: lineage.crossings(head),
            caveats: chain.iter().map(|it| lineage.caveat(lineage.find(&it.name)?)).collect(),
            start: common,
            common,
            is_sound: lineage.admission(head) == Some(Admission::Sound),
            loaded: position.map(|copy| copy.chain.clone()).unwrap_or_default(),
            chain,
        };
        // What a salvage has left out is still bad in the same files.
        let is_doubtful =
            position.is_some_and(|copy| !copy.doubts.is_empty() && !copy.is_salvaged());
        let holds_up_to = (common == plan.loaded.len()).then_some(common).or(plan.same_content());
        match holds_up_to {
            Some(start) if !(plan.can_replay() && (is_doubtful || has_strayed)) => {
                plan.start = start;
            }
            _ if plan.can_replay() => (plan.method, plan.start) = (Method::Replay, 0),
            _ => (plan.method, plan.start) = (Method::Patch, plan.start_of_patch()),
        }
        let is_same = chain_key(plan.identities()) == chain_key(&plan.loaded);
        (plan.start < plan.chain.len() || !is_same).then_some(plan)
    }

    pub fn can_replay(&self) -> bool {
        self.chain.iter().all(|member| member.is_present)
    }

    /// Where ids stand for content: how much of the chain builds what the copy has by another.
    fn same_content(&self) -> Option<usize> {
        let last = &self.loaded.last()?.header;
        let (day, as_of, revision, _) = order(last);
        let is_same = |member: &Candidate| {
            let header = member.header();
            member.chaining().is_some_and(|chaining| chaining.has_content_ids())
                && (&header.format, &header.id) == (&last.format, &last.id)
                && order(header) <= (day, as_of, revision, true)
        };
        let place = self.chain.iter().rposition(is_same).filter(|_| !last.id.is_empty())?;
        Some(place + 1)
    }

    /// The first new document that has only present ones after it.
    fn start_of_patch(&self) -> usize {
        let last_gone = self.chain.iter().rposition(|member| !member.is_present);
        let mut places = last_gone.map_or(0, |place| place + 1)..self.chain.len();
        places.find(|place| self.chain[*place].loaded_at.is_none()).unwrap_or(self.chain.len())
    }

    pub fn identities(&self) -> impl Iterator<Item = &SetIdentity> {
        self.chain.iter().map(|member| &member.identity)
    }

    /// Whether the transaction may end after the document at `place`. A copy never shows an older
    /// day than it had, on its way to a newer one.
    pub fn may_commit_after(&self, place: usize) -> bool {
        let has_caught_up =
            |last: &SetIdentity| self.chain[place].header().as_of > last.header.as_of;
        place + 1 == self.chain.len()
            || match self.method {
                Method::Extend => true,
                Method::Replay => self.loaded.last().is_none_or(has_caught_up),
                Method::Patch => false,
            }
    }

    /// The documents that the copy has, and that have no place in the chain any more.
    pub fn undone(&self) -> Vec<&SetIdentity> {
        let is_kept = |place: usize| self.chain.iter().any(|kept| kept.loaded_at == Some(place));
        let places = self.loaded.iter().enumerate();
        places.filter(|(place, _)| !is_kept(*place)).map(|(_, loaded)| loaded).collect()
    }

    /// The documents that have a place in the chain, and that a patch cannot apply.
    pub fn unapplied(&self) -> impl Iterator<Item = &Candidate> {
        self.chain[..self.start].iter().filter(|member| member.loaded_at.is_none())
    }
}
