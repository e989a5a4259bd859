//! The front page, and the answer to whatever is typed into its box.

use maud::html;
use url::{Host, Url};

use super::record::{display_name, verdict};
use super::{page, record};
use crate::model::DomainName;
use crate::serve::desk::Visit;
use crate::serve::dialect::item::roots;
use crate::serve::dialect::record::guess;
use crate::serve::dialect::web::{HTML, Reply, Request};
use crate::serve::disclosure::Shown;
use crate::serve::fault::Fault;
use crate::store::lookup::{Query, Wants};

const WANTS: Wants = Wants { roles: true, ..Wants::USUAL };

pub async fn search(visit: &mut Visit<'_>, request: &Request<'_>) -> Reply {
    visit.reads_html();
    let typed = request.parameter("q").unwrap_or_default();
    let typed = typed.trim();
    if typed.is_empty() {
        return Reply::new(HTML, front(visit));
    }
    let text = host_of(typed).unwrap_or_else(|| typed.to_owned());
    let (name, shown) = match find(visit, &text).await {
        Ok(found) => found,
        Err(fault) => {
            let heading = if matches!(fault.facts().0, 400..=404) {
                "Nothing found"
            } else {
                "No answer just now"
            };
            let content = html! { article {
                (verdict("unknown", None, heading, fault.sentence()))
                @if fault == Fault::Unmanaged { p.note { (zones(visit)) } }
            } };
            return Reply {
                fault: Some(fault),
                ..Reply::new(HTML, page(visit, heading, "answer", typed, content))
            };
        }
    };
    // `www.` and the like were dropped on the way.
    let asked = DomainName::parse(&text)
        .filter(|asked| name.as_ref().is_some_and(|name| name.covers(asked)));
    let note = asked.map(|asked| format!("{} is part of this domain.", display_name(&asked)));
    let body = match name {
        Some(name) if shown.is_of_no_domain => {
            let (class, badge, sentence) = match shown.reserved {
                Some(_) => (
                    "reserved",
                    "Reserved",
                    "This name is not registered, but the registry keeps it from being taken.",
                ),
                None => (
                    "free",
                    "Available",
                    "This name is not registered. A registrar can register it for you.",
                ),
            };
            let title = display_name(&name);
            page(
                visit,
                &title,
                "answer",
                typed,
                html! { article { (verdict(class, Some(badge), &title, sentence)) } },
            )
        }
        _ => {
            let items = ["domain", "host", "registrar"]
                .into_iter()
                .map(|kind| roots(&shown, kind))
                .find(|items| !items.is_empty());
            record(visit, &shown, &items.unwrap_or_default(), true, typed, note.as_deref())
        }
    };
    Reply::new(HTML, body)
}

/// The host of a pasted URL or e-mail address.
fn host_of(text: &str) -> Option<String> {
    if !text.contains(['/', '@']) || text.contains(' ') {
        return None;
    }
    let url = Url::parse(text)
        .ok()
        .filter(|url| url.has_host())
        .or_else(|| Url::parse(&format!("http://{text}")).ok());
    match url?.host()? {
        Host::Ipv6(address) => Some(address.to_string()),
        host => Some(host.to_string()),
    }
}

/// Also gives the domain's name, where it is one that was found to be asked for.
async fn find(visit: &mut Visit<'_>, text: &str) -> Result<(Option<DomainName>, Shown), Fault> {
    let (shown, name, zones) =
        (guess(visit, text, WANTS).await, DomainName::parse(text), visit.desk.zones());
    let meant = match (&shown, &name, &zones[..]) {
        // A name below a domain stands for that domain.
        (Err(Fault::Unregistrable), Some(name), _) => {
            let mut above =
                std::iter::successors(Some(name.clone()), |name| DomainName::parse(name.parent()));
            above
                .find(|name| zones.iter().any(|zone| **zone == *name.parent()))
                .filter(|name| !zones.contains(name))
        }
        // So does a bare label, where only one zone can be meant.
        (Err(Fault::Invalid(_)), Some(label), [zone]) if !label.contains('.') => {
            DomainName::parse(&format!("{label}.{zone}"))
        }
        _ => None,
    };
    match meant {
        Some(name) => Ok((Some(name.clone()), visit.ask(Ok(Query::Domain(name)), WANTS).await?)),
        None => Ok((name, shown?)),
    }
}

fn zones(visit: &Visit) -> String {
    let zones: Vec<_> =
        visit.desk.zones().iter().take(12).map(|zone| format!(".{}", display_name(zone))).collect();
    if zones.is_empty() {
        String::new()
    } else {
        format!("This registry answers for names in {}.", zones.join(", "))
    }
}

fn front(visit: &Visit) -> String {
    let content = html! {
        h1 { "Is a name taken, and who looks after it?" }
        p { "Type a name in any script, or paste a web address. " (zones(visit)) }
        p { "Programs can ask by " a href={ (visit.listener.base_path) "/rdap/help" } { "RDAP" } "." }
    };
    page(visit, "Look up a domain", "front", "", content)
}
