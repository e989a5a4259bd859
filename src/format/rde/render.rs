//! Each object as one line of XML. Objects arrive already made to fit the schemas.

use super::pen::Pen;
use crate::format::xml::Xml;
use crate::model::*;

impl Pen<'_> {
    fn status(
        &mut self,
        name: &'static str,
        word: &str,
        language: &Option<Text>,
        reason: &Option<Text>,
    ) {
        self.tag(name)
            .attribute("s", Some(word))
            .attribute("lang", language.as_ref())
            .holding(name, reason.as_ref());
    }

    fn statuses(&mut self, entries: &[StatusEntry]) {
        entries.iter().for_each(|entry| {
            self.status("status", entry.status.word(), &entry.language, &entry.reason)
        });
    }

    fn ip(&mut self, name: &'static str, address: &IpAddress) {
        self.tag(name)
            .attribute("ip", Some(if address.ip.is_ipv4() { "v4" } else { "v6" }))
            .holding(name, Some(&address.text));
    }

    /// All but the date of the last transfer, which in a domain comes later.
    fn history(&mut self, history: &History, expires_at: &Option<Timestamp>) -> &mut Self {
        self.maybe("clID", &history.registrar)
            .qualified("crRr", &history.created_by, "client", &history.created_by_client)
            .maybe("crDate", &history.created_at)
            .maybe("exDate", expires_at)
            .qualified("upRr", &history.updated_by, "client", &history.updated_by_client)
            .maybe("upDate", &history.updated_at)
    }

    fn transfer(&mut self, history: &History, transfers: &[Transfer], is_domain: bool) {
        self.maybe("trDate", &history.transferred_at);
        for transfer in transfers {
            self.open("trnData")
                .leaf("trStatus", transfer.status.word())
                .qualified("reRr", &transfer.requested_by, "client", &transfer.requested_by_client)
                .maybe("reDate", &transfer.requested_at)
                .qualified("acRr", &transfer.acted_by, "client", &transfer.acted_by_client)
                .maybe("acDate", &transfer.acted_at)
                .maybe("exDate", &transfer.expires_at.filter(|_| is_domain))
                .close("trnData");
        }
    }

    fn address(&mut self, address: &Address) {
        self.open("addr")
            .maybe("street", &address.street1)
            .maybe("street", &address.street2)
            .maybe("street", &address.street3);
        self.maybe("city", &address.city)
            .maybe("sp", &address.state)
            .maybe("pc", &address.postal_code)
            .maybe("cc", &address.country)
            .close("addr");
    }

    fn reach(&mut self, reach: &Reach) -> &mut Self {
        self.qualified("voice", &reach.phone, "x", &reach.phone_extension)
            .qualified("fax", &reach.fax, "x", &reach.fax_extension)
            .maybe("email", &reach.email)
    }

    fn key(&mut self, key: &DnsKey) {
        self.open("keyData")
            .leaf("flags", &key.flags)
            .leaf("protocol", &key.protocol)
            .leaf("alg", &key.algorithm)
            .leaf("pubKey", &key.public_key)
            .close("keyData");
    }
}

