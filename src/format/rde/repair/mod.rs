//! Making an object fit the RFC's schemas, which are stricter than a registry's data need be.
//!
//! One bad value would have the whole deposit refused. So one that can be read is rewritten. Of
//! the rest an optional one is left out, and a required one gets a stand-in. Each change is told,
//! and no report quotes personal data.

mod statuses;
mod values;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;

pub use self::values::SchemaRepairer;
use self::values::{LEFT_OUT, LINE_LENGTH, UNKNOWN};
use crate::model::{
    Address, Canonical, Contact, DnsKey, Domain, Form, Handle, Host, IdnTable, IpAddress, Namesake,
    ObjectKind, Postal, Provenance, Registrar, ReservedName, Role, Text, Transfer, Value,
};

impl SchemaRepairer<'_> {
    /// Gives a reference the id that its target has in the deposit, and says whether that is there.
    fn resolves(&mut self, kind: ObjectKind, role: &str, handle: &mut Handle) -> bool {
        let substitute = values::substitute_id(handle, kind);
        let exists = self.known.has(kind, substitute.as_ref().unwrap_or(handle));
        if !exists {
            let cause = if self.share.omits(kind, handle.as_bytes()) {
                "is omitted by omit_registrars"
            } else {
                "does not exist"
            };
            (self.report)(&format_args!("its {role} {handle} {cause}"), &LEFT_OUT);
        }
        if let Some(substitute) = substitute {
            *handle = substitute;
        }
        exists
    }

    fn refer(&mut self, kind: ObjectKind, role: &str, reference: &mut Option<Handle>) {
        reference.take_if(|handle| !self.resolves(kind, role, handle));
    }

    fn provenance(&mut self, provenance: &mut Provenance) {
        // A sponsor cannot be left out. If it does not exist, the rules report that.
        match &mut provenance.registrar {
            Some(handle) => {
                if let Some(substitute) = values::substitute_id(handle, ObjectKind::Registrar) {
                    *handle = substitute;
                }
            }
            none => {
                (self.report)(&"it has no registrar", &format_args!("was given {UNKNOWN:?}"));
                *none = Handle::from_text(UNKNOWN);
            }
        }
        self.refer(ObjectKind::Registrar, "creating registrar", &mut provenance.created_by);
        self.refer(ObjectKind::Registrar, "updating registrar", &mut provenance.updated_by);
        self.clients([&mut provenance.created_by_client, &mut provenance.updated_by_client]);
    }

    fn clients(&mut self, clients: [&mut Option<Text>; 2]) {
        for client in clients {
            client.take_if(|client| {
                !self.keep(values::is_id(client), "a registrar's user has not 3 to 16 characters")
            });
        }
    }

    fn transfer(&mut self, transfers: &mut Vec<Transfer>) {
        transfers.retain_mut(|transfer| {
            self.refer(ObjectKind::Registrar, "gaining registrar", &mut transfer.requested_by);
            self.refer(ObjectKind::Registrar, "losing registrar", &mut transfer.acted_by);
            self.clients([&mut transfer.requested_by_client, &mut transfer.acted_by_client]);
            let is_whole = transfer.requested_by.is_some()
                && transfer.acted_by.is_some()
                && transfer.requested_at.and(transfer.acted_at).is_some();
            self.keep(is_whole, "its transfer lacks a registrar or a date")
        });
        if !self.keep(transfers.len() <= 1, "it has an earlier transfer too") {
            transfers.sort_by_key(|transfer| std::cmp::Reverse(transfer.requested_at));
            transfers.truncate(1);
        }
    }

    pub fn domain(&mut self, domain: &mut Domain) {
        if let Some(roid) = self.roid('D', Some(&domain.roid), &domain.name) {
            domain.roid = roid;
        }
        domain.canonicalize(self.report);
        self.code("U-label", &mut domain.unicode_name, LINE_LENGTH);
        self.refer(ObjectKind::IdnTable, "IDN table", &mut domain.idn_table);
        self.domain_statuses(domain);
        self.refer(ObjectKind::Contact, "registrant", &mut domain.registrant);
        domain.contacts.retain_mut(|link| {
            if link.role.take_if(|role| *role == Role::Main).is_some() {
                (self.report)(&"it has a contact of the type main", &"that was given no type");
            }
            self.resolves(ObjectKind::Contact, "contact", &mut link.contact)
        });
        let servers = &mut domain.name_servers;
        if servers.iter().any(|server| server.is_attribute() != servers[0].is_attribute()) {
            (self.report)(
                &"it has both host objects and host attributes",
                &"all are given as attributes",
            );
            for server in servers.iter_mut() {
                server.is_attribute = Some(true);
            }
        }
        for glue in domain.glue.iter_mut().filter(|glue| glue.address.text == "::") {
            self.short_address(&mut glue.address);
        }
        self.provenance(&mut domain.provenance);
        self.dnssec(domain);
        self.transfer(&mut domain.transfer);
    }

    fn dnssec(&mut self, domain: &mut Domain) {
        let is_key = |key: &DnsKey| {
            let text: String = key.public_key.split_ascii_whitespace().collect();
            key.flags <= 0xffff
                && key.protocol.max(key.algorithm) <= 0xff
                && BASE64_STANDARD.decode(text).is_ok_and(|bytes| !bytes.is_empty())
        };
        domain.ds.retain_mut(|ds| {
            if !self.keep(
                ds.key().is_none_or(|key| is_key(&key)),
                format_args!("the key of its DS record {} is malformed", ds.key_tag),
            ) {
                ds.public_key = None;
            }
            let is_hex =
                ds.digest.len() % 2 == 0 && ds.digest.bytes().all(|byte| byte.is_ascii_hexdigit());
            self.keep(
                is_hex && ds.key_tag <= 0xffff && ds.algorithm.max(ds.digest_type) <= 0xff,
                format_args!("its DS record {} is malformed", ds.key_tag),
            )
        });
        domain.keys.retain(|key| {
            self.keep(domain.ds.is_empty(), "it has a DNS key beside its DS records")
                && self.keep(is_key(key), "a DNS key of it is malformed")
        });
        domain.max_signature_life.take_if(|life| !self.keep(*life > 0, "its signature life is 0"));
    }

    /// EPP's schema asks for three characters or more.
    fn short_address(&mut self, address: &mut IpAddress) {
        (self.report)(&"it has the address ::", &"that was given as ::0");
        address.text.push('0');
    }

    pub fn host(&mut self, host: &mut Host) {
        host.roid = self.roid('H', host.roid.as_ref(), &host.name).or(host.roid.take());
        self.statuses(
            ObjectKind::Host,
            &mut host.statuses,
            &mut host.reasons,
            &host.unknown_statuses,
        );
        for row in host.addresses.iter_mut().filter(|row| row.address.text == "::") {
            self.short_address(&mut row.address);
        }
        self.provenance(&mut host.provenance);
        for namesake in &mut host.namesakes {
            let mut other = namesake.host(&host.name);
            self.host(&mut other);
            if let Some(repaired) = Namesake::of(&other) {
                *namesake = repaired;
            }
        }
    }

    pub fn contact(&mut self, contact: &mut Contact) {
        contact.roid =
            self.roid('C', contact.roid.as_ref(), &contact.handle).or(contact.roid.take());
        self.id(ObjectKind::Contact, &mut contact.handle);
        contact.canonicalize(self.report);
        self.statuses(
            ObjectKind::Contact,
            &mut contact.statuses,
            &mut contact.reasons,
            &contact.unknown_statuses,
        );
        contact.postal.dedup_by(|second, first| {
            !self.keep(second.form != first.form, "it has a second postal form of one type")
        });
        if contact.postal.is_empty() {
            contact.postal.push(Postal {
                form: Form::Int,
                name: None,
                organization: None,
                address: Address::default(),
            });
        }
        for postal in &mut contact.postal {
            self.line("organisation", &mut postal.organization);
            self.line("name", &mut postal.name);
            self.required(
                "name",
                &mut postal.name,
                postal.organization.as_deref().unwrap_or(UNKNOWN),
            );
            self.address(&mut postal.address);
        }
        self.contact_points(&mut contact.contact_points);
        self.required("e-mail address", &mut contact.contact_points.email, UNKNOWN);
        self.provenance(&mut contact.provenance);
        self.transfer(&mut contact.transfer);
    }

    pub fn registrar(&mut self, registrar: &mut Registrar) {
        registrar.canonicalize(self.report);
        self.line("name", &mut registrar.name);
        self.required("name", &mut registrar.name, &registrar.handle);
        self.id(ObjectKind::Registrar, &mut registrar.handle);
        let word = registrar.epp_status();
        if let Some(status) = &registrar.status
            && !word.is_some_and(|word| status.trim().eq_ignore_ascii_case(word))
        {
            let cure = word.map_or(LEFT_OUT.to_owned(), |word| format!("was given as {word}"));
            (self.report)(
                &format_args!("its status {status:?} is not ok, readonly or terminated"),
                &cure,
            );
        }
        registrar.status = word.map(Text::const_new);
        registrar.postal.dedup_by(|second, first| {
            !self.keep(second.form != first.form, "it has a second postal form of one type")
        });
        registrar.postal.retain(|postal| postal.address != Address::default());
        for postal in &mut registrar.postal {
            self.address(&mut postal.address);
        }
        self.contact_points(&mut registrar.contact_points);
        self.code("whois server", &mut registrar.whois_server, LINE_LENGTH);
        self.url(&mut registrar.url);
        self.url(&mut registrar.whois_url);
    }

    pub fn idn_table(&mut self, table: &mut IdnTable) {
        self.id(ObjectKind::IdnTable, &mut table.id);
        for (what, url) in [("URL", &mut table.url), ("policy URL", &mut table.policy_url)] {
            self.url(url);
            url.take_if(|text| text.trim_ascii().is_empty());
            self.required(what, url, UNKNOWN);
        }
    }

    pub fn reserved_name(&mut self, reserved: &mut ReservedName) {
        reserved.canonicalize(self.report);
        self.code("U-label", &mut reserved.unicode_name, LINE_LENGTH);
        self.refer(ObjectKind::IdnTable, "IDN table", &mut reserved.idn_table);
    }
}
