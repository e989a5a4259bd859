//! A copy keeps the date of its last deposit, in the sets that are made from it and in its answers.

use std::fs;

use super::registry;
use crate::rig::deposit::{Deposit, RDE};
use crate::rig::front::{Front, PUBLIC};
use crate::rig::gpg::Kind;
use crate::rig::registry::Engine::{self, Postgres, Sqlite};
use crate::rig::site::Site;
use crate::rig::{fixture, names, sh, xpath};

const TODAY: &str = "2026-12-12 09:00:00";
const WATERMARK_OF_THE_8TH: &str = "2026-12-08T00:00:05Z";
const LIVE: &str = "database_is_copy = false";

/// An agent whose `inbox` has the deposits of the 6th to the 11th, but for that of the 9th. Each day
/// moves an expiry on by a year. Its own feed is sealed to a successor.
fn agent_with_a_gap(engine: Engine) -> Site {
    let site = registry(Sqlite, "");
    for day in 6..=11 {
        site.sql(&format!(
            "UPDATE domain SET expires_at = '{}-01-01T00:00:00Z' WHERE name = 'alpha.example'",
            2030 + day
        ));
        // Without the @, the clock stands still.
        let mut export = site.command_at("", "export");
        assert!(
            export
                .env("FAKETIME", format!("2026-12-{day:02} 00:00:05"))
                .output()
                .unwrap()
                .status
                .success()
        );
    }
    let agent = Site::new(engine);
    sh(
        agent.folder(),
        &format!(
            "cp -r {:?} inbox; rm inbox/*12-09*; cp {:?} agent.sec; cp {:?} registry.pub",
            site.path("outbox"),
            site.path("recipient.sec"),
            site.path("operator.pub")
        ),
    );
    agent.configure(RDE);
    agent
}

fn import(flags: &str) -> String {
    format!("import inbox --key agent.sec --sender registry.pub {flags}")
}

fn watermark(deposit: &Deposit) -> String {
    xpath(&deposit.xml, "/~deposit/~watermark")
}

fn expiry(deposit: &Deposit) -> String {
    xpath(&deposit.xml, "//~domain[~name='alpha.example']/~exDate")
}

/// The day that RDAP gives for the last update of its database.
fn served_day(site: &Site, top: &str) -> String {
    site.configure_with(top, &Front::settings("", ""));
    let front = Front::of(&mut site.command_at(TODAY, "serve"));
    let answer = PUBLIC.get(front.http, "/rdap/domain/alpha.example").body;
    let answer: serde_json::Value = serde_json::from_str(&answer).unwrap();
    let mut events = answer["events"].as_array().unwrap().iter();
    let event = events.find(|event| event["eventAction"] == "last update of RDAP database");
    event.unwrap()["eventDate"].as_str().unwrap()[..10].to_owned()
}

#[test]
fn after_a_gap_the_copy_gives_only_the_deposit_of_the_day_before_it() {
    for engine in [Sqlite, Postgres] {
        let agent = agent_with_a_gap(engine);
        agent.at(TODAY, &import("")).exits(1);
        for date in ["2026-12-12", "2026-12-07"] {
            let export = agent.at(TODAY, &format!("export --full --out outbox --date {date}"));
            export.exits(1).says(WATERMARK_OF_THE_8TH).says("database_is_copy");
        }
        agent.at(TODAY, "export").exits(75).says(WATERMARK_OF_THE_8TH);
        agent.at(TODAY, "export --date 2026-12-12").exits(75);
        agent.at(TODAY, "check --quick").says("FAILED").says(WATERMARK_OF_THE_8TH);
        assert_eq!(agent.outbox(), [""; 0]);
        assert_eq!(served_day(&agent, ""), "2026-12-08");

        agent.gpg.generate_with(
            Kind::Curve25519,
            "successor",
            None,
            "Creation-Date: 20200101T000000",
        );
        agent.gpg.export_public("successor", &agent.path("successor.pub"), true);
        agent.gpg.export_secret("successor", &agent.path("successor.sec"), false);
        agent.configure(&format!("{RDE}recipients = ['successor.pub']"));
        for date in ["", "--date 2026-12-08"] {
            let export = agent.at(TODAY, &format!("export --full --out outbox {date}"));
            export.exits(0).says(WATERMARK_OF_THE_8TH);
            let deposit = agent.deposit("example", "2026-12-08_full_R0");
            assert_eq!(watermark(&deposit), WATERMARK_OF_THE_8TH);
            assert_eq!(
                (&*expiry(&deposit), &*deposit.count("Domain")),
                ("2038-01-01T00:00:00Z", "3")
            );
        }
        assert!(!agent.outbox().iter().any(|name| name.contains("doubts")));
        agent.write("successor.toml", "database = 'sqlite:successor.db'");
        let restore =
            "--config successor.toml import outbox --key successor.sec --sender operator.pub";
        agent.at(TODAY, restore).exits(0).says(WATERMARK_OF_THE_8TH);
    }
}

