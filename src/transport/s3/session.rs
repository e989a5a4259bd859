//! A prefix of a bucket, and the client that reaches it.

use std::fmt;

use anyhow::{Result, ensure};

use super::client::Client;
use crate::support::text;

/// An open folder.
pub struct S3 {
    pub client: Client,
    pub address: Address,
}

/// What an `s3://` URL names.
#[derive(Clone, Debug)]
pub struct Address {
    pub bucket: String,
    /// Empty, or ending in a slash.
    pub prefix: String,
}

impl Address {
    pub const FORM: &str = "s3://bucket/prefix";

    /// The prefix is taken as it is written, as the AWS tools take it. No error repeats the URL.
    pub fn parse(url: &str) -> Result<Self> {
        let rest = url.split_once("://").map_or(url, |(_, rest)| rest);
        let (bucket, prefix) = rest.split_once('/').unwrap_or((rest, ""));
        let is_allowed = |c: char| c.is_ascii_alphanumeric() || ".-_".contains(c);
        ensure!(
            (3..=255).contains(&bucket.len()) && bucket.chars().all(is_allowed),
            "the S3 URL does not begin with a bucket's name. Write {}, with no key, host or port. \
             The address of another store goes in s3_endpoint",
            Self::FORM
        );
        let prefix = prefix.trim_end_matches('/');
        if prefix.is_empty() {
            return Ok(Self { bucket: bucket.to_owned(), prefix: String::new() });
        }
        ensure!(
            !prefix.contains(|c| c == '?' || c == '\\' || text::is_unprintable(c)),
            "the S3 URL has a question mark, a backslash or a character that is not printable"
        );
        ensure!(
            !prefix.split('/').any(|step| ["", ".", ".."].contains(&step)),
            "the S3 URL has \"//\", \".\" or \"..\" in its prefix"
        );
        Ok(Self { bucket: bucket.to_owned(), prefix: format!("{prefix}/") })
    }

    /// The key of the object that holds a file.
    pub fn key(&self, name: &str) -> String {
        format!("{}{name}", self.prefix)
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "s3://{}/{}", self.bucket, self.prefix.trim_end_matches('/'))
    }
}
