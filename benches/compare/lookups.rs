//! Look-ups beside `pgbench`. The clients, the server and PostgreSQL share the machine.

use std::net::{Ipv4Addr, TcpStream};
use std::process::{Child, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crate::load::{Ask, Load};
use crate::rig::port;
use crate::runs::median;
use crate::stage::Stage;
use crate::table::Row;
use crate::table::Target::{AtLeast, AtMost, None};

const CLIENTS: u64 = 64;

struct Server(Child);

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// With the settings as they come, the access log among them, but without the quotas.
fn serve(stage: &Stage, http: u16, whois: u16) -> Server {
    let listener = |protocol, port| {
        format!(
            "[[listener]]\nprotocol = '{protocol}'\naddress = '127.0.0.1:{port}'\nrate_limit = false\n"
        )
    };
    stage.configure(
        &stage.registry,
        "",
        "whois-data",
        &(listener("http", http) + &listener("whois", whois)),
    );
    let log = std::fs::File::create(stage.path("serve.log")).unwrap();
    let server = Server(
        stage.command("noonday").arg("serve").stdout(Stdio::null()).stderr(log).spawn().unwrap(),
    );
    let is_up = (0..100).any(|_| {
        std::thread::sleep(Duration::from_millis(100));
        TcpStream::connect((Ipv4Addr::LOCALHOST, whois)).is_ok()
    });
    assert!(is_up, "{}", stage.sh("cat serve.log"));
    server
}

pub fn all(stage: &Stage, seconds: u64) -> Vec<Row> {
    eprintln!("Timing look-ups");
    let listed = stage.sql(&stage.registry, "SELECT name, roid FROM domain");
    let names: &Vec<_> = &listed.lines().filter_map(|line| line.split_once('|')).collect();
    let accounts = &stage.postgres.create_database("accounts");
    // One account for each domain.
    stage.sh(&format!("pgbench -iq -s {} {accounts}", stage.domains.div_ceil(100_000)));
    let http = port::free();
    let whois = port::free();
    let _server = serve(stage, http, whois);
    let each = (seconds / u64::from(stage.runs)).max(1);
    let load = |ask, seconds| Load {
        ask,
        port: if let Ask::Port43 = ask { whois } else { http },
        names,
        clients: CLIENTS,
        pause: Duration::ZERO,
        duration: Duration::from_secs(seconds),
    };
    load(Ask::Domain, each).run();
    let brief = each.div_ceil(2);
    let kinds = [
        ("Domain over HTTP", load(Ask::Domain, each), AtLeast(0.2), AtMost(25.0)),
        ("`is` over HTTP", load(Ask::Is, brief), AtLeast(1.0 / 3.0), AtMost(25.0)),
        ("Domain by RDAP", load(Ask::Rdap, brief), AtLeast(0.2), AtMost(25.0)),
        ("Domain on port 43", load(Ask::Port43, brief), None, None),
    ];
    let pgbench = format!(
        "pgbench -S -M prepared -c {CLIENTS} -j 2 -T {brief} {accounts} | awk '/^tps/ {{print $3}}'"
    );
    let mut rounds = Vec::new();
    for _ in 0..stage.runs {
        let rate: f64 = stage.sh(&pgbench).parse().unwrap();
        rounds.push((rate, kinds.each_ref().map(|(_, load, ..)| load.run())));
    }
    stage.sql(&stage.registry, "DROP DATABASE accounts");
    let pgbench = ("`pgbench`", median(rounds.iter().map(|round| round.0)));
    let mut rows = Vec::new();
    for (at, (what, _, target, latency)) in kinds.into_iter().enumerate() {
        let outcomes = || rounds.iter().map(|round| &round.1[at]);
        rows.push(Row::pair(
            what,
            "a second",
            median(outcomes().map(|run| run.rate)),
            pgbench,
            target,
        ));
        rows.push(Row::single(
            "– its p99",
            "ms",
            median(outcomes().map(|run| run.p99_milliseconds)),
            latency,
        ));
    }

    let light = Load { clients: 8, pause: Duration::from_millis(8), ..load(Ask::Domain, each) };
    let alone = ("no export", light.run().p99_milliseconds);
    for (what, top) in
        [("p99 of a light load, during exports", ""), ("– with `cores = 1`", "cores = 1")]
    {
        stage.configure(&stage.registry, top, "whois-data", "");
        let is_over = AtomicBool::new(false);
        let during = std::thread::scope(|scope| {
            scope.spawn(|| {
                while !is_over.load(Ordering::Relaxed) {
                    stage.sh("rm -rf state; noonday export --no-deliver");
                }
            });
            let outcome = scope.spawn(|| light.run()).join();
            is_over.store(true, Ordering::Relaxed);
            outcome.unwrap().p99_milliseconds
        });
        rows.push(Row::pair(what, "ms", during, alone, None));
    }
    rows
}
