//! Sets damaged on purpose: each kind has its own message, which names the part.

use std::io;

use super::*;

const RESUM: &str = "md5sum *.pgp > wf261220.pgp.MD5";

fn three_parts() -> TestFolder {
    let bench = TestFolder::new();
    bench.seal(&noise(30_000), 10_000);
    bench
}

/// The damage is named whether or not the unsigned manifest was made to agree with it.
#[track_caller]
fn refused_either_way(bench: &TestFolder, words: &[&str]) {
    assert_eq!(refused(bench.open(), words), Class::Failed);
    bench.sh(RESUM);
    refused(bench.open(), words);
}

fn flip(bench: &TestFolder, file: &str, at: usize) {
    let mut bytes = fs::read(bench.path(file)).unwrap();
    bytes[at] ^= 0x10;
    fs::write(bench.path(file), bytes).unwrap();
}

#[test]
fn a_flipped_byte_is_damage_and_found_before_any_text() {
    let bench = three_parts();
    flip(&bench, "set/wf261220.ac.pgp", 5000);
    let set = &LAYOUT.group(&bench.names())[0];
    assert!(bench.opener().open_parts(&bench.path("set"), set, false).is_err());
    refused_either_way(&bench, &["wf261220.ac.pgp", "it is damaged"]);
}

#[test]
fn no_flipped_byte_or_cut_gives_other_text() {
    let bench = TestFolder::new();
    bench.seal(b"text", 100);
    let opener = bench.opener();
    let path = bench.path("set/wf261220.pgp");
    let whole = fs::read(&path).unwrap();
    for at in 0..whole.len() {
        fs::write(&path, &whole).unwrap();
        flip(&bench, "set/wf261220.pgp", at);
        match read_all(opener.open_file(&path)) {
            Ok(text) => assert_eq!(text, b"text"),
            Err(error) => assert!(!error.to_string().contains("panicked"), "at {at}"),
        }
        fs::write(&path, &whole[..at]).unwrap();
        refused(read_all(opener.open_file(&path)), &["truncated"]);
    }
}

#[test]
fn a_truncated_part_is_named() {
    let bench = three_parts();
    bench.sh("truncate -s -7 wf261220.ab.pgp");
    refused_either_way(&bench, &["wf261220.ab.pgp", "truncated"]);
}

#[test]
fn a_missing_part_is_named() {
    let bench = three_parts();
    bench.sh("rm wf261220.ac.pgp");
    refused_either_way(&bench, &["wf261220.ac is missing"]);
}

#[test]
fn an_extra_part_is_named() {
    let bench = three_parts();
    bench.sh("cp wf261220.ac.pgp wf261220.ad.pgp");
    refused_either_way(&bench, &["wf261220.ad.pgp is an extra part"]);
}

#[test]
fn swapped_parts_are_both_named() {
    let bench = three_parts();
    bench.sh("mv wf261220.aa.pgp x; mv wf261220.ab.pgp wf261220.aa.pgp; mv x wf261220.ab.pgp");
    refused_either_way(&bench, &["swapped", "wf261220.aa.pgp", "wf261220.ab.pgp"]);
}

#[test]
fn a_part_of_another_set_signer_or_recipient_is_named() {
    for (from, to, reason) in [
        ("operator", "recipient", "from another set"),
        ("stranger", "recipient", "signed by another key"),
        ("operator", "stranger", "not encrypted to the key"),
    ] {
        let bench = three_parts();
        bench.key("stranger");
        bench.write("other", &noise(20_000), 10_000, Some(&bench.sealer(from, &[to])));
        bench.sh("cp ../other/wf261220.ab.pgp .");
        refused_either_way(&bench, &["wf261220.ab.pgp", reason]);
    }
}

