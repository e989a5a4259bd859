//! A search over every database, one page at a time.

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;

use super::error::QueryError;
use super::origin::RoutedResult;
use super::router::ZoneRouter;
use crate::model::DomainName;
use crate::store::lookup::{LookupError, MOST, Projection, Query, Search};
use crate::support::text::is_unprintable;

/// A search with more results than this is not counted.
const MOST_COUNTED: usize = 10_000;

/// Where a page begins. It holds nothing that the page before did not show.
#[derive(Clone)]
pub struct Cursor {
    pub page: u32,
    backend: usize,
    after: String,
}

/// The results of one page, in the order of their databases and names.
pub struct Page<T> {
    pub results: Vec<T>,
    pub number: u32,
    pub next: Option<Cursor>,
    pub total: Option<usize>,
    /// A result was left out, because its rows contradict each other.
    pub has_gaps: bool,
}

/// A request for one page.
pub struct PageRequest {
    pub search: Search,
    pub cursor: Cursor,
    pub wants_total: bool,
}

impl Cursor {
    pub const START: Self = Self { page: 1, backend: 0, after: String::new() };

    pub fn parse(text: &str) -> Option<Self> {
        let text = String::from_utf8(BASE64_URL_SAFE_NO_PAD.decode(text).ok()?).ok()?;
        let [page, backend, after] = text.splitn(3, ' ').collect::<Vec<_>>().try_into().ok()?;
        let is_name = !after.contains(is_unprintable) && DomainName::parse(after).is_some();
        is_name.then_some(Self {
            page: page.parse().ok()?,
            backend: backend.parse().ok()?,
            after: after.to_owned(),
        })
    }

    pub fn encode(&self) -> String {
        BASE64_URL_SAFE_NO_PAD.encode(format!("{} {} {}", self.page, self.backend, self.after))
    }
}

impl ZoneRouter {
    /// Each object shows one committed state, and the page as a whole need not.
    pub async fn search(
        &self,
        request: &PageRequest,
        projection: Projection,
    ) -> Result<Page<(Query, RoutedResult)>, QueryError> {
        let PageRequest { search, cursor, wants_total } = request;
        let mut names = self.list(search, cursor, MOST + 1).await?;
        let mut page = Page {
            results: Vec::new(),
            number: cursor.page,
            next: None,
            total: None,
            has_gaps: false,
        };
        if names.len() > MOST {
            names.truncate(MOST);
            page.next = names.last().map(|(_, next)| next.clone());
        }
        for (name, place) in names {
            let query = if search.finds_hosts() { Query::Host(name) } else { Query::Domain(name) };
            match self.ask(&self.backends[place.backend], &query, projection).await {
                // It must not keep the pages after it out of reach.
                Err(QueryError::Database(LookupError::Unreadable)) => page.has_gaps = true,
                Err(fault) => return Err(fault),
                Ok(answer) => {
                    if answer.found.has(&query) {
                        page.results.push((query, answer));
                    }
                }
            }
        }
        if *wants_total {
            let total = self.list(search, &Cursor::START, MOST_COUNTED + 1).await?.len();
            page.total = (total <= MOST_COUNTED).then_some(total);
        }
        Ok(page)
    }

    /// Each name, with the cursor of a page that follows it.
    async fn list(
        &self,
        search: &Search,
        from: &Cursor,
        most: usize,
    ) -> Result<Vec<(DomainName, Cursor)>, QueryError> {
        let mut names = Vec::new();
        let page = from.page.saturating_add(1);
        for (at, backend) in self.backends.iter().enumerate().skip(from.backend) {
            let mut after = if at == from.backend { from.after.clone() } else { String::new() };
            while names.len() < most {
                let batch = backend.search(search, &after, most).await?;
                let is_last = batch.len() < most;
                for found in batch {
                    after = found.sort_key;
                    // A database may hold TLDs that it does not answer for.
                    let is_served = search.finds_hosts()
                        || match self.route(&found.name).await {
                            Err(QueryError::Unmanaged) => false,
                            other => std::ptr::eq(other?, backend),
                        };
                    if is_served {
                        names
                            .push((found.name, Cursor { page, backend: at, after: after.clone() }));
                    }
                }
                if is_last {
                    break;
                }
            }
        }
        names.truncate(most);
        Ok(names)
    }
}
