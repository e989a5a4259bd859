//! Exchanging small documents with an HTTP server.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Result, anyhow, bail, ensure};
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use chrono::{DateTime, Utc};
use tokio_rustls::rustls::sign::CertifiedKey;
use tokio_rustls::rustls::{self, AlertDescription};
use ureq::config::AutoHeaderValue;
use ureq::http::StatusCode;
use ureq::tls::{ClientCert, PemItem, PrivateKey, RootCerts, TlsConfig, parse_pem};
use url::{Host, Url};

use crate::support::error::{temporary, usage};
use crate::support::retry::RetryAfter;
use crate::support::secret::Secret;
use crate::support::{text, tls};

const LARGEST_REPLY: u64 = 1 << 20;

/// How a server refuses our certificate, or the lack of one.
const CERTIFICATE_ALERTS: [AlertDescription; 10] = [
    AlertDescription::NoCertificate,
    AlertDescription::BadCertificate,
    AlertDescription::UnsupportedCertificate,
    AlertDescription::CertificateRevoked,
    AlertDescription::CertificateExpired,
    AlertDescription::CertificateUnknown,
    AlertDescription::CertificateUnobtainable,
    AlertDescription::BadCertificateStatusResponse,
    AlertDescription::BadCertificateHashValue,
    AlertDescription::CertificateRequired,
];

/// The context of an error whose server has not answered at all.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct NoAnswer(String);

/// How a document is sent.
#[derive(Clone, Copy)]
pub enum Method {
    Put,
    Post,
}

/// What is asked of a server.
#[derive(Clone, Copy)]
pub(super) enum Request<'a> {
    Get,
    Head,
    /// With a document in XML.
    Send(Method, &'a str),
}

/// What a server has answered.
pub(super) struct Reply {
    pub status: StatusCode,
    pub body: Vec<u8>,
}

/// A base URL that is safe to send a password to.
#[derive(Clone)]
pub struct Base {
    url: Url,
    timeout: Duration,
    /// The files of a TLS client certificate and of its key.
    pub(super) identity: Option<[PathBuf; 2]>,
}

pub(super) fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        host => host == Some(Host::Domain("localhost")),
    }
}

impl Base {
    /// Refuses plain HTTP to another machine, and a URL that holds credentials.
    pub fn parse(text: &str, timeout: Duration, identity: Option<[PathBuf; 2]>) -> Result<Self> {
        let url = Url::parse(text).map_err(|error| anyhow!("it is not a URL: {error}"))?;
        ensure!(
            url.scheme() == "https" || url.scheme() == "http" && is_loopback(&url),
            "it must begin with https://"
        );
        ensure!(
            url.username().is_empty() && url.password().is_none(),
            "it must not hold a user or password"
        );
        Ok(Self { url, timeout, identity })
    }

    /// Its scheme, host and port.
    pub fn server(&self) -> String {
        self.url.origin().ascii_serialization()
    }

    /// Reads the client certificate as its files have it now.
    pub fn client_certificate(&self) -> Result<Option<ClientCert>> {
        let Some([chain, key]) = &self.identity else { return Ok(None) };
        let certificates = parse_pem(text::read(chain).map_err(usage)?.as_bytes())
            .filter_map(|item| match item {
                Ok(PemItem::Certificate(certificate)) => Some(certificate),
                _ => None,
            })
            .collect::<Vec<_>>();
        if certificates.is_empty() {
            return Err(usage(format!("{} holds no certificate in PEM form", chain.display())));
        }
        let secret =
            PrivateKey::from_pem(text::read(key).map_err(usage)?.as_bytes()).map_err(|_| {
                usage(format!("{} holds no unencrypted key in PEM form", key.display()))
            })?;
        // ureq panics on a pair that rustls refuses.
        let chain =
            certificates.iter().map(|certificate| certificate.der().to_vec().into()).collect();
        let der = secret.der().to_vec().try_into().map_err(usage)?;
        CertifiedKey::from_der(chain, der, &tls::provider()).map_err(|error| {
            usage(format!("{} cannot serve as the certificate's key: {error}", key.display()))
        })?;
        Ok(Some(ClientCert::new_with_certs(&certificates, secret)))
    }

