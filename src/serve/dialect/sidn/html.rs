//! SIDN's answer as a page, with the classes that its stylesheets know.

use maud::{Markup, html};

use super::record::Record;
use super::request::{Command, Request};
use super::words::State;
use crate::model::Domain;
use crate::serve::context::QueryContext;
use crate::serve::dialect::html::{Page, Style, stacked};
use crate::serve::dialect::record::address_of;
use crate::serve::error::QueryError;

pub fn render(
    context: &QueryContext,
    request: &Request,
    answer: &Result<Record, QueryError>,
    style: Style,
) -> String {
    let is_registered = answer.as_ref().is_ok_and(|record| record.visible.tier.is_registered());
    let (kind, table) = match (request.command, is_registered) {
        (Command::Is, _) => ("is", "is_result"),
        (Command::Whois, true) => ("whois whois_reg", "whois_result"),
        (Command::Whois, false) => ("whois whois_public", "whois_result"),
    };
    let language = request.language.pick("en", "nl");
    let title = answer.as_ref().map_or("Error", |record| &record.name);
    let rows = match answer {
        Err(fault) => html! { tr { td.error lang="en" { (fault.sentence()) } } },
        Ok(record) => rows(record, request.command),
    };
    let page = Page {
        context,
        title,
        language,
        class: &format!("{kind} lang_{language}"),
        style,
        query: "",
    };
    page.render(html! { main { h1 { (title) } table class=(table) { (rows) } } })
}

fn row(class: &str, label: &str, value: Markup) -> Markup {
    html! { tr class=(class) { th scope="row" { (label) } td colspan="2" { (value) } } }
}

fn rows(record: &Record, command: Command) -> Markup {
    let (language, terms) = record.terms();
    html! {
        (row("whois_domain", record.say("Domain name", "Domeinnaam"), html! { (record.name) }))
        tr {
            th scope="row" { "Status" }
            td colspan="2" class={ "status_" (record.state.code()) } { (record.status()) }
        }
        @if let Some(notice) = &record.copy_notice {
            tr { td.whois_copy colspan="3" lang="en" { (notice) } }
        }
        @if command == Command::Whois {
            @if let Some(domain) = &record.visible.domain { (registration(record, domain)) }
            (row(
                "whois_maint",
                record.say("Record maintained by", "Gegevens beheerd door"),
                html! { (record.settings.name) }
            ))
            tr { td.whois_copy colspan="3" {
                span.whois_copy_not { (record.say("Copyright notice", "Auteursrechtvoorbehoud")) }
                p lang=(language.pick("en", "nl")) { (terms) }
            } }
        }
    }
}

fn registration(record: &Record, domain: &Domain) -> Markup {
    let language = record.language;
    let is_ending = record.state == State::Quarantine;
    let dates = [
        (
            "whois_date_reg",
            record.say("Date registered", "Datum registratie"),
            domain.provenance.created_at,
        ),
        (
            "whois_date_change whois_update",
            record.say("Date of last change", "Datum laatste wijziging"),
            domain.provenance.updated_at,
        ),
        (
            "whois_date_release",
            record.say("Date out of quarantine", "Datum uit quarantaine"),
            record.release(),
        ),
    ];
    html! {
        @for card in record.cards() {
            @let class = match card.role {
                Some("registrant") => "whois_registrant",
                Some("admin") => "whois_adminc",
                _ => "whois_techc"
            };
            (row(class, language.role(card), stacked(language.card_lines(card))))
            @if let Some(text) = record.domicile(card) {
                (row("whois_domicile", record.say("Domicile", "Domicilie"), html! { (text) }))
            }
        }
        @if let Some(text) = record.opt_out() {
            (row("whois_registrant", record.say("Registrant", "Houder"), html! { (text) }))
        }
        @if let Some(registrar) = record.visible.sponsor(&domain.provenance) {
            @let label = if is_ending {
                record.say("Last registrar", "Laatste registrar")
            } else { "Registrar" };
            @let name = registrar.title().to_owned();
            (row(
                "whois_registrar",
                label,
                stacked([name].into_iter().chain(language.address_lines(address_of(registrar))))
            ))
        }
        @let abuse = record.abuse_contact(domain);
        @if !abuse.is_empty() { (row("whois_abuse", "Abuse Contact", stacked(abuse))) }
        @if let Some(word) = record.dnssec(domain) {
            (row("whois_dnssec", "DNSSEC", html! { (word) }))
        }
        @for (name, addresses) in record.name_servers() {
            tr.whois_ns {
                th scope="row" { "Nameserver" }
                td.whois_ns_host { (name) } td.whois_ns_ip { (stacked(addresses)) }
            }
        }
        @for (class, label, time) in dates {
            @if let Some(time) = time { (row(class, label, html! { (record.day(time)) })) }
        }
    }
}
