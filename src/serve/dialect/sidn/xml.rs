//! SIDN's answer as XML. What its schema would refuse, such as an address with no street, is left out.

use maud::html;

use super::record::Record;
use super::request::{Command, NAMESPACE, Request};
use super::words::{Language, State};
use crate::model::{Address, Registrar, Timestamp};
use crate::serve::access::{Tier, View};
use crate::serve::dialect::record::address_of;
use crate::serve::dialect::tree::Node;
use crate::serve::disclosure::ContactCard;
use crate::serve::error::QueryError;

pub fn render(request: &Request, answer: &Result<Record, QueryError>) -> String {
    let root =
        Node::new(if request.command == Command::Is { "is-response" } else { "whois-response" })
            .with("xmlns", NAMESPACE);
    let root =
        match answer {
            Err(fault) => root.child(
                object("fault", Timestamp::now())
                    .value("code", Some(fault.details().0))
                    .child(text("explain", Language::English, fault.sentence())),
            ),
            Ok(record) if request.command == Command::Is => root.child(
                object("is-status", record.visible.as_of)
                    .with("domain", &record.name)
                    .value("available", Some(record.state == State::Free))
                    .value("code", Some(record.state.code()))
                    .child(text("explain", record.language, record.status())),
            ),
            Ok(record) => Whois { record, in_html: request.texts_in_html }.fill(root),
        };
    root.document()
}

fn object(name: &'static str, date: Timestamp) -> Node {
    Node::new(name).value("date", Some(date))
}

fn text(name: &'static str, language: Language, text: &str) -> Node {
    Node::leaf(name, text).with("lang", language.tag()).with("format", "plain")
}

/// The schema ties a contact to its role by a handle, so one that is withheld has a stand-in.
fn label(card: &ContactCard) -> String {
    card.handle.as_ref().map_or_else(|| format!("XXX{:06}-XXXXX", card.serial), ToString::to_string)
}

struct Whois<'a> {
    record: &'a Record<'a>,
    in_html: bool,
}

impl Whois<'_> {
    fn fill(&self, root: Node) -> Node {
        let record = self.record;
        let visible = &self.record.visible;
        let mut cards: Vec<&ContactCard> = Vec::new();
        for card in record.cards() {
            if cards.iter().all(|other| other.serial != card.serial) {
                cards.push(card);
            }
        }
        let servers =
            record.name_servers().into_iter().filter(|(_, addresses)| !addresses.is_empty());
        let servers = servers.map(|(name, addresses)| {
            let leaves = addresses.iter().take(13).map(|ip| {
                Node::leaf(if ip.is_ipv4() { "ipv4-address" } else { "ipv6-address" }, ip)
            });
            object("nameserver", visible.as_of).with("host", name).each(leaves)
        });
        let (language, terms) = record.terms();
        let signature = Node::new("signature")
            .child(text("maintainer", record.language, &record.settings.name))
            .child(self.prose("copyright", language, terms));
        root.child(self.domain())
            .child(
                visible
                    .domain
                    .as_ref()
                    .and_then(|domain| self.registrar(visible.sponsor(&domain.provenance)?)),
            )
            .each(cards.into_iter().map(|card| self.contact(card)))
            .each(servers)
            .child(signature)
    }

    /// A text that the client shows to people, in the form that it asked for.
    fn prose(&self, name: &'static str, language: Language, words: &str) -> Node {
        if self.in_html {
            Node::leaf(name, html! { p { (words) } }.0)
                .with("lang", language.tag())
                .with("format", "html")
        } else {
            text(name, language, words)
        }
    }

    fn domain(&self) -> Node {
        let record = self.record;
        let view = match record.visible.tier {
            Tier::Public | Tier::Web => "public",
            Tier::Registrar => "isp",
            Tier::Special(View::Ca) => "ca",
            Tier::Special(View::Csi) => "csi",
        };
        let status = Node::new("status")
            .value("code", Some(record.state.code()))
            .child(text("explain", record.language, record.status()))
            .value("domain-release-date", record.release().map(|time| record.instant(time)));
        let node = object("domain", record.visible.as_of)
            .with("name", &record.name)
            .with("view", view)
            .child(status);
        let Some(domain) = &record.visible.domain else { return node };
        let servers = record.name_servers().into_iter();
        node.value("registrar", domain.provenance.registrar.as_ref())
            .each(
                record
                    .cards()
                    .map(|card| Node::leaf("contact", label(card)).maybe_with("role", card.role)),
            )
            .each(servers.map(|(name, _)| {
                Node::leaf("nameserver", name)
                    .with("in-zone", *name == domain.name || domain.name.covers(name))
            }))
            .child(record.opt_out().map(|words| {
                self.prose("contact-details", record.language, words).with("restriction", "optout")
            }))
            .value("registered", domain.provenance.created_at.map(|time| record.instant(time)))
            .value("last-change", domain.provenance.updated_at.map(|time| record.instant(time)))
    }

    fn registrar(&self, registrar: &Registrar) -> Option<Node> {
        let name = registrar.title();
        Some(
            object("registrar", self.record.visible.as_of)
                .value("name", Some(name))
                .child(self.address(Node::new("address"), address_of(registrar))?),
        )
    }

    fn address(&self, node: Node, address: &Address) -> Option<Node> {
        address.street().next()?;
        let code = address.country.as_deref()?.to_ascii_uppercase();
        let (language, country) = self.record.language.country(&code);
        let node = node
            .each(address.street().map(|line| Node::leaf("street", line)))
            .value("postal-code", address.postal_code.as_ref())
            .value("city", address.city.as_ref())
            .value("country-code", Some(&code));
        Some(node.child(text("country", language, country)))
    }

    fn contact(&self, card: &ContactCard) -> Node {
        let record = self.record;
        let company = &card.company;
        let view = match record.visible.tier {
            Tier::Special(View::Csi) => "csi",
            Tier::Special(View::Ca) => "all",
            _ if card.withheld.is_empty() => "no",
            _ => "optout",
        };
        let firm = company.legal_form.as_deref().map(|form| {
            let (class, description) = record.language.legal_form(form);
            Node::new("company")
                .child(
                    Node::leaf("type-of-business", description)
                        .with("class", class)
                        .with("lang", record.language.tag()),
                )
                .value(
                    "trade-register-number",
                    Some(company.trade_register_number.as_deref().unwrap_or_default()),
                )
        });
        let address = Node::new("address")
            .value("organization", card.organization())
            .value("department", company.department.as_ref());
        object("contact", record.visible.as_of)
            .with("id", label(card))
            .with("view", view)
            .value("name", Some(card.name().or(card.organization()).unwrap_or_default()))
            .value("email", card.contact_points.email.as_ref())
            .value("voice", card.contact_points.phone.as_ref())
            .child(self.address(address, card.address()))
            .child(firm)
            .child(
                record
                    .domicile(card)
                    .map(|words| self.prose("domicile-sidn", record.language, &words)),
            )
    }
}
