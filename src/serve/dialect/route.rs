//! Which interface a whois line or an HTTP request is for.

use percent_encoding::percent_decode_str;

use super::web::{NO_SUCH_PATH, Reply, Request};
use super::{html, icann, ird, nz, rdap, rest, sidn};
use crate::model::DomainName;
use crate::serve::desk::Visit;
use crate::serve::fault::Fault;
use crate::serve::settings::Dialect;
use crate::store::lookup::Wants;

pub async fn answer_line(dialect: Dialect, visit: &mut Visit<'_>, line: &str) -> String {
    visit.interface = dialect.word();
    match dialect {
        Dialect::Icann => icann::answer(visit, line).await,
        Dialect::Nz => nz::answer(visit, line).await,
        Dialect::Sidn => sidn::answer_line(visit, line).await,
    }
}

pub async fn route(visit: &mut Visit<'_>, request: &Request<'_>) -> Reply {
    let path = request
        .path
        .strip_prefix(&visit.listener.base_path)
        .filter(|rest| rest.is_empty() || rest.starts_with('/'));
    let steps = path.unwrap_or("/?").split('/').filter(|step| !step.is_empty());
    let steps: Vec<_> = steps.map(|step| percent_decode_str(step).decode_utf8_lossy()).collect();
    let first = steps.first().map(|step| step.to_ascii_lowercase()).unwrap_or_default();
    let rest: Vec<&str> = steps.iter().skip(1).map(AsRef::as_ref).collect();
    let allow =
        if matches!(first.as_str(), "whois" | "is") { "GET, HEAD, POST" } else { "GET, HEAD" };
    if !allow.split(", ").any(|method| method == request.method) {
        let reply = refuse(visit, Fault::Invalid("That method is not allowed here.")).await;
        return Reply {
            allow: reply.fault.filter(|fault| matches!(fault, Fault::Invalid(_))).map(|_| allow),
            ..reply
        };
    }
    visit.home = request.parameter("tld").and_then(|tld| DomainName::parse(&tld));
    match (first.as_str(), &rest[..]) {
        ("", []) => html::search(visit, request).await,
        ("rdap", steps) => rdap::answer(visit, request, steps).await,
        ("style.css", []) => Reply::new("text/css; charset=utf-8", visit.desk.stylesheet.clone()),
        ("whois", []) => sidn::answer_http(visit, request, false).await,
        ("is", []) => sidn::answer_http(visit, request, true).await,
        ("ird", [kind, key]) => ird::answer(visit, kind, key).await,
        ("domain" | "host" | "contact" | "registrar", [key, part @ ..]) => {
            rest::answer(visit, request, &first, key, part).await
        }
        _ => refuse(visit, NO_SUCH_PATH).await,
    }
}

/// A request that is wrong still counts against the limits, and shows in the log.
async fn refuse(visit: &mut Visit<'_>, fault: Fault) -> Reply {
    Reply::of(visit.ask(Err(fault), Wants::USUAL).await.err().unwrap_or(fault))
}
