//! Domains, hosts, contacts and registrars, from their elements.
//!
//! A value that cannot be read and can be done without is left out, and named in `faults`.

use anyhow::{Context, Result, ensure};

use super::namespaces::{EPP_CONTACT, EPP_DOMAIN, SEC_DNS};
use crate::format::xml::Element;
use crate::model::{
    Address, Contact, ContactLink, ContactPoints, DelegationSigner, Disclosed, Disclosure, DnsKey,
    Domain, DomainName, Form, FurtherReason, Glue, GraceEntry, Handle, Host, HostAddress,
    IpAddress, NameServer, Object, ObjectKind, Postal, Provenance, Registrar, RegistrarPostal,
    Role, Status, StatusEntry, Text, Transfer, Value, limits,
};

pub fn domain(element: Element, faults: &mut Vec<String>) -> Result<Domain> {
    let mut domain = Domain {
        registrant: element.optional("registrant")?,
        expires_at: element.lenient("exDate", faults),
        provenance: provenance(element, faults)?,
        unicode_name: element.optional("uName")?,
        idn_table: element.optional("idnTableId")?,
        original_name: element.lenient("originalName", faults),
        transfer: transfer(element, faults)?,
        ..Domain::new(element.required("name")?, element.required("roid")?)
    };
    (domain.statuses, domain.reasons) = statuses(element, ObjectKind::Domain)?;
    for grace in element.all("rgpStatus") {
        let status = grace.required_attribute("s")?;
        let language = grace.optional_attribute("lang")?;
        let entry = GraceEntry { status, reason: grace.value()?, language };
        match domain.grace.iter().find(|first| first.status == status) {
            None => domain.grace.push(entry),
            Some(first) if *first == entry => {}
            Some(_) => domain.reasons.push(FurtherReason {
                status: status.word().into(),
                reason: entry.reason,
                language: entry.language,
                is_grace: Some(true),
            }),
        }
    }
    for link in element.all("contact") {
        let role = link.optional_attribute("type")?;
        ensure!(role != Some(Role::Main), "a domain has no contact of the type main");
        domain.contacts.push(ContactLink { contact: link.required_value()?, role });
    }
    if let Some(servers) = element.child("ns") {
        name_servers(servers, &mut domain, faults)?;
        limits::admit_name_servers(domain.name_servers.len())?;
    }
    if let Some(dnssec) = element.child("secDNS") {
        domain.max_signature_life = dnssec.optional_in(SEC_DNS, "maxSigLife")?;
        domain.ds =
            dnssec.all_in(SEC_DNS, "dsData").map(delegation_signer).collect::<Result<_>>()?;
        domain.keys = dnssec.all_in(SEC_DNS, "keyData").map(dns_key).collect::<Result<_>>()?;
    }
    Ok(normalized(domain))
}

fn name_servers(servers: Element, domain: &mut Domain, faults: &mut Vec<String>) -> Result<()> {
    let mut add = |host, is_attribute| {
        let position = Some(domain.name_servers.len() as u32 + 1);
        domain.name_servers.push(NameServer { position, host, is_attribute });
    };
    for object in servers.all_in(EPP_DOMAIN, "hostObj") {
        if let Some(host) = object.lenient_value(faults) {
            add(host, None);
        }
    }
    for attribute in servers.all_in(EPP_DOMAIN, "hostAttr") {
        let Some(host) = attribute.lenient::<DomainName>("hostName", faults) else { continue };
        for address in attribute.all("hostAddr").filter_map(|address| ip_address(address, faults)) {
            domain.glue.push(Glue { host: host.clone(), address });
        }
        add(host, Some(true));
    }
    Ok(())
}

fn delegation_signer(element: Element) -> Result<DelegationSigner> {
    let key = element.child("keyData").map(dns_key).transpose()?;
    Ok(DelegationSigner {
        key_tag: number(element, "keyTag", u16::MAX)?,
        algorithm: number(element, "alg", u8::MAX)?,
        digest_type: number(element, "digestType", u8::MAX)?,
        digest: element.required("digest")?,
        key_flags: key.as_ref().map(|key| key.flags),
        key_protocol: key.as_ref().map(|key| key.protocol),
        key_algorithm: key.as_ref().map(|key| key.algorithm),
        public_key: key.map(|key| key.public_key),
    })
}

fn dns_key(element: Element) -> Result<DnsKey> {
    Ok(DnsKey {
        flags: number(element, "flags", u16::MAX)?,
        protocol: number(element, "protocol", u8::MAX)?,
        algorithm: number(element, "alg", u8::MAX)?,
        public_key: element.required::<Text>("pubKey")?.split_ascii_whitespace().collect(),
    })
}

