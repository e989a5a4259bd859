//! Which servers are trusted. Hashes and fingerprints come from `ssh-keygen`.

use std::process::Command;

use super::sshd::{generate_key, public_key};
use super::*;

/// Connects with these lines as `known_hosts`, after filling in the words in capitals.
fn connect_with(sshd: &Sshd, lines: &str) -> Result<Box<dyn Transport>> {
    let fill = |word| match word {
        "HOST" => format!("[127.0.0.1]:{}", sshd.port()),
        "KEY" => public_key(&sshd.host_key("ed25519")),
        "ECDSA" => public_key(&sshd.host_key("ecdsa")),
        "OTHER" => public_key(&sshd.client_key()),
        other => other.to_owned(),
    };
    let lines: Vec<_> = lines.split(' ').map(fill).collect();
    fs::write(sshd.known_hosts(), lines.join(" ")).unwrap();
    open(&sshd.url(), options(sshd))
}

fn ssh_keygen(flags: &str, file: &Path) -> String {
    let output = Command::new("ssh-keygen").arg(flags).arg(file).output().unwrap();
    assert!(output.status.success());
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn every_way_of_pinning_a_key_is_understood() {
    let sshd = Sshd::start();
    for lines in [
        "# comment\r\n\r\nnonsense\r\n HOST KEY \r\n",
        "other.example,[127.0.?.1]:* KEY a comment",
        "HOST OTHER \n HOST KEY",
        "HOST ECDSA",
        "@revoked * KEY \n HOST KEY \n HOST ECDSA",
    ] {
        connect_with(&sshd, lines).unwrap_or_else(|error| panic!("{lines}: {error:#}"));
    }
}

#[test]
fn a_hashed_entry_pins_its_host() {
    let sshd = Sshd::start();
    ssh_keygen("-Hf", &sshd.known_hosts());
    assert!(fs::read_to_string(sshd.known_hosts()).unwrap().starts_with("|1|"));
    connect(&sshd);
}

#[test]
fn a_host_pinned_by_its_rsa_key_is_asked_for_that_key() {
    let folder = tempfile::tempdir().unwrap();
    let key = folder.path().join("rsa");
    generate_key(&key, "rsa", "");
    let sshd = Sshd::start_with(&format!("HostKey {}", key.display()));
    connect_with(&sshd, &format!("HOST {}", public_key(&key))).unwrap();
}

#[test]
fn an_untrusted_server_is_sent_no_credential() {
    let sshd = Sshd::start();
    for (lines, words) in [
        ("127.0.0.1 KEY", "is unknown"),
        ("*,![127.*]:* KEY", "is unknown"),
        ("# HOST KEY", "is unknown"),
        ("@cert-authority HOST KEY", "is unknown"),
        ("HOST OTHER", "has changed"),
        ("HOST KEY \n @revoked * KEY", "is revoked by line 2"),
    ] {
        assert_fails(connect_with(&sshd, lines), Class::Failed, words);
    }
    assert!(!sshd.log().contains("publickey"), "{}", sshd.log());
}

#[test]
fn an_unknown_key_is_shown_with_its_fingerprint_and_the_line_to_add() {
    let sshd = Sshd::start();
    let line = fs::read_to_string(sshd.known_hosts()).unwrap();
    let listing = ssh_keygen("-lf", &sshd.known_hosts());
    let fingerprint = listing.split(' ').nth(1).unwrap();
    fs::remove_file(sshd.known_hosts()).unwrap();
    let message = assert_fails(open(&sshd.url(), options(&sshd)), Class::Failed, fingerprint);
    assert!(message.ends_with(line.trim()), "{message}");
}
