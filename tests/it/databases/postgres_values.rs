//! PostgreSQL's encodings, zones, types and policies.

use crate::rig::fixture;
use crate::rig::front::{Front, PUBLIC, REGISTRAR, has};
use crate::rig::registry::Engine;
use crate::rig::site::Site;

fn encoded_as(encoding: &str) -> Site {
    let mut site = Site::new(Engine::Postgres);
    let server = site.registry.server();
    let create = format!(
        "DROP DATABASE registry; CREATE DATABASE registry TEMPLATE template0 ENCODING '{encoding}'
         LOCALE 'C' LOCALE_PROVIDER libc"
    );
    server.psql(&server.url("postgres"), &create);
    site.sql(
        "CREATE TABLE domain (name text, roid text, registrant text, registrar text);
         CREATE TABLE contact (handle text); CREATE TABLE registrar (handle text, name text);
         CREATE TABLE contact_postal (contact text, form text, name text);
         INSERT INTO domain VALUES ('xn--wgv71a.example', 'D1-EX', 'holder', 'acme'), ('bücher.example', 'D2-EX', 'holder', 'acme');
         INSERT INTO contact VALUES ('holder'); INSERT INTO registrar VALUES ('acme', 'Noms Déposés');
         INSERT INTO contact_postal VALUES ('holder', 'loc', 'Café')",
    );
    site
}

#[test]
fn a_name_that_latin1_cannot_hold_is_looked_up_by_its_a_label() {
    let site = encoded_as("LATIN1");
    let front = Front::start(&site);
    for (path, status) in [
        ("domain/xn--wgv71a.example", 200),
        ("domain/xn--bcher-kva.example", 200),
        ("domain/xn--fiq228c.example", 404),
        ("entity/%E6%97%A5%E6%9C%AC", 404),
        ("entities?fn=%E6%97%A5*", 200),
    ] {
        assert_eq!(REGISTRAR.get(front.http, &format!("/rdap/{path}")).status, status, "{path}");
    }
    assert_eq!(site.current().text("id('C-holder')/name"), "Café");
}

#[test]
fn a_stray_byte_in_sql_ascii_is_repaired_and_reported_by_its_row() {
    let site = encoded_as("SQL_ASCII");
    site.sql(r"UPDATE contact_postal SET name = name || E' \xe9'");
    site.ok("export --date 2026-12-14").says("contact holder: bytes of name that are not UTF-8");
    assert_eq!(site.delivered("wf261214").text("id('C-holder')/name"), "Café \u{fffd}");
    let front = Front::start(&site);
    has(&REGISTRAR.whois(front.icann, "bücher.example"), &["Café \u{fffd}"]);
    has(&PUBLIC.whois(front.icann, "registrar noms déposés"), &["Registrar: Noms Déposés"]);
}

#[test]
fn a_view_means_what_it_means_in_psql() {
    let site = Site::new(Engine::Postgres);
    site.sql(
        "ALTER DATABASE registry SET timezone = 'Pacific/Auckland';
         ALTER DATABASE registry SET datestyle = 'SQL, DMY';
         CREATE DOMAIN stamp AS timestamptz;
         CREATE TABLE names (made timestamp, paid text, changed stamp);
         INSERT INTO names VALUES ('2020-06-01 12:00', '02/03/2031', '1850-01-01 00:00Z');
         CREATE VIEW domain AS SELECT 'a.example' AS name, 'D1' AS roid, made::timestamptz AS created_at,
             paid::date AS expires_at, changed AS updated_at FROM names",
    );
    let in_psql =
        site.sql("SELECT to_json(created_at AT TIME ZONE 'UTC'), to_json(expires_at) FROM domain");
    assert_eq!(in_psql, r#""2020-06-01T00:00:00"|"2031-03-02""#);
    let dates = "concat(//@cre-date, ' ', //@exp-date, ' ', //@upd-date)";
    assert_eq!(
        site.current().text(dates),
        "2020-06-01T00:00:00Z 2031-03-02T00:00:00Z 1850-01-01T00:00:00Z"
    );
    let answer = PUBLIC.whois(Front::start(&site).icann, "a.example");
    has(&answer, &["1850-01-01T00:00:00Z", "2020-06-01T00:00:00Z", "2031-03-02T00:00:00Z"]);
    let front = Front::of(site.command("serve").env("PGTZ", "Asia/Tokyo"));
    has(&PUBLIC.whois(front.icann, "a.example"), &["2020-06-01T03:00:00Z"]);
}

#[test]
fn row_level_security_stops_the_export_and_the_error_gives_the_cure() {
    let site = Site::new(Engine::Postgres);
    site.import(&fixture("full.xml"));
    site.sql(
        "CREATE USER reader; GRANT SELECT ON ALL TABLES IN SCHEMA public TO reader;
         ALTER TABLE domain ENABLE ROW LEVEL SECURITY; CREATE POLICY one ON domain USING (name < 'b')",
    );
    site.use_database(&site.registry.url().replace("postgres@", "reader@"));
    let export = || site.run("export --date 2026-12-14");
    export().exits(1).says("row-level security").says("BYPASSRLS");
    site.sql("ALTER ROLE reader BYPASSRLS");
    export().exits(0);
    assert_eq!(site.delivered("wf261214").text("count(//domain)"), "3");
}
