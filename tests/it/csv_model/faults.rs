//! Each fault of a CSV deposit is named, and one that spoils data keeps it from being loaded.

use super::{edited, loaded};

/// A change to the deposit, the rule that it breaks, and words of the finding.
type Case = (&'static str, &'static str, &'static str);

const UNLOADABLE: [Case; 17] = [
    ("rm host-status.csv", "rde-04 csv", "host-status.csv: it is declared, and is missing"),
    ("sed -i s/Noon/Moon/ registrar.csv", "rde-04 csv", "and not 42789256"),
    ("echo beta.example,ok >> domain-status.csv", "rde-04 csv", "line 5: it has 2 of the 4 values"),
    ("sed -i '2s/$/,/' domain.csv", "rde-04 csv", "line 2: it has more values than the 6"),
    (
        "sed -i '1s/,,$/,\",/' domain-status.csv",
        "rde-04 csv",
        "line 1: a quote in it is not closed",
    ),
    (
        "echo zeta.example,ok,, >> domain-status.csv",
        "rde-04 csv",
        "line 5: the deposit has no domain",
    ),
    ("echo H9-EXAMPLE,ok >> host-status.csv", "rde-04 csv", "the deposit has no host for this row"),
    ("echo ,ok >> contact-status.csv", "rde-04 csv", "it does not name its object"),
    ("sed -i s/H2-/H9-/ domain-ns.csv", "rde-07 reference", "no host with the ROID H9-EXAMPLE"),
    (
        "iconv -t LATIN1 contact-postal.csv > x; mv x contact-postal.csv",
        "rde-04 csv",
        "line 1: it is not in the encoding",
    ),
    (
        "sed -i 's/file>host.csv/file encoding=\"EBCDIC\">host.csv/' *.xml",
        "rde-04 csv",
        "its encoding, \"EBCDIC\"",
    ),
    (
        "sed -i 's/file>host.csv/file compression=\"zip\">host.csv/' *.xml",
        "rde-04 csv",
        "only gzip is read",
    ),
    ("gzip < host.csv | head -c -9 > x; mv x host.csv", "rde-04 csv", "damaged or cut short"),
    ("sed -i 's/name=\"host\"/& sep=\"::\"/' *.xml", "rde-04 csv", "has the separator \"::\""),
    ("sed -i 's/rdeCsv:fCrDate/rdeCsv:fExDate/' *.xml", "rde-04 csv", "has <rdeCsv:fExDate> twice"),
    (
        "sed -i 's/csvContact:fId parent=\"true\"/rdeCsv:fRoid/' *.xml",
        "rde-04 csv",
        "has no <csvContact:fId>",
    ),
    ("sed -i 's/,reg-1$/,/' host.csv", "rde-04 csv", "it has no sponsor"),
];

const LOADABLE: [Case; 15] = [
    ("sed -i 's/\"domain\"/\"Domain\"/' *.xml", "rde-04 csv", "the RFC spells its name domain"),
    ("sed -i 's/2 Noon Way/2 \"Noon\" Way/' contact-postal.csv", "rde-04 csv", "RFC 4180"),
    ("sed -i s/Sampleton// contact-postal.csv", "rde-04 csv", "<csvContact:fCity> is required"),
    (
        "sed -i 's/<rdeCsv:fStatusDescription/& isRequired=\"1\"/' *.xml",
        "rde-04 csv",
        "fStatusDescription> is required",
    ),
    ("sed -i s/D1-EXAMPLE/D1/ domain.csv", "rde-04 schema", "line 1: <rdeCsv:fRoid> is not a ROID"),
    (
        "sed -i 's/<csvContact:fCity/& type=\"unsignedByte\"/' *.xml",
        "rde-04 schema",
        "not a number from 0 to 255",
    ),
    ("sed -i 's/index=\"0\"/index=\"3\"/' *.xml", "rde-04 schema", "no index from 0 to 2"),
    (
        "sed -i 's/cksum=/cksumAlg=\"MD5\" &/' *.xml",
        "rde-04 csv",
        "registrar.csv: it was not checked",
    ),
    ("sed -i 's/cksum=\"42789256\"/cksumAlg=\"CRC32\"/' *.xml", "rde-04 csv", "no cksum"),
    (
        "sed -i 's/<csvDomain:fRgpStatus/<rdeCsv:fCustom/' *.xml",
        "rde-04 csv",
        "it has no <csvDomain:fRgpStatus>",
    ),
    (
        "sed -i 's/\"contactDisclose\"/\"contactSecrets\"/' *.xml",
        "rde-04 unknown",
        "\"contactSecrets\"",
    ),
    ("sed -i /gamma/d domain-status.csv", "rde-07 status", "gamma.example: it has no status"),
    ("sed -i /con-2/d contact-postal.csv", "rde-09 postal form", "con-2: it has no postal address"),
    (
        "sed -i 's/>3</>2</' *.xml",
        "rde-06 count",
        "counts 2 of urn:ietf:params:xml:ns:csvDomain-1.0",
    ),
    (
        "sed -i '/objURI/s/csvHost/rdeHost/' *.xml",
        "rde-05 menu",
        "csvHost-1.0 is counted in the header, and is not in",
    ),
];

#[test]
fn a_fault_that_spoils_data_is_a_finding_and_nothing_is_loaded() {
    let site = loaded();
    let before = site.registry.dump();
    for (script, rule, words) in UNLOADABLE {
        edited(&site, &format!("sed -i 's/-13T/-14T/; s/id=\"1\"/id=\"2\"/' *.xml; {script}"));
        site.run("verify in/deposit.xml").exits(1).says(rule).says(words);
        site.run("import in/deposit.xml").exits(1).says(words);
        assert_eq!(site.registry.dump(), before, "{script}");
    }
}

#[test]
fn any_other_fault_is_a_finding_and_the_deposit_can_be_loaded() {
    let site = loaded();
    for (script, rule, words) in LOADABLE {
        edited(&site, &format!("rm ../registry.db*; {script}"));
        site.run("verify in/deposit.xml").exits(1).says(rule).says(words);
        site.ok("import in/deposit.xml").says("3 domains, 2 contacts");
    }
}

#[test]
fn the_rules_of_the_xml_model_hold_for_rows_too() {
    let site = loaded();
    let host = "<host xmlns=\"urn:ietf:params:xml:ns:rdeHost-1.0\"><name>ns.example.org</name>\
                <roid>H3-EXAMPLE</roid><status s=\"ok\"/><clID>reg-1</clID></host>";
    for (script, words) in [
        ("sed -i 1p domain.csv", "rde-07 unique: domain alpha.example"),
        ("sed -i s/con-2/con-3/ domain.csv", "its contact con-3 is not in the deposit"),
        (
            "sed -i s/9990/9991/ contact.csv",
            "its registrar with the IANA id 9991 is not in the deposit",
        ),
        ("sed -i s/,2031/,2001/ domain.csv", "rde-07 date"),
        (&format!("sed -i 's,</rde:contents,{host}&,' *.xml"), "kind host in both XML and CSV"),
    ] {
        edited(&site, script);
        site.run("verify in/deposit.xml").exits(1).says(words);
    }
}

#[test]
fn a_registrant_is_required_exactly_under_the_maximum_data_model() {
    let site = loaded();
    site.ok("verify in/deposit.xml --data-model per-registrar");
    site.run("verify in/deposit.xml --data-model maximum").exits(1).says("rde-15");
    edited(&site, "sed -i 's/<rdeCsv:fRegistrant/& isRequired=\"true\"/' *.xml");
    site.ok("verify in/deposit.xml");
    site.ok("verify in/deposit.xml --data-model maximum");
    site.run("verify in/deposit.xml --data-model per-registrar").exits(1).says("rde-15");
}

#[test]
fn a_registrar_that_has_only_an_iana_id_takes_it_as_its_handle() {
    let site = loaded();
    edited(
        &site,
        "rm ../registry.db*; sed -i 's/^reg-1,//; s/reg-1/9990/' *.csv
         sed -i 's,<csvRegistrar:fId/>,,; s/ cksum=\"42789256\"//' *.xml",
    );
    site.ok("verify in/deposit.xml");
    site.ok("import in/deposit.xml");
    let sponsors = "SELECT handle FROM registrar UNION SELECT registrar FROM contact";
    assert_eq!(site.sql(sponsors), "9990");
}

#[test]
fn a_deposit_beyond_a_limit_is_refused() {
    let site = loaded();
    // Puts so many lines after the first that has `place`.
    let repeated = |line: &str, count: u32, place: &str| {
        format!(
            "for _ in $(seq {count}); do echo '{line}'; done > more
             sed -i 's/<rdeCsv:fi[a-z]*s>/&\\n/' deposit.xml
             sed -i \"$(grep -n -m1 '{place}' deposit.xml | cut -d: -f1)r more\" deposit.xml"
        )
    };
    let file = "<rdeCsv:file>a</rdeCsv:file>";
    for (script, words) in [
        (
            repeated("<rdeCsv:fCustom/>", 257, "<rdeCsv:fields>"),
            "more fields than the limit of 256",
        ),
        (repeated(file, 10_001, "<rdeCsv:files>"), "more CSV files than the limit of 10000"),
        (repeated(file, 65, "<rdeCsv:files>"), "more often than the limit of 64"),
        (
            repeated("<rdeCsv:csv/>", 1001, "<csvHost:contents>"),
            "definitions than the limit of 1000",
        ),
        ("head -c 2M /dev/zero | tr '\\0' x >> host.csv".into(), "larger than the limit of 1 MiB"),
        ("yes H1-EXAMPLE,ok | head -60000 >> host-status.csv || true".into(), "100,000 values"),
        (
            "yes beta.example,H1-EXAMPLE | head -1025 >> domain-ns.csv || true".into(),
            "limit of 1024",
        ),
    ] {
        edited(&site, &script);
        site.run("import in/deposit.xml").exits(1).says(words);
    }
}

#[test]
fn a_reference_that_neither_the_deposit_nor_the_copy_can_resolve_is_reported() {
    let site = loaded();
    edited(
        &site,
        "sed -i 's/\"FULL\" id=\"1\"/\"DIFF\" id=\"2\" prevId=\"1\"/; s/-13T/-14T/; s/ cksum=\"42789256\"//' *.xml
         truncate -s0 host*.csv registrar.csv; sed -i s/H2-/H9-/ domain-ns.csv; sed -i 2s/9990/9991/ contact.csv",
    );
    site.ok("import in/deposit.xml")
        .says("its name server H9-EXAMPLE is unknown")
        .says("registrar with the IANA id 9991: is missing");
    assert_eq!(site.sql("SELECT DISTINCT host FROM domain_nameserver"), "ns1.alpha.example");
    assert_eq!(site.sql("SELECT registrar FROM contact WHERE handle = 'con-1'"), "reg-1");

    edited(&site, "echo reg-2,Other,9990 >> registrar.csv; sed -i 's/ cksum=\"42789256\"//' *.xml");
    site.run("verify in/deposit.xml").exits(1).says("IANA id 9990 is that of several registrars");
}
