//! One database of many TLDs, and the sections that make a feed for each.

use std::fs;
use std::net::TcpListener;

use fastrand::Rng;

use crate::rig::deposit::Deposit;
use crate::rig::front::has;
use crate::rig::gpg::Kind;
use crate::rig::registry::Engine::Sqlite;
use crate::rig::site::{Site, sftp};
use crate::rig::sshd::Sshd;
use crate::rig::{names, sh};

/// One section of escrow feeds. `feed` has the rest of its settings.
fn configure(site: &Site, feed: &str) {
    let destination = if feed.contains("destination") { "" } else { "destination = 'outbox'" };
    let text = format!(
        "database = 'sqlite:registry.db'\n[signing]\nkey = 'operator.sec'\n[[feed]]\nname = 'escrow'\n\
         format = 'rde'\nrecipients = ['recipient.pub']\nretries = 0\n{destination}\n{feed}"
    );
    site.write("noonday.toml", text);
}

fn add_tld(site: &Site, tld: &str) {
    site.sql(&format!(
        "INSERT INTO zone VALUES ('{tld}');
         INSERT INTO domain (name, roid, registrar, registrant) VALUES ('a.{tld}', 'D1-{tld}', 'acme', 'holder-1')"
    ));
}

fn with_tlds(tlds: &[&str]) -> Site {
    let site = Site::loaded(Sqlite);
    for tld in tlds {
        add_tld(&site, tld);
    }
    site
}

/// TLDs within each other, one with no feed and one with no domain, and objects that are shared,
/// unused or missing.
fn random_registry(random: &mut Rng) -> String {
    let zones = ["a", "b", "co.b", "org.b", "unfed"];
    let mut pick = |prefix: &str, count: u8| format!("'{prefix}{}'", random.u8(..count));
    let mut sql = String::from("PRAGMA foreign_keys = OFF; BEGIN;");
    let places = ["a", "b", "co.b", "org.b", "unfed", "empty", "net"];
    for at in 0..12 {
        sql += &format!(
            "INSERT INTO registrar (handle, name) VALUES ('reg{at}', 'R');
             INSERT INTO registrar_contact VALUES ('reg{at}', {}, 'admin');
             INSERT INTO idn_table (id, url) VALUES ('table{at}', 'https://example.org/{at}');
             INSERT INTO reserved_name (name, state, idn_table) VALUES ('kept{at}.{}', 'blocked', {});",
            pick("con", 40), zones[at % 5], pick("table", 14)
        );
    }
    for at in 0..36 {
        let host = format!("'ns{at}.x.{}'", places[at % 7]);
        sql += &format!(
            "INSERT INTO contact (handle, registrar) VALUES ('con{at}', {});
             INSERT INTO contact_postal (contact, form, name) VALUES ('con{at}', 'int', 'N{at}');
             INSERT INTO host (name, roid, registrar) VALUES ({host}, 'H{at}-X', {});
             INSERT INTO host_address VALUES ({host}, '192.0.2.{at}');",
            pick("reg", 11),
            pick("reg", 11)
        );
    }
    for at in 0..20 {
        let name = format!("'d{at}.{}'", zones[at % 5]);
        let host: usize = pick("", 40).trim_matches('\'').parse().unwrap();
        sql += &format!(
            "INSERT INTO domain (name, roid, registrar, registrant, idn_table) VALUES ({name}, 'D{at}-X', {}, {}, {});
             INSERT INTO domain_contact VALUES ({name}, {}, 'tech');
             INSERT INTO domain_nameserver VALUES ({name}, 1, 'ns{host}.x.{}', 0);",
            pick("reg", 13), pick("con", 40), pick("table", 30), pick("con", 40), places[host % 7]
        );
    }
    for _ in 0..12 {
        let (host, zone) = (random.usize(..36), places[random.usize(..6)]);
        sql += &format!(
            "INSERT OR IGNORE INTO contact_zone VALUES ('con{}', '{zone}');
             INSERT OR IGNORE INTO host_zone VALUES ('ns{host}.x.{}', '{zone}');",
            random.u8(..36),
            places[host % 7]
        );
    }
    sql += "INSERT INTO registrar_zone VALUES ('reg11', 'co.b'), ('reg3', 'unfed');";
    if random.bool() {
        sql += "INSERT INTO idn_table_zone VALUES ('table1', 'a'), ('table2', 'b'), ('table3', 'unfed');";
    }
    sql + "INSERT INTO zone VALUES ('a'); INSERT INTO escrow_policy VALUES ('a', '//x', 'y'); COMMIT"
}

