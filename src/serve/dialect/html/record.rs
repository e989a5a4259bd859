//! A record as a page.

use maud::{Markup, html};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use super::statuses::explain;
use super::{page, stacked};
use crate::model::{
    Address, ContactPoints, Domain, DomainName, Host, IpAddress, ObjectKind, Provenance, Registrar,
    RegistrarDetail, Text, Timestamp, country,
};
use crate::serve::context::QueryContext;
use crate::serve::dialect::item::{Extent, Item};
use crate::serve::dialect::record::{LOCKED, address_of, web_url, whois_server};
use crate::serve::dialect::web::Links;
use crate::serve::disclosure::{ContactCard, RedactedRecord};

/// `query` goes into the search box, and
/// `note` above the record.
pub fn record(
    context: &QueryContext,
    visible: &RedactedRecord,
    items: &[Item],
    extent: Extent,
    query: &str,
    note: Option<&str>,
) -> String {
    let view = View {
        visible,
        gtld_profile: context.settings().gtld_profile,
        links: Links::new(context, visible),
    };
    let content = html! {
        @if let Some(note) = note { p.note { (note) } }
        @for item in items { article { (view.item(*item, extent)) (view.formats(*item)) } }
        @if visible.truncated { p.note { "There are more than one search gives." } }
    };
    page(
        context,
        &items.first().map(|item| heading(*item)).unwrap_or_default(),
        "answer",
        query,
        content,
    )
}

pub fn display_name(name: &DomainName) -> String {
    name.unicode().unwrap_or_else(|| name.to_string())
}

/// What is to be seen at a glance.
pub fn verdict(class: &str, badge: Option<&str>, title: &str, sentence: &str) -> Markup {
    html! { div class={ "verdict " (class) } {
        @if let Some(badge) = badge { p.badge { (badge) } }
        h1 dir="auto" { (title) }
        @if !sentence.is_empty() { p { (sentence) } }
    } }
}

fn heading(item: Item) -> String {
    match item {
        Item::Domain(Domain { name, .. }) | Item::Host(Host { name, .. }) => display_name(name),
        Item::Contact(card) => card
            .name()
            .or(card.organization())
            .or(card.handle.as_deref())
            .unwrap_or("Contact")
            .to_owned(),
        Item::Registrar(registrar) => registrar.title().to_owned(),
    }
}

fn statuses(words: &[&str]) -> Markup {
    html! { @if !words.is_empty() {
        dt { "Status" }
        dd {
            @for word in words {
                div.status {
                    (explain(word)) " " @if *word != LOCKED {
                        a href={ "https://icann.org/epp#" (word) } { code { (word) } }
                    }
                }
            }
        }
    } }
}

fn fact(label: &str, value: Option<impl std::fmt::Display>) -> Markup {
    html! { @if let Some(value) = value { dt { (label) } dd dir="auto" { (value.to_string()) } } }
}

fn date(label: &str, time: Option<Timestamp>) -> Markup {
    html! { @if let Some(time) = time {
        dt { (label) }
        dd { time datetime=(time.to_string()) { (time.utc().format("%-d %B %Y").to_string()) } }
    } }
}

fn address(address: &Address) -> Markup {
    let town = [&address.city, &address.state, &address.postal_code]
        .into_iter()
        .filter_map(Option::as_deref);
    let town = Some(town.collect::<Vec<_>>().join(" ")).filter(|town| !town.is_empty());
    let country = address.country.as_deref().map(|code| country::name(code).unwrap_or(code));
    let lines: Vec<_> = address.street().chain(town.as_deref()).chain(country).collect();
    html! { @if !lines.is_empty() { dt { "Address" } dd { (stacked(lines)) } } }
}

fn contact_points(contact_points: &ContactPoints) -> Markup {
    let number =
        |number: &Option<Text>, extension: &Option<Text>| match (number.as_ref()?, extension) {
            (number, Some(extension)) => Some(format!("{number} ext. {extension}")),
            (number, None) => Some(number.to_string()),
        };
    html! {
        (fact("Phone", number(&contact_points.phone, &contact_points.phone_extension)))
        (fact("Fax", number(&contact_points.fax, &contact_points.fax_extension)))
        (fact("E-mail", contact_points.email.as_ref()))
    }
}

fn contact(card: &ContactCard) -> Markup {
    html! {
        (fact("Identifier", card.handle.as_ref()))
        @for postal in &card.postal {
            (fact("Name", postal.name.as_ref()))
            (fact("Organisation", postal.organization.as_ref()))
            (address(&postal.address))
        }
        (contact_points(&card.contact_points))
        (fact("Department", card.company.department.as_ref()))
        (fact("Legal form", card.company.legal_form.as_ref()))
        (fact("Trade register", card.company.trade_register_number.as_ref()))
        (fact("Accreditation", card.company.accreditation.as_ref()))
        (fact("Domicile", card.domicile.as_ref()))
    }
}

struct View<'a> {
    visible: &'a RedactedRecord,
    gtld_profile: bool,
    links: Links<'a>,
}

