//! `--confirm-deletions` stands for the losses that a person has been shown.

use super::{FORMATS, delivered, export, feed_of};
use crate::rig::deposit::RDE;
use crate::rig::sh;
use crate::rig::site::Site;

fn confirm(day: u32) -> String {
    format!("{} --confirm-deletions", export(day))
}

/// Of 300 domains. The 13th is delivered, and the 14th is held for its DS records.
fn held_on_monday() -> Site {
    let site = Site::invented(300);
    site.configure(RDE);
    site.ok(&export(13));
    site.sql("DELETE FROM domain_ds");
    site.run(&export(14)).exits(1).says("2026-12-14 is held: domain_ds has lost rows");
    site
}

fn deposits(site: &Site) -> Vec<String> {
    let names = site.outbox();
    let stems = names.iter().filter_map(|name| name.strip_suffix("_S1_R0.sig"));
    stems.map(|stem| stem.replace("example_2026-12-", "")).collect()
}

#[test]
fn a_loss_that_came_after_the_message_is_held_in_its_turn() {
    let site = held_on_monday();
    site.sql("DELETE FROM domain");
    site.run(&confirm(15))
        .exits(1)
        .says("confirmed for 2026-12-14: domain_ds has lost rows")
        .says("2026-12-15 is held: it would delete 300 domains");
    assert_eq!(deposits(&site), ["13_full", "14_diff"]);
    assert_eq!(site.deposit("example", "2026-12-14_diff_R0").count("Domain"), "300");
    assert_eq!(delivered(&site, &confirm(15)), ["incremental 15"]);
}

#[test]
fn a_new_snapshot_of_a_held_day_is_confirmed_only_for_the_same_figures() {
    let site = held_on_monday();
    assert_eq!(delivered(&site, &format!("{} --redo", confirm(14))), ["incremental 14"]);

    let site = Site::invented(300);
    site.ok(&export(13));
    let keep = |count: u32| {
        site.sql(&format!(
            "DELETE FROM domain WHERE name NOT IN (SELECT name FROM domain LIMIT {count})"
        ))
    };
    keep(140);
    site.run(&export(14)).exits(1).says("160 domains of 300");
    keep(1);
    site.run(&format!("{} --redo", confirm(14))).exits(1).says("held: it would delete 299 domains");
    assert_eq!(site.sets(), ["wf261213"]);
}

#[test]
fn a_confirmed_loss_does_not_cover_a_second_with_the_same_figures() {
    let site = Site::invented(300);
    site.ok(&export(13));
    site.sql("UPDATE domain SET name = 'a' || name");
    site.run(&export(14)).exits(1);
    site.sql("UPDATE domain SET name = 'b' || name");
    site.run(&confirm(15)).exits(1).says("2026-12-15 is held: it would delete 300 domains");
    assert_eq!(site.sets(), ["wf261213", "wi261214"]);
}

#[test]
fn answering_one_feeds_message_confirms_nothing_for_another() {
    let site = Site::invented(300);
    site.configure(
        "\n[[feed]]\nname = 'escrow'\nformat = 'rde'\ntld = 'example'\n\
         recipients = ['recipient.pub']\ndestination = 'deposits'",
    );
    site.ok(&export(13));
    site.sql("DELETE FROM domain_ds");
    site.run(&export(14)).exits(1).says("feed \"escrow\": 2026-12-14 is held");
    site.sql("DELETE FROM domain");
    site.run(&confirm(15)).exits(1).says("feed \"provider\": 2026-12-15 is held");
    assert_eq!(site.sets(), ["wf261213", "wi261214"]);
}

#[test]
fn a_held_day_is_confirmed_while_the_database_is_away() {
    for format in FORMATS {
        let site = feed_of(format);
        site.ok(&export(13));
        site.sql("DELETE FROM domain_status");
        site.run(&export(14)).exits(1);
        std::fs::remove_file(site.path("registry.db")).unwrap();
        let run = site.run(&format!("{} --json", confirm(15))).exits(2);
        assert_eq!(run.json()["feeds"][0]["sealed"][0]["day"], "2026-12-14");
        assert_eq!(run.json()["feeds"][0]["delivered"].as_array().unwrap().len(), 1);
    }
}

#[test]
fn a_held_day_is_judged_again_only_when_its_verdict_could_differ() {
    let site = held_on_monday();
    // A run that rendered the day would have to read its snapshot.
    sh(site.folder(), "cp -r state/snapshots kept; truncate -s 0 state/snapshots/*");
    site.run(&export(14)).exits(1).says("2026-12-14 is held: domain_ds has lost rows");
    sh(site.folder(), "cp kept/* state/snapshots");
    site.configure(&format!("{RDE}max_deleted_percent = 100"));
    assert_eq!(delivered(&site, &export(14)), ["incremental 14"]);
}
