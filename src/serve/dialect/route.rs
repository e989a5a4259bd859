//! Which interface a whois line or an HTTP request is for.

use percent_encoding::percent_decode_str;

use super::web::{NO_SUCH_PATH, RDAP, Reply, Request};
use super::{html, icann, ird, item, nz, rdap, rest, sidn};
use crate::model::DomainName;
use crate::serve::context::QueryContext;
use crate::serve::error::QueryError;
use crate::serve::settings::Dialect;
use crate::store::lookup::Projection;

pub async fn answer_line(dialect: Dialect, context: &mut QueryContext<'_>, line: &str) -> String {
    context.interface = dialect.word();
    match dialect {
        Dialect::Icann => icann::answer(context, line).await,
        Dialect::Nz => nz::answer(context, line).await,
        Dialect::Sidn => sidn::answer_line(context, line).await,
    }
}

/// Hands a request to the interface that its path names.
pub async fn route(context: &mut QueryContext<'_>, request: &Request<'_>) -> Reply {
    let path = request
        .path
        .strip_prefix(&context.listener.base_path)
        .filter(|rest| rest.is_empty() || rest.starts_with('/'));
    let steps = path.unwrap_or("/?").split('/').filter(|step| !step.is_empty());
    let mut steps: Vec<_> =
        steps.map(|step| percent_decode_str(step).decode_utf8_lossy()).collect();
    if context.listener.rdap_at_root {
        match steps.first().map(|step| step.to_ascii_lowercase()).as_deref() {
            Some("rest") => {
                steps.remove(0);
            }
            None | Some("rdap" | "style.css" | "whois" | "is" | "ird") => {}
            Some(_) => steps.insert(0, "rdap".into()),
        }
    }
    let first = steps.first().map(|step| step.to_ascii_lowercase()).unwrap_or_default();
    let rest: Vec<&str> = steps.iter().skip(1).map(AsRef::as_ref).collect();
    if first == "rdap" && request.method == "OPTIONS" {
        context.interface = "rdap";
        return Reply { is_preflight: true, ..Reply::new(RDAP, String::new()) };
    }
    let allow =
        if matches!(first.as_str(), "whois" | "is") { "GET, HEAD, POST" } else { "GET, HEAD" };
    if !allow.split(", ").any(|method| method == request.method) {
        let reply = refuse(context, QueryError::Invalid("That method is not allowed here.")).await;
        return Reply {
            allow: reply
                .fault
                .filter(|fault| matches!(fault, QueryError::Invalid(_)))
                .map(|_| allow),
            ..reply
        };
    }
    context.home = request.parameter("tld").and_then(|tld| DomainName::parse(&tld));
    match (first.as_str(), &rest[..]) {
        ("", []) => html::search(context, request).await,
        ("rdap", steps) => rdap::answer(context, request, steps).await,
        ("style.css", []) => {
            Reply::new("text/css; charset=utf-8", context.service.stylesheet.clone())
        }
        ("whois", []) => sidn::answer_http(context, request, sidn::Command::Whois).await,
        ("is", []) => sidn::answer_http(context, request, sidn::Command::Is).await,
        ("ird", [kind, key]) => ird::answer(context, kind, key).await,
        (step, [key, part @ ..]) => match item::kind(step) {
            Some(kind) => rest::answer(context, request, kind, key, part).await,
            None => refuse(context, NO_SUCH_PATH).await,
        },
        _ => refuse(context, NO_SUCH_PATH).await,
    }
}

/// A request that is wrong still counts against the limits, and shows in the log.
async fn refuse(context: &mut QueryContext<'_>, fault: QueryError) -> Reply {
    let fault = context.ask(Err(fault), Projection::USUAL).await.err().unwrap_or(fault);
    context.is_query = false;
    Reply::of(fault)
}
