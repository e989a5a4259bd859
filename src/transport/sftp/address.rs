//! The parts of an `sftp://` URL.

use std::fmt;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail};
use percent_encoding::percent_decode_str;
use url::{Host, Url};

use crate::support::text;

pub const DEFAULT_PORT: u16 = 22;

/// An `sftp://` URL, taken apart.
#[derive(Clone, Debug)]
pub struct Address {
    pub user: String,
    /// In lower case, and an IPv6 address without its brackets.
    pub host: String,
    pub port: u16,
    pub folder: PathBuf,
}

impl Address {
    pub const FORM: &str = "sftp://user@host:22/absolute/path";

    pub fn parse(location: &str) -> Result<Address> {
        let malformed = |why: &str| anyhow!("the SFTP URL {why}. Write {}", Self::FORM);
        let url = Url::parse(location).map_err(|why| malformed(&format!("is wrong: {why}")))?;
        if url.password().is_some() {
            bail!(
                "the SFTP URL holds a password. Put it in a file, and name that in password_file"
            );
        }
        if url.query().is_some() || url.fragment().is_some() {
            return Err(malformed("has a ? or #, which a path spells %3F or %23"));
        }
        let decode = |part: &str, name: &str| match percent_decode_str(part).decode_utf8() {
            Ok(part) if part.is_empty() => Err(malformed(&format!("names no {name}"))),
            Ok(part) if !part.contains(text::is_unprintable) => Ok(part.into_owned()),
            _ => Err(malformed(&format!("has a {name} that is not printable text"))),
        };
        let host = match url.host() {
            Some(Host::Ipv6(address)) => address.to_string(),
            _ => idna::domain_to_ascii(&decode(url.host_str().unwrap_or_default(), "host")?)
                .map_err(|_| malformed("has a host that is not a domain name"))?,
        };
        let port = url.port().unwrap_or(DEFAULT_PORT);
        if port == 0 {
            return Err(malformed("names port 0"));
        }
        let user = decode(url.username(), "user")?;
        let folder = decode(if url.path().is_empty() { "/~" } else { url.path() }, "folder")?;
        Ok(Address { user, host, port, folder: folder.into() })
    }

    /// The folder as the server is told it. `/~/` stands for the login folder, as it does for curl.
    pub fn remote_folder(&self) -> &Path {
        self.folder.strip_prefix("/~").unwrap_or(&self.folder)
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Address { user, host, port, folder } = self;
        let (open, close) = if host.contains(':') { ("[", "]") } else { ("", "") };
        write!(f, "sftp://{user}@{open}{host}{close}:{port}{}", folder.display())
    }
}
