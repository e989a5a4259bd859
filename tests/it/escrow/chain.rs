//! Replay for deposits, by an agent with none of our code and by `receive`.

use chrono::{Days, NaiveDate};

use super::{KEYS, registry};
use crate::rig::churn::Churn;
use crate::rig::deposit::{Deposit, RDE};
use crate::rig::front::{Front, REGISTRAR, has};
use crate::rig::registry::Engine::{self, Postgres, Sqlite};
use crate::rig::sh;
use crate::rig::site::Site;

/// Agents start from each full deposit. Each may load or miss any revision of a day.
fn replay(engine: Engine, seed: u64) {
    let (site, successor) = (registry(engine, ""), Site::new(Sqlite));
    let (outbox, sender, key) =
        (site.path("outbox"), site.path("operator.pub"), site.path("recipient.sec"));
    successor.configure(&format!("{RDE}\n[[source]]\nname = 'escrow'\nlocation = {outbox:?}\nsender = {sender:?}\nkey = {key:?}"));
    let (mut churn, mut random) = (Churn::new(seed), fastrand::Rng::with_seed(seed));
    let (mut agents, mut previous) = (Vec::<Deposit>::new(), String::new());
    let mut day = NaiveDate::from_ymd_opt(2026, 12, 3).unwrap();
    for _ in 0..8 {
        day = day + Days::new(if random.u8(..4) == 0 { random.u64(2..4) } else { 1 });
        let (mut today, mut id) = (Vec::new(), String::new());
        for run in 0..random.choice([1, 1, 2, 3]).unwrap() {
            site.sql(&churn.changes(4));
            let flags = format!(
                "{} {}",
                if run > 0 { "--redo" } else { "" },
                if random.u8(..5) == 0 { "--full" } else { "" }
            );
            let report = site.json(&format!("export --date {day} {flags}"));
            let (truth, mut current) = (site.current_deposit(), Vec::new());
            for facts in report["feeds"][0]["sealed"].as_array().unwrap() {
                let deposit = site
                    .deposit("example", &facts["name"].as_str().unwrap()[8..].replace("_S1", ""));
                id = deposit.text("/*/@id");
                if facts["kind"] == "full" {
                    current.push(deposit);
                } else {
                    assert_eq!(deposit.text("/*/@prevId"), previous);
                    current.extend(agents.iter().chain(&today).cloned().map(|mut agent| {
                        agent.apply(&deposit);
                        agent
                    }));
                }
            }
            assert!(
                !current.is_empty() && current.iter().all(|agent| agent.objects == truth.objects),
                "seed {seed}, {day}, run {run}"
            );
            today.extend(current.pop());
            if random.bool() {
                successor.ok("receive");
                assert_eq!(
                    successor.current_deposit().objects,
                    truth.objects,
                    "seed {seed}, {day}, run {run}"
                );
            }
        }
        (agents, previous) = (today, id);
    }
}

#[test]
fn any_full_deposit_and_the_later_differential_ones_give_the_latest_data() {
    for (engine, seed) in [(Sqlite, 1), (Sqlite, 2), (Postgres, 3)] {
        replay(engine, seed);
    }
}

#[test]
fn a_successor_restores_and_serves_a_tld_from_sealed_deposits() {
    let site = registry(Sqlite, "part_size = '1 kB'");
    site.ok("export --date 2026-12-14");
    // Another host takes the name of one that is renamed, and the domain keeps the name.
    site.sql(
        "UPDATE host SET name = 'moved.example.net' WHERE name = 'ns.example.net';
         INSERT INTO host (name, roid, registrar) VALUES ('ns.example.net', 'H9-EX', 'acme')",
    );
    site.ok("export --date 2026-12-15");
    let successor = Site::new(Postgres);
    sh(site.folder(), &format!("cp -r outbox operator.pub recipient.sec {:?}", successor.folder()));
    successor.run("import outbox").exits(2).says("--key");
    successor.ok(&format!("import outbox {KEYS}")).says("loaded the differential deposit");
    has(
        &REGISTRAR.whois(Front::start(&successor).icann, "alpha.example"),
        &["Domain Holder", "Name Server: ns.example.net\n"],
    );
}

#[test]
fn a_thin_deposit_does_not_wipe_a_richer_database() {
    let site = Site::loaded(Sqlite);
    site.configure("format = 'brda'");
    site.ok("export --date 2026-12-20");
    site.run(&format!("import outbox {KEYS}")).exits(1).says("thin deposit");
    site.ok("export --full --plain --out plain");
    crate::rig::sh(site.folder(), "cat plain/*_thin_* > X_THIN_1.XML");
    site.run("import X_THIN_1.XML").exits(1).says("thin deposit");
    let run = site.ok(&site.recipient("bulk", super::MIXED_HOSTS)).says("loaded the thin deposit");
    assert_eq!(run.log, "");
    site.at("2026-12-26 12:00:00", "status").exits(0);
    site.at("2026-12-28 00:00:00", "status").exits(1);
}