/// A field of a DNS record, which has no room for more than `most`.
fn number<'e>(element: Element<'e>, name: &'e str, most: impl Into<u32>) -> Result<u32> {
    let number: u32 = element.required(name)?;
    let most = most.into();
    ensure!(number <= most, "{name} {number} is more than {most}");
    Ok(number)
}

pub fn host(element: Element, faults: &mut Vec<String>) -> Result<Host> {
    let addresses = element.all("addr").filter_map(|ip| ip_address(ip, faults));
    let addresses = addresses.map(|address| HostAddress { address }).collect();
    let (statuses, reasons) = statuses(element, ObjectKind::Host)?;
    Ok(normalized(Host {
        roid: Some(element.required("roid")?),
        provenance: provenance(element, faults)?,
        statuses,
        reasons,
        addresses,
        ..Host::new(element.required("name")?)
    }))
}

/// The address itself says which version it is.
fn ip_address(element: Element, faults: &mut Vec<String>) -> Option<IpAddress> {
    let marked = element.attribute("ip").unwrap_or("v4");
    let address: IpAddress = element.lenient_value(faults)?;
    let version = if address.ip.is_ipv4() { "v4" } else { "v6" };
    if !marked.eq_ignore_ascii_case(version) {
        faults.push(format!("its address {} is IP{version}, and is not marked so", address.text));
    }
    Some(address)
}

pub fn contact(
    element: Element,
    faults: &mut Vec<String>,
    repair: &mut dyn FnMut(String),
) -> Result<Contact> {
    let mut contact = Contact {
        roid: Some(element.required("roid")?),
        provenance: provenance(element, faults)?,
        contact_points: contact_points(element)?,
        transfer: transfer(element, faults)?,
        ..Contact::new(element.required("id")?)
    };
    (contact.statuses, contact.reasons) = statuses(element, ObjectKind::Contact)?;
    for postal in element.all("postalInfo") {
        contact.postal.push(Postal {
            form: postal.required_attribute("type")?,
            name: postal.optional_in(EPP_CONTACT, "name")?,
            organization: postal.optional_in(EPP_CONTACT, "org")?,
            address: address(postal.all_in(EPP_CONTACT, "addr").next())?,
        });
    }
    for choices in element.all("disclose") {
        disclosure(choices, &mut contact.disclosure, repair);
    }
    first_of_each_form(&mut contact.postal, |postal| postal.form, faults);
    // Of two choices for one field the refusal sorts first, and is the one that stays.
    let mut contact = normalized(contact);
    contact.disclosure.dedup_by_key(|choice| choice.field);
    Ok(contact)
}

/// Whatever is doubtful in a choice is read so that it withholds.
fn disclosure(choices: Element, out: &mut Vec<Disclosure>, repair: &mut dyn FnMut(String)) {
    let flag = choices.attribute("flag").unwrap_or_default();
    let disclose = bool::from_text(flag).unwrap_or_else(|| {
        repair(format!("its disclosure flag {flag:?} is doubtful, and was read as 0"));
        false
    });
    for choice in choices.children() {
        let fields: &[Disclosed] = match choice.name().to_ascii_lowercase().as_str() {
            "name" => &[Disclosed::NameInt, Disclosed::NameLoc],
            "org" => &[Disclosed::OrganizationInt, Disclosed::OrganizationLoc],
            "addr" => &[Disclosed::AddressInt, Disclosed::AddressLoc],
            "voice" => &[Disclosed::Phone],
            "fax" => &[Disclosed::Fax],
            "email" => &[Disclosed::Email],
            _ => {
                let outcome = if disclose { "was left out" } else { "withholds every field" };
                repair(format!("{choice} in its disclosure is not known, and {outcome}"));
                if disclose { &[] } else { Disclosed::ALL }
            }
        };
        let fields = match (fields, choice.attribute("type").and_then(Form::from_text)) {
            ([int, _], Some(Form::Int)) => std::slice::from_ref(int),
            ([_, loc], Some(Form::Loc)) => std::slice::from_ref(loc),
            (all, _) => all,
        };
        out.extend(
            fields.iter().map(|field| Disclosure { field: Some(*field), disclose: Some(disclose) }),
        );
    }
}

