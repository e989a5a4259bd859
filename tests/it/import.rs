//! `noonday import` of deposits.

use std::fs;

use crate::rig::fixture;
use crate::rig::registry::{ENGINES, Engine};
use crate::rig::site::Site;

fn deposit(name: &str) -> String {
    fs::read_to_string(fixture(name)).unwrap()
}

#[test]
fn a_broken_deposit_is_named_with_its_position_and_changes_nothing() {
    let good = deposit("full.xml").replace("Domain Holder", "Another Holder");
    let line_of = |text: &str| good[..good.find(text).unwrap()].lines().count();
    let cases = [
        (good[..good.find("Zenith Domains").unwrap()].to_owned(), line_of("Zenith Domains")),
        (good.replace("</rde:deposit>\n", ""), line_of("</rde:deposit>") + 1),
        (good.replace("Arnhem</r:city>", "Arnhem</r:town>"), line_of("Arnhem")),
        (good.replace("Arnhem", "Arn&hem;"), line_of("Arnhem")),
    ];
    for engine in ENGINES {
        let site = Site::loaded(engine);
        let before = site.registry.dump();
        for (broken, line) in &cases {
            site.write("broken.xml", broken);
            site.run("import broken.xml").exits(1).says("broken.xml").says(&format!("line {line}"));
            assert_eq!(site.registry.dump(), before);
        }
    }
}

#[test]
fn a_differential_deposit_must_follow_the_last_one_loaded() {
    let site = Site::loaded(Engine::Sqlite);
    site.write("late.xml", deposit("diff.xml").replace("20261213001", "20261213777"));
    site.run("import late.xml").exits(1).says("20261213777").says("20261213001");
    assert_eq!(site.sql("SELECT count(*) FROM domain"), "3");
}

#[test]
fn an_incremental_deposit_follows_the_last_full_one() {
    let site = Site::loaded(Engine::Sqlite);
    site.import(&fixture("diff.xml"));
    let since_full = deposit("diff.xml")
        .replace("DIFF", "INCR")
        .replace("20261214001", "20261215001")
        .replace("2026-12-14", "2026-12-15")
        .replace(">2</count>", ">1</count>")
        .replace("</name>", "</name><name>BÜCHER.example</name>");
    site.import(&site.write("incr.xml", since_full));
    assert_eq!(site.sql("SELECT name FROM domain"), "alpha.example");
}

#[test]
fn a_full_deposit_replaces_its_tld_and_nothing_else() {
    for engine in ENGINES {
        let site = Site::loaded(engine);
        let other =
            deposit("full.xml").replace(".example<", ".test<").replace(">example<", ">test<");
        site.import(
            &site.write(
                "other.xml",
                other.replace("<d:roid>D", "<d:roid>T").replace("H1-EX", "H3-EX"),
            ),
        );
        site.sql(
            "INSERT INTO domain (name, roid, registrar) VALUES ('x.example', 'X1', 'acme'), ('x.test', 'X2', 'acme')",
        );
        site.import(&fixture("full.xml"));
        assert_eq!(site.sql("SELECT count(*) FROM domain WHERE name LIKE '%.test'"), "4");
        assert_eq!(site.sql("SELECT count(*) FROM domain WHERE name LIKE '%.example'"), "3");
        assert_eq!(site.sql("SELECT count(*) FROM host"), "3");
        assert!(!site.current().xml.contains(".test"));
    }
}

#[test]
fn the_order_of_objects_does_not_matter() {
    let text = deposit("full.xml");
    let at = |tag| text.find(tag).unwrap();
    let (header, hosts, end) = (at("<hd:header>"), at("<h:host>"), at("</rde:contents>"));
    let reordered =
        [&text[..header], &text[hosts..end], &text[header..hosts], &text[end..]].concat();
    let site = Site::new(Engine::Sqlite);
    site.import(&site.write("reordered.xml", reordered));
    assert_eq!(site.received("registry"), Site::loaded(Engine::Sqlite).received("registry"));
}

