//! TLS by libpq's rules, and with its library. The files are read anew for each connection.

use std::net::IpAddr;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::pin::Pin;

use anyhow::{Context, Result, anyhow, bail, ensure};
use openssl::hash::MessageDigest;
use openssl::nid::Nid;
use openssl::pkey::{PKey, Private};
use openssl::ssl::{
    Ssl, SslContext, SslContextBuilder, SslFiletype, SslMethod, SslVerifyMode, SslVersion,
};
use openssl::x509::store::X509Lookup;
use openssl::x509::verify::X509VerifyFlags;
use openssl::x509::{X509Ref, X509VerifyResult};
use tokio::net::TcpStream;
use tokio_openssl::SslStream;

use super::keywords::Keywords;
use super::socket::Socket;
use crate::support::error::temporary;
use crate::support::text;

/// `sslmode`, from the weakest.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum TlsMode {
    Disable,
    Allow,
    Prefer,
    Require,
    VerifyCa,
    VerifyFull,
}

const MODES: [(&str, TlsMode); 6] = [
    ("prefer", TlsMode::Prefer),
    ("disable", TlsMode::Disable),
    ("allow", TlsMode::Allow),
    ("require", TlsMode::Require),
    ("verify-ca", TlsMode::VerifyCa),
    ("verify-full", TlsMode::VerifyFull),
];

/// The keywords that concern TLS.
pub struct TlsSettings {
    pub mode: TlsMode,
    /// With none, `verify-full` trusts the system's authorities.
    roots: Option<PathBuf>,
    /// Whether the operator named them, so that the system's may not stand in.
    names_roots: bool,
    revocations: Option<PathBuf>,
    revocation_folder: Option<String>,
    certificate: Option<PathBuf>,
    key: Option<PathBuf>,
    key_password: String,
    sends_name: bool,
    versions: [Option<SslVersion>; 2],
}

impl TlsSettings {
    pub fn read(keywords: &Keywords) -> Result<Self> {
        let uses_system = keywords.get("sslrootcert") == Some("system");
        let mode = match keywords.get("sslmode") {
            None if uses_system => TlsMode::VerifyFull,
            _ => keywords.choice("sslmode", &MODES)?,
        };
        ensure!(
            !uses_system || mode == TlsMode::VerifyFull,
            "sslrootcert=system needs verify-full"
        );
        // A server that takes a direct handshake takes the usual one too.
        let is_direct =
            keywords.choice("sslnegotiation", &[("postgres", false), ("direct", true)])?;
        ensure!(!is_direct || mode >= TlsMode::Require, "sslnegotiation needs sslmode=require");
        let may_certify = keywords.choice("sslcertmode", &[("allow", true), ("disable", false)])?;
        let version = |keyword| {
            Ok(match keywords.get(keyword).map(str::to_ascii_lowercase).as_deref() {
                None => None,
                Some("tlsv1") => Some(SslVersion::TLS1),
                Some("tlsv1.1") => Some(SslVersion::TLS1_1),
                Some("tlsv1.2") => Some(SslVersion::TLS1_2),
                Some("tlsv1.3") => Some(SslVersion::TLS1_3),
                Some(_) => bail!("{keyword} must be TLSv1, TLSv1.1, TLSv1.2 or TLSv1.3"),
            })
        };
        let file = |keyword, name| keywords.file(keyword, &format!(".postgresql/{name}"));
        let revocation_folder = keywords.get("sslcrldir").map(str::to_owned);
        Ok(Self {
            mode,
            roots: if uses_system { None } else { file("sslrootcert", "root.crt") },
            names_roots: !uses_system && keywords.get("sslrootcert").is_some(),
            revocations: match revocation_folder {
                Some(_) => keywords.get("sslcrl").map(Into::into),
                None => file("sslcrl", "root.crl"),
            },
            revocation_folder,
            certificate: if may_certify { file("sslcert", "postgresql.crt") } else { None },
            key: file("sslkey", "postgresql.key"),
            key_password: keywords.get("sslpassword").unwrap_or_default().to_owned(),
            sends_name: keywords.get("sslsni").is_none_or(|value| value.starts_with('1')),
            versions: [
                version("ssl_min_protocol_version")?.or(Some(SslVersion::TLS1_2)),
                version("ssl_max_protocol_version")?,
            ],
        })
    }

    /// Shakes hands with a server that has agreed to TLS.
    pub async fn secure(&self, stream: TcpStream, host: &str) -> Result<Socket> {
        let mut ssl = Ssl::new(&*self.context()?)?;
        if self.sends_name && !host.is_empty() && host.parse::<IpAddr>().is_err() {
            ssl.set_hostname(host)?;
        }
        let verifies = ssl.verify_mode() != SslVerifyMode::NONE;
        let mut stream = SslStream::new(ssl, stream)?;
        if let Err(error) = Pin::new(&mut stream).connect().await {
            return Err(match stream.ssl().verify_result() {
                refusal if verifies && refusal != X509VerifyResult::OK => anyhow!(
                    "its certificate is refused: {refusal}. Check sslrootcert, or PGSSLROOTCERT"
                ),
                _ if error.ssl_error().is_none() => temporary(format!("TLS failed: {error}")),
                _ => anyhow!("TLS failed: {error}"),
            });
        }
        let certificate = stream.ssl().peer_certificate().context("it sent no certificate")?;
        ensure!(
            self.mode != TlsMode::VerifyFull || is_for_host(&certificate, host),
            "its certificate is not for the host name {host:?}"
        );
        Ok(Socket::new(stream, end_point(&certificate)))
    }

