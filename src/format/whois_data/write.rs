//! From a dataset to sets: the TLD's domains, then all that they lead to, and nothing else.

use anyhow::Result;

use super::collect::{ContactCollector, DomainCollector, Pass};
use super::index::{Index, PINNED, USED};
use super::links::Unindexed;
use super::prepare::{ContactRenderer, DomainRenderer, check_country, check_id, registrar_id};
use super::render::{self, CommonAttributes, ContactFields};
use super::{dtd, id, name, trial};
use crate::format::fingerprint::Item;
use crate::format::fit::fit;
use crate::format::job::Inclusion;
use crate::format::unique::Roids;
use crate::format::xml::Xml;
use crate::format::{Counts, Job, section};
use crate::model::{
    Canonical, Contact, Domain, DomainName, Handle, Host, Object, ObjectKind, Objects, Registrar,
    Role, RowGroups, in_role, limits,
};
use crate::snapshot::CensusCounter;
use crate::support::findings::Findings;

/// The relations that a set is made from.
pub const RELATIONS: [&str; 14] = [
    "domain",
    "domain_status",
    "domain_contact",
    "domain_nameserver",
    "domain_glue",
    "domain_detail",
    "host",
    "host_address",
    "contact",
    "contact_postal",
    "contact_detail",
    "registrar",
    "registrar_postal",
    "registrar_contact",
];

/// With `include_referenced`, an incremental set also has the unchanged objects that its changed
/// ones lead to.
pub fn write(mut job: Job, tld: &DomainName, include_referenced: bool) -> Result<()> {
    let index = &mut Index::build(job.dataset)?;
    let unindexed = &mut Unindexed::default();
    if job.dataset.has_other_tlds() && !job.earlier.bases.is_empty() {
        index.note_renamed_hosts(job.dataset, job.earlier)?;
    }
    if include_referenced && job.outputs.iter().any(|output| !output.header.is_full()) {
        // A changed registrar leads back to contacts, which come earlier in the set.
        job.comparison.set_dry_run(true);
        let findings = &Findings::default();
        let census = &mut CensusCounter::default();
        let survey = &mut Job { findings, census, ..job.writing_to(&mut []) };
        Walk { job: survey, index, unindexed, tld, xml: Xml::default(), pass: Pass::Pinning }
            .all()?;
        index.spread(PINNED);
        job.comparison.set_dry_run(false);
        job.progress.restart();
    }
    for output in job.outputs.iter_mut() {
        let header = &output.header;
        let day = header.day;
        let revision = header.revision;
        let follows = header.follows.join(" ");
        let start = format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n{}\
             <?noonday day=\"{day}\" revision=\"{revision}\" follows=\"{follows}\"?>\n\
             <whois-data tld=\"{tld}\" date=\"{}\" type=\"{}\" version=\"1.0\">\n",
            dtd::doctype(tld, header.is_full() || include_referenced),
            header.as_of,
            if header.is_full() { "Full" } else { "Incremental" },
        );
        output.writer.begin_member(&name::name(header.is_full(), day), None)?;
        output.write(start.as_bytes())?;
    }
    Walk { job: &mut job, index, unindexed, tld, xml: Xml::default(), pass: Pass::Writing }
        .all()?;
    let end = format!("<?noonday content=\"{}\"?>\n</whois-data>\n", job.comparison.digest());
    for output in job.outputs.iter_mut() {
        output.write(end.as_bytes())?;
    }
    Ok(())
}

struct Walk<'a, 'j, 'w> {
    job: &'a mut Job<'j, 'w>,
    index: &'a mut Index,
    unindexed: &'a mut Unindexed,
    tld: &'a DomainName,
    xml: Xml,
    pass: Pass,
}

fn is_read(relation: &str) -> bool {
    RELATIONS.contains(&relation)
}

