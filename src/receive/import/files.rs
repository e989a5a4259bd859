//! The files that an operator has named, as documents that a copy can be built from.

use std::collections::BTreeMap;

use anyhow::{Result, anyhow};

use super::salvage::Salvage;
use crate::format::{Purpose, Sink};
use crate::model::{Change, DomainName};
use crate::receive::chain::Candidate;
use crate::receive::copier::Documents;
use crate::receive::input::{Input, Opened};
use crate::receive::keys::Keys;
use crate::support::findings::Findings;

/// The named files, and what each has turned out to be.
pub struct NamedFiles<'a> {
    pub keys: &'a Keys,
    pub inputs: BTreeMap<String, &'a Input>,
    pub read: Vec<Candidate>,
    pub salvage: Option<Salvage>,
}

impl Documents for NamedFiles<'_> {
    fn candidates(&self, tld: &DomainName) -> Vec<Candidate> {
        self.read.iter().filter(|candidate| candidate.header().tld == *tld).cloned().collect()
    }

    fn read(&mut self, name: &str, sink: &mut Sink) -> Result<Opened> {
        let input = self.inputs.get(name).ok_or_else(|| anyhow!("it was not named"))?;
        let Some(salvage) = &mut self.salvage else {
            return input.read(self.keys, Purpose::Load, Findings::default(), sink);
        };
        salvage.begin(name);
        input.read(self.keys, Purpose::Salvage, Findings::default(), &mut |change| match change {
            Change::LeftOut(object) => salvage.leave_out(name, object),
            change => sink(change),
        })
    }

    fn losses(&self, name: &str, opened: &Opened) -> Vec<String> {
        self.salvage.as_ref().map_or(Vec::new(), |salvage| salvage.losses(name, opened))
    }
}
