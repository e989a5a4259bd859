//! All or nothing: whatever cuts a run short, the next one ends in the data of an undisturbed run,
//! and nobody sees a bad set that looks complete.

use std::fs;
use std::process::Command;

use chrono::NaiveDate;
use fastrand::Rng;

use crate::rig::churn::Churn;
use crate::rig::killer::Killer;
use crate::rig::postgres::SLEEPERS;
use crate::rig::registry::{Engine, Registry};
use crate::rig::service::Service;
use crate::rig::set::Set;
use crate::rig::site::{Run, Site, sftp};
use crate::rig::sshd::Sshd;
use crate::rig::{eventually, names, sh};

/// Checks with md5sum every set of a folder whose last manifest is there.
const OBSERVE: &str = "for last in *.pgp.MD5; do [ ! -e $last ] ||
    { md5sum --quiet --strict -c $last && test -s ${last%.pgp.MD5}.MD5 -a -s ${last%.pgp.MD5}.MD5.sig; } || exit 1; done";

/// More changes to files than any of these runs makes. It is not measured, since threads race and
/// the count varies by a few, which would change every point.
const MOST_CHANGES: u32 = 512;

/// Kills a command at ever later points, until it finishes first, and says how often it was killed.
/// The points come from `random` alone, and as many are drawn whatever happens.
fn kill_repeatedly(killer: &Killer, arguments: &str, random: &mut Rng, check: impl Fn()) -> u32 {
    let mut points: Vec<_> = (0..12).map(|_| random.u32(1..=MOST_CHANGES)).collect();
    points.sort_unstable();
    println!("{arguments}: to be killed at the changes {points:?}");
    let mut kills = 0;
    for point in points {
        if !killer.kill_at(arguments, point) {
            break;
        }
        kills += 1;
        check();
    }
    kills
}

#[test]
fn export_and_receive_killed_at_fifty_points_each_end_in_the_undisturbed_data() {
    let seed = std::env::var("NOONDAY_KILL_SEED").map_or(3, |seed| seed.parse().unwrap());
    let site = Site::loaded(Engine::Sqlite);
    let killer = Killer::new(&site);
    let mut churn = Churn::new(seed);
    let mut random = Rng::with_seed(seed);
    site.configure("part_size = '4 kB'");
    let config = fs::read_to_string(site.path("noonday.toml")).unwrap();
    site.write(
        "twin.toml",
        format!("state_dir = 'twin-state'\n{}", config.replace("'outbox'", "'twin-outbox'")),
    );
    let receive = site.recipient("shaken", "");
    let calm = site.recipient("calm", "location = 'twin-outbox'");
    fs::create_dir(site.path("outbox")).unwrap();
    let observe = || {
        sh(&site.path("outbox"), OBSERVE);
    };
    let mut exports = 0;
    let mut receives = 0;
    for day in NaiveDate::from_ymd_opt(2026, 12, 1).unwrap().iter_days().take(200) {
        for redo in ["", "--redo"].into_iter().take(random.usize(1..3)) {
            site.sql(&churn.changes(3));
            let export = format!("export --date {day} {redo}");
            assert!(killer.count_changes(&format!("--config twin.toml {export}")) < MOST_CHANGES);
            exports += kill_repeatedly(&killer, &export, &mut random, observe);
            site.ok(&export);
            assert!(killer.count_changes(&calm) < MOST_CHANGES);
            receives += kill_repeatedly(&killer, &receive, &mut random, || {});
            site.ok(&receive);
            assert_eq!(site.received("shaken"), site.received("calm"), "{day}");
        }
        if exports >= 50 && receives >= 50 {
            break;
        }
    }
    assert!(exports >= 50 && receives >= 50, "only {exports} and {receives} kills");
    site.ok("verify outbox --key recipient.sec --sender operator.pub");
}

/// Runs a command again and again on a disk that starts too small and grows, until it succeeds.
/// The disk is a file system of its own or, where we may not mount one, a limit on file size.
fn on_a_growing_disk(site: &Site, arguments: &str, step: u32) {
    let can_mount = Command::new("unshare")
        .args(["-rm", "mount", "-t", "tmpfs", "none"])
        .arg(site.folder())
        .output();
    let (shell, prepare, limit) = if can_mount.is_ok_and(|output| output.status.success()) {
        ("unshare -rm bash", "mount -t tmpfs none disk", "mount -o remount,size=${size}k none disk")
    } else {
        ("bash", "trap '' XFSZ", "ulimit -f $size")
    };
    let program = env!("CARGO_BIN_EXE_noonday");
    let script = format!(
        "mkdir disk; {prepare}
         for size in $(seq {step} {step} 20000); do
             ({limit}; '{program}' {arguments}) 2>&1 | cat; code=${{PIPESTATUS[0]}}
             echo exit $code
             [ ! -d disk/outbox ] || (cd disk/outbox; {OBSERVE}) || exit 1
             [ $code != 0 ] || {{ cp -r disk after; exit; }}
         done; exit 1"
    );
    site.write("grow", script);
    let log = sh(site.folder(), &format!("{shell} grow; rm -r disk; mv after disk"));
    assert!(log.matches("exit 1\n").count() >= 3 && !log.contains("exit 101"), "{log}");
    assert!(
        log.contains("No space left") || log.contains("full") || log.contains("too large"),
        "{log}"
    );
}

