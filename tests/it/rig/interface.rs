//! A stand-in for ICANN's registry interface.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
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
        let next = move |reply| answer(listener.accept().unwrap().0, |_| reply);
        let serve = move || replies.into_iter().map(next).collect();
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

/// Stays up, accepts every report, and has what it is given under `info`. Of the rest it has nothing yet.
pub struct Icann {
    address: SocketAddr,
    shared: Arc<Shared>,
}

#[derive(Default)]
struct Shared {
    /// By the end of the path.
    replies: Mutex<HashMap<String, (u16, String)>>,
    questions: Mutex<Vec<String>>,
    is_stopping: AtomicBool,
}

impl Icann {
    pub fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let icann = Self { address: listener.local_addr().unwrap(), shared: Arc::default() };
        let shared = icann.shared.clone();
        std::thread::spawn(move || {
            let is_up = |_: &_| !shared.is_stopping.load(Ordering::Relaxed);
            for stream in listener.incoming().take_while(is_up) {
                answer(stream.unwrap(), |request| shared.reply_to(request));
            }
        });
        icann
    }

    pub fn url(&self) -> String {
        format!("http://{}/ry/", self.address)
    }

    /// From now on, for each question whose path has this end.
    pub fn has(&self, end: &str, status: u16, body: &str) {
        self.shared.replies.lock().unwrap().insert(end.to_owned(), (status, body.to_owned()));
    }

    /// The heads of the GET and HEAD requests since the last call.
    pub fn questions(&self) -> Vec<String> {
        std::mem::take(&mut self.shared.questions.lock().unwrap())
    }
}

impl Shared {
    fn reply_to(&self, request: &str) -> (u16, String) {
        let path = request.split(' ').nth(1).unwrap();
        if !path.starts_with("/ry/info/") {
            return (200, reply(1000));
        }
        self.questions.lock().unwrap().push(request.to_owned());
        let replies = self.replies.lock().unwrap();
        let found = replies.iter().find(|(end, _)| path.ends_with(*end));
        found.map_or((404, String::new()), |(_, reply)| reply.clone())
    }
}

impl Drop for Icann {
    fn drop(&mut self) {
        self.shared.is_stopping.store(true, Ordering::Relaxed);
        let _ = TcpStream::connect(self.address);
    }
}

/// Returns the request.
fn answer(stream: TcpStream, reply_to: impl FnOnce(&str) -> (u16, String)) -> String {
    let mut stream = BufReader::new(stream);
    let mut request = String::new();
    while !request.ends_with("\r\n\r\n") {
        assert!(stream.read_line(&mut request).unwrap() > 0);
    }
    let length = request.lines().find_map(|line| line.strip_prefix("content-length: "));
    let length = length.map_or(0, |length| length.parse().unwrap());
    stream.by_ref().take(length).read_to_string(&mut request).unwrap();
    let (status, body) = reply_to(&request);
    let pause = if status == 429 { "Retry-After: 3600\r\n" } else { "" };
    let head = format!(
        "HTTP/1.1 {status} X\r\n{pause}Connection: close\r\nContent-Length: {}",
        body.len()
    );
    write!(stream.get_mut(), "{head}\r\n\r\n{body}").unwrap();
    request
}

/// ICANN's kind of reply.
pub fn reply(code: u32) -> String {
    format!(
        "<response xmlns='urn:ietf:params:xml:ns:iirdea-1.0'><result code='{code}'><msg>No.</msg></result></response>"
    )
}