    fn context(&self) -> Result<SslContext> {
        let mut context = SslContext::builder(SslMethod::tls_client())?;
        context.set_min_proto_version(self.versions[0])?;
        context.set_max_proto_version(self.versions[1])?;
        // A root file that exists is used in every mode.
        match (existing(&self.roots), self.mode) {
            (Some(roots), _) => {
                let loaded = context.set_ca_file(roots);
                loaded.with_context(|| {
                    format!("cannot read certificates from {}", roots.display())
                })?;
                context.set_verify(SslVerifyMode::PEER);
                self.add_revocations(&mut context)?;
            }
            (None, TlsMode::VerifyFull) if !self.names_roots => {
                context.set_default_verify_paths()?;
                context.set_verify(SslVerifyMode::PEER);
            }
            (None, TlsMode::VerifyCa | TlsMode::VerifyFull) => bail!(
                "sslmode asks for a check of its certificate, and the root certificate {} does \
                 not exist. Name one with sslrootcert",
                self.roots.as_deref().unwrap_or("root.crt".as_ref()).display()
            ),
            (None, _) => {}
        }
        if let Some(certificate) = existing(&self.certificate) {
            let loaded = context.set_certificate_chain_file(certificate);
            loaded.with_context(|| format!("cannot read {}", certificate.display()))?;
            let key =
                existing(&self.key).context("there is a client certificate, but no sslkey")?;
            let loaded = self.read_key(key).and_then(|key| Ok(context.set_private_key(&key)?));
            loaded.with_context(|| format!("cannot use the key {}", key.display()))?;
        }
        Ok(context.build())
    }

    fn add_revocations(&self, context: &mut SslContextBuilder) -> Result<()> {
        let store = context.cert_store_mut();
        let file = existing(&self.revocations);
        if let Some(file) = file {
            let loaded =
                store.add_lookup(X509Lookup::file())?.load_crl_file(file, SslFiletype::PEM);
            loaded.with_context(|| format!("cannot read {}", file.display()))?;
        }
        if let Some(folder) = &self.revocation_folder {
            store.add_lookup(X509Lookup::hash_dir())?.add_dir(folder, SslFiletype::PEM)?;
        }
        if file.is_some() || self.revocation_folder.is_some() {
            store.set_flags(X509VerifyFlags::CRL_CHECK | X509VerifyFlags::CRL_CHECK_ALL)?;
        }
        Ok(())
    }

    fn read_key(&self, file: &Path) -> Result<PKey<Private>> {
        let metadata = file.metadata()?;
        ensure!(
            metadata.mode() & if metadata.uid() == 0 { 0o037 } else { 0o077 } == 0,
            "others may read it. Make it 600, or 640 if root owns it"
        );
        let bytes = text::read_small(file)?;
        PKey::private_key_from_pem_passphrase(&bytes, self.key_password.as_bytes())
            .or_else(|_| PKey::private_key_from_der(&bytes))
            .map_err(|_| anyhow!("it is no private key, or sslpassword does not open it"))
    }
}

fn existing(file: &Option<PathBuf>) -> Option<&Path> {
    file.as_deref().filter(|file| file.exists())
}

/// The common name counts only where no alternative name is of the host's kind.
fn is_for_host(certificate: &X509Ref, host: &str) -> bool {
    let matches = |name: &str| match (name.strip_prefix("*."), host.split_once('.')) {
        (Some(parent), Some((label, own))) => !label.is_empty() && parent.eq_ignore_ascii_case(own),
        _ => !host.is_empty() && name.eq_ignore_ascii_case(host),
    };
    let address = host.parse().ok().map(|address| match address {
        IpAddr::V4(address) => address.octets().to_vec(),
        IpAddr::V6(address) => address.octets().to_vec(),
    });
    let mut has_own_kind = false;
    for name in certificate.subject_alt_names().iter().flatten() {
        if name.dnsname().is_some_and(matches)
            || address.is_some() && name.ipaddress() == address.as_deref()
        {
            return true;
        }
        has_own_kind |=
            if address.is_some() { name.ipaddress().is_some() } else { name.dnsname().is_some() };
    }
    let common = certificate.subject_name().entries_by_nid(Nid::COMMONNAME).next();
    !has_own_kind
        && common.is_some_and(|entry| str::from_utf8(entry.data().as_slice()).is_ok_and(matches))
}

/// The certificate's hash, by which SCRAM binds the login to this channel (RFC 5929).
fn end_point(certificate: &X509Ref) -> Option<Vec<u8>> {
    let digest =
        match certificate.signature_algorithm().object().nid().signature_algorithms()?.digest {
            Nid::MD5 | Nid::SHA1 => MessageDigest::sha256(),
            other => MessageDigest::from_nid(other)?,
        };
    Some(certificate.digest(digest).ok()?.to_vec())
}
