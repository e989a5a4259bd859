//! Where a deposit's CSV files may lie, and how they may have been saved.

use super::{edited, loaded, rows_of, seal};
use crate::rig::registry::Engine;
use crate::rig::site::Site;
use crate::rig::{fixture, sh};

#[test]
fn the_rows_have_the_values_of_the_files() {
    let site = loaded();
    let servers =
        "SELECT host FROM domain_nameserver WHERE domain = 'alpha.example' ORDER BY position";
    assert_eq!(site.sql(servers), "ns.example.net\nns1.alpha.example");
    assert_eq!(site.sql("SELECT max(reason) FROM domain_status"), "Unpaid, since \"May\"");
    let contact = "SELECT registrar, street1 FROM contact, contact_postal \
                   WHERE handle = contact AND form = 'loc'";
    assert_eq!(site.sql(contact), "reg-1|Bücherweg 1\nHinterhaus");
}

#[test]
fn files_load_the_same_however_they_were_saved() {
    let site = loaded();
    let expected = site.registry.objects();
    for (filter, attributes) in [
        (r"{ printf '\xef\xbb\xbf'; cat; }", ""),
        (r"sed 's/$/\r/'", ""),
        (r"tr '\n' '\r'", ""),
        (r"sed 's/$/\r/' | iconv -t UTF-16", ""),
        (r"{ printf '\xfe\xff'; iconv -t UTF-16BE; }", "encoding=\"utf-16\""),
        ("iconv -t ISO-8859-1", "encoding=\"ISO-8859-1\""),
        ("iconv -t WINDOWS-1252 | gzip", "encoding=\"windows-1252\" compression=\"GZIP\""),
        ("head -c -1", ""),
        (r"sed -E '/\x22/!{p;s/[^,]//g}'", ""),
        (r"{ echo; cat; printf '\n \n'; }", ""),
        (r"sed -E 's/^([a-z0-9.]+\.example),/ \U\1. ,/'", ""),
    ] {
        let script = format!(
            "for f in *.csv; do cat $f | {filter} > x; mv x $f; done
             sed -i 's/ cksum=\"42789256\"//; s/<rdeCsv:file>/<rdeCsv:file {attributes}>/' *.xml"
        );
        edited(&site, &script);
        site.ok("verify in/deposit.xml");
        assert_eq!(rows_of(&site, "in/deposit.xml"), expected, "{filter}");
    }
}

#[test]
fn a_checksum_may_be_of_a_compressed_file_or_of_its_text() {
    let site = loaded();
    edited(
        &site,
        "gzip -n registrar.csv; sed -i 's/>registrar.csv/ compression=\"gzip\"&.gz/' *.xml",
    );
    site.ok("verify in/deposit.xml");
    let sum =
        "cksumAlg=\\\"SHA256\\\" cksum=\\\"$(sha256sum < in/registrar.csv.gz | cut -c-64)\\\"";
    sh(site.folder(), &format!("sed -i \"s/cksum=.42789256./{sum}/\" in/deposit.xml"));
    site.ok("verify in/deposit.xml");
}

#[test]
fn one_empty_file_may_serve_several_definitions() {
    let site = loaded();
    edited(&site, ": > none; sed -i 's,</rdeCsv:files>,<rdeCsv:file>none</rdeCsv:file>&,' *.xml");
    site.ok("verify in/deposit.xml").says("3 domains, 2 contacts");
}

#[test]
fn no_file_outside_the_deposits_folder_is_read() {
    let site = loaded();
    for script in [
        "sed -i 's,>host.csv,>../host.csv,' *.xml",
        "sed -i \"s,>host.csv,>$PWD/../host.csv,\" *.xml",
        "ln -s ../host.csv .",
        "mkfifo host.csv",
        "ln -s .. up; sed -i 's,>host.csv,>up/host.csv,' *.xml",
    ] {
        edited(&site, &format!("mv host.csv ..; {script}"));
        site.run("import in/deposit.xml").exits(1).says("host.csv: it is declared, and is missing");
    }
    // What lies beside an archive is no part of it.
    edited(&site, "tar -cf deposit.tar --exclude host.csv *.csv *.xml");
    site.run("verify in/deposit.tar").exits(1).says("host.csv: it is declared, and is missing");
}

