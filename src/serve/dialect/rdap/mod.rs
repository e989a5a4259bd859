//! RDAP: RFC 7480, 9082 and 9083, and as a setting ICANN's profile of February 2024.

mod jcard;
mod objects;
mod queries;
mod redaction;
mod request;
mod response;

use hyper::StatusCode;

use self::objects::ObjectWriter;
use self::queries::{Class, Found};
use self::request::RdapRequest;
use self::response::{
    ErrorBody, Event, Help, Notice, Object, PagingMetadata, Response, Results, SearchResults,
};
use super::web::{self, Links, Reply, Request};
use crate::model::Timestamp;
use crate::serve::context::QueryContext;
use crate::serve::disclosure::RedactedRecord;
use crate::serve::error::QueryError;
use crate::serve::paging::Page;
use crate::store::lookup::MOST;

const QUERIES: [&str; 10] = [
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

pub async fn answer(
    context: &mut QueryContext<'_>,
    request: &Request<'_>,
    steps: &[&str],
) -> Reply {
    context.interface = "rdap";
    context.is_query = true;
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
    match outcome {
        None => reply(&rdap.help()),
        Some(Ok((class, Found::One(visible)))) => reply(&rdap.one(class, &visible)),
        Some(Ok((class, Found::List(visible)))) => {
            let results = visible.into_iter().map(|record| *record).collect();
            let page = Page { results, number: 1, next: None, total: None, has_gaps: false };
            reply(&rdap.results(class, &page))
        }
        Some(Ok((class, Found::Page(page)))) => reply(&rdap.results(class, &page)),
        Some(Err(fault)) => Reply { fault: Some(fault), ..reply(&rdap.error(fault)) },
    }
}

fn reply(body: &Response) -> Reply {
    // Room for a usual answer, which would otherwise be copied six times as it grows.
    let mut text = Vec::with_capacity(6 << 10);
    // Writing these types to memory cannot fail.
    let _ = serde_json::to_writer(&mut text, body);
    text.push(b'\n');
    Reply::new(web::RDAP, String::from_utf8(text).unwrap_or_default())
}

fn last_update(date: Timestamp) -> Event {
    Event { action: "last update of RDAP database", date }
}

impl<'a> RdapRequest<'a> {
    fn help(&'a self) -> Response<'a> {
        let mut events = Vec::new();
        if self.context.settings().gtld_profile {
            events.push(last_update(Timestamp::now()));
        }
        Response::Help(Help {
            events,
            notices: self.notices(vec![Notice::new("Queries", QUERIES)]),
            rdap_conformance: self.conformance(&["redacted", "paging"]),
        })
    }

    fn error(&self, fault: QueryError) -> Response<'a> {
        let (error_code, _, sentence) = fault.details();
        let mut description = vec![sentence.to_owned()];
        description.extend(self.context.copy_notice());
        Response::Error(ErrorBody {
            description,
            error_code,
            rdap_conformance: self.conformance(&[]),
            title: StatusCode::from_u16(error_code).ok().and_then(|code| code.canonical_reason()),
        })
    }

    /// The objects of a record that are of the class. The first is at `root` in the answer.
    fn objects(&'a self, class: Class, visible: &'a RedactedRecord, root: &str) -> Vec<Object<'a>> {
        let links = Links::new(self.context, visible);
        let mut writer = ObjectWriter {
            rdap: self,
            visible,
            links,
            root: root.to_owned(),
            redacted: Vec::new(),
        };
        let mut objects: Vec<_> = match (class, &visible.cards[..]) {
            (Class::Domain, _) => {
                visible.domain.iter().map(|domain| Object::Domain(writer.domain(domain))).collect()
            }
            (Class::NameServer, _) => {
                visible.hosts.iter().map(|host| Object::NameServer(writer.host(host))).collect()
            }
            (Class::Entity, [card]) => vec![Object::Entity(writer.contact(card, root))],
            (Class::Entity, _) if root == "$" => {
                let first = visible.registrars.iter().take(1);
                first.map(|registrar| Object::Entity(writer.registrar_alone(registrar))).collect()
            }
            (Class::Entity, _) => {
                let all = visible.registrars.iter();
                all.map(|registrar| Object::Entity(writer.registrar(registrar))).collect()
            }
        };
        if let Some(object) = objects.first_mut() {
            object.common().redacted = writer.redacted;
        }
        for object in &mut objects {
            object.common().port43 = self.context.settings().port43.as_ref();
        }
        objects
    }

    fn one(&'a self, class: Class, visible: &'a RedactedRecord) -> Response<'a> {
        let notices = self.notices(self.profile_notices(class));
        let Some(mut object) = self.objects(class, visible, "$").pop() else {
            let events = vec![last_update(visible.as_of)];
            return Response::Help(Help {
                events,
                notices,
                rdap_conformance: self.conformance(&[]),
            });
        };
        object.events().push(last_update(visible.as_of));
        let common = object.common();
        let extensions: &[_] = if common.redacted.is_empty() { &[] } else { &["redacted"] };
        common.rdap_conformance = self.conformance(extensions);
        common.notices = notices;
        Response::Object(Box::new(object))
    }

    fn results(&'a self, class: Class, page: &'a Page<RedactedRecord>) -> Response<'a> {
        let member = match class {
            Class::Domain => "domainSearchResults",
            Class::NameServer => "nameserverSearchResults",
            Class::Entity => "entitySearchResults",
        };
        let mut objects = Vec::new();
        for visible in &page.results {
            let root = format!("$.{member}[{}]", objects.len());
            objects.extend(self.objects(class, visible, &root));
        }
        let mut notices = self.profile_notices(class);
        if page.next.is_some() || page.results.iter().any(|visible| visible.truncated) {
            notices.push(Notice {
                kind: Some("result set truncated due to excessive load"),
                ..Notice::new("Search limit", ["There are more results than one search gives."])
            });
        }
        if page.has_gaps {
            notices.push(Notice {
                kind: Some("result set truncated due to unexplainable reasons"),
                ..Notice::new("Missing result", ["A result that cannot be read is left out."])
            });
        }
        let paging_metadata = self.paging(page);
        let mut extensions = Vec::new();
        if objects.iter_mut().any(|object| !object.common().redacted.is_empty()) {
            extensions.push("redacted");
        }
        if !paging_metadata.is_empty() {
            extensions.push("paging");
        }
        Response::Search(SearchResults {
            results: match class {
                Class::Domain => Results::Domains(objects),
                Class::NameServer => Results::NameServers(objects),
                Class::Entity => Results::Entities(objects),
            },
            notices: self.notices(notices),
            paging_metadata,
            rdap_conformance: self.conformance(&extensions),
        })
    }

    fn paging(&'a self, page: &Page<RedactedRecord>) -> PagingMetadata<'a> {
        let mut paging = PagingMetadata { total_count: page.total, ..PagingMetadata::default() };
        if page.next.is_some() || page.number > 1 {
            paging.page_size = Some(MOST);
            paging.page_number = Some(page.number);
        }
        if let Some(next) = &page.next {
            paging.links.push(self.link("next", self.with_cursor(&next.encode()), web::RDAP));
        }
        paging
    }

    fn profile_notices(&'a self, class: Class) -> Vec<Notice<'a>> {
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
    fn conformance(&self, extensions: &[&'static str]) -> Vec<&'static str> {
        let mut conformance = vec!["rdap_level_0"];
        if self.context.settings().gtld_profile {
            conformance.extend([
                "icann_rdap_response_profile_1",
                "icann_rdap_technical_implementation_guide_1",
            ]);
        }
        conformance.extend(extensions);
        conformance
    }

    /// An answer's `own` notices, between those that every answer has.
    fn notices(&'a self, own: Vec<Notice<'a>>) -> Vec<Notice<'a>> {
        let settings = self.context.settings();
        let url = match &settings.terms_url {
            Some(url) => url.to_string(),
            None => format!("{}{}/#terms", self.site, self.context.listener.base_path),
        };
        let mut notices =
            vec![self.notice("Terms of Service", &settings.terms, "terms-of-service", &url)];
        notices.extend(own);
        if let Some(sentence) = self.context.copy_notice() {
            notices.push(Notice::new("Copy", [sentence]));
        }
        notices
    }
}
