//! A withdrawn set stays in the archive, and no restore takes it.

use std::fs;

use super::{OWN_KEY, RDE, deposits, export, on, read, site_with_own_key};
use crate::rig::site::{Run, Site, sftp};
use crate::rig::sshd::Sshd;
use crate::rig::{fixture, sh};

const KEYS: &str = "--key recipient.sec --sender operator.pub";
const MONDAY: &str = "example_2026-12-14_diff_S1_R0";

/// Imports the archive into a new database `copy`.
fn restore(site: &Site, day: u32, flags: &str) -> Run {
    sh(site.folder(), "rm -f copy.db*");
    site.write("copy.toml", "database = 'sqlite:copy.db'");
    on(site, day, &format!("--config copy.toml import archive {KEYS} {flags}"))
}

/// Each export sets the year in which domains expire to 2030 and its day.
fn year_in(site: &Site, copy: &str) -> String {
    let query = "SELECT DISTINCT substr(expires_at, 1, 4) FROM domain";
    sh(site.folder(), &format!("sqlite3 {copy}.db '{query}'")).trim().to_owned()
}

fn with_monday_withdrawn(feed: &str) -> Site {
    let (site, _) = site_with_own_key(&format!("{feed}{OWN_KEY}"));
    export(&site, 13).exits(0);
    export(&site, 14).exits(0);
    on(&site, 14, "withdraw --date 2026-12-14").exits(0);
    site
}

#[test]
fn every_reader_leaves_it_out_and_says_so() {
    let site = with_monday_withdrawn(RDE);
    let left_out = format!("left out, as withdrawn: {MONDAY}");
    assert_eq!(deposits(&site, "archive"), ["13 full R0", "14 diff R0"]);
    let hash = sh(site.folder(), &format!("sha256sum archive/{MONDAY}.ryde"));
    assert!(read(&site, &format!("archive/{MONDAY}.withdrawn.json")).contains(&hash[..64]));
    on(&site, 14, "drill").exits(0).says(&left_out);

    fs::remove_dir_all(site.path("state")).unwrap();
    let restored = restore(&site, 14, "").exits(0).says(&left_out);
    assert!(!restored.log.contains("passed over"), "{}", restored.log);
    assert_eq!(year_in(&site, "copy"), "2043");
    restore(&site, 14, "--as-of 2026-12-14").exits(1).says(&left_out);
    on(&site, 14, &format!("show archive alpha.example {KEYS}")).exits(0).says("2043-01-01");
    on(&site, 14, &format!("diff archive --from 2026-12-13 --to 2026-12-14 {KEYS}"))
        .exits(1)
        .says(&left_out);
    let receive = site.recipient("follower", "location = 'archive'\narchive = 'second'");
    on(&site, 14, &receive).exits(0).says(&left_out);
    assert_eq!(year_in(&site, "follower"), "2043");
    on(&site, 14, &format!("show second alpha.example {KEYS}")).exits(0).says("2043-01-01");
}

#[test]
fn a_marker_keeps_no_deposit_from_an_agents_verdicts() {
    let site = with_monday_withdrawn(RDE);
    let receive = site.recipient("copy", "location = 'archive'\nagent = 'Keep'\narchive = 'kept'");
    on(&site, 14, &receive).exits(0).says("judged all the same");
    assert!(site.path(&format!("notifications/{MONDAY}.notification.xml")).exists());
    let verified = on(&site, 14, &format!("verify archive {KEYS}"));
    assert!(verified.out.contains(MONDAY), "{}", verified.out);
    let verified = on(&site, 14, &format!("verify kept {KEYS}")).says(MONDAY);
    assert!(!verified.log.contains("passed over"), "{}", verified.log);
    assert!(!site.path(&format!("kept/{MONDAY}.withdrawn.json")).exists());
}

#[test]
fn a_withdrawn_day_to_come_does_not_disturb_the_sets_that_take_its_place() {
    for format in ["rde", "whois-data"] {
        let (site, _) =
            site_with_own_key(&format!("format = '{format}'\narchive = 'archive'\n{OWN_KEY}"));
        export(&site, 13).exits(0);
        export(&site, 14).exits(0);
        on(&site, 14, "export --date 2026-12-15 --full").exits(0);
        on(&site, 14, "withdraw --date 2026-12-15").exits(0);
        site.sql("UPDATE domain SET expires_at = '2055-01-01T00:00:00Z'");
        on(&site, 14, "export --redo").exits(0);
        restore(&site, 14, "").exits(0);
        assert_eq!(year_in(&site, "copy"), "2055", "{format}");
        for day in [15, 16] {
            export(&site, day).exits(0);
            on(&site, day, "drill").exits(0);
            restore(&site, day, &format!("--as-of 2026-12-{day}")).exits(0);
            assert_eq!(year_in(&site, "copy"), (2030 + day).to_string(), "{format}");
        }
    }
}

#[test]
fn a_server_that_was_down_gets_the_marker_later_and_a_drill_misses_a_lost_one() {
    let mut sshd = Sshd::start();
    let table = sftp("location", &sshd).trim().replace('\n', ", ");
    let (site, _) = site_with_own_key(&format!("archive = {{ {table} }}\n{OWN_KEY}"));
    export(&site, 13).exits(0);
    export(&site, 14).exits(0);
    sshd.kill();
    on(&site, 14, "withdraw --date 2026-12-14").exits(75).says("the days are withdrawn");
    sshd.restart();
    on(&site, 14, "drill").exits(0).says("left out, as withdrawn: wi261214");
    fs::remove_file(sshd.folder().join("wi261214.withdrawn.json")).unwrap();
    on(&site, 14, "drill").exits(1).says("a restore ends on 2026-12-14");
}

#[test]
fn a_marker_of_other_bytes_has_no_effect_and_a_damaged_or_newer_one_is_refused() {
    let site = with_monday_withdrawn(RDE);
    let marker = format!("archive/{MONDAY}.withdrawn.json");
    let sample = fs::read_to_string(fixture(&format!("v6/{MONDAY}.withdrawn.json"))).unwrap();
    site.write(&marker, &sample);
    restore(&site, 14, "").exits(0);
    assert_eq!(year_in(&site, "copy"), "2044");
    sh(site.folder(), &format!("printf abc > archive/{MONDAY}.sig"));
    restore(&site, 14, "").exits(0).says("left out, as withdrawn");
    site.write(&marker, sample.replace("\"version\": 1", "\"version\": 2"));
    restore(&site, 14, "").exits(1).says("Upgrade noonday");
    site.write(&marker, "");
    restore(&site, 14, "").exits(1).says("it is damaged");
}