pub fn domain(xml: &mut Xml, domain: &Domain) {
    let pen = &mut Pen { xml, prefix: "rdeDomain" };
    pen.open("domain").leaf("name", &domain.name).leaf("roid", &domain.roid);
    pen.maybe("uName", &domain.unicode_name)
        .maybe("idnTableId", &domain.idn_table)
        .maybe("originalName", &domain.original_name);
    pen.statuses(&domain.statuses);
    domain.grace.iter().for_each(|entry| {
        pen.status("rgpStatus", entry.status.word(), &entry.language, &entry.reason)
    });
    pen.maybe("registrant", &domain.registrant);
    for link in &domain.contacts {
        pen.tag("contact")
            .attribute("type", link.role.map(Role::word))
            .holding("contact", Some(&link.contact));
    }
    if !domain.name_servers.is_empty() {
        let servers = &mut pen.open("ns").of("domain");
        for server in domain.distinct_name_servers() {
            if server.is_attribute() {
                servers.open("hostAttr").leaf("hostName", &server.host);
                domain.glue_of(&server.host).for_each(|address| servers.ip("hostAddr", address));
                servers.close("hostAttr");
            } else {
                servers.leaf("hostObj", &server.host);
            }
        }
        pen.close("ns");
    }
    pen.history(&domain.history, &domain.expires_at);
    if domain.is_signed() {
        let dnssec = &mut pen.open("secDNS").of("secDNS");
        dnssec.maybe("maxSigLife", &domain.max_signature_life);
        for ds in &domain.ds {
            dnssec
                .open("dsData")
                .leaf("keyTag", &ds.key_tag)
                .leaf("alg", &ds.algorithm)
                .leaf("digestType", &ds.digest_type)
                .leaf("digest", &ds.digest);
            ds.key().iter().for_each(|key| dnssec.key(key));
            dnssec.close("dsData");
        }
        domain.keys.iter().for_each(|key| dnssec.key(key));
        pen.close("secDNS");
    }
    pen.transfer(&domain.history, &domain.transfer, true);
    pen.end("domain");
}

pub fn host(xml: &mut Xml, host: &Host) {
    let pen = &mut Pen { xml, prefix: "rdeHost" };
    pen.open("host").leaf("name", &host.name).maybe("roid", &host.roid).statuses(&host.statuses);
    host.addresses.iter().for_each(|row| pen.ip("addr", &row.address));
    pen.history(&host.history, &None).transfer(&host.history, &[], false);
    pen.end("host");
}

pub fn contact(xml: &mut Xml, contact: &Contact) {
    let pen = &mut Pen { xml, prefix: "rdeContact" };
    pen.open("contact")
        .leaf("id", &contact.handle)
        .maybe("roid", &contact.roid)
        .statuses(&contact.statuses);
    for postal in &contact.postal {
        pen.tag("postalInfo").attribute("type", Some(postal.form.word())).enter();
        pen.of("contact")
            .maybe("name", &postal.name)
            .maybe("org", &postal.organization)
            .address(&postal.address);
        pen.close("postalInfo");
    }
    pen.reach(&contact.reach).history(&contact.history, &None).transfer(
        &contact.history,
        &contact.transfer,
        false,
    );
    if let Some((flag, fields)) = Disclosed::stated(&contact.disclosure) {
        pen.tag("disclose").attribute("flag", Some(&u32::from(flag))).enter();
        for (name, form) in fields.into_iter().map(Disclosed::element) {
            pen.of("contact")
                .tag(name)
                .attribute("type", form.map(Form::word))
                .holding(name, None::<&str>);
        }
        pen.close("disclose");
    }
    pen.end("contact");
}

pub fn registrar(xml: &mut Xml, registrar: &Registrar) {
    let pen = &mut Pen { xml, prefix: "rdeRegistrar" };
    pen.open("registrar")
        .leaf("id", &registrar.handle)
        .maybe("name", &registrar.name)
        .maybe("gurid", &registrar.iana_id)
        .maybe("status", &registrar.status);
    for postal in &registrar.postal {
        pen.tag("postalInfo")
            .attribute("type", Some(postal.form.word()))
            .enter()
            .address(&postal.address);
        pen.close("postalInfo");
    }
    pen.reach(&registrar.reach).maybe("url", &registrar.url);
    if registrar.whois_server.is_some() || registrar.whois_url.is_some() {
        pen.open("whoisInfo")
            .maybe("name", &registrar.whois_server)
            .maybe("url", &registrar.whois_url)
            .close("whoisInfo");
    }
    pen.maybe("crDate", &registrar.created_at)
        .maybe("upDate", &registrar.updated_at)
        .end("registrar");
}
