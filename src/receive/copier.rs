//! Bringing a copy to the chain that its documents give.
//!
//! A document is staged while it is first read, and is applied at once if it is the next. Only one
//! that comes out of turn, or that a replay needs, is read again.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Result, bail, ensure};
use chrono::NaiveDate;

use super::chain::{Admission, Candidate, FutureLimit, Gaps, Lineage, Method, Plan, chain_key};
use super::doubts::{caveats, describe_crossing, doubts_of_patch, standing_chain};
use super::input::Opened;
use crate::format::{Sink, Terms, registry};
use crate::model::{Coverage, DomainName, SetIdentity};
use crate::store::{Database, Doubt, Load, Overrides, Position, TotalsMismatch};
use crate::support::error::{Class, temporary};

/// The documents that a copy can be built from.
pub trait Documents {
    /// Those of a TLD that have been read.
    fn candidates(&self, tld: &DomainName) -> Vec<Candidate>;

    /// Whether the last document of a chain may be applied to what the others build.
    fn admit(&mut self, _chain: &[&Candidate]) -> Result<Admission> {
        Ok(Admission::Unchecked)
    }

    fn read(&mut self, name: &str, sink: &mut Sink) -> Result<Opened>;

    /// What the copy lacks of a document that has just been applied.
    fn losses(&self, _name: &str, _opened: &Opened) -> Vec<String> {
        Vec::new()
    }
}

/// A document that has been committed.
pub struct Applied {
    pub name: String,
    pub opened: Opened,
    /// Whether it takes the place of another issue that the copy had.
    pub is_reissue: bool,
}

/// Loads documents into one database, and remembers how that went.
pub struct Copier<'a> {
    database: &'a Database,
    overrides: Overrides,
    gaps: Gaps,
    /// For a restore: the day that the copy reaches in one transaction, or else is left as it was.
    pub goal: Option<NaiveDate>,
    pub applied: Vec<Applied>,
    /// Why the copy may have become wrong in this run.
    pub doubts: Vec<Doubt>,
    /// Why a copy that had strayed from its own chain was built again.
    pub strayed: Option<String>,
    /// By the key of the chain that ends in the document.
    refusals: BTreeMap<String, anyhow::Error>,
    /// By name: those that could not be read or applied a second time.
    unavailable: BTreeMap<String, anyhow::Error>,
    /// The TLDs whose copies were found to have strayed, and the one that is still to be built again.
    rebuilt: BTreeSet<DomainName>,
    rebuilding: Option<DomainName>,
    /// The TLDs whose copies do not count, until something has taken their place.
    replaced: BTreeSet<DomainName>,
}

impl<'a> Copier<'a> {
    pub fn new(database: &'a Database, overrides: Overrides, gaps: Gaps) -> Self {
        Self {
            database,
            overrides,
            gaps,
            goal: None,
            applied: Vec::new(),
            doubts: Vec::new(),
            strayed: None,
            refusals: BTreeMap::new(),
            unavailable: BTreeMap::new(),
            rebuilt: BTreeSet::new(),
            rebuilding: None,
            replaced: BTreeSet::new(),
        }
    }

    pub fn position(&self, tld: &DomainName) -> Result<Option<Position>> {
        Ok(Position::all(self.database)?.into_iter().find(|position| position.tld == *tld))
    }

    /// Has a TLD loaded as into an empty copy, unless this run has loaded it already.
    pub fn replace(&mut self, tld: &DomainName) {
        if self.applied.iter().all(|applied| applied.opened.identity.header.tld != *tld) {
            self.replaced.insert(tld.clone());
        }
    }

    /// Applies the document that `load` has just staged, if it is the next. It must be among the
    /// candidates by now.
    pub fn offer(
        &mut self,
        mut load: Load,
        opened: Opened,
        documents: &mut dyn Documents,
    ) -> Result<()> {
        let tld = opened.identity.header.tld.clone();
        let position = load.position(&tld)?;
        let counted = position.as_ref().filter(|_| !self.replaced.contains(&tld));
        let lineage = self.lineage(&tld, counted, documents)?;
        let Some(plan) = self.plan(&lineage, counted, false) else { return Ok(()) };
        let is_next = |next: &Candidate| next.identity.digest == opened.identity.digest;
        // A document that is still to be read may close a gap, or make a patch needless.
        let is_exact =
            plan.method != Method::Patch && !plan.crossings[plan.start..].contains(&true);
        if is_exact && plan.chain.get(plan.start).is_some_and(is_next) {
            self.execute(load, &plan, position.as_ref(), Some(opened), documents)?;
        }
        Ok(())
    }

