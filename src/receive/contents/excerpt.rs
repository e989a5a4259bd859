//! Named objects as they were escrowed, with those that they refer to.

use std::collections::BTreeSet;
use std::fmt;

use anyhow::{Result, anyhow};
use chrono::NaiveDate;
use serde::Serialize;

use super::entry::Entry;
use super::registry::{Day, Registry};
use crate::model::{Domain, DomainName, ObjectKind};
use crate::receive::keys::Keys;
use crate::receive::repository::Repository;
use crate::support::failure::{Failure, Stage};
use crate::support::text::printable;

/// The report of `show`.
#[derive(Serialize)]
pub struct Excerpt {
    tlds: Vec<TldExcerpt>,
    #[serde(skip)]
    pub failures: Vec<Failure>,
}

#[derive(Serialize)]
struct TldExcerpt {
    tld: DomainName,
    #[serde(flatten)]
    day: Day,
    objects: Vec<Entry>,
    /// What the named objects refer to, and the sets do not have.
    missing: Vec<String>,
}

/// A name, a handle or a ROID that was asked for.
struct Query<'a> {
    text: &'a str,
    name: Option<DomainName>,
    is_found: bool,
}

impl Query<'_> {
    fn matches(&self, kind: ObjectKind, key: &str, roid: Option<&str>) -> bool {
        let is_name =
            matches!(kind, ObjectKind::Domain | ObjectKind::Host | ObjectKind::ReservedName);
        is_name && self.name.as_deref() == Some(key)
            || [Some(key), roid].into_iter().flatten().any(|it| it.eq_ignore_ascii_case(self.text))
    }
}

impl Excerpt {
    /// Looks in the TLDs that the names lie in, or in all of them for a handle or an outside host.
    pub fn read(
        repository: &mut Repository,
        keys: &Keys,
        only: Option<&DomainName>,
        names: &[String],
        as_of: Option<NaiveDate>,
    ) -> Result<Self> {
        let queries = names.iter().map(|text| Query {
            text: text.trim(),
            name: DomainName::parse(text),
            is_found: false,
        });
        let mut queries: Vec<_> = queries.collect();
        let mut tlds = repository.tlds(only)?;
        let covers = |tld: &Option<DomainName>, query: &Query| {
            tld.as_ref().zip(query.name.as_ref()).is_some_and(|(tld, name)| tld.covers(&**name))
        };
        if queries.iter().all(|query| tlds.iter().any(|tld| covers(tld, query))) {
            tlds.retain(|tld| queries.iter().any(|query| covers(tld, query)));
        }
        let mut errors = Vec::new();
        let mut excerpts = Vec::new();
        let mut days = BTreeSet::new();
        for tld in &tlds {
            match TldExcerpt::read(repository, keys, tld.as_ref(), &mut queries, as_of) {
                Ok(excerpt) => {
                    errors.extend(excerpt.day.failure());
                    days.insert(excerpt.day.day.to_string());
                    excerpts.extend(Some(excerpt).filter(|it| !it.objects.is_empty()));
                }
                Err(error) => errors.push(error),
            }
        }
        if errors.is_empty() {
            let days = days.into_iter().collect::<Vec<_>>().join(" or ");
            let unknown = queries.iter().filter(|query| !query.is_found);
            errors.extend(unknown.map(|it| anyhow!("the registry of {days} has no {}", it.text)));
        }
        let failures = errors.iter().map(|error| Failure::general(Stage::Command, error));
        Ok(Self { tlds: excerpts, failures: failures.collect() })
    }
}

impl TldExcerpt {
    fn read(
        repository: &mut Repository,
        keys: &Keys,
        tld: Option<&DomainName>,
        queries: &mut [Query],
        as_of: Option<NaiveDate>,
    ) -> Result<Self> {
        let wanted = |domain: &Domain| {
            queries
                .iter()
                .any(|it| it.matches(ObjectKind::Domain, &domain.name, Some(&domain.roid)))
        };
        let mut registry = Registry::read(repository, keys, tld, [as_of], &wanted)?;
        let mut objects = Vec::new();
        let mut referred = BTreeSet::new();
        for kind in ObjectKind::ALL.into_iter().rev() {
            registry.each(kind, |[entry]| {
                let Some(entry) = entry else { return Ok(()) };
                let mut is_named = false;
                for query in queries.iter_mut() {
                    let matches = query.matches(kind, &entry.name, entry.roid());
                    query.is_found |= matches;
                    is_named |= matches;
                }
                if is_named && kind == ObjectKind::Domain {
                    referred.extend(entry.references());
                }
                if referred.remove(&(kind, entry.name.clone())) || is_named {
                    objects.push(entry);
                }
                Ok(())
            })?;
        }
        let missing = referred.iter().map(|(kind, key)| format!("{kind} {key}")).collect();
        let Registry { tld, days: [day], .. } = registry;
        Ok(Self { tld, day, objects, missing })
    }
}

impl fmt::Display for Excerpt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (place, TldExcerpt { tld, day, objects, missing }) in self.tlds.iter().enumerate() {
            let space = if place == 0 { "" } else { "\n" };
            writeln!(f, "{space}.{tld} {day}")?;
            for object in objects {
                write!(f, "\n{object}")?;
            }
            for name in missing {
                writeln!(f, "\n{} is referred to, and was not escrowed", printable(name))?;
            }
        }
        Ok(())
    }
}
