//! Trying each host and address in turn, with TLS or without, until one gives the session wanted.

use std::io;
use std::net::SocketAddr;

use anyhow::{Context, Error, Result, anyhow, ensure};
use socket2::SockRef;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpStream, UnixStream, lookup_host};
use tokio_postgres::error::SqlState;
use tokio_postgres::{Client, SimpleQueryMessage};

use super::settings::{Host, Settings, Target};
use super::socket::{Negotiated, Socket};
use super::tls::TlsMode;
use crate::store::postgres::driver::{Driver, explain};
use crate::support::error::{Class, temporary};

/// The message that asks a server for TLS.
const TLS_REQUEST: [u8; 8] = [0, 0, 0, 8, 4, 210, 22, 47];

/// A session that has logged in.
pub struct Session {
    pub client: Client,
    pub driver: Driver,
    /// Whether a pooler stands between, so that each transaction may reach another server process.
    pub is_pooled: bool,
    /// Whether the database is `SQL_ASCII`, whose text may be any bytes.
    pub holds_any_bytes: bool,
}

/// Why an address gave no session.
enum Miss {
    /// Another may.
    Unavailable(Error),
    /// It refused, or we did, and no other host is tried.
    Refused(Error),
}

fn unreachable(error: io::Error) -> Miss {
    Miss::Unavailable(temporary(format!("the connection failed: {error}")))
}

pub async fn connect(settings: &Settings) -> Result<Session> {
    let mut hosts: Vec<_> = settings.hosts.iter().collect();
    if settings.shuffles_hosts {
        fastrand::shuffle(&mut hosts);
    }
    let mut reasons = Vec::new();
    let tries =
        settings.targets.iter().flat_map(|target| hosts.iter().map(move |host| (target, host)));
    for (target, host) in tries.collect::<Vec<_>>() {
        let (is_final, error) = match at_host(settings, host, *target).await {
            Ok(session) => return Ok(session),
            Err(Miss::Unavailable(error)) => (false, error),
            Err(Miss::Refused(error)) => (true, error),
        };
        let place = if hosts.len() > 1 { format!("{host}: ") } else { String::new() };
        let reason = format!("{place}{error:#}");
        if !reasons.contains(&reason) {
            reasons.push(reason);
        }
        if is_final {
            return Err(Class::of(&error).error(reasons.join("; ")));
        }
    }
    Err(temporary(reasons.join("; ")))
}

async fn at_host(settings: &Settings, host: &Host, target: Target) -> Result<Session, Miss> {
    if let Some(path) = host.socket() {
        return within_timeout(settings, async {
            let stream = UnixStream::connect(path).await.map_err(unreachable)?;
            require_peer(&stream, settings.required_peer.as_deref()).map_err(Miss::Refused)?;
            log_in(settings, host, target, Socket::new(stream, None)).await
        })
        .await;
    }
    let addresses = match host.address {
        Some(address) => vec![SocketAddr::new(address, host.port)],
        None => lookup_host((&*host.name, host.port)).await.map_err(unreachable)?.collect(),
    };
    let mut outcome = Err(Miss::Unavailable(anyhow!("its name has no address")));
    for address in addresses {
        outcome = within_timeout(settings, at_address(settings, host, target, address)).await;
        if !matches!(outcome, Err(Miss::Unavailable(_))) {
            break;
        }
    }
    outcome
}

async fn within_timeout(
    settings: &Settings,
    attempt: impl Future<Output = Result<Session, Miss>>,
) -> Result<Session, Miss> {
    let limit = settings.connect_timeout;
    tokio::time::timeout(limit, attempt).await.unwrap_or_else(|_| {
        Err(Miss::Unavailable(anyhow!("it did not answer within {} seconds", limit.as_secs())))
    })
}

/// `allow` tries TLS after a refusal, and `prefer` tries without it.
async fn at_address(
    settings: &Settings,
    host: &Host,
    target: Target,
    address: SocketAddr,
) -> Result<Session, Miss> {
    let mode = settings.tls.mode;
    let attempt = async |wants_tls: bool| {
        let mut stream = open(settings, address).await.map_err(unreachable)?;
        let has_tls = wants_tls && offers_tls(&mut stream).await.map_err(unreachable)?;
        let socket = if has_tls {
            settings.tls.secure(stream, &host.name).await
        } else if mode >= TlsMode::Require {
            Err(anyhow!("it has no TLS, which sslmode requires"))
        } else {
            Ok(Socket::new(stream, None))
        };
        let outcome = match socket {
            Ok(socket) => log_in(settings, host, target, socket).await,
            Err(error) => Err(Miss::Refused(error)),
        };
        Ok((has_tls, outcome))
    };
    let (had_tls, first) = match attempt(mode >= TlsMode::Prefer).await? {
        (false, Err(Miss::Refused(error))) if mode == TlsMode::Allow => (false, error),
        (true, Err(Miss::Refused(error))) if mode == TlsMode::Prefer => (true, error),
        (_, outcome) => return outcome,
    };
    match attempt(!had_tls).await?.1 {
        Err(Miss::Refused(second)) if first.to_string() != second.to_string() => {
            let way = if had_tls { "without" } else { "with" };
            Err(Miss::Refused(Class::of(&first).error(format!("{first:#}; {way} TLS, {second:#}"))))
        }
        outcome => outcome,
    }
}

