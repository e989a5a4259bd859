//! What earlier releases stored opens whole, and its chains go on.

use crate::rig::registry::{ENGINES, Engine};
use crate::rig::site::Site;
use crate::rig::{fixture, sh};

const ESCROW: &str = "[[feed]]\nname = 'escrow'\nformat = 'rde'\ntld = 'example'\n\
                      recipients = ['recipient.pub']\ndestination = 'outbox'";

fn version_1(engine: Engine) -> Site {
    let site = Site::new(engine);
    sh(site.folder(), &format!("cp -r '{}'/. .", fixture("v1").display()));
    if engine == Engine::Postgres {
        site.sql(&std::fs::read_to_string(site.path("registry.postgres.sql")).unwrap());
    }
    site.configure(&format!("\n{ESCROW}"));
    site
}

#[test]
fn a_registry_ledger_and_fingerprints_of_version_1_carry_their_chains_on() {
    for engine in ENGINES {
        let site = version_1(engine);
        site.run("status --days 100000").says("wf261213").says("example_2026-12-14_diff_S1_R0");
        site.import(&fixture("diff.xml"));
        site.ok("export --date 2026-12-15");

        let set = site.delivered("wi261215");
        assert_eq!(set.ids(), [""; 0]);
        assert_eq!(Vec::from_iter(&set.deleted), ["D-D2-EX", "N-ns.beta.example"]);
        let deposit = site.deposit("example", "2026-12-15_diff_R0");
        assert!(
            deposit.xml.contains("prevId=\"20261214D\"") && !deposit.xml.contains("alpha.example")
        );
        assert_eq!(deposit.deleted, ["domain beta.example"]);

        site.ok(&site.recipient("copy", "")).says("wi261215");
        let names = sh(site.folder(), "sqlite3 copy.db 'SELECT name FROM domain ORDER BY 1'");
        assert_eq!(names, "alpha.example\nxn--bcher-kva.example\n");
    }
}

#[test]
fn a_snapshot_of_version_1_gives_the_sets_of_its_day() {
    let site = version_1(Engine::Sqlite);
    let then = site.path("registry.db").with_extension("then");
    std::fs::copy(site.path("registry.db"), &then).unwrap();
    site.sql("DELETE FROM domain");
    site.ok("export --full --date 2026-12-14");

    std::fs::copy(then, site.path("registry.db")).unwrap();
    site.configure("");
    let set = site.delivered("wf261214");
    assert_eq!(set.text("//contact[@contact-id='C-tech-2']/e-mail"), "second.day@example.com");
    assert_eq!(set.objects, site.current().objects);
    site.configure("format = 'rde'");
    assert_eq!(
        site.deposit("example", "2026-12-14_full_R0").objects,
        site.current_deposit().objects
    );
}

#[test]
fn a_newer_version_of_any_of_them_is_refused() {
    for (change, command) in [
        (
            "sqlite3 registry.db 'INSERT INTO noonday_schema VALUES (99)'",
            "export --date 2026-12-15",
        ),
        (
            "sqlite3 state/ledger.db 'INSERT INTO noonday_schema VALUES (99)'",
            "export --date 2026-12-15",
        ),
        ("sed -i '1s/ 1$/ 9/' state/fingerprints/*/*", "export --date 2026-12-15"),
        ("sed -i '1s/ 1$/ 9/' state/snapshots/*", "export --full --date 2026-12-14"),
    ] {
        let site = version_1(Engine::Sqlite);
        sh(site.folder(), change);
        site.run(command).exits(1).says("Upgrade noonday");
        assert_eq!(site.outbox(), [""; 0]);
    }
}
