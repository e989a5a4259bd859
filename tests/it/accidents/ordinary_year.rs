//! The guard's other side: a year of ordinary days is never held.

use chrono::{Days, NaiveDate};

use crate::rig::site::Site;

/// What happens to the domains in the table `chosen`, with the share of all domains that it
/// happens to on a day. `{day}` is the day's number.
const EVENTS: [(f64, &str); 12] = [
    // Registrations, each with a contact of its own and in the image of a domain that is there.
    (0.004, "
        INSERT INTO contact (handle, roid, registrar, created_at, email)
        SELECT 'c{day}-' || n, 'C{day}x' || n || '-EX', registrar, '2026-01-01T00:00:00Z', 'new@example.com' FROM chosen JOIN domain USING (name);
        INSERT INTO contact_status (contact, status) SELECT 'c{day}-' || n, 'linked' FROM chosen;
        INSERT INTO contact_postal (contact, form, name, city, country) SELECT 'c{day}-' || n, 'int', 'Desk', 'Arnhem', 'NL' FROM chosen;
        INSERT INTO domain (name, roid, registrant, registrar, created_at, expires_at)
        SELECT 'd{day}-' || n || '.example', 'D{day}x' || n || '-EX', 'c{day}-' || n, registrar, '2026-01-01T00:00:00Z', '2036-01-01T00:00:00Z' FROM chosen JOIN domain USING (name);
        INSERT INTO domain_status (domain, status) SELECT 'd{day}-' || n || '.example', 'ok' FROM chosen;
        INSERT INTO domain_grace (domain, status) SELECT 'd{day}-' || n || '.example', 'addPeriod' FROM chosen;
        INSERT INTO domain_nameserver SELECT 'd{day}-' || n || '.example', position, host, is_attribute FROM chosen JOIN domain_nameserver ON domain = name"),
    (0.004, "DELETE FROM domain WHERE name IN (SELECT name FROM chosen)"),
    (0.003, "UPDATE domain SET expires_at = '2037-01-01T00:00:00Z', updated_at = '2026-01-02T00:00:00Z' WHERE name IN (SELECT name FROM chosen)"),
    (0.002, "INSERT OR IGNORE INTO domain_status (domain, status) SELECT name, column1 FROM chosen, (VALUES ('clientDeleteProhibited'), ('clientTransferProhibited'), ('clientUpdateProhibited'))"),
    (0.002, "DELETE FROM domain_status WHERE domain IN (SELECT name FROM chosen); INSERT INTO domain_status (domain, status) SELECT name, 'ok' FROM chosen"),
    (0.001, "INSERT OR IGNORE INTO domain_status SELECT name, 'serverHold', 'under review', 'en' FROM chosen"),
    (0.001, "INSERT INTO domain_ds (domain, key_tag, algorithm, digest_type, digest) SELECT name, {day}, 13, 2, 'ABCD' FROM chosen"),
    (0.002, "DELETE FROM domain_ds WHERE domain IN (SELECT name FROM chosen)"),
    (0.002, "DELETE FROM domain_contact WHERE domain IN (SELECT name FROM chosen)"),
    (0.001, "INSERT OR IGNORE INTO contact_disclosure SELECT registrant, 'email', 0 FROM chosen JOIN domain USING (name) WHERE registrant IS NOT NULL"),
    (0.001, "DELETE FROM contact_disclosure WHERE contact IN (SELECT registrant FROM chosen JOIN domain USING (name))"),
    (0.002, TRANSIENT),
];

const TRANSIENT: &str = "
    INSERT OR IGNORE INTO domain_status (domain, status) SELECT name, 'pendingTransfer' FROM chosen;
    INSERT OR IGNORE INTO domain_transfer (domain, status, requested_by, requested_at, acted_by, acted_at)
    SELECT name, 'pending', registrar, '2026-01-01T00:00:00Z', registrar, '2026-01-06T00:00:00Z' FROM chosen JOIN domain USING (name);
    INSERT OR IGNORE INTO domain_grace (domain, status) SELECT name, 'autoRenewPeriod' FROM chosen;
    INSERT OR IGNORE INTO domain_detail (domain, locked_at) SELECT name, '2026-01-01T00:00:00Z' FROM chosen";

/// Every transfer and grace period ends at once, and contacts that nothing uses are purged.
const WEEKLY: &str = "
    DELETE FROM domain_transfer; DELETE FROM domain_grace; DELETE FROM contact_transfer;
    UPDATE OR IGNORE domain_status SET status = 'ok' WHERE status LIKE 'pending%';
    DELETE FROM domain_status WHERE status LIKE 'pending%';
    DELETE FROM domain_detail WHERE locked_at = '2026-01-01T00:00:00Z';
    DELETE FROM contact WHERE handle IN (SELECT handle FROM contact EXCEPT SELECT registrant FROM domain
        EXCEPT SELECT contact FROM domain_contact EXCEPT SELECT contact FROM registrar_contact)";

fn is_never_held(domains: u32, seed: u64) {
    let (site, mut random) = (Site::invented(domains), fastrand::Rng::with_seed(seed));
    site.configure(
        "cutoff = '00:00'\nkeep_days = 1\n[[feed]]\nname = 'escrow'\nformat = 'rde'\ntld = 'example'\n\
         recipients = ['recipient.pub']\ndestination = 'outbox'\nkeep_days = 1",
    );
    let mut deleted = 0;
    for day in 0..365 {
        let names = site.sql("SELECT name FROM domain ORDER BY 1");
        let names: Vec<_> = names.lines().collect();
        let mut script =
            "BEGIN; CREATE TEMP TABLE chosen (n INTEGER PRIMARY KEY, name TEXT UNIQUE);".to_owned();
        // Once a month, a registrar moves or renews four domains in ten.
        let bulk = (day % 30 == 3).then_some((0.4, TRANSIENT));
        for (index, (share, sql)) in EVENTS.into_iter().chain(bulk).enumerate() {
            // Something happens to even the smallest TLD every few days, and it keeps its size.
            let pull = match index {
                0 => f64::from(domains) / names.len() as f64,
                1 => (names.len() as f64 - 2.0) / f64::from(domains),
                _ => 1.0,
            };
            let mean = (names.len() as f64 * share + 0.2) * pull;
            let count = (mean * 2.0 * random.f64() + random.f64()) as usize;
            script += "DELETE FROM chosen;";
            for _ in 0..count {
                script += &format!(
                    "INSERT OR IGNORE INTO chosen (name) VALUES ('{}');\n",
                    names[random.usize(..names.len())]
                );
            }
            script += "DELETE FROM chosen WHERE name NOT IN (SELECT name FROM domain);";
            script += &(sql.replace("{day}", &day.to_string()) + ";");
        }
        site.sql(&format!("{script} {}; COMMIT", if day % 7 == 6 { WEEKLY } else { "SELECT 1" }));
        let date = NaiveDate::from_ymd_opt(2025, 12, 1).unwrap() + Days::new(day);
        let report = site.json(&format!("export --date {date}"));
        deleted += report["feeds"][0]["sealed"][0]["deleted"]["domain"].as_u64().unwrap_or(0);
        std::fs::remove_dir_all(site.path("outbox")).unwrap();
    }
    assert!(deleted > u64::from(domains), "only {deleted} domains came and went");
}

#[test]
fn five_domains() {
    is_never_held(5, 1);
}

#[test]
fn three_hundred_domains() {
    is_never_held(300, 2);
}

#[test]
#[ignore = "takes minutes: run it with --release"]
fn fifty_thousand_domains() {
    is_never_held(50_000, 3);
}
