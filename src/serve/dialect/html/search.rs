//! The front page, and the answer to whatever is typed into its box.

use maud::html;
use url::{Host, Url};

use super::record::{display_name, verdict};
use super::{page, record};
use crate::model::{DomainName, ObjectKind};
use crate::serve::context::QueryContext;
use crate::serve::dialect::item::{Extent, roots};
use crate::serve::dialect::record::find_any;
use crate::serve::dialect::web::{HTML, Reply, Request};
use crate::serve::disclosure::RedactedRecord;
use crate::serve::error::QueryError;
use crate::store::lookup::{Projection, Query};

const PROJECTION: Projection = Projection { roles: true, ..Projection::USUAL };

pub async fn search(context: &mut QueryContext<'_>, request: &Request<'_>) -> Reply {
    context.use_web_tier();
    let typed = request.parameter("q").unwrap_or_default();
    let typed = typed.trim();
    if typed.is_empty() {
        return Reply::new(HTML, front(context));
    }
    let text = host_of(typed).unwrap_or_else(|| typed.to_owned());
    let (name, visible) = match find(context, &text).await {
        Ok(found) => found,
        Err(fault) => {
            let heading = if matches!(fault.details().0, 400..=404) {
                "Nothing found"
            } else {
                "No answer just now"
            };
            let content = html! { article {
                (verdict("unknown", None, heading, fault.sentence()))
                @if fault == QueryError::Unmanaged { p.note { (zones(context)) } }
            } };
            return Reply {
                fault: Some(fault),
                ..Reply::new(HTML, page(context, heading, "answer", typed, content))
            };
        }
    };
    // `www.` and the like were dropped on the way.
    let asked = DomainName::parse(&text)
        .filter(|asked| name.as_ref().is_some_and(|name| name.covers(asked)));
    let note = asked.map(|asked| format!("{} is part of this domain.", display_name(&asked)));
    let body = match name {
        Some(name) if visible.is_of_no_domain => {
            let (class, badge, sentence) = match visible.reserved {
                Some(_) => (
                    "reserved",
                    "Reserved",
                    "This name is not registered, but the registry keeps it from being taken.",
                ),
                None if visible.may_be_reserved() => {
                    ("unknown", "Not registered", QueryError::NotInCopy.sentence())
                }
                None => (
                    "free",
                    "Available",
                    "This name is not registered. A registrar can register it for you.",
                ),
            };
            let title = display_name(&name);
            page(
                context,
                &title,
                "answer",
                typed,
                html! { article { (verdict(class, Some(badge), &title, sentence)) } },
            )
        }
        _ => {
            let items = [ObjectKind::Domain, ObjectKind::Host, ObjectKind::Registrar]
                .into_iter()
                .map(|kind| roots(&visible, kind))
                .find(|items| !items.is_empty());
            record(
                context,
                &visible,
                &items.unwrap_or_default(),
                Extent::Whole,
                typed,
                note.as_deref(),
            )
        }
    };
    Reply::new(HTML, body)
}

/// The host of a pasted URL or e-mail address.
fn host_of(text: &str) -> Option<String> {
    if !text.contains(['/', '@']) || text.contains(' ') {
        return None;
    }
    let with_scheme = if text.contains("://") { text.to_owned() } else { format!("http://{text}") };
    let url = Url::parse(text)
        .ok()
        .filter(|url| url.has_host())
        .or_else(|| Url::parse(&with_scheme).ok());
    let Some(url) = url else { return DomainName::of_url(text).map(|name| name.to_string()) };
    match url.host()? {
        Host::Ipv6(address) => Some(address.to_string()),
        host => Some(host.to_string()),
    }
}

/// Also gives the domain's name, where it is one that was found to be asked for.
async fn find(
    context: &mut QueryContext<'_>,
    text: &str,
) -> Result<(Option<DomainName>, RedactedRecord), QueryError> {
    let visible = find_any(context, text, PROJECTION).await;
    let name = DomainName::parse(text);
    let zones = context.service.zones();
    let meant = match (&visible, &name, &zones[..]) {
        // A name below a domain stands for that domain.
        (Err(QueryError::Unregistrable), Some(name), _) => {
            let mut above =
                std::iter::successors(Some(name.clone()), |name| DomainName::parse(name.parent()));
            above
                .find(|name| zones.iter().any(|zone| **zone == *name.parent()))
                .filter(|name| !zones.contains(name))
        }
        // So does a bare label, where only one zone can be meant.
        (Err(QueryError::Invalid(_)), Some(label), [zone]) if !label.contains('.') => {
            DomainName::parse(&format!("{label}.{zone}"))
        }
        _ => None,
    };
    match meant {
        Some(name) => {
            Ok((Some(name.clone()), context.ask(Ok(Query::Domain(name)), PROJECTION).await?))
        }
        None => Ok((name, visible?)),
    }
}

fn zones(context: &QueryContext) -> String {
    let zones: Vec<_> = context
        .service
        .zones()
        .iter()
        .take(12)
        .map(|zone| format!(".{}", display_name(zone)))
        .collect();
    if zones.is_empty() {
        String::new()
    } else {
        format!("This registry answers for names in {}.", zones.join(", "))
    }
}

fn front(context: &QueryContext) -> String {
    let content = html! {
        h1 { "Is a name taken, and who looks after it?" }
        p { "Type a name in any script, or paste a web address. " (zones(context)) }
        p {
            "Programs can ask by " a href={ (context.listener.base_path) "/rdap/help" } { "RDAP" }
            "."
        }
    };
    page(context, "Look up a domain", "front", "", content)
}
