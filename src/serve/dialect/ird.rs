//! The internationalised objects. The model has no `authInfo`, so none can show.

use super::item::{self, Item};
use super::parse;
use super::parties;
use super::record::REDACTED;
use super::tree::Node;
use super::web::{self, Reply};
use crate::format::epp;
use crate::model::{
    Address, Conversion, Domain, Form, FormLanguage, Host, NameServer, ObjectKind, Provenance,
    Registrar, Text, Timestamp, country,
};
use crate::serve::context::QueryContext;
use crate::serve::disclosure::{ContactCard, Field, RedactedRecord};
use crate::serve::error::QueryError;
use crate::store::lookup::{Projection, Query};

const CONTACT: &str = "urn:ietf:params:xml:ns:contact-1.0";
const PROJECTION: Projection = Projection {
    hosts: false,
    extras: &["contact_language", "registrar_language"],
    ..Projection::USUAL
};

pub async fn answer(context: &mut QueryContext<'_>, kind: &str, key: &str) -> Reply {
    context.interface = "ird";
    // A document holds one object, and an address may have many.
    let kind = item::kind(kind);
    let query = match kind {
        Some(ObjectKind::Host) => parse::name(key).map(Query::Host),
        Some(kind) => item::query(kind, key),
        None => Err(web::NO_SUCH_PATH),
    };
    let visible = match context.ask(query, PROJECTION).await.and_then(RedactedRecord::registered) {
        Ok(visible) => visible,
        Err(fault) => return Reply::of(fault),
    };
    // The schema requires more of a contact than the handle that the public may have of it.
    if kind == Some(ObjectKind::Contact) && !visible.tier.is_registered() {
        return Reply::of(QueryError::Forbidden);
    }
    let roots = kind.map(|kind| item::roots(&visible, kind)).unwrap_or_default();
    let node = roots.first().map(|item| match item {
        Item::Domain(own) => domain(&visible, own),
        Item::Host(own) => host(own),
        Item::Contact(card) => contact(card),
        Item::Registrar(own) => registrar(own),
    });
    node.map_or(Reply::of(web::NO_SUCH_PATH), |node| Reply::new(web::XML, node.document()))
}

fn root(name: &'static str, kind: &str) -> Node {
    Node::new(name).with("xmlns", format_args!("urn:ietf:params:xml:ns:ird{kind}-1.0"))
}

fn provenance(node: Node, provenance: &Provenance, expires_at: Option<Timestamp>) -> Node {
    node.value("clID", provenance.registrar.as_ref())
        .value("crID", provenance.created_by.as_ref())
        .value("crDate", provenance.created_at)
        .value("upID", provenance.updated_by.as_ref())
        .value("upDate", provenance.updated_at)
        .value("exDate", expires_at)
        .value("trDate", provenance.transferred_at)
}

fn domain(visible: &RedactedRecord, domain: &Domain) -> Node {
    let contacts =
        visible.cards.iter().filter_map(|card| match (card.role, card.handle.as_ref()?) {
            (Some("registrant"), handle) => Some(Node::leaf("registrant", handle)),
            (role, handle) => Some(Node::leaf("contact", handle).maybe_with("type", role)),
        });
    let node = root("domain", "Domain")
        .with("xmlns:domain", "urn:ietf:params:xml:ns:domain-1.0")
        .with("xmlns:idn", "urn:ietf:params:xml:ns:idn-1.0")
        .with("xmlns:secDNS", "urn:ietf:params:xml:ns:secDNS-1.1")
        .value("name", Some(&domain.name))
        .value("roid", Some(&domain.roid))
        .fill(|out| epp::statuses(out, &domain.statuses))
        .each(contacts)
        .fill(|out| epp::name_servers(out, &with_one_host_model(domain)));
    let idn = [
        ("table", domain.idn_table.as_deref().map(str::to_owned)),
        ("uname", domain.name.unicode()),
    ];
    let idn =
        idn.into_iter().filter_map(|(name, text)| Some(Node::leaf(name, text?).prefixed("idn")));
    provenance(node, &domain.provenance, domain.expires_at)
        // The schema has no U-label without its table.
        .child(domain.idn_table.is_some().then(|| Node::new("idn").children(idn)))
        .fill(|out| epp::dnssec(out, domain))
}

/// EPP's `ns` has either host objects or attributes, and only the second can stand for both.
fn with_one_host_model(domain: &Domain) -> Domain {
    let has_attributes = domain.name_servers.iter().any(NameServer::is_attribute);
    let mut domain = domain.clone();
    for server in &mut domain.name_servers {
        server.is_attribute = Some(has_attributes);
    }
    domain
}

fn host(host: &Host) -> Node {
    provenance(root("host", "Host").fill(|out| epp::host(out, host)), &host.provenance, None)
}

/// With a mark in each element that the schema requires and the policy withholds.
fn with_marks(card: &ContactCard) -> ContactCard {
    let mut card = card.clone();
    let mark = |field, value: &mut Option<Text>, mark: &str| {
        if value.is_none() && card.withheld.contains(&field) {
            *value = Some(mark.into());
        }
    };
    for postal in &mut card.postal {
        mark(Field::Name, &mut postal.name, REDACTED);
        mark(Field::Address, &mut postal.address.city, REDACTED);
        // ISO 3166 leaves this code to its users.
        mark(Field::Country, &mut postal.address.country, "XX");
    }
    mark(Field::Email, &mut card.contact_points.email, REDACTED);
    card
}

fn contact(card: &ContactCard) -> Node {
    let node = root("contact", "Contact").with("xmlns:contact", CONTACT);
    let node = parties::contact(node, &with_marks(card), Some("contact"));
    let forms = languages(
        &card.languages,
        card.postal.iter().map(|postal| (postal.form, &postal.address)),
        "",
    );
    provenance(node, &card.provenance, None)
        .fill(|out| epp::disclosure(out, &card.choices))
        .each(forms)
}

fn registrar(registrar: &Registrar) -> Node {
    let node = root("registrar", "Registrar")
        .with("xmlns:irdContact", "urn:ietf:params:xml:ns:irdContact-1.0")
        .with("xmlns:contact", CONTACT);
    let forms = registrar.postal.iter().map(|postal| (postal.form, &postal.address));
    let forms = languages(&registrar.languages, forms, "irdContact");
    parties::registrar(node, registrar, Some("contact")).each(forms)
}

/// The languages of the postal forms, if those of any are known. Only their order ties them to
/// their forms, so then each form has its entry.
fn languages<'a>(
    known: &[FormLanguage],
    forms: impl Iterator<Item = (Form, &'a Address)>,
    prefix: &'static str,
) -> Vec<Node> {
    let forms =
        forms.map(|(form, address)| (known.iter().find(|language| language.form == form), address));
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