#[test]
fn an_unsigned_part_is_refused_even_where_plain_sets_are_allowed() {
    let bench = three_parts();
    let part = fs::File::create(bench.path("set/wf261220.ab.pgp")).unwrap();
    let sealer = bench.sealer("operator", &["recipient"]);
    sealer.seal(&b"text"[..], part, message::Signature::Detached("")).unwrap();
    refused_either_way(&bench, &["wf261220.ab.pgp", "not signed"]);
    bench.sh(&format!("echo text > wf261220.ab.pgp; {RESUM}"));
    refused(bench.open_with(&bench.opener(), true), &["wf261220.ab.pgp", "not signed"]);
}

#[test]
fn a_manifest_must_pass_its_signature() {
    let bench = three_parts();
    bench.sh(&format!("rm wf261220.ac.pgp; sed -i '$d' wf261220.MD5; {RESUM}"));
    refused(bench.open(), &["wf261220.MD5.sig", "signature is bad"]);
    bench.sh("echo > wf261220.MD5.sig");
    refused(bench.open(), &["wf261220.MD5.sig", "signature is damaged"]);
    bench.sh("rm wf261220.MD5.sig");
    refused(bench.open(), &["wf261220.MD5.sig is missing"]);
}

#[test]
fn a_set_under_another_days_name_is_refused() {
    let bench = three_parts();
    bench.sh("for f in *; do mv $f wf261227${f#wf261220}; done");
    refused(bench.open(), &["wf261227.MD5 is for another set", "wf261220.aa"]);
}

#[test]
fn a_manifest_cannot_point_outside_its_folder() {
    let bench = three_parts();
    bench.sh("md5sum ../set/*.pgp > wf261220.pgp.MD5");
    refused(bench.open(), &["wf261220.pgp.MD5", "slash"]);
}

#[test]
fn a_sealed_set_without_keys_is_wrong_usage() {
    let result = three_parts().open_with(&Opener::new(None, None), true);
    assert_eq!(refused(result, &["--key", "--sender"]), Class::Usage);
}

#[test]
fn a_reader_that_failed_never_reports_an_end() {
    let bench = three_parts();
    flip(&bench, "set/wf261220.aa.pgp", 5000);
    let mut reader = bench.opener().open_file(&bench.path("set/wf261220.aa.pgp")).unwrap();
    for _ in 0..2 {
        refused(reader.read_to_end(&mut Vec::new()).map_err(Into::into), &["damaged"]);
    }
}

#[test]
fn expansion_is_capped() {
    let bench = TestFolder::new();
    bench.sh("truncate -s 70M ../zeros");
    let bzip2 = "--compress-algo=bzip2";
    bench.gpg().run(&["-s", "-uoperator", bzip2, &bench.arg("zeros")]);
    let mut reader = bench.opener().open_file(&bench.path("zeros.gpg")).unwrap();
    refused(io::copy(&mut reader, &mut io::sink()).map_err(Into::into), &["expands beyond"]);
}

#[test]
fn a_long_message_cut_anywhere_is_truncated() {
    let bench = TestFolder::new();
    bench.seal(&noise(5 << 20), 1 << 30);
    fs::write(bench.path("text"), noise(100_000)).unwrap();
    let gpg = bench.gpg();
    gpg.run(&["-se", "-uoperator", "-rrecipient", &bench.arg("text")]);
    gpg.run(&["-sea", "-uoperator", "-rrecipient", &bench.arg("text")]);
    for file in ["set/wf261220.pgp", "text.gpg", "text.asc"] {
        let whole = fs::read(bench.path(file)).unwrap();
        let early = (90..300).step_by(7).chain([1000, 4200, 8290, 8291, 8292, 9000, 40_000]);
        let early = early.chain((1..=20).map(|step| step * 16_400).filter(|at| *at < whole.len()));
        for length in early.chain([whole.len() / 2, whole.len() - 60]) {
            fs::write(bench.path("cut"), &whole[..length]).unwrap();
            refused(read_all(bench.opener().open_file(&bench.path("cut"))), &["truncated"]);
        }
    }
}
