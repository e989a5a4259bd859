//! Whatever `export` writes, `verify` and `import` read. What it leaves out for that, it reports.

use std::fs;

use fastrand::Rng;

use crate::rig::registry::Engine::Sqlite;
use crate::rig::registry::Registry;
use crate::rig::site::{Run, Site};

const FORMATS: [&str; 2] = ["rde", "whois-data"];
const MIB: usize = 1 << 20;

/// SQL for a text repeated so many times.
fn repeated(text: &str, times: usize) -> String {
    format!("replace(hex(zeroblob({times})), '00', '{text}')")
}

/// SQL for the numbers from 1 to `count`, as the column `value`.
fn numbers(count: usize) -> String {
    format!("generate_series(1, {count})")
}

fn add_name_servers(domain: &str, count: usize) -> String {
    format!(
        "INSERT OR IGNORE INTO domain_nameserver SELECT '{domain}', 10 + value, 'ns' || value || '.example.org', 1 FROM {}",
        numbers(count)
    )
}

fn add_registrar_contacts(count: usize, handle: &str) -> String {
    format!(
        "INSERT OR IGNORE INTO contact (handle, roid, registrar) SELECT {handle} || value, 'S' || value || '-EX', 'acme' FROM {0};
         INSERT OR IGNORE INTO registrar_contact SELECT 'acme', {handle} || value, 'tech' FROM {0}",
        numbers(count)
    )
}

/// Exports a full document, has it verified, and loads it into a new copy. Gives the export's run.
#[track_caller]
fn round_trip(site: &Site, format: &str) -> (Run, Registry) {
    site.configure(&format!("format = '{format}'"));
    let _ = fs::remove_dir_all(site.path("out"));
    let _ = fs::remove_file(site.path("copy.db"));
    let export = site.ok("export --full --plain --out out --date 2026-12-14");
    let report = site.run("verify out --json").json();
    let findings = report["documents"][0]["findings"].as_array();
    let findings = findings.unwrap_or_else(|| panic!("{report}"));
    let error = report["documents"][0]["error"].as_str();
    assert!(
        error.is_none_or(|error| error.starts_with("it has ") && error.contains(" finding")),
        "{report}"
    );
    let is_malformed =
        |group: &&serde_json::Value| group["id"] == "rde-04" || group["rule"] == "syntax";
    assert_eq!(findings.iter().find(is_malformed), None);
    site.recipient("copy", "");
    site.ok("--config copy.toml import out");
    let copy = Registry::Sqlite(site.path("copy.db"));
    assert_eq!(copy.sql("SELECT count(*) FROM domain"), "3");
    (export, copy)
}

#[test]
fn what_real_data_can_reach_arrives_whole() {
    let site = Site::loaded(Sqlite);
    site.sql(&add_name_servers("beta.example", 299));
    site.sql(&add_registrar_contacts(2000, "'staff-'"));
    site.sql(&format!("UPDATE contact SET email = {} WHERE handle = 'tech-2'", repeated("a", MIB)));
    for format in FORMATS {
        let (_, copy) = round_trip(&site, format);
        assert_eq!(
            copy.sql("SELECT count(*) FROM domain_nameserver WHERE domain = 'beta.example'"),
            "300"
        );
        assert_eq!(copy.sql("SELECT max(length(email)) FROM contact"), MIB.to_string());
        if format == "whois-data" {
            assert_eq!(
                copy.sql("SELECT count(*) FROM registrar_contact WHERE role = 'tech'"),
                "2000"
            );
        }
    }
}

#[test]
fn what_is_beyond_a_limit_is_left_out_and_its_object_is_named() {
    let site = Site::loaded(Sqlite);
    site.sql(&add_name_servers("beta.example", 1100));
    site.sql(&format!(
        "UPDATE contact SET email = {} WHERE handle = 'tech-2'; UPDATE registrar SET url = {} WHERE handle = 'acme'",
        repeated("a", MIB + 1),
        repeated("a", 17 * MIB)
    ));
    for format in FORMATS {
        let (export, copy) = round_trip(&site, format);
        export
            .says("domain beta.example: it has more rows of domain_nameserver")
            .says("contact tech-2: a value of contact.email is larger than the limit of 1 MiB")
            .says("registrar acme: a value of registrar.url is larger than the limit of 1 MiB");
        let servers = "SELECT count(*), sum(host IN ('ns.beta.example', 'ns1023.example.org'))
                       FROM domain_nameserver WHERE domain = 'beta.example'";
        assert_eq!(copy.sql(servers), "1024|2");
        assert_eq!(
            copy.sql("SELECT name, url FROM registrar WHERE handle = 'acme'"),
            "Acme Names|"
        );
    }
    site.configure("strict = true");
    site.run("export --date 2026-12-14").exits(1).says("strict is set");
}

