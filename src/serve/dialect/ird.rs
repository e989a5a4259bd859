//! The internationalised objects. The model has no `authInfo`, so none can show.

use super::epp;
use super::item::{self, Item};
use super::tree::Node;
use super::web::{self, Reply};
use crate::model::*;
use crate::serve::desk::Visit;
use crate::serve::disclosure::{Card, Shown};
use crate::store::lookup::{Query, Wants};

const CONTACT: &str = "urn:ietf:params:xml:ns:contact-1.0";

pub async fn answer(visit: &mut Visit<'_>, kind: &str, key: &str) -> Reply {
    visit.interface = "ird";
    // A document holds one object, and an address may have many.
    let kind = kind.to_ascii_lowercase();
    let query =
        if kind == "host" { super::name(key).map(Query::Host) } else { item::query(&kind, key) };
    let shown = match visit
        .ask(
            query,
            Wants {
                hosts: false,
                extras: &["contact_language", "registrar_language"],
                ..Wants::USUAL
            },
        )
        .await
        .and_then(Shown::registered)
    {
        Ok(shown) => shown,
        Err(fault) => return Reply::of(fault),
    };
    let node = item::roots(&shown, &kind).first().map(|item| match item {
        Item::Domain(own) => domain(&shown, own),
        Item::Host(own) => host(own),
        Item::Contact(card) => contact(card),
        Item::Registrar(own) => registrar(own),
    });
    node.map_or(Reply::of(web::NO_SUCH_PATH), |node| Reply::new(web::XML, node.document()))
}

fn root(name: &'static str, kind: &str) -> Node {
    Node::new(name).with("xmlns", format_args!("urn:ietf:params:xml:ns:ird{kind}-1.0"))
}

fn history(node: Node, history: &History, expires_at: Option<Timestamp>) -> Node {
    node.value("clID", history.registrar.as_ref())
        .value("crID", history.created_by.as_ref())
        .value("crDate", history.created_at)
        .value("upID", history.updated_by.as_ref())
        .value("upDate", history.updated_at)
        .value("exDate", expires_at)
        .value("trDate", history.transferred_at)
}

fn domain(shown: &Shown, domain: &Domain) -> Node {
    let contacts = shown.cards.iter().filter_map(|card| match (card.role, card.handle.as_ref()?) {
        (Some("registrant"), handle) => Some(Node::leaf("registrant", handle)),
        (role, handle) => Some(Node::leaf("contact", handle).maybe_with("type", role)),
    });
    let servers = domain.distinct_name_servers().map(|server| match server.is_attribute() {
        true => epp::attribute(domain, &server.host),
        false => Node::leaf("hostObj", &server.host),
    });
    let node = root("domain", "Domain")
        .with("xmlns:domain", "urn:ietf:params:xml:ns:domain-1.0")
        .with("xmlns:idn", "urn:ietf:params:xml:ns:idn-1.0")
        .with("xmlns:secDNS", "urn:ietf:params:xml:ns:secDNS-1.1")
        .value("name", Some(&domain.name))
        .value("roid", Some(&domain.roid))
        .each(epp::statuses(&domain.statuses))
        .each(contacts)
        .child(Node::new("ns").each(servers.map(|server| server.prefixed("domain:"))).filled());
    let idn = [
        ("table", domain.idn_table.as_deref().map(str::to_owned)),
        ("uname", domain.name.unicode()),
    ];
    let idn =
        idn.into_iter().filter_map(|(name, text)| Some(Node::leaf(name, text?).prefixed("idn:")));
    history(node, &domain.history, domain.expires_at)
        .child(Node::new("idn").children(idn).filled())
        .child(dnssec(domain))
}

