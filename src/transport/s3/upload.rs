//! Writing one object, with no more rights than that needs.

use anyhow::{Context, Result};
use rusty_s3::Method;

use super::client::{Client, Request};
use super::download::{has_bytes_of, size};
use super::multipart::{self, Upload};
use super::refusal::{Cause, unless_denied, unless_taken};
use crate::support::error::temporary;
use crate::support::retry;
use crate::transport::LocalFile;

/// A larger file goes in parts. One part is in memory at a time.
const PART_BYTES: u64 = 8 << 20;
const MOST_PARTS: u64 = 10_000;
/// So that one bad moment does not cost all of the parts before it.
const PART_RETRIES: u32 = 2;

/// What becomes of an object that has the name already.
#[derive(Clone, Copy, PartialEq)]
enum Existing {
    Keep,
    Replace,
}

/// Replaces an object only if its bytes differ. One that has them is what a lost reply leaves.
pub fn put(client: &Client, mut local: LocalFile, key: &str) -> Result<()> {
    // A drop box may refuse to be read.
    let look = || unless_denied(size(client, key)).map(Option::flatten);
    let mut found = look()?;
    if found.is_none() {
        if unless_taken(write(client, &mut local, key, Existing::Keep))?.is_some() {
            return Ok(());
        }
        found = look()?;
    }
    if found == Some(local.bytes())
        && unless_denied(has_bytes_of(client, key, &mut local))? == Some(true)
    {
        return Ok(());
    }
    write(client, &mut local, key, Existing::Replace)
        .context("cannot replace the object of that name")
}

/// Says whether the name was free. It looks first, since some stores ignore the condition.
pub fn put_new(client: &Client, mut local: LocalFile, key: &str) -> Result<bool> {
    if size(client, key)?.is_some() {
        return Ok(false);
    }
    Ok(unless_taken(write(client, &mut local, key, Existing::Keep))?.is_some())
}

fn write(client: &Client, local: &mut LocalFile, key: &str, existing: Existing) -> Result<()> {
    local.rewind();
    if local.bytes() <= PART_BYTES {
        let mut body = vec![0; local.bytes().try_into()?];
        local.fill(&mut body)?;
        let request = Request { body: &body, ..Request::new(Method::Put, key) };
        return on_condition(existing, &request, |request| client.text(request).map(drop));
    }
    for left in unless_denied(multipart::unfinished(client, key))?.into_iter().flatten() {
        unless_denied(left.abort())?;
    }
    let mut upload = Upload::begin(client, key)?;
    let written = write_parts(&mut upload, local, existing);
    if written.is_err()
        && let Err(error) = upload.abort()
    {
        tracing::warn!("the parts of {key} stay in the bucket until its next upload: {error:#}");
    }
    match written {
        // A rule of the bucket has aborted it, or another run has. It can be begun again.
        Err(error) if Cause::of(&error) == Cause::Absent => Err(temporary(error)),
        written => written,
    }
}

fn write_parts(upload: &mut Upload, local: &mut LocalFile, existing: Existing) -> Result<()> {
    let mut buffer = vec![0; PART_BYTES.max(local.bytes().div_ceil(MOST_PARTS)).try_into()?];
    while local.position() < local.bytes() {
        let length = local.fill(&mut buffer)?;
        retry::with_back_off(PART_RETRIES, "a part", || upload.add(&buffer[..length]))?;
    }
    let parts = upload.list_of_parts();
    on_condition(existing, &upload.completion(&parts), |request| upload.complete(request))
}

/// Sends the request that makes the object appear. A store that has no conditions gets none.
fn on_condition(
    existing: Existing,
    request: &Request,
    send: impl Fn(&Request) -> Result<()>,
) -> Result<()> {
    if existing == Existing::Keep {
        let mut conditional = request.clone();
        conditional.headers.push(("if-none-match", "*"));
        match send(&conditional) {
            Err(error) if Cause::of(&error) == Cause::NotImplemented => {}
            sent => return sent,
        }
    }
    send(request)
}
