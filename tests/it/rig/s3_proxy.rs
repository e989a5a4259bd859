//! An HTTP proxy on loopback that gives an S3 server the faults and the policies of a real store.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::thread;

pub struct Proxy {
    pub address: SocketAddr,
    state: Arc<State>,
}

type Rule = Box<dyn FnMut(&Request) -> Option<Fault> + Send>;

struct State {
    rule: Mutex<Rule>,
    requests: Mutex<Vec<Request>>,
    is_closed: AtomicBool,
}

/// The head of a request.
#[derive(Clone, Debug)]
pub struct Request {
    pub method: String,
    /// The path and the query.
    pub target: String,
    /// Each line in lower case.
    pub headers: Vec<String>,
}

#[derive(Clone)]
pub enum Fault {
    /// Answers with this status and S3 error code. The server sees nothing.
    Refuse(u16, &'static str),
    /// Answers with this status, these lines of headers and this body.
    Answer(u16, &'static str, String),
    /// Closes the connection. The server sees nothing.
    Cut,
    /// The server does the work, and the connection is closed before its reply.
    LoseReply,
    /// Closes the connection in the middle of the reply's body.
    CutReply,
    /// Changes one byte of the request's body.
    Damage,
    /// Never answers.
    Stall,
    /// Ends a page of a listing after so many objects.
    Page(usize),
}

impl Request {
    pub fn has(&self, method: &str, in_target: &str) -> bool {
        self.method == method && self.target.contains(in_target)
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.iter().find_map(|line| line.strip_prefix(name)?.strip_prefix(": "))
    }

    /// Whether it is the request that makes an object appear.
    pub fn creates(&self) -> bool {
        self.has("POST", "uploadId=") || self.method == "PUT" && !self.has("PUT", "uploadId=")
    }
}

/// A bucket policy that denies deleting, and any write without `If-None-Match`. As under object
/// lock, it also wants the MD5 of all that is written.
pub fn write_once(request: &Request) -> Option<Fault> {
    let deletes = request.method == "DELETE" && !request.has("DELETE", "uploadId=");
    if deletes || request.creates() && request.header("if-none-match") != Some("*") {
        return Some(Fault::Refuse(403, "AccessDenied"));
    }
    let lacks_digest = request.method == "PUT" && request.header("content-md5").is_none();
    lacks_digest.then_some(Fault::Refuse(400, "InvalidRequest"))
}

impl Proxy {
    pub fn to(server: u16) -> Self {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
        let state = Arc::new(State {
            rule: Mutex::new(Box::new(|_| None)),
            requests: Mutex::default(),
            is_closed: false.into(),
        });
        let proxy = Self { address: listener.local_addr().unwrap(), state: state.clone() };
        thread::spawn(move || {
            let clients = listener.incoming().flatten();
            for client in clients.take_while(|_| !state.is_closed.load(SeqCst)) {
                let state = state.clone();
                thread::spawn(move || relay(&client, server, &state));
            }
        });
        proxy
    }

    /// From now on the `rule` decides the fate of each request. Earlier requests are forgotten.
    pub fn set(&self, rule: impl FnMut(&Request) -> Option<Fault> + Send + 'static) {
        *self.state.rule.lock().unwrap() = Box::new(rule);
        self.state.requests.lock().unwrap().clear();
    }

    /// The first request that is `wanted` meets the `fault`, on a bucket that is [`write_once`].
    pub fn once(&self, wanted: fn(&Request) -> bool, fault: Fault) {
        let mut fault = Some(fault);
        self.set(move |request| write_once(request).or_else(|| fault.take_if(|_| wanted(request))));
    }

    /// How many such requests have come since the rule was set.
    pub fn count(&self, wanted: impl Fn(&Request) -> bool) -> usize {
        self.state.requests.lock().unwrap().iter().filter(|request| wanted(request)).count()
    }
}

impl Drop for Proxy {
    fn drop(&mut self) {
        self.state.is_closed.store(true, SeqCst);
        let _ = TcpStream::connect(self.address);
    }
}

/// Serves one request.
fn relay(mut client: &TcpStream, server: u16, state: &State) -> io::Result<()> {
    let mut reader = BufReader::new(client);
    let lines = reader.by_ref().lines().map_while(Result::ok);
    let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
    let mut words = head.first().ok_or(io::ErrorKind::UnexpectedEof)?.split(' ').map(str::to_owned);
    let request = Request {
        method: words.next().unwrap(),
        target: words.next().unwrap(),
        headers: head[1..].iter().map(|line| line.to_lowercase()).collect(),
    };
    let fault = state.rule.lock().unwrap()(&request);
    state.requests.lock().unwrap().push(request.clone());

    let mut body = vec![0; request.header("content-length").map_or(0, |it| it.parse().unwrap())];
    let is_refused = matches!(fault, Some(Fault::Refuse(..) | Fault::Answer(..)));
    if request.header("expect").is_none() {
        reader.read_exact(&mut body)?;
    } else if !is_refused {
        client.write_all(b"HTTP/1.1 100 Continue\r\n\r\n")?;
        reader.read_exact(&mut body)?;
    }
    match &fault {
        Some(Fault::Refuse(status, code)) => {
            let error = format!("<Error><Code>{code}</Code><Message>A test.</Message></Error>");
            return answer(client, &request, *status, "", &error);
        }
        Some(Fault::Answer(status, headers, body)) => {
            return answer(client, &request, *status, headers, body);
        }
        Some(Fault::Cut) => return Ok(()),
        Some(Fault::Stall) => return reader.read_to_end(&mut body).map(drop),
        Some(Fault::Damage) => body[0] ^= 1,
        _ => {}
    }
    let mut reply = forward(server, &head, &body)?;
    match fault {
        Some(Fault::LoseReply) => reply.clear(),
        Some(Fault::CutReply) => reply.truncate(reply.len() - 10),
        Some(Fault::Page(objects)) => {
            let page = first_page(str::from_utf8(&reply).unwrap(), objects);
            return answer(client, &request, 200, "", &page);
        }
        _ => {}
    }
    client.write_all(&reply)
}

fn forward(server: u16, head: &[String], body: &[u8]) -> io::Result<Vec<u8>> {
    let mut server = TcpStream::connect((Ipv4Addr::LOCALHOST, server))?;
    let lines = head.iter().filter(|line| !line.to_lowercase().starts_with("expect:"));
    let head: String = lines.map(|line| format!("{line}\r\n")).collect();
    server.write_all(format!("{head}Connection: close\r\n\r\n").as_bytes())?;
    server.write_all(body)?;
    // SeaweedFS does not always close the connection, though it was asked to.
    let mut reply = Vec::new();
    let mut buffer = vec![0; 1 << 16];
    while !is_whole(&reply, head.starts_with("HEAD ")) {
        match server.read(&mut buffer)? {
            0 => break,
            length => reply.extend(&buffer[..length]),
        }
    }
    Ok(reply)
}

fn is_whole(reply: &[u8], is_to_head: bool) -> bool {
    let Some(end) = reply.windows(4).position(|bytes| bytes == b"\r\n\r\n") else { return false };
    let head = String::from_utf8_lossy(&reply[..end]).to_lowercase();
    let length = head.lines().find_map(|line| line.strip_prefix("content-length: "));
    match length {
        _ if is_to_head => true,
        Some(length) => reply.len() - (end + 4) >= length.parse().unwrap(),
        None => !head.contains("chunked") || reply.ends_with(b"\r\n0\r\n\r\n"),
    }
}

fn answer(
    mut client: &TcpStream,
    request: &Request,
    status: u16,
    headers: &str,
    body: &str,
) -> io::Result<()> {
    let length = body.len();
    let body = if request.method == "HEAD" { "" } else { body };
    let head = format!("HTTP/1.1 {status} Test\r\n{headers}Content-Length: {length}");
    client.write_all(format!("{head}\r\nConnection: close\r\n\r\n{body}").as_bytes())
}

/// The query is signed, so the proxy cannot ask for fewer keys. SeaweedFS takes a key for a token.
fn first_page(reply: &str, objects: usize) -> String {
    let xml = reply.split_once("\r\n\r\n").unwrap().1;
    let Some((end, _)) = xml.match_indices("<Contents>").nth(objects) else {
        return xml.to_owned();
    };
    let last_key = xml[..end].rsplit("<Key>").next().unwrap().split('<').next().unwrap();
    let start = xml[..end].replace("<IsTruncated>false", "<IsTruncated>true");
    format!("{start}<NextContinuationToken>{last_key}</NextContinuationToken></ListBucketResult>")
}
