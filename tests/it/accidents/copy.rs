//! The recipient's side: what would spoil a copy is not loaded.

use std::fs;

use super::{FORMATS, change, export, feed_of};
use crate::rig::deposit::RDE;
use crate::rig::registry::{ENGINES, Engine};
use crate::rig::site::Site;
use crate::rig::{fixture, sh};

const DOMAINS: &str = "rdeDomain-1.0\">3<";

/// `full.xml`, as a full deposit of a later day of December.
fn full(day: u32) -> String {
    let text = fs::read_to_string(fixture("full.xml")).unwrap();
    text.replace("2026-12-13T", &format!("2026-12-{day}T"))
        .replace("20261213001", &format!("202612{day}001"))
}

/// Without every line from the first that has `start` to the last that has `end`.
fn without(text: &str, start: &str, end: &str) -> String {
    format!(
        "{}{}",
        &text[..text.find(start).unwrap()],
        &text[text.rfind(end).unwrap() + end.len()..]
    )
}

/// Puts a deposit in the outbox, sealed by GnuPG. `name` is like `2026-12-14_full`.
fn send(site: &Site, name: &str, xml: &str) {
    let stem = format!("example_{name}_S1_R0");
    site.write(&format!("{stem}.xml"), xml);
    sh(site.folder(), &format!("mkdir -p outbox; tar -cf {stem}.tar {stem}.xml; rm {stem}.xml"));
    let path = |name: String| site.path(&name).display().to_string();
    let [tar, ryde, sig] =
        [format!("{stem}.tar"), format!("outbox/{stem}.ryde"), format!("outbox/{stem}.sig")]
            .map(path);
    site.gpg.run(&["-r", "recipient", "-o", &ryde, "-e", &tar]);
    site.gpg.run(&["-u", "operator", "-o", &sig, "-b", &ryde]);
}

/// An agent who has received `full.xml`, and the command with which it receives.
fn agent() -> (Site, String) {
    let site = Site::new(Engine::Sqlite);
    send(&site, "2026-12-13_full", &full(13));
    let receive = site.recipient("agent", "");
    site.ok(&receive);
    (site, receive)
}

#[test]
fn a_full_deposit_that_lacks_what_its_header_counts_changes_nothing() {
    for engine in ENGINES {
        let site = Site::loaded(engine);
        site.sql(
            "WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 4998)
             INSERT INTO domain (name, roid, registrar) SELECT 'n' || i || '.example', 'N' || i, 'acme' FROM n",
        );
        let before = site.registry.dump();
        site.write("fragment.xml", full(14).replace(DOMAINS, "rdeDomain-1.0\">5001<"));
        site.run("import fragment.xml")
            .exits(1)
            .says("counts 5,001 domains")
            .says("would delete 4998");
        assert_eq!(site.registry.dump(), before);
        site.ok("import fragment.xml --ignore-counts");
        assert_eq!(site.sql("SELECT count(*) FROM domain"), "3");
        // With nothing left to delete, it still is only a fragment.
        site.run("import fragment.xml").exits(1).says("counts 5,001 domains");
    }
}

#[test]
fn a_header_that_is_merely_off_stays_a_warning() {
    let site = Site::new(Engine::Sqlite);
    for (day, from, to) in [
        (14, DOMAINS, "rdeDomain-1.0\">4<"),
        (15, DOMAINS, "rdeDomain-1.0\">0<"),
        (16, "rdeContact-1.0\">2<", "rdeContact-1.0\">700<"),
    ] {
        site.import(&site.write("off.xml", full(day).replace(from, to))).says("count: header");
    }
}

#[test]
fn a_deposit_whose_domains_are_all_of_another_tld_changes_nothing() {
    let site = Site::loaded(Engine::Sqlite);
    site.write(
        "other.xml",
        full(14).replace(".example<", ".test<").replace("<d:roid>D", "<d:roid>T"),
    );
    site.run("import other.xml").exits(1).says("counts 3 domains in .example, and it holds 0");
    assert_eq!(site.sql("SELECT count(*) FROM domain WHERE name LIKE '%.example'"), "3");
}

#[test]
fn totals_that_the_copy_does_not_reach_fail_the_run_and_show_in_status_until_a_full_deposit() {
    let (site, receive) = agent();
    let diff = fs::read_to_string(fixture("diff.xml")).unwrap();
    send(&site, "2026-12-14_diff", &diff.replace(">2</count>", ">7</count>"));
    let (before, words) = (site.received("agent"), "counts 7 domains, and the copy would have 2");
    let status = || site.at("2026-12-14 06:00:00", "--config agent.toml status");
    for _ in 0..2 {
        site.run(&receive).exits(1).says(words);
        status().exits(1).says(words).says("WRONG");
    }
    assert_eq!(site.received("agent"), before);
    send(&site, "2026-12-15_full", &full(15));
    site.run(&receive).says("2026-12-15_full_S1_R0: loaded");
    site.ok(&receive);
    status().exits(0);
}

