//! The request that an answer is for, and the links that depend on it.

use url::{Url, form_urlencoded};

use super::response::{Notice, WebLink};
use crate::serve::context::QueryContext;
use crate::serve::dialect::web::Request;

/// What every answer needs to know of its request.
pub struct RdapRequest<'a> {
    pub context: &'a QueryContext<'a>,
    /// The scheme and host.
    pub site: String,
    /// The URL that was asked for.
    pub url: String,
}

impl<'a> RdapRequest<'a> {
    pub fn new(context: &'a QueryContext<'a>, request: &Request) -> Self {
        let scheme = if context.listener.key.is_some() { "https" } else { "http" };
        let asked = || Url::parse(&format!("{scheme}://{}", request.host)).ok();
        let site = context
            .listener
            .url
            .clone()
            .or_else(asked)
            .map(|url| url.origin().ascii_serialization());
        let site = site.unwrap_or_else(|| format!("{scheme}://{}", context.listener.address));
        let url = format!(
            "{site}{}{}{}",
            request.path,
            if request.query.is_empty() { "" } else { "?" },
            request.query
        );
        Self { context, site, url: Url::parse(&url).map_or(url, String::from) }
    }

    /// The URL that was asked for, at another page.
    pub fn with_cursor(&self, cursor: &str) -> String {
        let (path, query) = self.url.split_once('?').unwrap_or((&self.url, ""));
        let kept = form_urlencoded::parse(query.as_bytes())
            .filter(|(name, _)| !name.eq_ignore_ascii_case("cursor"));
        let mut query = form_urlencoded::Serializer::new(String::new());
        format!("{path}?{}", query.extend_pairs(kept).append_pair("cursor", cursor).finish())
    }

    /// A link from the URL that was asked for.
    pub fn link(&'a self, rel: &'static str, href: String, media: &'static str) -> WebLink<'a> {
        WebLink { href, rel, media, value: self.url.as_str().into() }
    }

    /// A notice that links to a web page.
    pub fn notice(
        &'a self,
        title: &'static str,
        text: &'a str,
        rel: &'static str,
        href: &str,
    ) -> Notice<'a> {
        let links = vec![self.link(rel, href.to_owned(), "text/html")];
        Notice { links, ..Notice::new(title, text.lines()) }
    }
}
