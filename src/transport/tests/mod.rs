//! Tests against real folders and a real OpenSSH server.

mod files;
mod host_keys;
mod locations;
mod login;
mod outages;
#[path = "../../../tests/it/rig/port.rs"]
mod port;
#[path = "../../../tests/it/rig/sshd.rs"]
mod sshd;

use std::fs;
use std::path::Path;

use anyhow::Result;
use tempfile::NamedTempFile;

use self::sshd::Sshd;
use super::{Endpoint, LocalFile, SshOptions, Transport};
use crate::support::error::Class;

fn options(sshd: &Sshd) -> SshOptions {
    SshOptions {
        key: Some(sshd.client_key()),
        known_hosts: Some(sshd.known_hosts()),
        ..SshOptions::default()
    }
}

fn open(location: &str, options: SshOptions) -> Result<Box<dyn Transport>> {
    Endpoint::new(location, options, Path::new("/"))?.connect()
}

fn connect(sshd: &Sshd) -> Box<dyn Transport> {
    open(&sshd.url(), options(sshd)).unwrap()
}

fn file_of(content: impl AsRef<[u8]>) -> NamedTempFile {
    let file = NamedTempFile::new().unwrap();
    fs::write(&file, content).unwrap();
    file
}

fn local_file(path: &Path) -> LocalFile<'_> {
    LocalFile::open(path, None).unwrap()
}

fn noise(length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    fastrand::fill(&mut bytes);
    bytes
}

/// Asserts that `result` failed with this class and these words, and gives the whole message.
#[track_caller]
fn assert_fails<T>(result: Result<T>, class: Class, words: &str) -> String {
    let error = result.err().expect("a failure");
    let message = format!("{error:#}");
    assert!(message.contains(words), "{message}");
    assert_eq!(Class::of(&error), class, "{message}");
    message
}
