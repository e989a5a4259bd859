//! An invented object in the XML model, by sections 5 and 9 of RFC 9022.

use super::objects::{DISCLOSED, KINDS, Object, Row, get};

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('\'', "&apos;")
}

/// Each element is `name=field`, with `,attribute=field` for each attribute. One with no value at
/// all is left out.
fn leaves(prefix: &str, row: &Row, elements: &str) -> String {
    let mut xml = String::new();
    for element in elements.split_whitespace() {
        let mut parts = element.split(',').map(|part| part.split_once('=').unwrap());
        let (name, field) = parts.next().unwrap();
        let attributes: String = parts
            .filter(|(_, field)| row.contains_key(*field))
            .map(|(name, field)| format!(" {name}='{}'", escape(get(row, field))))
            .collect();
        if row.contains_key(field) || !attributes.is_empty() {
            xml += &format!(
                "<{prefix}:{name}{attributes}>{}</{prefix}:{name}>",
                escape(get(row, field))
            );
        }
    }
    xml
}

fn each(object: &Object, name: &'static str, write: impl Fn(&Row) -> String) -> String {
    object.rows(name).map(write).collect()
}

fn within(name: &str, content: &str) -> String {
    if content.is_empty() { String::new() } else { format!("<{name}>{content}</{name}>") }
}

const CREATED: &str =
    "clID=rdeCsv:fClID crRr=rdeCsv:fCrRr,client=rdeCsv:fCrID crDate=rdeCsv:fCrDate";
const UPDATED: &str = "upRr=rdeCsv:fUpRr,client=rdeCsv:fUpID upDate=rdeCsv:fUpDate";
const POINTS: &str = "voice=csvContact:fVoice,x=csvContact:fVoiceExt \
                      fax=csvContact:fFax,x=csvContact:fFaxExt email=csvContact:fEmail";
const TRANSFER: &str = "trStatus=rdeCsv:fTrStatus reRr=rdeCsv:fReRr,client=rdeCsv:fReID \
                        reDate=rdeCsv:fReDate acRr=rdeCsv:fAcRr,client=rdeCsv:fAcID \
                        acDate=rdeCsv:fAcDate exDate=rdeCsv:fExDate";

pub fn content(object: &Object) -> String {
    let kind = KINDS[object.kind].0;
    let prefix = &format!("rde{kind}");
    let own = |elements: &str| leaves(prefix, &object.own, elements);
    let rows = |name, elements: &str| each(object, name, |row| leaves(prefix, row, elements));
    let status = &format!("status=rdeCsv:fStatusDescription,s=csv{kind}:fStatus,lang=rdeCsv:fLang");
    let names = &format!(
        "uName=rdeCsv:fUName idnTableId=rdeCsv:fIdnTableId originalName=csv{kind}:fOriginalName"
    );
    let transfer = |name| {
        own("trDate=rdeCsv:fTrDate") + &within(&format!("{prefix}:trnData"), &rows(name, TRANSFER))
    };
    let postal = |name, inner: &str| {
        each(object, name, |row| {
            let form = get(row, "csvContact:fPostalType");
            format!(
                "<{prefix}:postalInfo type='{form}'>{}</{prefix}:postalInfo>",
                address(inner, row)
            )
        })
    };
    let parts = match kind {
        "Domain" => vec![
            own(&format!("name=csvDomain:fName roid=rdeCsv:fRoid {names}")),
            rows("domainStatuses", status),
            rows("domainStatuses", "rgpStatus=,s=csvDomain:fRgpStatus"),
            own("registrant=rdeCsv:fRegistrant"),
            rows("domainContacts", "contact=csvContact:fId,type=csvDomain:fContactType"),
            within("rdeDomain:ns", &name_servers(object)),
            own(&format!("{CREATED} exDate=rdeCsv:fExDate {UPDATED}")),
            within("rdeDomain:secDNS", &dnssec(object)),
            transfer("domainTransfer"),
        ],
        "Host" => vec![
            own("name=csvHost:fName roid=rdeCsv:fRoid"),
            rows("hostStatuses", status),
            rows("hostAddresses", "addr=csvHost:fAddr,ip=csvHost:fAddrVersion"),
            own(&format!("{CREATED} {UPDATED} trDate=rdeCsv:fTrDate")),
        ],
        "Contact" => vec![
            own("id=csvContact:fId roid=rdeCsv:fRoid"),
            rows("contactStatuses", status),
            postal("contactPostal", "contact"),
            own(&format!("{POINTS} {CREATED} {UPDATED}")),
            transfer("contactTransfer"),
            each(object, "contactDisclose", disclosure),
        ],
        "Registrar" => vec![
            own("id=csvRegistrar:fId name=csvRegistrar:fName gurid=csvRegistrar:fGurid"),
            own("status=csvRegistrar:fStatus"),
            postal("registrarPostal", prefix),
            own(&format!("{POINTS} url=rdeCsv:fUrl")),
            within("rdeRegistrar:whoisInfo", &own("url=csvRegistrar:fWhoisUrl")),
            own("crDate=rdeCsv:fCrDate upDate=rdeCsv:fUpDate"),
        ],
        "IDN" => {
            let urls = own("url=rdeCsv:fUrl urlPolicy=rdeCsv:fUrl");
            return format!(
                "<rdeIDN:idnTableRef id='{}'>{urls}</rdeIDN:idnTableRef>",
                object.key()
            );
        }
        _ => vec![
            own(&format!("aName=csvNNDN:fAName {names}")),
            own(
                "nameState=csvNNDN:fNameState,mirroringNS=csvNNDN:fMirroringNS crDate=rdeCsv:fCrDate",
            ),
        ],
    };
    within(&format!("{prefix}:{}", KINDS[object.kind].1), &parts.concat())
}

