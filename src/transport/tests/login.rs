//! Logging in. A password that works would need an account on this machine, so none is tried.

use std::env;
use std::io::Read;
use std::os::unix::net::UnixListener;
use std::process::{Command, Stdio};

use super::sshd::generate_key;
use super::*;

#[test]
fn each_type_of_key_logs_in_with_or_without_a_passphrase() {
    let sshd = Sshd::start();
    let passphrase_file = file_of("open sesame\r\n");
    for kind in ["ed25519", "ecdsa", "rsa"] {
        for passphrase in ["", "open sesame"] {
            let key = sshd.folder().join(format!("{kind}{}", passphrase.len()));
            generate_key(&key, kind, passphrase);
            sshd.authorize(&key);
            let key_passphrase_file =
                (!passphrase.is_empty()).then(|| passphrase_file.path().to_owned());
            let options = SshOptions { key: Some(key), key_passphrase_file, ..options(&sshd) };
            open(&sshd.url(), options).unwrap();
        }
    }
}

#[test]
fn an_unusable_key_is_told_from_a_refused_one() {
    let sshd = Sshd::start();
    let with_key = |name| {
        open(&sshd.url(), SshOptions { key: Some(sshd.folder().join(name)), ..options(&sshd) })
    };
    generate_key(&sshd.folder().join("locked"), "ed25519", "open sesame");
    generate_key(&sshd.folder().join("stranger"), "ed25519", "");
    assert_fails(with_key("locked"), Class::Failed, "ssh_passphrase_file");
    assert_fails(with_key("stranger"), Class::Failed, "refused the login");
    assert_fails(with_key("stranger.pub"), Class::Usage, "not a private key");
    assert_fails(with_key("absent"), Class::Usage, "cannot read");
}

#[test]
fn a_refused_password_is_not_shown() {
    let sshd = Sshd::start_with("PasswordAuthentication yes");
    let url = format!("sftp://no-such-user@127.0.0.1:{}/", sshd.port());
    let file = file_of("hunter2\n");
    let options =
        SshOptions { key: None, password_file: Some(file.path().into()), ..options(&sshd) };
    let message = assert_fails(open(&url, options), Class::Failed, "with the password");
    assert!(!message.contains("hunter2"));
}

/// The agent is found through the environment, which a test can only set for a new process.
#[test]
#[ignore = "run by the agent tests, as their child process"]
fn log_in_through_the_agent() {
    let Ok(url) = env::var("AGENT_TEST_URL") else { return };
    let known_hosts = env::var_os("AGENT_TEST_KNOWN_HOSTS").map(Into::into);
    let timeout = Duration::from_secs(3);
    match open_within(&url, SshOptions { known_hosts, ..SshOptions::default() }, timeout) {
        Ok(_) => println!("logged in"),
        Err(error) => println!("{:?}: {error:#}", Class::of(&error)),
    }
}

fn outcome_with_agent(sshd: &Sshd, socket: &Path) -> String {
    let mut command = Command::new(env::current_exe().unwrap());
    command.env("SSH_AUTH_SOCK", socket);
    command.args(["--ignored", "--nocapture", "log_in_through_the_agent"]);
    command.env("AGENT_TEST_URL", sshd.url()).env("AGENT_TEST_KNOWN_HOSTS", sshd.known_hosts());
    String::from_utf8(command.output().unwrap().stdout).unwrap()
}

#[test]
fn each_key_in_the_agent_is_tried() {
    let sshd = Sshd::start();
    let socket = sshd.folder().join("agent");
    let stranger = sshd.folder().join("stranger");
    generate_key(&stranger, "ed25519", "");
    let mut agent = Command::new("ssh-agent");
    let agent = agent.arg("-Da").arg(&socket).stdout(Stdio::piped());
    let mut agent = agent.spawn().unwrap();
    // Its first output says that it is listening.
    let _ = agent.stdout.as_mut().unwrap().read(&mut [0]);
    let mut add = Command::new("ssh-add");
    let added = add.arg("-q").args([stranger, sshd.client_key()]).env("SSH_AUTH_SOCK", &socket);
    let added = added.status();
    let outcome = outcome_with_agent(&sshd, &socket);
    agent.kill().unwrap();
    agent.wait().unwrap();
    assert!(added.unwrap().success());
    assert!(outcome.contains("logged in"), "{outcome}");
}

#[test]
fn an_agent_that_stalls_runs_into_the_time_limit() {
    let sshd = Sshd::start();
    let socket = sshd.folder().join("agent");
    let _silent = UnixListener::bind(&socket).unwrap();
    let outcome = outcome_with_agent(&sshd, &socket);
    assert!(outcome.contains("Temporary") && outcome.contains("SSH agent"), "{outcome}");
}
