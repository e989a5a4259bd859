//! The recipient's half: order, gaps, re-issues and other senders.

use std::fs;

use crate::rig::churn::Churn;
use crate::rig::registry::{ENGINES, Engine::Sqlite, Registry};
use crate::rig::site::{Site, sftp};
use crate::rig::sshd::Sshd;
use crate::rig::{fixture, sh};

fn edit(site: &Site, email: &str) {
    site.sql(&format!("UPDATE contact SET email = '{email}' WHERE handle = 'tech-2'"));
}

fn held(site: &Site, sql: &str) -> String {
    Registry::Sqlite(site.path("provider.db")).sql(sql)
}

fn email(site: &Site) -> String {
    held(site, "SELECT email FROM contact WHERE handle = 'tech-2'")
}

#[test]
fn a_recipient_exports_the_same_objects_over_a_week_of_changes() {
    for engine in ENGINES {
        let (registry, recipient, sshd) = (Site::loaded(Sqlite), Site::new(engine), Sshd::start());
        registry.configure(&sftp("destination", &sshd));
        let (sender, key) = (registry.path("operator.pub"), registry.path("recipient.sec"));
        recipient.configure(&format!(
            "\n[[source]]\nname = 'registry'\nsender = {sender:?}\nkey = {key:?}\n{}",
            sftp("location", &sshd)
        ));
        recipient.ok("migrate");
        recipient.ok("check --quick").says("it offers 0 sets");
        let mut churn = Churn::new(11);
        for day in 15..=22 {
            registry.sql(&churn.changes(6));
            registry.ok(&format!("export --date 2026-12-{day}"));
            // On two days it does not look, and so finds several sets.
            if day != 17 && day != 18 {
                recipient.ok("receive").says(&format!("2612{day}: loaded"));
                assert_eq!(recipient.current().objects, registry.current().objects, "{day}");
            }
        }
        recipient.ok("receive").says("nothing new");
    }
}

#[test]
fn a_new_recipient_starts_at_the_latest_full_set() {
    let site = Site::loaded(Sqlite);
    for day in 18..=21 {
        site.ok(&format!("export --date 2026-12-{day}"));
    }
    let report = site.json(&site.recipient("provider", ""));
    let loaded = report["sources"][0]["loaded"].as_array().unwrap();
    assert_eq!(loaded.iter().map(|set| &set["name"]).collect::<Vec<_>>(), ["wf261220", "wi261221"]);
    site.at("2026-12-22 20:00:00", "--config provider.toml status")
        .exits(0)
        .says("the set of 2026-12-21");
    site.at("2026-12-23 13:00:00", "--config provider.toml status").exits(1).says("overdue");
}

#[test]
fn a_reissue_is_noticed_and_an_old_set_sent_again_is_not_loaded() {
    let site = Site::loaded(Sqlite);
    let receive = site.recipient("provider", "");
    site.ok("export --date 2026-12-14");
    edit(&site, "wrong@example.com");
    site.ok("export --date 2026-12-15");
    site.ok(&receive);
    sh(site.folder(), "cp -r outbox earlier");
    edit(&site, "right@example.com");
    site.ok("export --date 2026-12-15 --redo");
    site.ok(&receive).says("wi261215 has been issued again");
    assert_eq!(email(&site), "right@example.com");

    sh(site.folder(), "cp earlier/* outbox");
    site.ok(&receive).says("nothing new");
    // Nor does it help that the recipient has lost its state, or that the set has a newer name.
    sh(site.folder(), "rm -r provider-state");
    site.ok(&receive).says("nothing new");
    sh(site.folder(), "cp earlier/wf261214.pgp outbox/wf261216.pgp");
    site.run(&receive).exits(1).says("its name and its date disagree");
    assert_eq!(email(&site), "right@example.com");
}