    /// Gives any reply but one that refuses the login or says to come back later. The server's
    /// certificate is checked against the system's authorities, and no redirection is followed.
    pub(super) fn call(
        &self,
        request: Request,
        path: &str,
        user: &str,
        password: &Secret,
    ) -> Result<Reply> {
        let tls = TlsConfig::builder()
            .root_certs(RootCerts::PlatformVerifier)
            .client_cert(self.client_certificate()?)
            .unversioned_rustls_crypto_provider(tls::provider());
        let mut config = ureq::Agent::config_builder()
            .tls_config(tls.build())
            .proxy(if is_loopback(&self.url) { None } else { ureq::Proxy::try_from_env() })
            .timeout_global(Some(self.timeout))
            .max_redirects(0)
            .http_status_as_error(false);
        if matches!(request, Request::Get | Request::Head) {
            // ICANN's interface has been seen to refuse a type that it then sends.
            config = config.accept(AutoHeaderValue::None);
        }
        let credentials = BASE64_STANDARD.encode(format!("{user}:{}", password.reveal()));
        let login = format!("Basic {credentials}");
        let agent = config.build().new_agent();
        let url = format!("{}/{path}", self.url.as_str().trim_end_matches('/'));
        let sent = match request {
            Request::Get => agent.get(url).header("Authorization", login).call(),
            Request::Head => agent.head(url).header("Authorization", login).call(),
            Request::Send(method, xml) => {
                let request = match method {
                    Method::Put => agent.put(url),
                    Method::Post => agent.post(url),
                };
                request.header("Content-Type", "text/xml").header("Authorization", login).send(xml)
            }
        };
        let mut reply = sent.map_err(|error| {
            if is_about_certificates(&error) {
                anyhow!("{self}: {error}")
            } else {
                temporary(error).context(NoAnswer(self.to_string()))
            }
        })?;
        let status = reply.status();
        match status.as_u16() {
            401 | 403 => bail!(
                "{self} answers {status} to the user {user}. Check the password, and that this address is allowed"
            ),
            408 | 429 | 500.. => {
                let error = temporary(format!("{self} answers {status}"));
                let header = reply.headers().get("retry-after");
                match header.and_then(|value| retry_after(value.to_str().ok()?)) {
                    Some(wait) => Err(error.context(wait)),
                    None => Err(error),
                }
            }
            _ => {
                let body = reply.body_mut().with_config().limit(LARGEST_REPLY).read_to_vec();
                Ok(Reply { status, body: body.map_err(temporary)? })
            }
        }
    }

    /// The body of a reply that may hold one of the interface's documents.
    pub(super) fn document(&self, Reply { status, body }: Reply) -> Result<Vec<u8>> {
        ensure!(
            status.is_success() || status == StatusCode::BAD_REQUEST,
            "{self} answers {status}"
        );
        Ok(body)
    }
}

/// Whether either side has refused the other's certificate, which no retry mends.
pub(super) fn is_about_certificates(error: &ureq::Error) -> bool {
    let cause = match error {
        ureq::Error::Rustls(cause) => Some(cause),
        ureq::Error::Io(error) => error.get_ref().and_then(|cause| cause.downcast_ref()),
        _ => None,
    };
    match cause {
        Some(rustls::Error::InvalidCertificate(_) | rustls::Error::NoCertificatesPresented) => true,
        // The verifier has no better variant for a system without any authority.
        Some(rustls::Error::General(_)) => true,
        Some(rustls::Error::AlertReceived(alert)) => CERTIFICATE_ALERTS.contains(alert),
        _ => false,
    }
}

/// Seconds or a date, as RFC 9110 has it, and at most a day.
pub(super) fn retry_after(header: &str) -> Option<RetryAfter> {
    let until = || {
        let left = DateTime::parse_from_rfc2822(header.trim()).ok()?.to_utc() - Utc::now();
        u64::try_from(left.num_seconds() + 1).ok()
    };
    let seconds = header.trim().parse().ok().or_else(until)?;
    Some(RetryAfter(Duration::from_secs(seconds.min(86_400))))
}

impl std::fmt::Display for Base {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.url.fmt(f)
    }
}
