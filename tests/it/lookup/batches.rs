//! Look-ups that wait for a connection share a statement, and each gets what it would get alone.

use std::fs;

use crate::rig::eventually;
use crate::rig::front::{Front, REGISTRAR};
use crate::rig::registry::Engine;
use crate::rig::site::Site;

const NAMES: [&str; 6] = [
    "alpha.example",
    "beta.example",
    "bücher.example",
    "free.example",
    "nic.example",
    "faulty.example",
];

/// Asks for all the names at once in two dialects, until so many `statements` have been shared.
fn answers_in_a_crowd_are_those_given_alone(change: &str, names: &[&str], statements: usize) {
    let mut site = Site::loaded(Engine::Postgres);
    let log = site.registry.server().data().with_file_name("log");
    site.sql(&format!("{change}; ALTER DATABASE registry SET log_statement = 'all'"));
    let front = Front::with(&site, "connections = 1", "rate_limit = false");
    let ask = |(port, name): (u16, &str)| {
        let answer = REGISTRAR.whois(port, name);
        let is_time = |line: &&str| line.starts_with(">>>") || line.starts_with("query_datetime");
        answer.lines().filter(|line| !is_time(line)).collect::<Vec<_>>().join("\n")
    };
    let queries: Vec<_> =
        names.iter().flat_map(|name| [(front.icann, *name), (front.nz, *name)]).collect();
    let alone: Vec<_> = queries.iter().copied().map(ask).collect();
    assert!(alone[0].contains("Domain Holder") && alone[2].contains("D2-EX"));

    eventually("shared statements", || {
        std::thread::scope(|scope| {
            for (query, expected) in queries.iter().zip(&alone).cycle().take(2 * queries.len()) {
                scope.spawn(move || (0..3).for_each(|_| assert_eq!(ask(*query), *expected)));
            }
        });
        fs::read_to_string(&log).unwrap().matches("LATERAL (").count() >= statements
    });
}

#[test]
fn in_a_crowd_each_look_up_gets_its_own_rows() {
    answers_in_a_crowd_are_those_given_alone("SELECT 1", &NAMES[..5], 10);
}

#[test]
fn a_name_on_which_a_view_fails_fails_no_other() {
    answers_in_a_crowd_are_those_given_alone(
        "DROP TABLE noonday_schema;
         INSERT INTO domain (name, roid, registrar) VALUES ('faulty.example', 'D9-EX', 'acme');
         DROP TABLE domain_detail;
         CREATE VIEW domain_detail AS
             SELECT name AS domain, (1 / (roid <> 'D9-EX')::int)::text AS trademark_number FROM domain",
        &NAMES,
        10,
    );
}

#[test]
fn a_view_that_is_slow_only_for_several_names_fails_none() {
    answers_in_a_crowd_are_those_given_alone(
        "DROP TABLE noonday_schema; DROP TABLE domain_detail;
         CREATE VIEW domain_detail AS SELECT name AS domain,
             pg_sleep(9 * (current_query() LIKE '%LATERAL%')::int)::text AS trademark_number FROM domain",
        &NAMES[..5],
        1,
    );
}

#[test]
fn a_column_may_change_its_type_while_the_server_runs() {
    let site = Site::loaded(Engine::Postgres);
    site.sql(
        "DROP TABLE noonday_schema; CREATE DOMAIN instant AS timestamptz;
         ALTER DATABASE registry SET timezone = 'UTC'",
    );
    let front = Front::with(&site, "connections = 1", "rate_limit = false");
    for kind in ["timestamptz", "date", "timestamptz", "instant", "timestamp", "text"] {
        site.sql(&format!(
            "ALTER TABLE domain ALTER expires_at TYPE {kind}; UPDATE domain SET expires_at = '2041-02-03'"
        ));
        let answer = REGISTRAR.whois(front.icann, "alpha.example");
        assert!(answer.contains("2041-02-03T00:00:00Z"), "{kind}: {answer}");
    }
}
