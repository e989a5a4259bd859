//! Accepting connections, and finding out who is on the other end.

mod accept;
mod connection;
mod http;
mod limiter;
mod metrics_endpoint;
mod proxy;
mod server;
mod shutdown;
mod sockets;
mod tls;
mod whois;

pub use server::{Server, ServerSettings};
pub use tls::Tls;
