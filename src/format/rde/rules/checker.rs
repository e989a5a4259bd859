//! The rules about each object, and about what objects say of each other.
//!
//! Objects may come in any order and the header last, so what cannot be judged yet waits on disk.

use std::fmt::Display;
use std::sync::Arc;

use anyhow::Result;

use super::claims::Claims;
use super::ids::id_of;
use super::models::{self, DATA_MODEL, HOST_MODEL};
use super::policy::{self, PolicyChecker};
use super::summary::{DepositSummary, Usage};
use super::{content, values};
use crate::model::cell::{Cell, Cells};
use crate::model::{
    Contact, Domain, DomainName, Handle, Host, IdnTable, ObjectKind, Policy, Provenance, Registrar,
    ReservedName, SetType, Status, Text, Timestamp, Transfer,
};
use crate::snapshot::KeySet;
use crate::spool::Sorter;
use crate::support::findings::Findings;
use crate::support::rules::DataModel;

/// The most zones whose domains are counted apart.
const ZONE_LIMIT: usize = 100_000;

/// Which of a TLD's objects the rules have been shown.
#[derive(Clone, Copy, PartialEq)]
pub enum Shown {
    Everything,
    /// A reference may then lead to an object of an earlier deposit.
    Changes,
}

/// Checks the objects of one deposit, in any order. Each breach is a finding.
pub struct RuleChecker<'a> {
    findings: &'a Findings,
    pub watermark: Option<Timestamp>,
    /// What others can refer to: up to the last [`known`](Self::known), and since.
    known: Arc<KeySet>,
    recent: KeySet,
    claims: Claims,
    /// By object: what is to be judged at the end.
    deferred: Sorter,
    /// Once it is known, names need not wait for it.
    pub tld: Option<DomainName>,
    row: Vec<u8>,
    policies: PolicyChecker,
    usage: Usage,
    /// The first domain with host objects, and the first with host attributes.
    host_models: [Option<DomainName>; 2],
}

const REFERS: i64 = 0;
const IS_IN_TLD: i64 = 1;
const HAS_NO_ADDRESS: i64 = 2;
const HAS_NO_REGISTRANT: i64 = 3;

impl<'a> RuleChecker<'a> {
    pub fn new(findings: &'a Findings) -> Self {
        Self {
            findings,
            watermark: None,
            known: Arc::default(),
            recent: KeySet::default(),
            claims: Claims::new(),
            deferred: Sorter::new(&std::env::temp_dir()),
            tld: None,
            row: Vec::new(),
            policies: PolicyChecker::default(),
            usage: Usage::default(),
            host_models: [None, None],
        }
    }

    /// For a deposit whose policies are known before its objects.
    pub fn knowing(self, policies: &[Policy]) -> Self {
        Self { policies: PolicyChecker::knowing(policies), ..self }
    }

    /// The objects so far, for other threads to read while more are checked.
    pub fn known(&mut self) -> Arc<KeySet> {
        Arc::make_mut(&mut self.known).absorb(std::mem::take(&mut self.recent));
        self.known.clone()
    }

    fn breach(&self, rule: &'static str, kind: ObjectKind, name: &str, what: impl Display) {
        self.findings.breach((id_of(kind), rule), kind.noun(), name, what);
    }

