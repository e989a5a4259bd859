//! Seeded changes to the registry of `full.xml`, in raw SQL that never touches `updated_at`.

use std::collections::BTreeSet;

/// How many kinds of change there are.
pub const CHANGES: usize = 12;

pub struct Churn {
    random: fastrand::Rng,
    serial: u32,
    pub used: BTreeSet<usize>,
}

impl Churn {
    pub fn new(seed: u64) -> Self {
        Self { random: fastrand::Rng::with_seed(seed), serial: 100, used: BTreeSet::new() }
    }

    /// One transaction. Names and values come from small pools, so that they go and come back.
    pub fn changes(&mut self, count: usize) -> String {
        let changes: String = (0..count).map(|_| self.change() + ";\n").collect();
        format!("BEGIN;\n{changes}COMMIT")
    }

    /// A subquery for one key of a table, or NULL if it has too few rows.
    fn pick(&mut self, key: &str, table: &str) -> String {
        let at = self.random.u32(..1000);
        format!(
            "(SELECT {key} FROM (SELECT {key}, row_number() OVER (ORDER BY {key}) AS place, count(*) OVER () AS total \
             FROM {table}) numbered WHERE place = {at} % total + 1)"
        )
    }

    fn change(&mut self) -> String {
        self.serial += 1;
        let serial = self.serial;
        let few = self.random.u8(..4);
        let kind = self.random.usize(..CHANGES);
        self.used.insert(kind);
        let domain = self.pick("name", "domain");
        let host = self.pick("name", "host");
        let contact = self.pick("handle", "contact");
        let registrar = self.pick("handle", "registrar");
        let made = "'2026-01-01T00:00:00Z'";
        match kind {
            // A registration. If the name was there, it is deleted and registered again.
            0..=2 => format!(
                "DELETE FROM domain WHERE name = 'name{few}.example';
                 INSERT INTO domain (name, roid, registrant, registrar, created_by, created_at, expires_at)
                 VALUES ('name{few}.example', 'D{serial}-EX', {contact}, {registrar}, 'acme', {made}, '2036-01-01T00:00:00Z');
                 INSERT INTO domain_status (domain, status) VALUES ('name{few}.example', 'ok');
                 INSERT INTO domain_nameserver (domain, position, host) VALUES ('name{few}.example', 0, {host})"
            ),
            3 => format!("DELETE FROM domain WHERE name = {domain} AND name <> 'alpha.example'"),
            4 => format!("UPDATE domain SET expires_at = '204{few}-01-01T00:00:00Z' WHERE name = {domain}"),
            5 => format!("UPDATE contact SET email = 'box{few}@example.com' WHERE handle = {contact}"),
            // A host is renamed, and keeps its ROID.
            6 => format!(
                "UPDATE domain_nameserver SET host = 'ns{serial}.example.net' WHERE host = {host};
                 UPDATE host SET name = 'ns{serial}.example.net' WHERE name = {host}"
            ),
            // A contact that no domain uses.
            7 => format!(
                "INSERT INTO contact (handle, roid, registrar, created_by, created_at, email)
                 VALUES ('{serial}', 'C{serial}-EX', {registrar}, 'acme', {made}, 'new@example.com');
                 INSERT INTO contact_status (contact, status) VALUES ('{serial}', 'ok');
                 INSERT INTO contact_postal (contact, form, name, city, country)
                 VALUES ('{serial}', 'int', 'Desk {serial}', 'Arnhem', 'NL')"
            ),
            // Contacts enter and leave use, and do not change themselves.
            8 => format!(
                "DELETE FROM domain_contact WHERE domain = {domain};
                 UPDATE domain SET registrant = {contact} WHERE name = {domain}"
            ),
            9 => format!(
                "INSERT INTO host (name, roid, registrar, created_by, created_at)
                 VALUES ('ns{serial}.example.org', 'H{serial}-EX', {registrar}, 'acme', {made});
                 INSERT INTO host_status (host, status) VALUES ('ns{serial}.example.org', 'ok');
                 DELETE FROM domain_glue WHERE domain = {domain};
                 DELETE FROM domain_nameserver WHERE domain = {domain};
                 INSERT INTO domain_nameserver (domain, position, host) VALUES ({domain}, 0, 'ns{serial}.example.org')"
            ),
            // The IANA id is part of a registrar's identifier.
            10 => format!("UPDATE registrar SET iana_id = 999{few} WHERE handle = {registrar}"),
            _ => format!("UPDATE domain SET registrar = {registrar} WHERE name = {domain}"),
        }
    }
}
