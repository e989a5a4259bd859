//! The Coherence promise: a set shows one committed state, whatever is being written meanwhile.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::rig::eventually;
use crate::rig::postgres::SLEEPERS;
use crate::rig::registry::{Engine, SOURCES};
use crate::rig::site::Site;

/// Moves a number through a domain, a host, a contact and a registrar, in one transaction.
fn step(number: u32) -> String {
    format!(
        "BEGIN;
         DELETE FROM contact WHERE handle LIKE 'step-%';
         INSERT INTO contact (handle, registrar) VALUES ('step-{number}', 'acme');
         INSERT INTO contact_postal (contact, form, name) VALUES ('step-{number}', 'int', '{number}');
         UPDATE domain SET registrant = 'step-{number}' WHERE name = 'alpha.example';
         UPDATE host SET roid = '{number}' WHERE name = 'ns.example.net';
         UPDATE registrar SET url = '{number}' WHERE handle = 'acme';
         COMMIT;"
    )
}

#[test]
fn a_set_shows_one_state_while_another_connection_commits() {
    for (engine, connections) in SOURCES.into_iter().flat_map(|engine| [(engine, 1), (engine, 8)]) {
        let site = Site::loaded(engine);
        site.configure_with(&format!("snapshot_connections = {connections}"), "");
        site.sql(&step(0));
        let done = AtomicBool::new(false);
        let sets = std::thread::scope(|scope| {
            scope.spawn(|| {
                for batch in (0..400).take_while(|_| !done.load(Ordering::Relaxed)) {
                    site.sql(&(1..=500).map(|at| step(batch * 500 + at)).collect::<String>());
                }
            });
            let sets = scope.spawn(|| (0..12).map(|_| site.current()).collect::<Vec<_>>()).join();
            done.store(true, Ordering::Relaxed);
            sets.unwrap()
        });
        let mut seen = BTreeSet::new();
        for set in sets {
            let number = set.text("id('R9990-acme')/url");
            assert_eq!(set.text("id(id('D-D1-EX')/@registrant-id)/name"), number);
            assert_eq!(set.text("id('D-D1-EX')/@nameserver-id"), format!("H-H1-EX H-{number}"));
            seen.insert(number);
        }
        assert!(seen.len() > 1, "the writer ran meanwhile");
    }
}

#[test]
fn a_refresh_that_commits_as_the_snapshot_begins_does_not_mix_two_states() {
    let site = Site::loaded(Engine::Postgres);
    site.configure_with("snapshot_connections = 2", "");
    site.sql(&step(0));
    site.sql(
        "ALTER TABLE registrar RENAME TO own; CREATE MATERIALIZED VIEW kept AS SELECT * FROM own;
         CREATE VIEW registrar AS SELECT * FROM kept",
    );
    let refresh = "REFRESH MATERIALIZED VIEW kept; DO $$ BEGIN
        FOR round IN 1..3000 LOOP
            EXIT WHEN EXISTS (SELECT FROM pg_locks WHERE NOT granted); PERFORM pg_sleep(0.02);
        END LOOP; END $$; COMMIT";
    let change = step(1).replace("UPDATE registrar", "UPDATE own").replace("COMMIT", refresh);
    let set = std::thread::scope(|scope| {
        scope.spawn(|| site.sql(&change));
        eventually("the refresh", || site.sql(SLEEPERS) == "1");
        site.current()
    });
    assert_eq!(set.text("id('R9990-acme')/url"), "1");
    assert_eq!(set.text("id(id('D-D1-EX')/@registrant-id)/name"), "1");
}
