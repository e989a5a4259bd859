//! The rules of RFC 9022 and of ICANN's test cases: one breach at a time, and what is no breach.

use std::collections::BTreeSet;
use std::fs;

use super::{MIXED_HOSTS, registry};
use crate::rig::deposit::RDE;
use crate::rig::registry::{ENGINES, Engine::Sqlite};
use crate::rig::site::Site;
use crate::rig::{conformance, fixture, sh, xpath};

/// `full.xml`, with host objects only, and with its policy counted.
pub fn sound() -> String {
    let count = "<hd:count uri='urn:ietf:params:xml:ns:rdePolicy-1.0'>1</hd:count></hd:header>";
    let text = fs::read_to_string(fixture("full.xml")).unwrap().replace("</hd:header>", count);
    let (start, end) = (text.find("<domain:hostAttr>").unwrap(), text.find("</domain:hostAttr>"));
    let rest = &text[end.unwrap() + "</domain:hostAttr>".len()..];
    format!("{}<domain:hostObj>ns.example.net</domain:hostObj>{rest}", &text[..start])
}

#[track_caller]
pub fn changed(changes: &[(&str, &str)]) -> String {
    changes.iter().fold(sound(), |text, (old, new)| {
        assert!(text.contains(old), "{old}");
        text.replacen(old, new, 1)
    })
}

/// The ids and names of the rules that a deposit breaks.
#[track_caller]
pub fn breaches(site: &Site, xml: &str, flags: &str) -> Vec<String> {
    site.write("deposit.xml", xml);
    let run = site.run(&format!("verify deposit.xml --json {flags}"));
    let report = run.json();
    let groups =
        report["documents"][0]["findings"].as_array().unwrap_or_else(|| panic!("{report}"));
    assert_eq!(run.code, Some(i32::from(!groups.is_empty())));
    let words =
        |group: &serde_json::Value| format!("{} {}", group["id"], group["rule"]).replace('"', "");
    groups.iter().map(words).collect()
}

const DOMAIN_COUNT: &str = "<hd:count uri=\"urn:ietf:params:xml:ns:rdeDomain-1.0\">3</hd:count>";
const HOST_MENU: &str = "<rde:objURI>urn:ietf:params:xml:ns:rdeHost-1.0</rde:objURI>";
const OK: &str = "<d:status s=\"ok\"/>";

