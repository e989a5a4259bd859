//! Days and deadlines, on a fake clock.

use std::fs;

use chrono::NaiveDate;

use crate::rig::churn::Churn;
use crate::rig::gpg::Kind;
use crate::rig::names;
use crate::rig::registry::Engine::Sqlite;
use crate::rig::site::{Site, sftp};
use crate::rig::sshd::Sshd;

#[test]
fn a_fortnight_with_two_sundays_a_new_year_an_outage_and_a_destination_down() {
    let (site, mut sshd, mut churn) = (Site::loaded(Sqlite), Sshd::start(), Churn::new(7));
    site.configure(&(sftp("destination", &sshd) + "keep_days = 2"));
    let receive = site.recipient("provider", &sftp("location", &sshd));
    for day in NaiveDate::from_ymd_opt(2026, 12, 24).unwrap().iter_days().take(14) {
        let at = |time: &str, arguments: &str| site.at(&format!("{day} {time}"), arguments);
        site.sql(&churn.changes(3));
        match day.format("%m-%d").to_string().as_str() {
            // The machine is off.
            "12-28" | "12-29" => {
                at("20:01:00", "status")
                    .exits(1)
                    .says("the set of 2026-12-28 was due by 2026-12-28T20:00:00Z");
                continue;
            }
            "01-01" | "01-02" => {
                sshd.kill();
                at("12:00:00", "export").exits(75).says("cannot deliver wi270101");
                if day.to_string() == "2027-01-01" {
                    at("19:59:00", "status").exits(0).says("waiting").says("deliver failed");
                }
                at("20:01:00", "status").exits(1).says("wi270101 was due by 2027-01-01T20:00:00Z");
                continue;
            }
            "01-03" => {
                sshd.restart();
                at("12:00:00", "export")
                    .exits(0)
                    .says("delivered wi270101, wi270102, wi270103, wf270103");
                at("12:05:00", "status").exits(0).says("delivered late");
            }
            "12-30" => drop(at("15:30:00", "export").exits(0).says("late: 3 h 30 min")),
            "12-31" => {
                at("11:59:00", "export").exits(0).says("nothing more is due for 2026-12-30");
                at("12:00:00", "export").exits(0);
            }
            _ => drop(at("12:00:00", "export").exits(0)),
        }
        let status = at("21:00:00", "status --json").exits(0).json();
        assert_eq!(status["feeds"][0]["failures"], serde_json::json!([]));
        at("21:00:00", &receive).exits(0);
    }
    let sets = names(&sshd.folder());
    let sets: Vec<_> = sets.iter().filter_map(|name| name.strip_suffix(".pgp.MD5")).collect();
    assert_eq!(
        sets.join(" "),
        "wf261224 wf261227 wf270103 wi261225 wi261226 wi261227 wi261230 wi261231 wi270101 wi270102 \
         wi270103 wi270104 wi270105 wi270106"
    );
    site.ok("export --full --plain --out last");
    site.ok(&format!("--config {} import last", {
        site.recipient("afresh", "");
        "afresh.toml"
    }));
    assert_eq!(site.received("provider"), site.received("afresh"));
    // Retention has kept the last full set and all after it, and one snapshot.
    assert_eq!(
        names(&site.path("state/sets/provider")),
        ["03", "04", "05", "06"].map(|day| format!("2027-01-{day}.r0"))
    );
    assert_eq!(names(&site.path("state/snapshots")).len(), 1);
}

#[test]
fn a_retry_hours_later_publishes_the_data_of_the_cutoff() {
    let site = Site::loaded(Sqlite);
    fs::create_dir(site.path("state")).unwrap();
    site.write("state/sets", "in the way");
    site.at("2026-12-14 12:00:00", "export").exits(1);
    fs::remove_file(site.path("state/sets")).unwrap();
    site.sql("DELETE FROM domain");
    site.at("2026-12-14 15:00:00", "export").exits(0);
    let set = site.delivered("wf261214");
    assert_eq!(set.text("count(//domain)"), "3");
    assert!(set.text("/whois-data/@date").starts_with("2026-12-14T12:0"));
}

#[test]
fn retention_keeps_what_is_undelivered() {
    let site = Site::loaded(Sqlite);
    site.configure("keep_days = 0\nfull_on = 'daily'");
    site.write("outbox", "in the way");
    for day in 14..=16 {
        site.run(&format!("export --date 2026-12-{day}")).exits(1);
    }
    fs::remove_file(site.path("outbox")).unwrap();
    site.ok("deliver").says("wf261214, wi261215, wf261215, wi261216, wf261216");
    assert_eq!(names(&site.path("state/sets/provider")), ["2026-12-16.r0"]);
}

#[test]
fn a_lost_state_folder_starts_a_new_chain_that_recipients_follow() {
    let site = Site::loaded(Sqlite);
    let receive = site.recipient("provider", "");
    site.ok("export --date 2026-12-14");
    site.ok(&receive);
    fs::remove_dir_all(site.path("state")).unwrap();
    site.sql("DELETE FROM domain WHERE name = 'beta.example'");
    site.at("2026-12-15 11:00:00", "status").exits(1).says("nothing has been issued yet");
    site.ok("export --date 2026-12-15").says("a new chain starts with a full set");
    site.ok("export --date 2026-12-16");
    site.ok(&receive).says("wf261215: loaded").says("wi261216: loaded");
}

#[test]
fn a_key_is_warned_of_from_thirty_days_before_it_expires() {
    let site = Site::loaded(Sqlite);
    site.gpg.generate_with(
        Kind::Curve25519,
        "ending",
        None,
        "Creation-Date: 20260101T000000\nExpire-Date: 365d",
    );
    site.gpg.export_public("ending", &site.path("recipient.pub"), true);
    assert!(!site.at("2026-12-01 12:00:00", "check").exits(0).out.contains("warning"));
    for command in ["check", "export", "status"] {
        site.at("2026-12-02 12:00:00", command)
            .exits(0)
            .says("recipient.pub expires on 2027-01-01");
    }
}