    fn define(&mut self, kind: ObjectKind, name: &str, roid: Option<&Handle>) -> Result<()> {
        match kind {
            ObjectKind::Domain | ObjectKind::ReservedName
                if self.tld.as_ref().is_some_and(|tld| tld.covers(name)) => {}
            ObjectKind::Domain | ObjectKind::ReservedName => {
                self.defer(kind, name, IS_IN_TLD, kind, "")?;
            }
            _ => self.recent.add(kind, name),
        }
        // The RFC tells hosts apart by their ROIDs, since each registrar may have its own external one.
        if kind != ObjectKind::Host || self.findings.follows_icann() {
            self.claims.name(kind, name)?;
        }
        if let Some(roid) = roid {
            self.claims.roid(roid, kind, name)?;
        }
        Ok(())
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
        match key.filter(|key| !self.known.has(target, key) && !self.recent.has(target, key)) {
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
        let kind = ObjectKind::Domain;
        let name = &*domain.name;
        self.define(kind, name, Some(&domain.roid))?;
        self.registrars(kind, name, &domain.provenance, &domain.transfer)?;
        self.refer(kind, name, ObjectKind::IdnTable, domain.idn_table.as_deref())?;
        for handle in domain.contacts.iter().map(|link| &link.contact).chain(&domain.registrant) {
            self.refer(kind, name, ObjectKind::Contact, Some(handle))?;
        }
        self.policies.object(&policy::DOMAINS, name, domain, self.findings)?;
        let breach = &mut |rule, what: &dyn Display| self.breach(rule, kind, name, what);
        content::domain(domain, breach);
        let rules = self.findings.rules();
        models::domain(domain, rules, breach);
        if rules.data_model == Some(DataModel::Maximum) && domain.registrant.is_none() {
            self.defer(kind, name, HAS_NO_REGISTRANT, kind, "")?;
        }
        self.note_usage(domain);
        for server in &domain.name_servers {
            if !server.is_attribute() {
                self.refer(kind, name, ObjectKind::Host, Some(&server.host))?;
            } else if domain.name.covers(&server.host)
                && domain.glue_of(&server.host).next().is_none()
            {
                self.defer(kind, name, HAS_NO_ADDRESS, ObjectKind::Host, &server.host)?;
            }
        }
        let Some(watermark) = self.watermark.filter(|_| self.findings.follows_icann()) else {
            return Ok(());
        };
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

    fn note_usage(&mut self, domain: &Domain) {
        let Usage { has_dnssec, has_grace, domains_by_parent } = &mut self.usage;
        *has_dnssec |= domain.is_signed();
        *has_grace |= !domain.grace.is_empty();
        let has_room = domains_by_parent.len() < ZONE_LIMIT;
        match domains_by_parent.get_mut(domain.name.parent()) {
            Some(count) => *count += 1,
            None if has_room => {
                domains_by_parent.insert(domain.name.parent().into(), 1);
            }
            None => {}
        }
        if let Some(server) = domain.name_servers.first() {
            self.host_models[usize::from(server.is_attribute())]
                .get_or_insert_with(|| domain.name.clone());
        }
    }

    pub fn host(&mut self, host: &Host) -> Result<()> {
        let kind = ObjectKind::Host;
        let name = &*host.name;
        self.define(kind, name, host.roid.as_ref())?;
        self.policies.object(&policy::HOSTS, name, host, self.findings)?;
        content::host(host, &mut |rule, what| self.breach(rule, kind, name, what));
        if host.addresses.is_empty() {
            self.defer(kind, name, HAS_NO_ADDRESS, kind, name)?;
        }
        self.registrars(kind, name, &host.provenance, &[])?;
        for namesake in &host.namesakes {
            self.host(&namesake.host(&host.name))?;
        }
        Ok(())
    }

    pub fn contact(&mut self, contact: &Contact) -> Result<()> {
        let kind = ObjectKind::Contact;
        let name = &*contact.handle;
        self.define(kind, name, contact.roid.as_ref())?;
        self.policies.object(&policy::CONTACTS, name, contact, self.findings)?;
        let breach = &mut |rule, what: &dyn Display| self.breach(rule, kind, name, what);
        content::contact(contact, self.findings.follows_icann(), breach);
        self.registrars(kind, name, &contact.provenance, &contact.transfer)
    }

    pub fn registrar(&mut self, registrar: &Registrar) -> Result<()> {
        let kind = ObjectKind::Registrar;
        let name = &*registrar.handle;
        if registrar.iana_id.is_none() && self.findings.follows_icann() {
            self.breach("IANA id", kind, name, "it has none");
        }
        self.policies.object(&policy::REGISTRARS, name, registrar, self.findings)?;
        let breach = &mut |rule, what: &dyn Display| self.breach(rule, kind, name, what);
        content::registrar(registrar, self.findings.follows_icann(), breach);
        self.define(kind, name, None)
    }

    pub fn idn_table(&mut self, table: &IdnTable) -> Result<()> {
        self.idn_table_with(table, &[&table.url, &table.policy_url])
    }

    /// For the CSV model, which has no field for the URL of a table's policy.
    pub fn idn_table_without_policy(&mut self, table: &IdnTable) -> Result<()> {
        self.idn_table_with(table, &[&table.url])
    }

    fn idn_table_with(&mut self, table: &IdnTable, urls: &[&Option<Text>]) -> Result<()> {
        for url in urls.iter().map(|url| url.as_deref().unwrap_or_default()) {
            if !values::is_url(url) {
                self.breach(
                    "URL",
                    ObjectKind::IdnTable,
                    &table.id,
                    format_args!("{url:?} is not a URL"),
                );
            }
        }
        self.define(ObjectKind::IdnTable, &table.id, None)
    }

    pub fn reserved_name(&mut self, reserved: &ReservedName) -> Result<()> {
        let kind = ObjectKind::ReservedName;
        let name = &*reserved.name;
        self.define(kind, name, None)?;
        self.policies.object(&policy::RESERVED_NAMES, name, reserved, self.findings)?;
        content::reserved_name(reserved, &mut |rule, what| self.breach(rule, kind, name, what));
        self.refer(kind, name, ObjectKind::IdnTable, reserved.idn_table.as_deref())
    }

    /// Judges what has waited. Gives the keys of all that it was shown.
    pub fn finish(mut self, summary: &DepositSummary, shown: Shown) -> Result<Arc<KeySet>> {
        let is_whole = shown == Shown::Everything;
        let known = self.known();
        let Self { findings, claims, deferred, policies, usage, host_models, .. } = self;
        summary.check(&usage, findings);
        models::deposit(summary, findings);
        policies.finish(summary.policies, findings)?;
        if let [Some(objects), Some(attributes)] = host_models
            && findings.rules().host_model.is_none()
        {
            let what = format_args!(
                "it has host attributes and {objects} has host objects, where EPP allows one form"
            );
            findings.breach((id_of(ObjectKind::Domain), HOST_MODEL), "domain", &attributes, what);
        }
        claims.report_doubles(findings)?;
        let tld = &summary.header.tld;
        let is_thin = summary.header.set_type == SetType::Thin;
        // Section 8 of the RFC asks for no hosts. A thin deposit has only registrars to refer to.
        let is_due = |target| match target {
            ObjectKind::Host => !is_thin && findings.follows_icann(),
            ObjectKind::IdnTable => !is_thin,
            _ => true,
        };
        deferred.each(|mut row: Cells| {
            let name = row.string();
            let kind = ObjectKind::ALL[row.integer() as usize];
            let defer = row.integer();
            let target = ObjectKind::ALL[row.integer() as usize];
            let key = row.string();
            let (rule, what) = match defer {
                REFERS if is_whole && !known.has(target, &key) && is_due(target) => {
                    ("reference", format!("its {} {key} is not in the deposit", target.noun()))
                }
                IS_IN_TLD if !tld.covers(&name) => ("TLD", format!("it is not in .{tld}")),
                HAS_NO_ADDRESS if tld.covers(&key) && !is_thin && findings.follows_icann() => {
                    ("glue", format!("{key} lies in .{tld}, and has no address"))
                }
                HAS_NO_REGISTRANT if !is_thin => (
                    DATA_MODEL,
                    "it has no registrant, though the data model is maximum".to_owned(),
                ),
                _ => return Ok(()),
            };
            findings.breach((id_of(kind), rule), kind.noun(), &name, what);
            Ok(())
        })?;
        Ok(known)
    }
}
