//! A private MySQL server on a socket, whose `root` needs no password.

use std::path::PathBuf;
use std::process::Command;

use tempfile::TempDir;

use super::service::Service;
use super::site::Run;
use super::{server_programs, template};

pub struct Mysql {
    _service: Service,
    home: TempDir,
}

impl Mysql {
    /// With an empty database `registry`.
    pub fn start() -> Self {
        let home = TempDir::new().unwrap();
        let command = || {
            let mut command = Command::new(server_programs("mysql").join("mysqld"));
            command.args(["--no-defaults", "--innodb-flush-method=nosync", "--skip-log-bin"]);
            command.args(["--innodb-redo-log-capacity=8M", "--performance-schema=OFF"]);
            command.arg(format!("--datadir={}", home.path().join("data").display()));
            command.args(rustix::process::geteuid().is_root().then_some("--user=root"));
            command
        };
        let recipe = template::build_of(server_programs("mysql").join("mysqld"));
        template::fill(&home.path().join("data"), "mysql", &recipe, || {
            Run::of(command().arg("--initialize-insecure")).exits(0);
        });
        let socket = format!("--socket={}", home.path().join("socket").display());
        let mut service =
            Service::start(command().args(["--skip-networking", "--mysqlx=OFF", &socket]));
        service.wait_for("ready for connections");
        let server = Self { _service: service, home };
        Run::of(server.client().args(["-e", "CREATE DATABASE registry"])).exits(0);
        server
    }

    pub fn socket(&self) -> PathBuf {
        self.home.path().join("socket")
    }

    /// Runs SQL that must succeed.
    #[track_caller]
    pub fn sql(&self, sql: &str) {
        Run::of(self.client().args(["registry", "-e", sql])).exits(0);
    }

    fn client(&self) -> Command {
        let mut client = Command::new(server_programs("mysql").join("mysql"));
        client.args(["--no-defaults", "-uroot", "--socket"]).arg(self.socket());
        client
    }
}
