//! What `noonday export` issues, flag by flag.

use std::fs;

use crate::rig::gpg::{Gpg, Kind};
use crate::rig::names;
use crate::rig::registry::Engine::Sqlite;
use crate::rig::site::Site;

const EDIT: &str = "UPDATE contact SET email = 'changed@example.com' WHERE handle = 'tech-2'";

#[test]
fn the_first_day_has_a_full_set_and_sunday_has_both() {
    let site = Site::loaded(Sqlite);
    for day in 18..=21 {
        site.ok(&format!("export --date 2026-12-{day}"));
    }
    assert_eq!(site.sets(), ["wf261218", "wf261220", "wi261219", "wi261220", "wi261221"]);
    let quiet = site.delivered("wi261219");
    assert!(quiet.objects.is_empty() && quiet.deleted.is_empty());
}

#[test]
fn a_second_run_changes_nothing_and_a_set_on_demand_is_from_the_days_snapshot() {
    let site = Site::loaded(Sqlite);
    site.ok("export --date 2026-12-14");
    site.ok("export --date 2026-12-15");
    let sealed = fs::read(site.path("outbox/wi261215.pgp")).unwrap();
    site.sql(EDIT);
    site.ok("export --date 2026-12-15").says("nothing more is due");
    site.ok("export --date 2026-12-15 --incremental")
        .says("already exists")
        .says("--redo")
        .says("--out");
    site.ok("export --date 2026-12-15 --full");
    assert_eq!(fs::read(site.path("outbox/wi261215.pgp")).unwrap(), sealed);
    assert_eq!(site.delivered("wf261215").objects, site.delivered("wf261214").objects);
    site.ok("export --date 2026-12-15 --redo");
    assert_eq!(site.delivered("wi261215").ids(), ["C-tech-2"]);
    assert_eq!(site.delivered("wf261215").objects, site.current().objects);
}

#[test]
fn a_day_before_one_already_issued_is_refused() {
    let site = Site::loaded(Sqlite);
    site.ok("export --date 2026-12-15");
    site.run("export --date 2026-12-14").exits(2).says("earlier than 2026-12-15");
}

#[test]
fn every_kind_of_object_has_its_deletion() {
    let site = Site::loaded(Sqlite);
    site.ok("export --date 2026-12-14");
    site.sql("DELETE FROM domain WHERE name <> 'xn--bcher-kva.example'");
    site.ok("export --date 2026-12-15");
    let set = site.delivered("wi261215");
    assert_eq!(set.text("count(//del-domain)"), "2");
    assert_eq!(set.text("count(//del-nameserver)"), "3");
    assert_eq!(set.text("//del-contact/@contact-id"), "C-tech-2");
    assert_eq!(set.text("//del-registrar/@registrar-id"), "R9991-zenith");
}

#[test]
fn sealing_and_delivery_can_be_separate_steps_and_a_one_off_is_neither() {
    let site = Site::loaded(Sqlite);
    site.ok("export --full --out once --date 2026-12-14");
    assert_eq!(
        names(&site.path("once")),
        ["wf261214.MD5", "wf261214.MD5.sig", "wf261214.pgp", "wf261214.pgp.MD5"]
    );
    site.ok("deliver").says("nothing waits");
    site.ok("export --date 2026-12-13 --no-deliver");
    assert!(site.outbox().is_empty());
    site.ok("deliver");
    assert_eq!(site.sets(), ["wf261213"]);
}

#[test]
fn each_recipient_can_open_a_set_and_a_failing_feed_stops_no_other() {
    let (site, other) = (Site::loaded(Sqlite), Gpg::new("gpg"));
    other.generate(Kind::Rsa, "other", None);
    other.export_public("other", &site.path("other.pub"), false);
    other.import(&site.path("operator.pub"));
    site.configure(
        "recipients = ['missing.pub']\ndestination = 'never'\nname = 'broken'
         \n[[feed]]\nname = 'good'\nformat = 'whois-data'\ntld = 'example'\ndestination = 'outbox'
         recipients = ['recipient.pub', 'other.pub']",
    );
    site.run("export --date 2026-12-14").exits(2).says("feed \"broken\"").says("missing.pub");
    assert_eq!(
        other.decrypt(&site.path("outbox/wf261214.pgp")),
        site.delivered("wf261214").xml.as_bytes()
    );
    site.ok("export --date 2026-12-15 --feed good");
}

#[test]
fn an_expired_key_is_refused_and_nothing_is_sealed() {
    let site = Site::loaded(Sqlite);
    let dates = "Creation-Date: 20200101T000000\nExpire-Date: 425d";
    site.gpg.generate_with(Kind::Curve25519, "lapsed", None, dates);
    site.gpg.export_public("lapsed", &site.path("recipient.pub"), true);
    site.run("export").exits(2).says("recipient.pub").says("expired on 2021-03-01");
    assert!(names(&site.path("state/sets")).is_empty() && site.outbox().is_empty());
}

#[test]
fn a_feed_added_after_the_snapshot_gets_one_with_what_it_reads() {
    let site = Site::loaded(Sqlite);
    site.ok("export --date 2026-12-13");
    site.configure("name = 'escrow'\nformat = 'rde'\ncutoff = '12:00'\nkeep_days = 999999999");
    site.ok("export --date 2026-12-13");
    assert!(site.deposit("example", "2026-12-13_full_R0").xml.contains("<secDNS:keyTag>12345<"));
}
