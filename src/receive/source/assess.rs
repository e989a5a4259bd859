//! Whether one deposit can be given its verdict now, and what that rests on.

use anyhow::{Result, anyhow};

use super::inbox::Inbox;
use super::reading::{Content, Decision, Extent, Reading};
use super::troubles::Troubles;
use crate::format::escrow::SECTION_8;
use crate::model::SetHeader;
use crate::receive::chain::{Lineage, is_ahead};
use crate::receive::report::SourceReport;
use crate::receive::verdict::{Basis, Case, Dossier};
use crate::store::Position;
use crate::support::error::{Fault, temporary};

const REJECTED: (&str, &str) = (SECTION_8, "rejected");

/// Why a deposit has no verdict yet.
pub enum Delay {
    /// For the reason that keeps it out of the copy.
    Trouble,
    /// For one of its own.
    Other(anyhow::Error),
    /// For an earlier deposit, or for nothing that anyone can do.
    Quiet,
}

/// Where a deposit's chain and the copy stand, once the run has loaded all that it can.
pub struct Assessor<'a, 'i, 'f> {
    pub inbox: &'a mut Inbox<'i, 'f>,
    pub lineage: &'a Lineage,
    pub position: Option<&'a Position>,
    pub troubles: &'a Troubles,
    /// Whether a deposit that it may build on is itself waiting.
    pub is_waiting: bool,
    /// Whether one that it may build on has passed, and has been forgotten since.
    pub has_lost_predecessor: bool,
}

impl Assessor<'_, '_, '_> {
    /// Gives the case its dossier, or says why it can have none.
    pub fn assess(&mut self, case: &mut Case) -> Result<Option<Delay>> {
        let name = &case.name;
        let at = self.lineage.find(name);
        let differential = at.filter(|at| !self.lineage.candidates()[*at].header().is_full());
        let basis = differential.map(|at| Basis::of(self.lineage, at, &mut self.inbox.examiner));
        let basis = basis.transpose()?;
        let Some(reading) = self.inbox.readings.get(name) else {
            if self.inbox.sets.contains_key(name.as_str()) {
                return Ok(Some(Delay::Trouble));
            }
            let gone = anyhow!("{name} has come, and was taken away. Put its files back");
            return Ok(case.dossier.is_none().then_some(Delay::Other(gone)));
        };
        let is_rejected = reading.decision == Some(Decision::Rejected);
        let examination = match &reading.content {
            Content::Opened(examination) => examination,
            Content::Unopened { fault, reason, report, .. } => {
                if !is_rejected && (*fault == Fault::Ours || reading.may_be_arriving()) {
                    return Ok(Some(Delay::Trouble));
                }
                case.dossier = Some(Dossier::of_unopened(name, *fault, reason, report.clone()));
                return Ok(None);
            }
        };
        let header = &examination.identity.header;
        let fails_anyway = is_rejected || reading.fails_by_itself() || examination.is_misdated;
        if !fails_anyway && let Some(delay) = self.delay(reading, header, basis.as_ref()) {
            return Ok(Some(delay));
        }
        let mut dossier = Dossier::of_examined(name, examination, &self.inbox.examiner);
        if let Some(basis) = basis {
            dossier.add_basis(&header.id, basis);
        }
        if is_rejected {
            dossier.add(REJECTED, &header.id, "the escrow agent has rejected it");
        }
        case.open(header, dossier, &self.inbox.source.rules);
        Ok(None)
    }

    /// Why a deposit that keeps its own rules can neither pass nor fail yet.
    fn delay(&self, reading: &Reading, header: &SetHeader, basis: Option<&Basis>) -> Option<Delay> {
        let name = &reading.name.name;
        let Some(at) = self.lineage.find(name).filter(|_| !reading.is_early()) else {
            let as_of = header.as_of;
            let ahead = format!("{name} is as of {as_of}, which is ahead of this machine's clock");
            return Some(Delay::Other(temporary(ahead)));
        };
        // An earlier release has loaded it, and kept nothing of its chain.
        let is_presumed =
            self.position.is_some_and(|copy| copy.is_presumed() && header.day <= copy.day);
        let trouble = self.troubles.of_sets.get(name);
        let unloaded = || match trouble {
            Some(_) => Delay::Trouble,
            None => Delay::Other(anyhow!(
                "{name} could not be judged and loaded, since the deposits before it are gone. Put \
                 their files back"
            )),
        };
        match basis {
            Some(Basis::Gap(_) | Basis::NoFullDeposit)
                if self.has_lost_predecessor && !is_presumed =>
            {
                Some(unloaded())
            }
            Some(Basis::Gap(_) | Basis::NoFullDeposit) => {
                (self.is_waiting || is_presumed).then_some(Delay::Quiet)
            }
            Some(Basis::Chain(judgement, _)) if judgement.findings.count() > 0 => {
                self.is_waiting.then_some(Delay::Quiet)
            }
            _ if trouble.is_some_and(|trouble| trouble.needs_person) => Some(Delay::Trouble),
            Some(Basis::Unknown)
                if is_presumed || self.lineage.candidates()[at].loaded_at.is_some() =>
            {
                Some(Delay::Quiet)
            }
            Some(Basis::Unknown) => Some(unloaded()),
            // Nothing passes that the copy should have, and has not.
            _ => {
                (is_ahead(header, self.position) && !self.lineage.is_superseded(at)).then(unloaded)
            }
        }
    }

    /// Takes a person's word that a deposit which waits has failed, if that was given.
    pub fn reject(&mut self, case: &mut Case, report: &mut SourceReport) -> bool {
        let name = case.name.as_str();
        let inbox = &mut *self.inbox;
        let Some(asked) =
            inbox.source.rejected.iter().find(|asked| asked.eq_ignore_ascii_case(name))
        else {
            return false;
        };
        if let (None, Some(remote), Some(trouble)) = (
            inbox.readings.get(name),
            inbox.sets.get(name).copied(),
            self.troubles.of_sets.get(name),
        ) {
            let reason = format!("{:#}", trouble.error.root_cause());
            let content = Content::Unopened {
                fault: Fault::Theirs,
                reason,
                extent: Extent::Whole,
                report: None,
            };
            inbox.remember(remote, String::new(), content);
        }
        inbox.record_rejection(name);
        report.rejected.push(asked.clone());
        if let Some(reading) = inbox.readings.get_mut(name) {
            reading.decision = Some(Decision::Rejected);
        } else {
            let mut dossier = Dossier::default();
            dossier.add(REJECTED, name, "the escrow agent has rejected it");
            case.dossier = Some(dossier);
        }
        true
    }
}
