//! Decides whether a server is the one that was pinned, from OpenSSH's `known_hosts` format.
//!
//! libssh2 has a reader of its own, but it knows neither wildcards nor `@revoked`.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use base64::Engine;
use base64::engine::general_purpose::{STANDARD, STANDARD_NO_PAD};
use hmac::{Hmac, KeyInit, Mac};
use sha1::Sha1;
use sha2::{Digest, Sha256};

use super::address::DEFAULT_PORT;
use crate::support::error::usage;
use crate::support::text;

/// Host key algorithms, best first, each with the type of key that it uses.
const ALGORITHMS: [(&str, &str); 7] = [
    ("ssh-ed25519", "ssh-ed25519"),
    ("ecdsa-sha2-nistp256", "ecdsa-sha2-nistp256"),
    ("ecdsa-sha2-nistp384", "ecdsa-sha2-nistp384"),
    ("ecdsa-sha2-nistp521", "ecdsa-sha2-nistp521"),
    ("rsa-sha2-512", "ssh-rsa"),
    ("rsa-sha2-256", "ssh-rsa"),
    ("ssh-rsa", "ssh-rsa"),
];

/// What one file says about one server.
pub struct KnownHosts {
    path: PathBuf,
    /// The server as the file spells it: `host`, or `[host]:port`.
    name: String,
    pinned: Vec<Listed>,
    revoked: Vec<Listed>,
}

struct Listed {
    line: usize,
    key: Vec<u8>,
}

impl KnownHosts {
    /// A missing file pins nothing, so that the first attempt shows the line to put in it.
    pub fn load(path: Option<&Path>, host: &str, port: u16) -> Result<KnownHosts> {
        let path = match (path, std::env::home_dir()) {
            (Some(path), _) => path.to_owned(),
            (None, Some(home)) => home.join(".ssh/known_hosts"),
            (None, None) => return Err(usage("this user has no home folder. Set known_hosts")),
        };
        let bytes = match path.try_exists() {
            Ok(false) => Vec::new(),
            _ => text::read_small(&path).map_err(usage)?,
        };
        // A comment in some other encoding must not cost the keys.
        let content =
            text::decode(&bytes).unwrap_or_else(|_| String::from_utf8_lossy(&bytes).into_owned());
        let with_port = format!("[{host}]:{port}");
        let name = if port == DEFAULT_PORT { host } else { &with_port };
        let mut pinned = Vec::new();
        let mut revoked = Vec::new();
        for (line, written) in (1..).zip(content.lines()) {
            let Some((marker, hosts, key)) = parse_line(written) else { continue };
            match marker {
                // A stolen key is stolen whichever host presents it.
                Some("@revoked") => revoked.push(Listed { line, key }),
                None if covers(hosts, name) || hosts == with_port => {
                    pinned.push(Listed { line, key });
                }
                _ => {}
            }
        }
        Ok(KnownHosts { path, name: name.to_owned(), pinned, revoked })
    }

    /// The algorithms to ask for. Those of pinned keys lead, or a server with several keys
    /// would offer one that we cannot recognise.
    pub fn preference(&self) -> String {
        let usable = |pin: &&Listed| find(&self.revoked, &pin.key).is_none();
        let types: Vec<_> = self.pinned.iter().filter(usable).map(|pin| kind(&pin.key)).collect();
        let mut algorithms = ALGORITHMS;
        algorithms.sort_by_key(|(_, key_type)| !types.contains(key_type));
        algorithms.map(|(algorithm, _)| algorithm).join(",")
    }

