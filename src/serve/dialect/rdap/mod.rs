//! RDAP: RFC 7480, 9082 and 9083, and as a setting ICANN's profile of February 2024.

mod jcard;
mod objects;
mod queries;
mod redaction;
mod request;

use serde_json::{Value, json};
use url::Url;

use self::objects::ObjectWriter;
use self::queries::{Class, Found};
use self::request::RdapRequest;
use super::web::{self, Links, Reply, Request};
use crate::model::Timestamp;
use crate::serve::context::QueryContext;
use crate::serve::disclosure::RedactedRecord;
use crate::serve::paging::Page;
use crate::store::lookup::MOST;

pub async fn answer(
    context: &mut QueryContext<'_>,
    request: &Request<'_>,
    steps: &[&str],
) -> Reply {
    (context.interface, context.is_query) = ("rdap", true);
    // Any site may read these answers.
    if request.is_cross_site {
        context.treat_as_public();
    }
    let kind = steps.first().map(|step| step.to_ascii_lowercase()).unwrap_or_default();
    let outcome = match (kind.as_str(), steps.get(1..).unwrap_or_default()) {
        ("help", []) => None,
        (kind, key) => Some(queries::ask(context, request, kind, key).await),
    };
    context.is_query &= !matches!(outcome, Some(Err(web::NO_SUCH_PATH)));
    let rdap = RdapRequest::new(context, request);
    let (fault, body) = match outcome {
        None => {
            let now = context.settings().gtld_profile.then(Timestamp::now);
            (None, rdap.top(json!({}), now, help(), &["redacted", "paging"]))
        }
        Some(Ok((class, Found::One(visible)))) => (None, rdap.one(class, &visible)),
        Some(Ok((class, Found::List(visible)))) => {
            let page = Page {
                results: Vec::from_iter(visible.map(|it| *it)),
                number: 1,
                next: None,
                total: None,
                has_gaps: false,
            };
            (None, rdap.results(class, &page))
        }
        Some(Ok((class, Found::Page(page)))) => (None, rdap.results(class, &page)),
        Some(Err(fault)) => {
            let (code, _, sentence) = fault.details();
            let title =
                hyper::StatusCode::from_u16(code).ok().and_then(|code| code.canonical_reason());
            let description: Vec<_> =
                [sentence.to_owned()].into_iter().chain(context.copy_notice()).collect();
            // It has no notices, giving no data that the terms could be about.
            let mut error = json!({"errorCode": code, "title": title, "description": description});
            error["rdapConformance"] = rdap.conformance(&[]);
            (Some(fault), error)
        }
    };
    Reply { fault, ..Reply::new(web::RDAP, to_text(&body)) }
}

fn to_text(body: &Value) -> String {
    // Room for a usual answer, which would otherwise be copied six times as it grows.
    let mut text = Vec::with_capacity(6 << 10);
    // Writing a value to memory cannot fail.
    let _ = serde_json::to_writer(&mut text, body);
    text.push(b'\n');
    String::from_utf8(text).unwrap_or_default()
}

fn help() -> Vec<Value> {
    let queries = [
        "domain/NAME",
        "nameserver/NAME",
        "entity/ID, by a registrar's IANA id or handle",
        "domains?name=PATTERN, such as exam* or exam*.example",
        "domains?nsLdhName=PATTERN",
        "domains?nsIp=ADDRESS",
        "nameservers?name=PATTERN",
        "nameservers?ip=ADDRESS",
        "entities?fn=NAME, by a registrar's name, which may end in *",
        "entities?handle=ID",
    ];
    vec![json!({"title": "Queries", "description": queries})]
}