async fn open(settings: &Settings, address: SocketAddr) -> io::Result<TcpStream> {
    let stream = TcpStream::connect(address).await?;
    stream.set_nodelay(true)?;
    if let Some(keepalive) = &settings.keepalive {
        SockRef::from(&stream).set_tcp_keepalive(keepalive)?;
        #[cfg(target_os = "linux")]
        SockRef::from(&stream).set_tcp_user_timeout(settings.tcp_user_timeout)?;
    }
    Ok(stream)
}

/// Reads one byte and no more, so that nothing sent in the clear can pass as protected.
async fn offers_tls(stream: &mut TcpStream) -> io::Result<bool> {
    stream.write_all(&TLS_REQUEST).await?;
    match stream.read_u8().await? {
        b'S' => Ok(true),
        b'N' => Ok(false),
        _ => Err(io::Error::other("it does not answer as PostgreSQL does")),
    }
}

fn require_peer(stream: &UnixStream, account: Option<&str>) -> Result<()> {
    let Some(account) = account else { return Ok(()) };
    let owner = stream.peer_cred()?.uid().to_string();
    let accounts = std::fs::read_to_string("/etc/passwd").context("cannot check requirepeer")?;
    let mut entries = accounts.lines().map(|line| line.split(':').collect::<Vec<_>>());
    ensure!(
        entries
            .any(|entry| matches!(entry[..], [name, _, id, ..] if name == account && id == owner)),
        "its socket belongs to the user {owner}, and requirepeer asks for {account}"
    );
    Ok(())
}

async fn log_in(
    settings: &Settings,
    host: &Host,
    target: Target,
    socket: Socket,
) -> Result<Session, Miss> {
    let (client, io) =
        settings.login(host).connect_raw(socket, Negotiated).await.map_err(|error| match error
            .code()
        {
            Some(&SqlState::CANNOT_CONNECT_NOW) => Miss::Unavailable(explain(error)),
            _ => Miss::Refused(explain(error)),
        })?;
    let mut driver = Driver::new(io);
    let facts = "SELECT pg_backend_pid(), current_setting('server_encoding'),
                        pg_is_in_recovery(), current_setting('transaction_read_only')";
    let answer = driver.run(async { client.simple_query(facts).await.map_err(explain) }).await;
    let answer = answer.map_err(Miss::Refused)?;
    let fact = |at: usize| {
        answer.iter().find_map(|message| match message {
            SimpleQueryMessage::Row(row) => row.try_get(at).ok()?,
            _ => None,
        })
    };
    let is_standby = fact(2) == Some("t");
    let is_read_only = fact(3) == Some("on");
    let fault = match target {
        Target::ReadWrite if is_read_only => "its session is read-only",
        Target::ReadOnly if !is_read_only => "its session is not read-only",
        Target::Primary if is_standby => "it is a standby",
        Target::Standby if !is_standby => "it is not a standby",
        _ => {
            let process = announced_process(&client).await.map(|id| id.to_string());
            let is_pooled = process.as_deref() != fact(0);
            let holds_any_bytes = fact(1) == Some("SQL_ASCII");
            return Ok(Session { client, driver, is_pooled, holds_any_bytes });
        }
    };
    Err(Miss::Unavailable(anyhow!("{fault}, which target_session_attrs rules out")))
}

/// The process id that the server gave at login. A pooler makes one up. The driver shows it only in
/// a request to cancel, which here goes into memory and nowhere else.
async fn announced_process(client: &Client) -> Option<i32> {
    let (ours, mut request) = tokio::io::duplex(512);
    client.cancel_token().cancel_query_raw(Socket::new(ours, None), Negotiated).await.ok()?;
    let _length_and_code = request.read_u64().await.ok()?;
    request.read_i32().await.ok()
}
