//! Domains, hosts, contacts and registrars, from their elements.

use anyhow::{Context, Result, ensure};

use super::namespaces::{EPP_CONTACT, EPP_DOMAIN, SEC_DNS};
use crate::format::xml::Element;
use crate::model::*;

pub fn domain(element: Element) -> Result<Domain> {
    let mut domain = Domain {
        registrant: element.optional("registrant")?,
        expires_at: element.optional("exDate")?,
        provenance: provenance(element)?,
        unicode_name: element.optional("uName")?,
        idn_table: element.optional("idnTableId")?,
        original_name: element.optional("originalName")?,
        statuses: statuses(element)?,
        transfer: transfer(element)?,
        ..Domain::new(element.required("name")?, element.required("roid")?)
    };
    for grace in element.all("rgpStatus") {
        let (status, language) =
            (grace.required_attribute("s")?, grace.optional_attribute("lang")?);
        domain.grace.push(GraceEntry { status, reason: grace.value()?, language });
    }
    for link in element.all("contact") {
        let role = link.optional_attribute("type")?;
        ensure!(role != Some(Role::Main), "a domain has no contact of the type main");
        domain.contacts.push(ContactLink { contact: link.required_value()?, role });
    }
    if let Some(servers) = element.child("ns") {
        name_servers(servers, &mut domain)?;
        Domain::admit_name_servers(domain.name_servers.len())?;
    }
    if let Some(dnssec) = element.child("secDNS") {
        domain.max_signature_life = dnssec.optional_in(SEC_DNS, "maxSigLife")?;
        domain.ds =
            dnssec.all_in(SEC_DNS, "dsData").map(delegation_signer).collect::<Result<_>>()?;
        domain.keys = dnssec.all_in(SEC_DNS, "keyData").map(dns_key).collect::<Result<_>>()?;
    }
    Ok(normalized(domain))
}

fn name_servers(servers: Element, domain: &mut Domain) -> Result<()> {
    let mut add = |host, is_attribute| {
        let position = Some(domain.name_servers.len() as u32 + 1);
        domain.name_servers.push(NameServer { position, host, is_attribute });
    };
    for object in servers.all_in(EPP_DOMAIN, "hostObj") {
        add(object.required_value()?, None);
    }
    for attribute in servers.all_in(EPP_DOMAIN, "hostAttr") {
        let host: DomainName = attribute.required("hostName")?;
        for address in attribute.all("hostAddr") {
            domain.glue.push(Glue { host: host.clone(), address: ip_address(address)? });
        }
        add(host, Some(true));
    }
    Ok(())
}

fn delegation_signer(element: Element) -> Result<DelegationSigner> {
    let key = element.child("keyData").map(dns_key).transpose()?;
    Ok(DelegationSigner {
        key_tag: element.required("keyTag")?,
        algorithm: element.required("alg")?,
        digest_type: element.required("digestType")?,
        digest: element.required("digest")?,
        key_flags: key.as_ref().map(|key| key.flags),
        key_protocol: key.as_ref().map(|key| key.protocol),
        key_algorithm: key.as_ref().map(|key| key.algorithm),
        public_key: key.map(|key| key.public_key),
    })
}

fn dns_key(element: Element) -> Result<DnsKey> {
    Ok(DnsKey {
        flags: element.required("flags")?,
        protocol: element.required("protocol")?,
        algorithm: element.required("alg")?,
        public_key: element.required::<Text>("pubKey")?.split_ascii_whitespace().collect(),
    })
}

pub fn host(element: Element) -> Result<Host> {
    let addresses = element.all("addr").map(|ip| Ok(HostAddress { address: ip_address(ip)? }));
    Ok(normalized(Host {
        name: element.required("name")?,
        roid: Some(element.required("roid")?),
        provenance: provenance(element)?,
        statuses: statuses(element)?,
        addresses: addresses.collect::<Result<_>>()?,
        unknown_statuses: Vec::new(),
    }))
}

fn ip_address(element: Element) -> Result<IpAddress> {
    // The address itself says which version it is.
    element.attribute("ip");
    element.required_value()
}

pub fn contact(element: Element, repair: &mut dyn FnMut(String)) -> Result<Contact> {
    let mut contact = Contact {
        roid: Some(element.required("roid")?),
        provenance: provenance(element)?,
        contact_points: contact_points(element)?,
        statuses: statuses(element)?,
        transfer: transfer(element)?,
        ..Contact::new(element.required("id")?)
    };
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
    // Of two choices for one field the refusal sorts first, and is the one that stays.
    let mut contact = normalized(contact);
    contact.disclosure.dedup_by_key(|choice| choice.field);
    once_each(&contact.postal, |postal| postal.form.word(), "postal form")?;
    Ok(contact)
}