    /// Applies all that is left, and gives where the copy and each document then stand.
    pub fn finish(
        &mut self,
        tld: &DomainName,
        documents: &mut dyn Documents,
    ) -> Result<(Option<Position>, Lineage)> {
        loop {
            let position = self.position(tld)?;
            let counted = position.as_ref().filter(|_| !self.replaced.contains(tld));
            let lineage = self.lineage(tld, counted, documents)?;
            let has_strayed = self.rebuilding.take_if(|strayed| strayed == tld).is_some();
            let Some(plan) = self.plan(&lineage, counted, has_strayed) else {
                if let Some(head) = lineage.head() {
                    lineage.warn_of_caveats(head, |name| self.has_applied(name));
                }
                return Ok((position, lineage));
            };
            let mut load = Load::begin(self.database)?;
            // Another run may have loaded something meanwhile.
            if load.position(tld)? == position {
                self.execute(load, &plan, position.as_ref(), None, documents)?;
            }
        }
    }

    pub fn has_applied(&self, name: &str) -> bool {
        self.applied.iter().any(|applied| applied.name == name)
    }

    /// Why the database did not take the candidate `at` that place, or why that could not be read
    /// a second time.
    pub fn take_refusal(&mut self, lineage: &Lineage, at: usize) -> Option<anyhow::Error> {
        let key = lineage.chain(at).map(|chain| chain_key(chain.iter().map(|it| &it.identity)));
        let refusal = key.and_then(|key| self.refusals.remove(&key));
        refusal.or_else(|| self.unavailable.remove(&lineage.candidates()[at].name))
    }

    fn plan(&self, lineage: &Lineage, copy: Option<&Position>, has_strayed: bool) -> Option<Plan> {
        // A restore does not go round a document that has become unreadable.
        let is_reached = |day| self.unavailable.is_empty() && lineage.head_of_day(day).is_ok();
        Plan::new(lineage, copy, has_strayed).filter(|_| self.goal.is_none_or(is_reached))
    }

    fn lineage(
        &self,
        tld: &DomainName,
        position: Option<&Position>,
        documents: &mut dyn Documents,
    ) -> Result<Lineage> {
        let mut offered = documents.candidates(tld);
        for candidate in &mut offered {
            candidate.is_present &= !self.unavailable.contains_key(&candidate.name);
        }
        let candidates = Candidate::gather(offered, position, FutureLimit::new(self.overrides));
        Lineage::resolve(candidates, position, self.gaps, &mut |chain| {
            let key = chain_key(chain.iter().map(|member| &member.identity));
            let admission = documents.admit(chain)?;
            Ok(if self.refusals.contains_key(&key) { Admission::Refused } else { admission })
        })
    }

    /// Carries out a plan as far as its first commit. If a document fails, nothing is changed, and
    /// the next plan goes without it.
    fn execute(
        &mut self,
        mut load: Load,
        plan: &Plan,
        position: Option<&Position>,
        mut staged: Option<Opened>,
        documents: &mut dyn Documents,
    ) -> Result<()> {
        let mut applied = Vec::new();
        let mut doubts = Vec::new();
        let mut chain = standing_chain(plan, position);
        for (place, member) in plan.chain.iter().enumerate().skip(plan.start) {
            let read = staged.take().map_or_else(|| stage(&mut load, member, documents), Ok);
            let opened = match read {
                Ok(opened) => opened,
                Err(error) if Class::of(&error) != Class::Failed => return Err(error),
                Err(error) => {
                    self.unavailable.insert(member.name.clone(), error);
                    return Ok(());
                }
            };
            if let Err(error) = self.apply(&mut load, plan, place, position, &opened) {
                return self.note_refusal(plan, place, error);
            }
            let crossing = plan.crossings[place].then(|| describe_crossing(plan, place));
            let losses = crossing.into_iter().chain(documents.losses(&member.name, &opened));
            doubts.extend(losses.map(|reason| Doubt { salvaged: true, reason }));
            let is_reissue = member.loaded_at.is_none()
                && position.is_some_and(|copy| copy.chain.iter().any(|it| is_same_day(it, member)));
            chain.push(SetIdentity {
                caveats: caveats(plan, place, &opened),
                ..member.identity.clone()
            });
            applied.push(Applied { name: member.name.clone(), opened, is_reissue });
            if self.goal.is_none() && plan.may_commit_after(place) {
                break;
            }
        }
        if plan.method == Method::Patch {
            doubts.extend(doubts_of_patch(&mut load, plan)?);
        }
        let standing = position.filter(|_| plan.start > 0).map_or(&[][..], |copy| &copy.doubts);
        load.commit(&chain, &[standing, &doubts].concat())?;
        self.replaced.remove(&plan.chain[0].header().tld);
        self.applied.extend(applied);
        self.doubts.extend(doubts);
        Ok(())
    }

