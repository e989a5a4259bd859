//! Replay holds when hosts change their names, whether or not their domains go with them.

use std::collections::BTreeSet;

use fastrand::Rng;

use crate::rig::registry::Engine::Sqlite;
use crate::rig::registry::Registry;
use crate::rig::sh;
use crate::rig::site::Site;

const NAMES: [&str; 5] =
    ["ns.example.net", "ns1.alpha.example", "a.example.org", "b.example.org", "c.example.org"];
const DELEGATIONS: &str = "SELECT domain, host FROM domain_nameserver ORDER BY 1, 2";

/// One transaction, which gives the hosts other names from a small pool. A domain may follow its
/// host, or keep a name that is now another host's or nobody's.
fn shuffle_hosts(site: &Site, random: &mut Rng, serial: u32) {
    let hosts = site.sql("SELECT name FROM host ORDER BY roid");
    let mut names = NAMES.to_vec();
    random.shuffle(&mut names);
    let mut sql = String::from("BEGIN;");
    for old in hosts.lines() {
        let new = names.pop().unwrap();
        sql += &format!("UPDATE host SET name = '{new}.new' WHERE name = '{old}';");
        for tld in ["example", "test"] {
            if random.bool() {
                sql += &format!(
                    "UPDATE domain_nameserver SET host = '{new}.new' WHERE host = '{old}' AND domain LIKE '%.{tld}';"
                );
            }
        }
    }
    sql += "UPDATE host SET name = replace(name, '.new', '');
            UPDATE domain_nameserver SET host = replace(host, '.new', '');";
    if random.bool() {
        // A new host takes the place of the oldest.
        sql += &format!(
            "UPDATE host SET roid = 'N{serial}-EX' WHERE roid = (SELECT min(roid) FROM host);"
        );
    }
    site.sql(&(sql + "COMMIT"));
}

/// The name servers that the registry gives each domain, and the host that has each of those names.
fn assert_copied(site: &Site, context: &str) {
    let copy = Registry::Sqlite(site.path("copy.db"));
    let sql = "SELECT DISTINCT domain, host, roid FROM domain_nameserver LEFT JOIN host ON name = host ORDER BY 1, 2";
    assert_eq!(copy.sql(sql), site.sql(sql), "{context}");
}

#[test]
fn a_domain_that_keeps_a_renamed_hosts_old_name_keeps_it_in_the_copy() {
    for format in ["rde", "whois-data"] {
        let site = Site::loaded(Sqlite);
        site.configure(&format!("format = '{format}'"));
        site.ok("export --date 2026-12-14");
        site.sql("UPDATE host SET name = 'moved.example.net' WHERE name = 'ns.example.net'");
        site.ok("export --date 2026-12-15");
        site.ok(&site.recipient("copy", ""));
        assert_copied(&site, format);
        assert!(site.is_copied("copy", format), "{format}");
    }
}

#[test]
fn another_senders_deposit_that_only_renames_a_host_takes_its_domains_along() {
    let site = Site::loaded(Sqlite);
    let deposit = "<deposit xmlns='urn:ietf:params:xml:ns:rde-1.0' type='DIFF' id='2' prevId='20261213001'>
        <watermark>2026-12-14T00:00:00Z</watermark><contents>
        <header xmlns='urn:ietf:params:xml:ns:rdeHeader-1.0'><tld>example</tld></header>
        <host xmlns='urn:ietf:params:xml:ns:rdeHost-1.0'><name>moved.example.net</name><roid>H2-EX</roid>
        <status s='ok'/><clID>acme</clID></host></contents></deposit>";
    let expected = site.sql(DELEGATIONS).replace("ns.example.net", "moved.example.net");
    site.import(&site.write("diff.xml", deposit));
    assert_eq!(site.sql(DELEGATIONS), expected);
}

