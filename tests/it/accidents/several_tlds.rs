//! Two TLDs in one database: of one registry, or by accident of two.

use std::fs;

use super::export;
use crate::rig::deposit::{Deposit, RDE};
use crate::rig::fixture;
use crate::rig::registry::{ENGINES, Engine};
use crate::rig::site::Site;

const BOTH: &str = "format = 'rde'\n[[feed]]\nname = 'other'\nformat = 'rde'\ntld = 'test'\n\
                    recipients = ['recipient.pub']\ndestination = 'outbox'";

fn example() -> String {
    fs::read_to_string(fixture("full.xml")).unwrap()
}

/// `full.xml` for .test, of the same registry: its contacts and registrars are the same objects.
fn sibling() -> String {
    let moved = example().replace(".example<", ".test<").replace(">example<", ">test<");
    moved.replace("<d:roid>D", "<d:roid>T").replace("H1-EX", "H3-EX")
}

#[test]
fn a_handle_or_roid_that_another_tld_has_for_another_object_is_refused() {
    for engine in ENGINES {
        let site = Site::loaded(engine);
        let before = site.registry.dump();
        for (from, to, words) in [
            (
                "C1-EX",
                "C1-TEST",
                ["contact holder-1 has the ROID C1-TEST", "alpha.example has the ROID C1-EX"],
            ),
            (">9991<", ">9999<", ["registrar zenith has the IANA id 9999", "has the IANA id 9991"]),
            (
                "H3-EX",
                "H1-EX",
                ["host H1-EX has the name ns1.alpha.test", "has the name ns1.alpha.example"],
            ),
        ] {
            site.write("other.xml", sibling().replace(from, to));
            site.run("import other.xml").exits(1).says(words[0]).says(words[1]);
            assert_eq!(site.registry.dump(), before);
        }
        // What both TLDs use is either's to change.
        site.import(&site.write("other.xml", sibling()));
        site.import(&site.write("other.xml", sibling().replace(">9991<", ">9999<")));
    }
}

#[test]
fn another_registrys_external_host_does_not_erase_a_tlds_glue() {
    let site = Site::loaded(Engine::Sqlite);
    let addresses =
        || site.sql("SELECT count(*) FROM host_address WHERE host = 'ns1.alpha.example'");
    let borrower =
        sibling().replace("ns.example.net", "ns1.alpha.example").replace("H2-EX", "H4-TEST");
    site.import(&site.write("other.xml", borrower));
    assert_eq!(addresses(), "2");
    site.sql("DELETE FROM domain_nameserver WHERE domain = 'alpha.example'");
    site.import(&site.write("other.xml", sibling()));
    assert_eq!(addresses(), "2");
}

#[test]
fn a_full_deposit_leaves_the_objects_of_a_tld_that_has_no_domain_yet() {
    let site = Site::new(Engine::Sqlite);
    let text =
        sibling().replace("rdeDomain-1.0\">3<", "rdeDomain-1.0\">0<").replace("tech-2", "early-3");
    let (start, end) = (text.find("<d:domain>").unwrap(), text.find("<h:host>").unwrap());
    site.import(
        &site.write("empty.xml", [&text[..start], &text[end..]].concat().replace("C2-EX", "C3-EX")),
    );
    site.import(&fixture("full.xml"));
    assert_eq!(site.sql("SELECT handle FROM contact ORDER BY 1"), "early-3\nholder-1\ntech-2");
}

#[test]
fn each_deposit_has_the_idn_tables_that_its_tld_offers() {
    for engine in ENGINES {
        let site = Site::new(engine);
        let unused = example()
            .replace("<d:idnTableId>de</d:idnTableId>", "")
            .replace("<n:idnTableId>de</n:idnTableId>", "");
        let ja = "<i:idnTableRef id=\"ja\"><i:url>https://example.org/ja</i:url>\
                  <i:urlPolicy>https://example.org/p</i:urlPolicy></i:idnTableRef><n:NNDN>";
        site.import(&site.write("example.xml", unused));
        site.import(&site.write("test.xml", sibling().replace("<n:NNDN>", ja)));
        site.configure(BOTH);
        let tables = |tld, name| {
            site.deposit(tld, name)
                .text("concat(//~idnTableRef[1]/@id, ' ', //~idnTableRef[2]/@id)")
        };
        site.ok(&export(14));
        assert_eq!(tables("example", "2026-12-14_full_R0"), "de ");
        assert_eq!(tables("test", "2026-12-14_full_R0"), "de ja");

        site.import(&site.write("test.xml", sibling()));
        assert_eq!(site.sql("SELECT id FROM idn_table"), "de");
    }
}

#[test]
fn views_that_do_not_say_who_offers_a_table_give_each_tld_all_of_them() {
    let site = Site::loaded(Engine::Sqlite);
    site.import(&site.write("test.xml", sibling()));
    site.sql(
        "DROP TABLE IF EXISTS idn_table_zone; UPDATE reserved_name SET idn_table = NULL;
         UPDATE domain SET idn_table = NULL WHERE name LIKE '%.example'",
    );
    site.configure(RDE);
    assert_eq!(site.current_deposit().text("//~idnTableRef/@id"), "de");
}

#[test]
fn a_contact_that_one_tld_begins_to_use_survives_the_other_tlds_deposit() {
    let site = Site::loaded(Engine::Sqlite);
    site.import(&site.write("test.xml", sibling()));
    site.sql("INSERT INTO contact (handle, roid, registrar) VALUES ('spare', 'C9-EX', 'acme')");
    site.configure(BOTH);
    let receive = site.recipient("agent", "");
    site.ok(&export(14));
    site.ok(&receive);
    site.sql("UPDATE domain SET registrant = 'spare' WHERE name = 'beta.test'");
    site.ok(&export(15));
    site.ok(&receive);
    assert!(site.received("agent").iter().any(|row| row.starts_with("contact|spare|")));
}

