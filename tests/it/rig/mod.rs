//! What the tests share. Every server is started on a loopback port and ends with its test.

#![allow(dead_code, reason = "the unit tests include these files too, and use other parts of them")]

pub mod browser;
pub mod churn;
pub mod deposit;
pub mod front;
pub mod gpg;
pub mod interface;
pub mod killer;
pub mod link;
pub mod mariadb;
pub mod mysql;
pub mod nginx;
pub mod pgbouncer;
pub mod port;
pub mod postgres;
pub mod registry;
pub mod s3;
pub mod s3_proxy;
pub mod service;
pub mod session;
pub mod set;
pub mod site;
pub mod sshd;
pub mod template;
pub mod transcript;
pub mod watermark;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)
}

/// A third party's schema or sample. A test that needs one is ignored unless `cfg(conformance)`.
pub fn conformance(name: &str) -> PathBuf {
    let folder =
        std::env::var_os("NOONDAY_CONFORMANCE_DIR").expect("docs/testing.md says how to set it");
    Path::new(&folder).join(name)
}

/// The programs of a server that Debian lacks. A test that needs them is ignored unless `cfg(servers)`.
pub fn server_programs(name: &str) -> PathBuf {
    let folder =
        std::env::var_os("NOONDAY_SERVERS_DIR").expect("docs/testing.md says how to set it");
    Path::new(&folder).join(name).join("bin")
}

/// Runs a shell command that must succeed, and returns its standard output.
#[track_caller]
pub fn sh(folder: &Path, script: &str) -> String {
    let mut command = Command::new("bash");
    command.args(["-euo", "pipefail", "-c", script]).current_dir(folder).env("LC_ALL", "C.UTF-8");
    let output = command.output().unwrap();
    let text = String::from_utf8_lossy(&output.stdout).into_owned();
    assert!(output.status.success(), "{script}\n{text}{}", String::from_utf8_lossy(&output.stderr));
    text
}

/// What `faketime` preloads. Its wrapper would stay between us and the program, and take its signals.
pub fn faketime_library() -> &'static str {
    static LIBRARY: LazyLock<String> =
        LazyLock::new(|| sh(Path::new("."), "faketime -m -f +0 printenv LD_PRELOAD"));
    LIBRARY.trim()
}

/// The names in a folder, sorted. One that is not there has none.
pub fn names(folder: &Path) -> Vec<String> {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    let mut names: Vec<_> = entries.map(|entry| entry.file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

/// Waits for something that must happen. The limit is only there to end a test that has failed.
#[track_caller]
pub fn eventually(what: &str, mut has_happened: impl FnMut() -> bool) {
    let started = std::time::Instant::now();
    while !has_happened() {
        assert!(started.elapsed().as_secs() < 90, "waited in vain for {what}");
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
}

/// Runs xmllint on a document, which must pass, and returns its standard output.
#[track_caller]
pub fn xmllint(xml: &str, arguments: &[&str]) -> String {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, xml).unwrap();
    let output =
        Command::new("xmllint").arg("--nonet").args(arguments).arg(file.path()).output().unwrap();
    assert!(output.status.success(), "{}\n{xml:.4000}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// The text of an XPath expression, as xmllint evaluates it. `~name` is an element of any namespace.
#[track_caller]
pub fn xpath(xml: &str, path: &str) -> String {
    let mut pieces = path.split('~');
    let mut expanded = pieces.next().unwrap().to_owned();
    for piece in pieces {
        let (name, rest) = piece.split_at(
            piece.find(|c: char| !c.is_alphanumeric() && c != '-').unwrap_or(piece.len()),
        );
        expanded += &format!("*[local-name()='{name}']{rest}");
    }
    let text = xmllint(xml, &["--xpath", &format!("string({expanded})")]);
    text.strip_suffix('\n').unwrap_or(&text).to_owned()
}