/// A registry with a feed for each TLD, all of which one recipient loads. They share their hosts.
fn with_feeds(format: &str, tlds: &[&str]) -> Site {
    let site = Site::loaded(Sqlite);
    if tlds.contains(&"test") {
        site.sql(
            "INSERT INTO domain (name, roid, registrar) VALUES ('one.test', 'D1-T', 'acme');
             INSERT INTO domain_nameserver (domain, position, host)
             VALUES ('one.test', 1, 'ns.example.net'), ('one.test', 2, 'ns1.alpha.example')",
        );
    }
    let mut settings =
        String::from("database = 'sqlite:registry.db'\n[signing]\nkey = 'operator.sec'\n");
    for tld in tlds {
        settings += &format!(
            "[[feed]]\nname = '{tld}'\nformat = '{format}'\ntld = '{tld}'\nrecipients = ['recipient.pub']\n\
             destination = 'to-{tld}'\n"
        );
    }
    site.write("noonday.toml", settings);
    site.recipient("copy", "");
    site
}

/// Exports a day of December, and loads its documents in the order of `tlds`.
fn send(site: &Site, day: u32, tlds: &[&str]) {
    site.ok(&format!("export --date 2026-12-{day} --confirm-deletions"));
    for tld in tlds {
        site.ok(&format!(
            "--config copy.toml import to-{tld} --key recipient.sec --sender operator.pub"
        ));
        sh(site.folder(), &format!("mkdir -p kept-{tld}; mv to-{tld}/* kept-{tld}"));
    }
}

#[test]
fn one_tld_follows_a_renamed_host_and_another_keeps_the_name_in_either_order() {
    for format in ["whois-data", "rde"] {
        for tlds in [["example", "test"], ["test", "example"]] {
            let site = with_feeds(format, &tlds);
            send(&site, 14, &tlds);
            site.sql(
                "UPDATE host SET name = 'moved.example.net' WHERE name = 'ns.example.net';
                 UPDATE domain_nameserver SET host = 'moved.example.net'
                 WHERE host = 'ns.example.net' AND domain = 'alpha.example'",
            );
            send(&site, 15, &tlds);
            assert_copied(&site, &format!("{format}, in the order {tlds:?}"));
        }
    }
}

/// `show` finds the same name servers without a database.
fn assert_shown(site: &Site, context: &str) {
    let keys = "--key recipient.sec --sender operator.pub";
    let shown = site.json(&format!("show kept-example alpha.example {keys}"));
    let servers = shown["tlds"][0]["objects"][0]["values"]["domain_nameserver"].as_array().unwrap();
    let hosts: BTreeSet<_> = servers.iter().map(|it| it["host"].as_str().unwrap()).collect();
    let expected = site.sql("SELECT host FROM domain_nameserver WHERE domain = 'alpha.example'");
    assert_eq!(hosts, expected.lines().collect(), "{context}");
}

fn replay(format: &str, tlds: &[&str], seed: u64) {
    let site = with_feeds(format, tlds);
    let mut random = Rng::with_seed(seed);
    let mut tlds = tlds.to_vec();
    // From Monday to Saturday, so that no full set puts the copy right.
    for day in 14..=19 {
        random.shuffle(&mut tlds);
        send(&site, day, &tlds);
        assert_copied(&site, &format!("{format}, seed {seed}, day {day}, in the order {tlds:?}"));
        assert_shown(&site, &format!("{format}, seed {seed}, day {day}"));
        shuffle_hosts(&site, &mut random, day);
    }
}

#[test]
fn a_copy_of_deposits_has_the_registrys_name_servers_after_any_renames() {
    for seed in [1, 3] {
        replay("rde", &["example"], seed);
        replay("rde", &["example", "test"], seed);
    }
}

#[test]
fn a_copy_of_whois_data_has_the_registrys_name_servers_after_any_renames() {
    for seed in [1, 3] {
        replay("whois-data", &["example"], seed);
        replay("whois-data", &["example", "test"], seed);
    }
}
