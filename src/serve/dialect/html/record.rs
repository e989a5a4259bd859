//! A record as a page.

use maud::{Markup, html};

use super::{Page, Style, stacked};
use crate::model::*;
use crate::serve::desk::Visit;
use crate::serve::dialect::record::address_of;
use crate::serve::dialect::rest::Item;
use crate::serve::dialect::web::{self, Links};
use crate::serve::disclosure::{Card, Shown};

/// With `is_whole`, a domain's page has its contacts too.
pub fn record(visit: &Visit, shown: &Shown, items: &[Item], is_whole: bool) -> String {
    let view = View { shown, links: Links::new(visit, shown) };
    let title = items.first().map(|item| heading(*item)).unwrap_or_default();
    let page = Page {
        settings: visit.settings(),
        title: &title,
        language: "en",
        class: "lookup",
        style: Style::Linked(&web::stylesheet(visit)),
    };
    page.render(html! {
        main { @for item in items { article { h1 { (heading(*item)) } (view.item(*item, is_whole)) } } }
        footer { p { (visit.settings().terms) } }
    })
}

fn heading(item: Item) -> String {
    match item {
        Item::Domain(Domain { name, .. }) | Item::Host(Host { name, .. }) => {
            name.unicode().unwrap_or_else(|| name.to_string())
        }
        Item::Contact(card) => card
            .name()
            .or(card.organization())
            .or(card.handle.as_deref())
            .unwrap_or("Contact")
            .to_owned(),
        Item::Registrar(registrar) => {
            registrar.name.as_deref().unwrap_or(&registrar.handle).to_owned()
        }
    }
}

fn fact(label: &str, value: Option<impl std::fmt::Display>) -> Markup {
    html! { @if let Some(value) = value { dt { (label) } dd dir="auto" { (value.to_string()) } } }
}

fn date(label: &str, time: Option<Timestamp>) -> Markup {
    html! { @if let Some(time) = time {
        dt { (label) } dd { time datetime=(time.to_string()) { (time.utc().format("%-d %B %Y").to_string()) } }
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

fn reach(reach: &Reach) -> Markup {
    let number =
        |number: &Option<Text>, extension: &Option<Text>| match (number.as_ref()?, extension) {
            (number, Some(extension)) => Some(format!("{number} ext. {extension}")),
            (number, None) => Some(number.to_string()),
        };
    html! {
        (fact("Phone", number(&reach.phone, &reach.phone_extension)))
        (fact("Fax", number(&reach.fax, &reach.fax_extension)))
        (fact("E-mail", reach.email.as_ref()))
    }
}

fn contact(card: &Card) -> Markup {
    html! {
        (fact("Identifier", card.handle.as_ref()))
        @for postal in &card.postal {
            (fact("Name", postal.name.as_ref()))
            (fact("Organisation", postal.organization.as_ref()))
            (address(&postal.address))
        }
        (reach(&card.reach))
        (fact("Department", card.company.department.as_ref()))
        (fact("Legal form", card.company.legal_form.as_ref()))
        (fact("Trade register", card.company.trade_register_number.as_ref()))
        (fact("Accreditation", card.company.accreditation.as_ref()))
        (fact("Domicile", card.domicile.as_ref()))
    }
}

struct View<'a> {
    shown: &'a Shown,
    links: Links<'a>,
}

impl View<'_> {
    fn item(&self, item: Item, is_whole: bool) -> Markup {
        match item {
            Item::Domain(domain) => self.domain(domain, is_whole),
            Item::Host(host) => html! { dl {
                @if !host.addresses.is_empty() {
                    dt { "Addresses" }
                    dd { @for row in &host.addresses { div { a href=(self.links.to("host", &row.address.ip.to_string())) { (row.address.text) } } } }
                }
                (self.history(&host.history))
            } },
            Item::Contact(card) => {
                html! { dl { (fact("Role", card.role)) (contact(card)) (self.history(&card.history)) } }
            }
            Item::Registrar(registrar) => html! { dl {
                (fact("IANA id", registrar.iana_id))
                (address(address_of(registrar)))
                (reach(&registrar.reach))
                (fact("Website", registrar.url.as_ref()))
            } },
        }
    }

    fn history(&self, history: &History) -> Markup {
        html! {
            @if let Some(registrar) = self.shown.sponsor(history) {
                dt { "Registrar" } dd { a href=(self.links.to("registrar", &registrar.handle)) { (heading(Item::Registrar(registrar))) } }
            }
            (date("Created", history.created_at))
            (date("Last changed", history.updated_at))
        }
    }

    fn domain(&self, domain: &Domain, is_whole: bool) -> Markup {
        html! {
            dl {
                dt { "Status" } dd { (stacked(domain.status_words())) }
                (self.history(&domain.history))
                (date("Expires", domain.expires_at))
                dt { "Name servers" }
                dd { @for server in domain.distinct_name_servers() { div { a href=(self.links.to("host", &server.host)) { (server.host) } } } }
            }
            @for card in self.shown.cards.iter().filter(|card| is_whole && !card.is_blank()) {
                section { h2 { (card.role.unwrap_or_default()) } dl { (contact(card)) } }
            }
        }
    }
}
