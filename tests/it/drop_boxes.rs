//! SFTP servers that allow less than a stock OpenSSH, and other ways to log in.

use std::fs;

use crate::rig::deposit::RDE;
use crate::rig::registry::Engine::Sqlite;
use crate::rig::site::{Site, sftp};
use crate::rig::sshd::{Sshd, generate_key};
use crate::rig::{fixture, names, sh};

const DIRECT: &str = "upload = 'direct'\n";
const HINT: &str = "upload = \"direct\"";

/// OpenSSH behind `sftp-filter.pl`.
fn with_habit(habit: &str) -> Sshd {
    let filter = fixture("sftp-filter.pl");
    Sshd::start_with(&format!("ForceCommand perl '{}' {habit}", filter.display()))
}

fn with_requests(flags: &str) -> Sshd {
    Sshd::start_with(&format!("ForceCommand internal-sftp {flags}"))
}

fn deliver_to(site: &Site, sshd: &Sshd, settings: &str) {
    site.configure(&format!("{}{settings}", sftp("destination", sshd)));
}

#[test]
fn where_renaming_fails_the_setting_is_named_and_a_direct_upload_delivers() {
    for sshd in [
        with_requests("-P rename,posix-rename"),
        with_requests("-p open,write,close"),
        with_habit("suffixes"),
    ] {
        let site = Site::loaded(Sqlite);
        deliver_to(&site, &sshd, RDE);
        site.run("check --quick").exits(1).says(HINT);
        site.run("export --date 2026-12-14").exits(1).says(HINT);
        deliver_to(&site, &sshd, &format!("{RDE}{DIRECT}"));
        site.ok("check --quick");
        site.ok("deliver");
        sh(site.folder(), &format!("mkdir outbox; cp '{}'/* outbox", sshd.folder().display()));
        assert_eq!(site.deposit("example", "2026-12-14_full_R0").count("Domain"), "3");
    }
}

#[test]
fn an_inbox_that_collects_gets_the_mark_of_completion_last_and_nothing_from_check() {
    let (site, sshd) = (Site::loaded(Sqlite), with_habit("collect"));
    let collected = || names(&sshd.folder().join("../collected"));
    let feed = format!("{RDE}part_size = '2 kB'\ndeliver_report = true\n");
    for upload in ["", DIRECT] {
        deliver_to(&site, &sshd, &format!("{feed}{upload}"));
        site.ok("check --quick");
        assert_eq!([collected(), names(&sshd.folder())].concat(), [""; 0]);
    }
    site.ok("export --date 2026-12-14");
    let order: Vec<_> = collected().iter().map(|name| name[27..].to_owned()).collect();
    assert_eq!(order, ["S2_R0.ryde", "S2_R0.sig", "S1_R0.ryde", "S1_R0.report.xml", "S1_R0.sig"]);
    site.ok("export --date 2026-12-15").says("delivered example_2026-12-15_diff");

    deliver_to(&site, &sshd, &feed);
    site.run("export --date 2026-12-16").exits(1).says(HINT);
}

#[test]
fn a_refused_fsync_is_no_failure() {
    let (site, sshd) = (Site::loaded(Sqlite), with_requests("-P fsync"));
    deliver_to(&site, &sshd, "");
    site.ok("export --date 2026-12-14");
    assert!(names(&sshd.folder()).contains(&"wf261214.pgp.MD5".to_owned()));
}

#[test]
fn a_reissue_that_cannot_replace_the_old_files_does_not_block_the_next_day() {
    let (site, sshd) = (Site::loaded(Sqlite), with_requests("-P remove,posix-rename"));
    deliver_to(&site, &sshd, "");
    site.ok("export --date 2026-12-14");
    site.sql("UPDATE contact SET email = 'mended@example.com'");
    site.run("export --date 2026-12-14 --redo").exits(1).says("cannot be replaced");
    site.run("export --date 2026-12-15").says("delivered wf261215");
    site.ok("export --date 2026-12-16").says("delivered wi261216");
    site.ok(&site.recipient("copy", &format!("location = {:?}", sshd.folder())));
    assert!(site.is_copied("copy", "whois-data"));
}

#[test]
fn a_path_may_start_at_the_login_folder() {
    let site = Site::loaded(Sqlite);
    let sshd = with_requests(&format!("-d {}", site.folder().display()));
    fs::create_dir(site.path("outbox")).unwrap();
    let folder = sshd.folder().display().to_string();
    site.configure(&sftp("destination", &sshd).replace(&format!("{folder}'"), "/~/outbox'"));
    site.ok("export --date 2026-12-14");
    assert_eq!(site.sets(), ["wf261214"]);
}

#[test]
fn a_user_certificate_logs_in_and_a_putty_key_is_named() {
    let site = Site::loaded(Sqlite);
    for name in &["authority", "user"] {
        generate_key(&site.path(name), "ed25519", "");
    }
    let sshd = Sshd::start_with(&format!("TrustedUserCAKeys {:?}", site.path("authority.pub")));
    let own_key = format!("{:?}", sshd.client_key());
    site.configure(&sftp("destination", &sshd).replace(&own_key, "'user'"));
    site.run("export --date 2026-12-14").exits(1).says("refused the login");
    sh(site.folder(), "ssh-keygen -q -s authority -I registry -n $(id -un) user.pub");
    site.ok("deliver").says("delivered wf261214");

    site.write("user", "PuTTY-User-Key-File-3: ssh-ed25519\nEncryption: none\n");
    site.run("export --date 2026-12-15").exits(2).says("puttygen");
}

#[test]
fn having_no_algorithm_in_common_is_not_tried_again() {
    for (setting, kind) in [
        ("Ciphers 3des-cbc", "cipher"),
        ("KexAlgorithms sntrup761x25519-sha512@openssh.com", "key exchange"),
        ("Ciphers aes128-ctr\nMACs umac-64@openssh.com", "MAC"),
    ] {
        let (site, sshd) = (Site::loaded(Sqlite), Sshd::start_with(setting));
        deliver_to(&site, &sshd, "retries = 3");
        let run = site.run("export --date 2026-12-14").exits(1).says(&format!("shares no {kind}"));
        assert!(!run.log.contains("tried again"), "{}", run.log);
    }
}

#[test]
fn short_reads_are_fetched_whole_and_a_set_over_the_limit_is_not_fetched() {
    let (site, sshd) = (Site::invented(300), with_habit("short"));
    deliver_to(&site, &sshd, "");
    site.ok("export --date 2030-01-01");
    let source = format!("{}allow_future = true\n", sftp("location", &sshd));
    let limited = site.recipient("copy", &format!("{source}max_set_size = '10 kB'"));
    site.run(&limited).exits(1).says("max_set_size");
    assert!(site.received("copy").is_empty());
    site.ok(&site.recipient("copy", &source));
    assert!(site.is_copied("copy", "whois-data"));
}
