//! Namespaces of a registry's own: no breach once they are agreed, and never left out in silence.

use std::fs;

use super::{edited, loaded, seal};
use crate::rig::fixture;
use crate::rig::registry::Engine;
use crate::rig::site::Site;

const OWN: &str = "urn:example:own-1.0";
const VERIFY: &str = "verify in.xml --skip-rule host-model";
const AGREED: &str = "--agreed-namespace urn:example:own-1.0";

/// `full.xml`, with the namespace in its menu and with this count, if there is one.
fn deposit(count: Option<u32>) -> String {
    let xml = fs::read_to_string(fixture("full.xml")).unwrap();
    let policies = "<rde:objURI>urn:ietf:params:xml:ns:rdePolicy-1.0</rde:objURI>";
    let xml =
        xml.replace(policies, "").replacen("xmlns:rde=", &format!("xmlns:x='{OWN}' xmlns:rde="), 1);
    let Some(count) = count else { return xml };
    xml.replace("</rde:rdeMenu>", &format!("<rde:objURI>{OWN}</rde:objURI></rde:rdeMenu>"))
        .replace("</hd:header>", &format!("<hd:count uri='{OWN}'>{count}</hd:count></hd:header>"))
}

/// With an element of the registry's own in the place of the first domain.
fn substituted(xml: &str, domains: u32) -> String {
    xml.replacen("<d:domain>", "<x:domain>", 1)
        .replacen("</d:domain>", "<x:tier>gold</x:tier></x:domain>", 1)
        .replacen(">3</hd:count>", &format!(">{domains}</hd:count>"), 1)
}

#[test]
fn whole_objects_are_counted_against_the_header_and_the_menu() {
    let site = Site::new(Engine::Sqlite);
    let write = |count| {
        let objects = "<x:lock><d:name>alpha.example</d:name></x:lock><x:lock/></rde:contents>";
        site.write("in.xml", deposit(count).replace("</rde:contents>", objects));
    };
    let verify = &format!("{VERIFY} {AGREED}");
    let said = &format!("not checked and not loaded: <lock> of {OWN} (2)");
    write(Some(2));
    site.ok(verify).says(said);
    site.run(VERIFY).exits(1).says("rde-04 unknown");
    site.ok(&format!("{VERIFY} --skip-rule unknown,menu")).says(said);
    assert!(site.ok(&format!("{verify} --json")).out.contains("\"not_loaded\""));
    write(Some(3));
    site.run(verify).exits(1).says(&format!("it counts 3 of {OWN}, and the deposit has 2"));
    write(None);
    site.run(verify).exits(1).says(&format!("{OWN} is neither in the menu nor counted"));
}

#[test]
fn an_extension_inside_an_object_is_passed_over_and_the_rest_is_checked() {
    let site = Site::new(Engine::Sqlite);
    let xml = deposit(None).replacen("<d:clID>", "<x:tier><x:a/></x:tier><d:clID x:since='1'>", 1);
    site.write("in.xml", &xml);
    site.ok(&format!("{VERIFY} {AGREED}")).says("<tier> of").says("the attribute x:since");
    site.run(VERIFY).exits(1).says("rde-04 schema");
    site.write("in.xml", xml.replacen("<d:roid>D1-EX", "<d:roid>D1", 1));
    site.run(&format!("{VERIFY} {AGREED}")).exits(1).says("<roid> is not a ROID");
}

#[test]
fn a_substitute_is_read_as_its_kind_however_the_header_counts_it() {
    let site = Site::new(Engine::Sqlite);
    for (own, domains) in [(Some(1), 2), (Some(1), 3), (None, 3)] {
        site.write("in.xml", substituted(&deposit(own), domains));
        site.ok(&format!("{VERIFY} {AGREED}"))
            .says("3 domains")
            .says(&format!("<tier> of {OWN} (1)"));
    }
    site.write("in.xml", substituted(&deposit(Some(1)), 1));
    site.run(&format!("{VERIFY} {AGREED}")).exits(1).says("rde-06 count");
}

#[test]
fn a_source_loads_extended_objects_once_they_are_agreed_and_else_says_what_it_left_out() {
    let site = Site::loaded(Engine::Sqlite);
    let stem = "example_2026-12-13_full_S1_R0";
    site.write("in.xml", substituted(&deposit(Some(1)), 2));
    seal(&site, stem, "in.xml");
    let receive = |name, settings: &str| site.ok(&site.recipient(name, settings));
    receive("skipping", "skip_rules = ['host model', 'unknown']")
        .says(&format!("not loaded: <domain> of {OWN} (1)"));
    let agreed = &format!("skip_rules = ['host model']\nagreed_namespaces = ['{OWN}']");
    receive("agreed", agreed).says("3 domains");
    assert_eq!(site.received("agreed"), site.received("registry"));

    // The next day's header still counts the extended domain apart, though it has not changed.
    let next = deposit(Some(1))
        .replace("\"FULL\" id=\"20261213001\"", "'DIFF' id='2' prevId='20261213001'");
    let next =
        next.replacen(">3</hd:count>", ">2</hd:count>", 1).replace("2026-12-13T", "2026-12-14T");
    let (header, _) = next.split_once("<d:domain>").unwrap();
    let deletes = "<rde:deletes><x:delete><x:id>7</x:id></x:delete></rde:deletes><rde:contents>";
    site.write(
        "in.xml",
        header.replace("<rde:contents>", deletes) + "</rde:contents></rde:deposit>",
    );
    seal(&site, "example_2026-12-14_diff_S1_R0", "in.xml");
    site.ok(&site.recipient("agreed", agreed)).says("<delete> of");
}

#[test]
fn fields_and_tables_of_a_registrys_own_are_counted_and_not_loaded() {
    let site = loaded();
    let table = "<x:contents><rdeCsv:csv name=\"lock\"><rdeCsv:fields><x:fId/></rdeCsv:fields>\
                 <rdeCsv:files><rdeCsv:file>lock.csv</rdeCsv:file></rdeCsv:files></rdeCsv:csv></x:contents>";
    edited(
        &site,
        &format!(
            "seq 4 > lock.csv; sed -i 's/$/,gold,/; 1s/$/kept/' domain.csv
             sed -i 's,<rdeCsv:fExDate/>,&<x:fTier/><rdeCsv:fCustom name=\"note\"/>,
                     s,xmlns:rde=,xmlns:x=\"{OWN}\" &,; s,</rde:contents>,{table}&,
                     s,</rde:rdeMenu>,<rde:objURI>{OWN}</rde:objURI>&,
                     s,</rdeHeader:header>,<rdeHeader:count uri=\"{OWN}\">4</rdeHeader:count>&,' *.xml"
        ),
    );
    let verify = &format!("verify in/deposit.xml {AGREED}");
    site.ok(verify)
        .says(&format!("<fTier> of {OWN} in the CSV definition \"domain\" (3)"))
        .says("<rdeCsv:fCustom> note in the CSV definition \"domain\" (1)")
        .says(&format!("rows of the CSV definition \"lock\" of {OWN} (4)"));
    site.run("verify in/deposit.xml")
        .exits(1)
        .says("rde-04 unknown: CSV definition domain: <fTier>");
    site.write("in/lock.csv", "1\n");
    site.run(verify).exits(1).says(&format!("it counts 4 of {OWN}, and the deposit has 1"));
}
