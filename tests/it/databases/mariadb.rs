//! MariaDB as a source: its commands, its tables, its replicas and the ways to reach it.

use std::fs;

use rustix::process::Signal;

use crate::rig::deposit::RDE;
use crate::rig::front::{Front, PUBLIC, certify, has};
use crate::rig::mariadb::Mariadb;
use crate::rig::registry::Engine;
use crate::rig::service::Service;
use crate::rig::site::{Run, Site};
use crate::rig::{eventually, fixture, sh};

#[test]
fn one_registry_gives_the_same_bytes_from_all_three_engines() {
    let postgres = Site::new(Engine::Postgres);
    let sqlite = Site::invented(400);
    let rendered = |site: &Site| {
        ["whois-data", "rde", "brda"].map(|format| {
            site.configure(&format!("format = '{format}'"));
            site.ok(&format!("export --full --plain --out {format} --date 2030-01-01"));
            sh(
                site.folder(),
                &format!("rm -f {format}/*.report.xml; cat {format}/*; rm -r {format}"),
            )
        })
    };
    // Both are loaded from one deposit, so that no clock comes between them.
    let deposit = sqlite.write("deposit.xml", sqlite.rendered("registry", "rde"));
    fs::remove_file(sqlite.path("registry.db")).unwrap();
    for site in [&sqlite, &postgres] {
        site.ok(&format!("import --allow-future {}", deposit.display()));
    }
    let expected = rendered(&sqlite);
    assert_eq!(expected[1].matches("<rdeDomain:domain>").count(), 400);
    let assert_same = |others: [String; 3]| {
        let (expected, others) = (expected.concat(), others.concat());
        let lines = expected.lines().zip(others.lines()).find(|(one, other)| one != other);
        assert!(expected == others, "{lines:?}");
    };
    assert_same(rendered(&postgres));
    assert_same(rendered(&sqlite.moved_to(Mariadb::start(&["--default-time-zone=+13:00"]))));
}

#[test]
fn it_is_exported_checked_and_served_but_never_written() {
    let site = Site::loaded(Engine::Mariadb);
    let before = site.registry.dump();
    site.run("migrate").exits(2).says("is only read");
    site.run(&format!("import {}", fixture("full.xml").display())).exits(2).says("is only read");
    assert!(!site.ok("check").out.contains("warning  database"));
    site.configure(&Front::settings("", "rate_limit = false"));
    let mut front = Front::of(&mut site.command("run"));
    eventually("the day's set", || site.sets().len() == 1);
    has(&PUBLIC.whois(front.icann, "alpha.example"), &["D1-EX"]);
    front.service.wait_for("delivered");
    assert_eq!(site.registry.dump(), before);
}

#[test]
fn the_servers_limits_do_not_cut_a_snapshot_short() {
    let site = Site::loaded(Engine::Mariadb);
    // Far more than the sockets' buffers hold, so the server must wait for its reader.
    site.sql(
        "DROP TABLE domain_detail;
         CREATE VIEW domain_detail AS SELECT CONCAT(seq, '.test') AS domain, REPEAT('x', 500) AS domicile FROM seq_1_to_200000;
         SET GLOBAL net_write_timeout = 1, GLOBAL sql_select_limit = 2, GLOBAL max_join_size = 1, GLOBAL max_statement_time = 1",
    );
    let export = Service::start(&mut site.command("export --date 2026-12-14"));
    let reading = "SET sql_big_selects = 1; SELECT min(TIME) FROM information_schema.PROCESSLIST WHERE INFO LIKE 'SELECT `domain`, `domicile`%'";
    eventually("the large relation", || site.sql(reading) != "NULL");
    export.signal(Signal::STOP);
    eventually("the limits to pass", || site.sql(reading).parse().map_or(true, |it: u32| it > 2));
    export.signal(Signal::CONT);
    assert!(!export.wait().exits(0).log.contains("again"));
    assert_eq!(site.delivered("wf261214").text("count(//domain)"), "3");
}

#[test]
fn a_table_without_transactions_is_found_under_views_where_the_grants_allow() {
    let site = Site::loaded(Engine::Mariadb);
    site.sql(
        "CREATE DATABASE own; CREATE TABLE own.signing ENGINE = MyISAM AS SELECT * FROM domain_ds; DROP TABLE domain_ds;
         CREATE VIEW own.inner_view AS SELECT s.* FROM domain d JOIN own.signing s ON s.domain = TRIM(TRAILING '.' FROM d.name);
         CREATE VIEW domain_ds AS SELECT * FROM own.inner_view;
         CREATE USER reader; GRANT SELECT ON registry.* TO reader",
    );
    site.configure(RDE);
    for engine in ["MyISAM", "Aria"] {
        site.sql(&format!("ALTER TABLE own.signing ENGINE = {engine}"));
        site.run("check").exits(1).says(&format!("no transactions in own.signing ({engine})"));
    }
    site.run("export").exits(1).says("ALTER TABLE `own`.`signing` ENGINE = InnoDB");
    site.use_database(&format!("{}?allow-nontransactional=true", site.registry.url()));
    site.ok("export").says("no transactions in own.signing");
    site.use_database(&site.registry.url().replace("root@", "reader@"));
    site.ok("check").says("cannot see whether the tables under the views have transactions");
    site.sql("ALTER TABLE own.signing ENGINE = InnoDB");
    site.configure(RDE);
    assert!(!site.ok("check").out.contains("transactions"));
}

