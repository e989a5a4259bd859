//! Each limit of docs/limits.md refuses, by a program that has little memory and processor time.

use std::fs;
use std::process::Command;

use crate::rig::registry::Engine::Sqlite;
use crate::rig::site::{Run, Site};
use crate::rig::{fixture, sh};

const KEYS: &str = "--key recipient.sec --sender operator.pub";

/// With 256 MB for its data and 60 s of processor time, beyond which it is killed.
fn capped(site: &Site, arguments: &str) -> Run {
    let script = format!("ulimit -d 250000 -t 60; exec \"$0\" {arguments}");
    let mut command = Command::new("bash");
    Run::of(command.args(["-c", &script, env!("CARGO_BIN_EXE_noonday")]).current_dir(site.folder()))
}

/// A shell command that writes `text` over and over, to so many bytes.
fn repeated(text: &str, bytes: u64) -> String {
    format!("head -c {bytes} < <(yes '{text}' | tr -d '\\n')")
}

#[test]
fn a_document_beyond_a_limit_is_refused_and_changes_nothing() {
    let site = Site::loaded(Sqlite);
    let (before, clean) = (site.registry.dump(), fs::read_to_string(fixture("full.xml")).unwrap());
    let (start, end) = clean.split_once("<d:roid>").unwrap();
    site.write("start", start);
    site.write("end", format!("<d:roid>{end}"));
    let host = "<domain:hostObj>a.example</domain:hostObj>";
    // Those without an end go on until the program stops reading.
    let endless = 1 << 40;
    for (middle, words) in [
        (repeated("<a>", endless), "deeper than the limit of 32"),
        (format!("echo '<a>'; {}; echo '</a>'", repeated("x", 2 << 20)), "limit of 1 MiB"),
        (format!("echo '<a>'; {}", repeated("x", endless)), "limit of 8 MiB"),
        (format!("echo '<!--'; {}", repeated("x", endless)), "limit of 8 MiB"),
        (
            format!("echo '<a b=\"'; {}; echo '\"/>'", repeated("x", 2 << 20)),
            "an attribute is larger than the limit of 1 MiB",
        ),
        (repeated("<a/>", endless), "limit of 100000"),
        ("seq -f '<a xmlns=\"%g\"/>' 2000".into(), "limit of 1024"),
        (
            format!("echo '<d:ns>{}</d:ns>'", host.repeat(1025)),
            "more name servers than the limit of 1024",
        ),
    ] {
        site.write("write.sh", format!("cat start; {middle}; cat end"));
        capped(&site, "import <(bash write.sh 2>&-)").exits(1).says(words);
        assert_eq!(site.registry.dump(), before);
    }
}

#[test]
fn an_entity_of_a_dtd_is_neither_expanded_nor_fetched() {
    let site = Site::new(Sqlite);
    // Whoever opened this would wait for ever.
    sh(site.folder(), "mkfifo outside");
    let laughs =
        (1..30).map(|n| format!("<!ENTITY e{n} '&e{0};&e{0};'>", n - 1)).collect::<String>();
    let clean = fs::read_to_string(fixture("full.xml")).unwrap();
    let with = |dtd: &str| {
        clean.replace("<rde:deposit ", &format!("<!DOCTYPE deposit {dtd}>\n<rde:deposit "))
    };
    for dtd in [format!("[<!ENTITY e0 'ha'>{laughs}]"), "[<!ENTITY e29 SYSTEM 'outside'>]".into()] {
        for place in ["Network Desk", "clientTransferProhibited"] {
            site.write("in.xml", with(&dtd).replace(place, "&e29;"));
            capped(&site, "import in.xml").exits(1).says("e29");
        }
    }
    site.write("in.xml", with("SYSTEM 'outside' [<!ENTITY % p SYSTEM 'outside'> %p;]"));
    capped(&site, "import in.xml").exits(0).says("3 domains");
}

#[test]
fn what_expands_beyond_the_limit_is_refused() {
    let site = Site::new(Sqlite);
    let comment = format!("<!--{}-->", "x".repeat(100_000));
    let deletions = "<deposit xmlns='urn:ietf:params:xml:ns:rde-1.0' type='DIFF' id='1'>";
    site.write("piece", format!("{comment}<deletes/>").repeat(100));
    sh(
        site.folder(),
        &format!(
            "{{ echo \"{deletions}\"; for i in $(seq 12); do cat piece; done; }} | tee bomb | gzip -1 | gunzip | gzip > bomb.gz"
        ),
    );
    site.gpg.run(&["-s", "-uoperator", &site.path("bomb").display().to_string()]);
    capped(&site, "verify bomb.gz").exits(1).says("expands beyond");
    capped(&site, &format!("verify bomb.gpg {KEYS}")).exits(1).says("expands beyond");
}

#[test]
fn a_message_of_endless_packets_is_refused() {
    let site = Site::new(Sqlite);
    let gpg = |arguments: &[&str]| {
        site.gpg.run(
            &[arguments, &["-o-", "-uoperator", fixture("diff.xml").to_str().unwrap()]].concat(),
        )
    };
    site.write(
        "many.gpg",
        [gpg(&["--detach-sign"]).repeat(1000), gpg(&["--store", "-z0"])].concat(),
    );
    capped(&site, &format!("verify many.gpg {KEYS}")).exits(1).says("more or other packets");
}

#[test]
fn padding_may_follow_compressed_data_but_not_hide_in_it() {
    let site = Site::new(Sqlite);
    let signed =
        site.gpg.run(&["-s", "-z0", "-o-", "-uoperator", fixture("full.xml").to_str().unwrap()]);
    // RFC 9580: the tags 8 and 21, each with a length of five octets. Algorithm 0 compresses nothing.
    let packet = |tag: u8, body: &[u8]| {
        [&[0xc0 | tag, 0xff][..], &(body.len() as u32).to_be_bytes(), body].concat()
    };
    let (padding, stored) = (packet(21, &[0; 32]), [&[0][..], &signed].concat());
    site.write("after.gpg", [packet(8, &stored), padding.clone()].concat());
    site.write("within.gpg", packet(8, &[stored, padding].concat()));
    capped(&site, &format!("import after.gpg {KEYS}")).exits(0);
    capped(&site, &format!("import within.gpg {KEYS}")).exits(1).says("more or other packets");
}

#[test]
fn a_deposits_archive_writes_no_file_and_has_no_huge_header() {
    let site = Site::new(Sqlite);
    fs::copy(fixture("full.xml"), site.path("in.xml")).unwrap();
    let name = "example_2026-12-13_full_S1_R0";
    let seal = |member: &str| {
        sh(site.folder(), &format!("tar -cPf in.tar --transform 's,.*,{member}.xml,' in.xml"));
        let path = |ending| site.path(&format!("{name}.{ending}")).display().to_string();
        site.gpg.run(&[
            "-e",
            "-rrecipient",
            "-o",
            &path("ryde"),
            &site.path("in.tar").display().to_string(),
        ]);
        site.gpg.run(&["-b", "-uoperator", "-o", &path("sig"), &path("ryde")]);
        capped(&site, &format!("import {name}.ryde {KEYS}"))
    };
    let outside = tempfile::tempdir().unwrap();
    seal(&format!("../../../../../..{}/escaped", outside.path().display())).exits(0);
    assert_eq!(fs::read_dir(&outside).unwrap().count(), 0);
    seal(&"x".repeat(100_000)).exits(1).says("limit of 64 KiB");
}
