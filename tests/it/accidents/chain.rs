//! The chain belongs to whoever receives it.

use std::fs;

use super::{FORMATS, change, delivered, export, feed_of};
use crate::rig::gpg::Kind;
use crate::rig::site::{Run, Site};
use crate::rig::{names, sh};

/// Makes the key `NAME.pub` and `NAME.sec`, and returns the command with which its holder receives.
fn newcomer(site: &Site, name: &str) -> String {
    site.gpg.generate(Kind::Curve25519, name, None);
    site.gpg.export_public(name, &site.path(&format!("{name}.pub")), true);
    site.gpg.export_secret(name, &site.path(&format!("{name}.sec")), false);
    let receive = site.recipient(name, "location = 'fresh'");
    sh(site.folder(), &format!("sed -i s/recipient.sec/{name}.sec/ {name}.toml"));
    receive
}

#[test]
fn a_new_destination_gets_a_full_set_and_another_spelling_of_the_old_one_does_not() {
    for format in FORMATS {
        let site = feed_of(format);
        site.ok(&export(14));
        site.configure(&format!("format = '{format}'\ndestination = './outbox/'"));
        assert_eq!(delivered(&site, &export(15)), ["incremental 15"]);
        site.configure(&format!("format = '{format}'\ndestination = 'moved'"));
        change(&site, 16);
        assert_eq!(delivered(&site, &export(16)), ["full 16"]);
        assert_eq!(delivered(&site, &export(16)), [""; 0]);
        change(&site, 17);
        assert_eq!(delivered(&site, &export(17)), ["incremental 17"]);
        site.ok(&site.recipient("copy", "location = 'moved'"));
        assert!(site.is_copied("copy", format));

        // The day's own sets have gone to the old one already.
        site.configure(&format!("format = '{format}'\ndestination = 'third'"));
        site.ok(&export(17)).says("the destination has changed");
        site.ok(&site.recipient("third", "location = 'third'"));
        assert!(site.is_copied("third", format));
    }
}

#[test]
fn a_new_key_gets_a_full_set_and_the_same_key_with_a_later_expiry_does_not() {
    for format in FORMATS {
        let site = feed_of(format);
        site.ok(&export(14));
        site.gpg.run(&["--quick-set-expire", &site.gpg.fingerprint("recipient"), "2040-01-01"]);
        site.gpg.export_public("recipient", &site.path("recipient.pub"), true);
        assert_eq!(delivered(&site, &export(15)), ["incremental 15"]);

        let further = newcomer(&site, "further");
        site.configure(&format!(
            "format = '{format}'\nrecipients = ['recipient.pub', 'further.pub']"
        ));
        assert_eq!(delivered(&site, &export(16)), ["incremental 16", "full 16"]);
        sh(site.folder(), "mkdir fresh; cp outbox/*12?16* outbox/*1216* fresh 2>/dev/null || true");
        site.ok(&further);

        let successor = newcomer(&site, "successor");
        fs::copy(site.path("successor.pub"), site.path("recipient.pub")).unwrap();
        site.configure(&format!("format = '{format}'"));
        change(&site, 17);
        assert_eq!(delivered(&site, &export(17)), ["full 17"]);
        sh(site.folder(), "cp outbox/* fresh");
        site.ok(&successor);
        assert!(site.is_copied("successor", format));
    }
}

#[test]
fn sets_that_wait_are_sealed_again_for_a_party_that_could_not_use_them() {
    for (format, settings) in
        FORMATS.into_iter().flat_map(|it| [(it, ""), (it, "recipients = ['new.pub']")])
    {
        let site = feed_of(format);
        site.ok(&export(14));
        for day in [15, 16] {
            change(&site, day);
            site.ok(&format!("{} --no-deliver", export(day)));
        }
        let receive = match settings {
            "" => site.recipient("new", "location = 'fresh'"),
            _ => newcomer(&site, "new"),
        };
        site.configure(&format!("format = '{format}'\ndestination = 'fresh'\n{settings}"));
        assert_eq!(delivered(&site, "deliver"), ["full 15", "incremental 16"]);
        site.ok(&receive);
        assert!(site.is_copied("new", format));
    }
}

#[test]
fn days_that_could_not_be_sealed_go_out_in_order_with_their_own_data() {
    let site = feed_of("whois-data");
    site.configure("keep_snapshot_days = 2");
    site.ok(&export(13));
    sh(site.folder(), "mv recipient.pub away");
    for day in 14..=17 {
        change(&site, day);
        let run = site.run(&export(day)).exits(2).says("recipient.pub");
        assert_eq!(run.log.contains("2026-12-14 is given up"), day == 17);
    }
    assert_eq!(names(&site.path("state/snapshots")).len(), 3);
    sh(site.folder(), "mv away recipient.pub");
    change(&site, 18);
    assert_eq!(
        delivered(&site, &export(18)),
        [15, 16, 17, 18].map(|day| format!("incremental {day}"))
    );
    for day in 15..=18 {
        let set = site.delivered(&format!("wi2612{day}"));
        assert_eq!(set.text("//e-mail"), format!("box{day}@example.com"));
    }
}

#[test]
fn a_feed_that_has_left_the_configuration_is_reported_and_then_cleared() {
    let site = feed_of("whois-data");
    site.configure("keep_days = 2");
    site.ok(&export(13));
    site.configure("name = 'renamed'");
    let words = "feed \"provider\" is no longer configured";
    site.ok(&export(15)).says(words).says("from 2026-12-16 on");
    site.run("status").says(words);
    site.ok("check").says(words);
    assert_eq!(names(&site.path("state/snapshots")), ["1", "2"]);
    site.ok(&export(16));
    assert_eq!(names(&site.path("state/snapshots")), ["3"]);
    for folder in ["state/sets", "state/fingerprints"] {
        assert_eq!(names(&site.path(folder)), ["renamed"]);
    }
    assert!(!site.run("status").out.contains(words));
}

