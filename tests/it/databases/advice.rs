//! `check` as the guide: what it tells an operator to run does mend the fault.

use crate::rig::registry::{Engine, SOURCES};
use crate::rig::site::Site;

/// Runs each statement that `check` gives, and says how many there were.
fn follow_advice(site: &Site, report: &str) -> usize {
    let advice = report.lines().filter_map(|line| line.split_once("un: ")).map(|(_, sql)| sql);
    advice.map(|sql| site.sql(sql)).collect::<Vec<_>>().len()
}

#[test]
fn the_indexes_that_check_gives_end_the_scans_of_large_tables() {
    for engine in SOURCES {
        let site = Site::new(engine);
        site.sql(
            "CREATE TABLE digits (d integer); INSERT INTO digits VALUES (0), (1), (2), (3), (4), (5), (6), (7), (8), (9);
             CREATE TABLE names (id integer PRIMARY KEY, fqdn varchar(255), holder varchar(30), reseller varchar(30));
             CREATE TABLE delegations (name_id integer, server varchar(255));
             CREATE TABLE people (nic varchar(30));
             CREATE TABLE resellers (code varchar(30)); INSERT INTO resellers VALUES ('acme');
             CREATE VIEW domain AS SELECT fqdn AS name, id AS roid, holder AS registrant, reseller AS registrar FROM names;
             CREATE VIEW domain_nameserver AS
                 SELECT n.fqdn AS domain, d.server AS host FROM names n JOIN delegations d ON d.name_id = n.id;
             CREATE VIEW contact AS SELECT nic AS handle FROM people;
             CREATE VIEW registrar AS SELECT code AS handle FROM resellers;
             INSERT INTO names VALUES (10000, 'a.example', 'h1', 'acme')",
        );
        let check = || site.ok("check --quick").out;
        assert!(!check().contains("would scan"), "{engine:?}: {}", check());
        site.sql(
            "INSERT INTO names SELECT i, 'n' || i || '.example', 'h' || i, 'acme' FROM (
                 SELECT a.d + 10 * b.d + 100 * c.d + 1000 * e.d AS i FROM digits a, digits b, digits c, digits e) numbers;
             INSERT INTO delegations SELECT id, 'ns.example.net' FROM names;
             INSERT INTO people SELECT holder FROM names WHERE id < 10000",
        );
        let report = check();
        assert!(
            follow_advice(&site, &report) >= 3 && !report.contains("resellers"),
            "{engine:?}: {report}"
        );
        assert!(!check().contains("would scan"), "{engine:?}: {report}\nand then\n{}", check());
    }
}

#[test]
fn check_names_the_search_path_beside_its_failure() {
    let site = Site::new(Engine::Postgres);
    site.sql(
        "CREATE TABLE domain (id integer, name text); INSERT INTO domain VALUES (1, 'a.example');
         CREATE SCHEMA \"Feed\"; CREATE VIEW \"Feed\".domain AS SELECT name, id AS roid FROM public.domain;
         CREATE VIEW host AS SELECT 'ns.a.example' AS name",
    );
    let run = site.run("check").exits(1);
    let failure = run.out.lines().find(|line| line.starts_with("FAILED")).unwrap();
    assert!(failure.contains("search_path = \"Feed\""), "{failure}");
    assert_eq!(run.log, "error: 1 check failed\n");
    site.run("export").exits(1).says("search_path = \"Feed\"");
    assert_eq!(follow_advice(&site, failure), 1);
    site.ok("check").says("host: it is not read, since it is in the schema public");
}
