//! RDAP's domains, name servers and entities.

use serde_json::{Value, json};

use super::jcard::Jcard;
use super::redaction;
use super::request::RdapRequest;
use crate::model::*;
use crate::serve::dialect::record::{LOCKED, address_of, web_url};
use crate::serve::dialect::web::{Links, RDAP};
use crate::serve::disclosure::{ContactCard, RedactedRecord};

/// Writes the objects of one record, and gathers what was withheld of them.
pub struct ObjectWriter<'a> {
    pub rdap: &'a RdapRequest<'a>,
    pub visible: &'a RedactedRecord,
    pub links: Links<'a>,
    /// The place of the record's object in the answer, as JSONPath.
    pub root: String,
    pub redacted: Vec<Value>,
}

/// Without the members that have nothing to say.
fn object(mut value: Value) -> Value {
    if let Some(members) = value.as_object_mut() {
        members.retain(|_, member| {
            !member.is_null() && member.as_array().is_none_or(|items| !items.is_empty())
        });
    }
    value
}

/// As [`object`], with members that are moved into it: `json!` would copy each whole.
fn object_with<const N: usize>(mut value: Value, members: [(&str, Value); N]) -> Value {
    for (name, member) in members {
        value[name] = member;
    }
    object(value)
}

pub fn event(action: &str, time: Option<Timestamp>) -> Option<Value> {
    Some(json!({"eventAction": action, "eventDate": time?}))
}

fn events(provenance: &Provenance, expires_at: Option<Timestamp>) -> Vec<Value> {
    let all = [
        ("registration", provenance.created_at),
        ("expiration", expires_at),
        ("last changed", provenance.updated_at),
        ("transfer", provenance.transferred_at),
    ];
    all.into_iter().filter_map(|(action, time)| event(action, time)).collect()
}

/// RFC 8056: EPP's words taken apart, but for two.
fn status(word: &str) -> String {
    match word {
        "ok" => "active".to_owned(),
        "linked" => "associated".to_owned(),
        _ => word
            .chars()
            .flat_map(|c| {
                c.is_ascii_uppercase().then_some(' ').into_iter().chain([c.to_ascii_lowercase()])
            })
            .collect(),
    }
}

fn statuses(entries: &[StatusEntry]) -> Vec<String> {
    entries.iter().map(|entry| status(entry.status.word())).collect()
}

fn addresses<'a>(all: impl Iterator<Item = &'a IpAddress>) -> Option<Value> {
    let (v4, v6): (Vec<_>, Vec<_>) = all.map(|address| address.ip).partition(|ip| ip.is_ipv4());
    (v4.len() + v6.len() > 0).then(|| object(json!({"v4": v4, "v6": v6})))
}

