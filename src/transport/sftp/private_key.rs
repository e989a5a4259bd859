//! Our SSH key: read like any other text, and examined when libssh2 cannot use it.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use crate::support::text;

const OPENSSH_MAGIC: &[u8] = b"openssh-key-v1\0";
const DAMAGED: &str = "it is damaged or cut short. Copy the file again";

/// A private key in OpenSSH's or PEM form.
pub struct PrivateKey {
    pub path: PathBuf,
    /// From its BEGIN line on, and without the padding that an editor or a mail may have added.
    pub pem: String,
}

impl PrivateKey {
    /// Refuses a file that holds no such key.
    pub fn read(path: &Path) -> Result<Self> {
        // A mail program may have put no-break spaces into the BEGIN and END lines.
        let text = text::read(path)?.replace('\u{a0}', " ");
        if text.trim_start().starts_with("PuTTY-User-Key-File") {
            bail!(
                "{0} is a PuTTY key. Convert it with `puttygen {0} -O private-openssh -o NEW`, and \
                 set ssh_key to the new file",
                path.display()
            );
        }
        let lines = text.lines().map(str::trim).filter(|line| !line.is_empty());
        let mut pem = String::new();
        for line in lines.skip_while(|line| !line.ends_with("PRIVATE KEY-----")) {
            pem += line;
            // An empty line ends the headers of an encrypted PEM key.
            pem += if line.starts_with("DEK-Info:") { "\n\n" } else { "\n" };
        }
        if pem.is_empty() {
            bail!(
                "{} is not a private key in OpenSSH's or PEM form. Set ssh_key to the file that \
                 ssh-keygen wrote without .pub",
                path.display()
            );
        }
        Ok(Self { path: path.to_owned(), pem })
    }

    /// Why libssh2 has refused it, and what to do. libssh2 has one error for all causes.
    pub fn explain_refusal(&self, passphrase: &str) -> String {
        let Some(outline) = self.outline() else { return DAMAGED.to_owned() };
        let is_supported = |kind: &&str| {
            matches!(*kind, "ssh-ed25519" | "ssh-rsa") || kind.starts_with("ecdsa-sha2-nistp")
        };
        if let Some(kind) = outline.key_type.as_deref().filter(|kind| !is_supported(kind)) {
            return format!(
                "its type is {}. Use an Ed25519, ECDSA or RSA key, or load this one into the SSH \
                 agent and leave ssh_key out",
                text::printable(kind)
            );
        }
        let cause = if !outline.is_encrypted && outline.key_type.is_some() {
            DAMAGED
        } else if !outline.is_encrypted {
            "it is damaged, or not an Ed25519, ECDSA or RSA key"
        } else if passphrase.is_empty() {
            "it needs a passphrase. Put that in ssh_passphrase_file"
        } else {
            "its passphrase is wrong. Check ssh_passphrase_file"
        };
        cause.to_owned()
    }

    /// None for a file that is damaged.
    fn outline(&self) -> Option<Outline> {
        let (head, rest) = self.pem.split_once('\n')?;
        let (body, _) = rest.split_once("-----END")?;
        let encoded: String = body.lines().filter(|line| !line.contains(':')).collect();
        let bytes = STANDARD.decode(encoded).ok()?;
        if !head.contains("OPENSSH") {
            let is_encrypted = head.contains("ENCRYPTED") || body.contains("DEK-Info:");
            return Some(Outline {
                key_type: head.contains(" DSA ").then(|| "ssh-dss".to_owned()),
                is_encrypted,
            });
        }
        // The fields are those of OpenSSH's PROTOCOL.key.
        let mut rest = bytes.strip_prefix(OPENSSH_MAGIC)?;
        let cipher = take_string(&mut rest)?;
        let _kdf_name = take_string(&mut rest)?;
        let _kdf_options = take_string(&mut rest)?;
        let _key_count = rest.split_off(..4)?;
        let mut public_key = take_string(&mut rest)?;
        let _private_keys = take_string(&mut rest)?;
        let key_type = take_string(&mut public_key)?;
        Some(Outline {
            key_type: Some(String::from_utf8_lossy(key_type).into_owned()),
            is_encrypted: cipher != b"none",
        })
    }
}

/// What a key file says without its passphrase.
struct Outline {
    key_type: Option<String>,
    is_encrypted: bool,
}

/// Takes a `string` of RFC 4251 off the front.
fn take_string<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let (length, rest) = bytes.split_first_chunk()?;
    *bytes = rest;
    bytes.split_off(..u32::from_be_bytes(*length) as usize)
}
