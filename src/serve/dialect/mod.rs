//! The interfaces: each parses its own queries, and renders what the desk shows it.

mod html;
mod icann;
mod ird;
mod item;
mod lines;
mod nz;
mod parties;
mod rdap;
mod record;
mod rest;
mod route;
mod sidn;
mod tree;
pub mod web;

use serde::Deserialize;

pub use html::STYLESHEET;
pub use route::route;

use super::desk::Visit;
use super::fault::Fault;
use crate::model::DomainName;
use crate::store::lookup::Query;
use crate::support::text::is_unprintable;

/// Of a whois listener.
#[derive(Clone, Copy, Default, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Dialect {
    #[default]
    Icann,
    Nz,
    Sidn,
}

impl Dialect {
    pub fn word(self) -> &'static str {
        match self {
            Dialect::Icann => "icann",
            Dialect::Nz => "nz",
            Dialect::Sidn => "sidn",
        }
    }

    pub async fn answer(self, visit: &mut Visit<'_>, line: &str) -> String {
        visit.interface = self.word();
        match self {
            Dialect::Icann => icann::answer(visit, line).await,
            Dialect::Nz => nz::answer(visit, line).await,
            Dialect::Sidn => sidn::answer_line(visit, line).await,
        }
    }
}

fn name(text: &str) -> Result<DomainName, Fault> {
    DomainName::parse(text).ok_or(Fault::Invalid("That is not a valid domain name."))
}

/// By name or by address.
fn host(text: &str) -> Result<Query, Fault> {
    text.parse().map(Query::Address).or_else(|_| name(text).map(Query::Host))
}

/// A handle or a registrar's name, without the quotes that it may have.
fn words(text: &str) -> Result<String, Fault> {
    let text = text.trim();
    let text =
        text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(text).trim();
    match text.is_empty()
        || text.len() > 512
        || text.contains(is_unprintable)
        || text.contains('\u{fffd}')
    {
        true => Err(Fault::Invalid("That is not a valid name or identifier.")),
        false => Ok(text.to_owned()),
    }
}