#[test]
fn each_breach_is_found_under_its_rule_and_only_icanns_own_go_with_the_rfc_profile() {
    let site = Site::new(Sqlite);
    assert_eq!(breaches(&site, &sound(), ""), [""; 0]);
    let two_counts = format!("{DOMAIN_COUNT}{}", DOMAIN_COUNT.replace(">3<", ">2<"));
    let attribute = "<domain:hostAttr><domain:hostName>ns.example.org</domain:hostName></domain:hostAttr>\n      </d:ns>\n      <d:clID>zenith";
    let object =
        "<domain:hostObj>ns.example.net</domain:hostObj>\n      </d:ns>\n      <d:clID>zenith";
    let addresses =
        "<h:addr ip=\"v4\">192.0.2.1</h:addr>\n      <h:addr ip=\"v6\">2001:db8::1</h:addr>";
    for (old, new, rule, is_icanns_own) in [
        ("type=\"FULL\"", "type=\"full\"", "rde-04 schema", false),
        ("2021-01-01T00:00:00Z", "2021-01-01", "rde-04 schema", false),
        (HOST_MENU, "", "rde-05 menu", false),
        (DOMAIN_COUNT, &two_counts, "rde-06 count", false),
        (">beta.example<", ">be_ta.example<", "rde-07 syntax", false),
        (">beta.example<", ">xn--a.example<", "rde-07 syntax", false),
        (">beta.example<", ">beta.test<", "rde-07 TLD", false),
        (">beta.example<", ">ALPHA.example<", "rde-07 unique", false),
        (OK, "<d:status s=\"ok\"/><d:status s=\"serverHold\"/>", "rde-07 status", false),
        (
            OK,
            "<d:status s=\"pendingDelete\"/><d:status s=\"pendingRenew\"/>",
            "rde-07 status",
            false,
        ),
        (object, attribute, "rde-07 host model", false),
        ("\"billing\">tech-2", "\"billing\">nobody", "rde-07 reference", false),
        ("<d:idnTableId>de", "<d:idnTableId>fr", "rde-07 reference", false),
        (">ns.example.net</domain", ">ns.example.org</domain", "rde-07 reference", true),
        ("2031-01-01", "2026-01-01", "rde-07 date", true),
        ("2021-01-01", "2027-01-01", "rde-07 date", true),
        ("ip=\"v6\">2001:db8::1", "ip=\"v4\">2001:db8::1", "rde-08 value", false),
        (">192.0.2.1<", ">192.0.2.300<", "rde-08 value", false),
        (addresses, "", "rde-08 glue", true),
        ("<h:clID>acme", "<h:clID>nobody", "rde-08 reference", false),
        (">NZ<", ">UK<", "rde-09 country", false),
        (">network@example.net<", ">n/a<", "rde-09 email", false),
        ("C2-EX", "C1-EX", "rde-09 unique", false),
        ("<r:gurid>9991</r:gurid>", "", "rde-10 IANA id", true),
        (">NL<", ">XX<", "rde-10 country", false),
        ("https://example.org/tables/de.txt", "unknown", "rde-11 URL", false),
        ("<n:idnTableId>de", "<n:idnTableId>fr", "rde-12 reference", false),
        ("<e:objURI>urn:ietf:params:xml:ns:domain-1.0</e:objURI>", "", "rde-13 eppParams", true),
        ("<epp:extURI>urn:ietf:params:xml:ns:rgp-1.0</epp:extURI>", "", "rde-13 eppParams", false),
        (
            "<epp:extURI>urn:ietf:params:xml:ns:secDNS-1.1</epp:extURI>",
            "",
            "rde-13 eppParams",
            false,
        ),
        (
            "d:domain\" element=\"d:registrant",
            "c:contact\" element=\"c:fax",
            "rde-14 policy",
            false,
        ),
    ] {
        let xml = changed(&[(old, new)]);
        assert_eq!(breaches(&site, &xml, ""), [rule], "{new}");
        assert_eq!(breaches(&site, &xml, "--rules rfc").is_empty(), is_icanns_own, "{new}");
        let id = rule.split(' ').next().unwrap();
        assert_eq!(breaches(&site, &xml, &format!("--skip-rule {id}")), [""; 0]);
    }
    let own = "urn:example:params:xml:ns:own-1.0";
    let listed = changed(&[
        (HOST_MENU, &format!("{HOST_MENU}<rde:objURI>{own}</rde:objURI>")),
        (DOMAIN_COUNT, &format!("{DOMAIN_COUNT}<hd:count uri='{own}'>0</hd:count>")),
    ]);
    assert_eq!(breaches(&site, &listed, ""), ["rde-05 menu"]);
    assert_eq!(breaches(&site, &listed, "--rules rfc"), [""; 0]);
    assert_eq!(breaches(&site, &listed, &format!("--agreed-namespace {own}")), [""; 0]);
    for standard in ["rdeHost-1.0", "csvDomain-1.0", "rgp-1.0"] {
        let flag = format!("--agreed-namespace urn:ietf:params:xml:ns:{standard}");
        site.run(&format!("verify deposit.xml {flag}")).exits(2).says("a namespace of the RFCs");
    }
    let future = changed(&[("2026-12-13T", "2162-12-13T")]);
    assert_eq!(breaches(&site, &future, "--rules rfc"), ["rfc9022-8 watermark"]);
    site.run("verify deposit.xml --skip-rule glew").exits(2).says("glew");
}

#[test]
fn what_the_rfcs_allow_is_good_and_comes_back_from_a_restore() {
    let by_zone = DOMAIN_COUNT.replace("\">", "\" rcdn=\"example\">");
    let twice = "<d:status s=\"serverHold\" lang=\"en\">on request</d:status><d:status s=\"serverHold\" lang=\"nl\">op verzoek</d:status>";
    let namesake = "<h:host><h:name>ns.example.net</h:name><h:roid>H3-EX</h:roid><h:status s=\"ok\"/><h:clID>zenith</h:clID></h:host><c:contact>";
    let xml = changed(&[
        ("</hd:header>", "<hd:contentTag>daily</hd:contentTag></hd:header>"),
        (DOMAIN_COUNT, &by_zone),
        (OK, twice),
        ("<c:contact>", namesake),
        ("rdeHost-1.0\">2<", "rdeHost-1.0\">3<"),
    ]);
    for engine in ENGINES {
        let site = Site::new(engine);
        // ICANN's test wants every host's name unique, whoever its sponsor is.
        assert!(breaches(&site, &xml, "").contains(&"rde-08 unique".to_owned()));
        assert_eq!(breaches(&site, &xml, "--rules rfc"), [""; 0]);
        site.configure(&format!("{RDE}rules = 'rfc'\nstrict = true"));
        (0..2).for_each(|_| drop(site.ok("import deposit.xml")));
        site.ok("export --full --plain --out again");
        site.ok("verify again --rules rfc");
        let facts = "concat(//~domain[2]/~status[@lang='en'], ', ', //~domain[2]/~status[@lang='nl'], ', ', //~host[~roid='H3-EX']/~clID, count(//~host))";
        assert_eq!(
            xpath(&sh(site.folder(), "cat again/*_R0.xml"), facts),
            "on request, op verzoek, zenith3"
        );
    }
}

