//! A database's own client that stays connected, so that a test can keep a transaction open.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

pub struct Session {
    client: Child,
    output: BufReader<ChildStdout>,
}

impl Session {
    /// The `client` must print each answer at once, and end at an error.
    pub fn start(client: &mut Command) -> Self {
        let mut client = client.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let output = BufReader::new(client.stdout.take().unwrap());
        Self { client, output }
    }

    /// Runs SQL that must succeed, and returns when it has.
    #[track_caller]
    pub fn run(&mut self, sql: &str) {
        writeln!(self.client.stdin.as_ref().unwrap(), "{sql}; SELECT 'finished';").unwrap();
        let mut lines = (&mut self.output).lines();
        assert!(lines.any(|line| line.unwrap() == "finished"), "{sql}\nfailed");
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        let _ = self.client.kill();
        let _ = self.client.wait();
    }
}
