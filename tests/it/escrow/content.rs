//! What a deposit holds, and each thing that has broken other producers.

use std::fs;

use super::{KEYS, MIXED_HOSTS, registry};
use crate::rig::deposit::{Deposit, RDE};
use crate::rig::fixture;
use crate::rig::registry::{ENGINES, Engine::Sqlite};
use crate::rig::service::Service;
use crate::rig::site::Site;

const NO_CONTACTS: &str = "UPDATE domain SET registrant = NULL; DELETE FROM domain_contact; DELETE FROM contact; DELETE FROM escrow_policy;
    DELETE FROM epp_parameter WHERE value LIKE '%contact%'";
const ATTRIBUTES: &str = "INSERT INTO domain_glue SELECT domain, n.host, address FROM domain_nameserver n JOIN host_address a ON a.host = n.host;
    UPDATE domain_nameserver SET is_attribute = 1; DELETE FROM host";

#[test]
fn full_differential_and_thin_deposits_open_with_standard_tools_and_break_no_rule() {
    for (contacts, hosts) in
        [("", ""), (NO_CONTACTS, ""), ("", ATTRIBUTES), (NO_CONTACTS, ATTRIBUTES)]
    {
        let thin = "\n[[feed]]\nname = 'bulk'\nformat = 'brda'\ntld = 'example'\nrecipients = ['recipient.pub']\ndestination = 'outbox'\nstrict = true";
        let site = registry(
            Sqlite,
            &format!("{MIXED_HOSTS}strict = true\npart_size = '1 kB'{thin}\n{MIXED_HOSTS}"),
        );
        site.sql(&format!("{contacts}; {hosts}"));
        site.ok("export --date 2026-12-18");
        site.sql("DELETE FROM domain WHERE name = 'beta.example'; DELETE FROM reserved_name; UPDATE domain_status SET reason = NULL");
        site.ok("export --date 2026-12-19");
        site.ok("export --date 2026-12-20");
        let firsts: Vec<_> = site
            .outbox()
            .iter()
            .filter_map(|file| file.strip_suffix("_S1_R0.sig").map(|name| name[8..].to_owned()))
            .collect();
        assert_eq!(
            firsts,
            [
                "2026-12-18_full",
                "2026-12-18_thin",
                "2026-12-19_diff",
                "2026-12-20_full",
                "2026-12-20_thin"
            ]
        );
        assert_eq!(
            fs::metadata(site.path("outbox/example_2026-12-18_full_S1_R0.ryde")).unwrap().len(),
            1000
        );
        let [full, diff, thin] = ["18_full", "19_diff", "18_thin"]
            .map(|name| site.deposit("example", &format!("2026-12-{name}_R0")));
        assert_eq!(
            diff.text("concat(/*/@type, ' ', /*/@prevId, ' ', //~watermark)"),
            format!("DIFF {} 2026-12-19T00:00:00Z", full.text("/*/@id"))
        );
        assert_eq!(diff.deleted, ["nndn xn--bcher-gra.example", "domain beta.example"]);
        assert_eq!(
            [diff.count("Domain"), diff.count("Registrar"), diff.text("count(//~eppParams)")],
            ["2", "2", "1"]
        );
        assert!(
            diff.objects.contains_key("domain alpha.example")
                && !diff.objects.contains_key("registrar acme")
        );
        for deposit in [&full, &diff] {
            assert_eq!(deposit.xml.to_lowercase().contains("contact"), contacts.is_empty());
            assert_eq!(deposit.xml.contains("rdeHost"), hosts.is_empty());
            assert_eq!(deposit.text("count(//~rdeMenu/~objURI[not(. = //~count/@uri)]) + count(//~count) - count(//~rdeMenu/~objURI)"), "0");
        }
        assert_eq!(
            thin.keys(),
            [
                "domain alpha.example",
                "domain beta.example",
                "domain xn--bcher-kva.example",
                "registrar acme",
                "registrar zenith"
            ]
        );
        for word in [
            "ontact",
            "registrant",
            "secDNS",
            "rgpStatus",
            "trnData",
            "trDate",
            "idnTable",
            "eppParams",
            "titulaire",
            "desk-1",
        ] {
            assert!(!thin.xml.contains(word), "{word}");
        }
        site.ok(&format!("verify outbox {KEYS} --skip-rule host-model"))
            .says("good, signed thin deposit");
    }
}

