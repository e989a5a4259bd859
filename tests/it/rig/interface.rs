//! A stand-in for ICANN's registry interface.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpListener};
use std::thread::JoinHandle;

/// Answers one request with each of its replies, and then takes no more.
pub struct Interface {
    address: SocketAddr,
    server: JoinHandle<Vec<String>>,
}

impl Interface {
    /// A reply is a status and a body.
    pub fn start(replies: impl IntoIterator<Item = (u16, String)>) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap();
        let replies: Vec<_> = replies.into_iter().collect();
        let serve = move || replies.into_iter().map(|reply| answer(&listener, reply)).collect();
        Self { address, server: std::thread::spawn(serve) }
    }

    pub fn url(&self) -> String {
        format!("http://{}/ry/", self.address)
    }

    /// Waits for the last of them.
    pub fn requests(self) -> Vec<String> {
        self.server.join().unwrap()
    }
}

fn answer(listener: &TcpListener, (status, body): (u16, String)) -> String {
    let mut stream = BufReader::new(listener.accept().unwrap().0);
    let mut request = String::new();
    while !request.ends_with("\r\n\r\n") {
        assert!(stream.read_line(&mut request).unwrap() > 0);
    }
    let length = request.lines().find_map(|line| line.strip_prefix("content-length: "));
    let length = length.map_or(0, |length| length.parse().unwrap());
    stream.by_ref().take(length).read_to_string(&mut request).unwrap();
    let pause = if status == 429 { "Retry-After: 3600\r\n" } else { "" };
    let head = format!("HTTP/1.1 {status} X\r\n{pause}Content-Length: {}", body.len());
    write!(stream.get_mut(), "{head}\r\n\r\n{body}").unwrap();
    request
}

/// ICANN's kind of reply.
pub fn reply(code: u32) -> String {
    format!(
        "<response xmlns='urn:ietf:params:xml:ns:iirdea-1.0'><result code='{code}'><msg>No.</msg></result></response>"
    )
}
