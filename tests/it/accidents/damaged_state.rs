//! One flipped bit in the state folder: the run is right all the same, or it fails and says why.

use std::fs;
use std::path::Path;

use super::{FORMATS, change, delivered, export, feed_of};
use crate::rig::site::{Site, sftp};
use crate::rig::sshd::Sshd;
use crate::rig::{names, sh};

fn ask_ledger(site: &Site, sql: &str) -> String {
    sh(site.folder(), &format!("sqlite3 state/ledger.db \"{sql}\"")).trim().to_owned()
}

/// Flips the lowest bit of the last byte of `text`, in the one page of a table or an index.
fn flip_in_ledger(site: &Site, table: &str, text: &str) {
    ask_ledger(site, "PRAGMA wal_checkpoint(TRUNCATE)");
    let number = |sql: &str| ask_ledger(site, sql).parse::<usize>().unwrap();
    let size = number("PRAGMA page_size");
    let root = number(&format!("SELECT rootpage FROM sqlite_schema WHERE name = '{table}'"));
    let mut bytes = fs::read(site.path("state/ledger.db")).unwrap();
    let page = &mut bytes[(root - 1) * size..root * size];
    let at = page.windows(text.len()).rposition(|it| it == text.as_bytes()).unwrap();
    page[at + text.len() - 1] ^= 1;
    site.write("state/ledger.db", bytes);
}

#[test]
fn a_day_that_a_damaged_index_calls_issued_is_not_passed_over() {
    for format in FORMATS {
        let site = feed_of(format);
        site.ok(&export(14));
        flip_in_ledger(&site, "sqlite_autoindex_edition_1", "2026-12-14");
        for command in [&export(15), "deliver", "status", "check"] {
            site.run(command).exits(1).says("the ledger is damaged");
        }
    }
}

/// SQLite's own check finds none of these.
#[test]
fn a_damaged_value_in_the_ledger_stops_its_feed_and_no_other() {
    for (table, text) in [("data_set", "wf261214"), ("census", "domain_status")] {
        let site = feed_of("whois-data");
        site.ok(&export(14));
        flip_in_ledger(&site, table, text);
        assert_eq!(ask_ledger(&site, "PRAGMA integrity_check"), "ok");
        site.configure(
            "\n[[feed]]\nname = 'escrow'\nformat = 'rde'\ntld = 'example'\n\
             recipients = ['recipient.pub']\ndestination = 'deposits'",
        );
        change(&site, 1);
        site.run(&export(15))
            .exits(1)
            .says("feed \"provider\": the ledger is damaged")
            .says("escrow: delivered example_2026-12-15_full_S1_R0");
        assert_eq!(site.sets(), ["wf261214"]);
    }
}

fn flip_middle(path: &Path) {
    let mut bytes = fs::read(path).unwrap();
    let middle = bytes.len() / 2;
    bytes[middle] ^= 1;
    fs::write(path, bytes).unwrap();
}

#[test]
fn each_sealed_file_is_recorded_by_its_sha256_and_never_sent_with_another() {
    let sshd = Sshd::start();
    let direct = format!("{}upload = 'direct'", sftp("destination", &sshd));
    for settings in ["part_size = '4 kB'", "format = 'rde'\ndeliver_report = true", &direct] {
        let site = feed_of("whois-data");
        site.configure(settings);
        let destination = if settings == direct { sshd.folder() } else { site.path("outbox") };
        let report = site.json(&format!("{} --no-deliver", export(14)));
        let set = &report["feeds"][0]["sealed"][0];
        let folder = site.path(set["folder"].as_str().unwrap());
        let again = format!("deliver --again {}", set["name"].as_str().unwrap());
        let each_flipped = |command: &str, advice: &str| {
            let content = || sh(site.folder(), &format!("md5sum {destination:?}/* || true"));
            let before = content();
            for name in names(&folder).into_iter().filter(|name| name != "findings.txt") {
                flip_middle(&folder.join(&name));
                site.run(command).exits(1).says(&format!("{name} is damaged")).says(advice);
                assert_eq!(content(), before, "{name}");
                flip_middle(&folder.join(&name));
            }
        };
        each_flipped("deliver", "withdraw --date 2026-12-14");
        site.ok("deliver");
        each_flipped(&again, "export --full");
        site.ok(&again);
        for file in set["files"].as_array().unwrap() {
            let sum = sh(&destination, &format!("sha256sum {}", file["name"]));
            assert_eq!(file["sha256"], sum[..64]);
        }
    }
}

#[test]
fn damaged_fingerprints_start_their_own_feeds_chain_anew() {
    for (format, harm, flags) in [
        ("rde", "printf x | dd of=$file bs=1 seek=60 conv=notrunc", ""),
        ("rde", "truncate -s -1 $file", "--full"),
        ("whois-data", "printf x | dd of=$file bs=1 seek=60 conv=notrunc", "--full"),
        ("whois-data", "truncate -s 0 $file", ""),
    ] {
        let site = feed_of(format);
        site.configure(&format!(
            "format = '{format}'\n[[feed]]\nname = 'other'\nformat = 'rde'\ntld = 'example'\n\
             recipients = ['recipient.pub']\ndestination = 'deposits'"
        ));
        site.ok(&export(14));
        sh(site.folder(), &format!("file=$(ls state/fingerprints/provider/*); {harm}"));
        change(&site, 1);
        site.ok("check").says("is damaged, so the next set may start a new chain");
        site.ok(&format!("{} {flags}", export(15)))
            .says("is damaged, and is removed")
            .says("provider: the folder state has no earlier set to follow")
            .says("other: wrote example_2026-12-15_diff");
        change(&site, 2);
        assert_eq!(delivered(&site, &export(16)), ["incremental 16"]);
        site.ok(&site.recipient("copy", ""));
        assert!(site.is_copied("copy", format));
    }
}
