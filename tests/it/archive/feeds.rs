//! What a feed's archive keeps.

use std::fs;

use super::{OWN_KEY, RDE, count_copies, deposits, export, on, read, site_with_own_key};
use crate::rig::killer::Killer;
use crate::rig::registry::Engine::Sqlite;
use crate::rig::s3::S3Server;
use crate::rig::s3_proxy::write_once;
use crate::rig::site::{Site, sftp};
use crate::rig::sshd::Sshd;
use crate::rig::{fixture, names, sh, xpath};

const FULL: &str = "example_2026-12-13_full_S1_R0";

fn site(feed: &str) -> Site {
    let site = Site::loaded(Sqlite);
    site.configure(feed);
    site
}

#[test]
fn it_has_the_very_bytes_and_the_registrys_own_key_opens_them() {
    let (site, own) =
        site_with_own_key(&format!("{RDE}archive_key = 'own.pub'\ndeliver_report = true"));
    on(&site, 13, "check").exits(0).says("archive archive: a test file was written");
    export(&site, 13).exits(0).says(&format!("archived {FULL} in archive"));
    export(&site, 14).exits(0);
    assert_eq!(count_copies(&site, "outbox", "archive"), 6);
    assert_eq!(names(&site.path("archive")), site.outbox());
    let file = site.path(&format!("archive/{FULL}.ryde"));
    for gpg in [&own, &site.gpg] {
        site.write("opened.tar", gpg.run(&["--decrypt", file.to_str().unwrap()]));
        assert_eq!(xpath(&sh(site.folder(), "tar -xOf opened.tar"), "/*/@type"), "FULL");
    }
    let journal = read(&site, "state/journal/feeds/provider/2026-12.jsonl");
    assert_eq!(journal.matches(r#""fact":"archived""#).count(), 2);
    on(&site, 14, "export").exits(0).says("nothing more is due");
}

#[test]
fn a_reissue_and_a_strangers_file_are_both_kept_and_the_latest_is_read() {
    let site = site("archive = 'archive'");
    export(&site, 14).exits(0);
    sh(site.folder(), "cp -r outbox first");
    site.sql("UPDATE domain SET expires_at = '2055-01-01T00:00:00Z'");
    on(&site, 14, "export --redo").exits(0).says("archived wf261214.issue-2");
    assert!(count_copies(&site, "first", "archive") > 1);
    sh(site.folder(), "for file in $(ls outbox); do cmp outbox/$file archive/$file.issue-2; done");
    let opened = site.gpg.decrypt(&site.path("archive/wf261214.pgp.issue-2"));
    assert!(String::from_utf8(opened).unwrap().contains("2055-01-01"));

    // It has the right name and the right size.
    export(&site, 15).exits(0);
    site.sql("UPDATE domain SET expires_at = '2056-01-01T00:00:00Z'");
    on(&site, 16, "export --no-deliver").exits(0);
    sh(
        site.folder(),
        "tr '\\0-\\377' x < state/sets/provider/2026-12-16.r0/wi261216.pgp > stranger",
    );
    sh(site.folder(), "cp stranger archive/wi261216.pgp");
    on(&site, 16, "deliver").exits(0).says("archived wi261216.issue-2");
    sh(site.folder(), "cmp stranger archive/wi261216.pgp");

    site.write("copy.toml", "database = 'sqlite:copy.db'");
    on(&site, 16, "--config copy.toml import archive --key recipient.sec --sender operator.pub")
        .exits(0);
    assert!(site.is_copied("copy", "whois-data"));
}

#[test]
fn one_that_is_down_holds_up_nothing_and_gets_all_in_the_end() {
    let (site, mut sshd) = (Site::loaded(Sqlite), Sshd::start());
    let table = sftp("location", &sshd).trim().replace('\n', ", ");
    site.configure_with(
        "on_failure = 'echo $NOONDAY_STAGE $NOONDAY_EXIT_CODE >> told'\nmetrics_file = 'metrics'",
        &format!("format = 'rde'\nfull_on = 'daily'\nkeep_days = 1\narchive = {{ {table} }}"),
    );
    export(&site, 13).exits(0);
    sshd.kill();
    for day in 14..=17 {
        export(&site, day).exits(75).says("delivered example").says("cannot connect");
    }
    assert!(!site.path("state/sets/provider/2026-12-14.r0").exists());
    assert_eq!(read(&site, "told"), "archive 75\n".repeat(4));
    let metrics = read(&site, "metrics");
    assert!(metrics.contains("archive_failing{kind=\"feed\",name=\"provider\"} 1\n"), "{metrics}");
    assert!(metrics.contains("archive_waiting_items{kind=\"feed\",name=\"provider\"} 4\n"));
    on(&site, 17, "status").exits(1).says("BEHIND; the queue has 4 items");
    on(&site, 17, "drill --key recipient.sec").exits(75);
    on(&site, 17, "check").exits(75).says("FAILED");

    sshd.restart();
    on(&site, 17, "deliver").exits(0);
    assert_eq!(count_copies(&site, "outbox", sshd.folder().to_str().unwrap()), 10);
    on(&site, 17, "status").exits(0).says("nothing waits");
    on(&site, 17, "drill --key recipient.sec").exits(0);
}

#[test]
#[cfg_attr(not(servers), ignore = "needs NOONDAY_SERVERS_DIR")]
fn a_bucket_that_forbids_overwriting_and_deleting_keeps_a_reissue_and_restores() {
    let store = S3Server::start();
    store.proxy.set(write_once);
    let table = store.settings("location", "escrow/{tld}").trim().replace('\n', ", ");
    let site = site(&format!("archive = {{ {table} }}"));
    site.ok("check --quick");
    site.ok("export --date 2026-12-14");
    site.ok("export --date 2026-12-15");
    sh(site.folder(), "cp -r outbox first");
    site.sql("UPDATE domain SET expires_at = '2055-01-01T00:00:00Z'");
    site.ok("export --date 2026-12-15 --redo");
    store.rclone(site.folder(), "copy store:escrow/example fetched");
    assert!(count_copies(&site, "first", "fetched") > 2);
    sh(site.folder(), "cmp outbox/wi261215.pgp fetched/wi261215.pgp.issue-2");
    site.ok("drill --key recipient.sec");
}

#[test]
fn a_folder_that_refuses_files_or_a_key_that_is_gone_costs_no_deposit() {
    let site = site(RDE);
    site.write("archive", "in the way");
    export(&site, 13).exits(75).says("delivered example");
    fs::remove_file(site.path("archive")).unwrap();
    site.configure(&format!("{RDE}archive_key = 'absent.pub'"));
    export(&site, 14).exits(75).says("sealed without archive_key").says("absent.pub");
    assert_eq!(deposits(&site, "archive"), ["13 full R0", "14 diff R0"]);
    assert_eq!(deposits(&site, "outbox"), deposits(&site, "archive"));
}

#[test]
fn turning_it_on_takes_in_what_the_state_folder_has_and_a_new_key_starts_a_chain() {
    let (site, _own) = site_with_own_key("format = 'rde'");
    for day in [4, 6, 12, 13, 14] {
        export(&site, day).exits(0);
    }
    site.configure(&format!("{RDE}{OWN_KEY}"));
    on(&site, 14, "export").exits(0);
    assert_eq!(count_copies(&site, "outbox", "archive"), 10);
    on(&site, 14, "drill").exits(1);
    on(&site, 14, "drill --key recipient.sec").exits(0);

    export(&site, 15).exits(0).says("archive_key is new");
    on(&site, 15, "drill").exits(0);
    export(&site, 16).exits(0);
    // Neither taking it away nor sharing it makes the agent's key count as changed or unchanged.
    site.configure(RDE);
    export(&site, 17).exits(0);
    site.configure(&format!("{RDE}{OWN_KEY}"));
    export(&site, 18).exits(0);
    site.configure(&format!("{RDE}{OWN_KEY}recipients = ['operator.pub']"));
    export(&site, 19).exits(0).says("the recipients have changed");
    let later = deposits(&site, "outbox").split_off(5).join(", ").replace(" R0", "");
    assert_eq!(later, "15 diff, 15 full, 16 diff, 17 diff, 18 diff, 18 full, 19 full");
}

#[test]
fn only_whole_chains_of_its_own_are_removed_and_never_the_latest() {
    let site = site(&format!("{RDE}archive_keep = '3d'"));
    let others = [
        "example_2026-12-05_full_S1_R0.sig",
        "example_2026-12-06_thin_S1_R0.sig",
        "test_2026-12-06_full_S1_R0.sig",
    ];
    sh(site.folder(), &format!("mkdir archive; cd archive; touch {}", others.join(" ")));
    for day in [6, 7, 12] {
        export(&site, day).exits(0);
    }
    for day in [13, 15] {
        export(&site, day).exits(0);
        assert_eq!(deposits(&site, "archive")[..3], ["06 full R0", "07 diff R0", "12 diff R0"]);
    }
    export(&site, 16).exits(0).says("removed example_2026-12-06_full_S1_R0, ");
    on(&site, 16, "deliver").exits(0);
    assert_eq!(deposits(&site, "archive"), ["13 full R0", "15 diff R0", "16 diff R0"]);
    assert_eq!(names(&site.path("archive")).len(), 9 + others.len());

    // An older chain stays while the latest is not whole.
    export(&site, 20).exits(0);
    assert_eq!(deposits(&site, "archive"), ["20 full R0"]);
    site.configure(RDE);
    export(&site, 27).exits(0);
    fs::remove_file(site.path("archive/example_2026-12-27_full_S1_R0.ryde")).unwrap();
    fs::remove_dir_all(site.path("state/sets/provider/2026-12-27.r0")).unwrap();
    site.configure(&format!("{RDE}archive_keep = '3d'"));
    export(&site, 28).exits(1).says("No older chain is removed");
    assert_eq!(deposits(&site, "archive"), ["20 full R0", "28 diff R0"]);
}

#[test]
fn killed_at_any_point_the_next_run_stores_each_file_once() {
    let site = site("format = 'rde'\ndeliver_report = true");
    site.ok("export --date 2026-12-13");
    site.configure(&format!("{RDE}deliver_report = true"));
    sh(site.folder(), "cp -a state before");
    let killer = Killer::new(&site);
    let changes = killer.count_changes("deliver");
    assert!(changes > 10, "{changes}");
    for point in 1..=changes {
        sh(site.folder(), "rm -rf state archive; cp -a before state");
        killer.kill_at("deliver", point);
        site.ok("deliver");
        assert_eq!(names(&site.path("archive")), site.outbox(), "at {point}");
        count_copies(&site, "outbox", "archive");
    }
}

#[test]
fn settings_that_cannot_work_are_refused() {
    let site = Site::new(Sqlite);
    let second = "\n[[feed]]\nname = 'b'\nformat = 'whois-data'\ntld = 'test'\nrecipients = ['a']\n\
                  destination = 'b'\narchive = 'kept'";
    for (settings, words) in [
        ("archive = './outbox'", "as its destination and as its archive"),
        (&format!("archive = 'kept'{second}"), "files of the same names to kept"),
        ("archive_keep = '1y'", "archive_keep is set without archive"),
        ("archive = 'kept'\narchive_keep = '6m'", "at least a day"),
        ("archive = 'kept'\ndrill_every = '7d'", "drill_every needs archive and archive_key"),
        ("archive = { location = 'kept', ssh_key = 'a' }", "ssh_key is only for SFTP"),
        ("archive = { location = 'kept', ssh_kee = 'a' }", "ssh_kee"),
        ("archive = true", "an archive's folder or URL"),
    ] {
        site.configure(settings);
        site.run("deliver").exits(2).says(words);
    }
}

#[test]
fn what_this_release_has_left_waiting_is_stored_and_a_newer_form_is_refused() {
    let site = site(RDE);
    let sample = fixture("v6/archive");
    sh(site.folder(), &format!("mkdir -m 700 state; cp -r {} state", sample.display()));
    site.run("status").says("the drill at 2026-12-13").says("the queue has 1 item");
    // The sample has the record of the full deposit, and not its files.
    site.run("deliver")
        .exits(1)
        .says("archived example_2026-12-14_diff_S1_R0")
        .says(&format!("no longer at hand: {FULL}"));
    assert_eq!(names(&site.path("archive")).len(), 3);
    sh(site.folder(), "sed -i 's/\"version\":1/\"version\":2/' state/archive/*/*/notes.json");
    site.run("deliver").exits(75).says("Upgrade noonday");
}