impl ObjectWriter<'_> {
    fn own_link(&self, kind: &str, key: &str) -> Value {
        self.rdap.link("self", &format!("{}{}", self.rdap.site, self.links.to(kind, key)), RDAP)
    }

    pub fn domain(&mut self, domain: &Domain) -> Value {
        let visible = self.visible;
        let sponsor = visible.sponsor(&domain.provenance);
        let mut entities = Vec::from_iter(sponsor.map(|registrar| self.registrar(registrar)));
        let (blank, cards): (Vec<_>, Vec<_>) =
            visible.cards.iter().partition(|card| card.is_blank());
        let root = self.root.clone();
        let by_role =
            |card| format!("{root}.entities[?(@.roles[0]=='{}')]", role(card).unwrap_or_default());
        for card in &cards {
            // A path by role is the one that the profile gives, but contacts in one role may differ.
            let path = match cards.iter().filter(|other| other.role == card.role).count() {
                1 => by_role(card),
                _ => format!("{root}.entities[{}]", entities.len()),
            };
            entities.push(self.contact(card, &path));
        }
        self.redacted.extend(blank.into_iter().map(|card| redaction::whole(card, &by_role(card))));
        self.redacted.dedup();
        let servers = visible.name_servers().into_iter().map(|(name, glue)| match visible.host(name) {
            Some(host) => self.host(host, false),
            None => object(json!({"objectClassName": "nameserver", "ldhName": name, "unicodeName": name.unicode(), "ipAddresses": addresses(glue.into_iter())})),
        });
        let servers: Vec<_> = servers.collect();
        let base = sponsor.and_then(|sponsor| web_url(sponsor.detail.first()?.rdap_url.as_deref()));
        let related = base.map(|base| {
            self.rdap.link(
                "related",
                &format!("{}/domain/{}", base.trim_end_matches('/'), domain.name),
                RDAP,
            )
        });
        let mut words = domain.status_words();
        words.extend(visible.is_locked.then_some(LOCKED));
        let links = [self.own_link("rdap/domain", &domain.name)].into_iter().chain(related);
        let own = json!({
        "objectClassName": "domain",
        "handle": domain.roid,
        "ldhName": domain.name,
        "unicodeName": domain.name.unicode(),
        "status": words.into_iter().map(status).collect::<Vec<_>>(),
        });
        let mut own = object_with(
            own,
            [
                ("events", events(&domain.provenance, domain.expires_at).into()),
                ("entities", entities.into()),
                ("secureDNS", visible.is_signed(domain).map(|_| secure_dns(domain)).into()),
                ("variants", variants(visible, domain).into()),
                ("links", links.collect()),
            ],
        );
        own["nameservers"] = servers.into();
        own
    }

    /// Within a domain, a host is not `whole`: it has no registrar or events.
    pub fn host(&self, host: &Host, is_whole: bool) -> Value {
        let sponsor = if is_whole { self.visible.sponsor(&host.provenance) } else { None };
        let own = json!({
        "objectClassName": "nameserver",
        "handle": host.roid,
        "ldhName": host.name,
        "unicodeName": host.name.unicode(),
        "status": statuses(&host.statuses),
        });
        object_with(
            own,
            [
                ("ipAddresses", addresses(host.addresses.iter().map(|row| &row.address)).into()),
                ("events", is_whole.then(|| events(&host.provenance, None)).into()),
                ("entities", sponsor.map(|registrar| vec![self.registrar(registrar)]).into()),
                ("links", vec![self.own_link("rdap/nameserver", &host.name)].into()),
            ],
        )
    }

    pub fn registrar(&self, registrar: &Registrar) -> Value {
        let (detail, iana_id) =
            (registrar.detail.first(), registrar.iana_id.map(|id| id.to_string()));
        let abuse = detail
            .filter(|detail| detail.abuse_email.is_some() || detail.abuse_phone.is_some())
            .map(|detail| {
                let contact_points = ContactPoints {
                    email: detail.abuse_email.clone(),
                    phone: detail.abuse_phone.clone(),
                    ..ContactPoints::default()
                };
                let card = Jcard::named("Abuse contact").contact_points(&contact_points).finish();
                [object_with(
                    json!({"objectClassName": "entity", "roles": ["abuse"]}),
                    [("vcardArray", card)],
                )]
            });
        let about = web_url(registrar.url.as_deref()).map(|url| {
            let mut link = self.rdap.link("about", &url, "text/html");
            if let Some(base) = web_url(detail.and_then(|detail| detail.rdap_url.as_deref())) {
                link["value"] = base.into();
            }
            link
        });
        let key = &self.visible.registrar_entity_handle(registrar);
        let card = Jcard::named(registrar.title())
            .address(address_of(registrar))
            .contact_points(&registrar.contact_points);
        let own = json!({
        "objectClassName": "entity",
        "handle": key,
        "roles": ["registrar"],
        "publicIds": iana_id.as_ref().map(|id| [json!({"type": "IANA Registrar ID", "identifier": id})]),
        });
        let links = [self.own_link("rdap/entity", key)].into_iter().chain(about);
        object_with(
            own,
            [("vcardArray", card.finish()), ("entities", abuse.into()), ("links", links.collect())],
        )
    }

    /// At the top of an answer. ICANN's checker takes an entity within that one for a second top,
    /// and faults it, so the abuse contact is a remark here.
    pub fn registrar_alone(&self, registrar: &Registrar) -> Value {
        let mut entity = self.registrar(registrar);
        if entity.as_object_mut().and_then(|members| members.remove("entities")).is_some() {
            let ways = registrar
                .detail
                .iter()
                .flat_map(|detail| [&detail.abuse_email, &detail.abuse_phone]);
            let ways: Vec<_> = ways.filter_map(Option::as_deref).collect();
            entity["remarks"] = json!([{"title": "Abuse contact", "description": ways}]);
        }
        entity
    }

    /// `path` is its place in the answer, as JSONPath.
    pub fn contact(&mut self, card: &ContactCard, path: &str) -> Value {
        self.redacted.extend(redaction::of(card, path));
        let jcard = Jcard::named(card.name().unwrap_or_default())
            .text("org", card.organization())
            .address(card.address())
            .contact_points(&card.contact_points);
        let handle =
            self.visible.contact_entity_handle(card, self.rdap.context.settings().gtld_profile);
        let link =
            card.link().and(handle.as_ref()).map(|handle| [self.own_link("rdap/entity", handle)]);
        object(json!({
            "objectClassName": "entity",
            "handle": handle,
            "roles": role(card).map(|role| [role]),
            "status": statuses(&card.statuses),
            "events": events(&card.provenance, None),
            "vcardArray": jcard.finish(),
            "links": link,
        }))
    }
}

fn role(card: &ContactCard) -> Option<&'static str> {
    card.role.map(|role| match role {
        "admin" => "administrative",
        "tech" => "technical",
        same => same,
    })
}

/// The other names of a domain's IDN set, grouped by how they stand to it.
fn variants(visible: &RedactedRecord, domain: &Domain) -> Vec<Value> {
    let relation = |state: &Option<NameState>| match state {
        None => ["registered", "conjoined"],
        Some(NameState::Mirrored) => ["unregistered", "conjoined"],
        Some(_) => ["unregistered", "registration restricted"],
    };
    let mut groups = std::collections::BTreeMap::<_, Vec<_>>::new();
    for (name, state) in &visible.variants {
        groups
            .entry(relation(state))
            .or_default()
            .push(object(json!({"ldhName": name, "unicodeName": name.unicode()})));
    }
    let group = |(relation, names)| {
        object(json!({"relation": relation, "idnTable": domain.idn_table, "variantNames": names}))
    };
    groups.into_iter().map(group).collect()
}

fn secure_dns(domain: &Domain) -> Value {
    let signers = domain.ds.iter().map(|ds| json!({"keyTag": ds.key_tag, "algorithm": ds.algorithm, "digestType": ds.digest_type, "digest": &*ds.digest}));
    let keys = domain.keys.iter().map(|key| json!({"flags": key.flags, "protocol": key.protocol, "algorithm": key.algorithm, "publicKey": &*key.public_key}));
    object(json!({
        "delegationSigned": domain.is_signed(),
        "maxSigLife": domain.max_signature_life,
        "dsData": signers.collect::<Vec<_>>(),
        "keyData": keys.collect::<Vec<_>>(),
    }))
}