pub fn deletion(object: &Object) -> String {
    let kind = KINDS[object.kind].0;
    let key = ["name", "roid", "id", "id", "id", "aName"][object.kind];
    within(&format!("rde{kind}:delete"), &within(&format!("rde{kind}:{key}"), object.key()))
}

fn address(prefix: &str, row: &Row) -> String {
    let streets = row.iter().filter(|(field, _)| field.contains("fStreet"));
    let streets = streets.map(|(_, line)| within(&format!("{prefix}:street"), &escape(line)));
    let rest = "city=csvContact:fCity sp=csvContact:fSp pc=csvContact:fPc cc=csvContact:fCc";
    let address = streets.collect::<String>() + &leaves(prefix, row, rest);
    leaves(prefix, row, "name=csvContact:fName org=csvContact:fOrg")
        + &within(&format!("{prefix}:addr"), &address)
}

fn name_servers(domain: &Object) -> String {
    let mut xml =
        each(domain, "domainNameServers", |row| leaves("domain", row, "hostObj=csvHost:fName"));
    let rows: Vec<_> = domain.rows("domainNameServersAddresses").collect();
    for host in rows.chunk_by(|one, other| one["csvHost:fName"] == other["csvHost:fName"]) {
        let mut inner = leaves("domain", host[0], "hostName=csvHost:fName");
        for row in host {
            inner += &leaves("domain", row, "hostAddr=csvHost:fAddr,ip=csvHost:fAddrVersion");
        }
        xml += &within("domain:hostAttr", &inner);
    }
    xml
}

fn dnssec(domain: &Object) -> String {
    let first = domain.rows("dnssec").next();
    let life = first.map(|row| leaves("secDNS", row, "maxSigLife=csvDomain:fMaxSigLife"));
    let records = each(domain, "dnssec", |row| {
        let key = "flags=csvDomain:fFlags protocol=csvDomain:fProtocol alg=csvDomain:fKeyAlg \
                   pubKey=csvDomain:fPubKey";
        let ds = "keyTag=csvDomain:fKeyTag alg=csvDomain:fDsAlg digestType=csvDomain:fDigestType \
                  digest=csvDomain:fDigest";
        let key = within("secDNS:keyData", &leaves("secDNS", row, key));
        let ds = leaves("secDNS", row, ds);
        if ds.is_empty() { key } else { within("secDNS:dsData", &(ds + &key)) }
    });
    life.unwrap_or_default() + &records
}

fn disclosure(row: &Row) -> String {
    let mut xml = format!("<rdeContact:disclose flag='{}'>", row["csvContact:fDiscloseFlag"]);
    for field in DISCLOSED {
        if ["1", "true"].contains(&get(row, &format!("csvContact:fDisclose{field}"))) {
            let word = field.to_lowercase();
            xml += &match word.split_at(word.len() - 3) {
                (name, form @ ("int" | "loc")) => format!("<contact:{name} type='{form}'/>"),
                _ => format!("<contact:{word}/>"),
            };
        }
    }
    xml + "</rdeContact:disclose>"
}
