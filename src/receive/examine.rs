//! Reading a document once for all that a verdict needs, and judging the chains that documents form.
//!
//! The folder holds, for each deposit, its inventory and the whole list of its findings, and for each
//! chain the list of what is wrong in the registry that it builds.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_128;

use super::chain::{Candidate, chain_key};
use super::input::{Input, Opened};
use super::keys::Keys;
use crate::format::escrow::{self, Inventory, InventoryWriter, Obstacle, Report};
use crate::format::{Purpose, Sink};
use crate::model::{self, Change, ObjectKind, SetIdentity, Timestamp};
use crate::snapshot::{self, Freshness, Snapshot};
use crate::store::{Database, Position};
use crate::support::durable::{self, Access};
use crate::support::error::{Fault, temporary};
use crate::support::findings::{Findings, Summary};
use crate::support::rules::RuleSet;

/// What is kept of a document that has been read to its end.
#[derive(Clone, Serialize, Deserialize)]
pub struct Examination {
    pub identity: SetIdentity,
    pub is_misdated: bool,
    /// Under its own rules.
    pub findings: Summary,
    /// The first thing in it that no copy can take.
    pub unloadable: Option<String>,
    /// How many domains the registry has by it, if it says.
    pub domains: Option<u64>,
    pub report: Option<Report>,
}

impl Examination {
    /// `is_present` says whether its files are still there.
    pub fn candidate(&self, name: &str, is_present: bool) -> Candidate {
        Candidate {
            name: name.to_owned(),
            identity: self.identity.clone(),
            is_misdated: self.is_misdated,
            is_present: is_present && self.unloadable.is_none(),
            loaded_at: None,
        }
    }
}

/// A document that could not be read to its end.
pub struct Unopened {
    pub error: anyhow::Error,
    /// From its header, if that was read.
    pub report: Option<Box<Report>>,
}

/// What is found of the registry that a chain builds.
#[derive(Clone, Serialize, Deserialize)]
pub struct Judgement {
    pub findings: Summary,
    pub obstacle: Option<Obstacle>,
}

/// Whether a deposit's inventory is wanted. It is not for one that has no others beside it.
#[derive(Clone, Copy, PartialEq)]
pub enum Inventories {
    Keep,
    Skip,
}

/// Reads documents under one set of rules, and keeps what chains are judged by in a private folder.
pub struct Examiner<'a> {
    pub keys: &'a Keys,
    pub rules: &'a RuleSet,
    folder: PathBuf,
    /// By the rules and the chain.
    pub judgements: BTreeMap<String, Judgement>,
    /// The judgements and the files that this run has needed.
    used: BTreeSet<String>,
}

impl<'a> Examiner<'a> {
    pub fn new(keys: &'a Keys, rules: &'a RuleSet, folder: &Path) -> Result<Self> {
        durable::create_folder(folder, Access::Owner)?;
        let folder = folder.to_owned();
        Ok(Self { keys, rules, folder, judgements: BTreeMap::new(), used: BTreeSet::new() })
    }

    /// Reads the document of that `name` to its end, and hands `sink` all that can be loaded.
    pub fn examine(
        &self,
        name: &str,
        input: &Input,
        inventories: Inventories,
        sink: &mut Sink,
    ) -> Result<(Examination, Opened), Unopened> {
        let mut report = None;
        let read = self.read(name, input, inventories, &mut |change| {
            if let Change::Header(header, totals) = &change {
                report = Report::of(header, totals);
            }
            sink(change)
        });
        read.map_err(|error| {
            // What a file says of itself counts only if its sender has signed that.
            let is_authentic = Fault::blamed(&error) == Some(Fault::Theirs);
            Unopened { error, report: report.filter(|_| is_authentic).map(Box::new) }
        })
    }

    fn read(
        &self,
        name: &str,
        input: &Input,
        inventories: Inventories,
        sink: &mut Sink,
    ) -> Result<(Examination, Opened)> {
        let list = self.own_list(name);
        durable::remove(&list)?;
        let findings = Findings::with_journal(&list)?.under(self.rules);
        let is_listed = inventories == Inventories::Keep && input.may_be_escrowed();
        let create = || InventoryWriter::create(&self.folder.join("inventory"));
        let mut inventory = is_listed.then(create).transpose()?;
        let mut unloadable = None;
        let opened = input.read(self.keys, Purpose::Verify, findings, &mut |change| {
            if let Some(inventory) = &mut inventory {
                inventory.take(&change)?;
            }
            if let Change::LeftOut(object) = &change {
                unloadable.get_or_insert_with(|| format!("{}: {}", object.title(), object.reason));
            }
            sink(change)
        })?;
        opened.findings.close_journal()?;
        let Opened { format, header, identity, counts, .. } = &opened;
        if let Some(inventory) = inventory.filter(|_| format.properties().is_escrowed) {
            inventory.commit(&counts.totals, &self.folder.join(inventory_file(identity)))?;
        }
        let domain = ObjectKind::Domain.noun();
        let counted = counts.objects.get(domain).copied().unwrap_or(0);
        let examination = Examination {
            identity: identity.clone(),
            is_misdated: opened.is_misdated,
            findings: opened.findings.summary(),
            unloadable,
            domains: if header.is_full() {
                Some(counted)
            } else {
                counts.totals.get(domain).copied()
            },
            report: Report::of(header, &counts.by_namespace),
        };
        Ok((examination, opened))
    }

