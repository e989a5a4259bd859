//! A configured database, of whichever engine.

use std::fmt;
use std::num::NonZero;
use std::sync::Arc;

use anyhow::{Context, Result};

use super::engine::{DatabaseOptions, Engine, LoadConnection, ReadConnection};
use super::{mysql, postgres, sqlite};
use crate::support::error::usage;

type Parser = fn(&str, &DatabaseOptions) -> Result<Arc<dyn Engine>>;

/// Each engine: the schemes of its URLs, their form in words, and what reads them.
const ENGINES: &[(&[&str], &str, Parser)] = &[
    (&["sqlite"], "sqlite:FILE", sqlite::parse),
    (&["postgres", "postgresql"], "postgres://USER@HOST/NAME", postgres::parse),
    (&["mysql", "mariadb"], "mysql://USER@HOST/NAME", mysql::parse),
];

/// Where a registry is, and how to connect to it. It has no `Debug`, since it may hold a password.
#[derive(Clone)]
pub struct Database {
    pub(super) engine: Arc<dyn Engine>,
    /// How many connections read a snapshot, if the operator has chosen.
    pub snapshot_connections: Option<NonZero<u8>>,
    /// Whether what was loaded into it is a copy, if the operator has said.
    pub is_copy: Option<bool>,
}

impl Database {
    /// Reads a URL, without connecting.
    pub fn parse(url: &str, options: &DatabaseOptions) -> Result<Self> {
        let scheme = url
            .split_once(':')
            .filter(|(_, rest)| !rest.is_empty())
            .map_or("", |(scheme, _)| scheme);
        match ENGINES.iter().find(|(schemes, ..)| schemes.contains(&scheme)) {
            Some((.., parse)) => {
                Ok(Self { engine: parse(url, options)?, snapshot_connections: None, is_copy: None })
            }
            None => {
                let forms: Vec<_> = ENGINES.iter().map(|(_, form, _)| *form).collect();
                Err(usage(format!("a database is {}", forms.join(" or "))))
            }
        }
    }

    /// Whether both lead to one registry.
    pub fn is_same(&self, other: &Self) -> bool {
        self.engine.identity() == other.engine.identity()
    }

    /// False only where that is known without connecting.
    pub fn may_exist(&self) -> bool {
        self.engine.may_exist()
    }

    pub(super) fn connect(&self) -> Result<Box<dyn ReadConnection>> {
        self.engine.connect().with_context(|| self.cannot_open())
    }

    pub(super) async fn connect_async(&self) -> Result<Box<dyn ReadConnection>> {
        self.engine.connect_async().await.with_context(|| self.cannot_open())
    }

    pub(super) fn connect_for_loading(&self) -> Result<Box<dyn LoadConnection>> {
        self.engine.connect_for_loading().with_context(|| self.cannot_open())
    }

    fn cannot_open(&self) -> String {
        format!("cannot open the database {self}")
    }
}

impl fmt::Display for Database {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.engine.fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn databases_on_a_unix_socket_can_be_told_apart() {
        let options =
            DatabaseOptions { base: "".as_ref(), password: None, timeout: Default::default() };
        let at = |url| Database::parse(url, &options).unwrap();
        let one = at("postgres:///one?host=/run/postgresql");
        assert!(one.is_same(&one));
        for other in ["postgres:///two?host=/run/postgresql", "postgres:///one?host=/run/other"] {
            assert!(!one.is_same(&at(other)));
        }
    }
}
