//! From a dataset to sets: the TLD's domains, then all that they lead to, and nothing else.

use std::cell::RefCell;

use anyhow::Result;

use super::index::{Index, PINNED, USED};
use super::render::{self, CommonAttributes, ContactFields, DomainIds};
use super::{dtd, id};
use crate::format::unique::Roids;
use crate::format::xml::Xml;
use crate::format::{Counts, Item, Job};
use crate::model::{
    Contact, Domain, DomainName, Handle, Host, Object, Objects, Registrar, Role, Text, in_role,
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
    let index = &RefCell::new(Index::build(job.dataset)?);
    let has_pins = include_referenced && job.outputs.iter().any(|output| !output.header.is_full());
    if has_pins {
        // A changed registrar leads back to contacts, which come earlier in the set.
        job.comparison.set_dry_run(true);
        let (findings, comparison) = (&Findings::default(), &mut *job.comparison);
        let (dataset, census) = (job.dataset, &mut CensusCounter::default());
        let mut survey = Job { dataset, findings, comparison, census, outputs: &mut [] };
        Walk { job: &mut survey, index, tld, xml: Xml::default(), pin: true, has_pins }.all()?;
        job.comparison.set_dry_run(false);
    }
    for output in job.outputs.iter_mut() {
        let header = &output.header;
        let (day, revision, follows) = (header.day, header.revision, header.follows.join(" "));
        let start = format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n{}\
             <?noonday day=\"{day}\" revision=\"{revision}\" follows=\"{follows}\"?>\n\
             <whois-data tld=\"{tld}\" date=\"{}\" type=\"{}\" version=\"1.0\">\n",
            dtd::doctype(tld, header.is_full() || include_referenced),
            header.as_of,
            if header.is_full() { "Full" } else { "Incremental" },
        );
        output.write(start.as_bytes())?;
    }
    Walk { job: &mut job, index, tld, xml: Xml::default(), pin: false, has_pins }.all()?;
    let end = format!("<?noonday content=\"{}\"?>\n</whois-data>\n", job.comparison.digest());
    job.outputs.iter_mut().try_for_each(|output| output.write(end.as_bytes()))
}

struct Walk<'a, 'j, 'w> {
    job: &'a mut Job<'j, 'w>,
    index: &'a RefCell<Index>,
    tld: &'a DomainName,
    xml: Xml,
    /// Whether this walk pins what changed objects lead to.
    pin: bool,
    has_pins: bool,
}

