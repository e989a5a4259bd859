//! Small deposits of any TLD, written from a list of their objects.

use std::collections::BTreeMap;
use std::fmt::Write;

use crate::rig::site::{Run, Site};

const URN: &str = "urn:ietf:params:xml:ns:";
const KINDS: [&str; 6] = ["Domain", "Host", "Contact", "Registrar", "IDN", "NNDN"];

/// A TLD's objects by kind and key, each with a value: a domain's registrant, a host's address, or
/// the name of a contact or a registrar.
pub type Objects = BTreeMap<(&'static str, String), String>;

/// From words such as `Domain:a.example=holder`. The registrar `acme`, who sponsors all, is added.
pub fn objects(words: &str) -> Objects {
    let object = |word: &str| {
        let (kind, rest) = word.split_once(':').unwrap();
        let (key, value) = rest.split_once('=').unwrap_or((rest, ""));
        let kind = KINDS.into_iter().find(|known| *known == kind).unwrap();
        ((kind, key.to_owned()), value.to_owned())
    };
    words.split_whitespace().chain(["Registrar:acme"]).map(object).collect()
}

/// Of that day in December 2026. It is differential if the objects of the day `before` are given.
pub fn deposit(tld: &str, day: u32, before: Option<&Objects>, now: &Objects) -> String {
    let mut xml = format!("<deposit xmlns='{URN}rde-1.0' xmlns:Header='{URN}rdeHeader-1.0'");
    let mut menu = String::new();
    let mut counts = String::new();
    for kind in KINDS {
        let count = now.keys().filter(|(own, _)| *own == kind).count();
        write!(xml, " xmlns:{kind}='{URN}rde{kind}-1.0'").unwrap();
        write!(menu, "<objURI>{URN}rde{kind}-1.0</objURI>").unwrap();
        write!(counts, "<Header:count uri='{URN}rde{kind}-1.0'>{count}</Header:count>").unwrap();
    }
    let mut deletes = String::new();
    for (kind, key) in before.into_iter().flat_map(Objects::keys).filter(|it| !now.contains_key(it))
    {
        let name = match *kind {
            "Domain" | "Host" => "name",
            "NNDN" => "aName",
            _ => "id",
        };
        write!(deletes, "<{kind}:delete><{kind}:{name}>{key}</{kind}:{name}></{kind}:delete>")
            .unwrap();
    }
    let (set_type, deletes) = match before {
        Some(_) => {
            (format!("'DIFF' prevId='{}'", day - 1), format!("<deletes>{deletes}</deletes>"))
        }
        None => ("'FULL'".to_owned(), String::new()),
    };
    let changed =
        now.iter().filter(|(key, value)| before.and_then(|it| it.get(key)) != Some(value));
    let contents: String = changed.map(|((kind, key), value)| element(kind, key, value)).collect();
    format!(
        "{xml} xmlns:c='{URN}contact-1.0' type={set_type} id='{day}'>\
         <watermark>2026-12-{day}T00:00:00Z</watermark><rdeMenu><version>1.0</version>{menu}</rdeMenu>\
         {deletes}<contents><Header:header><Header:tld>{tld}</Header:tld>{counts}</Header:header>\
         {contents}</contents></deposit>"
    )
}

pub fn roid(key: &str) -> String {
    format!("{}-EX", key.replace(['.', '-'], "_"))
}

fn element(kind: &str, key: &str, value: &str) -> String {
    let common = format!("<k:roid>{}</k:roid><k:status s='ok'/>", roid(key));
    let sponsor = "<k:clID>acme</k:clID>";
    let maybe = |name| {
        if value.is_empty() { String::new() } else { format!("<k:{name}>{value}</k:{name}>") }
    };
    let xml = match kind {
        "Domain" => {
            let registrant = maybe("registrant");
            format!("<k:domain><k:name>{key}</k:name>{common}{registrant}{sponsor}</k:domain>")
        }
        "Host" => {
            format!("<k:host><k:name>{key}</k:name>{common}{}{sponsor}</k:host>", maybe("addr"))
        }
        "Contact" => format!(
            "<k:contact><k:id>{key}</k:id>{common}<k:postalInfo type='int'><c:name>Dr {value}</c:name>\
             <c:addr><c:city>Town</c:city><c:cc>NZ</c:cc></c:addr></k:postalInfo>\
             <k:email>a@example.net</k:email>{sponsor}</k:contact>"
        ),
        "Registrar" => {
            format!("<k:registrar><k:id>{key}</k:id><k:name>Co {value}</k:name></k:registrar>")
        }
        "IDN" => format!(
            "<k:idnTableRef id='{key}'><k:url>https://example.org/</k:url>\
             <k:urlPolicy>https://example.org/</k:urlPolicy></k:idnTableRef>"
        ),
        _ => format!("<k:NNDN><k:aName>{key}</k:aName><k:nameState>blocked</k:nameState></k:NNDN>"),
    };
    xml.replace("k:", &format!("{kind}:"))
}

pub fn import(site: &Site, xml: &str, flags: &str) -> Run {
    site.write("deposit.xml", xml);
    site.run(&format!("import deposit.xml {flags}"))
}

/// The objects of a database, in the words that [`objects`] takes.
pub fn held(site: &Site) -> Objects {
    let words = site.sql(
        "SELECT 'Domain:' || name || '=' || coalesce(registrant, '') FROM domain UNION ALL
         SELECT 'Host:' || name || '=' || coalesce(CAST(address AS TEXT), '')
             FROM host LEFT JOIN host_address ON host = name UNION ALL
         SELECT 'Contact:' || contact || '=' || substr(name, 4) FROM contact_postal UNION ALL
         SELECT 'Registrar:' || handle || '=' || substr(name, 4) FROM registrar UNION ALL
         SELECT 'IDN:' || id FROM idn_table UNION ALL SELECT 'NNDN:' || name FROM reserved_name",
    );
    objects(&words.replace("/32", ""))
}
