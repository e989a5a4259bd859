//! The data model and the host model that a registry declares, as ICANN's tests use them.

use super::rules::{breaches, changed, sound};
use crate::rig::deposit::RDE;
use crate::rig::registry::Engine::Sqlite;
use crate::rig::sh;
use crate::rig::site::Site;

const NONE: [&str; 0] = [];
/// Leaves a registry with no contacts, whose domains have host attributes.
const LEAST: &str = "
    UPDATE domain SET registrant = NULL; DELETE FROM domain_contact; DELETE FROM contact;
    DELETE FROM escrow_policy; DELETE FROM host; UPDATE domain_nameserver SET is_attribute = true;
    DELETE FROM domain_nameserver WHERE host LIKE '%.example';
    DELETE FROM epp_parameter WHERE name = 'object_uri'";

fn registry(settings: &str) -> Site {
    let site = Site::new(Sqlite);
    site.import(&site.write("sound.xml", sound()));
    site.configure(&format!("{RDE}{settings}"));
    site
}

fn exported(site: &Site) -> String {
    site.ok("export --full --plain --out now --date 2026-12-13");
    sh(site.folder(), "cat now/*_R0.xml")
}

#[test]
fn a_deposit_with_contacts_and_host_objects_passes_only_under_those_models() {
    let site = Site::new(Sqlite);
    let found = |flags| breaches(&site, &sound(), flags);
    assert_eq!(found("--data-model maximum --host-model objects"), NONE);
    assert_eq!(found("--data-model per-registrar"), ["rde-14 data model"]);
    assert_eq!(
        found("--data-model minimum"),
        ["05", "07", "13", "14"].map(|case| format!("rde-{case} data model"))
    );
    assert_eq!(
        found("--host-model attributes"),
        ["05", "07", "13"].map(|case| format!("rde-{case} host model"))
    );
    let skipped = "--data-model minimum --host-model attributes --skip-rule data-model,host-model";
    assert_eq!(found(skipped), NONE);

    let other_policy = changed(&[("d:registrant\"", "d:crDate\"")]);
    assert_eq!(breaches(&site, &other_policy, "--data-model per-registrar"), NONE);
    assert_eq!(breaches(&site, &other_policy, "--data-model maximum"), ["rde-14 data model"]);
}

#[test]
fn a_deposit_without_contacts_and_host_objects_passes_only_under_those_models() {
    let site = registry("");
    site.sql(LEAST);
    let xml = exported(&site);
    let found = |flags| breaches(&site, &xml, flags);
    assert_eq!(found("--data-model minimum --host-model attributes"), NONE);
    let rules = |name: &str, cases: &[&str]| -> Vec<_> {
        cases.iter().map(|case| format!("rde-{case} {name} model")).collect()
    };
    assert_eq!(found("--data-model per-registrar"), rules("data", &["05", "09", "13"]));
    assert_eq!(found("--data-model maximum"), rules("data", &["05", "07", "09", "13", "14"]));
    assert_eq!(found("--host-model objects"), rules("host", &["05", "07", "08", "13"]));
    assert_eq!(found("--host-model objects --rules rfc"), rules("host", &["07", "13"]));
}

#[test]
fn a_feed_of_the_maximum_model_writes_its_policy_once_and_finds_a_missing_registrant() {
    let declared = "data_model = 'maximum'\nhost_model = 'objects'\n";
    let site = registry(&format!("{declared}strict = true"));
    let policies = "concat(count(//~policy), ' ', //~policy/@element)";
    assert_eq!(site.current_deposit().text(policies), "1 rdeDomain:registrant");
    site.sql("DELETE FROM escrow_policy");
    site.at("2026-12-13 00:00:05", "export").exits(0);
    site.at("2026-12-14 00:00:05", "export").exits(0);
    for name in ["2026-12-13_full_R0", "2026-12-14_diff_R0"] {
        let deposit = site.deposit("example", name);
        assert_eq!(deposit.text(policies), "1 rdeDomain:registrant");
        assert_eq!(deposit.count("Policy"), "1");
    }
    assert_eq!(site.ok(&site.recipient("agent", declared)).log, "");
    site.run(&site.recipient("other", "data_model = 'minimum'")).says("rde-05 data model");

    site.sql("UPDATE domain SET registrant = NULL WHERE name = 'beta.example'");
    site.run("export --full --plain --out now")
        .exits(1)
        .says("rde-07 data model: domain beta.example: it has no registrant");
}

#[test]
fn a_feed_lists_what_it_has_declared_and_drops_nothing_that_it_has_not() {
    let site = registry("data_model = 'minimum'");
    site.ok("export --full --plain --out now").says("rde-05 data model");
    assert_eq!(site.current_deposit().count("Contact"), "2");

    site.sql(LEAST);
    site.configure(&format!("{RDE}data_model = 'per-registrar'\nhost_model = 'objects'"));
    let deposit = site.current_deposit();
    assert_eq!([deposit.count("Contact"), deposit.count("Host")], ["0", "0"]);
    assert_eq!(deposit.text("count(//~eppParams/~objURI)"), "3");
}

#[test]
fn the_deposit_that_deletes_the_last_contacts_fits_the_minimum_model() {
    let site = registry("");
    site.at("2026-12-13 00:00:05", "export").exits(0);
    site.sql(LEAST);
    site.configure(&format!("{RDE}data_model = 'minimum'\nhost_model = 'attributes'"));
    let run = site.at("2026-12-14 00:00:05", "export --confirm-deletions").exits(0);
    assert!(!run.log.contains("rde-"), "{}", run.log);
    let deleted = site.deposit("example", "2026-12-14_diff_R0").deleted;
    assert!(deleted.contains(&"contact holder-1".to_owned()), "{deleted:?}");
}

#[test]
fn a_thin_deposit_is_the_same_under_every_data_model() {
    let site = registry("");
    site.configure(
        "format = 'brda'\ndata_model = 'maximum'\nhost_model = 'objects'\nstrict = true",
    );
    let xml = exported(&site);
    assert!(!xml.contains("rdeContact") && !xml.contains("rdePolicy"));
    assert_eq!(breaches(&site, &xml, "--data-model maximum --host-model objects"), NONE);
}

#[test]
fn a_feed_has_no_agreed_namespaces() {
    let site = registry("agreed_namespaces = ['urn:example:own']");
    site.run("check").exits(2).says("agreed_namespaces is for a source");
}
