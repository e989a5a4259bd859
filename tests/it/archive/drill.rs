//! The drill passes for a sound archive, and for no other.

use std::fs;
use std::process::Command;

use rustix::process::Signal;
use serde_json::json;

use super::{OWN_KEY, RDE, export, flip_a_byte, on, read, site_with_own_key};
use crate::rig::churn::Churn;
use crate::rig::killer::Killer;
use crate::rig::service::Service;
use crate::rig::site::{Run, Site};
use crate::rig::{names, sh};

const MONDAY: &str = "example_2026-12-14_diff_S1_R0";
const TUESDAY: &str = "example_2026-12-15_diff_S1_R0";

/// With deposits from a Sunday to a Tuesday, and a copy of its archive in `sound`.
fn three_days() -> Site {
    let (site, _) = site_with_own_key(&format!("{RDE}{OWN_KEY}"));
    for day in 13..=15 {
        export(&site, day).exits(0);
    }
    sh(site.folder(), "cp -r archive sound");
    site
}

#[test]
fn it_passes_for_each_format_and_counts_what_the_database_has() {
    for format in ["rde", "brda", "whois-data"] {
        let site = Site::invented(150);
        site.configure(&format!(
            "format = '{format}'\narchive = 'archive'\narchive_key = 'operator.sec'\npart_size = '20KB'"
        ));
        site.ok("export --date 2030-01-06");
        site.sql("DELETE FROM domain WHERE name IN (SELECT name FROM domain LIMIT 3)");
        site.ok("export --date 2030-01-07");
        site.sql("UPDATE domain SET expires_at = '2040-01-01T00:00:00Z' WHERE name < 'c'");
        site.ok("export --date 2030-01-08 --full");
        site.ok("export --date 2030-01-08 --redo");
        site.ok("export --date 2030-01-09");
        site.sql("UPDATE domain SET expires_at = '2041-01-01T00:00:00Z' WHERE name > 't'");
        site.ok("export --date 2030-01-09 --redo");
        let domains: u64 = site.sql("SELECT count(*) FROM domain").trim().parse().unwrap();
        // The snapshot is the witness, and not the database as it is now.
        site.sql("DELETE FROM domain");
        let drill = &site.json("drill")["drills"][0];
        assert_eq!(drill["outcome"], "passed", "{format}");
        assert_eq!(drill["objects"]["same"]["domain"], domains, "{format}");
        assert!(!site.path("state/drill").exists());
    }
}

/// Each format has a feed of .example, another feed is of .test, and all share one archive.
fn four_feeds() -> Site {
    let feed = |(name, format, tld)| {
        format!(
            "\n[[feed]]\nname = '{name}'\nformat = '{format}'\ntld = '{tld}'\ndestination = '{name}'\n\
             recipients = ['recipient.pub']\narchive = 'archive'\n{OWN_KEY}"
        )
    };
    let others =
        [("thin", "brda", "example"), ("whois", "whois-data", "example"), ("test", "rde", "test")];
    let (site, _) = site_with_own_key(&format!("{RDE}{OWN_KEY}{}", others.map(feed).concat()));
    site.sql(
        "INSERT INTO domain (name, roid, registrar) VALUES ('one.test', 'T1-EX', 'acme');
         INSERT INTO contact (handle, roid, registrar) VALUES ('unused', 'U-EX', 'acme')",
    );
    site
}

/// Exports a day of January 2030 whatever it has lost, and drills every feed.
#[track_caller]
fn export_and_drill(site: &Site, day: usize, flags: &str) {
    let export = format!("export --date 2030-01-{day:02}");
    if site.run(&format!("{export} {flags}")).code != Some(0) {
        site.ok(&format!("{export} --confirm-deletions"));
    }
    assert_eq!(site.json("drill")["drills"].as_array().unwrap().len(), 4);
}

#[test]
fn it_passes_after_any_changes_and_reissues() {
    let site = four_feeds();
    let mut churn = Churn::new(7);
    for day in 3..=9 {
        site.sql(&churn.changes(6));
        export_and_drill(&site, day, "");
        if day % 2 == 1 {
            site.sql(&churn.changes(3));
            export_and_drill(&site, day, "--redo");
        }
    }
}

