//! From the database to sealed files. Each is opened with GnuPG, and its objects counted.

use std::cell::Cell;

use chrono::{Days, NaiveDate};

use crate::rig::mariadb::Mariadb;
use crate::runs::Timed;
use crate::stage::Stage;
use crate::table::Row;
use crate::table::Target::{AtLeast, AtMost, None};

/// Later than the invented data, and so ahead of its cut-off, which only earns a warning.
const SUNDAY: NaiveDate = NaiveDate::from_ymd_opt(2090, 1, 1).unwrap();

const GPG: &str = "gpg --batch --yes --trust-model always -se -u Registry -r Recipient";

/// How many domains and contacts a set must have, by SQL.
fn expected(stage: &Stage, database: &str) -> String {
    let contacts = "(SELECT registrant FROM domain UNION SELECT contact FROM domain_contact
                     WHERE role <> 'billing' UNION SELECT contact FROM registrar_contact) used";
    format!("{} {}", stage.count(database, "domain"), stage.count(database, contacts))
}

/// The domains and contacts in the sealed files, less the contacts that stand for registrars.
fn found(stage: &Stage, files: &str) -> String {
    stage.sh(&format!(
        r#"for part in {files}; do gpg -qd "$part"; done |
           awk '/^<domain /{{d++}} /^<contact contact-id="C-/{{c++}} END {{print d + 0, c + 0}}'"#
    ))
}

/// The first run of a feed, which issues a full set and leaves it in `state`.
pub fn first_set(stage: &Stage, database: &str, format: &str) -> Timed {
    stage.configure(database, "", format, "");
    stage.sh("rm -rf state");
    stage.time("noonday export --no-deliver --json")
}

fn full_set(stage: &Stage, database: &str, expected: &str) -> Timed {
    let run = first_set(stage, database, "whois-data");
    assert_eq!(found(stage, "state/sets/*/*/wf*.pgp"), expected);
    run
}

pub fn full(stage: &Stage) -> Vec<Row> {
    let registry = &stage.registry;
    let expected = &expected(stage, registry);
    std::fs::write(stage.path("baseline.sql"), include_str!("baseline.sql")).unwrap();
    let baseline = || {
        let run = stage.time(&format!(
            "psql -XqAt -v ON_ERROR_STOP=1 -f baseline.sql {registry} | tee >(md5sum > baseline.MD5) |
             {GPG} -z 2 -o baseline.pgp"
        ));
        assert_eq!(found(stage, "baseline.pgp"), *expected);
        run
    };
    let [ours, theirs] =
        stage.side_by_side("the full set", [&|| full_set(stage, registry, expected), &baseline]);
    let megabytes = |script: &str| stage.sh(script).parse::<f64>().unwrap() / 1e6;
    let xml = megabytes("gpg -qd baseline.pgp | wc -c");
    let size = megabytes(&format!("gpg -qd state/sets/*/*/wf*.pgp | {GPG} | wc -c"));
    vec![
        Row::times("Full set", &ours, ("baseline", &theirs), AtMost(1.0 / 3.0)),
        Row::pair("– its XML", "MB", ours.sealed("xml_bytes") / 1e6, ("baseline", xml), None),
        Row::pair(
            "– its sealed files",
            "MB",
            ours.sealed("bytes") / 1e6,
            ("stock GnuPG", size),
            AtMost(1.2),
        ),
        Row::single("– its memory", "MB", ours.megabytes(), AtMost(256.0)),
        Row::single(
            "– its open transaction",
            "s",
            ours.sealed("snapshot_milliseconds") / 1e3,
            None,
        ),
        Row::single("– its snapshot file", "MB", megabytes("cat state/snapshots/* | wc -c"), None),
        Row::single(
            "– its fingerprints",
            "MB",
            megabytes("cat state/fingerprints/*/* | wc -c"),
            None,
        ),
    ]
}

pub fn incremental(stage: &Stage) -> Vec<Row> {
    let registry = &stage.registry;
    let expected = &expected(stage, registry);
    let week = Cell::new(0_u64);
    let export = |day| {
        let day = SUNDAY + Days::new(7 * week.get() + day);
        stage.time(&format!("noonday export --no-deliver --json --date {day}"))
    };
    let full = || {
        week.set(week.get() + 1);
        stage.configure(registry, "", "whois-data", "");
        stage.sh("rm -rf state");
        let run = export(0);
        assert_eq!(found(stage, "state/sets/*/*/wf*.pgp"), *expected);
        run
    };
    let after_changes = |day: u64| {
        let changed = stage.sql(
            registry,
            &format!(
                "WITH d AS (UPDATE domain SET expires_at = expires_at + '1 day'
                            WHERE abs(hashtext(name)) % 100 = {day} RETURNING registrant),
                      c AS (UPDATE contact SET email = 'x' || email FROM d WHERE handle = registrant RETURNING 1)
                 SELECT (SELECT count(*) FROM d) || ' ' || count(*) FROM c;
                 VACUUM domain, contact"
            ),
        );
        let run = export(day);
        let folder = run.json()["feeds"][0]["sealed"][0]["folder"].as_str().unwrap().to_owned();
        assert_eq!(found(stage, &format!("{folder}/wi*.pgp")), changed);
        // A Sunday has a full set too.
        if day.is_multiple_of(7) {
            assert_eq!(found(stage, &format!("{folder}/wf*.pgp")), *expected);
        }
        run
    };
    let [full, monday, sunday] =
        stage.side_by_side("incremental sets", [&full, &|| after_changes(1), &|| after_changes(7)]);
    let full = ("full set", &full);
    vec![
        Row::times("Incremental set, 1% changed", &monday, full, AtMost(0.6)),
        Row::times("Both sets on a Sunday", &sunday, full, AtMost(1.2)),
    ]
}

