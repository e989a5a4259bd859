//! Making an object fit the RFC's schemas, which are stricter than a registry's data need be.
//!
//! One bad value would have the whole deposit refused. So an optional one is left out, a required
//! one gets a stand-in, and each such change is told. No report quotes personal data.

mod values;

use std::fmt::Display;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;

pub use self::values::SchemaRepairer;
use self::values::{LEFT_OUT, UNKNOWN};
use super::schema::{is_language, is_uri};
use crate::model::*;

impl SchemaRepairer<'_> {
    /// Says whether `fits`, and tells if not.
    fn keep(&mut self, fits: bool, fault: impl Display) -> bool {
        if !fits {
            (self.report)(&fault, &LEFT_OUT);
        }
        fits
    }

    /// Gives a reference the id that its target has in the deposit, and says whether that is there.
    fn resolves(&mut self, kind: ObjectKind, role: &str, handle: &mut Handle) -> bool {
        let Some(known) = self.known else { return true };
        let substitute = values::substitute_id(handle, kind);
        let exists = self.keep(
            known.has(kind, substitute.as_ref().unwrap_or(handle)),
            format_args!("its {role} {handle} does not exist"),
        );
        substitute.into_iter().for_each(|substitute| *handle = substitute);
        exists
    }

    fn refer(&mut self, kind: ObjectKind, role: &str, reference: &mut Option<Handle>) {
        reference.take_if(|handle| !self.resolves(kind, role, handle));
    }

    fn provenance(&mut self, provenance: &mut Provenance) {
        // A sponsor cannot be left out. If it does not exist, the rules report that.
        match &mut provenance.registrar {
            Some(handle) => values::substitute_id(handle, ObjectKind::Registrar)
                .into_iter()
                .for_each(|substitute| *handle = substitute),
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

    fn language(&mut self, language: &mut Option<Text>) {
        language.take_if(|tag| {
            !self.keep(is_language(tag), format_args!("{tag:?} is not a language tag"))
        });
    }

    fn statuses(&mut self, kind: ObjectKind, entries: &mut Vec<StatusEntry>, unknown: &[Text]) {
        StatusEntry::drop_ok_if_unknown(entries, unknown);
        let (noun, most) = (kind.noun(), if kind == ObjectKind::Domain { 11 } else { 7 });
        let mut count = 0;
        entries.dedup_by(|second, first| {
            !self.keep(
                second.status != first.status,
                format_args!("it has the status {} twice: one", first.status.word()),
            )
        });
        entries.retain_mut(|entry| {
            self.language(&mut entry.language);
            count += 1;
            self.keep(
                entry.status.applies_to(noun) && count <= most,
                format_args!("the status {} is one too many for a {noun}", entry.status.word()),
            )
        });
        if !entries.is_empty() {
            return;
        }
        // The schema requires a status. A host or a contact cannot be inactive.
        let (fault, status) = match (unknown, kind) {
            ([], _) => ("it has no status", Status::Ok),
            (_, ObjectKind::Domain) => ("it has no known status", Status::Inactive),
            _ => ("it has no known status", Status::ServerUpdateProhibited),
        };
        (self.report)(&fault, &format_args!("was given {}", status.word()));
        let reason = (!unknown.is_empty()).then(|| unknown.join(", ").into());
        entries.push(StatusEntry { reason, ..status.into() });
    }

    /// Keeps those that explain a status that the object has, as far as there is `room`.
    fn reasons(
        &mut self,
        reasons: &mut Vec<FurtherReason>,
        mut room: usize,
        has: impl Fn(&FurtherReason) -> bool,
    ) {
        reasons.retain_mut(|reason| {
            self.language(&mut reason.language);
            let fits = has(reason) && (reason.is_grace() || room > 0);
            room -= usize::from(fits && !reason.is_grace());
            self.keep(fits, format_args!("a further reason for {:?} has no place", reason.status))
        });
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
        self.optional("U-label", &mut domain.unicode_name, 255);
        self.refer(ObjectKind::IdnTable, "IDN table", &mut domain.idn_table);
        self.statuses(ObjectKind::Domain, &mut domain.statuses, &domain.unknown_statuses);
        domain.grace.iter_mut().for_each(|entry| self.language(&mut entry.language));
        self.reasons(&mut domain.reasons, 11 - domain.statuses.len(), |it| match it.is_grace() {
            true => domain.grace.iter().any(|entry| entry.status.word() == it.status),
            false => it.explains(&domain.statuses),
        });
        self.refer(ObjectKind::Contact, "registrant", &mut domain.registrant);
        domain.contacts.retain_mut(|link| {
            self.keep(link.role != Some(Role::Main), "it has a contact of the type main")
                && self.resolves(ObjectKind::Contact, "contact", &mut link.contact)
        });
        let servers = &mut domain.name_servers;
        if servers.iter().any(|server| server.is_attribute() != servers[0].is_attribute()) {
            (self.report)(
                &"it has both host objects and host attributes",
                &"all are given as attributes",
            );
            servers.iter_mut().for_each(|server| server.is_attribute = Some(true));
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

    pub fn host(&mut self, host: &mut Host) {
        host.roid = self.roid('H', host.roid.as_ref(), &host.name).or(host.roid.take());
        self.statuses(ObjectKind::Host, &mut host.statuses, &host.unknown_statuses);
        self.reasons(&mut host.reasons, 7 - host.statuses.len(), |it| it.explains(&host.statuses));
        host.addresses
            .retain(|row| self.keep(row.address.text.len() >= 3, "it has the address ::"));
        self.provenance(&mut host.provenance);
        for namesake in &mut host.namesakes {
            let mut other = namesake.host(&host.name);
            self.host(&mut other);
            Namesake::of(&other).into_iter().for_each(|repaired| *namesake = repaired);
        }
    }

    pub fn contact(&mut self, contact: &mut Contact) {
        contact.roid =
            self.roid('C', contact.roid.as_ref(), &contact.handle).or(contact.roid.take());
        self.id(ObjectKind::Contact, &mut contact.handle);
        self.statuses(ObjectKind::Contact, &mut contact.statuses, &contact.unknown_statuses);
        self.reasons(&mut contact.reasons, 7 - contact.statuses.len(), |it| {
            it.explains(&contact.statuses)
        });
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
            self.optional("organisation", &mut postal.organization, 255);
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
        self.required("name", &mut registrar.name, &registrar.handle);
        self.id(ObjectKind::Registrar, &mut registrar.handle);
        registrar.iana_id.take_if(|id| *id == 0);
        registrar.status =
            registrar.status.as_ref().map(|status| status.trim().to_ascii_lowercase().into());
        registrar.status.take_if(|status| {
            !self.keep(
                ["ok", "readonly", "terminated"].contains(&status.as_str()),
                format_args!("its status {status:?} is not ok, readonly or terminated"),
            )
        });
        registrar.postal.dedup_by(|second, first| {
            !self.keep(second.form != first.form, "it has a second postal form of one type")
        });
        registrar.postal.retain(|postal| postal.address != Address::default());
        registrar.postal.iter_mut().for_each(|postal| self.address(&mut postal.address));
        self.contact_points(&mut registrar.contact_points);
        self.optional("whois server", &mut registrar.whois_server, 255);
        self.urls([&mut registrar.url, &mut registrar.whois_url]);
    }

    fn urls(&mut self, urls: [&mut Option<Text>; 2]) {
        for url in urls {
            url.take_if(|url| !self.keep(is_uri(url), format_args!("{url:?} is not a URL")));
        }
    }

    pub fn idn_table(&mut self, table: &mut IdnTable) {
        self.id(ObjectKind::IdnTable, &mut table.id);
        self.urls([&mut table.url, &mut table.policy_url]);
        self.required("URL", &mut table.url, UNKNOWN);
        self.required("policy URL", &mut table.policy_url, UNKNOWN);
    }

    pub fn reserved_name(&mut self, reserved: &mut ReservedName) {
        self.optional("U-label", &mut reserved.unicode_name, 255);
        self.refer(ObjectKind::IdnTable, "IDN table", &mut reserved.idn_table);
    }
}