#[test]
fn every_element_of_the_model_survives_import_and_export() {
    let text =
        fs::read_to_string(fixture("full.xml")).unwrap().replace("08:30:00Z", "08:30:00.250Z");
    let original = Deposit::parse(text.replace(
        "contents/d:domain\" element=\"d:",
        "contents/rdeDomain:domain\" element=\"rdeDomain:",
    ));
    let sorted = |deposit: Deposit| {
        deposit
            .objects
            .into_values()
            .map(|mut lines| {
                lines.sort();
                lines
            })
            .collect::<Vec<_>>()
    };
    for engine in ENGINES {
        let site = Site::new(engine);
        site.configure(&format!("{RDE}{MIXED_HOSTS}strict = true"));
        site.import(&site.write("deposit.xml", &text));
        assert_eq!(sorted(site.current_deposit()), sorted(original.clone()));
        site.import(&site.write(
            "deposit.xml",
            text.replace("<d:trDate>", "<d:colour>red</d:colour><d:trDate>"),
        ))
        .says("domain alpha.example: <colour>");
    }
}

#[test]
#[cfg_attr(not(conformance), ignore = "needs NOONDAY_CONFORMANCE_DIR")]
fn the_demos_registry_and_the_rfcs_example_give_valid_deposits() {
    let site = Site::invented(600);
    site.configure(RDE);
    assert_eq!(site.current_deposit().count("Domain"), "600");
    let example = crate::rig::conformance("rde-samples/rfc9022-example-full.xml");
    let site = Site::new(Sqlite);
    site.configure(RDE);
    site.import(&example);
    assert_eq!(site.current_deposit().count("Domain"), "2");
}

#[test]
fn a_domain_without_name_servers_has_no_ns_and_every_status_is_written() {
    let site = registry(Sqlite, "");
    site.sql("INSERT INTO domain_status (domain, status) VALUES ('xn--bcher-kva.example', 'clientHold'), ('xn--bcher-kva.example', 'serverHold')");
    assert_eq!(
        site.current_deposit().text("concat(count(//~domain[3]/~ns), count(//~domain[3]/~status))"),
        "03"
    );
}