impl RdapRequest<'_> {
    /// The objects of a record that are of the class. The first is at `root` in the answer.
    fn objects(&self, class: Class, visible: &RedactedRecord, root: String) -> Vec<Value> {
        let is_top = root == "$";
        let links = Links::new(self.context, visible);
        let mut writer =
            ObjectWriter { rdap: self, visible, links, root: root.clone(), redacted: Vec::new() };
        let mut objects = match (class, &visible.cards[..]) {
            (Class::Domain, _) => {
                visible.domain.iter().map(|it| writer.domain(it)).collect::<Vec<_>>()
            }
            (Class::NameServer, _) => {
                visible.hosts.iter().map(|host| writer.host(host, true)).collect()
            }
            (Class::Entity, [card]) => vec![writer.contact(card, &root)],
            (Class::Entity, _) if is_top => {
                visible.registrars.iter().take(1).map(|it| writer.registrar_alone(it)).collect()
            }
            (Class::Entity, _) => {
                visible.registrars.iter().map(|it| writer.registrar(it)).collect()
            }
        };
        if let Some(object) = objects.first_mut()
            && !writer.redacted.is_empty()
        {
            object["redacted"] = writer.redacted.into();
        }
        if let Some(server) = &self.context.settings().port43 {
            for object in &mut objects {
                object["port43"] = json!(server);
            }
        }
        objects
    }

    fn one(&self, class: Class, visible: &RedactedRecord) -> Value {
        let top = self.objects(class, visible, "$".to_owned()).pop().unwrap_or_else(|| json!({}));
        let extensions = Vec::from_iter(top.get("redacted").map(|_| "redacted"));
        self.top(top, Some(visible.as_of), self.profile_notices(class), &extensions)
    }

    fn results(&self, class: Class, page: &Page<RedactedRecord>) -> Value {
        let member = match class {
            Class::Domain => "domainSearchResults",
            Class::NameServer => "nameserverSearchResults",
            Class::Entity => "entitySearchResults",
        };
        let mut results = Vec::new();
        for visible in &page.results {
            results.extend(self.objects(class, visible, format!("$.{member}[{}]", results.len())));
        }
        let mut extensions =
            Vec::from_iter(results.iter().find_map(|it| it.get("redacted")).map(|_| "redacted"));
        let (mut top, mut notices) = (json!({member: results}), self.profile_notices(class));
        if page.next.is_some() || page.results.iter().any(|visible| visible.truncated) {
            let kind = "result set truncated due to excessive load";
            let description = ["There are more results than one search gives."];
            notices
                .push(json!({"title": "Search limit", "type": kind, "description": description}));
        }
        if page.has_gaps {
            let kind = "result set truncated due to unexplainable reasons";
            let description = ["A result that cannot be read is left out."];
            notices
                .push(json!({"title": "Missing result", "type": kind, "description": description}));
        }
        if let Some(total) = page.total {
            top["paging_metadata"]["totalCount"] = total.into();
        }
        if page.next.is_some() || page.number > 1 {
            top["paging_metadata"]["pageSize"] = MOST.into();
            top["paging_metadata"]["pageNumber"] = page.number.into();
        }
        if let Some(next) = &page.next {
            top["paging_metadata"]["links"] =
                json!([self.link("next", &self.with_cursor(&next.encode()), web::RDAP)]);
        }
        extensions.extend(top.get("paging_metadata").map(|_| "paging"));
        self.top(top, None, notices, &extensions)
    }

    fn profile_notices(&self, class: Class) -> Vec<Value> {
        if class != Class::Domain || !self.context.settings().gtld_profile {
            return Vec::new();
        }
        let codes =
            "For more information on domain status codes, please visit https://icann.org/epp";
        let form = "URL of the ICANN RDDS Inaccuracy Complaint Form: https://icann.org/wicf";
        vec![
            self.notice("Status Codes", codes, "glossary", "https://icann.org/epp"),
            self.notice("RDDS Inaccuracy Complaint Form", form, "help", "https://icann.org/wicf"),
        ]
    }

    /// Help lists all the `extensions` that the server can use, and any other answer those it uses.
    fn conformance(&self, extensions: &[&str]) -> Value {
        let mut conformance = vec!["rdap_level_0"];
        if self.context.settings().gtld_profile {
            conformance.extend([
                "icann_rdap_response_profile_1",
                "icann_rdap_technical_implementation_guide_1",
            ]);
        }
        conformance.extend(extensions);
        conformance.into()
    }

    /// Adds what only the topmost object has.
    fn top(
        &self,
        mut top: Value,
        as_of: Option<Timestamp>,
        mut notices: Vec<Value>,
        extensions: &[&str],
    ) -> Value {
        let settings = self.context.settings();
        top["rdapConformance"] = self.conformance(extensions);
        let terms = settings.terms_url.as_ref().map_or_else(
            || format!("{}{}/#terms", self.site, self.context.listener.base_path),
            Url::to_string,
        );
        notices.insert(
            0,
            self.notice("Terms of Service", &settings.terms, "terms-of-service", &terms),
        );
        notices.extend(
            self.context.copy_notice().map(|it| json!({"title": "Copy", "description": [it]})),
        );
        if as_of.is_some() {
            let mut events = top["events"].as_array_mut().map(std::mem::take).unwrap_or_default();
            events.extend(objects::event("last update of RDAP database", as_of));
            top["events"] = events.into();
        }
        top["notices"] = notices.into();
        top
    }
}
