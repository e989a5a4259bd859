//! The page, as Chromium shows it.

use std::fs;

use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::{escrow, export, on};
use crate::rig::browser::Browser;
use crate::rig::sh;
use crate::rig::site::Site;

fn open(site: &Site) -> Browser {
    let mut browser = Browser::start();
    browser.open(&format!("file://{}", site.path("page.html").display()));
    let requests = browser.events.iter().filter(|it| it["method"] == "Network.requestWillBeSent");
    assert_eq!(requests.count(), 1);
    assert_eq!(browser.ask("document.scripts.length"), 0);
    let broken =
        "[...document.links].filter(a => !document.getElementById(a.hash.slice(1))).length";
    assert_eq!(browser.ask(broken), 0);
    assert_eq!(browser.ask("document.documentElement.scrollWidth <= innerWidth"), true);
    browser
}

/// The text of the first row of the calendar, without its gaps.
const FIRST_ROW: &str = "document.querySelector('.calendar tbody tr').textContent";

#[test]
fn one_tld_has_its_marks_its_hashes_and_its_plots_and_a_users_text_stays_text() {
    let site = escrow("destination = '<script>&amp;'");
    export(&site, 13);
    on(&site, 15, "03:00:00", "export").exits(0);
    on(&site, 16, "12:00:00", "history --html page.html").exits(0).says("4 days, 2 with trouble");
    let mut browser = open(&site);
    assert_eq!(browser.ask(FIRST_ROW), "December 2026•ML○");
    assert_eq!(browser.ask("document.querySelectorAll('svg').length"), 2);
    let text = browser.text();
    let sum = sh(site.folder(), "sha256sum ./'<script>&amp;'/*13_full_S1_R0.ryde");
    for words in [&sum[..64], "<script>&amp;", &site.gpg.fingerprint("operator")] {
        assert!(text.contains(words), "no {words} in {text}");
    }
    assert!(text.find("2026-12-14").unwrap() < text.find("Calendar").unwrap());
}

fn write_journal(site: &Site, file: &str, entries: &[Value]) {
    let lines: String = entries.iter().map(|entry| format!("{entry}\n")).collect();
    let header = json!({"version": 1, "sha256": hex::encode(Sha256::digest(&lines))});
    site.write(file, format!("{header}\n{lines}"));
}

#[test]
fn of_300_tlds_those_with_trouble_come_first_and_the_page_stays_small() {
    let site = escrow("");
    for number in 0..300 {
        let tld = format!("tld{number}");
        let folder = format!("state/journal/feeds/{tld}");
        fs::create_dir_all(site.path(&folder)).unwrap();
        let schedule = json!({"schedule": {"from": "2026-11-01", "tld": tld, "format": "rde",
            "cutoff": "00:00:00", "deadline": "23:59:00"}});
        write_journal(&site, &format!("{folder}/index.jsonl"), &[schedule]);
        let mut events = Vec::new();
        for day in (1..=30).filter(|day| (number, *day) != (217, 2)) {
            let day = format!("2026-11-{day:02}");
            let at = format!("{day}T00:01:00Z");
            events.push(json!({"tld": tld, "day": day, "at": at, "fact": "sealed", "name": day,
                "kind": "full", "revision": 0, "objects": {}, "deleted": {}, "findings": 0,
                "domains": 10, "files": [{"name": day, "bytes": 9, "sha256": "0".repeat(64)}]}));
            events.push(json!({"tld": tld, "day": day, "at": at, "fact": "delivered", "set": day,
                "revision": 0}));
        }
        write_journal(&site, &format!("{folder}/2026-11.jsonl"), &events);
    }
    let history = "history --to 2026-11-30 --html page.html";
    on(&site, 16, "12:00:00", history).exits(0).says("9,000 days, 1 with trouble");
    assert!(site.path("page.html").metadata().unwrap().len() < 1_500_000);
    let mut browser = open(&site);
    assert_eq!(browser.ask(FIRST_ROW), format!(".tld217 tld217•M{}", "•".repeat(28)));
    assert_eq!(browser.ask("document.querySelectorAll('.calendar tbody tr').length"), 300);
    let text = browser.text();
    for words in ["299 without trouble", "3,000 on 2026-11-30", "7,500 more days are left out"] {
        assert!(text.contains(words), "no {words} in {text}");
    }
}
