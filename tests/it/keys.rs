//! `noonday keys`, with GnuPG as the judge.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::{Command, Output};

use serde_json::{Value, json};

use crate::rig::gpg::{Gpg, Kind};
use crate::rig::registry::Engine::Sqlite;
use crate::rig::sh;
use crate::rig::site::{Site, sftp};
use crate::rig::sshd::Sshd;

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

#[test]
fn a_key_that_is_refused_for_its_algorithm_is_told_so() {
    let site = Site::loaded(Sqlite);
    for (name, primary, subkey, words) in [
        ("koblitz", "secp256k1", "secp256k1", "on the curve secp256k1"),
        ("mixed", "ed25519", "secp256k1", "on the curve secp256k1"),
        ("short", "rsa1024", "cv25519", "RSA-1024, which is too weak"),
        ("half", "ed25519", "rsa1024", "RSA-1024, which is too weak"),
    ] {
        site.gpg.run(&["--quick-generate-key", name, primary, "sign", "never"]);
        let fingerprint = site.gpg.fingerprint(name);
        site.gpg.run(&["--quick-add-key", &fingerprint, subkey, "encr", "never"]);
        site.gpg.export_public(name, &site.path("recipient.pub"), true);
        site.run("export --date 2026-12-14")
            .exits(2)
            .says(words)
            .says("Ask its holder for a Curve25519");
        site.run("keys show recipient.pub").says(words);
    }
    site.gpg.run(&[
        "--quick-add-key",
        &site.gpg.fingerprint("recipient"),
        "secp256k1",
        "encr",
        "never",
    ]);
    site.gpg.export_public("recipient", &site.path("recipient.pub"), true);
    // With no-break spaces, as a mail program may leave it.
    sh(site.folder(), r"sed -i 's/ /\xc2\xa0/g' recipient.pub");
    site.ok("export --date 2026-12-14");
    assert_eq!(site.delivered("wf261214").text("count(//domain)"), "3");
}

/// A site that delivers over SFTP with the key in its file `user`.
fn with_ssh_key(sshd: &Sshd, settings: &str) -> Site {
    let site = Site::loaded(Sqlite);
    let own_key = format!("{:?}", sshd.client_key());
    site.configure(&(sftp("destination", sshd).replace(&own_key, "'user'") + settings));
    site.write("phrase", "open sesame\n");
    site
}

#[test]
fn an_ssh_key_logs_in_however_it_was_saved() {
    let sshd = Sshd::start();
    let site = with_ssh_key(&sshd, "ssh_passphrase_file = 'phrase'");
    let cases = [
        ("-t ed25519 -N ''", r"{ printf '\xef\xbb\xbf'; cat; }"),
        ("-t ecdsa -N 'open sesame' -a 1", r"sed 's/$/\r/' | iconv -t UTF-16"),
        (
            "-t rsa -b 2048 -m PEM -N 'open sesame'",
            r"{ printf '\xef\xbb\xbf\nOur key:\n'; sed 's/.*/  & /'; }",
        ),
        ("-t ed25519 -N ''", r"sed 's/ /\xc2\xa0/g'"),
        ("-t ecdsa -m PKCS8 -N ''", "head -c -1 | iconv -t UTF-16"),
    ];
    for (day, (options, filter)) in (14..).zip(cases) {
        sh(
            site.folder(),
            &format!("ssh-keygen -q {options} -f key{day}; cat key{day} | {filter} > user"),
        );
        sshd.authorize(&site.path(&format!("key{day}")));
        site.ok(&format!("export --date 2026-12-{day}")).says("delivered");
    }
}

#[test]
fn an_ssh_key_that_cannot_be_used_is_refused_for_the_true_cause() {
    let sshd = Sshd::start();
    let site = with_ssh_key(&sshd, "");
    for (script, words) in [
        ("ssh-keygen -q -t ed25519 -N '' -f whole; sed 3d whole > user", "damaged or cut short"),
        ("head -n 4 whole > user", "damaged or cut short"),
        (
            "ssh-keygen -q -t ed25519 -N 'other words' -a 1 -f locked; cp locked user",
            "it needs a passphrase",
        ),
    ] {
        sh(site.folder(), script);
        site.run("export --date 2026-12-14").exits(1).says(words);
    }
    let own_key = format!("{:?}", sshd.client_key());
    site.configure(
        &(sftp("destination", &sshd).replace(&own_key, "'user'")
            + "ssh_passphrase_file = 'phrase'"),
    );
    site.run("export --date 2026-12-14").exits(1).says("its passphrase is wrong");
}
