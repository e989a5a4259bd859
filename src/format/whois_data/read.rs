//! Reading a set, ours or another sender's. Whatever breaks the DTD's rules is an error, whichever
//! DTD the document carries.

use anyhow::{Context, Result, bail, ensure};

use super::id::Decoder;
use super::objects::{Parser, parse_date};
use super::references::References;
use crate::format::Sink;
use crate::format::xml::Reader;
use crate::model::{DomainName, SetHeader, SetType, Timestamp, Value};
use crate::support::findings::Findings;

pub const NAME: &str = "whois-data";

/// The children of the root, in the order that the DTD demands.
const SECTIONS: [&str; 8] = [
    "domain",
    "del-domain",
    "nameserver",
    "del-nameserver",
    "contact",
    "del-contact",
    "registrar",
    "del-registrar",
];

/// The header as far as the start of the document tells it: its id comes at the end.
fn read_header(reader: &Reader) -> Result<SetHeader> {
    let root = reader.element();
    let set_type = match root.attribute("type").map(str::to_ascii_lowercase).as_deref() {
        Some("full") => SetType::Full,
        Some("incremental") => SetType::Differential,
        _ => bail!("the type of <whois-data> is neither Full nor Incremental"),
    };
    let version = root.attribute("version").unwrap_or("1.0");
    ensure!(version == "1.0", "it has version {version:?}, and noonday reads version 1.0");
    let date = root.attribute("date").context("<whois-data> has no attribute date")?;
    let as_of = parse_date(date).with_context(|| format!("its date {date:?} is not a date"))?;
    // The published DTD fixes the TLD, so a document that uses it need not repeat it.
    let tld = root.attribute("tld").or(fixed_tld(&reader.doctype)).unwrap_or("pro");
    let tld =
        DomainName::parse_zone(tld).with_context(|| format!("its tld {tld:?} is not a name"))?;
    let ours = |name| instruction(reader, name);
    Ok(SetHeader {
        format: NAME.to_owned(),
        set_type,
        tld,
        as_of,
        day: ours("day").and_then(Timestamp::from_text).unwrap_or(as_of).utc().date_naive(),
        id: String::new(),
        revision: ours("revision").and_then(u32::from_text).unwrap_or(0),
        follows: ours("follows").unwrap_or_default().split_whitespace().map(Into::into).collect(),
    })
}

/// The value that a DTD's `tld NMTOKEN #FIXED "…"` gives.
fn fixed_tld(doctype: &str) -> Option<&str> {
    let words: Vec<_> = doctype.split_ascii_whitespace().collect();
    let declared = words.windows(4).find(|words| words[0] == "tld" && words[2] == "#FIXED")?;
    declared[3].split(['"', '\'']).nth(1)
}

/// The value of `name="…"` in a `<?noonday …?>`.
fn instruction<'a>(reader: &'a Reader, name: &str) -> Option<&'a str> {
    let start = format!(" {name}=\"");
    let after = reader.instructions.iter().find_map(|text| Some(text.split_once(&start)?.1))?;
    after.split('"').next()
}

pub fn read(reader: &mut Reader, findings: &Findings, sink: &mut Sink) -> Result<SetHeader> {
    let mut header = read_header(reader)?;
    let references = References::new(header.is_full());
    let ids = Decoder { ours: instruction(reader, "day").is_some() };
    let mut parser = Parser { tld: &header.tld, ids, findings, references, sink };
    let mut section = 0;
    reader.each_child(|element| {
        let name = element.name();
        let place =
            SECTIONS.iter().position(|other| *other == name && element.namespace().is_empty());
        let place = place.with_context(|| format!("the DTD has no {element} in <whois-data>"))?;
        ensure!(place >= section, "the DTD puts <{name}> before <{}>", SECTIONS[section]);
        section = place;
        match name {
            "domain" => parser.domain(element)?,
            "nameserver" => parser.name_server(element)?,
            "contact" => parser.contact(element)?,
            "registrar" => parser.registrar(element)?,
            _ if header.is_full() => bail!("a full set has a <{name}>"),
            _ => parser.deletion(element)?,
        }
        let mut unknown = None;
        element.unread(&mut |what| unknown = Some(what));
        if let Some(what) = unknown {
            bail!("the DTD does not allow {what} in this <{name}>");
        }
        Ok(())
    })?;
    parser.references.check()?;
    header.id = instruction(reader, "content").unwrap_or_default().to_owned();
    Ok(header)
}
