//! MariaDB's collations, character sets, zones and types.

use crate::rig::deposit::RDE;
use crate::rig::front::{Front, PUBLIC, REGISTRAR, has};
use crate::rig::registry::Engine;
use crate::rig::site::Site;

#[test]
fn keys_that_a_collation_takes_for_equal_are_different_objects() {
    let site = Site::new(Engine::Mariadb);
    for collation in
        ["utf8mb4_unicode_ci", "utf8mb3_general_ci", "latin1_swedish_ci", "utf8mb4_bin"]
    {
        site.sql(&format!(
            "DROP DATABASE registry; CREATE DATABASE registry COLLATE {collation}; USE registry;
             CREATE TABLE domain (name varchar(99), roid varchar(9), registrant varchar(9), KEY (name));
             CREATE TABLE contact (handle varchar(9), email varchar(99), KEY (handle));
             CREATE TABLE contact_postal (contact varchar(9), form char(3), name varchar(99), KEY (contact));
             CREATE TABLE host (name varchar(99)); CREATE TABLE host_address (host varchar(99), address varchar(45));
             INSERT INTO domain VALUES ('Bucher.Example.', 'D1', 'Anna'), ('xn--wgv71a.example', 'D2', 'anna '), ('café.example', 'D3', 'ANNA');
             INSERT INTO contact VALUES ('Anna', 'upper@example.com'), ('anna', 'lower@example.com'), ('ánna', 'accent@example.com');
             INSERT INTO contact_postal VALUES ('Anna', 'loc', 'Großes A'), ('anna', 'loc', 'Kleines a');
             INSERT INTO host VALUES ('ns.example.net'); INSERT INTO host_address VALUES ('NS.example.net', '2A0F:0:0::00B1')"
        ));
        let set = site.current();
        let holder = |roid| set.text(&format!("id(id('D-{roid}')/@registrant-id)/name"));
        assert_eq!(["D1", "D2", "D3"].map(holder), ["Großes A", "Kleines a", ""], "{collation}");

        let front = Front::start(&site);
        for (path, wanted) in [
            ("domain/bucher.example", "upper@"),
            ("domain/xn--wgv71a.example", "lower@"),
            ("domain/xn--caf-dma.example", "D3"),
            ("contact/anna", "lower@"),
            ("contact/Anna", "upper@"),
            ("contact/%C3%A1nna", "accent@"),
            ("host/2a0f::b1", "ns.example.net"),
        ] {
            let body = REGISTRAR.get(front.http, &format!("/{path}")).body;
            let others = ["upper@", "lower@", "accent@"].into_iter().filter(|it| *it != wanted);
            assert!(body.contains(wanted), "{collation}, {path}: {body}");
            others.for_each(|other| assert!(!body.contains(other), "{collation}, {path}: {body}"));
        }
        for path in [
            "domain/xn--bcher-kva.example",
            "domain/cafe.example",
            "contact/%F0%9F%98%80",
            "contact/a'%5C",
        ] {
            assert_eq!(
                REGISTRAR.get(front.http, &format!("/{path}")).status,
                404,
                "{collation}, {path}"
            );
        }
        assert_eq!(REGISTRAR.get(front.http, "/contact/aNNa").status, 200, "{collation}");
        site.configure("");
    }
}

#[test]
fn times_flags_numbers_and_bytes_are_read_as_what_they_are() {
    let site = Site::new(Engine::Mariadb);
    site.sql(
        "SET GLOBAL time_zone = '+13:00'; SET time_zone = '+00:00';
         CREATE TABLE domain (name varbinary(99), roid bigint unsigned, registrant binary(9), registrar enum('acme'),
             created_at datetime(3), updated_at timestamp(3) NULL, expires_at date, transferred_at datetime);
         INSERT INTO domain VALUES
             ('a.example', 18446744073709551615, 'holder', 'acme', '2020-06-01 12:00:00.5', '2021-06-01 12:00:00.5', '2036-01-02', 0),
             ('b.example', 2, NULL, 'acme', '2020-00-00', 0, NULL, NULL);
         CREATE TABLE domain_status (domain varchar(99), status enum('ok', 'clientHold'));
         INSERT INTO domain_status VALUES ('a.example', 'clientHold');
         CREATE TABLE contact (handle binary(9), email text, phone text, fax text);
         INSERT INTO contact VALUES ('holder', 'shy@example.com', '+1.2025550101', '+1.2025550102');
         CREATE TABLE wishes (contact char(9), field char(9), bit bit(1), tiny tinyint(1), word enum('1', '0'));
         INSERT INTO wishes VALUES ('holder', 'email', 0, 0, '0'), ('holder', 'phone', 1, 1, '1');
         CREATE VIEW registrar AS SELECT 'acme' AS handle, 'Acme' AS name, NULL AS created_at, CAST(9990 AS UNSIGNED) AS iana_id",
    );
    site.configure(RDE);
    site.ok("check").says("time zone is not UTC");
    let run = site.ok("export --date 2026-12-14").says("domain b.example: created_at \"2020-00-00");
    assert!(!run.log.contains("0000-00-00"), "{}", run.log);
    let facts = "concat(//~domain/~roid, ' ', //~crDate, ' ', //~upDate, ' ', //~exDate, ' ', count(//~trDate | //~upDate), ' ', //~domain/~status/@s, ' ', //~gurid)";
    assert_eq!(
        site.deposit("example", "2026-12-14_full_R0").text(facts),
        "D18446744073709551615-EXAMPLE 2020-06-01T12:00:00.500Z 2021-06-01T12:00:00.500Z 2036-01-02T00:00:00Z 1 clientHold 9990"
    );
    for flag in ["bit", "tiny", "word"] {
        site.sql(&format!("CREATE OR REPLACE VIEW contact_disclosure AS SELECT contact, field, {flag} AS disclose FROM wishes"));
        let front = Front::start(&site);
        let answer = REGISTRAR.whois(front.icann, "a.example");
        has(&answer, &["2021-06-01T12:00:00Z", "2020-06-01T12:00:00Z", "+1.2025550101"]);
        assert!(!answer.contains("shy@"), "{flag}");
        has(&PUBLIC.whois(front.icann, "registrar 9990"), &["Acme"]);
    }
    site.sql("CREATE VIEW domain_ds AS SELECT 'a.example' AS domain, 1 AS key_tag, 13 AS algorithm, 2 AS digest_type, UNHEX('AB') AS digest");
    site.run("check")
        .exits(1)
        .says("domain_ds.digest: it is varbinary, and must be text, as HEX() gives");
}
