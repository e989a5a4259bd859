//! `run`, `check`, the guard on deletions, and how trouble reaches a person.

use std::fs;
use std::os::unix::net::UnixDatagram;
use std::time::Duration;

use chrono::{DateTime, Days, TimeDelta, Timelike, Utc};
use rustix::process::Signal;

use crate::rig::front::PUBLIC;
use crate::rig::registry::{ENGINES, Engine::Sqlite};
use crate::rig::service::Service;
use crate::rig::site::{Site, sftp};
use crate::rig::sshd::Sshd;
use crate::rig::{eventually, names};

const METRICS: &str = "\n[[listener]]\nprotocol = 'metrics'\naddress = '127.0.0.1:0'";

#[test]
fn run_fires_at_the_cutoff_tells_systemd_and_stops_on_sigterm() {
    let site = Site::loaded(Sqlite);
    let cutoff = (Utc::now() + TimeDelta::seconds(6)).with_nanosecond(0).unwrap();
    site.configure(&format!("cutoff = '{}'", cutoff.format("%T")));
    site.ok(&format!("export --date {}", cutoff.date_naive() - Days::new(1)));
    let systemd = UnixDatagram::bind(site.path("notify")).unwrap();
    systemd.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    let heard = || {
        let mut message = [0; 64];
        let length = systemd.recv(&mut message).unwrap();
        String::from_utf8_lossy(&message[..length]).trim().to_owned()
    };
    let mut service = Service::start(site.command("run").env("NOTIFY_SOCKET", site.path("notify")));
    assert_eq!(heard(), "READY=1");
    service.wait_for(&cutoff.format("delivered wi%y%m%d").to_string());
    service.signal(Signal::TERM);
    assert_eq!(heard(), "STOPPING=1");
    service.wait().exits(0);
    let set = &site.json("status")["feeds"][0]["sets"][1];
    assert!(set["snapshot_taken_at"].as_str().unwrap().parse::<DateTime<Utc>>().unwrap() >= cutoff);
    assert_eq!(set["late"], false);
}

#[test]
fn run_catches_up_receives_and_shows_metrics() {
    let site = Site::loaded(Sqlite);
    let source = "\n[[source]]\nname = 'loop'\nlocation = 'outbox'\nsender = 'operator.pub'\n\
                  key = 'recipient.sec'\ndatabase = 'sqlite:copy.db'\nevery = '1s'";
    fs::create_dir(site.path("outbox")).unwrap();
    site.configure_with("metrics_file = 'noonday.prom'", &format!("{METRICS}{source}"));
    let mut service = Service::start(&mut site.command_at("2026-12-14 15:00:00", "run"));
    let port = service.ports()[0];
    service.wait_for("loop: wf261214: loaded");
    service.wait_for("delivered wf261214");
    let metrics = PUBLIC.get(port, "/metrics").body;
    // 2026-12-15T20:00:00Z, by `date +%s`.
    let lines = [
        "noonday_feed_overdue{feed=\"provider\"} 0\n",
        "noonday_feed_deadline_timestamp_seconds{feed=\"provider\"} 1797364800\n",
        "noonday_source_overdue{source=\"loop\"} 0\n",
    ];
    assert!(lines.iter().all(|line| metrics.contains(line)), "{metrics}");
    assert_eq!((PUBLIC.get(port, "/healthz").status, PUBLIC.get(port, "/").status), (200, 404));
    service.signal(Signal::INT);
    service.wait().exits(0);
    let file = fs::read_to_string(site.path("noonday.prom")).unwrap();
    assert!(lines.iter().all(|line| file.contains(line)), "{file}");
}

#[test]
fn run_tells_a_person_of_what_will_not_pass_by_itself() {
    let site = Site::loaded(Sqlite);
    site.configure_with("on_failure = 'echo \"$NOONDAY_STAGE $NOONDAY_NAME\" >> told'", "");
    site.write("outbox", "in the way");
    let _service = Service::start(&mut site.command("run"));
    eventually("the alarm", || {
        fs::read_to_string(site.path("told")).is_ok_and(|told| told == "deliver provider\n")
    });
}

#[test]
fn the_failure_command_gets_its_facts_as_text_and_no_secret() {
    let site = Site::loaded(Sqlite);
    site.configure_with("on_failure = 'env > told'", "recipients = ['$(touch hit).pub']");
    let mut export = site.command("export --log-format json");
    let run = crate::rig::site::Run::of(export.env("NOONDAY_PASSPHRASE", "hush")).exits(2);
    let told = fs::read_to_string(site.path("told")).unwrap();
    for fact in [
        "KIND=feed\n",
        "NAME=provider\n",
        "STAGE=export\n",
        "EXIT_CODE=2\n",
        "OVERDUE=1\n",
        "$(touch hit).pub",
    ] {
        assert!(told.contains(fact), "{told}");
    }
    assert!(!told.contains("hush") && !site.path("hit").exists());
    let event: serde_json::Value = serde_json::from_str(&run.log).unwrap();
    assert_eq!(event["level"], "ERROR");

    fs::remove_file(site.path("told")).unwrap();
    site.configure_with("on_failure = 'env > told'", "");
    site.ok("export");
    assert!(!site.path("told").exists());
}

#[test]
fn a_set_that_deletes_too_much_waits_for_confirmation() {
    let site = Site::invented(3000);
    let delete = |count: u32| {
        site.sql(&format!(
            "DELETE FROM domain WHERE name IN (SELECT name FROM domain LIMIT {count})"
        ))
    };
    site.ok("export --date 2030-01-01");
    delete(999);
    site.ok("export --date 2030-01-02");
    delete(1000);
    site.run("export --date 2030-01-03")
        .exits(1)
        .says("1,000 domains of 2001")
        .says("--confirm-deletions");
    assert_eq!(site.sets(), ["wf300101", "wi300102"]);
    site.ok("export --date 2030-01-03 --confirm-deletions");
    assert_eq!(site.delivered("wi300103").text("count(//del-domain)"), "1000");
}

#[test]
fn check_writes_to_the_destination_and_names_each_thing_that_is_wrong() {
    for engine in ENGINES {
        let (site, sshd) = (Site::new(engine), Sshd::start());
        site.configure(&(sftp("destination", &sshd) + "recipients = ['absent.pub']"));
        let pinned = fs::read(sshd.known_hosts()).unwrap();
        fs::write(sshd.known_hosts(), "").unwrap();
        let run =
            site.run("check").exits(1).says("`noonday import`").says("absent.pub").says("SHA256:");
        assert_eq!(run.out.matches("FAILED").count(), 3, "{}", run.out);

        site.import(&crate::rig::fixture("full.xml"));
        fs::write(sshd.known_hosts(), pinned).unwrap();
        site.configure(&sftp("destination", &sshd));
        site.ok("check").says("a test file was written").says("is free");
        assert!(names(&sshd.folder()).is_empty());
        fs::remove_dir(sshd.folder()).unwrap();
        site.run("check").exits(1).says("destination");
    }
}
