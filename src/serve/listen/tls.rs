//! A listener's certificate, and the authority of its clients' ones.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::server::WebPkiClientVerifier;
use tokio_rustls::rustls::{RootCertStore, ServerConfig};

use crate::serve::ListenerSettings;
use crate::support::{text, tls};

/// A listener's TLS configuration.
#[derive(Clone)]
pub struct Tls(pub TlsAcceptor);

impl Tls {
    /// None for a listener without TLS.
    pub fn load(listener: &ListenerSettings) -> Result<Option<Self>> {
        let (Some(certificate), Some(key)) = (&listener.certificate, &listener.key) else {
            return Ok(None);
        };
        let provider = tls::provider();
        let builder = ServerConfig::builder_with_provider(provider.clone())
            .with_safe_default_protocol_versions()?;
        let builder = match &listener.client_ca {
            None => builder.with_no_client_auth(),
            Some(path) => {
                let mut roots = RootCertStore::empty();
                for root in certificates(path)? {
                    roots.add(root).with_context(|| format!("cannot use {}", path.display()))?;
                }
                // A client with no certificate is the public.
                builder.with_client_cert_verifier(
                    WebPkiClientVerifier::builder_with_provider(roots.into(), provider)
                        .allow_unauthenticated()
                        .build()?,
                )
            }
        };
        let Ok(secret) = PrivateKeyDer::from_pem_slice(text::read(key)?.as_bytes()) else {
            bail!("{} holds no unencrypted private key in PEM form", key.display());
        };
        let config = builder.with_single_cert(certificates(certificate)?, secret);
        let config = config.with_context(|| {
            format!("cannot use {} with {}", certificate.display(), key.display())
        })?;
        Ok(Some(Self(Arc::new(config).into())))
    }
}

fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>> {
    let all: Result<Vec<_>, _> =
        CertificateDer::pem_slice_iter(text::read(path)?.as_bytes()).collect();
    let all = all.with_context(|| format!("cannot read {}", path.display()))?;
    ensure!(!all.is_empty(), "{} holds no certificate in PEM form", path.display());
    Ok(all)
}
