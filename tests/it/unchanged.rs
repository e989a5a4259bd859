//! An incremental set passes over objects whose rows are unchanged, and none of that may show.

use std::process::Command;

use crate::rig::registry::Engine;
use crate::rig::sh;
use crate::rig::site::{Run, Site};

/// Each leaves the rows of some object as they were, and changes its XML, its findings or its use.
const CHANGES: [&str; 16] = [
    "SELECT 1",
    "UPDATE host SET roid = 'H7-EX' WHERE name = 'ns.example.net'",
    "UPDATE registrar SET iana_id = 9999 WHERE handle = 'acme'",
    "UPDATE host SET registrar = 'nobody' WHERE name = 'ns.example.net'",
    "DELETE FROM host WHERE name = 'ns.example.net'",
    "SELECT 1",
    "INSERT INTO host (name, roid, registrar) VALUES ('ns.example.net', 'H8-EX', 'acme')",
    "INSERT INTO host (name, roid, registrar) VALUES ('ns.beta.example', 'H9-EX', 'acme')",
    "DELETE FROM host WHERE name = 'ns.beta.example'",
    "UPDATE contact SET handle = 'away' WHERE handle = 'tech-2'",
    "UPDATE contact SET handle = 'tech-2' WHERE handle = 'away'",
    "UPDATE registrar SET handle = 'away' WHERE handle = 'zenith'",
    "UPDATE registrar SET handle = 'zenith' WHERE handle = 'away'",
    "UPDATE domain SET expires_at = '2040-01-01T00:00:00Z' WHERE name = 'beta.example'",
    "UPDATE contact SET email = 'a' || char(1) || '@example.com' WHERE handle = 'holder-1'",
    "SELECT 1",
];

const OTHER_XML: &str = r"perl -0777 -pi -e 's|</tm></domain>\n|</tm></domain> |g' patched";

/// Runs a copy of the program that `patch`, a shell command, has changed.
fn run_patched(site: &Site, patch: &str, arguments: &str) -> Run {
    sh(site.folder(), &format!("cp '{}' patched; {patch}", env!("CARGO_BIN_EXE_noonday")));
    let mut command = Command::new(site.path("patched"));
    Run::of(command.args(arguments.split(' ')).current_dir(site.folder()).env_clear())
}

fn each_day_is_as_if_all_were_rendered(settings: &str) {
    let site = Site::loaded(Engine::Sqlite);
    site.configure(&format!("{settings}\nfull_on = 'sunday'"));
    // The changes fall on the days between Sundays, on which a full set renders everything.
    let days = (7..).filter(|day| day % 7 != 6);
    for (day, change) in days.zip(CHANGES) {
        if day % 7 == 0 {
            site.ok(&format!(
                "export --no-deliver --confirm-deletions --date 2030-01-{:02}",
                day - 1
            ));
        }
        site.sql(change);
        let export = format!("export --no-deliver --confirm-deletions --date 2030-01-{day:02}");
        let outcome = |run: Run| {
            let script = format!(
                "cd state; ls fingerprints/*; sqlite3 ledger.db 'SELECT counts FROM census'
                 cd sets/provider/2030-01-{day:02}.r0; [ ! -e findings.txt ] || cat findings.txt"
            );
            let kept = run.exits(0).log + &sh(site.folder(), &script);
            let folder = site.path(&format!("state/sets/provider/2030-01-{day:02}.r0"));
            let home = site.gpg.home().display();
            let text = sh(
                &folder,
                &format!("gpg --homedir '{home}' -qd $(ls | grep -E '[.](pgp|ryde)$')"),
            );
            // A deposit's archive begins with the time at which it was made.
            kept + &text[text.find("<?xml").unwrap()..]
        };
        sh(site.folder(), "cp -a state before");
        let rendered = outcome(run_patched(&site, "echo >> patched", &export));
        sh(site.folder(), "rm -r state; mv before state");
        assert_eq!(outcome(site.run(&export)), rendered, "{change}");
    }
}

#[test]
fn a_change_in_what_an_object_refers_to_shows_in_a_set() {
    each_day_is_as_if_all_were_rendered("");
}

#[test]
fn it_shows_in_a_set_that_includes_what_it_refers_to() {
    each_day_is_as_if_all_were_rendered("include_referenced = true");
}

#[test]
fn it_shows_in_a_deposit() {
    each_day_is_as_if_all_were_rendered("format = 'rde'");
}

#[test]
fn a_build_that_writes_other_xml_sends_those_objects_again() {
    let site = Site::loaded(Engine::Sqlite);
    site.ok("export --date 2030-01-07");
    site.ok("export --date 2030-01-08");
    assert_eq!(site.delivered("wi300108").ids(), [""; 0]);

    run_patched(&site, OTHER_XML, "export --date 2030-01-09").exits(0);
    assert_eq!(site.delivered("wi300109").ids(), ["D-D1-EX", "D-D2-EX", "D-D3-EX"]);
}

#[test]
fn so_does_one_that_is_started_through_the_dynamic_loader() {
    let site = Site::loaded(Engine::Sqlite);
    let program = env!("CARGO_BIN_EXE_noonday");
    let export = r"$(ldd patched | grep -o '/\S*/ld-\S*') ./patched export --date 2030-01";
    sh(site.folder(), &format!("cp '{program}' patched; {export}-07; {OTHER_XML}; {export}-08"));
    assert_eq!(site.delivered("wi300108").ids(), ["D-D1-EX", "D-D2-EX", "D-D3-EX"]);
}

#[test]
fn a_handle_that_is_not_utf_8_does_not_disturb_its_neighbour() {
    let site = Site::loaded(Engine::Sqlite);
    site.configure("format = 'rde'");
    let add = |handle: &str, domain: &str| {
        site.sql(&format!(
            "CREATE TEMP TABLE own AS SELECT * FROM contact WHERE handle = 'holder-1';
             UPDATE own SET handle = {handle}, roid = '{domain}-EX'; INSERT INTO contact SELECT * FROM own;
             INSERT INTO contact_status (contact, status) VALUES ({handle}, 'ok');
             INSERT INTO contact_postal (contact, form, name, city, country) VALUES ({handle}, 'int', 'A', 'B', 'NZ');
             UPDATE domain SET registrant = {handle} WHERE name = '{domain}.example'"
        ))
    };
    add("'abé'", "alpha");
    site.ok("export --date 2030-01-07");
    // It sorts before the other by its bytes, and after it once U+FFFD has taken their place.
    add("CAST(x'6162a7' AS TEXT)", "beta");
    site.ok("export --date 2030-01-08").says("1 domain, 1 contact\n");
}
