//! Loopback ports for servers that cannot be told to choose their own.

use std::net::{Ipv4Addr, TcpListener};

/// A port that was free a moment ago.
pub fn free() -> u16 {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).expect("a loopback port");
    listener.local_addr().unwrap().port()
}

/// Calls `start` with free ports until it succeeds, as another test may take a port first.
pub fn on_free_port<T>(mut start: impl FnMut(u16) -> Result<T, String>) -> T {
    let mut why = String::new();
    for _ in 0..5 {
        match start(free()) {
            Ok(server) => return server,
            Err(error) => why = error,
        }
    }
    panic!("the server does not start: {why}");
}

/// Calls `start` until it succeeds, for a server that must have its old port back: an outgoing
/// connection may have borrowed it.
pub fn on_same_port(mut start: impl FnMut() -> Result<(), String>) {
    for _ in 0..20 {
        if start().is_ok() {
            return;
        }
        std::thread::sleep(std::time::Duration::from_millis(250));
    }
    start().unwrap_or_else(|why| panic!("the server does not start again: {why}"));
}