    fn apply(
        &self,
        load: &mut Load,
        plan: &Plan,
        place: usize,
        position: Option<&Position>,
        opened: &Opened,
    ) -> Result<()> {
        let mut overrides = self.overrides;
        // A replay does not ask again about what the copy has taken before.
        if place < plan.common && position.is_some_and(|copy| !copy.is_salvaged()) {
            overrides = Overrides { confirm_deletions: true, ignore_counts: true, ..overrides };
        }
        if let Some(last) = position.filter(|_| !overrides.confirm_deletions) {
            refuse_poorer_format(opened, last)?;
        }
        if opened.is_signed {
            load.note_signature();
        }
        let own = &opened.format.properties().coverage;
        let follows_renamed_hosts = own.follows_renamed_hosts
            || plan.identities().take(place).any(|earlier| earlier.has_hosts_by_roid);
        let coverage = &Coverage { follows_renamed_hosts, ..*own };
        let document = &plan.chain[place].identity;
        load.apply(document, coverage, &opened.counts.totals, overrides, &opened.findings)
    }

    fn note_refusal(&mut self, plan: &Plan, place: usize, error: anyhow::Error) -> Result<()> {
        if Class::of(&error) != Class::Failed {
            return Err(error);
        }
        let member = &plan.chain[place];
        let tld = &member.header().tld;
        let has_strayed = plan.method == Method::Extend && plan.is_sound && plan.can_replay();
        match error.downcast_ref::<TotalsMismatch>() {
            Some(TotalsMismatch(difference)) if has_strayed && self.rebuilt.insert(tld.clone()) => {
                self.strayed = Some(format!("{}: {difference}", member.name));
                self.rebuilding = Some(tld.clone());
            }
            // The database has taken it before, so the fault is not the document's.
            mismatch if place < plan.common || member.loaded_at.is_some() && mismatch.is_none() => {
                self.unavailable.insert(member.name.clone(), error);
            }
            _ => {
                self.refusals.insert(chain_key(plan.identities().take(place + 1)), error);
            }
        }
        Ok(())
    }
}

fn stage(load: &mut Load, member: &Candidate, documents: &mut dyn Documents) -> Result<Opened> {
    let opened = load.fill(|sink| documents.read(&member.name, sink))?;
    ensure!(
        opened.identity.digest == member.identity.digest,
        temporary(format!("{} was replaced while it was being read", member.name))
    );
    Ok(opened)
}

fn is_same_day(loaded: &SetIdentity, member: &Candidate) -> bool {
    let [one, other] = [&loaded.header, member.header()];
    !loaded.digest.is_empty() && (one.day, one.is_full()) == (other.day, other.is_full())
}

fn refuse_poorer_format(new: &Opened, last: &Position) -> Result<()> {
    let terms = new.format.properties().terms;
    let may_wipe = new.identity.header.is_full() && terms.extras.is_none();
    match registry::named(&last.format).map(|format| format.properties().terms) {
        Some(Terms { noun, extras: Some(extras), .. }) if may_wipe => bail!(
            "it is {}, and would wipe what only {noun}s carry of .{}, such as {extras}. If that is \
             right, add --confirm-deletions. If not, load it into a database of its own",
            terms.title,
            last.tld
        ),
        _ => Ok(()),
    }
}
