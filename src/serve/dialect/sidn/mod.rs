//! SIDN's `whois` and `is`, on port 43 and over HTTP.

mod html;
mod plain;
mod request;
mod words;
mod xml;

use self::request::{Format, Request};
use self::words::{Language, State};
use super::html::Style;
use super::web::{self, Reply};
use crate::model::{DomainName, Timestamp};
use crate::serve::Lookup;
use crate::serve::desk::Visit;
use crate::serve::disclosure::{Card, Shown};
use crate::serve::fault::Fault;
use crate::store::lookup::{Query, Wants};

const NAMESPACE: &str = "http://rxsd.domain-registry.nl/sidn-whois-drs50";

/// An answer that is no fault.
struct Record<'a> {
    settings: &'a Lookup,
    language: Language,
    name: DomainName,
    state: State,
    shown: Shown,
}

pub async fn answer_line(visit: &mut Visit<'_>, line: &str) -> String {
    let request = Request::from_line(line);
    let answer = ask(visit, &request).await;
    render(visit, &request, &answer, Style::Inline)
}

/// `is_brief` tells `/is` from `/whois`.
pub async fn answer_http(visit: &mut Visit<'_>, http: &web::Request<'_>, is_brief: bool) -> Reply {
    visit.interface = "sidn";
    let mut request = match http.body {
        Some(body) => Request::from_xml(body, is_brief),
        None => Request::from_parameters(http, is_brief),
    };
    let css = http.parameter("css").filter(|css| !css.is_empty());
    let origin = css.as_deref().map(web::origin_of_stylesheet).transpose();
    let (css, origin) = match origin {
        Ok(origin) => (css, origin.flatten()),
        Err(fault) => {
            request.name = Err(fault);
            (None, None)
        }
    };
    if request.format == Format::Html {
        visit.reads_html();
    }
    let answer = ask(visit, &request).await;
    let body = render(visit, &request, &answer, css.as_deref().map_or(Style::Ours, Style::Theirs));
    let media = match request.format {
        Format::Plain => web::TEXT,
        Format::Html => web::HTML,
        Format::Xml => "text/xml; charset=utf-8",
    };
    Reply { fault: answer.err(), style_origin: origin, ..Reply::new(media, body) }
}

async fn ask<'a>(visit: &mut Visit<'a>, request: &Request) -> Result<Record<'a>, Fault> {
    let wants =
        if request.is_brief { Wants::STATUS } else { Wants { extras: &[], ..Wants::USUAL } };
    let shown = visit.ask(request.name.clone().map(Query::Domain), wants).await?;
    Ok(Record {
        settings: visit.settings(),
        language: request.language,
        name: request.name.clone()?,
        state: State::of(&shown),
        shown,
    })
}

fn render(
    visit: &Visit,
    request: &Request,
    answer: &Result<Record, Fault>,
    style: Style,
) -> String {
    match request.format {
        Format::Plain => plain::render(visit.settings(), request, answer),
        Format::Html => html::render(visit, request, answer, style),
        Format::Xml => xml::render(request, answer),
    }
}

impl Record<'_> {
    /// Of the English and the Dutch text, the one that was asked for.
    fn say(&self, english: &'static str, dutch: &'static str) -> &'static str {
        self.language.pick(english, dutch)
    }

    fn status(&self) -> &'static str {
        self.state.explain(self.language)
    }

    fn day(&self, time: Timestamp) -> String {
        time.utc().with_timezone(&self.settings.time_zone).format("%Y-%m-%d").to_string()
    }

    fn instant(&self, time: Timestamp) -> String {
        self.settings.local_time(time)
    }

    fn release(&self) -> Option<Timestamp> {
        self.shown
            .domain
            .as_ref()?
            .detail
            .first()?
            .release_at
            .filter(|_| self.state == State::Quarantine)
    }

    /// A domain in quarantine is out of the DNS.
    fn name_servers(&self) -> Vec<(&DomainName, Vec<std::net::IpAddr>)> {
        let servers =
            self.shown.name_servers().into_iter().filter(|_| self.state != State::Quarantine);
        servers
            .map(|(name, addresses)| (name, addresses.iter().map(|address| address.ip).collect()))
            .collect()
    }

    /// SIDN knows no billing contact.
    fn cards(&self) -> impl Iterator<Item = &Card> {
        self.shown.cards.iter().filter(|card| card.role != Some("billing") && !card.is_blank())
    }

    fn opt_out(&self) -> Option<&'static str> {
        self.shown.opted_out.then(|| {
            self.say(
                "The holder has had the contact details shielded. Please contact the registrar.",
                "De houder heeft de contactgegevens laten afschermen. Neem contact op met de registrar.",
            )
        })
    }

    fn domicile(&self, card: &Card) -> Option<String> {
        let lead = self.say(
            "The holder lives abroad, and has chosen domicile at",
            "De houder woont in het buitenland en heeft domicilie gekozen op",
        );
        card.domicile.as_ref().map(|place| format!("{lead}: {place}"))
    }

    fn terms(&self) -> (Language, &str) {
        match (self.language, &self.settings.terms_nl) {
            (Language::Dutch, Some(terms)) => (Language::Dutch, terms),
            _ => (Language::English, &self.settings.terms),
        }
    }
}
