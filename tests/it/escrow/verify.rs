//! `verify` of anyone's deposit.

use std::fs;

use super::{KEYS, registry};
use crate::rig::gpg::Kind;
use crate::rig::registry::Engine::Sqlite;
use crate::rig::site::Site;
use crate::rig::{fixture, sh};

#[test]
fn all_findings_come_grouped_and_counted() {
    let site = Site::new(Sqlite);
    let text = fs::read_to_string(fixture("full.xml")).unwrap();
    let text = [
        ("id=\"20261213001\"", "id=\"2026-12-13\""),
        ("<d:roid>D3-EX</d:roid>", ""),
        ("<d:registrant>holder-1", "<d:registrant>nobody"),
        (
            "<c:email>network@example.net</c:email>",
            "<c:authInfo><contact:pw>hush</contact:pw></c:authInfo>",
        ),
        ("<r:gurid>9991</r:gurid>", ""),
        ("rdeHost-1.0\">2<", "rdeHost-1.0\">3<"),
        ("H2-EX", "H1-EX"),
    ]
    .iter()
    .fold(text, |text, (old, new)| text.replace(old, new));
    site.write("deposit.xml", text);
    let run = site.run("verify deposit.xml --json").exits(1);
    let report = run.json();
    let groups = report["documents"][0]["findings"]
        .as_array()
        .unwrap()
        .iter()
        .map(|group| format!("{} {}", group["rule"].as_str().unwrap(), group["count"]));
    assert_eq!(
        groups.collect::<Vec<_>>(),
        [
            "IANA id 1",
            "authInfo 1",
            "count 1",
            "host model 1",
            "menu 1",
            "reference 2",
            "schema 3",
            "unique 1"
        ]
    );
    assert!(!run.out.contains("hush"));
    site.run("verify deposit.xml")
        .exits(1)
        .says("rde-04 schema: domain xn--bcher-kva.example: <domain> has <uName>");
}

#[test]
fn a_deposit_made_with_tar_gpg_and_split_verifies_and_a_wrong_name_is_a_finding() {
    let site = registry(Sqlite, "");
    site.write("Deposit.XML", site.current_deposit().xml);
    let skip = "--skip-rule host-model,watermark";
    site.ok(&format!("verify current {skip}")).says("good, unsigned full deposit");
    sh(site.folder(), "mkdir inbox; tar --format=pax -cf deposit.tar ./Deposit.XML");
    let path = |name: &str| site.path(name).display().to_string();
    site.gpg.run(&["-r", "recipient", "-o", &path("whole"), "-e", &path("deposit.tar")]);
    for part in sh(site.folder(), "split -n 3 --numeric-suffixes=1 -a 1 --additional-suffix=_R0.ryde whole inbox/EXAMPLE_2027-01-01_full_S; ls inbox/*").lines() {
        site.gpg.run(&["-u", "operator", "-o", &path(&part.replace(".ryde", ".sig")), "-b", &path(part)]);
    }
    site.ok(&format!("verify inbox {KEYS} {skip}")).says("good, signed full deposit");
    sh(&site.path("inbox"), "for file in *; do mv $file ${file/01-01_full/01-02_diff}; done");
    site.run(&format!("verify inbox {KEYS}"))
        .exits(1)
        .says("its watermark is 2027-01-01")
        .says("that of a full deposit");
}

#[test]
fn damage_to_the_parts_is_named_and_nothing_is_loaded() {
    let site = registry(Sqlite, "part_size = '1 kB'\nfull_on = 'daily'");
    site.ok("export --date 2026-12-14");
    sh(site.folder(), "mv outbox earlier");
    site.ok("export --date 2026-12-15");
    sh(site.folder(), "mv outbox good");
    site.gpg.generate(Kind::Curve25519, "stranger", None);
    let (forged, part) =
        (site.path("forged"), site.path("good/example_2026-12-15_full_S2_R0.ryde"));
    site.gpg.run(&["-u", "stranger", "-o", forged.to_str().unwrap(), "-b", part.to_str().unwrap()]);
    let receive = site.recipient("agent", "");
    for (harm, words, code) in [
        ("rm $b.sig", "S2_R0.sig is missing", 75),
        ("rm $b.*", "S2_R0.ryde is missing", 75),
        ("rm $(ls | tail -2)", "the last is missing", 75),
        ("truncate -s -1 $b.ryde", "S2_R0.sig: its signature is bad", 1),
        ("cp ../forged $b.sig", "signed by another key", 1),
        ("for e in ryde sig; do cp ../earlier/*S2_R0.$e $b.$e; done", "from another deposit", 1),
    ] {
        sh(
            site.folder(),
            &format!(
                "rm -rf outbox; cp -r good outbox; cd outbox; b=example_2026-12-15_full_S2_R0; {harm}"
            ),
        );
        site.run(&format!("verify outbox {KEYS}")).exits(1).says(words);
        site.run(&receive).exits(code).says(words);
        assert!(site.received("agent").is_empty());
    }
}

#[test]
fn the_first_parts_signature_is_delivered_last() {
    let site = registry(Sqlite, "part_size = '1 kB'");
    let report = site.json("export --date 2026-12-14");
    let files = report["feeds"][0]["sealed"][0]["files"].as_array().unwrap();
    let ends: Vec<_> = files.iter().map(|file| &file["name"].as_str().unwrap()[24..]).collect();
    assert_eq!(
        [&ends[..2], &ends[ends.len() - 2..]].concat(),
        ["S2_R0.ryde", "S2_R0.sig", "S1_R0.ryde", "S1_R0.sig"]
    );
}
