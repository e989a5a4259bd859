//! The objects directly under a prefix, a page at a time.

use std::collections::{BTreeMap, HashSet};

use anyhow::{Context, Result, ensure};
use chrono::{DateTime, Utc};
use percent_encoding::percent_decode_str;
use rusty_s3::Method;
use serde::Deserialize;

use super::client::{Client, Request};
use crate::transport::{Entry, is_plain_name};

/// A store gives 1,000 objects on a page.
const MOST_PAGES: usize = 10_000;

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Page {
    /// Required, so that no other document passes for an empty listing.
    is_truncated: bool,
    next_continuation_token: Option<String>,
    encoding_type: Option<String>,
    #[serde(default)]
    contents: Vec<Object>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Object {
    key: String,
    size: u64,
    last_modified: DateTime<Utc>,
}

fn request(prefix: &str) -> Request<'_> {
    Request::new(Method::Get, "")
        .with("list-type", "2")
        .with("prefix", prefix)
        .with("delimiter", "/")
        // A key may have characters that XML cannot hold.
        .with("encoding-type", "url")
}

/// The least that shows the store, the bucket and the login to be right.
pub fn try_one(client: &Client, prefix: &str) -> Result<()> {
    client.document::<Page>(&request(prefix).with("max-keys", "1"))?;
    Ok(())
}

pub fn entries(client: &Client, prefix: &str) -> Result<Vec<Entry>> {
    let mut entries = BTreeMap::new();
    let mut tokens = HashSet::new();
    let mut page: Page = client.document(&request(prefix))?;
    loop {
        let is_encoded = page.encoding_type.as_deref() == Some("url");
        for Object { key, size, last_modified } in page.contents {
            let key = if is_encoded { decode(&key) } else { key };
            if let Some(name) = key.strip_prefix(prefix).filter(|name| is_plain_name(name)) {
                let modified = last_modified.timestamp();
                let entry = Entry { name: name.to_owned(), bytes: size, modified };
                entries.insert(name.to_owned(), entry);
            }
        }
        if !page.is_truncated {
            return Ok(entries.into_values().collect());
        }
        let token = page.next_continuation_token.filter(|token| !token.is_empty());
        let token = token.context("the store gives part of the listing, and no way to the rest")?;
        ensure!(tokens.insert(token.clone()), "the store gives one page again and again");
        ensure!(tokens.len() < MOST_PAGES, "the listing has more than {MOST_PAGES} pages");
        page = client.document(&request(prefix).with("continuation-token", &token))?;
    }
}

/// Keys are encoded as the fields of a form are.
fn decode(key: &str) -> String {
    percent_decode_str(&key.replace('+', " ")).decode_utf8_lossy().into_owned()
}
