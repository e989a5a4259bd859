//! The transports that are written as URLs.

use std::sync::Arc;

use anyhow::Result;
use serde::Deserialize;
use serde_json::{Map, Value};

use super::location::{CommonOptions, Location, UrlLocation};
use crate::support::error::usage;

/// A new transport adds its line here.
pub const SCHEMES: &[Scheme] = &[
    Scheme::of::<super::sftp::SftpLocation>(),
    Scheme::of::<super::s3::S3Location>(),
    #[cfg(test)]
    Scheme::of::<super::tests::memory::MemoryLocation>(),
];

/// The keys of a section that belong to some transport, with their values as they were written.
pub type RawOptions = Map<String, Value>;

/// A [`UrlLocation`]'s type as a value, so that several fit in one list.
pub struct Scheme {
    pub name: &'static str,
    pub scheme: &'static str,
    pub form: &'static str,
    pub keys: &'static [&'static str],
    /// Refuses a value of the wrong type for one of its keys.
    pub check: fn(&RawOptions) -> serde_json::Result<()>,
    pub parse: fn(&str, &RawOptions, CommonOptions) -> Result<Arc<dyn Location>>,
}

impl Scheme {
    const fn of<L: UrlLocation>() -> Self {
        Self {
            name: L::NAME,
            scheme: L::SCHEME,
            form: L::FORM,
            keys: L::KEYS,
            check: |raw| {
                L::Options::deserialize(raw)?;
                Ok(())
            },
            parse: |url, raw, common| {
                let options = L::Options::deserialize(raw).map_err(usage)?;
                Ok(Arc::new(L::parse(url, options, common)?))
            },
        }
    }
}
