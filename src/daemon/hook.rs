//! The operator's `on_failure` command.

use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use rustix::process::{Pid, Signal, kill_process_group};

use crate::support::failure::Failure;
use crate::support::secret;
use crate::support::text::printable;

const TIME_LIMIT: Duration = Duration::from_secs(60);

/// The `on_failure` command, if there is one.
#[derive(Clone)]
pub struct FailureHook {
    pub command: Option<String>,
    /// Where it runs.
    pub folder: PathBuf,
}

/// Whether what has failed is also behind.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Deadline {
    Open,
    Passed,
}

impl FailureHook {
    /// Says whether the operator was told, or has no command to be told by.
    pub(super) fn raise(&self, failure: &Failure, deadline: Deadline) -> bool {
        let Some(script) = &self.command else { return true };
        let raised = self.run(script, failure, deadline);
        raised.inspect_err(|error| tracing::error!("on_failure: {error:#}")).is_ok()
    }

    /// The facts travel in the environment, so no text of a message can become a command.
    fn run(&self, script: &str, failure: &Failure, deadline: Deadline) -> Result<()> {
        let message: String = printable(&failure.to_string()).chars().take(4000).collect();
        let mut command = Command::new("/bin/sh");
        command.args(["-c", script]).current_dir(self.folder.join(".")).process_group(0);
        command.stdin(Stdio::null()).stdout(std::io::stderr());
        for variable in secret::withheld_variables() {
            command.env_remove(variable);
        }
        let (kind, name) = failure.subject.kind_and_name();
        command.envs([
            ("NOONDAY_KIND", kind),
            ("NOONDAY_NAME", name),
            ("NOONDAY_STAGE", failure.stage.word()),
            ("NOONDAY_MESSAGE", &message),
            ("NOONDAY_EXIT_CODE", &failure.class.exit_code().to_string()),
            ("NOONDAY_OVERDUE", if deadline == Deadline::Passed { "1" } else { "0" }),
        ]);
        let mut child = command.spawn().context("cannot start it")?;
        let started = Instant::now();
        while started.elapsed() < TIME_LIMIT {
            if let Some(status) = child.try_wait()? {
                ensure!(status.success(), "it ended with {status}");
                return Ok(());
            }
            std::thread::sleep(Duration::from_millis(20));
        }
        kill_process_group(Pid::from_child(&child), Signal::KILL)?;
        child.wait()?;
        bail!("it was ended at its limit of {} s", TIME_LIMIT.as_secs())
    }
}
