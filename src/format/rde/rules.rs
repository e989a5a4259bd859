//! The rules of ICANN's Registry System Testing, for deposits that we write and that we verify.
//!
//! Objects may come in any order and the header last, so what cannot be judged yet waits on disk.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;

use anyhow::Result;

use super::namespaces::{DOMAIN, EPP_PARAMS, HEADER, REGISTRAR};
use crate::model::cell::{Cell, Cells};
use crate::model::*;
use crate::snapshot::KeySet;
use crate::spool::Sorter;
use crate::support::findings::Findings;

/// Checks the objects of one deposit, in any order. Each breach is a finding.
pub struct RuleChecker<'a> {
    findings: &'a Findings,
    pub watermark: Option<Timestamp>,
    /// What others can refer to.
    pub known: KeySet,
    /// Every name, handle and ROID, with its owner.
    claims: Sorter,
    /// By object: what is to be judged at the end.
    deferred: Sorter,
    /// Once it is known, names need not wait for it.
    pub tld: Option<DomainName>,
    row: Vec<u8>,
}

/// What a deposit says of itself.
pub struct DepositSummary<'a> {
    pub header: &'a SetHeader,
    pub menu: BTreeSet<&'a str>,
    /// By namespace: the header's counts, and the objects that are there.
    pub declared: BTreeMap<&'a str, u64>,
    pub met: BTreeMap<&'a str, u64>,
    pub policies: &'a [Policy],
}

const REFERS: i64 = 0;
const IS_IN_TLD: i64 = 1;
const HAS_NO_ADDRESS: i64 = 2;
const HAS_NO_REGISTRANT: i64 = 3;

impl<'a> RuleChecker<'a> {
    pub fn new(findings: &'a Findings) -> Self {
        let sorter = || Sorter::new(&std::env::temp_dir());
        Self {
            findings,
            watermark: None,
            known: KeySet::default(),
            claims: sorter(),
            deferred: sorter(),
            tld: None,
            row: Vec::new(),
        }
    }

    fn breach(&self, rule: &'static str, kind: ObjectKind, name: &str, what: impl Display) {
        self.findings.note(rule, kind.noun(), name, what);
    }

    /// `space` says among which keys it must be unique.
    fn claim(&mut self, space: u8, key: &str, kind: ObjectKind, name: &str) -> Result<()> {
        self.row.clear();
        cell::put_length(key.len() + 3, &mut self.row);
        self.row.extend_from_slice(key.as_bytes());
        self.row.push(space);
        Cell::from(if key == name { "" } else { name }).put(&mut self.row);
        self.row.push(kind as u8);
        self.claims.push(&self.row)
    }

    fn define(&mut self, kind: ObjectKind, name: &str, roid: Option<&Handle>) -> Result<()> {
        match kind {
            ObjectKind::Domain | ObjectKind::ReservedName
                if self.tld.as_ref().is_some_and(|tld| tld.covers(name)) => {}
            ObjectKind::Domain | ObjectKind::ReservedName => {
                self.defer(kind, name, IS_IN_TLD, kind, "")?
            }
            _ => self.known.add(kind, name),
        }
        self.claim(kind.min(ObjectKind::Domain) as u8, name, kind, name)?;
        roid.map_or(Ok(()), |roid| self.claim(u8::MAX, roid, kind, name))
    }

    fn defer(
        &mut self,
        kind: ObjectKind,
        name: &str,
        defer: i64,
        target: ObjectKind,
        key: &str,
    ) -> Result<()> {
        self.row.clear();
        for cell in [
            name.into(),
            Cell::Integer(kind as i64),
            Cell::Integer(defer),
            Cell::Integer(target as i64),
            key.into(),
        ] {
            cell.put(&mut self.row);
        }
        self.deferred.push(&self.row)
    }

    fn refer(
        &mut self,
        kind: ObjectKind,
        name: &str,
        target: ObjectKind,
        key: Option<&str>,
    ) -> Result<()> {
        match key.filter(|key| !self.known.has(target, key)) {
            Some(key) => self.defer(kind, name, REFERS, target, key),
            None => Ok(()),
        }
    }