#[test]
fn a_lost_set_is_delivered_again_as_it_was() {
    for (format, set) in [("whois-data", "wi261215"), ("rde", "example_2026-12-15_diff_S1_R0")] {
        let site = feed_of(format);
        (14..=16).for_each(|day| drop(site.ok(&export(day))));
        let before = sh(site.folder(), "md5sum outbox/*");
        sh(site.folder(), &format!("rm outbox/{set}*"));
        assert_eq!(delivered(&site, &format!("deliver --again {set}")), ["incremental 15"]);
        assert_eq!(sh(site.folder(), "md5sum outbox/*"), before);
        site.run("deliver --again wi261201").exits(2).says("no set is named wi261201");
        sh(site.folder(), "rm -r state/sets/provider/2026-12-15.r0");
        site.run(&format!("deliver --again {set}")).exits(1).says("export --full");
    }
}

#[test]
fn the_way_out_that_a_refused_redo_names_gives_a_sound_chain() {
    let site = feed_of("rde");
    (14..=16).for_each(|day| drop(site.ok(&export(day))));
    site.run(&format!("{} --redo", export(15)))
        .exits(2)
        .says("deliver --again")
        .says("noonday export --redo --full");
    change(&site, 1);
    site.ok(&format!("{} --redo --full", export(16)));
    site.ok(&export(17));
    sh(site.folder(), "rm outbox/*-15_*");
    site.ok(&site.recipient("agent", ""));
    assert!(site.is_copied("agent", "rde"));
}

#[test]
fn a_day_in_the_future_is_asked_about_on_a_terminal() {
    let site = feed_of("whois-data");
    let answer = |answer: &str| {
        let export = format!("'{}' export --date 2062-12-14", env!("CARGO_BIN_EXE_noonday"));
        let script = format!("echo {answer} | script -qec \"{export}\" /dev/null");
        Run::of(std::process::Command::new("sh").args(["-c", &script]).current_dir(site.folder()))
    };
    answer("").exits(2).says("2062-12-14 is in the future");
    assert!(site.outbox().is_empty());
    answer("y").exits(0).says("delivered wf621214");
}

#[test]
fn withdrawing_a_day_in_the_future_lets_the_feed_and_its_recipient_go_on() {
    for (format, set) in [("whois-data", "wf621214"), ("rde", "example_2062-12-14_full_S1_R0")] {
        let site = feed_of(format);
        site.ok(&export(14));
        let receive = site.recipient("copy", "");
        site.ok(&receive);
        site.ok("export --date 2062-12-14").says("has not reached its cut-off");
        site.run("export").exits(1).says("noonday withdraw");
        site.ok("export --date 2062-12-15 --no-deliver");
        site.run("status").exits(1).says("withdraw --date 2062-12-14");
        site.run(&receive).exits(1).says("in the future");

        let report = site.json("withdraw --date 2062-12-14");
        let listed = |member: &str| report["feeds"][0][member].as_array().unwrap().clone();
        assert!(listed("delivered").contains(&set.into()), "{report}");
        assert_eq!((listed("days").len(), listed("undelivered").len()), (2, 1));
        change(&site, 15);
        assert_eq!(delivered(&site, &export(15)), ["full 15"]);
        assert_eq!(delivered(&site, &export(16)), ["incremental 16"]);
        site.ok(&receive);
        assert!(site.is_copied("copy", format));
        site.run("withdraw --date 2062-12-14").exits(2).says("nothing was issued");
    }
}

#[test]
fn a_withdrawn_day_is_issued_again_in_full_and_from_new_data() {
    for (format, again) in [("whois-data", "full 15"), ("rde", "full 15 R1")] {
        let site = feed_of(format);
        (14..=15).for_each(|day| drop(site.ok(&export(day))));
        let receive = site.recipient("copy", "");
        site.ok(&receive);
        site.ok("withdraw --date 2026-12-15").says("already delivered to outbox");
        change(&site, 1);
        assert_eq!(delivered(&site, &export(15)), [again]);
        site.ok(&receive);
        assert!(site.is_copied("copy", format));
    }
}

#[test]
fn a_sealed_file_that_was_cut_short_at_home_is_not_delivered() {
    let site = feed_of("whois-data");
    site.ok(&format!("{} --no-deliver", export(14)));
    sh(site.folder(), "truncate -s 100 state/sets/provider/*/wf261214.pgp");
    site.run("deliver").exits(1).says("has 100 bytes").says("withdraw --date 2026-12-14");
    assert!(site.outbox().is_empty());
    site.ok("withdraw --date 2026-12-14");
    assert_eq!(delivered(&site, &export(14)), ["full 14"]);
}

#[test]
fn a_feed_that_only_we_can_open_is_warned_of() {
    let site = feed_of("whois-data");
    site.configure("recipients = ['operator.pub']");
    site.ok("check").says("our own signing key");
    site.ok(&export(14)).says("our own signing key");
}

#[test]
fn two_feeds_cannot_share_a_folder_under_two_spellings() {
    let site = feed_of("whois-data");
    site.configure(
        "\n[[feed]]\nname = 'second'\nformat = 'whois-data'\ntld = 'example'\n\
         recipients = ['operator.pub']\ndestination = './outbox'",
    );
    site.run(&export(14)).exits(2).says("would write files of the same names");
}
