//! An escrow agent's notifications to ICANN.

use std::fs;

use super::{KEYS, MIXED_HOSTS, registry};
use crate::rig::registry::Engine::Sqlite;
use crate::rig::site::Site;
use crate::rig::{conformance, names, sh, xmllint, xpath};

/// Of each notification: its day, its status, the last good full deposit, and the deposit's id.
fn notifications(site: &Site) -> Vec<String> {
    let facts = |name: &String| {
        let xml = fs::read_to_string(site.path("notified").join(name)).unwrap();
        if cfg!(conformance) {
            xmllint(
                &xml,
                &["--noout", "--schema", conformance("rde-xsd/all.xsd").to_str().unwrap()],
            );
        }
        assert_eq!(xpath(&xml, "//~deaName"), "Keep&Hold");
        xpath(
            &xml,
            "normalize-space(concat(//~repDate, ' ', /*/~status, ' ', //~lastFullDate, ' ', //~report/~id))",
        )
    };
    names(&site.path("notified")).iter().map(facts).collect()
}

#[test]
fn verify_notifies_each_deposit_whether_it_passed_or_failed() {
    let site = registry(Sqlite, "");
    site.ok("export --date 2026-12-14");
    site.sql("UPDATE contact SET email = 'n/a'");
    site.ok("export --date 2026-12-15");
    site.ok("export --date 2026-12-16");
    sh(site.folder(), "truncate -s -1 outbox/*12-16*.ryde");
    let flags = "--skip-rule host-model --agent Keep&Hold --notifications notified";
    site.run(&format!("verify outbox {KEYS} {flags}")).exits(1);
    assert_eq!(
        notifications(&site),
        [
            "2026-12-14 DVPN 2026-12-14 20261214F",
            "2026-12-15 DVFN 2026-12-14 20261215D",
            "2026-12-16 DVFN 2026-12-14"
        ]
    );
    sh(site.folder(), "rm -r notified");
    site.run(&format!("verify outbox --sender operator.pub {flags}")).exits(2);
    assert_eq!(notifications(&site), [""; 0]);
}

#[test]
fn receive_notifies_each_deposit_once_and_each_day_that_ended_without_one() {
    let site = registry(Sqlite, "");
    let source = format!("{MIXED_HOSTS}agent = 'Keep&Hold'\nnotifications = 'notified'");
    let receive = site.recipient("agent", &source);
    for day in [14, 15] {
        site.at(&format!("2026-12-{day} 01:00:00"), "export").exits(0);
    }
    site.at("2026-12-15 09:00:00", &receive).exits(0).says("has passed");
    assert!(!site.at("2026-12-16 23:00:00", &receive).exits(0).out.contains("wrote"));
    site.at("2026-12-17 00:10:00", &receive).says("nothing came of .example for 2026-12-16");
    assert_eq!(
        notifications(&site),
        [
            "2026-12-14 DVPN 2026-12-14 20261214F",
            "2026-12-15 DVPN 2026-12-14 20261215D",
            "2026-12-16 DRFN 2026-12-14"
        ]
    );
}