#[test]
fn a_feed_gives_the_same_bytes_among_others_as_alone() {
    let (site, tlds) = (Site::new(Sqlite), ["a", "b", "co.b", "org.b", "empty"]);
    for seed in 0..6 {
        sh(site.folder(), "rm -rf registry.db* together alone");
        site.ok("migrate");
        site.sql(&random_registry(&mut Rng::with_seed(seed)));
        for format in ["rde", "brda", "whois-data"] {
            let unused = format!("unused_objects = {}", seed % 2 == 0);
            configure(&site, &format!("tlds = {tlds:?}\ndestination = 'outbox/{{tld}}'\n{unused}"));
            sh(site.folder(), &format!("sed -i s/\\'rde/\\'{format}/ noonday.toml"));
            let export = "export --full --plain --date 2030-01-01 --out";
            let together = site.json(&format!("{export} together"));
            for (at, tld) in tlds.iter().enumerate() {
                let alone = site.json(&format!("{export} alone --feed escrow-{tld}"));
                assert_eq!(
                    alone["feeds"][0]["findings"], together["feeds"][at]["findings"],
                    "{format} .{tld}, seed {seed}"
                );
            }
            sh(site.folder(), "diff -r -x '*.report.xml' together alone");
        }
    }
}

/// The contacts, hosts and registrars of a TLD by the manual's rules, as SQLite works them out.
fn expected_objects(site: &Site, tld: &str) -> String {
    let listed = |kind| format!("SELECT {kind} FROM {kind}_zone WHERE '.' || zone LIKE '%.{tld}'");
    site.sql(&format!(
        "WITH d AS (SELECT * FROM domain WHERE name LIKE '%.{tld}'),
         c AS (SELECT * FROM contact WHERE handle IN (SELECT registrant FROM d UNION {}
               UNION SELECT contact FROM domain_contact WHERE domain LIKE '%.{tld}')),
         h AS (SELECT * FROM host WHERE name LIKE '%.{tld}' OR name IN ({}
               UNION SELECT host FROM domain_nameserver WHERE domain LIKE '%.{tld}'))
         SELECT 'contact ' || handle FROM c UNION SELECT 'host ' || name FROM h
         UNION SELECT 'registrar ' || handle FROM registrar WHERE handle IN ({}
             UNION SELECT registrar FROM d UNION SELECT registrar FROM c UNION SELECT registrar FROM h)
         ORDER BY 1",
        listed("contact"),
        listed("host"),
        listed("registrar")
    ))
}

#[test]
fn without_unused_objects_a_deposit_has_exactly_what_belongs_to_its_tld() {
    let (site, tlds) = (Site::new(Sqlite), ["a", "b", "co.b", "org.b", "empty"]);
    configure(&site, &format!("tlds = {tlds:?}\nunused_objects = false"));
    for seed in 10..16 {
        sh(site.folder(), "rm -rf registry.db* out");
        site.ok("migrate");
        site.sql(&random_registry(&mut Rng::with_seed(seed)));
        site.ok("export --full --plain --date 2030-01-01 --out out");
        for tld in tlds {
            let xml = sh(site.folder(), &format!("cat out/escrow-{tld}/*_R0.xml"));
            let deposit = Deposit::parse(xml);
            let mut found = deposit.keys();
            found.retain(|key| {
                ["contact ", "host ", "registrar "].iter().any(|it| key.starts_with(it))
            });
            assert_eq!(found.join("\n"), expected_objects(&site, tld), ".{tld}, seed {seed}");
        }
    }
}

