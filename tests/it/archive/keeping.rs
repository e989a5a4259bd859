//! The archive keeps a chain that restores, whatever happens to its files, the keys or the clock.

use std::fs;

use super::{OWN_KEY, RDE, count_copies, deposits, export, flip_a_byte, on, site_with_own_key};
use crate::rig::sh;
use crate::rig::site::Site;

const FULL: &str = "example_2026-12-13_full_S1_R0";

/// The chain of the 12th is due to go on the 15th.
fn two_chains(feed: &str) -> Site {
    let (site, _) = site_with_own_key(&format!("{RDE}archive_keep = '2d'\n{feed}"));
    export(&site, 12).exits(0);
    export(&site, 13).exits(0);
    site
}

fn has_first_chain(site: &Site) -> bool {
    deposits(site, "archive")[0] == "12 full R0"
}

#[test]
fn a_failed_drill_keeps_the_older_chain_until_one_passes_and_history_shows_its_removal() {
    let site = two_chains(OWN_KEY);
    on(&site, 13, "drill --sender recipient.pub").exits(1);
    export(&site, 15).exits(0).says("the last drill has failed");
    assert!(has_first_chain(&site));
    on(&site, 15, "drill").exits(0);
    export(&site, 16).exits(0);
    assert!(!has_first_chain(&site));
    on(&site, 16, "history --to 2026-12-12").says("from archive, after archive_keep");
    let kept = on(&site, 16, "history --from 2026-12-13");
    assert!(kept.out.contains("archived") && !kept.out.contains("removed"));
}

#[test]
fn a_damaged_file_of_the_right_size_keeps_the_older_chain_until_it_is_stored_again() {
    let site = two_chains(OWN_KEY);
    flip_a_byte(&site, &format!("archive/{FULL}.ryde"));
    sh(site.folder(), "mv state/sets/provider/2026-12-13.r0 away");
    export(&site, 15).exits(1).says(&format!("no longer at hand: {FULL}"));
    on(&site, 15, "deliver").exits(1);
    assert!(has_first_chain(&site));
    sh(site.folder(), "mv away state/sets/provider/2026-12-13.r0");
    export(&site, 16).exits(0).says(&format!("stored again: {FULL}.issue-2"));
    assert!(!has_first_chain(&site));
    on(&site, 16, "drill").exits(0);
}

#[test]
fn a_chain_that_the_registry_cannot_open_replaces_none() {
    let site = two_chains(OWN_KEY);
    sh(site.folder(), "mv own.sec away");
    export(&site, 15).exits(75);
    sh(site.folder(), "mv away own.sec");
    on(&site, 15, "deliver").exits(0).says("was sealed without archive_key");
    assert!(has_first_chain(&site));
    export(&site, 16).exits(0);
    assert!(!has_first_chain(&site));
}

#[test]
fn a_chain_that_the_agent_has_failed_replaces_none() {
    let site = two_chains("");
    on(&site, 13, "verdict --date 2026-12-13 failed");
    export(&site, 15).says("the agent has failed 2026-12-13");
    assert!(has_first_chain(&site));
    on(&site, 15, "verdict --date 2026-12-13 passed").exits(0);
    export(&site, 16).exits(0);
    assert!(!has_first_chain(&site));
}

#[test]
fn days_with_a_wrong_clock_remove_nothing() {
    let site = two_chains(OWN_KEY);
    for day in 10..=14 {
        site.at(&format!("2036-12-{day} 12:00:05"), "export").exits(0);
    }
    on(&site, 14, "withdraw --date 2036-12-10").exits(0);
    assert_eq!(deposits(&site, "archive"), ["12 full R0", "13 full R0"]);
    on(&site, 14, "drill").exits(0);
    export(&site, 15).exits(0);
    assert_eq!(deposits(&site, "archive"), ["13 full R0", "15 full R0"]);
}

#[test]
fn a_folder_that_has_vanished_gets_what_is_at_hand_and_the_rest_is_reported() {
    let (site, _) = site_with_own_key(&format!("{RDE}{OWN_KEY}deliver_report = true"));
    export(&site, 13).exits(0);
    export(&site, 14).exits(0);
    fs::remove_dir_all(site.path("archive")).unwrap();
    export(&site, 15).exits(0).says(&format!("stored again: {FULL}"));
    assert_eq!(count_copies(&site, "outbox", "archive"), 9);
    on(&site, 15, "drill").exits(0);

    // A full deposit needs no earlier file, and the loss is noticed all the same.
    sh(site.folder(), "rm -r archive state/sets/provider/2026-12-14.r0");
    export(&site, 20).exits(1).says("no longer at hand: example_2026-12-14_diff_S1_R0.");
    assert_eq!(deposits(&site, "archive"), ["13 full R0", "15 diff R0", "20 full R0"]);
    export(&site, 21).exits(0);
}

#[test]
fn a_sources_folder_that_has_vanished_gets_what_its_location_still_has() {
    let (site, _) = site_with_own_key("format = 'rde'");
    let receive = site.recipient("copy", "archive = 'kept'");
    export(&site, 13).exits(0);
    on(&site, 13, &receive).exits(0);
    fs::remove_dir_all(site.path("kept")).unwrap();
    export(&site, 14).exits(0);
    on(&site, 14, &receive).exits(0).says("stored again");
    assert_eq!(count_copies(&site, "outbox", "kept"), 4);
}

#[test]
fn a_drill_refuses_a_wrong_tld_and_passes_with_a_new_signing_key_after_a_full_set() {
    let site = two_chains(OWN_KEY);
    export(&site, 14).exits(0);
    sh(site.folder(), "cp noonday.toml right.toml; sed -i '/^tld /s/example/test/' noonday.toml");
    on(&site, 14, "drill").exits(2).says("Give the feed a new name");
    sh(site.folder(), "sed 's/operator.sec/own.sec/' right.toml > noonday.toml");
    on(&site, 14, "drill").exits(1);
    on(&site, 14, "export --redo --full").exits(0);
    on(&site, 14, "drill").exits(0);
}
