//! The pieces of EPP's objects that deposits and look-ups write alike.

use super::xml::ElementSink;
use crate::model::{
    Address, ContactPoints, Disclosed, Disclosure, DnsKey, Domain, DomainName, Form, FurtherReason,
    Host, IpAddress, Postal, Registrar, RegistrarPostal, StatusEntry, Text,
};

pub fn status(
    out: &mut impl ElementSink,
    name: &'static str,
    word: &str,
    language: &Option<Text>,
    reason: &Option<Text>,
) {
    out.repeating().element(
        name,
        &[("s", Some(word)), ("lang", language.as_deref())],
        reason.as_ref(),
    );
}

pub fn statuses(out: &mut impl ElementSink, entries: &[StatusEntry]) {
    for entry in entries {
        status(out, "status", entry.status.word(), &entry.language, &entry.reason);
    }
}

/// The further texts of statuses, as elements of that `name`.
pub fn reasons(out: &mut impl ElementSink, name: &'static str, reasons: &[FurtherReason]) {
    for further in reasons.iter().filter(|further| further.is_grace() == (name == "rgpStatus")) {
        status(out, name, &further.status, &further.language, &further.reason);
    }
}

fn ip(out: &mut impl ElementSink, name: &'static str, address: &IpAddress) {
    let version = if address.ip.is_ipv4() { "v4" } else { "v6" };
    out.repeating().element(name, &[("ip", Some(version))], Some(&address.text));
}

/// A name server that is no host object, with its glue.
pub fn host_attribute(out: &mut impl ElementSink, domain: &Domain, host: &DomainName) {
    out.repeating().parent("hostAttr", &[], |out| {
        out.optional("hostName", Some(host));
        for address in domain.glue_of(host) {
            ip(out, "hostAddr", address);
        }
    });
}

/// A domain's `ns`, if it has name servers.
pub fn name_servers<S: ElementSink>(out: &mut S, domain: &Domain) {
    let servers = |out: &mut S| {
        for server in domain.distinct_name_servers() {
            if server.is_attribute() {
                host_attribute(out, domain, &server.host);
            } else {
                out.repeating().element("hostObj", &[], Some(&server.host));
            }
        }
    };
    if !domain.name_servers.is_empty() {
        out.parent("ns", &[], |out| out.prefixed("domain", servers));
    }
}

/// A domain's `secDNS`, if it is signed.
pub fn dnssec<S: ElementSink>(out: &mut S, domain: &Domain) {
    let records = |out: &mut S| {
        out.optional("maxSigLife", domain.max_signature_life.as_ref());
        for ds in &domain.ds {
            out.parent("dsData", &[], |out| {
                out.optional("keyTag", Some(&ds.key_tag))
                    .optional("alg", Some(&ds.algorithm))
                    .optional("digestType", Some(&ds.digest_type))
                    .optional("digest", Some(&ds.digest));
                if let Some(key) = ds.key() {
                    key_data(out, &key);
                }
            });
        }
        // The schema takes DS records or keys, and not both.
        if domain.ds.is_empty() {
            for key in &domain.keys {
                key_data(out, key);
            }
        }
    };
    if domain.is_signed() {
        out.parent("secDNS", &[], |out| out.prefixed("secDNS", records));
    }
}

fn key_data(out: &mut impl ElementSink, key: &DnsKey) {
    out.parent("keyData", &[], |out| {
        out.optional("flags", Some(&key.flags))
            .optional("protocol", Some(&key.protocol))
            .optional("alg", Some(&key.algorithm))
            .optional("pubKey", Some(&key.public_key));
    });
}

/// All of a host that comes before its sponsor.
pub fn host(out: &mut impl ElementSink, host: &Host) {
    out.optional("name", Some(&host.name)).optional("roid", host.roid.as_ref());
    statuses(out, &host.statuses);
    reasons(out, "status", &host.reasons);
    for row in &host.addresses {
        ip(out, "addr", &row.address);
    }
}

fn in_namespace<S: ElementSink>(
    out: &mut S,
    prefix: Option<&'static str>,
    fill: impl FnOnce(&mut S),
) {
    match prefix {
        Some(prefix) => out.prefixed(prefix, fill),
        None => fill(out),
    }
}

fn address_lines(out: &mut impl ElementSink, address: &Address) {
    for line in address.street() {
        out.repeating().element("street", &[], Some(line));
    }
    out.optional("city", address.city.as_ref())
        .optional("sp", address.state.as_ref())
        .optional("pc", address.postal_code.as_ref())
        .optional("cc", address.country.as_ref());
}

/// A contact's postal forms, whose content has the `prefix`. What is empty is left out.
pub fn postal_forms<S: ElementSink>(out: &mut S, forms: &[Postal], prefix: Option<&'static str>) {
    for Postal { form, name, organization, address } in forms {
        let has_address = *address != Address::default();
        let content = |out: &mut S| {
            out.optional("name", name.as_ref()).optional("org", organization.as_ref());
            if has_address {
                out.parent("addr", &[], |out| address_lines(out, address));
            }
        };
        if has_address || name.is_some() || organization.is_some() {
            let attributes = [("type", Some(form.word()))];
            out.repeating()
                .parent("postalInfo", &attributes, |out| in_namespace(out, prefix, content));
        }
    }
}

/// Phone, fax and e-mail.
pub fn contact_points(out: &mut impl ElementSink, points: &ContactPoints) {
    let ContactPoints { email, phone, fax, phone_extension, fax_extension } = points;
    for (name, number, extension) in
        [("voice", phone, phone_extension), ("fax", fax, fax_extension)]
    {
        if number.is_some() {
            out.element(name, &[("x", extension.as_deref())], number.as_ref());
        }
    }
    out.optional("email", email.as_ref());
}

/// A contact's `disclose`, if it has made a choice.
pub fn disclosure(out: &mut impl ElementSink, choices: &[Disclosure]) {
    let Some((flag, fields)) = Disclosed::stated(choices) else { return };
    out.parent("disclose", &[("flag", Some(if flag { "1" } else { "0" }))], |out| {
        for (name, form) in fields.into_iter().map(Disclosed::element) {
            let attributes = [("type", form.map(Form::word))];
            out.prefixed("contact", |out| out.element(name, &attributes, None::<&str>));
        }
    });
}

/// All of a registrar, with the `status` to give it. The lines of its address have the `prefix`.
pub fn registrar(
    out: &mut impl ElementSink,
    registrar: &Registrar,
    status: Option<&str>,
    prefix: Option<&'static str>,
) {
    out.optional("id", Some(&registrar.handle))
        .optional("name", registrar.name.as_ref())
        .optional("gurid", registrar.iana_id.as_ref())
        .optional("status", status);
    for RegistrarPostal { form, address } in &registrar.postal {
        out.repeating().parent("postalInfo", &[("type", Some(form.word()))], |out| {
            out.parent("addr", &[], |out| {
                in_namespace(out, prefix, |out| address_lines(out, address));
            });
        });
    }
    contact_points(out, &registrar.contact_points);
    out.optional("url", registrar.url.as_ref());
    if registrar.whois_server.is_some() || registrar.whois_url.is_some() {
        out.parent("whoisInfo", &[], |out| {
            out.optional("name", registrar.whois_server.as_ref())
                .optional("url", registrar.whois_url.as_ref());
        });
    }
    out.optional("crDate", registrar.created_at.as_ref())
        .optional("upDate", registrar.updated_at.as_ref());
}