#[test]
fn a_deposit_counts_and_holds_nothing_of_another_tld() {
    let site = registry(Sqlite, "\n[[feed]]\nname = 'other'\nformat = 'rde'\ntld = 'test'\nrecipients = ['recipient.pub']\ndestination = 'outbox'
        \n[[feed]]\nname = 'whois'\nformat = 'whois-data'\ntld = 'example'\nrecipients = ['recipient.pub']\ndestination = 'outbox'");
    site.sql(
        "INSERT INTO registrar (handle, name) VALUES ('theirs', 'theirs'), ('idle', 'Idle');
         INSERT INTO contact (handle, roid, registrar) VALUES ('theirs', 'C8-T', 'theirs'), ('idle', 'C9-EX', 'acme');
         INSERT INTO host (name, roid, registrar) VALUES ('theirs.example.org', 'H8-T', 'theirs'), ('unused.theirs.test', 'H9-T', 'theirs');
         INSERT INTO idn_table (id) VALUES ('theirs'); INSERT INTO reserved_name (name, state) VALUES ('nic.theirs.test', 'blocked');
         INSERT INTO domain (name, roid, registrar, registrant, idn_table) VALUES ('theirs.test', 'D8-T', 'theirs', 'theirs', 'theirs');
         INSERT INTO domain_contact VALUES ('theirs.test', 'tech-2', 'tech');
         INSERT INTO domain_nameserver (domain, position, host) VALUES ('theirs.test', 1, 'theirs.example.org'), ('theirs.test', 2, 'ns.example.net')",
    );
    site.ok("export --date 2026-12-14");
    let (ours, theirs) =
        (site.deposit("example", "2026-12-14_full_R0"), site.deposit("test", "2026-12-14_full_R0"));
    assert!(!ours.xml.contains("theirs") && !site.delivered("wf261214").xml.contains("theirs"));
    assert!(
        ["alpha", "beta", "holder-1"].iter().all(|word| !theirs.xml.contains(word)),
        "{}",
        theirs.xml
    );
    for (deposit, counts) in [(ours, "3 3 2 3"), (theirs, "1 3 3 4")] {
        let kinds = ["Domain", "Contact", "Host", "Registrar"];
        assert_eq!(kinds.map(|kind| deposit.count(kind)).join(" "), counts);
        assert_eq!(
            kinds
                .map(|kind| deposit.text(&format!("count(//~contents/~{})", kind.to_lowercase())))
                .join(" "),
            counts
        );
    }
}

#[test]
fn a_bare_registrar_and_a_transfer_with_no_registrar_are_reported_and_cost_no_deposit() {
    let site = registry(Sqlite, "");
    site.sql("INSERT INTO registrar (handle) VALUES ('trial'); UPDATE domain_transfer SET acted_by = NULL; UPDATE contact_transfer SET requested_by = 'gone'");
    site.ok("export --date 2026-12-14")
        .says("IANA id: registrar trial: it has none")
        .says("registrar trial: it has no name")
        .says("domain alpha.example: its transfer lacks a registrar")
        .says("contact holder-1: its gaining registrar gone does not exist");
    assert_eq!(
        site.deposit("example", "2026-12-14_full_R0")
            .text("concat(count(//~trnData), //~registrar[2]/~name)"),
        "0trial"
    );
    site.configure(&format!("{RDE}strict = true"));
    site.run("export --date 2026-12-15").exits(1).says("strict is set");
}

#[test]
fn values_that_the_schemas_refuse_are_repaired_and_reported() {
    let site = registry(Sqlite, "");
    site.sql(&format!(
        "PRAGMA ignore_check_constraints = 1;
         UPDATE contact SET handle = '7', roid = NULL, email = ' ', phone = '+1 (202) 555-0101', fax = 'none', created_by_client = 'x' WHERE handle = 'holder-1';
         UPDATE domain SET registrant = '7', roid = roid || ' !', max_signature_life = 0; UPDATE domain_contact SET contact = '7' WHERE role = 'admin';
         UPDATE contact_postal SET name = NULL, city = '', country = 'Atlantis', postal_code = '{long}', street1 = '{long}' || char(1);
         DELETE FROM contact_postal WHERE contact = 'tech-2'; DELETE FROM host_status; UPDATE domain_status SET language = 'not a tag';
         INSERT INTO domain_status (domain, status) VALUES ('beta.example', 'linked');
         INSERT INTO domain_nameserver VALUES ('beta.example', 9, 'ns.example.net', NULL);
         INSERT INTO domain_key VALUES ('alpha.example', 257, 3, 13, 'AQID'), ('beta.example', 257, 3, 13, '***');
         INSERT INTO domain_ds (domain, key_tag, algorithm, digest_type, digest) VALUES ('alpha.example', 1, 13, 2, 'xyz');
         UPDATE registrar SET status = 'active', url = 'http://a/%zz', iana_id = 0; UPDATE idn_table SET url = NULL; DELETE FROM epp_parameter;
         INSERT INTO registrar (handle, name) VALUES ('{long}', 'Long')",
        long = "é".repeat(300)
    ));
    site.ok("export --date 2026-12-14").says("more,");
    let findings =
        fs::read_to_string(site.path("state/sets/provider/2026-12-14.r0/findings.txt")).unwrap();
    for words in [
        "contact 7: its id is too short",
        "contact 7: its fax number",
        "host ns.example.net: it has no status",
        "zone example: epp_parameter",
        "domain alpha.example: its DS record 1",
    ] {
        assert!(findings.contains(words), "{words}: {findings}");
    }
    let deposit = site.deposit("example", "2026-12-14_full_R0");
    assert_eq!(
        deposit.text("concat(//~registrant, ' ', //~contents/~contact[~id='id-7']/~voice)"),
        "id-7 +1.2025550101"
    );
    let report = site.run(&format!("verify outbox {KEYS} --json")).exits(1).json();
    assert_eq!(
        report["documents"][0]["findings"]
            .as_array()
            .unwrap()
            .iter()
            .map(|group| &group["rule"])
            .collect::<Vec<_>>(),
        ["IANA id", "URL", "country", "email", "eppParams", "host model", "postal form"]
    );
}

#[test]
fn each_breach_of_icanns_rules_is_reported_with_its_object() {
    let site = registry(Sqlite, "");
    site.sql(
        "UPDATE domain SET created_at = '2026-12-15T00:00:00Z', registrar = 'gone' WHERE name = 'alpha.example';
         UPDATE domain SET expires_at = '2026-12-01T00:00:00Z', registrant = 'nobody' WHERE name <> 'alpha.example';
         UPDATE domain_status SET status = 'pendingDelete' WHERE domain = 'xn--bcher-kva.example';
         DELETE FROM host_address; DELETE FROM host WHERE name = 'ns.example.net'; DELETE FROM domain_glue; DELETE FROM idn_table;
         UPDATE contact SET roid = 'D1-EX' WHERE handle = 'tech-2'; INSERT INTO reserved_name (name, state) VALUES ('beta.example', 'blocked')",
    );
    let run = site.ok("export --date 2026-12-14");
    for words in [
        "date: domain alpha.example: it was created at 2026-12-15",
        "date: domain beta.example: it expired",
        "reference: domain alpha.example: its registrar gone",
        "reference: domain alpha.example: its host ns.example.net",
        "domain beta.example: its registrant nobody does not exist",
        "policy: domain beta.example: it has no registrant",
        "domain xn--bcher-kva.example: its IDN table de",
        "glue: host ns1.alpha.example",
        "glue: domain beta.example: ns.beta.example",
        "its ROID D1-EX is also that of",
        "beta.example: it is there 2 times",
    ] {
        assert!(run.log.contains(words), "{words}: {}", run.log);
    }
    assert!(!run.log.contains("xn--bcher-kva.example: it expired"));
}

#[test]
fn a_rerun_sends_a_new_revision_and_a_killed_run_leaves_no_lock() {
    let site = registry(Sqlite, "");
    site.ok("export --date 2026-12-14");
    let mut service = Service::start(&mut site.command_at("2026-12-14 05:00:00", "run"));
    service.wait_for("ready");
    drop(service);
    site.sql("UPDATE contact SET email = 'mended@example.com'");
    site.ok("export --date 2026-12-14 --redo");
    let (first, second) = (
        site.deposit("example", "2026-12-14_full_R0"),
        site.deposit("example", "2026-12-14_full_R1"),
    );
    assert_eq!(
        second.text("concat(/*/@id, ' ', /*/@resend, ' ', //~contact/~email)"),
        first.text("/*/@id") + " 1 mended@example.com"
    );
}

#[test]
fn times_with_and_without_a_fraction_are_written() {
    let site = registry(Sqlite, "");
    site.sql("UPDATE domain SET created_at = '2020-01-01 00:00:00', updated_at = '2021-01-01 00:00:00.5+01:00'");
    assert_eq!(
        site.current_deposit().text("concat(//~domain/~crDate, ' ', //~domain/~upDate)"),
        "2020-01-01T00:00:00Z 2020-12-31T23:00:00.500Z"
    );
}

#[test]
fn the_file_name_has_the_date_of_the_watermark_and_not_of_the_run() {
    let site = registry(Sqlite, "cutoff = '23:00'");
    site.at("2026-12-15 09:00:00", "export --date 2026-12-14").exits(0);
    // A late snapshot falls on the date of the next cut-off.
    site.at("2026-12-16 01:00:00", "export").exits(0);
    site.at("2026-12-16 23:00:00", "export").exits(0);
    for (name, start) in [("14_full_R0", "14T23"), ("16_diff_R0", "16T01"), ("16_diff_R1", "16T23")]
    {
        assert!(
            site.deposit("example", &format!("2026-12-{name}"))
                .text("//~watermark")
                .starts_with(&format!("2026-12-{start}"))
        );
    }
    site.at("2026-12-17 00:00:00", &format!("verify outbox {KEYS} --skip-rule host-model"))
        .exits(0);
}