#[test]
fn a_full_disk_fails_the_run_and_the_next_one_finishes_it() {
    let site = Site::invented(600);
    site.configure_with("state_dir = 'disk/state'", "destination = 'disk/outbox'");
    on_a_growing_disk(&site, "export --date 2026-12-20", 24);
    fs::rename(site.path("disk/outbox"), site.path("outbox")).unwrap();
    assert_eq!(site.delivered("wf261220").objects, site.current().objects);

    fs::remove_dir_all(site.path("disk")).unwrap();
    site.ok(&site.recipient("calm", ""));
    let receive = site.recipient("cramped", "");
    let config = fs::read_to_string(site.path("cramped.toml")).unwrap();
    site.write("cramped.toml", config.replace("cramped", "disk/cramped"));
    on_a_growing_disk(&site, &receive, 200);
    assert_eq!(site.received("disk/cramped"), site.received("calm"));
}

#[test]
fn an_upload_that_is_killed_or_stalled_is_finished_by_the_next_run() {
    let (site, mut sshd) = (Site::invented(600), Sshd::start());
    site.configure(&(sftp("destination", &sshd) + "part_size = '2 kB'\ntimeout = '3s'"));
    site.ok("export --date 2026-12-20 --no-deliver");
    for stall in [false, true] {
        let before = names(&sshd.folder()).len();
        let delivery = Service::start(&mut site.command("deliver"));
        eventually("the upload to begin", || names(&sshd.folder()).len() > before + 2);
        if stall {
            sshd.freeze();
        } else {
            sshd.kill();
        }
        delivery.wait().exits(75).says("cannot deliver wf261220");
        assert!(!names(&sshd.folder()).contains(&"wf261220.pgp.MD5".to_owned()));
        sshd.restart();
    }
    // A server that accepts the connection and never speaks.
    sshd.freeze();
    site.run("deliver").exits(75).says("handshake");
    let receive = site.recipient("provider", &(sftp("location", &sshd) + "timeout = '3s'"));
    site.run(&receive).exits(75).says("handshake");
    sshd.restart();
    site.run(&receive).exits(75).says("wf261220 is not complete");
    site.ok("deliver");
    sh(&sshd.folder(), OBSERVE);
    site.ok(&receive);
    site.configure("");
    site.ok("export --full --plain --out current --date 2026-12-20");
    site.recipient("calm", "");
    site.ok("--config calm.toml import current");
    assert_eq!(site.received("provider"), site.received("calm"));
}

#[test]
fn a_database_that_stops_or_falls_silent_during_the_snapshot_costs_only_a_retry() {
    let mut site = Site::loaded(Engine::Postgres);
    let truth = site.current();
    site.sql("ALTER TABLE domain_glue RENAME TO kept; CREATE VIEW domain_glue AS SELECT kept.* FROM kept, pg_sleep(60)");
    let export = Service::start(&mut site.command("export --date 2026-12-14"));
    eventually("the snapshot", || site.sql(SLEEPERS) == "1");
    site.run("export --date 2026-12-14").exits(75).says("another run holds the lock");
    site.registry.server().stop();
    export.wait().exits(75).says("cannot read domain_glue");
    site.registry.server().restart();
    site.configure_with("database_timeout = '1s'", "");
    site.run("export --date 2026-12-14").exits(75).says("database_timeout");
    assert!(site.outbox().is_empty());

    site.registry.server().restart();
    site.sql("DROP VIEW domain_glue; ALTER TABLE kept RENAME TO domain_glue");
    site.configure("");
    site.ok("export --date 2026-12-14");
    assert_eq!(site.delivered("wf261214").objects, truth.objects);
}

#[test]
fn runs_at_once_do_no_harm() {
    let (site, mut churn) = (Site::loaded(Engine::Sqlite), Churn::new(9));
    let receive = site.recipient("provider", "");
    let together = |arguments: &str| {
        let services = [(); 3].map(|()| Service::start(&mut site.command(arguments)));
        let runs: [Run; 3] = services.map(Service::wait);
        assert!(
            runs.iter().all(|run| matches!(run.code, Some(0 | 75))),
            "{:?}",
            runs.map(|run| run.log)
        );
        site.ok(arguments);
    };
    let mut replayed: Option<Set> = None;
    for day in 14..18 {
        site.sql(&churn.changes(3));
        together(&format!("export --date 2026-12-{day}"));
        together(&receive);
        match &mut replayed {
            Some(set) => set.apply(&site.delivered(&format!("wi2612{day}"))),
            None => replayed = Some(site.delivered("wf261214")),
        }
    }
    assert_eq!(replayed.unwrap().objects, site.current().objects);
    assert_eq!(
        site.at("2026-12-17 13:00:00", "status --json").json()["feeds"][0]["sets"]
            .as_array()
            .unwrap()
            .len(),
        4
    );
    let count = "SELECT count(*) FROM domain";
    assert_eq!(Registry::Sqlite(site.path("provider.db")).sql(count), site.sql(count));
}

#[test]
fn runs_that_create_the_ledger_at_once_share_it() {
    let site = Site::loaded(Engine::Sqlite);
    for _ in 0..10 {
        let both = ["deliver", "export --no-deliver"]
            .map(|arguments| Service::start(&mut site.command(arguments)));
        for service in both {
            service.wait().exits(0);
        }
        site.ok("deliver");
        assert_eq!(site.sets().len(), 1);
        sh(site.folder(), "rm -r state outbox");
    }
}
