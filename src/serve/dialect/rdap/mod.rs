//! RDAP: RFC 7480, 9082 and 9083, and as a setting ICANN's profile of February 2024.

mod context;
mod jcard;
mod objects;
mod redaction;

use serde_json::{Value, json};
use url::Url;

use self::context::Context;
use self::objects::Writer;
use super::web::{self, Links, NO_SUCH_PATH, Reply, Request};
use crate::model::Timestamp;
use crate::serve::desk::Visit;
use crate::serve::dialect::parse;
use crate::serve::disclosure::Shown;
use crate::serve::fault::Fault;
use crate::store::lookup::{Query, Wants};

/// What the top of an answer is.
#[derive(Clone, Copy, PartialEq)]
enum Shape {
    Domain,
    NameServer,
    Entity,
    NameServers,
    Entities,
}

pub async fn answer(visit: &mut Visit<'_>, request: &Request<'_>, steps: &[&str]) -> Reply {
    visit.interface = "rdap";
    // Any site may read these answers.
    if request.is_cross_site {
        visit.distrust();
    }
    let kind = steps.first().map(|step| step.to_ascii_lowercase()).unwrap_or_default();
    let outcome = match (kind.as_str(), steps.get(1..).unwrap_or_default()) {
        ("help", []) => None,
        (kind, key) => Some(ask(visit, request, kind, key).await),
    };
    let context = Context::new(visit, request);
    let (fault, body) = match outcome {
        None => (None, context.top(json!({}), None, help())),
        Some(Ok((shape, shown))) => (None, context.record(shape, shown.as_ref())),
        Some(Err(fault)) => {
            let (code, _, sentence) = fault.facts();
            let title =
                hyper::StatusCode::from_u16(code).ok().and_then(|code| code.canonical_reason());
            // It has no notices, giving no data that the terms could be about.
            let conformance = context.conformance(false);
            (
                Some(fault),
                json!({"rdapConformance": conformance, "errorCode": code, "title": title, "description": [sentence]}),
            )
        }
    };
    Reply { fault, ..Reply::new(web::RDAP, format!("{body}\n")) }
}

/// A search that finds nothing has no record, and is no fault.
async fn ask(
    visit: &mut Visit<'_>,
    request: &Request<'_>,
    kind: &str,
    key: &[&str],
) -> Result<(Shape, Option<Shown>), Fault> {
    let wants = Wants { roles: true, ..Wants::USUAL };
    let (shape, query) = match (kind, key) {
        ("domain", [name]) => (Shape::Domain, parse::name(name).map(Query::Domain)),
        ("nameserver", [name]) => (Shape::NameServer, parse::name(name).map(Query::Host)),
        ("entity", [handle]) => {
            (Shape::Entity, parse::handle_or_name(handle).map(Query::Registrar))
        }
        ("nameservers", []) => {
            let address = request.parameter("ip").ok_or(Fault::Unsupported);
            (
                Shape::NameServers,
                address
                    .and_then(|ip| {
                        ip.trim().parse().map_err(|_| Fault::Invalid("That is not an IP address."))
                    })
                    .map(Query::Address),
            )
        }
        ("entities", []) => (Shape::Entities, registrars(request)),
        ("domains", []) | ("ip" | "autnum", [_, ..]) => (Shape::Domain, Err(Fault::Unsupported)),
        ("domain" | "nameserver" | "entity", _) => {
            (Shape::Domain, Err(Fault::Invalid("The path needs one name or handle.")))
        }
        _ => (Shape::Domain, Err(NO_SUCH_PATH)),
    };
    let mut shown = visit.ask(query.clone(), wants).await;
    if let (Shape::Entity, Err(Fault::NotFound(_)), Ok(Query::Registrar(handle))) =
        (shape, &shown, query)
        && visit.caller.tier.is_registered()
    {
        shown = visit.ask(Ok(Query::Contact(handle)), wants).await;
    }
    match shown.and_then(Shown::registered) {
        Err(Fault::NotFound(_)) if matches!(shape, Shape::NameServers | Shape::Entities) => {
            Ok((shape, None))
        }
        shown => Ok((shape, Some(shown?))),
    }
}