#[test]
fn a_salvaged_copy_says_so_beside_its_deposit() {
    let agent = agent_with_a_gap(Sqlite);
    agent.at(TODAY, &import("--salvage")).exits(0);
    agent.at(TODAY, "export --full --out outbox").exits(0).says("was salvaged");
    assert_eq!(watermark(&agent.deposit("example", "2026-12-11_full_R0")), "2026-12-11T00:00:05Z");
    let doubts = fs::read_to_string(agent.path("outbox/provider.2026-12-11.doubts.txt")).unwrap();
    assert!(doubts.contains(&format!("Changes made after {WATERMARK_OF_THE_8TH}")), "{doubts}");
}

#[test]
fn a_copy_is_deposited_once_it_has_the_day_and_holds_up_no_other_tld() {
    let agent = agent_with_a_gap(Sqlite);
    sh(agent.folder(), "mkdir later; mv inbox/*12-08* later; rm inbox/*12-1?_*");
    agent.at(TODAY, &import("")).exits(0);
    agent.sql(
        "INSERT INTO domain (name, roid, registrar, created_at)
         VALUES ('own.test', 'D9-TEST', 'acme', '2020-01-01T00:00:00Z')",
    );
    let other = "[[feed]]\nname = 'own'\nformat = 'rde'\ntld = 'test'\n\
                 recipients = ['recipient.pub']\ndestination = 'own'";
    agent.configure(&format!("{RDE}\n{other}"));
    agent.at("2026-12-08 01:00:00", "export").exits(75).says("as of 2026-12-07T00:00:05Z");
    assert_eq!((agent.outbox().len(), names(&agent.path("own")).len()), (0, 2));

    sh(agent.folder(), "mv later/* inbox");
    agent.at(TODAY, &import("")).exits(0);
    agent.at("2026-12-08 02:00:00", "export").exits(0);
    let deposit = agent.deposit("example", "2026-12-08_full_R0");
    assert_eq!(watermark(&deposit), WATERMARK_OF_THE_8TH);
    assert_eq!(expiry(&deposit), "2038-01-01T00:00:00Z");
}

#[test]
fn a_successor_says_that_it_has_taken_the_registry_over() {
    let successor = agent_with_a_gap(Sqlite);
    successor.at(TODAY, &import("")).exits(1);
    // Mending a row does not make the others current.
    successor.sql("UPDATE domain SET expires_at = '2050-01-01T00:00:00Z', updated_at = '2026-12-12T00:00:00Z'");
    successor.at(TODAY, "export").exits(75);
    successor.configure_with(LIVE, RDE);
    successor.at(TODAY, "export").exits(0);
    let deposit = successor.deposit("example", "2026-12-12_full_R0");
    assert!(watermark(&deposit).starts_with("2026-12-12T09:"));
    assert_eq!(served_day(&successor, LIVE), "2026-12-12");
}

#[test]
fn a_plain_file_makes_a_copy_only_if_the_operator_says_so() {
    let site = registry(Sqlite, "");
    let loaded = xpath(&fs::read_to_string(fixture("full.xml")).unwrap(), "/~deposit/~watermark");
    site.ok("export --full --out outbox --date 2030-01-01");
    assert_eq!(served_day(&site, ""), "2026-12-12");
    site.configure_with("database_is_copy = true", RDE);
    site.run("export --full --out outbox --date 2030-01-01").exits(1).says(&loaded[..10]);
    assert_eq!(served_day(&site, "database_is_copy = true"), loaded[..10]);
}
