//! A real GnuPG with a throw-away home: the independent judge of what we write.

// The unit tests include this file too, and each side uses only part of it.
#![allow(dead_code)]

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::{Command, Output, Stdio};
use std::sync::Mutex;

use tempfile::TempDir;

#[derive(Clone, Copy, Debug)]
pub enum Kind {
    Rsa,
    /// GnuPG 2 only.
    Curve25519,
    /// 2048/1024, self-signed with SHA-1.
    DhDss,
}

pub struct Gpg {
    program: String,
    home: TempDir,
    passphrase: Mutex<String>,
}

impl Gpg {
    /// `program` is `gpg` (2.2) or `gpg1` (1.4).
    pub fn new(program: &str) -> Self {
        let home = tempfile::tempdir().unwrap();
        fs::set_permissions(home.path(), fs::Permissions::from_mode(0o700)).unwrap();
        // The agent would otherwise spend a calibrated time on every use of a passphrase.
        fs::write(home.path().join("gpg-agent.conf"), "s2k-count 65536\ndisable-scdaemon\n")
            .unwrap();
        Self { program: program.into(), home, passphrase: Mutex::default() }
    }

    pub fn home(&self) -> &Path {
        self.home.path()
    }

    /// The passphrase that every later command gives.
    pub fn use_passphrase(&self, passphrase: &str) {
        *self.passphrase.lock().unwrap() = passphrase.into();
    }

    /// In batch mode, trusting every key, and never reaching for a network.
    pub fn command(&self) -> Command {
        let mut command = Command::new(&self.program);
        command.env("LC_ALL", "C").stdin(Stdio::null()).arg("--homedir").arg(self.home.path());
        command.args(["--batch", "--yes", "--no-tty", "--trust-model", "always"]);
        command.args(["--passphrase", &self.passphrase.lock().unwrap()]);
        if self.program != "gpg1" {
            command.args(["--pinentry-mode", "loopback", "--disable-dirmngr"]);
        }
        command
    }

    /// Runs a command that must succeed, and returns its standard output.
    pub fn run(&self, arguments: &[&str]) -> Vec<u8> {
        succeed(self.command().args(arguments)).stdout
    }

    pub fn import(&self, key: &Path) {
        succeed(self.command().arg("--import").arg(key));
    }

    /// Makes a key that signs, with a subkey that encrypts, for `NAME <NAME@example.com>`.
    pub fn generate(&self, kind: Kind, name: &str, passphrase: Option<&str>) {
        self.generate_with(kind, name, passphrase, "");
    }

    /// `parameters` are more lines for GnuPG's unattended key generation.
    pub fn generate_with(
        &self,
        kind: Kind,
        name: &str,
        passphrase: Option<&str>,
        parameters: &str,
    ) {
        let (primary, subkey, digest) = match kind {
            Kind::Rsa => ("RSA\nKey-Length: 2048", "RSA\nSubkey-Length: 2048", "SHA256"),
            Kind::Curve25519 => {
                ("EDDSA\nKey-Curve: ed25519", "ECDH\nSubkey-Curve: cv25519", "SHA256")
            }
            Kind::DhDss => ("DSA\nKey-Length: 1024", "ELG-E\nSubkey-Length: 2048", "SHA1"),
        };
        let protection = passphrase.map_or("%no-protection".into(), |text| {
            self.use_passphrase(text);
            format!("Passphrase: {text}")
        });
        let script = self.home.path().join("parameters");
        let text = format!(
            "Key-Type: {primary}\nKey-Usage: sign\nSubkey-Type: {subkey}\nSubkey-Usage: encrypt\n\
             Name-Real: {name}\nName-Email: {name}@example.com\n{protection}\n{parameters}\n"
        );
        fs::write(&script, text).unwrap();
        // GnuPG 1.4 cannot make a key without the trust database that only this model creates.
        let options = ["--trust-model", "pgp", "--cert-digest-algo", digest, "--gen-key"];
        succeed(self.command().args(options).arg(script));
    }

    pub fn fingerprint(&self, name: &str) -> String {
        let listing =
            String::from_utf8(self.run(&["--with-colons", "--fingerprint", name])).unwrap();
        let line = listing.lines().find(|line| line.starts_with("fpr:")).unwrap();
        line.split(':').nth(9).unwrap().into()
    }

    pub fn export_public(&self, name: &str, path: &Path, armour: bool) {
        self.export("--export", name, path, armour);
    }

    pub fn export_secret(&self, name: &str, path: &Path, armour: bool) {
        self.export("--export-secret-keys", name, path, armour);
    }

    fn export(&self, action: &str, name: &str, path: &Path, armour: bool) {
        let key = self.run(&[if armour { "--armor" } else { "--no-armor" }, action, name]);
        assert!(!key.is_empty(), "{} has no key {name}", self.program);
        fs::write(path, key).unwrap();
    }

    /// Opens a message, which must carry a good signature.
    pub fn decrypt(&self, message: &Path) -> Vec<u8> {
        let output = succeed(self.command().args(["--status-fd", "2", "--decrypt"]).arg(message));
        let status = String::from_utf8_lossy(&output.stderr);
        assert!(status.contains("[GNUPG:] GOODSIG"), "no good signature: {status}");
        output.stdout
    }

    /// Leaves the home at rest, so that it can be copied. The next command starts another agent.
    pub fn stop_agent(&self) {
        for action in [&["--kill", "gpg-agent"][..], &["--remove-socketdir"]] {
            let _ =
                Command::new("gpgconf").env("GNUPGHOME", self.home.path()).args(action).output();
        }
    }
}

impl Drop for Gpg {
    fn drop(&mut self) {
        self.stop_agent();
    }
}

fn succeed(command: &mut Command) -> Output {
    let output = command.output().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    output
}