#[test]
fn it_passes_for_data_that_had_to_be_repaired() {
    let site = four_feeds();
    let long = "é".repeat(300);
    let faults = [
        "INSERT INTO domain (name, roid, registrar, registrant)
         VALUES ('odd.example', 'no roid', 'gone', 'nobody');
         INSERT INTO domain_nameserver VALUES ('odd.example', 1, 'ns.absent.invalid', NULL)",
        "DELETE FROM contact WHERE handle = 'tech-2'; DELETE FROM host WHERE roid = 'H2-EX';
         INSERT INTO domain_glue VALUES ('alpha.example', 'ns.example.net', '192.0.2.99')",
        "INSERT INTO registrar (handle, name) VALUES ('a \"b\" _x', ']]>');
         INSERT INTO contact (handle, registrar) VALUES ('<&é>', 'a \"b\" _x');
         INSERT INTO contact_postal (contact, form, name, organization)
         VALUES ('<&é>', 'int', ' & < >  \tx\ny ', 'bell\u{7}\u{ffff}');
         UPDATE domain SET registrant = '<&é>' WHERE name = 'beta.example'",
        &format!(
            "PRAGMA ignore_check_constraints = 1;
             UPDATE contact SET handle = '7', roid = NULL, email = ' ', phone = '+1 (202) 555-0101',
               fax = 'none' WHERE handle = 'holder-1';
             UPDATE domain SET registrant = '7', roid = roid || ' !' WHERE name = 'alpha.example';
             UPDATE contact_postal SET city = '', country = 'Atlantis', street1 = '{long}' || char(1);
             DELETE FROM host_status; UPDATE domain_status SET language = 'not a tag';
             INSERT INTO domain_key VALUES ('alpha.example', 257, 3, 13, '***');
             UPDATE registrar SET status = 'active', url = 'http://a/%zz', iana_id = 0;
             INSERT INTO registrar (handle, name) VALUES ('{long}', 'Long')"
        ),
    ];
    export_and_drill(&site, 1, "");
    for (at, fault) in faults.into_iter().enumerate() {
        site.sql(fault);
        export_and_drill(&site, 2 + at, "");
    }
    export_and_drill(&site, 6, "");
}

