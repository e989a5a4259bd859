//! Signing and sending one request. No error shows its URL, or a secret that a server has echoed.

use std::io::Read;
use std::time::Duration;

use anyhow::{Context, Error, Result, anyhow, bail};
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use md5::{Digest, Md5};
use percent_encoding::percent_decode_str;
use rusty_s3::Method;
use serde::de::DeserializeOwned;
use ureq::http::{self, Response};
use ureq::tls::{RootCerts, TlsConfig};
use ureq::{Agent, Body};
use url::Url;

use super::access::Access;
use super::refusal::{self, ErrorDocument};
use crate::support::error::temporary;
use crate::support::{text, tls};
use crate::transport::web::{is_about_certificates, is_loopback};

/// How long a request may take to reach the store, by the store's clock.
const SIGNATURE_SECONDS: u64 = 900;
/// A page of a listing has 1,000 keys of at most 1 KiB, which encoding can make three times as long.
const LARGEST_REPLY: u64 = 8 << 20;
/// A larger body waits for the store's consent. A refusal on the way would look like a cut connection.
const UNANNOUNCED_BYTES: usize = 64 << 10;

/// A request about one object, or with an empty key about the bucket.
#[derive(Clone)]
pub struct Request<'a> {
    pub method: Method,
    pub key: &'a str,
    pub query: Vec<(&'a str, &'a str)>,
    /// With names in lower case.
    pub headers: Vec<(&'a str, &'a str)>,
    pub body: &'a [u8],
}

impl<'a> Request<'a> {
    pub fn new(method: Method, key: &'a str) -> Self {
        Self { method, key, query: Vec::new(), headers: Vec::new(), body: &[] }
    }

    /// Adds a parameter to the query.
    pub fn with(mut self, name: &'a str, value: &'a str) -> Self {
        self.query.push((name, value));
        self
    }
}

/// The connections to one bucket. No redirection is followed, and no wait is without a limit.
pub struct Client {
    agent: Agent,
    access: Access,
}

impl Client {
    pub fn new(access: Access, timeout: Duration) -> Self {
        let tls = TlsConfig::builder()
            .root_certs(RootCerts::PlatformVerifier)
            .unversioned_rustls_crypto_provider(tls::provider());
        let is_local = is_loopback(access.bucket.base_url());
        let config = Agent::config_builder()
            .tls_config(tls.build())
            .proxy(if is_local { None } else { ureq::Proxy::try_from_env() })
            .user_agent(concat!("noonday/", env!("CARGO_PKG_VERSION")))
            .timeout_resolve(Some(timeout))
            .timeout_connect(Some(timeout))
            .timeout_per_read(Some(timeout))
            .timeout_per_write(Some(timeout))
            .max_redirects(0)
            .http_status_as_error(false);
        Self { agent: config.build().new_agent(), access }
    }

    /// Returns a reply of success, whose body is still to be read.
    pub fn send(&self, request: &Request) -> Result<Response<Body>> {
        let md5 = BASE64_STANDARD.encode(Md5::digest(request.body));
        let mut headers = request.headers.clone();
        if !request.body.is_empty() || request.method == Method::Put {
            headers.push(("content-md5", &md5));
        }
        headers.sort_unstable();
        let url = self.sign(request, &headers);
        let mut builder =
            http::Request::builder().method(request.method.to_str()).uri(url.as_str());
        for (name, value) in headers {
            builder = builder.header(name, value);
        }
        if request.body.len() > UNANNOUNCED_BYTES {
            builder = builder.header("expect", "100-continue");
        }
        let sent = if matches!(request.method, Method::Put | Method::Post) {
            self.agent.run(builder.body(request.body)?)
        } else {
            self.agent.run(builder.body(())?)
        };
        let mut reply = sent.map_err(|error| self.failure(&error))?;
        if reply.status().is_success() {
            return Ok(reply);
        }
        let text = self.read_text(&mut reply).unwrap_or_default();
        Err(self.refusal(&reply, ErrorDocument::parse(&text).unwrap_or_default()))
    }

    /// Returns the body of a reply. The store may report a failure there after it has said 200.
    pub fn text(&self, request: &Request) -> Result<String> {
        let mut reply = self.send(request)?;
        let text = self.read_text(&mut reply)?;
        match ErrorDocument::parse(&text) {
            Some(document) => Err(self.refusal(&reply, document)),
            None => Ok(text),
        }
    }

    /// Returns what the XML of a reply holds.
    pub fn document<T: DeserializeOwned>(&self, request: &Request) -> Result<T> {
        quick_xml::de::from_str(&self.text(request)?).map_err(|error| {
            let why = self.without_secrets(&error.to_string());
            anyhow!(
                "{} does not answer as an S3 store does: {why}. Check the endpoint",
                self.server()
            )
        })
    }

    /// The error for a reply that has stopped coming.
    pub fn broken(&self, error: &std::io::Error) -> Error {
        let why = self.without_secrets(&error.to_string());
        temporary(format!("the reply of {} broke off: {why}", self.server()))
    }

    fn sign(&self, request: &Request, sorted_headers: &[(&str, &str)]) -> Url {
        let Access { bucket, credentials, .. } = &self.access;
        let mut query = request.query.clone();
        query.sort_unstable();
        rusty_s3::signing::sign(
            &jiff::Timestamp::now(),
            request.method,
            bucket.object_url(request.key),
            credentials.key(),
            credentials.secret(),
            credentials.token(),
            bucket.region(),
            SIGNATURE_SECONDS,
            query.iter().copied(),
            sorted_headers.iter().copied(),
        )
    }

    fn read_text(&self, reply: &mut Response<Body>) -> Result<String> {
        let mut bytes = Vec::new();
        let mut reader = reply.body_mut().as_reader().take(LARGEST_REPLY + 1);
        reader.read_to_end(&mut bytes).map_err(|error| self.broken(&error))?;
        if bytes.len() as u64 > LARGEST_REPLY {
            bail!("the reply of {} has more than {LARGEST_REPLY} bytes", self.server());
        }
        text::decode(&bytes).with_context(|| format!("cannot read the reply of {}", self.server()))
    }

    fn server(&self) -> String {
        self.access.bucket.base_url().origin().ascii_serialization()
    }

    fn failure(&self, error: &ureq::Error) -> Error {
        let message = format!("{}: {}", self.server(), self.without_secrets(&error.to_string()));
        if is_about_certificates(error) { anyhow!(message) } else { temporary(message) }
    }

    fn refusal(&self, reply: &Response<Body>, document: ErrorDocument) -> Error {
        let document = ErrorDocument {
            code: self.without_secrets(&document.code),
            message: self.without_secrets(&document.message),
            region: self.without_secrets(&document.region),
        };
        refusal::explain(&self.access, reply.status(), reply.headers(), &document)
    }

    /// The start of a text from outside, less each word that has a secret or a signature.
    fn without_secrets(&self, text: &str) -> String {
        let credentials = &self.access.credentials;
        let secrets = [Some(credentials.secret()), credentials.token(), Some("X-Amz-Signature=")];
        let words = text.split_whitespace().map(|word| {
            let decoded = percent_decode_str(word).decode_utf8_lossy();
            let has = |secret: &&str| word.contains(secret) || decoded.contains(secret);
            if secrets.iter().flatten().any(has) { "<secret>" } else { word }
        });
        text::printable(&words.collect::<Vec<_>>().join(" ")).chars().take(300).collect()
    }
}