    fn registrars(
        &mut self,
        kind: ObjectKind,
        name: &str,
        provenance: &Provenance,
        transfers: &[Transfer],
    ) -> Result<()> {
        let parties =
            transfers.iter().flat_map(|transfer| [&transfer.requested_by, &transfer.acted_by]);
        let mut all = [&provenance.created_by, &provenance.updated_by]
            .into_iter()
            .chain(parties)
            .filter(|other| **other != provenance.registrar)
            .chain([&provenance.registrar]);
        all.try_for_each(|handle| self.refer(kind, name, ObjectKind::Registrar, handle.as_deref()))
    }

    pub fn domain(&mut self, domain: &Domain) -> Result<()> {
        let (kind, name) = (ObjectKind::Domain, &*domain.name);
        self.define(kind, name, Some(&domain.roid))?;
        self.registrars(kind, name, &domain.provenance, &domain.transfer)?;
        self.refer(kind, name, ObjectKind::IdnTable, domain.idn_table.as_deref())?;
        for handle in domain.contacts.iter().map(|link| &link.contact).chain(&domain.registrant) {
            self.refer(kind, name, ObjectKind::Contact, Some(handle))?;
        }
        if domain.registrant.is_none() {
            self.defer(kind, name, HAS_NO_REGISTRANT, kind, "")?;
        }
        for server in &domain.name_servers {
            if !server.is_attribute() {
                self.refer(kind, name, ObjectKind::Host, Some(&server.host))?;
            } else if domain.name.covers(&server.host)
                && domain.glue_of(&server.host).next().is_none()
            {
                self.defer(kind, name, HAS_NO_ADDRESS, ObjectKind::Host, &server.host)?;
            }
        }
        let Some(watermark) = self.watermark else { return Ok(()) };
        match domain.provenance.created_at {
            Some(time) if time <= watermark => {}
            Some(time) => self.breach(
                "date",
                kind,
                name,
                format_args!("it was created at {}, after the watermark", time.exact()),
            ),
            None => self.breach("date", kind, name, "it has no creation date"),
        }
        match domain.expires_at {
            _ if domain.has(Status::PendingDelete) => {}
            Some(time) if time > watermark => {}
            Some(time) => self.breach(
                "date",
                kind,
                name,
                format_args!("it expired at {time}, and is not pendingDelete"),
            ),
            None => self.breach("date", kind, name, "it has no expiry date"),
        }
        Ok(())
    }

    pub fn host(&mut self, host: &Host) -> Result<()> {
        self.define(ObjectKind::Host, &host.name, host.roid.as_ref())?;
        if host.addresses.is_empty() {
            self.defer(ObjectKind::Host, &host.name, HAS_NO_ADDRESS, ObjectKind::Host, &host.name)?;
        }
        self.registrars(ObjectKind::Host, &host.name, &host.provenance, &[])
    }

    pub fn contact(&mut self, contact: &Contact) -> Result<()> {
        self.define(ObjectKind::Contact, &contact.handle, contact.roid.as_ref())?;
        self.registrars(
            ObjectKind::Contact,
            &contact.handle,
            &contact.provenance,
            &contact.transfer,
        )
    }

    pub fn registrar(&mut self, registrar: &Registrar) -> Result<()> {
        if registrar.iana_id.is_none() {
            self.breach("IANA id", ObjectKind::Registrar, &registrar.handle, "it has none");
        }
        self.define(ObjectKind::Registrar, &registrar.handle, None)
    }

    pub fn idn_table(&mut self, table: &IdnTable) -> Result<()> {
        self.define(ObjectKind::IdnTable, &table.id, None)
    }

    pub fn reserved_name(&mut self, reserved: &ReservedName) -> Result<()> {
        self.define(ObjectKind::ReservedName, &reserved.name, None)?;
        self.refer(
            ObjectKind::ReservedName,
            &reserved.name,
            ObjectKind::IdnTable,
            reserved.idn_table.as_deref(),
        )
    }

