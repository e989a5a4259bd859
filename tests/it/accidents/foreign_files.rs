//! A file that this ledger did not deliver is never replaced.

use super::{FORMATS, change, delivered, export, feed_of};
use crate::rig::sh;
use crate::rig::site::{Site, sftp};
use crate::rig::sshd::Sshd;

/// Runs `work`, after which every file that the outbox had must be as it was.
fn leaving_the_outbox_alone(site: &Site, work: impl FnOnce()) {
    sh(site.folder(), "md5sum outbox/* > sums");
    work();
    sh(site.folder(), "md5sum --check sums");
}

#[test]
fn after_the_state_is_lost_a_deposit_takes_the_next_free_revision() {
    let site = feed_of("rde");
    site.ok(&export(14));
    site.ok(&format!("{} --redo", export(14)));
    let receive = site.recipient("agent", "");
    site.ok(&receive);
    sh(site.folder(), "rm -r state outbox/*_R0.*");
    change(&site, 1);
    leaving_the_outbox_alone(&site, || assert_eq!(delivered(&site, &export(14)), ["full 14 R2"]));
    assert_eq!(site.deposit("example", "2026-12-14_full_R2").text("/*/@resend"), "2");
    assert_eq!(delivered(&site, &export(15)), ["incremental 15"]);
    site.ok(&receive);
    assert!(site.is_copied("agent", "rde"));
}

#[test]
fn after_the_state_is_lost_whois_data_stops_and_says_what_to_do() {
    for waits_a_day in [false, true] {
        let site = feed_of("whois-data");
        site.ok(&export(14));
        let receive = site.recipient("copy", "");
        site.ok(&receive);
        sh(site.folder(), "rm -r state");
        change(&site, 1);
        leaving_the_outbox_alone(&site, || {
            for command in [&export(14), "deliver"] {
                site.run(command).exits(1).says("did not deliver").says("remove wf261214.* there");
            }
            if waits_a_day {
                assert_eq!(delivered(&site, &export(15)), ["full 15"]);
            }
        });
        if !waits_a_day {
            sh(site.folder(), "rm outbox/wf261214.*");
            assert_eq!(delivered(&site, "deliver"), ["full 14"]);
        }
        site.ok(&receive);
        assert!(site.is_copied("copy", "whois-data"));
    }
}

#[test]
fn a_second_host_with_a_copy_of_the_state_replaces_nothing() {
    for format in FORMATS {
        let site = feed_of(format);
        site.ok(&export(14));
        sh(site.folder(), "cp -r state second");
        site.ok(&export(15));
        sh(site.folder(), "rm -r state; mv second state");
        leaving_the_outbox_alone(&site, || match format {
            "rde" => assert_eq!(delivered(&site, &export(15)), ["full 15 R1"]),
            _ => drop(site.run(&export(15)).exits(1).says("wi261215")),
        });
    }
}

#[test]
fn a_state_folder_from_a_backup_starts_a_new_chain() {
    for format in FORMATS {
        let site = feed_of(format);
        site.ok(&export(14));
        sh(site.folder(), "cp -r state backup");
        change(&site, 15);
        site.ok(&export(15));
        let receive = site.recipient("copy", "");
        site.ok(&receive);
        sh(site.folder(), "rm -r state; mv backup state");
        change(&site, 16);
        assert_eq!(delivered(&site, &export(16)), ["full 16"]);
        site.ok(&receive);
        assert!(site.is_copied("copy", format));
    }
}

#[test]
fn our_own_files_that_the_ledger_never_heard_of_are_known_by_their_bytes() {
    for format in FORMATS {
        let site = feed_of(format);
        site.ok(&format!("{} --no-deliver", export(14)));
        sh(site.folder(), "mkdir outbox; cp state/sets/provider/*/*.sig outbox");
        assert_eq!(delivered(&site, "deliver"), ["full 14"]);
    }
}

#[test]
fn a_drop_box_that_cannot_be_listed_or_read_keeps_its_files_too() {
    let sshd = Sshd::start_with("ForceCommand internal-sftp -P opendir,readdir,read");
    let site = feed_of("rde");
    site.configure(&format!("format = 'rde'\n{}", sftp("destination", &sshd)));
    std::os::unix::fs::symlink(sshd.folder(), site.path("outbox")).unwrap();
    site.ok(&export(14));
    sh(site.folder(), "rm -r state");
    leaving_the_outbox_alone(&site, || assert_eq!(delivered(&site, &export(14)), ["full 14 R1"]));
}