/// .test has the only domain of the contact `holder-9`, whose sponsor has no IANA id.
fn with_a_country_code_tld(engine: Engine) -> Site {
    let site = Site::loaded(engine);
    site.sql(
        "DELETE FROM domain_glue; DELETE FROM domain_nameserver WHERE is_attribute;
         INSERT INTO zone VALUES ('test');
         INSERT INTO registrar (handle, name) VALUES ('local', 'Local');
         INSERT INTO contact (handle, roid, registrar) VALUES ('holder-9', 'C9-EX', 'local');
         INSERT INTO domain (name, roid, registrar, registrant) VALUES ('a.test', 'D9-EX', 'local', 'holder-9')",
    );
    site
}

fn shared_objects(deposit: &Deposit) -> String {
    let keys = deposit.keys().into_iter();
    let handles =
        keys.filter_map(|key| key.strip_prefix("contact ").or(key.strip_prefix("registrar ")));
    handles.collect::<Vec<_>>().join(" ")
}

#[test]
fn a_purged_tlds_holders_go_to_another_agent_only_by_default_and_with_a_warning() {
    let site = with_a_country_code_tld(Engine::Sqlite);
    site.configure(RDE);
    let words = |count| format!("that belong to none of them: now {count}, 0 hosts");
    site.ok(&export(13)).says(&words("0 contacts"));
    site.sql("DELETE FROM domain WHERE name = 'a.test'");
    site.ok("check").says(&words("1 contact")).says("1 registrar. Set unused_objects = false");
    site.ok("check --quick").says("Set unused_objects = false");
    site.ok("export --full --plain --out now").says(&words("1 contact"));
    site.ok(&export(14)).says(&words("1 contact"));
    assert_eq!(shared_objects(&site.deposit("example", "2026-12-14_diff_R0")), "holder-9 local");

    for (day, setting, deleted) in [(15, true, 0), (16, false, 2)] {
        site.configure(&format!("{RDE}unused_objects = {setting}"));
        let said = [site.ok("check").out, site.ok(&export(day)).log].concat();
        assert!(!said.contains("unused_objects"), "{said}");
        assert_eq!(
            site.deposit("example", &format!("2026-12-{day}_diff_R0")).deleted.len(),
            deleted
        );
    }
}

#[test]
fn one_tld_alone_is_not_warned_of_its_unused_objects() {
    let site = Site::loaded(Engine::Sqlite);
    site.sql(
        "INSERT INTO zone VALUES ('co.example');
         INSERT INTO contact (handle, roid, registrar) VALUES ('spare', 'C9-EX', 'acme')",
    );
    site.configure(RDE);
    let said = [site.ok("check").out, site.ok(&export(13)).log].concat();
    assert!(!said.contains("unused_objects"), "{said}");
    assert!(shared_objects(&site.deposit("example", "2026-12-13_full_R0")).contains("spare"));
}

#[test]
fn the_zone_lists_keep_an_unused_object_in_its_own_tld() {
    for engine in ENGINES {
        let site = with_a_country_code_tld(engine);
        site.sql(
            "INSERT INTO registrar (handle, name, iana_id, status, email, created_at)
             SELECT 'newcomer', 'Newcomer', 9993, status, email, created_at FROM registrar WHERE handle = 'acme';
             UPDATE domain SET created_by = 'newcomer' WHERE name = 'a.test';
             INSERT INTO registrar_zone VALUES ('newcomer', '.EXAMPLE'), ('local', 'test');
             INSERT INTO contact_zone VALUES ('holder-9', 'test'), ('holder-1', 'tset')",
        );
        site.configure(RDE);
        site.ok("check").says("no feed covers .test, .tset");
        for purge in ["SELECT 1", "DELETE FROM domain WHERE name = 'a.test'"] {
            site.sql(purge);
            let objects = shared_objects(&site.current_deposit());
            assert_eq!(objects, "holder-1 tech-2 acme newcomer zenith");
        }
        site.ok(&export(13));
        site.sql("DROP TABLE contact_zone");
        site.run(&export(14)).exits(1).says("the relation contact_zone has gone");
    }
}

#[test]
fn an_omitted_registrars_host_and_contact_stay_while_another_domain_uses_them() {
    let site = with_a_country_code_tld(Engine::Sqlite);
    site.sql(
        "UPDATE host SET registrar = 'local'; UPDATE contact SET registrar = 'local' WHERE handle = 'tech-2';
         DELETE FROM domain_nameserver WHERE host = 'ns1.alpha.example';
         UPDATE domain SET created_by = 'local' WHERE name = 'beta.example';
         INSERT INTO domain (name, roid, registrar) VALUES ('a.example', 'D8-EX', 'local');
         INSERT INTO domain_nameserver (domain, position, host) VALUES ('a.example', 1, 'ns1.alpha.example')",
    );
    site.configure(&format!("{RDE}omit_registrars = ['local']"));
    site.at("2026-12-13 00:00:05", "export")
        .exits(0)
        .says(
            "host ns.example.net: its sponsor is left out, and it was given that of alpha.example",
        )
        .says("beta.example: its creating registrar local is omitted by omit_registrars");
    let deposit = site.deposit("example", "2026-12-13_full_R0");
    assert_eq!(shared_objects(&deposit), "holder-1 tech-2 acme zenith");
    let facts =
        "concat(count(//~domain), ' ', count(//~host), ' ', //~host/~name, ' ', //~host/~clID)";
    assert_eq!(deposit.text(facts), "3 1 ns.example.net acme");
    site.at("2026-12-13 09:00:00", "verify outbox --key recipient.sec --sender operator.pub")
        .exits(0);
}
