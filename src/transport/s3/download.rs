//! Reading one object.

use std::io::{Read, Write};
use std::path::Path;

use anyhow::{Context, Result};
use rusty_s3::Method;
use sha2::{Digest, Sha256};
use ureq::Body;
use ureq::http::Response;

use super::client::{Client, Request};
use super::refusal::unless_absent;
use crate::support::durable::{Access, DurableFile};
use crate::transport::{LocalFile, require_at_most};

const BLOCK: usize = 256 << 10;

/// None if there is no such object.
pub fn size(client: &Client, key: &str) -> Result<Option<u64>> {
    let reply = unless_absent(client.send(&Request::new(Method::Head, key)))?;
    reply.map(|reply| length(&reply).context("the store does not tell its size")).transpose()
}

pub fn download(client: &Client, key: &str, local: &Path, most: u64) -> Result<()> {
    let mut target = DurableFile::create(local, Access::Owner)?;
    each_block(client, key, most, |block| Ok(target.write_all(block)?))?;
    target.commit()
}

/// Whether an object of the file's size has its bytes too. An ETag would not tell: under some kinds
/// of encryption it is no digest of them.
pub fn has_bytes_of(client: &Client, key: &str, local: &mut LocalFile) -> Result<bool> {
    let mut ours = Sha256::new();
    local.rewind();
    local.each_block(|block| {
        ours.update(block);
        Ok(())
    })?;
    let mut theirs = Sha256::new();
    each_block(client, key, local.bytes(), |block| {
        theirs.update(block);
        Ok(())
    })?;
    Ok(ours.finalize() == theirs.finalize())
}

fn each_block(
    client: &Client,
    key: &str,
    most: u64,
    mut each: impl FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    let mut reply = client.send(&Request::new(Method::Get, key))?;
    require_at_most(length(&reply).unwrap_or(0), most)?;
    let mut reader = reply.body_mut().as_reader();
    let mut buffer = vec![0; BLOCK];
    let mut received = 0;
    loop {
        let count = reader.read(&mut buffer).map_err(|error| client.broken(&error))?;
        if count == 0 {
            return Ok(());
        }
        received += count as u64;
        require_at_most(received, most)?;
        each(&buffer[..count])?;
    }
}

fn length(reply: &Response<Body>) -> Option<u64> {
    reply.headers().get("content-length")?.to_str().ok()?.parse().ok()
}