#[test]
fn a_section_for_all_tlds_starts_a_new_one_in_full_and_lets_none_drop_out() {
    let site = with_tlds(&["test"]);
    // The chain of a feed that had a section of its own goes on.
    site.configure("name = 'escrow-example'\nformat = 'rde'\ndestination = 'outbox/example'");
    site.ok("export --date 2030-01-01");
    configure(&site, "tlds = 'all'\ndestination = 'outbox/{tld}'");
    site.ok("export --date 2030-01-02");
    let last = |tld| names(&site.path(&format!("outbox/{tld}"))).pop().unwrap();
    assert_eq!(
        ["example", "test"].map(last),
        ["example_2030-01-02_diff_S1_R0.sig", "test_2030-01-02_full_S1_R0.sig"]
    );

    for tld in &["invalid", "local"] {
        add_tld(&site, tld);
    }
    site.sql(
        "DELETE FROM zone WHERE name = 'test'; DELETE FROM domain WHERE name = 'a.test';
         INSERT INTO domain (name, roid, registrar) VALUES ('a.unlisted', 'D1-UN', 'acme')",
    );
    site.run("check")
        .exits(1)
        .says("zones: no feed covers .unlisted\n")
        .says("feed \"escrow-test\", data: an export now would be held");
    let run = site.run("export --date 2030-01-03").exits(1).says("no feed covers .unlisted");
    assert!(
        run.out.ends_with("Of 4 feeds:\n  1 held: escrow-test\n  3 delivered\n"),
        "{}",
        run.out
    );
    assert_eq!(last("invalid"), "invalid_2030-01-03_full_S1_R0.sig");

    configure(
        &site,
        "tlds = 'all'\nexcept_tlds = ['test', 'unlisted']\ndestination = 'outbox/{tld}'",
    );
    let run = site
        .ok("export --date 2030-01-04 --feed escrow")
        .says("\"escrow-test\" is no longer configured");
    assert!(!run.log.contains("no feed covers"));
    fs::rename(site.path("registry.db"), site.path("gone.db")).unwrap();
    site.run("status").says("feed \"escrow-local\"");
    site.ok("deliver");
    site.run("export --date 2030-01-04").exits(2).says("cannot learn which TLDs there are");
}

#[test]
fn a_section_with_a_mistake_or_no_tld_says_so() {
    let site = with_tlds(&[]);
    for (feed, words) in [
        ("", "it has no tld"),
        ("tlds = []", "tlds is empty"),
        ("tlds = 'every'", "tlds is a list of TLDs, or \"all\""),
        ("tlds = ['a', 'A.']", "two feeds are named \"escrow-a\""),
        ("tld = 'a'\ntlds = ['b']", "both tld and tlds"),
        ("tld = 'a'\nexcept_tlds = ['b']", "except_tlds needs"),
    ] {
        configure(&site, feed);
        site.run("export").exits(2).says(words);
    }
    configure(&site, "tlds = 'all'");
    sh(site.folder(), "sed -i s/escrow// noonday.toml");
    site.run("export").exits(2).says("its name is empty");
    configure(&site, "tlds = 'all'");
    site.run("status").exits(1).says("nothing has been issued yet");
    site.sql("DELETE FROM zone; DELETE FROM noonday_load");
    site.run("export").exits(1).says("the relation zone names no TLD");
}

#[test]
fn each_tld_can_sign_with_its_own_key_and_one_that_cannot_stops_no_other() {
    let site = with_tlds(&["test", "invalid"]);
    for tld in ["example", "test"] {
        site.gpg.generate_with(
            Kind::Curve25519,
            &format!("of-{tld}"),
            None,
            "Creation-Date: 20200101T000000",
        );
        site.gpg.export_secret(&format!("of-{tld}"), &site.path(&format!("{tld}.sec")), false);
    }
    configure(&site, "tlds = 'all'\nsigning_key = '{tld}.sec'");
    site.run("export --date 2030-01-01")
        .exits(2)
        .says("feed \"escrow-invalid\": cannot read invalid.sec");
    for tld in ["example", "test"] {
        let (home, file) =
            (site.gpg.home().display(), format!("outbox/{tld}_2030-01-01_full_S1_R0"));
        let verdict = sh(
            site.folder(),
            &format!("gpg --homedir {home} --verify {file}.sig {file}.ryde 2>&1"),
        );
        has(&verdict, &["Good signature", &format!("of-{tld}")]);
    }
}