    /// Fails unless the key is pinned and not revoked, and then says which line to add or change.
    pub fn check(&self, key: &[u8]) -> Result<()> {
        let name = &self.name;
        let path = self.path.display();
        let key_type = kind(key);
        let offered = format!("{key_type} SHA256:{}", STANDARD_NO_PAD.encode(Sha256::digest(key)));
        let entry = format!("{name} {key_type} {}", STANDARD.encode(key));
        if let Some(Listed { line, .. }) = find(&self.revoked, key) {
            bail!(
                "its host key, {offered}, is revoked by line {line} of {path}. Ask the server's \
                 operator to replace it"
            );
        }
        if find(&self.pinned, key).is_some() {
            return Ok(());
        }
        let same_type = self.pinned.iter().find(|pin| kind(&pin.key) == key_type);
        match same_type.or(self.pinned.first()) {
            Some(Listed { line, .. }) => bail!(
                "its host key has changed: it offers {offered}, and line {line} of {path} pins \
                 another. Someone may be posing as the server. Only if its operator confirms \
                 that fingerprint, replace the line with: {entry}"
            ),
            None => bail!(
                "its host key is unknown: it offers {offered}. Check that fingerprint with the \
                 server's operator, then add this line to {path}: {entry}"
            ),
        }
    }
}

fn find<'a>(list: &'a [Listed], key: &[u8]) -> Option<&'a Listed> {
    list.iter().find(|listed| listed.key == key)
}

/// The marker, hosts and key. Like OpenSSH, we pass over comments and lines that make no sense.
fn parse_line(line: &str) -> Option<(Option<&str>, &str, Vec<u8>)> {
    let mut fields = line.split_ascii_whitespace().peekable();
    let marker = fields.next_if(|field| field.starts_with('@'));
    let hosts = fields.next().filter(|hosts| !hosts.starts_with('#'))?;
    Some((marker, hosts, STANDARD.decode(fields.nth(1)?).ok()?))
}

/// The type of a key, which its wire form begins with.
fn kind(key: &[u8]) -> &'static str {
    let named = key.split_first_chunk().and_then(|(length, rest)| {
        let name = rest.get(..u32::from_be_bytes(*length) as usize)?;
        ALGORITHMS.iter().find(|(_, key_type)| key_type.as_bytes() == name)
    });
    named.map_or("unsupported", |(_, key_type)| key_type)
}

/// Whether the first field of a line, a hash or a list of patterns, stands for `name`.
fn covers(hosts: &str, name: &str) -> bool {
    if let Some(hashed) = hosts.strip_prefix("|1|") {
        return is_hash_of(hashed, name).unwrap_or(false);
    }
    let mut covered = false;
    for pattern in hosts.split(',') {
        match pattern.strip_prefix('!') {
            Some(excluded) if matches(excluded.as_bytes(), name.as_bytes()) => return false,
            Some(_) => {}
            None => covered |= matches(pattern.as_bytes(), name.as_bytes()),
        }
    }
    covered
}

fn is_hash_of(hashed: &str, name: &str) -> Option<bool> {
    let (salt, hash) = hashed.split_once('|')?;
    let mac = Hmac::<Sha1>::new_from_slice(&STANDARD.decode(salt).ok()?).ok()?;
    Some(mac.chain_update(name).verify_slice(&STANDARD.decode(hash).ok()?).is_ok())
}

/// Matches `*` and `?`. Going back only to the latest star keeps the time polynomial.
fn matches(pattern: &[u8], name: &[u8]) -> bool {
    let mut in_pattern = 0;
    let mut in_name = 0;
    let mut star = None;
    while let Some(byte) = name.get(in_name) {
        match (pattern.get(in_pattern), star) {
            (Some(b'*'), _) => {
                in_pattern += 1;
                star = Some((in_pattern, in_name));
            }
            (Some(wanted), _) if *wanted == b'?' || wanted.eq_ignore_ascii_case(byte) => {
                (in_pattern, in_name) = (in_pattern + 1, in_name + 1);
            }
            (_, Some((after_star, tried))) => {
                (in_pattern, in_name) = (after_star, tried + 1);
                star = Some((in_pattern, in_name));
            }
            (_, None) => return false,
        }
    }
    pattern[in_pattern..].iter().all(|&byte| byte == b'*')
}
