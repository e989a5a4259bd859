//! RDAP: RFC 7480, 9082 and 9083, and as a setting ICANN's profile of February 2024.

mod jcard;
mod objects;
mod redaction;
mod request;

use serde_json::{Value, json};
use url::Url;

use self::objects::ObjectWriter;
use self::request::RdapRequest;
use super::web::{self, Links, NO_SUCH_PATH, Reply, Request};
use crate::model::Timestamp;
use crate::serve::dialect::parse;
use crate::serve::disclosure::RedactedRecord;
use crate::serve::error::QueryError;
use crate::serve::service::QueryContext;
use crate::store::lookup::{Projection, Query};

/// What the top of an answer is.
#[derive(Clone, Copy, PartialEq)]
enum Shape {
    Domain,
    NameServer,
    Entity,
    NameServers,
    Entities,
}

pub async fn answer(
    context: &mut QueryContext<'_>,
    request: &Request<'_>,
    steps: &[&str],
) -> Reply {
    context.interface = "rdap";
    // Any site may read these answers.
    if request.is_cross_site {
        context.treat_as_public();
    }
    let kind = steps.first().map(|step| step.to_ascii_lowercase()).unwrap_or_default();
    let outcome = match (kind.as_str(), steps.get(1..).unwrap_or_default()) {
        ("help", []) => None,
        (kind, key) => Some(ask(context, request, kind, key).await),
    };
    let rdap = RdapRequest::new(context, request);
    let (fault, body) = match outcome {
        None => (None, rdap.top(json!({}), None, help())),
        Some(Ok((shape, visible))) => (None, rdap.record(shape, visible.as_ref())),
        Some(Err(fault)) => {
            let (code, _, sentence) = fault.details();
            let title =
                hyper::StatusCode::from_u16(code).ok().and_then(|code| code.canonical_reason());
            // It has no notices, giving no data that the terms could be about.
            let conformance = rdap.conformance(false);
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
    context: &mut QueryContext<'_>,
    request: &Request<'_>,
    kind: &str,
    key: &[&str],
) -> Result<(Shape, Option<RedactedRecord>), QueryError> {
    let projection = Projection { roles: true, ..Projection::USUAL };
    let (shape, query) = match (kind, key) {
        ("domain", [name]) => (Shape::Domain, parse::name(name).map(Query::Domain)),
        ("nameserver", [name]) => (Shape::NameServer, parse::name(name).map(Query::Host)),
        ("entity", [handle]) => {
            (Shape::Entity, parse::handle_or_name(handle).map(Query::Registrar))
        }
        ("nameservers", []) => {
            let address = request.parameter("ip").ok_or(QueryError::Unsupported);
            (
                Shape::NameServers,
                address
                    .and_then(|ip| {
                        ip.trim()
                            .parse()
                            .map_err(|_| QueryError::Invalid("That is not an IP address."))
                    })
                    .map(Query::Address),
            )
        }
        ("entities", []) => (Shape::Entities, registrars(request)),
        ("domains", []) | ("ip" | "autnum", [_, ..]) => {
            (Shape::Domain, Err(QueryError::Unsupported))
        }
        ("domain" | "nameserver" | "entity", _) => {
            (Shape::Domain, Err(QueryError::Invalid("The path needs one name or handle.")))
        }
        _ => (Shape::Domain, Err(NO_SUCH_PATH)),
    };
    let mut visible = context.ask(query.clone(), projection).await;
    if let (Shape::Entity, Err(QueryError::NotFound(_)), Ok(Query::Registrar(handle))) =
        (shape, &visible, query)
        && context.caller.tier.is_registered()
    {
        visible = context.ask(Ok(Query::Contact(handle)), projection).await;
    }
    match visible.and_then(RedactedRecord::registered) {
        Err(QueryError::NotFound(_)) if matches!(shape, Shape::NameServers | Shape::Entities) => {
            Ok((shape, None))
        }
        visible => Ok((shape, Some(visible?))),
    }
}

fn registrars(request: &Request) -> Result<Query, QueryError> {
    let (name, handle) = (request.parameter("fn"), request.parameter("handle"));
    let text =
        parse::handle_or_name(name.as_ref().or(handle.as_ref()).ok_or(QueryError::Unsupported)?)?;
    match text.split_once('*') {
        None => Ok(Query::Registrar(text)),
        Some((start, "")) if name.is_some() && !start.is_empty() => {
            Ok(Query::RegistrarsBeginning(start.to_owned()))
        }
        Some(_) => Err(QueryError::Pattern),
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

impl RdapRequest<'_> {
    fn record(&self, shape: Shape, visible: Option<&RedactedRecord>) -> Value {
        let Some(visible) = visible else {
            let results = if shape == Shape::Entities {
                "entitySearchResults"
            } else {
                "nameserverSearchResults"
            };
            return self.top(json!({results: []}), None, Vec::new());
        };
        let mut writer = ObjectWriter {
            rdap: self,
            visible,
            links: Links::new(self.context, visible),
            redacted: Vec::new(),
        };
        let mut notices = Vec::new();
        let mut top = match (shape, &visible.domain, &visible.hosts[..], &visible.cards[..]) {
            (Shape::Domain, Some(domain), ..) => writer.domain(domain),
            (Shape::NameServer, _, [host], _) => writer.host(host, true),
            (Shape::Entity, _, _, [card]) => writer.contact(card, "$"),
            (Shape::Entity, ..) => visible
                .registrars
                .first()
                .map_or_else(|| json!({}), |registrar| writer.registrar_alone(registrar)),
            (Shape::Entities, ..) => {
                json!({"entitySearchResults": Vec::from_iter(visible.registrars.iter().map(|one| writer.registrar(one)))})
            }
            _ => {
                json!({"nameserverSearchResults": Vec::from_iter(visible.hosts.iter().map(|host| writer.host(host, true)))})
            }
        };
        if shape == Shape::Domain && self.context.settings().gtld_profile {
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
        if visible.truncated {
            let kind = "result set truncated due to excessive load";
            notices.push(json!({"title": "Search limit", "type": kind, "description": ["There are more results than one search gives."]}));
        }
        if !writer.redacted.is_empty() {
            top["redacted"] = writer.redacted.into();
        }
        let is_object = top.get("objectClassName").is_some();
        self.top(top, is_object.then_some(visible.as_of), notices)
    }

    fn conformance(&self, uses_redaction: bool) -> Value {
        let mut conformance = vec!["rdap_level_0"];
        if self.context.settings().gtld_profile {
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
        let settings = self.context.settings();
        // Help lists all that the server can use, and any other answer what it does use.
        let is_help = top == json!({});
        top["rdapConformance"] = self.conformance(is_help || top.get("redacted").is_some());
        let terms = settings.terms_url.as_ref().map_or_else(
            || format!("{}{}/#terms", self.site, self.context.listener.base_path),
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