#[test]
fn a_gap_waits_for_the_missing_set_or_a_later_full_one() {
    let site = Site::loaded(Sqlite);
    let receive = site.recipient("provider", "");
    let day = |day: u32| {
        edit(&site, &format!("{day}@example.com"));
        site.ok(&format!("export --date 2026-12-{day}"));
    };
    (14..=16).for_each(day);
    sh(site.folder(), "mkdir aside; mv outbox/wi261215* outbox/wf* aside");
    site.run(&receive).exits(75).says("wi261216 needs a full set");
    sh(site.folder(), "mv aside/wf* outbox");
    site.run(&receive).exits(75).says("there is a gap").says("the set of 2026-12-14");
    assert_eq!(email(&site), "14@example.com");
    sh(site.folder(), "mv aside/* outbox");
    site.ok(&receive);
    assert_eq!(email(&site), "16@example.com");

    (17..=19).for_each(day);
    sh(site.folder(), "rm outbox/wi261217*");
    site.run(&receive).exits(75).says("there is a gap");
    (20..=21).for_each(day);
    site.ok(&receive).says("wf261220: loaded");
    assert_eq!(email(&site), "21@example.com");
}

/// Seals a document with nothing but split, md5sum and gpg.
fn by_hand(site: &Site, name: &str, xml: &str) {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("text"), xml).unwrap();
    let parts = sh(folder.path(), &format!("split -b 700 text {name}.; ls {name}.*"));
    fs::create_dir_all(site.path("outbox")).unwrap();
    for part in parts.lines() {
        let (from, to) = (folder.path().join(part), site.path(&format!("outbox/{part}.gpg")));
        site.gpg.run(&[
            "--yes",
            "-u",
            "operator",
            "-r",
            "recipient",
            "-o",
            to.to_str().unwrap(),
            "-se",
            from.to_str().unwrap(),
        ]);
    }
    sh(folder.path(), &format!("md5sum {name}.* > {:?}", site.path(&format!("outbox/{name}.MD5"))));
}

#[test]
fn a_set_made_by_hand_verifies_and_loads_and_goes_by_its_dates() {
    let site = Site::new(Sqlite);
    let receive = site.recipient("provider", "");
    let full = fs::read_to_string(fixture("foreign-set.xml"))
        .unwrap()
        .replace("20261220", "20261213")
        .replace("n/a", "192.0.2.9");
    by_hand(&site, "wf261213", &full);
    site.ok("verify outbox --key recipient.sec --sender operator.pub")
        .says("good, signed full set");
    site.ok(&receive).says("wf261213: loaded");
    assert_eq!(
        held(&site, "SELECT count(*) FROM domain"),
        full.matches("<domain ").count().to_string()
    );

    let url = || held(&site, "SELECT max(url) FROM registrar");
    let (first, corrected) = (url(), full.replace("<url/>", "<url>corrected</url>"));
    by_hand(&site, "wf261213", &corrected);
    site.ok(&receive).says("wf261213 has been issued again");
    assert_eq!(url(), first.clone() + "corrected");
    // Nothing tells which of the two is the later, so the one that is there counts.
    by_hand(&site, "wf261213", &full);
    site.ok(&receive).says("wf261213 has been issued again");
    assert_eq!(url(), first);

    let quiet = |day| {
        format!("<whois-data tld='example' date='2026-12-{day}' type='Incremental' version='1.0'/>")
    };
    by_hand(&site, "wi261215", &quiet(15));
    site.run(&receive).exits(75).says("there is a gap");
    by_hand(&site, "wi261214", &quiet(14));
    site.ok(&receive).says("wi261214: loaded").says("wi261215: loaded");
}

#[test]
fn a_source_for_one_tld_refuses_another() {
    let site = Site::loaded(Sqlite);
    site.ok("export --date 2026-12-14");
    site.run(&site.recipient("provider", "tld = 'test'")).exits(1).says("this source is for .test");
    assert!(site.received("provider").is_empty());
}
