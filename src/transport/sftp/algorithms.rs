//! Tells a server that shares no algorithm with us, which no retry mends, from one that hung up.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use anyhow::{Error, anyhow};
use ssh2::{MethodType, Session};

use crate::support::text::printable;

const KEXINIT: u8 = 20;

/// The error for the first kind of algorithm of which the server offers none of ours.
pub fn mismatch(
    socket: TcpStream,
    session: &Session,
    ciphers: &str,
    timeout: Duration,
) -> Option<Error> {
    let offers = offers(socket, timeout)?;
    let ours = |kind| session.supported_algs(kind).unwrap_or_default();
    let shared = |at: usize, ours: &[&str]| offers[at].split(',').find(|name| ours.contains(name));
    let ciphers: Vec<_> = ciphers.split(',').collect();
    let cipher = ciphers.iter().find(|cipher| shared(2, &[cipher]).is_some());
    // A cipher that authenticates, which each of OpenSSH's own does, needs no MAC.
    let needs_mac = cipher.is_some_and(|cipher| !cipher.ends_with("@openssh.com"));
    let mut exchanges = ours(MethodType::Kex);
    exchanges.retain(|name| !name.starts_with("ext-info") && !name.starts_with("kex-strict"));
    let kinds = [
        ("key exchange", 0, shared(0, &exchanges).is_none()),
        (
            "host key type",
            1,
            shared(1, &ours(MethodType::HostKey)).is_none_or(|name| name.contains("-cert-")),
        ),
        ("cipher", 2, cipher.is_none()),
        ("MAC", 4, needs_mac && shared(4, &ours(MethodType::MacCs)).is_none()),
    ];
    let (kind, at, _) = kinds.into_iter().find(|(.., is_lacking)| *is_lacking)?;
    Some(anyhow!(
        "the server shares no {kind} with us: it offers {:.500}. Ask its operator to enable a current one",
        printable(&offers[at])
    ))
}

/// The first lists of the server's `SSH_MSG_KEXINIT` (RFC 4253, section 7.1).
fn offers(mut socket: TcpStream, timeout: Duration) -> Option<Vec<String>> {
    socket.set_read_timeout(Some(timeout)).ok()?;
    socket.write_all(b"SSH-2.0-noonday\r\n").ok()?;
    let mut input = BufReader::new(socket).take(64 << 10);
    let mut line = Vec::new();
    while !line.starts_with(b"SSH-") {
        line.clear();
        input.read_until(b'\n', &mut line).ok().filter(|length| *length > 0)?;
    }
    // The packet's length, its padding's, its type, and a cookie.
    let mut start = [0; 22];
    input.read_exact(&mut start).ok()?;
    if start[5] != KEXINIT {
        return None;
    }
    let list = |_| {
        let mut length = [0; 4];
        let mut names = String::new();
        input.read_exact(&mut length).ok()?;
        input.by_ref().take(u32::from_be_bytes(length).into()).read_to_string(&mut names).ok()?;
        Some(names)
    };
    (0..5).map(list).collect()
}
