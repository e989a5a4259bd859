//! Stopping, reloading and restarting, the monthly counts, the access log, and nginx in front.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::os::fd::OwnedFd;
use std::process::Command;

use rustix::process::Signal;
use serde_json::json;

use crate::rig::front::{Front, PUBLIC, REGISTRAR, connect, drain, has};
use crate::rig::nginx::Nginx;
use crate::rig::registry::Engine::Sqlite;
use crate::rig::service::Service;
use crate::rig::site::Site;
use crate::rig::{eventually, fixture};

const HOLDER: &str = "Domain Holder";

#[test]
fn sigterm_stops_accepting_and_answers_every_connection_that_is_open() {
    let site = Site::loaded(Sqlite);
    let mut front = Front::with(&site, "", "idle_timeout = '1h'");
    let [mut whois, mut http, silent] =
        [front.nz, front.http, front.sidn].map(|port| connect(1, port));
    front.service.signal(Signal::TERM);
    front.service.wait_for("stopping");
    eventually("the port to close", || TcpStream::connect(("127.0.0.1", front.icann)).is_err());
    whois.write_all(b"alpha.example\r\n").unwrap();
    http.write_all(b"GET /rdap/domain/alpha.example HTTP/1.1\r\nHost: a\r\n\r\n").unwrap();
    has(&drain(whois), &["200 Active"]);
    has(&drain(http), &["200 OK", "connection: close", "D1-EX"]);
    assert_eq!(drain(silent), "whois: Server too busy, try again later\r\n");
    front.service.wait().exits(0);
}

#[test]
fn sighup_takes_a_registrars_access_even_on_an_open_connection_and_bad_settings_change_nothing() {
    let site = Site::loaded(Sqlite);
    site.configure(&Front::settings("", "rate_limit = false"));
    let mut front = Front::of(&mut site.command("run"));
    let mut open = connect(2, front.http);
    let mut sees = || {
        open.write_all(b"GET /rdap/domain/alpha.example HTTP/1.1\r\nHost: a\r\n\r\n").unwrap();
        let mut answer = Vec::new();
        while !answer.ends_with(b"}\n") {
            let mut byte = [0];
            open.read_exact(&mut byte).unwrap();
            answer.extend(byte);
        }
        String::from_utf8(answer).unwrap().contains(HOLDER)
    };
    assert!(sees());
    let closed = Front::settings("", "rate_limit = false")
        .replace("'127.0.0.2/31'", "")
        .replace("Be kind", "Be brief");
    for (bad, words) in [("nonsense = 1", "unknown field"), ("stylesheet = 'gone.css'", "gone.css")]
    {
        site.configure(&closed.replace("[lookup]", &format!("[lookup]\n{bad}")));
        front.service.signal(Signal::HUP);
        front.service.wait_for(words);
        assert!(sees());
    }
    site.configure(&closed);
    site.use_database("sqlite:typo.db");
    front.service.signal(Signal::HUP);
    front.service.wait_for("typo.db does not answer");
    assert!(sees());
    site.configure(&format!(
        "keep_days = 3\n{closed}[[listener]]\nprotocol = 'whois'\naddress = '127.0.0.2:0'"
    ));
    front.service.signal(Signal::HUP);
    front.service.wait_for("reloaded the look-up settings");
    assert!(!sees());
    has(&REGISTRAR.whois(front.icann, "alpha.example"), &["Registrant Name: REDACTED", "Be brief"]);
    has(
        &front.service.log(),
        &[
            "the old settings stay in use",
            "feed has changed, and needs a restart",
            "listener 127.0.0.2:0 is new. Opening it needs a restart",
        ],
    );
}

#[test]
fn a_reload_does_not_forget_a_lost_privacy_relation() {
    let site = Site::loaded(Sqlite);
    site.sql("DROP TABLE noonday_schema");
    let mut front = Front::start(&site);
    site.sql("DROP TABLE contact_disclosure");
    front.service.signal(Signal::HUP);
    front.service.wait_for("reloaded the look-up settings");
    assert_eq!(REGISTRAR.get(front.http, "/contact/holder-1").status, 503);
}

/// Passes the socket as systemd does, by the rules of sd_listen_fds(3).
fn activate(site: &Site, socket: &TcpListener) -> Service {
    let script = "exec 3<&0 </dev/null; LISTEN_PID=$$ LISTEN_FDS=1 exec \"$0\" serve";
    let mut command = Command::new("sh");
    command.args(["-c", script, env!("CARGO_BIN_EXE_noonday")]).current_dir(site.folder());
    Service::start(command.stdin(OwnedFd::from(socket.try_clone().unwrap())))
}

