//! Which days a feed owes, and what is said when a record is old, damaged or gone.

use serde_json::json;

use super::{ESCROW, assert_hashes, days, days_in, escrow, export, on, states};
use crate::rig::interface::{Interface, reply};
use crate::rig::registry::Engine;
use crate::rig::site::Site;
use crate::rig::{fixture, sh};

const MONTH: &str = "state/journal/feeds/escrow/2026-12.jsonl";

#[test]
fn a_missed_day_shows_in_the_history_and_in_the_status_and_today_waits_until_its_deadline() {
    let site = escrow("");
    export(&site, 13);
    export(&site, 15);
    let all = days(&site, 16, "");
    assert_eq!(states(&all), "13 sent, 14 missed, 15 sent, 16 waiting");
    let domains: u64 = site.sql("SELECT count(*) FROM domain").parse().unwrap();
    assert_eq!(all[0]["sets"][0]["objects"]["domain"], domains);
    assert_eq!(all[2]["sets"][0]["domains"], domains);
    assert_eq!(states(&days(&site, 16, "--from 2026-12-14 --to 2026-12-14")), "14 missed");
    on(&site, 16, "23:59:30", "history").exits(0).says("2026-12-16 missed");
    on(&site, 15, "12:00:00", "status").exits(0).says("on time now, but missed 2026-12-14;");
    on(&site, 15, "12:00:00", "status --days 1").exits(0).says("on time;");
    site.run("history --from 2026-12-15 --to 2026-12-14").exits(2).says("is after");
    site.run("history --feed escorw").exits(2).says("no feed or source \"escorw\"");
    site.run("history --source escrow").exits(2).says("no source \"escrow\"");
}

#[test]
fn a_weekly_feed_owes_only_its_weekday() {
    let site = Site::loaded(Engine::Sqlite);
    site.configure("format = 'brda'");
    export(&site, 6);
    export(&site, 20);
    assert_eq!(states(&days(&site, 23, "")), "06 sent, 13 missed, 20 sent");
}

#[test]
fn a_day_keeps_the_deadline_of_its_time_and_outlives_its_feed() {
    let site = escrow("");
    on(&site, 13, "00:00:10", "export --no-deliver").exits(0);
    on(&site, 13, "10:00:00", "deliver").exits(0);
    site.configure(&format!("{ESCROW}deadline = '06:00'"));
    on(&site, 15, "00:00:10", "export --no-deliver").exits(0);
    on(&site, 15, "10:00:00", "deliver").exits(0);
    site.configure("");
    sh(site.folder(), "rm -r state/sets state/ledger.db*");
    assert_eq!(states(&days(&site, 25, "--feed escrow")), "13 sent, 14 missed, 15 late");
    assert_eq!(
        states(&days(&site, 25, "--feed escrow --from 2026-12-14 --to 2026-12-14")),
        "14 missed"
    );
}

#[test]
fn a_section_is_asked_for_by_its_name() {
    let site = escrow("");
    let text = std::fs::read_to_string(site.path("noonday.toml")).unwrap();
    site.write("noonday.toml", text.replace("tld = 'example'", "tlds = ['example']"));
    export(&site, 13);
    for name in ["escrow", "escrow-example"] {
        assert_eq!(states(&days(&site, 13, &format!("--feed {name}"))), "13 sent");
    }
}

#[test]
fn days_of_earlier_releases_come_from_the_ledger_and_say_what_is_not_known() {
    let unrecorded = "confirmations, older verdicts and drills";
    let unhashed = json!(["SHA-256", unrecorded, "the recipients", "the signer"]);
    for (version, expected, unknown) in [
        ("v1", "13 late, 14 late", &unhashed),
        ("v2", "13 late, 14 held", &unhashed),
        ("v4", "13 late, 14 late", &unhashed),
        ("v5", "13 late, 14 missed", &json!([unrecorded, "the signer"])),
    ] {
        let site = escrow("");
        sh(site.folder(), &format!("cp -r '{}'/state .", fixture(version).display()));
        let before = sh(site.folder(), "cat state/ledger.db | sha256sum");
        let all = days(&site, 31, "--feed escrow --to 2026-12-15");
        assert_eq!(states(&all), format!("{expected}, 15 missed"), "{version}");
        assert_eq!(&all[0]["not_known"], unknown, "{version}");
        assert_eq!(all[0]["sets"][0]["name"], "example_2026-12-13_full_S1_R0");
        assert_eq!(days(&site, 31, "--feed provider").len(), 2, "{version}");
        assert_eq!(sh(site.folder(), "cat state/ledger.db | sha256sum"), before);
        assert!(!site.path("state/journal").exists());
        if version == "v5" {
            assert_hashes(&site, "state/sets/escrow/2026-12-14.r0", &all[1]["sets"][0]);
        }
    }
}

