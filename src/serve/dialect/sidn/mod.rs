//! SIDN's `whois` and `is`, on port 43 and over HTTP.

mod html;
mod plain;
mod record;
mod request;
mod words;
mod xml;

use self::record::Record;
pub use self::request::Command;
use self::request::{Format, Request};
use self::words::State;
use super::html::Style;
use super::web::{self, Reply};
use crate::serve::context::QueryContext;
use crate::serve::error::QueryError;
use crate::store::lookup::{Projection, Query};

pub async fn answer_line(context: &mut QueryContext<'_>, line: &str) -> String {
    let request = Request::from_line(line);
    let answer = ask(context, &request).await;
    render(context, &request, &answer, Style::Inline)
}

pub async fn answer_http(
    context: &mut QueryContext<'_>,
    http: &web::Request<'_>,
    command: Command,
) -> Reply {
    context.interface = "sidn";
    let mut request = match http.body {
        Some(body) => Request::from_xml(body, command),
        None => Request::from_parameters(http, command),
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
        context.use_web_tier();
    }
    let answer = ask(context, &request).await;
    let body =
        render(context, &request, &answer, css.as_deref().map_or(Style::Ours, Style::Theirs));
    let media = match request.format {
        Format::Plain => web::TEXT,
        Format::Html => web::HTML,
        Format::Xml => "text/xml; charset=utf-8",
    };
    Reply { fault: answer.err(), style_origin: origin, ..Reply::new(media, body) }
}

async fn ask<'a>(
    context: &mut QueryContext<'a>,
    request: &Request,
) -> Result<Record<'a>, QueryError> {
    let projection =
        if request.command == Command::Is { Projection::STATUS } else { Projection::USUAL };
    let visible = context.ask(request.name.clone().map(Query::Domain), projection).await?;
    // SIDN's schema has no status to say so.
    if request.format == Format::Xml && visible.may_be_reserved() {
        return Err(QueryError::NotInCopy);
    }
    Ok(Record {
        copy_notice: context.copy_notice(),
        settings: context.settings(),
        language: request.language,
        name: request.name.clone()?,
        state: State::of(&visible),
        visible,
    })
}

fn render(
    context: &QueryContext,
    request: &Request,
    answer: &Result<Record, QueryError>,
    style: Style,
) -> String {
    match request.format {
        Format::Plain => plain::render(context.settings(), request, answer),
        Format::Html => html::render(context, request, answer, style),
        Format::Xml => xml::render(request, answer),
    }
}