    /// The file of all that a document's own rules have found. There is none if they found nothing.
    pub fn own_list(&self, name: &str) -> PathBuf {
        self.folder.join(own_list_file(name))
    }

    /// The same for the registry that a chain builds.
    pub fn chain_list(&self, chain: &[&Candidate]) -> PathBuf {
        self.folder.join(format!("{}.findings", self.judgement_key(chain)))
    }

    pub fn has_inventory(&self, deposit: &SetIdentity) -> bool {
        self.folder.join(inventory_file(deposit)).exists()
    }

    /// The same for two sets of rules exactly when they find the same.
    pub fn rules_digest(&self) -> String {
        digest(format!("{:?}", self.rules))
    }

    fn judgement_key(&self, chain: &[&Candidate]) -> String {
        digest(self.rules_digest() + &chain_key(chain.iter().map(|member| &member.identity)))
    }

    /// None if too little is known of the chain's earlier deposits.
    pub fn judge(&mut self, chain: &[&Candidate]) -> Result<Option<Judgement>> {
        let key = self.judgement_key(chain);
        let list = self.chain_list(chain);
        self.used.extend([format!("{key}.findings"), key.clone()]);
        if let Some(known) = self.judgements.get(&key) {
            return Ok(Some(known.clone()));
        }
        let identities: Vec<_> = chain.iter().map(|member| &member.identity).collect();
        let (Some(inventories), Some(last)) = (self.inventories(&identities, 1), identities.last())
        else {
            return Ok(None);
        };
        durable::remove(&list)?;
        let findings = Findings::with_journal(&list)?.under(self.rules);
        let obstacle = escrow::judge(&inventories, &last.header.id, &findings)
            .map_err(|error| discard_damaged(&inventories, error))?;
        findings.close_journal()?;
        let judgement = Judgement { findings: findings.summary(), obstacle };
        self.judgements.insert(key, judgement.clone());
        Ok(Some(judgement))
    }

    /// The inventories that build a chain's registry. That of the copy may stand for the first
    /// deposits, but not for the last `own` ones.
    fn inventories(&self, chain: &[&SetIdentity], own: usize) -> Option<Vec<PathBuf>> {
        let path = |deposit: &&SetIdentity| self.folder.join(inventory_file(deposit));
        let first_kept =
            chain.iter().rposition(|it| !self.has_inventory(it)).map_or(0, |at| at + 1);
        if first_kept == 0 {
            return Some(chain.iter().map(path).collect());
        }
        (first_kept..=chain.len().checked_sub(own)?).find_map(|length| {
            let copy = self.folder.join(copy_file(&chain[..length]));
            copy.exists()
                .then(|| [copy].into_iter().chain(chain[length..].iter().map(path)).collect())
        })
    }

    /// Takes an inventory of the copy itself, if it was built from deposits that were not examined here.
    pub fn take_inventory_of_copy(&self, database: &Database, position: &Position) -> Result<()> {
        let chain: Vec<_> = position.chain.iter().collect();
        if !position.doubts.is_empty() || self.inventories(&chain, 0).is_some() {
            return Ok(());
        }
        let taken = self.folder.join("snapshot");
        let write = || {
            snapshot::take(database, model::relations(), Freshness::Any(Timestamp::now()), &taken)?;
            let path = self.folder.join(copy_file(&chain));
            InventoryWriter::write_copy(&Snapshot::open(&taken)?, &position.tld, &path)
        };
        let written = write().context("cannot read the copy, to judge the next deposit by it");
        durable::remove(&taken).and(written)
    }

    /// Removes all but what is known of the documents that are `kept`, and of the copy's chain.
    pub fn forget_others<'k>(
        &mut self,
        kept: impl Iterator<Item = (&'k String, &'k Examination)>,
        position: Option<&Position>,
    ) -> Result<()> {
        for (name, examination) in kept {
            self.used.extend([own_list_file(name), inventory_file(&examination.identity)]);
        }
        let chain: Vec<_> = position.iter().flat_map(|copy| &copy.chain).collect();
        for (place, loaded) in chain.iter().enumerate() {
            self.used.extend([inventory_file(loaded), copy_file(&chain[..=place])]);
        }
        self.judgements.retain(|key, _| self.used.contains(key));
        for entry in fs::read_dir(&self.folder)?.flatten() {
            if !self.used.contains(&*entry.file_name().to_string_lossy()) {
                durable::remove(&entry.path())?;
            }
        }
        Ok(())
    }
}

/// An inventory that is gone is made again, from its deposit or from the copy.
fn discard_damaged(inventories: &[PathBuf], error: anyhow::Error) -> anyhow::Error {
    match inventories.iter().find(|path| Inventory::is_damaged(path)) {
        Some(damaged) if durable::remove(damaged).is_ok() => {
            temporary(format!("{error:#}. It was removed, and the next run makes it again"))
        }
        _ => error,
    }
}

/// A short name for some bytes.
pub fn digest(bytes: impl AsRef<[u8]>) -> String {
    format!("{:032x}", xxh3_128(bytes.as_ref()))
}

fn inventory_file(deposit: &SetIdentity) -> String {
    format!("{}.inventory", deposit.digest)
}

fn copy_file(chain: &[&SetIdentity]) -> String {
    format!("{}.copy.inventory", chain_key(chain.iter().copied()))
}

fn own_list_file(name: &str) -> String {
    format!("{}.findings", digest(name))
}
