//! The PROXY protocol's header, in both of its versions.

use std::net::IpAddr;

use anyhow::{Result, anyhow};
use ppp::{v1, v2};
use tokio::io::{AsyncBufRead, AsyncBufReadExt, AsyncReadExt};

const LONGEST_LINE: u64 = 107;

/// Reads exactly the header, and gives the client's address unless the proxy speaks for itself.
pub async fn read_header(stream: &mut (impl AsyncBufRead + Unpin)) -> Result<Option<IpAddr>> {
    let mut header = Vec::new();
    if stream.fill_buf().await?.starts_with(b"P") {
        stream.take(LONGEST_LINE).read_until(b'\n', &mut header).await?;
        return Ok(
            match v1::Header::try_from(&header[..]).map_err(|error| anyhow!("{error}"))?.addresses {
                v1::Addresses::Tcp4(addresses) => Some(addresses.source_address.into()),
                v1::Addresses::Tcp6(addresses) => Some(addresses.source_address.into()),
                v1::Addresses::Unknown => None,
            },
        );
    }
    stream.take(16).read_to_end(&mut header).await?;
    if let [.., high, low] = header[..]
        && header.starts_with(v2::PROTOCOL_PREFIX)
    {
        stream.take(u16::from_be_bytes([high, low]).into()).read_to_end(&mut header).await?;
    }
    let header = v2::Header::try_from(&header[..])?;
    Ok(match (header.command, header.addresses) {
        (v2::Command::Proxy, v2::Addresses::IPv4(addresses)) => {
            Some(addresses.source_address.into())
        }
        (v2::Command::Proxy, v2::Addresses::IPv6(addresses)) => {
            Some(addresses.source_address.into())
        }
        _ => None,
    })
}
