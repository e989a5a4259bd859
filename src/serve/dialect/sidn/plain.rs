//! SIDN's answer as text.

use super::record::Record;
use super::request::{Command, Request};
use super::words::State;
use crate::model::Domain;
use crate::serve::LookupSettings;
use crate::serve::dialect::lines::Lines;
use crate::serve::dialect::record::address_of;
use crate::serve::error::QueryError;

pub fn render(
    settings: &LookupSettings,
    request: &Request,
    answer: &Result<Record, QueryError>,
) -> String {
    let mut out = Lines::default();
    match answer {
        Err(fault) => out.field(&settings.server, Some(reason(*fault))),
        Ok(record) if request.command == Command::Is || record.state == State::Free => {
            out.line(format_args!("{} is {}", record.name, record.status()))
        }
        Ok(record) => {
            out.line(format_args!(
                "{:<13}{}",
                record.say("Domain name:", "Domeinnaam:"),
                record.name
            ));
            out.line(format_args!("Status:      {}", record.status())).line("");
            if let Some(domain) = &record.visible.domain {
                registration(&mut out, record, domain);
            }
            out.field(
                record.say("Record maintained by", "Gegevens beheerd door"),
                Some(&settings.name),
            )
            .line("");
            if record.state == State::Unknown {
                out.prose("", QueryError::NotInCopy.sentence()).line("");
            }
            if let Some(notice) = &record.copy_notice {
                out.line(notice).line("");
            }
            out.line(record.say("Copyright notice", "Auteursrechtvoorbehoud"))
                .prose("", record.terms().1)
        }
    };
    out.0
}

/// Parsers take a refusal in any other words than SIDN's for a free name.
fn reason(fault: QueryError) -> &'static str {
    match fault {
        QueryError::TooFast => "only 1 request per second allowed, try again later",
        QueryError::QuotaSpent(_) => "daily whois-limit exceeded",
        QueryError::TooManyConnections | QueryError::Database(_) | QueryError::ClientTimeout => {
            "Server too busy, try again later"
        }
        _ => fault.sentence(),
    }
}

fn block(out: &mut Lines, label: &str, lines: impl IntoIterator<Item = String>) {
    out.line(format_args!("{label}:"));
    for line in lines {
        out.line(format_args!("   {line}"));
    }
    out.line("");
}

fn registration(out: &mut Lines, record: &Record, domain: &Domain) {
    let language = record.language;
    let is_ending = record.state == State::Quarantine;
    for card in record.cards() {
        block(
            out,
            language.role(card),
            language.card_lines(card).into_iter().chain(record.domicile(card)),
        );
    }
    if let Some(text) = record.opt_out() {
        out.line(text).line("");
    }
    if let Some(registrar) = record.visible.sponsor(&domain.provenance) {
        let name = registrar.title().to_owned();
        let label =
            if is_ending { record.say("Last registrar", "Laatste registrar") } else { "Registrar" };
        block(out, label, [name].into_iter().chain(language.address_lines(address_of(registrar))));
    }
    // Parsers need this heading to end the registrar's address, even with nothing under it.
    block(out, "Abuse Contact", record.abuse_contact(domain));
    if let Some(word) = record.dnssec(domain) {
        out.line(format_args!("DNSSEC:      {word}")).line("");
    }
    let servers = record.name_servers();
    let lines = servers.iter().flat_map(|(name, addresses)| {
        if addresses.is_empty() {
            vec![name.to_string()]
        } else {
            addresses.iter().map(|address| format!("{name:<20} {address}")).collect()
        }
    });
    if !servers.is_empty() {
        block(out, record.say("Domain nameservers", "Nameservers"), lines);
    }
    let dates = [
        (record.say("Creation Date", "Datum registratie"), domain.provenance.created_at),
        (record.say("Updated Date", "Datum laatste wijziging"), domain.provenance.updated_at),
        (record.say("Date out of quarantine", "Datum uit quarantaine"), record.release()),
    ];
    for (label, time) in dates {
        if let Some(time) = time {
            out.field(label, Some(record.day(time))).line("");
        }
    }
}
