//! One SSH connection: making it within the time limit, and saying why a call on it failed.

use std::io::{self, ErrorKind};
use std::net::{Shutdown, TcpStream, ToSocketAddrs};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use anyhow::{Context, Error, Result, anyhow};
use ssh2::{ErrorCode, MethodType, Session};

use super::address::Address;
use super::known_hosts::KnownHosts;
use super::{algorithms, code};
use crate::support::error::temporary;
use crate::support::text;

/// AES leads because processors accelerate it. libssh2's own first choice is several times slower.
const CIPHERS: &str = "aes128-gcm@openssh.com,aes256-gcm@openssh.com,aes128-ctr,aes192-ctr,\
                       aes256-ctr,chacha20-poly1305@openssh.com";
const DISCONNECT_MILLISECONDS: u32 = 200;

/// A connection to a server that has proved to hold a pinned host key.
pub struct SshConnection {
    pub session: Session,
    pub timeout: Duration,
    socket: TcpStream,
}

impl SshConnection {
    pub fn open(
        address: &Address,
        known_hosts: &KnownHosts,
        timeout: Duration,
    ) -> Result<SshConnection> {
        let socket = connect_tcp(address, timeout)?;
        socket.set_nodelay(true)?;
        socket.set_nonblocking(true)?;
        let mut session = Session::new()?;
        // To libssh2, zero means no limit.
        session.set_timeout(timeout.as_millis().clamp(1, i32::MAX as u128) as u32);
        session.method_pref(MethodType::HostKey, &known_hosts.preference())?;
        session.method_pref(MethodType::CryptCs, CIPHERS)?;
        session.method_pref(MethodType::CryptSc, CIPHERS)?;
        session.set_tcp_stream(socket.try_clone()?);

        let mut connection = SshConnection { session, timeout, socket };
        connection.session.handshake().map_err(|error| match error.code() {
            // libssh2 has one code for both, so the server is asked once more what it offers.
            code::KEY_EXCHANGE => connect_tcp(address, timeout)
                .ok()
                .and_then(|socket| {
                    algorithms::mismatch(socket, &connection.session, CIPHERS, timeout)
                })
                .unwrap_or_else(|| {
                    temporary("the server hung up during the handshake. Try again later")
                }),
            _ => connection.lost(&error).context("no SSH handshake"),
        })?;
        let (key, _) = connection.session.host_key().context("the server sent no host key")?;
        known_hosts.check(key)?;
        Ok(connection)
    }

    /// Whether the connection failed, rather than the request. libssh2 reports some broken
    /// connections as a refusal of what it was doing, so the socket is asked too.
    pub fn is_broken(&self, error: &ssh2::Error) -> bool {
        code::NETWORK.contains(&error.code())
            || match self.socket.peek(&mut [0]) {
                Ok(waiting) => waiting == 0,
                Err(error) => error.kind() != ErrorKind::WouldBlock,
            }
    }

    /// Gives the connection up, so that closing what is open on it does not wait all over again.
    pub fn lost(&self, error: &ssh2::Error) -> Error {
        self.close_socket();
        let why = match error.code() {
            code::TIMEOUT => format!("the server did not answer within {:?}", self.timeout),
            _ => format!("the connection was lost ({})", text::printable(error.message())),
        };
        temporary(format!("{why}. Try again later"))
    }

    /// Explains the failure of an SFTP request.
    pub fn failure(&self, error: ssh2::Error) -> Error {
        match error.code() {
            // The connection is good, so an upload can start afresh without reading anything back.
            code::PROTOCOL if !self.is_broken(&error) => anyhow!(
                "the server's answer does not fit the request ({})",
                text::printable(error.message())
            ),
            code::CONNECTION_LOST | code::NO_CONNECTION | ErrorCode::Session(_) => {
                self.lost(&error)
            }
            code::PERMISSION_DENIED => {
                anyhow!("permission denied. Ask the server's operator to allow it for this user")
            }
            code::NO_SUCH_FILE | code::NO_SUCH_PATH => anyhow!("there is no such file"),
            // OpenSSH has no better word for a full disk than "failure".
            code::FAILURE | code::NO_SPACE | code::QUOTA_EXCEEDED => anyhow!(
                "the server answered \"{}\". A full disk or quota is a likely cause: ask its \
                 operator",
                error.message()
            ),
            ErrorCode::SFTP(_) => anyhow!("the server answered \"{}\"", error.message()),
        }
    }

    /// The same for a read or write, of whose error `ssh2` keeps only the text.
    pub fn transfer_failure(&self, error: io::Error) -> Error {
        let message = error.to_string();
        let status = code::statuses().map(ssh2::Error::from_errno).find(|e| e.message() == message);
        let error = match (status, error.kind()) {
            (Some(status), _) => status,
            (None, ErrorKind::TimedOut) => ssh2::Error::from_errno(code::TIMEOUT),
            (None, _) => {
                ssh2::Error::last_session_error(&self.session).unwrap_or_else(ssh2::Error::unknown)
            }
        };
        self.failure(error)
    }

    /// Ends the connection politely, which keeps the server's log quiet, but hardly waits.
    pub fn disconnect(&self) {
        self.session.set_timeout(DISCONNECT_MILLISECONDS);
        let _ = self.session.disconnect(None, "done", None);
        self.close_socket();
    }

    fn close_socket(&self) {
        // This fails only if the connection has already gone.
        let _ = self.socket.shutdown(Shutdown::Both);
    }
}

impl Drop for SshConnection {
    // Not `disconnect`: a thread stuck on the SSH agent may still hold the session's lock.
    fn drop(&mut self) {
        self.close_socket();
    }
}

/// Bounds a call that has no time limit of its own. If it overruns, it is left to end by itself.
pub fn with_timeout<T: Send + 'static>(
    timeout: Duration,
    who: &str,
    call: impl FnOnce() -> T + Send + 'static,
) -> Result<T> {
    let (sender, receiver) = mpsc::channel();
    thread::Builder::new()
        .spawn(move || {
            // Nobody listens any more if the call has overrun.
            let _ = sender.send(call());
        })
        .context("cannot start a thread")?;
    receiver
        .recv_timeout(timeout)
        .map_err(|_| temporary(format!("{who} did not answer within {timeout:?}. Try again later")))
}

fn connect_tcp(address: &Address, timeout: Duration) -> Result<TcpStream> {
    let host = &address.host;
    let target = (host.clone(), address.port);
    // The resolver does not tell a mistyped name from an outage, so both are worth a retry.
    let candidates = with_timeout(timeout, "the name service", move || target.to_socket_addrs())?
        .map_err(|error| {
        temporary(format!("cannot look up {host}: {error}. Check the name"))
    })?;
    let mut why = format!("{host} has no address");
    for candidate in candidates {
        match TcpStream::connect_timeout(&candidate, timeout) {
            Ok(socket) => return Ok(socket),
            Err(error) => why = error.to_string(),
        }
    }
    Err(temporary(format!("{why}. Check the host and port, or try again later")))
}
