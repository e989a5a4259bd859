//! Servers that Debian 12 does not have: PostgreSQL 17 and MySQL.

use super::heartbeat::{export_with_a_fed_heartbeat, from_manual};
use crate::rig::mysql::Mysql;
use crate::rig::postgres::Postgres;
use crate::rig::registry::{Engine, Registry};
use crate::rig::site::Site;
use crate::rig::{fixture, server_programs};

#[test]
#[cfg_attr(not(servers), ignore = "needs NOONDAY_SERVERS_DIR")]
fn a_transaction_timeout_does_not_cut_a_snapshot_short() {
    let server = Postgres::start_from(server_programs("postgresql"), &[]);
    server.create_database("registry");
    let mut site = Site::new(Engine::Sqlite);
    site.registry = Registry::Postgres(server);
    site.configure_with("snapshot_connections = 2", "");
    site.import(&fixture("full.xml"));
    site.sql(
        "ALTER TABLE domain RENAME TO names; CREATE VIEW domain AS SELECT names.* FROM names, pg_sleep(2);
         ALTER TABLE host RENAME TO servers; CREATE VIEW host AS SELECT servers.* FROM servers, pg_sleep(2);
         ALTER DATABASE registry SET transaction_timeout = '1500ms'",
    );
    assert!(!site.ok("export --date 2026-12-14").log.contains("again"));
    assert_eq!(site.delivered("wf261214").text("count(//domain)"), "3");
}

#[test]
#[cfg_attr(not(servers), ignore = "needs NOONDAY_SERVERS_DIR")]
fn mysql_is_read_over_its_socket_with_a_password_that_it_has_not_cached() {
    let server = Mysql::start();
    server.sql(
        "CREATE TABLE registrar (handle varchar(16), name text, iana_id int);
         CREATE TABLE names (name varchar(255), roid text, registrar text, created_at timestamp);
         CREATE VIEW domain AS SELECT * FROM names;
         INSERT INTO registrar VALUES ('acme', 'Acme', 9990);
         INSERT INTO names VALUES ('alpha.example', 'D1-EX', 'acme', FROM_UNIXTIME(1600000000));
         CREATE TABLE hosts (domain text, host text, flag bit(1)); INSERT INTO hosts VALUES ('alpha.example', 'ns.example.net', 1);
         CREATE VIEW domain_nameserver AS SELECT domain, 1 AS position, host, COALESCE(flag, flag) AS is_attribute FROM hosts;
         CREATE USER reader IDENTIFIED WITH caching_sha2_password BY 'letmein';
         GRANT SELECT, SHOW VIEW ON registry.* TO reader",
    );
    let site = Site::new(Engine::Sqlite);
    let url = format!("mysql://reader:letmein@/registry?socket={}", server.socket().display());
    site.use_database(&url.replace("letmein", "wrong"));
    site.run("check --quick").exits(1).says("Access denied");
    site.use_database(&url);
    site.ok("check --quick");

    // This empties the cache of passwords, as a restart does.
    server.sql(&format!("{} FLUSH PRIVILEGES", from_manual("MariaDB and MySQL")));
    export_with_a_fed_heartbeat(&site, &url, || server.sql(from_manual("The event")));
    assert_eq!(site.first_deposit().text("//~domain/~crDate"), "2020-09-13T12:26:40Z");
    assert_eq!(site.first_deposit().text("//~hostAttr/~hostName"), "ns.example.net");
    server.sql("ALTER TABLE names ENGINE = MyISAM");
    site.run("export --redo").exits(1).says("no transactions in registry.names");
}