/// Whatever is doubtful in a choice is read so that it withholds.
fn disclosure(choices: Element, out: &mut Vec<Disclosure>, repair: &mut dyn FnMut(String)) {
    use Disclosed::*;
    let flag = choices.attribute("flag").unwrap_or_default();
    let disclose = bool::from_text(flag).unwrap_or_else(|| {
        repair(format!("its disclosure flag {flag:?} is doubtful, and was read as 0"));
        false
    });
    for choice in choices.children() {
        let fields: &[Disclosed] = match choice.name().to_ascii_lowercase().as_str() {
            "name" => &[NameInt, NameLoc],
            "org" => &[OrganizationInt, OrganizationLoc],
            "addr" => &[AddressInt, AddressLoc],
            "voice" => &[Phone],
            "fax" => &[Fax],
            "email" => &[Email],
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

pub fn registrar(element: Element) -> Result<Registrar> {
    let whois = element.child("whoisInfo");
    let mut registrar = Registrar {
        name: element.optional("name")?,
        iana_id: element.optional("gurid")?,
        status: element.optional("status")?,
        contact_points: contact_points(element)?,
        url: element.optional("url")?,
        whois_server: whois.map_or(Ok(None), |whois| whois.optional("name"))?,
        whois_url: whois.map_or(Ok(None), |whois| whois.optional("url"))?,
        created_at: element.optional("crDate")?,
        updated_at: element.optional("upDate")?,
        ..Registrar::new(element.required("id")?)
    };
    for postal in element.all("postalInfo") {
        let (form, address) = (postal.required_attribute("type")?, address(postal.child("addr"))?);
        registrar.postal.push(RegistrarPostal { form, address });
    }
    let registrar = normalized(registrar);
    once_each(&registrar.postal, |postal| postal.form.word(), "postal form")?;
    Ok(registrar)
}

fn normalized<T: Object>(mut object: T) -> T {
    object.normalize(&mut |_| ());
    object
}

/// Refuses a sorted list in which two different entries have the same word.
fn once_each<T>(list: &[T], word: impl Fn(&T) -> &'static str, what: &str) -> Result<()> {
    let double = list.windows(2).find(|pair| word(&pair[0]) == word(&pair[1]));
    double.map_or(Ok(()), |pair| Err(anyhow::anyhow!("it has the {what} {} twice", word(&pair[0]))))
}

fn statuses(object: Element) -> Result<Vec<StatusEntry>> {
    let mut entries = Vec::new();
    for element in object.all("status") {
        let status: Status = element.required_attribute("s")?;
        ensure!(
            status.applies_to(object.name()),
            "no {} has the status {}",
            object.name(),
            status.word()
        );
        let language = element.optional_attribute("lang")?;
        entries.push(StatusEntry { status, reason: element.value()?, language });
    }
    entries.sort_unstable();
    entries.dedup();
    once_each(&entries, |entry| entry.status.word(), "status").map(|()| entries)
}

/// A registrar, and the client that acted for it.
fn actor<'e>(object: Element<'e>, name: &'e str) -> Result<(Option<Handle>, Option<Text>)> {
    let Some(element) = object.child(name) else { return Ok((None, None)) };
    Ok((element.value()?, element.optional_attribute("client")?))
}

fn provenance(object: Element) -> Result<Provenance> {
    let (created_by, created_by_client) = actor(object, "crRr")?;
    let (updated_by, updated_by_client) = actor(object, "upRr")?;
    Ok(Provenance {
        registrar: Some(object.required("clID")?),
        created_at: object.optional("crDate")?,
        updated_at: object.optional("upDate")?,
        transferred_at: object.optional("trDate")?,
        created_by,
        created_by_client,
        updated_by,
        updated_by_client,
    })
}

fn transfer(object: Element) -> Result<Vec<Transfer>> {
    let Some(data) = object.child("trnData") else { return Ok(Vec::new()) };
    let (requested_by, requested_by_client) = actor(data, "reRr")?;
    let (acted_by, acted_by_client) = actor(data, "acRr")?;
    Ok(vec![Transfer {
        status: data.required("trStatus")?,
        requested_at: data.optional("reDate")?,
        acted_at: data.optional("acDate")?,
        expires_at: data.optional("exDate")?,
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
