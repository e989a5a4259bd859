//! The internationalised objects against their schemas, as xmllint judges them.

use crate::rig::front::{Client, Front, PUBLIC, REGISTRAR, TLS, certify};
use crate::rig::registry::Engine::Sqlite;
use crate::rig::site::Site;
use crate::rig::{conformance, xmllint};

const HISTORY: &str = "clID=eppcom:clIDType crID=eppcom:clIDType crDate=dateTime upID=eppcom:clIDType? upDate=dateTime? trDate=dateTime?";
const POINTS: &str = "voice=contact:e164Type? fax=contact:e164Type? email=eppcom:minTokenType";

/// A sequence of `name=type`, each followed by `?` if it is optional, or by `/min/max`.
fn complex(name: &str, elements: &str, attribute: &str) -> String {
    let elements = elements.split_whitespace().map(|element| {
        let element = element.replace('?', "/0/1") + "/1/1";
        let [name, kind, min, max, ..] = element.split(['=', '/']).collect::<Vec<_>>()[..] else {
            panic!()
        };
        format!("<element name='{name}' type='{kind}' minOccurs='{min}' maxOccurs='{max}'/>")
    });
    let attribute = attribute
        .split_once('=')
        .map(|(name, kind)| format!("<attribute name='{name}' type='{kind}' use='required'/>"));
    format!(
        "<complexType name='{name}'><sequence>{}</sequence>{}</complexType>",
        elements.collect::<String>(),
        attribute.unwrap_or_default()
    )
}

fn words(name: &str, words: &str) -> String {
    let words = words.split(' ').map(|word| format!("<enumeration value='{word}'/>"));
    format!(
        "<simpleType name='{name}'><restriction base='token'>{}</restriction></simpleType>",
        words.collect::<String>()
    )
}

/// The content models of the specification's appendix, which exists only in print.
fn write_schemas(site: &Site) {
    let languages = "irdPostalInfo=irdContact:languages/0/2";
    let schemas = [
        ("idn", complex("data", "table=eppcom:minTokenType uname=eppcom:labelType?", "")),
        ("irdDomain", complex("root",
            "name=eppcom:labelType roid=eppcom:roidType status=domain:statusType/0/11 registrant=eppcom:clIDType?
             contact=domain:contactType/0/unbounded ns=domain:nsType? clID=eppcom:clIDType crID=eppcom:clIDType?
             crDate=dateTime? upID=eppcom:clIDType? upDate=dateTime? exDate=dateTime? trDate=dateTime?
             idn=idn:data? secDNS=secDNS:dsOrKeyType?", "")),
        ("irdHost", complex("root", &format!(
            "name=eppcom:labelType roid=eppcom:roidType status=host:statusType/1/7 addr=host:addrType/0/unbounded {HISTORY}"), "")),
        ("irdContact", [
            complex("root", &format!(
                "id=eppcom:clIDType roid=eppcom:roidType status=contact:statusType/1/7
                 postalInfo=contact:postalInfoType/1/2 {POINTS} {HISTORY} disclose=contact:discloseType? {languages}"), ""),
            complex("languages", "name=irdContact:tag? org=irdContact:tag? addr=irdContact:addr", "conversionMechanism=irdContact:conversion"),
            complex("tag", "", "lang=language"),
            complex("addr", "country=eppcom:labelType", "lang=language"),
            words("conversion", "transliteration translation userinput"),
        ].concat()),
        ("irdRegistrar", [
            complex("root", &format!(
                "id=eppcom:clIDType name=contact:postalLineType gurid=positiveInteger? status=irdRegistrar:status
                 postalInfo=irdRegistrar:postal/1/2 {POINTS} url=anyURI? whoisInfo=irdRegistrar:whois?
                 crDate=dateTime upDate=dateTime? {languages}"), ""),
            complex("postal", "addr=contact:addrType", "type=contact:postalInfoEnumType"),
            complex("whois", "name=eppcom:labelType? url=anyURI?", ""),
            words("status", "ok readonly terminated"),
        ].concat()),
    ];
    let epp = ["eppcom-1.0", "host-1.0", "domain-1.0", "contact-1.0", "secDNS-1.1"];
    let mut known =
        Vec::from(epp.map(|it| (it.to_owned(), conformance(&format!("rde-xsd/{it}.xsd")))));
    for (name, types) in schemas {
        let own = format!("{name}-1.0");
        let all = known.iter().map(|it| &it.0).chain([&own]);
        let prefixes = all.map(|it| {
            format!(" xmlns:{}='urn:ietf:params:xml:ns:{it}'", it.split('-').next().unwrap())
        });
        let imports = known.iter().map(|(it, path)| {
            format!(
                "<import namespace='urn:ietf:params:xml:ns:{it}' schemaLocation='{}'/>",
                path.display()
            )
        });
        let root = name
            .strip_prefix("ird")
            .map(|it| format!("<element name='{}' type='{name}:root'/>", it.to_lowercase()));
        let schema = format!(
            "<schema xmlns='http://www.w3.org/2001/XMLSchema' targetNamespace='urn:ietf:params:xml:ns:{own}'
             elementFormDefault='qualified'{}>{}{}{types}</schema>",
            prefixes.collect::<String>(), imports.collect::<String>(), root.unwrap_or_default()
        );
        known.push((own, site.write(&format!("{name}.xsd"), schema)));
    }
}

#[test]
#[cfg_attr(not(conformance), ignore = "needs NOONDAY_CONFORMANCE_DIR")]
fn every_object_is_valid_for_every_tier_whatever_is_withheld() {
    let site = Site::loaded(Sqlite);
    write_schemas(&site);
    site.sql(
        "INSERT INTO contact_language VALUES ('holder-1', 'loc', 'userinput', 'de', 'de', 'de', 'Deutschland');
         INSERT INTO registrar_language VALUES ('acme', 'loc', 'translation', NULL, NULL, 'fr', NULL);
         INSERT INTO domain_nameserver VALUES ('beta.example', 2, 'ns.example.net', 0);
         INSERT INTO domain (name, roid, registrar) VALUES ('xn--wgv71a.example', 'D9-EX', 'acme');
         DELETE FROM host_status WHERE host = 'ns.example.net'",
    );
    certify(&site, "ca", "server", "ca");
    let (tls, plain) =
        (Front::with(&site, &certify(&site, "ca", "agency", "csi"), TLS), Front::start(&site));
    let callers = [
        (PUBLIC, plain.http),
        (REGISTRAR, plain.http),
        (Client::Tls(site.folder(), "agency"), tls.http),
    ];
    for (table, key, schema) in [
        ("domain", "name", "irdDomain"),
        ("host", "name", "irdHost"),
        ("contact", "handle", "irdContact"),
        ("registrar", "handle", "irdRegistrar"),
    ] {
        let schema = site.path(&format!("{schema}.xsd"));
        for key in site.sql(&format!("SELECT {key} FROM {table}")).lines() {
            for (client, port) in &callers[usize::from(table == "contact")..] {
                xmllint(
                    &client.get(*port, &format!("/ird/{table}/{key}")).body,
                    &["--noout", "--schema", schema.to_str().unwrap()],
                );
            }
        }
    }
}
