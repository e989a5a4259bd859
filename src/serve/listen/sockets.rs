//! The listening sockets: those that systemd hands over, and otherwise our own.

use std::net::{SocketAddr, TcpListener};

use anyhow::{Context, Result};
use listenfd::ListenFd;
use socket2::{Domain, Socket, Type};

use crate::support::error::usage;

/// A socket that listens, and does not block.
pub struct ListeningSocket {
    pub listener: TcpListener,
    /// It outlives the process, and keeps its queue for the next one.
    pub is_inherited: bool,
}

/// One for each of the `addresses`.
pub fn open(addresses: &[SocketAddr]) -> Result<Vec<ListeningSocket>> {
    let mut passed = ListenFd::from_env();
    let mut inherited = Vec::new();
    for at in 0..passed.len() {
        let socket = passed
            .take_tcp_listener(at)
            .context("systemd has passed a socket that is not for TCP")
            .map_err(usage)?;
        if let Some(socket) = socket {
            inherited.push((socket.local_addr()?, socket));
        }
    }
    let mut sockets = Vec::new();
    for address in addresses {
        // For a bare port, systemd listens on every address of both families.
        let is_any = |other: &SocketAddr| {
            other.port() == address.port()
                && other.ip().is_unspecified()
                && address.ip().is_unspecified()
        };
        let own = inherited.iter().position(|(other, _)| other == address);
        let own = own.or_else(|| inherited.iter().position(|(other, _)| is_any(other)));
        let listener = match own {
            Some(at) => inherited.remove(at).1,
            None => bind(*address).with_context(|| format!("cannot listen on {address}"))?,
        };
        listener.set_nonblocking(true)?;
        sockets.push(ListeningSocket { listener, is_inherited: own.is_some() });
    }
    match inherited.first() {
        Some((address, _)) => Err(usage(format!(
            "systemd has passed a socket for {address}, and no [[listener]] has that address. Add one, or take it out of the socket unit"
        ))),
        None => Ok(sockets),
    }
}

fn bind(address: SocketAddr) -> std::io::Result<TcpListener> {
    let socket = Socket::new(Domain::for_address(address), Type::STREAM, None)?;
    socket.set_reuse_address(true)?;
    socket.bind(&address.into())?;
    socket.listen(4096)?;
    Ok(socket.into())
}
