//! Reserved names, IDN tables, EPP parameters and policies, as XML.

use super::element_writer::ElementWriter;
use super::schema::{is_duration, is_language, is_uri};
use crate::format::xml::Xml;
use crate::model::{EppParameter, IdnTable, Parameter, Policy, ReservedName, Timestamp, Value};

const ACCESS: [&str; 6] = ["all", "none", "null", "other", "personal", "personalAndOther"];
/// Each in the order of EPP's schema.
const PURPOSES: [&str; 4] = ["admin", "contact", "other", "prov"];
const RECIPIENTS: [&str; 5] = ["other", "ours", "public", "same", "unrelated"];
const RETENTION: [&str; 5] = ["business", "indefinite", "legal", "none", "stated"];

pub fn reserved_name(xml: &mut Xml, reserved: &ReservedName) {
    let writer = &mut ElementWriter { xml, prefix: "rdeNNDN" };
    writer.open("NNDN").leaf("aName", &reserved.name).maybe("uName", &reserved.unicode_name);
    writer.maybe("idnTableId", &reserved.idn_table).maybe("originalName", &reserved.original_name);
    let mirrors =
        reserved.mirrors_name_servers.map(|mirrors| if mirrors { "true" } else { "false" });
    writer
        .tag("nameState")
        .attribute("mirroringNS", mirrors)
        .with_value("nameState", Some(reserved.state.word()));
    writer.maybe("crDate", &reserved.created_at).end("NNDN");
}

pub fn idn_table(xml: &mut Xml, table: &IdnTable) {
    let writer = &mut ElementWriter { xml, prefix: "rdeIDN" };
    writer.tag("idnTableRef").attribute("id", Some(&table.id)).enter();
    writer.maybe("url", &table.url).maybe("urlPolicy", &table.policy_url).end("idnTableRef");
}

pub fn policy(xml: &mut Xml, policy: &Policy) {
    let writer = &mut ElementWriter { xml, prefix: "rdePolicy" };
    writer
        .tag("policy")
        .attribute("scope", Some(&policy.scope))
        .attribute("element", Some(&policy.element));
    writer.with_value("policy", None::<&str>).xml.markup("\n");
}

fn values(rows: &[EppParameter], name: Parameter) -> impl Iterator<Item = &str> {
    rows.iter()
        .filter(move |row| row.name == name)
        .filter_map(|row| row.value.as_deref().map(str::trim))
}

/// The first of `words` that the rows have.
fn chosen(rows: &[EppParameter], name: Parameter, words: &[&'static str]) -> Option<&'static str> {
    values(rows, name)
        .find_map(|value| words.iter().copied().find(|word| word.eq_ignore_ascii_case(value)))
}

/// `objects` are the object URIs to give where the rows have none. Returns the parts that the
/// schema requires and that had to be filled in.
pub fn parameters(
    xml: &mut Xml,
    rows: &[EppParameter],
    objects: &[&'static str],
) -> Vec<&'static str> {
    let writer = &mut ElementWriter { xml, prefix: "rdeEppParams" };
    let mut missing = Vec::new();
    writer.open("eppParams");
    let lists: [(_, _, &[&str]); 3] = [
        ("version", Parameter::Version, &["1.0"]),
        ("lang", Parameter::Language, &["en"]),
        ("objURI", Parameter::ObjectUri, objects),
    ];
    for (tag, name, usual) in lists {
        let fits = |value: &&str| match name {
            Parameter::Version => *value == "1.0",
            Parameter::Language => is_language(value),
            _ => is_uri(value),
        };
        let own: Vec<_> = values(rows, name).filter(fits).collect();
        if own.is_empty() || own.len() < values(rows, name).count() {
            missing.push(tag);
        }
        for value in if own.is_empty() { usual } else { &own } {
            writer.leaf(tag, *value);
        }
    }
    let extensions = || values(rows, Parameter::ExtensionUri);
    if extensions().any(|uri| !is_uri(uri)) {
        missing.push("extURI");
    }
    if extensions().any(is_uri) {
        writer.open("svcExtension");
        for uri in extensions().filter(|uri| is_uri(uri)) {
            writer.of("epp").leaf("extURI", uri);
        }
        writer.close("svcExtension");
    }
    collection_policy(&mut writer.open("dcp").of("epp"), rows, &mut missing);
    writer.close("dcp").end("eppParams");
    missing
}

/// What is filled in says as little as the schema allows.
fn collection_policy(
    writer: &mut ElementWriter,
    rows: &[EppParameter],
    missing: &mut Vec<&'static str>,
) {
    let mut choose = |writer: &mut ElementWriter, tag, word: Option<&'static str>, usual| {
        if word.is_none() && !missing.contains(&tag) {
            missing.push(tag);
        }
        writer.open(tag).empty(word.unwrap_or(usual)).close(tag);
    };
    choose(writer, "access", chosen(rows, Parameter::Access, &ACCESS), "other");
    let mut statements: Vec<_> = rows.split(|row| row.name == Parameter::Statement).collect();
    if statements.len() > 1 {
        statements.remove(0);
    }
    for statement in statements {
        writer.open("statement");
        for (tag, name, words) in [
            ("purpose", Parameter::Purpose, &PURPOSES[..]),
            ("recipient", Parameter::Recipient, &RECIPIENTS),
        ] {
            writer.open(tag);
            for word in words {
                let given = statement
                    .iter()
                    .filter(|row| chosen(std::slice::from_ref(row), name, &[word]).is_some());
                for row in given.take(if *word == "ours" { usize::MAX } else { 1 }) {
                    let description = if *word == "ours" { &row.description } else { &None };
                    writer.open(word).maybe("recDesc", description).close(word);
                }
            }
            writer.close(tag);
        }
        choose(writer, "retention", chosen(statement, Parameter::Retention, &RETENTION), "stated");
        writer.close("statement");
    }
    if let Some(time) = values(rows, Parameter::ExpiresAt).find_map(Timestamp::from_text) {
        writer.open("expiry").leaf("absolute", &time).close("expiry");
    } else if let Some(span) = values(rows, Parameter::ExpiresAfter).find(|span| is_duration(span))
    {
        writer.open("expiry").leaf("relative", span).close("expiry");
    }
}
