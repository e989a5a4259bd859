//! Tests against real folders and a real OpenSSH server.

mod files;
mod host_keys;
mod locations;
mod login;
pub mod memory;
mod outages;
#[path = "../../../tests/it/rig/port.rs"]
mod port;
mod seam;
#[path = "../../../tests/it/rig/sshd.rs"]
mod sshd;

use std::fs;
use std::path::Path;
use std::time::Duration;

use anyhow::Result;
use tempfile::NamedTempFile;

use self::sshd::Sshd;
use super::sftp::SshOptions;
use super::{Endpoint, LocalFile, Transport, TransportOptions, UploadMode};
use crate::support::error::Class;

fn options(sshd: &Sshd) -> SshOptions {
    SshOptions {
        key: Some(sshd.client_key()),
        known_hosts: Some(sshd.known_hosts()),
        ..SshOptions::default()
    }
}

fn open(location: &str, options: SshOptions) -> Result<Box<dyn Transport>> {
    open_within(location, options, TransportOptions::default().timeout)
}

fn open_within(
    location: &str,
    options: SshOptions,
    timeout: Duration,
) -> Result<Box<dyn Transport>> {
    let options = TransportOptions { timeout, ..written(options) };
    Endpoint::new(location, &options, UploadMode::Rename, Path::new("/"))?.connect()
}

/// As they are read from a configuration.
fn written(options: SshOptions) -> TransportOptions {
    toml::from_str(&toml::to_string(&options).unwrap()).unwrap()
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