#[test]
fn a_journal_of_version_1_opens_and_a_later_one_is_refused() {
    let site = escrow("");
    sh(site.folder(), &format!("mkdir state; cp -r '{}' state", fixture("v6/journal").display()));
    let all = days(&site, 16, "");
    assert_eq!(states(&all), "13 sent, 14 missed, 15 sent, 16 withdrawn");
    assert_eq!(all[2]["confirmations"][0]["losses"][0]["subject"], "domain");
    sh(site.folder(), &format!("sed -i '1s/\"version\":1/\"version\":2/' {MONTH}"));
    let run = on(&site, 17, "12:00:00", "history").exits(1).says("Upgrade noonday");
    assert!(!run.out.contains("missed"), "{}", run.out);
}

#[test]
fn a_journal_that_is_torn_changed_or_gone_is_reported_and_no_day_is_called_missed() {
    for harm in ["sed -i '$d' FILE", "truncate -s 0 FILE", "sed -i s/full/thin/ FILE", "rm FILE"] {
        let site = escrow("");
        export(&site, 13);
        export(&site, 15);
        sh(site.folder(), &harm.replace("FILE", MONTH));
        let run = on(&site, 15, "12:00:00", "history --json").exits(1).says("2026-12.jsonl is");
        assert_eq!(states(&days_in(&run)), "13 sent, 14 unknown, 15 sent", "{harm}");
        export(&site, 16).says("It is begun again");
        assert_eq!(states(&days(&site, 16, "")), "13 sent, 14 unknown, 15 sent, 16 sent");
    }
}

#[test]
fn a_journal_that_cannot_be_written_is_reported_and_holds_up_no_deposit() {
    let site = Site::loaded(Engine::Sqlite);
    site.configure_with("on_failure = 'echo $NOONDAY_STAGE >> alerts'", ESCROW);
    sh(site.folder(), "mkdir state; touch state/journal");
    export(&site, 13).says("cannot write the journal");
    assert_eq!(site.outbox().len(), 2);
    assert_eq!(sh(site.folder(), "cat alerts; rm state/journal"), "journal\n");
    export(&site, 14);
    sh(site.folder(), "rm state/ledger.db*");
    assert_eq!(states(&days(&site, 14, "")), "13 sent, 14 sent");
}

#[test]
fn each_of_icanns_replies_to_a_report_is_kept() {
    let interface = Interface::start([(400, reply(2007)), (200, reply(1000))]);
    let url = interface.url();
    let site = escrow(&format!("report_url = '{url}'\nreport_password_file = 'password'"));
    site.write("password", "hush");
    on(&site, 13, "00:00:10", "export").says("2007");
    assert_eq!(days(&site, 13, "")[0]["problems"], json!(["refused by ICANN"]));
    on(&site, 13, "00:15:00", "deliver").exits(0);
    let day = &days(&site, 13, "")[0];
    assert_eq!(day["replies"][0]["reason"], "it was rejected with the code 2007");
    assert_eq!((&day["replies"][1]["state"], &day["problems"]), (&json!("accepted"), &json!([])));
}

#[test]
fn a_recipient_records_what_it_has_loaded_and_what_it_did_not_need() {
    let site = Site::loaded(Engine::Sqlite);
    let receive = site.recipient("copy", "");
    for day in [11, 12, 13, 15] {
        on(&site, day, "12:00:10", "export").exits(0);
        sh(site.folder(), &format!("touch -d '2026-12-{day} 12:01Z' outbox/w?2612{day}*"));
        if day == 11 {
            on(&site, day, "13:00:00", &receive).exits(0);
        }
    }
    on(&site, 15, "13:00:00", &receive).exits(0);
    let all = days(&site, 18, "--config copy.toml --source registry");
    let expected = "11 received, 12 received, 13 received, 14 missed, 15 received, 16 unknown, \
                    17 unknown, 18 waiting";
    assert_eq!(states(&all), expected);
    assert_hashes(&site, "outbox", &all[4]["sets"][0]);
    assert_eq!(all[4]["sets"][0]["signers"], json!([site.gpg.fingerprint("operator")]));
    assert!(all[4]["sets"][0]["loaded_at"].is_string());
    on(&site, 15, "14:00:00", "--config copy.toml status").exits(0).says("but missed 2026-12-14");

    let late = site.recipient("late", "");
    on(&site, 15, "13:00:00", &late).exits(0);
    let all = days(&site, 15, "--config late.toml");
    assert_eq!((&all[0]["state"], &all[0]["skipped"]), (&json!("received"), &json!(["wf261211"])));
}

#[test]
fn a_day_has_its_copy_in_the_archive_the_registrys_own_key_and_the_last_drill() {
    let site = escrow("archive = 'archive'\narchive_key = 'operator.sec'");
    export(&site, 13);
    on(&site, 13, "06:00:00", "drill").exits(0);
    let set = &days(&site, 13, "")[0]["sets"][0];
    let mut keys = ["operator", "recipient"].map(|name| site.gpg.fingerprint(name));
    keys.sort();
    assert_eq!(set["recipients"], json!(keys));
    assert_eq!(set["archived"][0]["stored_as"], "example_2026-12-13_full_S1_R0");
    assert_hashes(&site, "archive", set);
    on(&site, 14, "12:00:00", "history").exits(0).says("the last drill passed 2026-12-13T06:00:");
}
