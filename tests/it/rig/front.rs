//! A site's listeners, and clients that come to them from different loopback addresses.

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use socket2::{Domain, Socket, Type};

use super::service::Service;
use super::sh;
use super::site::Site;

pub const PUBLIC: Client = Client::From(1);
pub const REGISTRAR: Client = Client::From(2);
pub const PROXY: Client = Client::From(3);

pub struct Front {
    pub service: Service,
    pub icann: u16,
    pub nz: u16,
    pub sidn: u16,
    pub http: u16,
    pub metrics: u16,
}

impl Front {
    /// With no limits.
    pub fn start(site: &Site) -> Self {
        Self::with(site, "", "rate_limit = false")
    }

    /// `lookup` goes at the end of that section, and `each` into every listener but that of metrics.
    pub fn with(site: &Site, lookup: &str, each: &str) -> Self {
        site.configure(&Self::settings(lookup, each));
        Self::of(&mut site.command("serve"))
    }

    pub fn settings(lookup: &str, each: &str) -> String {
        let mut text = format!(
            "\n[lookup]\nname = 'Example Registry'\nterms = 'Be kind.'\nregistrars = ['127.0.0.2/31']\nproxies = ['127.0.0.3']\n{lookup}\n"
        );
        for kind in ["'whois'", "'whois'\ndialect = 'nz'", "'whois'\ndialect = 'sidn'", "'http'"] {
            text += &format!("[[listener]]\naddress = '127.0.0.1:0'\nprotocol = {kind}\n{each}\n");
        }
        text + "[[listener]]\naddress = '127.0.0.1:0'\nprotocol = 'metrics'\n"
    }

    pub fn of(command: &mut Command) -> Self {
        let mut service = Service::start(command);
        let [icann, nz, sidn, http, metrics] = service.ports()[..] else {
            panic!("{}", service.log())
        };
        Self { service, icann, nz, sidn, http, metrics }
    }
}

/// The settings of a listener that uses the files of [`certify`].
pub const TLS: &str =
    "certificate = 'server.pem'\nkey = 'server.key'\nclient_ca = 'ca.pem'\nrate_limit = false";

/// Writes `NAME.pem` and `NAME.key`, signed by `AUTHORITY.pem`, which is made if need be. Returns
/// the section that lists it as a client.
pub fn certify(site: &Site, authority: &str, name: &str, view: &str) -> String {
    let new = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2";
    let script = format!(
        "[ -e {authority}.pem ] || {new} -subj /CN={authority} -keyout {authority}.key -out {authority}.pem
         {new} -subj /CN={name} -keyout {name}.key -out {name}.pem -CA {authority}.pem -CAkey {authority}.key \
             -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:127.0.0.1
         openssl x509 -in {name}.pem -noout -fingerprint -sha256 | cut -d= -f2"
    );
    format!(
        "[[lookup.client]]\nname = '{name}'\nview = '{view}'\nfingerprint = '{}'\n",
        sh(site.folder(), &script).trim()
    )
}

#[derive(Clone, Copy)]
pub enum Client<'a> {
    /// The last byte of its loopback address.
    From(u8),
    /// Through OpenSSL, in a folder, with the certificate of that name unless it is empty.
    Tls(&'a Path, &'a str),
}

pub struct Reply {
    pub status: u16,
    pub head: String,
    pub body: String,
}

pub fn connect(from: u8, port: u16) -> TcpStream {
    let socket = Socket::new(Domain::IPV4, Type::STREAM, None).unwrap();
    socket.bind(&SocketAddr::from(([127, 0, 0, from], 0)).into()).unwrap();
    socket.connect(&SocketAddr::from(([127, 0, 0, 1], port)).into()).unwrap();
    socket.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    socket.into()
}

/// All that comes until the connection ends, in whatever way.
pub fn drain(mut stream: impl Read) -> String {
    let mut answer = Vec::new();
    let _ = stream.read_to_end(&mut answer);
    String::from_utf8(answer).unwrap()
}

impl Client<'_> {
    pub fn exchange(self, port: u16, request: impl AsRef<[u8]>) -> String {
        match self {
            Self::From(address) => {
                let mut stream = connect(address, port);
                // A server that refuses a request may close before it has read all of it.
                let _ = stream.write_all(request.as_ref());
                drain(stream)
            }
            Self::Tls(folder, name) => {
                let mut command = Command::new("openssl");
                command.args([
                    "s_client",
                    "-quiet",
                    "-verify_return_error",
                    "-CAfile",
                    "ca.pem",
                    "-connect",
                    &format!("127.0.0.1:{port}"),
                ]);
                if !name.is_empty() {
                    command.args(["-cert", &format!("{name}.pem"), "-key", &format!("{name}.key")]);
                }
                let mut client = command
                    .current_dir(folder)
                    .stdin(Stdio::piped())
                    .stdout(Stdio::piped())
                    .stderr(Stdio::null())
                    .spawn()
                    .unwrap();
                let _ = client.stdin.take().unwrap().write_all(request.as_ref());
                drain(&client.wait_with_output().unwrap().stdout[..])
            }
        }
    }

    /// The answer on port 43, which must end its lines in CRLF unless it is markup, with LF.
    #[track_caller]
    pub fn whois(self, port: u16, query: &str) -> String {
        let answer = self.exchange(port, format!("{query}\r\n"));
        assert!(
            answer.starts_with('<')
                || answer.matches('\n').count() == answer.matches("\r\n").count()
        );
        answer.replace("\r\n", "\n")
    }

    /// `line` is a method and a target. Each of `headers` ends in CRLF.
    #[track_caller]
    pub fn http(self, port: u16, line: &str, headers: &str, body: &str) -> Reply {
        let length = body.len();
        let request = format!(
            "{line} HTTP/1.1\r\nHost: 127.0.0.1:{port}\r\nConnection: close\r\nContent-Length: {length}\r\n{headers}\r\n{body}"
        );
        let answer = self.exchange(port, request);
        let (head, body) = answer.split_once("\r\n\r\n").expect("an HTTP answer");
        Reply { status: head[9..12].parse().unwrap(), head: head.to_owned(), body: body.to_owned() }
    }

    #[track_caller]
    pub fn get(self, port: u16, target: &str) -> Reply {
        self.http(port, &format!("GET {target}"), "", "")
    }
}

/// Fails unless each of `parts` is in `text`, in that order.
#[track_caller]
pub fn has(text: &str, parts: &[&str]) {
    let mut rest = text;
    for part in parts {
        rest = &rest[rest
            .find(part)
            .unwrap_or_else(|| panic!("no {part:?} in its place in:\n{text}"))
            + part.len()..];
    }
}
