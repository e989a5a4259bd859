//! Accepting connections, and finding out who is on the other end.

mod connection;
mod crowd;
mod http;
mod monitor;
mod proxy;
mod server;
mod tls;
mod whois;

pub use server::Server;