impl<'j> Walk<'_, 'j, '_> {
    fn row_groups<T: Object>(&self) -> Result<RowGroups<'j>> {
        RowGroups::new(self.job.dataset, T::relations(), self.job.findings, is_read)
    }

    fn objects<T: Object>(&self) -> Result<Objects<'j, T>> {
        Objects::with(self.job.dataset, self.job.findings, is_read)
    }

    fn all(mut self) -> Result<()> {
        self.section(ObjectKind::Domain, "<del-domain dom-id=\"", Self::domains)?;
        let sponsors = self.unindexed.enter_registrars(self.index);
        self.index.spread(USED);
        self.section(ObjectKind::Host, "<del-nameserver nameserver-id=\"", |w| {
            w.name_servers(&sponsors)
        })?;
        let registrars = self.used_registrars()?;
        self.section(ObjectKind::Contact, "<del-contact contact-id=\"", |walk| {
            walk.contacts(&registrars)
        })?;
        self.section(ObjectKind::Registrar, "<del-registrar registrar-id=\"", |w| {
            w.registrars(&registrars)
        })
    }

    fn section(
        &mut self,
        kind: ObjectKind,
        deletion: &'static str,
        objects: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        self.job.comparison.begin(kind)?;
        objects(self)?;
        let Job { comparison, outputs, .. } = self.job;
        comparison.end(&mut |id| {
            self.xml.clear().markup(deletion).text(id).markup("\"/>\n");
            for output in outputs.iter_mut().filter(|output| !output.header.is_full()) {
                Counts::add(&mut output.counts.deleted, kind);
                output.write(&self.xml.bytes)?;
            }
            Ok(())
        })
    }

    /// Hands over the object just rendered. If it has changed, its `registrar` may have to be pinned.
    fn emit(&mut self, item: Item, marks: u32, registrar: u32) -> Result<()> {
        let differs =
            self.job.object(item, &self.xml, Inclusion::always_if(marks & PINNED != 0))?;
        if differs && self.pass == Pass::Pinning {
            self.index.at(registrar).marks.add(PINNED);
        }
        Ok(())
    }

    fn domains(&mut self) -> Result<()> {
        let groups = self.row_groups::<Domain>()?;
        let renderer = DomainRenderer { index: self.index, tld: self.tld };
        let mut collector = DomainCollector {
            index: self.index,
            unindexed: self.unindexed,
            roids: Roids::default(),
            pass: self.pass,
        };
        section::walk(self.job, groups, &renderer, &mut collector)?;
        let is_ours = |name: &[u8]| self.tld.covers(name);
        let id = |roid: &str| id::encode(id::DOMAIN, roid);
        collector.roids.refuse_doubles(self.job.dataset, Domain::own(), is_ours, id)
    }

    /// `sponsors` has the places of the registrars that the unindexed name servers have.
    fn name_servers(&mut self, sponsors: &[u32]) -> Result<()> {
        let mut hosts = self.objects::<Host>()?;
        let mut roids = Roids::default();
        let by_name = std::mem::take(&mut self.unindexed.hosts);
        let mut unindexed = by_name.iter().peekable();
        let is_used = |index: &Index, name: &[u8]| {
            index.host(name).is_some_and(|host| host.marks.get() & USED != 0)
        };
        let findings = self.job.findings;
        let fit_host = |rows: &mut Vec<u8>| {
            fit(rows, findings, |xml, host: &mut Host, _| trial::host(xml, host));
        };
        loop {
            let host = hosts.next_adjusted(|name| is_used(self.index, name), fit_host)?;
            let is_before =
                |(name, _): &(&DomainName, _)| host.as_ref().is_none_or(|host| **name < host.name);
            while let Some((name, (sponsor, marks))) = unindexed.next_if(is_before) {
                let id = id::encode(id::HOST_NAME, name);
                self.name_server(name, None, &id, *marks, sponsors[*sponsor as usize])?;
            }
            let Some(host) = host else { break };
            let Some(entry) = self.index.host(host.name.as_bytes()) else { continue };
            let id = entry.id.clone();
            let marks = entry.marks.get();
            let sponsor = entry.registrar;
            self.job.census.count(host);
            if let Some(roid) = &host.roid {
                check_id(findings, ObjectKind::Host, &host.name, roid);
                roids.add(id.as_bytes());
            }
            self.name_server(&host.name, Some(host), &id, marks, sponsor)?;
        }
        self.unindexed.hosts = by_name;
        let is_used = |name: &[u8]| is_used(self.index, name);
        let id = |roid: &str| id::encode(id::HOST, roid);
        roids.refuse_doubles(self.job.dataset, Host::own(), is_used, id)
    }

    fn name_server(
        &mut self,
        name: &DomainName,
        host: Option<&Host>,
        id: &str,
        marks: u32,
        sponsor: u32,
    ) -> Result<()> {
        let common = CommonAttributes {
            id,
            registrar: registrar_id(
                self.job.findings,
                self.index.at(sponsor),
                ObjectKind::Host,
                name,
            ),
            created_at: host.and_then(|host| host.provenance.created_at),
            updated_at: host.and_then(|host| host.provenance.updated_at),
        };
        let glue = self.unindexed.glue.get(name).into_iter().flatten();
        let addresses = host.iter().flat_map(|host| &host.addresses).map(|row| &row.address);
        if host.is_none() {
            if glue.clone().count() > limits::GLUE {
                let what = format!(
                    "its domains give it more addresses than the limit of {}, and the rest \
                     were left out",
                    limits::GLUE
                );
                self.job.findings.repair(ObjectKind::Host.noun(), name, what);
            }
            render::name_server(&mut self.xml, &common, name, glue.take(limits::GLUE));
        } else {
            for glue in glue.filter(|glue| addresses.clone().all(|own| own.ip != glue.ip)) {
                let what = format!(
                    "a domain's glue {} is not among its addresses, and was left out",
                    glue.text
                );
                self.job.findings.repair(ObjectKind::Host.noun(), name, what);
            }
            render::name_server(&mut self.xml, &common, name, addresses);
        }
        self.emit(Item::new(ObjectKind::Host, name, id), marks, sponsor)
    }

    /// In the order of their handles, each with its place in the index.
    fn used_registrars(&self) -> Result<Vec<(u32, Registrar)>> {
        let used =
            (0..).zip(&self.index.registrars).filter(|(_, entry)| entry.marks.get() & USED != 0);
        let mut all: Vec<_> =
            used.map(|(at, entry)| (at, Registrar::new(entry.handle.clone()))).collect();
        all.sort_by(|a, b| a.1.handle.cmp(&b.1.handle));
        let find = |all: &[(u32, Registrar)], handle: &[u8]| {
            all.binary_search_by(|(_, other)| other.handle.as_bytes().cmp(handle)).ok()
        };
        let mut stored = self.objects::<Registrar>()?;
        let findings = self.job.findings;
        let fit_registrar = |rows: &mut Vec<u8>| {
            fit(rows, findings, |xml, registrar: &mut Registrar, _| {
                trial::registrar(xml, registrar);
            });
        };
        while let Some(registrar) =
            stored.next_adjusted(|handle| find(&all, handle).is_some(), fit_registrar)?
        {
            registrar.canonicalize_quietly();
            check_id(findings, ObjectKind::Registrar, &registrar.handle, &registrar.handle);
            if let Some(at) = find(&all, registrar.handle.as_bytes()) {
                all[at].1 = registrar.clone();
            }
        }
        Ok(all)
    }

    fn contacts(&mut self, registrars: &[(u32, Registrar)]) -> Result<()> {
        let groups = self.row_groups::<Contact>()?;
        let renderer = ContactRenderer { index: self.index };
        let mut collector = ContactCollector { index: self.index, pass: self.pass };
        section::walk(self.job, groups, &renderer, &mut collector)?;
        for (place, registrar) in registrars {
            self.own_contact(*place, registrar)?;
        }
        Ok(())
    }

    /// The contact that carries a registrar's name and address.
    fn own_contact(&mut self, place: u32, registrar: &Registrar) -> Result<()> {
        let fields = ContactFields::of_registrar(registrar);
        let entry = self.index.at(place);
        let id = &id::encode(id::OWN_CONTACT, &registrar.handle);
        let created_at = registrar.created_at;
        let updated_at = registrar.updated_at;
        let common = CommonAttributes { id, registrar: &entry.id, created_at, updated_at };
        check_country(self.job.findings, ObjectKind::Contact, id, fields.country());
        render::contact(&mut self.xml, &common, &fields);
        // No text has the byte 0xff, so these keys follow every handle.
        let key = &[b"\xff", registrar.handle.as_bytes()].concat();
        self.emit(Item { key, ..Item::new(ObjectKind::Contact, id, id) }, entry.marks.get(), place)
    }

    fn registrars(&mut self, registrars: &[(u32, Registrar)]) -> Result<()> {
        for (place, registrar) in registrars {
            let exists = |handle: &&Handle| {
                let exists =
                    self.index.contact(handle.as_bytes()).is_some_and(|contact| contact.marks != 0);
                if !exists {
                    let what = format!("its contact {handle} does not exist, and was left out");
                    self.job.findings.repair(ObjectKind::Registrar.noun(), &registrar.handle, what);
                }
                exists
            };
            let roles = [Role::Admin, Role::Tech, Role::Billing].map(|role| {
                let handles = in_role(&registrar.contacts, role).filter(exists);
                handles.map(|handle| id::encode(id::CONTACT, handle)).collect()
            });
            let entry = self.index.at(*place);
            let id = entry.id.clone();
            let own = id::encode(id::OWN_CONTACT, &registrar.handle);
            render::registrar(&mut self.xml, registrar, &id, &own, &roles);
            if entry.exists() {
                self.job.census.count(registrar);
            }
            self.emit(
                Item::new(ObjectKind::Registrar, &registrar.handle, &id),
                entry.marks.get(),
                *place,
            )?;
        }
        Ok(())
    }
}