#[test]
fn it_fails_for_each_harm_to_the_archive_and_status_says_so_until_one_passes() {
    let site = three_days();
    let fails = |words: &str| {
        on(&site, 15, "drill").exits(1).says(words).says("FAILED");
        on(&site, 15, "status").exits(1).says("DRILL FAILED");
        assert!(!site.path("state/drill").exists());
        sh(site.folder(), "rm -r archive; cp -r sound archive");
    };
    flip_a_byte(&site, &format!("archive/{MONDAY}.ryde"));
    fails(MONDAY);
    sh(site.folder(), &format!("rm archive/{MONDAY}.*"));
    fails(&format!("{MONDAY} is missing"));
    sh(site.folder(), &format!("rm archive/{TUESDAY}.*"));
    fails(&format!("{TUESDAY} is missing"));
    sh(site.folder(), "touch archive/example_2026-12-16_full_S1_R0.ryde");
    fails("example_2026-12-16_full_S1_R0 is there, and was not sent from here");
    fs::remove_dir_all(site.path("archive")).unwrap();
    on(&site, 15, "drill").exits(1).says("cannot be listed");

    // Another state folder seals the same days, with the same data and the same keys.
    site.configure_with(
        "state_dir = 'other'",
        &format!("format = 'rde'\ndestination = 'others'\n{OWN_KEY}"),
    );
    for day in 13..=15 {
        export(&site, day).exits(0);
    }
    site.configure(&format!("{RDE}{OWN_KEY}"));
    sh(site.folder(), &format!("cp -r sound archive; cp others/{TUESDAY}.* archive"));
    site.write("copy.toml", "database = 'sqlite:copy.db'");
    on(&site, 15, "--config copy.toml import archive --key own.sec --sender operator.pub").exits(0);
    fails(&format!("{TUESDAY}.ryde "));

    on(&site, 15, "drill").exits(0).says("passed");
    on(&site, 15, "status").exits(0).says("restored 2026-12-15");
    let journal = read(&site, "state/journal/feeds/provider/2026-12.jsonl");
    assert_eq!(journal.matches(r#""outcome":"failed""#).count(), 6);
    assert_eq!(journal.matches(r#""outcome":"passed""#).count(), 1);
}

#[test]
fn it_names_what_differs_from_the_snapshot_and_records_only_counts() {
    let (site, _) = site_with_own_key(&format!("{RDE}{OWN_KEY}"));
    let add = |name: &str| {
        site.sql(&format!(
            "INSERT INTO domain (name, roid, registrar)
             SELECT '{name}.example', '{name}-X', min(handle) FROM registrar"
        ))
    };
    add("lost");
    add("altered");
    on(&site, 13, "export").exits(0);
    sh(site.folder(), "cp state/fingerprints/provider/* sunday");
    add("extra");
    site.sql("DELETE FROM domain WHERE name = 'lost.example'");
    site.sql(
        "UPDATE domain SET expires_at = '2040-01-01T00:00:00Z' WHERE name = 'altered.example'",
    );
    on(&site, 14, "export").exits(0);
    // As if Monday's snapshot had been the same as Sunday's.
    sh(site.folder(), "for file in state/fingerprints/provider/*; do cp sunday $file; done");
    let drill = &on(&site, 14, "drill --json").exits(1).json()["drills"][0];
    let one = |how, name| json!({"kind": "domain", "how": how, "count": 1, "names": [name]});
    let expected = [
        one("changed", "altered.example"),
        one("extra", "extra.example"),
        one("missing", "lost.example"),
    ];
    assert_eq!(drill["objects"]["different"], json!(expected));
    assert_eq!(drill["faults"], json!([]));
    let journal = read(&site, "state/journal/feeds/provider/2026-12.jsonl");
    assert!(journal.contains("the restore lacks 1 domain") && !journal.contains("lost.example"));

    // The same program, but for its version number.
    let (program, version) = (env!("CARGO_BIN_EXE_noonday"), env!("CARGO_PKG_VERSION"));
    let (ours, other) = (version.replace('.', r"\."), version.replace(char::is_numeric, "9"));
    sh(
        site.folder(),
        &format!("LC_ALL=C sed 's/{ours}/{other}/g' {program} > later; chmod +x later"),
    );
    Run::of(Command::new(site.path("later")).arg("drill").current_dir(site.folder()))
        .exits(1)
        .says(&format!("sealed by noonday {version}"))
        .says("prove nothing");
    fs::remove_dir_all(site.path("state/fingerprints")).unwrap();
    on(&site, 14, "drill").exits(1).says("has lost what the snapshot of 2026-12-14 held");
}

#[test]
fn without_a_secret_key_or_a_deposit_there_is_no_drill() {
    let (site, _) = site_with_own_key("");
    site.run("drill").exits(2).says("no feed with an archive");
    site.configure(&format!("{RDE}archive_key = 'own.pub'\ndrill_every = '7d'"));
    on(&site, 13, "drill --key own.sec").exits(1).says("delivered nothing yet");
    export(&site, 13).exits(0);
    on(&site, 13, "drill").exits(2).says("--key");
    on(&site, 13, "check").exits(2).says("drill_every needs its secret half");
    assert!(on(&site, 13, "status --json").exits(0).json()["archives"][0]["drill"].is_null());
    on(&site, 13, "drill --key own.sec").exits(0);
}

#[test]
fn the_next_run_removes_what_a_killed_drill_has_left() {
    let site = three_days();
    let killer = Killer::new(&site);
    let has_left_database = (1..killer.count_changes("drill")).any(|point| {
        killer.kill_at("drill", point);
        names(&site.path("state/drill")).contains(&"restored.db".to_owned())
    });
    assert!(has_left_database);
    site.ok("deliver");
    assert!(!site.path("state/drill").exists());
}

#[test]
fn run_archives_and_drills_when_that_is_due() {
    let source = "[[source]]\nname = 'loop'\nlocation = 'outbox'\nsender = 'operator.pub'\n\
                  key = 'recipient.sec'\ndatabase = 'sqlite:copy.db'\nevery = '1s'\narchive = 'kept'";
    let (site, _) = site_with_own_key(&format!("{RDE}{OWN_KEY}drill_every = '7d'\n{source}"));
    fs::create_dir(site.path("outbox")).unwrap();
    for (day, last_drilled) in [(13, 13), (19, 13), (21, 21)] {
        let mut service =
            Service::start(&mut site.command_at(&format!("2026-12-{day} 12:00:05"), "run"));
        for owner in ["provider", "loop"] {
            service.wait_for(&format!("{owner}: archived example_2026-12-{day}"));
        }
        if day == last_drilled {
            service.wait_for("  passed");
        }
        service.signal(Signal::TERM);
        service.wait().exits(0);
        let status = on(&site, day, "status --json").json();
        let drilled_at = status["archives"][0]["drill"]["at"].as_str().unwrap();
        assert!(drilled_at.starts_with(&format!("2026-12-{last_drilled}")), "{drilled_at}");
    }
}