fn dnssec(domain: &Domain) -> Option<Node> {
    let key = |key: &DnsKey| {
        Node::new("keyData")
            .value("flags", Some(key.flags))
            .value("protocol", Some(key.protocol))
            .value("alg", Some(key.algorithm))
            .value("pubKey", Some(&key.public_key))
    };
    let signers = domain.ds.iter().map(|ds| {
        Node::new("dsData")
            .value("keyTag", Some(ds.key_tag))
            .value("alg", Some(ds.algorithm))
            .value("digestType", Some(ds.digest_type))
            .value("digest", Some(&ds.digest))
            .child(ds.key().as_ref().map(key))
    });
    // The schema takes DS records or keys, and not both.
    let keys = domain.keys.iter().filter(|_| domain.ds.is_empty()).map(key);
    let parts = domain
        .max_signature_life
        .map(|life| Node::leaf("maxSigLife", life))
        .into_iter()
        .chain(signers)
        .chain(keys);
    domain
        .is_signed()
        .then(|| Node::new("secDNS").children(parts.map(|part| part.prefixed("secDNS:"))))
}

fn host(host: &Host) -> Node {
    let node = root("host", "Host")
        .value("name", Some(&host.name))
        .value("roid", host.roid.as_ref())
        .each(epp::statuses(&host.statuses))
        .each(host.addresses.iter().map(|row| epp::ip("addr", &row.address)));
    history(node, &host.history, None)
}

fn contact(card: &Card) -> Node {
    let node = root("contact", "Contact")
        .with("xmlns:contact", CONTACT)
        .value("id", card.handle.as_ref())
        .value("roid", card.roid.as_ref())
        .each(epp::statuses(&card.statuses))
        .each(card.postal.iter().filter_map(|postal| epp::postal(postal, "contact:")));
    let choices = Disclosed::stated(&card.choices).map(|(flag, fields)| {
        let fields = fields.into_iter().map(|field| {
            Node::new(field.element().0)
                .maybe_with("type", field.element().1.map(Form::word))
                .prefixed("contact:")
        });
        Node::new("disclose").with("flag", u8::from(flag)).each(fields)
    });
    let forms = languages(
        &card.languages,
        card.postal.iter().map(|postal| (postal.form, &postal.address)),
        "",
    );
    history(epp::reach(node, &card.reach), &card.history, None).child(choices).each(forms)
}

fn registrar(registrar: &Registrar) -> Node {
    let node = root("registrar", "Registrar")
        .with("xmlns:irdContact", "urn:ietf:params:xml:ns:irdContact-1.0")
        .with("xmlns:contact", CONTACT);
    let forms = registrar.postal.iter().map(|postal| (postal.form, &postal.address));
    let forms = languages(&registrar.languages, forms, "irdContact:");
    epp::registrar(node, registrar, "contact:").each(forms)
}

/// The languages of the postal forms, if those of any are known. Only their order ties them to
/// their forms, so then each form has its entry.
fn languages<'a>(
    known: &[FormLanguage],
    forms: impl Iterator<Item = (Form, &'a Address)>,
    prefix: &'static str,
) -> Vec<Node> {
    let forms = forms.map(|(form, address)| (known.iter().find(|it| it.form == form), address));
    let mut forms: Vec<_> = forms.collect();
    while forms.pop_if(|(known, _)| known.is_none()).is_some() {}
    forms.into_iter().filter_map(|(known, address)| language(known, address, prefix)).collect()
}

fn language(known: Option<&FormLanguage>, address: &Address, prefix: &'static str) -> Option<Node> {
    let unknown = FormLanguage {
        form: Form::Int,
        conversion: None,
        name_language: None,
        organization_language: None,
        address_language: None,
        country_name: None,
    };
    let known = known.unwrap_or(&unknown);
    let country =
        known.country_name.as_deref().or_else(|| country::name(address.country.as_deref()?))?;
    let tagged = |name, tag: &Option<Text>| Some(Node::new(name).with("lang", tag.as_ref()?));
    let address = Node::new("addr")
        .with("lang", known.address_language.as_deref().unwrap_or("und"))
        .value("country", Some(country));
    let parts = [
        tagged("name", &known.name_language),
        tagged("org", &known.organization_language),
        Some(address),
    ];
    let conversion = known.conversion.unwrap_or(Conversion::UserInput).word();
    Some(
        Node::new("irdPostalInfo")
            .with("conversionMechanism", conversion)
            .children(parts.into_iter().flatten().map(|part| part.prefixed(prefix))),
    )
}