impl View<'_> {
    fn item(&self, item: Item, extent: Extent) -> Markup {
        let top = |badge: &str| verdict("other", Some(badge), &heading(item), "");
        match item {
            Item::Domain(domain) => self.domain(domain, extent),
            Item::Host(host) => html! { (top("Name server")) dl {
                @if !host.addresses.is_empty() {
                    dt { "Addresses" }
                    dd { @for row in &host.addresses { div { (self.ip(&row.address)) } } }
                }
                (statuses(&host.statuses.iter().map(|entry| entry.status.word()).collect::<Vec<_>>()))
                (self.sponsor(&host.provenance))
                (date("Created", host.provenance.created_at))
                (date("Last changed", host.provenance.updated_at))
            } },
            Item::Contact(card) => {
                html! { (top(&card.title())) dl { (contact(card)) (self.sponsor(&card.provenance)) } }
            }
            Item::Registrar(registrar) => html! { (top("Registrar")) dl {
                (fact("IANA id", registrar.iana_id))
                @if let Some(url) = web_url(registrar.url.as_deref()) {
                    dt { "Website" } dd { a href=(url) rel="nofollow" { (url) } }
                }
                (address(address_of(registrar)))
                (contact_points(&registrar.contact_points))
                (abuse(registrar))
                (fact("Whois server", whois_server(registrar)))
            } },
        }
    }

    fn ip(&self, address: &IpAddress) -> Markup {
        html! { a href=(self.links.to(ObjectKind::Host, &address.ip.to_string())) { (address.ip) } }
    }

    fn sponsor(&self, provenance: &Provenance) -> Markup {
        html! { @if let Some(registrar) = self.visible.sponsor(provenance) {
            dt { "Registrar" }
            dd { a href=(self.links.to(ObjectKind::Registrar, &registrar.handle)) { (heading(Item::Registrar(registrar))) }
                    @if let Some(id) = registrar.iana_id { " " span.aside { "IANA id " (id) } }
                }
        } }
    }

    fn domain(&self, domain: &Domain, extent: Extent) -> Markup {
        let (class, badge, sentence) = if domain.is_ending() {
            (
                "reserved",
                "Being released",
                "This name has been cancelled, and cannot be registered again yet.",
            )
        } else {
            ("taken", "Registered", "This name is taken.")
        };
        let mut words = domain.status_words();
        if self.visible.is_locked {
            words.push(LOCKED);
        }
        let servers = self.visible.name_servers();
        let cards = if extent == Extent::Whole { &self.visible.cards[..] } else { &[] };
        let (hidden, cards): (Vec<_>, Vec<_>) = cards.iter().partition(|card| card.is_blank());
        html! {
            (verdict(class, Some(badge), &display_name(&domain.name), sentence))
            dl {
                (fact("In the DNS as", domain.name.unicode().map(|_| &domain.name)))
                (statuses(&words))
                (self.sponsor(&domain.provenance))
                @if let Some(registrar) = self.visible.sponsor(&domain.provenance) {
                    (abuse(registrar))
                }
                (date("Registered", domain.provenance.created_at))
                (date("Last changed", domain.provenance.updated_at))
                (date("Expires", domain.expires_at))
                @if domain.is_ending() {
                    (date(
                        "Due for release",
                        domain.detail.first().and_then(|detail| detail.release_at)
                    ))
                }
                @if !servers.is_empty() {
                    dt { "Name servers" }
                    dd { @for (name, addresses) in servers { div {
                        @if self.visible.host(name).is_some() {
                            a href=(self.links.to(ObjectKind::Host, name)) { (display_name(name)) }
                        } @else { (display_name(name)) }
                        @for address in addresses { " " code { (address.ip) } }
                    } } }
                }
                (fact("DNSSEC", self.visible.is_signed(domain).map(dnssec)))
                @if !hidden.is_empty() && cards.is_empty() {
                    (fact("Contacts", Some("Not published. Ask the registrar to pass on a message.")))
                }
            }
            @for card in cards { section { h2 { (card.title()) } dl { (contact(card)) } } }
        }
    }

    fn formats(&self, item: Item) -> Markup {
        let (kind, key): (_, Option<&str>) = match item {
            Item::Domain(domain) => (ObjectKind::Domain, Some(&domain.name)),
            Item::Host(host) => (ObjectKind::Host, Some(&host.name)),
            Item::Registrar(registrar) => (ObjectKind::Registrar, Some(&registrar.handle)),
            Item::Contact(card) => (ObjectKind::Contact, card.link()),
        };
        let entity = match item {
            Item::Registrar(registrar) => Some(self.visible.registrar_entity_handle(registrar)),
            Item::Contact(card) => self.visible.contact_entity_handle(card, self.gtld_profile),
            _ => None,
        };
        html! {
            @if let Some(key) = key { p.formats {
            "This record as "
            a href=(self.links.in_rdap(kind, entity.as_deref().unwrap_or(key))) { "RDAP" } ", "
            a href=(self.links.to_format(kind, key, "xml")) { "XML" } " or "
            a href=(self.links.to_format(kind, key, "text")) { "text" }
        } } }
    }
}

fn dnssec(is_signed: bool) -> &'static str {
    if is_signed { "Signed, so that resolvers can check its answers" } else { "Not signed" }
}

fn abuse(registrar: &Registrar) -> Markup {
    // Nothing in an address may become a header of the message.
    const ESCAPED: &AsciiSet =
        &NON_ALPHANUMERIC.remove(b'@').remove(b'.').remove(b'-').remove(b'_');
    let Some(RegistrarDetail { abuse_email, abuse_phone, .. }) = registrar.detail.first() else {
        return html! {};
    };
    html! {
        @if abuse_email.is_some() || abuse_phone.is_some() {
            dt { "Report abuse" }
            dd {
                @if let Some(email) = abuse_email {
                    div dir="auto" {
                        a href={ "mailto:" (utf8_percent_encode(email, ESCAPED)) } { (email) }
                    }
                }
                (stacked(abuse_phone))
            }
        }
    }
}