pub fn registrar(element: Element, faults: &mut Vec<String>) -> Result<Registrar> {
    let whois = element.child("whoisInfo");
    let mut registrar = Registrar {
        name: element.optional("name")?,
        iana_id: element.lenient("gurid", faults),
        status: element.optional("status")?,
        contact_points: contact_points(element)?,
        url: element.optional("url")?,
        whois_server: whois.map_or(Ok(None), |whois| whois.optional("name"))?,
        whois_url: whois.map_or(Ok(None), |whois| whois.optional("url"))?,
        created_at: element.lenient("crDate", faults),
        updated_at: element.lenient("upDate", faults),
        ..Registrar::new(element.required("id")?)
    };
    for postal in element.all("postalInfo") {
        let form = postal.required_attribute("type")?;
        let address = address(postal.child("addr"))?;
        registrar.postal.push(RegistrarPostal { form, address });
    }
    first_of_each_form(&mut registrar.postal, |postal| postal.form, faults);
    Ok(normalized(registrar))
}

fn normalized<T: Object>(mut object: T) -> T {
    object.normalize(&mut |_| ());
    object
}

fn first_of_each_form<T>(list: &mut Vec<T>, form: fn(&T) -> Form, faults: &mut Vec<String>) {
    list.sort_by_key(form);
    list.dedup_by(|later, first| {
        let is_twice = form(later) == form(first);
        if is_twice {
            let word = form(first).word();
            faults
                .push(format!("it has the postal form {word} twice, and the second was left out"));
        }
        is_twice
    });
}

/// Each status once, and the further texts of those that come more often.
fn statuses(object: Element, kind: ObjectKind) -> Result<(Vec<StatusEntry>, Vec<FurtherReason>)> {
    let mut entries = Vec::new();
    for element in object.all("status") {
        let status: Status = element.required_attribute("s")?;
        ensure!(status.applies_to(kind), "no {kind} has the status {}", status.word());
        let language = element.optional_attribute("lang")?;
        entries.push(StatusEntry { status, reason: element.value()?, language });
    }
    entries.sort_unstable();
    entries.dedup();
    let mut reasons = Vec::new();
    entries.dedup_by(|later, first| {
        let is_twice = later.status == first.status;
        if is_twice {
            reasons.push(FurtherReason {
                status: later.status.word().into(),
                reason: later.reason.take(),
                language: later.language.take(),
                is_grace: None,
            });
        }
        is_twice
    });
    Ok((entries, reasons))
}

/// A registrar, and the client that acted for it.
fn actor<'e>(object: Element<'e>, name: &'e str) -> Result<(Option<Handle>, Option<Text>)> {
    let Some(element) = object.child(name) else { return Ok((None, None)) };
    Ok((element.value()?, element.optional_attribute("client")?))
}

fn provenance(object: Element, faults: &mut Vec<String>) -> Result<Provenance> {
    let (created_by, created_by_client) = actor(object, "crRr")?;
    let (updated_by, updated_by_client) = actor(object, "upRr")?;
    Ok(Provenance {
        registrar: Some(object.required("clID")?),
        created_at: object.lenient("crDate", faults),
        updated_at: object.lenient("upDate", faults),
        transferred_at: object.lenient("trDate", faults),
        created_by,
        created_by_client,
        updated_by,
        updated_by_client,
    })
}

fn transfer(object: Element, faults: &mut Vec<String>) -> Result<Vec<Transfer>> {
    let Some(data) = object.child("trnData") else { return Ok(Vec::new()) };
    let (requested_by, requested_by_client) = actor(data, "reRr")?;
    let (acted_by, acted_by_client) = actor(data, "acRr")?;
    Ok(vec![Transfer {
        status: data.required("trStatus")?,
        requested_at: data.lenient("reDate", faults),
        acted_at: data.lenient("acDate", faults),
        expires_at: data.lenient("exDate", faults),
        requested_by,
        requested_by_client,
        acted_by,
        acted_by_client,
    }])
}

fn address(element: Option<Element>) -> Result<Address> {
    let element = element.context("<postalInfo> has no <addr>")?;
    let mut lines = element.all("street").filter(|line| !line.text().is_empty());
    let mut line = || lines.next().map(|line| line.text().into());
    Ok(Address {
        street1: line(),
        street2: line(),
        street3: line(),
        city: element.optional("city")?,
        state: element.optional("sp")?,
        postal_code: element.optional("pc")?,
        country: element.optional::<Text>("cc")?.map(|code| code.to_uppercase()),
    })
}

fn contact_points(object: Element) -> Result<ContactPoints> {
    let extension = |name| object.child(name).map_or(Ok(None), |e| e.optional_attribute("x"));
    Ok(ContactPoints {
        email: object.optional("email")?,
        phone: object.optional("voice")?,
        fax: object.optional("fax")?,
        phone_extension: extension("voice")?,
        fax_extension: extension("fax")?,
    })
}
