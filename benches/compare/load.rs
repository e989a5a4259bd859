//! Clients that ask for random names on loopback, and check each answer.

use std::net::Ipv4Addr;
use std::time::{Duration, Instant};

use futures_util::future::join_all;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

#[derive(Clone, Copy)]
pub enum Ask {
    /// The REST draft's domain, with its hosts and registrars.
    Domain,
    Rdap,
    /// SIDN's `is`, over HTTP.
    Is,
    Port43,
}

pub struct Load<'a> {
    pub ask: Ask,
    pub port: u16,
    /// Registered names, each with its ROID.
    pub names: &'a [(&'a str, &'a str)],
    pub clients: u64,
    /// After each answer.
    pub pause: Duration,
    pub duration: Duration,
}

pub struct Outcome {
    pub rate: f64,
    pub p99_milliseconds: f64,
}

impl Load<'_> {
    /// Panics at the first answer that is wrong or missing.
    pub fn run(&self) -> Outcome {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        let started = Instant::now();
        let mut times = runtime.block_on(async {
            let clients = join_all((0..self.clients).map(|_| self.client(started)));
            let limit = self.duration + Duration::from_secs(30);
            tokio::time::timeout(limit, clients).await.expect("an answer never came").concat()
        });
        times.sort_unstable();
        Outcome {
            rate: times.len() as f64 / started.elapsed().as_secs_f64(),
            p99_milliseconds: times[times.len() * 99 / 100].as_secs_f64() * 1e3,
        }
    }

    async fn client(&self, started: Instant) -> Vec<Duration> {
        let mut times = Vec::new();
        let mut answer = Vec::with_capacity(16 << 10);
        let mut kept = None;
        while started.elapsed() < self.duration {
            let (name, roid) = self.names[fastrand::usize(..self.names.len())];
            let get = |path| format!("GET {path}{name} HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n");
            let request = match self.ask {
                Ask::Domain => get("/domain/"),
                Ask::Rdap => get("/rdap/domain/"),
                Ask::Is => get("/is?domain="),
                Ask::Port43 => format!("{name}\r\n"),
            };
            let asked = Instant::now();
            let mut stream = match kept.take() {
                Some(stream) => stream,
                None => TcpStream::connect((Ipv4Addr::LOCALHOST, self.port)).await.unwrap(),
            };
            stream.write_all(request.as_bytes()).await.unwrap();
            answer.clear();
            if let Ask::Port43 = self.ask {
                stream.read_to_end(&mut answer).await.unwrap();
            } else {
                while !is_whole(&answer) {
                    assert!(stream.read_buf(&mut answer).await.unwrap() > 0, "it hung up");
                }
                kept = Some(stream);
            }
            times.push(asked.elapsed());
            let has = |text: &str| memchr::memmem::find(&answer, text.as_bytes()).is_some();
            let is_right =
                if let Ask::Is = self.ask { has(name) && !has(" is free") } else { has(roid) };
            assert!(is_right, "{name}: {}", String::from_utf8_lossy(&answer));
            if !self.pause.is_zero() {
                tokio::time::sleep(self.pause).await;
            }
        }
        times
    }
}

/// Whether an HTTP answer has all of its body. It must be a success.
fn is_whole(answer: &[u8]) -> bool {
    let Some(end) = memchr::memmem::find(answer, b"\r\n\r\n") else { return false };
    let head = str::from_utf8(&answer[..end]).unwrap();
    assert!(head.starts_with("HTTP/1.1 200"), "{}", String::from_utf8_lossy(answer));
    let length = head.lines().find_map(|line| line.strip_prefix("content-length: ")).unwrap();
    answer.len() == end + 4 + length.parse::<usize>().unwrap()
}