#[test]
fn a_huge_row_in_a_tld_with_no_feed_troubles_no_other() {
    let site = Site::loaded(Sqlite);
    site.sql(&format!(
        "INSERT INTO contact (handle, registrar, email) VALUES ('theirs', 'acme', {0});
         INSERT INTO domain (name, roid, registrar, registrant, unicode_name) VALUES ('a.test', 'D1-T', 'acme', 'theirs', {0})",
        repeated("a", 33 * MIB)
    ));
    site.configure("strict = true");
    site.ok("export --date 2026-12-14");
    assert_eq!(site.delivered("wf261214").text("count(//domain)"), "3");
}

#[test]
fn a_set_that_compresses_very_well_is_within_the_limit_on_expansion() {
    let site = Site::loaded(Sqlite);
    site.sql(&add_registrar_contacts(150, "'staff-'"));
    site.sql(&format!(
        "ALTER TABLE contact RENAME TO own; CREATE TABLE filler AS SELECT {} AS text;
         CREATE VIEW contact AS SELECT handle, registrar, text AS email FROM own, filler",
        repeated("a", MIB)
    ));
    site.ok("export --date 2026-12-14");
    site.ok("verify outbox --key recipient.sec --sender operator.pub");
    assert!(site.gpg.decrypt(&site.path("outbox/wf261214.pgp")).len() > 150 * MIB);
}

/// Fills a column or a list to about one of the limits of docs/limits.md.
fn enlarge(random: &mut Rng, kind: usize) -> String {
    // XML spells these in one, six, three and five bytes. An identifier spells some in seven.
    let unit = random.choice(["a", "\"", "\u{1}", "&"]).unwrap();
    let length = random.choice([MIB / 6, MIB / 3 + 1, MIB, MIB + 1]).unwrap();
    let text = repeated(unit, length);
    let address = "'2001:db8::' || printf('%x:%x', value / 65536, value % 65536)";
    match kind {
        0 => format!(
            "UPDATE contact SET email = {text}, phone_extension = {text}, fax_extension = {text} WHERE handle = 'holder-1'"
        ),
        1 => format!(
            "UPDATE contact_postal SET street1 = {text}, street2 = {text}, city = {text} WHERE contact = 'tech-2'"
        ),
        2 => format!(
            "UPDATE domain_status SET reason = {text} WHERE domain = 'alpha.example'; UPDATE domain_grace SET reason = {text}"
        ),
        3 => format!(
            "UPDATE registrar SET name = {text}, status = {text}, email = {text} WHERE handle = 'zenith'"
        ),
        4 => format!(
            "UPDATE host SET roid = {text} WHERE name = 'ns.example.net'; UPDATE domain SET roid = {text} WHERE name = 'beta.example'"
        ),
        5 => format!(
            "UPDATE contact SET handle = {text} WHERE handle = 'tech-2'; UPDATE domain_contact SET contact = {text} WHERE role = 'tech'"
        ),
        6 => format!(
            "UPDATE epp_parameter SET description = {text} WHERE value = 'ours'; UPDATE idn_table SET url = {text}"
        ),
        7 => add_name_servers("alpha.example", random.usize(1020..1030)),
        8 => add_registrar_contacts(random.usize(1000..1400), &repeated("s", 900)),
        9 => format!(
            "INSERT INTO host_address SELECT 'ns.example.net', {address} FROM {}",
            numbers(random.usize(50_000..50_010))
        ),
        10 => format!(
            "INSERT INTO domain_ds SELECT 'alpha.example', value, 13, 200, 'AB', 257, 3, 13, 'AQID' FROM {}",
            numbers(random.usize(10_000..10_010))
        ),
        _ => format!(
            "INSERT INTO escrow_policy SELECT 'example', '//rde:deposit', 'e' || value FROM {}",
            numbers(random.usize(1000..1003))
        ),
    }
}

#[test]
fn any_registry_near_the_limits_gives_documents_that_can_be_read() {
    let mut random = Rng::with_seed(4);
    let mut kinds: Vec<usize> = (0..12).collect();
    random.shuffle(&mut kinds);
    for some in kinds.chunks(3) {
        let site = Site::loaded(Sqlite);
        for kind in some {
            site.sql(&enlarge(&mut random, *kind));
        }
        for format in FORMATS {
            round_trip(&site, format);
        }
    }
}
