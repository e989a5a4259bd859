//! The seal layer against GnuPG, `md5sum`, `split` and `cat`.

mod damage;
#[path = "../../../tests/it/rig/gpg.rs"]
mod gpg;
mod growing;
mod keys;
mod layout;

use std::fs;
use std::io::Read;
use std::path::PathBuf;
use std::process::Command;

use anyhow::Result;
use tempfile::TempDir;

use self::gpg::{Gpg, Kind};
use super::*;
use crate::support::{error::Class, secret::Secret};

const SET: &str = "wf261220";
const LAYOUT: parts::Parts = parts::Parts {
    set_of: |file| file.get(..8).filter(|set| set.is_ascii() && set.starts_with('w')),
};

/// A scratch folder with keys for `operator` and `recipient`, and a folder `set` inside it.
struct TestFolder(TempDir);

impl TestFolder {
    fn new() -> Self {
        let bench = Self(tempfile::tempdir().unwrap());
        fs::create_dir(bench.path("set")).unwrap();
        bench.key("operator");
        bench.key("recipient");
        bench
    }

    fn key(&self, name: &str) {
        generate(&self.path(name), name, KeyKind::Curve25519, None).unwrap();
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn arg(&self, name: &str) -> String {
        self.path(name).display().to_string()
    }

    fn secret(&self, text: &str) -> Option<Secret> {
        fs::write(self.path("phrase"), text).unwrap();
        Secret::load(Some(&self.path("phrase")), "").unwrap()
    }

    /// Runs a shell script in the folder `set`.
    fn sh(&self, script: &str) -> Vec<u8> {
        let mut command = Command::new("sh");
        command.env("LC_ALL", "C").current_dir(self.path("set"));
        let output = command.args(["-ec", script]).output().unwrap();
        assert!(output.status.success(), "{script}: {output:?}");
        output.stdout
    }

    /// A GnuPG that holds both secret keys.
    fn gpg(&self) -> Gpg {
        let gpg = Gpg::new("gpg");
        gpg.run(&["--import", &self.arg("operator.sec.asc"), &self.arg("recipient.sec.asc")]);
        gpg
    }

    fn sealer(&self, from: &str, to: &[&str]) -> Sealer {
        let signing =
            SigningKey::load(&self.path(&format!("{from}.sec.asc")), None, Algorithms::Current);
        let recipient =
            |to| RecipientKey::load(&self.path(&format!("{to}.pub.asc")), Algorithms::Current);
        Sealer::new(signing.unwrap(), to.iter().map(|to| recipient(to).unwrap()).collect(), 2)
    }

    fn write(&self, folder: &str, text: &[u8], size: u64, sealer: Option<&Sealer>) -> Vec<SetFile> {
        fs::create_dir_all(self.path(folder)).unwrap();
        let mut writer = LAYOUT.create(&self.path(folder), SET, size, sealer).unwrap();
        writer.write_all(text).unwrap();
        writer.finish().unwrap()
    }

    fn seal(&self, text: &[u8], size: u64) -> Vec<SetFile> {
        self.write("set", text, size, Some(&self.sealer("operator", &["recipient"])))
    }

    fn opener(&self) -> Opener {
        let key = DecryptionKey::load(&self.path("recipient.sec.asc"), None, Algorithms::Current)
            .unwrap();
        let sender = SenderKey::load(&self.path("operator.pub.asc"), Algorithms::Current).unwrap();
        Opener::new(Some(key), Some(sender))
    }

    fn names(&self) -> Vec<String> {
        String::from_utf8(self.sh("ls -A")).unwrap().lines().map(String::from).collect()
    }

    fn open_with(&self, opener: &Opener, allow_plain: bool) -> Result<Vec<u8>> {
        let set = &LAYOUT.group(&self.names())[0];
        read_all(opener.open_parts(&self.path("set"), set, allow_plain))
    }

    fn open(&self) -> Result<Vec<u8>> {
        self.open_with(&self.opener(), false)
    }
}

fn read_all(reader: Result<Box<dyn Read + Send>>) -> Result<Vec<u8>> {
    let mut text = Vec::new();
    reader?.read_to_end(&mut text)?;
    Ok(text)
}

/// Bytes that do not compress, and differ from part to part.
fn noise(length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    fastrand::Rng::with_seed(length as u64).fill(&mut bytes);
    bytes[0] = b'<';
    bytes
}

#[track_caller]
fn refused<T>(result: Result<T>, words: &[&str]) -> Class {
    let Err(error) = result else { panic!("accepted, but expected {words:?}") };
    let message = format!("{error:#}");
    assert!(words.iter().all(|word| message.contains(word)), "expected {words:?} in: {message}");
    Class::of(&error)
}
