//! Escrow deposits of the same domains, in one TLD and dealt among many.

use chrono::{Days, Utc};

use crate::rig::sshd::Sshd;
use crate::runs::Timed;
use crate::stage::Stage;
use crate::table::Row;
use crate::table::Target::{AtMost, None};

/// `place` gives the number of a name's TLD, from a `u` that is spread evenly from 0 to 1.
pub fn deal(stage: &Stage, place: &str) -> String {
    eprintln!("Dealing the domains among TLDs");
    let function = format!(
        "CREATE SCHEMA dealt;
         CREATE FUNCTION dealt.place(u float8) RETURNS int LANGUAGE sql IMMUTABLE AS 'SELECT floor({place})::int';"
    );
    stage.sql(&stage.registry, &(function + include_str!("tlds.sql")));
    format!("{}?options=-csearch_path%3Ddealt,public", stage.registry)
}

/// The deposits of a kind in a folder, and the domains in them, as GnuPG opens them.
fn found(stage: &Stage, folder: &str, kind: &str) -> String {
    stage.sh(&format!(
        "for file in {folder}/*_{kind}_*.ryde; do gpg -qd $file | tar -xO; done \
         | grep -E '^<rde(:deposit|Domain:domain)[ >]' \
         | awk '/^<rde:/{{n++; next}} {{d++}} END {{print n + 0, d + 0}}'"
    ))
}

/// The first day of a feed for each TLD, delivered to `folder`.
fn first_day(stage: &Stage, database: &str, feed: &str, folder: &str) -> Timed {
    stage.configure(database, "", "rde", &format!("tlds = 'all'\n{feed}"));
    stage.sh(&format!("rm -rf state {folder}/*; sync"));
    let run = stage.time("noonday export --json");
    let [tlds, domains] = ["zone", "domain"].map(|relation| stage.count(database, relation));
    assert_eq!(found(stage, folder, "full"), format!("{tlds} {domains}"));
    run
}

pub fn even(stage: &Stage) -> Vec<Row> {
    let dealt = &deal(stage, "100 * u");
    let day = |database| first_day(stage, database, "", "outbox");
    let [many, one] = stage.side_by_side("100 TLDs", [&|| day(dealt), &|| day(&stage.registry)]);
    stage.sql(&stage.registry, "DROP SCHEMA dealt CASCADE");
    stage.sh("rm -r outbox");
    vec![
        Row::times("Deposits of 100 even TLDs", &many, ("one TLD", &one), AtMost(2.0)),
        Row::single("– their memory", "MB", many.megabytes(), None),
    ]
}

pub fn skewed(stage: &Stage) -> Vec<Row> {
    // The largest TLD has half of the domains, and the smallest one in five thousand.
    let dealt = &deal(stage, "power(301, u * u * u)");
    let sshd = Sshd::start();
    let [key, hosts, folder] = [sshd.client_key(), sshd.known_hosts(), sshd.folder()]
        .map(|path| path.display().to_string());
    let today = Utc::now().date_naive();
    let feed = format!(
        "destination = '{}'\nssh_key = '{key}'\nknown_hosts = '{hosts}'\nfull_on = '{}'",
        sshd.url(),
        today.format("%A").to_string().to_lowercase()
    );
    let day = |database| first_day(stage, database, &feed, &folder);
    let next_day = || {
        let changed = stage.sql(
            dealt,
            "WITH d AS (UPDATE domain SET expires_at = expires_at + '1 day'
                        WHERE abs(hashtext(roid)) % 100 = 0 RETURNING 1) SELECT count(*) FROM d;
             VACUUM domain",
        );
        let run = stage.time(&format!("noonday export --json --date {}", today + Days::new(1)));
        assert_eq!(
            found(stage, &folder, "diff"),
            format!("{} {changed}", stage.count(dealt, "zone"))
        );
        run
    };
    let [one, many, next] =
        stage.side_by_side("300 TLDs", [&|| day(&stage.registry), &|| day(dealt), &next_day]);
    stage.sql(&stage.registry, "DROP SCHEMA dealt CASCADE");
    vec![
        Row::times("Deposits of 300 skewed TLDs, by SFTP", &many, ("one TLD", &one), AtMost(2.5)),
        Row::single("– their memory", "MB", many.megabytes().max(next.megabytes()), AtMost(384.0)),
        Row::times("– the next day's, 1% changed", &next, ("full", &many), AtMost(1.0)),
    ]
}
