//! SIDN's `whois` and `is`, on port 43 and over HTTP.

mod html;
mod plain;
mod record;
mod request;
mod words;
mod xml;

use self::record::Record;
use self::request::{Format, Request};
use self::words::State;
use super::html::Style;
use super::web::{self, Reply};
use crate::serve::desk::Visit;
use crate::serve::fault::Fault;
use crate::store::lookup::{Query, Wants};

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