#[test]
fn a_reference_to_a_missing_object_is_kept_and_reported() {
    let site = Site::new(Engine::Sqlite);
    let text = deposit("full.xml").replacen("<d:registrant>holder-1", "<d:registrant>nobody", 1);
    site.import(&site.write("in.xml", text))
        .says("contact nobody: is missing, though alpha.example refers");
    assert_eq!(site.sql("SELECT registrant FROM domain WHERE name = 'alpha.example'"), "nobody");
}

#[test]
fn another_senders_plain_reading_of_whois_data_loads() {
    let site = Site::new(Engine::Sqlite);
    site.import(&fixture("foreign-set.xml")).says("\"n/a\" is not an IP address");
    assert_eq!(
        site.sql("SELECT name, roid, registrar FROM domain"),
        "plain.example|123-EX|R27-LROR"
    );
    assert_eq!(site.sql("SELECT handle FROM registrar ORDER BY 1"), "R27-LROR\nR39-LROR");
    assert_eq!(site.sql("SELECT host FROM domain_nameserver"), "ns.plain.example");
}

#[test]
fn a_registrar_stays_while_another_tld_names_it_in_any_role() {
    let site = Site::loaded(Engine::Sqlite);
    site.sql(
        "INSERT INTO registrar (handle) VALUES ('former'), ('unused');
         INSERT INTO domain (name, roid, registrar, created_by) VALUES
             ('x.example', 'X1', 'former', 'unused'), ('x.test', 'X2', 'acme', 'former')",
    );
    site.import(&fixture("full.xml"));
    assert_eq!(site.sql("SELECT handle FROM registrar WHERE name IS NULL"), "former");
}

#[test]
fn a_first_load_leaves_postgresql_the_keys_and_indexes_that_it_had() {
    let site = Site::new(Engine::Postgres);
    site.ok("migrate");
    site.sql("CREATE INDEX own ON domain (registrar); CREATE INDEX tuned ON host (registrar) WITH (fillfactor = 50)");
    let schema = "SELECT indexdef FROM pg_indexes WHERE schemaname = 'public' UNION ALL
                  SELECT conname || pg_get_constraintdef(oid) FROM pg_constraint
                  WHERE connamespace = 'public'::regnamespace ORDER BY 1";
    let (before, file) = (site.sql(schema), "SELECT 'domain_pkey'::regclass::oid");
    let first = site.sql(file);
    site.import(&fixture("full.xml"));
    assert_eq!(site.sql(schema), before);
    assert_ne!(site.sql(file), first, "the index was not built again");

    // A key that another table needs cannot be put off, and the load goes on without that.
    let site = Site::new(Engine::Postgres);
    site.ok("migrate");
    site.sql("CREATE TABLE notes (domain TEXT COLLATE \"C\" REFERENCES domain)");
    site.import(&fixture("full.xml")).says("3 domains");
}

#[test]
fn loading_the_same_data_again_rewrites_no_row() {
    let site = Site::loaded(Engine::Postgres);
    let versions = "SELECT string_agg(xmin::text, '') FROM (SELECT xmin FROM domain UNION ALL SELECT xmin FROM contact_postal) t";
    let before = site.sql(versions);
    site.import(&fixture("full.xml"));
    assert_eq!(site.sql(versions), before);
}

#[test]
fn a_day_beyond_the_calendar_is_not_believed() {
    let site = Site::loaded(Engine::Sqlite);
    site.write("wf300101", site.current().xml.replace("day=\"2030-01-01", "day=\"+262142-12-31"));
    assert_eq!(site.json("verify wf300101")["documents"][0]["day"], "2030-01-01");
}

#[test]
fn a_differential_deposit_that_repeats_only_a_policy_leaves_the_epp_parameters() {
    let site = Site::loaded(Engine::Sqlite);
    let count = "SELECT count(*) FROM epp_parameter";
    let before = site.sql(count);
    let policy = "<policy xmlns='urn:ietf:params:xml:ns:rdePolicy-1.0' scope='//rdeDomain:domain' \
                  element='rdeDomain:exDate'/></contents>";
    site.import(&site.write("policy.xml", deposit("diff.xml").replace("</contents>", policy)));
    assert_eq!(site.sql("SELECT element FROM escrow_policy"), "rdeDomain:exDate");
    assert!(before != "0" && site.sql(count) == before);
}
