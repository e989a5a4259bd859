//! What a source's archive keeps.

use std::fs;

use super::{count_copies, deposits, export, flip_a_byte, on, read};
use crate::rig::registry::Engine::Sqlite;
use crate::rig::site::Site;
use crate::rig::{names, sh};

#[test]
fn a_recipient_keeps_the_sets_that_it_does_not_need_and_each_that_was_replaced() {
    let site = Site::loaded(Sqlite);
    let receive = site.recipient("copy", "archive = 'kept'");
    for day in [12, 13, 14] {
        export(&site, day).exits(0);
    }
    on(&site, 14, &receive).exits(0).says("archived ");
    assert_eq!(names(&site.path("kept")), site.outbox());
    sh(site.folder(), "cp -r outbox first; touch outbox/*");
    on(&site, 14, &receive).exits(0);
    assert_eq!(names(&site.path("kept")), site.outbox());
    on(&site, 14, &receive).exits(0).says("nothing new");

    site.sql("UPDATE domain SET expires_at = '2055-01-01T00:00:00Z'");
    on(&site, 14, "export --redo").exits(0);
    on(&site, 14, &receive).exits(0).says("archived wi261214.issue-2");
    count_copies(&site, "first", "kept");
    sh(site.folder(), "cmp outbox/wi261214.pgp kept/wi261214.pgp.issue-2");
    on(&site, 14, &site.recipient("again", "location = 'kept'")).exits(0);
    assert!(site.is_copied("again", "whois-data"));
}

#[test]
fn an_agent_keeps_damaged_deposits_reports_and_notifications_through_an_outage() {
    let site = Site::loaded(Sqlite);
    site.configure("format = 'rde'\ndeliver_report = true");
    let receive = site.recipient("copy", "agent = 'Keep'\narchive = 'kept'\nretries = 0");
    site.write("kept", "in the way");
    export(&site, 13).exits(0);
    on(&site, 13, &receive).exits(75).says("loaded");
    sh(site.folder(), "mv outbox collected");
    export(&site, 14).exits(0);
    flip_a_byte(&site, "outbox/example_2026-12-14_diff_S1_R0.ryde");
    sh(
        site.folder(),
        "cp outbox/* collected; echo secret > outbox/example_2026-12-14_diff_S1_R0.xml",
    );

    fs::remove_file(site.path("kept")).unwrap();
    on(&site, 14, &receive).exits(1);
    assert_eq!(count_copies(&site, "collected", "kept"), 6);
    assert_eq!(count_copies(&site, "notifications", "kept"), 2);
    assert_eq!(names(&site.path("kept")).len(), 8);
    assert!(read(&site, "kept/example_2026-12-14_diff_S1_R0.notification.xml").contains("DVFN"));
}

#[test]
fn a_damaged_full_deposit_does_not_end_the_chain_before_it() {
    let site = Site::loaded(Sqlite);
    site.configure("format = 'rde'");
    let receive =
        site.recipient("copy", "tld = 'example'\narchive = 'kept/{tld}'\narchive_keep = '1d'");
    for day in [6, 7] {
        export(&site, day).exits(0);
    }
    on(&site, 7, &receive).exits(0);
    export(&site, 13).exits(0);
    flip_a_byte(&site, "outbox/example_2026-12-13_full_S1_R0.ryde");
    on(&site, 13, &receive).exits(1);
    assert_eq!(deposits(&site, "kept/example"), ["06 full R0", "07 diff R0", "13 full R0"]);
    export(&site, 20).exits(0);
    on(&site, 20, &receive).says("removed ");
    on(&site, 20, &receive).exits(0);
    assert_eq!(deposits(&site, "kept/example"), ["20 full R0"]);
}
