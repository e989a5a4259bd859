//! Two TLDs in one database: of one registry, or by accident of two.

use std::fs;

use super::export;
use crate::rig::deposit::RDE;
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
