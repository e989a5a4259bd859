//! An `s3://` URL with its settings.

use std::any::Any;
use std::fmt;
use std::time::Duration;

use anyhow::{Context, Result};
use url::Url;

use super::access::Access;
use super::client::Client;
use super::options::S3Options;
use super::session::{Address, S3};
use super::{listing, refusal};
use crate::support::error::usage;
use crate::support::secret;
use crate::transport::Transport;
use crate::transport::location::{CommonOptions, Location, UrlLocation, resolve};

/// A prefix of a bucket, and how to reach it.
#[derive(Debug)]
pub struct S3Location {
    address: Address,
    /// Only as the settings give it. The environment may differ from one run to the next.
    endpoint: Option<Url>,
    options: S3Options,
    timeout: Duration,
}

impl UrlLocation for S3Location {
    const NAME: &str = "S3";
    const SCHEME: &str = "s3";
    const FORM: &str = Address::FORM;
    const KEYS: &[&str] = S3Options::KEYS;

    type Options = S3Options;

    fn parse(url: &str, mut options: S3Options, common: CommonOptions) -> Result<Self> {
        let address = Address::parse(url).map_err(usage)?;
        let endpoint = options.endpoint.as_deref().map(|written| options.parse_endpoint(written));
        let endpoint = endpoint.transpose().context("s3_endpoint is wrong").map_err(usage)?;
        if let Some(file) = &mut options.credentials_file {
            *file = resolve(file, common.base);
        }
        if common.timeout.is_zero() {
            return Err(usage("timeout is zero. Give the longest time to wait for the store"));
        }
        if !options.names_a_login() {
            secret::claim_aws_variables();
        }
        Ok(Self { address, endpoint, options, timeout: common.timeout })
    }
}

impl S3Location {
    fn open(&self) -> Result<S3> {
        let variables = |name: &str| std::env::var(name).ok();
        let access =
            Access::find(&self.address.bucket, &self.options, &variables).map_err(usage)?;
        let client = Client::new(access, self.timeout);
        // The reply to a HEAD cannot say what is wrong with the bucket or the key, and this one can.
        // A drop box may refuse to be listed.
        refusal::unless_denied(listing::try_one(&client, &self.address.prefix))?;
        Ok(S3 { client, address: self.address.clone() })
    }
}

impl Location for S3Location {
    fn identity(&self) -> String {
        match &self.endpoint {
            Some(url) => format!("{} at {}", self.address, url.as_str().trim_end_matches('/')),
            None => self.address.to_string(),
        }
    }

    fn server(&self) -> Option<String> {
        Some(match &self.endpoint {
            Some(url) => url.origin().ascii_serialization(),
            None => format!("s3://{}", self.address.bucket),
        })
    }

    fn connect(&self) -> Result<Box<dyn Transport>> {
        Ok(Box::new(self.open().with_context(|| format!("cannot connect to {self}"))?))
    }

    fn login(&self) -> String {
        format!("s3://{} {:?} {:?}", self.address.bucket, self.options, self.timeout)
    }

    fn enter(&self, session: &mut dyn Any) {
        let session: &mut S3 = session.downcast_mut().expect("only S3 has such a login");
        session.address = self.address.clone();
    }
}

impl fmt::Display for S3Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.address.fmt(f)
    }
}
