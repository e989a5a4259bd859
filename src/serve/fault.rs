//! Why a query gets no record. No text here quotes the query, or tells anything of the database.

use crate::store::lookup::Trouble;

/// Why a query gets no record. Each dialect has its own words or code for each.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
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
    Unacceptable,
    /// A kind of query that a protocol has, and we do not.
    Unsupported,
    /// A search pattern that we do not take.
    Pattern,
    TooFast,
    /// With the seconds until the next day.
    QuotaSpent(u32),
    Crowded,
    Database(Trouble),
}

impl Fault {
    /// Its HTTP status, a word for logs and metrics, and a sentence.
    pub fn facts(self) -> (u16, &'static str, &'static str) {
        match self {
            Fault::Invalid(why) => (400, "invalid", why),
            Fault::TooLarge => (413, "invalid", "The query is too long."),
            Fault::ClientTimeout => (408, "timeout", "The query did not arrive in time."),
            Fault::Unmanaged => (404, "unmanaged", "This registry does not manage that name."),
            Fault::Unregistrable => (404, "unmanaged", "Names cannot be registered at that level."),
            Fault::NotFound(what) => (404, "not_found", what),
            Fault::Forbidden => (403, "forbidden", "Contacts are not shown to the public."),
            Fault::Unacceptable => {
                (406, "invalid", "The forms on offer are XML, JSON, HTML and text.")
            }
            Fault::Unsupported => {
                (501, "invalid", "This server does not answer that kind of query.")
            }
            Fault::Pattern => {
                (422, "invalid", "A pattern is the start of a name, and one final asterisk.")
            }
            Fault::TooFast => (429, "refused", "Too many queries each second. Slow down."),
            Fault::QuotaSpent(_) => {
                (429, "refused", "Too many queries today. Try again after 00:00 UTC.")
            }
            Fault::Crowded => (429, "refused", "Too many connections. Try again shortly."),
            Fault::Database(_) => {
                (503, "error", "The registry cannot answer just now. Try again later.")
            }
        }
    }

    pub fn sentence(self) -> &'static str {
        self.facts().2
    }

    /// Seconds.
    pub fn retry_after(self) -> Option<u32> {
        match self {
            Fault::TooFast | Fault::Crowded => Some(1),
            Fault::QuotaSpent(seconds) => Some(seconds),
            Fault::Database(_) => Some(5),
            _ => None,
        }
    }
}
