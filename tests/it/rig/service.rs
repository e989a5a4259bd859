//! The program in the background, with its log in a file.

use std::process::{Child, Command};

use rustix::process::{Pid, Signal, kill_process};
use tempfile::NamedTempFile;

use super::eventually;
use super::site::Run;

pub struct Service {
    child: Child,
    log: NamedTempFile,
}

impl Service {
    pub fn start(command: &mut Command) -> Self {
        let log = NamedTempFile::new().unwrap();
        let file = || log.as_file().try_clone().unwrap();
        Self { child: command.stdout(file()).stderr(file()).spawn().unwrap(), log }
    }

    pub fn log(&self) -> String {
        std::fs::read_to_string(&self.log).unwrap()
    }

    #[track_caller]
    pub fn wait_for(&mut self, words: &str) {
        eventually(words, || {
            let ended = self.child.try_wait().unwrap().is_some();
            let found = self.log().contains(words);
            assert!(found || !ended, "it ended without {words:?}:\n{}", self.log());
            found
        });
    }

    /// The port of each listener, in the order of the configuration.
    #[track_caller]
    pub fn ports(&mut self) -> Vec<u16> {
        self.wait_for("ready\n");
        let log = self.log();
        let lines = log.lines().filter(|line| line.starts_with("listening"));
        lines.map(|line| line.rsplit(':').next().unwrap().parse().unwrap()).collect()
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    pub fn wait(mut self) -> Run {
        eventually("the program to end", || self.child.try_wait().unwrap().is_some());
        Run { code: self.child.wait().unwrap().code(), out: String::new(), log: self.log() }
    }
}

impl Drop for Service {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!(
                "its log, last line first:\n{}",
                self.log().lines().rev().take(8).collect::<Vec<_>>().join("\n")
            );
        }
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
