//! A real OpenSSH server on a loopback port, which lets the current user in with a fresh key.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, geteuid, kill_process};
use tempfile::TempDir;

use super::port;

pub struct Sshd {
    home: TempDir,
    port: u16,
    server: Option<Child>,
}

impl Sshd {
    pub fn start() -> Sshd {
        Self::start_with("")
    }

    /// Starts with lines of `sshd_config` that take precedence over the rig's own.
    pub fn start_with(settings: &str) -> Sshd {
        let mut sshd = Sshd { home: TempDir::new().unwrap(), port: 0, server: None };
        fs::create_dir(sshd.folder()).unwrap();
        generate_key(&sshd.path("host_ed25519"), "ed25519", "");
        generate_key(&sshd.path("host_ecdsa"), "ecdsa", "");
        generate_key(&sshd.client_key(), "ed25519", "");
        sshd.authorize(&sshd.client_key());
        let home = sshd.home.path().display();
        let config = format!(
            "{settings}\n\
             ListenAddress 127.0.0.1\n\
             HostKey {home}/host_ed25519\n\
             HostKey {home}/host_ecdsa\n\
             AuthorizedKeysFile {home}/authorized_keys\n\
             PidFile none\n\
             StrictModes no\n\
             UsePAM no\n\
             PasswordAuthentication no\n\
             KbdInteractiveAuthentication no\n\
             PermitUserRC no\n\
             LogLevel VERBOSE\n\
             Subsystem sftp internal-sftp\n"
        );
        fs::write(sshd.path("sshd_config"), config).unwrap();
        if geteuid().is_root() {
            // Run by root, sshd wants the empty folder that its system service would have made.
            fs::create_dir_all("/run/sshd").unwrap();
        }
        port::on_free_port(|port| {
            sshd.port = port;
            sshd.launch()
        });
        let pin = format!("[127.0.0.1]:{} {}\n", sshd.port, public_key(&sshd.host_key("ed25519")));
        fs::write(sshd.known_hosts(), pin).unwrap();
        sshd
    }

    /// The URL of [`folder`](Self::folder).
    pub fn url(&self) -> String {
        let user = Command::new("id").arg("-un").output().unwrap().stdout;
        let user = String::from_utf8(user).unwrap();
        format!("sftp://{}@127.0.0.1:{}{}", user.trim(), self.port, self.folder().display())
    }

    /// A writable folder, empty at first.
    pub fn folder(&self) -> PathBuf {
        self.path("folder")
    }

    pub fn port(&self) -> u16 {
        self.port
    }

    pub fn client_key(&self) -> PathBuf {
        self.path("client")
    }

    /// A file that pins this server.
    pub fn known_hosts(&self) -> PathBuf {
        self.path("known_hosts")
    }

    /// The server's private key of the type `ed25519` or `ecdsa`.
    pub fn host_key(&self, kind: &str) -> PathBuf {
        self.path(&format!("host_{kind}"))
    }

    /// Lets one more private key log in.
    pub fn authorize(&self, key: &Path) {
        let file = self.path("authorized_keys");
        let earlier = fs::read_to_string(&file).unwrap_or_default();
        fs::write(file, format!("{earlier}{}\n", public_key(key))).unwrap();
    }

    /// What the server has logged since it last started.
    pub fn log(&self) -> String {
        fs::read_to_string(self.path("log")).unwrap_or_default()
    }

    /// Stops the server and its connections where they are, with their sockets left open.
    pub fn freeze(&self) {
        self.stop_all();
    }

    /// Ends the server and its connections without warning.
    pub fn kill(&mut self) {
        for process in self.stop_all() {
            let _ = kill_process(process, Signal::KILL);
        }
        if let Some(mut server) = self.server.take() {
            let _ = server.wait();
        }
    }

    /// Starts again with the same port, keys and folder.
    pub fn restart(&mut self) {
        self.kill();
        port::on_same_port(|| self.launch());
    }

    fn path(&self, name: &str) -> PathBuf {
        self.home.path().join(name)
    }

    fn launch(&mut self) -> Result<(), String> {
        let log = fs::File::create(self.path("log")).unwrap();
        let server = Command::new("/usr/sbin/sshd")
            .args(["-D", "-e", "-p", &self.port.to_string(), "-f"])
            .arg(self.path("sshd_config"))
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .stderr(log)
            .spawn();
        self.server = Some(server.expect("sshd is installed: scripts/test does that"));
        let deadline = Instant::now() + Duration::from_secs(30);
        while !self.log().contains("Server listening") {
            if self.server.as_mut().unwrap().try_wait().unwrap().is_some() {
                self.server = None;
                return Err(self.log());
            }
            assert!(Instant::now() < deadline, "sshd does not listen: {}", self.log());
            sleep(Duration::from_millis(5));
        }
        Ok(())
    }

    /// Each connection leaves the server's process group, so they are found by descent. A parent
    /// is stopped before its children are listed, so that it cannot start another.
    fn stop_all(&self) -> Vec<Pid> {
        let mut pending: Vec<Pid> = self.server.iter().map(Pid::from_child).collect();
        let mut stopped = Vec::new();
        while let Some(process) = pending.pop() {
            let _ = kill_process(process, Signal::STOP);
            pending.extend(children(process));
            stopped.push(process);
        }
        stopped
    }
}

impl Drop for Sshd {
    fn drop(&mut self) {
        self.kill();
    }
}

fn children(parent: Pid) -> Vec<Pid> {
    let child = |entry: fs::DirEntry| {
        let process = Pid::from_raw(entry.file_name().to_str()?.parse().ok()?)?;
        let stat = fs::read_to_string(entry.path().join("stat")).ok()?;
        let its_parent = stat.rsplit_once(')')?.1.split_whitespace().nth(1)?.parse().ok()?;
        (Pid::from_raw(its_parent) == Some(parent)).then_some(process)
    };
    fs::read_dir("/proc").into_iter().flatten().flatten().filter_map(child).collect()
}

/// Writes a private key to `path`, and its public half beside it.
pub fn generate_key(path: &Path, kind: &str, passphrase: &str) {
    let mut command = Command::new("ssh-keygen");
    command.args(["-q", "-a", "1", "-t", kind, "-N", passphrase, "-C", "", "-f"]).arg(path);
    if kind == "rsa" {
        command.args(["-b", "2048"]);
    }
    assert!(command.status().expect("ssh-keygen is installed").success());
}

/// The type and Base64 form of the public half of a private key.
pub fn public_key(private: &Path) -> String {
    fs::read_to_string(private.with_extension("pub")).unwrap().trim().to_owned()
}
