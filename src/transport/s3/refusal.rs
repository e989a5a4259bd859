//! What a store's refusal means: whether to try again, and what to mend.

use anyhow::{Error, Result};
use chrono::{DateTime, TimeDelta, Utc};
use serde::Deserialize;
use ureq::http::{HeaderMap, StatusCode};

use super::access::Access;
use crate::support::error::{find, temporary};
use crate::support::text;
use crate::transport::web::retry_after;

/// Clocks that differ by more are taken for the cause of a refusal. Stores allow 15 minutes at most.
const CLOCK_TOLERANCE: TimeDelta = TimeDelta::minutes(5);
/// Failures that pass, whatever status they come with.
const PASSING: [&str; 8] = [
    "BadDigest",
    "ConditionalRequestConflict",
    "IncompleteBody",
    "InternalError",
    "OperationAborted",
    "RequestTimeout",
    "ServiceUnavailable",
    "SlowDown",
];

/// The body of a refusal. That of a HEAD, or of a proxy on the way, has none of it.
#[derive(Default, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct ErrorDocument {
    pub code: String,
    #[serde(default)]
    pub message: String,
    #[serde(default)]
    pub region: String,
}

impl ErrorDocument {
    pub fn parse(text: &str) -> Option<Self> {
        quick_xml::de::from_str(text).ok()
    }
}

/// The refusals that callers act on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cause {
    /// The bucket has no such object or upload.
    Absent,
    /// The login is good, and may not do this.
    Denied,
    /// The name was to be free, and is not.
    Taken,
    /// The store lacks a feature that the request uses.
    NotImplemented,
    Other,
}

impl Cause {
    pub fn of(error: &Error) -> Self {
        find::<Refusal>(error).map_or(Self::Other, |refusal| refusal.cause)
    }
}

#[derive(Debug, thiserror::Error)]
#[error("{message}")]
struct Refusal {
    cause: Cause,
    message: String,
}

/// None if the object is not there.
pub fn unless_absent<T>(result: Result<T>) -> Result<Option<T>> {
    unless(Cause::Absent, result)
}

/// None if the key has no right to it.
pub fn unless_denied<T>(result: Result<T>) -> Result<Option<T>> {
    unless(Cause::Denied, result)
}

/// None if the name is not free.
pub fn unless_taken<T>(result: Result<T>) -> Result<Option<T>> {
    unless(Cause::Taken, result)
}

fn unless<T>(cause: Cause, result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(error) if Cause::of(&error) == cause => Ok(None),
        result => result.map(Some),
    }
}

/// The error for a reply. The `document` has been rid of secrets.
pub fn explain(
    access: &Access,
    status: StatusCode,
    headers: &HeaderMap,
    document: &ErrorDocument,
) -> Error {
    let header = |name: &str| headers.get(name).and_then(|value| value.to_str().ok());
    let ErrorDocument { code, message, region } = document;
    let server = access.bucket.base_url().origin().ascii_serialization();
    let said = match (code.as_str(), message.trim_end_matches('.')) {
        ("", _) => format!("{server} answers {status}"),
        (code, "") => format!("{server} answers {} {code}", status.as_u16()),
        (code, message) => format!("{server} answers {} {code} ({message})", status.as_u16()),
    };
    if PASSING.contains(&code.as_str()) || matches!(status.as_u16(), 408 | 429 | 500 | 502..=504) {
        return match header("retry-after").and_then(retry_after) {
            Some(wait) => temporary(said).context(wait),
            None => temporary(said),
        };
    }
    let region = header("x-amz-bucket-region").unwrap_or(region);
    let is_elsewhere = !region.is_empty() && region != access.bucket.region();
    let origin = &access.origin;
    let skew = header("date").and_then(clock_skew);
    let (cause, advice) = match (status.as_u16(), code.as_str(), skew) {
        (300..=400, ..) if is_elsewhere => {
            let region = text::printable(region);
            (Cause::Other, format!("The bucket is in another region. Set s3_region = \"{region}\""))
        }
        (400 | 403, _, Some(skew)) => (Cause::Other, format!("{skew}. Correct the clock")),
        (_, "RequestTimeTooSkewed", _) => (Cause::Other, "Correct this machine's clock".into()),
        (_, "NoSuchBucket", _) => {
            (Cause::Other, "Create the bucket, or correct its name or the endpoint".into())
        }
        (_, "InvalidAccessKeyId" | "SignatureDoesNotMatch" | "InvalidToken", _) | (401, ..) => {
            (Cause::Other, format!("Check the access key and its secret in {origin}"))
        }
        (_, "ExpiredToken" | "TokenRefreshRequired", _) => {
            (Cause::Other, format!("Renew the session token in {origin}"))
        }
        (_, "InvalidObjectState", _) => {
            (Cause::Other, "Have the store restore the object from cold storage first".into())
        }
        (403, ..) => (Cause::Denied, format!("Check what the key in {origin} is allowed to do")),
        (404, "" | "NoSuchKey" | "NoSuchUpload", _) => (Cause::Absent, "It is not there".into()),
        (412, ..) => (Cause::Taken, "An object has that name already".into()),
        (501, ..) => (Cause::NotImplemented, "The store does not offer this".into()),
        _ => (Cause::Other, "Check the endpoint, the region and the bucket's settings".into()),
    };
    Refusal { cause, message: format!("{said}. {advice}") }.into()
}

/// How our clock differs from the one that dated a reply, if that is by much.
fn clock_skew(date: &str) -> Option<String> {
    let ahead = Utc::now() - DateTime::parse_from_rfc2822(date).ok()?.to_utc();
    let side = if ahead > TimeDelta::zero() { "ahead of" } else { "behind" };
    let minutes = (ahead.num_seconds().abs() + 30) / 60;
    (ahead.abs() > CLOCK_TOLERANCE)
        .then(|| format!("This machine's clock is {minutes} minutes {side} the store's"))
}