#[test]
fn many_feeds_share_one_connection_and_fit_in_few_open_files_and_lines() {
    let tlds: Vec<_> = (0..80).map(|it| format!("t{it}")).collect();
    let (site, sshd) =
        (with_tlds(&tlds.iter().map(String::as_str).collect::<Vec<_>>()), Sshd::start());
    configure(&site, &format!("tlds = 'all'\n{}", sftp("destination", &sshd)));
    sh(site.folder(), "sed -i '1a cores = 2' noonday.toml");
    let noonday = env!("CARGO_BIN_EXE_noonday");
    let report = sh(site.folder(), &format!("ulimit -n 64; {noonday} export"));
    assert!(report.ends_with("Of 81 feeds:\n  81 delivered\n"), "{report}");
    assert_eq!(
        (names(&sshd.folder()).len(), sshd.log().matches("Accepted publickey").count()),
        (162, 1)
    );
    assert_eq!(site.ok("export").out, "Of 81 feeds:\n  81 had nothing due\n");
    let checks = site
        .ok("check")
        .says("feed \"escrow\" (.example, .t0 and 79 more), data: an export now would pass")
        .out;
    assert!(checks.lines().count() < 10, "{checks}");
    assert_eq!(sshd.log().matches("Accepted publickey").count(), 2);
    let status = site.ok("status").says("81 of 81 feeds are on time").out;
    assert_eq!(status.lines().count(), 83);
    site.ok("status --feed escrow-t7").says("snapshot (UTC)");
}

#[test]
fn a_server_that_does_not_answer_costs_one_wait_and_holds_up_no_other() {
    let (site, sshd) = (with_tlds(&["a", "b", "c"]), Sshd::start());
    // Nothing accepts, so each connection waits in its queue.
    let silent = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    let [sftp_port, report_port] = silent.each_ref().map(|it| it.local_addr().unwrap().port());
    let hosts = fs::read_to_string(sshd.known_hosts())
        .unwrap()
        .replace(&sshd.port().to_string(), &sftp_port.to_string());
    site.write("hosts", hosts);
    site.write("password", "word");
    configure(
        &site,
        &format!(
            "tlds = 'all'\ndestination = 'sftp://u@127.0.0.1:{sftp_port}/{{tld}}'\nknown_hosts = 'hosts'\n\
         password_file = 'password'\ntimeout = '1s'\n\
         [[feed]]\nname = 'other'\nformat = 'rde'\ntlds = 'all'\nrecipients = ['recipient.pub']\ndestination = 'outbox'\n\
         retries = 0\ntimeout = '1s'\nreport_url = 'http://127.0.0.1:{report_port}/{{tld}}'\nreport_password_file = 'password'"
        ),
    );
    let run = site.run("export").exits(75).says("was not tried again, having just failed");
    assert_eq!((site.outbox().len(), run.log.matches("error: ").count()), (8, 4), "{}", run.log);
    for listener in silent {
        listener.set_nonblocking(true).unwrap();
        assert_eq!(std::iter::from_fn(|| listener.accept().ok()).count(), 1);
    }
}

#[test]
fn a_recipient_of_many_tlds_finds_its_sets_among_three_years_of_others() {
    let site = with_tlds(&["test"]);
    configure(&site, "tlds = 'all'");
    let first = chrono::NaiveDate::from_ymd_opt(2023, 12, 20).unwrap();
    fs::create_dir(site.path("outbox")).unwrap();
    for (day, tld) in first.iter_days().take(1096).flat_map(|day| [(day, "example"), (day, "test")])
    {
        for ending in ["ryde", "sig"] {
            site.write(&format!("outbox/{tld}_{day}_diff_S1_R0.{ending}"), "long since loaded");
        }
    }
    let receive = site.recipient("copy", "");
    site.at("2026-12-20 00:00:00", "export").exits(0);
    site.at("2026-12-21 00:00:00", "export").exits(0);
    let report = site.at("2026-12-21 01:00:00", &format!("{receive} --json")).exits(0).json();
    assert_eq!(report["sources"][0]["loaded"].as_array().unwrap().len(), 4);
    assert!(site.is_copied("copy", "rde"));
}