fn registrars(request: &Request) -> Result<Query, Fault> {
    let (name, handle) = (request.parameter("fn"), request.parameter("handle"));
    let text = parse::handle_or_name(name.as_ref().or(handle.as_ref()).ok_or(Fault::Unsupported)?)?;
    match text.split_once('*') {
        None => Ok(Query::Registrar(text)),
        Some((start, "")) if name.is_some() && !start.is_empty() => {
            Ok(Query::RegistrarsBeginning(start.to_owned()))
        }
        Some(_) => Err(Fault::Pattern),
    }
}

fn help() -> Vec<Value> {
    let queries = [
        "domain/NAME",
        "nameserver/NAME",
        "entity/ID, by a registrar's IANA id or handle",
        "nameservers?ip=ADDRESS",
        "entities?fn=NAME, by a registrar's name, which may end in *",
        "entities?handle=ID",
    ];
    vec![json!({"title": "Queries", "description": queries})]
}

impl Context<'_> {
    fn record(&self, shape: Shape, shown: Option<&Shown>) -> Value {
        let Some(shown) = shown else {
            let results = if shape == Shape::Entities {
                "entitySearchResults"
            } else {
                "nameserverSearchResults"
            };
            return self.top(json!({results: []}), None, Vec::new());
        };
        let mut writer = Writer {
            context: self,
            shown,
            links: Links::new(self.visit, shown),
            redacted: Vec::new(),
        };
        let mut notices = Vec::new();
        let mut top = match (shape, &shown.domain, &shown.hosts[..], &shown.cards[..]) {
            (Shape::Domain, Some(domain), ..) => writer.domain(domain),
            (Shape::NameServer, _, [host], _) => writer.host(host, true),
            (Shape::Entity, _, _, [card]) => writer.contact(card, "$"),
            (Shape::Entity, ..) => shown
                .registrars
                .first()
                .map_or_else(|| json!({}), |registrar| writer.registrar_alone(registrar)),
            (Shape::Entities, ..) => {
                json!({"entitySearchResults": Vec::from_iter(shown.registrars.iter().map(|one| writer.registrar(one)))})
            }
            _ => {
                json!({"nameserverSearchResults": Vec::from_iter(shown.hosts.iter().map(|host| writer.host(host, true)))})
            }
        };
        if shape == Shape::Domain && self.visit.settings().gtld_profile {
            let codes =
                "For more information on domain status codes, please visit https://icann.org/epp";
            let form = "URL of the ICANN RDDS Inaccuracy Complaint Form: https://icann.org/wicf";
            notices.push(self.notice("Status Codes", codes, "glossary", "https://icann.org/epp"));
            notices.push(self.notice(
                "RDDS Inaccuracy Complaint Form",
                form,
                "help",
                "https://icann.org/wicf",
            ));
        }
        if shown.truncated {
            let kind = "result set truncated due to excessive load";
            notices.push(json!({"title": "Search limit", "type": kind, "description": ["There are more results than one search gives."]}));
        }
        if !writer.redacted.is_empty() {
            top["redacted"] = writer.redacted.into();
        }
        let is_object = top.get("objectClassName").is_some();
        self.top(top, is_object.then_some(shown.as_of), notices)
    }

    fn conformance(&self, uses_redaction: bool) -> Value {
        let mut conformance = vec!["rdap_level_0"];
        if self.visit.settings().gtld_profile {
            conformance.extend([
                "icann_rdap_response_profile_1",
                "icann_rdap_technical_implementation_guide_1",
            ]);
        }
        conformance.extend(uses_redaction.then_some("redacted"));
        conformance.into()
    }

    /// Adds what only the topmost object has.
    fn top(&self, mut top: Value, as_of: Option<Timestamp>, mut notices: Vec<Value>) -> Value {
        let settings = self.visit.settings();
        // Help lists all that the server can use, and any other answer what it does use.
        let is_help = top == json!({});
        top["rdapConformance"] = self.conformance(is_help || top.get("redacted").is_some());
        let terms = settings.terms_url.as_ref().map_or_else(
            || format!("{}{}/#terms", self.site, self.visit.listener.base_path),
            Url::to_string,
        );
        notices.insert(
            0,
            self.notice("Terms of Service", &settings.terms, "terms-of-service", &terms),
        );
        if let Some(time) = as_of.or((is_help && settings.gtld_profile).then(Timestamp::now)) {
            let mut events = top["events"].take().as_array().cloned().unwrap_or_default();
            events.extend(objects::event("last update of RDAP database", Some(time)));
            top["events"] = events.into();
        }
        top["notices"] = notices.into();
        top
    }
}
