//! Putting a small document on an HTTP server.

use std::time::Duration;

use anyhow::{Result, anyhow, bail, ensure};
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use ureq::tls::{RootCerts, TlsConfig};
use url::{Host, Url};

use crate::support::error::temporary;
use crate::support::secret::Secret;
use crate::support::tls;

const LARGEST_REPLY: u64 = 1 << 20;

/// A base URL that is safe to send a password to.
#[derive(Clone)]
pub struct Base {
    url: Url,
    timeout: Duration,
}

fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        host => host == Some(Host::Domain("localhost")),
    }
}

impl Base {
    pub fn parse(text: &str, timeout: Duration) -> Result<Self> {
        let url = Url::parse(text).map_err(|error| anyhow!("it is not a URL: {error}"))?;
        ensure!(
            url.scheme() == "https" || url.scheme() == "http" && is_loopback(&url),
            "it must begin with https://"
        );
        ensure!(
            url.username().is_empty() && url.password().is_none(),
            "it must not hold a user or password"
        );
        Ok(Self { url, timeout })
    }

    /// Returns the body of a reply that may hold a verdict. The server's certificate is checked
    /// against the system's authorities, and no redirection is followed.
    pub fn put_xml(&self, path: &str, user: &str, password: &Secret, xml: &str) -> Result<Vec<u8>> {
        let tls = TlsConfig::builder()
            .root_certs(RootCerts::PlatformVerifier)
            .unversioned_rustls_crypto_provider(tls::provider());
        let config = ureq::Agent::config_builder()
            .tls_config(tls.build())
            .proxy(if is_loopback(&self.url) { None } else { ureq::Proxy::try_from_env() })
            .timeout_global(Some(self.timeout))
            .max_redirects(0)
            .http_status_as_error(false);
        let credentials = BASE64_STANDARD.encode(format!("{user}:{}", password.reveal()));
        let request = config
            .build()
            .new_agent()
            .put(format!("{}/{path}", self.url.as_str().trim_end_matches('/')));
        let sent = request
            .header("Content-Type", "text/xml")
            .header("Authorization", format!("Basic {credentials}"))
            .send(xml);
        let mut reply = sent.map_err(|error| match error.to_string() {
            words if words.contains("certificate") => anyhow!("{self}: {words}"),
            words => temporary(format!("{self}: {words}")),
        })?;
        match reply.status().as_u16() {
            200..300 | 400 => {
                reply.body_mut().with_config().limit(LARGEST_REPLY).read_to_vec().map_err(temporary)
            }
            401 | 403 => bail!(
                "{self} answers {} to the user {user}. Check the password, and that this address is allowed",
                reply.status()
            ),
            408 | 429 | 500.. => Err(temporary(format!("{self} answers {}", reply.status()))),
            _ => bail!("{self} answers {}", reply.status()),
        }
    }
}

impl std::fmt::Display for Base {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.url.fmt(f)
    }
}
