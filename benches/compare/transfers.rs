//! What happens to sealed files: upload, verification and import.

use crate::exports::first_set;
use crate::rig::sshd::Sshd;
use crate::runs::Timed;
use crate::stage::{KEYS, Stage};
use crate::table::Row;
use crate::table::Target::{AtLeast, AtMost, None};

/// The tables that a deposit fills.
const CARRIED: &str = "SELECT tablename FROM pg_tables WHERE schemaname = 'public'
                       AND tablename !~ '^noonday|_detail$|_language$|^(registrar_contact|linked_name|reserved_name)$'";

/// Times `verify` of files that must hold every domain.
fn verified(stage: &Stage, files: &str) -> Timed {
    let run = stage.time(&format!("noonday verify {files} {KEYS} --json"));
    let domains = stage.count(&stage.registry, "domain");
    assert_eq!(run.json()["documents"][0]["objects"]["domain"], domains, "{}", run.output);
    run
}

pub fn verify(stage: &Stage) -> Vec<Row> {
    first_set(stage, &stage.registry, "whois-data");
    let ours = || verified(stage, "state/sets/*/*");
    // Given the DTD, xmllint keeps every ID in a table, and takes many minutes. So it is spared that.
    let last = stage
        .sh("{ gpg -qd state/sets/*/*/wf*.pgp || true; } 2>&- | grep -nm1 '^]>' | cut -d: -f1");
    let script = format!(
        "for part in state/sets/*/*/wf*.pgp; do gpg -qd $part; done | tail -n +{} | xmllint --stream --noout -",
        last.parse::<u32>().unwrap() + 1
    );
    let [ours, theirs] = stage.side_by_side("verify", [&ours, &|| stage.time(&script)]);
    vec![
        Row::times(
            "`verify` of the full set",
            &ours,
            ("`gpg -d`, `xmllint`", &theirs),
            AtMost(1.0),
        ),
        Row::single("– its memory", "MB", ours.megabytes(), None),
    ]
}

/// Needs the RFCs' XML schemas, as the tests do.
pub fn verify_deposit(stage: &Stage) -> Vec<Row> {
    let Ok(schemas) = std::env::var("NOONDAY_CONFORMANCE_DIR") else {
        eprintln!("Skipping `verify` of a deposit: NOONDAY_CONFORMANCE_DIR is not set");
        return Vec::new();
    };
    first_set(stage, &stage.registry, "rde");
    let ours = || verified(stage, "state/sets/*/*/*.ryde");
    let script = format!(
        "cat state/sets/*/*/*.ryde | gpg -qd | tar -xO | xmllint --stream --noout --schema '{schemas}/rde-xsd/all.xsd' -"
    );
    let [ours, theirs] = stage.side_by_side("verify", [&ours, &|| stage.time(&script)]);
    vec![
        Row::times(
            "`verify` of a full deposit",
            &ours,
            ("`gpg -d`, `xmllint --schema`", &theirs),
            AtMost(1.0),
        ),
        Row::single("– its memory", "MB", ours.megabytes(), None),
    ]
}

pub fn import(stage: &Stage) -> Vec<Row> {
    let registry = &stage.registry;
    let tables = stage.sql(registry, CARRIED);
    let rows = |database| {
        tables.lines().map(|table| (table, stage.count(database, table))).collect::<Vec<_>>()
    };
    let expected = rows(registry);
    stage.configure(registry, "", "rde", "");
    stage.sh("noonday export --full --out deposit --plain");
    let chosen: String = tables.lines().map(|table| format!(" -t {table}")).collect();
    stage.sh(&format!("pg_dump -Fc -Z0 -f dump {chosen} {registry}"));
    let copy = &stage.postgres.create_database("copy");
    stage.configure(copy, "", "rde", "");
    let load = |script: &str| {
        stage.sql(copy, "ANALYZE; CHECKPOINT");
        let run = stage.time(script);
        assert_eq!(rows(copy), expected);
        run
    };
    let load_afresh = |script: &str| {
        stage.sql(copy, "SET client_min_messages = warning; DROP SCHEMA public CASCADE");
        stage.sql(copy, "CREATE SCHEMA public");
        load(script)
    };
    let import = "noonday import deposit";
    let restore = format!("pg_restore -1 -d {copy} dump");
    let [theirs, ours, again] = stage.long_side_by_side(
        "import",
        [&|| load_afresh(&restore), &|| load_afresh(import), &|| load(import)],
    );
    stage.sql(registry, "DROP DATABASE copy");
    stage.sh("rm -r deposit dump");
    let restore = ("`pg_restore`", theirs.seconds());
    vec![
        Row::pair("`import` of a full deposit", "s", ours.seconds(), restore, AtMost(2.5)),
        Row::single("– its memory", "MB", ours.megabytes(), AtMost(256.0)),
        Row::pair("– again, over the same data", "s", again.seconds(), restore, None),
    ]
}

pub fn sftp(stage: &Stage) -> Vec<Row> {
    let sshd = Sshd::start();
    let [key, hosts, folder] = [sshd.client_key(), sshd.known_hosts(), sshd.folder()]
        .map(|path| path.display().to_string());
    let size =
        first_set(stage, &stage.registry, "whois-data").json()["feeds"][0]["sealed"][0]["bytes"]
            .as_f64()
            .unwrap();
    let feed =
        format!("destination = '{}'\nssh_key = '{key}'\nknown_hosts = '{hosts}'", sshd.url());
    stage.configure(&stage.registry, "", "whois-data", &feed);
    stage.sh("cp state/ledger.db undelivered.db");
    let upload = |script: &str| {
        stage.sh(&format!("cp undelivered.db state/ledger.db; rm -f {folder}/*; sync"));
        let run = stage.time(script);
        stage.sh(&format!(
            "for file in state/sets/*/*/w*; do cmp $file {folder}/${{file##*/}}; done"
        ));
        run
    };
    // With -f it has the server flush each file to its disk, as noonday does.
    let script = format!(
        "echo put state/sets/*/*/w\\* {folder} | sftp -F none -fqb - -i {key} -o UserKnownHostsFile={hosts} -P {} 127.0.0.1",
        sshd.port()
    );
    let sides = stage.side_by_side("SFTP", [&|| upload("noonday deliver"), &|| upload(&script)]);
    let [ours, theirs] = sides.map(|runs| size / 1e6 / runs.seconds());
    vec![Row::pair("SFTP upload", "MB/s", ours, ("`sftp`", theirs), AtLeast(0.7))]
}