#[test]
fn one_unreadable_address_is_a_finding_and_the_rest_is_loaded() {
    let site = Site::new(Sqlite);
    site.import(&site.write("deposit.xml", changed(&[(">192.0.2.1<", ">unknown<")])))
        .says("ns1.alpha.example");
    assert_eq!(site.sql("SELECT address FROM host_address"), "2001:db8::1");
    assert_eq!(site.sql("SELECT count(*) FROM domain"), "3");
}

#[test]
fn an_export_finds_what_verify_finds_in_its_deposit() {
    let site = registry(Sqlite, "");
    site.sql(
        "UPDATE contact_postal SET country = 'UK'; UPDATE contact SET email = 'n/a'; UPDATE registrar SET iana_id = NULL;
         DELETE FROM epp_parameter WHERE name = 'extension_uri'",
    );
    let lines = |text: &str| {
        text.lines()
            .filter_map(|line| Some(line[line.find("rde-")?..].to_owned()))
            .collect::<BTreeSet<_>>()
    };
    let exported = lines(&site.ok("export --full --plain --out now").log);
    assert_eq!(exported, lines(&site.run("verify now").exits(1).out));
    for rule in ["rde-09 country", "rde-09 email", "rde-10 IANA id", "rde-13 eppParams"] {
        assert!(exported.iter().any(|line| line.starts_with(rule)), "{rule}: {exported:?}");
    }
}

#[test]
fn a_country_code_registry_can_be_strict_and_leave_out_its_test_registrar() {
    let feed = format!("{MIXED_HOSTS}strict = true\n");
    let site = registry(Sqlite, &feed);
    site.sql(
        "UPDATE registrar SET iana_id = NULL; UPDATE domain SET expires_at = '2026-12-01T00:00:00Z';
         INSERT INTO registrar (handle) VALUES ('trial');
         INSERT INTO contact (handle, roid, registrar) VALUES ('trial-contact', 'C9-EX', 'trial');
         INSERT INTO domain (name, roid, registrar, registrant) VALUES ('trial.example', 'D9-EX', 'trial', 'trial-contact')",
    );
    site.run("export --date 2026-12-14").exits(1).says("strict is set");
    site.configure(&format!("{RDE}{feed}rules = 'rfc'\nomit_registrars = ['trial']"));
    site.ok("export --date 2026-12-14");
    let deposit = site.deposit("example", "2026-12-14_full_R0");
    assert!(!deposit.xml.contains("trial"));
    assert_eq!(["Domain", "Registrar"].map(|kind| deposit.count(kind)), ["3", "2"]);
    let source = format!("{MIXED_HOSTS}rules = 'rfc'");
    assert_eq!(site.ok(&site.recipient("agent", &source)).log, "");
}

#[test]
#[cfg_attr(not(conformance), ignore = "needs NOONDAY_CONFORMANCE_DIR")]
fn the_example_of_the_rfc_is_faulted_only_where_it_breaks_the_rfcs() {
    let xml = fs::read_to_string(conformance("rde-samples/rfc9022-example-full.xml")).unwrap();
    let site = Site::new(Sqlite);
    // It lacks a registrant, names the TLD "test", and has a domain that is both ok and locked.
    let faults = ["rde-07 TLD", "rde-12 TLD", "rde-07 reference", "rde-07 status"];
    assert_eq!(breaches(&site, &xml, "--rules rfc"), faults);
}

#[test]
fn check_holds_the_data_to_the_rules_of_its_feed() {
    let site = Site::loaded(crate::rig::registry::Engine::Sqlite);
    site.sql("UPDATE registrar SET iana_id = NULL");
    let feed = "format = 'rde'\nskip_rules = ['host-model']";
    site.configure(feed);
    site.ok("check").says("has 2 findings, such as \"rde-10 IANA id: registrar acme");
    site.configure(&format!("{feed}\nrules = 'rfc'\nstrict = true"));
    assert!(!site.ok("check").out.contains("finding"));
}
