//! The rules that one object's own values decide: what fits the schemas, and breaks an RFC.

use std::fmt::Display;

use super::values;
use crate::model::{
    Address, Contact, ContactPoints, Domain, DomainName, Host, PostalForm, Registrar, ReservedName,
    Status, StatusEntry,
};

/// Takes the name of a rule, and what breaks it.
pub type Breach<'a> = dyn FnMut(&'static str, &dyn Display) + 'a;

/// RFC 4034, section 2.1.2, allows a DNS key no other protocol.
const DNSSEC_PROTOCOL: u32 = 3;

/// Its name, statuses and DNSSEC data.
pub fn domain(domain: &Domain, breach: &mut Breach) {
    name(&domain.name, domain.unicode_name.as_deref(), breach);
    statuses(&domain.statuses, breach);
    for ds in &domain.ds {
        if let Some(due) = values::digest_length(ds).filter(|due| *due != ds.digest.len()) {
            let what = format_args!(
                "the digest of its DS record {} has {} digits, and one of type {} has {due}",
                ds.key_tag,
                ds.digest.len(),
                ds.digest_type
            );
            breach("DNSSEC", &what);
        }
    }
    let within_ds = domain.ds.iter().filter(|ds| ds.key_protocol != Some(DNSSEC_PROTOCOL));
    let within_ds = within_ds.filter_map(|ds| Some(ds.key()?.protocol));
    let protocols = domain.keys.iter().map(|key| key.protocol).chain(within_ds);
    for protocol in protocols.filter(|protocol| *protocol != DNSSEC_PROTOCOL) {
        breach("DNSSEC", &format_args!("a DNS key of it has the protocol {protocol}, and not 3"));
    }
}

/// Its name and statuses.
pub fn host(host: &Host, breach: &mut Breach) {
    name(&host.name, None, breach);
    statuses(&host.statuses, breach);
}

/// Its name, in both forms.
pub fn reserved_name(reserved: &ReservedName, breach: &mut Breach) {
    name(&reserved.name, reserved.unicode_name.as_deref(), breach);
}

/// Its statuses and addresses.
pub fn contact(contact: &Contact, follows_icann: bool, breach: &mut Breach) {
    statuses(&contact.statuses, breach);
    for postal in &contact.postal {
        postal_form(postal, &postal.address, breach);
    }
    email(&contact.contact_points, follows_icann, breach);
}

/// Its addresses.
pub fn registrar(registrar: &Registrar, follows_icann: bool, breach: &mut Breach) {
    for postal in &registrar.postal {
        postal_form(postal, &postal.address, breach);
    }
    email(&registrar.contact_points, follows_icann, breach);
}

fn name(name: &DomainName, unicode: Option<&str>, breach: &mut Breach) {
    if !name.is_host_name() {
        breach("syntax", &"its name is not one of letters, digits, hyphens and valid A-labels");
    }
    if let Some(unicode) = unicode.filter(|unicode| !name.is_spelled(unicode)) {
        breach("U-label", &format_args!("its uName {unicode:?} is another name"));
    }
}

fn statuses(statuses: &[StatusEntry], breach: &mut Breach) {
    if let Some([one, other]) =
        values::clashing_statuses(statuses).map(|pair| pair.map(Status::word))
    {
        breach("status", &format_args!("it is both {one} and {other}, which EPP forbids"));
    }
}

fn postal_form(postal: &impl PostalForm, address: &Address, breach: &mut Breach) {
    if let Some(code) = address.country.as_ref().filter(|code| !values::is_country(code)) {
        breach("country", &format_args!("{code:?} is no country code of ISO 3166"));
    }
    if postal.needs_local_form() {
        breach("postal form", &"its int postal form is not ASCII");
    }
}

/// ICANN's test asks for RFC 5322 itself, without the characters that RFC 6532 adds.
fn email(points: &ContactPoints, follows_icann: bool, breach: &mut Breach) {
    let Some(email) = &points.email else { return };
    if !values::is_email(email) || follows_icann && !email.is_ascii() {
        breach("email", &"its e-mail address is not one of RFC 5322");
    }
}
