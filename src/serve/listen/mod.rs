//! Accepting connections, and finding out who is on the other end.

mod connection;
mod http;
mod limiter;
mod metrics_endpoint;
mod proxy;
mod server;
mod tls;
mod whois;

pub use server::Server;
