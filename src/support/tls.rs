//! The cryptography of the listeners and of reports, which use rustls.
//!
//! Databases use OpenSSL, since they must take the certificates that `psql` and `mariadb` take.
//! rustls is stricter: it refuses a name that is only in the subject, and a certificate of version 1.

use std::sync::Arc;

use tokio_rustls::rustls::crypto::{CryptoProvider, ring};

#[allow(
    deprecated,
    reason = "ring has no post-quantum key exchange, but builds in a fraction of the time"
)]
pub fn provider() -> Arc<CryptoProvider> {
    Arc::new(ring::default_provider())
}