    /// Judges what has waited. `is_whole` says that every object of the TLD was shown.
    pub fn finish(self, summary: &DepositSummary, is_whole: bool) -> Result<KeySet> {
        let Self { findings, known, claims, deferred, .. } = self;
        check_summary(summary, findings);
        claims.groups(
            |(count, owners): &mut (u64, Vec<(ObjectKind, Text)>), mut row| {
                *count += 1;
                let name = Text::from_utf8_lossy(row.take().bytes());
                owners
                    .extend((*count <= 2).then(|| (ObjectKind::ALL[usize::from(row.0[0])], name)));
            },
            |key, (count, owners)| {
                if let [(first, first_name), (second, second_name)] = &owners[..] {
                    let key = String::from_utf8_lossy(&key[..key.len() - 1]);
                    match first_name.is_empty() {
                        true => findings.note(
                            "unique",
                            second.noun(),
                            &key,
                            format_args!("it is there {count} times, once as a {}", first.noun()),
                        ),
                        false => findings.note(
                            "unique",
                            second.noun(),
                            second_name,
                            format_args!(
                                "its ROID {key} is also that of the {} {first_name}",
                                first.noun()
                            ),
                        ),
                    }
                }
                Ok(())
            },
        )?;
        let (tld, is_thin) = (&summary.header.tld, summary.header.set_type == SetType::Thin);
        let needs_registrant =
            summary.policies.iter().any(|policy| policy.element == "rdeDomain:registrant");
        deferred.each(|mut row: Cells| {
            let (name, kind, defer) =
                (row.string(), ObjectKind::ALL[row.integer() as usize], row.integer());
            let (target, key) = (ObjectKind::ALL[row.integer() as usize], row.string());
            let (rule, what) = match defer {
                REFERS
                    if is_whole
                        && !known.has(target, &key)
                        && !(is_thin && target == ObjectKind::Host) =>
                {
                    ("reference", format!("its {} {key} is not in the deposit", target.noun()))
                }
                IS_IN_TLD if !tld.covers(&name) => ("TLD", format!("it is not in .{tld}")),
                HAS_NO_ADDRESS if tld.covers(&key) && !is_thin => {
                    ("glue", format!("{key} lies in .{tld}, and has no address"))
                }
                HAS_NO_REGISTRANT if needs_registrant => (
                    "policy",
                    "it has no registrant, which the deposit's policy requires".to_owned(),
                ),
                _ => return Ok(()),
            };
            findings.note(rule, kind.noun(), &name, what);
            Ok(())
        })?;
        Ok(known)
    }
}

fn check_summary(
    DepositSummary { header, menu, declared, met, .. }: &DepositSummary,
    findings: &Findings,
) {
    let note = |rule, what: &dyn Display| findings.note(rule, "deposit", &header.id, what);
    if header.id.chars().count() > 13 || !header.id.chars().all(char::is_alphanumeric) {
        note("id", &"an id has up to 13 letters and digits");
    }
    if header.set_type == SetType::Differential && header.follows.is_empty() {
        note("id", &"it is differential, and has no prevId");
    }
    let always = [DOMAIN, REGISTRAR]
        .into_iter()
        .chain((header.set_type != SetType::Thin).then_some(EPP_PARAMS));
    let all: BTreeSet<_> =
        menu.iter().chain(declared.keys()).chain(met.keys()).copied().chain(always).collect();
    for namespace in all {
        match (namespace == HEADER, menu.contains(namespace), declared.contains_key(namespace)) {
            (true, false, false) | (false, true, true) => {}
            (true, ..) => {
                note("menu", &"the header's own URI belongs neither in the menu nor in the counts")
            }
            (_, true, false) => note(
                "menu",
                &format_args!("{namespace} is in the menu, and is not counted in the header"),
            ),
            (_, false, true) => note(
                "menu",
                &format_args!("{namespace} is counted in the header, and is not in the menu"),
            ),
            (_, false, false) => note(
                "menu",
                &format_args!("{namespace} is neither in the menu nor counted in the header"),
            ),
        }
    }
    if header.set_type == SetType::Full && !met.contains_key(EPP_PARAMS) {
        note("eppParams", &"it has none");
    }
}
