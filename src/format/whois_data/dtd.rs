//! The specification's DTD, repaired so that it parses. Its content models are unchanged.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use foldhash::HashMap;

use crate::model::{DomainKind, DomainName, country};

use super::status::STATUSES;

/// The codes of the specification's list that ISO 3166 does not assign today.
const FORMER_COUNTRIES: [&str; 5] = ["AC", "AN", "TP", "UK", "YU"];

static COUNTRIES: LazyLock<HashMap<[u8; 2], &str>> = LazyLock::new(|| {
    let codes = country::codes().chain(FORMER_COUNTRIES);
    codes.filter_map(|code| Some((code.as_bytes().try_into().ok()?, code))).collect()
});

/// The code as the DTD spells it, if the DTD has it.
pub fn country(code: &str) -> Option<&'static str> {
    let mut code: [u8; 2] = code.trim_ascii().as_bytes().try_into().ok()?;
    code.make_ascii_uppercase();
    COUNTRIES.get(&code).copied()
}

/// `closed` says that every reference of the document resolves in it.
pub fn doctype(tld: &DomainName, closed: bool) -> String {
    let (one, many) = if closed { ("IDREF", "IDREFS") } else { ("NMTOKEN", "NMTOKENS") };
    let kinds = DomainKind::ALL.iter().map(|kind| kind.word()).collect::<Vec<_>>().join(" | ");
    let statuses = STATUSES.map(|(word, _)| word).join(" | ");
    let distinct: BTreeSet<_> = COUNTRIES.values().copied().collect();
    let countries: Vec<_> = distinct.into_iter().collect();
    let countries: Vec<_> = countries.chunks(18).map(|line| line.join(" | ")).collect();
    let countries = countries.join(" |\n  ");
    let dates = "cre-date CDATA #REQUIRED\n  upd-date CDATA #REQUIRED";
    let deletions = [
        ("domain", "dom-id"),
        ("nameserver", "nameserver-id"),
        ("contact", "contact-id"),
        ("registrar", "registrar-id"),
    ]
    .map(|(kind, id)| {
        format!("<!ELEMENT del-{kind} EMPTY>\n<!ATTLIST del-{kind} {id} ID #REQUIRED>\n")
    })
    .concat();
    let texts: String =
        "name ip org address post-code phone fax e-mail accreditation reg-status url date number"
            .split(' ')
            .map(|name| format!("<!ELEMENT {name} (#PCDATA)>\n"))
            .collect();
    format!(
        r#"<!DOCTYPE whois-data [
<!ELEMENT whois-data (domain*, del-domain*, nameserver*, del-nameserver*,
  contact*, del-contact*, registrar*, del-registrar*)>
<!ATTLIST whois-data
  tld NMTOKEN #FIXED "{tld}"
  date CDATA #REQUIRED
  type (Full | Incremental) #REQUIRED
  version CDATA #FIXED "1.0">
<!ELEMENT domain (name, tm)>
<!ATTLIST domain
  dom-id ID #REQUIRED
  type ({kinds}) #REQUIRED
  registrar-id {one} #REQUIRED
  registrant-id {one} #IMPLIED
  admin-id {one} #IMPLIED
  tech-id {one} #IMPLIED
  status ({statuses}) #REQUIRED
  nameserver-id {many} #IMPLIED
  exp-date CDATA #REQUIRED
  {dates}>
<!ELEMENT nameserver (name, ip+)>
<!ATTLIST nameserver
  nameserver-id ID #REQUIRED
  registrar-id {one} #REQUIRED
  {dates}>
<!ELEMENT contact (name, org, address, post-code, country, phone, fax?, e-mail, accreditation)>
<!ATTLIST contact
  contact-id ID #REQUIRED
  registrar-id {one} #REQUIRED
  {dates}>
<!ELEMENT registrar (reg-status, url)>
<!ATTLIST registrar
  registrar-id ID #REQUIRED
  contact-id {one} #REQUIRED
  admin-id {many} #REQUIRED
  tech-id {many} #REQUIRED
  billing-id {many} #REQUIRED
  {dates}>
{deletions}<!ELEMENT tm (name, date, number, country)>
<!ELEMENT country EMPTY>
<!ATTLIST country cc (
  {countries}) #IMPLIED>
{texts}]>
"#
    )
}
