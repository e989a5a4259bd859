//! The settings of a store and of a login to it.

use std::path::PathBuf;

use anyhow::{Result, anyhow, ensure};
use serde::Deserialize;
use url::Url;

use crate::transport::web::is_loopback;

/// What is not set here comes from the AWS variables and files.
#[derive(Clone, Debug, Default, Deserialize)]
pub struct S3Options {
    #[serde(rename = "s3_endpoint")]
    pub endpoint: Option<String>,
    #[serde(rename = "s3_region")]
    pub region: Option<String>,
    #[serde(rename = "s3_profile")]
    pub profile: Option<String>,
    #[serde(rename = "s3_credentials_file")]
    pub credentials_file: Option<PathBuf>,
    #[serde(rename = "s3_addressing")]
    pub addressing: Option<Addressing>,
    #[serde(rename = "s3_allow_http", default)]
    pub allows_http: bool,
}

/// Where the bucket's name goes in a request.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Addressing {
    /// `https://host/bucket/key`
    Path,
    /// `https://bucket.host/key`
    Virtual,
}

impl S3Options {
    pub const KEYS: &[&str] = &[
        "s3_endpoint",
        "s3_region",
        "s3_profile",
        "s3_credentials_file",
        "s3_addressing",
        "s3_allow_http",
    ];

    /// Whether they say whose key to use, so that the one in the environment is not for us.
    pub fn names_a_login(&self) -> bool {
        self.profile.is_some() || self.credentials_file.is_some()
    }

    /// Reads the address of a store, wherever it was written. No error repeats it.
    pub fn parse_endpoint(&self, written: &str) -> Result<Url> {
        let url = Url::parse(written).ok().filter(|url| ["https", "http"].contains(&url.scheme()));
        let url = url.ok_or_else(|| anyhow!("it must be a URL that begins with https://"))?;
        ensure!(
            url.username().is_empty() && url.password().is_none() && url.query().is_none(),
            "it must not hold a user, a password or a query"
        );
        ensure!(
            url.scheme() == "https" || is_loopback(&url) || self.allows_http,
            "plain HTTP to another machine would show the signed requests to the network. Use \
             https://, or set s3_allow_http = true"
        );
        Ok(url)
    }
}