#[test]
fn a_row_that_a_copy_has_lost_is_found_by_the_next_deposit_and_put_back() {
    let site = feed_of("rde");
    site.ok(&export(14));
    let receive = site.recipient("agent", "");
    site.ok(&receive);
    sh(site.folder(), "sqlite3 agent.db \"DELETE FROM host WHERE name = 'ns.example.net'\"");
    site.ok(&export(15));
    sh(site.folder(), "mkdir aside; mv outbox/*_full_* aside");
    site.run(&receive).exits(1).says("counts 2 hosts, and the copy would have 1");
    sh(site.folder(), "mv aside/* outbox");
    site.ok(&receive).says("counts 2 hosts, and the copy would have 1").says("built again");
    assert!(site.is_copied("agent", "rde"));
}

#[test]
fn a_deposit_of_only_domains_and_registrars_needs_confirming_whatever_its_name() {
    let mut thin = without(&full(14), "<h:host>", "</c:contact>");
    thin = without(&thin, "<i:idnTableRef", "</e:eppParams>");
    let (site, receive) = agent();
    let before = site.received("agent");
    site.write("innocent.xml", &thin);
    send(&site, "2026-12-14_full", &thin);
    for command in ["--config agent.toml import innocent.xml", &receive] {
        site.run(command)
            .exits(1)
            .says("wipe the 2 contacts and 2 hosts")
            .says("--confirm-deletions");
    }
    assert_eq!(site.received("agent"), before);
    site.ok(&format!("{receive} --confirm-deletions --ignore-counts"));
    assert!(!site.received("agent").iter().any(|row| row.starts_with("contact|")));
}

#[test]
fn a_real_thin_deposit_under_another_name_is_loaded_once_confirmed() {
    let site = feed_of("brda");
    site.ok("export --full --plain --out thin --date 2026-12-14");
    sh(site.folder(), "mv thin/*_R0.xml deposit.xml");
    site.run("import deposit.xml").exits(1).says("thin deposit");
    assert_eq!(site.sql("SELECT count(*) FROM contact"), "2");
    site.ok("import deposit.xml --confirm-deletions");
    assert_eq!(site.sql("SELECT count(*) FROM contact"), "0");
}

#[test]
fn a_whois_data_set_does_not_wipe_what_only_a_deposit_carries() {
    let site = feed_of("whois-data");
    site.ok("export --full --plain --out set --date 2026-12-14");
    site.run("import set").exits(1).says("DNSSEC").says("--confirm-deletions");
    assert_eq!(site.sql("SELECT count(*) FROM contact_disclosure"), "7");
}

#[test]
fn a_watermark_in_the_future_is_refused_and_the_next_sound_deposit_loads() {
    let (site, receive) = agent();
    let future = full(14).replace("2026-12-14T", "2062-12-14T");
    site.write("future.xml", &future);
    site.run("--config agent.toml import future.xml")
        .exits(1)
        .says("2062-12-14")
        .says("in the future");
    send(&site, "2062-12-14_full", &future);
    for _ in 0..2 {
        site.run(&receive).exits(1).says("in the future");
    }
    send(&site, "2026-12-14_diff", &fs::read_to_string(fixture("diff.xml")).unwrap());
    site.ok(&receive).says("2026-12-14_diff_S1_R0: loaded").says("in the future");
}

#[test]
fn a_copy_that_is_stuck_in_the_future_says_so_and_recovers() {
    for format in FORMATS {
        let site = feed_of(format);
        site.ok("export --date 2062-12-14");
        let receive = site.recipient("copy", "");
        site.at("2062-12-15 00:00:00", &receive).exits(0);
        site.run("--config copy.toml status").exits(1).says("in the future");
        sh(site.folder(), "rm -r state");
        for day in [14, 15] {
            change(&site, day);
            site.ok(&export(day));
        }
        site.ok(&receive);
        assert!(site.is_copied("copy", format));
        site.at("2026-12-15 13:00:00", "--config copy.toml status").exits(0);
    }
}

#[test]
fn a_deposit_named_for_the_day_after_its_watermark_leaves_no_gap() {
    let (site, receive) = agent();
    send(&site, "2026-12-15_diff", &fs::read_to_string(fixture("diff.xml")).unwrap());
    site.ok(&receive).says("loaded").says("its watermark is 2026-12-14");
    site.ok(&receive).says("nothing new");
}

#[test]
fn receive_reports_every_finding_that_verify_does() {
    let (site, receive) = agent();
    let faulty =
        full(14).replace("<r:gurid>9991</r:gurid>", "").replace("2031-01-01T", "2021-06-01T");
    send(&site, "2026-12-14_full", &faulty);
    let verify = "verify outbox --key recipient.sec --sender operator.pub --json";
    let verified = site.run(verify).exits(1).json()["documents"][1]["findings"].clone();
    let run = site
        .ok(&format!("{receive} --json"))
        .says("registrar zenith: it has none")
        .says("it expired at");
    assert_eq!(run.json()["sources"][0]["loaded"][0]["findings"], verified);
}

#[test]
fn a_missing_last_part_is_worth_retrying() {
    for (format, last) in [(RDE, "$(ls -v | tail -2)"), ("", "$(ls *.a?.pgp | tail -1)")] {
        let site = Site::loaded(Engine::Sqlite);
        site.configure(&format!("{format}part_size = '1 kB'"));
        site.ok(&export(14));
        sh(site.folder(), &format!("mkdir late; cd outbox; mv {last} ../late"));
        let receive = site.recipient("copy", "");
        site.run(&receive).exits(75).says("is not complete yet");
        sh(site.folder(), "mv late/* outbox");
        site.ok(&receive).says("loaded");
    }
}