#[test]
fn a_sealed_archive_is_received_with_its_xml_last() {
    let site = loaded();
    seal(&site, "example_2026-12-13_full_S1_R0", "in/*.csv in/*.xml");
    site.ok("verify outbox --key recipient.sec --sender operator.pub").says("3 domains");
    site.ok(&site.recipient("copy", ""));
    assert_eq!(site.received("copy"), site.received("registry"));
}

#[test]
fn an_archive_with_more_than_the_deposit_declares_does_not_pass() {
    let site = Site::new(Engine::Sqlite);
    let xml = fixture("full.xml");
    let verify = "verify in/a.tar --skip-rule host-model,menu";
    let prepare = |script: &str| {
        edited(&site, &format!("cp '{}' a.xml; {script}", xml.display()));
    };
    prepare("mkdir d; mv a.xml d; touch d/._a.xml; tar -b 200 --format=pax -cf a.tar d");
    site.ok(verify);
    for (script, words) in [
        ("tar -cf a.tar a.xml host.csv", "it has host.csv, which the deposit does not declare"),
        ("tar -cf a.tar host.csv a.xml", "it has host.csv, which the deposit does not declare"),
        ("touch .hidden; tar -cf a.tar a.xml .hidden", "it has .hidden"),
        ("ln -s a.xml b.xml; tar -cf a.tar a.xml b.xml", "b.xml (not a regular file)"),
        ("tar -cf b.tar a.xml; cat b.tar b.tar > a.tar", "further data after its end"),
    ] {
        prepare(script);
        site.run(verify).exits(1).says("rde-04 unknown").says(words);
    }
    edited(&site, "tar -cf a.tar *.csv *.xml; tar -rf a.tar host.csv");
    site.run("import in/a.tar").exits(1).says("host.csv: the archive has it twice");
}

#[test]
fn a_domain_that_gives_its_host_by_roid_follows_it_and_needs_it() {
    let monday = "sed -i 's/\"FULL\" id=\"1\"/\"DIFF\" id=\"2\" prevId=\"1\"/; s/-13T/-14T/' *.xml
                  truncate -s0 domain*.csv contact*.csv";
    let [full, diff] = ["example_2026-12-13_full_S1_R0", "example_2026-12-14_diff_S1_R0"];
    let keys = "--key recipient.sec --sender operator.pub";
    let site = Site::new(Engine::Sqlite);
    let send = |stem: &str, script: &str| {
        edited(&site, &format!("{script}; mv deposit.xml {stem}.xml"));
        seal(&site, stem, "-C in $(ls in)");
    };
    send(full, "true");
    // The hosts trade their names.
    send(diff, &format!("{monday}; sed -i 's/H1-/H0-/; s/H2-/H1-/; s/H0-/H2-/' host*.csv"));
    site.ok(&format!("import outbox {keys}"));
    assert_eq!(
        site.sql("SELECT host FROM domain_nameserver WHERE domain = 'beta.example'"),
        "ns.example.net"
    );
    let shown = site.json(&format!("show outbox beta.example {keys}"));
    let servers = &shown["tlds"][0]["objects"][0]["values"]["domain_nameserver"];
    assert_eq!(servers[0]["host"], "ns.example.net");

    // Another host takes the name of one that is in use.
    send(diff, &format!("{monday}; sed -i s/H1-/H3-/ host*.csv"));
    site.run(&format!("verify outbox {keys}"))
        .exits(1)
        .says("its host with the ROID H1-EXAMPLE is not in");
}
