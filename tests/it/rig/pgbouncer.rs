//! PgBouncer on a loopback port, before a PostgreSQL server of the rig.

use std::fs;
use std::os::unix::fs::chown;
use std::os::unix::process::CommandExt;
use std::process::Command;

use tempfile::TempDir;

use super::postgres::{Postgres, unprivileged_account};
use super::service::Service;
use super::{eventually, port};

pub struct PgBouncer {
    /// That of the database `registry`.
    pub url: String,
    _service: Service,
    _home: TempDir,
}

impl PgBouncer {
    /// With its defaults, but for `settings`.
    pub fn start(server: &Postgres, settings: &str) -> Self {
        Self::before(&format!("host=127.0.0.1 port={}", server.port()), settings)
    }

    /// The same, with the `hosts` in PgBouncer's own words.
    pub fn before(hosts: &str, settings: &str) -> Self {
        let home = TempDir::new().unwrap();
        let account = unprivileged_account();
        fs::write(home.path().join("users"), "\"postgres\" \"\"\n").unwrap();
        let (port, service) = port::on_free_port(|port| {
            let text = format!(
                "[databases]\nregistry = {hosts}\n[pgbouncer]\nlisten_addr = 127.0.0.1\n\
                 listen_port = {port}\nunix_socket_dir =\nauth_type = trust\nauth_file = users\n{settings}\n"
            );
            fs::write(home.path().join("pgbouncer.ini"), text).unwrap();
            let mut command = Command::new("/usr/sbin/pgbouncer");
            if let Some((user, group)) = account {
                chown(home.path(), Some(user), Some(group)).unwrap();
                command.uid(user).gid(group);
            }
            let service = Service::start(command.arg("pgbouncer.ini").current_dir(home.path()));
            eventually("PgBouncer", || {
                ["process up", "FATAL"].iter().any(|it| service.log().contains(it))
            });
            if service.log().contains("FATAL") { Err(service.log()) } else { Ok((port, service)) }
        });
        Self {
            url: format!("postgres://postgres@127.0.0.1:{port}/registry"),
            _service: service,
            _home: home,
        }
    }
}