#[test]
fn a_table_without_transactions_is_found_however_its_view_is_written() {
    let site = Site::loaded(Engine::Mariadb);
    site.sql(
        "CREATE DATABASE own; CREATE TABLE own.signing ENGINE = MyISAM AS SELECT * FROM domain_ds;
         CREATE TABLE own.name (unused int) ENGINE = MyISAM; DROP TABLE domain_ds",
    );
    for quotes in [0, 1] {
        let check = |select: &str| {
            site.sql(&format!(
                "SET sql_quote_show_create = {quotes}; CREATE OR REPLACE VIEW domain_ds AS {select}"
            ));
            site.run("check --quick")
        };
        for select in [
            "SELECT * FROM own.signing",
            "SELECT own.* FROM own.signing own",
            "SELECT s.* FROM domain own STRAIGHT_JOIN own.signing s ON s.domain = own.name",
            "SELECT s.* FROM (domain own, host h) LEFT JOIN (SELECT * FROM own.signing) s ON 'from' = own.name",
            "WITH t AS (SELECT * FROM own.signing own) SELECT * FROM t",
        ] {
            check(select).exits(1).says("no transactions in own.signing (MyISAM). Convert");
        }
        // Here own.name is a column, and not the table of that name.
        let sound = check(
            "WITH t (n) AS (SELECT 1) SELECT STRAIGHT_JOIN TRIM('.' FROM own.name) AS domain, n AS key_tag,
                 8 AS algorithm, 2 AS digest_type, 'ab' AS digest FROM domain own, t",
        );
        assert!(!sound.exits(0).out.contains("warning  database"));
    }
}

#[test]
fn a_view_that_has_broken_is_an_error_and_not_an_empty_relation() {
    let site = Site::loaded(Engine::Mariadb);
    site.sql(
        "RENAME TABLE contact_disclosure TO wishes; CREATE VIEW contact_disclosure AS SELECT * FROM wishes;
         ALTER TABLE wishes DROP COLUMN disclose",
    );
    site.run("export").exits(1).says("contact_disclosure");
    assert_eq!(PUBLIC.get(Front::start(&site).http, "/domain/alpha.example").status, 503);
}

#[test]
fn it_is_reached_by_socket_password_or_tls_and_a_wrong_certificate_is_refused() {
    let site = Site::loaded(Engine::Sqlite);
    for (authority, name) in [("ca", "server"), ("ca", "client"), ("other", "stranger")] {
        certify(&site, authority, name, "");
    }
    sh(site.folder(), "openssl ec -in client.key -out client.key");
    let files = [("ca", "ca.pem"), ("cert", "server.pem"), ("key", "server.key")];
    let files = files.map(|(what, file)| format!("--ssl-{what}={}", site.path(file).display()));
    let site = site.moved_to(Mariadb::start(&files.each_ref().map(String::as_str)));
    site.sql(
        "CREATE USER secret IDENTIFIED BY 'p@ss' REQUIRE SSL; CREATE USER holder REQUIRE X509;
         GRANT SELECT ON registry.* TO secret, holder",
    );
    let server = site.registry.mariadb();
    let (here, socket) = (format!("127.0.0.1:{}/registry", server.port), server.socket());
    for (url, code) in [
        (format!("mariadb://root@/registry?socket={}", socket.display()), 0),
        (format!("mysql://secret:p%40ss@{here}"), 0),
        (format!("mysql://secret:wrong@{here}"), 1),
        (format!("mysql://secret:p%40ss@{here}?ssl-mode=DISABLED"), 1),
        (format!("mysql://secret:p%40ss@{here}?ssl-ca=ca.pem"), 0),
        (format!("mysql://secret:p%40ss@{here}?ssl-ca=other.pem"), 1),
        (format!("mysql://secret:p%40ss@{here}?ssl-mode=verify_identity"), 1),
        (format!("mysql://holder@{here}?ssl-cert=client.pem&ssl-key=client.key"), 0),
        (format!("mysql://holder@{here}"), 1),
    ] {
        site.use_database(&url);
        let run = site.run("check --quick");
        assert_eq!(run.code, Some(code), "{url}: {}", run.out);
        assert!(!run.out.contains("p%40ss") && !run.out.contains("p@ss"));
    }
    site.use_database(&format!("mysql://secret:wrong@{here}"));
    Run::of(site.command("check --quick").env("NOONDAY_DATABASE_PASSWORD", "p@ss")).exits(0);
}