pub fn rde(stage: &Stage) -> Vec<Row> {
    let registry = &stage.registry;
    let expected = &expected(stage, registry);
    let all = format!("{} {}", stage.count(registry, "domain"), stage.count(registry, "contact"));
    let deposit = || {
        let run = first_set(stage, registry, "rde");
        let count = "cat state/sets/*/*/*.ryde | gpg -qd | tar -xO |
                     awk '/^<rdeDomain:domain>/{d++} /^<rdeContact:contact>/{c++} END {print d, c}'";
        assert_eq!(stage.sh(count), all);
        run
    };
    let [set, deposit] =
        stage.side_by_side("the deposit", [&|| full_set(stage, registry, expected), &deposit]);
    let [set_rate, rate] =
        [&set, &deposit].map(|runs| runs.sealed("xml_bytes") / 1e6 / runs.seconds());
    vec![
        Row::pair("Full RDE deposit", "MB/s of XML", rate, ("full set", set_rate), AtLeast(1.0)),
        Row::single("– its time", "s", deposit.seconds(), None),
        Row::single("– its sealed files", "MB", deposit.sealed("bytes") / 1e6, None),
        Row::single("– its memory", "MB", deposit.megabytes(), None),
    ]
}

pub fn sqlite(stage: &Stage) -> Vec<Row> {
    eprintln!("Inventing the same registry in SQLite");
    stage.sh(&format!(
        "noonday demo lite --domains {} && rm -r lite/state lite/outbox",
        stage.domains
    ));
    let expected = &expected(stage, &stage.registry);
    let lite = || full_set(stage, "sqlite:lite/registry.db", expected);
    lite();
    stage.sh("for part in state/sets/*/*/wf*.pgp; do gpg -qd $part; done > lite/set.xml");
    let sealing = || {
        let run = stage.time(&format!("{GPG} -o lite/set.pgp lite/set.xml"));
        assert_eq!(found(stage, "lite/set.pgp"), *expected);
        run
    };
    let [lite, sealing] = stage.side_by_side("SQLite", [&lite, &sealing]);
    stage.sh("rm -r lite");
    vec![Row::times(
        "Full set from SQLite",
        &lite,
        ("`gpg -se` alone", &sealing),
        AtMost(1.0 / 1.1),
    )]
}

pub fn mariadb(stage: &Stage) -> Vec<Row> {
    eprintln!("Inventing the same registry in MariaDB");
    let server = Mariadb::start(&["--innodb-buffer-pool-size=3G", "--innodb-log-file-size=1G"]);
    stage.sh(&format!("noonday demo lite --domains {}", stage.domains));
    server.copy(&stage.path("lite/registry.db"));
    stage.sh("rm -r lite");
    let expected = &expected(stage, &stage.registry);
    let [mariadb, postgres] = stage.side_by_side(
        "MariaDB",
        [&|| full_set(stage, &server.url(), expected), &|| {
            full_set(stage, &stage.registry, expected)
        }],
    );

    vec![
        Row::times("Full set from MariaDB", &mariadb, ("PostgreSQL", &postgres), AtMost(1.5)),
        Row::single("– its memory", "MB", mariadb.megabytes(), AtMost(256.0)),
        Row::single(
            "– its open transaction",
            "s",
            mariadb.sealed("snapshot_milliseconds") / 1e3,
            None,
        ),
    ]
}

pub fn tenfold(stage: &Stage) -> Vec<Row> {
    eprintln!("Copying each domain and contact ten times");
    stage.sql(&stage.registry, include_str!("tenfold.sql"));
    let large = &format!("{}?options=-csearch_path%3Dtenfold,public", stage.registry);
    let [few, many] = [&stage.registry, large].map(|database| expected(stage, database));
    let [many, few] = stage.long_side_by_side(
        "ten times the domains",
        [&|| full_set(stage, large, &many), &|| full_set(stage, &stage.registry, &few)],
    );
    stage.sql(&stage.registry, "DROP SCHEMA tenfold CASCADE");
    vec![
        Row::pair(
            "Full set of ten times the domains",
            "s",
            many.seconds(),
            ("full set", few.seconds()),
            AtMost(12.0),
        ),
        Row::single("– its memory", "MB", many.megabytes(), AtMost(768.0)),
        Row::single(
            "– its open transaction",
            "s",
            many.sealed("snapshot_milliseconds") / 1e3,
            None,
        ),
    ]
}
