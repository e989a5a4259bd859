//! Why a query gets no record. No text here quotes the query, or tells anything of the database.

use crate::store::lookup::LookupError;

pub const NO_CONTACT: &str = "Contact not found.";
const NOT_IN_COPY: &str = "This name is not registered. This copy of the registry lacks reserved \
                           names, so it cannot tell whether the name can be had.";

/// Why a query gets no record. Each dialect has its own words or code for each.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum QueryError {
    Invalid(&'static str),
    TooLarge,
    ClientTimeout,
    /// A name outside the managed zones.
    Unmanaged,
    /// A zone itself, or a name too deep in one.
    Unregistrable,
    /// What it is that does not exist, as a sentence.
    NotFound(&'static str),
    Forbidden,
    SearchForbidden,
    /// A name that is not registered, in a copy that lacks the reserved ones.
    NotInCopy,
    Unacceptable,
    /// A kind of query that a protocol has, and we do not.
    Unsupported,
    /// A search pattern that we do not take.
    Pattern,
    TooFast,
    /// With the seconds until the next day.
    QuotaSpent(u32),
    TooManyConnections,
    Database(LookupError),
}

impl QueryError {
    /// Its HTTP status, a word for logs and metrics, and a sentence.
    pub fn details(self) -> (u16, &'static str, &'static str) {
        match self {
            QueryError::Invalid(why) => (400, "invalid", why),
            QueryError::TooLarge => (413, "invalid", "The query is too long."),
            QueryError::ClientTimeout => (408, "timeout", "The query did not arrive in time."),
            QueryError::Unmanaged => (404, "unmanaged", "This registry does not manage that name."),
            QueryError::Unregistrable => {
                (404, "unmanaged", "Names cannot be registered at that level.")
            }
            QueryError::NotFound(what) => (404, "not_found", what),
            QueryError::Forbidden => (403, "forbidden", "Contacts are not shown to the public."),
            QueryError::SearchForbidden => {
                (403, "forbidden", "Searches are not open to the public.")
            }
            QueryError::NotInCopy => (404, "not_found", NOT_IN_COPY),
            QueryError::Unacceptable => {
                (406, "invalid", "The forms on offer are XML, JSON, HTML and text.")
            }
            QueryError::Unsupported => {
                (501, "invalid", "This server does not answer that kind of query.")
            }
            QueryError::Pattern => (
                422,
                "invalid",
                "A pattern is the start of a name, then one asterisk, and perhaps whole labels.",
            ),
            QueryError::TooFast => (429, "refused", "Too many queries each second. Slow down."),
            QueryError::QuotaSpent(_) => {
                (429, "refused", "Too many queries today. Try again after 00:00 UTC.")
            }
            QueryError::TooManyConnections => {
                (429, "refused", "Too many connections. Try again shortly.")
            }
            QueryError::Database(_) => {
                (503, "error", "The registry cannot answer just now. Try again later.")
            }
        }
    }

    pub fn sentence(self) -> &'static str {
        self.details().2
    }

    /// Seconds.
    pub fn retry_after(self) -> Option<u32> {
        match self {
            QueryError::TooFast | QueryError::TooManyConnections => Some(1),
            QueryError::QuotaSpent(seconds) => Some(seconds),
            QueryError::Database(_) => Some(5),
            _ => None,
        }
    }
}