impl<'j> Walk<'_, 'j, '_> {
    fn objects<T: Object>(&self) -> Result<Objects<'j, T>> {
        Objects::with(self.job.dataset, self.job.findings, |relation| RELATIONS.contains(&relation))
    }

    fn all(mut self) -> Result<()> {
        self.section("domain", "<del-domain dom-id=\"", Self::domains)?;
        self.section("host", "<del-nameserver nameserver-id=\"", Self::name_servers)?;
        let registrars = self.used_registrars()?;
        self.section("contact", "<del-contact contact-id=\"", |walk| walk.contacts(&registrars))?;
        self.section("registrar", "<del-registrar registrar-id=\"", |w| w.registrars(&registrars))
    }

    fn section(
        &mut self,
        kind: &'static str,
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

    /// Hands over the object just rendered, and says whether what it leads to must be pinned.
    fn emit(&mut self, item: Item, marks: u32) -> Result<bool> {
        Ok(self.job.object(item, &self.xml, marks & PINNED != 0)? && self.pin)
    }

    fn domains(&mut self) -> Result<()> {
        let (mut roids, mut name_servers, tld) = (Roids::default(), Vec::new(), self.tld);
        self.objects::<Domain>()?.each(
            |name| tld.covers(name),
            |domain| {
                self.job.census.count(domain);
                roids.add(&domain.roid);
                let ids = self.resolve(domain, USED, std::mem::take(&mut name_servers));
                let trademark = domain.detail.first().and_then(|d| d.trademark_country.as_deref());
                self.check_country("domain", &domain.name, trademark);
                render::domain(&mut self.xml, domain, &ids);
                let pin = self.emit(Item::new("domain", &domain.name, &ids.own), 0)?;
                name_servers = ids.name_servers;
                if pin {
                    self.resolve(domain, PINNED, Vec::new());
                }
                Ok(())
            },
        )?;
        roids.refuse_doubles(self.job.dataset, Domain::own(), |name| self.tld.covers(name))
    }

    /// Marks what a domain refers to, and gives the identifiers of those that exist.
    fn resolve(&self, domain: &Domain, mark: u32, mut name_servers: Vec<Text>) -> DomainIds {
        let index = &mut *self.index.borrow_mut();
        let repair = |what: String| self.job.findings.repair("domain", &domain.name, what);
        let place = index.registrar(domain.provenance.registrar.as_ref());
        index.mark_registrar(place, mark);
        let mut contact = |role: &str, handle: &Handle| {
            let exists = index.mark_contact(handle, mark);
            if !exists {
                repair(format!("its {role} {handle} does not exist, and was left out"));
            }
            exists.then(|| id::encode(id::CONTACT, handle))
        };
        let contacts = [
            domain.registrant.as_ref().and_then(|handle| contact("registrant", handle)),
            in_role(&domain.contacts, Role::Admin).find_map(|h| contact("admin contact", h)),
            in_role(&domain.contacts, Role::Tech).find_map(|h| contact("tech contact", h)),
        ];
        name_servers.clear();
        for server in domain.distinct_name_servers() {
            let (id, is_object) = index.mark_host(&server.host, place, mark);
            name_servers.push(id);
            for address in domain.glue_of(&server.host) {
                let entry =
                    index.hosts.get_mut(&*server.host).or(index.unregistered.get_mut(&server.host));
                entry.map(|entry| entry.glue.insert(address.clone()));
            }
            if !is_object && !server.is_attribute() {
                repair(format!("its host {} does not exist, and is given by name", server.host));
            }
        }
        let registrar = self.registrar_id(index, place, "domain", &domain.name);
        DomainIds { own: id::encode(id::DOMAIN, &domain.roid), registrar, contacts, name_servers }
    }

    fn registrar_id(&self, index: &Index, place: u32, noun: &str, name: &str) -> Text {
        let entry = &index.registrars[place as usize];
        if !entry.exists {
            let what =
                format!("its registrar {} does not exist, and is given as empty", entry.handle);
            self.job.findings.repair(noun, name, what);
        }
        entry.id.clone()
    }

    fn check_country(&self, noun: &str, name: &str, code: Option<&str>) {
        if let Some(code) = code.filter(|code| dtd::country(code).is_none()) {
            let what = format!("{code:?} is not a country code, and was left out");
            self.job.findings.repair(noun, name, what);
        }
    }

    fn name_servers(&mut self) -> Result<()> {
        let index = self.index;
        let mut hosts = self.objects::<Host>()?;
        let unregistered: Vec<DomainName> = index.borrow().unregistered.keys().cloned().collect();
        let mut unregistered = unregistered.into_iter().peekable();
        let used = |name: &[u8]| index.borrow().host_marks(name) & USED != 0;
        let mut roids = Roids::default();
        while let Some(host) = hosts.next(used)? {
            while let Some(name) = unregistered.next_if(|name| *name < host.name) {
                self.name_server(&name, None)?;
            }
            self.job.census.count(host);
            host.roid.iter().for_each(|roid| roids.add(roid));
            self.name_server(&host.name, Some(host))?;
        }
        unregistered.try_for_each(|name| self.name_server(&name, None))?;
        roids.refuse_doubles(self.job.dataset, Host::own(), used)
    }

    fn name_server(&mut self, name: &DomainName, host: Option<&Host>) -> Result<()> {
        let index = &mut *self.index.borrow_mut();
        let Some(entry) = index.hosts.get(&**name).or(index.unregistered.get(name)) else {
            return Ok(());
        };
        let common = CommonAttributes {
            id: &entry.id,
            registrar: &self.registrar_id(index, entry.registrar, "host", name),
            created_at: host.and_then(|host| host.provenance.created_at),
            updated_at: host.and_then(|host| host.provenance.updated_at),
        };
        let addresses = host.iter().flat_map(|host| &host.addresses).map(|row| &row.address);
        if host.is_none() {
            render::name_server(&mut self.xml, &common, name, entry.glue.iter());
        } else {
            for glue in
                entry.glue.iter().filter(|glue| addresses.clone().all(|own| own.ip != glue.ip))
            {
                let what = format!(
                    "a domain's glue {} is not among its addresses, and was left out",
                    glue.text
                );
                self.job.findings.repair("host", name, what);
            }
            render::name_server(&mut self.xml, &common, name, addresses);
        }
        if self.emit(Item::new("host", name, &entry.id), entry.marks)? {
            index.mark_registrar(entry.registrar, PINNED);
        }
        Ok(())
    }

    /// In the order of their handles, each with its place in the index.
    fn used_registrars(&self) -> Result<Vec<(u32, Registrar)>> {
        let index = self.index.borrow();
        let used = (0..).zip(&index.registrars).filter(|(_, entry)| entry.marks & USED != 0);
        let mut all: Vec<_> = used.map(|(at, e)| (at, Registrar::new(e.handle.clone()))).collect();
        all.sort_by(|a, b| a.1.handle.cmp(&b.1.handle));
        let find = |all: &[(u32, Registrar)], handle: &[u8]| {
            all.binary_search_by(|(_, other)| other.handle.as_bytes().cmp(handle)).ok()
        };
        let mut stored = self.objects::<Registrar>()?;
        while let Some(registrar) = stored.next(|handle| find(&all, handle).is_some())? {
            if let Some(at) = find(&all, registrar.handle.as_bytes()) {
                all[at].1 = registrar.clone();
            }
        }
        Ok(all)
    }

    fn contacts(&mut self, registrars: &[(u32, Registrar)]) -> Result<()> {
        let index = self.index;
        let known = index.borrow().contacts.clone();
        let is_used = |handle: &[u8]| known.get(handle).is_some_and(|number| number & USED != 0);
        self.objects::<Contact>()?.each(is_used, |contact| {
            self.job.census.count(contact);
            let marks = if self.has_pins {
                index.borrow().contact_marks(contact.handle.as_bytes())
            } else {
                USED
            };
            let (provenance, postal) = (&contact.provenance, contact.postal.first());
            let fields = ContactFields {
                name: postal.and_then(|postal| postal.name.as_deref()),
                organization: postal.and_then(|postal| postal.organization.as_deref()),
                address: postal.map(|postal| &postal.address),
                contact_points: &contact.contact_points,
                accreditation: contact.detail.first().and_then(|d| d.accreditation.as_deref()),
            };
            let place = index.borrow_mut().registrar(provenance.registrar.as_ref());
            let common = CommonAttributes {
                id: &id::encode(id::CONTACT, &contact.handle),
                registrar: &self.registrar_id(&index.borrow(), place, "contact", &contact.handle),
                created_at: provenance.created_at,
                updated_at: provenance.updated_at,
            };
            self.contact(
                Item::new("contact", &contact.handle, common.id),
                &common,
                &fields,
                place,
                marks,
            )
        })?;
        for (place, registrar) in registrars {
            let fields = ContactFields {
                name: registrar.name.as_deref(),
                organization: registrar.name.as_deref(),
                address: registrar.postal.first().map(|postal| &postal.address),
                contact_points: &registrar.contact_points,
                accreditation: None,
            };
            let (registrar_id, marks) = self.id_and_marks(*place);
            let id = &id::encode(id::OWN_CONTACT, &registrar.handle);
            let (created_at, updated_at) = (registrar.created_at, registrar.updated_at);
            let common = CommonAttributes { id, registrar: &registrar_id, created_at, updated_at };
            // No text has the byte 0xff, so these keys follow every handle.
            let key = &[b"\xff", registrar.handle.as_bytes()].concat();
            self.contact(
                Item { key, ..Item::new("contact", id, id) },
                &common,
                &fields,
                *place,
                marks,
            )?;
        }
        Ok(())
    }

    fn contact(
        &mut self,
        item: Item,
        common: &CommonAttributes,
        fields: &ContactFields,
        place: u32,
        marks: u32,
    ) -> Result<()> {
        self.check_country("contact", item.name, fields.address.and_then(|a| a.country.as_deref()));
        render::contact(&mut self.xml, common, fields);
        if self.emit(item, marks)? {
            self.index.borrow_mut().mark_registrar(place, PINNED);
        }
        Ok(())
    }

    fn id_and_marks(&self, place: u32) -> (Text, u32) {
        let entry = &self.index.borrow().registrars[place as usize];
        (entry.id.clone(), entry.marks)
    }

    fn registrars(&mut self, registrars: &[(u32, Registrar)]) -> Result<()> {
        for (place, registrar) in registrars {
            let exists = |handle: &&Handle| {
                let exists = self.index.borrow().contact_marks(handle.as_bytes()) != 0;
                if !exists {
                    let what = format!("its contact {handle} does not exist, and was left out");
                    self.job.findings.repair("registrar", &registrar.handle, what);
                }
                exists
            };
            let roles = [Role::Admin, Role::Tech, Role::Billing].map(|role| {
                let handles = in_role(&registrar.contacts, role).filter(exists);
                handles.map(|handle| id::encode(id::CONTACT, handle)).collect()
            });
            let (id, marks) = self.id_and_marks(*place);
            let own = id::encode(id::OWN_CONTACT, &registrar.handle);
            render::registrar(&mut self.xml, registrar, &id, &own, &roles);
            if self.index.borrow().registrars[*place as usize].exists {
                self.job.census.count(registrar);
            }
            if self.emit(Item::new("registrar", &registrar.handle, &id), marks)? {
                self.index.borrow_mut().mark_registrar(*place, PINNED);
            }
        }
        Ok(())
    }
}