#[test]
fn a_query_that_comes_between_two_processes_waits_on_systemds_socket() {
    let (site, socket) = (Site::loaded(Sqlite), TcpListener::bind("127.0.0.1:0").unwrap());
    let address = socket.local_addr().unwrap();
    site.configure(&format!("\n[[listener]]\nprotocol = 'whois'\naddress = '{address}'"));
    for _ in 0..2 {
        let mut early = connect(1, address.port());
        early.write_all(b"alpha.example\r\n").unwrap();
        let service = activate(&site, &socket);
        has(&drain(early), &["D1-EX"]);
        service.signal(Signal::TERM);
        service.wait().exits(0);
    }
    site.configure("\n[[listener]]\nprotocol = 'whois'\naddress = '127.0.0.1:0'");
    activate(&site, &socket).wait().exits(2).says("no [[listener]] has that address");
}

#[test]
fn queries_are_counted_by_month_and_tld_across_processes_and_logged_with_their_time() {
    let site = Site::loaded(Sqlite);
    site.configure(&Front::settings("zones = ['co.example', 'test']", "rate_limit = false"));
    let start = |time| Front::of(&mut site.command_at(time, "serve"));
    let fronts = ["2026-11-30 12:00:00", "2026-12-01 12:00:00", "2026-12-01 12:00:00"].map(start);
    for front in &fronts {
        for name in ["alpha.example", "a.co.example", "free.test", "registrar acme"] {
            PUBLIC.whois(front.icann, name);
        }
        for path in [
            "/?q=www.alpha.example",
            "/rdap/nameserver/ns1.alpha.example",
            "/rdap/help",
            "/",
            "/style.css",
            "/robots.txt",
            "/rdap/robots.txt",
        ] {
            PUBLIC.get(front.http, path);
        }
    }
    has(
        &fronts[0].service.log(),
        &["query=\"/robots.txt\"", "time=2026-11-30T12:0", "method=\"GET\" status=404"],
    );
    for front in &fronts {
        front.service.signal(Signal::TERM);
    }
    for front in fronts {
        drop(front.service.wait().exits(0));
    }
    let rows = |month, times: u32| {
        let row = |tld, [whois, web, rdap]: [u32; 3]| json!({"month": month, "tld": tld, "whois": whois * times, "web": web * times, "rdap": rdap * times});
        [row(Some("example"), [2, 1, 1]), row(Some("test"), [1, 0, 0]), row(None, [1, 0, 1])]
    };
    assert_eq!(
        site.run("status --json").json()["queries"],
        json!([rows("2026-11", 1), rows("2026-12", 2)].concat())
    );
    has(&site.run("status").out, &["queries answered", "2026-12  .example", "4", "2", "2\n"]);
    site.write("state/queries/2026-12.json", "{\"version\": 2}");
    site.run("status").exits(1).says("2026-12.json: it has version 2. Upgrade noonday");
}

#[test]
fn behind_the_shipped_nginx_configuration_a_client_cannot_name_its_own_address() {
    let example = std::fs::read_to_string(fixture("../../deploy/nginx.conf")).unwrap();
    let header = "proxy_set_header X-Forwarded-For $remote_addr;";
    for (config, is_fooled) in [(example.clone(), false), (example.replace(header, ""), true)] {
        let site = Site::loaded(Sqlite);
        crate::rig::front::certify(&site, "ca", "server", "ca");
        site.configure(
            &Front::settings("", "rate_limit = false").replace("127.0.0.3'", "127.0.0.1'"),
        );
        let front = Front::of(&mut site.command("serve"));
        let config = config
            .replace("listen 443 ssl;", "listen 127.0.0.1:PORT;")
            .replace("listen [::]:443 ssl;", "")
            .replace("/etc/ssl/rdap.example", "server")
            .replace(":8043", &format!(":{}", front.http));
        let nginx = Nginx::start(&site, &config);
        let sees = |from, headers| {
            let reply = crate::rig::front::Client::From(from).http(
                nginx.port,
                "GET /rdap/domain/alpha.example",
                headers,
                "",
            );
            assert_eq!(reply.status, 200);
            reply.body.contains(HOLDER)
        };
        assert_eq!(
            [sees(9, "X-Forwarded-For: 127.0.0.2\r\n"), sees(2, "")],
            [is_fooled, !is_fooled]
        );
    }
}
