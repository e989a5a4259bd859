//! The RESTful web service for domain name registration data (RWS-DNRD).

mod accept;
mod objects;

use self::accept::Media;
use super::item::{Extent, Item, query, roots};
use super::lines::Lines;
use super::tree::Node;
use super::web::{self, Links, NO_SUCH_PATH, Reply, Request};
use super::{html, icann};
use crate::model::{Domain, Host, ObjectKind, Registrar};
use crate::serve::context::QueryContext;
use crate::serve::disclosure::{ContactCard, RedactedRecord};
use crate::serve::error::QueryError;
use crate::store::lookup::Projection;

/// What a path asks for, of the object that it names.
#[derive(Clone, Copy, PartialEq)]
enum Part {
    Whole,
    /// The object alone, with references to the rest.
    Registration,
    Registrar,
    /// In one role, or in all.
    Contacts(Option<&'static str>),
}

fn part(kind: ObjectKind, steps: &[&str]) -> Option<Part> {
    let steps: Vec<_> = steps.iter().map(|step| step.to_ascii_lowercase()).collect();
    match (kind, &steps.iter().map(String::as_str).collect::<Vec<_>>()[..]) {
        (_, []) => Some(Part::Whole),
        (_, ["registration"]) => Some(Part::Registration),
        (_, ["registrar"]) => Some(Part::Registrar),
        (ObjectKind::Domain, ["contacts"]) => Some(Part::Contacts(None)),
        (ObjectKind::Domain, ["contacts", role]) => ["registrant", "admin", "tech", "billing"]
            .into_iter()
            .find(|known| known == role)
            .map(|role| Part::Contacts(Some(role))),
        _ => None,
    }
}

pub async fn answer(
    context: &mut QueryContext<'_>,
    request: &Request<'_>,
    kind: ObjectKind,
    key: &str,
    steps: &[&str],
) -> Reply {
    context.interface = "rest";
    let media = Media::choose(request.parameter("format").as_deref(), request.accept);
    if media == Ok(Media::Html) {
        context.use_web_tier();
    }
    let part = part(kind, steps);
    let query = media.and(part.ok_or(NO_SUCH_PATH)).and(query(kind, key));
    let media = media.unwrap_or(Media::Xml);
    let part = part.unwrap_or(Part::Whole);
    let projection = match media {
        Media::Text | Media::Html => Projection { roles: true, ..Projection::USUAL },
        Media::Xml | Media::Json => Projection { extras: &[], ..Projection::USUAL },
    };
    let projection = Projection { hosts: part == Part::Whole, ..projection };
    let visible = context.ask(query, projection).await.and_then(RedactedRecord::registered);
    let reply = visible.and_then(|visible| {
        Ok(render(context, media, &visible, &select(&visible, kind, part)?, part))
    });
    reply.unwrap_or_else(|fault| {
        let mut reply = Reply::of(fault);
        reply.body.extend(context.copy_notice().map(|notice| notice + "\n"));
        reply
    })
}

fn select<'a>(
    visible: &'a RedactedRecord,
    kind: ObjectKind,
    part: Part,
) -> Result<Vec<Item<'a>>, QueryError> {
    let roots = roots(visible, kind);
    let (items, missing): (Vec<_>, _) = match part {
        Part::Whole | Part::Registration => return Ok(roots),
        Part::Registrar => {
            let sponsors = |registrar: &&Registrar| {
                roots.iter().any(|root| match root {
                    Item::Domain(Domain { provenance, .. })
                    | Item::Host(Host { provenance, .. })
                    | Item::Contact(ContactCard { provenance, .. }) => {
                        provenance.registrar.as_ref() == Some(&registrar.handle)
                    }
                    Item::Registrar(_) => true,
                })
            };
            (
                visible.registrars.iter().filter(sponsors).map(Item::Registrar).collect(),
                QueryError::NotFound("Registrar not found."),
            )
        }
        Part::Contacts(role) => {
            let cards = visible
                .cards
                .iter()
                .filter(|card| !card.is_blank() && role.is_none_or(|role| card.role == Some(role)));
            let may_see = visible.tier.is_registered() && !visible.opted_out;
            (
                cards.map(Item::Contact).collect(),
                if may_see {
                    QueryError::NotFound("Contact not found.")
                } else {
                    QueryError::Forbidden
                },
            )
        }
    };
    if items.is_empty() { Err(missing) } else { Ok(items) }
}

/// The objects that those of the result refer to, each once.
fn additional<'a>(visible: &'a RedactedRecord, result: &[Item]) -> Vec<Item<'a>> {
    let mut items = Vec::new();
    if let [Item::Domain(_)] = result {
        // With no handle for the domain to refer to, only its role tells what a contact is.
        items.extend(
            visible.distinct_cards().filter(|card| card.handle.is_some()).map(Item::Contact),
        );
        let nameless =
            visible.cards.iter().filter(|card| card.handle.is_none() && !card.is_blank());
        items.extend(nameless.map(Item::Contact));
        items.extend(visible.hosts.iter().map(Item::Host));
    }
    if !matches!(result, [Item::Registrar(_), ..]) {
        items.extend(visible.registrars.iter().map(Item::Registrar));
    }
    items
}

fn render(
    context: &QueryContext,
    media: Media,
    visible: &RedactedRecord,
    result: &[Item],
    part: Part,
) -> Reply {
    let links = Links::new(context, visible);
    let extent = if part == Part::Whole { Extent::Whole } else { Extent::Registration };
    let more = if extent == Extent::Whole { additional(visible, result) } else { Vec::new() };
    let in_result = |item: &Item| {
        objects::node(links, visible, *item)
            .maybe_with("role", if let Item::Contact(card) = item { card.role } else { None })
    };
    let nodes = result.iter().map(in_result);
    let more_nodes = more.iter().map(|item| match item {
        Item::Contact(ContactCard { handle: None, .. }) => in_result(item),
        _ => objects::node(links, visible, *item),
    });
    let language = &context.settings().language;
    match media {
        Media::Xml => {
            let root = Node::new("rws")
                .with("xmlns", "urn:ietf:params:xml:ns:rws-1.0")
                .value("language", Some(language));
            let result = Node::new("result")
                .maybe_with("truncated", visible.truncated.then_some(true))
                .maybe_with("asOf", context.copied_at)
                .each(nodes);
            Reply::new(
                web::XML,
                root.child(result)
                    .child(Node::new("additional").each(more_nodes).filled())
                    .document(),
            )
        }
        Media::Json => {
            let result = nodes.map(|node| node.json()).collect::<Vec<_>>();
            let more = more_nodes.map(|node| node.json()).collect::<Vec<_>>();
            let mut root = serde_json::json!({
                "language": language,
                "result": result,
                "additional": more,
                "truncated": visible.truncated,
            });
            if let Some(time) = context.copied_at {
                root["asOf"] = time.to_string().into();
            }
            Reply::new("application/json", format!("{root}\n"))
        }
        Media::Html => {
            Reply::new(web::HTML, html::record(context, visible, result, extent, "", None))
        }
        Media::Text => {
            let mut out = Lines::default();
            for item in result {
                match item {
                    Item::Domain(domain) => icann::domain(&mut out, visible, domain, extent),
                    Item::Host(host) => icann::host(out.gap(), visible, host),
                    Item::Contact(card) => icann::contact(out.gap(), card),
                    Item::Registrar(registrar) => icann::registrar(out.gap(), registrar),
                }
            }
            if let Some(notice) = context.copy_notice() {
                out.gap().line(notice);
            }
            out.gap().prose("", &context.settings().terms);
            Reply::new(web::TEXT, out.0)
        }
    }
}
