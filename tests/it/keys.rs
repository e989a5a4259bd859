//! `noonday keys`, with GnuPG as the judge.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::{Command, Output};

use serde_json::{Value, json};

use crate::rig::gpg::{Gpg, Kind};

fn keys(folder: &Path, arguments: &str) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_noonday"));
    command.current_dir(folder).env_remove("NOONDAY_PASSPHRASE");
    command.arg("keys").args(arguments.split(' ')).output().unwrap()
}

fn report(folder: &Path, arguments: &str) -> Value {
    let output = keys(folder, &format!("{arguments} --json"));
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

#[test]
fn gnupg_signs_and_decrypts_with_a_generated_key() {
    for (program, option) in [("gpg", ""), ("gpg1", " --dh-dss")] {
        let folder = tempfile::tempdir().unwrap();
        let path = |name| folder.path().join(name);
        fs::write(path("phrase"), "two words\r\n").unwrap();
        let arguments = format!("generate keys/operator --passphrase-file phrase{option}");
        let generated = report(folder.path(), &arguments);
        let secret = path("keys/operator.sec.asc");
        assert_eq!(fs::metadata(&secret).unwrap().permissions().mode() & 0o777, 0o600);
        assert!(!fs::read_to_string(path("keys/operator.pub.asc")).unwrap().contains("PRIVATE"));

        let gpg = Gpg::new(program);
        gpg.use_passphrase("two words");
        gpg.import(&secret);
        assert_eq!(generated["fingerprint"], gpg.fingerprint("operator"));
        gpg.run(&["-se", "-r", "operator", path("phrase").to_str().unwrap()]);
        assert_eq!(gpg.decrypt(&path("phrase.gpg")), b"two words\r\n");
        let shown = report(folder.path(), "show keys/operator.sec.asc");
        assert_eq!(shown["keys"][0]["protected"], true);
        assert_eq!(shown["keys"][0]["needs_legacy"], program == "gpg1");
    }
}

#[test]
fn a_key_is_never_overwritten() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("operator.pub.asc"), "kept").unwrap();
    assert_eq!(keys(folder.path(), "generate operator").status.code(), Some(2));
    assert_eq!(fs::read(folder.path().join("operator.pub.asc")).unwrap(), b"kept");
    assert!(!folder.path().join("operator.sec.asc").exists());
}

#[test]
fn show_says_what_a_key_can_do_and_until_when() {
    let folder = tempfile::tempdir().unwrap();
    let gpg = Gpg::new("gpg");
    gpg.generate_with(Kind::Curve25519, "provider", None, "Expire-Date: 20900301T120000");
    gpg.export_public("provider", &folder.path().join("key"), false);
    let key = &report(folder.path(), "show key")["keys"][0];
    assert_eq!(key["fingerprint"], gpg.fingerprint("provider"));
    assert_eq!(key["user_ids"], json!(["provider <provider@example.com>"]));
    assert_eq!(key["secret"], false);
    let text = String::from_utf8(keys(folder.path(), "show key").stdout).unwrap();
    assert!(text.contains("encryption   yes, until 2090-03-01"), "{text}");
}

#[test]
fn show_refuses_a_file_that_is_no_key() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("notes"), "no key here\n").unwrap();
    let output = keys(folder.path(), "show notes");
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("notes is not an OpenPGP key file"));
}
