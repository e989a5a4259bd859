//! What the HTTP interfaces have in common: requests, replies and links.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use url::{Url, form_urlencoded};

use crate::model::ObjectKind;
use crate::serve::ListenerSettings;
use crate::serve::context::QueryContext;
use crate::serve::disclosure::RedactedRecord;
use crate::serve::error::QueryError;

pub const TEXT: &str = "text/plain; charset=utf-8";
pub const HTML: &str = "text/html; charset=utf-8";
pub const XML: &str = "application/xml; charset=utf-8";
pub const RDAP: &str = "application/rdap+json";
pub const NO_SUCH_PATH: QueryError = QueryError::NotFound("There is nothing at this path.");

/// The parts of an HTTP request that an interface reads.
pub struct Request<'a> {
    pub method: &'a str,
    pub path: &'a str,
    pub query: &'a str,
    pub accept: &'a str,
    pub host: &'a str,
    /// It has an `Origin`.
    pub is_cross_site: bool,
    /// Of a POST.
    pub body: Option<&'a [u8]>,
}

/// An HTTP answer, before the headers that all answers share.
pub struct Reply {
    pub media: &'static str,
    pub body: String,
    /// Decides the status, and whether to try again.
    pub fault: Option<QueryError>,
    /// The methods of a path, where the request had another.
    pub allow: Option<&'static str>,
    /// It answers a browser that asks whether a script of another site may make a request.
    pub is_preflight: bool,
    /// Another site that the page may load a stylesheet from.
    pub style_origin: Option<String>,
}

impl Reply {
    pub fn new(media: &'static str, body: String) -> Self {
        Self { media, body, fault: None, allow: None, is_preflight: false, style_origin: None }
    }

    pub fn status(&self) -> u16 {
        match self {
            Self { is_preflight: true, .. } => 204,
            Self { allow: Some(_), .. } => 405,
            _ => self.fault.map_or(200, |fault| fault.details().0),
        }
    }

    /// A fault as plain text.
    pub fn of(fault: QueryError) -> Self {
        Self { fault: Some(fault), ..Self::new(TEXT, format!("{}\n", fault.sentence())) }
    }
}

impl Request<'_> {
    /// The first value of that name, in any letter case, decoded.
    pub fn parameter(&self, name: &str) -> Option<String> {
        let mut pairs = form_urlencoded::parse(self.query.as_bytes());
        pairs.find(|(key, _)| key.eq_ignore_ascii_case(name)).map(|(_, value)| value.into_owned())
    }
}

/// The site of a stylesheet's URL, or none if it is relative.
pub fn origin_of_stylesheet(css: &str) -> Result<Option<String>, QueryError> {
    let refusal = QueryError::Invalid("css takes an http, https or relative URL.");
    let here = Url::parse("http://here.invalid/").map_err(|_| refusal)?;
    let url = here.join(css).map_err(|_| refusal)?;
    let origin = url.origin().ascii_serialization();
    // The origin goes into a header, where a semicolon or a comma would begin another rule.
    let is_plain =
        origin.bytes().all(|byte| byte.is_ascii_alphanumeric() || b":/.-[]".contains(&byte));
    match Url::parse(css) {
        Ok(_) if is_plain && matches!(url.scheme(), "http" | "https") => Ok(Some(origin)),
        Err(_) if url.origin() == here.origin() => Ok(None),
        _ => Err(refusal),
    }
}

/// Makes the paths of objects.
#[derive(Clone, Copy)]
pub struct Links<'a> {
    listener: &'a ListenerSettings,
    visible: &'a RedactedRecord,
}

impl<'a> Links<'a> {
    pub fn new(context: &QueryContext<'a>, visible: &'a RedactedRecord) -> Self {
        Self { listener: context.listener, visible }
    }

    /// The same object in another `format`.
    pub fn to_format(self, kind: ObjectKind, key: &str, format: &str) -> String {
        let path = self.to(kind, key);
        format!("{path}{}format={format}", if path.contains('?') { '&' } else { '?' })
    }

    /// An object's path in the REST interface.
    pub fn to(&self, kind: ObjectKind, key: &str) -> String {
        let interface = if self.listener.rdap_at_root { "/rest" } else { "" };
        if kind == ObjectKind::Registrar {
            let path = self.path(interface, kind.noun(), &self.visible.registrar_key(key));
            return self.in_home(path);
        }
        self.in_home_if_needed(kind, self.path(interface, kind.noun(), key))
    }

    /// An object's path in RDAP. A contact's or registrar's `key` is its handle as an entity.
    pub fn in_rdap(&self, kind: ObjectKind, key: &str) -> String {
        let interface = if self.listener.rdap_at_root { "" } else { "/rdap" };
        match kind {
            ObjectKind::Domain => self.path(interface, "domain", key),
            ObjectKind::Host => {
                self.in_home_if_needed(kind, self.path(interface, "nameserver", key))
            }
            _ => self.in_home(self.path(interface, "entity", key)),
        }
    }

    fn path(&self, interface: &str, class: &str, key: &str) -> String {
        const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_');
        let key = utf8_percent_encode(key, ESCAPED);
        format!("{}{interface}/{class}/{key}", self.listener.base_path)
    }

    /// A domain's name says which database has it, and a merged record is of several.
    fn in_home_if_needed(&self, kind: ObjectKind, path: String) -> String {
        if kind == ObjectKind::Domain || self.visible.origin.is_merged {
            path
        } else {
            self.in_home(path)
        }
    }

    /// The path, with the TLD that leads to the record's database where there are several.
    fn in_home(&self, path: String) -> String {
        match &self.visible.origin.home {
            Some(tld) => format!("{path}?tld={tld}"),
            None => path,
        }
    }
}
